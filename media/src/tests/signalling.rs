//! Keys and reports.

use super::AUDIO_RTP;
use super::call::{Call, on};
use super::sound::amplitude;
use crate::{Codec, Error, MS, StreamEvent, TelephoneEvent};

fn with_events(codec: Codec) -> Call {
    let mut call = Call::new(codec);
    let events = Some(TelephoneEvent::new(101, codec.clock_rate()));
    call.negotiate(|alice, bob| (alice.telephone_event, bob.telephone_event) = (events, events));
    call
}

#[test]
fn a_key_is_one_event_that_ends_three_times() {
    let mut call = with_events(Codec::Pcma);
    call.alice.send_dtmf('#').unwrap();
    call.run(500);
    let sent = on(AUDIO_RTP, &call.from_alice);
    let events: Vec<_> =
        sent.iter().map(|t| &t.packet).filter(|packet| packet[1] & 0x7f == 101).collect();
    let payloads: Vec<_> = events
        .iter()
        .map(|p| (p[1] >> 7, p[12], p[13] >> 7, u16::from_be_bytes([p[14], p[15]])))
        .collect();
    let end = (0, 11, 1, 800);
    assert_eq!(
        payloads,
        [(1, 11, 0, 160), (0, 11, 0, 320), (0, 11, 0, 480), (0, 11, 0, 640), end, end, end]
    );
    assert!(events.iter().all(|packet| packet[4..8] == events[0][4..8]));
}

#[test]
fn keys_arrive_once_each_through_loss_and_jitter() {
    let mut call = with_events(Codec::Opus);
    (call.loss, call.jitter_ms) = (0.2, 60);
    "112*#d".chars().for_each(|key| call.alice.send_dtmf(key).unwrap());
    call.run(2000);
    assert_eq!(call.events, "112*#D".chars().map(StreamEvent::Dtmf).collect::<Vec<_>>());
    assert!(matches!(call.alice.send_dtmf('é'), Err(Error::NotAKey('é'))));
}

#[test]
fn a_peer_without_events_hears_the_key_as_tones() {
    let mut call = Call::new(Codec::Pcmu);
    call.alice.send_dtmf('5').unwrap();
    let heard = call.run(200);
    assert!([770, 1336].into_iter().all(|hertz| amplitude(&heard[50 * MS..110 * MS], hertz) > 0.1));
}

#[test]
fn reports_tell_loss_jitter_and_round_trip() {
    let mut call = Call::new(Codec::Pcma);
    call.delay_ms = 80;
    call.run(15_000);
    let round_trip = call.alice.stats().round_trip.unwrap().as_millis();
    assert!((79..=81).contains(&round_trip), "{round_trip} ms");
    let clean = call.bob.stats();
    assert!(
        clean.packets_lost == 0 && clean.jitter.as_millis() == 0 && clean.quality.unwrap() > 4.2
    );

    (call.loss, call.jitter_ms) = (0.2, 60);
    call.run(15_000);
    let rough = call.bob.stats();
    assert!((0.08..0.12).contains(&rough.loss()), "{rough:?}");
    assert!((10..35).contains(&rough.jitter.as_millis()), "{rough:?}");
    assert!(rough.quality.unwrap() < 3.6, "{rough:?}");
    assert!((0.12..0.28).contains(&call.alice.stats().remote_loss.unwrap()));
}
