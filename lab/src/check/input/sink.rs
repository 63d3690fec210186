//! Where the readers put what they find.

use crate::check::message::{Seen, Wire};
use crate::check::unread::Obstacle;

pub(in crate::check) trait Sink {
    fn message(&mut self, seen: &Seen<'_>);
    /// A datagram that is not SIP. True if it is the media of a call.
    fn datagram(&mut self, number: u64, wire: &Wire, payload: &[u8]) -> bool;
    fn unread(&mut self, obstacle: Obstacle, number: u64);
}

/// Whether bytes begin with a request line or a status line. Most packets fail at their first byte.
pub(super) fn starts_message(bytes: &[u8]) -> bool {
    let word = bytes.iter().take(16).take_while(|byte| byte.is_ascii_uppercase()).count();
    let is_request = || {
        let line = memchr::memchr(b'\n', bytes).and_then(|end| bytes.get(..end)).unwrap_or(bytes);
        bytes.get(word) == Some(&b' ') && line.trim_ascii_end().ends_with(b" SIP/2.0")
    };
    word >= 3 && (bytes.starts_with(b"SIP/2.0 ") || is_request())
}

/// Whether bytes hold a start line or a Via, wherever in them.
pub(super) fn holds_sip(bytes: &[u8]) -> bool {
    thread_local!(static VERSION: memchr::memmem::Finder<'static> = memchr::memmem::Finder::new(b"SIP/2.0"));
    VERSION.with(|version| version.find(bytes).is_some())
}
