//! What real networks and peers do to RTP.

use std::time::Duration;

use super::call::{ALICE, Call, HERTZ, address, keys, on};
use super::sound::{amplitude, silent_ms};
use super::{AUDIO_RTCP, AUDIO_RTP};
use crate::session::Transmit;
use crate::{Codec, MS, SrtpSuite, StreamEvent};

fn bob_sends_to(call: &Call) -> std::net::SocketAddr {
    on(AUDIO_RTP, &call.from_bob).last().unwrap().to
}

#[test]
fn every_codec_carries_a_tone() {
    for &codec in Codec::ALL {
        let mut call = Call::new(codec);
        call.run(4000);
        let level = amplitude(&call.run(500), HERTZ);
        assert!((0.25..0.35).contains(&level), "{codec:?}: {level}");
        let sizes: Vec<_> =
            on(AUDIO_RTP, &call.from_alice).iter().map(|t| t.packet.len()).collect();
        assert!(codec == Codec::Opus || sizes == [12 + 160; 25], "{codec:?}: {sizes:?}");
    }
}

#[test]
fn latches_once_for_each_negotiation_and_ignores_a_third_address() {
    let mut call = Call::new(Codec::Pcma);
    call.source = address(50);
    assert!(silent_ms(&call.run(500)) < 100);
    assert_eq!(bob_sends_to(&call), address(50));

    call.source = address(51);
    call.tamper = Box::new(|transmit| {
        const SSRC: usize = 8;
        transmit.packet[SSRC] ^= 1;
        true
    });
    assert!(silent_ms(&call.run(500)) > 350);
    assert_eq!(bob_sends_to(&call), address(50));
    assert_eq!(on(AUDIO_RTP, &call.from_alice).len() as u64, call.bob.stats().packets_dropped);

    call.negotiate(|_, _| {});
    assert!(silent_ms(&call.run(500)) < 100);
    assert_eq!(bob_sends_to(&call), address(51));
}

#[test]
fn the_negotiated_address_wins_over_a_stranger_who_came_first() {
    let mut call = Call::new(Codec::Pcma);
    call.source = address(50);
    call.run(100);
    call.source = ALICE;
    call.run(100);
    assert_eq!(bob_sends_to(&call), ALICE);
}

#[test]
fn stragglers_from_before_a_transfer_do_not_win_the_latch() {
    let mut call = Call::new(Codec::Pcma);
    call.run(200);
    call.negotiate(|_, bob| bob.remote = address(60));
    call.run(100);
    assert_eq!(bob_sends_to(&call), address(60));
    call.source = address(61);
    call.run(100);
    assert_eq!(bob_sends_to(&call), address(61));
}

#[test]
fn sends_from_the_start_also_when_muted() {
    let mut call = Call::new(Codec::Opus);
    call.alice.set_muted(true);
    call.run(20);
    assert_eq!(on(AUDIO_RTP, &call.from_alice).len(), 1);
    assert_eq!(silent_ms(&call.run(1000)), 1000);
    assert_eq!(on(AUDIO_RTP, &call.from_alice).len(), 50);
}

#[test]
fn a_new_source_or_a_jump_is_heard_within_200_ms_and_leaves_no_delay() {
    let timestamps = [0, 480, -480, 2400, -2400, 80_000, -80_000, i32::MIN];
    for (ssrc, sequence, timestamp) in [0u8, 1]
        .into_iter()
        .flat_map(|ssrc| [0i16, 20, -20, 20_000, -20_000].map(|sequence| (ssrc, sequence)))
        .flat_map(|(ssrc, sequence)| timestamps.map(|timestamp| (ssrc, sequence, timestamp)))
    {
        let mut call = Call::new(Codec::Pcmu);
        call.run(1000);
        call.tamper = Box::new(move |transmit| {
            let packet = &mut transmit.packet;
            let number = u16::from_be_bytes([packet[2], packet[3]]).wrapping_add_signed(sequence);
            let stamp =
                u32::from_be_bytes(packet[4..8].try_into().unwrap()).wrapping_add_signed(timestamp);
            packet[2..4].copy_from_slice(&number.to_be_bytes());
            packet[4..8].copy_from_slice(&stamp.to_be_bytes());
            packet[8] ^= ssrc;
            transmit.channel == AUDIO_RTP
        });
        let case = format!("source {ssrc}, sequence {sequence}, timestamp {timestamp}");
        assert_eq!(silent_ms(&call.run(6000)[200 * MS..]), 0, "{case}");
        assert!(call.playout_ms() <= 20, "{case}: {} ms", call.playout_ms());
    }
}

