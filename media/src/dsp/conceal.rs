//! Loss concealment by repeating a pitch period: forwards from the sound before a gap, and backwards from that after it.

use super::{crossfade, similarity};

// These are in milliseconds.
const SHORTEST_PERIOD: usize = 5;
const LONGEST_PERIOD: usize = 15;
/// The latest sound, which is matched against earlier sound to find the period.
const TEMPLATE: usize = 15;
/// With no end of the gap in sight, a repeated period soon sounds like a buzzer: it holds this long, then fades.
const HOLD: usize = 20;
const FADE: usize = 80;
const JOIN: usize = 5;

pub(crate) struct Concealer {
    /// Samples in a millisecond.
    ms: usize,
    history: Vec<f32>,
    period: Vec<f32>,
    /// Samples made up since the last real one.
    made: usize,
}

impl Concealer {
    pub(crate) fn new(rate: usize) -> Self {
        let ms = rate / 1000;
        Self {
            ms,
            history: vec![0.0; (LONGEST_PERIOD + TEMPLATE) * ms],
            period: Vec::new(),
            made: 0,
        }
    }

    /// Fills a gap whose end is not known.
    pub(crate) fn conceal(&mut self, samples: usize) -> Vec<f32> {
        let from = self.made;
        let audio = self.repeat(samples).into_iter().zip(from..);
        audio.map(|(sample, at)| sample * self.gain(at)).collect()
    }

    pub(crate) fn is_concealing(&self) -> bool {
        self.made > 0
    }

    /// The last real sound, and how it would go on until `samples` from now.
    pub(crate) fn guess(&self, samples: usize) -> Vec<f32> {
        let length = (self.made + samples).min(FADE * self.ms);
        let period = last_period(&self.history, self.ms);
        self.history.iter().copied().chain(period.into_iter().cycle().take(length)).collect()
    }

    /// Fills a `gap` from both its ends, and adds the real sound that comes `next`, with no seam.
    pub(crate) fn accept(&mut self, gap: usize, next: &[f32]) -> Vec<f32> {
        let mut audio = if gap > 0 {
            let gain = self.gain(self.made);
            let mut audio = self.repeat(gap).into_iter().map(|sample| sample * gain).collect();
            lead_into(&mut audio, next, self.ms);
            audio
        } else if self.is_concealing() {
            crossfade(&self.conceal(JOIN * self.ms), next).collect()
        } else {
            Vec::new()
        };
        audio.extend(next.iter().skip(audio.len() - gap));
        self.made = 0;
        self.history.extend_from_slice(&audio);
        self.history.drain(..audio.len());
        audio
    }

    fn gain(&self, at: usize) -> f32 {
        1.0 - (at.saturating_sub(HOLD * self.ms) as f32 / (FADE * self.ms) as f32).min(1.0)
    }

    fn repeat(&mut self, samples: usize) -> Vec<f32> {
        if self.made == 0 {
            self.period = last_period(&self.history, self.ms);
        }
        let phase = self.made.checked_rem(self.period.len()).unwrap_or(0);
        self.made += samples;
        self.period.iter().copied().cycle().skip(phase).take(samples).collect()
    }
}

/// Turns the guess in `gap` little by little into the sound that would have led to `next`.
pub(crate) fn lead_into(gap: &mut Vec<f32>, next: &[f32], ms: usize) {
    if gap.is_empty() {
        return;
    }
    let reversed: Vec<f32> =
        next.iter().take((LONGEST_PERIOD + TEMPLATE) * ms).rev().copied().collect();
    let period = last_period(&reversed, ms);
    let mut backwards: Vec<f32> = period.into_iter().cycle().take(gap.len()).collect();
    backwards.resize(gap.len(), 0.0);
    backwards.reverse();
    *gap = crossfade(gap, &backwards).collect();
}

/// The end of `sound`, cut so that it can be repeated. Empty if the sound is too short to have a period.
fn last_period(sound: &[f32], ms: usize) -> Vec<f32> {
    let template =
        sound.rchunks((TEMPLATE * ms).min(sound.len() / 3).max(1)).next().unwrap_or_default();
    let earlier = sound.windows(template.len().max(1)).rev().enumerate();
    let candidates = earlier.take(LONGEST_PERIOD * ms + 1).skip(SHORTEST_PERIOD * ms);
    let scores = candidates.map(|(lag, earlier)| (lag, similarity(template, earlier)));
    let Some((length, _)) = scores.max_by(|a, b| a.1.total_cmp(&b.1)) else { return Vec::new() };
    let (before, period) = sound.split_at(sound.len() - length);
    // Tilt the period's start so that it carries on from the last sample with no step.
    let step = period.last().zip(before.last()).map_or(0.0, |(last, before)| last - before);
    let tilt = |at: usize| step * (1.0 - 4.0 * at as f32 / length as f32).max(0.0);
    period.iter().enumerate().map(|(at, sample)| sample + tilt(at)).collect()
}
