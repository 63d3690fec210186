//! The linear filter: a partitioned-block frequency-domain Kalman filter (Kuech, Mabande and Enzner, ICASSP 2014).
//!
//! Its step size is its own uncertainty as a share of the whole error. Near-end speech raises the error but not the
//! uncertainty, so adaptation slows by itself and no double-talk detector is needed.

use std::collections::VecDeque;

use super::drift::DelayError;
use super::{AUDIBLE, BINS, Spectrum, spectrum_of};
use crate::FRAME;
use crate::dsp::fourier::{Complex, Fourier};

/// Frames of echo that are modelled.
pub(super) const PARTITIONS: usize = 20;
/// Below this power in a bin, sound is taken for silence.
const POWER_FLOOR: f32 = 1e-7;
/// Before anything is known, each frame of echo is expected to have this share of the power of the one before.
const DECAY: f32 = 0.75;
/// The share of a frame that is new information. Frames overlap, and a voice changes little from one to the next.
const INNOVATION_SHARE: f32 = 0.25;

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
    covariance: [f32; BINS],
}

#[derive(Clone)]
pub(super) struct Filter {
    partitions: Vec<Partition>,
    /// The share of the echo path that is expected to change in each frame.
    process_noise: f32,
    /// The recent power of the error.
    observation_noise: [f32; BINS],
    turn: usize,
    /// The power of the echo that it expected to leave in the last frame.
    pub(super) misadjustment: [f32; BINS],
}

impl Filter {
    /// `gain` is the echo's expected power as a share of the reference's.
    pub(super) fn new(process_noise: f32, gain: f32) -> Self {
        let partition = |age: usize| Partition {
            weights: [Complex::ZERO; BINS],
            covariance: [gain * DECAY.powi(age as i32); BINS],
        };
        let partitions = (0..PARTITIONS).map(partition).collect();
        Self {
            partitions,
            process_noise,
            observation_noise: [0.0; BINS],
            turn: 0,
            misadjustment: [0.0; BINS],
        }
    }

    /// Takes on what `other` has learnt.
    pub(super) fn copy(&mut self, other: &Self) {
        for (ours, theirs) in self.partitions.iter_mut().zip(&other.partitions) {
            for bin in 0..BINS {
                // Weights that have just moved this far cannot be surer than that. Left as it was, a small
                // covariance would freeze the filter on the copy's mistakes.
                let change = (theirs.weights[bin] - ours.weights[bin]).norm_sqr();
                ours.covariance[bin] = ours.covariance[bin].max(change);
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
        // Overlap-save: the first half of the block is wrapped around, and only the second is a linear
        // convolution.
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
        let mut expected = [POWER_FLOOR; BINS];
        self.misadjustment = [0.0; BINS];
        for bin in 0..BINS {
            let power = error[bin].norm_sqr();
            self.observation_noise[bin] = 0.5 * (self.observation_noise[bin] + power);
            // The average lags at the onset of near-end speech, when one full-sized step would do the most harm.
            expected[bin] += self.observation_noise[bin].max(power);
        }
        for (partition, excitation) in self.partitions.iter().zip(excitations) {
            for bin in 0..BINS {
                self.misadjustment[bin] += partition.covariance[bin] * excitation.power[bin];
            }
        }
        let scale: [f32; BINS] =
            std::array::from_fn(|bin| (expected[bin] + self.misadjustment[bin]).recip());
        for (Partition { weights, covariance }, excitation) in
            self.partitions.iter_mut().zip(excitations)
        {
            for bin in 0..BINS {
                let step = covariance[bin] * scale[bin];
                weights[bin] += excitation.spectrum[bin].conj() * error[bin] * step;
                // The path is modelled as a Markov process that changes in proportion to its own power. Without
                // this term the covariance would shrink to zero, and the filter would stop tracking.
                covariance[bin] += self.process_noise
                    * (weights[bin].norm_sqr() - covariance[bin]).max(0.0)
                    - INNOVATION_SHARE * step * excitation.power[bin] * covariance[bin];
            }
        }
        // A constraint costs two transforms and the leak is slow, so the partitions take turns. The first holds
        // the direct path and most of the energy, so it is constrained in every frame.
        self.turn = self.turn % (PARTITIONS - 1) + 1;
        for age in [0, self.turn] {
            self.constrain(age, fourier);
        }
    }

    /// The gradient constraint. An update in the frequency domain is a circular correlation, which leaks taps
    /// into the half of the block that overlap-save needs to be zero.
    fn constrain(&mut self, age: usize, fourier: &mut Fourier) {
        let taps = self.taps(age, fourier);
        self.partitions[age].weights = spectrum_of(taps, fourier);
    }

    fn taps(&self, age: usize, fourier: &mut Fourier) -> [f32; FRAME] {
        let taps = fourier.inverse(self.partitions[age].weights);
        std::array::from_fn(|index| taps[index])
    }

    pub(super) fn impulse_response(&self, fourier: &mut Fourier) -> Vec<f32> {
        (0..PARTITIONS).flat_map(|age| self.taps(age, fourier)).collect()
    }

    /// How late the predicted `echo` is. A small delay turns each bin in proportion to its frequency, so the error
    /// is then the echo's derivative times that delay. This is the weighted least-squares fit of that factor.
    pub(super) fn delay_error(&self, echo: &Spectrum, error: &Spectrum) -> DelayError {
        // The starting weight is a prior of one sample squared, which keeps a silent frame from giving a wild
        // result.
        let (mut sum, mut weight) = (0.0, 1.0);
        for bin in 0..BINS {
            let frequency = std::f32::consts::PI * bin as f32 / FRAME as f32;
            let slope = echo[bin] * Complex::new(0.0, frequency);
            let noise = self.observation_noise[bin].max(error[bin].norm_sqr()) + POWER_FLOOR;
            sum += (error[bin] * slope.conj()).re / noise;
            weight += slope.norm_sqr() / noise;
        }
        DelayError { samples: (sum / weight).into(), variance: weight.recip().into() }
    }
}
