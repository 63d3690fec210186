//! What a call has spent its time on, so that a slow one can be put down to a limit.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::wire::{Attempt, Packet};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Delay {
    /// Attempts that met silence, 100 alone or a recording, which another order might have missed.
    Order,
    ThreeWaiting,
    CallTakers,
    PassingFault,
    Rate,
}

impl Delay {
    pub(crate) fn all(wire: &[Packet]) -> BTreeMap<Self, Duration> {
        let attempts = Attempt::all(wire);
        let is_alerted = |each: &&Attempt| each.got(|it| matches!(it, 180 | 486 | 600)).is_some();
        let mut spent = BTreeMap::<_, Duration>::new();
        for (index, pair) in attempts.windows(2).enumerate() {
            let (last, now) = (&pair[0], pair[1].invite.time);
            let refusal = last.had(now, |status| status >= 300);
            let until =
                refusal.map_or(last.last_sent + Duration::from_secs(10), |it| it.time).min(now);
            *spent.entry(Self::Order).or_default() += until - last.invite.time;
            let before = now - Duration::from_millis(100).min(now);
            let waiting = attempts[..=index].iter().filter(|each| each.is_open_at(before)).count();
            let cause = match refusal {
                _ if refusal.is_none() || waiting > 1 && now > until + Duration::from_secs(4) => {
                    Self::ThreeWaiting
                }
                _ if is_alerted(&last) => Self::CallTakers,
                Some(it) if matches!(it.status(), Some(408 | 480 | 500..600)) => Self::PassingFault,
                Some(it) if it.header("Retry-After").is_some() => Self::PassingFault,
                _ => Self::Rate,
            };
            *spent.entry(cause).or_default() += now - until;
        }
        spent
    }
}
