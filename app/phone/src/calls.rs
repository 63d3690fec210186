//! Every call of the phone, and what the user agent says of them.

use std::collections::BTreeMap;
use std::path::Path;

use mayday_media::{Stats, Tone};
use sip_core::dial::Service;
use sip_core::ua::{self, CallClass, CallEvent, Caller, End, UserAgent};

use crate::account_config::route_name;
use crate::call::{Call, CurrentLocation, is_refusal};
use crate::context::Context;
use crate::effect::{Effect, StreamEffect};
use mayday_model::memory::{Check, Fact};
use mayday_model::phone::report::{Event, ended_by, phrase, tenths};
use mayday_model::phone::state::{self, Alternative, Emergency, Phase, State};
use mayday_model::phone::wording::Audience;
use mayday_model::phone::{CallId, Warning, dialable};

#[derive(Default)]
pub(super) struct Calls {
    /// An ended call stays until that is reported, and for as long as it is the last one.
    map: BTreeMap<CallId, Call>,
    /// The last call that the user took part in.
    last: Option<CallId>,
    tone: Option<Tone>,
    /// A tone that ends by itself, and waits for the one that repeats to be settled.
    once: Option<Tone>,
    pub(super) location: CurrentLocation,
    /// The system is ending the program.
    pub(super) are_terminated: bool,
}

impl Calls {
    pub(super) fn add(&mut self, cx: &mut Context, call: Call) {
        let shown = &call.shown;
        if !shown.is_emergency() {
            cx.ask(Effect::LookUpName(shown.id, shown.remote.clone()));
        }
        if !shown.incoming {
            self.last = None;
        }
        self.map.insert(shown.id, call);
    }

    /// A call that has not ended.
    pub(super) fn get(&mut self, id: CallId) -> Option<&mut Call> {
        self.map.get_mut(&id).filter(|call| call.is_live())
    }

    /// The calls that have not ended, oldest first.
    pub(super) fn live(&self) -> impl Iterator<Item = &Call> {
        self.map.values().filter(|call| call.is_live())
    }

    pub(super) fn live_mut(&mut self) -> impl Iterator<Item = &mut Call> {
        self.map.values_mut().filter(|call| call.is_live())
    }

    /// Those of which something may yet be reported.
    pub(super) fn all(&self) -> impl Iterator<Item = &state::Call> {
        self.map.values().map(|call| &call.shown)
    }

    pub(super) fn last(&self) -> Option<&state::Call> {
        self.map.get(&self.last?).map(|call| &call.shown)
    }

    pub(super) fn forget_last(&mut self) {
        self.last = None;
    }

    pub(super) fn are_settled(&self) -> bool {
        self.map.values().all(|call| !call.is_live() && !call.closing)
    }

    /// The next DTMF digit from after a dialled number, if it is due.
    pub(super) fn next_dtmf(&mut self, cx: &mut Context) -> Option<(CallId, char)> {
        let is_open = |call: &&mut Call| {
            call.shown.phase == Phase::Connected && !call.shown.held && !call.shown.is_emergency()
        };
        self.map.values_mut().filter(is_open).find_map(|call| {
            let key = call.post_dial.next(cx);
            call.shown.waiting_dtmf = call.post_dial.waiting();
            Some((call.shown.id, key?))
        })
    }

    pub(super) fn play_once(&mut self, tone: Tone) {
        self.once = Some(tone);
    }

    /// Holds every call that is not this one, or in a conference with it. Each is silenced now, without waiting for its far end to agree.
    pub(super) fn hold_all_but(&mut self, cx: &Context, agent: &mut UserAgent, active: CallId) {
        let active = self.together_with(active);
        for (_, call) in self.map.iter_mut().filter(|(id, _)| !active.contains(id)) {
            if call.shown.phase == Phase::Connected {
                call.shown.held |= agent.set_hold(cx.now.instant, call.sip, true).is_ok();
            }
        }
    }

