//! What passes between a state machine and whoever owns the sockets: the
//! [driver](crate::driver), or a simulated network.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;
use std::sync::Arc;

use crate::auth::{Card, CardAnswer, CardError};
use crate::certificate::Rejection;
use crate::message::Uri;

/// Above this size a request should not go over UDP (RFC 3261 18.1.1).
pub(crate) const UDP_LIMIT: usize = 1300;

/// A transport that we speak.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Transport {
    /// UDP.
    Udp,
    /// TCP.
    Tcp,
    /// TLS over TCP.
    Tls,
}

impl Transport {
    /// The port used when none is given.
    pub fn default_port(self) -> u16 {
        if self == Self::Tls { 5061 } else { 5060 }
    }

    /// Whether the transport repeats lost packets by itself.
    pub fn is_reliable(self) -> bool {
        self != Self::Udp
    }

    /// The name in lower case, as a URI's `transport` parameter has it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Udp => "udp",
            Self::Tcp => "tcp",
            Self::Tls => "tls",
        }
    }

    /// The transport that `uri` insists on, if it names one that we speak.
    pub fn named_by(uri: &Uri) -> Option<Self> {
        if uri.has_scheme("sips") { Some(Self::Tls) } else { uri.params.parsed("transport") }
    }
}

/// The name of a transport that we do not speak.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the transport must be udp, tcp or tls")]
#[non_exhaustive]
pub struct UnknownTransport;

impl FromStr for Transport {
    type Err = UnknownTransport;

    fn from_str(name: &str) -> Result<Self, UnknownTransport> {
        let mut all = [Self::Udp, Self::Tcp, Self::Tls].into_iter();
        all.find(|each| each.name().eq_ignore_ascii_case(name)).ok_or(UnknownTransport)
    }
}

/// The name in upper case, as Via has it.
impl fmt::Display for Transport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name().to_ascii_uppercase())
    }
}

/// A path to a neighbour: a connection, or a UDP peer.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Flow {
    /// The transport.
    pub transport: Transport,
    /// The neighbour's address.
    pub remote: SocketAddr,
    /// The name that a TLS server must prove; its address when there is none. It is part of the
    /// flow, so a connection checked for one domain never carries another's messages.
    pub server_name: Option<Arc<str>>,
    /// False for TLS that takes any certificate, which is an emergency call's last resort.
    pub verifies: bool,
    /// The security associations that it runs inside. Such a flow never reaches the driver: an
    /// [`ipsec::Stack`](crate::ipsec::Stack) turns it into ESP.
    pub set: Option<SetId>,
}

/// Names a set of IPsec security associations.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SetId {
    /// The same for each set of one registration.
    pub registration: u64,
    /// Higher for a later set.
    pub generation: u32,
}

/// The way to a peer for ESP.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum EspPath {
    /// As IP protocol 50.
    Raw(IpAddr),
    /// In UDP (RFC 3948).
    Udp(SocketAddr),
}

impl EspPath {
    /// The peer's address.
    pub fn ip(self) -> IpAddr {
        match self {
            Self::Raw(ip) => ip,
            Self::Udp(address) => address.ip(),
        }
    }
}

/// Rows of Wireshark's `esp_sa` table. They hold keys, so they are kept out of logs.
#[derive(Clone, PartialEq, Eq)]
pub struct KeyTable(pub String);

impl fmt::Debug for KeyTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("KeyTable(hidden)")
    }
}

impl Flow {
    /// A flow to `remote`.
    pub fn new(transport: Transport, remote: SocketAddr) -> Self {
        Self { transport, remote, server_name: None, verifies: true, set: None }
    }

    /// The same flow, to a server that must prove `name` if the transport is TLS.
    #[must_use]
    pub fn named(mut self, name: &str) -> Self {
        self.server_name = (self.transport == Transport::Tls).then(|| name.into());
        self
    }

    /// The same flow, to a server whose certificate is not verified.
    #[must_use]
    pub fn unverified(self) -> Self {
        Self { verifies: false, ..self }
    }

