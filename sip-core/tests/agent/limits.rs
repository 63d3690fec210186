//! What the limits on rate and on failed logins must not cost a later call.

use sip_core::net::{FlowError, Input};
use sip_core::ua::{CallEvent, Profile};

use crate::rig::*;

const CHALLENGE: &str = "Proxy-Authenticate: Digest realm=\"r\", nonce=\"n\"";

/// Challenges each INVITE that has a name and then forbids it, until one is anonymous.
fn first_anonymous(rig: &mut Rig) -> Option<Sent> {
    loop {
        let invite = rig.take_soon("INVITE")?;
        match (invite.one("From").contains("anonymous"), invite.lacks("Proxy-Authorization")) {
            (true, _) => return Some(invite),
            (false, true) => rig.reply(&invite, "407 Who", &[CHALLENGE], ""),
            (false, false) => rig.reply(&invite, "403 Barred", &[], ""),
        }
    }
}

#[test]
fn refused_test_calls_leave_a_real_one_its_anonymous_attempt() {
    let mut rig = Rig::new(account(Profile::Sip));
    let register = rig.expect("REGISTER");
    rig.reply(&register, "403 Barred", &[], "");
    for _ in 0..7 {
        rig.dial("urn:service:test.sos");
        while let Some(invite) = first_anonymous(&mut rig) {
            rig.reply(&invite, "403 Not for tests", &[], "");
        }
    }
    rig.dial("112");
    assert!(first_anonymous(&mut rig).is_some_and(|it| it.first_line().contains("sip:112@")));
}

#[test]
fn a_registrar_that_keeps_saying_403_costs_a_call_none_of_its_uris() {
    let mut rig = Rig::new(account(Profile::Sip));
    for _ in 0..5 {
        rig.agent.register_again(rig.now, "main");
        rig.sent.drain(..rig.sent.len().saturating_sub(1));
        while let Some(register) = rig.take_soon("REGISTER") {
            match register.lacks("Proxy-Authorization") {
                true => rig.reply(&register, "407 Who", &[CHALLENGE], ""),
                false => rig.reply(&register, "403 Too many contacts", &[], ""),
            }
        }
    }
    let failed = rig.events.iter().filter(|it| matches!(it, sip_core::ua::Event::LoginFailed(_)));
    assert!(failed.count() >= 5);
    rig.dial("112");
    for uri in ["sip:112@", "urn:", "sip:911@"] {
        let invite = rig.take_soon("INVITE").unwrap();
        assert!(invite.first_line().contains(uri) && invite.one("From").contains("alice"));
        rig.reply(&invite, "404 No", &[], "");
    }
}

#[test]
fn dtmf_that_waits_for_the_throttle_delays_no_emergency_call_and_never_follows_its_bye() {
    let mut rig = Rig::registered(Profile::Sip);
    let peer = rig.connect("201", &[]);
    for key in "1234567890".repeat(3).chars() {
        rig.agent.send_dtmf(rig.now, peer.call, key).unwrap();
    }
    while let Some(info) = rig.take("INFO") {
        rig.reply(&info, "200 OK", &[], "");
    }
    rig.dial("112");
    assert!(rig.take("BYE").is_some() && rig.take("INVITE sip:112@").is_some());
    rig.wait(10.0);
    assert!(rig.take("INFO").is_none());
}

#[test]
fn every_subscription_leaves_in_the_end_and_its_credentials_go_first() {
    let mut account = account(Profile::Sip);
    account.watched = (200..250).map(|number| number.to_string()).collect();
    let mut rig = Rig::new(account);
    let register = rig.expect("REGISTER");
    rig.reply(&register, "200 OK", &[], "");
    let (start, mut times, mut accepted) = (rig.now, Vec::new(), Vec::new());
    while let Some(subscribe) = rig.take_soon("SUBSCRIBE") {
        times.push(subscribe.at);
        if subscribe.lacks("Proxy-Authorization") {
            rig.reply(&subscribe, "407 Who", &[CHALLENGE], "");
        } else {
            rig.reply(&subscribe, "200 OK", &[CONTACT, "Expires: 3600"], "");
            accepted.push(subscribe.at - start);
        }
    }
    // Two packages for each number. Kamailio's flood guard bans at the 16th request in 2 s.
    assert!(accepted.len() == 100 && accepted[0] < seconds(1.0), "{accepted:?}");
    assert!(times.windows(16).all(|run| run[15] - run[0] >= seconds(2.0)));
}

