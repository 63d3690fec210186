//! What the user agent and the media engine have to tell.

use std::sync::Arc;

use mayday_media::{EngineEvent, StreamEvent};
use sip_core::net::{self, Flow};
use sip_core::ua::{self, CallEvent, End};

use super::Core;
use crate::dialling::{Intent, Wait};
use crate::effect::Effect;
use mayday_model::memory::Fact;
use mayday_model::phone::state::{Phase, Traced};
use mayday_model::phone::{CallId, Notice};

const MAX_TRACED: usize = 300;

impl Core {
    /// Returns whether anything came of it. A flood of strays then costs no more than reading it.
    pub(super) fn on_sip(&mut self, input: net::Input) -> bool {
        if let net::Input::Received { flow, bytes, .. } = &input {
            self.trace(false, flow, bytes);
        }
        self.agent.handle(self.cx.now.instant, input);
        self.drain_agent() || self.shutting_down || self.configuration.settings.window.tester_panel
    }

    pub(super) fn on_stream_event(&mut self, id: CallId, event: StreamEvent, packets: u64) {
        if let StreamEvent::Candidates(found) = &event
            && let Some(fault) = found.relay_fault
        {
            self.notices.tell(self.cx.now.instant, Notice::Relay(fault));
        }
        self.with_call(id, |call, cx, agent| call.on_stream_event(cx, agent, event, packets));
    }

    pub(super) fn on_engine_event(&mut self, event: EngineEvent) {
        tracing::info!(%event, "sound engine");
        self.devices.on_engine_event(&event);
        let news = match event {
            EngineEvent::DeviceReplaced { role, name } => Notice::DeviceReplaced { role, name },
            EngineEvent::Restarted => Notice::AudioRestarted,
            _ => return,
        };
        self.notices.tell(self.cx.now.instant, news);
    }

    /// Passes on what the user agent has to send and to tell. Returns whether it told anything.
    pub(super) fn drain_agent(&mut self) -> bool {
        let mut changed = false;
        loop {
            self.send_sip();
            let Some(event) = self.agent.poll_event() else { return changed };
            changed = true;
            let cx = &mut self.cx;
            match event {
                ua::Event::Call(id, event) => self.on_call_event(id, event),
                ua::Event::Registration { account, emergency, result, .. } => {
                    self.accounts.on_registration(cx, account, emergency, result)
                }
                ua::Event::Voicemail { account, new, .. } => {
                    self.accounts.on_voicemail(cx, account, new)
                }
                ua::Event::AkaSequence { account, sequence, .. } => {
                    self.remember(Fact::AkaSequence(account, sequence))
                }
                ua::Event::CertificateRejected(rejection) => {
                    let news = self.accounts.on_rejection(rejection);
                    news.into_iter().for_each(|news| self.notices.tell(cx.now.instant, news));
                }
                ua::Event::LoginFailed(login) => {
                    let time = cx.now.wall;
                    self.remember(Fact::FailedLogin(login, time))
                }
                ua::Event::Resolved { uri, flows, .. } => {
                    self.remember(Fact::Addresses(uri, flows))
                }
                ua::Event::Message { account, from, text, call, in_dialog, .. } => {
                    self.on_message(account, from, text, call.map(ua::CallId::number), in_dialog)
                }
                ua::Event::MessageResult { id, result, .. } => {
                    let was_accepted = result.is_ok();
                    let is_told_in_call =
                        self.calls.live_mut().any(|call| call.on_reply_result(id, was_accepted));
                    let news = self.messages.on_result(cx, id, result);
                    self.tell(news.filter(|_| !is_told_in_call));
                }
                ua::Event::Lamp { account, number, lamp, .. } => {
                    self.blf.on_lamp(cx, account, number, lamp)
                }
                _ => {}
            }
        }
    }

