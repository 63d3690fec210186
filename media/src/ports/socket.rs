//! One UDP port.

use std::io;
use std::net::{IpAddr, SocketAddr, UdpSocket};

use socket2::{Domain, SockRef, Type};

use crate::stun::canonical;

const BIND_ATTEMPTS: usize = 50;
/// Expedited forwarding, the class for telephony (RFC 4594), in the upper six bits.
const VOICE_TOS: u32 = 46 << 2;

#[derive(Debug)]
pub(super) struct Socket {
    socket: UdpSocket,
    local: SocketAddr,
}

impl Socket {
    /// An even port and the next one. The system chooses one of them, so they are hard to guess.
    pub(super) fn pair(ip: IpAddr) -> io::Result<(Self, Self)> {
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
        let socket = socket2::Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
        if ip.is_ipv6() && ip.is_unspecified() {
            socket.set_only_v6(false)?;
        }
        socket.set_nonblocking(true)?;
        socket.bind(&address.into())?;
        let socket = UdpSocket::from(socket);
        // Only a hint to routers, and some systems refuse it.
        let _ = SockRef::from(&socket).set_tos_v4(VOICE_TOS);
        #[cfg(any(target_os = "linux", target_os = "macos"))]
        let _ = SockRef::from(&socket).set_tclass_v6(VOICE_TOS);
        Ok(Self { local: socket.local_addr()?, socket })
    }

    pub(super) fn port(&self) -> u16 {
        self.local.port()
    }

    /// A packet that the system will not take is lost like any other.
    pub(super) fn send(&self, to: SocketAddr, packet: &[u8]) {
        let to = match to {
            SocketAddr::V4(to) if self.local.is_ipv6() => {
                SocketAddr::new(to.ip().to_ipv6_mapped().into(), to.port())
            }
            to => to,
        };
        let _ = self.socket.send_to(packet, to);
    }

    /// The next waiting datagram. Errors only echo ICMP for earlier packets, so they count as nothing waiting.
    pub(super) fn receive<'a>(&self, buffer: &'a mut [u8]) -> Option<(SocketAddr, &'a [u8])> {
        let (length, from) = self.socket.recv_from(buffer).ok()?;
        Some((canonical(from), buffer.get(..length)?))
    }
}

#[cfg(all(test, target_os = "linux"))]
#[test]
fn the_kernel_marks_media_as_expedited_in_both_versions_of_ip() {
    let v4 = Socket::bind(IpAddr::from([127, 0, 0, 1]), 0).unwrap();
    assert_eq!(SockRef::from(&v4.socket).tos_v4().unwrap(), 0xb8);
    // Some machines have no IPv6.
    if let Ok(both) = Socket::bind(IpAddr::from([0u16; 8]), 0) {
        let both = SockRef::from(&both.socket);
        assert_eq!((both.tclass_v6().unwrap(), both.tos_v4().unwrap()), (0xb8, 0xb8));
    }
}
