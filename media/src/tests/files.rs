//! WAV files as people have them.

use std::f32::consts::TAU;

use hound::{SampleFormat, WavSpec, WavWriter};

use super::sound::amplitude;
use crate::{Clip, RATE, Recording};

#[test]
fn any_rate_format_and_channel_count_gives_the_same_sound() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("tone.wav");
    let (int, float) = (SampleFormat::Int, SampleFormat::Float);
    for (sample_rate, channels, bits_per_sample, sample_format) in [
        (8000, 1, 8, int),
        (11_025, 1, 16, int),
        (44_100, 2, 24, int),
        (48_000, 6, 32, int),
        (96_000, 2, 32, float),
    ] {
        let mut file = WavWriter::create(
            &path,
            WavSpec { channels, sample_rate, bits_per_sample, sample_format },
        )
        .unwrap();
        for at in 0..sample_rate * u32::from(channels) {
            let sample =
                0.5 * (TAU * 1000.0 * (at / u32::from(channels)) as f32 / sample_rate as f32).sin();
            match sample_format {
                SampleFormat::Float => file.write_sample(sample),
                SampleFormat::Int => {
                    file.write_sample((sample * 2f32.powi(i32::from(bits_per_sample) - 1)) as i32)
                }
            }
            .unwrap();
        }
        file.finalize().unwrap();
        let clip = Clip::load(&path).unwrap().0;
        assert!(clip.len().abs_diff(RATE) < 50, "{sample_rate} Hz: {} samples", clip.len());
        assert!((amplitude(&clip, 1000) - 0.5).abs() < 0.02, "{sample_rate} Hz");
    }
}

#[test]
fn a_file_cut_short_plays_as_far_as_it_goes() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cut.wav");
    Recording::create(&path).unwrap().append(&[0.5; 1000]);
    let bytes = std::fs::read(&path).unwrap();
    std::fs::write(&path, &bytes[..bytes.len() - 1001]).unwrap();
    assert_eq!(*Clip::load(&path).unwrap().0, [0.5; 499]);
}

#[test]
fn a_wrong_file_is_refused_with_the_cause_and_a_right_format() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    std::fs::write(path("song.mp3"), b"ID3\x04 and so on").unwrap();
    drop(Recording::create(path("empty.wav")).unwrap());
    for (name, cause) in [
        ("song.mp3", "cannot be read as WAV"),
        ("empty.wav", "no sound"),
        ("absent.wav", "os error"),
    ] {
        let message = Clip::load(path(name)).unwrap_err().to_string();
        assert!(
            [name, cause, "16-bit mono"].iter().all(|part| message.contains(part)),
            "{message}"
        );
    }
    assert!(
        Recording::create(path("absent/call.wav"))
            .unwrap_err()
            .to_string()
            .starts_with("cannot record to")
    );
}
