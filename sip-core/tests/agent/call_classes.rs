//! What each class of call allows, and how a call inherits its class.

use sip_core::sdp::{Codec, Srtp};
use sip_core::ua::{
    CallClass, CallEvent, Caller, CommandError, DialOptions, End, Event, Profile, Target,
};

use crate::rig::*;

const MARK: &str = "Priority: psap-callback";

fn caller(rig: &mut Rig) -> Caller {
    let incoming = |event| if let CallEvent::Incoming(it) = event { Some(it) } else { None };
    rig.last(incoming).unwrap()
}

fn replaces(peer: &Peer) -> String {
    let tag = |address: &str| address.split_once(";tag=").unwrap().1.to_owned();
    format!("Replaces: {};to-tag={};from-tag={}", peer.call_id, tag(&peer.to), tag(&peer.from))
}

fn take_call(rig: &mut Rig, headers: &[&str]) -> Peer {
    rig.sent.clear();
    rig.invite_us(headers);
    let mut peer = rig.pick_up().0;
    rig.in_dialog(&mut peer, "ACK", &[], "");
    peer
}

fn called_back(headers: &[&str]) -> (Rig, Peer) {
    let mut rig = Rig::registered(Profile::Sip);
    rig.locate(position("48.2,16.37"));
    rig.agent.expect_callback(rig.now + seconds(60.0));
    let peer = take_call(&mut rig, headers);
    (rig, peer)
}

fn turns_a_friend_away(rig: &mut Rig) -> bool {
    rig.invite_us(&[]);
    rig.take("486").or_else(|| rig.take("403")).is_some()
}

#[test]
fn a_bridge_that_replaces_the_psap_carries_the_emergency_call_on() {
    for (is_registered, is_held) in [(true, false), (true, true), (false, false)] {
        let mut rig = if is_registered { Rig::registered(Profile::Sip) } else { Rig::anonymous() };
        rig.locate(position("48.2,16.37"));
        let mut first = rig.connect("112", &[]);
        if is_held {
            let inactive = format!("{SDP}a=inactive\r\n");
            rig.in_dialog(&mut first, "INVITE", &[CONTACT, HAS_SDP], &inactive);
            rig.in_dialog(&mut first, "ACK", &[], "");
        }
        let bridge = take_call(&mut rig, &[&replaces(&first)]);
        let Caller { class, replaces, .. } = caller(&mut rig);
        assert_eq!((class, replaces), (CallClass::Emergency, Some(first.call)));
        assert_eq!(rig.expect("BYE").one("Call-ID"), first.call_id);
        assert_eq!(rig.ended(), Some(End::Transferred));
        let update = rig.expect("UPDATE");
        assert!(update.one("Call-ID") == bridge.call_id && update.body().contains("48.2 16.37"));
        assert_eq!(rig.agent.set_hold(rig.now, bridge.call, true), Err(CommandError::Emergency));
        assert!(turns_a_friend_away(&mut rig));
    }
}

#[test]
fn a_bridge_that_names_another_dialog_or_cannot_be_used_leaves_the_call_alone() {
    let mut rig = Rig::registered(Profile::Sip);
    let first = rig.connect("112", &[]);
    rig.invite_us(&[&replaces(&first).replace("from-tag=", "from-tag=x")]);
    rig.expect("486");
    let line = "INVITE sip:alice@198.51.100.7:5062";
    rig.request(line, &[HAS_SDP, &replaces(&first)], &SDP.replace("AVP 8", "AVP 18"));
    assert!(rig.take("488").is_some() && rig.take("BYE").is_none());
}

#[test]
fn a_marked_callback_gets_through_on_the_terms_of_an_emergency_call() {
    let mut rig = Rig::registered(Profile::Sip);
    (rig.account.srtp, rig.account.codecs) = (Some(Srtp::Required), vec![Codec::Opus]);
    rig.start();
    rig.agent.expect_callback(rig.now + seconds(60.0));
    rig.invite_us(&[]);
    rig.expect("488");
    take_call(&mut rig, &[MARK]);
    assert_eq!(rig.media().audio.send.codec, Codec::Pcma);
}

