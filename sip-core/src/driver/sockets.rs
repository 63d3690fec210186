//! The listening sockets, and which of our addresses faces a peer.

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use socket2::{Domain, SockRef, Socket, Type};
use tokio::net::{TcpListener, TcpSocket, TcpStream, UdpSocket};

use crate::net::FlowError;

const MAX_REMEMBERED_ROUTES: usize = 1024;
/// Room for a burst, so that a flood does not push out a response that we wait for.
const BUFFER_BYTES: usize = 1 << 20;
/// A port that is free for UDP may be taken for TCP; so many others are tried then.
const PORT_TRIES: u32 = 20;
/// DSCP CS3, as phones mark their signalling, in the upper six bits of the traffic class.
const SIGNALLING_CLASS: u32 = 24 << 2;

pub(super) struct Sockets {
    pub udp: UdpSocket,
    pub tcp: TcpListener,
    address: SocketAddr,
    sources: HashMap<IpAddr, IpAddr>,
}

impl Sockets {
    pub(super) fn bind(address: SocketAddr) -> io::Result<Self> {
        let mut tries_left = if address.port() == 0 { PORT_TRIES } else { 0 };
        loop {
            let udp = bound(address, Type::DGRAM)?;
            _ = udp.set_recv_buffer_size(BUFFER_BYTES);
            // macOS sends no datagram larger than this buffer, which starts at 9 KiB.
            _ = udp.set_send_buffer_size(BUFFER_BYTES);
            let udp = UdpSocket::from_std(udp.into())?;
            let address = udp.local_addr()?;
            match listen(address) {
                Ok(tcp) => return Ok(Self { udp, tcp, address, sources: HashMap::new() }),
                Err(error) if tries_left == 0 => return Err(error),
                Err(_) => tries_left = tries_left.saturating_sub(1),
            }
        }
    }

    pub(super) fn address(&self) -> SocketAddr {
        self.address
    }

    pub(super) fn is_sealed(&self) -> bool {
        self.address.ip().is_loopback()
    }

    pub(super) fn forget_routes(&mut self) {
        self.sources.clear();
    }

    /// The address that a packet to `remote` leaves from. Everything sent passes through here.
    pub(super) fn source_for(&mut self, remote: SocketAddr) -> Result<SocketAddr, FlowError> {
        let ip = self.address.ip();
        if !ip.is_unspecified() {
            let escapes = self.is_sealed() && !remote.ip().is_loopback();
            let reachable = !escapes && ip.is_ipv4() == remote.is_ipv4();
            return if reachable { Ok(self.address) } else { Err(FlowError::Unreachable) };
        }
        if self.sources.len() == MAX_REMEMBERED_ROUTES {
            self.sources.clear();
        }
        let source = match self.sources.get(&remote.ip()) {
            Some(source) => *source,
            None => routed_source(remote).map_err(|error| {
                tracing::info!(%remote, %error, "no route");
                FlowError::Unreachable
            })?,
        };
        self.sources.insert(remote.ip(), source);
        Ok(SocketAddr::new(source, self.address.port()))
    }

    pub(super) fn send_to(
        &mut self,
        bytes: &[u8],
        mut remote: SocketAddr,
    ) -> Result<(), FlowError> {
        if let (IpAddr::V4(ip), true) = (remote.ip(), self.address.is_ipv6()) {
            remote.set_ip(ip.to_ipv6_mapped().into());
        }
        // This bypasses tokio, whose `try_send_to` fails until its reactor has seen the socket.
        let sent = SockRef::from(&self.udp).send_to(bytes, &remote.into());
        let sent = sent.inspect_err(|error| tracing::info!(%remote, %error, "datagram not sent"));
        match sent.map_err(|error| error.kind()) {
            Err(
                ErrorKind::NetworkUnreachable | ErrorKind::HostUnreachable | ErrorKind::NetworkDown,
            ) => {
                self.forget_routes();
                Err(FlowError::Unreachable)
            }
            // Anything else is one lost datagram, which is repeated like any other.
            _ => Ok(()),
        }
    }
}

/// Connecting a UDP socket sends nothing, but makes the system choose a source address.
fn routed_source(remote: SocketAddr) -> io::Result<IpAddr> {
    let any: IpAddr = match remote {
        SocketAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        SocketAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    let probe = std::net::UdpSocket::bind((any, 0))?;
    probe.connect(remote)?;
    Ok(probe.local_addr()?.ip())
}

pub(super) fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = bound(address, Type::STREAM)?;
    socket.listen(128)?;
    TcpListener::from_std(socket.into())
}

