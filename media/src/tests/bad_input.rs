//! Short, forged, replayed and random packets.

use super::call::{ALICE, Call, keys, on};
use super::sound::silent_ms;
use super::{AUDIO_RTCP, AUDIO_RTP};
use crate::{Codec, Error, SrtpConfig, SrtpSuite, fuzz_session};

#[test]
fn bad_srtp_is_counted_and_the_sound_goes_on() {
    let mut rng = fastrand::Rng::with_seed(1);
    for &suite in SrtpSuite::ALL {
        let mut call = Call::new(Codec::Pcma);
        call.negotiate(|alice, bob| {
            (alice.srtp, bob.srtp) = (keys(suite, 1, 2), keys(suite, 2, 1))
        });
        call.run(1500);
        assert_eq!(call.bob.stats().packets_dropped, 0);
        let mut count = 0;
        for channel in [AUDIO_RTP, AUDIO_RTCP] {
            let replayed = on(channel, &call.from_alice).last().unwrap().packet.clone();
            let mut bad = vec![replayed.clone()];
            for at in 0..replayed.len() {
                let mut forged = replayed.clone();
                forged[at] ^= rng.u8(1..);
                bad.extend([
                    forged,
                    replayed[..at].to_vec(),
                    (0..at).map(|_| rng.u8(..)).collect(),
                ]);
            }
            bad.iter().for_each(|packet| call.bob.receive(channel, ALICE, packet, call.now));
            count += bad.len() as u64;
        }
        assert_eq!(silent_ms(&call.run(500)), 0, "{suite:?}");
        let stats = call.bob.stats();
        assert_eq!(
            (stats.packets_dropped, stats.packets_lost, stats.encrypted),
            (count, 0, true),
            "{suite:?}"
        );
    }
}

#[test]
fn repeated_plain_packets_are_counted_and_not_played() {
    let mut call = Call::new(Codec::Pcma);
    call.run(500);
    let copies = call.from_alice.clone();
    copies.iter().for_each(|copy| call.bob.receive(copy.channel, ALICE, &copy.packet, call.now));
    assert_eq!(silent_ms(&call.run(500)), 0);
    assert_eq!(call.bob.stats().packets_dropped, copies.len() as u64);
}

#[test]
fn random_packets_with_plausible_headers_break_nothing() {
    let mut rng = fastrand::Rng::with_seed(2);
    let (mut accepted, mut dropped) = (0, 0);
    for round in 0..200 {
        let mut data = vec![round];
        for sequence in 0..100 {
            let mut packet: Vec<u8> = (0..rng.usize(..100)).map(|_| rng.u8(..)).collect();
            let kind = rng.choice([0, 8, 9, 98, 100, 101, 111, 200, 201]).unwrap();
            let first = if rng.bool() { 0x80 } else { 0x80 | rng.u8(..0x40) };
            let header = match kind {
                200.. => [
                    first,
                    kind,
                    0,
                    (packet.len() as u8 / 4).saturating_sub(1),
                    0,
                    0,
                    0,
                    0,
                    0,
                    0,
                    0,
                    0,
                ],
                _ => [first, kind, 0, sequence, 0, 0, rng.u8(..=sequence), rng.u8(..), 0, 0, 0, 1],
            };
            packet
                .iter_mut()
                .zip(&header[..rng.usize(2..24).min(12)])
                .for_each(|(byte, header)| *byte = *header);
            data.extend([rng.u8(..0x30), packet.len() as u8].into_iter().chain(packet));
        }
        let stats = fuzz_session(&data);
        (accepted, dropped) = (accepted + stats.packets_received, dropped + stats.packets_dropped);
    }
    assert!(accepted > 500 && dropped > 500, "{accepted} accepted, {dropped} dropped");
}

#[test]
fn copies_of_any_age_and_size_break_nothing() {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut accepted = 0;
    for kind in [0u8, 9, 111].repeat(10) {
        // No SRTP.
        let (mut data, mut timestamp) = (vec![15], 0u32);
        for sequence in 0..60 {
            timestamp += rng.u32(..if kind == 111 { 3000 } else { 500 });
            let mut packet =
                [[0x80, 104, 0, sequence], timestamp.to_be_bytes(), [0, 0, 0, 1]].concat();
            let lengths: Vec<u32> = (0..rng.usize(..4)).map(|_| rng.u32(..40)).collect();
            for length in &lengths {
                packet.extend(
                    (u32::from(0x80 | kind) << 24 | rng.u32(..2000) << 10 | length).to_be_bytes(),
                );
            }
            packet.push(kind);
            packet.extend((0..lengths.iter().sum::<u32>() + rng.u32(1..90)).map(|_| rng.u8(..)));
            data.extend([rng.u8(..4) << 4, packet.len() as u8].into_iter().chain(packet));
        }
        accepted += fuzz_session(&data).packets_received;
    }
    assert!(accepted > 1200, "{accepted} accepted");
}

#[test]
fn keys_are_checked_and_never_shown() {
    let short = SrtpConfig::new(SrtpSuite::AesCm128Sha80, &[0; 30], &[0; 16]);
    assert!(matches!(short, Err(Error::KeyLength { expected: 30, found: 16 })));
    assert!(!format!("{:?}", keys(SrtpSuite::AesGcm256, 77, 77)).contains("77"));
}