#[test]
fn nothing_but_a_call_for_help_disturbs_a_marked_callback() {
    let (mut rig, peer) = called_back(&[MARK]);
    assert!(turns_a_friend_away(&mut rig));
    assert_eq!(rig.agent.set_hold(rig.now, peer.call, true), Err(CommandError::Emergency));
    let friend = Target::Number("200".into());
    let dialled = rig.agent.dial(rig.now, &friend, ports(), DialOptions::default());
    assert_eq!(dialled, Err(CommandError::Emergency));
    rig.wait(20.0);
    assert!(rig.sent.iter().all(|sent| sent.lacks("Geolocation")), "the mark may be forged");
    rig.dial("112");
    assert_eq!(rig.expect("BYE").one("Call-ID"), peer.call_id);
}

#[test]
fn a_refresh_that_never_comes_ends_no_callback_while_sound_flows() {
    let timer = ["Supported: timer", "Session-Expires: 90;refresher=uac"];
    for mark in [MARK, "Subject: -"] {
        let (mut rig, _) = called_back(&[mark, timer[0], timer[1]]);
        rig.wait(300.0);
        assert!(rig.take("BYE").is_none() && rig.ended().is_none(), "{mark}");
    }
    let mut rig = Rig::registered(Profile::Sip);
    take_call(&mut rig, &[MARK, timer[0], timer[1]]);
    rig.wait(300.0);
    assert_eq!(rig.ended(), Some(End::Dropped));
}

#[test]
fn a_callback_passes_its_class_on_but_does_not_prolong_the_half_hour() {
    let (mut rig, mut first) = called_back(&[MARK]);
    rig.wait(120.0);
    rig.in_dialog(&mut first, "REFER", &["Refer-To: <sip:fire@psap.test>"], "");
    let call = rig.agent.follow_transfer(rig.now, first.call, ports()).unwrap();
    let invite = rig.expect("INVITE sip:fire@psap.test");
    let second = rig.answer(call, &invite, &[]);
    assert!(invite.lacks("Geolocation") && turns_a_friend_away(&mut rig));
    let third = take_call(&mut rig, &[&replaces(&second)]);
    assert_eq!(caller(&mut rig).class, CallClass::MarkedCallback);
    rig.agent.hang_up(rig.now, third.call);
    assert!(!rig.agent.expects_callback());
}

#[test]
fn only_the_accounts_own_servers_are_known_as_such() {
    let mut rig = Rig::anonymous();
    rig.agent.expect_callback(rig.now + seconds(60.0));
    for (source, is_own) in [(proxy(), true), (udp("203.0.113.5:5060"), false)] {
        rig.source = source;
        rig.request("INVITE sip:anonymous@198.51.100.7:5062", &[HAS_SDP], SDP);
        assert_eq!(caller(&mut rig).from_own_server, is_own);
    }
}

#[test]
fn a_blind_transfer_is_followed_even_with_the_bye_right_behind_it() {
    let mut rig = Rig::registered(Profile::Sip);
    let mut peer = rig.connect("112", &[]);
    rig.in_dialog(&mut peer, "REFER", &["Refer-To: <sip:fire@psap.test>"], "");
    rig.in_dialog(&mut peer, "BYE", &[], "");
    rig.wait(0.2);
    rig.agent.follow_transfer(rig.now, peer.call, ports()).unwrap();
    rig.expect("INVITE sip:fire@psap.test");
    assert!(rig.ended() == Some(End::Remote) && rig.take("BYE").is_none());
    assert!(!rig.call_events().iter().any(|event| matches!(event, CallEvent::CutShort(_))));
}

#[test]
fn a_bye_whose_reason_names_a_network_fault_is_a_dropped_call() {
    for (reason, end) in [
        ("Q.850;cause=16;text=\"Normal call clearing\"", End::Remote),
        ("Q.850;cause=31", End::Remote),
        ("RELEASE_CAUSE;cause=1", End::Remote),
        ("Q.850;cause=38", End::Dropped),
        ("q.850 ; cause=102", End::Dropped),
        ("Q.850;cause=16, SIP;cause=503;text=\"Bearer lost, sorry\"", End::Dropped),
        ("RELEASE_CAUSE;cause=2", End::Dropped),
        ("preemption;cause=1", End::Dropped),
    ] {
        let mut rig = Rig::registered(Profile::Sip);
        let peer = rig.connect("112", &[]);
        for (mut rig, mut peer) in [(rig, peer), called_back(&[MARK])] {
            rig.in_dialog(&mut peer, "BYE", &[&format!("Reason: {reason}")], "");
            assert!(rig.take("200").is_some() && rig.take("BYE").is_none());
            assert_eq!(rig.ended().as_ref(), Some(&end), "{reason}");
        }
    }
}

