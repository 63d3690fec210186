//! An emergency call through bridges, transfers, callbacks and crashes, for a caller who types.

use mayday_lab::Command::{HangUp, Transfer};
use mayday_media::{StreamEvent, Tone};
use sip_core::net::Output;
use sip_core::ua::CallClass;

use super::rig::{LAB, Path, Rig, World, account};
use crate::{Effect, Input, StreamEffect};
use mayday_model::history::Outcome;
use mayday_model::phone::*;

const SDP: &str = "v=0\r\nc=IN IP4 192.0.2.1\r\nm=audio 6000 RTP/AVP 8\r\n";
pub(super) const MARK: &str = "Priority: psap-callback";
pub(super) const NO_MARK: &str = "Subject: -";

pub(super) fn request(rig: &Rig, method: &str, header: &str, kind: &str, body: &str) -> String {
    let id = rig.effects.len();
    format!(
        "{method} sip:alice@192.0.2.7 SIP/2.0\r\nVia: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bK{id}\r\n\
         From: <sip:5550100@lab.test>;tag=1\r\nTo: <sip:alice@lab.test>\r\nCall-ID: {id}\r\n\
         CSeq: 1 {method}\r\nContact: <sip:192.0.2.1>\r\n{header}\r\nContent-Type: {kind}\r\n\r\n{body}"
    )
}

pub(super) fn ring<'a>(rig: &'a mut Rig, source: &str, header: &str) -> &'a mut Rig {
    let invite = request(rig, "INVITE", header, "application/sdp", SDP);
    rig.receive_from(source, &invite)
}

/// The last request of this method that the phone sent.
pub(super) fn last_sent(rig: &Rig, method: &str) -> String {
    let mut sent = rig.effects.iter().rev().filter_map(|effect| match effect {
        Effect::Sip(Output::Send { bytes, .. }) => String::from_utf8(bytes.clone()).ok(),
        _ => None,
    });
    sent.find(|text| text.starts_with(method)).unwrap()
}

fn texts_sent(rig: &Rig) -> Vec<&str> {
    let texts = rig.effects.iter().filter_map(|effect| match effect {
        Effect::Stream(_, StreamEffect::Text(text)) => Some(text.as_str()),
        _ => None,
    });
    texts.collect()
}

pub(super) fn write<'a>(rig: &'a mut Rig, text: &str) -> &'a mut Rig {
    rig.command(Command::SendText(rig.call().id, text.into()))
}

#[test]
fn a_bridge_takes_over_without_ringing_and_keeps_the_number_and_the_conversation() {
    let mut rig = World::default().start();
    write(rig.dial("112"), "Fire");
    let (first, ack) = (rig.call().id, last_sent(&rig, "ACK"));
    let header = |name| ack.lines().find_map(|line| line.strip_prefix(name)).unwrap();
    let [ours, theirs] = ["From: ", "To: "].map(|name| header(name).split_once(";tag=").unwrap().1);
    let replaces = format!("Replaces: {};to-tag={ours};from-tag={theirs}", header("Call-ID: "));
    let [call] = &ring(&mut rig, LAB, &replaces).state().calls[..] else { panic!() };
    assert!(call.id != first && call.phase == Phase::Connected && call.is_emergency());
    assert_eq!((&*call.remote, &*call.transcript.sent), ("112", "Fire"));
    assert_eq!(rig.warnings(), []);
    assert!(!rig.effects.contains(&Effect::SetTone(Some(Tone::CallWaiting))));
}

#[test]
fn a_callback_is_answered_by_itself_only_from_the_own_server() {
    for (source, header, phase) in [
        (LAB, MARK, Phase::Connected),
        (LAB, NO_MARK, Phase::Connected),
        ("203.0.113.5:5060", MARK, Phase::Incoming),
    ] {
        let mut world = World::default();
        world.settings.calls.auto_answer_seconds = Some(2);
        let mut rig = world.start();
        rig.dial("112").run(20).hang_up();
        assert_eq!(ring(&mut rig, source, header).run(3).call().phase, phase, "{source} {header}");
    }
}

