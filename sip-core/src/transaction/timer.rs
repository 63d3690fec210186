//! The timers of RFC 3261 17.

use std::time::{Duration, Instant};

/// The estimate of a round trip.
const T1: Duration = Duration::from_millis(500);
/// The longest wait between repeats, except those of an INVITE.
pub(super) const T2: Duration = Duration::from_secs(4);
/// How long a message may stay in the network.
pub(super) const T4: Duration = Duration::from_secs(5);
/// Timers B, D, F, H, J, L and M: 64 × T1.
pub const TIMEOUT: Duration = Duration::from_secs(32);
/// How long silence is borne while another way is left to try. Three sends fit in it.
pub const PATIENCE: Duration = Duration::from_secs(2);

/// The longest wait between repeats of an emergency INVITE. It doubles after so many sends, since a
/// server that has stalled reads them all at once, and its flood guard then counts them.
pub(super) const INSISTENCE: (Duration, u8) = (Duration::from_secs(3), 6);

/// Timers A, E and G: a wait that doubles up to a cap.
#[derive(Debug, Clone, Copy)]
pub(super) struct Repeat {
    pub due: Instant,
    interval: Duration,
    cap: Duration,
}

impl Repeat {
    pub(super) fn new(now: Instant, cap: Duration) -> Self {
        Self { due: now + T1, interval: T1, cap }
    }

    pub(super) fn limit_to(&mut self, cap: Duration) {
        self.cap = cap;
    }

    /// Whether it is time to repeat; if so, the next wait starts.
    pub(super) fn fire(&mut self, now: Instant) -> bool {
        let due = self.due <= now;
        if due {
            self.interval = (self.interval * 2).min(self.cap);
            self.due = now + self.interval;
        }
        due
    }
}
