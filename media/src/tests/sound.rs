//! Test signals, and ways to measure them.

use std::f32::consts::TAU;

use crate::dsp::power;
use crate::{MS, RATE};

pub(crate) fn sine(hertz: usize, at: usize) -> f32 {
    0.3 * (TAU * (at * hertz % RATE) as f32 / RATE as f32).sin()
}

/// The amplitude of one frequency in `samples`.
pub(crate) fn amplitude(samples: &[f32], hertz: usize) -> f32 {
    let phase = |i: usize| TAU * (i * hertz % RATE) as f32 / RATE as f32;
    let part = |wave: fn(f32) -> f32| {
        samples.iter().enumerate().map(|(i, s)| s * wave(phase(i))).sum::<f32>()
    };
    2.0 * part(f32::sin).hypot(part(f32::cos)) / samples.len() as f32
}

pub(crate) fn decibels(samples: &[f32]) -> f32 {
    10.0 * power(samples).max(1e-12).log10()
}

/// Milliseconds of `samples` that are near silence.
pub(crate) fn silent_ms(samples: &[f32]) -> usize {
    samples.chunks_exact(5 * MS).filter(|piece| decibels(piece) < -35.0).count() * 5
}

/// Something like speech: syllables of a gliding buzz through a resonance, with pauses.
pub(crate) fn babble(seed: u64, seconds: usize) -> Vec<f32> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut sound = Vec::new();
    while sound.len() < seconds * RATE {
        let (length, pitch, formant) =
            (rng.usize(120..300) * MS, rng.usize(95..230) as f32, rng.usize(400..2200) as f32);
        let mut phase = 0.0;
        for i in 0..length {
            let along = i as f32 / length as f32;
            phase = (phase + TAU * pitch * (1.1 - 0.2 * along) / RATE as f32) % TAU;
            let harmonic = |n: f32| {
                (n * phase).sin()
                    * (0.5 / n + 1.0 / (1.0 + ((n * pitch - formant) / 200.0).powi(2)))
            };
            let voice: f32 = (1..25u8).map(|n| harmonic(n.into())).sum();
            sound.push(
                0.06 * (voice + 0.2 * (rng.f32() - 0.5)) * (along * TAU / 2.0).sin().abs().sqrt(),
            );
        }
        sound.resize(sound.len() + rng.usize(20..150) * MS, 0.0);
    }
    sound.truncate(seconds * RATE);
    sound
}
