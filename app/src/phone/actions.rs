//! Carries out the user's commands.

use std::time::{Duration, Instant};

use mayday_media::{Stream, Tone};
use sip_core::ua::{self, CommandError, DialOptions, Target};

use super::streams::Bound;
use super::worker::{Message, Worker};
use super::{Call, CallId, Command, Dial, Emergency, Event, Notice, Phase, Reach, Tester};
use crate::locate;
use crate::store::settings::{self, Dtmf};
use crate::sync::{detach, lock};

/// How long after the start a short number waits to learn which country it is dialled in.
const COUNTRY_WAIT: Duration = Duration::from_secs(1);
const LONGEST_EMERGENCY_NUMBER: usize = 7;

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

    fn dial_text(&mut self, dial: Dial) {
        match self.state.classify(&dial.text, dial.account.as_deref()) {
            Ok(Target::Number(number))
                if self.early_dial.is_none() && self.may_become_emergency(&number) =>
            {
                self.early_dial = Some(dial);
                let (later, wait) =
                    (self.then(), COUNTRY_WAIT.saturating_sub(self.started.elapsed()));
                detach("country", move || {
                    std::thread::sleep(wait);
                    later(Self::resume_early_dial);
                });
            }
            Ok(target) => self.dial(target, dial),
            Err(error) => self.refuse_dial(Notice::BadTarget(error)),
        }
    }

    pub(super) fn resume_early_dial(&mut self) {
        if let Some(dial) = self.early_dial.take() {
            self.dial_text(dial);
        }
    }

    /// Whether a place or a server that has not been heard yet could name `number`.
    fn may_become_emergency(&self, number: &str) -> bool {
        let locate::Config { places, sources, .. } = self.configuration.location();
        self.started.elapsed() < COUNTRY_WAIT
            && self.state.readiness.location.pending
            && number.len() <= LONGEST_EMERGENCY_NUMBER
            && (!places.is_empty() || sources.held_url.is_some() || sources.lost_url.is_some())
    }

    fn test_call(&mut self, account: Option<String>) {
        let chosen = self
            .state
            .accounts
            .iter()
            .find(|each| account.as_ref().is_none_or(|name| *name == each.name));
        let Some(chosen) = chosen.cloned() else {
            return self.refuse_dial(Notice::Refused(CommandError::NoAccount));
        };
        let number =
            self.stored_account(&chosen.name).and_then(|stored| stored.test_number.clone());
        let target = Target::test(number.as_deref(), &chosen.dialling);
        // Whatever a redial of this text does, it is no more than a test.
        let text = target.service().map(|service| service.urn().to_owned()).unwrap_or_default();
        self.dial(target, Dial { text, account: Some(chosen.name), tester: Tester::default() });
    }

    fn dial(&mut self, mut target: Target, dial: Dial) {
        if self.state.emergency_call().is_some() {
            return self.refuse_dial(Notice::Refused(CommandError::Emergency));
        }
        let named = self
            .state
            .accounts
            .iter()
            .find(|each| dial.account.as_ref().is_none_or(|name| *name == each.name));
        let account = named.map(|account| account.name.clone()).unwrap_or_default();
        // The provider's test number is a test however it is dialled, and carries the location.
        let test_number =
            self.stored_account(&account).and_then(|stored| stored.test_number.clone());
        if let (Some(named), true) =
            (named, test_number.clone().map(Target::Number).as_ref() == Some(&target))
        {
            target = Target::test(test_number.as_deref(), &named.dialling);
        }
        if target.service().is_some() {
            self.locator.refresh();
        }
        self.force(dial.tester.clone());
        self.with_ports(&account.clone(), move |worker, bound| {
            let mut options = DialOptions::default();
            options.account = dial.account;
            options.trial = worker.reach != Reach::Everywhere;
            options.procedure = dial.tester.procedure;
            options.no_fallback = dial.tester.no_fallback;
            match worker.agent.dial(Instant::now(), &target, bound.named, options) {
                Ok(id) => {
                    let mut call =
                        Call::new(id.number(), &account, dial.text.trim(), Phase::Calling);
                    call.emergency = target
                        .service()
                        .map(|service| Emergency::new(service.clone(), worker.location()));
                    worker.hold_all_but(call.id);
                    worker.add_call(id, call);
                    worker.open_stream(id.number(), bound);
                }
                Err(error) => worker.refuse_dial(Notice::Refused(error)),
            }
        });
    }

    /// Sets what a tester forces; the default takes it all back.
    pub(super) fn force(&mut self, tester: Tester) {
        let restyled = self.configuration.tester.style != tester.style;
        self.configuration.tester = tester;
        self.apply_location();
        if restyled {
            self.apply_accounts();
        }
    }

    fn refuse_dial(&mut self, notice: Notice) {
        self.report(None, Event::Failed { reason: notice.to_string(), status: None, advice: None });
        if !self.state.notices.contains(&notice) {
            self.state.notices.push(notice);
        }
    }

    pub(super) fn answer(&mut self, call: CallId) {
        let Some(account) = self
            .call(call)
            .filter(|call| call.phase == Phase::Incoming)
            .map(|call| call.account.clone())
        else {
            return;
        };
        self.with_ports(&account, move |worker, bound| {
            let still_rings = worker.call(call).is_some_and(|call| call.phase == Phase::Incoming);
            if let Some(&id) = worker.ids.get(&call).filter(|_| still_rings) {
                worker.agent.answer(Instant::now(), id, bound.named);
                worker.open_stream(call, bound);
                worker.hold_all_but(call);
            }
        });
    }

    /// Places the call that the far end of `first` has asked for.
    pub(super) fn follow_transfer(&mut self, first: CallId, to: String) {
        let Some(earlier) = self.call(first).cloned() else { return };
        self.with_ports(&earlier.account.clone(), move |worker, bound| {
            let follow = |id| worker.agent.follow_transfer(Instant::now(), id, bound.named).ok();
            let Some(id) = worker.ids.get(&first).copied().and_then(follow) else { return };
            let mut call = Call::new(id.number(), &earlier.account, &to, Phase::Calling);
            if let Some(emergency) = earlier.emergency {
                // A redial must reach the emergency number, and not one desk of the answering point.
                call.remote = earlier.remote;
                call.emergency = Some(Emergency::new(emergency.service, worker.location()));
                call.transcript = earlier.transcript;
            }
            call.muted = earlier.muted;
            worker.report(Some(first), Event::Transfer { to, next_call: call.id });
            worker.add_call(id, call);
            worker.open_stream(id.number(), bound);
        });
    }

    /// Runs `then` with sockets for a call: at once, unless the account has a STUN server to ask.
    fn with_ports(&mut self, account: &str, then: impl FnOnce(&mut Self, Bound) + Send + 'static) {
        let Some(bound) = self.bind_media() else {
            return self
                .refuse_dial(Notice::Problem("there is no free port for the call's audio".into()));
        };
        match self.stored_account(account).and_then(|stored| stored.stun_server.clone()) {
            Some(server) if self.reach != Reach::Lab => {
                let later = self.then();
                detach("stun", move || {
                    let bound = bound.discover(server);
                    later(move |worker: &mut Self| then(worker, bound));
                });
            }
            _ => then(self, bound),
        }
    }

    fn open_stream(&mut self, call: CallId, bound: Bound) {
        // The INVITE leaves before any thought is given to the sound card.
        self.transmit();
        let messages = self.messages.clone();
        let on_event = move |event| _ = messages.send(Message::Stream(call, event));
        if let Some(stream) = self.with_engine(|engine| engine.open(bound.sockets, on_event)) {
            stream.warm_up();
            lock(&self.shared.streams).insert(call, stream);
        }
        self.apply_mute(call);
    }

    fn hold_all_but(&mut self, active: CallId) {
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

    pub(super) fn apply_mute(&mut self, call: CallId) {
        if let Some(silent) = self.call(call).map(|call| call.muted || call.held) {
            self.with_stream(call, |stream| stream.set_muted(silent));
        }
    }

    fn press_key(&mut self, call: CallId, key: char) {
        let Some(account) = self.call(call).map(|call| call.account.clone()) else { return };
        match self.stored_account(&account).map(|stored| stored.dtmf) {
            _ if !"0123456789*#ABCD".contains(key) => return,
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

    pub(super) fn with_stream<T>(
        &self,
        call: CallId,
        action: impl FnOnce(&Stream) -> T,
    ) -> Option<T> {
        lock(&self.shared.streams).get(&call).map(action)
    }

    pub(super) fn call(&mut self, id: CallId) -> Option<&mut Call> {
        self.state.calls.iter_mut().find(|call| call.id == id)
    }

    fn stored_account(&self, name: &str) -> Option<&settings::Account> {
        self.configuration.settings.account(name)
    }
}
