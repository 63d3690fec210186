//! The addresses that we give from behind a NAT, and what happens when they change.

use sip_core::ua::{End, Profile};

use crate::media_profiles::{answer_on, capable_ports, dial_on, line};
use crate::rig::*;

fn behind(via_params: &'static str, proxy: &str) -> Rig {
    let mut rig = Rig::idle(account(Profile::Sip));
    (rig.local, rig.via_params) = ("10.0.0.7:5062".parse().unwrap(), via_params);
    (rig.account.proxies, rig.account.ice) = (vec![proxy.parse().unwrap()], true);
    rig.start();
    rig.accept_registration();
    rig
}

fn at_home() -> Rig {
    let mut rig = behind(";received=203.0.113.5;rport=40000", "sip:192.0.2.1:5070");
    rig.wait(1.0);
    let correction = rig.expect("REGISTER");
    rig.reply(&correction, "200 OK", &[], "");
    rig
}

#[test]
fn the_description_has_the_address_that_the_registrar_saw_except_for_a_neighbour() {
    for number in ["200", "112"] {
        let mut rig = at_home();
        rig.dial(number);
        assert_eq!(line(rig.expect("INVITE").body(), "c="), "IN IP4 203.0.113.5");
    }
    for (peer, ours) in
        [("192.0.2.9", "203.0.113.5"), ("203.0.113.5", "10.0.0.7"), ("10.0.0.9", "10.0.0.7")]
    {
        let (_, answer) = answer_on(&mut at_home(), &SDP.replace("192.0.2.9", peer), ports());
        assert_eq!(line(&answer, "c=IN IP4 "), ours);
    }
    let mut balanced = behind(";received=172.17.0.1;rport=40000", "sip:192.0.2.1:5070");
    balanced.dial("200");
    assert_eq!(line(balanced.expect("INVITE").body(), "c="), "IN IP4 10.0.0.7");
}

#[test]
fn a_contact_that_a_nat_hides_is_replaced_and_removed_on_every_transport() {
    for transport in ["", ";transport=tcp", ";transport=tls"] {
        let mut rig =
            behind(";received=203.0.113.5;rport=40000", &format!("sip:192.0.2.1:5070{transport}"));
        rig.wait(1.0);
        let register = rig.expect("REGISTER");
        let [new, old] = register.all("Contact")[..] else { panic!("{}", register.text) };
        assert!(
            new.starts_with(&format!("<sip:alice@203.0.113.5:40000{transport}>;+sip.instance"))
        );
        assert_eq!(old, format!("<sip:alice@10.0.0.7:5062{transport}>;expires=0"));
        rig.reply(&register, "400 One Contact Only", &[], "");
        assert_eq!(rig.accept_registration().one("Contact"), new);
    }
}

#[test]
fn udp_keep_alives_go_on_where_no_nat_is_seen() {
    let mut rig = Rig::registered(Profile::Sip);
    rig.wait(90.0);
    assert!(rig.keep_alives == 3 && rig.sent.is_empty());
}

#[test]
fn gathered_addresses_are_candidates_and_the_relay_is_the_default() {
    let (mut rig, mut ports) = (at_home(), capable_ports());
    ports.reflexive.audio = "203.0.113.5:6000".parse().ok();
    ports.relayed.audio = "192.0.2.50:7000".parse().ok();
    ports.relayed.rtcp = "192.0.2.50:7777".parse().ok();
    let call = dial_on(&mut rig, "200", ports);
    let invite = rig.expect("INVITE");
    let offer = invite.body();
    sdp_types::Session::parse(offer.as_bytes()).unwrap();
    assert!(offer.contains("c=IN IP4 192.0.2.50\r\n") && offer.contains("m=audio 7000 "));
    assert_eq!(line(offer, "a=rtcp:"), "7777 IN IP4 192.0.2.50");
    assert_eq!(
        line(offer, "a=candidate:2 1 "),
        "UDP 1694498815 203.0.113.5 6000 typ srflx raddr 10.0.0.7 rport 5004"
    );
    assert!(line(offer, "a=candidate:3 1 ").contains(" 192.0.2.50 7000 typ relay"));
    rig.answer(call, &invite, &[]);
    let transport = rig.media().audio.transport;
    assert!(transport.relayed && transport.ice.is_none());

    ports.relayed.audio = "192.0.2.50:8000".parse().ok();
    rig.agent.set_candidates(rig.now, call, ports);
    let again = rig.expect("INVITE");
    assert!(again.body().contains("m=audio 8000 ") && !again.body().contains("a=candidate"));
}

#[test]
fn a_new_mapping_or_network_is_offered_with_an_ice_restart_but_a_pause_is_not() {
    let mut rig = at_home();
    let call = dial_on(&mut rig, "200", capable_ports());
    let first = rig.expect("INVITE");
    let answer = format!("{SDP}a=ice-ufrag:peer\r\na=ice-pwd:0123456789012345678901\r\n");
    rig.reply(&first, "200 OK", &[CONTACT, HAS_SDP], &answer);
    rig.agent.set_media_flowing(rig.now, call, false);
    for mapping in [rig.via_params, ";received=203.0.113.6;rport=50000"] {
        assert!(rig.take("INVITE").is_none());
        rig.via_params = mapping;
        let probe = rig.expect("OPTIONS sip:peer");
        rig.reply(&probe, "200 OK", &[], "");
        rig.wait(5.0);
    }
    let second = rig.expect("INVITE");
    assert!(second.one("Contact").contains("203.0.113.6:50000"));
    assert_eq!(line(second.body(), "c="), "IN IP4 203.0.113.6");
    assert_ne!(line(second.body(), "a=ice-pwd:"), line(first.body(), "a=ice-pwd:"));
    rig.reply(&second, "200 OK", &[CONTACT, HAS_SDP], &answer);
    assert!(rig.take("INVITE").is_none());

    rig.local = "10.9.0.2:5062".parse().unwrap();
    rig.agent.network_changed(rig.now);
    let third = rig.expect("INVITE");
    assert!(line(third.body(), "a=candidate:").contains(" 10.9.0.2 5004 typ host"));
    assert_ne!(line(third.body(), "a=ice-pwd:"), line(second.body(), "a=ice-pwd:"));
}

#[test]
fn a_probe_that_is_lost_ends_a_call_only_if_the_sound_has_not_come_back() {
    for resumes in [true, false] {
        let mut rig = Rig::registered(Profile::Sip);
        let peer = rig.connect("200", &[]);
        rig.agent.set_media_flowing(rig.now, peer.call, false);
        rig.expect("OPTIONS");
        rig.wait(4.0);
        rig.agent.set_media_flowing(rig.now, peer.call, resumes);
        rig.wait(60.0);
        assert_eq!(rig.ended(), (!resumes).then_some(End::Dropped));
    }
}

#[test]
fn a_call_whose_sound_goes_on_learns_a_new_mapping_from_the_registration() {
    let mut rig = at_home();
    rig.connect("200", &[]);
    rig.via_params = ";received=203.0.113.5;rport=50000";
    rig.wait(29.0);
    let keep_alive = rig.expect("OPTIONS");
    rig.reply(&keep_alive, "200 OK", &[], "");
    rig.wait(1.0);
    rig.accept_registration();
    assert!(rig.expect("INVITE").one("Contact").contains("203.0.113.5:50000"));
}
