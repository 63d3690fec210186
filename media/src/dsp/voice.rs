//! Echo cancelling, noise suppression and gain control of the microphone.

use sonora::config::{AdaptiveDigital, EchoCanceller, GainController2, NoiseSuppression};
use sonora::{AudioProcessing, Config, StreamConfig};

use crate::{FRAME, RATE};

/// What is done to the microphone's sound. All is on by default.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Processing {
    /// Takes the speaker's sound out again.
    pub echo_cancelling: bool,
    /// Lowers steady noise. Never applied during an emergency call.
    pub noise_suppression: bool,
    /// Raises a quiet voice.
    pub gain_control: bool,
}

impl Default for Processing {
    fn default() -> Self {
        Self { echo_cancelling: true, noise_suppression: true, gain_control: true }
    }
}

impl Processing {
    fn config(self) -> Config {
        // The library starts at +15 dB, which would overdrive a microphone that is set up well.
        let gain = AdaptiveDigital {
            initial_gain_db: 0.0,
            max_gain_db: 24.0,
            ..AdaptiveDigital::default()
        };
        let gain = GainController2 { adaptive_digital: Some(gain), ..GainController2::default() };
        Config {
            echo_canceller: self.echo_cancelling.then(EchoCanceller::default),
            noise_suppression: self.noise_suppression.then(NoiseSuppression::default),
            gain_controller2: self.gain_control.then_some(gain),
            ..Config::default()
        }
    }
}

pub(crate) struct VoiceProcessor {
    inner: AudioProcessing,
    processing: Processing,
    /// Played sound that does not yet fill a frame.
    played: Vec<f32>,
}

impl VoiceProcessor {
    pub(crate) fn new(processing: Processing) -> Self {
        let format = StreamConfig::new(RATE as u32, 1);
        let builder = AudioProcessing::builder().config(processing.config());
        Self {
            inner: builder.capture_config(format).render_config(format).build(),
            processing,
            played: Vec::new(),
        }
    }

    pub(crate) fn set(&mut self, processing: Processing) {
        if std::mem::replace(&mut self.processing, processing) != processing {
            self.inner.apply_config(processing.config());
        }
    }

    /// Tells the echo canceller what goes to the speaker.
    pub(crate) fn played(&mut self, samples: &[f32]) {
        self.played.extend_from_slice(samples);
        while self.played.len() >= FRAME {
            // Fails only for a wrong format, and ours is fixed.
            let _ =
                self.inner.process_render_f32(&[&self.played[..FRAME]], &mut [&mut [0.0; FRAME]]);
            self.played.drain(..FRAME);
        }
    }

    pub(crate) fn clean(&mut self, frame: &[f32; FRAME]) -> [f32; FRAME] {
        let mut cleaned = [0.0; FRAME];
        if self.inner.process_capture_f32(&[frame], &mut [&mut cleaned]).is_ok() {
            cleaned
        } else {
            *frame
        }
    }
}