    pub(super) fn on_incoming(
        &mut self,
        cx: &mut Context,
        id: ua::CallId,
        caller: Caller,
        account: Option<&ua::Account>,
        blocked: bool,
    ) {
        let from = dialable(&caller.from.uri, account.and_then(|account| account.user.as_ref()));
        let Caller { callback, class, from_own_server, replaces, .. } = caller;
        let shown = state::Call {
            name: caller.from.name.clone(),
            class,
            from_own_server,
            emergency: callback.then(|| Emergency::new(Service::general(), None)),
            ..state::Call::new(id.number(), &caller.account, &from, Phase::Incoming, cx.now.wall)
        };
        let mut call = Call::new(id, shown);
        call.blocked = blocked;
        if let Some(earlier) = replaces.and_then(|it| self.get(it.number())) {
            call.carry_on(&earlier.shown);
        }
        self.add(cx, call);
        let (name, replaces) = (caller.from.name, replaces.is_some());
        cx.report(Some(id.number()), Event::Incoming { from, name, callback, replaces, blocked });
    }

    /// Takes news that concerns one call alone.
    pub(super) fn on_event(
        &mut self,
        cx: &mut Context,
        id: CallId,
        event: CallEvent,
        dialler: Option<&Path>,
    ) {
        let Some(call) = self.map.get_mut(&id) else { return };
        match event {
            CallEvent::Attempt(attempt) => call.on_attempt(cx, attempt, &self.location),
            CallEvent::AttemptFailed { attempt, failure, .. } => {
                call.on_attempt_failed(&attempt, failure)
            }
            CallEvent::AlternativeService(body) => {
                let alternative = Alternative { reason: body.reason.clone(), action: body.action };
                call.with_emergency(|emergency| emergency.alternative = Some(alternative));
                let action = body.action.map(|action| action.name());
                call.report(cx, Event::AlternativeService { reason: body.reason, action });
            }
            CallEvent::BecameEmergency(service) => {
                call.report(cx, Event::Emergency { service: service.urn().to_owned() });
                call.shown.class = CallClass::of(Some(&service));
                call.shown.emergency = Some(Emergency::new(service, None));
            }
            CallEvent::UseDialler(number) => {
                call.with_emergency(|emergency| emergency.dialler_running = true);
                call.report(cx, Event::Dialler { number: number.clone() });
                let program = dialler.map(Path::to_owned).unwrap_or_default();
                cx.ask(Effect::RunDialler { call: id, program, number });
            }
            CallEvent::Slow => call.with_emergency(|emergency| emergency.slow = true),
            CallEvent::CutShort(_) => call.with_emergency(|emergency| emergency.cut_short = true),
            CallEvent::Ringing => {
                call.shown.phase = Phase::Ringing;
                call.with_emergency(|emergency| emergency.slow = false);
                call.report(cx, Event::Ringing);
            }
            CallEvent::RingingStopped => call.stop_ringing(),
            CallEvent::Alerting => call.alerting = true,
            CallEvent::Media(agreement) => call.on_media(cx, agreement),
            CallEvent::Connected(connected) => {
                call.on_connected(cx, *connected);
                self.last = None;
            }
            CallEvent::Location { delivered } => call.on_location(cx, delivered, &self.location),
            CallEvent::Hold { local, remote } => {
                call.shown.held = local;
                call.shown.held_by_remote = remote;
                call.report(cx, Event::Hold { local, remote });
            }
            CallEvent::Dtmf(key) => call.report(cx, Event::Dtmf { key }),
            _ => {}
        }
    }

    /// Gives what the call has shown of the accounts that it used.
    pub(super) fn on_ended(
        &mut self,
        cx: &mut Context,
        id: CallId,
        end: End,
        accounts: &[state::Account],
    ) -> Vec<Fact> {
        self.note_failed_transfer(cx, id, &end);
        let Some(call) = self.map.get_mut(&id) else { return Vec::new() };
        let lasted =
            call.shown.connected.map(|since| cx.now.instant.saturating_duration_since(since));
        call.seconds = tenths(lasted.unwrap_or_default().as_secs_f64());
        call.closing = true;
        call.reserved.take().inspect(|request_id| cx.ask(Effect::UsePorts(*request_id, None)));
        call.ask_stream(cx, StreamEffect::Close);
        let is_cut_off = self.are_terminated
            && call.shown.policy().is_vital
            && call.shown.phase != Phase::Incoming;
        cx.ask(Effect::SaveCall(call.record(Some(&end).filter(|_| !is_cut_off))));
        let mut facts = checks(call, &end, accounts, cx.now.wall);
        facts.extend(call.shown.is_emergency().then_some(Fact::EmergencyCall(cx.now.wall)));
        let took_part = !call.shown.incoming || call.shown.connected.is_some();
        let lost = matches!(end, End::Failed(_) | End::Dropped);
        call.shown.phase = Phase::Ended(end);
        let handed_on =
            call.shown.transferring && call.shown.phase == Phase::Ended(End::Transferred);
        if handed_on || took_part && self.live().next().is_none() {
            self.last = Some(id);
            self.once = lost.then_some(Tone::Busy);
        }
        facts
    }

