//! TS 24.229 5.2.10.

use mayday_lab::{Command, Config};
use sip_core::emergency::{Action, AlternativeService};

use crate::handset::{Handset, INSTANCE};
use crate::rig::{E_CSCF, PSAP, Rig, S_CSCF, SOS, named, written};

fn emergency_registered(config: Config) -> (Rig, Handset) {
    Handset::registered(config, &Handset::new("alice").contact(";sos", INSTANCE))
}

#[test]
fn an_unregistered_caller_is_served_for_emergencies_alone() {
    let (mut rig, mut stranger) = (Rig::new(named("normal")), Handset::new("anonymous"));
    assert_eq!(stranger.ask(&mut rig, "INVITE", SOS, "").status, 200);
    assert_eq!(stranger.ask(&mut rig, "INVITE", "sip:bob@lab.test", "").status, 403);
    assert_eq!(rig.calls(), [(SOS, Some("anonymous"), None)]);
    assert_eq!(rig.last_at(PSAP, "INVITE").headers.get("P-Asserted-Identity"), None);
}

#[test]
fn an_unregistered_caller_is_ignored_by_policy() {
    let (mut rig, mut stranger) = (Rig::new(named("registered-only")), Handset::new("anonymous"));
    let invite = stranger.request("INVITE", SOS, "");
    assert_eq!(stranger.try_ask(&mut rig, &invite), None);
    assert_eq!(rig.sent, []);
    rig.assert_said("was ignored: the phone is not registered");
}

#[test]
fn the_p_cscf_subscribes_to_an_ordinary_registration_only() {
    let (mut rig, mut alice) = emergency_registered(named("normal"));
    rig.assert_said("registered for emergency");
    assert_eq!(rig.requests_at(S_CSCF, "SUBSCRIBE"), []);
    alice.register(&mut rig, "");
    assert!(rig.last_at(S_CSCF, "SUBSCRIBE").headers.lists("Event", "reg"));
}

#[test]
fn both_lists_of_identifiers_can_be_configured() {
    let (mut rig, mut alice) = emergency_registered(written(
        "[emergency]\nnumbers = { 122 = 'urn:service:sos.fire' }\n\
         roaming-numbers = { 061 = 'urn:service:sos.ambulance' }",
    ));
    for (number, status) in [("tel:122", 200), ("tel:061", 200), ("tel:112", 403), ("tel:999", 403)]
    {
        assert_eq!(alice.ask(&mut rig, "INVITE", number, "").status, status, "{number}");
    }
    let services = Vec::from_iter(rig.calls().iter().map(|call| call.0));
    assert_eq!(services, ["urn:service:sos.fire", "urn:service:sos.ambulance"]);
}

#[test]
fn the_request_uri_decides_whatever_route_says_and_becomes_a_urn() {
    let (mut rig, mut alice) = emergency_registered(named("normal"));
    for (uri, urn) in [
        ("urn:service:sos.marine", "urn:service:sos.marine"),
        ("sip:911@elsewhere.test;user=phone", SOS),
        ("sip:112;phone-context=lab.test@lab.test;user=dialstring", SOS),
        ("tel:110;phone-context=+49", "urn:service:sos.police"),
    ] {
        let route = "Route: <sip:192.0.2.1;lr>, <sip:240.0.0.2;lr>, <sip:elsewhere.test;lr>";
        assert_eq!(alice.ask(&mut rig, "INVITE", uri, route).status, 200, "{uri}");
        assert_eq!(rig.last_at(E_CSCF, "INVITE").uri.to_string(), urn);
    }
    assert_eq!(rig.requests_at(S_CSCF, "INVITE"), []);
}

