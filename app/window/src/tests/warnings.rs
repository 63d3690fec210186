//! What the window says is known, and what it warns of.

use std::time::{Duration, Instant};

use iced::keyboard::key::Named::Enter;
use iced_test::selector::id;
use sip_core::ua::{CallClass, End, Failure};

use super::Rig;
use super::scenes::{call, callback, emergency, noon, nowhere, rough, worst};
use crate::desktop::SMALLEST;
use crate::message::Message;
use crate::page::Page;
use crate::screen::call;
use mayday_model::phone::{Call, Command, Dial, Gap, Media, Phase, Registration};

#[test]
fn ready_says_whether_it_was_ever_tested() {
    let mut rig = Rig::ready();
    assert!(rig.shows("Reachable, never tested"));
    assert!(rig.state(|state| state.readiness.tested = Some(noon())).shows("Tested on 4 Mar 2026"));
    rig.state(|state| state.readiness.gaps = vec![Gap::EmergencyCallFailed(noon())]);
    assert!(!rig.shows("Emergency calls ready"));
}

#[test]
fn an_old_address_is_confirmed_with_one_press() {
    let mut rig = Rig::ready();
    rig.state(|state| state.readiness.gaps = vec![Gap::OldAddress("Office".into())]);
    assert_eq!(rig.click("still-here").commands(), [Command::ConfirmPlace("Office".into())]);
}

#[test]
fn the_most_urgent_warning_stands_above_everything_else_in_the_smallest_window() {
    let mut rig = Rig { size: SMALLEST, ..Rig::ready() };
    let mut screen = worst(&mut rig).screen();
    let warning = "No sound is arriving. If this lasts, call 112 from another phone.";
    let urgent = screen.find(warning).unwrap().bounds();
    let body = screen.find(id("body")).unwrap().bounds();
    assert!(urgent.y + urgent.height <= body.y && body.height > 80.0, "{urgent:?} {body:?}");
}

#[test]
fn a_call_with_no_sound_says_so_and_is_not_called_good() {
    let mut rig = Rig::ready();
    assert!(rig.calls([call(1, Phase::Connected)]).shows("Encrypted · Good quality"));
    rig.calls([Call { audio_lost: true, audio_flows: false, ..call(1, Phase::Connected) }]);
    assert!(!rig.shows("Encrypted · Good quality"));
    assert!(rig.click("keys").shows("No sound is arriving from the other side."));
}

#[test]
fn letters_reach_the_phone_even_where_there_is_no_text_so_that_it_can_say_so() {
    let media = Some(Media { codec: "PCMA", encrypted: false, text: false });
    let voice_only = Call { media, ..emergency(Phase::Connected, |_| ()) };
    let mut rig = Rig::ready();
    assert_eq!(
        rig.calls([voice_only.clone()]).write("h").commands(),
        [Command::SendText(9, "h".into())]
    );
    rig.calls([Call { text_unsent: true, ..voice_only }]);
    assert!(rig.shows("Text cannot be sent on this call. They have not seen what you typed."));
}

#[test]
fn a_callback_is_promised_only_while_the_account_is_registered() {
    let mut rig = Rig::ready();
    assert!(rig.calls([emergency(Phase::Connected, |_| ())]).shows("They can call you back on"));
    rig.state(|state| {
        state.accounts[0].registration = Registration::Failed(Failure::WrongPassword)
    });
    assert!(!rig.shows("They can call you back on"));
    assert!(rig.shows("They cannot call you back: give them a number."));
    rig.ended(emergency(Phase::Ended(End::Remote), |_| ()));
    assert!(!rig.shows("They may call you back. Keep Mayday open."));
}

#[test]
fn a_wide_circle_is_not_shown_as_a_location_that_was_sent() {
    let mut rig = Rig::ready();
    assert!(!rig.calls([rough()]).shows("Your location was sent"));
    assert!(rig.shows("Your location is too rough: say where you are"));
}

#[test]
fn with_no_confirmed_place_one_press_chooses_a_stored_one() {
    let mut rig = Rig { size: SMALLEST, ..Rig::ready() };
    assert_eq!(
        nowhere(&mut rig).click("at-Office").commands(),
        [Command::ConfirmPlace("Office".into())]
    );
}

#[test]
fn a_callback_has_the_address_text_and_the_question_before_hanging_up() {
    let mut rig = Rig::ready();
    rig.calls([callback(Phase::Incoming)]).press(Enter).calls([callback(Phase::Connected)]);
    assert!(rig.open(Page::Settings).write("h").shows("Your location"));
    assert!(rig.click("hang-up").shows("Hang up the emergency call?"));
    assert_eq!(rig.commands(), [Command::Answer(1), Command::SendText(1, "h".into())]);

    let mut rig = Rig::ready();
    rig.calls([Call {
        incoming: true,
        class: CallClass::PossibleCallback,
        ..call(1, Phase::Connected)
    }]);
    assert!(rig.click("hang-up").shows("Hang up the emergency call?"));
}

#[test]
fn a_callback_can_be_answered_beside_a_dead_emergency_call() {
    let dead = Call { audio_lost: true, ..emergency(Phase::Connected, |_| ()) };
    let mut rig = Rig::ready();
    rig.calls([callback(Phase::Incoming), dead]).click("answer");
    assert_eq!(rig.commands(), [Command::Answer(1)]);
}

#[test]
fn details_has_what_the_server_said_to_each_attempt() {
    let mut rig = Rig::ready();
    rig.calls([emergency(Phase::Calling, |_| ())]).send(call::Message::Details);
    assert!(rig.shows(
        "1. INVITE urn:service:sos · registered · sip:pcscf.example.com · TCP · Geolocation\n\
         → SIP 403 Register for emergency first"
    ));
}

#[test]
fn a_stray_enter_does_not_dial_the_number_of_a_link() {
    let (mut rig, before) = (Rig::ready(), Instant::now());
    let deaf_until = rig.send(Message::Link("112".into())).app.deaf_until.unwrap();
    let second = Duration::from_secs(1);
    assert!((before + second..=Instant::now() + second).contains(&deaf_until));

    rig.app.deaf_until = Some(before + 3600 * second);
    assert_eq!(rig.write("5").press(Enter).commands(), []);
    rig.app.deaf_until = Some(before);
    assert_eq!(rig.press(Enter).commands(), [Command::Dial(Dial::new("112"))]);
}
