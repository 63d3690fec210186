//! The acoustic echo canceller (AEC). The *far end* is what the speaker plays, the *near end* is a voice in the room,
//! and *double talk* is both at once.
//!
//! The [delay_estimator] finds the bulk delay, a linear [model] of the echo path predicts the echo for subtraction, and
//! the [suppressor] turns down the residual. Keeping the bulk delay out of the filter lets the filter be short. It also
//! means that an underrun, which changes only that delay, moves the [reference] and leaves the filter converged.

mod delay_estimator;
mod drift;
mod filter;
mod model;
mod reference;
mod suppressor;

use self::delay_estimator::{DelayEstimator, Peak};
use self::drift::Drift;
use self::model::Model;
use self::reference::Reference;
use self::suppressor::{Echo, Suppressor};
use super::fourier::{Complex, Fourier};
use super::power;
use crate::{FRAME, MS};

const BINS: usize = FRAME + 1;
type Spectrum = [Complex; BINS];

/// The filter starts this long before the strongest path, which need not be the first.
const LEAD: f64 = (5 * MS) as f64;
/// A strongest path that lies so far from its usual place, in samples, is still within the filter.
const WITHIN_REACH: std::ops::Range<f64> = -((3 * MS) as f64)..(20 * MS) as f64;
/// A reference below -70 dBFS leaves no echo to speak of.
const AUDIBLE: f32 = 1e-7;
/// For so many frames of sound from the speaker, an echo is assumed though none is found. After that it is a headset.
const STARTUP_FRAMES: u32 = 50;
/// Frames between searches while the echo is thought lost, and otherwise.
const FAST_SEARCH_INTERVAL: u32 = 3;
const SLOW_SEARCH_INTERVAL: u32 = 15;
/// Frames for which the prediction is not trusted: after it has diverged, and after an underrun or overrun (xrun).
const DIVERGENCE_HANGOVER: u32 = 10;
const XRUN_HANGOVER: u32 = 40;
/// A shift of fewer samples is drift, which is followed without a search.
const LEAST_JUMP: f64 = 0.7;
/// The height from which a peak of the known echo is tried.
const TRIAL_PEAK_TO_RMS: f32 = 6.0;
const LEAK_AFTER_JUMP: f32 = 0.01;

/// Frames after which the delay estimator's window holds only new sound, and after which a candidate is given up.
const INDEPENDENT: u32 = (delay_estimator::WINDOW / FRAME) as u32;
const CANDIDATE_LIFETIME: u32 = 3 * INDEPENDENT;

/// What may be an echo that the model does not know.
struct Candidate {
    /// How far it is from the reference's position.
    shift: f64,
    /// Frames since it was first seen.
    age: u32,
}

pub(crate) struct Canceller {
    fourier: Fourier,
    reference: Reference,
    drift: Drift,
    delay_estimator: DelayEstimator,
    suppressor: Suppressor,
    model: Option<Model>,
    since_search: u32,
    /// Frames of sound from the speaker in which no echo was found.
    searched: u32,
    /// Frames for which the prediction is not trusted.
    diverged_for: u32,
    /// Frames for which the echo is expected to move.
    xrun_for: u32,
    candidate: Option<Candidate>,
}

impl Default for Canceller {
    fn default() -> Self {
        Self {
            fourier: Fourier::new(2 * FRAME),
            reference: Reference::default(),
            drift: Drift::default(),
            delay_estimator: DelayEstimator::default(),
            suppressor: Suppressor::default(),
            model: None,
            since_search: 0,
            searched: 0,
            diverged_for: 0,
            xrun_for: 0,
            candidate: None,
        }
    }
}

impl Canceller {
    /// Takes what goes to the speaker.
    pub(crate) fn played(&mut self, samples: &[f32]) {
        self.reference.push(samples);
    }

    /// A device has lost or added sound, and nobody knows how much.
    pub(crate) fn expect_delay_change(&mut self) {
        self.xrun_for = XRUN_HANGOVER;
    }

    /// Whether the last frame may hold a voice, and not just echo and noise.
    pub(crate) fn has_near_end_speech(&self) -> bool {
        self.suppressor.has_near_end_speech()
    }

