//! Follows each call: keeps its state for the window and sets its media.

use std::process::Stdio;
use std::time::Instant;

use mayday_media::Tone;
use sip_core::dial::is_dial_string;
use sip_core::message::Uri;
use sip_core::sdp::Agreement;
use sip_core::ua::{self, CallEvent, Caller, Connected, End};

use super::report::{ended_by, tenths};
use super::worker::Worker;
use super::{Alternative, Attempt, Call, CallId, Emergency, Event, Media, Notice, Phase, Tester};
use crate::sync::{detach, lock};

/// Of each side's text, this many bytes at most are kept for the window.
const MAX_TRANSCRIPT: usize = 32 * 1024;

impl Worker {
    pub(super) fn add_call(&mut self, id: ua::CallId, call: Call) {
        let (number, remote, then) = (call.id, call.remote.clone(), self.then());
        if call.is_emergency() {
            self.note_emergency_call();
        } else if self.keeps_records() {
            self.store.in_background(move |store| {
                let Ok(Some(name)) = store.database().name_of(&remote) else { return };
                then(move |worker: &mut Self| {
                    if let Some(call) = worker.call(number) {
                        call.name = Some(name);
                    }
                });
            });
        }
        if !call.incoming {
            self.state.ended = None;
        }
        self.state.notices.retain(|notice| matches!(notice, Notice::Audio(_) | Notice::Problem(_)));
        self.ids.insert(number, id);
        self.state.calls.push(call);
    }

    pub(super) fn on_call_event(&mut self, id: ua::CallId, event: CallEvent) {
        let call = id.number();
        let location = self.location();
        match event {
            CallEvent::Incoming(caller) => self.on_incoming(id, caller),
            CallEvent::Attempt(attempt) => self.on_attempt(call, attempt),
            CallEvent::AlternativeService(body) => {
                let alternative = Alternative { reason: body.reason.clone(), action: body.action };
                self.with_emergency(call, |emergency| emergency.alternative = Some(alternative));
                self.report(
                    Some(call),
                    Event::AlternativeService {
                        reason: body.reason,
                        action: body.action.map(|each| each.name()),
                    },
                );
            }
            CallEvent::BecameEmergency(service) => {
                self.report(Some(call), Event::Emergency { service: service.urn().to_owned() });
                if let Some(call) = self.call(call) {
                    call.emergency = Some(Emergency::new(service, location));
                }
                self.note_emergency_call();
            }
            CallEvent::UseDialler(number) => self.run_dialler(id, number),
            CallEvent::Slow => self.on_slow(call),
            CallEvent::Ringing => {
                if let Some(call) = self.call(call) {
                    call.phase = Phase::Ringing;
                }
                self.with_emergency(call, |emergency| emergency.slow = false);
                self.report(Some(call), Event::Ringing);
            }
            CallEvent::Media(agreement) => self.on_media(call, &agreement),
            CallEvent::Connected(connected) => self.on_connected(call, *connected),
            CallEvent::Location { delivered } => {
                self.with_emergency(call, |emergency| emergency.location_sent = Some(delivered));
                self.report(Some(call), Event::Location { sent: delivered });
            }
            CallEvent::Hold { local, remote } => {
                if let Some(call) = self.call(call) {
                    call.held = local;
                    call.held_by_remote = remote;
                }
                self.apply_mute(call);
                self.report(Some(call), Event::Hold { local, remote });
            }
            CallEvent::ChangeRefused(failure) => self.notify(Notice::ChangeRefused(failure)),
            CallEvent::Dtmf(key) => self.report(Some(call), Event::Dtmf { key }),
            CallEvent::TransferRequested(uri) => self.follow_transfer(call, uri.to_string()),
            CallEvent::Ended(end) => self.on_ended(call, end),
            _ => {}
        }
    }

