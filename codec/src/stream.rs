//! The kinds of stream that a call may have, and their ports.

/// What a stream carries. A call has at most one stream of each kind.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MediaKind {
    /// Sound, with DTMF.
    Audio,
    /// Real-time text (RFC 4103).
    Text,
}

impl MediaKind {
    /// Every kind, in the order of a first offer.
    pub const ALL: &[Self] = &[Self::Audio, Self::Text];

    /// The kind that an `m=` line names.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|kind| kind.name() == name)
    }

    /// As an `m=` line has it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Audio => "audio",
            Self::Text => "text",
        }
    }
}

/// One of a call's ports. ICE calls it a component of its stream.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Channel {
    /// The even port, which also carries RTCP where that is multiplexed (RFC 5761).
    Rtp(MediaKind),
    /// The port after it.
    Rtcp(MediaKind),
}

impl Channel {
    /// Both ports of every kind of stream.
    pub fn all() -> impl Iterator<Item = Self> {
        MediaKind::ALL.iter().flat_map(|&kind| [Self::Rtp(kind), Self::Rtcp(kind)])
    }

    /// The stream that it belongs to.
    pub fn kind(self) -> MediaKind {
        match self {
            Self::Rtp(kind) | Self::Rtcp(kind) => kind,
        }
    }

    /// Whether STUN, TURN and ICE find addresses for it. The text's RTCP port has none, since they
    /// would cost an emergency call another TURN allocation and a longer INVITE.
    pub fn has_candidates(self) -> bool {
        self != Self::Rtcp(MediaKind::Text)
    }
}
