//! The engine with real threads and loopback sockets. Tests wait for outcomes and time nothing.

mod card;
mod conference;

use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use stun_types::attribute::XorMappedAddress;
use stun_types::message::{Message, MessageWriteVec};
use stun_types::prelude::*;

use self::card::{Card, Fault};
use super::callback::{Callback, Ring};
use super::device::Device;
use crate::tests::sound::{amplitude, decibels, sine};
use crate::*;

const PATIENCE: Duration = Duration::from_secs(20);

#[track_caller]
fn wait_until(mut done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !done() {
        assert!(start.elapsed() < PATIENCE, "it never happened");
        thread::sleep(Duration::from_millis(5));
    }
}

fn ports() -> (Ports, SocketAddr) {
    let ports = Ports::bind(Ipv4Addr::LOCALHOST.into()).unwrap();
    let address = (Ipv4Addr::LOCALHOST, ports.audio()).into();
    (ports, address)
}

fn start(fault: Fault, config: EngineConfig) -> (Arc<Card>, Engine, mpsc::Receiver<EngineEvent>) {
    let card = Arc::new(Card::default());
    card.set(fault);
    let (sender, events) = mpsc::channel();
    let engine = Engine::start_on(
        Some(card.backend()),
        config,
        Box::new(move |event| drop(sender.send(event))),
    );
    (card, engine.unwrap(), events)
}

fn call_itself(engine: &Engine, emergency: bool) -> CallMedia {
    let (ports, address) = ports();
    let stream = engine.open(ports, drop);
    stream
        .configure(&MediaConfig { emergency, ..MediaConfig::new(address, Codec::G722, 9) })
        .unwrap();
    stream
}

#[track_caller]
fn wait_for_packets(stream: &CallMedia, count: u64) {
    let before = stream.stats().packets_received;
    wait_until(|| stream.stats().packets_received >= before + count);
}

#[test]
fn callbacks_never_allocate() {
    let (mut microphone, Ring::Reader(captured)) =
        Callback::new(true, 48_000, 2, thread::current())
    else {
        panic!()
    };
    let (mut speaker, Ring::Writer(mut ring)) = Callback::new(false, 48_000, 2, thread::current())
    else {
        panic!()
    };
    ring.push_entire_slice(&[0.5; 100]).unwrap();
    let (mut first, mut data) = ([0i16; 2], vec![0.25f32; 100_000]);
    let allocations = allocation_counter::measure(|| {
        speaker.play(&mut first);
        // Odd sizes, an empty ring and a full one.
        for size in [0, 1, 2, 481, 100_000] {
            microphone.capture(&data[..size]);
            speaker.play(&mut data[..size]);
            speaker.health.note_error(cpal::ErrorKind::BackendError);
        }
    });
    assert_eq!((allocations.count_total, first, captured.slots()), (0, [16384; 2], 48_000));
}

#[test]
fn a_failing_headset_is_replaced_once_and_rtp_goes_on() {
    for fault in [Fault::Unplugged, Fault::StopsCallingBack, Fault::ErrorsWithoutEnd] {
        let headset = Some("headset".to_owned());
        let devices = Devices { microphone: headset.clone(), speaker: headset, ringer: None };
        let (card, engine, events) =
            start(Fault::None, EngineConfig { devices, ..EngineConfig::default() });
        let stream = call_itself(&engine, false);
        wait_until(|| card.open.load(SeqCst) == 2 && engine.levels().microphone > 0.3);
        card.set(fault);
        let told = [(); 2].map(|()| events.recv_timeout(PATIENCE).unwrap());
        for role in [Role::Microphone, Role::Speaker] {
            assert!(
                told.contains(&EngineEvent::DeviceReplaced { role, name: "built-in".into() }),
                "{fault:?}: {told:?}"
            );
        }
        wait_for_packets(&stream, 25);
        assert_eq!((events.try_recv().ok(), stream.stats().packets_lost), (None, 0), "{fault:?}");
    }
}

#[test]
fn a_device_that_stops_calling_back_is_given_up_within_a_second() {
    let card = Arc::new(Card::default());
    let mut device = Device::new(Role::Microphone, Some("headset".into()), Some(card.backend()));
    let (now, mut events) = (Instant::now(), Vec::new());
    wait_until(|| {
        device.poll(now, &mut events).is_some_and(|opened| opened.health.callbacks.load(SeqCst) > 1)
    });
    card.set(Fault::StopsCallingBack);
    wait_until(|| card.has_stopped.load(SeqCst));
    // The device's time is ours: it sees the last callback at `now`, and then 900 ms pass.
    device.poll(now, &mut events);
    wait_until(|| {
        device.poll(now + Duration::from_millis(900), &mut events);
        !events.is_empty()
    });
    assert_eq!(
        events,
        [EngineEvent::DeviceReplaced { role: Role::Microphone, name: "built-in".into() }]
    );
}

