//! Takes in what comes back to an emergency call's attempts.

use std::time::{Duration, Instant};

use super::EmergencyCall;
use super::attempt::{LiveAttempt, Standing, failed};
use super::pace::PERSISTENCE;
use crate::emergency::ladder::{Attempt, Body, Hop, Outcome, Reach, Record};
use crate::emergency::{Action, AlternativeService, Procedure};
use crate::message::Response;
use crate::net::{Flow, FlowError, Transport};
use crate::sdp::Srtp;
use crate::transaction::{TIMEOUT, TransactionId};
use crate::ua::call::Next;
use crate::ua::context::Context;
use crate::ua::invite::{Invite, Progress};
use crate::ua::registrant::Registrant;
use crate::ua::session::Session;
use crate::ua::{CallEvent, Connected, End, Failure};

impl EmergencyCall {
    pub(in crate::ua::call) fn complete(
        &mut self,
        cx: &mut Context,
        registrants: &[Registrant],
        id: TransactionId,
        result: Result<(Flow, Response), FlowError>,
    ) -> Option<Next> {
        let position = self
            .live
            .iter()
            .position(|live| live.invite.as_ref().is_some_and(|each| each.awaits(id)))?;
        let attempt = self.attempt(self.live.get(position)?)?;
        if let Ok((_, challenge @ Response { status: 401 | 407, .. })) = &result
            && attempt.procedure != Procedure::Anonymous
            && self.is_overtaken(position)
        {
            let failure = challenge.into();
            self.live.get_mut(position)?.invite.as_mut()?.complete_unwanted(cx, result);
            self.record(cx, position, Standing::Over(Outcome::Void, failure));
            return None;
        }
        let live = self.live.get_mut(position)?;
        let (index, has_rung, invite) = (live.index, live.ringing.is_some(), live.invite.as_mut()?);
        if result.is_ok() {
            self.pace.note_response(cx.now, (!invite.heard).then(|| cx.now - invite.since));
        }
        let progress = invite.complete(cx, result)?;
        live.has_progress |= matches!(progress, Progress::Proceeding { .. } | Progress::Ringing);
        let standing = match progress {
            Progress::Trying => return None,
            // It may be ringback, or a recording that leads to a refusal: others stay alive.
            Progress::Proceeding { early_media } => {
                if early_media {
                    self.note_ringing(cx, position);
                }
                self.withdraw(cx, |live| live.reach() == Reach::Unsent);
                return None;
            }
            Progress::Ringing => {
                self.note_ringing(cx, position);
                self.history.0.get_mut(index)?.rang.get_or_insert(cx.now);
                // The first attempt to ring is the call, unless it is one that was not dialled, which
                // may be ringing on a colleague's desk. One with a 18x may be further up the queue.
                let is_the_call = !attempt.target.is_other_number();
                self.withdraw(cx, |it| {
                    it.reach() == Reach::Unsent || is_the_call && !it.has_progress
                });
                return None;
            }
            Progress::Answered(session, mut connected) => {
                self.note_downgrades(&attempt, &session, &mut connected);
                return Some(Next::Connect(session, connected));
            }
            Progress::Refused(response) => {
                // The call taker who asked for the transfer is still on the line, and decides.
                let was_reached = has_rung || response.status == 486;
                if self.destination.referred_to.is_some() && was_reached {
                    return Some(Next::End(End::Failed((&response).into())));
                }
                self.on_refusal(cx, registrants, index, &response)?
            }
            Progress::Failed(failure) => failed(failure, invite),
        };
        self.record(cx, position, standing);
        None
    }