    /// The report of a call's end waits for its figures, and so comes after every warning.
    pub(super) fn on_stream_closed(
        &mut self,
        cx: &mut Context,
        id: CallId,
        stats: &Stats,
        state: &State,
    ) {
        let Some(call) = self.map.get_mut(&id) else { return };
        call.closing = false;
        let event = match &call.shown.phase {
            Phase::Ended(End::Failed(failure)) => {
                let alone = state.warnings(&call.shown).contains(&Warning::Failed);
                let number = state.number_to_advise(&call.shown);
                Event::Failed {
                    reason: failure.to_string(),
                    status: failure.status(),
                    phrase: phrase(failure),
                    advice: alone.then(|| Warning::Failed.words(Audience::Script, Some(number))),
                }
            }
            Phase::Ended(end) => {
                Event::Ended { by: ended_by(end), seconds: call.seconds, figures: stats.into() }
            }
            _ => return,
        };
        call.report(cx, event);
    }

    pub(super) fn advance(&mut self, cx: &mut Context, agent: &mut UserAgent) {
        self.map.retain(|id, call| call.is_live() || call.closing || self.last == Some(*id));
        self.tidy_conference();
        for call in self.map.values_mut().filter(|call| call.is_live()) {
            call.advance(cx, agent, &self.location);
        }
        self.share_transcripts();
        let tone = self.wanted_tone();
        if std::mem::replace(&mut self.tone, tone) != tone {
            cx.ask(Effect::SetTone(tone));
        }
        if let Some(once) = self.once.take().filter(|_| tone.is_none()) {
            cx.ask(Effect::PlayOnce(once));
        }
    }

    fn wanted_tone(&self) -> Option<Tone> {
        let alone = self.live().count() == 1;
        self.live().find_map(|call| match call.shown.phase {
            _ if call.is_taking_over() => None,
            Phase::Incoming if alone => Some(Tone::Ring),
            Phase::Incoming => Some(Tone::CallWaiting),
            // Ringback would drown the call taker while a transfer rings.
            Phase::Ringing if call.needs_ringback() && (alone || !call.shown.policy().is_vital) => {
                Some(Tone::Ringback)
            }
            _ => None,
        })
    }
}

/// Whether an emergency or test call got through, for each account that it proves something of.
fn checks(call: &Call, end: &End, accounts: &[state::Account], time: jiff::Timestamp) -> Vec<Fact> {
    let shown = &call.shown;
    let Some(emergency) = shown.emergency.as_ref().filter(|_| !call.unusual && !shown.incoming)
    else {
        return Vec::new();
    };
    let given_up = emergency.slow && shown.phase == Phase::Calling && !emergency.dialler_running;
    let failed = given_up || matches!(end, End::Failed(_));
    let ended_by_refusal = matches!(end, End::Failed(failure) if is_refusal(failure));
    let judged = accounts.iter().filter_map(|account| {
        let (_, refused) = call.tried.iter().find(|(name, _)| *name == account.name)?;
        // An outage says nothing of emergency calls, and shows in the registration while it lasts.
        let was_there =
            *refused || ended_by_refusal || account.registration.outcome() == Some(Ok(()));
        let passed = match shown.connected {
            Some(_) if account.name == shown.account => !emergency.cut_short,
            None if failed && was_there => false,
            _ => return None,
        };
        let check = Check { time, test: emergency.service.is_test(), passed };
        Some(Fact::Check(route_name(&account.dialling), check))
    });
    judged.collect()
}
