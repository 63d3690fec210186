//! The checker on what Mayday's own phone sends, live and from a capture.

use std::fs::File;
use std::path::PathBuf;

use mayday_lab::Event;
use mayday_lab::check::{self, Attempt, Outcome};
use sip_core::driver::Capture;

use crate::handset::Handset;
use crate::rig::{PHONE, Rig, SOS, account, address, named};

fn live(rig: &Rig) -> Vec<&Attempt> {
    let verdicts = rig.events.iter().filter_map(|event| match event {
        Event::Verdict(attempt) => Some(attempt),
        _ => None,
    });
    verdicts.collect()
}

/// The verdicts on a capture of every hop, or on one taken at the phone.
fn captured(rig: &Rig, name: &str, at_phone: bool) -> Vec<Attempt> {
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}.pcap"));
    let capture = Capture::new(File::create(&path).unwrap()).unwrap();
    for hop in rig.hops.iter().filter(|it| !at_phone || [it.from, it.to].contains(&address(PHONE)))
    {
        capture.record(hop.transport, hop.from, hop.to, &hop.bytes);
    }
    capture.finish();
    check::read(File::open(path).unwrap()).attempts
}

#[test]
fn maydays_three_procedures_pass_live_and_in_a_capture() {
    for (scenario, number, expected) in [
        ("normal", "112", &[("registered", 200)][..]),
        ("registration-forbidden", "112", &[("anonymous", 200)]),
        ("first-ecscf-down", "112", &[("registered", 200)]),
        (
            "380-emergency-registration",
            "112",
            &[("registered", 380), ("emergency-registered", 200)],
        ),
        ("380-undetected", "5550100", &[("undetected", 380), ("emergency-registered", 200)]),
        ("undetected-accepted", "5550100", &[("undetected", 200)]),
    ] {
        let mut rig = Rig::with_alice(scenario);
        let call = rig.dial(number);
        rig.phone.hang_up(rig.now, call);
        rig.run(1);
        let verdicts = live(&rig);
        let found = Vec::from_iter(verdicts.iter().map(|it| (it.procedure, it.status.unwrap())));
        assert_eq!(found, expected, "{scenario}");
        for attempt in &verdicts {
            assert_eq!(attempt.count(Outcome::Fail), 0, "{}", Event::Verdict((*attempt).clone()));
            assert!(attempt.procedure == "undetected" || attempt.count(Outcome::Pass) >= 18);
        }
        for at_phone in [false, true] {
            let from_file = captured(&rig, scenario, at_phone);
            let results = |attempt: &Attempt| {
                Vec::from_iter(attempt.findings.iter().map(|it| (it.rule, it.outcome)))
            };
            assert!(from_file.iter().map(results).eq(verdicts.iter().copied().map(results)));
        }
    }
}

#[test]
fn a_phone_that_ignores_the_380_fails() {
    let (mut rig, mut alice) = Handset::registered(named("380-emergency-registration"), "");
    alice.ask(&mut rig, "INVITE", SOS, "");
    alice.ask(&mut rig, "INVITE", SOS, "");
    let outcomes = live(&rig).into_iter().flat_map(|attempt| &attempt.findings);
    let outcomes = outcomes.filter(|each| each.rule == "after-380").map(|each| each.outcome);
    assert_eq!(Vec::from_iter(outcomes), [Outcome::NotApplicable, Outcome::Fail]);
}

#[test]
fn an_ordinary_call_gets_no_verdict() {
    let mut rig = Rig::with_alice("normal");
    let call = rig.dial("echo");
    rig.phone.hang_up(rig.now, call);
    rig.run(1);
    rig.assert_said("Call 1: ended");
    assert!(live(&rig).is_empty());
}

#[test]
fn preconditions_are_met_with_the_answering_point_and_judged() {
    let mut alice = account(Some("alice"));
    alice.preconditions = true;
    let mut rig = Rig::with_phone(named("location-request"), alice);
    let call = rig.dial("112");
    rig.run(3);
    rig.phone.hang_up(rig.now, call);
    rig.run(1);
    let passed = live(&rig)[0].findings.iter().filter(|it| it.outcome == Outcome::Pass);
    let passed = Vec::from_iter(passed.map(|it| it.rule));
    for rule in ["preconditions", "prack", "ack", "location-update", "release"] {
        assert!(passed.contains(&rule), "{rule} is not among {passed:?}");
    }
}

#[test]
fn digits_get_through_where_a_urn_is_announced_dropped_or_left_waiting() {
    for scenario in ["urn-announced", "urn-dropped", "urn-trying"] {
        let mut rig = Rig::with_alice(scenario);
        let call = rig.dial("112");
        rig.run(20);
        rig.phone.hang_up(rig.now, call);
        rig.run(1);
        let answered = live(&rig).into_iter().filter(|attempt| attempt.status == Some(200));
        let answered = Vec::from_iter(answered.map(|attempt| attempt.request_uri.as_str()));
        assert!(
            matches!(answered[..], [uri] if uri.starts_with("sip:112@")),
            "{scenario}: {answered:?}"
        );
    }
}
