//! RFC 6881 and TS 24.229 5.1.6.10 to 5.1.6.12, once the INVITE is out.

use sip_core::ua::{CallEvent, CommandError, EmergencyRegistration, End, Profile, Target};

use crate::rig::*;

fn connected() -> (Rig, Peer) {
    let mut rig = Rig::registered(Profile::Ims);
    rig.locate(position("48.2,16.37"));
    let peer = rig.connect("112", &[]);
    (rig, peer)
}

#[test]
fn the_first_attempt_to_ring_wins_and_the_other_is_ended() {
    for loser_answers in [false, true] {
        let mut rig = Rig::anonymous();
        rig.locate(position("48.2,16.37"));
        rig.dial("112");
        let first = rig.expect("INVITE");
        rig.wait(2.0);
        let second = rig.expect("INVITE");
        rig.reply(&second, "180 Ringing", &[], "");
        match loser_answers {
            true => rig.reply(&first, "200 OK", &[CONTACT, HAS_SDP], SDP),
            false => rig.reply(&first, "100 Trying", &[], ""),
        }
        let ending =
            if loser_answers { rig.take("ACK").and(rig.take("BYE")) } else { rig.take("CANCEL") };
        assert_eq!(ending.unwrap().one("Call-ID"), first.one("Call-ID"));
        rig.wait(600.0);
        assert!(
            rig.sent.iter().all(|sent| sent.one("Call-ID") == first.one("Call-ID"))
                && rig.ended().is_none()
        );
    }
}

#[test]
fn after_a_fault_of_one_server_the_same_request_goes_to_the_next() {
    for (rings, status, header) in [
        (true, "500 Error", "Subject: -"),
        (false, "486 Busy", "Subject: -"),
        (false, "503 Later", "Retry-After: 5"),
    ] {
        let mut rig = Rig::anonymous();
        rig.account.proxies.push("sip:192.0.2.2".parse().unwrap());
        rig.start();
        rig.locate(position("48.2,16.37"));
        rig.dial("112");
        for proxy in ["192.0.2.1:5070", "192.0.2.2:5060"] {
            let invite = rig.expect("INVITE urn:service:sos");
            assert!(invite.flow.remote.to_string() == proxy && !invite.lacks("Geolocation"));
            rig.reply(&invite, if rings { "180 Ringing" } else { "100 Trying" }, &[], "");
            rig.reply(&invite, status, &[header], "");
        }
        assert!(!rig.take_soon("INVITE").unwrap().lacks("Geolocation"));
    }
}

#[test]
fn emerg_request_outlasts_100_trying_and_stays_within_its_range() {
    for (configured, effective) in [(7.0, 7.0), (1.0, 5.0), (99.0, 15.0)] {
        let mut rig = Rig::anonymous();
        rig.account.proxies.push("sip:192.0.2.2".parse().unwrap());
        rig.start();
        rig.configure(|settings| settings.emerg_request = seconds(configured));
        rig.dial("112");
        let first = rig.expect("INVITE");
        rig.reply(&first, "100 Trying", &[], "");
        rig.wait(16.0);
        assert_eq!(rig.expect("INVITE").at - first.at, seconds(effective));
        assert!(rig.take("CANCEL").is_none() && rig.call_events().contains(&CallEvent::Slow));
    }
}

#[test]
fn emerg_reg_bounds_a_registrar_that_keeps_challenging() {
    let mut rig = Rig::registered(Profile::Ims);
    rig.account.emergency_registration = EmergencyRegistration::Always;
    rig.start();
    rig.configure(|settings| settings.emerg_reg = seconds(8.0));
    let dialled = rig.now;
    rig.dial("112");
    for _ in 0..5 {
        let register = rig.expect("REGISTER");
        rig.wait(1.7);
        rig.sent.retain(|sent| sent.text != register.text);
        rig.reply(
            &register,
            "401 Unauthorized",
            &["WWW-Authenticate: Digest realm=\"r\", nonce=\"n\", stale=true"],
            "",
        );
    }
    assert_eq!(rig.expect("INVITE").at - dialled, seconds(8.0));
}

