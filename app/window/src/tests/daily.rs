//! What a working day needs: sound, transfers, Recents and Contacts.

use iced::keyboard::key::Named::Enter;
use sip_core::ua::End;

use super::Rig;
use super::scenes::{call, emergency, porter};
use crate::page::Page;
use mayday_model::memory::Volume;
use mayday_model::phone::{Call, Command, Phase};

#[test]
fn any_call_has_a_volume_and_a_choice_of_devices() {
    for call in [call(1, Phase::Connected), emergency(Phase::Connected, |_| ())] {
        let mut rig = Rig::ready();
        rig.calls([call]).click("sound").click("volume-150%").click("speaker-USB headset");
        let louder = Command::SetVolume(Volume { call: 150, ring: 100 });
        assert_eq!(rig.commands(), [louder, Command::SettingsChanged]);
        assert_eq!(rig.phone.store.settings().audio.speaker.as_deref(), Some("USB headset"));
    }
}

#[test]
fn a_transfer_shows_its_progress_and_its_result() {
    let transferring = |phase| Call { transferring: true, ..call(1, phase) };
    let mut rig = Rig::ready();
    assert!(rig.calls([transferring(Phase::Connected)]).shows("Transferring…"));
    assert!(
        rig.ended(transferring(Phase::Ended(End::Transferred))).shows("Transferred: Front desk")
    );
}

#[test]
fn missed_calls_are_counted_until_recents_has_been_looked_at() {
    let mut rig = Rig::ready();
    let recount = |rig: &mut Rig| rig.state(|state| state.history_revision += 1).app.desktop.missed;
    assert_eq!(recount(rig.stocked()), 1);
    assert_eq!(rig.open(Page::Recents).app.desktop.missed, 0);
    assert_eq!(recount(rig.open(Page::Keypad)), 0);
}

#[test]
fn recents_are_filtered_opened_and_deleted() {
    let mut rig = Rig::ready();
    rig.stocked().open(Page::Recents).click("missed-only");
    assert!(rig.shows("Workshop") && !rig.shows("Front desk"));
    assert!(rig.click("details-2").shows("+442079460101"));
    assert!(rig.click("delete").shows("Nothing matches."));
    assert!(rig.click("missed-only").shows("Front desk"));
    rig.click("details-1").click("clear").send(crate::event::Event::Confirmed);
    assert!(rig.shows("Your calls will appear here."));
}

#[test]
fn a_person_with_several_numbers_gives_a_choice_that_dials_nothing() {
    let mut rig = Rig::ready();
    rig.phone.store.database().save_contact(&porter()).unwrap();
    assert!(rig.write("night").press(Enter).shows("mobile"));
    assert_eq!(rig.click("choose-1").app.keypad.number, "+44 7700 900123");
    rig.open(Page::Contacts).click("edit-1").click("favourite").click("save");
    assert!(rig.shows("301 · +44 7700 900123") && rig.commands().is_empty());
}
