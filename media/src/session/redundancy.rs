//! Repeats earlier audio in each packet, as far as the loss calls for it.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::red;

/// Above each of these losses one more copy is sent. More than two would burden a link that may be full already.
const LOSSES: [f32; 2] = [0.01, 0.03];
/// Bursts are rare, so one report without any proves little.
const HOLD: Duration = Duration::from_secs(15);
/// With its headers and those of SRTP and TURN, a packet stays within IPv6's smallest MTU.
const MAX_PAYLOAD: usize = 1020;

#[derive(Default)]
pub(super) struct RedundancyEncoder {
    /// Timestamps and payloads, the newest first.
    sent: VecDeque<(u32, Vec<u8>)>,
    /// When each copy was last called for.
    needed: [Option<Instant>; LOSSES.len()],
}

impl RedundancyEncoder {
    pub(super) fn expect_loss(&mut self, loss: Option<f32>, now: Instant) {
        for (needed, limit) in self.needed.iter_mut().zip(LOSSES) {
            needed.take_if(|last| now.duration_since(*last) > HOLD);
            if loss.is_some_and(|loss| loss > limit) {
                *needed = Some(now);
            }
        }
    }

    pub(super) fn count(&self) -> usize {
        self.needed.iter().flatten().count()
    }

    /// After a change of codec, what was sent cannot be repeated.
    pub(super) fn forget(&mut self) {
        self.sent.clear();
    }

    /// `payload` with copies of those before it; `None` if none is needed, or fits.
    pub(super) fn add_to(
        &mut self,
        payload_type: u8,
        timestamp: u32,
        payload: &[u8],
    ) -> Option<Vec<u8>> {
        let mut size = payload.len();
        let aged =
            self.sent.iter().map(|(then, block)| (timestamp.wrapping_sub(*then), block.as_slice()));
        let fitting = aged.take(self.count()).take_while(|(age, block)| {
            size = size.saturating_add(block.len());
            size <= MAX_PAYLOAD && *age <= red::MAX_AGE
        });
        let mut earlier: Vec<_> = fitting.collect();
        earlier.reverse();
        let whole = (!earlier.is_empty()).then(|| red::write(payload_type, &earlier, payload));
        self.sent.push_front((timestamp, payload.to_vec()));
        self.sent.truncate(LOSSES.len());
        whole
    }
}
