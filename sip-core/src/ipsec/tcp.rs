//! The two TCP connections inside a set of associations. The system never sees them, so smoltcp
//! runs them.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use smoltcp::iface::{Config, Interface, SocketHandle, SocketSet};
use smoltcp::phy::{self, Checksum, DeviceCapabilities, Medium};
use smoltcp::socket::tcp::{Socket, SocketBuffer, State};
use smoltcp::wire::{HardwareAddress, IpCidr};

use crate::message::{Frame, Framer};
use crate::net::FlowError;
use crate::transaction::TIMEOUT;

/// Leaves room for ESP, UDP and an outer header within the least MTU of IPv6.
const MTU: usize = 1160;
const BUFFER: usize = 16 * 1024;
/// A peer that lets this much pile up is not reading.
const MAX_QUEUED: usize = 256 * 1024;
const CONNECT_TIME: Duration = Duration::from_secs(4);

/// Which of our two ports a connection is on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Client,
    Server,
}

impl Role {
    /// Picks this role's value from a pair of the client's and the server's.
    pub(super) fn of<T>(self, [client, server]: [T; 2]) -> T {
        match self {
            Self::Client => client,
            Self::Server => server,
        }
    }
}

pub(super) enum News {
    Opened,
    Message(Vec<u8>),
    Closed(FlowError),
}

struct Connection {
    socket: SocketHandle,
    framer: Framer,
    queued: VecDeque<u8>,
    is_up: bool,
    connect_by: Option<Instant>,
}

pub(super) struct Tcp {
    interface: Interface,
    sockets: SocketSet<'static>,
    wire: Wire,
    /// By [`Role`].
    connections: [Connection; 2],
    server_port: u16,
    epoch: Instant,
    pub deadline: Option<Instant>,
}

impl Tcp {
    /// `server` is our protected server port. `seed` makes the first sequence numbers.
    pub(super) fn new(now: Instant, server: SocketAddr, seed: u64) -> Self {
        let (mut wire, mut config) = (Wire::default(), Config::new(HardwareAddress::Ip));
        config.random_seed = seed;
        let mut interface = Interface::new(config, &mut wire, smoltcp::time::Instant::ZERO);
        interface.update_ip_addrs(|list| _ = list.push(IpCidr::new(server.ip().into(), 0)));
        let mut sockets = SocketSet::new(Vec::new());
        let connections = [(); 2].map(|()| {
            let buffer = || SocketBuffer::new(vec![0; BUFFER]);
            let socket = sockets.add(Socket::new(buffer(), buffer()));
            let (framer, queued) = Default::default();
            Connection { socket, framer, queued, is_up: false, connect_by: None }
        });
        Self {
            interface,
            sockets,
            wire,
            connections,
            server_port: server.port(),
            epoch: now,
            deadline: None,
        }
    }

    pub(super) fn is_up(&self, role: Role) -> bool {
        role.of(self.connections.each_ref()).is_up
    }

    /// Opens the client's connection, unless it is open or opening.
    pub(super) fn connect(&mut self, now: Instant, from: SocketAddr, to: SocketAddr) {
        let connection = Role::Client.of(self.connections.each_mut());
        if !connection.is_up && connection.connect_by.is_none() {
            connection.connect_by = Some(now + CONNECT_TIME);
            // If it fails, the socket stays closed, and that is reported.
            _ = self.sockets.get_mut::<Socket>(connection.socket).connect(
                self.interface.context(),
                to,
                from,
            );
        }
    }

    pub(super) fn send(&mut self, role: Role, bytes: &[u8]) {
        let connection = role.of(self.connections.each_mut());
        connection.queued.extend(bytes);
        if connection.queued.len() > MAX_QUEUED {
            self.abort(role);
        }
    }

    pub(super) fn abort(&mut self, role: Role) {
        self.sockets.get_mut::<Socket>(role.of(self.connections.each_ref()).socket).abort();
    }

    pub(super) fn receive(&mut self, packet: Vec<u8>) {
        self.wire.arrived.push_back(packet);
    }

