//! What can go wrong for a caller of this crate.

use std::io;
use std::path::PathBuf;

/// Why a request was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No UDP ports could be had.
    #[error("cannot open media ports: {0}")]
    Bind(#[source] io::Error),
    /// The operating system refused a thread.
    #[error("cannot start the media thread: {0}")]
    Thread(#[source] io::Error),
    /// A file to play is missing or not a WAV file that can be read.
    #[error("cannot play {}: {reason}; give a WAV file of PCM or float samples, such as 16-bit mono at 16000 Hz", path.display())]
    Play {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        reason: String,
    },
    /// A file to record to cannot be written.
    #[error("cannot record to {}: {reason}; give a writable path such as call.wav", path.display())]
    Record {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        reason: String,
    },
    /// An SRTP key has the wrong length for its suite.
    #[error("the SRTP key and salt take {expected} bytes, not {found}")]
    KeyLength {
        /// What the suite needs.
        expected: usize,
        /// What was given.
        found: usize,
    },
    /// The cryptography library failed.
    #[error("cannot set up SRTP: {0}")]
    Crypto(String),
    /// A codec could not be set up.
    #[error("cannot set up the codec: {0}")]
    Codec(String),
    /// A payload type does not fit RTP's seven bits.
    #[error("payload type {0} is not between 0 and 127")]
    PayloadType(u8),
    /// A character is no telephone key.
    #[error("{0:?} is not a key: use 0 to 9, *, # or A to D")]
    NotAKey(char),
    /// The stream has not been configured for what was asked of it.
    #[error("the call has no {0} stream")]
    NotNegotiated(&'static str),
    /// Too much is already waiting to be sent.
    #[error("more than {0} characters are waiting to be sent")]
    Backlog(usize),
}

impl Error {
    pub(crate) fn crypto(cause: impl ToString) -> Self {
        Self::Crypto(cause.to_string())
    }
}
