//! Judges the emergency signalling in a capture, or in SIP messages pasted from a log.
//!
//! ```
//! let report = mayday_lab::check::read(&b"INVITE urn:service:sos SIP/2.0\nCall-ID: 1\n"[..]);
//! assert_eq!(report.attempts.len(), 1);
//! assert!(!report.passed());
//! ```

mod html;
mod input;
mod message;
mod registrations;
mod report;
mod rules;
mod tracker;

use std::io::Read;

pub(crate) use message::{Seen, Wire};
pub use report::{Attempt, Finding, Outcome, Report, Step};
pub(crate) use tracker::Tracker;

/// Reads pcap, pcapng or text to its end. What cannot be read is noted in [`Report::problems`].
pub fn read(file: impl Read) -> Report {
    let mut tracker = Tracker::default();
    let problems = input::read(file, &mut |seen| tracker.feed(&seen));
    tracker.into_report(problems)
}