#[test]
fn a_headset_that_changes_its_profile_is_opened_again_and_kept() {
    let card = Arc::new(Card::default());
    let mut device = Device::new(Role::Microphone, Some("headset".into()), Some(card.backend()));
    let (now, mut events) = (Instant::now(), Vec::new());
    for expected in [0, 0, 0, 1] {
        let mut running = None;
        wait_until(|| {
            let is_running = running.take().is_some_and(|callbacks| callbacks > 0);
            let Some(opened) = device.poll(now, &mut events) else { return false };
            running = Some(opened.health.callbacks.load(SeqCst));
            is_running
                .then(|| opened.health.note_error(cpal::ErrorKind::DeviceNotAvailable))
                .is_some()
        });
        assert_eq!(events.len(), expected, "{events:?}");
    }
    let name = "built-in".into();
    assert_eq!(events, [EngineEvent::DeviceReplaced { role: Role::Microphone, name }]);
}

#[test]
fn a_microphone_that_gives_only_zeros_is_reported() {
    let (card, engine, events) = start(Fault::Zeros, EngineConfig::default());
    engine.set_microphone_test(true);
    assert_eq!(events.recv_timeout(PATIENCE), Ok(EngineEvent::MicrophoneSilent));
    card.set(Fault::None);
    assert_eq!(events.recv_timeout(PATIENCE), Ok(EngineEvent::Recovered(Role::Microphone)));
}

#[test]
fn with_no_card_a_call_goes_on_and_picks_one_up_later() {
    let (card, engine, events) = start(Fault::Absent, EngineConfig::default());
    let stream = call_itself(&engine, false);
    (0..2).for_each(|_| {
        assert!(matches!(events.recv_timeout(PATIENCE), Ok(EngineEvent::NoDevice { .. })))
    });
    wait_for_packets(&stream, 10);
    card.set(Fault::None);
    (0..2).for_each(|_| {
        assert!(matches!(events.recv_timeout(PATIENCE), Ok(EngineEvent::Recovered(_))))
    });
}

#[test]
fn a_hung_card_holds_up_neither_the_call_nor_the_exit() {
    let (_card, engine, events) = start(Fault::Hangs, EngineConfig::default());
    let stream = call_itself(&engine, false);
    wait_for_packets(&stream, 10);
    assert!(matches!(events.recv_timeout(PATIENCE), Ok(EngineEvent::NoDevice { .. })));
    drop(engine);
    wait_until(|| events.try_recv() == Err(mpsc::TryRecvError::Disconnected));
}

#[test]
fn devices_are_open_only_while_needed_and_the_ring_goes_to_the_ringer() {
    let devices = Devices { ringer: Some("bell".into()), ..Devices::default() };
    let (card, engine, _events) =
        start(Fault::None, EngineConfig { devices, ..EngineConfig::default() });
    let stream = engine.open(ports().0, drop);
    engine.play_tone(Tone::Ring);
    wait_until(|| *card.sounded.lock().unwrap() == ["bell"]);
    assert_eq!(card.open.load(SeqCst), 1);
    engine.stop_tone();
    wait_until(|| card.open.load(SeqCst) == 0);
    stream.warm_up();
    wait_until(|| card.open.load(SeqCst) == 2);
    engine.play_tone(Tone::SpeakerTest);
    wait_until(|| *card.sounded.lock().unwrap() == ["bell", "built-in"]);
    drop(stream);
    wait_until(|| card.open.load(SeqCst) == 0);
}

#[test]
fn the_far_end_and_the_ring_each_have_a_volume() {
    let loudest = |call, ring, rings: bool| {
        let play = (!rings).then(|| Clip((0..30 * RATE).map(|at| sine(400, at)).collect()));
        let engine =
            Engine::start(EngineConfig { play, no_devices: true, ..Default::default() }, drop)
                .unwrap();
        engine.set_volume(call, ring);
        let _stream = (!rings).then(|| call_itself(&engine, false));
        if rings {
            engine.play_tone(Tone::Ring);
        }
        let (mut loudest, mut readings) = (0.0_f32, 0);
        wait_until(|| {
            let level = engine.levels().speaker;
            (loudest, readings) = (loudest.max(level), readings + usize::from(level > 0.0));
            readings > 60
        });
        loudest
    };
    for (rings, call, ring) in [(false, 0.25, 1.0), (true, 1.0, 0.25)] {
        // A quarter is 12 dB less, on a meter that spans 60.
        let drop = 60.0 * (loudest(1.0, 1.0, rings) - loudest(call, ring, rings));
        assert!((9.0..15.0).contains(&drop), "{drop}");
    }
}

