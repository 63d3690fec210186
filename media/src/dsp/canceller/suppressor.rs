//! The residual echo suppressor: it turns down what the linear filter leaves, band by band, and adds comfort noise.
//!
//! While only the far end speaks it is harsh. While someone in the room speaks too it is mild, since their voice hides
//! a faint echo and every cut would harm that voice.

use std::f32::consts::PI;

use super::{BINS, spectrum_of};
use crate::dsp::fourier::{Complex, Fourier};
use crate::dsp::{crossfade, dot};
use crate::{FRAME, MS};

/// The gains are applied by a symmetric filter, which delays the sound by this much. Overlap-add would cost a frame.
const DELAY: usize = 2 * MS;
const TAPS: usize = 2 * DELAY;
/// They lie 250 Hz apart.
const BANDS: usize = TAPS / 2 + 1;
const BINS_A_BAND: usize = (BINS - 1) / (BANDS - 1);
/// No band is taken to have less power, which keeps zero out of every division.
const POWER_FLOOR: f32 = 1e-12;
/// From 250 to 4000 Hz.
const VOICE: std::ops::Range<usize> = 1..BANDS / 2;
/// What is taken off a band, in multiples of its expected residual: with a voice in the room, and without.
const DOUBLE_TALK_OVERSUBTRACTION: f32 = 0.5;
const FAR_END_OVERSUBTRACTION: f32 = 32.0;
/// Power up to these multiples of the expected residual and noise is not taken for near-end speech.
const RESIDUAL_MARGIN: f32 = 8.0;
const NOISE_MARGIN: f32 = 4.0;
/// A sound 25 dB below the echo is not taken for a voice.
const MASKED: f32 = 0.003;
/// Frames, which bridge the gaps between words.
const NEAR_END_HANGOVER: u32 = 20;
/// A speaker that is driven hard spreads this share of one band's power over all of them.
const DISTORTION_SPREAD: f32 = 0.03;
/// The share of an echo's power that is left a frame later.
const REVERB_DECAY: f32 = 0.7;
/// The share of the filter's own estimate of its misadjustment that is taken for residual echo.
const MISADJUSTMENT_SHARE: f32 = 0.3;
/// Steps of the leak for each frame: up, up while there may be a voice, and down.
const LEAK_RISE: f32 = 1.1;
const LEAK_CREEP: f32 = 1.003;
const LEAK_FALL: f32 = 0.93;

type Bands = [f32; BANDS];

/// What is known of the echo in a frame.
#[derive(Clone, Copy)]
pub(super) enum Echo<'a> {
    None,
    /// The filter has taken out its `prediction`, and expects to have left the power in `misadjustment`.
    Subtracted {
        prediction: &'a [f32; FRAME],
        misadjustment: &'a [f32; BINS],
    },
    /// It is about as strong as this sound, but has another shape.
    Like(&'a [f32; FRAME]),
}

pub(super) struct Suppressor {
    small: Fourier,
    window: [f32; 2 * FRAME],
    /// The last frame of each.
    error: [f32; FRAME],
    prediction: [f32; FRAME],
    /// The power of the prediction, dying away as in a room.
    echo: Bands,
    /// The share of that which subtraction leaves: the inverse of the ERLE.
    leak: Bands,
    smoothed: Bands,
    noise: Bands,
    /// Frames for which a voice in the room is still assumed.
    near_for: u32,
    taps: [f32; TAPS],
    white_noise: [f32; TAPS + FRAME],
    rng: fastrand::Rng,
}

impl Default for Suppressor {
    fn default() -> Self {
        // It leans towards the newest sound, so that the start of a word is not missed.
        const FADE_OUT: usize = 2 * MS;
        let rise = |at: usize, length: usize| (0.5 * PI * at as f32 / length as f32).sin().powi(2);
        let window = std::array::from_fn(|at| {
            rise(at, 2 * FRAME) * rise((2 * FRAME - at).min(FADE_OUT), FADE_OUT)
        });
        let mut small = Fourier::new(TAPS);
        Self {
            taps: design(&[1.0; BANDS], &mut small),
            small,
            window,
            error: [0.0; FRAME],
            prediction: [0.0; FRAME],
            echo: [0.0; BANDS],
            leak: [1.0; BANDS],
            smoothed: [0.0; BANDS],
            noise: [1.0; BANDS],
            near_for: 0,
            white_noise: [0.0; TAPS + FRAME],
            rng: fastrand::Rng::with_seed(1),
        }
    }
}