#[test]
fn a_renumbered_payload_type_and_a_new_packet_time_leave_no_gap() {
    for codec in [Codec::Opus, Codec::Pcma] {
        let mut call = Call::new(codec);
        call.run(1000);
        for ms in [40, 10, 20] {
            call.negotiate(|alice, bob| {
                (alice.payload_type, alice.ptime) = (107, Duration::from_millis(ms));
                bob.accepted = vec![(107, codec)];
            });
            assert_eq!(silent_ms(&call.run(1000)), 0, "{codec:?} at {ms} ms");
            let sent = on(AUDIO_RTP, &call.from_alice);
            assert_eq!(sent.len() as u64, 1000 / ms);
            assert!(sent.iter().all(|transmit| transmit.packet[1] == 107));
        }
    }
}

#[test]
fn the_peer_may_switch_to_any_accepted_codec() {
    let mut call = Call::new(Codec::Opus);
    call.run(500);
    for codec in [Codec::G722, Codec::Pcmu, Codec::Opus] {
        call.negotiate(|alice, bob| {
            (alice.codec, alice.payload_type) = (codec, 97);
            bob.accepted = vec![(97, codec)];
        });
        assert!(silent_ms(&call.run(500)) <= 40, "{codec:?}");
    }
}

#[test]
fn srtp_goes_on_across_the_wrap_and_with_the_same_key_or_a_new_one() {
    let suite = SrtpSuite::AesGcm128;
    let mut call = Call::new(Codec::Pcmu);
    call.negotiate(|alice, bob| {
        (alice.srtp, bob.srtp) = (keys(suite, 1, 2), keys(suite, 2, 1));
        (alice.ptime, bob.send) = (Duration::from_millis(10), false);
    });
    while call.alice.stats().packets_sent <= u16::MAX.into() {
        call.run(10_000);
    }
    call.negotiate(|_, _| {});
    assert_eq!(silent_ms(&call.run(1000)), 0);
    call.negotiate(|alice, bob| (alice.srtp, bob.srtp) = (keys(suite, 3, 4), keys(suite, 4, 3)));
    assert!(silent_ms(&call.run(1000)) <= 20);
    let stats = call.bob.stats();
    assert_eq!(
        (stats.packets_received, stats.packets_dropped),
        (call.alice.stats().packets_sent, 0)
    );
}

#[test]
fn silence_on_the_wire_is_reported_except_on_hold() {
    let mut call = Call::new(Codec::Pcmu);
    call.loss = 1.0;
    call.run(4000);
    assert_eq!(call.events, [StreamEvent::MediaStopped]);
    call.loss = 0.0;
    call.run(100);
    assert_eq!(call.events, [StreamEvent::MediaResumed]);

    call.negotiate(|alice, bob| (alice.send, bob.receive) = (false, false));
    call.run(10_000);
    assert_eq!(call.events, []);
    let is_bare_header = |sent: &&Transmit| sent.packet.len() == 12;
    assert!(on(AUDIO_RTP, &call.from_alice).iter().all(is_bare_header));
    assert!(!on(AUDIO_RTCP, &call.from_alice).is_empty());
    call.negotiate(|alice, bob| (alice.send, bob.receive) = (true, true));
    assert!(silent_ms(&call.run(500)) < 100);
}
