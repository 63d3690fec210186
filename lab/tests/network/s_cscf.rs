//! TS 24.229 5.4.1.2.1, and calls between subscribers.

use mayday_lab::Command;
use sip_core::auth::Challenge;
use sip_core::message::{Message, Params, Response};
use sip_core::sdp::Ports;
use sip_core::ua::{self, CallEvent};

use crate::handset::{HOME, Handset, INSTANCE, bob_calls};
use crate::rig::{Rig, S_CSCF, SOS, named, written};

fn ports(granted: &Response) -> Vec<u16> {
    granted.headers.addresses("Contact").iter().filter_map(|each| each.uri.port()).collect()
}

/// Registers alice from `port`.
fn register_from(rig: &mut Rig, port: u16, uri: &str, header: &str) -> Response {
    let mut alice = Handset::at("alice", &format!("192.0.2.8:{port}"));
    alice.register(rig, &alice.contact(uri, header))
}

#[test]
fn the_401_offers_digest_and_requires_outbound() {
    let config = written("registration.algorithms = ['SHA-256', 'MD5']");
    let (mut rig, mut alice) = Handset::registered(config, "");
    let response = alice.ask(&mut rig, "REGISTER", HOME, "");
    assert!(response.status == 401 && response.headers.lists("Require", "outbound"));
    let offers =
        Vec::from_iter(response.headers.lines("WWW-Authenticate").flat_map(Challenge::parse));
    assert_eq!(Vec::from_iter(offers.iter().map(|each| each.algorithm.name())), ["SHA-256", "MD5"]);
    assert!(offers.iter().all(|each| each.realm == "lab.test" && each.qop == ["auth"]));
}

#[test]
fn the_user_is_known_by_to_and_the_username() {
    let mut rig = Rig::new(named("normal"));
    assert_eq!(Handset::new("nobody").ask(&mut rig, "REGISTER", HOME, "").status, 403);
    let mut bob = Handset::new("bob");
    assert_eq!(bob.try_register(&mut rig, "To: <sip:alice@lab.test>").status, 403);
    rig.assert_said("the private identity does not belong to the public one");
    bob.password = "wrong";
    assert_eq!(bob.try_register(&mut rig, "").status, 403);
    rig.assert_said("the password or key is wrong");
}

#[test]
fn the_icid_and_the_visited_network_come_back_in_the_200() {
    let (rig, _) = Handset::registered(named("normal"), "");
    let first = rig.requests_at(S_CSCF, "REGISTER").remove(0).headers;
    let mut messages = rig.hops.iter().map(|hop| Message::parse(&hop.bytes).unwrap());
    let granted = messages.find(|each| matches!(each, Message::Response(it) if it.status == 200));
    let granted = granted.unwrap();
    let (icid, params) = Params::split(granted.headers().get("P-Charging-Vector").unwrap());
    assert_eq!(icid, Params::split(first.get("P-Charging-Vector").unwrap()).0);
    assert_eq!(params.text("orig-ioi").as_deref(), Some("Type 1 lab.test"));
}

#[test]
fn a_challenge_is_good_once_and_until_reg_await_auth() {
    for (seconds, status) in [(239, 200), (240, 401)] {
        let (mut rig, mut alice) = (Rig::new(named("normal")), Handset::new("alice"));
        let challenge = alice.ask(&mut rig, "REGISTER", HOME, "");
        let answer = alice.answer(&challenge);
        rig.run(seconds);
        assert_eq!(alice.ask(&mut rig, "REGISTER", HOME, &answer).status, status);
        assert_eq!(alice.ask(&mut rig, "REGISTER", HOME, &answer).status, 401);
    }
}

#[test]
fn a_challenge_deemed_invalid_is_withdrawn() {
    let (mut rig, mut alice) = (Rig::new(named("normal")), Handset::new("alice"));
    let challenge = alice.ask(&mut rig, "REGISTER", HOME, "");
    let answer = alice.answer(&challenge);
    let empty = format!("{}response=\"\"", answer.split_once("response=").unwrap().0);
    assert_eq!(alice.ask(&mut rig, "REGISTER", HOME, &empty).status, 403);
    assert_eq!(alice.ask(&mut rig, "REGISTER", HOME, &answer).status, 401);
}

