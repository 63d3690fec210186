//! Bursts of loss and stalls, as on Wi-Fi.

use std::ops::Range;
use std::time::Duration;

use super::AUDIO_RTP;
use super::call::{Call, on};
use super::jitter_buffer::talking;
use super::sound::{decibels, silent_ms, sine};
use crate::{Codec, MS, RATE};

const RED: u8 = 121;

/// Loses `length` packets of audio in every second.
fn lose_bursts(call: &mut Call, length: usize) {
    let mut count = 0;
    call.tamper = Box::new(move |transmit| {
        count += usize::from(transmit.channel == AUDIO_RTP);
        transmit.channel != AUDIO_RTP || count % 50 >= length
    });
}

/// What Bob hears of a stall of 150 ms and the time until the next.
fn stall(call: &mut Call) -> Vec<f32> {
    call.stalled_until = call.now + Duration::from_millis(150);
    call.run(3000)
}

fn humming(codec: Codec) -> Call {
    let mut call = Call::new(codec);
    call.voice = Box::new(|at| sine(200, at) + sine(400, at) / 2.0);
    call.run(1000);
    call
}

fn agree_on_redundancy(call: &mut Call) {
    call.negotiate(|alice, bob| (alice.redundancy, bob.local_redundancy) = (Some(RED), Some(RED)));
}

#[test]
fn the_buffer_learns_a_link_that_stalls_and_shrinks_afterwards() {
    let mut call = humming(Codec::Pcma);
    assert!(silent_ms(&stall(&mut call)) > 0);
    for _ in 0..6 {
        assert_eq!(silent_ms(&stall(&mut call)), 0);
        assert!((110..=150).contains(&call.playout_ms()), "{} ms", call.playout_ms());
    }
    call.run(12_000);
    assert!(call.playout_ms() <= 10, "{} ms", call.playout_ms());
}

#[test]
fn a_single_stall_is_soon_forgotten() {
    let mut call = talking(Codec::Pcma);
    call.run(1000);
    stall(&mut call);
    call.run(4000);
    assert!(call.playout_ms() <= 20, "{} ms", call.playout_ms());
}

#[test]
fn a_burst_whose_end_has_arrived_leaves_no_dip() {
    for &codec in Codec::ALL {
        let mut call = humming(codec);
        let level = decibels(&call.run(1000));
        stall(&mut call);
        lose_bursts(&mut call, 3);
        let heard = stall(&mut call);
        let dip = heard.chunks(20 * MS).map(|piece| level - decibels(piece)).fold(0.0, f32::max);
        assert!(dip < 9.0, "{codec}: {dip} dB");
    }
}

#[test]
fn copies_bring_back_a_burst_that_no_concealment_could_guess() {
    // A beep that lies within the two packets which are lost.
    const BEEP: Range<usize> = 5 * MS..35 * MS;
    let beeps = |redundancy: bool| {
        let mut call = Call::new(Codec::Pcma);
        call.voice =
            Box::new(
                |at| if BEEP.contains(&((at + 20 * MS) % RATE)) { sine(500, at) } else { 0.0 },
            );
        if redundancy {
            agree_on_redundancy(&mut call);
        }
        lose_bursts(&mut call, 2);
        call.run(12_500);
        5000 - silent_ms(&call.run(5000))
    };
    let (with, without) = (beeps(true), beeps(false));
    assert!(with >= 5 * 30 && without == 0, "{with} ms with copies, {without} ms without");
}

#[test]
fn copies_are_sent_only_while_there_is_loss() {
    let mut call = talking(Codec::Pcmu);
    agree_on_redundancy(&mut call);
    let mut last_packet = |loss, ms| {
        call.loss = loss;
        call.run(ms);
        on(AUDIO_RTP, &call.from_alice).last().unwrap().packet.clone()
    };
    assert_eq!(last_packet(0.0, 5000).len(), 12 + 160);
    let packet = last_packet(0.1, 10_000);
    assert_eq!((packet[1], packet.len()), (RED, 12 + 9 + 3 * 160));
    // RFC 2198 3: a flag and type 96, the ages 320 and 160 in 14 bits, the length in 10, and the primary's type.
    assert_eq!(packet[12..21], [0xe0, 0x05, 0x00, 0xa0, 0xe0, 0x02, 0x80, 0xa0, 0x60]);
    assert_eq!(last_packet(0.0, 30_000).len(), 12 + 160);
}