#[test]
fn a_dropped_location_is_offered_again_by_update() {
    let mut rig = Rig::anonymous();
    rig.locate(position("48.2,16.37"));
    let call = rig.dial("112");
    let full = rig.expect("INVITE");
    rig.reply(&full, "415 Unsupported Media Type", &[], "");
    rig.expect("ACK");
    let plain = rig.expect("INVITE");
    assert!(plain.bytes.len() < 1300 && plain.lacks("Geolocation"));
    rig.answer(call, &plain, &["Allow: INVITE, ACK, BYE, UPDATE"]);
    assert_eq!(rig.location_delivered(), Some(false));
    let update = rig.expect("UPDATE");
    assert_eq!(update.one("Geolocation").replace("cid:", ""), update.one("Content-ID"));
    rig.reply(&update, "200 OK", &[], "");
    assert_eq!(rig.location_delivered(), Some(true));
}

#[test]
fn a_changed_location_goes_at_most_once_in_ten_seconds() {
    let (mut rig, _) = connected();
    rig.wait(10.0);
    rig.locate(position("48.3,16.37"));
    let first = rig.expect("UPDATE");
    rig.reply(&first, "200 OK", &[], "");
    rig.locate(position("48.4,16.37"));
    rig.locate(position("48.5,16.37"));
    rig.wait(10.0);
    let second = rig.expect("UPDATE");
    assert!(second.at - first.at == seconds(10.0) && second.body().contains("48.5 16.37"));
}

#[test]
fn a_geolocation_error_means_not_delivered() {
    let mut rig = Rig::anonymous();
    rig.locate(position("48.2,16.37"));
    rig.connect("112", &["Geolocation-Error: 100"]);
    rig.wait(30.0);
    assert!(rig.sent.is_empty() && rig.location_delivered() == Some(false));
}

#[test]
fn a_peer_without_update_gets_a_late_location_by_reinvite() {
    for (allow, status) in [("Allow: INVITE, ACK, BYE", "200 OK"), ("Subject: -", "415 No")] {
        let mut rig = Rig::anonymous();
        let peer = rig.connect("112", &[allow]);
        rig.locate(position("48.3,16.37"));
        if !allow.starts_with("Allow") {
            let update = rig.expect("UPDATE");
            rig.reply(&update, "405 Method Not Allowed", &[], "");
        }
        let crossed = rig.expect("INVITE");
        rig.reply(&crossed, "491 Request Pending", &[], "");
        rig.wait(4.0);
        let invite = rig.expect("INVITE");
        assert!(invite.one("Call-ID") == peer.call_id && !invite.lacks("Geolocation"));
        assert!(invite.body().contains("m=audio") && invite.body().contains("48.3 16.37"));
        rig.reply(&invite, status, &[CONTACT, HAS_SDP], SDP);
        rig.wait(30.0);
        assert_eq!(rig.location_delivered(), Some(status == "200 OK"));
        assert!(rig.sent.iter().all(|sent| sent.text.starts_with("ACK")) && rig.ended().is_none());
    }
}

#[test]
fn no_failed_update_or_refresh_ends_the_call_while_media_flows() {
    for status in [Some("481 Gone"), Some("408 Timeout"), Some("424 Bad Location"), None] {
        let mut rig = Rig::anonymous();
        let peer = rig.connect("112", &["Session-Expires: 90;refresher=uac"]);
        rig.locate(position("48.2,16.37"));
        for _ in 0..300 {
            while let (Some(status), Some(request)) =
                (status, rig.take("UPDATE").or_else(|| rig.take("INVITE")))
            {
                rig.reply(&request, status, &[], "");
            }
            rig.wait(1.0);
        }
        assert!(rig.take("BYE").is_none() && rig.ended().is_none(), "{status:?}");

        rig.agent.set_media_flowing(rig.now, peer.call, false);
        rig.wait(5.0);
        if let Some(probe) = rig.take("OPTIONS") {
            rig.reply(&probe, "481 Gone", &[], "");
        }
        assert_eq!(rig.ended(), Some(End::Dropped));
    }
}

#[test]
fn the_networks_request_for_the_location_is_answered_by_publish() {
    let package = ["Info-Package: g.3gpp.current-location-discovery"];
    let (mut rig, mut peer) = connected();
    rig.in_dialog(&mut peer, "INFO", &package, "");
    rig.expect("200");
    let publish = rig.expect("PUBLISH");
    assert!(
        publish.one("Event") == "presence"
            && publish.one("Call-ID") == peer.call_id
            && publish.body().contains("48.2 16.37")
    );
    rig.agent.hang_up(rig.now, peer.call);

    let mut ordinary = rig.connect("200", &[]);
    rig.in_dialog(&mut ordinary, "INFO", &package, "");
    assert!(rig.take("469").is_some() && rig.take("PUBLISH").is_none());
}

