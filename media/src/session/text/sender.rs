//! Typed characters into payloads.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::{BOM, NEW_LINE};
use crate::Error;
use crate::session::red;

/// RFC 4103 5.1. The first character after a pause goes at once.
const INTERVAL: Duration = Duration::from_millis(300);
/// Keeps a NAT open for the peer's text while we type nothing.
const KEEP_ALIVE: Duration = Duration::from_secs(15);
/// RFC 4103 6: the peer's limit on characters a second is a mean over this time.
const RATE_WINDOW: Duration = Duration::from_secs(10);
/// Keeps three blocks of four-byte characters within one datagram.
const MAX_BLOCK: usize = 80;
const MAX_WAITING: usize = 10_000;
const GENERATIONS: usize = 2;

pub(super) struct Payload {
    pub(super) marker: bool,
    pub(super) timestamp: u32,
    pub(super) payload: Vec<u8>,
}

pub(super) struct TextSender {
    epoch: Instant,
    first_timestamp: u32,
    waiting: VecDeque<char>,
    /// The last blocks with their timestamps, the oldest first.
    earlier: [(u32, String); GENERATIONS],
    /// When each character within the rate window was sent.
    recent: VecDeque<Instant>,
    last_sent: Option<Instant>,
}

impl TextSender {
    pub(super) fn new(first_timestamp: u32, epoch: Instant) -> Self {
        let earlier = std::array::from_fn(|_| (first_timestamp, String::new()));
        Self {
            epoch,
            first_timestamp,
            waiting: [BOM].into(),
            earlier,
            recent: VecDeque::new(),
            last_sent: None,
        }
    }

    pub(super) fn queue(&mut self, text: &str) -> Result<(), Error> {
        if text.chars().nth(MAX_WAITING.saturating_sub(self.waiting.len())).is_some() {
            return Err(Error::Backlog(MAX_WAITING));
        }
        let text = text.replace("\r\n", "\n");
        self.waiting
            .extend(text.chars().map(|c| if matches!(c, '\r' | '\n') { NEW_LINE } else { c }));
        Ok(())
    }

    /// The next payload, if one is due. With `redundancy`, the payload type of its blocks, it is a `red` payload.
    pub(super) fn poll(
        &mut self,
        redundancy: Option<u8>,
        cps: u32,
        now: Instant,
    ) -> Option<Payload> {
        let quiet = self.last_sent.map(|last| now.duration_since(last));
        if quiet.is_some_and(|quiet| quiet < INTERVAL) {
            return None;
        }
        if self.waiting.is_empty() && quiet.is_some_and(|quiet| quiet >= KEEP_ALIVE) {
            self.waiting.push_back(BOM);
        }
        self.recent.retain(|sent| now.duration_since(*sent) < RATE_WINDOW);
        let allowed = (cps.max(1) as usize).saturating_mul(RATE_WINDOW.as_secs() as usize);
        let count =
            self.waiting.len().min(MAX_BLOCK).min(allowed.saturating_sub(self.recent.len()));
        // An idle period begins only once the last text has been repeated, or followed by one empty block.
        let unrepeated =
            if redundancy.is_some() { &self.earlier[..] } else { &self.earlier[GENERATIONS - 1..] };
        let idle = unrepeated.iter().all(|(_, block)| block.is_empty());
        if count == 0 && idle {
            return None;
        }
        let block: String = self.waiting.drain(..count).collect();
        let timestamp =
            self.first_timestamp.wrapping_add(now.duration_since(self.epoch).as_millis() as u32);
        let earlier = self
            .earlier
            .each_ref()
            .map(|(then, block)| (timestamp.wrapping_sub(*then), block.as_bytes()));
        let payload = match redundancy {
            Some(payload_type) => red::write(payload_type, &earlier, block.as_bytes()),
            None => block.clone().into_bytes(),
        };
        self.earlier[0] = (timestamp, block);
        self.earlier.rotate_left(1);
        self.recent.extend(std::iter::repeat_n(now, count));
        self.last_sent = Some(now);
        Some(Payload { marker: idle, timestamp, payload })
    }
}
