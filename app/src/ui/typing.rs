//! What a key does when no field or button has used it.

use iced::Task;

use super::app::{App, lift};
use super::desktop;
use super::event::Event;
use super::keys::{Key, Shortcut};
use super::message::Message;
use super::page::Page;
use super::screen::call::{self, InCall, Panel};
use super::screen::{ended, keypad};
use crate::buttons::Button;
use crate::phone::{Call, Command, Phase};

impl App {
    pub(super) fn press(&mut self, key: Key) -> Task<Message> {
        let message = match key {
            Key::Escape => Some(Event::Back.into()),
            Key::Shortcut(shortcut) => self.shortcut(shortcut),
            Key::Play => self
                .cx
                .settings
                .calls
                .media_keys
                .then(|| Command::Press(Button::AnswerOrEnd).into()),
            Key::Character(character) => return self.type_character(character),
            _ if self.question.is_some() => None,
            Key::Enter => self.main_action(),
            Key::Backspace if self.page == Page::Keypad => Some(keypad::Message::Erase.into()),
            Key::Backspace | Key::Scroll(_) => None,
        };
        message.map_or_else(Task::none, |message| self.update(message))
    }

    fn type_character(&mut self, character: char) -> Task<Message> {
        let is_key = character.is_ascii_digit() || "*#".contains(character);
        let call =
            self.shown_call().filter(|call| call.phase == Phase::Connected || call.is_emergency());
        let Some(call) = call else {
            let on_keypad = self.page == Page::Keypad;
            if !(is_key
                || character == '+'
                || character.is_numeric()
                || on_keypad && self.question.is_none())
            {
                return Task::none();
            }
            self.question = None;
            let before = if on_keypad { self.keypad.number.as_str() } else { "" };
            return self.fill(format!("{before}{character}"));
        };
        let writes = call.has_text()
            && (call.emergency.is_some() || self.in_call.panel == Some(Panel::Text));
        let message = match call.phase {
            _ if self.question.is_some() => return Task::none(),
            Phase::Connected if is_key => call::Message::Key(call.id, character),
            // Someone who cannot speak needs only to start typing, even with a house number.
            _ if writes => {
                let InCall { line, keys, .. } = &self.in_call;
                let first = line.is_empty() && call.transcript.sent.is_empty();
                call::Message::Write(
                    call.id,
                    format!("{}{character}", if first { keys } else { line }),
                )
            }
            // It cannot be sent, and the phone says so.
            _ if call.emergency.is_some() && !is_key => {
                return self.update(Command::SendText(call.id, character.into()).into());
            }
            _ => return Task::none(),
        };
        // The keys show what was sent. In an emergency they would hide the address.
        if call.emergency.is_none() {
            self.in_call.panel.get_or_insert(Panel::Keys);
        }
        self.refocus = self.refocus.wrapping_add(1);
        lift(self.in_call.update(message, &self.cx))
    }

    /// Enter calls or answers, and never hangs up.
    fn main_action(&self) -> Option<Message> {
        match (self.shown_call(), self.page) {
            (Some(call), _) if call.phase == Phase::Incoming => {
                Some(Command::Answer(call.id).into())
            }
            (Some(Call { emergency: Some(emergency), incoming: false, .. }), _) => {
                let mut others = self.cx.state.calls.iter();
                let callback = others.find(|call| call.callback && call.phase == Phase::Incoming);
                let seen =
                    emergency.alternative.as_ref().map(|_| call::Message::AlternativeSeen.into());
                callback.map(|call| Command::Answer(call.id).into()).or(seen)
            }
            (Some(_), _) => self
                .in_call
                .spells_emergency(&self.cx)
                .then(|| Event::Dial(self.in_call.keys.clone()).into()),
            (None, Page::Call) => {
                let call =
                    ended::to_show(&self.cx.state).filter(|call| ended::redials_on_enter(call));
                call.map(|call| ended::redial(call, &self.cx).into())
            }
            (None, Page::Keypad) => Some(keypad::Message::Submit.into()),
            (None, _) => None,
        }
    }

    fn shortcut(&self, shortcut: Shortcut) -> Option<Message> {
        let call = self.cx.state.foremost();
        let ordinary =
            call.filter(|call| call.emergency.is_none() && call.phase == Phase::Connected);
        Some(match shortcut {
            Shortcut::Keypad => Event::Open(Page::Keypad).into(),
            Shortcut::Recents => Event::Open(Page::Recents).into(),
            Shortcut::Messages => Event::Open(Page::Messages).into(),
            Shortcut::Contacts => Event::Open(Page::Contacts).into(),
            Shortcut::Settings => Event::Open(Page::Settings).into(),
            Shortcut::Mute => Command::Mute(call?.id, !call?.muted).into(),
            Shortcut::Hold => Command::Hold(ordinary?.id, !ordinary?.held).into(),
            Shortcut::Text => call::Message::Toggle(ordinary?.id, Panel::Text).into(),
            Shortcut::HangUp if call?.in_conference => Command::EndConference.into(),
            Shortcut::HangUp => Event::HangUp(call?.id).into(),
            Shortcut::Close => desktop::Message::CloseRequested.into(),
            Shortcut::Quit => Event::Quit.into(),
        })
    }
}
