//! What runs on a sound card's own thread. It neither locks nor allocates, and meets the media thread in a ring buffer.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering::Relaxed};
use std::thread::Thread;

use cpal::{ErrorKind, FromSample, Sample};
use rtrb::{Consumer, Producer, RingBuffer};

use crate::dsp::sanitise;
use crate::{FRAME, RATE};

/// This many errors in a device's life make it broken.
const MAX_ERRORS: u32 = 10;

/// What the callbacks tell the media thread beside sound.
#[derive(Default)]
pub(super) struct Health {
    pub(super) callbacks: AtomicU32,
    /// The most samples that one callback asked for since this was last taken.
    pub(super) largest_request: AtomicUsize,
    /// With fewer samples left than this, the speaker's callback wakes the media thread.
    pub(super) low_water: AtomicUsize,
    /// Samples of silence that were played for want of sound, and times that the system lost or added an unknown
    /// amount, since these were last taken.
    pub(super) padding: AtomicUsize,
    pub(super) slips: AtomicU32,
    /// Callbacks that found too little to play since this was last taken.
    pub(super) underruns: AtomicU32,
    errors: AtomicU32,
    /// The system has ended the stream. The device may be gone, or only have changed its format.
    pub(super) is_invalidated: AtomicBool,
}

impl Health {
    /// Only counts, since a lost device may report errors without end.
    pub(super) fn note_error(&self, kind: ErrorKind) {
        self.slips.fetch_add(u32::from(kind == ErrorKind::Xrun), Relaxed);
        let weight = match kind {
            ErrorKind::Xrun | ErrorKind::DeviceChanged | ErrorKind::RealtimeDenied => 0,
            ErrorKind::DeviceNotAvailable | ErrorKind::StreamInvalidated => MAX_ERRORS,
            _ => 1,
        };
        self.is_invalidated.fetch_or(weight == MAX_ERRORS, Relaxed);
        if !self.is_broken() {
            self.errors.fetch_add(weight, Relaxed);
        }
    }

    pub(super) fn is_broken(&self) -> bool {
        self.errors.load(Relaxed) >= MAX_ERRORS
    }
}

/// One end of a ring of mono samples at the device's rate.
pub(super) enum Ring {
    Reader(Consumer<f32>),
    Writer(Producer<f32>),
}

/// The device's end.
pub(super) struct Callback {
    ring: Ring,
    channels: usize,
    /// Samples in a frame at the device's rate, and how many of the current one have been captured.
    frame: usize,
    captured: usize,
    pub(super) health: Arc<Health>,
    media_thread: Thread,
}

impl Callback {
    /// Makes both ends, with room for a second of sound.
    pub(super) fn new(
        captures: bool,
        rate: usize,
        channels: usize,
        media_thread: Thread,
    ) -> (Self, Ring) {
        let (writer, reader) = RingBuffer::new(rate);
        let (writer, reader) = (Ring::Writer(writer), Ring::Reader(reader));
        let (ring, other) = if captures { (writer, reader) } else { (reader, writer) };
        (
            Self {
                ring,
                channels: channels.max(1),
                frame: (rate * FRAME / RATE).max(1),
                captured: 0,
                health: Arc::default(),
                media_thread,
            },
            other,
        )
    }

    pub(super) fn capture<T: Sample>(&mut self, data: &[T])
    where
        f32: FromSample<T>,
    {
        let Ring::Writer(ring) = &mut self.ring else { return };
        for frame in data.chunks_exact(self.channels) {
            let sum: f32 = frame.iter().map(|sample| sanitise(sample.to_sample())).sum();
            // A full ring means that the media thread has stalled; the newest sound is lost.
            let _ = ring.push(sum / self.channels as f32);
        }
        self.health.callbacks.fetch_add(1, Relaxed);
        // The media thread can do nothing with less than a frame.
        self.captured += data.len() / self.channels;
        if self.captured >= self.frame {
            self.captured %= self.frame;
            self.media_thread.unpark();
        }
    }

    pub(super) fn play<T: Sample + FromSample<f32>>(&mut self, data: &mut [T]) {
        let Ring::Reader(ring) = &mut self.ring else { return };
        let wanted = data.len() / self.channels;
        self.health.largest_request.fetch_max(wanted, Relaxed);
        let there = ring.slots().min(wanted);
        self.health.underruns.fetch_add(u32::from(there < wanted), Relaxed);
        self.health.padding.fetch_add(wanted - there, Relaxed);
        let mut samples = std::iter::from_fn(|| ring.pop().ok()).take(there);
        for frame in data.chunks_mut(self.channels) {
            // Just short of full scale, which overflows the 24-bit formats.
            frame.fill(T::from_sample(samples.next().unwrap_or(0.0).clamp(-1.0, 0.9999)));
        }
        self.health.callbacks.fetch_add(1, Relaxed);
        if ring.slots() < self.health.low_water.load(Relaxed).max(wanted) {
            self.media_thread.unpark();
        }
    }
}
