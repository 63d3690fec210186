//! What a stream reports.

use crate::Candidates;

/// Something that happened on a stream.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum StreamEvent {
    /// Real-time text. Its only control characters are `\n` and U+0008, which erases a character. U+FFFD marks a loss.
    Text(String),
    /// The peer pressed a key.
    Dtmf(char),
    /// The first audio has arrived.
    MediaStarted,
    /// No audio has arrived for three seconds, though some is expected.
    MediaStopped,
    /// Audio arrives again, or is no longer expected.
    MediaResumed,
    /// What was negotiated does not work, so there is no audio. It is repeated for as long as that lasts.
    Failed(Fault),
    /// The addresses are no longer those that [`Ports::gather`](crate::Ports::gather) gave.
    Candidates(Box<Candidates>),
}

/// Why a stream that was negotiated carries no audio.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The peer's host name has no address, and nothing comes from it.
    UnknownHost,
    /// The peer's certificate has not the fingerprint that was negotiated.
    WrongFingerprint,
    /// The DTLS handshake has not ended in keys.
    NoHandshake,
}