impl Suppressor {
    /// Expects at least this `leak`, after the filter has changed.
    pub(super) fn expect(&mut self, leak: f32) {
        self.leak = self.leak.map(|it| it.max(leak));
    }

    pub(super) fn has_near_end_speech(&self) -> bool {
        self.near_for > 0
    }

    pub(super) fn process(
        &mut self,
        error: &[f32; FRAME],
        echo: Echo<'_>,
        fourier: &mut Fourier,
    ) -> [f32; FRAME] {
        let left = self.bands(&self.error, error, fourier);
        let (prediction, predicted) = match echo {
            Echo::None => (&[0.0; FRAME], [POWER_FLOOR; BANDS]),
            Echo::Subtracted { prediction, .. } | Echo::Like(prediction) => {
                (prediction, self.bands(&self.prediction, prediction, fourier))
            }
        };
        let gains = self.gains(&left, &predicted, echo);
        let sound = [self.error, *error];
        let sound = &sound.as_flattened()[FRAME + 1 - TAPS..];
        (self.error, self.prediction) = (*error, *prediction);

        let before = std::mem::replace(&mut self.taps, design(&gains, &mut self.small));
        let (before, after) = (convolve(sound, &before), convolve(sound, &self.taps));
        // A sudden change of taps would click.
        let fading = crossfade(&before[..2 * DELAY], &after[..2 * DELAY]);
        let mut output = self.comfort_noise(&gains);
        let faded = fading.chain(after[2 * DELAY..].iter().copied());
        output.iter_mut().zip(faded).for_each(|(noise, sample)| *noise += sample);
        output
    }

    /// The power of each band, on the scale of one sample.
    fn bands(&self, last: &[f32; FRAME], frame: &[f32; FRAME], fourier: &mut Fourier) -> Bands {
        let windowed = last.iter().chain(frame).zip(&self.window).map(|(a, b)| a * b);
        let spectrum = spectrum_of(windowed, fourier);
        banded(spectrum.iter().map(Complex::norm_sqr), dot(&self.window, &self.window))
    }

    fn gains(&mut self, left: &Bands, predicted: &Bands, echo: Echo<'_>) -> Bands {
        let spread = DISTORTION_SPREAD * predicted.iter().sum::<f32>() / BANDS as f32;
        self.echo = std::array::from_fn(|band| {
            (predicted[band] + spread).max(self.echo[band] * REVERB_DECAY)
        });
        self.follow_noise(left);
        let residual: Bands = match echo {
            Echo::Subtracted { misadjustment, .. } => {
                let covariance = banded(misadjustment.iter().copied(), (2 * FRAME) as f32);
                std::array::from_fn(|band| {
                    // The measured leak covers what a linear filter cannot model, but is slow. The filter's own
                    // estimate is at once high in a band that it has not learnt yet.
                    (self.echo[band] * self.leak[band]).max(MISADJUSTMENT_SHARE * covariance[band])
                })
            }
            Echo::Like(_) => self.echo,
            Echo::None => [0.0; BANDS],
        };
        self.detect_near_end(left, &residual);
        if matches!(echo, Echo::Subtracted { .. }) {
            self.follow_leak(left);
        }
        let oversubtraction = if self.has_near_end_speech() {
            DOUBLE_TALK_OVERSUBTRACTION
        } else {
            FAR_END_OVERSUBTRACTION
        };
        std::array::from_fn(|band| {
            // Nothing is gained by pushing the residual below the noise that masks it.
            let floor =
                (self.noise[band] / (oversubtraction * residual[band] + POWER_FLOOR)).min(1.0);
            (1.0 - oversubtraction * residual[band] / left[band]).max(floor)
        })
    }

