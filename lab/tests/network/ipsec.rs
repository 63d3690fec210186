//! IPsec and mediasec between our phone and our P-CSCF. `tests/peers/test_ipsec.py` holds each
//! against the Linux kernel; here are the lifetimes and faults that need virtual time.

use mayday_lab::{Command, Config, Subscriber};
use sip_core::auth::{AkaKeys, Secret};
use sip_core::ipsec::{Mode, Suite};
use sip_core::message::{Message, Request};
use sip_core::net::{EspPath, Flow, Input, Transport};
use sip_core::ua::{
    self, Account, CallEvent, Encapsulation, End, Failure, Ipsec, IpsecFailure, Registered,
};

use crate::rig::*;

const KEYS: ([u8; 16], [u8; 16]) = ([7; 16], [9; 16]);

fn with_isim(mut config: Config) -> Rig {
    config.subscribers[0] = Subscriber::with_keys("alice", AkaKeys::with_op(KEYS.0, KEYS.1));
    Rig::new(config)
}

fn alice(encapsulation: Encapsulation) -> Account {
    let mut alice = account(Some("alice"));
    alice.secret = Some(Secret::Aka(AkaKeys::with_op(KEYS.0, KEYS.1)));
    alice.ipsec = Some(Ipsec::new(encapsulation));
    alice
}

fn registered(scenario: &str) -> Rig {
    with_isim(named(scenario)).and_phone(alice(Encapsulation::Auto))
}

fn result(rig: &Rig) -> &Result<Registered, Failure> {
    let mut results = rig.phone_events.iter().filter_map(|event| match event {
        ua::Event::Registration { emergency: false, result, .. } => Some(result),
        _ => None,
    });
    results.next_back().unwrap()
}

/// Each request with `method` that the phone sent: whether in ESP, and from and to which port.
fn sent(rig: &Rig, method: &str) -> Vec<(bool, u16, u16, Request)> {
    let own = rig.hops.iter().filter(|hop| hop.from.ip() == address(PHONE).ip());
    let requests = own.filter_map(|hop| match Message::parse(&hop.bytes).unwrap() {
        Message::Request(request) if request.method.as_str() == method => {
            Some((hop.in_esp, hop.from.port(), hop.to.port(), request))
        }
        _ => None,
    });
    requests.collect()
}

fn parameter(request: &Request, header: &str, name: &str) -> u32 {
    let value = request.headers.get(header).unwrap().split(&format!(";{name}=")).nth(1).unwrap();
    value.split([';', ',']).next().unwrap().parse().unwrap()
}

fn ends(rig: &Rig) -> Vec<&End> {
    rig.call_events()
        .filter_map(|event| if let CallEvent::Ended(end) = event { Some(end) } else { None })
        .collect()
}

#[test]
fn every_suite_and_mode_carries_a_registration_and_an_emergency_call() {
    for &suite in Suite::ALL {
        for (encapsulation, mode) in
            [(Encapsulation::Esp, Mode::Transport), (Encapsulation::Udp, Mode::UdpTunnel)]
        {
            let mut alice = alice(encapsulation);
            alice.ipsec.as_mut().unwrap().suites = vec![suite];
            let mut rig = with_isim(named("ipsec")).and_phone(alice);
            assert_eq!(result(&rig).as_ref().unwrap().ipsec, Some((suite, mode)));
            let call = rig.dial("112");
            assert_eq!(rig.calls(), [(SOS, Some("registered"), HERE)]);
            rig.phone.hang_up(rig.now, call);
            rig.run(1);
            assert!(
                ["INVITE", "ACK", "BYE"]
                    .iter()
                    .all(|method| matches!(sent(&rig, method)[..], [(true, ..)]))
            );
        }
    }
}

#[test]
fn the_protected_register_goes_between_the_agreed_ports_and_repeats_both_lists() {
    let rig = registered("ipsec");
    let [(false, _, 5060, first), (true, from, to, second)] = &sent(&rig, "REGISTER")[..] else {
        panic!()
    };
    assert_eq!(first.headers.get("Security-Client"), second.headers.get("Security-Client"));
    assert_eq!(first.headers.call_id(), second.headers.call_id());
    assert_eq!(u32::from(*from), parameter(first, "Security-Client", "port-c"));
    assert_eq!(u32::from(*to), parameter(second, "Security-Verify", "port-s"));
    let own = format!("192.0.2.7:{}", parameter(first, "Security-Client", "port-s"));
    assert!(["Via", "Contact"].iter().all(|name| second.headers.get(name).unwrap().contains(&own)));
    let marks: Vec<_> =
        rig.requests_at(S_CSCF, "REGISTER").into_iter().map(|each| each.headers).collect();
    for (headers, mark) in marks.iter().zip(["no", "yes"]) {
        assert!(
            headers
                .get("Authorization")
                .unwrap()
                .ends_with(&format!("integrity-protected=\"{mark}\""))
        );
        assert_eq!(headers.get("Security-Client"), None);
    }
    let to_phone = rig.hops.iter().filter(|hop| hop.to.ip() == address(PHONE).ip());
    assert!(to_phone.into_iter().all(|hop| !String::from_utf8_lossy(&hop.bytes).contains("ck=")));
}

