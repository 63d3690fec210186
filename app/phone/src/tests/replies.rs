//! A caller who cannot speak answers a PSAP that writes by MESSAGE.

use super::call_classes::{MARK, NO_MARK, last_sent, request, ring, write};
use super::rig::{LAB, Path, Rig, World};
use mayday_model::phone::*;

/// An emergency call that was answered with no real-time text. The test then plays the far end.
fn voice_only(typed_ahead: &str) -> Rig {
    let mut rig = World::default().start();
    rig.world.path = Path::Down;
    write(rig.command(Command::Dial(Dial::new("112"))), typed_ahead);
    rig.world.path = Path::Rewrites("m=none", "m=text");
    assert!(rig.run(10).call().phase == Phase::Connected && !rig.call().has_text());
    rig.world.path = Path::Down;
    rig
}

fn header<'a>(message: &'a str, name: &str) -> &'a str {
    message.lines().find_map(|line| line.strip_prefix(name)).unwrap()
}

fn ask_within(rig: &mut Rig) -> &mut Rig {
    let ack = last_sent(rig, "ACK");
    let [ours, theirs, call_id] = ["From: ", "To: ", "Call-ID: "].map(|name| header(&ack, name));
    rig.receive(&format!(
        "MESSAGE sip:alice@192.0.2.7 SIP/2.0\r\nVia: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bKm\r\n\
         From: {theirs}\r\nTo: {ours}\r\nCall-ID: {call_id}\r\nCSeq: 50 MESSAGE\r\n\
         Content-Type: text/plain\r\n\r\nWhich floor?"
    ))
}

fn ask_beside(rig: &mut Rig) -> &mut Rig {
    let message = request(rig, "MESSAGE", NO_MARK, "text/plain", "Which floor?");
    rig.receive(&message)
}

/// Answers the last MESSAGE, which must say `text`.
#[track_caller]
fn settle(rig: &mut Rig, text: &str, status: u16) -> String {
    let message = last_sent(rig.run(2), "MESSAGE");
    assert_eq!(message.split_once("\r\n\r\n").unwrap().1, text);
    rig.respond(&message, status);
    message
}

#[test]
fn each_line_goes_within_the_dialog_on_enter_after_those_typed_while_it_rang() {
    let mut rig = voice_only("Fire\n\nTrapped\n");
    assert_eq!(rig.warnings(), [Warning::TextNotSent]);
    assert_eq!(ask_within(&mut rig).warnings(), []);
    settle(&mut rig, "Fire", 200);
    settle(write(&mut rig, "4\u{8}3"), "Trapped", 200);
    assert_eq!(rig.warnings(), []);
    let reply = settle(write(&mut rig, "\n"), "3", 200);
    assert_eq!(header(&reply, "Call-ID: "), header(&last_sent(&rig, "ACK"), "Call-ID: "));
    assert_eq!(rig.call().transcript.sent, "Fire\nTrapped\n3\n");
}

#[test]
fn a_refused_line_is_a_warning_until_the_next_one_goes() {
    let mut rig = voice_only("");
    settle(write(ask_within(&mut rig), "3\n"), "3", 405);
    assert_eq!(write(&mut rig, "Third").warnings(), [Warning::TextNotSent]);
    assert!(rig.call().transcript.sent.is_empty() && rig.state().notices.is_empty());
    settle(write(&mut rig, "\n"), "Third", 202);
    assert_eq!(rig.warnings(), []);
}

#[test]
fn a_stranger_is_answered_by_name_until_the_far_end_writes_and_then_no_more() {
    let mut rig = voice_only("");
    let reply = settle(write(ask_beside(&mut rig), "3\n"), "3", 200);
    assert!(reply.starts_with("MESSAGE sip:5550100@lab.test "));
    assert_eq!(rig.call().transcript.sent, "→ 5550100: 3\n");
    assert!(header(&settle(ask_within(&mut rig), "3", 200), "To: ").contains(";tag="));
    let reply = settle(write(ask_beside(&mut rig), "Hurry\n"), "Hurry", 200);
    assert!(header(&reply, "To: ").contains(";tag="));
}

#[test]
fn a_callback_is_answered_by_message_whether_or_not_it_is_marked() {
    for mark in [MARK, NO_MARK] {
        let mut rig = World::default().start();
        let id = ring(rig.dial("112").run(20).hang_up(), LAB, mark).call().id;
        rig.world.path = Path::Down;
        rig.command(Command::Answer(id));
        settle(write(ask_beside(&mut rig), "3\n"), "3", 200);
        assert_eq!(rig.call().transcript.sent, "3\n");
    }
}
