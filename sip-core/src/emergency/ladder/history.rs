//! What an emergency call has tried, and what that rules out.

use std::time::Instant;

use super::points::{Part, suspects};
use super::{Attempt, Body, Media, Route};

/// Enough to change each part by itself. A server that refuses all those has several objections,
/// and from then on gets only the barest form, so that no server gets hundreds of INVITEs.
const LIKELY_TRIES: usize = 16;
/// Each of these troubles a call taker, or counts towards locking the account.
const MOST_TRIES: usize = 3;
/// A 380 shows that the call was understood, and names the identity as what is wrong.
const MOST_ALTERNATIVE_SERVICES: usize = 2;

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

#[derive(Debug, Clone, Copy)]
pub(crate) struct Record {
    pub attempt: Attempt,
    pub outcome: Outcome,
    /// From Retry-After.
    pub retry_at: Option<Instant>,
}

impl Record {
    /// Whether the same request might fare better later.
    pub(crate) fn may_pass(&self) -> bool {
        use Outcome::*;
        self.retry_at.is_some()
            || matches!(self.outcome, Open | Silent | Stalled | Reset)
            || matches!(self.outcome, RegistrarSilent | RegistrarFault)
            || matches!(self.outcome, Refused(408 | 480 | 500 | 502..=504))
    }

    pub(crate) fn is_busy(&self) -> bool {
        matches!(self.outcome, Outcome::Refused(486 | 600))
    }

    /// Whether `other` would send the very request that met this outcome.
    fn covers(&self, other: &Attempt) -> bool {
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
    /// What counts of all that was tried at one route.
    pub(crate) fn at(&self, route: usize) -> impl Iterator<Item = &Record> {
        self.0
            .iter()
            .filter(move |each| each.attempt.route == route && each.outcome != Outcome::Void)
    }

    /// Voids the records that `has_passed` picks.
    pub(crate) fn forget(&mut self, has_passed: impl Fn(&Record) -> bool) {
        for record in self.0.iter_mut().filter(|each| each.outcome != Outcome::Open) {
            if has_passed(record) {
                (record.outcome, record.retry_at) = (Outcome::Void, None);
            }
        }
    }

    pub(crate) fn at_route(&self, route: usize) -> AtRoute<'_> {
        let records: Vec<_> = self.at(route).collect();
        let is_limited = |each: &&Record| {
            each.is_busy()
                || matches!(each.outcome, Outcome::BadPassword | Outcome::AlternativeService)
        };
        AtRoute {
            limited: records.iter().copied().filter(is_limited).collect(),
            unusable: self.0.iter().filter(|each| each.outcome == Outcome::UnusableAnswer).count(),
            records,
        }
    }
}

/// The history as it bears on one route.
pub(crate) struct AtRoute<'a> {
    records: Vec<&'a Record>,
    /// Those of them that are met only a few times.
    limited: Vec<&'a Record>,
    /// Unusable answers, at any route.
    unusable: usize,
}

impl AtRoute<'_> {
    /// How often `attempt` has met a fault that may pass; `None` if it is ruled out.
    pub(crate) fn tries(&self, attempt: &Attempt) -> Option<usize> {
        let mut tries = 0_usize;
        for record in self.records.iter().filter(|each| each.covers(attempt)) {
            if !record.may_pass() {
                return None;
            }
            tries = tries.saturating_add(1);
        }
        self.is_within_limits(attempt, tries > 0).then_some(tries)
    }

    fn is_within_limits(&self, attempt: &Attempt, is_repeat: bool) -> bool {
        let for_identity = |outcome| {
            let key = (outcome, attempt.procedure);
            self.limited.iter().filter(|each| (each.outcome, each.attempt.procedure) == key).count()
        };
        let busy = || self.limited.iter().filter(|each| each.is_busy());
        // The last try at a busy server is kept for the time that it named.
        let kept = !is_repeat && busy().any(|each| each.retry_at.is_some());
        // The last call taker to be troubled gets the offer that every one of them must know.
        let unusable =
            self.unusable.saturating_add(usize::from(attempt.offer.media != Media::G711));
        busy().count().saturating_add(usize::from(kept)) < MOST_TRIES
            && unusable < MOST_TRIES
            && for_identity(Outcome::BadPassword) < MOST_TRIES
            && for_identity(Outcome::AlternativeService) < MOST_ALTERNATIVE_SERVICES
    }

    /// Whether it would be one of the server's first tries, or show it a transport, an identity or
    /// a Request-URI that it has yet to see with the location.
    pub(crate) fn is_likely(&self, attempt: &Attempt) -> bool {
        let all = || self.records.iter();
        let mut invites = all().filter(|each| !each.outcome.is_of_registrar());
        self.records.len() < LIKELY_TRIES
            || all().all(|each| each.attempt.hop != attempt.hop)
            || all().all(|each| each.attempt.procedure != attempt.procedure)
            || !invites.any(|each| {
                each.attempt.target == attempt.target
                    && (each.attempt.body == Body::Full || attempt.body == Body::Plain)
            })
    }

    /// The location stays until an answer points at the body, or every URI was tried with it.
    pub(super) fn must_keep_location(&self, route: &Route) -> bool {
        let full = || {
            let all = self.records.iter();
            all.filter(|each| each.attempt.body == Body::Full && !each.outcome.is_of_registrar())
        };
        route.carries_location
            && !full().any(|each| suspects(route, each).contains(&Part::Body))
            && !route.targets.iter().all(|target| full().any(|each| each.attempt.target == *target))
    }
}
