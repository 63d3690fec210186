//! Voice processing in a simulated room.

use std::ops::Range;

use super::sound::{babble, decibels, sine};
use crate::dsp::resample::Resampler;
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

/// By how many decibels `output` is below `input`, from one second to another.
fn fall(input: &[f32], output: &[f32], seconds: Range<usize>) -> f32 {
    let samples = seconds.start * RATE..seconds.end * RATE;
    decibels(&input[samples.clone()]) - decibels(&output[samples])
}

fn sum(a: &[f32], b: &[f32]) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

/// A voice that begins after six seconds.
fn interruption() -> Vec<f32> {
    let mut near = babble(2, 12);
    near[..6 * RATE].fill(0.0);
    near
}

/// How far the harm to `near` is below it in the last six seconds, when `echo` joins it at the microphone.
fn harm(far: &[f32], echo: &[f32], near: &[f32]) -> f32 {
    let alone = process(OFF, far, near);
    let together = process(Processing { echo_cancelling: true, ..OFF }, far, &sum(echo, near));
    // The canceller takes 2 ms.
    let error: Vec<f32> = alone.iter().zip(&together[2 * MS..]).map(|(a, b)| a - b).collect();
    decibels(&alone[6 * RATE..]) - decibels(&error[6 * RATE..])
}

#[test]
fn echo_falls_by_35_db() {
    let far = babble(1, 10);
    let captured = room(&far);
    let fall = |processing| fall(&captured, &process(processing, &far, &captured), 3..10);
    let (on, off) = (fall(Processing::default()), fall(OFF));
    assert!(on >= 35.0 && off < 1.0, "{on} dB with the canceller, {off} dB without");
}

#[test]
fn a_voice_that_interrupts_keeps_its_waveform() {
    let far = babble(1, 12);
    let harm = harm(&far, &room(&far), &interruption());
    assert!(harm > 25.0, "the harm is {harm} dB below the voice");
}

#[test]
fn a_voice_at_a_headset_is_left_as_it_is() {
    let far = babble(1, 12);
    let harm = harm(&far, &vec![0.0; far.len()], &interruption());
    assert!(harm > 60.0, "the harm is {harm} dB below the voice");
}

#[test]
fn the_echo_is_followed_when_the_speaker_runs_dry() {
    let far = babble(1, 12);
    let mut sounded = far.clone();
    for (at_ms, gap) in [(3100, 173), (4350, 83)] {
        sounded.splice(at_ms * MS..at_ms * MS, vec![0.0; gap]);
    }
    let echo = room(&sounded[..far.len()]);
    let fall = fall(&echo, &process(Processing::default(), &far, &echo), 5..6);
    let harm = harm(&far, &echo, &interruption());
    assert!(fall >= 45.0 && harm > 20.0, "echo {fall} dB down, harm {harm} dB below the voice");
}

#[test]
fn the_echo_is_followed_when_the_clocks_are_100_ppm_apart() {
    let (far, mut sounded) = (babble(1, 12), Vec::new());
    Resampler::new(10_000, 10_001).unwrap().process(&far, &mut sounded);
    let echo = room(&sounded);
    let fall = fall(&echo, &process(Processing::default(), &far, &echo), 4..12);
    let harm = harm(&far, &echo, &interruption());
    assert!(fall >= 40.0 && harm > 20.0, "echo {fall} dB down, harm {harm} dB below the voice");
}

#[test]
fn the_echo_of_a_wireless_speaker_is_found() {
    let far = babble(1, 8);
    let echo = room(&[&[0.0; 400 * MS][..], &far].concat());
    let fall = fall(&echo, &process(Processing::default(), &far, &echo), 4..8);
    assert!(fall >= 45.0, "{fall} dB");
}

#[test]
fn a_siren_and_a_microphone_at_full_scale_do_not_upset_it() {
    let siren =
        (0..4 * RATE).map(|at| (10.0 * sine([700, 950][at / RATE % 2], at)).clamp(-1.0, 1.0));
    let far: Vec<f32> = siren.chain(vec![0.0; RATE]).chain(babble(1, 7)).collect();
    let echo: Vec<f32> = room(&far).iter().map(|sample| (3.0 * sample).clamp(-1.0, 1.0)).collect();
    let output = process(Processing::default(), &far, &echo);
    assert!(output.iter().all(|sample| sample.abs() < 4.0));
    assert!(fall(&echo, &output, 9..12) >= 30.0, "{} dB", fall(&echo, &output, 9..12));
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

#[test]
fn a_shout_after_a_whisper_is_not_clipped() {
    let scale = |at| if at < 8 * RATE { 0.05 } else { 1.5 };
    let voice: Vec<f32> = babble(1, 10).iter().enumerate().map(|(at, it)| it * scale(at)).collect();
    let raised = process(Processing { gain_control: true, ..OFF }, &vec![0.0; voice.len()], &voice);
    assert!(raised.iter().all(|sample| sample.abs() < 1.0));
}
