//! What a key does when no field or button has used it.

use iced::Task;

use crate::app::{App, lift};
use crate::desktop;
use crate::event::Event;
use crate::keys::{Key, Shortcut};
use crate::message::Message;
use crate::page::Page;
use crate::screen::call::{self, InCall, Panel};
use crate::screen::{ended, keypad};
use mayday_model::buttons::Button;
use mayday_model::phone::{Call, Command, Phase, dtmf_key};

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
        let key = dtmf_key(character).filter(|key| !key.is_alphabetic());
        let is_key = key.is_some();
        let call =
            self.shown_call().filter(|call| call.phase == Phase::Connected || call.takes_text());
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
        let InCall { line, keys, panel, .. } = &self.in_call;
        let writes = call.takes_text() && (call.emergency.is_some() || *panel == Some(Panel::Text));
        let converses = call.transcript.has_begun() || !line.is_empty();
        // "3" is the answer to "Which floor?". The keypad still sends DTMF while it is open.
        let is_text = writes && converses && *panel != Some(Panel::Keys);
        let message = match (&call.phase, key) {
            _ if self.question.is_some() => return Task::none(),
            (Phase::Connected, Some(key)) if !is_text => call::Message::Dtmf(call.id, key),
            // Someone who cannot speak needs only to start typing, even with a house number.
            _ if writes => {
                let before = if converses { line } else { keys };
                call::Message::Write(call.id, format!("{before}{character}"))
            }
            // It cannot be sent now. The phone says so and keeps it, and a later field must show it.
            _ if call.emergency.is_some() && !is_key => {
                call::Message::Write(call.id, format!("{line}{character}"))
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
        let is_ringing = self.cx.state.calls.iter().any(|call| call.phase == Phase::Incoming);
        match (self.shown_call(), self.page) {
            (Some(call), _) if call.phase == Phase::Incoming => {
                Some(Command::Answer(call.id).into())
            }
            (Some(call), _)
                if call.emergency.is_some() && !is_ringing && !self.in_call.line.is_empty() =>
            {
                Some(call::Message::EndLine(call.id).into())
            }
            (Some(Call { emergency: Some(emergency), class, .. }), _) if !class.is_callback() => {
                let mut others = self.cx.state.calls.iter();
                let callback =
                    others.find(|call| call.is_marked_callback() && call.phase == Phase::Incoming);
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
