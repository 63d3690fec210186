//! When to ask Windows for the Wi-Fi access point. It counts each question as a use of location,
//! and lights an indicator for it, so the answer is kept until something has happened.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use mayday_model::network::Mac;

/// A roam goes unreported unless the user allows location, and so does their allowing it.
const LIFE: Duration = Duration::from_secs(600);
/// Where Windows reports nothing.
const LIFE_UNWATCHED: Duration = Duration::from_secs(30);

/// If any of this differs, the access point may too.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Circumstances {
    pub(super) interface: String,
    pub(super) addresses: Vec<IpAddr>,
    /// The connections, roams and disconnections that have been reported, if any are.
    pub(super) changes: Option<u32>,
}

pub(super) struct LastAnswer(Option<(Circumstances, Instant, Option<Mac>)>);

impl LastAnswer {
    pub(super) const NONE: Self = Self(None);

    pub(super) fn or_ask(
        &mut self,
        circumstances: Circumstances,
        now: Instant,
        ask: impl FnOnce() -> Option<Mac>,
    ) -> Option<Mac> {
        let life = if circumstances.changes.is_some() { LIFE } else { LIFE_UNWATCHED };
        self.0.take_if(|(then, at, _)| *then != circumstances || now.duration_since(*at) >= life);
        self.0.get_or_insert_with(|| (circumstances, now, ask())).2
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The seconds at which the system is asked, in an hour of looking every two.
    fn asked(changes: impl Fn(u64) -> Option<u32>, host: impl Fn(u64) -> u8) -> Vec<u64> {
        let (start, mut last, mut asked) = (Instant::now(), LastAnswer::NONE, Vec::new());
        for second in (0..3600).step_by(2) {
            let addresses = vec![[192, 0, 2, host(second)].into()];
            let circumstances =
                Circumstances { interface: "wlan".into(), addresses, changes: changes(second) };
            let answer = last.or_ask(circumstances, start + Duration::from_secs(second), || {
                asked.push(second);
                Some(Mac([asked.len() as u8; 6]))
            });
            assert_eq!(answer, Some(Mac([asked.len() as u8; 6])));
        }
        asked
    }

    #[test]
    fn the_system_is_asked_after_a_change_and_otherwise_seldom() {
        assert_eq!(asked(|_| Some(0), |_| 7), [0, 600, 1200, 1800, 2400, 3000]);
        assert_eq!(asked(|at| Some((at >= 100).into()), |_| 7)[..3], [0, 100, 700]);
        assert_eq!(asked(|_| Some(0), |at| (at >= 50).into())[..2], [0, 50]);
        assert_eq!(asked(|_| None, |_| 7)[..3], [0, 30, 60]);
    }
}