#[test]
fn behind_a_nat_esp_goes_in_udp_with_keep_alives_and_the_public_address() {
    let mut rig = with_isim(named("ipsec"));
    rig.private = Some(address("10.0.0.2:5070"));
    let mut rig = rig.and_phone(alice(Encapsulation::Auto));
    assert_eq!(result(&rig).as_ref().unwrap().ipsec, Some((Suite::AesGcm, Mode::UdpTunnel)));
    assert!(sent(&rig, "REGISTER")[1].3.headers.get("Contact").unwrap().contains("@192.0.2.7:"));
    rig.run(100);
    assert_eq!(rig.esp.iter().filter(|each| each.2 == [0xff]).count(), 5);
    let towards_phone = rig.esp.iter().filter(|each| !each.0);
    assert!(
        towards_phone.into_iter().all(|each| each.1 == EspPath::Udp(address("192.0.2.7:61000")))
    );
}

#[test]
fn authentication_during_a_call_renews_the_associations_and_loses_no_message() {
    for far_end_hangs_up in [false, true] {
        let mut rig = with_isim(written("[registration]\nmax-expires = 60"))
            .and_phone(alice(Encapsulation::Esp));
        let call = rig.dial("112");
        let early = rig.esp.iter().rfind(|each| !each.0).unwrap().clone();
        rig.run(200);
        let registers = sent(&rig, "REGISTER");
        let values =
            |name| registers.iter().map(move |each| parameter(&each.3, "Security-Client", name));
        let distinct = |name| values(name).collect::<std::collections::BTreeSet<_>>().len();
        assert_eq!(
            (registers.len(), distinct("spi-c"), distinct("port-c"), distinct("port-s")),
            (14, 7, 7, 1)
        );
        assert!(registers[1..].iter().all(|each| each.0));

        // The first set is gone, so its packet is no longer even known as a replay.
        rig.carry_esp(false, early.1, early.2);
        assert_eq!(rig.phone.ipsec_drops().replayed, 0);
        match far_end_hangs_up {
            true => rig.command(Command::HangUp),
            false => rig.phone.hang_up(rig.now, call),
        }
        rig.run(1);
        assert_eq!(ends(&rig), [if far_end_hangs_up { &End::Remote } else { &End::Local }]);
        let byes = rig
            .hops
            .iter()
            .filter(|hop| hop.in_esp && String::from_utf8_lossy(&hop.bytes).contains(" BYE\r\n"));
        assert_eq!(byes.count(), 2, "one BYE and one 200, with no repeat");
    }
}

#[test]
fn an_emergency_registration_has_associations_of_its_own() {
    let mut rig = registered("380-emergency-registration");
    rig.dial("112");
    assert_eq!(rig.calls(), [(SOS, Some("emergency-registered"), HERE)]);
    let (invites, registers) = (sent(&rig, "INVITE"), sent(&rig, "REGISTER"));
    assert_eq!(registers.iter().map(|each| each.0).collect::<Vec<_>>(), [false, true, false, true]);
    assert_eq!((invites[0].1, invites[1].1), (registers[1].1, registers[3].1));
    assert_ne!(invites[0].1, invites[1].1);
}

#[test]
fn a_tampered_security_server_stops_all_but_an_unprotected_emergency_call() {
    let mut rig = registered("ipsec-tampered");
    assert_eq!(result(&rig), &Err(Failure::Ipsec(IpsecFailure::NotAgreed)));
    rig.assert_said("Security-Verify does not repeat Security-Server");
    rig.dial("echo");
    assert!(sent(&rig, "INVITE").is_empty());
    rig.dial("112");
    assert_eq!(rig.calls(), [(SOS, Some("anonymous"), HERE)]);
    assert!(
        matches!(&sent(&rig, "INVITE")[..], [(false, _, 5060, invite)] if invite.headers.get("Security-Verify").is_none())
    );
}

