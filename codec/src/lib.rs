//! The names that SDP, the media engine and the settings share: codecs, kinds of stream, and TURN servers.
#![cfg_attr(
    not(test),
    deny(clippy::indexing_slicing, clippy::string_slice, clippy::arithmetic_side_effects)
)]

mod stream;
pub mod turn;

use std::fmt;
use std::str::FromStr;

pub use stream::{Channel, MediaKind};

/// An audio codec.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Codec {
    /// Opus (RFC 7587), wideband, with in-band error correction.
    Opus,
    /// G.722 at 64 kbit/s.
    G722,
    /// G.711 A-law.
    Pcma,
    /// G.711 mu-law.
    Pcmu,
    /// AMR-WB (RFC 4867).
    AmrWb,
    /// AMR (RFC 4867).
    Amr,
}

impl Codec {
    /// Every codec that is free to use, the best first.
    pub const ALL: &[Self] = &[Self::Opus, Self::G722, Self::Pcma, Self::Pcmu];

    /// The codecs of mobile networks, to which patents may apply.
    pub const AMR: &[Self] = &[Self::AmrWb, Self::Amr];

    /// The codec with this RTP encoding name, in any letter case.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL
            .iter()
            .chain(Self::AMR)
            .copied()
            .find(|codec| codec.name().eq_ignore_ascii_case(name))
    }

    /// The RTP encoding name.
    pub fn name(self) -> &'static str {
        match self {
            Self::Opus => "opus",
            Self::G722 => "G722",
            Self::Pcma => "PCMA",
            Self::Pcmu => "PCMU",
            Self::AmrWb => "AMR-WB",
            Self::Amr => "AMR",
        }
    }

    /// The RTP clock rate, which for Opus and G.722 is not the sample rate.
    pub fn clock_rate(self) -> u32 {
        match self {
            Self::Opus => 48_000,
            Self::AmrWb => 16_000,
            Self::G722 | Self::Pcma | Self::Pcmu | Self::Amr => 8000,
        }
    }
}

/// The name in lower case, as the settings and the command line write it.
impl fmt::Display for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name().to_ascii_lowercase())
    }
}

impl FromStr for Codec {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::from_name(name.trim()).ok_or_else(|| {
            let known: Vec<_> = Self::ALL.iter().chain(Self::AMR).map(Self::to_string).collect();
            format!("{name:?} is not one of {}", known.join(", "))
        })
    }
}
