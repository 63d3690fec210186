//! Loss concealment for codecs that have none: repeat the last pitch period and fade it out.

use super::{crossfade, similarity};
use crate::MS;

const SHORTEST_PERIOD: usize = 5 * MS;
const LONGEST_PERIOD: usize = 15 * MS;
/// The latest sound, which is matched against earlier sound to find the period.
const TEMPLATE: usize = 15 * MS;
const HISTORY: usize = LONGEST_PERIOD + TEMPLATE;
/// A repeated period soon sounds like a buzzer: it holds this long, then fades.
const HOLD: usize = 10 * MS;
const FADE: usize = 50 * MS;
/// Long enough to cover the resampler's stale samples and G.722's recovery.
const JOIN: usize = 5 * MS;

pub(crate) struct Concealer {
    history: Vec<f32>,
    period: Vec<f32>,
    /// Samples made up since the last real one.
    made: usize,
}

impl Default for Concealer {
    fn default() -> Self {
        Self { history: vec![0.0; HISTORY], period: Vec::new(), made: 0 }
    }
}

impl Concealer {
    /// Learns from real audio, and blends its start with any concealment before it.
    pub(crate) fn accept(&mut self, audio: &mut [f32]) {
        if self.made > 0 {
            let guess = self.conceal(JOIN.min(audio.len()));
            let joined: Vec<f32> = crossfade(&guess, audio).collect();
            audio[..joined.len()].copy_from_slice(&joined);
            self.made = 0;
        }
        self.remember(audio);
    }

    pub(crate) fn conceal(&mut self, samples: usize) -> Vec<f32> {
        if self.made == 0 {
            self.period = self.last_period();
        }
        let gain = |at: usize| 1.0 - (at.saturating_sub(HOLD) as f32 / FADE as f32).min(1.0);
        let audio = (self.made..self.made + samples)
            .map(|at| self.period[at % self.period.len()] * gain(at))
            .collect();
        self.made += samples;
        audio
    }

    fn remember(&mut self, audio: &[f32]) {
        self.history.extend_from_slice(audio);
        self.history.drain(..audio.len());
    }

    fn last_period(&self) -> Vec<f32> {
        let template = &self.history[LONGEST_PERIOD..];
        let scores = (SHORTEST_PERIOD..=LONGEST_PERIOD).map(|lag| {
            (lag, similarity(template, &self.history[LONGEST_PERIOD - lag..HISTORY - lag]))
        });
        let length =
            scores.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(LONGEST_PERIOD, |(lag, _)| lag);
        let start = HISTORY - length;
        // Tilt the period's start so that it carries on from the last sample with no step.
        let step = self.history[HISTORY - 1] - self.history[start - 1];
        let tilt = |i: usize| step * (1.0 - 4.0 * i as f32 / length as f32).max(0.0);
        self.history[start..].iter().enumerate().map(|(i, sample)| sample + tilt(i)).collect()
    }
}
