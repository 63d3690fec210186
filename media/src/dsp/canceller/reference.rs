//! What was sent to the speaker, read in step with the microphone.
//!
//! The two have their own clocks, so the position to read from lies between samples and moves at its own rate.

use std::f32::consts::PI;

use crate::dsp::dot;
use crate::{FRAME, RATE};

/// Enough for the longest delay that is looked for, and the filter behind it.
const KEPT: usize = 3 * RATE / 2;
/// Samples to each side of a position between two samples that give its value.
const REACH: usize = 16;
/// The most that the clocks are believed to differ by.
const MOST_DRIFT: f64 = 1e-3;

pub(super) struct Reference {
    samples: Vec<f32>,
    /// The index in `samples` of what the next frame from the microphone starts with.
    position: f64,
    /// By this share the speaker's clock is the faster one.
    drift: f64,
}

impl Default for Reference {
    fn default() -> Self {
        Self { samples: vec![0.0; KEPT], position: (KEPT - FRAME) as f64, drift: 0.0 }
    }
}

impl Reference {
    pub(super) fn push(&mut self, played: &[f32]) {
        self.samples.extend_from_slice(played);
        // Draining moves the whole buffer, so it is done seldom and in bulk.
        if let Some(old) = self.samples.len().checked_sub(KEPT).filter(|old| *old > KEPT) {
            self.samples.drain(..old);
            self.position -= old as f64;
        }
    }

    pub(super) fn newest(&self, count: usize) -> &[f32] {
        &self.samples[self.samples.len().saturating_sub(count)..]
    }

    /// How far the position lies before the newest sample.
    pub(super) fn lag(&self) -> f64 {
        self.samples.len() as f64 - self.position
    }

    /// Moves the position on by `samples`, and by `drift` more for each sample to come.
    pub(super) fn adjust(&mut self, samples: f64, drift: f64) {
        self.position += samples;
        self.drift = (self.drift + drift).clamp(-MOST_DRIFT, MOST_DRIFT);
    }

    pub(super) fn advance(&mut self) {
        self.position += FRAME as f64 * (1.0 + self.drift);
    }

    /// The frame that ends `age` frames before the position. It is silent where nothing is known.
    pub(super) fn frame(&self, age: usize) -> [f32; FRAME] {
        let start = self.position - ((age + 1) * FRAME) as f64 * (1.0 + self.drift);
        let kernel = kernel((start - start.floor()) as f32);
        let first = start.floor() as i64 + 1 - REACH as i64;
        let known = usize::try_from(first).ok().and_then(|first| self.samples.get(first..));
        let mut frame = [0.0; FRAME];
        for (sample, around) in frame.iter_mut().zip(known.unwrap_or_default().windows(2 * REACH)) {
            *sample = dot(around, &kernel);
        }
        frame
    }
}

/// A windowed sinc that reads `fraction` past its middle. Linear interpolation would dull the high frequencies by an
/// amount that changes with the fraction, which the filter would see as a changing echo path.
fn kernel(fraction: f32) -> [f32; 2 * REACH] {
    std::array::from_fn(|index| {
        let distance = (index as f32 + 1.0 - REACH as f32 - fraction) * PI;
        let along = (distance / REACH as f32).cos();
        let blackman = 0.34 + 0.5 * along + 0.16 * along * along;
        if distance.abs() < 1e-4 { 1.0 } else { blackman * distance.sin() / distance }
    })
}
