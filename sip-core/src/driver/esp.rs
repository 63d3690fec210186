//! The sockets of IPsec: raw ones, one for ESP in UDP, and those that guard the protected ports.

use std::collections::BTreeMap;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;

use etherparse::Ipv4Slice;
use socket2::{Domain, Protocol, SockRef, Socket, Type};
use tokio::net::UdpSocket;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;

use super::connection::Report;
use super::sockets;
use crate::ipsec::ENCAPSULATION_PORT;
use crate::net::{EspPath, Flow, Input, Transport};

const ESP: i32 = 50;
/// More protected ports than this go unguarded; the system still refuses what is sent to them.
const MAX_GUARDS: usize = 64;

/// Whether this process may open a raw socket, which ESP needs unless it goes in UDP.
pub fn has_raw_sockets() -> bool {
    Socket::new(Domain::IPV4, Type::RAW, Some(Protocol::from(ESP))).is_ok()
}

/// A socket, and the task that reads it for as long as this is kept.
struct Reader {
    socket: Arc<UdpSocket>,
    task: JoinHandle<()>,
}

impl Drop for Reader {
    fn drop(&mut self) {
        self.task.abort();
    }
}

/// Each is opened when it is first needed.
pub(super) struct EspSockets {
    ip: IpAddr,
    reporter: mpsc::Sender<Report>,
    /// By whether it is for IPv6.
    raw: BTreeMap<bool, Reader>,
    udp: Option<Reader>,
    guards: BTreeMap<u16, Option<Reader>>,
}

impl EspSockets {
    pub(super) fn new(ip: IpAddr, reporter: mpsc::Sender<Report>) -> Self {
        Self { ip, reporter, raw: BTreeMap::new(), udp: None, guards: BTreeMap::new() }
    }

    /// Returns the port.
    pub(super) fn listen_udp(&mut self, port: u16) -> io::Result<u16> {
        let socket = sockets::bound((self.ip, port).into(), Type::DGRAM)?;
        let reader = self.read(socket, |from, bytes| {
            Some(Input::Esp { path: EspPath::Udp(from), bytes: bytes.to_vec() })
        })?;
        Ok(self.udp.insert(reader).socket.local_addr()?.port())
    }

    pub(super) fn listen_raw(&mut self, ipv6: bool) -> io::Result<()> {
        if self.raw.contains_key(&ipv6) {
            return Ok(());
        }
        let any: IpAddr =
            if ipv6 { Ipv6Addr::UNSPECIFIED.into() } else { Ipv4Addr::UNSPECIFIED.into() };
        let address = SocketAddr::new(if self.ip.is_ipv6() == ipv6 { self.ip } else { any }, 0);
        let socket =
            Socket::new(Domain::for_address(address), Type::RAW, Some(Protocol::from(ESP)))?;
        sockets::mark_as_signalling(&socket);
        socket.set_nonblocking(true)?;
        socket.bind(&address.into())?;
        let reader = self.read(socket, move |from, packet| {
            // A raw IPv4 socket delivers the IP header too. An IPv6 one does not.
            let bytes =
                if ipv6 { packet } else { Ipv4Slice::from_slice(packet).ok()?.payload().payload };
            Some(Input::Esp { path: EspPath::Raw(from.ip()), bytes: bytes.to_vec() })
        })?;
        self.raw.insert(ipv6, reader);
        Ok(())
    }

    pub(super) fn send(&mut self, path: EspPath, bytes: &[u8]) -> io::Result<()> {
        let (reader, mut to) = match path {
            EspPath::Raw(ip) => {
                self.listen_raw(ip.is_ipv6())?;
                (self.raw.get(&ip.is_ipv6()), SocketAddr::new(ip, 0))
            }
            EspPath::Udp(peer) => {
                // The P-CSCF learns our port from our packets, so any will do if the usual one is
                // taken.
                if self.udp.is_none()
                    && (peer.ip().is_loopback() || self.listen_udp(ENCAPSULATION_PORT).is_err())
                {
                    self.listen_udp(0)?;
                }
                (self.udp.as_ref(), peer)
            }
        };
        let socket = &reader.ok_or(io::ErrorKind::NotConnected)?.socket;
        if let (EspPath::Udp(_), IpAddr::V4(ip), true) =
            (path, to.ip(), socket.local_addr()?.is_ipv6())
        {
            to.set_ip(ip.to_ipv6_mapped().into());
        }
        SockRef::from(&**socket).send_to(bytes, &to.into()).map(drop)
    }

    /// Our port for ESP in UDP.
    pub(super) fn udp_port(&self) -> Option<u16> {
        Some(self.udp.as_ref()?.socket.local_addr().ok()?.port())
    }

    /// Binds exactly these ports, so that no other program takes them and unprotected packets are
    /// noticed.
    pub(super) fn guard(&mut self, ports: &[u16]) {
        self.guards.retain(|port, _| ports.contains(port));
        for &port in ports {
            if self.guards.len() < MAX_GUARDS && !self.guards.contains_key(&port) {
                let local = SocketAddr::new(self.ip, port);
                let input = move |from, _: &[u8]| {
                    Some(Input::Received {
                        flow: Flow::new(Transport::Udp, from),
                        local,
                        bytes: Vec::new(),
                    })
                };
                let reader =
                    sockets::bound(local, Type::DGRAM).and_then(|socket| self.read(socket, input));
                self.guards.insert(port, reader.ok());
            }
        }
    }

    fn read(
        &self,
        socket: Socket,
        input: impl Fn(SocketAddr, &[u8]) -> Option<Input> + Send + 'static,
    ) -> io::Result<Reader> {
        // A raw socket is read and written just as a UDP one is.
        let socket = Arc::new(UdpSocket::from_std(socket.into())?);
        let (reading, reporter) = (socket.clone(), self.reporter.clone());
        let task = tokio::spawn(async move {
            let mut buffer = vec![0; 65536];
            loop {
                // An error is an ICMP report that names no peer. SIP's timers will notice the
                // failure.
                let Ok((length, from)) = reading.recv_from(&mut buffer).await else { continue };
                if let Some(input) =
                    buffer.get(..length).and_then(|bytes| input(sockets::canonical(from), bytes))
                {
                    _ = reporter.send(Report { serial: 0, input }).await;
                }
            }
        });
        Ok(Reader { socket, task })
    }
}
