//! Finds the echo's delay by generalised cross-correlation with the phase transform (GCC-PHAT).
//!
//! Speech has most of its power in a few low harmonics, so a plain correlation has a broad peak at every pitch period.
//! Giving each frequency the same weight leaves one sharp peak for each path.

use std::collections::VecDeque;
use std::f32::consts::PI;

use crate::MS;
use crate::dsp::fourier::{Complex, Fourier};
use crate::dsp::power;

/// So much of the reference is searched. Less the window, it is the longest delay: 768 ms.
pub(super) const SPAN: usize = 1024 * MS;
/// So much of the microphone's sound is looked for.
pub(super) const WINDOW: usize = 256 * MS;
/// Peaks this near are parts of one.
const NEIGHBOURHOOD: usize = 2 * MS;
/// Unrelated sounds seldom give a peak so far above the usual height, and so far ahead of the next.
const CLEAR: f32 = 12.0;
const CLEAR_LEAD: f32 = 1.5;

/// Where the echo of the microphone's last sample lies.
#[derive(Debug, Clone, Copy)]
pub(super) struct Peak {
    /// Samples before the reference's newest.
    pub(super) lag: f64,
    /// Its height beside the correlation's usual height.
    pub(super) peak_to_rms: f32,
    /// Its height beside the next peak's.
    lead: f32,
}

impl Peak {
    pub(super) fn is_clear(&self) -> bool {
        self.peak_to_rms > CLEAR && self.lead > CLEAR_LEAD
    }
}

pub(super) struct DelayEstimator {
    fourier: Fourier,
    heard: VecDeque<f32>,
    /// The spectrum of the last correlation.
    cross: Vec<Complex>,
    taper: Vec<f32>,
}

impl Default for DelayEstimator {
    fn default() -> Self {
        // The newest sound counts most, so that a change is soon seen.
        const FADE_OUT: usize = 10 * MS;
        let rise = |at: usize, length: usize| (0.5 * PI * at as f32 / length as f32).sin().powi(2);
        let taper = |at| rise(at, WINDOW) * rise((WINDOW - at).min(FADE_OUT), FADE_OUT);
        Self {
            fourier: Fourier::new(SPAN),
            heard: vec![0.0; WINDOW].into(),
            cross: Vec::new(),
            taper: (0..WINDOW).map(taper).collect(),
        }
    }
}

impl DelayEstimator {
    pub(super) fn push(&mut self, captured: &[f32]) {
        self.heard.extend(captured);
        self.heard.drain(..captured.len());
    }

    pub(super) fn heard(&mut self) -> &[f32] {
        self.heard.make_contiguous()
    }

    /// The strongest path by which the last [`SPAN`] of the reference has reached the microphone.
    pub(super) fn strongest(&mut self, reference: &[f32]) -> Peak {
        // Edges would correlate with each other.
        let edge = |at: usize| (at.min(SPAN - 1 - at) as f32 / (5 * MS) as f32).min(1.0);
        let faded = reference.iter().enumerate().map(|(at, sample)| sample * edge(at));
        self.cross.clear();
        self.cross.extend(self.fourier.forward(faded));
        let heard = self.fourier.forward(self.heard.iter().zip(&self.taper).map(|(a, b)| a * b));
        for (cross, heard) in self.cross.iter_mut().zip(heard) {
            *cross = unit(*cross * heard.conj());
        }
        // A speaker may be wired either way round.
        peak(self.fourier.inverse(self.cross.iter().copied()), f32::abs)
    }

    /// After [`strongest`](Self::strongest): where a known `response` starts, all of its paths together.
    pub(super) fn matching(&mut self, response: &[f32]) -> Peak {
        // This is a matched filter. It gathers all reflections into one peak, which shows through double talk
        // where no single path would. The sign is known by now, so only a positive peak counts.
        let response = self.fourier.forward(response.iter().copied());
        self.cross.iter_mut().zip(response).for_each(|(cross, bin)| *cross *= unit(*bin));
        peak(self.fourier.inverse(self.cross.iter().copied()), |value| value)
    }
}

fn unit(bin: Complex) -> Complex {
    bin / (bin.norm_sqr() + 1e-20).sqrt()
}

fn peak(correlation: &[f32], height: impl Fn(f32) -> f32) -> Peak {
    let height = |at: usize| height(correlation[at]);
    // At later places the window would wrap around the end of the reference.
    let places = 1..SPAN - WINDOW;
    let best = places.clone().max_by(|a, b| height(*a).total_cmp(&height(*b))).unwrap_or(1);
    let next =
        places.filter(|at| at.abs_diff(best) > NEIGHBOURHOOD).map(height).fold(1e-9, f32::max);
    // The peak is a sinc, so its larger neighbour tells how far between the samples it lies.
    let side = |at: usize| (correlation[at] * correlation[best].signum()).max(0.0);
    let (before, after) = (side(best - 1), side(best + 1));
    let fraction = before.max(after) / (before.max(after) + height(best) + 1e-9);
    let fraction = if after > before { fraction } else { -fraction };
    Peak {
        lag: (SPAN - WINDOW - best) as f64 - f64::from(fraction),
        peak_to_rms: height(best) / (power(correlation).sqrt() + 1e-9),
        lead: height(best) / next,
    }
}