    fn on_incoming(&mut self, id: ua::CallId, caller: Caller) {
        let account = self.state.accounts.iter().find(|account| account.name == caller.account);
        let from =
            dialable(&caller.from.uri, account.and_then(|account| account.dialling.user.as_ref()));
        let mut call = Call::new(id.number(), &caller.account, &from, Phase::Incoming);
        call.name = caller.from.name.clone();
        call.callback = caller.callback;
        self.add_call(id, call);
        let replaces = caller.replaces.is_some();
        self.report(
            Some(id.number()),
            Event::Incoming { from, name: caller.from.name, callback: caller.callback, replaces },
        );
        if replaces {
            self.answer(id.number());
        }
    }

    fn on_attempt(&mut self, call: CallId, attempt: ua::Attempt) {
        let ua::Attempt { account, uri, procedure, proxy, flow, location, .. } = attempt;
        let (request_uri, proxy, transport) = (uri.to_string(), proxy.to_string(), flow.transport);
        if let Some(call) = self.call(call) {
            call.phase = Phase::Calling;
            call.attempts.push(Attempt {
                request_uri: request_uri.clone(),
                procedure,
                proxy: proxy.clone(),
                transport,
                location,
            });
        }
        self.with_emergency(call, |emergency| emergency.dialler_running = false);
        let (procedure, transport) = (procedure.name(), transport.name());
        self.report(
            Some(call),
            Event::Attempt { account, request_uri, procedure, proxy, transport, location },
        );
    }

    fn on_slow(&mut self, call: CallId) {
        self.with_emergency(call, |emergency| emergency.slow = true);
        if self.call(call).is_some_and(|call| call.is_emergency()) {
            let message = format!(
                "Still trying. If you can, call {} from another phone.",
                self.state.readiness.numbers.general_number()
            );
            self.report(Some(call), Event::Warning { message });
        }
    }

    fn on_media(&mut self, call: CallId, agreement: &Agreement) {
        let Some(shown) = self.call(call) else { return };
        let encrypted = agreement.audio.keys.is_some()
            && agreement.text.as_ref().is_none_or(|text| text.keys.is_some());
        shown.media = Some(Media {
            codec: agreement.audio.send.codec.name(),
            encrypted,
            text: agreement.text.is_some(),
        });
        let config =
            mayday_media::stream_config(agreement, shown.emergency.is_some() || shown.callback);
        match config.and_then(|config| self.with_stream(call, |stream| stream.configure(&config))) {
            Some(Ok(())) => {}
            Some(Err(error)) => {
                self.notify(Notice::Problem(format!("The call has no sound: {error}")))
            }
            None => self
                .notify(Notice::Problem("The call has no sound: its format cannot be used".into())),
        }
        if self.unannounced.remove(&call) {
            self.announce(call);
        }
    }

    fn on_connected(&mut self, call: CallId, connected: Connected) {
        let Some(shown) = self.call(call) else { return };
        shown.phase = Phase::Connected;
        shown.connected = Some(Instant::now());
        if let Some(attempt) = connected.attempt {
            shown.account = attempt.account;
        }
        self.state.ended = None;
        self.with_emergency(call, |emergency| {
            emergency.callback_number = connected.callback.as_ref().map(|uri| dialable(uri, None));
            emergency.lost_tls = connected.lost_tls;
            emergency.lost_srtp = connected.lost_srtp;
            emergency.slow = false;
            emergency.test_report.clone_from(&connected.report);
        });
        self.announce(call);
        if connected.lost_tls {
            self.report(Some(call), Event::Downgraded { without: "tls" });
        }
        if connected.lost_srtp {
            self.report(Some(call), Event::Downgraded { without: "srtp" });
        }
        if let Some(received) = connected.report {
            self.report(Some(call), Event::TestResult { received });
        }
    }

    /// Reports `connected`, as soon as there is a codec to name: an answer may come in the ACK.
    fn announce(&mut self, call: CallId) {
        match self.call(call).and_then(|call| call.media) {
            Some(Media { codec, encrypted, text }) => {
                self.report(
                    Some(call),
                    Event::Connected { codec: codec.to_ascii_lowercase(), encrypted, text },
                );
            }
            None => _ = self.unannounced.insert(call),
        }
    }

