//! Carries out the user's commands.

use std::time::Instant;

use mayday_media::Tone;
use sip_core::ua::{self, CommandError};

use super::worker::Worker;
use super::{Call, CallId, Command, KEYS, Notice, Phase};
use crate::store::settings::{self, Dtmf};

impl Worker {
    pub(super) fn on_command(&mut self, command: Command) {
        let now = Instant::now();
        match command {
            Command::Dial(dial) => self.dial_text(dial),
            Command::TestCall(account) => self.test_call(account),
            Command::Answer(call) => self.answer(call),
            Command::HangUp(call) => self.with_call(call, |agent, id| {
                agent.hang_up(now, id);
                Ok(())
            }),
            Command::Hold(call, true) => {
                self.with_call(call, |agent, id| agent.set_hold(now, id, true))
            }
            Command::Hold(call, false) => {
                self.hold_all_but(call);
                self.with_call(call, |agent, id| agent.set_hold(now, id, false));
                if let Some(call) = self.call(call) {
                    call.held = false;
                }
                self.apply_mute(call);
            }
            Command::Mute(call, muted) => {
                if let Some(call) = self.call(call) {
                    call.muted = muted;
                }
                self.apply_mute(call);
            }
            Command::Key(call, key) => self.press_key(call, key),
            Command::Transfer(call, text) => self.transfer(call, &text),
            Command::Join(call, other) => {
                let other = self.ids.get(&other).copied().ok_or(CommandError::NoCall);
                self.with_call(call, |agent, id| agent.transfer_to_call(now, id, other?));
            }
            Command::AddText(call) => self.with_call(call, |agent, id| agent.add_text(now, id)),
            Command::SendText(call, text) => self.send_text(call, &text),
            Command::SettingsChanged => {
                self.ask_keyring_again();
                self.configure();
            }
            Command::Dismiss(notice) => self.state.notices.retain(|each| *each != notice),
            Command::DismissEnded => self.state.ended = None,
            Command::TestSpeaker => self.play_once(Tone::SpeakerTest),
            Command::TestMicrophone(on) => {
                _ = self.with_engine(|engine| engine.set_microphone_test(on))
            }
        }
    }

    pub(super) fn hold_all_but(&mut self, active: CallId) {
        let others = self
            .state
            .calls
            .iter()
            .filter(|call| call.id != active && call.phase == Phase::Connected);
        for other in others.map(|call| call.id).collect::<Vec<_>>() {
            // It is silenced now, without waiting to hear whether its far end agrees.
            if self
                .ids
                .get(&other)
                .is_some_and(|id| self.agent.set_hold(Instant::now(), *id, true).is_ok())
            {
                if let Some(call) = self.call(other) {
                    call.held = true;
                }
                self.apply_mute(other);
            }
        }
    }

    fn press_key(&mut self, call: CallId, key: char) {
        let Some(account) = self.call(call).map(|call| call.account.clone()) else { return };
        match self.stored_account(&account).map(|stored| stored.dtmf) {
            _ if !KEYS.contains(key) => return,
            Some(Dtmf::Info) => {
                self.with_call(call, |agent, id| agent.send_dtmf(Instant::now(), id, key))
            }
            _ => _ = self.with_stream(call, |stream| stream.send_dtmf(key)),
        }
        self.play_once(Tone::Key(key));
    }

    fn transfer(&mut self, call: CallId, text: &str) {
        let account = self.call(call).map(|call| call.account.clone());
        match self.state.classify(text, account.as_deref()) {
            Ok(target) => {
                self.with_call(call, |agent, id| agent.transfer(Instant::now(), id, &target))
            }
            Err(error) => self.notify(Notice::BadTarget(error)),
        }
    }

    fn send_text(&mut self, call: CallId, text: &str) {
        match self.with_stream(call, |stream| stream.send_text(text)) {
            Some(Ok(())) => {
                if let Some(call) = self.call(call) {
                    super::calls::type_into(&mut call.transcript.sent, text);
                }
            }
            Some(Err(error)) => self.notify(Notice::Problem(error.to_string())),
            None => {}
        }
    }

    fn with_call(
        &mut self,
        call: CallId,
        action: impl FnOnce(&mut ua::UserAgent, ua::CallId) -> Result<(), CommandError>,
    ) {
        if let Some(Err(error)) = self.ids.get(&call).map(|id| action(&mut self.agent, *id)) {
            self.notify(Notice::Refused(error));
        }
    }

    pub(super) fn call(&mut self, id: CallId) -> Option<&mut Call> {
        self.state.calls.iter_mut().find(|call| call.id == id)
    }

    pub(super) fn stored_account(&self, name: &str) -> Option<&settings::Account> {
        self.configuration.settings.account(name)
    }
}
