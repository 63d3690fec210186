//! Takes the speaker's sound out of the microphone's, and leaves a voice in the room as it is.
//!
//! The [locator] finds the echo, a [model] predicts it for subtraction, and the [suppressor] turns down the rest. When
//! the echo moves in time, as it does when a sound card runs dry, the [reference] moves with it and nothing is unlearnt.

mod drift;
mod filter;
mod locator;
mod model;
mod reference;
mod suppressor;

use self::drift::Drift;
use self::locator::{Locator, Peak};
use self::model::Model;
use self::reference::Reference;
use self::suppressor::{Echo, Suppressor};
use super::fourier::{Complex, Fourier};
use super::power;
use crate::{FRAME, MS};

const BINS: usize = FRAME + 1;
type Spectrum = [Complex; BINS];

/// The filter starts this long before the strongest way, which need not be the first.
const LEAD: f64 = (5 * MS) as f64;
/// A strongest way that lies so far from its usual place, in samples, is still within the filter.
const WITHIN_REACH: std::ops::Range<f64> = -((3 * MS) as f64)..(20 * MS) as f64;
/// A reference below -70 dBFS leaves no echo to speak of.
const AUDIBLE: f32 = 1e-7;
/// For so many frames of sound from the speaker, an echo that has not been found is feared.
const WARY: u32 = 50;
/// Frames between searches while the echo is thought lost, and otherwise.
const SEARCH_URGENTLY: u32 = 3;
const SEARCH_AT_LEISURE: u32 = 15;
/// Frames for which the prediction is not trusted: after it has failed, and after a device has warned of a jump.
const DISTRUST: u32 = 10;
const WARNING: u32 = 40;
/// A shift of fewer samples is drift, which is followed without a search.
const LEAST_JUMP: f64 = 0.7;
/// The clarity from which a peak of the known echo is tried.
const WORTH_A_TRIAL: f32 = 6.0;
const LEAK_AFTER_JUMP: f32 = 0.01;

/// Frames after which the locator hears all new sound, and after which a candidate is given up.
const INDEPENDENT: u32 = (locator::WINDOW / FRAME) as u32;
const CANDIDACY: u32 = 3 * INDEPENDENT;

/// What may be an echo that the model does not know.
struct Candidate {
    /// How far it is from the reference's place.
    shift: f64,
    /// Frames since it was first seen.
    age: u32,
}

pub(crate) struct Canceller {
    fourier: Fourier,
    reference: Reference,
    drift: Drift,
    locator: Locator,
    suppressor: Suppressor,
    model: Option<Model>,
    since_search: u32,
    /// Frames of sound from the speaker in which no echo was found.
    searched: u32,
    /// Frames for which the prediction is not trusted.
    mistaken_for: u32,
    /// Frames for which the echo is expected to move.
    warned_for: u32,
    candidate: Option<Candidate>,
}

