//! Echo cancelling, noise suppression and gain control of the microphone.

use sonora::config::{AdaptiveDigital, EchoCanceller, GainController2};
use sonora::{AudioProcessing, Config, StreamConfig};
use sonora_ns::config::SuppressionLevel;
use sonora_ns::noise_suppressor::NoiseSuppressor;

use crate::{FRAME, RATE, keep};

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

/// The three stages run apart. Together, the library would add a high-pass filter that cuts a deep voice's
/// fundamental, and switching one stage could make the echo canceller start over.
#[derive(Default)]
pub(crate) struct VoiceProcessor {
    echo: Option<AudioProcessing>,
    noise: Option<NoiseSuppressor>,
    gain: Option<AudioProcessing>,
    offset: f32,
    /// Played sound that does not yet fill a frame.
    played: Vec<f32>,
}

impl VoiceProcessor {
    pub(crate) fn set(&mut self, processing: Processing) {
        keep(&mut self.echo, processing.echo_cancelling, || {
            let echo =
                EchoCanceller { enforce_high_pass_filtering: false, ..EchoCanceller::default() };
            stage(Config { echo_canceller: Some(echo), ..Config::default() })
        });
        keep(&mut self.noise, processing.noise_suppression, || {
            NoiseSuppressor::with_level(SuppressionLevel::K12dB)
        });
        keep(&mut self.gain, processing.gain_control, || {
            // The library starts at +15 dB, which would overdrive a microphone that is set up well.
            let gain = AdaptiveDigital {
                initial_gain_db: 0.0,
                max_gain_db: 24.0,
                ..AdaptiveDigital::default()
            };
            let gain =
                GainController2 { adaptive_digital: Some(gain), ..GainController2::default() };
            stage(Config { gain_controller2: Some(gain), ..Config::default() })
        });
    }

    /// Tells the echo canceller what goes to the speaker.
    pub(crate) fn played(&mut self, samples: &[f32]) {
        let Some(echo) = &mut self.echo else { return };
        self.played.extend_from_slice(samples);
        while self.played.len() >= FRAME {
            // Fails only for a wrong format, and ours is fixed.
            let _ = echo.process_render_f32(&[&self.played[..FRAME]], &mut [&mut [0.0; FRAME]]);
            self.played.drain(..FRAME);
        }
    }

    pub(crate) fn clean(&mut self, frame: &[f32; FRAME]) -> [f32; FRAME] {
        let frame = frame.map(|sample| {
            // The tiny term keeps the offset from decaying into denormal numbers, which are slow.
            self.offset = self.offset * DC_POLE + sample * (1.0 - DC_POLE) + 1e-20;
            sample - self.offset
        });
        let mut frame = run(&mut self.echo, frame);
        if let Some(noise) = &mut self.noise {
            let mut scaled = frame.map(|sample| sample * NOISE_SCALE);
            noise.analyze(&scaled);
            noise.process(&mut scaled);
            frame = scaled.map(|sample| sample / NOISE_SCALE);
        }
        run(&mut self.gain, frame)
    }
}

fn stage(config: Config) -> AudioProcessing {
    let format = StreamConfig::new(RATE as u32, 1);
    AudioProcessing::builder().config(config).capture_config(format).render_config(format).build()
}

fn run(stage: &mut Option<AudioProcessing>, frame: [f32; FRAME]) -> [f32; FRAME] {
    let mut output = [0.0; FRAME];
    let ran = stage
        .as_mut()
        .is_some_and(|stage| stage.process_capture_f32(&[&frame], &mut [&mut output]).is_ok());
    if ran { output } else { frame }
}
