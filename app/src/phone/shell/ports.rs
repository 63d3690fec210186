//! The media engine's ports, as an offer names them.

use std::net::{IpAddr, ToSocketAddrs};
use std::time::Duration;

use mayday_media::Ports;
use sip_core::sdp;

use crate::sync::within;

/// For the server's name, and again for its answer.
const STUN_PATIENCE: Duration = Duration::from_millis(250);
const STUN_PORT: u16 = 3478;

/// Sockets for one call, and how SDP is to name them.
pub(crate) struct Bound {
    pub(super) sockets: Ports,
    pub(super) named: sdp::Ports,
}

impl Bound {
    pub(super) fn new(ip: IpAddr) -> Result<Self, mayday_media::Error> {
        let sockets = Ports::bind(ip)?;
        Ok(Self { named: sdp::Ports::new(sockets.audio(), sockets.text()), sockets })
    }

    /// Names the public address instead, if `server` tells it in time. It blocks that long.
    pub(super) fn discover(mut self, server: String) -> Self {
        let resolve = move || {
            let found = server
                .to_socket_addrs()
                .or_else(|_| (server.as_str(), STUN_PORT).to_socket_addrs());
            found.ok()?.min_by_key(|address| address.is_ipv6())
        };
        let Some(server) = within("stun", STUN_PATIENCE, resolve).flatten() else { return self };
        let public = self.sockets.discover(server, STUN_PATIENCE);
        if let Some(audio) = public.audio {
            self.named = sdp::Ports::new(
                audio.port(),
                public.text.map_or(self.named.text, |text| text.port()),
            );
            self.named.public_ip = Some(audio.ip());
        }
        self
    }
}