impl Default for Canceller {
    fn default() -> Self {
        Self {
            fourier: Fourier::new(2 * FRAME),
            reference: Reference::default(),
            drift: Drift::default(),
            locator: Locator::default(),
            suppressor: Suppressor::default(),
            model: None,
            since_search: 0,
            searched: 0,
            mistaken_for: 0,
            warned_for: 0,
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
    pub(crate) fn expect_a_jump(&mut self) {
        self.warned_for = WARNING;
    }

    /// Whether the last frame may hold a voice, and not just echo and noise.
    pub(crate) fn hears_a_voice(&self) -> bool {
        self.suppressor.hears_a_voice()
    }

    pub(crate) fn clean(&mut self, captured: &[f32; FRAME]) -> [f32; FRAME] {
        self.locator.push(captured);
        self.reference.advance();
        self.since_search = self.since_search.saturating_add(1);
        self.candidate.iter_mut().for_each(|candidate| candidate.age += 1);
        self.candidate.take_if(|candidate| candidate.age > CANDIDACY);
        let plays = power(self.reference.newest(locator::SPAN / 2)) > AUDIBLE;
        if plays && self.search_is_due() {
            self.search();
        }
        let Some(model) = &mut self.model else {
            self.searched = self.searched.saturating_add(plays.into());
            return self.suppress_blindly(captured);
        };
        model.excite(&self.reference, 0, &mut self.fourier);
        if !model.is_excited() {
            return self.suppressor.process(captured, Echo::None, &mut self.fourier);
        }
        let step = model.step(captured, &mut self.fourier);
        let (place, pace) = self.drift.follow(step.lateness);
        self.reference.nudge(place, pace / FRAME as f64);
        if let Some(leak) = step.relearnt {
            self.suppressor.expect(leak);
        }
        self.warned_for = self.warned_for.saturating_sub(1);
        self.mistaken_for = if step.is_mistaken || step.jumped && !self.suppressor.hears_a_voice() {
            DISTRUST
        } else {
            self.mistaken_for.saturating_sub(1)
        };
        let (prediction, unlearnt) = (&step.prediction, &model.steady.unlearnt);
        let echo = match self.mistaken_for.max(self.warned_for) {
            0 => Echo::Subtracted { prediction, unlearnt },
            _ => Echo::Like(prediction),
        };
        self.suppressor.process(&step.error, echo, &mut self.fourier)
    }

    /// Until the echo is found, it may be like the loudest of what was played lately.
    fn suppress_blindly(&mut self, captured: &[f32; FRAME]) -> [f32; FRAME] {
        let recent = if self.searched < WARY { self.reference.newest(400 * MS) } else { &[] };
        let frames = recent.as_chunks::<FRAME>().0.iter().map(|frame| (power(frame), frame));
        let loudest = frames.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|it| it.0 > AUDIBLE);
        let echo = loudest.map_or(Echo::None, |(_, frame)| Echo::Like(frame));
        self.suppressor.process(captured, echo, &mut self.fourier)
    }

    fn search_is_due(&self) -> bool {
        let is_lost = match &self.model {
            Some(model) if model.cancels() => return false,
            Some(_) => self.mistaken_for.max(self.warned_for) > 0,
            None => self.searched < WARY,
        };
        let is_urgent = is_lost || self.candidate.is_some();
        self.since_search >= if is_urgent { SEARCH_URGENTLY } else { SEARCH_AT_LEISURE }
    }

    fn search(&mut self) {
        self.since_search = 0;
        let strongest = self.locator.strongest(self.reference.newest(locator::SPAN));
        if self.follow_known_echo(strongest) {
            return;
        }
        let shift = (strongest.lag - LEAD).max(0.0) - self.reference.lag();
        if !strongest.is_clear() || self.model.is_some() && WITHIN_REACH.contains(&shift) {
            return;
        }
        let Some(candidate) = self.candidate.take().filter(|it| (it.shift - shift).abs() < 1.0)
        else {
            self.candidate = Some(Candidate { shift, age: 0 });
            return;
        };
        self.reference.nudge(-shift, 0.0);
        let model = Model::new(&self.reference, self.locator.heard(), &mut self.fourier);
        // Two voices can be alike by chance, but then the one does not cancel the other, nor stay so at one lag.
        if model.cancels() || candidate.age > INDEPENDENT {
            self.model = Some(model);
            self.suppressor.expect(1.0);
        } else {
            self.reference.nudge(shift, 0.0);
            self.candidate = Some(candidate);
        }
    }

    /// Looks for the echo that the model knows, and moves the reference to it. Tells whether it was found.
    fn follow_known_echo(&mut self, strongest: Peak) -> bool {
        let Some(model) = &mut self.model else { return false };
        let found = self.locator.matching(&model.steady.impulse_response(&mut self.fourier));
        let shift = found.lag - self.reference.lag();
        if shift.abs() > LEAST_JUMP && found.clarity > WORTH_A_TRIAL {
            let before = model.try_on(&self.reference, self.locator.heard(), &mut self.fourier);
            self.reference.nudge(-shift, 0.0);
            let after = model.try_on(&self.reference, self.locator.heard(), &mut self.fourier);
            // A voice in the room is left in either case, so a clear peak need not gain much.
            let needed = if found.is_clear() { 0.7 } else { 0.2 };
            if after < needed * before {
                model.realign(&self.reference, &mut self.fourier);
                self.suppressor.expect(LEAK_AFTER_JUMP);
                (self.mistaken_for, self.warned_for) = (self.mistaken_for.min(2), 0);
                return true;
            }
            self.reference.nudge(shift, 0.0);
        }
        found.is_clear() && found.clarity > 0.7 * strongest.clarity
    }
}

fn spectrum_of(samples: impl IntoIterator<Item = f32>, fourier: &mut Fourier) -> Spectrum {
    let spectrum = fourier.forward(samples);
    std::array::from_fn(|bin| spectrum[bin])
}
