//! What is known of one echo path, and whether it still holds.

use std::collections::VecDeque;

use super::drift::DelayError;
use super::filter::{Excitation, Filter, PARTITIONS};
use super::reference::Reference;
use super::spectrum_of;
use crate::FRAME;
use crate::dsp::fourier::Fourier;
use crate::dsp::{dot, power};

/// The share of the path that each filter expects to change in a frame. A low value cancels deeply and rides out
/// double talk, and a high one follows a moved laptop. No one value does both, hence the two filters.
const FOREGROUND_PROCESS_NOISE: f32 = 1e-6;
const BACKGROUND_PROCESS_NOISE: f32 = 1e-2;
/// The background filter's error beside the foreground one's, at which the one or the other is replaced.
/// The gap between them keeps a chance win during double talk from replacing a good filter.
const TAKE_OVER: f32 = 0.5;
const GIVE_UP: f32 = 4.0;
/// The weight of the newest frame in a recent power.
const SMOOTHING: f32 = 0.15;
/// Frames on which a new position for the reference is tried.
const TRIAL: usize = 3;

type Frame = [f32; FRAME];

/// What the model made of one frame from the microphone.
pub(super) struct Step {
    pub(super) prediction: Frame,
    /// The microphone's sound less the prediction.
    pub(super) error: Frame,
    pub(super) delay_error: DelayError,
    /// Whether the prediction has not fitted the echo lately.
    pub(super) has_diverged: bool,
    /// Whether it has ceased to fit in this very frame. With a voice in the room, that can seem so by chance.
    pub(super) jumped: bool,
    /// If the filter has just been replaced, the share of the echo that the new one leaves.
    pub(super) leak_after_swap: Option<f32>,
}

/// Powers over the last few frames.
#[derive(Default)]
struct Recent {
    captured: f32,
    predicted: f32,
    foreground_error: f32,
    background_error: f32,
    /// The product of prediction and error.
    overlap: f32,
}

/// Two filters of one echo path. The foreground one is used, and the background one takes over after a change.
pub(super) struct Model {
    pub(super) foreground: Filter,
    background: Filter,
    /// The newest first.
    excitations: VecDeque<Excitation>,
    recent: Recent,
}

impl Model {
    /// Learns at once from the sound that was `heard`, which ends at the reference's position.
    pub(super) fn new(reference: &Reference, heard: &[f32], fourier: &mut Fourier) -> Self {
        let frames = heard.as_rchunks::<FRAME>().1;
        let played: f32 = (0..frames.len()).map(|age| power(&reference.frame(age))).sum();
        let gain = power(heard) * frames.len() as f32 / played.max(f32::MIN_POSITIVE);
        // Too high a starting covariance only slows learning, whereas too low a one stops it.
        let gain = 2.0 * gain.clamp(0.01, 30.0);
        let mut model = Self {
            foreground: Filter::new(FOREGROUND_PROCESS_NOISE, gain),
            background: Filter::new(BACKGROUND_PROCESS_NOISE, gain),
            excitations: excitations(reference, frames.len(), fourier),
            recent: Recent::default(),
        };
        for (age, frame) in (1..frames.len()).rev().zip(frames) {
            model.excite(reference, age, fourier);
            model.step(frame, fourier);
        }
        model
    }

    /// Takes the frame of the reference that ends `age` frames before its position.
    pub(super) fn excite(&mut self, reference: &Reference, age: usize, fourier: &mut Fourier) {
        self.excitations.pop_back();
        self.excitations.push_front(excitation(reference, age, fourier));
    }

    /// Keeps what was learnt, for a reference that has moved.
    pub(super) fn realign(&mut self, reference: &Reference, fourier: &mut Fourier) {
        self.excitations = excitations(reference, 1, fourier);
        self.background.copy(&self.foreground);
        self.recent = Recent::default();
    }

    /// The power that would be left of the last frames that were `heard`, with the reference as it now stands.
    pub(super) fn residual_power(
        &self,
        reference: &Reference,
        heard: &[f32],
        fourier: &mut Fourier,
    ) -> f32 {
        let frames = heard.as_rchunks::<FRAME>().1.iter().rev().take(TRIAL);
        let mut excitations = excitations(reference, 0, fourier);
        let errors = frames.enumerate().map(|(age, frame)| {
            let error = less(frame, &self.foreground.predict(&excitations, fourier));
            excitations.pop_front();
            excitations.push_back(excitation(reference, age + PARTITIONS, fourier));
            power(&error)
        });
        errors.sum()
    }