#[test]
fn there_is_no_hold_transfer_or_call_waiting_and_other_calls_give_way() {
    let mut rig = Rig::registered(Profile::Sip);
    let earlier = rig.connect("200", &[]);
    let peer = rig.connect("112", &[]);
    assert_eq!(rig.expect("BYE").one("Call-ID"), earlier.call_id);
    assert_eq!(rig.agent.set_hold(rig.now, peer.call, true), Err(CommandError::Emergency));
    assert_eq!(
        rig.agent.transfer(rig.now, peer.call, &Target::Number("200".into())),
        Err(CommandError::Emergency)
    );
    rig.invite_us(&[]);
    rig.expect("486");
}

#[test]
fn a_refer_is_obeyed_with_the_location_and_the_first_call_stays_until_then() {
    for status in ["200 OK", "486 Busy"] {
        let (mut rig, mut peer) = connected();
        rig.in_dialog(&mut peer, "REFER", &["Refer-To: <sip:fire@psap.test>"], "");
        assert!(
            rig.take("202").is_some() && rig.expect("NOTIFY").body().starts_with("SIP/2.0 100")
        );
        rig.agent.follow_transfer(rig.now, peer.call, ports()).unwrap();
        let invite = rig.expect("INVITE sip:fire@psap.test");
        rig.reply(&invite, "180 Ringing", &[], "");
        assert!(invite.body().contains("48.2 16.37") && rig.take("BYE").is_none());
        rig.reply(&invite, status, &[CONTACT, HAS_SDP], SDP);
        assert!(rig.expect("NOTIFY").body().starts_with(&format!("SIP/2.0 {}", &status[..3])));
        assert_eq!(
            rig.take("BYE").map(|bye| bye.one("Call-ID").to_owned()),
            (status == "200 OK").then_some(peer.call_id)
        );
    }
}

#[test]
fn an_asserted_emergency_number_makes_an_ims_call_send_its_location() {
    for (profile, asserted, sends) in [
        (Profile::Ims, "tel:112", true),
        (Profile::Ims, "urn:service:sos", true),
        (Profile::Ims, "tel:200", false),
        (Profile::Sip, "tel:112", false),
    ] {
        let mut rig = Rig::registered(profile);
        rig.locate(position("48.2,16.37"));
        rig.connect("5550", &[&format!("P-Asserted-Identity: <{asserted}>")]);
        let update = rig.take("UPDATE").filter(|update| update.body().contains("48.2 16.37"));
        assert_eq!(
            update.map(|update| update.one("P-Access-Network-Info") == ACCESS_POINT),
            sends.then_some(true),
            "{profile:?} {asserted}"
        );
    }
}

#[test]
fn the_emergency_registration_is_refreshed_while_needed_and_made_anew_on_a_new_address() {
    let mut rig = Rig::idle(account(Profile::Ims));
    (rig.account.emergency_registration, rig.refuses_tcp) = (EmergencyRegistration::Always, true);
    rig.start();
    rig.accept_registration();
    let call = rig.dial("112");
    let first = rig.accept_registration();
    let invite = rig.expect("INVITE");
    rig.answer(call, &invite, &[]);
    rig.wait(1800.0);
    assert_eq!(rig.accept_registration().one("Call-ID"), first.one("Call-ID"));

    rig.local = "203.0.113.9:5062".parse().unwrap();
    rig.agent.network_changed(rig.now);
    let renewed = [rig.accept_registration(), rig.accept_registration()];
    let anew = renewed
        .iter()
        .find(|register| register.one("Contact").contains("203.0.113.9:5062;sos"))
        .unwrap();
    assert!(
        anew.one("Call-ID") != first.one("Call-ID")
            && rig.expect("INVITE").body().contains("c=IN IP4 203.0.113.9")
    );

    rig.agent.hang_up(rig.now, call);
    rig.wait(4000.0);
    assert!(!rig.sent.iter().any(|sent| sent.text.contains(";sos")));
}