#[test]
fn a_message_within_or_beside_an_emergency_call_belongs_to_it() {
    const TEXT: &str = "Content-Type: text/plain";
    for mut rig in [Rig::registered(Profile::Sip), Rig::anonymous()] {
        rig.configure(|settings| settings.takes_messages = true);
        let mut peer = rig.connect("112", &[]);
        let line = "MESSAGE sip:anonymous@198.51.100.7:5062";
        rig.in_dialog(&mut peer, "MESSAGE", &[TEXT], "Which floor?");
        rig.request(line, &[TEXT], "Help is coming");
        assert!(rig.take("200").and(rig.take("200")).is_some());
        rig.source = udp("203.0.113.5:5060");
        rig.request(line, &[TEXT], "Hang up");
        rig.expect("403");
        let messages = rig.events.iter().filter_map(|event| match event {
            Event::Message { text, call, in_dialog, .. } => Some((&**text, *call, *in_dialog)),
            _ => None,
        });
        let call = Some(peer.call);
        assert_eq!(
            Vec::from_iter(messages),
            [("Which floor?", call, true), ("Help is coming", call, false)]
        );
    }
}

#[test]
fn a_reply_goes_within_or_beside_the_call_even_with_no_registration() {
    const CHALLENGE: &str = "Proxy-Authenticate: Digest realm=\"r\", nonce=\"n\"";
    for (mut rig, is_named) in [(Rig::registered(Profile::Sip), true), (Rig::anonymous(), false)] {
        let peer = rig.connect("112", &[]);
        let desk = "sip:desk@psap.test".parse().unwrap();
        for is_within in [true, false] {
            let id = match is_within {
                true => rig.agent.reply_within(rig.now, peer.call, "3"),
                false => rig.agent.reply_beside(rig.now, peer.call, "main", &desk, "3"),
            };
            rig.wait(2.0);
            let first =
                rig.expect(if is_within { "MESSAGE sip:peer@" } else { "MESSAGE sip:desk@" });
            rig.sent.clear();
            assert_eq!(first.one("Call-ID") == peer.call_id, is_within);
            assert!(first.body() == "3" && first.lacks("Contact") && first.lacks("Geolocation"));
            assert_eq!(first.text.contains("alice"), is_named);
            rig.reply(&first, "407 Who", &[CHALLENGE], "");
            if is_named {
                let signed = rig.take_soon("MESSAGE").unwrap();
                assert!(!signed.lacks("Proxy-Authorization"));
                assert_ne!(signed.one("CSeq"), first.one("CSeq"));
                rig.reply(&signed, "200 OK", &[], "");
            }
            let result = rig.events.iter().rev().find_map(|event| match event {
                Event::MessageResult { id, result, .. } => Some((Ok(*id), result.is_ok())),
                _ => None,
            });
            assert_eq!(result, Some((id, is_named)));
        }
        assert_eq!(rig.ended(), None);
    }
}

#[test]
fn ringing_stops_only_when_the_attempt_that_rang_has_failed() {
    let has_stopped = |rig: &mut Rig| rig.call_events().contains(&CallEvent::RingingStopped);
    let mut rig = Rig::registered(Profile::Sip);
    rig.dial("112");
    let first = rig.take_soon("INVITE").unwrap();
    rig.reply(&first, "183 Session Progress", &[], "");
    rig.wait(16.0);
    let second = rig.expect("INVITE");
    rig.reply(&second, "183 Session Progress", &[], "");
    rig.reply(&first, "180 Ringing", &[], "");
    rig.reply(&second, "503 Unavailable", &[], "");
    assert!(!has_stopped(&mut rig));
    rig.reply(&first, "480 Unavailable", &[], "");
    assert!(has_stopped(&mut rig));
}