#[test]
fn an_emergency_call_carries_the_background() {
    let background = |emergency| {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("heard.wav");
        let processing = Processing { echo_cancelling: false, ..Processing::default() };
        let record = Some(Recording::create(&path).unwrap());
        let (_card, engine, _events) =
            start(Fault::None, EngineConfig { processing, record, ..EngineConfig::default() });
        wait_for_packets(&call_itself(&engine, emergency), 100);
        drop(engine);
        let heard = Clip::load(&path).unwrap().0;
        decibels(&heard[heard.len() - RATE..])
    };
    let (ordinary, emergency) = (background(false), background(true));
    assert!(emergency > ordinary + 5.0, "{emergency} dB against {ordinary} dB");
}

#[test]
fn a_panic_on_the_media_thread_restarts_the_audio() {
    let (_card, engine, events) = start(Fault::None, EngineConfig::default());
    let (ports, address) = ports();
    let stream = engine.open(ports, |event| panic!("on purpose, at {event:?}"));
    let telephone_event = Some(TelephoneEvent::new(101, 8000));
    stream
        .configure(&MediaConfig { telephone_event, ..MediaConfig::new(address, Codec::Pcmu, 0) })
        .unwrap();
    stream.send_dtmf('1').unwrap();
    assert_eq!(events.recv_timeout(PATIENCE), Ok(EngineEvent::Restarted));
    wait_for_packets(&stream, 25);
    wait_until(|| engine.levels().speaker > 0.0);
}

#[test]
fn a_psap_plays_its_tone_then_echoes_a_file_and_reads_text() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("heard.wav");
    let play = Some(Clip((0..30 * RATE).map(|at| sine(400, at)).collect()));
    let config = EngineConfig {
        play,
        record: Some(Recording::create(&path).unwrap()),
        no_devices: true,
        ..Default::default()
    };
    let engine = Engine::start(config, drop).unwrap();
    // The caller is on a dual-stack socket.
    let (near, far) = (Ports::bind(Ipv4Addr::UNSPECIFIED.into()).unwrap(), ports().0);
    let towards = |ports: &Ports| MediaConfig {
        text: Some(TextConfig::new((Ipv4Addr::LOCALHOST, ports.text()).into(), 98, Some(100))),
        ..MediaConfig::new((Ipv4Addr::LOCALHOST, ports.audio()).into(), Codec::Opus, 111)
    };
    let (to_near, to_far) = (towards(&near), towards(&far));
    let (sender, events) = mpsc::channel();
    let greeting = EchoConfig { tone: Duration::from_millis(500), play: None };
    let answerer = CallMedia::echo(far, greeting, move |event| drop(sender.send(event))).unwrap();
    let caller = engine.open(near, drop);
    caller.configure(&to_far).unwrap();
    wait_until(|| caller.stats().packets_sent > 0);
    answerer.configure(&to_near).unwrap();
    caller.send_text("help").unwrap();
    let first = [(); 2].map(|()| events.recv_timeout(PATIENCE).unwrap());
    assert!(first.contains(&StreamEvent::MediaStarted));
    assert!(first.contains(&StreamEvent::Text("help".into())));
    wait_for_packets(&caller, 75);
    assert_eq!(caller.close().packets_dropped, 0);
    drop(engine);
    let heard = Clip::load(&path).unwrap().0;
    let first = |hertz| {
        heard.chunks_exact(2 * FRAME).position(|piece| amplitude(piece, hertz) > 0.15).unwrap()
    };
    assert!(first(1000) < first(400));
}

#[test]
fn stun_tells_the_public_addresses_or_gives_up() {
    let server = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    let address = server.local_addr().unwrap();
    let (ports, _) = ports();
    assert_eq!((ports.audio() % 2, ports.rtcp()), (0, ports.audio() + 1));
    assert_eq!(ports.discover(address, Duration::from_millis(20)), PublicAddresses::default());
    let public = |port| SocketAddr::from(([203, 0, 113, 7], port));
    thread::spawn(move || {
        let mut buffer = [0; 100];
        while let Ok((length, from)) = server.recv_from(&mut buffer) {
            let request = Message::from_bytes(&buffer[..length]).unwrap();
            let mut reply = Message::builder_success(&request, MessageWriteVec::new());
            reply
                .add_attribute(&XorMappedAddress::new(
                    public(from.port()),
                    request.transaction_id(),
                ))
                .unwrap();
            server.send_to(&reply.finish(), from).unwrap();
        }
    });
    let found = ports.discover(address, PATIENCE);
    assert_eq!(
        [found.audio, found.rtcp, found.text],
        [ports.audio(), ports.rtcp(), ports.text()].map(|p| Some(public(p)))
    );
}
