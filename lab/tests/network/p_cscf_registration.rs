//! TS 24.229 5.2.2.1.

use mayday_lab::Event;
use sip_core::message::Params;
use sip_core::net::{FlowError, Input, Transport};

use crate::handset::{HOME, Handset, INSTANCE, bob_calls};
use crate::rig::{I_CSCF, LAB, PSAP, Rig, S_CSCF, SOS, named, written};

fn normal() -> (Rig, Handset) {
    Handset::registered(named("normal"), "")
}

#[test]
fn a_plain_client_registers_by_digest_and_calls() {
    let (mut rig, mut alice) = normal();
    assert_eq!(rig.requests_at(S_CSCF, "REGISTER")[0].headers.get("Authorization"), None);
    rig.assert_said(
        "sip:alice@lab.test registered at sip:alice@192.0.2.8:5080 for 3600 s (digest)",
    );
    assert_eq!(alice.ask(&mut rig, "INVITE", "sip:112@lab.test", "").status, 200);
    assert_eq!(rig.calls(), [(SOS, Some("registered"), None)]);
}

#[test]
fn path_names_the_p_cscf_the_direction_and_the_flow() {
    let (mut rig, _) = normal();
    let first = rig.last_at(I_CSCF, "REGISTER").headers;
    let path = first.address("Path").unwrap().uri;
    assert!(path.to_string().contains(&format!("@{LAB};")));
    assert!(["lr", "ob", "term"].iter().all(|name| path.params.has(name)), "{path}");
    assert!(first.lists("Require", "path"));

    let granted = Handset::at("alice", "192.0.2.8:5082").register(&mut rig, "Path: <sip:x.test>");
    let other = granted.headers.addresses("Path");
    assert!(
        other.len() == 1 && other[0].uri.user().is_some() && other[0].uri.user() != path.user()
    );
}

#[test]
fn the_charging_vector_and_visited_network_are_the_p_cscfs_own() {
    let forged = "P-Charging-Vector: icid-value=x;term-ioi=x\nP-Visited-Network-ID: x";
    let (rig, _) = Handset::registered(named("normal"), forged);
    let registers = rig.requests_at(I_CSCF, "REGISTER");
    let vectors =
        Vec::from_iter(registers.iter().flat_map(|it| it.headers.lines("P-Charging-Vector")));
    assert!(vectors.len() == 2 && vectors[0] != vectors[1]);
    let (icid, params) = Params::split(vectors[0]);
    assert!(icid.starts_with("icid-value=") && icid != "icid-value=x");
    assert_eq!(params.text("orig-ioi").as_deref(), Some("Type 1 lab.test"));
    assert!(!params.has("term-ioi"));
    assert_eq!(
        Vec::from_iter(registers[0].headers.lines("P-Visited-Network-ID")),
        ["\"lab.test\""]
    );
}

#[test]
fn the_next_entry_point_follows_silence_3xx_and_480() {
    for (health, seconds) in [("silent", 2), ("redirecting", 0), ("unavailable", 0)] {
        let mut rig = Rig::new(written(&format!("registration.i-cscfs = ['{health}', 'up']")));
        let start = rig.now;
        assert_eq!(Handset::new("alice").ask(&mut rig, "REGISTER", HOME, "").status, 401);
        assert_eq!((rig.now - start).as_secs(), seconds, "{health}");
        let [first, second] = [I_CSCF, I_CSCF + 1].map(|node| {
            let mut request = rig.last_at(node, "REGISTER");
            request.headers.pop_first("Via");
            request
        });
        assert_eq!(first, second);
    }
}

#[test]
fn with_no_entry_point_left_the_phone_gets_504() {
    let mut rig =
        Rig::new(written("registration.i-cscfs = ['silent', 'redirecting', 'unavailable']"));
    assert_eq!(Handset::new("alice").ask(&mut rig, "REGISTER", HOME, "").status, 504);
    assert_eq!(rig.requests_at(I_CSCF + 2, "REGISTER").len(), 1);
}

#[test]
fn the_phones_own_integrity_protected_is_removed() {
    let mut rig = Rig::new(named("normal"));
    let claim = "Authorization: Digest username=\"alice@lab.test\", realm=\"lab.test\", nonce=\"\", \
                 uri=\"sip:lab.test\", response=\"\", Integrity-Protected=\"tls-yes\"";
    assert_eq!(Handset::new("alice").ask(&mut rig, "REGISTER", HOME, claim).status, 401);
    let headers = rig.last_at(I_CSCF, "REGISTER").headers;
    let line = headers.get("Authorization").unwrap();
    assert!(!line.contains("tls-yes") && line.contains("integrity-protected=\"ip-assoc-pending\""));
}

