//! Level meters, written by the media thread and read by anyone.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::RATE;

const RANGE_DB: f32 = 60.0;
/// A meter rises at once, and falls through its whole range in this time.
const FALL_SECONDS: f32 = 1.0;

/// Peak levels, from 0 (-60 dBFS or less) to 1 (full scale), even in decibels.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Levels {
    /// The microphone, before processing and muting.
    pub microphone: f32,
    /// The speaker.
    pub speaker: f32,
}

#[derive(Default)]
pub(super) struct Meters {
    pub(super) microphone: Meter,
    pub(super) speaker: Meter,
}

impl Meters {
    pub(super) fn levels(&self) -> Levels {
        Levels { microphone: self.microphone.level(), speaker: self.speaker.level() }
    }
}

#[derive(Default)]
pub(super) struct Meter(AtomicU32);

impl Meter {
    fn level(&self) -> f32 {
        f32::from_bits(self.0.load(Relaxed))
    }

    pub(super) fn measure(&self, samples: &[f32]) {
        let peak = samples.iter().fold(0f32, |peak, sample| peak.max(sample.abs()));
        let fallen = self.level() - samples.len() as f32 / RATE as f32 / FALL_SECONDS;
        let level = (1.0 + 20.0 * peak.log10() / RANGE_DB).max(fallen).clamp(0.0, 1.0);
        self.0.store(level.to_bits(), Relaxed);
    }

    pub(super) fn clear(&self) {
        self.0.store(0, Relaxed);
    }
}
