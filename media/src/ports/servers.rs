//! The STUN and TURN servers that a call may use.

use std::fmt;
use std::net::{SocketAddr, ToSocketAddrs};
use std::str::FromStr;
use std::sync::Arc;

use mayday_codec::turn::TurnUri;
pub use mayday_codec::turn::TurnUriError;
pub(super) use mayday_codec::turn::{Host, Protocol};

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
        let TurnUri { host, protocol, user, .. } = uri.parse()?;
        Ok(Self { host, protocol, user, password: String::new(), tls: None })
    }
}

impl fmt::Debug for TurnServer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "TurnServer({}:{} over {:?})", self.host.name, self.host.port, self.protocol)
    }
}

/// Blocks on the system's resolver. IPv4 comes first, since that is where the NAT is.
pub(super) fn resolve(host: &Host) -> Vec<SocketAddr> {
    let found = (host.name.as_str(), host.port).to_socket_addrs();
    let mut found: Vec<_> = found.into_iter().flatten().collect();
    found.sort_by_key(SocketAddr::is_ipv6);
    found
}