    pub(super) fn send_sip(&mut self) {
        while let Some(output) = self.agent.poll_output() {
            if let Some((is_sent, flow, bytes)) = output.message() {
                self.trace(is_sent, &flow, bytes);
            }
            self.cx.ask(Effect::Sip(output));
        }
    }

    fn on_call_event(&mut self, sip: ua::CallId, event: CallEvent) {
        let (id, now) = (sip.number(), self.cx.now);
        match event {
            CallEvent::Incoming(caller) => {
                let account = self.accounts.get(Some(&caller.account)).map(|each| &*each.sip);
                let (replaces, needs_ports) = (caller.replaces, caller.needs_ports);
                let blocked = replaces.is_none() && self.blocks(&caller.account, &caller.from);
                self.calls.on_incoming(&mut self.cx, sip, caller, account, blocked);
                if let Some((call, held)) =
                    self.calls.get(id).zip(self.dialling.reservations.take(id))
                {
                    (call.reserved, call.ports) = Some(held).unzip();
                }
                if blocked {
                    self.agent.hang_up(now.instant, sip);
                } else if replaces.is_some() {
                    self.begin_on(id, Intent::Answer(id));
                } else if needs_ports {
                    self.begin_on(id, Intent::Ring(id));
                }
            }
            CallEvent::Reserving { account, .. } => {
                self.dialling.reservations.expect(id);
                let account = self.accounts.get(Some(&account));
                self.dialling.begin(&mut self.cx, account, Wait::Reserve(sip), true);
            }
            CallEvent::Identity(party) => {
                if let Some(call) = self.calls.get(id) {
                    let account = self.accounts.get(Some(&call.shown.account));
                    call.on_identity(
                        &mut self.cx,
                        party,
                        account.and_then(|it| it.sip.user.as_ref()),
                    );
                }
            }
            CallEvent::TransferRequested(uri) => {
                self.begin_on(id, Intent::FollowTransfer(id, uri.to_string()))
            }
            CallEvent::ChangeRefused(failure) => {
                self.with_call(id, |call, _, _| call.shown.transferring = false);
                self.notices.tell(now.instant, Notice::ChangeRefused(failure))
            }
            CallEvent::Ended(end) => self.on_ended(id, end),
            event => {
                let became_emergency = matches!(event, CallEvent::BecameEmergency(_));
                if let CallEvent::CutShort(uri) = &event {
                    self.remember(Fact::CutShort(uri.clone(), now.wall));
                }
                let dialler = self.configuration.settings.emergency.dialler.as_deref();
                self.calls.on_event(&mut self.cx, id, event, dialler);
                if became_emergency {
                    self.note_if_vital(id);
                }
            }
        }
    }

    fn on_ended(&mut self, id: CallId, end: End) {
        if let Some((request_id, _)) = self.dialling.reservations.take(id) {
            self.cx.ask(Effect::UsePorts(request_id, None));
        }
        self.end_recording(id);
        let placed = self.calls.get(id).is_some_and(|call| call.shown.phase != Phase::Incoming);
        for fact in self.calls.on_ended(&mut self.cx, id, end.clone(), &self.state.accounts) {
            self.remember(fact);
        }
        // The other call has the screen, so a failure is told beside it.
        if let (End::Failed(failure), true) = (end, placed && self.calls.live().next().is_some()) {
            self.notices.tell(self.cx.now.instant, Notice::ChangeRefused(failure));
        }
    }

    /// Keeps a message for the tester's panel.
    fn trace(&mut self, sent: bool, flow: &Flow, bytes: &[u8]) {
        if self.configuration.settings.window.tester_panel
            && bytes.first().is_some_and(u8::is_ascii_alphabetic)
        {
            let (time, text) = (self.cx.uptime(), String::from_utf8_lossy(bytes).into_owned());
            let trace = &mut self.state.trace;
            trace.drain(..trace.len().saturating_sub(MAX_TRACED - 1));
            trace.push(Arc::new(Traced { time, sent, peer: flow.to_string(), text }));
        }
    }
}
