//! What an emergency call has tried, and what came of it.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use super::{Attempt, Body, Route};

/// A gateway sends 180 as it seizes a trunk, and learns this soon that the trunk is down.
const GATEWAY_RING: Duration = Duration::from_secs(2);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// Under way.
    Open,
    /// It says nothing of the network: it never left, we cancelled it, or its fault has passed.
    Void,
    /// No response of any kind.
    Silent,
    /// A provisional response that proves nothing, and no more until emerg-request expired.
    Stalled,
    /// The connection was lost under it.
    Reset,
    RegistrarSilent,
    /// The registrar has a fault that may pass.
    RegistrarFault,
    RegistrarRefused,
    BadPassword,
    /// An anonymous INVITE was asked for credentials.
    Challenged,
    /// A 380 whose body is of type `emergency`.
    AlternativeService,
    /// A 200 whose SDP we cannot use.
    UnusableAnswer,
    /// Any other final response.
    Refused(u16),
}

impl Outcome {
    /// Whether the server said anything.
    pub(crate) fn is_answer(self) -> bool {
        !matches!(
            self,
            Self::Open | Self::Void | Self::Silent | Self::Reset | Self::RegistrarSilent
        )
    }

    /// Whether it was the emergency REGISTER that failed, and no INVITE left.
    pub(crate) fn is_of_registrar(self) -> bool {
        matches!(self, Self::RegistrarSilent | Self::RegistrarFault | Self::RegistrarRefused)
    }
}

/// How far an INVITE has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reach {
    Unsent,
    Sent,
    /// A 100, or any final response.
    Heard,
    /// A 18x. It may hold the caller's place in a queue.
    Progress,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Record {
    pub attempt: Attempt,
    pub outcome: Outcome,
    pub account: usize,
    pub server: SocketAddr,
    /// It does not fit in a datagram.
    pub is_large: bool,
    pub reach: Reach,
    pub started: Instant,
    /// `None` while it is alive.
    pub ended: Option<Instant>,
    /// When it had 180, 181 or 182.
    pub rang: Option<Instant>,
    /// From Retry-After.
    pub retry_at: Option<Instant>,
    /// We have withdrawn it, but until then or its final response it may still ring.
    pub may_arrive_until: Option<Instant>,
    pub failed_login: bool,
}

impl Record {
    pub(crate) fn new(now: Instant, attempt: Attempt, route: &Route) -> Self {
        Self {
            attempt,
            outcome: Outcome::Open,
            account: route.account,
            server: route.address,
            is_large: route.large && attempt.body == Body::Full,
            reach: Reach::Unsent,
            started: now,
            ended: None,
            rang: None,
            retry_at: None,
            may_arrive_until: None,
            failed_login: false,
        }
    }

    /// Whether the same request might fare better later.
    pub(crate) fn may_pass(&self) -> bool {
        use Outcome::*;
        self.is_passing_refusal()
            || matches!(self.outcome, Open | Silent | Stalled | RegistrarSilent | RegistrarFault)
    }

    /// Whether it was turned away for a reason that lies not in the request. One that rang or met
    /// "busy" was understood, so no other form would do better.
    pub(crate) fn is_passing_refusal(&self) -> bool {
        match self.outcome {
            Outcome::Refused(413 | 415 | 424 | 488 | 513 | 606) => self.retry_at.is_some(),
            Outcome::Refused(408 | 480 | 486 | 500..=600) | Outcome::Reset => true,
            Outcome::Refused(_) => self.retry_at.is_some() || self.rang.is_some(),
            _ => false,
        }
    }

    pub(super) fn is_busy(&self) -> bool {
        matches!(self.outcome, Outcome::Refused(486 | 600))
    }

    /// When it rang at a call taker's desk, or was answered there.
    pub(super) fn troubled_call_taker(&self) -> Option<Instant> {
        // Asterisk's Dial with `r` rings for as long as its trunk takes to fail, and no call taker
        // answers with 5xx.
        let is_gateways = |rang: &Instant| match self.outcome {
            Outcome::Refused(408 | 480) => self.ended.is_some_and(|it| it <= *rang + GATEWAY_RING),
            outcome => matches!(outcome, Outcome::Refused(500..600)),
        };
        // One that lost its connection in a queue is still there, and will be answered.
        let is_orphan = (self.outcome, self.reach) == (Outcome::Reset, Reach::Progress);
        let answered = self.ended.filter(|_| self.outcome == Outcome::UnusableAnswer || is_orphan);
        answered.or(self.rang.filter(|rang| !is_gateways(rang)))
    }

    /// The same, or when it met "busy".
    pub(super) fn alerted(&self) -> Option<Instant> {
        self.ended.filter(|_| self.is_busy()).or(self.troubled_call_taker())
    }

    /// Whether the network has taken it on, and it may still be answered.
    pub(super) fn is_proceeding(&self) -> bool {
        self.ended.is_none() && self.reach >= Reach::Heard
    }

    /// Whether it has left, and may yet begin to ring.
    pub(super) fn is_waiting(&self, now: Instant) -> bool {
        let is_open = self.ended.is_none() || self.may_arrive_until > Some(now);
        is_open && self.reach >= Reach::Sent && self.rang.is_none()
    }

    /// Whether `other` would send the very request that met this outcome.
    pub(super) fn covers(&self, other: &Attempt) -> bool {
        let same_identity = self.attempt.procedure == other.procedure;
        match self.outcome {
            Outcome::RegistrarRefused => same_identity,
            outcome if outcome.is_of_registrar() => same_identity && self.attempt.hop == other.hop,
            _ => self.attempt == *other,
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct History(pub Vec<Record>);

impl History {
    /// All that says something of the network.
    pub(super) fn valid(&self) -> impl DoubleEndedIterator<Item = &Record> + Clone {
        self.0.iter().filter(|each| each.outcome != Outcome::Void)
    }

    /// What counts of all that was tried at one route.
    pub(crate) fn at(&self, route: usize) -> impl DoubleEndedIterator<Item = &Record> + Clone {
        self.valid().filter(move |each| each.attempt.route == route)
    }

    /// Voids the records that `has_passed` picks. What troubled someone is never forgotten.
    pub(crate) fn forget(&mut self, has_passed: impl Fn(&Record) -> bool) {
        for record in self.0.iter_mut().filter(|each| each.ended.is_some() && each.rang.is_none()) {
            if has_passed(record) && record.alerted().is_none() {
                (record.outcome, record.retry_at) = (Outcome::Void, None);
            }
        }
    }
}