#[test]
fn where_plain_esp_is_blocked_it_goes_in_udp() {
    let mut rig = with_isim(named("ipsec"));
    rig.blocks = |path| matches!(path, EspPath::Raw(_));
    let mut rig = rig.and_phone(alice(Encapsulation::Auto));
    rig.run(5);
    assert_eq!(result(&rig).as_ref().unwrap().ipsec.unwrap().1, Mode::UdpTunnel);
}

#[test]
fn associations_that_stop_working_do_not_stop_an_emergency_call() {
    let mut rig = registered("ipsec");
    rig.blocks = |_| true;
    rig.dial("112");
    rig.run(1);
    assert_eq!(rig.calls(), [(SOS, Some("anonymous"), HERE)]);
}

#[test]
fn replays_forgeries_and_clear_text_are_dropped_and_counted() {
    let mut rig = registered("ipsec");
    let (_, path, packet) = rig.esp.iter().rfind(|each| !each.0).unwrap().clone();
    let mut forged = packet.clone();
    forged[7] += 1;
    let sent_before = rig.esp.len();
    rig.carry_esp(false, path, packet);
    rig.carry_esp(false, path, forged);
    let port = parameter(&sent(&rig, "REGISTER")[0].3, "Security-Client", "port-s");
    for (port, id) in [(port, "a"), (5070, "b")] {
        let invite = format!(
            "INVITE sip:alice@192.0.2.7 SIP/2.0\r\nVia: SIP/2.0/UDP {LAB};branch=z9hG4bK{id}\r\n\
             From: <sip:bob@lab.test>;tag=1\r\nTo: <sip:alice@lab.test>\r\nCall-ID: {id}\r\n\
             CSeq: 1 INVITE\r\nContact: <sip:{LAB}>\r\nContent-Length: 0\r\n\r\n"
        );
        let (flow, local) =
            (Flow::new(Transport::Udp, address(LAB)), address(&format!("192.0.2.7:{port}")));
        rig.phone.handle(rig.now, Input::Received { flow, local, bytes: invite.into() });
    }
    rig.run(1);
    let drops = rig.phone.ipsec_drops();
    assert_eq!((drops.replayed, drops.forged, drops.unprotected), (1, 1, 1));
    assert!(rig.esp.len() == sent_before + 2 && rig.call_events().next().is_none());
}

#[test]
fn the_associations_end_with_the_registration() {
    let mut rig = registered("ipsec-udp");
    rig.phone.shut_down(rig.now);
    rig.run(100);
    rig.assert_said("deregistered");
    assert!(
        rig.phone.deadline().is_none() && sent(&rig, "REGISTER")[2..].iter().all(|each| each.0)
    );
}

#[test]
fn a_callback_comes_through_the_associations() {
    let mut rig = registered("callback");
    let call = rig.dial("112");
    rig.phone.hang_up(rig.now, call);
    rig.run(30);
    assert!(
        rig.call_events()
            .any(|event| matches!(event, CallEvent::Incoming(caller) if caller.callback))
    );
}

#[test]
fn mediasec_is_announced_alone_or_beside_ipsec_and_marks_the_offer() {
    for with_ipsec in [false, true] {
        let mut alice = alice(Encapsulation::Esp);
        (alice.mediasec, alice.ipsec) = (true, alice.ipsec.filter(|_| with_ipsec));
        let mut rig = with_isim(named("mediasec")).and_phone(alice);
        rig.dial("echo");
        let (first, invite) =
            (sent(&rig, "REGISTER").remove(0).3, sent(&rig, "INVITE").remove(0).3);
        assert!(first.headers.list("Security-Client").any(|entry| entry == "sdes-srtp;mediasec"));
        for (request, name) in
            [(&first, "Require"), (&invite, "Require"), (&invite, "Proxy-Require")]
        {
            assert!(request.headers.lists(name, "mediasec"));
            assert_eq!(request.headers.lists(name, "sec-agree"), with_ipsec);
        }
        let offer = String::from_utf8_lossy(&invite.body);
        assert!(offer.contains("RTP/SAVP") && offer.contains("\r\na=3ge2ae:requested\r\n"));
        assert!(rig.call_events().any(|event| matches!(event, CallEvent::Connected(_))));
    }
    assert_eq!(result(&Rig::with_alice("mediasec")).as_ref().unwrap_err().status(), Some(494));
}
