//! How a flow of packets reaches the peer, as plain data.

use std::fmt;
use std::net::{IpAddr, SocketAddr};

/// How one stream travels. The default is straight to the negotiated address.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TransportConfig {
    /// A name to look up for each of the stream's remote addresses that is unspecified.
    pub remote_host: Option<String>,
    /// The peer was told the TURN server's address, so packets go through that.
    pub relayed: bool,
    /// Look for a better way by ICE.
    pub ice: Option<IceConfig>,
    /// Make the SRTP keys by DTLS. Nothing is sent or heard until they are there.
    pub dtls: Option<DtlsConfig>,
}

/// One ICE session (RFC 8445). New credentials restart it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct IceConfig {
    /// Our credentials.
    pub local: IceCredentials,
    /// The peer's.
    pub remote: IceCredentials,
    /// We nominate.
    pub controlling: bool,
    /// The address of our host candidates.
    pub host: IpAddr,
    /// The peer's candidates for RTP, each after its priority.
    pub rtp_candidates: Vec<(u32, SocketAddr)>,
    /// The same for RTCP on a port of its own.
    pub rtcp_candidates: Vec<(u32, SocketAddr)>,
}

impl IceConfig {
    /// A session with no candidates yet.
    pub fn new(
        local: IceCredentials,
        remote: IceCredentials,
        controlling: bool,
        host: IpAddr,
    ) -> Self {
        let (rtp_candidates, rtcp_candidates) = Default::default();
        Self { local, remote, controlling, host, rtp_candidates, rtcp_candidates }
    }
}

/// What one side signs its connectivity checks with. `Debug` does not show the password.
#[derive(Clone, PartialEq, Eq)]
pub struct IceCredentials(pub(crate) is::IceCreds);

impl IceCredentials {
    /// From `a=ice-ufrag` and `a=ice-pwd`.
    pub fn new(ufrag: &str, password: &str) -> Self {
        Self(is::IceCreds { ufrag: ufrag.into(), pass: password.into() })
    }
}

impl fmt::Debug for IceCredentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "IceCredentials({})", self.0.ufrag)
    }
}

/// One DTLS association (RFC 5764). Any change means a new handshake.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct DtlsConfig {
    /// We are the client.
    pub active: bool,
    /// The peer's certificate must have one of these digests, by SHA-1, SHA-256, SHA-384 or SHA-512.
    pub fingerprints: Vec<Vec<u8>>,
    /// Tells one association from the next where the peer shows the same certificate in both.
    pub association: String,
}

impl DtlsConfig {
    /// An association with the holder of a certificate.
    pub fn new(active: bool, fingerprints: Vec<Vec<u8>>) -> Self {
        Self { active, fingerprints, association: String::new() }
    }
}
