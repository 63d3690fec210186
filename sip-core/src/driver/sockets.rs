//! The listening sockets, and which of our addresses faces a peer.

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use socket2::{Domain, SockRef, Socket, Type};
use tokio::net::{TcpListener, TcpSocket, TcpStream, UdpSocket};

use crate::net::FlowError;

const MAX_REMEMBERED_ROUTES: usize = 1024;
/// Room for a burst, so that a flood does not push out a response that we wait for.
const RECEIVE_BUFFER_BYTES: usize = 1 << 20;
/// A port that is free for UDP may be taken for TCP; so many others are tried then.
const PORT_TRIES: u32 = 20;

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
            _ = udp.set_recv_buffer_size(RECEIVE_BUFFER_BYTES);
            let udp = UdpSocket::from_std(udp.into())?;
            let address = udp.local_addr()?;
            match listen(address) {
                Ok(tcp) => return Ok(Self { udp, tcp, address, sources: HashMap::new() }),
                Err(error) if tries_left == 0 => return Err(error),
                Err(_) => tries_left -= 1,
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
        // Past tokio, whose `try_send_to` fails until its reactor has seen the socket once.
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
pub(super) async fn connect(source: SocketAddr, remote: SocketAddr) -> io::Result<TcpStream> {
    let from = async |source| {
        TcpSocket::from_std_stream(bound(source, Type::STREAM)?.into()).connect(remote).await
    };
    match from(source).await {
        Err(error) if source.port() != 0 && error.kind() != ErrorKind::ConnectionRefused => {
            from(SocketAddr::new(source.ip(), 0)).await
        }
        result => result,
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

/// A dual-stack socket reports IPv4 peers as mapped IPv6 addresses.
pub(super) fn canonical(mut address: SocketAddr) -> SocketAddr {
    address.set_ip(address.ip().to_canonical());
    address
}
