//! How long an emergency call waits: for a response, for a location, and before it gives up.

use std::time::{Duration, Instant};

use crate::transaction::PATIENCE;
use crate::ua::context::Context;

/// How long a fault is given to pass.
pub(super) const PERSISTENCE: Duration = Duration::from_secs(60);
/// The longest wait for a first location, and for DNS while another route is known.
pub(super) const SHORT_WAIT: Duration = Duration::from_secs(1);
/// How often a connection that failed, or a name that was not found, is asked for again.
const BETWEEN_REOPENINGS: Duration = Duration::from_secs(1);
/// Time for one repeat of a lost request, and for the server to say 100 (RFC 3261 17.2.1).
const ONE_LOSS: Duration = Duration::from_millis(700);
/// A network that keeps coming and going must not keep the call waiting for a location.
const MOST_RETURNS: u8 = 3;

pub(super) struct Pace {
    started: Instant,
    /// The last response of any kind.
    last_heard: Option<Instant>,
    /// The longest that a first response has taken.
    round_trip: Option<Duration>,
    has_met_silence: bool,
    reopen_at: Option<Instant>,
    /// When the network last came back, and how often it has.
    returned: Option<(Instant, u8)>,
}

impl Pace {
    pub(super) fn new(now: Instant) -> Self {
        Self {
            started: now,
            last_heard: None,
            round_trip: None,
            has_met_silence: false,
            reopen_at: None,
            returned: None,
        }
    }

    pub(super) fn note_response(&mut self, now: Instant, round_trip: Option<Duration>) {
        self.last_heard = Some(now);
        self.round_trip = self.round_trip.max(round_trip);
    }

    pub(super) fn has_heard(&self) -> bool {
        self.last_heard.is_some()
    }

    pub(super) fn note_silence(&mut self) {
        self.has_met_silence = true;
    }

    /// A place is recognised by its network, so it is known only a moment after that is back.
    pub(super) fn note_network_return(&mut self, now: Instant) {
        let returns = self.returned.map_or(0, |(_, returns)| returns);
        if self.last_heard.is_none() && returns < MOST_RETURNS {
            self.returned = Some((now, returns.saturating_add(1)));
        }
    }

    pub(super) fn awaits_location(&self, cx: &mut Context) -> bool {
        let is_expected =
            cx.whereabouts.pending || self.returned.is_some() && cx.whereabouts.location.is_none();
        is_expected && !cx.due(self.returned.map_or(self.started, |it| it.0) + SHORT_WAIT)
    }

    /// How long the next attempt may go unanswered before another is started beside it.
    pub(super) fn patience(&self) -> Duration {
        match self.round_trip.is_some() || self.has_met_silence {
            true => {
                let round_trip = self.round_trip.unwrap_or_default().min(2 * PATIENCE);
                // On a very slow link it is one round trip, or each attempt would be called silent.
                let usual = ONE_LOSS.saturating_add(round_trip.saturating_mul(2)).min(PATIENCE);
                usual.max(ONE_LOSS.saturating_add(round_trip))
            }
            false => PATIENCE,
        }
    }

    /// Whether it is time to try again the servers that could not be reached.
    pub(super) fn reopens(&mut self, cx: &mut Context) -> bool {
        let is_time = self.reopen_at.take_if(|time| cx.due(*time)).is_some();
        cx.due(*self.reopen_at.get_or_insert(cx.now + BETWEEN_REOPENINGS));
        is_time
    }

    /// Whether passing faults have had their time. While the network still answers, that is not
    /// before every way has been tried.
    pub(super) fn has_run_out(&self, cx: &mut Context, has_untried: bool) -> bool {
        cx.due(self.started + PERSISTENCE)
            && (!has_untried || self.last_heard.is_none_or(|time| cx.due(time + PERSISTENCE)))
    }
}
