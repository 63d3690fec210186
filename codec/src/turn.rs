//! How STUN and TURN servers are written.

use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;

const PORT: u16 = 3478;
const TLS_PORT: u16 = 5349;
/// RFC 8489 14.3.
const MAX_USER: usize = 508;

/// A URI of RFC 7065 with a user name added: `turn:alice@example.com:3478?transport=tcp`, or `turns:` for TLS.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct TurnUri {
    /// The server.
    pub host: Host,
    /// How it is reached.
    pub protocol: Protocol,
    /// The name to log in with.
    pub user: String,
}

/// The transport to a TURN server.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Protocol {
    /// UDP.
    Udp,
    /// TCP.
    Tcp,
    /// TLS over TCP.
    Tls,
}

/// What is wrong with the URI of a TURN server.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum TurnUriError {
    /// It has not the form at all.
    Malformed,
    /// It holds what looks like a password.
    Password,
    /// It names a transport that we do not speak.
    Transport,
}

impl fmt::Display for TurnUriError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Malformed => {
                "write a TURN server as turn:user@host:3478, or turns:user@host for TLS"
            }
            Self::Password => "the TURN password does not belong in the server's address",
            Self::Transport => "the TURN transport must be udp or tcp, and tcp for turns:",
        })
    }
}

impl std::error::Error for TurnUriError {}

impl FromStr for TurnUri {
    type Err = TurnUriError;

    fn from_str(uri: &str) -> Result<Self, TurnUriError> {
        let (scheme, rest) = uri.trim().split_once(':').ok_or(TurnUriError::Malformed)?;
        let (user, rest) = rest.rsplit_once('@').ok_or(TurnUriError::Malformed)?;
        let (host, query) = rest.split_once(['?', ';']).unwrap_or((rest, ""));
        let protocol = match (&*scheme.to_ascii_lowercase(), &*query.to_ascii_lowercase()) {
            ("turn", "" | "transport=udp") => Protocol::Udp,
            ("turn", "transport=tcp") => Protocol::Tcp,
            ("turns", "" | "transport=tcp") => Protocol::Tls,
            ("turn" | "turns", _) => return Err(TurnUriError::Transport),
            _ => return Err(TurnUriError::Malformed),
        };
        // A time-limited user name is a number, a colon and a name.
        if user.split_once(':').is_some_and(|(first, _)| first.parse::<u64>().is_err()) {
            return Err(TurnUriError::Password);
        }
        let host = Host::parse(host, if protocol == Protocol::Tls { TLS_PORT } else { PORT });
        let host = host.filter(|_| (1..=MAX_USER).contains(&user.len()));
        let host = host.ok_or(TurnUriError::Malformed)?;
        Ok(Self { host, protocol, user: user.into() })
    }
}

/// A server's name or address, with its port.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Host {
    /// A DNS name, or an IP address with no brackets.
    pub name: String,
    /// The port.
    pub port: u16,
}

impl Host {
    /// Reads `host`, `host:port` or a `stun:` URI (RFC 7064).
    pub fn of_stun_server(text: &str) -> Option<Self> {
        Self::parse(text.strip_prefix("stun:").unwrap_or(text), PORT)
    }

    fn parse(text: &str, usual_port: u16) -> Option<Self> {
        let bare = |name: &str| name.trim_matches(['[', ']']).to_owned();
        let is_address = |name: &str| bare(name).parse::<IpAddr>().is_ok();
        let (name, port) = match text.rsplit_once(':').filter(|_| !is_address(text)) {
            Some((name, port)) => (name, port.parse().ok().filter(|port| *port != 0)?),
            None => (text, usual_port),
        };
        let is_name =
            name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte));
        (is_address(name) || is_name && !name.is_empty()).then(|| Self { name: bare(name), port })
    }
}