    fn on_refusal(
        &mut self,
        cx: &mut Context,
        registrants: &[Registrant],
        index: usize,
        response: &Response,
    ) -> Option<Standing> {
        let record = self.history.0.get_mut(index)?;
        let wait = response.headers.number("Retry-After").map(|s| Duration::from_secs(s.into()));
        record.retry_at = wait.filter(|wait| *wait <= PERSISTENCE).map(|wait| cx.now + wait);
        let Attempt { route, procedure, .. } = record.attempt;
        let p_cscfs = self.registrant(registrants, route).map(Registrant::p_cscfs);
        let body = AlternativeService::in_response(response);
        // A test must stay a test, whatever the network would prefer.
        let trusted = AlternativeService::trusted(response, &p_cscfs.unwrap_or_default())
            .filter(|_| !self.destination.service.is_test());
        match (trusted, response.status) {
            (Some(trusted), _) => self.obey(cx, response, trusted),
            (None, 403) => {
                let action = body.as_ref().and_then(|body| body.action);
                self.ask(action.filter(|action| *action == Action::AnonymousEmergencyCall));
            }
            (None, 300..=302) => {
                self.destination.note_redirect(response, &self.routes.0.get(route)?.account);
            }
            _ => {}
        }
        let outcome = match (response.status, body) {
            (380, Some(_)) => Outcome::AlternativeService,
            (401 | 407, _) if procedure == Procedure::Anonymous && is_challenge(response) => {
                Outcome::Challenged
            }
            (status, _) => Outcome::Refused(status),
        };
        Some(Standing::Over(outcome, response.into()))
    }

    pub(super) fn record(&mut self, cx: &mut Context, position: usize, standing: Standing) {
        let Some(live) = self.live.get(position) else { return };
        let (index, Some(attempt)) = (live.index, self.attempt(live)) else { return };
        let reach = live.reach();
        let failed_login = live.invite.as_ref().is_some_and(|invite| invite.failed_login);
        let (outcome, failure) = match standing {
            Standing::Alive(outcome) => (outcome, None),
            Standing::Over(outcome, failure) => (outcome, Some(failure)),
            Standing::Unregistered(outcome, failure, action) => {
                // The registrar was only asked because a call with a name has met a passing fault.
                let is_detour = self.history.0.iter().any(Record::is_passing_refusal);
                self.ask(action.filter(|_| !is_detour));
                (outcome, Some(failure))
            }
            // Only the associations have failed, and the server may yet be reached outside them.
            Standing::Unreachable(error) if live.flow.set.is_some() => {
                (Outcome::Silent, Some(Failure::Network(error)))
            }
            Standing::Unreachable(error) => {
                if let Some(route) = self.routes.0.get_mut(attempt.route) {
                    route.note_failure(&live.flow, error);
                }
                (Outcome::Void, Some(Failure::Network(error)))
            }
        };
        if outcome == Outcome::Silent || failure == Some(Failure::Network(FlowError::Silent)) {
            self.pace.note_silence();
        }
        // A connection that has long been idle is often found dead by its first use.
        let forgiven = outcome == Outcome::Reset
            && reach < Reach::Progress
            && !std::mem::replace(&mut self.was_reset, true);
        if let Some(record) = self.history.0.get_mut(index) {
            record.outcome = if forgiven { Outcome::Void } else { outcome };
            (record.reach, record.failed_login) = (reach, failed_login);
            record.ended = failure.is_some().then_some(cx.now);
        }
        let Some(failure) = failure else { return };
        tracing::info!(call = self.call.number(), ?outcome, ?failure, "emergency attempt failed");
        if let Some(invite) = self.live.remove(position).invite {
            invite.report_failure(cx, &failure);
            self.unwanted.push(invite);
        }
        self.forget_passed_faults(index);
        if weight(&failure) > weight(&self.failure) {
            self.failure = failure;
        }
    }

    /// A repeat that meets a lasting refusal shows that the fault before it has passed, so what else
    /// met that fault deserves a new try.
    fn forget_passed_faults(&mut self, index: usize) {
        let Some([earlier @ .., last]) = self.history.0.get(..=index) else { return };
        let last = *last;
        let is_repeat = earlier
            .iter()
            .any(|each| each.attempt == last.attempt && each.outcome != Outcome::Void);
        if is_repeat && last.outcome.is_answer() && !last.may_pass() {
            self.history.forget(|each| each.attempt.route == last.attempt.route && each.may_pass());
        }
    }

    fn note_ringing(&mut self, cx: &mut Context, position: usize) {
        if let Some(live) = self.live.get_mut(position).filter(|live| live.ringing.is_none()) {
            live.ringing = Some(cx.now);
            self.has_advised = false;
            cx.emit(self.call, CallEvent::Ringing);
        }
    }

