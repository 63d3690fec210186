//! What the user asks for, and the calls that start once their ports are bound.

use mayday_media::Tone;
use sip_core::sdp;
use sip_core::ua::{self, CommandError, UserAgent};

use super::Core;
use crate::Purpose;
use crate::dialling::{CallStarter, Intent, Wait};
use crate::effect::{Effect, StreamEffect};
use crate::input::RequestId;
use crate::rules::rewrite;
use mayday_model::memory::Fact;
use mayday_model::phone::report::Event;
use mayday_model::phone::{CallId, Command, Dial, Notice, dtmf_key};
use mayday_model::settings::Dtmf;

impl Core {
    pub(super) fn on_command(&mut self, command: Command) {
        let now = self.cx.now.instant;
        match command {
            Command::Dial(dial) => self.dial(dial),
            Command::TestCall(account) => {
                let account = self.accounts.get(account.as_deref());
                let begun = self.dialling.test_call(&mut self.cx, account, &self.state);
                begun.unwrap_or_else(|notice| self.refuse_call(notice));
            }
            Command::Answer(id) => self.begin_on(id, Intent::Answer(id)),
            Command::HangUp(id) => {
                self.with_call(id, |call, _, agent| agent.hang_up(now, call.sip))
            }
            Command::Hold(id, hold) => self.hold(id, hold),
            Command::Mute(id, muted) => {
                for id in self.calls.together_with(id) {
                    self.with_call(id, |call, _, _| call.shown.muted = muted);
                }
            }
            Command::Conference => {
                let refusal = self.calls.confer(&self.cx, &mut self.agent).err();
                self.tell(refusal);
            }
            Command::Silence(id, on) => self.with_call(id, |call, _, _| call.shown.silenced = on),
            Command::EndConference => {
                for id in self.calls.members() {
                    self.record(id, false);
                    self.on_command(Command::HangUp(id));
                }
            }
            Command::Record(id, on) => self.record(id, on),
            Command::Press(button) => {
                self.state.press(button).into_iter().for_each(|command| self.on_command(command))
            }
            Command::SendMessage(message) => {
                let news = self.messages.send(&mut self.cx, &mut self.agent, &self.state, message);
                self.tell(news);
            }
            Command::ContactsChanged => self.configure_features(),
            Command::ReadDirectory(name) => self.directories.read_now(now, &name),
            Command::Dtmf(id, key) => self.send_dtmf(id, key),
            Command::SendWaitingDtmf(id) => {
                self.calls.get(id).into_iter().for_each(|it| it.post_dial.go_on())
            }
            Command::Transfer(id, text) => self.transfer(id, &text),
            Command::Join(id, other) => {
                let other = self.calls.get(other).map(|call| call.sip).ok_or(CommandError::NoCall);
                self.refer(id, |agent, call| agent.transfer_to_call(now, call, other?));
            }
            Command::AddText(id) => self.change(id, |agent, call| agent.add_text(now, call)),
            Command::SendText(id, text) => self
                .with_call(self.calls.holder_of_text(id), |call, cx, _| call.send_text(cx, text)),
            // The shell answers it with a new configuration.
            Command::SettingsChanged => {}
            Command::Register(account) => {
                self.accounts.register_again(&account);
                self.probes.forget(now);
            }
            Command::ConfirmPlace(name) => self.cx.ask(Effect::ConfirmPlace(name)),
            Command::Dismiss(notice) => self.notices.dismiss(notice),
            Command::DismissEnded => self.calls.forget_last(),
            Command::SetVolume(volume) => self.remember(Fact::Volume(volume)),
            Command::Terminated => self.calls.are_terminated = true,
            Command::TestSpeaker => self.calls.play_once(Tone::SpeakerTest),
            Command::TestMicrophone(on) => {
                self.testing_microphone = on;
                self.cx.ask(Effect::TestMicrophone(on));
            }
        }
    }

    fn hold(&mut self, id: CallId, hold: bool) {
        let now = self.cx.now.instant;
        if !hold {
            self.calls.hold_all_but(&self.cx, &mut self.agent, id);
        }
        for id in self.calls.together_with(id) {
            self.change(id, |agent, call| agent.set_hold(now, call, hold));
            self.with_call(id, |call, _, _| call.shown.held &= hold);
        }
    }

    pub(super) fn dial(&mut self, dial: Dial) {
        let pending = self.is_country_pending();
        let begun = self.dialling.dial(&mut self.cx, &self.accounts, &self.state, dial, pending);
        begun.unwrap_or_else(|notice| self.refuse_call(notice));
    }

    pub(super) fn is_country_pending(&self) -> bool {
        self.location.pending && self.configuration.may_learn_country
    }

