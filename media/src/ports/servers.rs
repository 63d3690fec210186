//! The STUN and TURN servers that a call may use, and how they are written.

use std::fmt;
use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::str::FromStr;
use std::sync::Arc;

const PORT: u16 = 3478;
const TLS_PORT: u16 = 5349;
/// RFC 8489 14.3.
const MAX_USER: usize = 508;

/// Makes the TLS settings. It runs on a thread of its own, and so may read the disk.
pub(super) type TlsSettings = Arc<dyn Fn() -> Option<Arc<rustls::ClientConfig>> + Send + Sync>;

/// The servers that help a call through a NAT. Take the default and set what there is.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct IceServers {
    /// A STUN server, as `host` or `host:port`.
    pub stun: Option<String>,
    /// A TURN server.
    pub turn: Option<TurnServer>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Protocol {
    Udp,
    Tcp,
    Tls,
}

/// A TURN server and an account on it, parsed from a URI of RFC 7065 with a user name added:
/// `turn:alice@example.com:3478?transport=tcp`, or `turns:` for TLS. `Debug` does not show the password.
#[derive(Clone)]
pub struct TurnServer {
    pub(super) host: Host,
    pub(super) protocol: Protocol,
    pub(super) user: String,
    pub(super) password: String,
    pub(super) tls: Option<TlsSettings>,
}

/// What is wrong with the URI of a TURN server.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TurnUriError {
    /// It has not the form at all.
    #[error("write a TURN server as turn:user@host:3478, or turns:user@host for TLS")]
    Malformed,
    /// It holds what looks like a password.
    #[error("the TURN password does not belong in the server's address")]
    Password,
    /// It names a transport that we do not speak.
    #[error("the TURN transport must be udp or tcp, and tcp for turns:")]
    Transport,
}

impl TurnServer {
    /// The same server, with the user's password.
    #[must_use]
    pub fn with_password(self, password: &str) -> Self {
        Self { password: password.into(), ..self }
    }

    /// The same server, checked by these settings if it speaks TLS. Without them it is not trusted.
    #[must_use]
    pub fn with_tls(
        self,
        settings: impl Fn() -> Option<Arc<rustls::ClientConfig>> + Send + Sync + 'static,
    ) -> Self {
        Self { tls: Some(Arc::new(settings)), ..self }
    }
}

impl FromStr for TurnServer {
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
        Ok(Self { host, protocol, user: user.into(), password: String::new(), tls: None })
    }
}

impl fmt::Debug for TurnServer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "TurnServer({}:{} over {:?})", self.host.name, self.host.port, self.protocol)
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Host {
    pub(super) name: String,
    pub(super) port: u16,
}

impl Host {
    pub(super) fn of_stun_server(text: &str) -> Option<Self> {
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

    /// Blocks on the system's resolver. IPv4 comes first, since that is where the NAT is.
    pub(super) fn addresses(&self) -> Vec<SocketAddr> {
        let found = (self.name.as_str(), self.port).to_socket_addrs();
        let mut found: Vec<_> = found.into_iter().flatten().collect();
        found.sort_by_key(SocketAddr::is_ipv6);
        found
    }
}
