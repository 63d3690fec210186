//! Echo cancelling, noise suppression and gain control of the microphone.

use sonora_ns::config::SuppressionLevel;
use sonora_ns::noise_suppressor::NoiseSuppressor;

use super::canceller::Canceller;
use super::gain::GainControl;
use crate::{FRAME, keep};

/// The pole of a filter that takes out a microphone's offset and what lies below 20 Hz.
const DC_POLE: f32 = 0.992;
/// The noise suppressor works on samples of 16-bit size.
const NOISE_SCALE: f32 = 32768.0;

/// What is done to the microphone's sound. All is on by default.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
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

#[derive(Default)]
pub(crate) struct VoiceProcessor {
    echo: Option<Box<Canceller>>,
    noise: Option<NoiseSuppressor>,
    gain: Option<GainControl>,
    offset: f32,
}

impl VoiceProcessor {
    pub(crate) fn set(&mut self, processing: Processing) {
        keep(&mut self.echo, processing.echo_cancelling, Box::default);
        keep(&mut self.noise, processing.noise_suppression, || {
            NoiseSuppressor::with_level(SuppressionLevel::K12dB)
        });
        keep(&mut self.gain, processing.gain_control, GainControl::default);
    }

    /// Tells the echo canceller what goes to the speaker.
    pub(crate) fn played(&mut self, samples: &[f32]) {
        self.echo.iter_mut().for_each(|echo| echo.played(samples));
    }

    /// Tells it that a device has lost or added sound.
    pub(crate) fn expect_delay_change(&mut self) {
        self.echo.iter_mut().for_each(|echo| echo.expect_delay_change());
    }

    /// Gain comes last, since to the canceller a change of gain is a change of the room.
    pub(crate) fn clean(&mut self, frame: &[f32; FRAME]) -> [f32; FRAME] {
        let frame = frame.map(|sample| {
            // The tiny term keeps the offset from decaying into denormal numbers, which are slow.
            self.offset = self.offset * DC_POLE + sample * (1.0 - DC_POLE) + 1e-20;
            sample - self.offset
        });
        let mut frame = self.echo.as_mut().map_or(frame, |echo| echo.clean(&frame));
        if let Some(noise) = &mut self.noise {
            let mut scaled = frame.map(|sample| sample * NOISE_SCALE);
            noise.analyze(&scaled);
            noise.process(&mut scaled);
            frame = scaled.map(|sample| sample / NOISE_SCALE);
        }
        if let Some(gain) = &mut self.gain {
            gain.apply(
                &mut frame,
                self.echo.as_ref().is_none_or(|echo| echo.has_near_end_speech()),
            );
        }
        frame
    }
}
