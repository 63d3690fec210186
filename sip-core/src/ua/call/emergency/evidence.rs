//! Takes in what comes back to an emergency call's attempts.

use std::time::Duration;

use super::attempt::{Standing, failed};
use super::pace::PERSISTENCE;
use super::{Dialler, EmergencyCall};
use crate::emergency::ladder::{Attempt, Body, Hop, Outcome};
use crate::emergency::{Action, AlternativeService, Procedure};
use crate::message::Response;
use crate::net::{Flow, FlowError, Transport};
use crate::sdp::Srtp;
use crate::transaction::TransactionId;
use crate::ua::call::Next;
use crate::ua::context::Context;
use crate::ua::invite::Progress;
use crate::ua::registrant::Registrant;
use crate::ua::session::Session;
use crate::ua::{CallEvent, Connected, End, Failure};

const DIALLER_TIME: Duration = Duration::from_secs(10);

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
        let live = self.live.get_mut(position)?;
        let (index, has_rung, invite) = (live.index, live.ringing.is_some(), live.invite.as_mut()?);
        if result.is_ok() {
            self.pace.note_response(cx.now, (!invite.heard).then(|| cx.now - invite.since));
        }
        let standing = match invite.complete(cx, result)? {
            Progress::Trying | Progress::Proceeding { early_media: false } => return None,
            // It may be ringback, or a recording that leads to a refusal: others stay alive.
            Progress::Proceeding { early_media: true } => {
                self.note_ringing(cx, position);
                return None;
            }
            Progress::Ringing => {
                self.note_ringing(cx, position);
                self.cancel_all_but(position);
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
            Progress::Failed(failure) => failed(failure),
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
        let route = record.attempt.route;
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
            (status, _) => Outcome::Refused(status),
        };
        Some(Standing::Over(outcome, response.into()))
    }

    pub(super) fn record(&mut self, cx: &mut Context, position: usize, standing: Standing) {
        let Some(live) = self.live.get(position) else { return };
        let (index, Some(attempt)) = (live.index, self.attempt(live)) else { return };
        let (outcome, failure) = match standing {
            Standing::Alive(outcome) => (outcome, None),
            Standing::Over(outcome, failure) => (outcome, Some(failure)),
            Standing::Unregistered(outcome, failure, action) => {
                self.ask(action);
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
        let forgiven = outcome == Outcome::Reset && !std::mem::replace(&mut self.was_reset, true);
        if let Some(record) = self.history.0.get_mut(index) {
            record.outcome = if forgiven { Outcome::Void } else { outcome };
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
            self.history.forget(|each| {
                each.attempt.route == last.attempt.route && each.may_pass() && !each.is_busy()
            });
        }
    }

    fn note_ringing(&mut self, cx: &mut Context, position: usize) {
        if let Some(live) = self.live.get_mut(position).filter(|live| live.ringing.is_none()) {
            live.ringing = Some(cx.now);
            self.has_advised = false;
            cx.emit(self.call, CallEvent::Ringing);
        }
    }

    /// The first attempt to ring is the call. The others are cancelled, to spare the call taker.
    fn cancel_all_but(&mut self, position: usize) {
        let winner = self.live.remove(position);
        for loser in std::mem::replace(&mut self.live, vec![winner]) {
            if let Some(record) = self.history.0.get_mut(loser.index)
                && record.outcome == Outcome::Open
            {
                record.outcome = Outcome::Void;
            }
            self.unwanted.extend(loser.invite);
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
        if let (Dialler::Unused, Some(account)) = (self.dialler, self.accounts.first()) {
            // The dialler has no outside-line prefix, and no use for a SIP user name.
            let known = |digits: &&str| account.numbers.iter().any(|(number, _)| number == *digits);
            let dialled = self.destination.dialled.as_deref().filter(known);
            let number = dialled.unwrap_or(account.numbers.general_number());
            cx.emit(self.call, CallEvent::UseDialler(number.to_owned()));
            self.dialler = Dialler::Running { until: cx.now + DIALLER_TIME };
        }
    }

    fn ask(&mut self, action: Option<Action>) {
        self.asked = match action {
            Some(Action::EmergencyRegistration) => Some(Procedure::EmergencyRegistered),
            Some(Action::AnonymousEmergencyCall) => Some(Procedure::Anonymous),
            _ => self.asked,
        };
    }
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