#[test]
fn received_and_keep_are_given_behind_a_nat_only() {
    for (via, received, keep) in [
        ("192.0.2.8:5080;keep", None, Some("")),
        ("10.0.0.8:5080;keep", Some("192.0.2.8"), Some("25")),
        ("10.0.0.8:5080", Some("192.0.2.8"), None),
        ("phone.test:5080", Some("192.0.2.8"), None),
    ] {
        let (mut rig, mut alice) = (Rig::new(named("normal")), Handset::new("alice"));
        let line = |branch| format!("Via: SIP/2.0/UDP {via};branch=z9hG4bK{branch}");
        let challenge = alice.ask(&mut rig, "REGISTER", HOME, &line(1));
        let second = format!("{}\n{}", line(2), alice.answer(&challenge));
        let params = alice.ask(&mut rig, "REGISTER", HOME, &second).headers.via().unwrap().params;
        assert_eq!((params.get("received"), params.get("keep")), (received, keep), "{via}");
    }
}

#[test]
fn the_stored_service_route_overrules_the_phones_route() {
    let (mut rig, mut alice) = normal();
    let stored = alice.register(&mut rig, "").headers.addresses("Service-Route");
    assert_eq!(stored.len(), 1);
    for route in ["", "Route: <sip:192.0.2.1;lr>, <sip:240.0.0.21;lr>"] {
        assert_eq!(alice.ask(&mut rig, "INVITE", "sip:echo@lab.test", route).status, 200);
        assert_eq!(rig.last_at(S_CSCF, "INVITE").headers.addresses("Route"), stored);
    }
}

#[test]
fn a_stored_identity_is_asserted_and_the_first_by_default() {
    let (mut rig, mut alice) = normal();
    for (line, asserted) in [
        ("", "<sip:alice@lab.test>"),
        ("P-Preferred-Identity: <tel:+12025550100>", "<tel:+12025550100>"),
        ("P-Preferred-Identity: <sip:bob@lab.test>", "<sip:alice@lab.test>"),
        ("P-Asserted-Identity: <sip:bob@lab.test>", "<sip:alice@lab.test>"),
    ] {
        alice.ask(&mut rig, "INVITE", SOS, line);
        let headers = rig.last_at(PSAP, "INVITE").headers;
        assert_eq!(Vec::from_iter(headers.list("P-Asserted-Identity")), [asserted], "{line}");
    }
}

#[test]
fn charging_addresses_and_term_ioi_are_stored_and_kept_from_the_phone() {
    let (mut rig, mut alice) = normal();
    let granted = alice.register(&mut rig, "");
    assert!(granted.headers.iter().all(|(name, _)| !name.starts_with("P-Charging")));
    assert!(rig.events.iter().any(|event| {
        matches!(event, Event::Registered { home_network: Some(ioi), .. } if ioi == "Type 1 lab.test")
    }));
    alice.ask(&mut rig, "INVITE", SOS, "");
    let headers = rig.last_at(PSAP, "INVITE").headers;
    let addresses = headers.get("P-Charging-Function-Addresses");
    assert_eq!(addresses, Some("ccf=ccf.lab.test;ecf=ecf.lab.test"));
}

#[test]
fn nothing_is_kept_after_deregistration_or_expiry() {
    for by_request in [true, false] {
        let (mut rig, mut alice) = normal();
        match by_request {
            true => drop(alice.register(&mut rig, "Expires: 0")),
            false => rig.run(3601),
        }
        assert_eq!(alice.ask(&mut rig, "INVITE", "sip:bob@lab.test", "").status, 403);
    }
}

#[test]
fn requests_follow_the_flow_with_outbound_and_the_contact_without() {
    for (header, port) in [(format!(";{INSTANCE};reg-id=1"), 5080), (String::new(), 5099)] {
        let contact = format!("Contact: <sip:alice@192.0.2.8:5099>{header}");
        let (mut rig, _) = Handset::registered(named("normal"), &contact);
        bob_calls(&mut rig, "sip:alice@lab.test");
        let invite = rig.sent.iter().find(|each| each.1.starts_with(b"INVITE")).unwrap();
        assert_eq!(invite.0.remote.port(), port);
    }
}

#[test]
fn a_connection_from_behind_a_nat_is_kept_and_used() {
    let (mut rig, mut alice) = (Rig::new(named("normal")), Handset::new("alice"));
    (alice.flow.transport, alice.sent_by) = (Transport::Tcp, "10.0.0.8:5080".into());
    alice.register(&mut rig, &alice.contact("", &format!("{INSTANCE};reg-id=1")));
    rig.run(3500);
    bob_calls(&mut rig, "sip:alice@lab.test");
    assert!(alice.got(&rig, "INVITE").is_some());

    alice.send(&mut rig, b"\r\n\r\n".to_vec());
    assert_eq!(rig.sent.pop(), Some((alice.flow.clone(), b"\r\n".to_vec())));

    rig.network.handle(rig.now, Input::Closed { flow: alice.flow, error: FlowError::Closed });
    let mut bob = Handset::at("bob", "192.0.2.9:5092");
    bob.register(&mut rig, "");
    assert_eq!(bob.ask(&mut rig, "INVITE", "sip:alice@lab.test", "").status, 430);
}
