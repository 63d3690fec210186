//! A model of the way from speaker to microphone: a Kalman filter for each frequency and each frame of delay.
//!
//! It knows how unsure it is. An error larger than that can explain is taken for a voice in the room, and teaches it
//! little, so it needs no detector of double talk. The method is that of Kuech, Mabande and Enzner (ICASSP 2014).

use std::collections::VecDeque;

use super::drift::Lateness;
use super::{AUDIBLE, BINS, Spectrum, spectrum_of};
use crate::FRAME;
use crate::dsp::fourier::{Complex, Fourier};

/// Frames of echo that are modelled.
pub(super) const LENGTH: usize = 20;
/// Below this power in a bin, sound is taken for silence.
const QUIETEST: f32 = 1e-7;
/// Before anything is known, each frame of echo is expected to have this share of the power of the one before.
const DECAY: f32 = 0.75;
/// The share of a frame that counts as news. Frames overlap, and a voice changes little from one to the next.
const NOVELTY: f32 = 0.25;

/// The spectrum of two frames of the reference, and its power.
pub(super) struct Excitation {
    spectrum: Spectrum,
    power: [f32; BINS],
    is_audible: bool,
}

impl Excitation {
    pub(super) fn new(spectrum: Spectrum) -> Self {
        let power = spectrum.map(|bin| bin.norm_sqr());
        let is_audible = power.iter().sum::<f32>() > AUDIBLE * (2 * FRAME * FRAME) as f32;
        Self { spectrum, power, is_audible }
    }

    pub(super) fn is_audible(&self) -> bool {
        self.is_audible
    }
}

#[derive(Clone)]
struct Partition {
    weights: Spectrum,
    /// The variance of each weight's error.
    doubt: [f32; BINS],
}

#[derive(Clone)]
pub(super) struct Filter {
    partitions: Vec<Partition>,
    /// The share of the way that is expected to change in each frame.
    restlessness: f32,
    /// The recent power of the error.
    disturbance: [f32; BINS],
    turn: usize,
    /// The power of the echo that it expected to leave in the last frame.
    pub(super) unlearnt: [f32; BINS],
}

impl Filter {
    /// `gain` is the echo's expected power beside the reference's.
    pub(super) fn new(restlessness: f32, gain: f32) -> Self {
        let partition = |age: usize| Partition {
            weights: [Complex::ZERO; BINS],
            doubt: [gain * DECAY.powi(age as i32); BINS],
        };
        let partitions = (0..LENGTH).map(partition).collect();
        Self { partitions, restlessness, disturbance: [0.0; BINS], turn: 0, unlearnt: [0.0; BINS] }
    }

    /// Takes on what `other` has learnt.
    pub(super) fn copy(&mut self, other: &Self) {
        for (ours, theirs) in self.partitions.iter_mut().zip(&other.partitions) {
            for bin in 0..BINS {
                let change = (theirs.weights[bin] - ours.weights[bin]).norm_sqr();
                ours.doubt[bin] = ours.doubt[bin].max(change);
            }
            ours.weights = theirs.weights;
        }
    }

    pub(super) fn predict(
        &self,
        excitations: &VecDeque<Excitation>,
        fourier: &mut Fourier,
    ) -> [f32; FRAME] {
        let mut sum = [Complex::ZERO; BINS];
        for (partition, excitation) in self.partitions.iter().zip(excitations) {
            for (bin, sum) in sum.iter_mut().enumerate() {
                *sum += partition.weights[bin] * excitation.spectrum[bin];
            }
        }
        let echo = fourier.inverse(sum);
        std::array::from_fn(|index| echo[FRAME + index])
    }

    /// Learns from the `error` of the last prediction.
    pub(super) fn adapt(
        &mut self,
        excitations: &VecDeque<Excitation>,
        error: &Spectrum,
        fourier: &mut Fourier,
    ) {
        let mut expected = [QUIETEST; BINS];
        self.unlearnt = [0.0; BINS];
        for bin in 0..BINS {
            let power = error[bin].norm_sqr();
            self.disturbance[bin] = 0.5 * (self.disturbance[bin] + power);
            expected[bin] += self.disturbance[bin].max(power);
        }
        for (partition, excitation) in self.partitions.iter().zip(excitations) {
            for bin in 0..BINS {
                self.unlearnt[bin] += partition.doubt[bin] * excitation.power[bin];
            }
        }
        let scale: [f32; BINS] =
            std::array::from_fn(|bin| (expected[bin] + self.unlearnt[bin]).recip());
        for (Partition { weights, doubt }, excitation) in
            self.partitions.iter_mut().zip(excitations)
        {
            for bin in 0..BINS {
                let step = doubt[bin] * scale[bin];
                weights[bin] += excitation.spectrum[bin].conj() * error[bin] * step;
                doubt[bin] += self.restlessness * (weights[bin].norm_sqr() - doubt[bin]).max(0.0)
                    - NOVELTY * step * excitation.power[bin] * doubt[bin];
            }
        }
        self.turn = self.turn % (LENGTH - 1) + 1;
        for age in [0, self.turn] {
            self.confine(age, fourier);
        }
    }

    /// Learning spreads a partition beyond its own frame. That is slight, so they are cut back in turn.
    fn confine(&mut self, age: usize, fourier: &mut Fourier) {
        let taps = self.taps(age, fourier);
        self.partitions[age].weights = spectrum_of(taps, fourier);
    }

    fn taps(&self, age: usize, fourier: &mut Fourier) -> [f32; FRAME] {
        let taps = fourier.inverse(self.partitions[age].weights);
        std::array::from_fn(|index| taps[index])
    }

    pub(super) fn impulse_response(&self, fourier: &mut Fourier) -> Vec<f32> {
        (0..LENGTH).flat_map(|age| self.taps(age, fourier)).collect()
    }

    /// How late the predicted `echo` is.
    pub(super) fn lateness(&self, echo: &Spectrum, error: &Spectrum) -> Lateness {
        let (mut sum, mut weight) = (0.0, 1.0);
        for bin in 0..BINS {
            let frequency = std::f32::consts::PI * bin as f32 / FRAME as f32;
            let slope = echo[bin] * Complex::new(0.0, frequency);
            let noise = self.disturbance[bin].max(error[bin].norm_sqr()) + QUIETEST;
            sum += (error[bin] * slope.conj()).re / noise;
            weight += slope.norm_sqr() / noise;
        }
        Lateness { samples: (sum / weight).into(), variance: weight.recip().into() }
    }
}
