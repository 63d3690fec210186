//! What we offer and accept.

use super::{Codec, MediaKind, Srtp};

/// How SRTP gets its keys.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Keying {
    /// In the description (RFC 4568), where every proxy can read them.
    #[default]
    Sdes,
    /// By a handshake between the two ends (RFC 5763).
    Dtls,
}

/// The transport protocol of an `m=` line. Many exchanges take one alone, and refuse the rest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum RtpProfile {
    /// `RTP/AVP`.
    Avp,
    /// `RTP/SAVP`.
    Savp,
    /// `UDP/TLS/RTP/SAVPF`, which is WebRTC's and is offered with ICE.
    DtlsSavpf,
    /// `UDP/TLS/RTP/SAVP`.
    DtlsSavp,
    /// `RTP/AVPF`.
    Avpf,
    /// `RTP/SAVPF`.
    Savpf,
}

impl RtpProfile {
    /// Every profile, the most widely taken first.
    pub const ALL: &[Self] =
        &[Self::Avp, Self::Savp, Self::DtlsSavpf, Self::DtlsSavp, Self::Avpf, Self::Savpf];

    /// As an `m=` line has it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Avp => "RTP/AVP",
            Self::Savp => "RTP/SAVP",
            Self::DtlsSavpf => "UDP/TLS/RTP/SAVPF",
            Self::DtlsSavp => "UDP/TLS/RTP/SAVP",
            Self::Avpf => "RTP/AVPF",
            Self::Savpf => "RTP/SAVPF",
        }
    }

    /// The most widely taken of those that `srtp` allows.
    pub(crate) fn plainest(srtp: Srtp) -> Self {
        if srtp == Srtp::Required { Self::Savp } else { Self::Avp }
    }

    pub(super) fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|profile| profile.name().eq_ignore_ascii_case(name))
    }

    /// How it is keyed; `None` for a profile that need not be encrypted.
    pub fn keying(self) -> Option<Keying> {
        match self {
            Self::Avp | Self::Avpf => None,
            Self::Savp | Self::Savpf => Some(Keying::Sdes),
            Self::DtlsSavp | Self::DtlsSavpf => Some(Keying::Dtls),
        }
    }
}

/// What we offer and accept.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Preferences {
    /// Audio codecs, best first.
    pub codecs: Vec<Codec>,
    /// Whether to encrypt.
    pub srtp: Srtp,
    /// Which keys to take from an offer that has both kinds.
    pub keying: Keying,
    /// The profile of the first offer; by default the plainest that `srtp` allows.
    pub profile: Option<RtpProfile>,
    /// Keep SDES keys out of an offer on a plain profile, where they would be optional.
    pub(crate) withhold_keys: bool,
    /// Ask that SDES keys protect the media as far as the access edge (TS 24.229 6.1.2).
    pub(crate) access_edge: bool,
    /// Offer ICE. A peer's offer of it is accepted in any case.
    pub ice: bool,
    /// Offer real-time text. A peer's offer of it is accepted in any case.
    pub text: bool,
    /// Offer QoS preconditions, and take part in a peer's (RFC 3312).
    pub preconditions: bool,
    /// Leave out every line that is implied, to save bytes.
    pub(crate) terse: bool,
    /// We have put the call on hold.
    pub hold: bool,
}

impl Preferences {
    pub(super) fn offers(&self, kind: MediaKind) -> bool {
        kind == MediaKind::Audio || kind == MediaKind::Text && self.text
    }

    /// Once the peer has declined a stream, later offers do not propose it again.
    pub(super) fn stop_offering(&mut self, kind: MediaKind) {
        self.text &= kind != MediaKind::Text;
    }
}

impl Default for Preferences {
    fn default() -> Self {
        Self {
            codecs: Codec::ALL.to_vec(),
            srtp: Srtp::Off,
            keying: Keying::default(),
            profile: None,
            withhold_keys: false,
            access_edge: false,
            ice: false,
            text: false,
            preconditions: false,
            terse: false,
            hold: false,
        }
    }
}
