//! Offer and answer (RFC 3264) for one audio stream and one of real-time text.

mod agreement;
mod crypto;
mod description;
mod formats;
mod negotiator;

pub use agreement::{Agreement, Audio, Direction, Format, Text};
pub use crypto::{Keys, Srtp};
pub use mayday_codec::Codec;
pub use negotiator::{Negotiator, Ports, Preferences};

/// The media type of a session description.
pub const MEDIA_TYPE: &str = "application/sdp";

/// Why offer and answer did not lead to audio.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SdpError {
    /// The description cannot be read, or has more streams than any real one.
    #[error("the session description is malformed")]
    Malformed,
    /// There is no audio stream with an address and a codec that we have.
    #[error("no audio codec in common")]
    NoAudio,
    /// One side insists on encryption that the other does not offer.
    #[error("no encryption in common")]
    NoEncryption,
}
