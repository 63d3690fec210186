//! What STUN and TURN servers have said.

use std::net::SocketAddr;

use mayday_codec::{Channel, MediaKind};

/// An address for each port; `None` where the server did not answer in time.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PublicAddresses {
    /// The audio port.
    pub audio: Option<SocketAddr>,
    /// The audio's RTCP port.
    pub rtcp: Option<SocketAddr>,
    /// The text port.
    pub text: Option<SocketAddr>,
}

impl PublicAddresses {
    pub(crate) fn from_fn(address_of: impl Fn(Channel) -> Option<SocketAddr>) -> Self {
        Self {
            audio: address_of(Channel::Rtp(MediaKind::Audio)),
            rtcp: address_of(Channel::Rtcp(MediaKind::Audio)),
            text: address_of(Channel::Rtp(MediaKind::Text)),
        }
    }

    pub(crate) fn get(&self, channel: Channel) -> Option<SocketAddr> {
        match channel {
            Channel::Rtp(MediaKind::Audio) => self.audio,
            Channel::Rtcp(MediaKind::Audio) => self.rtcp,
            Channel::Rtp(MediaKind::Text) => self.text,
            _ => None,
        }
    }
}

/// Where the ports can be reached from beyond a NAT.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Candidates {
    /// How a STUN or TURN server sees them.
    pub reflexive: PublicAddresses,
    /// Where the TURN server receives for them.
    pub relayed: PublicAddresses,
    /// Why the TURN server does not, once that is known.
    pub relay_fault: Option<RelayFault>,
}

/// Why a TURN server is not relaying.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RelayFault {
    /// It was not found, or does not answer.
    #[error("the TURN server cannot be reached")]
    Unreachable,
    /// It did not prove its name.
    #[error("the TURN server's certificate is not trusted")]
    Certificate,
    /// It gave no address.
    #[error("the TURN server refused; check its user name and password")]
    Refused,
}
