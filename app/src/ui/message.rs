//! What the window's parts say to each other.

use std::sync::Arc;

use super::desktop;
use super::dialog::Question;
use super::keys::Key;
use super::screen::first_run::Step;
use super::screen::{call, contacts, first_run, keypad, recents, settings, tester};
use crate::phone::{CallId, Command, State};
use crate::store::Contact;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Page {
    FirstRun(Step),
    Keypad,
    /// The foremost call, or how the last one ended.
    Call,
    Recents,
    Contacts,
    Contact,
    Import,
    Settings,
    Account,
    Audio,
    Places,
    Place,
    Emergency,
    General,
    Shortcuts,
    Tester,
}

impl Page {
    /// Where Back leads.
    pub(super) fn parent(self) -> Self {
        match self {
            Self::FirstRun(step) => Self::FirstRun(step.previous()),
            Self::Keypad | Self::Call | Self::Recents | Self::Contacts | Self::Settings => {
                Self::Keypad
            }
            Self::Contact | Self::Import => Self::Contacts,
            Self::Place => Self::Places,
            _ => Self::Settings,
        }
    }
}

/// What a screen asks of the window as a whole.
#[derive(Debug, Clone)]
pub(super) enum Event {
    Phone(Command),
    Open(Page),
    Back,
    /// Puts this in the number field. It never dials.
    Fill(String),
    Dial(String),
    /// Asks first, if it is an emergency call.
    HangUp(CallId),
    ChooseTransfer(CallId),
    Transfer(CallId, String),
    /// With no name, a new one.
    EditAccount(Option<String>),
    EditPlace(Option<String>),
    EditContact(Contact),
    NextAccount,
    Ask(Question),
    /// Shows a remark until it is closed, or closes it.
    Say(Option<String>),
    Minimise,
    Quit,
}

macro_rules! messages {
    ($($variant:ident($inner:ty)),+) => {
        #[derive(Debug, Clone)]
        pub(super) enum Message {
            State(Arc<State>),
            Key(Key),
            /// The settings have changed, and were saved or not.
            Saved(Result<(), String>),
            /// The open question was answered with yes.
            Confirmed,
            /// Time to redraw clocks and meters.
            Tick,
            $($variant($inner)),+
        }

        $(impl From<$inner> for Message {
            fn from(message: $inner) -> Self {
                Self::$variant(message)
            }
        })+
    };
}

messages! {
    Event(Event),
    Desktop(desktop::Message),
    FirstRun(first_run::Message),
    Keypad(keypad::Message),
    Call(call::Message),
    Recents(recents::Message),
    Contacts(contacts::Message),
    Contact(contacts::editor::Message),
    Import(contacts::import::Message),
    Preference(settings::Preference),
    Account(settings::account::Message),
    Audio(settings::audio::Message),
    Place(settings::places::Message),
    Emergency(settings::emergency::Message),
    General(settings::general::Message),
    Tester(tester::Message)
}

impl From<Command> for Message {
    fn from(command: Command) -> Self {
        Event::Phone(command).into()
    }
}
