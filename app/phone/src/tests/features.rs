//! Conference, recording, messages, BLF, directories and the user's rules, beside emergency calls.

use mayday_media::Tone;
use sip_core::net;

use super::rig::{Path, Rig, World};
use crate::{Effect, Input, StreamEffect};
use mayday_model::directory::{Copied, Problem};
use mayday_model::history::Outcome;
use mayday_model::message::Delivery;
use mayday_model::phone::*;
use mayday_model::settings::{Directory, Settings};

const SDP: &str = "v=0\r\nc=IN IP4 192.0.2.1\r\nm=audio 6000 RTP/AVP 8\r\n";

fn with(change: impl FnOnce(&mut Settings)) -> Rig {
    let mut world = World::default();
    change(&mut world.settings);
    world.start()
}

fn request<'a>(rig: &'a mut Rig, method: &str, from: &str, kind: &str, body: &str) -> &'a mut Rig {
    let id = rig.effects.len();
    rig.receive(&format!(
        "{method} sip:alice@192.0.2.7 SIP/2.0\r\nVia: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bK{id}\r\n\
         From: <sip:{from}>;tag=1\r\nTo: <sip:alice@lab.test>\r\nCall-ID: {id}\r\nCSeq: 1 {method}\r\n\
         Contact: <sip:192.0.2.1>\r\nContent-Type: {kind}\r\n\r\n{body}"
    ))
}

fn ring<'a>(rig: &'a mut Rig, from: &str) -> &'a mut Rig {
    request(rig, "INVITE", from, "application/sdp", SDP)
}

fn count(rig: &Rig, wanted: impl Fn(&Effect) -> bool) -> usize {
    rig.effects.iter().filter(|effect| wanted(effect)).count()
}

/// The calls that the engine mixes, by what it was last told of each.
fn mixed(rig: &Rig) -> Vec<CallId> {
    let is_mixed = |id: &CallId| {
        rig.effects.iter().rev().find_map(|effect| match effect {
            Effect::Stream(call, StreamEffect::Mixing(mixing)) if call == id => {
                Some(mixing.in_conference)
            }
            _ => None,
        }) == Some(true)
    };
    rig.state().calls.iter().map(|call| call.id).filter(is_mixed).collect()
}

fn conference_of(calls: usize) -> Rig {
    let mut rig = World::default().start();
    (0..calls).fold(&mut rig, |rig, _| rig.dial("echo")).command(Command::Conference).run(2);
    rig
}

#[test]
fn a_conference_takes_five_and_waits_on_hold_for_a_sixth_who_is_refused() {
    let mut rig = conference_of(5);
    assert_eq!(mixed(&rig), [1, 2, 3, 4, 5]);
    assert!(
        rig.command(Command::Mute(2, true)).state().calls.iter().all(|it| it.muted && !it.held)
    );
    assert_eq!(mixed(rig.dial("echo").command(Command::Conference).run(2)), [0; 0]);
    assert_eq!(rig.state().notices, [Notice::ConferenceFull]);
    rig.command(Command::HangUp(3)).command(Command::Conference).run(2);
    assert_eq!(mixed(&rig), [1, 2, 4, 5, 6]);
    assert_eq!(mixed(rig.command(Command::Hold(4, true)).run(2)), [0; 0]);
    assert_eq!(mixed(rig.command(Command::Hold(1, false)).run(2)), [1, 2, 4, 5, 6]);
    assert_eq!(rig.command(Command::EndConference).run(1).state().calls, []);
}

#[test]
fn the_last_one_left_is_an_ordinary_call_and_is_heard_again() {
    let mut rig = conference_of(2);
    assert!(rig.command(Command::Silence(2, true)).call().silenced);
    let call = rig.command(Command::HangUp(1)).run(1).call();
    assert!(!call.in_conference && !call.silenced && !call.held);
}

#[test]
fn neither_an_emergency_call_nor_what_may_be_its_callback_joins_a_conference() {
    let mut rig = conference_of(2);
    let id = rig.dial("112").call().id;
    rig.command(Command::Conference)
        .command(Command::Silence(id, true))
        .command(Command::Record(id, true));
    let [call] = &rig.command(Command::EndConference).run(1).state().calls[..] else { panic!() };
    assert!(
        call.is_emergency() && !call.in_conference && !call.silenced && call.recording.is_none()
    );

    rig.run(20).hang_up().dial("echo").dial("echo");
    let unmarked = ring(&mut rig, "5550100@lab.test").call().id;
    rig.command(Command::Answer(unmarked)).command(Command::Conference).run(2);
    assert!(mixed(&rig).len() == 2 && !mixed(&rig).contains(&unmarked));
}