    /// Does all that can be done now. Returns what has happened, and the IP packets to send.
    pub(super) fn advance(&mut self, now: Instant) -> (Vec<(Role, News)>, Vec<Vec<u8>>) {
        let time = smoltcp::time::Instant::from_micros((now - self.epoch).as_micros() as i64);
        let mut news = Vec::new();
        // The first turn listens, the second takes in, and the third sends what that has freed.
        for _ in 0..3 {
            for role in [Role::Client, Role::Server] {
                self.tend(now, role, &mut news);
            }
            self.interface.poll(time, &mut self.wire, &mut self.sockets);
        }
        let delay = self.interface.poll_delay(time, &self.sockets).map(Duration::from);
        let connecting = Role::Client.of(self.connections.each_ref()).connect_by;
        let next = delay.map(|delay| now + delay.max(Duration::from_millis(1)));
        self.deadline = next.into_iter().chain(connecting).min();
        (news, std::mem::take(&mut self.wire.sent))
    }

    fn tend(&mut self, now: Instant, role: Role, news: &mut Vec<(Role, News)>) {
        let connection = role.of(self.connections.each_mut());
        let socket = self.sockets.get_mut::<Socket>(connection.socket);
        socket.set_nagle_enabled(false);
        // smoltcp's time-out would also end a connection that is merely idle.
        socket.set_timeout((socket.send_queue() > 0).then(|| TIMEOUT.into()));
        if socket.may_send() && !std::mem::replace(&mut connection.is_up, true) {
            connection.connect_by = None;
            news.push((role, News::Opened));
        }
        while socket.can_recv() {
            _ = socket.recv(|bytes| (bytes.len(), connection.framer.push(bytes)));
        }
        let is_garbled = loop {
            match connection.framer.pop() {
                Ok(Some(Frame::Message(bytes))) => news.push((role, News::Message(bytes))),
                Ok(Some(Frame::Crlf)) => news.push((role, News::Message(b"\r\n".to_vec()))),
                result => break result.is_err(),
            }
        };
        if let Ok(taken) = socket.send_slice(connection.queued.make_contiguous()) {
            connection.queued.drain(..taken);
        }
        let error = match (connection.is_up, connection.connect_by) {
            (true, _) if is_garbled || !socket.may_recv() => Some(FlowError::Closed),
            (_, Some(_)) if !socket.is_open() => Some(FlowError::Unreachable),
            (_, Some(limit)) if limit <= now => Some(FlowError::Silent),
            _ => None,
        };
        if let Some(error) = error {
            // The ports never change, so a reset saves the next connection from waiting for this
            // one.
            socket.abort();
            (connection.framer, connection.queued) = Default::default();
            (connection.is_up, connection.connect_by) = (false, None);
            news.push((role, News::Closed(error)));
        } else if role == Role::Server && socket.state() == State::Closed {
            _ = socket.listen(self.server_port);
        }
    }
}

#[derive(Default)]
struct Wire {
    arrived: VecDeque<Vec<u8>>,
    sent: Vec<Vec<u8>>,
}

struct Arrived(Vec<u8>);
struct Sending<'a>(&'a mut Vec<Vec<u8>>);

impl phy::Device for Wire {
    type RxToken<'a> = Arrived;
    type TxToken<'a> = Sending<'a>;

    fn receive(&mut self, _: smoltcp::time::Instant) -> Option<(Arrived, Sending<'_>)> {
        Some((Arrived(self.arrived.pop_front()?), Sending(&mut self.sent)))
    }

    fn transmit(&mut self, _: smoltcp::time::Instant) -> Option<Sending<'_>> {
        Some(Sending(&mut self.sent))
    }

    fn capabilities(&self) -> DeviceCapabilities {
        let mut capabilities = DeviceCapabilities::default();
        (capabilities.medium, capabilities.max_transmission_unit) = (Medium::Ip, MTU);
        // The ICV has already proved the integrity of what arrives.
        capabilities.checksum.tcp = Checksum::Tx;
        capabilities
    }
}

impl phy::RxToken for Arrived {
    fn consume<R, F: FnOnce(&[u8]) -> R>(self, read: F) -> R {
        read(&self.0)
    }
}

impl phy::TxToken for Sending<'_> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, length: usize, write: F) -> R {
        let mut packet = vec![0; length];
        let result = write(&mut packet);
        self.0.push(packet);
        result
    }
}
