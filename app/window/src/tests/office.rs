//! Conference, recording, messages, BLF, blocking and directories.

use std::sync::Arc;

use iced::keyboard::key::Named::Enter;
use sip_core::ua::Lamp;

use super::Rig;
use super::scenes::{call, emergency};
use crate::desktop;
use crate::event::Event;
use crate::keys::Key;
use crate::page::Page;
use mayday_model::contact::{Contact, Number};
use mayday_model::history::Direction;
use mayday_model::message::{Delivery, TextMessage};
use mayday_model::phone::*;
use mayday_model::settings::Directory;
use mayday_model::storage;
use mayday_platform::secrets::{Kind, Secret};

pub(super) fn members(count: CallId) -> Vec<Call> {
    (1..=count)
        .map(|id| Call { in_conference: true, silenced: id == 2, ..call(id, Phase::Connected) })
        .collect()
}

fn contact(name: &str, number: &str) -> Contact {
    let numbers = vec![Number { number: number.into(), label: String::new() }];
    Contact { name: name.into(), numbers, ..Contact::default() }
}

fn message(token: i64, remote: &str, text: &str, delivery: Delivery) -> TextMessage {
    let direction = match delivery {
        Delivery::Unread | Delivery::Read => Direction::Incoming,
        _ => Direction::Outgoing,
    };
    let (remote, text, time) = (remote.into(), text.into(), jiff::Timestamp::now());
    TextMessage {
        token,
        time,
        direction,
        remote,
        name: None,
        account: None,
        text,
        delivery,
        status: None,
    }
}

impl Rig {
    pub(super) fn with_messages(&mut self) -> &mut Self {
        let messages = [
            ("sip:gate@example.com", "The barrier is stuck again", Delivery::Unread),
            ("+442079460101", "Are you there?", Delivery::Unconfirmed),
            (
                "+442079460100",
                "A parcel has come for you.\nIt needs a signature by noon.",
                Delivery::Read,
            ),
            ("+442079460100", "On my way", Delivery::Accepted),
            ("+442079460100", "Which door?", Delivery::Refused),
        ];
        for (token, (remote, text, delivery)) in (1..).zip(messages) {
            let message =
                TextMessage { status: Some(480), ..message(token, remote, text, delivery) };
            self.phone.store.database().add_message(message).unwrap();
        }
        self.stocked().state(|state| state.messages_revision += 1)
    }

    pub(super) fn with_blf(&mut self) -> &mut Self {
        let lamps = [Lamp::Ringing, Lamp::Busy, Lamp::Free, Lamp::Away, Lamp::Offline];
        let names = ["Accounts", "Front desk", "Loading bay", "Night porter", "Workshop"];
        for ((lamp, name), number) in lamps.into_iter().zip(names).zip(201..) {
            let favourite = Contact { favourite: true, ..contact(name, &number.to_string()) };
            self.phone.store.database().save_contact(&favourite).unwrap();
            let pick_up = (lamp == Lamp::Ringing).then(|| Dial::new("**201"));
            self.state(|state| {
                _ = state.blf.insert(number.to_string(), Presence { lamp, pick_up })
            });
        }
        self.phone
            .store
            .database()
            .replace_directory("Staff", &[contact("Canteen", "310")])
            .unwrap();
        self.open(Page::Contacts)
    }

    pub(super) fn with_directories(&mut self) -> &mut Self {
        let results = [
            ("Staff", Ok(mayday_model::directory::Copied { contacts: 212, incomplete: false })),
            ("Suppliers", Err(mayday_model::directory::Problem::Login)),
        ];
        for (name, result) in results {
            let (url, user) = ("https://dav.example.com/".into(), Some("desk".into()));
            let directory = Directory { name: name.into(), url, user };
            self.phone
                .store
                .update_settings(|settings| settings.directories.push(directory))
                .unwrap();
            let last = Some((super::scenes::noon(), result));
            self.state(|it| {
                it.directories.push(DirectoryState { name: name.into(), reading: false, last })
            });
        }
        self.open(Page::Directories)
    }
}

#[test]
fn calls_are_joined_and_each_member_is_muted_or_removed() {
    let mut rig = Rig::ready();
    rig.calls([Call { held: true, ..call(1, Phase::Connected) }, call(2, Phase::Connected)]);
    rig.click("conference-start").calls(members(3));
    rig.click("silence-1").click("silence-2").click("remove-3").click("hang-up");
    let expected = [
        Command::Conference,
        Command::Silence(1, true),
        Command::Silence(2, false),
        Command::HangUp(3),
        Command::EndConference,
    ];
    assert_eq!(rig.commands(), expected);
    let unmarked_callback =
        Call { class: sip_core::ua::CallClass::PossibleCallback, ..call(2, Phase::Connected) };
    for other in [emergency(Phase::Connected, |_| ()), unmarked_callback] {
        assert!(!rig.calls([call(1, Phase::Connected), other]).shows("Join in a conference"));
    }
}

