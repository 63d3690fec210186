//! Offer and answer (RFC 3264) for a call's streams, of which there is at most one of each
//! [`MediaKind`].

mod agreement;
mod amr;
mod crypto;
mod description;
mod dtls;
mod formats;
mod ice;
mod negotiator;
mod payloads;
mod ports;
mod precondition;
mod preferences;
mod transport;

pub use agreement::{Agreement, Audio, Direction, Format, Stream, Text, Transport};
pub use crypto::{Keys, Srtp};
pub use dtls::Dtls;
pub use ice::{Candidate, Credentials, Ice};
pub use mayday_codec::{Channel, Codec, MediaKind};
pub use negotiator::Negotiator;
pub(crate) use ports::shares_private_network;
pub use ports::{Addresses, Ports};
pub use preferences::{Keying, Preferences, RtpProfile};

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
    /// The host that the peer named for its media has no address.
    #[error("the far end's media address is unknown")]
    UnknownHost,
    /// The peer's certificate is not the one that its description named.
    #[error("the far end's certificate does not match its fingerprint")]
    WrongFingerprint,
    /// The DTLS handshake did not end in keys.
    #[error("no keys could be agreed with the far end")]
    NoHandshake,
}
