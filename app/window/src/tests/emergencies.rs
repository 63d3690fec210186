//! The caller who cannot speak, and what follows an emergency call.

use iced::keyboard::key::Named::Enter;
use sip_core::dial::EmergencyNumbers;
use sip_core::ua::{CallClass, End};

use super::Rig;
use super::scenes::{asked_by_message, call, emergency, left_to_dialler};
use crate::event::Event;
use mayday_model::phone::{Call, Command, Dial, Phase};

fn texts(parts: &[&str]) -> Vec<Command> {
    parts.iter().map(|text| Command::SendText(9, (*text).into())).collect()
}

#[test]
fn what_is_typed_while_it_rings_reaches_the_phone_with_its_digits() {
    let mut rig = Rig::ready();
    rig.calls([emergency(Phase::Ringing, |_| ())]).write("3").write("b").press(Enter);
    assert_eq!(rig.commands(), texts(&["3", "b", "\n"]));
}

#[test]
fn in_a_text_conversation_a_digit_is_text_unless_the_keypad_is_open() {
    let mut asked = emergency(Phase::Connected, |_| ());
    let mut rig = Rig::ready();
    assert_eq!(rig.calls([asked.clone()]).write("1").commands(), [Command::Dtmf(9, '1')]);
    asked.transcript.received = "Which floor?".into();
    assert_eq!(rig.calls([asked]).write("3").press(Enter).commands(), texts(&["3", "\n"]));
    assert_eq!(rig.click("keys").write("5").commands(), [Command::Dtmf(9, '5')]);
}

#[test]
fn digits_from_any_keyboard_dial_and_are_dtmf() {
    for digits in ["۱۱۲", "١١٢", "११२", "１１２"] {
        let mut rig = Rig::ready();
        let (first, last) = digits.split_at(digits.len() / 3 * 2);
        // A call that rings meanwhile must not take the Enter.
        rig.write(first).calls([call(1, Phase::Incoming)]).write(last);
        assert!(rig.shows("Emergency services"), "{digits}");
        assert_eq!(rig.press(Enter).commands(), [Command::Dial(Dial::new(digits))]);

        rig.calls([call(2, Phase::Connected)]).write(last).write("＃");
        assert_eq!(rig.commands(), [Command::Dtmf(2, '2'), Command::Dtmf(2, '#')]);
    }
}

#[test]
fn a_message_is_shown_in_an_emergency_call_and_in_a_callback_with_no_mark() {
    let unmarked = Call { class: CallClass::PossibleCallback, ..call(1, Phase::Connected) };
    for mut call in [emergency(Phase::Connected, |_| ()), unmarked] {
        let mut rig = Rig::ready();
        rig.calls([call.clone()]);
        call.transcript.messages = vec![("200".into(), "Which\n112: floor?".into())];
        assert!(rig.calls([call]).shows("200: Which 112: floor?"));
    }
}

#[test]
fn the_screen_names_another_account_while_it_is_tried() {
    let mut trying = emergency(Phase::Calling, |_| ());
    trying.attempts[1].account = "Home".into();
    assert!(Rig::ready().calls([trying]).shows("Trying the account Home…"));
}

#[test]
fn after_a_failed_transfer_enter_calls_again() {
    let mut rig = Rig::ready();
    rig.ended(emergency(Phase::Ended(End::Remote), |call| call.transfer_failed = true));
    assert!(rig.shows("The transfer failed"));
    assert_eq!(rig.press(Enter).commands(), [Command::Dial(Dial::new("112"))]);
}

#[test]
fn quitting_while_a_callback_is_expected_asks_first_and_enter_stays() {
    let question =
        "The emergency services may call you back. That call cannot ring while Mayday is closed.";
    let mut rig = Rig::ready();
    assert!(!rig.send(Event::Quit).shows(question));
    assert!(rig.state(|state| state.expects_callback = true).send(Event::Quit).shows(question));
    assert!(!rig.press(Enter).shows(question));
}

#[test]
fn a_second_place_displaces_the_present_one_only_when_the_user_says_so() {
    for is_here in [false, true] {
        let mut rig = Rig::ready();
        rig.send(Event::EditPlace(None)).fill("place-street", "Mill").fill("place-country", "GB");
        if is_here {
            rig.click("place-here");
        }
        let warning = "Emergency calls from here will give this address instead of Office.";
        assert_eq!(rig.shows(warning), is_here);
        let commands = rig.click("save").commands();
        assert_eq!(commands.contains(&Command::ConfirmPlace("Mill".into())), is_here);
        assert_eq!(rig.phone.store.settings().places.len(), 2);
    }
}

#[test]
fn a_digit_answers_a_message_in_a_call_that_has_no_real_time_text() {
    let unmarked = Call { class: CallClass::PossibleCallback, ..call(9, Phase::Connected) };
    for call in [emergency(Phase::Connected, |_| ()), unmarked] {
        let mut rig = Rig::ready();
        rig.calls([call.clone()]).calls([asked_by_message(call)]);
        assert_eq!(rig.write("3").press(Enter).commands(), texts(&["3", "\n"]));
    }
}

#[test]
fn a_line_that_is_typed_before_there_is_a_way_to_send_it_is_ended_by_enter() {
    let mut voice_only = emergency(Phase::Connected, |_| ());
    voice_only.media.as_mut().unwrap().text = false;
    let mut rig = Rig::ready();
    rig.calls([voice_only]).write("h").write("i").press(Enter);
    assert_eq!(rig.commands(), texts(&["h", "i", "\n"]));
}

#[test]
fn in_japan_a_failing_call_for_an_ambulance_does_not_advise_the_police() {
    let mut rig = Rig::ready();
    rig.state(|state| {
        state.readiness.numbers = EmergencyNumbers::new(Some("JP"), None);
        state.accounts[0].dialling = state.readiness.dialling().into();
    });
    let to_119 = |phase| Call { remote: "119".into(), ..emergency(phase, |call| call.slow = true) };
    rig.calls([to_119(Phase::Calling)]);
    assert!(rig.shows("Still trying. If you can, call 119 from another phone too."));
    rig.ended(to_119(Phase::Ended(End::Dropped)));
    assert!(rig.shows("Press Enter to call again, or call 119 from another phone."));
}

#[test]
fn the_dialler_as_a_last_way_is_named_and_can_be_said_to_have_connected() {
    let mut rig = Rig::ready();
    assert!(rig.calls([left_to_dialler()]).shows("Calling on your other phone…"));
    assert!(!rig.shows("Your call is being rerouted"));
    assert_eq!(rig.click("dialler-connected").commands(), [Command::HangUp(9)]);
}
