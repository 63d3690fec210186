//! What STUN and TURN servers have said.

use std::net::SocketAddr;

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
