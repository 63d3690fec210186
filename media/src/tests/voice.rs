//! Voice processing in a simulated room.

use super::sound::{babble, decibels};
use crate::dsp::similarity;
use crate::dsp::voice::VoiceProcessor;
use crate::{FRAME, MS, Processing, RATE};

const OFF: Processing =
    Processing { echo_cancelling: false, noise_suppression: false, gain_control: false };

/// What the microphone picks up of the speaker: 30 ms late, then reflections that die away over 100 ms.
fn room(played: &[f32]) -> Vec<f32> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut paths = vec![(30 * MS, 0.4)];
    paths.extend((1..40).map(|n| {
        (30 * MS + n * 40 + rng.usize(..40), (rng.f32() - 0.5) * 0.3 * 0.86f32.powi(n as i32))
    }));
    let echo = |at: usize| {
        paths
            .iter()
            .filter_map(|(delay, gain)| Some(played[at.checked_sub(*delay)?] * gain))
            .sum::<f32>()
    };
    (0..played.len()).map(|at| echo(at) + (rng.f32() - 0.5) * 3e-4).collect()
}

fn process(processing: Processing, played: &[f32], captured: &[f32]) -> Vec<f32> {
    let mut voice = VoiceProcessor::default();
    voice.set(processing);
    let frames = played.chunks(FRAME).zip(captured.as_chunks().0).flat_map(|(played, captured)| {
        voice.played(played);
        voice.clean(captured)
    });
    frames.collect()
}

#[test]
fn echo_falls_by_30_db() {
    let far = babble(1, 10);
    let captured = room(&far);
    let fall = |processing| {
        decibels(&captured[3 * RATE..])
            - decibels(&process(processing, &far, &captured)[3 * RATE..])
    };
    let (on, off) = (fall(Processing::default()), fall(OFF));
    assert!(on >= 30.0 && off < 1.0, "{on} dB with the canceller, {off} dB without");
}

#[test]
fn near_end_speech_survives_double_talk() {
    let (far, mut near) = (babble(1, 12), babble(2, 12));
    near[..6 * RATE].fill(0.0);
    let captured: Vec<f32> = room(&far).iter().zip(&near).map(|(echo, near)| echo + near).collect();
    let processing = Processing { gain_control: false, ..Processing::default() };
    let alone = &process(processing, &vec![0.0; far.len()], &near)[6 * RATE..];
    let together = &process(processing, &far, &captured)[6 * RATE..];
    let (lost, likeness) = (decibels(alone) - decibels(together), similarity(alone, together));
    assert!(lost < 6.0 && likeness > 0.7, "{lost} dB lost, likeness {likeness}");
}

#[test]
fn noise_is_lowered_only_when_asked() {
    let mut rng = fastrand::Rng::with_seed(1);
    let noise: Vec<f32> = (0..5 * RATE).map(|_| (rng.f32() - 0.5) * 0.03).collect();
    let fall = |noise_suppression| {
        let processing = Processing { noise_suppression, ..Processing::default() };
        decibels(&noise)
            - decibels(&process(processing, &vec![0.0; noise.len()], &noise)[3 * RATE..])
    };
    assert!(fall(true) > 6.0 && fall(false) < 1.0, "{} dB and {} dB", fall(true), fall(false));
}

#[test]
fn a_quiet_voice_is_raised() {
    let quiet: Vec<f32> = babble(1, 10).iter().map(|sample| sample * 0.05).collect();
    let raised = process(Processing { gain_control: true, ..OFF }, &vec![0.0; quiet.len()], &quiet);
    let gain = decibels(&raised[7 * RATE..]) - decibels(&quiet[7 * RATE..]);
    assert!(gain > 6.0, "{gain} dB");
}
