//! Synthesises each [`Tone`].

use std::f32::consts::TAU;

use crate::{MS, RATE, Tone};

/// The telephone keys, in the order of their RFC 4733 event codes.
const KEYS: &str = "0123456789*#ABCD";
/// Each note rises and falls over this long, so that it does not click.
const RAMP: usize = 4 * MS;

/// The RFC 4733 event code of a key.
pub(crate) fn key_code(key: char) -> Option<u8> {
    KEYS.find(key.to_ascii_uppercase()).map(|code| code as u8)
}

pub(crate) fn key_of(code: u8) -> Option<char> {
    KEYS.chars().nth(code.into())
}

/// Two frequencies in hertz (0 for none) and a length in milliseconds.
type Note = (usize, usize, usize);

pub(crate) struct TonePlayer {
    notes: Vec<Note>,
    repeats: bool,
    amplitude: f32,
    note: usize,
    sample: usize,
}

impl TonePlayer {
    pub(crate) fn new(tone: Tone) -> Self {
        let (notes, repeats, amplitude) = match tone {
            Tone::Ring => (
                [[(660, 990, 120), (880, 1320, 120)].repeat(4), vec![(0, 0, 2000)]].concat(),
                true,
                0.25,
            ),
            Tone::Ringback => (vec![(425, 0, 1000), (0, 0, 4000)], true, 0.15),
            Tone::CallWaiting => {
                (vec![(425, 0, 200), (0, 0, 200), (425, 0, 200), (0, 0, 4400)], true, 0.1)
            }
            Tone::Busy => ([(425, 0, 400), (0, 0, 400)].repeat(3), false, 0.15),
            Tone::Key(key) => (key_note(key).into_iter().collect(), false, 0.15),
            Tone::AutoAnswer => (vec![(880, 0, 150), (0, 0, 80), (880, 0, 300)], false, 0.25),
            Tone::SpeakerTest => (vec![(523, 0, 250), (659, 0, 250), (784, 0, 500)], false, 0.25),
        };
        Self { notes, repeats, amplitude, note: 0, sample: 0 }
    }

    /// One steady note.
    pub(crate) fn steady(hertz: usize, ms: usize) -> Self {
        Self { notes: vec![(hertz, 0, ms)], repeats: false, amplitude: 0.25, note: 0, sample: 0 }
    }

    pub(crate) fn repeats(&self) -> bool {
        self.repeats
    }

    pub(crate) fn is_over(&self) -> bool {
        self.note >= self.notes.len()
    }

    /// Adds the tone's next samples to `out`.
    pub(crate) fn mix_into(&mut self, out: &mut [f32]) {
        for out in out {
            let Some(&(low, high, ms)) = self.notes.get(self.note) else { return };
            let length = ms.saturating_mul(MS);
            let wave = |hertz: usize| {
                (TAU * (self.sample % RATE * hertz % RATE) as f32 / RATE as f32).sin()
            };
            let envelope = self.sample.min(length - self.sample).min(RAMP) as f32 / RAMP as f32;
            *out += (wave(low) + wave(high)) * envelope * self.amplitude;
            self.sample += 1;
            if self.sample >= length {
                self.sample = 0;
                self.note += 1;
                if self.repeats && self.is_over() {
                    self.note = 0;
                }
            }
        }
    }
}

/// ITU-T Q.23: one frequency for the key's row and one for its column.
fn key_note(key: char) -> Option<Note> {
    let place = "123A456B789C*0#D".find(key.to_ascii_uppercase())?;
    Some(([697, 770, 852, 941][place / 4], [1209, 1336, 1477, 1633][place % 4], 100))
}
