//! Networks that take their time, or do not say what they mean.

use sip_core::ua::{End, Profile};

use crate::rig::*;

/// Refuses each INVITE with `status` until one passes `takes`; with no status, ignores it.
fn first_taken(rig: &mut Rig, status: &str, takes: impl Fn(&Sent) -> bool) -> Option<Sent> {
    while rig.ended().is_none() {
        match rig.take("INVITE") {
            Some(invite) if takes(&invite) => return Some(invite),
            Some(invite) if !status.is_empty() => rig.reply(&invite, status, &[], ""),
            _ => rig.wait(0.1),
        }
    }
    None
}

#[test]
fn a_proxy_that_drops_a_urn_unanswered_gets_the_digits() {
    for (refuses_tcp, location) in [(false, position("geo:1,2")), (true, None), (false, None)] {
        let mut rig = Rig::anonymous();
        rig.refuses_tcp = refuses_tcp;
        rig.locate(location.clone());
        let start = rig.now;
        rig.dial("112");
        let invite = first_taken(&mut rig, "", |invite| !invite.first_line().contains("urn:"));
        let invite = invite.unwrap();
        assert_eq!(invite.lacks("Geolocation"), location.is_none());
        assert!(invite.at - start < seconds(3.0));
    }
}

#[test]
fn a_proxy_that_forbids_the_digits_gets_the_urn() {
    let mut rig = Rig::registered(Profile::Sip);
    rig.dial("112");
    let invite = first_taken(&mut rig, "403 No", |invite| invite.first_line().contains("urn:"));
    assert!(invite.unwrap().one("From").contains("alice"));
}

#[test]
fn a_challenge_to_the_anonymous_call_is_met_with_the_identity() {
    let mut rig = Rig::new(account(Profile::Ims));
    rig.dial("112");
    for _ in ["ordinary", "emergency"] {
        let register = rig.expect("REGISTER");
        rig.reply(&register, "403 Forbidden", &[], "");
    }
    for from in ["anonymous", "alice"] {
        let invite = rig.expect("INVITE urn:service:sos");
        assert!(invite.one("From").contains(from));
        rig.reply(&invite, "407 Who", &["Proxy-Authenticate: Digest realm=\"r\", nonce=\"n\""], "");
    }
    assert!(rig.expect("INVITE").one("Proxy-Authorization").contains("alice"));
}

#[test]
fn an_emergency_call_outlasts_a_slow_registration_that_it_needs() {
    let mut rig = Rig::new(account(Profile::Sip));
    rig.dial("112");
    rig.wait(2.0);
    let mut refused = 0;
    while let Some(invite) = rig.take("INVITE") {
        rig.reply(&invite, "403 Register first", &[], "");
        refused += 1;
    }
    rig.wait(1.0);
    assert!(refused > 0 && rig.ended().is_none());
    while let Some(invite) = rig.take("INVITE") {
        rig.reply(&invite, "403 Register first", &[], "");
    }
    rig.accept_registration();
    assert!(!rig.expect("INVITE").lacks("P-Preferred-Identity"));
}

#[test]
fn a_registration_that_never_completes_does_not_keep_a_refused_call_waiting() {
    let mut rig = Rig::new(account(Profile::Sip));
    let start = rig.now;
    rig.dial("112");
    assert!(first_taken(&mut rig, "403 No", |_| false).is_none());
    assert!(matches!(rig.ended(), Some(End::Failed(_))) && rig.now - start < seconds(20.0));
}

#[test]
fn an_ordinary_call_waits_for_a_slow_registration() {
    let mut rig = Rig::new(account(Profile::Ims));
    rig.dial("200");
    rig.wait(3.0);
    assert!(rig.take("INVITE").is_none());
    rig.accept_registration();
    assert!(!rig.expect("INVITE").lacks("P-Preferred-Identity"));
}

#[test]
fn a_server_that_ignores_a_register_held_up_by_dns_is_passed_over() {
    let mut account = account(Profile::Sip);
    account.proxies.push("sip:192.0.2.2".parse().unwrap());
    account.proxies.push("sip:slow.test".parse().unwrap());
    let mut rig = Rig::idle(account.clone());
    rig.agent.set_accounts(rig.now, vec![account]);
    rig.dial("112");
    rig.now += seconds(0.3);
    rig.wait(1.75);
    assert_eq!(rig.expect("REGISTER").flow, proxy());
    assert_eq!(rig.expect("INVITE").flow.remote, udp("192.0.2.2:5060").remote);
}

#[test]
fn a_contact_that_a_nat_hides_is_put_right_once() {
    let mut rig = Rig::new(account(Profile::Sip));
    rig.via_params = ";received=203.0.113.5;rport=1111";
    rig.accept_registration();
    rig.wait(1.0);
    rig.via_params = ";received=203.0.113.5;rport=2222";
    assert!(rig.accept_registration().all("Contact")[0].contains("203.0.113.5:1111"));
    rig.wait(10.0);
    assert!(rig.take("REGISTER").is_none());
}

#[test]
fn quitting_waits_to_cancel_an_invite_that_has_only_just_left() {
    let mut rig = Rig::anonymous();
    rig.dial("112");
    let invite = rig.expect("INVITE");
    rig.agent.shut_down(rig.now);
    assert!(!rig.agent.is_settled());
    rig.reply(&invite, "180 Ringing", &[], "");
    rig.expect("CANCEL");
    rig.reply(&invite, "487 Terminated", &[], "");
    assert!(rig.agent.is_settled());
}

#[test]
fn a_bare_ampersand_in_the_reason_does_not_hide_a_380() {
    let mut rig = Rig::registered(Profile::Ims);
    rig.dial("5550100");
    let invite = rig.expect("INVITE");
    let body = "<ims-3gpp version=\"1\"><alternative-service><type>emergency</type>\
                <reason>Fire & Rescue</reason></alternative-service></ims-3gpp>";
    let asserted = format!("P-Asserted-Identity: {P_CSCF}");
    rig.reply(&invite, "380 Other", &[&asserted, "Content-Type: application/3gpp-ims+xml"], body);
    rig.expect("INVITE urn:service:sos");
}

#[test]
fn a_peer_that_never_sends_media_is_asked_only_after_half_a_minute() {
    let mut rig = Rig::anonymous();
    let peer = rig.connect("112", &[]);
    rig.agent.set_media_absent(rig.now, peer.call);
    rig.wait(29.0);
    assert!(rig.sent.is_empty());
    rig.wait(2.0);
    let probe = rig.expect("OPTIONS");
    rig.reply(&probe, "481 Gone", &[], "");
    assert_eq!(rig.ended(), Some(End::Dropped));
}
