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
pub use self::relay::RelayFault;
pub use self::servers::{IceServers, TurnServer, TurnUriError};
use self::socket::Socket;
use crate::Error;
use crate::certificate::Certificate;
use crate::session::{Channel, Route};

const GATHERING_POLL: Duration = Duration::from_millis(2);
/// Room for the largest packet that is accepted: 200 ms of G.711 with its headers.
const MAX_DATAGRAM: usize = 2048;
/// Datagrams read from one socket in one turn, so that a flood cannot starve the sound. It is more than a socket
/// holds, so that what arrived before the answer is taken in one go and does not look like jitter.
const MAX_BURST: usize = 512;

/// The local ports of one call: audio on an even port, its RTCP on the next, and text on another even port.
pub struct Ports {
    audio: Port,
    rtcp: Port,
    text: Port,
    /// Held so that a peer's reports on the text cannot land in another call.
    _text_rtcp: Socket,
    certificate: Certificate,
}

struct Port {
    socket: Socket,
    gatherer: Mutex<Gatherer>,
}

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

impl Ports {
    /// Binds at once, and opens no device. An unspecified `ip` means IPv4 and IPv6, or IPv4 where there is no IPv6.
    pub fn bind(ip: IpAddr) -> Result<Self, Error> {
        let pairs = |ip| io::Result::Ok((Socket::pair(ip)?, Socket::pair(ip)?));
        let bound = if ip.is_unspecified() {
            pairs(Ipv6Addr::UNSPECIFIED.into()).or_else(|_| pairs(Ipv4Addr::UNSPECIFIED.into()))
        } else {
            pairs(ip.to_canonical())
        };
        let ((audio, rtcp), (text, _text_rtcp)) = bound.map_err(Error::Bind)?;
        let [audio, rtcp, text] =
            [audio, rtcp, text].map(|socket| Port { socket, gatherer: Mutex::default() });
        Ok(Self { audio, rtcp, text, _text_rtcp, certificate: Certificate::generate()? })
    }

    /// The audio port.
    pub fn audio(&self) -> u16 {
        self.audio.socket.port()
    }

    /// The audio's RTCP port.
    pub fn rtcp(&self) -> u16 {
        self.rtcp.socket.port()
    }

    /// The text port.
    pub fn text(&self) -> u16 {
        self.text.socket.port()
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
        for (port, gatherer) in self.all().into_iter().zip(Gatherer::start(servers, start)) {
            *port.gatherer() = gatherer;
        }
        loop {
            let now = Instant::now();
            Channel::ALL.into_iter().for_each(|channel| self.receive(channel, now, |_, _| {}));
            self.advance(now);
            let complete = self.all().iter().all(|port| port.gatherer().is_complete());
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
            let [audio, rtcp, text] = self.all().map(|port| address(&port.gatherer()));
            PublicAddresses { audio, rtcp, text }
        };
        let relay_fault = self.audio.gatherer().relay_fault();
        let (reflexive, relayed) = (each(Gatherer::reflexive), each(Gatherer::relayed));
        Candidates { reflexive, relayed, relay_fault }
    }

    /// Runs the exchanges with the servers.
    pub(crate) fn advance(&self, now: Instant) {
        self.all().iter().for_each(|port| port.gatherer().advance(&port.socket, now));
    }

    /// Asks the servers at once whether the addresses still hold.
    pub(crate) fn recheck(&self, now: Instant) {
        self.all().iter().for_each(|port| port.gatherer().recheck(now));
    }

    pub(crate) fn send(&self, channel: Channel, to: Route, packet: &[u8], now: Instant) {
        let port = self.port(channel);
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
        let port = self.port(channel);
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

    fn all(&self) -> [&Port; 3] {
        Channel::ALL.map(|channel| self.port(channel))
    }

    fn port(&self, channel: Channel) -> &Port {
        match channel {
            Channel::Audio => &self.audio,
            Channel::Rtcp => &self.rtcp,
            Channel::Text => &self.text,
        }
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
