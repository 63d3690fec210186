//! AMR and AMR-WB. Lengths and bits are those of RFC 4867 4.3 and 4.4.

use std::time::Duration;

use super::AUDIO_RTP;
use super::call::{Call, on};
use super::sound::silent_ms;
use crate::Codec;

const HEADER: usize = 12;

fn call(codec: Codec, octet_aligned: bool, modes: &[u8]) -> Call {
    let mut call = Call::new(codec);
    call.negotiate(|alice, bob| {
        for side in [alice, bob] {
            side.octet_aligned = [96].into_iter().filter(|_| octet_aligned).collect();
            side.amr_modes = modes.to_vec();
        }
    });
    call
}

fn payloads(transmits: &[crate::session::Transmit]) -> Vec<&[u8]> {
    on(AUDIO_RTP, transmits).into_iter().map(|sent| &sent.packet[HEADER..]).collect()
}

#[test]
fn both_packings_carry_a_tone_in_the_best_mode_allowed_and_several_frames_a_packet() {
    let cases: [(_, _, &[u8], _, &[u8], _); 5] = [
        (Codec::AmrWb, false, &[], 20, &[0xf4], 61),
        (Codec::AmrWb, true, &[0, 1, 2], 20, &[0xf0, 0x14], 34),
        (Codec::AmrWb, true, &[0], 50, &[0xf0, 0x84, 0x04], 37),
        (Codec::Amr, false, &[], 10, &[0xf3], 32),
        (Codec::Amr, true, &[], 60, &[0xf0, 0xbc, 0xbc, 0x3c], 97),
    ];
    for (codec, octet_aligned, modes, ptime, start, length) in cases {
        let mut call = call(codec, octet_aligned, modes);
        call.negotiate(|alice, _| alice.ptime = Duration::from_millis(ptime));
        call.run(300);
        assert_eq!(silent_ms(&call.run(480)), 0, "{codec} {modes:?}");
        let sent = payloads(&call.from_alice);
        assert!(
            sent.iter().all(|it| it.starts_with(start) && it.len() == length),
            "{:x?}",
            sent[0]
        );
    }
}

#[test]
fn a_mode_request_is_followed_by_neighbours_and_silence_is_sent_as_speech() {
    let mut call = call(Codec::AmrWb, true, &[0, 2, 4, 8]);
    let mut modes_after = |request: u8| {
        call.tamper = Box::new(move |sent| {
            sent.packet[HEADER] = request << 4;
            sent.channel == AUDIO_RTP
        });
        call.run(600);
        let mut modes: Vec<_> = payloads(&call.from_bob).iter().map(|it| it[1] >> 3).collect();
        modes.dedup();
        modes
    };
    assert_eq!(modes_after(15), [8]);
    assert!(modes_after(1).ends_with(&[4, 2, 0]));
    assert!(modes_after(15).ends_with(&[2, 4, 8]));
}

#[test]
fn a_lost_frame_is_concealed_and_any_frames_at_all_are_decoded() {
    for (codec, silence_frame) in [(Codec::AmrWb, 9), (Codec::Amr, 8)] {
        let mut call = call(codec, true, &[]);
        call.run(500);
        let mut count = 0;
        call.tamper = Box::new(move |_| {
            count += 1;
            count % 10 != 0
        });
        // Five frames are lost, which would be 100 ms. AMR turns its sound down as it conceals.
        assert!(silent_ms(&call.run(1000)) < 40, "{codec}");
        let mut rng = fastrand::Rng::with_seed(5);
        call.tamper = Box::new(move |sent| {
            rng.fill(&mut sent.packet[HEADER + 2..]);
            sent.packet[HEADER + 1] &= 0xfb | rng.u8(..);
            if rng.bool() {
                sent.packet[HEADER + 1] = silence_frame << 3 | 4;
                sent.packet.truncate(HEADER + 2 + 5);
            }
            sent.channel == AUDIO_RTP && rng.f32() < 0.7
        });
        assert!(call.run(10_000).iter().all(|sample| sample.is_finite()));
        assert_eq!(call.bob.stats().packets_dropped, 0, "{codec}");
    }
}