#[test]
fn only_a_marked_callback_is_answered_by_itself_beside_a_silent_call_and_none_beside_a_redial() {
    for (header, is_silent, class) in [
        (MARK, true, CallClass::MarkedCallback),
        (NO_MARK, true, CallClass::Emergency),
        (MARK, false, CallClass::Emergency),
    ] {
        let mut world = World::default();
        world.settings.calls.auto_answer_seconds = Some(0);
        let mut rig = world.start();
        if is_silent {
            rig.dial("112").stream(StreamEvent::MediaStopped).run(3);
        } else {
            rig.dial("112").hang_up().world.path = Path::Down;
            rig.dial("112");
        }
        assert_eq!(ring(&mut rig, LAB, header).run(3).call().class, class, "{header}");
    }
}

#[test]
fn a_caller_who_is_left_after_a_failed_transfer_is_told_to_call_again() {
    for (pause, is_told) in [(1, true), (60, false)] {
        let mut rig = World::default().start();
        rig.dial("112").run(20).world.path = Path::Refuses(404);
        assert_eq!(rig.call_taker(Transfer).run(5).warnings(), [Warning::TransferStalled]);
        let warnings = rig.run(pause).call_taker(HangUp).warnings();
        assert_eq!(warnings, Vec::from_iter(is_told.then_some(Warning::TransferFailed)));
    }
    // In a blind transfer, the call taker has gone before it fails.
    let mut rig = World::default().start();
    let [via, ours, theirs, call_id] = {
        let ack = last_sent(rig.dial("112"), "ACK");
        ["Via: ", "From: ", "To: ", "Call-ID: "]
            .map(|name| ack.lines().find_map(|line| line.strip_prefix(name)).unwrap().to_owned())
    };
    rig.world.path = Path::Down;
    for (number, method) in [(50, "REFER"), (51, "BYE")] {
        rig.receive(&format!(
            "{method} sip:alice@192.0.2.7 SIP/2.0\r\nVia: {}{number}\r\nFrom: {theirs}\r\nTo: {ours}\r\n\
             Call-ID: {call_id}\r\nCSeq: {number} {method}\r\nRefer-To: <sip:fire@lab.test>\r\n\r\n",
            via.split(';').next().unwrap().to_owned() + ";branch=z9hG4bKt"
        ));
    }
    rig.world.path = Path::Refuses(404);
    assert_eq!(rig.run(100).warnings().first(), Some(&Warning::TransferFailed));
    assert!(rig.said("transfer_failed")[0].contains("Call again, or call 112 from another phone"));
    assert!(rig.said("cut_short").is_empty() && rig.call().remote == "112");
}

#[test]
fn words_typed_before_the_answer_are_sent_on_it_even_after_a_redial() {
    for fails_first in [false, true] {
        let mut rig = World::default().start();
        rig.world.path = Path::Down;
        rig.command(Command::Dial(Dial::new("112")));
        write(write(&mut rig, "Firf"), "\u{8}e\n");
        assert!(texts_sent(&rig).is_empty() && rig.warnings().is_empty());
        if fails_first {
            rig.world.path = Path::Refuses(404);
            assert!(rig.run(200).state().calls.is_empty());
        }
        rig.world.path = Path::Clear;
        if fails_first {
            rig.dial("112");
        }
        assert_eq!(texts_sent(rig.run(20)), ["Fire\n"]);
        assert_eq!(rig.call().transcript.sent, "Fire\n");
    }
}

