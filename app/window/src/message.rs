//! Every message of the window, each with the part that it is for.

use std::sync::Arc;

use crate::desktop;
use crate::event::{Event, Outgoing};
use crate::keys::Key;
use crate::screen::{call, contacts, first_run, keypad, messages, recents, settings, tester};
use mayday_model::phone::{Command, State};

macro_rules! messages {
    ($($variant:ident($inner:ty)),+) => {
        #[derive(Debug, Clone)]
        pub(super) enum Message {
            State(Arc<State>),
            /// A link or a second start has raised the window with this number.
            Link(String),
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
    Key(Key),
    Desktop(desktop::Message),
    FirstRun(first_run::Message),
    Keypad(keypad::Message),
    Call(call::Message),
    Recents(recents::Message),
    Conversations(messages::Message),
    Conversation(messages::conversation::Message),
    Contacts(contacts::Message),
    Contact(contacts::editor::Message),
    Import(contacts::import::Message),
    Account(settings::account::Message),
    Audio(settings::audio::Message),
    Place(settings::places::Message),
    Emergency(settings::emergency::Message),
    CallRules(settings::calls::Message),
    Directory(settings::directories::Message),
    General(settings::general::Message),
    Tester(tester::Message)
}

impl From<Command> for Message {
    fn from(command: Command) -> Self {
        Event::Phone(command).into()
    }
}

impl<M: Into<Message>> From<Outgoing<M>> for Message {
    fn from(outgoing: Outgoing<M>) -> Self {
        match outgoing {
            Outgoing::Own(message) => message.into(),
            Outgoing::Event(event) => event.into(),
        }
    }
}