#[test]
fn a_recording_is_shown_on_every_screen_and_in_the_title() {
    let mut rig = Rig::ready();
    assert!(!rig.calls([call(1, Phase::Connected)]).click("record").shows("Recording"));
    rig.calls([Call { recording: Some(Recording::Starting), ..call(1, Phase::Connected) }]);
    assert!(rig.shows("Recording") && rig.open(Page::Contacts).shows("Recording"));
    assert!(rig.app.title().starts_with("Recording"));
    assert_eq!(
        rig.click("recording-stop").commands(),
        [Command::Record(1, true), Command::Record(1, false)]
    );
}

#[test]
fn a_failed_message_says_why_and_is_sent_again() {
    let mut rig = Rig::ready();
    rig.with_messages().click("messages-read");
    assert!(rig.shows("Not delivered: They cannot be reached"));
    rig.click("conversation-+442079460100");
    assert!(rig.shows("Which door?") && !rig.shows("Are you there?"));
    rig.click("again-5").write("Found it").press(Enter).press(Enter);
    let outgoing = |text: &str| {
        Command::SendMessage(OutgoingMessage {
            to: "+442079460100".into(),
            text: text.into(),
            account: None,
        })
    };
    assert_eq!(rig.commands(), [outgoing("Which door?"), outgoing("Found it")]);
    rig.click("delete").send(Event::Confirmed);
    assert!(rig.shows("No answer: it may not have arrived") && !rig.shows("Front desk"));
}

#[test]
fn a_message_is_announced_and_counts_as_read_only_once_the_user_has_come_back() {
    let mut rig = Rig::ready();
    rig.send(Event::Converse("201".into())).send(desktop::Message::Focused(false));
    let new = rig.phone.store.database().add_message(message(7, "201", "Lunch?", Delivery::Unread));
    rig.state(|state| (state.last_message, state.messages_revision) = (new.ok().map(Arc::new), 1));
    assert_eq!(rig.app.announcer.standing()[0].1, "Message from 201: Lunch?");
    assert!(rig.shows("Lunch?") && rig.app.desktop.unread == 1);
    assert_eq!(rig.send(desktop::Message::Focused(true)).app.desktop.unread, 0);
}

#[test]
fn whoever_writes_to_112_or_types_it_as_a_message_is_offered_the_call() {
    let mut rig = Rig::ready();
    rig.open(Page::Messages).write("112").press(Enter);
    let advice = mayday_model::language::tr!("message-emergency");
    assert!(advice.contains("may reach nobody") && rig.shows(&advice) && rig.commands().is_empty());
    assert_eq!(rig.click("call-instead").commands(), [Command::Dial(Dial::new("112"))]);
    assert!(!rig.open(Page::Messages).write("201").press(Enter).shows(&advice));
    assert_eq!(
        rig.write("112").click("call-instead").commands(),
        [Command::Dial(Dial::new("112"))]
    );
}

#[test]
fn lamps_are_words_and_a_directorys_contact_can_only_be_copied() {
    let mut rig = Rig::ready();
    assert!(rig.with_blf().shows("Busy · 202") && rig.shows("310 · Staff"));
    assert_eq!(rig.click("pick-up-1").commands(), [Command::Dial(Dial::new("**201"))]);
    rig.click("edit-6").click("save");
    let found = rig.phone.store.database().contacts("canteen", storage::Page::ALL).unwrap();
    assert_eq!(found.iter().filter(|it| it.directory.is_none()).count(), 1);
    assert_eq!(found.len(), 2);
}

#[test]
fn numbers_are_blocked_from_recents_and_settings_and_nonsense_is_refused() {
    let mut rig = Rig::ready();
    rig.stocked().open(Page::Recents).click("details-2").click("block").open(Page::CallRules);
    rig.fill("to-block", "0900*").click("block").fill("to-block", "two words").click("block");
    assert_eq!(rig.phone.store.settings().calls.blocked, ["+442079460101", "0900*"]);
    assert!(rig.app.remark.take().unwrap().contains("0900*"));
    assert_eq!(rig.click("unblock-+442079460101").phone.store.settings().calls.blocked, ["0900*"]);
}

#[test]
fn auto_answer_is_in_sight_while_it_is_on_and_the_play_key_does_nothing_until_asked() {
    let mut rig = Rig::ready();
    assert_eq!(rig.send(Key::Play).commands(), []);
    rig.open(Page::CallRules).click("auto-answer-5 s").open(Page::Keypad);
    assert!(rig.shows("Calls are answered by themselves"));
    assert_eq!(rig.click("turn-off").phone.store.settings().calls.auto_answer_seconds, None);
}

#[test]
fn a_directorys_password_does_not_follow_it_to_another_server() {
    let mut rig = Rig::ready();
    rig.open(Page::Directories).click("add-directory").write("dav.example").press(Enter);
    assert_eq!(rig.phone.store.settings().directories, []);
    rig.send(Event::EditDirectory(None))
        .write("https://dav.example")
        .fill("directory-user", "desk");
    rig.fill("password", "sesame").click("directory-save");
    let password = |rig: &Rig| {
        let name = rig.phone.store.settings().directories[0].keyring_name();
        rig.phone.secrets.known(&name, Kind::Password)
    };
    assert_eq!(password(&rig), Some(Secret::new("sesame")));
    assert_eq!(password(rig.fill("directory-address", ".org").click("directory-save")), None);
}