    /// Whether there is anything in the reference to predict an echo from.
    pub(super) fn is_excited(&self) -> bool {
        self.excitations.iter().any(Excitation::is_audible)
    }

    /// Whether the echo return loss enhancement (ERLE) is above 10 dB, which only a right prediction achieves.
    pub(super) fn cancels(&self) -> bool {
        self.recent.foreground_error < 0.1 * self.recent.captured
    }

    /// Whether much of the error has the prediction's shape, which a voice in the room has not.
    fn error_is_like_prediction(&self) -> bool {
        let Recent { predicted, foreground_error, overlap, .. } = self.recent;
        let correlation = overlap / (predicted * foreground_error + 1e-20).sqrt();
        // The second test ignores a residual that is correlated but already 15 dB down, as after slight drift.
        correlation.abs() > 0.6 && foreground_error > 0.03 * predicted
    }

    pub(super) fn step(&mut self, captured: &Frame, fourier: &mut Fourier) -> Step {
        // Overlap-save puts the valid output in the second half of the block, so the error must stand there too.
        let late = |frame: Frame| [0.0; FRAME].into_iter().chain(frame);
        let background_error = less(captured, &self.background.predict(&self.excitations, fourier));
        self.background.adapt(
            &self.excitations,
            &spectrum_of(late(background_error), fourier),
            fourier,
        );
        let prediction = self.foreground.predict(&self.excitations, fourier);
        let error = less(captured, &prediction);
        let spectrum = spectrum_of(late(error), fourier);
        self.foreground.adapt(&self.excitations, &spectrum, fourier);
        let delay_error =
            self.foreground.delay_error(&spectrum_of(late(prediction), fourier), &spectrum);

        // A voice that joins in adds as much to the microphone's sound as to the error. A jump adds more to the error.
        let jumped = self.recent.foreground_error < 0.3 * self.recent.captured
            && power(&error) > 1.2 * power(captured)
            && power(&prediction) > 0.1 * self.recent.predicted;
        // The tiny term keeps a mean from decaying into denormal numbers, which are slow.
        let follow = |mean: &mut f32, value: f32| *mean += SMOOTHING * (value - *mean) + 1e-20;
        follow(&mut self.recent.captured, power(captured));
        follow(&mut self.recent.predicted, power(&prediction));
        follow(&mut self.recent.foreground_error, power(&error));
        follow(&mut self.recent.background_error, power(&background_error));
        follow(&mut self.recent.overlap, dot(&prediction, &error) / FRAME as f32);
        let leak_after_swap = self.keep_the_better();
        let has_diverged = self.error_is_like_prediction();
        Step { prediction, error, delay_error, has_diverged, jumped, leak_after_swap }
    }

    fn keep_the_better(&mut self) -> Option<f32> {
        let recent = &mut self.recent;
        if recent.background_error < TAKE_OVER * recent.foreground_error {
            self.foreground.copy(&self.background);
            recent.foreground_error = recent.background_error;
            return Some((recent.background_error / recent.predicted).min(1.0));
        }
        // The fast filter diverges in double talk, and restarting it from the good one is quicker than letting it
        // recover.
        if recent.background_error > GIVE_UP * recent.foreground_error {
            self.background.copy(&self.foreground);
            recent.background_error = recent.foreground_error;
        }
        None
    }
}

fn less(captured: &Frame, echo: &Frame) -> Frame {
    std::array::from_fn(|at| captured[at] - echo[at])
}

fn excitations(reference: &Reference, age: usize, fourier: &mut Fourier) -> VecDeque<Excitation> {
    (age..age + PARTITIONS).map(|age| excitation(reference, age, fourier)).collect()
}

fn excitation(reference: &Reference, age: usize, fourier: &mut Fourier) -> Excitation {
    let frames = reference.frame(age + 1).into_iter().chain(reference.frame(age));
    Excitation::new(spectrum_of(frames, fourier))
}
