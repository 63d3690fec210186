//! Judges the emergency signalling in a capture, or in SIP messages pasted from a log.
//!
//! ```
//! let report = mayday_lab::check::read(&b"INVITE urn:service:sos SIP/2.0\nCall-ID: 1\n"[..]);
//! assert_eq!(report.attempts.len(), 1);
//! assert!(!report.passed());
//! ```

mod exchange;
mod html;
mod input;
mod keys;
mod message;
mod registrations;
mod report;
mod rules;
mod tracker;
mod unread;

use std::io::Read;

pub(crate) use html::{page, sections};
pub use keys::{KeyTableError, Keys};
pub(crate) use message::{Seen, Wire};
pub use report::{Attempt, Finding, Outcome, Report, Step};
pub(crate) use tracker::Tracker;
pub use unread::Unread;

/// Reads pcap, pcapng or text to its end, also from gzip. What cannot be read is in
/// [`Report::unread`].
pub fn read(file: impl Read) -> Report {
    read_with(file, &Keys::default())
}

/// As [`read`], with keys for encrypted ESP.
pub fn read_with(file: impl Read, keys: &Keys) -> Report {
    let mut tracker = Tracker::default();
    let fault = input::read(file, keys, &mut tracker).err();
    tracker.into_report(fault)
}
