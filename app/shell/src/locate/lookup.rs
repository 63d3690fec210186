//! One question to a server: when to ask it, and how long its answer holds.

use jiff::{SignedDuration, Timestamp};

const RETRY: SignedDuration = SignedDuration::from_secs(60);

pub(super) struct Lookup<T> {
    /// Counts requests, so that the answer to an outdated one is ignored.
    ticket: u64,
    asking: bool,
    /// `None` means only when told to.
    due: Option<Timestamp>,
    answer: Option<(T, Timestamp)>,
    pub(super) problem: Option<String>,
}

pub(super) fn after(time: Timestamp, delay: SignedDuration) -> Timestamp {
    time.checked_add(delay).unwrap_or(Timestamp::MAX)
}

impl<T> Lookup<T> {
    pub(super) fn new() -> Self {
        Self { ticket: 0, asking: false, due: Some(Timestamp::MIN), answer: None, problem: None }
    }

    /// Forgets everything, because the question has changed.
    pub(super) fn reset(&mut self) {
        *self = Self { ticket: self.ticket.saturating_add(1), ..Self::new() };
    }

    /// Asks again at once, keeping the answer meanwhile.
    pub(super) fn refresh(&mut self) {
        self.due = Some(Timestamp::MIN);
    }

    /// The ticket for a request, if it is time to make one.
    pub(super) fn begin(&mut self, now: Timestamp) -> Option<u64> {
        if self.asking || self.due.is_none_or(|due| due > now) {
            return None;
        }
        self.asking = true;
        self.ticket = self.ticket.saturating_add(1);
        Some(self.ticket)
    }

    /// Takes a result. `lifetime` says when an answer expires, and when to ask again.
    pub(super) fn finish(
        &mut self,
        ticket: u64,
        result: Result<T, String>,
        now: Timestamp,
        lifetime: impl FnOnce(&T) -> (Timestamp, Option<Timestamp>),
    ) {
        if ticket != self.ticket {
            return;
        }
        let soonest = after(now, RETRY);
        self.asking = false;
        match result {
            Ok(answer) => {
                let (expires, due) = lifetime(&answer);
                self.due = due.map(|due| due.max(soonest));
                self.answer = Some((answer, expires));
                self.problem = None;
            }
            Err(problem) => {
                self.due = Some(soonest);
                self.problem = Some(problem);
            }
        }
    }

    pub(super) fn answer(&self, now: Timestamp) -> Option<&T> {
        self.answer.as_ref().filter(|(_, expires)| *expires > now).map(|(answer, _)| answer)
    }

    /// Whether waiting may bring an answer where there is none, from a server not known to fail.
    pub(super) fn is_awaited(&self, now: Timestamp) -> bool {
        self.asking && self.answer(now).is_none() && self.problem.is_none()
    }
}