#[test]
fn a_recording_outlasts_the_member_who_carried_it_and_a_failure_is_not_shown_as_recording() {
    let mut rig = conference_of(3);
    let recorded = |rig: &Rig| -> Vec<_> {
        rig.state().calls.iter().filter(|it| it.recording.is_some()).map(|it| it.id).collect()
    };
    rig.command(Command::Record(3, true)).tell(Input::Recording(3, "a.wav".into()));
    assert_eq!(recorded(rig.command(Command::Record(1, true))), [3]);
    assert_eq!(recorded(rig.command(Command::HangUp(3))), [1]);
    assert_eq!(rig.state().notices, [Notice::Recorded("a.wav".into())]);
    assert_eq!(recorded(rig.tell(Input::RecordingFailed(1, "the disk is full".into()))), [0; 0]);
    assert!(rig.said("recording_failed")[0].contains("disk is full"));
}

#[test]
fn callers_are_blocked_in_any_spelling_until_there_has_been_an_emergency() {
    let mut rig = with(|settings| {
        settings.calls.blocked =
            ["020 7946 0000", "0900*", "pest@far.test", "11*"].map(Into::into).into();
        settings.calls.block_anonymous = true;
    });
    let blocked =
        ["+442079460000@lab.test", "09001@lab.test", "pest@far.test", "a@anonymous.invalid"];
    for from in blocked {
        assert_eq!(ring(&mut rig, from).state().calls, [], "{from}");
        assert_eq!(rig.history().last().unwrap().outcome, Outcome::Blocked);
        request(&mut rig, "MESSAGE", from, "text/plain", "buy");
    }
    assert_eq!(
        count(&rig, |it| matches!(it, Effect::SetTone(Some(_)) | Effect::SaveMessage(_))),
        0
    );
    for from in ["+442079460001@lab.test", "10900@lab.test", "pest@near.test", "112@lab.test"] {
        assert_eq!(ring(&mut rig, from).call().phase, Phase::Incoming, "{from}");
        rig.hang_up();
    }
    rig.dial("112").run(20).hang_up();
    for from in blocked {
        assert_eq!(ring(&mut rig, from).call().phase, Phase::Incoming, "{from}");
        rig.hang_up();
    }
}

#[test]
fn only_a_lone_call_is_answered_by_itself_and_only_an_ordinary_one_opens_a_page() {
    assert_eq!(ring(&mut with(|_| ()), "200@lab.test").run(50).call().phase, Phase::Incoming);
    let mut rig = with(|settings| {
        settings.calls.auto_answer_seconds = Some(5);
        settings.calls.open = Some("https://crm.test/{number}".into());
    });
    let done = |rig: &Rig| {
        let tones = count(rig, |it| *it == Effect::PlayOnce(Tone::AutoAnswer));
        (rig.call().phase.clone(), tones, count(rig, |it| matches!(it, Effect::Open(..))))
    };
    assert_eq!(done(ring(&mut rig, "200@lab.test").run(4)), (Phase::Incoming, 0, 0));
    assert_eq!(done(rig.run(1)), (Phase::Connected, 1, 1));
    assert_eq!(done(ring(&mut rig, "201@lab.test").run(10)), (Phase::Incoming, 1, 1));
    rig.dial("112").run(20).hang_up();
    assert_eq!(done(ring(&mut rig, "5550100@lab.test").run(20)), (Phase::Connected, 2, 1));
}

#[test]
fn no_rule_rewrites_a_number_for_help_or_makes_one() {
    let mut rig = with(|settings| {
        let rules = [("", "9"), ("+", "00"), ("+44", "0"), ("5550", ""), ("1", "7")];
        settings.accounts[0].rewrite =
            rules.map(|(prefix, with)| (prefix.into(), with.into())).into();
        settings.accounts[0].emergency_numbers = vec!["18005550199".into()];
        settings.accounts[0].profile = mayday_model::settings::Profile::Sip;
    });
    rig.world.path = Path::Refuses(486);
    for (typed, sent) in [
        ("+44 20 7946 0000", "02079460000"),
        ("+33 1 99 00 12 34", "0033199001234"),
        ("2345678", "92345678"),
        ("116117", "116117"),
        ("5550112", "5550112"),
        ("18005550199", "18005550199"),
        ("112", "112"),
    ] {
        let call = rig.dial(typed).call();
        assert!(
            call.attempts[0].request_uri.starts_with(&format!("sip:{sent}@")),
            "{:?}",
            call.attempts
        );
        assert_eq!(call.remote, typed, "a redial must not be rewritten twice");
        rig.hang_up();
    }
}

