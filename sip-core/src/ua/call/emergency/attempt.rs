//! One emergency attempt while it is alive: its registration, if it needs one, then its INVITE.

use std::time::{Duration, Instant};

use crate::emergency::ladder::{Outcome, Reach};
use crate::emergency::{Action, Procedure};
use crate::net::{Flow, FlowError};
use crate::transaction::{PATIENCE, TIMEOUT};
use crate::ua::Failure;
use crate::ua::context::Context;
use crate::ua::flows::FlowState;
use crate::ua::invite::{Invite, Plan, Progress};
use crate::ua::registrant::Registrant;

pub(super) fn emerg_reg(cx: &Context) -> Duration {
    cx.settings.emerg_reg.clamp(Duration::from_secs(8), Duration::from_secs(20))
}

pub(super) fn emerg_request(cx: &Context) -> Duration {
    cx.settings.emerg_request.clamp(Duration::from_secs(5), Duration::from_secs(15))
}

/// Where an attempt stands.
pub(super) enum Standing {
    /// It is alive. Unless the outcome is `Open`, the next attempt need not wait for it.
    Alive(Outcome),
    Over(Outcome, Failure),
    /// Its emergency registration was refused, perhaps with a word on what to do instead.
    Unregistered(Outcome, Failure, Option<Action>),
    /// Its flow cannot be opened, so the server has seen nothing.
    Unreachable(FlowError),
}

pub(super) struct LiveAttempt {
    /// Its place in the history.
    pub index: usize,
    pub flow: Flow,
    /// Until the INVITE takes it over.
    plan: Option<Plan>,
    pub invite: Option<Invite>,
    started: Instant,
    patience: Duration,
    /// Since when it has rung, or played early media.
    pub ringing: Option<Instant>,
    /// It has had a 18x.
    pub has_progress: bool,
}

impl LiveAttempt {
    pub(super) fn start(
        cx: &mut Context,
        index: usize,
        plan: Plan,
        registrant: Option<&mut Registrant>,
        patience: Duration,
    ) -> Self {
        if let (Some(registrant), Procedure::EmergencyRegistered) = (registrant, plan.procedure) {
            registrant.register_for_emergency(cx, &plan.server);
        }
        let flow = plan.server.flow.clone();
        Self {
            index,
            flow,
            plan: Some(plan),
            invite: None,
            started: cx.now,
            patience,
            ringing: None,
            has_progress: false,
        }
    }

    pub(super) fn reach(&self) -> Reach {
        match &self.invite {
            _ if self.has_progress => Reach::Progress,
            Some(invite) if invite.heard => Reach::Heard,
            Some(invite) if invite.has_left() => Reach::Sent,
            _ => Reach::Unsent,
        }
    }

    /// `may_invite` is false while the location is awaited, or the limits leave no room.
    pub(super) fn advance(
        &mut self,
        cx: &mut Context,
        registrant: Option<&Registrant>,
        may_invite: bool,
        server_answers: bool,
    ) -> Standing {
        if let Some(standing) = self.await_registration(cx, registrant) {
            return standing;
        }
        if let Some(plan) = self.plan.take_if(|_| may_invite) {
            self.invite = Some(Invite::start(cx, plan));
        }
        let Some(invite) = &mut self.invite else { return Standing::Alive(Outcome::Open) };
        self.flow.clone_from(&invite.plan.server.flow);
        if let Some(Progress::Failed(failure)) = invite.advance(cx) {
            return failed(failure, invite);
        }
        let (since, silence) = (invite.since, Failure::Network(FlowError::Silent));
        match invite.heard {
            _ if self.ringing.is_some() => Standing::Alive(Outcome::Open),
            // The network is at work on it, so it outlives emerg-request: it may be the only way.
            // After a 18x it may hold a place in a queue, and is never given up.
            true if !self.has_progress && cx.due(since + TIMEOUT) => {
                Standing::Over(Outcome::Stalled, silence)
            }
            true if cx.due(since + emerg_request(cx)) => Standing::Alive(Outcome::Stalled),
            // A server that has stalled may yet route it, but one that answers others has dropped it.
            false if server_answers && cx.due(since + TIMEOUT) => {
                Standing::Over(Outcome::Silent, silence)
            }
            false if cx.due(since + self.patience) => match invite.has_left() {
                true => Standing::Alive(Outcome::Silent),
                false => Standing::Unreachable(FlowError::Silent),
            },
            _ => Standing::Alive(Outcome::Open),
        }
    }

    /// `None` once the attempt has the registration that it needs, or if it needs none.
    fn await_registration(
        &mut self,
        cx: &mut Context,
        registrant: Option<&Registrant>,
    ) -> Option<Standing> {
        let plan =
            self.plan.as_mut().filter(|plan| plan.procedure == Procedure::EmergencyRegistered)?;
        let Some(registration) =
            registrant.and_then(|each| each.emergency_registration(&plan.server))
        else {
            // It was dropped with the network that it was begun on.
            return Some(Standing::Over(Outcome::Void, Failure::Network(FlowError::Closed)));
        };
        plan.bind(registration.binding.as_ref());
        if plan.binding.is_some() {
            return None;
        }
        let silent = registration.silent_since().is_some_and(|since| cx.due(since + PATIENCE));
        let is_open = matches!(cx.flows.state(&self.flow), FlowState::Open(_));
        Some(match &registration.result {
            Some(Err(failure)) if !registration.is_under_way() => {
                let outcome = match failure {
                    Failure::Network(FlowError::Silent) => Outcome::RegistrarSilent,
                    Failure::Network(error) if !is_open => {
                        return Some(Standing::Unreachable(*error));
                    }
                    _ if failure.is_passing() => Outcome::RegistrarFault,
                    _ => Outcome::RegistrarRefused,
                };
                Standing::Unregistered(outcome, failure.clone(), registration.action)
            }
            _ if cx.due(self.started + emerg_reg(cx)) => {
                // One that talks and never agrees would do the same on another transport.
                let outcome =
                    if silent { Outcome::RegistrarSilent } else { Outcome::RegistrarRefused };
                Standing::Over(outcome, Failure::Network(FlowError::Silent))
            }
            _ if silent => Standing::Alive(Outcome::RegistrarSilent),
            _ => Standing::Alive(Outcome::Open),
        })
    }
}

/// What a failure with no final response of its own comes to.
pub(super) fn failed(failure: Failure, invite: &Invite) -> Standing {
    let outcome = match failure {
        Failure::Network(FlowError::Closed) => Outcome::Reset,
        Failure::Network(FlowError::Silent) if invite.has_left() => Outcome::Silent,
        Failure::Network(error) => return Standing::Unreachable(error),
        Failure::Media(_) => Outcome::UnusableAnswer,
        Failure::Refused { status, .. } => Outcome::Refused(status),
        _ => Outcome::BadPassword,
    };
    Standing::Over(outcome, failure)
}
