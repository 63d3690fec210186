//! The UDP sockets of one call.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::thread;
use std::time::{Duration, Instant};

use socket2::{Domain, SockRef, Socket, Type};
use stun_types::attribute::XorMappedAddress;
use stun_types::message::{BINDING, Message, MessageClass, MessageWriteVec};
use stun_types::prelude::*;

use crate::Error;
use crate::session::Channel;

const BIND_ATTEMPTS: usize = 50;
/// Expedited forwarding, the class for telephony (RFC 4594), in the upper six bits.
const VOICE_TOS: u32 = 46 << 2;
const STUN_RETRY: Duration = Duration::from_millis(100);
const STUN_POLL: Duration = Duration::from_millis(2);
/// Room for the largest packet that is accepted: 200 ms of G.711 with its headers.
pub(crate) const MAX_DATAGRAM: usize = 2048;

/// The local ports of one call: audio on an even port, its RTCP on the next, and text on another even port.
#[derive(Debug)]
pub struct Ports {
    audio: Port,
    rtcp: Port,
    text: Port,
    /// Held so that a peer's reports on the text cannot land in another call.
    _text_rtcp: Port,
}

/// How a STUN server saw the ports; `None` where it did not answer in time.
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

impl Ports {
    /// Binds at once, and opens no device. An unspecified `ip` means IPv4 and IPv6, or IPv4 where there is no IPv6.
    pub fn bind(ip: IpAddr) -> Result<Self, Error> {
        let bound = if ip.is_unspecified() {
            Self::bind_on(Ipv6Addr::UNSPECIFIED.into())
                .or_else(|_| Self::bind_on(Ipv4Addr::UNSPECIFIED.into()))
        } else {
            Self::bind_on(ip.to_canonical())
        };
        bound.map_err(Error::Bind)
    }

    fn bind_on(ip: IpAddr) -> io::Result<Self> {
        let ((audio, rtcp), (text, _text_rtcp)) = (Port::pair(ip)?, Port::pair(ip)?);
        Ok(Self { audio, rtcp, text, _text_rtcp })
    }

    /// The audio port.
    pub fn audio(&self) -> u16 {
        self.audio.local.port()
    }

    /// The audio's RTCP port.
    pub fn rtcp(&self) -> u16 {
        self.rtcp.local.port()
    }

    /// The text port.
    pub fn text(&self) -> u16 {
        self.text.local.port()
    }

    /// Asks a STUN server how it sees the ports. Blocks until all three are answered, for at most `patience`.
    pub fn discover(&self, server: SocketAddr, patience: Duration) -> PublicAddresses {
        let mut queries = Channel::ALL.map(|channel| {
            let request = Message::builder_request(BINDING, MessageWriteVec::new());
            (channel, request.transaction_id(), request.finish(), None)
        });
        let start = Instant::now();
        let mut next_try = Duration::ZERO;
        let mut buffer = [0; MAX_DATAGRAM];
        while start.elapsed() < patience && queries.iter().any(|(.., found)| found.is_none()) {
            let ask = start.elapsed() >= next_try;
            if ask {
                next_try = next_try * 2 + STUN_RETRY;
            }
            for (channel, id, request, found) in
                queries.iter_mut().filter(|(.., found)| found.is_none())
            {
                if ask {
                    self.send(*channel, server, request);
                }
                *found = self.receive(*channel, &mut buffer).and_then(|(_, reply)| {
                    let reply = Message::from_bytes(reply).ok()?;
                    let ours =
                        reply.transaction_id() == *id && reply.has_class(MessageClass::Success);
                    Some(reply.attribute::<XorMappedAddress>().ok().filter(|_| ours)?.addr(*id))
                });
            }
            thread::sleep(STUN_POLL);
        }
        let [audio, rtcp, text] = queries.map(|(.., found)| found.map(canonical));
        PublicAddresses { audio, rtcp, text }
    }

    fn port(&self, channel: Channel) -> &Port {
        match channel {
            Channel::Audio => &self.audio,
            Channel::Rtcp => &self.rtcp,
            Channel::Text => &self.text,
        }
    }

    /// A packet that the system will not take is lost like any other.
    pub(crate) fn send(&self, channel: Channel, to: SocketAddr, packet: &[u8]) {
        let port = self.port(channel);
        let to = match to {
            SocketAddr::V4(to) if port.local.is_ipv6() => {
                SocketAddr::new(to.ip().to_ipv6_mapped().into(), to.port())
            }
            to => to,
        };
        let _ = port.socket.send_to(packet, to);
    }

    /// The next waiting datagram. Errors only echo ICMP for earlier packets, so they count as nothing waiting.
    pub(crate) fn receive<'a>(
        &self,
        channel: Channel,
        buffer: &'a mut [u8],
    ) -> Option<(SocketAddr, &'a [u8])> {
        let (length, from) = self.port(channel).socket.recv_from(buffer).ok()?;
        Some((canonical(from), buffer.get(..length)?))
    }
}

/// A dual-stack socket shows IPv4 peers as IPv6 addresses.
fn canonical(mut address: SocketAddr) -> SocketAddr {
    address.set_ip(address.ip().to_canonical());
    address
}

#[derive(Debug)]
struct Port {
    socket: UdpSocket,
    local: SocketAddr,
}

impl Port {
    /// An even port and the next one. The system chooses one of them, so they are hard to guess.
    fn pair(ip: IpAddr) -> io::Result<(Self, Self)> {
        for _ in 0..BIND_ATTEMPTS {
            let first = Self::bind(ip, 0)?;
            let number = first.local.port();
            if let Ok(second) = Self::bind(ip, number ^ 1) {
                return Ok(if number.is_multiple_of(2) {
                    (first, second)
                } else {
                    (second, first)
                });
            }
        }
        Err(io::Error::new(io::ErrorKind::AddrInUse, "no two neighbouring ports are free"))
    }

    fn bind(ip: IpAddr, number: u16) -> io::Result<Self> {
        let address = SocketAddr::new(ip, number);
        let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
        if ip.is_ipv6() && ip.is_unspecified() {
            socket.set_only_v6(false)?;
        }
        socket.set_nonblocking(true)?;
        socket.bind(&address.into())?;
        let socket = UdpSocket::from(socket);
        // Only a hint to routers, and some systems refuse it.
        let _ = SockRef::from(&socket).set_tos_v4(VOICE_TOS);
        Ok(Self { local: socket.local_addr()?, socket })
    }
}
