//! What is known of one way from speaker to microphone, and whether it still holds.

use std::collections::VecDeque;

use super::drift::Lateness;
use super::filter::{Excitation, Filter, LENGTH};
use super::reference::Reference;
use super::spectrum_of;
use crate::FRAME;
use crate::dsp::fourier::Fourier;
use crate::dsp::{dot, power};

/// How restless each filter is.
const STEADY: f32 = 1e-6;
const EAGER: f32 = 1e-2;
/// The eager filter's error beside the steady one's, at which the one or the other is replaced.
const TAKE_OVER: f32 = 0.5;
const GIVE_UP: f32 = 4.0;
/// The weight of the newest frame in a recent power.
const RECENCY: f32 = 0.15;
/// Frames on which a new place for the reference is tried.
const TRIAL: usize = 3;

type Frame = [f32; FRAME];

/// What the model made of one frame from the microphone.
pub(super) struct Step {
    pub(super) prediction: Frame,
    /// The microphone's sound less the prediction.
    pub(super) error: Frame,
    pub(super) lateness: Lateness,
    /// Whether the prediction has not fitted the echo lately.
    pub(super) is_mistaken: bool,
    /// Whether it has ceased to fit in this very frame. With a voice in the room, that can seem so by chance.
    pub(super) jumped: bool,
    /// If the filter has just been replaced, the share of the echo that the new one leaves.
    pub(super) relearnt: Option<f32>,
}

/// Powers over the last few frames.
#[derive(Default)]
struct Recent {
    captured: f32,
    predicted: f32,
    steady_error: f32,
    eager_error: f32,
    /// The product of prediction and error.
    overlap: f32,
}

/// Two filters of one way. The steady one is used, and the eager one takes over when the way has changed.
pub(super) struct Model {
    pub(super) steady: Filter,
    eager: Filter,
    /// The newest first.
    excitations: VecDeque<Excitation>,
    recent: Recent,
}

impl Model {
    /// Learns at once from the sound that was `heard`, which ends at the reference's place.
    pub(super) fn new(reference: &Reference, heard: &[f32], fourier: &mut Fourier) -> Self {
        let frames = heard.as_rchunks::<FRAME>().1;
        let played: f32 = (0..frames.len()).map(|age| power(&reference.frame(age))).sum();
        let gain = power(heard) * frames.len() as f32 / played.max(f32::MIN_POSITIVE);
        // Too much doubt only slows learning, whereas too little stops it.
        let gain = 2.0 * gain.clamp(0.01, 30.0);
        let mut model = Self {
            steady: Filter::new(STEADY, gain),
            eager: Filter::new(EAGER, gain),
            excitations: excitations(reference, frames.len(), fourier),
            recent: Recent::default(),
        };
        for (age, frame) in (1..frames.len()).rev().zip(frames) {
            model.excite(reference, age, fourier);
            model.step(frame, fourier);
        }
        model
    }

    /// Takes the frame of the reference that ends `age` frames before its place.
    pub(super) fn excite(&mut self, reference: &Reference, age: usize, fourier: &mut Fourier) {
        self.excitations.pop_back();
        self.excitations.push_front(excitation(reference, age, fourier));
    }

    /// Keeps what was learnt, for a reference that has moved.
    pub(super) fn realign(&mut self, reference: &Reference, fourier: &mut Fourier) {
        self.excitations = excitations(reference, 1, fourier);
        self.eager.copy(&self.steady);
        self.recent = Recent::default();
    }

    /// The power that would be left of the last frames that were `heard`, with the reference as it now stands.
    pub(super) fn try_on(
        &self,
        reference: &Reference,
        heard: &[f32],
        fourier: &mut Fourier,
    ) -> f32 {
        let frames = heard.as_rchunks::<FRAME>().1.iter().rev().take(TRIAL);
        let mut excitations = excitations(reference, 0, fourier);
        let errors = frames.enumerate().map(|(age, frame)| {
            let error = less(frame, &self.steady.predict(&excitations, fourier));
            excitations.pop_front();
            excitations.push_back(excitation(reference, age + LENGTH, fourier));
            power(&error)
        });
        errors.sum()
    }

    /// Whether there is anything in the reference to predict an echo from.
    pub(super) fn is_excited(&self) -> bool {
        self.excitations.iter().any(Excitation::is_audible)
    }

    /// Whether subtraction takes most of the microphone's sound away, which only a right prediction can.
    pub(super) fn cancels(&self) -> bool {
        self.recent.steady_error < 0.1 * self.recent.captured
    }

    /// Whether much of the error has the prediction's shape, which a voice in the room has not.
    fn error_is_like_prediction(&self) -> bool {
        let Recent { predicted, steady_error, overlap, .. } = self.recent;
        let correlation = overlap / (predicted * steady_error + 1e-20).sqrt();
        correlation.abs() > 0.6 && steady_error > 0.03 * predicted
    }

    pub(super) fn step(&mut self, captured: &Frame, fourier: &mut Fourier) -> Step {
        let late = |frame: Frame| [0.0; FRAME].into_iter().chain(frame);
        let eager_error = less(captured, &self.eager.predict(&self.excitations, fourier));
        self.eager.adapt(&self.excitations, &spectrum_of(late(eager_error), fourier), fourier);
        let prediction = self.steady.predict(&self.excitations, fourier);
        let error = less(captured, &prediction);
        let spectrum = spectrum_of(late(error), fourier);
        self.steady.adapt(&self.excitations, &spectrum, fourier);
        let lateness = self.steady.lateness(&spectrum_of(late(prediction), fourier), &spectrum);

        // A voice that joins in adds as much to the microphone's sound as to the error. A jump adds more to the error.
        let jumped = self.recent.steady_error < 0.3 * self.recent.captured
            && power(&error) > 1.2 * power(captured)
            && power(&prediction) > 0.1 * self.recent.predicted;
        // The tiny term keeps a mean from decaying into denormal numbers, which are slow.
        let follow = |mean: &mut f32, value: f32| *mean += RECENCY * (value - *mean) + 1e-20;
        follow(&mut self.recent.captured, power(captured));
        follow(&mut self.recent.predicted, power(&prediction));
        follow(&mut self.recent.steady_error, power(&error));
        follow(&mut self.recent.eager_error, power(&eager_error));
        follow(&mut self.recent.overlap, dot(&prediction, &error) / FRAME as f32);
        let relearnt = self.keep_the_better();
        let is_mistaken = self.error_is_like_prediction();
        Step { prediction, error, lateness, is_mistaken, jumped, relearnt }
    }

    fn keep_the_better(&mut self) -> Option<f32> {
        let recent = &mut self.recent;
        if recent.eager_error < TAKE_OVER * recent.steady_error {
            self.steady.copy(&self.eager);
            recent.steady_error = recent.eager_error;
            return Some((recent.eager_error / recent.predicted).min(1.0));
        }
        if recent.eager_error > GIVE_UP * recent.steady_error {
            self.eager.copy(&self.steady);
            recent.eager_error = recent.steady_error;
        }
        None
    }
}

fn less(captured: &Frame, echo: &Frame) -> Frame {
    std::array::from_fn(|at| captured[at] - echo[at])
}

fn excitations(reference: &Reference, age: usize, fourier: &mut Fourier) -> VecDeque<Excitation> {
    (age..age + LENGTH).map(|age| excitation(reference, age, fourier)).collect()
}

fn excitation(reference: &Reference, age: usize, fourier: &mut Fourier) -> Excitation {
    let frames = reference.frame(age + 1).into_iter().chain(reference.frame(age));
    Excitation::new(spectrum_of(frames, fourier))
}
