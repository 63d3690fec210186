//! What providers and PBXs do that the users of other phones have met.

use sip_core::net::Transport;
use sip_core::ua::{CallEvent, Caller, End, Event, Failure, Profile};

use crate::rig::*;

fn caller(rig: &mut Rig) -> Option<Caller> {
    rig.last(|event| if let CallEvent::Incoming(caller) = event { Some(caller) } else { None })
}

fn is_registered(rig: &Rig) -> bool {
    let last = rig.events.iter().rfind(|event| matches!(event, Event::Registration { .. }));
    matches!(last, Some(Event::Registration { result: Ok(_), .. }))
}

#[test]
fn a_call_to_the_dialled_number_rings_if_it_comes_over_our_own_flow() {
    let mut rig = Rig::registered(Profile::Sip);
    rig.request("INVITE sip:+15555550199@198.51.100.7", &[HAS_SDP], SDP);
    rig.expect("180");
    assert_eq!(caller(&mut rig).unwrap().account, "main");
}

#[test]
fn a_caller_with_no_number_rings_and_the_network_may_rename_them() {
    let mut rig = Rig::registered(Profile::Sip);
    let invite = rig.request("OPTIONS sip:alice@198.51.100.7", &[HAS_SDP], SDP);
    rig.expect("200");
    rig.receive(&proxy(), invite.replace("OPTIONS", "INVITE").replace("sip:200@", "sip:@"));
    assert_eq!(caller(&mut rig).unwrap().from.uri.to_string(), "sip:ims.test");
    let (mut peer, _) = rig.pick_up();
    rig.in_dialog(&mut peer, "ACK", &[], "");
    for name in ["Sales", "Sales", "Support"] {
        rig.in_dialog(
            &mut peer,
            "UPDATE",
            &[&format!("P-Asserted-Identity: {name} <sip:7@ims.test>")],
            "",
        );
    }
    peer.flow = udp("192.0.2.66:5070");
    rig.in_dialog(&mut peer, "UPDATE", &["P-Asserted-Identity: Bank <sip:8@ims.test>"], "");
    let names = rig.call_events().into_iter().filter_map(|event| match event {
        CallEvent::Identity(who) => who.name,
        _ => None,
    });
    assert_eq!(names.collect::<Vec<_>>(), ["Sales", "Support"]);
}

#[test]
fn ringback_is_due_after_180_and_not_after_183_alone() {
    let mut rig = Rig::registered(Profile::Sip);
    rig.dial("200");
    let invite = rig.expect("INVITE");
    rig.reply(&invite, "183 Session Progress", &[CONTACT, HAS_SDP], SDP);
    assert!(!rig.call_events().contains(&CallEvent::Alerting));
    rig.reply(&invite, "180 Ringing", &[CONTACT], "");
    assert!(rig.call_events().contains(&CallEvent::Alerting));
}

#[test]
fn a_reliable_180_to_an_invite_with_no_offer_has_ours_and_the_200_waits_for_the_answer() {
    for answer in [SDP, ""] {
        let mut rig = Rig::registered(Profile::Sip);
        rig.request("INVITE sip:alice@198.51.100.7", &["Require: 100rel"], "");
        assert!(caller(&mut rig).unwrap().needs_ports && rig.take("180").is_none());
        let Some(&Event::Call(call, _)) = rig.events.last() else { panic!() };
        rig.agent.ring(rig.now, call, ports());
        let ringing = rig.expect("180");
        assert!(ringing.one("RSeq") == "1" && ringing.body().contains("m=audio 5004 RTP/AVP"));
        rig.agent.answer(rig.now, call, ports());
        assert!(rig.take("200").is_none());
        let [from, to, call_id] = ["From", "To", "Call-ID"].map(|name| ringing.one(name).into());
        let mut peer = Peer { call, flow: proxy(), from, to, call_id, cseq: 1 };
        rig.in_dialog(&mut peer, "PRACK", &["RAck: 1 1 INVITE", HAS_SDP], answer);
        assert_eq!(rig.expect("200").one("CSeq"), "2 PRACK");
        if answer.is_empty() {
            rig.expect("488");
            assert!(matches!(rig.ended(), Some(End::Failed(Failure::Media(_)))));
        } else {
            assert_eq!((rig.expect("200").body(), rig.media().audio.remote.port()), ("", 4000));
            rig.in_dialog(&mut peer, "ACK", &[], "");
            assert_eq!(rig.ended(), None);
        }
    }
}

#[test]
fn register_follows_a_redirect_and_stays_there() {
    let mut rig = Rig::new(account(Profile::Sip));
    rig.dns.insert("edge.ims.test", vec![udp("192.0.2.2:5060")]);
    let first = rig.expect("REGISTER");
    rig.reply(&first, "302 Moved", &["Contact: <sip:alice@edge.ims.test>"], "");
    for _ in 0..2 {
        let register = rig.accept_registration();
        assert_eq!(register.first_line(), "REGISTER sip:edge.ims.test SIP/2.0");
        assert_eq!(register.flow, udp("192.0.2.2:5060"));
        assert!(is_registered(&rig));
        rig.wait(3000.0);
    }
}

#[test]
fn redirects_neither_loop_nor_give_up_tls() {
    for (contact, registers) in [("<sip:192.0.2.2>", 6), ("<sip:192.0.2.2;transport=udp>", 1)] {
        let mut rig = Rig::idle(account(Profile::Sip));
        rig.account.proxies = vec!["sips:192.0.2.1".parse().unwrap()];
        rig.start();
        let mut transports = Vec::new();
        while let Some(register) = rig.take("REGISTER") {
            transports.push(register.flow.transport);
            rig.reply(&register, "302 Moved", &[&format!("Contact: {contact}")], "");
        }
        assert_eq!(transports, vec![Transport::Tls; registers]);
    }
}

#[test]
fn a_480_to_register_is_an_outage() {
    let mut rig = Rig::new(account(Profile::Sip));
    let first = rig.expect("REGISTER");
    rig.reply(&first, "480 Temporarily Unavailable", &[], "");
    assert!(
        matches!(rig.events.last(), Some(Event::Registration { result: Err(it), .. }) if it.is_passing())
    );
    rig.wait(3.0);
    rig.accept_registration();
    assert!(is_registered(&rig));
}

#[test]
fn a_password_that_used_to_work_is_tried_again_ever_more_slowly() {
    let mut rig = Rig::registered(Profile::Sip);
    for wait in [3000.0, 60.0, 120.0] {
        rig.wait(wait - 1.0);
        assert!(rig.take("REGISTER").is_none());
        rig.wait(1.0);
        while let Some(register) = rig.take("REGISTER") {
            rig.reply(
                &register,
                "401 No",
                &["WWW-Authenticate: Digest realm=\"r\", nonce=\"n\""],
                "",
            );
        }
        assert!(!is_registered(&rig));
    }
    rig.wait(240.0);
    rig.accept_registration();
    assert!(is_registered(&rig));
}
