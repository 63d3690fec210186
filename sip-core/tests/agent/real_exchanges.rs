//! What exchanges really do to an emergency call: recordings, odd refusals and dead lines.

use sip_core::dial::EmergencyNumbers;
use sip_core::net::{FlowError, Input, Output, Transport};
use sip_core::ua::{CallEvent, DialOptions, End, Event, Failure, Profile, Target};

use crate::rig::*;

const CHALLENGE: &str = "Proxy-Authenticate: Digest realm=\"r\", nonce=\"n\"";

fn located(profile: Profile) -> Rig {
    let mut rig = Rig::registered(profile);
    rig.locate(position("48.2,16.37"));
    rig
}

/// Gives each INVITE to `answer` until the call ends, and returns them all.
fn see_out(rig: &mut Rig, mut answer: impl FnMut(&mut Rig, &Sent)) -> Vec<Sent> {
    let mut invites = Vec::new();
    while rig.ended().is_none() {
        match rig.take("INVITE") {
            Some(invite) => {
                answer(rig, &invite);
                invites.push(invite);
            }
            None => rig.wait(0.5),
        }
    }
    invites
}

fn refuse_all(rig: &mut Rig, status: &str, headers: &[&str]) -> Vec<Sent> {
    see_out(rig, |rig, invite| rig.reply(invite, status, headers, ""))
}

fn uris(invites: &[Sent]) -> Vec<&str> {
    let mut uris = Vec::new();
    for uri in invites.iter().map(|invite| invite.first_line().split([' ', '@']).nth(1).unwrap()) {
        if !uris.contains(&uri) {
            uris.push(uri);
        }
    }
    uris
}

fn advices(rig: &mut Rig) -> usize {
    rig.call_events().iter().filter(|event| **event == CallEvent::Slow).count()
}

#[test]
fn a_recording_before_a_refusal_changes_nothing() {
    for status in ["404 Not Found", "503 Congestion", "603 Declined"] {
        let mut rig = located(Profile::Ims);
        rig.dial("112");
        let urn = rig.expect("INVITE urn:");
        rig.reply(&urn, "183 Session Progress", &[CONTACT, HAS_SDP], SDP);
        rig.wait(4.0);
        assert!(rig.take("INVITE").is_none());
        rig.reply(&urn, status, &[], "");
        assert!(!rig.expect("INVITE sip:112@").lacks("Geolocation"));
    }
}

#[test]
fn retry_after_delays_only_the_same_request() {
    for status in ["503 Later", "404 Later"] {
        let mut rig = located(Profile::Ims);
        rig.dial("112");
        let first = rig.expect("INVITE urn:");
        rig.reply(&first, status, &["Retry-After: 20"], "");
        let digits = rig.expect("INVITE sip:112@");
        rig.reply(&digits, "404 No", &[], "");
        let is_same = |other: &Sent| {
            other.first_line() == first.first_line()
                && (&other.flow, other.text.len()) == (&first.flow, first.text.len())
        };
        let again = refuse_all(&mut rig, "404 No", &[]).into_iter().find(is_same).unwrap();
        assert!((seconds(20.0)..seconds(22.5)).contains(&(again.at - first.at)), "{status}");
    }
}

#[test]
fn the_last_try_at_a_busy_server_is_kept_for_the_time_that_it_named() {
    let mut rig = located(Profile::Ims);
    rig.dial("112");
    let first = rig.expect("INVITE urn:");
    rig.reply(&first, "486 Later", &["Retry-After: 20"], "");
    let [second, third] = &refuse_all(&mut rig, "486 Busy", &[])[..] else { panic!() };
    assert!(second.first_line().contains("sip:112@") && second.at - first.at == seconds(2.0));
    assert!(third.first_line() == first.first_line() && third.at - first.at == seconds(20.0));
}

#[test]
fn the_location_stays_until_each_form_of_the_number_has_been_tried_with_it() {
    for status in ["403 No", "480 No", "400 No", "488 No", "500 No", "603 No"] {
        let mut rig = located(Profile::Ims);
        rig.account.emergency_registration = sip_core::ua::EmergencyRegistration::Never;
        rig.start();
        rig.dial("112");
        let invites = refuse_all(&mut rig, status, &[]);
        let kept = invites.iter().position(|invite| invite.lacks("Geolocation")).unwrap();
        assert_eq!(uris(&invites[..kept]), ["urn:service:sos", "sip:112"], "{status}");
    }
}

