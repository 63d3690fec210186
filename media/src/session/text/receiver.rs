//! Blocks in any order into text that is safe to show.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::{BOM, NEW_LINE};

/// How long text is held back for a missing block before the loss is marked (RFC 4103 5.4).
const PATIENCE: Duration = Duration::from_secs(1);
/// A longer step either way is a new numbering.
const MAX_STEP: i64 = 100;
/// Graphic renditions are short. Beyond this, a stray escape must not swallow text.
const MAX_ESCAPE: usize = 16;
const BACKSPACE: char = '\u{8}';

#[derive(Default)]
pub(super) struct TextReceiver {
    ssrc: Option<u32>,
    /// The unwrapped number of the next block to show.
    next: i64,
    held: BTreeMap<i64, (Instant, Vec<u8>)>,
    shown: String,
    /// Within an escape sequence, how much of it has passed.
    escape: Option<usize>,
    after_return: bool,
}

impl TextReceiver {
    /// The last of `blocks` has the number `sequence`; those before it repeat earlier packets.
    pub(super) fn receive(&mut self, ssrc: u32, sequence: u16, blocks: &[&[u8]], now: Instant) {
        let step = i64::from(sequence.wrapping_sub(self.next as u16) as i16);
        let mut newest = self.next.saturating_add(step);
        if self.ssrc.replace(ssrc) != Some(ssrc) || step.abs() > MAX_STEP {
            self.release(now + PATIENCE);
            newest = sequence.into();
            self.next = newest.saturating_add(1).saturating_sub(blocks.len() as i64);
        }
        for (number, block) in (self.next..=newest).rev().zip(blocks.iter().rev()) {
            self.held.entry(number).or_insert_with(|| (now, block.to_vec()));
        }
        self.release(now);
    }

    pub(super) fn poll(&mut self, now: Instant) -> Option<String> {
        self.release(now);
        Some(std::mem::take(&mut self.shown)).filter(|text| !text.is_empty())
    }

    fn release(&mut self, now: Instant) {
        while let Some(entry) = self.held.first_entry() {
            if *entry.key() != self.next {
                if now.duration_since(entry.get().0) < PATIENCE {
                    return;
                }
                self.shown.push(char::REPLACEMENT_CHARACTER);
            }
            let (number, (_, block)) = entry.remove_entry();
            self.next = number.saturating_add(1);
            String::from_utf8_lossy(&block).chars().for_each(|c| self.show(c));
        }
    }

    /// Keeps out everything that a terminal would take for a command.
    fn show(&mut self, c: char) {
        let after_return = std::mem::replace(&mut self.after_return, c == '\r');
        match (self.escape.take(), c) {
            (_, '\u{1b}' | '\u{9b}') => self.escape = Some(0),
            (Some(0), '[') => self.escape = Some(1),
            (Some(length @ ..MAX_ESCAPE), '0'..='?') => {
                self.escape = Some(length.saturating_add(1))
            }
            (Some(_), '@'..='~') => {}
            (_, '\n') if after_return => {}
            (_, '\r' | '\n' | NEW_LINE | '\u{2029}') => self.shown.push('\n'),
            (_, '\t') => self.shown.push(' '),
            (_, c) if c == BOM || (c.is_control() && c != BACKSPACE) => {}
            (_, c) => self.shown.push(c),
        }
    }
}
