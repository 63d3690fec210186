//! Raises a quiet voice, slowly, and leaves one that is loud enough as it is.

use super::power;
use crate::FRAME;

/// The power that speech is brought up to: -26 dBFS, the usual level of a telephone network.
const TARGET: f32 = 2.5e-3;
/// 24 dB.
const MOST_GAIN: f32 = 15.8;
/// The room's noise is never raised above -50 dBFS.
const LOUDEST_NOISE: f32 = 1e-5;
/// Speech stands 12 dB above the noise, and above -70 dBFS.
const ABOVE_NOISE: f32 = 16.0;
const FAINTEST_NOISE: f32 = 6e-9;
/// The noise is the quietest frame, forgotten at 4 dB a second.
const NOISE_RISE: f32 = 1.01;
/// Frames that a sound must last to be speech, and not a key or a knock.
const SHORTEST_SYLLABLE: u32 = 10;
/// The level is a mean over about this many frames of speech.
const LEVEL_MEMORY: f32 = 300.0;
/// Steps for each frame of speech: up by 6 dB a second, and down by 17.
const RISE: f32 = 1.007;
const FALL: f32 = 0.98;
/// No sample is raised above this.
const CEILING: f32 = 0.9;

pub(crate) struct GainControl {
    gain: f32,
    noise: f32,
    /// The mean power of speech, and the frames that it is a mean of.
    level: f32,
    weight: f32,
    loud_for: u32,
}

impl Default for GainControl {
    fn default() -> Self {
        Self { gain: 1.0, noise: LOUDEST_NOISE, level: 0.0, weight: 0.0, loud_for: 0 }
    }
}

impl GainControl {
    /// Only a frame that `may_be_a_voice` says how loud the voice is.
    pub(crate) fn apply(&mut self, frame: &mut [f32; FRAME], may_be_a_voice: bool) {
        let before = self.gain;
        let power = power(frame);
        self.noise = (self.noise * NOISE_RISE).min(power).max(FAINTEST_NOISE);
        let is_loud = may_be_a_voice && power > ABOVE_NOISE * self.noise;
        self.loud_for = if is_loud { self.loud_for.saturating_add(1) } else { 0 };
        if self.loud_for >= SHORTEST_SYLLABLE {
            self.weight = (self.weight + 1.0).min(LEVEL_MEMORY);
            self.level += (power - self.level) / self.weight;
            let wanted = (TARGET / self.level).min(LOUDEST_NOISE / self.noise).sqrt();
            self.gain = wanted.clamp(before * FALL, before * RISE).clamp(1.0, MOST_GAIN);
        }
        // A shout after a whisper cannot wait for the slow steps.
        let peak = frame.iter().fold(0.0, |peak: f32, sample| peak.max(sample.abs()));
        let room = (CEILING / peak).max(1.0);
        self.gain = self.gain.min(room);
        let start = before.min(room);
        let step = (self.gain - start) / FRAME as f32;
        frame
            .iter_mut()
            .zip(1u16..)
            .for_each(|(sample, at)| *sample *= start + step * f32::from(at));
    }
}
