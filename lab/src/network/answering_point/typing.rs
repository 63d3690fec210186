//! Real-time text, gathered into lines that the PSAP can reply to.

use std::time::{Duration, Instant};

/// A pause this long ends a line, since nobody in a hurry presses Enter.
const PAUSE: Duration = Duration::from_secs(2);
const MAX_LINE: usize = 1024;
const GREETING: &str = "Mayday lab, not a real emergency service. Type your message.\n";

#[derive(Default)]
pub(super) struct Typing {
    /// The call has a text stream.
    pub agreed: bool,
    /// When the present line counts as finished.
    pub due: Option<Instant>,
    greeted: bool,
    line: String,
    finished: Vec<String>,
}

impl Typing {
    /// The first words, once.
    pub(super) fn greeting(&mut self) -> Option<String> {
        (self.agreed && !std::mem::replace(&mut self.greeted, true)).then(|| GREETING.to_owned())
    }

    pub(super) fn receive(&mut self, now: Instant, text: &str) {
        for character in text.chars() {
            match character {
                '\u{8}' => _ = self.line.pop(),
                '\n' | '\r' | '\u{2028}' => self.finish_line(),
                _ => self.line.push(character),
            }
            if self.line.len() >= MAX_LINE {
                self.finish_line();
            }
        }
        self.due = (!self.line.is_empty()).then(|| now + PAUSE);
    }

    pub(super) fn pause_if_due(&mut self, now: Instant) {
        if self.due.take_if(|due| *due <= now).is_some() {
            self.finish_line();
        }
    }

    pub(super) fn take_lines(&mut self) -> Vec<String> {
        std::mem::take(&mut self.finished)
    }

    pub(super) fn finish_line(&mut self) {
        self.finished.extend(Some(std::mem::take(&mut self.line)).filter(|line| !line.is_empty()));
    }
}
