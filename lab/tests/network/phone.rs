//! Mayday's own user agent in every built-in scenario.

use mayday_lab::{Command, Media, Scenario};
use sip_core::sdp::Ports;
use sip_core::ua::{self, CallEvent, Profile};

use crate::rig::{HERE, Rig, SOS, account, named};

fn is_connected(rig: &Rig) -> bool {
    rig.call_events().any(|event| matches!(event, CallEvent::Connected(_)))
}

#[test]
fn each_scenario_connects_by_the_procedure_that_it_calls_for() {
    for (scenario, number, procedure, location) in [
        ("normal", "112", "registered", HERE),
        ("380-emergency-registration", "112", "emergency-registered", HERE),
        ("380-undetected", "5550100", "emergency-registered", HERE),
        ("380-no-action", "112", "emergency-registered", HERE),
        ("undetected-accepted", "5550100", "registered", None),
        ("registration-forbidden", "112", "anonymous", HERE),
        ("registered-only", "112", "registered", HERE),
        ("first-ecscf-down", "112", "registered", HERE),
        ("first-icscf-down", "112", "registered", HERE),
        ("no-urn", "112", "registered", HERE),
        ("no-multipart", "112", "registered", None),
        ("bad-location", "112", "registered", None),
        ("callback", "112", "registered", HERE),
    ] {
        let mut rig = Rig::with_alice(scenario);
        rig.run(5);
        let call = rig.dial(number);
        assert_eq!(
            rig.calls(),
            [(SOS, Some(procedure), location)],
            "{scenario}: {:#?}",
            rig.events
        );
        assert!(is_connected(&rig), "{scenario}");
        rig.phone.hang_up(rig.now, call);
        rig.run(1);
        rig.assert_said("Call 1: ended by the caller");
        rig.phone.shut_down(rig.now);
        rig.run(300);
        assert_eq!(rig.network.deadline(), None, "{scenario}");
    }
}

#[test]
fn every_scenario_but_one_serves_a_phone_with_no_account() {
    for (scenario, description) in Scenario::list() {
        let mut rig = Rig::with_phone(named(scenario), account(None));
        rig.dial("112");
        // 100 Trying alone holds an attempt for the whole of timer emerg-request.
        rig.run(if scenario == "urn-trying" { 10 } else { 0 });
        assert_eq!(is_connected(&rig), scenario != "registered-only", "{scenario}");
        assert!(description.ends_with('.'));
    }
}

#[test]
fn digits_from_a_plain_account_become_a_urn() {
    let mut plain = account(Some("alice"));
    plain.profile = Profile::Sip;
    let mut rig = Rig::with_phone(named("380-emergency-registration"), plain);
    rig.dial("911");
    assert_eq!(rig.calls(), [(SOS, Some("emergency-registered"), HERE)]);
}

#[test]
fn echo_stays_ordinary_where_every_number_is_an_emergency() {
    let mut rig = Rig::with_alice("380-undetected");
    rig.dial("echo");
    assert_eq!(rig.calls(), [("echo", None, None)]);
    assert!(is_connected(&rig));
}

#[test]
fn a_test_call_is_told_what_arrived() {
    let mut rig = Rig::with_alice("380-emergency-registration");
    rig.dial("urn:service:test.sos");
    let report = rig.call_events().find_map(|event| match event {
        CallEvent::Connected(connected) => connected.report.clone(),
        _ => None,
    });
    assert!(report.unwrap().contains(HERE.unwrap()));
    assert!(!rig.call_events().any(|event| matches!(event, CallEvent::BecameEmergency(_))));
}

#[test]
fn a_location_that_was_left_out_arrives_by_update() {
    for (scenario, number) in [("no-multipart", "112"), ("undetected-accepted", "5550100")] {
        let mut rig = Rig::with_alice(scenario);
        rig.dial(number);
        rig.assert_said("Call 1: location: 48.20000° N");
    }
}

#[test]
fn the_call_taker_asks_types_transfers_and_hangs_up() {
    let mut rig = Rig::with_alice("normal");
    let call = rig.dial("112");
    rig.command(Command::AskLocation);
    rig.assert_said("Call 1: location: 48.20000° N");

    rig.network.text_received(rig.now, 1, "fira\u{8}e");
    rig.run(3);
    assert_eq!(rig.media.last(), Some(&Media::Type(1, "Received: fire\n".into())));

    rig.command(Command::Transfer);
    rig.phone.follow_transfer(rig.now, call, Ports::new(4010, 4012)).unwrap();
    rig.run(3);
    assert_eq!(rig.calls()[1], (SOS, Some("registered"), HERE));
    rig.assert_said("Call 1: ended");
    rig.command(Command::HangUp);
    assert_eq!(rig.call_events().last(), Some(&CallEvent::Ended(ua::End::Remote)));
}

#[test]
fn the_answering_point_calls_back() {
    let mut rig = Rig::with_alice("callback");
    let call = rig.dial("112");
    rig.phone.hang_up(rig.now, call);
    rig.run(3);
    let ringing = rig.phone_events.iter().find_map(|event| match event {
        ua::Event::Call(id, CallEvent::Incoming(caller)) if caller.callback => Some(*id),
        _ => None,
    });
    rig.phone.answer(rig.now, ringing.unwrap(), Ports::new(4010, 4012));
    rig.run(40);
    rig.assert_said("Call 2: connected");
    rig.phone.hang_up(rig.now, ringing.unwrap());
    rig.run(1);
    rig.assert_said("Call 2: ended by the caller");
}