#[test]
fn the_outside_line_prefix_is_both_added_and_taken_off() {
    for (dialled, expected) in [
        ("911", &["sip:911", "sip:9911", "urn:service:sos"][..]),
        ("9-911", &["sip:9911", "sip:911", "urn:service:sos"]),
        ("112", &["sip:112", "sip:9112", "sip:911", "sip:9911", "urn:service:sos"]),
    ] {
        let mut rig = located(Profile::Sip);
        rig.account.numbers = EmergencyNumbers::new(Some("US"), None).with_prefix("9");
        rig.start();
        rig.dial(dialled);
        assert_eq!(uris(&refuse_all(&mut rig, "404 No", &[])), expected);
    }
}

#[test]
fn after_488_behind_a_challenge_srtp_is_offered_and_488_is_the_reason_given() {
    let mut rig = located(Profile::Sip);
    rig.dial("112");
    let invites = see_out(&mut rig, |rig, invite| match invite.lacks("Proxy-Authorization") {
        true => rig.reply(invite, "407 Who", &[CHALLENGE], ""),
        false => rig.reply(invite, "488 Not Acceptable Here", &[], ""),
    });
    assert!(!invites[1].body().contains("a=crypto"));
    assert!(invites[2].body().contains("RTP/SAVP") && !invites[2].lacks("Geolocation"));
    assert!(matches!(rig.ended(), Some(End::Failed(failure)) if failure.status() == Some(488)));
}

#[test]
fn a_redirect_is_followed_within_the_own_domain_only_and_never_by_a_test() {
    for (dialled, contact, follows) in [
        ("112", "sip:psap@ims.test", true),
        ("112", "sip:psap@sos.ims.test", true),
        ("112", "sip:psap@notims.test", false),
        ("112", "sip:psap@ims.test.example", false),
        ("urn:service:test.sos", "sip:psap@ims.test", false),
    ] {
        let mut rig = located(Profile::Sip);
        rig.dial(dialled);
        let header = format!("Contact: <{contact};maddr=203.0.113.9>");
        let invites = refuse_all(&mut rig, "302 Moved", &[&header]);
        let followed = invites.iter().find(|invite| invite.first_line().contains("psap"));
        let expected = format!("INVITE {contact} SIP/2.0");
        assert_eq!(followed.map(Sent::first_line), follows.then_some(expected.as_str()));
        assert!(followed.is_none_or(|invite| !invite.lacks("Geolocation")));
    }
}

#[test]
fn three_call_takers_at_most_are_troubled() {
    let mut rig = located(Profile::Sip);
    rig.dial("112");
    let g729 = SDP.replace("AVP 8", "AVP 18");
    let invites =
        see_out(&mut rig, |rig, invite| rig.reply(invite, "200 OK", &[CONTACT, HAS_SDP], &g729));
    assert!(invites.len() == 3 && !invites[2].body().contains("opus"));
    assert!(matches!(rig.ended(), Some(End::Failed(Failure::Media(_)))));

    let mut rig = located(Profile::Sip);
    rig.dial("112");
    assert_eq!(refuse_all(&mut rig, "486 Busy Here", &[]).len(), 3);
}

#[test]
fn after_100_or_a_bare_183_the_other_uri_is_tried_while_the_first_stays_alive() {
    for status in ["100 Trying", "183 Session Progress"] {
        let mut rig = located(Profile::Ims);
        let call = rig.dial("112");
        let first = rig.expect("INVITE urn:");
        rig.reply(&first, status, &[], "");
        rig.wait(9.9);
        assert!(rig.take("INVITE").is_none() && advices(&mut rig) == 0);
        rig.wait(0.1);
        assert!(!rig.expect("INVITE sip:112@").lacks("Geolocation") && advices(&mut rig) == 1);
        assert!(rig.take("CANCEL").is_none() && !rig.call_events().contains(&CallEvent::Ringing));
        rig.answer(call, &first, &[]);
    }
}

