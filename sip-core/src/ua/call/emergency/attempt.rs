//! One emergency attempt while it is alive: its registration, if it needs one, then its INVITE.

use std::time::{Duration, Instant};

use crate::emergency::ladder::Outcome;
use crate::emergency::{Action, Procedure};
use crate::message::Response;
use crate::net::FlowError;
use crate::transaction::{PATIENCE, TIMEOUT};
use crate::ua::Failure;
use crate::ua::context::Context;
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
    Over(Outcome, Failure, Option<Action>),
}

pub(super) struct LiveAttempt {
    /// Its place in the history.
    pub index: usize,
    /// Until the INVITE takes it over.
    plan: Option<Plan>,
    pub invite: Option<Invite>,
    started: Instant,
    pub rang: bool,
}

impl LiveAttempt {
    pub(super) fn start(
        cx: &mut Context,
        index: usize,
        plan: Plan,
        registrant: Option<&mut Registrant>,
    ) -> Self {
        if let Some(registrant) =
            registrant.filter(|_| plan.procedure == Procedure::EmergencyRegistered)
        {
            registrant.register_for_emergency(cx, &plan.server);
        }
        Self { index, plan: Some(plan), invite: None, started: cx.now, rang: false }
    }

    /// `may_invite` is false while the location is awaited, or another attempt is making progress.
    pub(super) fn advance(
        &mut self,
        cx: &mut Context,
        registrant: Option<&Registrant>,
        may_invite: bool,
    ) -> Standing {
        if let Some(standing) = self.await_registration(cx, registrant) {
            return standing;
        }
        if let Some(plan) = self.plan.take_if(|_| may_invite) {
            self.invite = Some(Invite::start(cx, plan));
        }
        let Some(invite) = &mut self.invite else { return Standing::Alive(Outcome::Open) };
        if let Some(Progress::Failed(failure)) = invite.advance(cx) {
            return self.failed(failure);
        }
        let (since, silence) = (invite.since, Failure::Network(FlowError::Silent));
        match invite.heard {
            _ if self.rang => Standing::Alive(Outcome::Open),
            // The network is at work on it, so it outlives emerg-request: it may be the only way.
            true if cx.due(since + TIMEOUT) => Standing::Over(Outcome::Stalled, silence, None),
            true if cx.due(since + emerg_request(cx)) => Standing::Alive(Outcome::Stalled),
            false if cx.due(since + emerg_request(cx)) => {
                Standing::Over(Outcome::Silent, silence, None)
            }
            false if cx.due(since + PATIENCE) => Standing::Alive(Outcome::Silent),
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
            registrant.and_then(|registrant| registrant.emergency_registration(&plan.server))
        else {
            // It was dropped with the network that it was begun on.
            return Some(Standing::Over(Outcome::Open, Failure::Network(FlowError::Closed), None));
        };
        plan.binding.clone_from(&registration.binding);
        if plan.binding.is_some() {
            return None;
        }
        let silent = registration.silent_since().is_some_and(|since| cx.due(since + PATIENCE));
        Some(match &registration.result {
            Some(Err(failure)) if !registration.is_under_way() => {
                let outcome = match failure {
                    Failure::Network(FlowError::Silent) => Outcome::RegistrarSilent,
                    Failure::Network(_) => Outcome::Unreachable,
                    _ => Outcome::RegistrarRefused,
                };
                Standing::Over(outcome, failure.clone(), registration.action)
            }
            _ if cx.due(self.started + emerg_reg(cx)) => {
                // One that talks and never agrees would do the same on another transport.
                let outcome =
                    if silent { Outcome::RegistrarSilent } else { Outcome::RegistrarRefused };
                Standing::Over(outcome, Failure::Network(FlowError::Silent), None)
            }
            _ if silent => Standing::Alive(Outcome::RegistrarSilent),
            _ => Standing::Alive(Outcome::Open),
        })
    }

    pub(super) fn failed(&self, failure: Failure) -> Standing {
        let outcome = match failure {
            Failure::Network(FlowError::Silent) => Outcome::Silent,
            Failure::Network(_) => Outcome::Unreachable,
            Failure::Media(_) => Outcome::Refused(488),
            _ => Outcome::Refused(401),
        };
        Standing::Over(outcome, failure, None)
    }

    pub(super) fn refused(&self, response: &Response) -> Standing {
        let busy = matches!(response.status, 486 | 600 | 603)
            || response.headers.get("Retry-After").is_some();
        let outcome = match response.status {
            status @ 380 => Outcome::Refused(status),
            _ if busy || self.rang => Outcome::Busy,
            status => Outcome::Refused(status),
        };
        Standing::Over(outcome, response.into(), None)
    }
}