    /// The noise is the least that is left, and may rise only slowly while echo could pass for it.
    fn follow_noise(&mut self, left: &Bands) {
        for (band, left) in left.iter().enumerate() {
            self.smoothed[band] += 0.3 * (left - self.smoothed[band]);
            let is_masked = self.echo[band] * self.leak[band] > 0.1 * self.noise[band];
            let rise = if is_masked { 1.0003 } else { 1.01 };
            self.noise[band] = (self.noise[band] * rise).min(self.smoothed[band] * 2.0);
        }
    }

    /// A voice is what neither echo nor noise explains.
    fn detect_near_end(&mut self, left: &Bands, residual: &Bands) {
        let expected =
            |band: usize| RESIDUAL_MARGIN * residual[band] + NOISE_MARGIN * self.noise[band];
        let excess: f32 = VOICE.map(|band| (left[band] - expected(band)).max(0.0)).sum();
        let explained: f32 = VOICE.map(|band| expected(band) + MASKED * self.echo[band]).sum();
        let speaks = excess > 0.5 * explained;
        self.near_for = if speaks { NEAR_END_HANGOVER } else { self.near_for.saturating_sub(1) };
    }

    /// A voice can only make the leak look larger, so it rises slowly while there may be one.
    fn follow_leak(&mut self, left: &Bands) {
        let rise = if self.has_near_end_speech() { LEAK_CREEP } else { LEAK_RISE };
        for (band, &left) in left.iter().enumerate() {
            let (residual, noise) = (self.leak[band] * self.echo[band], self.noise[band]);
            let change = match left > residual + 2.0 * noise {
                // Only an echo well above the noise says anything about the leak.
                true if self.echo[band] > 10.0 * noise => rise,
                false if residual > 0.5 * noise => LEAK_FALL,
                _ => 1.0,
            };
            self.leak[band] = (self.leak[band] * change).clamp(1e-6, 1.0);
        }
    }

    /// Puts back the room noise that the gains took out, or the far end would hear it pump with their own speech.
    fn comfort_noise(&mut self, gains: &Bands) -> [f32; FRAME] {
        if gains.iter().all(|gain| *gain > 0.99) {
            return [0.0; FRAME];
        }
        let missing = |band: usize| (self.noise[band] * (1.0 - gains[band].powi(2))).sqrt();
        let taps = design(&std::array::from_fn(missing), &mut self.small);
        self.white_noise.copy_within(FRAME.., 0);
        // Uniform, with a power of one.
        self.white_noise[TAPS..].fill_with(|| (self.rng.f32() - 0.5) * 12f32.sqrt());
        convolve(&self.white_noise, &taps)
    }
}

/// The mean of the `powers` of each band's bins, divided by `scale`.
fn banded(powers: impl Iterator<Item = f32>, scale: f32) -> Bands {
    let scale = (scale * BINS_A_BAND as f32).recip();
    let mut bands = [POWER_FLOOR; BANDS];
    for (bin, power) in powers.enumerate() {
        bands[(bin + BINS_A_BAND / 2) / BINS_A_BAND] += power * scale;
    }
    bands
}

/// The taps of a filter with these gains, the one for the oldest sample first.
fn design(gains: &Bands, small: &mut Fourier) -> [f32; TAPS] {
    // Smoothing the gains is what a Hann window does to the taps.
    let at = |band: usize| gains[(BANDS - 1) - (BANDS - 1).abs_diff(band)];
    let smooth = |band: usize| 0.5 * at(band) + 0.25 * (at(band.abs_diff(1)) + at(band + 1));
    let response = small.inverse((0..BANDS).map(|band| Complex::from(smooth(band))));
    std::array::from_fn(|index| response[(index + 1 + DELAY) % TAPS])
}

fn convolve(sound: &[f32], taps: &[f32; TAPS]) -> [f32; FRAME] {
    std::array::from_fn(|at| dot(&sound[at..at + TAPS], taps))
}
