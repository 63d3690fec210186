//! Dialling, answering and hanging up.

use std::sync::atomic::Ordering;

use iced::keyboard::key::Named::{Enter, Escape, Tab};
use sip_core::ua::End;

use super::Rig;
use super::scenes::{call, emergency, failed, rerouted};
use crate::event::Event;
use crate::page::{Page, Step};
use mayday_model::phone::{Call, Command, Dial, Phase};

fn dial(number: &str) -> Command {
    Command::Dial(Dial::new(number))
}

#[test]
fn an_emergency_number_is_named_and_dialled_from_any_screen_without_a_question() {
    for page in
        [Page::Keypad, Page::Recents, Page::Settings, Page::Places, Page::FirstRun(Step::Welcome)]
    {
        let mut rig = Rig::ready();
        assert!(rig.open(page).write("112").shows("Emergency services"), "{page:?}");
        assert_eq!(rig.press(Enter).commands(), [dial("112")]);
    }
    assert!(!Rig::ready().write("1125550").shows("Emergency services"));
}

#[test]
fn an_emergency_number_can_be_dialled_during_another_call() {
    let mut rig = Rig::ready();
    rig.calls([call(1, Phase::Connected)]).write("112").press(Enter);
    assert_eq!(
        rig.commands(),
        [Command::Dtmf(1, '1'), Command::Dtmf(1, '1'), Command::Dtmf(1, '2'), dial("112")]
    );
}

#[test]
fn with_no_account_the_user_is_sent_to_another_phone_at_once() {
    assert!(
        Rig::ready()
            .unconfigured()
            .write("112")
            .shows("Mayday has no account. Call 112 from another phone.")
    );
}

#[test]
fn nothing_dials_by_one_touch() {
    let mut rig = Rig::ready();
    rig.send(Event::Fill("112".into())).press(Escape).stocked().open(Page::Recents).click("call-3");
    assert_eq!((rig.app.keypad.number.as_str(), rig.commands()), ("112", vec![]));
    // Redial passes over the emergency call, which is the last one made.
    assert_eq!(rig.press(Escape).press(Enter).app.keypad.number, "+44 20 7946 0958");
}

#[test]
fn enter_answers_unless_an_emergency_number_is_being_typed() {
    let mut rig = Rig::ready();
    assert_eq!(rig.calls([call(1, Phase::Incoming)]).press(Enter).commands(), [Command::Answer(1)]);
    let mut rig = Rig::ready();
    rig.write("11").calls([call(1, Phase::Incoming)]).write("2").press(Enter);
    assert_eq!(rig.commands(), [dial("112")]);
}

#[test]
fn no_single_key_ends_an_emergency_call_and_hanging_up_asks_once() {
    let mut rig = Rig::ready();
    rig.calls([emergency(Phase::Connected, |_| ())])
        .press(Escape)
        .press(Enter)
        .open(Page::Settings);
    assert!(rig.click("hang-up").shows("Hang up the emergency call?"));
    assert!(!rig.press(Enter).shows("Hang up the emergency call?"));
    assert_eq!(rig.click("hang-up").press(Escape).commands(), []);
    rig.click("hang-up").act(|screen| _ = [Tab, Enter].map(|key| screen.tap_key(key)));
    assert_eq!(rig.commands(), [Command::HangUp(9)]);
}

#[test]
fn the_380_dialog_shows_the_reason_beside_the_address_until_it_is_closed() {
    let mut rig = Rig::ready();
    rig.calls([rerouted(Phase::Calling, "Register first")]);
    assert!(
        rig.shows("Register first")
            && rig.shows("Trying another route…")
            && rig.shows("Your location")
    );
    assert!(rig.calls([rerouted(Phase::Connected, "Register first")]).shows("Register first"));
    assert!(!rig.press(Enter).shows("Register first"));
    assert_eq!(rig.commands(), []);
}

#[test]
fn the_caller_is_told_what_was_given_up() {
    let mut rig = Rig::ready();
    rig.calls([emergency(Phase::Connected, |call| {
        call.location_sent = Some(false);
        call.lost_srtp = true;
    })]);
    assert!(rig.shows("Your location was not sent: say it aloud"));
    assert!(rig.shows("To get through, the sound is not encrypted."));
}

#[test]
fn letters_typed_in_an_emergency_call_leave_as_text() {
    let mut rig = Rig::ready();
    rig.calls([emergency(Phase::Connected, |_| ())]).write("h").write("i").press(Enter);
    assert_eq!(rig.commands(), ["h", "i", "\n"].map(|text| Command::SendText(9, text.into())));

    let mut rig = Rig::ready();
    rig.calls([emergency(Phase::Connected, |_| ())]).write("7").write("a");
    assert_eq!(rig.commands(), [Command::Dtmf(9, '7'), Command::SendText(9, "7a".into())]);
}

#[test]
fn one_key_redials_an_emergency_call_that_failed_or_dropped_but_not_one_that_was_finished() {
    for (phase, expected) in [
        (failed(), vec![dial("112")]),
        (Phase::Ended(End::Dropped), vec![dial("112")]),
        (Phase::Ended(End::Remote), vec![]),
    ] {
        let mut rig = Rig::ready();
        rig.calls([emergency(Phase::Calling, |_| ())]).ended(emergency(phase, |_| ()));
        assert_eq!(rig.press(Enter).commands(), expected);
    }
    assert!(Rig::ready().ended(emergency(failed(), |_| ())).shows("Call 112 from another phone."));
}

#[test]
fn calls_are_transferred_swapped_and_joined() {
    let mut rig = Rig::ready();
    rig.calls([call(1, Phase::Connected)]).click("transfer").write("202").press(Enter);
    rig.calls([Call { held: true, ..call(1, Phase::Connected) }, call(2, Phase::Connected)])
        .click("swap")
        .click("join");
    assert_eq!(
        rig.commands(),
        [Command::Transfer(1, "202".into()), Command::Hold(1, false), Command::Join(1, 2)]
    );
}

#[test]
fn quitting_in_a_call_asks_first() {
    assert!(
        Rig::ready()
            .calls([call(1, Phase::Connected)])
            .send(Event::Quit)
            .shows("This ends your call.")
    );
}

#[test]
fn nothing_ticks_when_idle() {
    let mut rig = Rig::ready();
    assert!(rig.calls([call(1, Phase::Connected)]).app.tick().is_some());
    assert_eq!(rig.calls([]).app.tick(), None);
    assert!(rig.open(Page::Audio).app.tick().is_some());
    assert_eq!(rig.press(Escape).app.tick(), None);
    assert_eq!(rig.commands(), [true, false].map(Command::TestMicrophone));
}

#[test]
fn a_panic_in_a_screen_leaves_the_call_its_window() {
    let mut rig = Rig::ready();
    rig.calls([emergency(Phase::Connected, |_| ())]);
    rig.phone.faulty.store(true, Ordering::Relaxed);
    _ = rig.app.guarded_update(Command::Mute(9, true).into());
    let mut screen = iced_test::simulator(rig.app.guarded_view());
    assert!(
        screen.find("Your call goes on. Keep talking.").is_ok() && screen.find("Hang up").is_ok()
    );

    rig.phone.faulty.store(false, Ordering::Relaxed);
    assert!(iced_test::simulator(rig.app.guarded_view()).find("Your location was sent").is_ok());
    assert_eq!(rig.commands(), []);
}