    /// The flow to a SIP URI whose host is an address, which needs no DNS.
    pub fn direct(uri: &Uri) -> Option<Self> {
        let transport = Transport::named_by(uri).unwrap_or(Transport::Udp);
        let port = uri.port().unwrap_or(transport.default_port());
        Some(Self::new(transport, SocketAddr::new(uri.ip()?, port)))
    }
}

impl fmt::Display for Flow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} {}{}",
            self.transport,
            self.remote,
            if self.set.is_some() { " in ESP" } else { "" }
        )
    }
}

/// Why a flow cannot be used.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FlowError {
    /// There is no route, or the connection was refused.
    #[error("the server cannot be reached")]
    Unreachable,
    /// The connection was not made in time.
    #[error("the server does not answer")]
    Silent,
    /// The TLS server's certificate was refused.
    #[error("the server's certificate is not trusted")]
    Certificate,
    /// The connection ended.
    #[error("the connection was closed")]
    Closed,
}

/// What the network tells a state machine.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Input {
    /// A datagram, one message of a stream, or one CRLF between a stream's messages.
    Received {
        /// Where it came from.
        flow: Flow,
        /// Our address on that flow.
        local: SocketAddr,
        /// What came.
        bytes: Vec<u8>,
    },
    /// A flow is ready: one asked for by [`Output::Open`], or a connection that was accepted.
    Opened {
        /// The flow.
        flow: Flow,
        /// The source address and port of what we send on it.
        local: SocketAddr,
    },
    /// A flow could not be opened, or has ended.
    Closed {
        /// The flow.
        flow: Flow,
        /// Why.
        error: FlowError,
    },
    /// Why a server's certificate was refused, for the user to hear. [`Closed`](Self::Closed)
    /// follows.
    CertificateRejected(Rejection),
    /// An ESP packet, from its SPI on, or a NAT keep-alive.
    Esp {
        /// Where it came from.
        path: EspPath,
        /// What came.
        bytes: Vec<u8>,
    },
    /// The answer to [`Output::AskCard`].
    CardAnswered {
        /// What was asked.
        challenge: [u8; 32],
        /// What the card said.
        answer: Result<CardAnswer, CardError>,
    },
    /// The answer to [`Output::Resolve`].
    Resolved {
        /// What was asked.
        uri: Uri,
        /// Where to try, best first; empty if nothing was found in time.
        flows: Vec<Flow>,
    },
}

/// What a state machine asks of the network.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Output {
    /// Sends bytes, connecting first if need be.
    Send {
        /// Where to.
        flow: Flow,
        /// What.
        bytes: Vec<u8>,
    },
    /// Opens a flow, to learn its local address before anything is written that names it.
    Open(Flow),
    /// Closes a connection. No [`Input::Closed`] follows.
    Close(Flow),
    /// Finds the servers of a SIP URI (RFC 3263).
    Resolve(Uri),
    /// Sends an ESP packet, or a NAT keep-alive.
    Esp {
        /// Where to.
        path: EspPath,
        /// What.
        bytes: Vec<u8>,
    },
    /// A copy of a message that went or came in ESP, for captures and traces. Nothing is sent.
    Record {
        /// We sent it.
        is_sent: bool,
        /// Its transport inside ESP.
        transport: Transport,
        /// The protected port that it left.
        from: SocketAddr,
        /// The protected port that it went to.
        to: SocketAddr,
        /// The message.
        bytes: Vec<u8>,
    },
    /// The keys of new security associations, for a capture of ESP.
    EspKeys(KeyTable),
    /// These are now the protected ports. What comes to them in clear is to be reported.
    Guard(Vec<u16>),
    /// Has a SIM run AKA.
    AskCard {
        /// Which.
        card: Card,
        /// RAND and AUTN.
        challenge: [u8; 32],
    },
}

impl Output {
    /// The SIP message that this sends or records, for a trace: whether we sent it, the flow to the
    /// neighbour, and its bytes.
    pub fn message(&self) -> Option<(bool, Flow, &[u8])> {
        match self {
            Self::Send { flow, bytes } => Some((true, flow.clone(), bytes)),
            Self::Record { is_sent, transport, from, to, bytes } => {
                Some((*is_sent, Flow::new(*transport, *if *is_sent { to } else { from }), bytes))
            }
            _ => None,
        }
    }
}