#[test]
fn the_contacts_of_a_redirect_go_before_the_other_uris() {
    let mut rig = Rig::registered(Profile::Sip);
    rig.dial("112");
    let first = rig.expect("INVITE sip:112@");
    let contacts =
        "Contact: <sip:d@ims.test>;q=0.1, <sip:a@ims.test>, <sip:b@ims.test>, <sip:c@ims.test>";
    rig.reply(&first, "302 Moved", &[contacts], "");
    for user in ["a", "b", "c", "d"] {
        let invite = rig.take_soon("INVITE").unwrap();
        assert_eq!(invite.first_line(), format!("INVITE sip:{user}@ims.test SIP/2.0"));
        rig.reply(&invite, "404 No", &[], "");
    }
}

#[test]
fn the_dialler_is_the_last_way_and_the_best_request_follows_it() {
    for (is_offline, starts_after) in [(false, 15.0), (true, 5.0)] {
        let mut rig = Rig::registered(Profile::Sip);
        rig.configure(|settings| settings.has_dialler = true);
        rig.locate(position("48.2,16.37"));
        rig.offline = is_offline;
        rig.agent.network_changed(rig.now);
        let start = rig.now;
        rig.dial("112");
        while !rig.call_events().contains(&CallEvent::UseDialler("112".into())) {
            match rig.take("INVITE") {
                Some(invite) => rig.reply(&invite, "503 Down", &[], ""),
                None => rig.wait(0.1),
            }
            assert!(rig.now < start + seconds(starts_after + 3.0));
        }
        assert!(rig.now >= start + seconds(starts_after));
        rig.offline = false;
        rig.wait(9.0);
        assert!(rig.take("INVITE").is_none());
        let next = rig.take_soon("INVITE").or_else(|| rig.take_soon("INVITE")).unwrap();
        assert!(next.first_line().contains("sip:112@") && !next.lacks("Geolocation"));
    }
}

#[test]
fn the_dialler_gets_the_dialled_number_without_its_outside_line_prefix() {
    let mut account = account(Profile::Sip);
    account.numbers = sip_core::dial::EmergencyNumbers::new(Some("JP"), None).with_prefix("0");
    let mut rig = Rig::idle(account);
    rig.offline = true;
    rig.configure(|settings| settings.has_dialler = true);
    rig.start();
    rig.dial("0119");
    rig.wait(6.0);
    assert!(rig.call_events().contains(&CallEvent::UseDialler("119".into())));
}

#[test]
fn a_bye_that_dies_with_its_connection_is_sent_once_more() {
    let mut rig = Rig::registered(Profile::Sip);
    rig.locate(position("48.2,16.37"));
    let peer = rig.connect("112", &[]);
    rig.agent.hang_up(rig.now, peer.call);
    for _ in 0..2 {
        let flow = rig.expect("BYE").flow;
        rig.agent.handle(rig.now, Input::Closed { flow, error: FlowError::Closed });
    }
    assert!(rig.take("BYE").is_none());
}

#[test]
fn the_wait_for_a_location_runs_from_the_networks_return() {
    let mut rig = Rig::anonymous();
    rig.offline = true;
    rig.dial("112");
    rig.wait(2.5);
    rig.offline = false;
    rig.agent.network_changed(rig.now);
    rig.wait(0.6);
    rig.locate(position("48.2,16.37"));
    assert!(!rig.take_soon("INVITE").unwrap().lacks("Geolocation"));
}

#[test]
fn text_that_was_given_up_is_offered_again_and_its_refusal_troubles_nobody() {
    let mut rig = Rig::registered(Profile::Sip);
    let call = rig.dial("112");
    let first = rig.expect("INVITE");
    rig.reply(&first, "415 Not that", &[], "");
    let small = rig.expect("INVITE");
    assert!(!small.body().contains("m=text"));
    rig.answer(call, &small, &[]);
    let again = rig.expect("INVITE");
    assert!(again.body().contains("m=text"));
    rig.reply(&again, "488 No", &[], "");
    let is_told =
        |event: &CallEvent| matches!(event, CallEvent::ChangeRefused(_) | CallEvent::Ended(_));
    assert!(!rig.call_events().iter().any(is_told));
}
