//! When a request that has met a passing fault is sent again.

use std::time::{Duration, Instant};

use super::order::{Candidate, Step};
use super::{Attempt, GRACE, Ladder, Outcome, Record};

/// The pauses before each repeat of the best request; the last goes on. Most faults pass quickly.
const PAUSES: [u64; 4] = [1, 2, 2, 3];
/// The same for each other Request-URI, since the best one may never work at this server.
const PAUSES_OF_OTHER_URIS: [u64; 2] = [3, 6];

/// One request that has met a passing fault each time that it was sent.
pub(super) struct Tries<'a> {
    pub first: &'a Record,
    pub last: &'a Record,
    pub count: usize,
}

impl Tries<'_> {
    /// `None` while it is still alive.
    fn repeat(&self, pauses: &[u64]) -> Option<(Instant, Attempt)> {
        let pause = pauses.get(self.count.saturating_sub(1)).or(pauses.last())?;
        let (ended, grace_ends) = (self.last.ended?, self.first.ended? + GRACE);
        let due = ended + Duration::from_secs(*pause);
        // Whatever gives something up waits for the first repeat after the grace.
        let due = if pauses == PAUSES && ended < grace_ends { due.min(grace_ends) } else { due };
        Some((self.last.retry_at.map_or(due, |asked| asked.max(due)), self.last.attempt))
    }
}

/// Those at one route. The best comes first: the earliest of those that the server has answered.
pub(super) fn passing<'a>(ladder: &Ladder<'a>, route: usize) -> Vec<Tries<'a>> {
    let mut all: Vec<Tries> = Vec::new();
    for record in ladder.history.at(route) {
        match all.iter_mut().find(|each| each.first.attempt == record.attempt) {
            Some(tries) => (tries.last, tries.count) = (record, tries.count.saturating_add(1)),
            None => all.push(Tries { first: record, last: record, count: 1 }),
        }
    }
    let can_send = |attempt| ladder.routes.get(route).is_some_and(|it| it.can_send(&attempt));
    all.retain(|tries| tries.last.may_pass() && can_send(tries.last.attempt));
    all.sort_by_key(|tries| !tries.last.is_passing_refusal());
    all
}

/// Whether the last attempt was a repeat, and no pause has followed it.
pub(super) fn was_last(ladder: &Ladder) -> bool {
    let mut records = ladder.history.valid();
    let is_recent = |last: &&Record| last.ended.is_none_or(|ended| ladder.now < ended + GRACE);
    records
        .next_back()
        .filter(is_recent)
        .is_some_and(|last| records.any(|each| each.attempt == last.attempt))
}

/// The earliest first. Once nothing is untried, one of the other forms follows each best request.
pub(super) fn list(ladder: &Ladder, has_untried: bool) -> Vec<Candidate> {
    let last = ladder.history.valid().next_back().map(|record| record.attempt);
    let mut list = Vec::new();
    for route in 0..ladder.routes.len() {
        let mut all = passing(ladder, route);
        // A server that answers other requests has dropped these on purpose, or never gets them.
        if has_untried && ladder.history.at(route).any(|each| each.outcome.is_answer()) {
            all.retain(|tries| tries.last.outcome != Outcome::Silent);
        }
        let mut targets = Vec::new();
        for tries in &all {
            let pauses = if targets.is_empty() { &PAUSES[..] } else { &PAUSES_OF_OTHER_URIS };
            if !targets.contains(&tries.first.attempt.target) {
                targets.push(tries.first.attempt.target);
                list.extend(tries.repeat(pauses));
            }
        }
        let [best, others @ ..] = &all[..] else { continue };
        // A best request that is still alive cannot be repeated, and holds up no other.
        if !has_untried && last == Some(best.last.attempt) || best.last.ended.is_none() {
            let ended = others.iter().filter(|tries| tries.last.ended.is_some());
            let next = ended.min_by_key(|tries| tries.count);
            list.extend(next.and_then(|tries| tries.repeat(&PAUSES_OF_OTHER_URIS)));
        }
    }
    list.sort_by_key(|each| each.0);
    list.into_iter().map(|(due, attempt)| Candidate { attempt, step: Step::Repeat(due) }).collect()
}
