//! The clock that stands in for a sound card.

use std::time::{Duration, Instant};

pub(crate) const FRAME_TIME: Duration = Duration::from_millis(10);
/// After a longer stop, such as the machine's sleep, the missed frames are not made up.
const MAX_CATCH_UP: Duration = Duration::from_millis(500);

/// Says when each 10 ms frame is due.
pub(crate) struct Pacer {
    next: Instant,
}

impl Pacer {
    pub(crate) fn starting(first: Instant) -> Self {
        Self { next: first }
    }

    pub(crate) fn deadline(&self) -> Instant {
        self.next
    }

    /// Takes one frame's turn, if it has come.
    pub(crate) fn take(&mut self, now: Instant) -> bool {
        if now < self.next {
            return false;
        }
        self.next = if now - self.next > MAX_CATCH_UP { now } else { self.next } + FRAME_TIME;
        true
    }
}
