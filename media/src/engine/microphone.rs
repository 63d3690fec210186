//! Frames from the microphone, or silence on our own clock while it gives none.

use std::time::{Duration, Instant};

use super::callback::Ring;
use super::device::{Backend, Device};
use crate::pacer::Pacer;
use crate::{EngineEvent, FRAME, RATE, Role};

/// How long a device may pause before our own clock stands in for it.
pub(super) const GRACE: Duration = Duration::from_millis(150);
/// Even a quiet room is never exactly zero for this many samples.
const ZEROS_BEFORE_WARNING: usize = 3 * RATE;

pub(super) struct Microphone {
    device: Device,
    pub(super) pacer: Pacer,
    raw: Vec<f32>,
    samples: Vec<f32>,
    zeros: usize,
    /// Headsets with a noise gate give zeros in every pause, so only a microphone that never gave sound is reported.
    heard: bool,
}

impl Microphone {
    pub(super) fn new(name: Option<String>, backend: Option<Backend>, now: Instant) -> Self {
        let device = Device::new(Role::Microphone, name, backend);
        Self {
            device,
            pacer: Pacer::starting(now),
            raw: Vec::new(),
            samples: Vec::new(),
            zeros: 0,
            heard: false,
        }
    }

    /// Gathers what has been captured by `now`.
    pub(super) fn gather(&mut self, now: Instant, events: &mut Vec<EngineEvent>) {
        self.raw.clear();
        match self.device.poll(now, events) {
            Some(opened) => {
                if let Ring::Reader(ring) = &mut opened.ring {
                    self.raw.extend(std::iter::from_fn(|| ring.pop().ok()));
                }
                opened.resampler.process(&self.raw, &mut self.samples);
                let length = self.raw.len() * RATE / opened.rate;
                events.extend(self.watch_for_zeros(length));
            }
            None => self.heard = false,
        }
        if !self.raw.is_empty() {
            self.pacer = Pacer::starting(now + GRACE);
        }
        while self.pacer.take(now) {
            self.samples.extend([0.0; FRAME]);
        }
    }

    pub(super) fn next_frame(&mut self) -> Option<[f32; FRAME]> {
        let frame = *self.samples.first_chunk()?;
        self.samples.drain(..FRAME);
        Some(frame)
    }

    fn watch_for_zeros(&mut self, length: usize) -> Option<EngineEvent> {
        let warned = self.zeros >= ZEROS_BEFORE_WARNING;
        self.heard = self.heard || self.raw.iter().any(|sample| *sample != 0.0);
        self.zeros = if self.heard { 0 } else { self.zeros.saturating_add(length) };
        match (warned, self.zeros >= ZEROS_BEFORE_WARNING) {
            (false, true) => Some(EngineEvent::MicrophoneSilent),
            (true, false) => Some(EngineEvent::Recovered(Role::Microphone)),
            _ => None,
        }
    }
}