#[test]
fn without_outbound_a_new_registration_ends_the_old_once_it_is_authentic() {
    let (mut rig, mut alice) = Handset::registered(named("normal"), "");
    let mut impostor = Handset::at("alice", "192.0.2.66:5066");
    impostor.password = "wrong";
    assert_eq!(impostor.try_register(&mut rig, "").status, 403);
    assert_eq!(alice.ask(&mut rig, "INVITE", "sip:bob@lab.test", "").status, 480);

    assert_eq!(ports(&register_from(&mut rig, 5082, "", "")), [5082]);
    assert_eq!(alice.ask(&mut rig, "INVITE", "sip:bob@lab.test", "").status, 403);
}

#[test]
fn with_outbound_only_the_same_instance_and_reg_id_is_replaced() {
    let mut rig = Rig::new(named("normal"));
    for (port, instance, reg_id, bound) in
        [(1, 1, 1, &[1][..]), (2, 1, 2, &[1, 2]), (3, 2, 1, &[1, 2, 3]), (4, 1, 1, &[2, 3, 4])]
    {
        let header = format!("+sip.instance=\"<urn:uuid:{instance}>\";reg-id={reg_id}");
        let granted = register_from(&mut rig, port, "", &header);
        assert!(granted.headers.lists("Require", "outbound"));
        assert_eq!(ports(&granted), bound);
    }
}

#[test]
fn an_emergency_contact_is_never_replaced_or_removed() {
    let header = format!("{INSTANCE};reg-id=1");
    let (mut rig, mut alice) = (Rig::new(named("normal")), Handset::new("alice"));
    let sos = alice.contact(";sos", &header);
    alice.register(&mut rig, &sos);
    register_from(&mut rig, 5082, "", &header);
    alice.register(&mut rig, "Contact: *\nExpires: 0");
    assert_eq!(alice.try_register(&mut rig, &format!("{sos}\nExpires: 0")).status, 501);

    alice.ask(&mut rig, "INVITE", SOS, "");
    assert_eq!(rig.calls(), [(SOS, Some("emergency-registered"), None)]);
    bob_calls(&mut rig, "sip:alice@lab.test");
    assert_eq!(alice.got(&rig, "INVITE"), None);
    rig.command(Command::CallBack);
    assert!(alice.got(&rig, "INVITE").unwrap().headers.lists("Priority", "psap-callback"));
}

#[test]
fn each_gruu_reaches_its_own_device() {
    for kind in ["pub-gruu", "temp-gruu"] {
        let (mut rig, mut alice) = (Rig::new(named("normal")), Handset::new("alice"));
        let lines = alice.contact("", &format!("{INSTANCE};reg-id=1")) + "\nSupported: gruu";
        let contact = alice.register(&mut rig, &lines).headers.address("Contact").unwrap();
        register_from(&mut rig, 5082, "", "+sip.instance=\"<urn:uuid:2>\";reg-id=1");
        bob_calls(&mut rig, &contact.params.text(kind).unwrap());
        assert_eq!(alice.got(&rig, "INVITE").unwrap().uri, contact.uri, "{kind}");
    }
}

#[test]
fn subscribers_call_each_other_by_name_and_by_number() {
    for uri in ["sip:alice@lab.test", "tel:+12025550100"] {
        let (mut rig, mut bob) = (Rig::with_alice("normal"), Handset::new("bob"));
        bob.register(&mut rig, "");
        let invite = bob.request("INVITE", uri, "");
        assert_eq!(bob.try_ask(&mut rig, &invite), None);
        let ringing = rig.phone_events.iter().find_map(|event| match event {
            ua::Event::Call(id, CallEvent::Incoming(_)) => Some(*id),
            _ => None,
        });
        rig.phone.answer(rig.now, ringing.unwrap(), Ports::new(4010, 4012));
        assert_eq!(bob.try_ask(&mut rig, &invite).unwrap().status, 200, "{uri}");
    }
}
