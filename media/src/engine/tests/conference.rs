//! Three phones, each of which sings one note, joined by the one in the middle.

use super::*;

const NOTES: [usize; 3] = [400, 1000, 1700];

fn singer(note: usize) -> Engine {
    let play = Some(Clip((0..120 * RATE).map(|at| sine(note, at)).collect()));
    Engine::start(EngineConfig { play, no_devices: true, ..EngineConfig::default() }, drop).unwrap()
}

fn call(host: &Engine, guest: &Engine, emergency: bool) -> [CallMedia; 2] {
    let ((near, near_address), (far, far_address)) = (ports(), ports());
    [(host, near, far_address), (guest, far, near_address)].map(|(engine, ports, to)| {
        let stream = engine.open(ports, drop);
        let config = MediaConfig { emergency, ..MediaConfig::new(to, Codec::G722, 9) };
        stream.configure(&config).unwrap();
        stream
    })
}

/// Which of the notes a recording of the stream holds.
fn recorded(stream: &CallMedia) -> [bool; 3] {
    wait_for_packets(stream, 30);
    let file = tempfile::NamedTempFile::new().unwrap();
    stream.record(Some(Recording::create(file.path()).unwrap()));
    wait_for_packets(stream, 30);
    drop(stream.record(None));
    let Clip(sound) = Clip::load(file.path()).unwrap();
    // Piece by piece, since a busy machine makes the phase jump.
    NOTES.map(|note| {
        let pieces = sound.chunks_exact(2 * FRAME);
        pieces.clone().filter(|piece| amplitude(piece, note) > 0.1).count() > pieces.len() / 4
    })
}

#[test]
fn each_hears_the_others_but_for_whoever_is_muted() {
    let [host, ann, bob] = NOTES.map(singer);
    let ([to_ann, at_ann], [to_bob, at_bob]) = (call(&host, &ann, false), call(&host, &bob, false));
    assert_eq!(recorded(&to_ann), [true, true, false], "a call by itself, from both sides");
    [&to_ann, &to_bob].iter().for_each(|stream| stream.set_in_conference(true));
    assert_eq!(recorded(&at_ann), [true, true, true]);
    to_ann.set_muted(true);
    assert_eq!(recorded(&at_ann), [false, true, true]);
    to_ann.set_silenced(true);
    assert_eq!(recorded(&at_bob), [true, false, true]);
}

#[test]
fn an_emergency_call_neither_hears_a_conference_nor_is_heard_in_it() {
    let [host, ann, help] = NOTES.map(singer);
    let ([to_ann, at_ann], [to_help, at_help]) =
        (call(&host, &ann, false), call(&host, &help, true));
    [&to_ann, &to_help].iter().for_each(|stream| stream.set_in_conference(true));
    assert_eq!(recorded(&at_ann), [true, true, false]);
    assert_eq!(recorded(&at_help), [true, false, true]);
}