    fn on_ended(&mut self, id: CallId, end: End) {
        self.ids.remove(&id);
        self.unannounced.remove(&id);
        let stats =
            lock(&self.shared.streams).remove(&id).map(|stream| stream.close()).unwrap_or_default();
        let Some(index) = self.state.calls.iter().position(|call| call.id == id) else { return };
        let mut call = self.state.calls.remove(index);
        let seconds = call.connected.map_or(0.0, |since| tenths(since.elapsed().as_secs_f64()));
        let event = match &end {
            End::Failed(failure) => {
                let number = self.state.readiness.numbers.general_number();
                // After a failed transfer the call taker is still on the line.
                let alone = call.is_emergency() && self.state.emergency_call().is_none();
                let advice = alone.then(|| {
                    format!("This call did not go through. Call {number} from another phone.")
                });
                Event::Failed { reason: failure.to_string(), status: failure.status(), advice }
            }
            _ => Event::Ended { by: ended_by(&end), seconds, figures: (&stats).into() },
        };
        self.report(Some(id), event);
        self.record(&call, &end, seconds);
        if call.is_emergency() {
            self.note_emergency_call();
        }
        if !self.state.calls.is_empty() {
            // The other call has the screen, so a failure is told beside it.
            if let End::Failed(failure) = end {
                self.notify(Notice::ChangeRefused(failure));
            }
            return;
        }
        self.force(Tester::default());
        if matches!(end, End::Failed(_) | End::Dropped) {
            self.play_once(Tone::Busy);
        }
        if !call.incoming || call.connected.is_some() {
            call.phase = Phase::Ended(end);
            self.state.ended = Some(call);
        }
    }

    fn run_dialler(&mut self, id: ua::CallId, number: String) {
        let (program, then) = (self.configuration.settings.emergency.dialler.clone(), self.then());
        self.with_emergency(id.number(), |emergency| emergency.dialler_running = true);
        self.report(Some(id.number()), Event::Dialler { number: number.clone() });
        detach("dialler", move || {
            let mut command = std::process::Command::new(program.unwrap_or_default());
            // Its output must not get among the JSON lines.
            let cause =
                match command.arg(number).stdin(Stdio::null()).stdout(Stdio::null()).status() {
                    Ok(status) if status.success() => return,
                    Ok(status) => status.to_string(),
                    Err(error) => error.to_string(),
                };
            then(move |worker: &mut Self| {
                worker.notify(Notice::Problem(format!("The dialler failed: {cause}")));
                worker.agent.dialler_failed(Instant::now(), id);
            });
        });
    }

    fn with_emergency(&mut self, call: CallId, change: impl FnOnce(&mut Emergency)) {
        if let Some(emergency) = self.call(call).and_then(|call| call.emergency.as_mut()) {
            change(emergency);
        }
    }
}

/// The shortest text that calls `uri`: its number, if that means the same in the domain of `own`.
pub(super) fn dialable(uri: &Uri, own: Option<&Uri>) -> String {
    let in_own_domain =
        own.is_none_or(|own| own.host().eq_ignore_ascii_case(uri.host()) || uri.ip().is_some());
    match uri.number().filter(|number| is_dial_string(number)) {
        Some(number) if !uri.is_sip() || in_own_domain || number.starts_with('+') => number,
        _ => uri.bare().to_string(),
    }
}

/// Adds real-time text to a transcript, in which U+0008 erases a character.
pub(super) fn type_into(transcript: &mut String, text: &str) {
    for character in text.chars() {
        match character {
            '\u{8}' => _ = transcript.pop(),
            _ => transcript.push(character),
        }
    }
    transcript
        .drain(..transcript.ceil_char_boundary(transcript.len().saturating_sub(MAX_TRANSCRIPT)));
}
