//! How long to hold packets back, judged from how late the recent ones were.
//!
//! A packet's *transit* is the playout clock at its arrival less its timestamp, in samples. Only differences between
//! transits mean anything. The window slides, so drift between the two clocks is followed like any other change.

use std::collections::VecDeque;

use crate::MS;

/// About four seconds.
const WINDOW: usize = 200;
/// One packet in this many may come too late. Waiting for the very last would add much delay for little.
const TOLERATED_LATE: usize = 50;
const MARGIN: i64 = 2 * MS as i64;
/// Until this many packets have shown what the network is like, the margin is wider.
const SETTLING: usize = 15;
const SETTLING_MARGIN: i64 = 20 * MS as i64;
/// The widest spread of transits that is taken for jitter.
const MAX_SPREAD: i64 = 500 * MS as i64;
/// No packet beats the quickest of the window by this much unless its timestamp jumped.
const MAX_LEAD: i64 = 120 * MS as i64;

#[derive(Default)]
pub(super) struct DelayEstimator {
    transits: VecDeque<i64>,
    /// The same values, in order of size.
    sorted: Vec<i64>,
}

impl DelayEstimator {
    /// Whether this transit can be on the same timeline as the others.
    pub(super) fn fits(&self, transit: i64) -> bool {
        let (Some(&least), Some(&most)) = (self.sorted.first(), self.sorted.last()) else {
            return true;
        };
        ((least - MAX_LEAD).max(most - MAX_SPREAD)..=least + MAX_SPREAD).contains(&transit)
    }

    pub(super) fn record(&mut self, transit: i64) {
        self.transits.push_back(transit);
        self.sorted.insert(self.sorted.partition_point(|other| *other < transit), transit);
        if self.transits.len() > WINDOW
            && let Some(oldest) = self.transits.pop_front()
        {
            self.sorted.remove(self.sorted.partition_point(|other| *other < oldest));
        }
    }

    pub(super) fn quickest(&self) -> i64 {
        self.sorted.first().copied().unwrap_or_default()
    }

    /// The transit to wait for.
    pub(super) fn target(&self) -> i64 {
        let count = self.sorted.len();
        let slow =
            self.sorted.iter().rev().nth(count / TOLERATED_LATE).copied().unwrap_or_default();
        slow + if count < SETTLING { SETTLING_MARGIN } else { MARGIN }
    }
}
