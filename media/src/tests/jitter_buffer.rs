//! The playout buffer under jitter, loss and drift.

use std::time::{Duration, Instant, SystemTime};

use super::AUDIO_RTP;
use super::call::{ALICE, Call};
use super::sound::{babble, silent_ms, sine};
use crate::session::Session;
use crate::{Codec, FRAME, MS, MediaConfig, RATE};

pub(super) fn talking(codec: Codec) -> Call {
    let speech = babble(1, 5);
    let mut call = Call::new(codec);
    call.voice = Box::new(move |at| speech[at % speech.len()]);
    call
}

#[test]
fn the_delay_follows_jitter_up_and_down() {
    let mut call = talking(Codec::Pcma);
    call.run(3000);
    assert!(call.playout_ms() <= 10, "{} ms", call.playout_ms());
    call.jitter_ms = 100;
    call.run(5000);
    let late = call.bob.stats().packets_late;
    call.run(10_000);
    assert!((85..=115).contains(&call.playout_ms()), "{} ms", call.playout_ms());
    assert!(call.bob.stats().packets_late - late <= 10);
    call.jitter_ms = 0;
    call.run(6000);
    assert!(call.playout_ms() <= 10, "{} ms", call.playout_ms());
}

#[test]
fn stretching_and_concealment_make_no_click() {
    let mut call = Call::new(Codec::Pcma);
    call.voice = Box::new(|at| sine(200, at));
    call.run(500);
    let steepest = 0.3 * std::f32::consts::TAU * 200.0 / RATE as f32;
    for (jitter_ms, loss) in [(120, 0.0), (0, 0.0), (0, 0.1)] {
        (call.jitter_ms, call.loss) = (jitter_ms, loss);
        let step =
            call.run(8000).windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f32::max);
        assert!(step < 2.0 * steepest, "jitter {jitter_ms}, loss {loss}: a step of {step}");
    }
}

#[test]
fn a_lost_packet_leaves_no_hole() {
    for &codec in Codec::ALL {
        let mut call = Call::new(codec);
        // The pitch of a voice: Opus does not conceal a higher note as speech.
        call.voice = Box::new(|at| sine(200, at) + sine(400, at) / 2.0);
        call.run(1000);
        let mut count = 0;
        call.tamper = Box::new(move |_| {
            count += 1;
            count % 10 != 0
        });
        assert_eq!(silent_ms(&call.run(3000)), 0, "{codec:?}");
    }
}

#[test]
fn opus_redundancy_brings_back_sound_that_no_concealment_could_guess() {
    // Each packet is loud or soft at random, so only real data can restore a lost one's level.
    let level =
        |packet: usize| if fastrand::Rng::with_seed(packet as u64).bool() { 1.0 } else { 0.2 };
    let energy = |lossy: bool| {
        let mut call = Call::new(Codec::Opus);
        let speech = babble(1, 10);
        call.voice = Box::new(move |at| speech[at] * level(at / (20 * MS)));
        let mut count = 0;
        call.tamper = Box::new(move |transmit| {
            count += usize::from(transmit.channel == AUDIO_RTP);
            !(lossy && count % 2 == 0)
        });
        call.run(3000);
        super::sound::decibels(&call.run(6000))
    };
    let (whole, halved) = (energy(false), energy(true));
    assert!(
        (whole - halved).abs() < 0.5,
        "{whole} dB with all packets, {halved} dB with every other"
    );
}

#[test]
fn opus_spends_less_once_reports_show_a_clean_path() {
    let mut call = talking(Codec::Opus);
    let mut bytes_at = |loss| {
        call.loss = loss;
        call.run(15_000);
        call.run(5000);
        call.from_alice.iter().map(|transmit| transmit.packet.len()).sum::<usize>()
    };
    let (clean, lossy) = (bytes_at(0.0), bytes_at(0.1));
    assert!(lossy > clean * 5 / 4, "{clean} bytes on a clean path, {lossy} on a lossy one");
}

#[test]
fn opus_keeps_under_the_peers_limit() {
    let mut call = talking(Codec::Opus);
    call.negotiate(|alice, _| alice.max_bitrate = Some(20_000));
    call.run(5000);
    let packets = super::call::on(AUDIO_RTP, &call.from_alice);
    let bitrate = packets.iter().map(|sent| 8 * (sent.packet.len() - 12)).sum::<usize>() / 5;
    assert!((10_000..=20_000).contains(&bitrate), "{bitrate} bit/s");
}

#[test]
fn an_hour_with_clocks_200_ppm_apart_adds_no_delay() {
    for ppm in [200.0, -200.0] {
        let start = Instant::now();
        let mut bob = Session::new(1, start, SystemTime::UNIX_EPOCH);
        let mut config = MediaConfig::new(ALICE, Codec::G722, 9);
        (config.send, config.accepted) = (false, vec![(0, Codec::Pcmu)]);
        bob.configure(&config, start).unwrap();
        let mut sent = 0u32;
        for frame in 0..360_000u32 {
            let now = start + Duration::from_millis(10) * frame;
            while f64::from(sent) * 2.0 * (1.0 + ppm / 1e6) <= f64::from(frame) {
                // A second of square wave, then a second of silence.
                let loud = (sent / 50).is_multiple_of(2);
                let mut packet = [[0x80, 0], (sent as u16).to_be_bytes()].concat();
                packet.extend((sent * 160).to_be_bytes().into_iter().chain([0; 4]));
                packet
                    .extend((0..160).map(|i| if loud { 0xa0 ^ ((i / 10 % 2) << 7) } else { 0xff }));
                bob.receive(AUDIO_RTP, ALICE, &packet, now);
                sent += 1;
            }
            bob.play(&mut [0.0; FRAME]);
            let delay = bob.stats().playout_delay;
            assert!(
                frame < 300 || delay <= Duration::from_millis(20),
                "{ppm} ppm, frame {frame}: {delay:?}"
            );
        }
        assert_eq!(bob.stats().packets_late, 0);
    }
}