/// Connects from `source`, or from another port if the system will not share that one.
///
/// Windows retries a refused connection for two seconds, which an emergency call cannot spare. So
/// there the first try is "hasty", which means that it sends a single SYN.
pub(super) async fn connect(mut source: SocketAddr, remote: SocketAddr) -> io::Result<TcpStream> {
    let mut is_hasty = cfg!(windows);
    loop {
        let attempt = async {
            let socket = bound(source, Type::STREAM)?;
            #[cfg(windows)]
            is_hasty.then(|| super::winsock::send_one_syn(&socket));
            TcpSocket::from_std_stream(socket.into()).connect(remote).await
        };
        match attempt.await {
            Ok(stream) => return Ok(stream),
            Err(error) => {
                is_hasty = next_try(error.kind(), source.port(), is_hasty).ok_or(error)?
            }
        }
        source.set_port(0);
    }
}

/// Whether the next try is hasty too; `None` if there is none.
fn next_try(failure: ErrorKind, source_port: u16, was_hasty: bool) -> Option<bool> {
    match failure {
        ErrorKind::ConnectionRefused => None,
        ErrorKind::TimedOut if was_hasty => Some(false),
        _ => (source_port != 0).then_some(was_hasty),
    }
}

pub(super) fn bound(address: SocketAddr, kind: Type) -> io::Result<Socket> {
    let attempt = |address: SocketAddr| {
        let socket = Socket::new(Domain::for_address(address), kind, None)?;
        if address.is_ipv6() {
            socket.set_only_v6(false)?;
        }
        #[cfg(unix)]
        if kind == Type::STREAM && address.port() != 0 {
            socket.set_reuse_address(true)?;
            socket.set_reuse_port(true)?;
        }
        mark_as_signalling(&socket);
        socket.set_nonblocking(true)?;
        socket.bind(&address.into())?;
        Ok(socket)
    };
    if !address.ip().is_unspecified() {
        return attempt(address);
    }
    let port = address.port();
    attempt((Ipv6Addr::UNSPECIFIED, port).into()).or_else(|error: io::Error| match error.kind() {
        ErrorKind::AddrInUse => Err(error),
        _ => attempt((Ipv4Addr::UNSPECIFIED, port).into()),
    })
}

/// Only a hint to routers, so a refusal is no error. A dual-stack socket needs both options, and
/// accepted connections inherit them.
pub(super) fn mark_as_signalling(socket: &Socket) {
    _ = socket.set_tos_v4(SIGNALLING_CLASS);
    #[cfg(unix)]
    let _ = socket.set_tclass_v6(SIGNALLING_CLASS);
}

/// A dual-stack socket reports IPv4 peers as mapped IPv6 addresses.
pub(super) fn canonical(mut address: SocketAddr) -> SocketAddr {
    address.set_ip(address.ip().to_canonical());
    address
}

#[cfg(test)]
mod tests {
    use super::*;

    /// TLS runs over these same connections.
    #[cfg(target_os = "linux")]
    #[tokio::test]
    async fn every_kind_of_socket_is_marked_cs3() {
        let has_ipv6 = std::net::UdpSocket::bind("[::1]:0").is_ok();
        let cases = [("127.0.0.1", "127.0.0.1"), ("0.0.0.0", "127.0.0.1"), ("::", "::1")];
        for (own, peer) in cases.into_iter().filter(|case| has_ipv6 || case.1 != "::1") {
            let (own, peer): (IpAddr, IpAddr) = (own.parse().unwrap(), peer.parse().unwrap());
            let sockets = Sockets::bind((own, 0).into()).unwrap();
            let remote = (peer, sockets.address().port()).into();
            let outgoing = connect((peer, 0).into(), remote).await.unwrap();
            let (accepted, _) = sockets.tcp.accept().await.unwrap();
            for socket in [SockRef::from(&sockets.udp), (&outgoing).into(), (&accepted).into()] {
                let class = if peer.is_ipv4() { socket.tos_v4() } else { socket.tclass_v6() };
                assert_eq!(class.unwrap(), 0x60, "{own} {socket:?}");
            }
        }
    }

    #[test]
    fn a_refusal_is_final_but_a_lost_syn_or_a_taken_port_is_not() {
        assert_eq!(next_try(ErrorKind::ConnectionRefused, 5060, true), None);
        assert_eq!(next_try(ErrorKind::AddrInUse, 5060, true), Some(true));
        assert_eq!(next_try(ErrorKind::TimedOut, 0, true), Some(false));
        assert_eq!(next_try(ErrorKind::TimedOut, 0, false), None);
    }
}