#[test]
fn a_message_is_stored_before_its_fate_is_known_and_one_to_112_is_warned_of() {
    let mut rig = World::default().start();
    rig.world.path = Path::Down;
    let message = OutgoingMessage { to: "112".into(), text: "help".into(), account: None };
    rig.command(Command::SendMessage(message));
    assert_eq!(count(&rig, |it| matches!(it, Effect::SaveMessage(it) if it.text == "help")), 1);
    assert!(rig.said("message_to_emergency")[0].contains("may reach nobody"));
    assert_eq!(rig.run(40).state().notices, [Notice::MessageFailed("112".into())]);
    let is_unconfirmed =
        |it: &Effect| matches!(it, Effect::SettleMessage { delivery: Delivery::Unconfirmed, .. });
    assert!(count(&rig, is_unconfirmed) == 1 && rig.state().calls.is_empty());
}

#[test]
fn a_message_to_a_phone_that_is_off_is_not_said_to_be_unanswered() {
    let mut rig = World::default().start();
    let message = OutgoingMessage { to: "bob".into(), text: "Lunch?".into(), account: None };
    rig.command(Command::SendMessage(message));
    let said: Vec<_> = rig.run(2).reports().map(|report| report.event.to_string()).collect();
    assert!(said.iter().any(|it| it.ends_with("refused: They cannot be reached.")), "{said:?}");
}

/// Answers the subscription to a number's calls, and says that it rings.
fn rings_at(rig: &mut Rig, number: &str) {
    let mut sent = rig.effects.iter().filter_map(|effect| match effect {
        Effect::Sip(net::Output::Send { bytes, .. }) => String::from_utf8(bytes.clone()).ok(),
        _ => None,
    });
    let start = format!("SUBSCRIBE sip:{number}@");
    let subscribe = sent.find(|it| it.starts_with(&start) && it.contains("Event: dialog")).unwrap();
    let [via, from, call_id] = ["Via: ", "From: ", "Call-ID: "]
        .map(|name| subscribe.lines().find_map(|line| line.strip_prefix(name)).unwrap());
    let (theirs, rest) =
        ("<sip:a@lab.test>;tag=b", format!("Call-ID: {call_id}\r\nContact: <sip:192.0.2.1>"));
    rig.receive(&format!(
        "SIP/2.0 200 OK\r\nVia: {via}\r\nFrom: {from}\r\nTo: {theirs}\r\n{rest}\r\nCSeq: 1 SUBSCRIBE\r\nExpires: 300\r\n\r\n"
    ));
    rig.receive(&format!(
        "NOTIFY sip:alice@192.0.2.7 SIP/2.0\r\nVia: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bKn{number}\r\n\
         From: {theirs}\r\nTo: {from}\r\n{rest}\r\nCSeq: 1 NOTIFY\r\nEvent: dialog\r\nSubscription-State: active\r\n\r\n\
         <dialog-info><dialog id='1' direction='recipient'><state>early</state></dialog></dialog-info>"
    ));
}

#[test]
fn no_pick_up_is_offered_that_would_dial_an_emergency_number() {
    let mut rig = with(|settings| {
        (settings.accounts[0].busy_lamps, settings.accounts[0].pickup_prefix) =
            (true, Some("1".into()))
    });
    rig.world.path = Path::Down;
    rig.tell(Input::Favourites(vec!["12".into(), "13".into()]));
    let offered = ["12", "13"].map(|number| {
        rings_at(&mut rig, number);
        rig.state().blf[number].pick_up.clone().map(|dial| dial.text)
    });
    assert_eq!(offered, [None, Some("113".into())]);
}

#[test]
fn a_directory_is_read_again_in_time_but_never_with_a_password_that_was_refused() {
    let directory = Directory { name: "Staff".into(), url: "ldap://127.0.0.1/".into(), user: None };
    let mut rig = with(|settings| settings.directories = vec![directory.clone()]);
    let copied = Ok(Copied { contacts: 1, incomplete: false });
    let mut readings_after = |result, hours: u64| {
        rig.tell(Input::DirectoryRead(directory.clone(), result)).save_settings().run(hours * 3600);
        count(&rig, |effect| matches!(effect, Effect::ReadDirectory(_)))
    };
    assert_eq!(readings_after(Err(Problem::Unreachable("down".into())), 1), 2);
    assert_eq!(readings_after(copied, 6), 3);
    assert_eq!(readings_after(Err(Problem::Login), 7), 3);
}

#[test]
fn a_phone_that_uses_none_of_this_asks_for_none_of_it() {
    let mut rig = World::default().start();
    let is_extra = |it: &Effect| matches!(it, Effect::ReadFavourites | Effect::ReadDirectory(_));
    assert_eq!(count(rig.command(Command::ContactsChanged).run(600), is_extra), 0);
}