    pub(crate) fn clean(&mut self, captured: &[f32; FRAME]) -> [f32; FRAME] {
        self.delay_estimator.push(captured);
        self.reference.advance();
        self.since_search = self.since_search.saturating_add(1);
        self.candidate.iter_mut().for_each(|candidate| candidate.age += 1);
        self.candidate.take_if(|candidate| candidate.age > CANDIDATE_LIFETIME);
        let plays = power(self.reference.newest(delay_estimator::SPAN / 2)) > AUDIBLE;
        // A search costs several transforms of a second of sound, and with a silent far end it could find only
        // noise.
        if plays && self.search_is_due() {
            self.search();
        }
        let Some(model) = &mut self.model else {
            self.searched = self.searched.saturating_add(plays.into());
            return self.suppress_blindly(captured);
        };
        model.excite(&self.reference, 0, &mut self.fourier);
        // With no far-end signal the error is all near end, and adapting to it would only detune the filter.
        if !model.is_excited() {
            return self.suppressor.process(captured, Echo::None, &mut self.fourier);
        }
        let step = model.step(captured, &mut self.fourier);
        let (place, skew) = self.drift.follow(step.delay_error);
        self.reference.adjust(place, skew / FRAME as f64);
        if let Some(leak) = step.leak_after_swap {
            self.suppressor.expect(leak);
        }
        self.xrun_for = self.xrun_for.saturating_sub(1);
        // Near-end speech can mimic a jump for a frame, and distrusting the filter then would cut that speech.
        self.diverged_for =
            if step.has_diverged || step.jumped && !self.suppressor.has_near_end_speech() {
                DIVERGENCE_HANGOVER
            } else {
                self.diverged_for.saturating_sub(1)
            };
        let (prediction, misadjustment) = (&step.prediction, &model.foreground.misadjustment);
        let echo = match self.diverged_for.max(self.xrun_for) {
            0 => Echo::Subtracted { prediction, misadjustment },
            _ => Echo::Like(prediction),
        };
        self.suppressor.process(&step.error, echo, &mut self.fourier)
    }

    /// Until the echo is found, it may be like the loudest of what was played lately.
    fn suppress_blindly(&mut self, captured: &[f32; FRAME]) -> [f32; FRAME] {
        let recent =
            if self.searched < STARTUP_FRAMES { self.reference.newest(400 * MS) } else { &[] };
        let frames = recent.as_chunks::<FRAME>().0.iter().map(|frame| (power(frame), frame));
        let loudest = frames.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|it| it.0 > AUDIBLE);
        let echo = loudest.map_or(Echo::None, |(_, frame)| Echo::Like(frame));
        self.suppressor.process(captured, echo, &mut self.fourier)
    }

    fn search_is_due(&self) -> bool {
        let is_lost = match &self.model {
            // A filter that cancels proves the delay right, so a search could only mislead.
            Some(model) if model.cancels() => return false,
            Some(_) => self.diverged_for.max(self.xrun_for) > 0,
            None => self.searched < STARTUP_FRAMES,
        };
        let is_urgent = is_lost || self.candidate.is_some();
        self.since_search >= if is_urgent { FAST_SEARCH_INTERVAL } else { SLOW_SEARCH_INTERVAL }
    }

    fn search(&mut self) {
        self.since_search = 0;
        let strongest =
            self.delay_estimator.strongest(self.reference.newest(delay_estimator::SPAN));
        // Moving a converged filter comes first, since a new one needs a second or two of far-end speech.
        if self.follow_known_echo(strongest) {
            return;
        }
        let shift = (strongest.lag - LEAD).max(0.0) - self.reference.lag();
        if !strongest.is_clear() || self.model.is_some() && WITHIN_REACH.contains(&shift) {
            return;
        }
        // Voiced speech is periodic and gives false peaks, so a delay must be seen twice before it is tried.
        let Some(candidate) = self.candidate.take().filter(|it| (it.shift - shift).abs() < 1.0)
        else {
            self.candidate = Some(Candidate { shift, age: 0 });
            return;
        };
        self.reference.adjust(-shift, 0.0);
        let model = Model::new(&self.reference, self.delay_estimator.heard(), &mut self.fourier);
        // Two voices can be alike by chance, but then the one does not cancel the other, nor stay so at one lag.
        if model.cancels() || candidate.age > INDEPENDENT {
            self.model = Some(model);
            self.suppressor.expect(1.0);
        } else {
            self.reference.adjust(shift, 0.0);
            self.candidate = Some(candidate);
        }
    }

    /// Looks for the echo that the model knows, and moves the reference to it. Tells whether it was found.
    fn follow_known_echo(&mut self, strongest: Peak) -> bool {
        let Some(model) = &mut self.model else { return false };
        let found =
            self.delay_estimator.matching(&model.foreground.impulse_response(&mut self.fourier));
        let shift = found.lag - self.reference.lag();
        if shift.abs() > LEAST_JUMP && found.peak_to_rms > TRIAL_PEAK_TO_RMS {
            let before = model.residual_power(
                &self.reference,
                self.delay_estimator.heard(),
                &mut self.fourier,
            );
            self.reference.adjust(-shift, 0.0);
            let after = model.residual_power(
                &self.reference,
                self.delay_estimator.heard(),
                &mut self.fourier,
            );
            // A voice in the room is left in either case, so a clear peak need not gain much.
            let needed = if found.is_clear() { 0.7 } else { 0.2 };
            if after < needed * before {
                model.realign(&self.reference, &mut self.fourier);
                self.suppressor.expect(LEAK_AFTER_JUMP);
                (self.diverged_for, self.xrun_for) = (self.diverged_for.min(2), 0);
                return true;
            }
            self.reference.adjust(shift, 0.0);
        }
        // If the known response explains the correlation nearly as well as the best single path, the room has not
        // changed.
        found.is_clear() && found.peak_to_rms > 0.7 * strongest.peak_to_rms
    }
}

fn spectrum_of(samples: impl IntoIterator<Item = f32>, fourier: &mut Fourier) -> Spectrum {
    let spectrum = fourier.forward(samples);
    std::array::from_fn(|bin| spectrum[bin])
}
