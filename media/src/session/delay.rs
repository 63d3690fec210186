//! How long to hold packets back, judged from how late the recent ones were.
//!
//! A packet's *transit* is the playout clock at its arrival less its timestamp, in samples. Only differences between
//! transits mean anything. The window slides, so drift between the two clocks is followed like any other change.

use std::collections::VecDeque;

use crate::{MS, RATE};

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

/// A packet that is so much later than the median was held up by a stall, such as Wi-Fi has when it scans.
const STALL: i64 = 70 * MS as i64;
/// Waiting for a longer one would make conversation harder than the gap does.
const LONGEST_STALL: i64 = 200 * MS as i64;
/// This much of a stall is left to concealment, which hides it.
const HIDDEN: i64 = 10 * MS as i64;
/// Late packets this close together are of one stall.
const ONE_STALL: i64 = RATE as i64 / 2;
/// How long a stall is provided for: a single one, and one that came within the longer time of another.
const SINGLE_MEMORY: i64 = 4 * RATE as i64;
const RECURRING_MEMORY: i64 = 12 * RATE as i64;

struct Stall {
    began: i64,
    /// How much later than the median its first packet was.
    length: i64,
}

#[derive(Default)]
pub(super) struct DelayEstimator {
    stalls: VecDeque<Stall>,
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

    pub(super) fn record(&mut self, transit: i64, clock: i64) {
        self.note_stall(transit - self.median(), clock);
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

    fn median(&self) -> i64 {
        self.sorted.get(self.sorted.len() / 2).copied().unwrap_or_default()
    }

    fn note_stall(&mut self, lateness: i64, clock: i64) {
        // The stall before the last stays as long as the last, to show that they recur.
        let is_old =
            |stall: Option<&Stall>| stall.is_some_and(|it| clock - it.began > RECURRING_MEMORY);
        if is_old(self.stalls.back()) {
            self.stalls.clear();
        } else if self.stalls.len() > 2 && is_old(self.stalls.front()) {
            self.stalls.pop_front();
        }
        if self.sorted.len() < SETTLING || lateness < STALL {
            return;
        }
        match self.stalls.back_mut().filter(|stall| clock - stall.began < ONE_STALL) {
            Some(stall) => stall.length = stall.length.max(lateness),
            None => self.stalls.push_back(Stall { began: clock, length: lateness }),
        }
    }

    /// The transit that would outlast the next stall, if one is expected.
    pub(super) fn stall_cover(&self, clock: i64) -> Option<i64> {
        let last = self.stalls.back()?;
        let is_expected = self.stalls.len() > 1 || clock - last.began < SINGLE_MEMORY;
        let lengths = self.stalls.iter().map(|stall| stall.length);
        // Stalls are too rare to move a percentile, yet each costs a whole word. So they are remembered apart.
        let longest = lengths.filter(|length| *length <= LONGEST_STALL).max();
        longest.filter(|_| is_expected).map(|length| self.median() + length - HIDDEN)
    }

    /// The transit to wait for, stalls aside.
    pub(super) fn target(&self) -> i64 {
        let count = self.sorted.len();
        let slow =
            self.sorted.iter().rev().nth(count / TOLERATED_LATE).copied().unwrap_or_default();
        slow + if count < SETTLING { SETTLING_MARGIN } else { MARGIN }
    }
}