    /// Whether another attempt is past its challenge. A server that has stalled challenges all that
    /// piled up at once, and would route each that is answered.
    fn is_overtaken(&self, position: usize) -> bool {
        let is_ahead = |live: &LiveAttempt| {
            self.outcome(live) == Outcome::Open
                && live.invite.as_ref().is_some_and(Invite::was_sent_again)
        };
        self.live.iter().enumerate().any(|(other, live)| other != position && is_ahead(live))
    }

    fn withdraw(&mut self, cx: &Context, is_unwanted: impl Fn(&LiveAttempt) -> bool) {
        for loser in self.live.extract_if(.., |live| is_unwanted(live)) {
            if let Some(record) = self.history.0.get_mut(loser.index) {
                (record.reach, record.ended) = (loser.reach(), Some(cx.now));
                record.may_arrive_until = Some(cx.now + TIMEOUT);
                if record.outcome == Outcome::Open {
                    record.outcome = Outcome::Void;
                }
            }
            self.withdrawn
                .extend(loser.invite.as_ref().and_then(Invite::transaction).zip(Some(loser.index)));
            self.unwanted.extend(loser.invite);
        }
    }

    /// Takes a response to an INVITE that was withdrawn, which may have rung before its CANCEL.
    pub(in crate::ua) fn overhear(&mut self, now: Instant, id: TransactionId, status: u16) {
        let index = self.withdrawn.iter().find(|each| each.0 == id).map(|each| each.1);
        if let Some(record) = index.and_then(|index| self.history.0.get_mut(index)) {
            if matches!(status, 180..=182 | 200..300 | 486 | 600) {
                record.rang.get_or_insert(now);
            }
            record.may_arrive_until.take_if(|_| status >= 200);
        }
    }

    fn note_downgrades(&self, attempt: &Attempt, session: &Session, connected: &mut Connected) {
        let Some(first) = self.routes.0.first() else { return };
        connected.lost_tls = first.names_tls() && attempt.hop != Hop::By(Transport::Tls);
        let best = if first.names_tls() { Transport::Tls } else { session.leg.flow.transport };
        let gave_up_srtp = attempt.offer.srtp == Srtp::Off || attempt.body == Body::Plain;
        connected.lost_srtp =
            first.account.srtp_on(best) != Srtp::Off && gave_up_srtp && !session.is_encrypted();
    }

    /// Goes on from an ordinary call that met a trusted 380.
    pub(in crate::ua::call) fn take_over(
        &mut self,
        cx: &mut Context,
        response: &Response,
        body: AlternativeService,
    ) {
        self.destination.note_service(response);
        cx.emit(self.call, CallEvent::BecameEmergency(self.destination.service.clone()));
        self.obey(cx, response, body);
    }

    /// Does what a trusted 380 asks (5.1.6.8.3): the other domain first, once, then SIP again.
    fn obey(&mut self, cx: &mut Context, response: &Response, body: AlternativeService) {
        self.network_is_ims = true;
        self.destination.note_service(response);
        self.ask(body.action);
        cx.emit(self.call, CallEvent::AlternativeService(body));
        self.start_dialler(cx);
    }

    fn ask(&mut self, action: Option<Action>) {
        self.asked = match action {
            Some(Action::EmergencyRegistration) => Some(Procedure::EmergencyRegistered),
            Some(Action::AnonymousEmergencyCall) => Some(Procedure::Anonymous),
            _ => self.asked,
        };
    }
}

fn is_challenge(response: &Response) -> bool {
    ["WWW-Authenticate", "Proxy-Authenticate"].iter().any(|it| response.headers.get(it).is_some())
}

/// How much a failure tells the caller. Of all that were met, the first of the weightiest is
/// reported: fallbacks meet challenges and unknown URIs that have nothing to do with the cause.
fn weight(failure: &Failure) -> u8 {
    match failure {
        Failure::NoServer => 0,
        Failure::Network(FlowError::Unreachable | FlowError::Closed) => 1,
        Failure::Network(_) => 2,
        Failure::Refused { status: 401 | 407, .. } => 3,
        Failure::Refused { status: 400 | 404 | 416 | 484, .. } => 4,
        _ => 5,
    }
}