#[test]
fn long_ringing_keeps_its_place_and_brings_advice() {
    let mut rig = located(Profile::Sip);
    rig.dial("112");
    let invite = rig.expect("INVITE");
    rig.reply(&invite, "180 Ringing", &[], "");
    rig.wait(29.0);
    assert_eq!(advices(&mut rig), 0);
    rig.wait(200.0);
    assert!(advices(&mut rig) == 1 && rig.sent.is_empty() && rig.ended().is_none());
}

#[test]
fn a_lost_connection_is_made_again() {
    let mut rig = located(Profile::Sip);
    rig.dial("112");
    let first = rig.expect("INVITE");
    rig.agent.handle(rig.now, Input::Closed { flow: first.flow.clone(), error: FlowError::Closed });
    let second = rig.expect("INVITE sip:112@");
    assert!(second.flow.transport == Transport::Tcp && second.at == first.at);
}

#[test]
fn a_test_call_and_no_fallback_do_not_wait_for_a_fault_to_pass() {
    for (dialled, no_fallback) in [("urn:service:test.sos", false), ("112", true)] {
        let mut rig = located(Profile::Sip);
        let (start, mut options) = (rig.now, DialOptions::default());
        options.no_fallback = no_fallback;
        rig.dial_with(dialled, options);
        let invites = refuse_all(&mut rig, "503 Later", &["Retry-After: 3"]);
        let form = |it: &Sent| (it.first_line().to_owned(), it.flow.clone(), it.text.len());
        assert_eq!(invites.iter().filter(|each| form(each) == form(&invites[0])).count(), 1);
        // Only the limit on rate has held any of them.
        assert!(rig.now - start < seconds(3.0));
    }
}

fn by_name() -> Rig {
    let mut account = account(Profile::Sip);
    (account.user, account.proxies) = (None, vec!["sip:proxy.test".parse().unwrap()]);
    Rig::idle(account)
}

#[test]
fn addresses_from_before_a_restart_stand_in_for_dns() {
    let mut before = by_name();
    before.dns.insert("proxy.test", vec![proxy()]);
    before.start();
    before.dial("112");
    before.pump();
    let Some(Event::Resolved { uri, flows, .. }) = before.events.first().cloned() else {
        panic!("{:?}", before.events)
    };
    for dns_hangs in [false, true] {
        let mut rig = by_name();
        rig.agent.remember_addresses(uri.clone(), flows.clone());
        rig.start();
        rig.dial("112");
        if dns_hangs {
            assert!(matches!(rig.agent.poll_output(), Some(Output::Resolve(_))));
        }
        rig.wait(1.0);
        assert_eq!(rig.expect("INVITE").flow.remote, proxy().remote);
    }
}

#[test]
fn with_no_dns_the_advice_comes_soon_and_the_call_goes_on() {
    let mut rig = by_name();
    rig.start();
    rig.dial("112");
    rig.wait(12.0);
    assert!(advices(&mut rig) == 1 && rig.ended().is_none());
    rig.dns.insert("proxy.test", vec![proxy()]);
    rig.wait(3.0);
    rig.expect("INVITE");
}

#[test]
fn a_call_cut_short_is_reported_and_a_redial_starts_elsewhere() {
    for (lasts, pause, is_cut_short, redial) in
        [(3.0, 60.0, true, "sip:112"), (3.0, 601.0, true, "urn:"), (11.0, 60.0, false, "urn:")]
    {
        let mut rig = located(Profile::Ims);
        let mut peer = rig.connect("112", &[]);
        rig.wait(lasts);
        rig.in_dialog(&mut peer, "BYE", &[], "");
        let told = rig.call_events().iter().any(|event| matches!(event, CallEvent::CutShort(_)));
        rig.wait(pause);
        assert!(told == is_cut_short && rig.take("INVITE").is_none());
        rig.dial("112");
        rig.expect(&format!("INVITE {redial}"));
    }
}

#[test]
fn text_alone_keeps_the_call_up() {
    let mut rig = Rig::anonymous();
    let peer = rig.connect("112", &["Session-Expires: 90;refresher=uas"]);
    rig.agent.set_media_absent(rig.now, peer.call);
    for _ in 0..10 {
        rig.agent.note_text_received(rig.now, peer.call);
        rig.wait(60.0);
    }
    assert!(rig.take("BYE").is_none() && rig.ended().is_none());
    rig.wait(120.0);
    assert_eq!(rig.ended(), Some(End::Dropped));
}

