//! The sockets of one call, and the addresses that STUN and TURN servers add to them.

mod allocation;
mod gatherer;
mod relay;
mod servers;
mod socket;
mod tunnel;

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{fmt, io, thread};

pub(crate) use self::allocation::fuzz as fuzz_allocation;
use self::gatherer::Gatherer;
pub use self::servers::{IceServers, TurnServer, TurnUriError};
use self::socket::Socket;
use crate::certificate::Certificate;
use crate::session::{AUDIO_RTP, Channel, Route};
use crate::{Candidates, Error, MediaKind, PublicAddresses};

const GATHERING_POLL: Duration = Duration::from_millis(2);
/// Room for the largest packet that is accepted: 200 ms of G.711 with its headers.
const MAX_DATAGRAM: usize = 2048;
/// Datagrams read from one socket in one turn, so that a flood cannot starve the sound. It is more than a socket
/// holds, so that what arrived before the answer is taken in one go and does not look like jitter.
const MAX_BURST: usize = 512;

/// The local ports of one call. Each kind of stream has an even port for RTP, and the next for RTCP.
pub struct Ports {
    ports: Vec<Port>,
    certificate: Certificate,
}

struct Port {
    channel: Channel,
    socket: Socket,
    gatherer: Mutex<Gatherer>,
}

impl Ports {
    /// Binds at once, and opens no device. An unspecified `ip` means IPv4 and IPv6, or IPv4 where there is no IPv6.
    pub fn bind(ip: IpAddr) -> Result<Self, Error> {
        let pairs =
            |ip| MediaKind::ALL.iter().map(|_| Socket::pair(ip)).collect::<io::Result<Vec<_>>>();
        let bound = if ip.is_unspecified() {
            pairs(Ipv6Addr::UNSPECIFIED.into()).or_else(|_| pairs(Ipv4Addr::UNSPECIFIED.into()))
        } else {
            pairs(ip.to_canonical())
        };
        let sockets = bound.map_err(Error::Bind)?.into_iter().flat_map(|(rtp, rtcp)| [rtp, rtcp]);
        let port = |(channel, socket)| Port { channel, socket, gatherer: Mutex::default() };
        let ports = Channel::all().zip(sockets).map(port).collect();
        Ok(Self { ports, certificate: Certificate::generate()? })
    }

    fn number(&self, channel: Channel) -> u16 {
        self.port(channel).map_or(0, |port| port.socket.port())
    }

    /// The audio port.
    pub fn audio(&self) -> u16 {
        self.number(AUDIO_RTP)
    }

    /// The audio's RTCP port.
    pub fn rtcp(&self) -> u16 {
        self.number(Channel::Rtcp(MediaKind::Audio))
    }

    /// The text port.
    pub fn text(&self) -> u16 {
        self.number(Channel::Rtp(MediaKind::Text))
    }

    /// The SHA-256 digest of the certificate that they show in DTLS, with the `dtls` feature.
    pub fn fingerprint(&self) -> Option<[u8; 32]> {
        self.certificate.fingerprint
    }

    /// Asks a STUN server how it sees the ports. Blocks until all three are answered, for at most `patience`.
    pub fn discover(&self, server: SocketAddr, patience: Duration) -> PublicAddresses {
        let servers = IceServers { stun: Some(server.to_string()), ..IceServers::default() };
        let found = self.gather(&servers, patience).reflexive;
        self.gather(&IceServers::default(), Duration::ZERO);
        found
    }

    /// Asks the servers for addresses. Blocks until they have answered, for at most `patience`, name lookups included.
    ///
    /// The stream that takes the ports goes on from there: it keeps the addresses alive, and reports any that come
    /// late or change as [`StreamEvent::Candidates`](crate::StreamEvent::Candidates).
    pub fn gather(&self, servers: &IceServers, patience: Duration) -> Candidates {
        let start = Instant::now();
        let gathering = self.ports.iter().filter(|port| port.channel.has_candidates());
        for (port, gatherer) in gathering.zip(Gatherer::start(servers, start)) {
            *port.gatherer() = gatherer;
        }
        loop {
            let now = Instant::now();
            Channel::all().for_each(|channel| self.receive(channel, now, |_, _| {}));
            self.advance(now);
            let complete = self.ports.iter().all(|port| port.gatherer().is_complete());
            if complete || now - start >= patience {
                return self.candidates();
            }
            thread::sleep(GATHERING_POLL);
        }
    }

    pub(crate) fn certificate(&self) -> &Certificate {
        &self.certificate
    }

    pub(crate) fn candidates(&self) -> Candidates {
        let each = |address: fn(&Gatherer) -> Option<SocketAddr>| {
            PublicAddresses::from_fn(|channel| address(&self.port(channel)?.gatherer()))
        };
        let relay_fault = self.port(AUDIO_RTP).and_then(|port| port.gatherer().relay_fault());
        let (reflexive, relayed) = (each(Gatherer::reflexive), each(Gatherer::relayed));
        Candidates { reflexive, relayed, relay_fault }
    }

    /// Runs the exchanges with the servers.
    pub(crate) fn advance(&self, now: Instant) {
        self.ports.iter().for_each(|port| port.gatherer().advance(&port.socket, now));
    }

    /// Asks the servers at once whether the addresses still hold.
    pub(crate) fn recheck(&self, now: Instant) {
        self.ports.iter().for_each(|port| port.gatherer().recheck(now));
    }

    pub(crate) fn send(&self, channel: Channel, to: Route, packet: &[u8], now: Instant) {
        let Some(port) = self.port(channel) else { return };
        if to.relayed {
            port.gatherer().relay(&port.socket, to.address, packet, now);
        } else {
            port.socket.send(to.address, packet);
        }
    }

    /// Hands over what peers have sent, directly or through the TURN server. No lock is held meanwhile.
    pub(crate) fn receive(
        &self,
        channel: Channel,
        now: Instant,
        mut deliver: impl FnMut(Route, &[u8]),
    ) {
        let Some(port) = self.port(channel) else { return };
        let mut buffer = [0; MAX_DATAGRAM];
        for _ in 0..MAX_BURST {
            let Some((from, packet)) = port.socket.receive(&mut buffer) else { break };
            if !port.gatherer().receive(from, packet, now) {
                deliver(from.into(), packet);
            }
        }
        let relayed = port.gatherer().take_relayed(now);
        for (address, packet) in relayed {
            deliver(Route { address, relayed: true }, &packet);
        }
    }

    fn port(&self, channel: Channel) -> Option<&Port> {
        self.ports.iter().find(|port| port.channel == channel)
    }
}

impl fmt::Debug for Ports {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut ports = f.debug_struct("Ports");
        ports.field("audio", &self.audio()).field("text", &self.text()).finish_non_exhaustive()
    }
}

impl Port {
    fn gatherer(&self) -> MutexGuard<'_, Gatherer> {
        self.gatherer.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        self.gatherer().release(&self.socket, Instant::now());
    }
}