#[test]
fn anything_else_over_an_emergency_registration_gets_403() {
    let (mut rig, mut alice) = emergency_registered(named("normal"));
    for method in ["INVITE", "MESSAGE", "SUBSCRIBE", "UNKNOWN"] {
        let route = "Route: <sip:240.0.0.21;lr>";
        assert_eq!(alice.ask(&mut rig, method, "sip:echo@lab.test", route).status, 403, "{method}");
    }
    for method in ["MESSAGE", "UNKNOWN"] {
        alice.ask(&mut rig, method, "tel:112", "");
        assert_eq!(rig.last_at(PSAP, method).uri.to_string(), SOS);
    }
}

#[test]
fn the_e_cscf_tops_the_route_and_the_p_cscf_stays_on_the_path() {
    let (mut rig, mut alice) = emergency_registered(named("normal"));
    let answer = alice.ask(&mut rig, "INVITE", SOS, "");
    assert_eq!(answer.headers.get("P-Asserted-Identity"), Some("<tel:112>"));
    let headers = rig.last_at(E_CSCF, "INVITE").headers;
    assert_eq!(Vec::from_iter(headers.list("Route")), ["<sip:ecscf1@240.0.0.21:5060;lr>"]);
    assert_eq!(headers.address("Record-Route").unwrap().uri.host(), "192.0.2.1");
    assert_eq!(headers.get("P-Asserted-Identity"), Some("<sip:alice@lab.test>"));
    assert!(headers.get("P-Charging-Vector").unwrap().starts_with("icid-value="));
}

#[test]
fn the_next_e_cscf_follows_silence_3xx_and_480() {
    for (health, seconds) in [("silent", 2), ("redirecting", 0), ("unavailable", 0)] {
        let config = written(&format!("emergency.e-cscfs = ['{health}', 'up']"));
        let (mut rig, mut alice) = emergency_registered(config);
        let start = rig.now;
        assert_eq!(alice.ask(&mut rig, "INVITE", SOS, "").status, 200);
        assert_eq!((rig.now - start).as_secs(), seconds, "{health}");
        assert_eq!([E_CSCF, E_CSCF + 1].map(|node| rig.requests_at(node, "INVITE").len()), [1, 1]);
    }
    let (mut rig, mut alice) = emergency_registered(written("emergency.e-cscfs = ['silent']"));
    assert_eq!(alice.ask(&mut rig, "INVITE", SOS, "").status, 504);
}

#[test]
fn a_request_to_a_gruu_goes_to_the_address_that_sent_it() {
    const GRUU: &str = "sip:alice@lab.test;gr=urn:uuid:1";
    let (mut rig, mut alice) = emergency_registered(named("normal"));
    alice.ask(&mut rig, "INVITE", SOS, &format!("Contact: <{GRUU}>"));
    rig.command(Command::Transfer);
    assert_eq!(rig.last_at(E_CSCF, "REFER").uri.to_string(), GRUU);
    assert_eq!(alice.got(&rig, "REFER").unwrap().uri.to_string(), "sip:alice@192.0.2.8:5080");
}

#[test]
fn the_380_is_asserted_by_the_path_and_says_what_to_do() {
    for (scenario, uri, action) in [
        ("380-emergency-registration", SOS, Some(Action::EmergencyRegistration)),
        ("380-undetected", "tel:5550100", Some(Action::EmergencyRegistration)),
        ("380-no-action", "tel:112", None),
    ] {
        let (mut rig, mut alice) = (Rig::new(named(scenario)), Handset::new("alice"));
        let path = alice.register(&mut rig, "").headers.addresses("Path");
        let refusal = alice.ask(&mut rig, "INVITE", uri, "");
        assert_eq!((refusal.status, refusal.headers.addresses("P-Asserted-Identity")), (380, path));
        let body = refusal.part(AlternativeService::MEDIA_TYPE).unwrap().content;
        let body = AlternativeService::parse(&body).unwrap();
        assert_eq!((body.emergency, body.action), (true, action));

        alice.register(&mut rig, &alice.contact(";sos", ""));
        assert_eq!(alice.ask(&mut rig, "INVITE", SOS, "").status, 200);
    }
}