    /// Begins a call on the account of another, or answers it.
    pub(super) fn begin_on(&mut self, id: CallId, intent: Intent) {
        if let Some(call) = self.calls.get(id) {
            let account = self.accounts.get(Some(&call.shown.account));
            self.dialling.begin(
                &mut self.cx,
                account,
                Wait::Start(intent),
                call.shown.policy().is_vital,
            );
        }
    }

    pub(super) fn on_ports(
        &mut self,
        mut request_id: RequestId,
        mut ports: Result<sdp::Ports, String>,
    ) {
        let intent = match self.dialling.take(request_id) {
            None => return self.cx.ask(Effect::UsePorts(request_id, None)),
            Some(Wait::Start(intent)) => intent,
            Some(Wait::Reserve(call)) => {
                let Self { cx, agent, dialling, .. } = self;
                return dialling.reservations.on_ports(cx, agent, call, request_id, ports.ok());
            }
        };
        // A call is answered on the ports that it has offered while it rang.
        if let Intent::Answer(id) = intent
            && let Some(call) = self.calls.get(id)
            && let Some((reserved, offered)) = call.reserved.take().zip(call.ports)
        {
            self.cx.ask(Effect::UsePorts(request_id, None));
            (request_id, ports) = (reserved, Ok(offered));
        }
        let (only_rings, named) = (matches!(intent, Intent::Ring(_)), ports.clone().ok());
        if let Intent::Place(_, dial) = &intent
            && self.state.emergency_call().is_none()
        {
            self.force(dial.tester.clone());
        }
        let Self { cx, agent, calls, accounts, start, .. } = self;
        let started = CallStarter {
            cx,
            agent,
            calls,
            accounts,
            trial: start.trial,
            has_window: start.purpose == Purpose::Window,
        }
        .start(intent, ports);
        let call = started.unwrap_or_else(|notice| {
            self.refuse_call(notice);
            None
        });
        if let Some(call) = call.and_then(|id| self.calls.get(id)) {
            call.ports = named;
            if only_rings {
                // A stream would open the microphone.
                call.reserved = Some(request_id);
                return;
            }
            self.notices.forget_news();
        }
        // The INVITE leaves before any thought is given to the sound card.
        self.send_sip();
        self.cx.ask(Effect::UsePorts(request_id, call));
        if let Some(id) = call {
            self.note_if_vital(id);
        }
    }

    /// No call came of a command. The report of that is the last word on it.
    fn refuse_call(&mut self, notice: Notice) {
        let reason = notice.to_string();
        self.notices.tell(self.cx.now.instant, notice);
        self.derive_state();
        self.cx.report(None, Event::Failed { reason, status: None, phrase: None, advice: None });
    }

    pub(super) fn send_dtmf(&mut self, id: CallId, key: char) {
        let Some((call, key)) = self.calls.get(id).zip(dtmf_key(key)) else { return };
        let now = self.cx.now.instant;
        match self.accounts.get(Some(&call.shown.account)).map(|account| account.stored.dtmf) {
            Some(Dtmf::Info) => self.change(id, |agent, call| agent.send_dtmf(now, call, key)),
            _ => call.ask_stream(&mut self.cx, StreamEffect::Dtmf(key)),
        }
        self.calls.play_once(Tone::Key(key));
    }

    fn transfer(&mut self, id: CallId, text: &str) {
        let now = self.cx.now.instant;
        let account = self.calls.get(id).map(|call| call.shown.account.as_str());
        let rewritten = |target| match self.accounts.get(account) {
            Some(account) => rewrite(target, account),
            None => target,
        };
        match self.state.classify(text, account).map(rewritten) {
            Ok(target) => self.refer(id, |agent, call| agent.transfer(now, call, &target)),
            Err(error) => self.notices.tell(now, Notice::BadTarget(error)),
        }
    }

    /// Asks the user agent to change a call, and tells the user if it will not.
    fn change(
        &mut self,
        id: CallId,
        change: impl FnOnce(&mut UserAgent, ua::CallId) -> Result<(), CommandError>,
    ) {
        if let Some(Err(error)) = self.calls.get(id).map(|call| change(&mut self.agent, call.sip)) {
            self.notices.tell(self.cx.now.instant, Notice::Refused(error));
        }
    }

    /// The same for a transfer, which is shown until its result is known.
    fn refer(
        &mut self,
        id: CallId,
        refer: impl FnOnce(&mut UserAgent, ua::CallId) -> Result<(), CommandError>,
    ) {
        let mut begun = false;
        self.change(id, |agent, call| refer(agent, call).map(|()| begun = true));
        self.with_call(id, |call, _, _| call.shown.transferring |= begun);
    }
}
