//! The media engine's ports, as an offer names them.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use mayday_media::{IceServers, Ports, TurnServer};
use sip_core::driver::Authorities;
use sip_core::sdp;

use mayday_model::settings::Account;
use mayday_platform::network::OwnAddresses;
use mayday_platform::secrets::{Kind, Secrets};

/// Sockets for one call.
pub(crate) struct CallPorts {
    pub(super) sockets: Ports,
}

impl CallPorts {
    pub(super) fn new(ip: IpAddr) -> Result<Self, mayday_media::Error> {
        Ok(Self { sockets: Ports::bind(ip)? })
    }

    pub(super) fn named(&self, own: OwnAddresses) -> sdp::Ports {
        let mut named = self.sockets.for_sdp();
        (named.ipv4, named.ipv6) = (own.ipv4, own.ipv6);
        named
    }

    /// Asks the account's STUN and TURN servers for addresses. It blocks until `deadline` at most.
    pub(super) fn gather(
        &self,
        account: &Account,
        secrets: &Secrets,
        authorities: Authorities,
        deadline: Instant,
    ) {
        let left = || deadline.saturating_duration_since(Instant::now());
        let mut servers = IceServers::default();
        servers.stun.clone_from(&account.stun_server);
        servers.turn = turn_server(account, secrets, left() / 2)
            .map(|server| server.with_tls(move || authorities.client_config()));
        let found = self.sockets.gather(&servers, left());
        tracing::info!(?found, "candidates gathered");
    }
}

/// The password is normally known by now, since it is read when the account is.
fn turn_server(account: &Account, secrets: &Secrets, limit: Duration) -> Option<TurnServer> {
    let server: TurnServer = account.turn_server.as_ref()?.parse().ok()?;
    let password = secrets.get(&account.name, Kind::TurnPassword, limit).ok().flatten();
    Some(server.with_password(password.as_ref().map_or("", |password| password.expose())))
}
