//! What every part of the core shares: the time, and the way out.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::effect::Effect;
use crate::input::Now;
use mayday_model::phone::CallId;
use mayday_model::phone::report::{Event, Report};

pub(super) struct Context {
    pub(super) now: Now,
    pub(super) started: Instant,
    pub(super) effects: VecDeque<Effect>,
    /// The earliest time that [`due`](Self::due) was asked about and that is still to come.
    pub(super) wake: Option<Instant>,
}

impl Context {
    pub(super) fn new(now: Now) -> Self {
        Self { now, started: now.instant, effects: VecDeque::new(), wake: None }
    }

    /// Whether `time` has come. If not, the core is woken for it, so no part needs a timer.
    pub(super) fn due(&mut self, time: Instant) -> bool {
        if time > self.now.instant {
            self.wake = Some(self.wake.map_or(time, |wake| wake.min(time)));
        }
        time <= self.now.instant
    }

    pub(super) fn uptime(&self) -> Duration {
        self.now.instant.saturating_duration_since(self.started)
    }

    pub(super) fn ask(&mut self, effect: Effect) {
        self.effects.push_back(effect);
    }

    pub(super) fn report(&mut self, call: Option<CallId>, event: Event) {
        self.ask(Effect::Report(Report { t_ms: self.uptime().as_millis(), event, call }));
    }
}