#[test]
fn a_caller_left_on_hold_by_a_call_that_is_gone_is_told() {
    for direction in ["sendonly", "inactive"] {
        let mut rig = Rig::anonymous();
        let mut peer = rig.connect("112", &[]);
        rig.in_dialog(&mut peer, "INVITE", &[CONTACT, HAS_SDP], &format!("{SDP}a={direction}\r\n"));
        rig.in_dialog(&mut peer, "ACK", &[], "");
        if direction == "sendonly" {
            rig.agent.set_media_flowing(rig.now, peer.call, false);
        }
        for status in ["200 OK", "200 OK", "481 Gone"] {
            assert!(rig.ended().is_none());
            rig.wait(5.0);
            let probe = rig.expect("OPTIONS");
            rig.reply(&probe, status, &[], "");
        }
        assert_eq!(rig.ended(), Some(End::Dropped));
    }
}

#[test]
fn a_callback_rings_beside_a_dead_call_and_takes_its_place() {
    for mut rig in [Rig::registered(Profile::Sip), Rig::anonymous()] {
        let peer = rig.connect("112", &[]);
        rig.agent.set_media_flowing(rig.now, peer.call, false);
        let user = if rig.account.user.is_some() { "alice" } else { "anonymous" };
        rig.request(&format!("INVITE sip:{user}@198.51.100.7:5062"), &[HAS_SDP], SDP);
        assert!(rig.take("180").is_some() && rig.take("BYE").is_none());
        rig.pick_up();
        assert!(rig.expect("BYE").one("Call-ID") == peer.call_id && rig.take("BYE").is_none());
    }
}

#[test]
fn a_callback_rings_during_a_redial_until_that_is_answered() {
    let mut rig = Rig::registered(Profile::Sip);
    let first = rig.dial("112");
    rig.expect("INVITE");
    rig.invite_us(&[]);
    rig.expect("486");
    rig.agent.hang_up(rig.now, first);

    let second = rig.dial("112");
    let invite = rig.expect("INVITE");
    rig.invite_us(&["Priority: psap-callback"]);
    assert!(rig.take("180").is_some() && rig.take("486").is_none());
    rig.answer(second, &invite, &[]);
    rig.expect("486");
}

#[test]
fn other_spellings_of_an_emergency_number_are_emergencies() {
    for dialled in ["112#", "sip:112", "SIP:1-1-2", "sip://112", "sip:112%23", "sip:112#@ims.test"]
    {
        let mut rig = located(Profile::Sip);
        rig.dial(dialled);
        assert!(!rig.expect("INVITE sip:112@ims.test").lacks("Geolocation"), "{dialled}");
    }
    let address = Target::parse("sip:1.1.2", &account(Profile::Sip)).unwrap();
    assert!(address.service().is_none());
}

#[test]
fn an_exempt_112_is_a_colleague_and_never_leads_to_911() {
    let mut rig = located(Profile::Sip);
    rig.account.numbers = EmergencyNumbers::new(Some("US"), Some("US")).without("112");
    rig.start();
    rig.dial("112");
    let invites = refuse_all(&mut rig, "480 Away", &[]);
    assert!(invites.len() == 1 && invites[0].lacks("Geolocation"));
    rig.events.clear();
    rig.dial("911");
    assert_eq!(uris(&refuse_all(&mut rig, "404 No", &[])), ["sip:911", "urn:service:sos"]);
}

#[test]
fn the_test_number_is_a_test_in_any_spelling() {
    let mut account = account(Profile::Sip);
    account.numbers = account.numbers.with_prefix("8");
    let is_test = |dialled| {
        let target = Target::parse(dialled, &account).unwrap().or_test(Some("9-3-3"), &account);
        target.service().is_some_and(|service| service.is_test())
    };
    assert!(["933", "tel:933", "933#", "8933", "sip:933@ims.test"].into_iter().all(is_test));
    assert!(!["9330", "sip:933@elsewhere.test", "112"].into_iter().any(is_test));
}
