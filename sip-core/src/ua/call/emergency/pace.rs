//! When the next attempt of an emergency call is made, and when the call gives up.
//!
//! The likely attempts go at once. The rest go in rounds with a pause between, and each round opens
//! with the best request that met a passing fault, so a server that recovers gets that one first.

use std::time::{Duration, Instant};

use crate::transaction::PATIENCE;
use crate::ua::context::Context;

/// How long a fault is given to pass.
pub(super) const PERSISTENCE: Duration = Duration::from_secs(60);
const PAUSE: Duration = Duration::from_secs(1);
/// A round has this many places. A new attempt takes one, and a repeat, being less likely, three.
const PLACES: u8 = 9;
const PLACES_FOR_A_REPEAT: u8 = 3;
/// Time for one repeat of a lost request, and for the server to say 100 (RFC 3261 17.2.1).
const ONE_LOSS: Duration = Duration::from_millis(700);

pub(super) struct Pace {
    started: Instant,
    /// The last response of any kind, else the start.
    last_heard: Instant,
    /// The longest that a first response has taken.
    round_trip: Option<Duration>,
    has_met_silence: bool,
    paused_until: Option<Instant>,
    places: u8,
}

impl Pace {
    pub(super) fn new(now: Instant) -> Self {
        Self {
            started: now,
            last_heard: now,
            round_trip: None,
            has_met_silence: false,
            paused_until: None,
            places: 0,
        }
    }

    pub(super) fn note_response(&mut self, now: Instant, round_trip: Option<Duration>) {
        self.last_heard = now;
        self.round_trip = self.round_trip.max(round_trip);
    }

    pub(super) fn note_silence(&mut self) {
        self.has_met_silence = true;
    }

    /// How long the next attempt may go unanswered before another is started beside it.
    pub(super) fn patience(&self) -> Duration {
        match self.round_trip.is_some() || self.has_met_silence {
            true => ONE_LOSS.saturating_add(2 * self.round_trip.unwrap_or_default()).min(PATIENCE),
            false => PATIENCE,
        }
    }

    /// Whether a pause has just ended.
    pub(super) fn starts_round(&mut self, cx: &mut Context) -> bool {
        let starts = self.paused_until.take_if(|until| cx.due(*until)).is_some();
        if starts {
            self.places = PLACES;
        }
        starts
    }

    /// Whether the round has yet to make its first attempt.
    pub(super) fn is_opening(&self) -> bool {
        self.places == PLACES
    }

    /// Takes a place in the round, if there is one left.
    pub(super) fn admits(&mut self, is_repeat: bool) -> bool {
        let admits = self.places > 0;
        self.places = self.places.saturating_sub(if is_repeat { PLACES_FOR_A_REPEAT } else { 1 });
        admits
    }

    /// Ends the round. With only repeats to come, the pause is longer.
    pub(super) fn pause(&mut self, cx: &mut Context, only_repeats: bool) {
        self.places = 0;
        let pause = if only_repeats { 2 * PAUSE } else { PAUSE };
        cx.due(*self.paused_until.get_or_insert(cx.now + pause));
    }

    /// Whether passing faults have had their time. While the network still answers, that is not
    /// before every way has been tried, and tried again if its fault may have passed.
    pub(super) fn has_run_out(&self, cx: &mut Context, is_unfinished: impl Fn() -> bool) -> bool {
        cx.due(self.started + PERSISTENCE)
            && (cx.due(self.last_heard + PERSISTENCE) || !is_unfinished())
    }
}
