//! Keeps just enough sound ready for a speaker, or uses it up on our own clock while there is none.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::callback::Ring;
use super::device::{Backend, Device, Opened};
use super::microphone::GRACE;
use crate::dsp::voice::VoiceProcessor;
use crate::pacer::Pacer;
use crate::{EngineEvent, FRAME, MS, RATE, Role};

/// Sound is made in pieces of 2.5 ms, so that little more than is needed lies waiting.
const PIECE: usize = 5 * MS / 2;
const MAX_RESERVE: usize = 80 * MS;
const MAX_REQUEST: usize = 500 * MS;
/// What the device needs is judged afresh this often.
const REVIEW: Duration = Duration::from_secs(1);

pub(super) struct Speaker {
    device: Device,
    pub(super) pacer: Pacer,
    target: BufferTarget,
    resampled: Vec<f32>,
}

impl Speaker {
    pub(super) fn new(
        role: Role,
        name: Option<String>,
        backend: Option<Backend>,
        now: Instant,
    ) -> Self {
        let target = BufferTarget { requests: [0; 2], reserve: 0, review_at: now + REVIEW };
        Self {
            device: Device::new(role, name, backend),
            pacer: Pacer::starting(now),
            target,
            resampled: Vec::new(),
        }
    }

    /// Tells `voice` what the device has played that was not given to it.
    pub(super) fn report_gaps(
        &mut self,
        voice: &mut VoiceProcessor,
        now: Instant,
        events: &mut Vec<EngineEvent>,
    ) {
        let Some(opened) = self.device.poll(now, events) else { return };
        let padding = opened.health.padding.swap(0, Relaxed).min(opened.rate);
        voice.played(&vec![0.0; padding * RATE / opened.rate]);
        if opened.health.slips.swap(0, Relaxed) > 0 {
            voice.expect_delay_change();
        }
    }

    /// Has `render` add sound to silence, as often as is needed by `now`.
    pub(super) fn feed(
        &mut self,
        now: Instant,
        events: &mut Vec<EngineEvent>,
        mut render: impl FnMut(&mut [f32]),
    ) {
        if let Some(opened) = self.device.poll(now, events) {
            let (request, reserve) = self.target.needs(opened, now);
            let [least, target] =
                [request, request.max(FRAME)].map(|it| (it + reserve) * opened.rate / RATE);
            // Waking is what costs most, so a device that asks for little at a time is given a frame's worth.
            opened.health.low_water.store(least, Relaxed);
            if let Ring::Writer(ring) = &mut opened.ring {
                while ring.buffer().capacity() - ring.slots() < target {
                    let mut piece = [0.0; PIECE];
                    render(&mut piece);
                    opened.resampler.process(&piece, &mut self.resampled);
                    // The target is well below the ring's size.
                    let _ = ring.push_entire_slice(&self.resampled);
                    self.resampled.clear();
                    self.pacer = Pacer::starting(now + GRACE);
                }
            }
        }
        while self.pacer.take(now) {
            render(&mut [0.0; FRAME]);
        }
    }
}

/// How much to keep ready: the device's largest recent request, and a reserve that grows when that was not enough.
struct BufferTarget {
    /// In this review period and the last.
    requests: [usize; 2],
    reserve: usize,
    review_at: Instant,
}

impl BufferTarget {
    fn needs(&mut self, opened: &Opened, now: Instant) -> (usize, usize) {
        if now >= self.review_at {
            self.review_at = now + REVIEW;
            self.requests = [0, self.requests[0]];
            self.reserve -= self.reserve.div_ceil(16);
        }
        let known = self.requests[0].max(self.requests[1]);
        let request = (opened.health.largest_request.swap(0, Relaxed) * RATE)
            .div_ceil(opened.rate)
            .min(MAX_REQUEST);
        self.requests[0] = self.requests[0].max(request);
        // An underrun from a larger request than before is cured by knowing that request.
        if opened.health.underruns.swap(0, Relaxed) > 0 && request <= known {
            self.reserve = (self.reserve + PIECE).min(MAX_RESERVE);
        }
        (known.max(request), self.reserve)
    }
}