#[test]
fn typing_in_a_callback_that_has_no_text_offers_it() {
    let mut rig = World::default().start();
    let id = ring(rig.dial("112").run(20).hang_up(), LAB, MARK).call().id;
    rig.world.path = Path::Down;
    rig.command(Command::Answer(id));
    assert_eq!(write(&mut rig, "Here").warnings(), [Warning::TextNotSent]);
    let ok = last_sent(&rig, "SIP/2.0 200");
    let head = ok
        .lines()
        .filter(|line| ["Via", "From", "To:", "Call-ID"].iter().any(|it| line.starts_with(it)));
    let head = Vec::from_iter(head).join("\r\n");
    rig.receive(&format!("ACK sip:alice@192.0.2.7 SIP/2.0\r\n{head}\r\nCSeq: 1 ACK\r\n\r\n"));
    let offer = last_sent(&rig, "INVITE");
    assert!(offer.starts_with("INVITE sip:192.0.2.1 ") && offer.contains("m=text"), "{offer}");
}

#[test]
fn a_message_beside_an_emergency_call_is_shown_in_it_under_its_sender() {
    let mut rig = World::default().start();
    let message = request(rig.dial("112"), "MESSAGE", NO_MARK, "text/plain", "Which floor?");
    let call = rig.receive(&message).call();
    assert_eq!(call.transcript.messages, [("5550100".into(), "Which floor?".into())]);
    let report = rig.reports().find(|report| matches!(report.event, Event::Message { .. }));
    assert_eq!(report.unwrap().call, Some(rig.call().id));
}

#[test]
fn a_key_from_any_keyboard_is_sent_as_dtmf() {
    let mut rig = World::default().start();
    let id = rig.dial("echo").call().id;
    assert!(
        rig.command(Command::Dtmf(id, '۳'))
            .effects
            .contains(&Effect::Stream(id, StreamEffect::Dtmf('3')))
    );
}

#[test]
fn an_emergency_call_is_in_the_history_from_its_start_and_stays_unfinished_after_a_kill() {
    for (is_killed, last) in [(false, Outcome::Answered), (true, Outcome::Unfinished)] {
        let mut rig = World::default().start();
        rig.dial("112");
        if is_killed {
            rig.command(Command::Terminated);
        }
        let saved = rig.tell(Input::ShutDown).effects.iter().filter_map(|effect| match effect {
            Effect::SaveCall(record) => Some(record.outcome),
            _ => None,
        });
        assert_eq!(Vec::from_iter(saved), [Outcome::Unfinished, last]);
    }
    let mut rig = World::default().start();
    assert_eq!(
        rig.tell(Input::CutOff(rig.world.today, "112".into())).run(600).state().notices.len(),
        1
    );
    assert!(rig.said("call_interrupted")[0].contains("112 from another phone"));
    assert_eq!(rig.dial("112").state().notices, []);
}

#[test]
fn a_call_through_another_account_names_it() {
    let mut world = World::default();
    world.settings.accounts = vec![account("Office", "198.51.100.1:5060"), account("Spare", LAB)];
    let mut rig = world.start();
    assert_eq!(rig.dial("112").run(20).warnings(), [Warning::OtherAccount("Spare".into())]);
    assert!(rig.said("other_account")[0].contains("Spare"));
}

#[test]
fn a_crash_late_in_a_long_call_leaves_a_callback_expected() {
    let mut rig = World::default().start();
    rig.dial("112").run(3600);
    assert!(rig.world.start().state().expects_callback);
}

#[test]
fn a_call_stops_ringing_when_the_attempt_that_rang_is_refused() {
    let mut rig = World::default().start();
    rig.world.path = Path::Down;
    let invite = last_sent(rig.command(Command::Dial(Dial::new("112"))), "INVITE");
    assert_eq!(rig.respond(&invite, 180).call().phase, Phase::Ringing);
    let attempts = rig.call().attempts.len();
    rig.respond(&invite, 603);
    assert_eq!((rig.call().attempts.len(), &rig.call().phase), (attempts, &Phase::Calling));
    assert!(!rig.warnings().contains(&Warning::Unanswered));
    let tone = rig.effects.iter().rfind(|effect| matches!(effect, Effect::SetTone(_)));
    assert_eq!(tone, Some(&Effect::SetTone(None)));
}
