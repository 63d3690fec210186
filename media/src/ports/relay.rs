//! Keeps one port's allocation on a TURN server: connects, carries its messages, and starts again when it is lost.

use std::net::SocketAddr;
use std::sync::mpsc::{self, TryRecvError};
use std::thread;
use std::time::{Duration, Instant};

use super::allocation::Allocation;
use super::servers::{Protocol, TurnServer, resolve};
use super::socket::Socket;
use super::tunnel::Tunnel;
use crate::RelayFault;

const RETRY: Duration = Duration::from_secs(2);
/// A server that has refused is not asked as often.
const RETRY_AFTER_REFUSAL: Duration = Duration::from_secs(30);

pub(super) struct Relay {
    server: TurnServer,
    state: State,
    /// Why the last try failed, until one succeeds.
    fault: Option<RelayFault>,
}

enum State {
    Resting { until: Instant },
    Connecting(mpsc::Receiver<Result<Carrier, RelayFault>>),
    Connected { carrier: Carrier, allocation: Box<Allocation>, allocated: bool },
}

/// The way to the server.
struct Carrier {
    server: SocketAddr,
    /// Without one, messages go through the port's own UDP socket.
    tunnel: Option<Tunnel>,
}

impl Relay {
    pub(super) fn new(server: TurnServer, now: Instant) -> Self {
        Self { server, state: State::Resting { until: now }, fault: None }
    }

    pub(super) fn address(&self) -> Option<SocketAddr> {
        self.allocation()?.relayed()
    }

    pub(super) fn reflexive(&self) -> Option<SocketAddr> {
        self.allocation()?.reflexive()
    }

    pub(super) fn fault(&self) -> Option<RelayFault> {
        self.fault
    }

    fn allocation(&self) -> Option<&Allocation> {
        match &self.state {
            State::Connected { allocation, .. } => Some(allocation),
            _ => None,
        }
    }

    pub(super) fn recheck(&mut self, now: Instant) {
        if let State::Connected { allocation, .. } = &mut self.state {
            allocation.recheck(now);
        }
    }

    pub(super) fn advance(&mut self, socket: &Socket, now: Instant) {
        let Err(fault) = self.step(socket, now) else { return };
        let was_allocated = matches!(self.state, State::Connected { allocated: true, .. });
        tracing::info!(server = ?self.server, %fault, was_allocated, "no TURN allocation");
        // One that worked was most likely lost with the NAT's mapping, and a new one will work too.
        self.fault = (!was_allocated).then_some(fault);
        let rest = match self.fault {
            None => Duration::ZERO,
            Some(RelayFault::Unreachable) => RETRY,
            Some(_) => RETRY_AFTER_REFUSAL,
        };
        self.state = State::Resting { until: now + rest };
    }

    fn step(&mut self, socket: &Socket, now: Instant) -> Result<(), RelayFault> {
        match &mut self.state {
            State::Resting { until } if now < *until => {}
            State::Resting { .. } => {
                let (server, (done, connecting)) = (self.server.clone(), mpsc::channel());
                let connect = move || done.send(Carrier::connect(&server));
                // A thread that cannot start drops `done`, which the next step sees.
                _ = thread::Builder::new().name("turn".into()).spawn(connect);
                self.state = State::Connecting(connecting);
            }
            State::Connecting(connecting) => match connecting.try_recv() {
                Err(TryRecvError::Empty) => {}
                done => {
                    let carrier = done.unwrap_or(Err(RelayFault::Unreachable))?;
                    let allocation = Box::new(Allocation::new(&self.server, carrier.server, now));
                    self.state = State::Connected { carrier, allocation, allocated: false };
                    return self.step(socket, now);
                }
            },
            State::Connected { carrier, allocation, allocated } => {
                allocation.advance(now)?;
                *allocated |= allocation.relayed().is_some();
                self.fault.take_if(|_| *allocated);
                carrier.carry(socket, allocation);
                if carrier.tunnel.as_ref().is_some_and(Tunnel::is_closed) {
                    return Err(RelayFault::Unreachable);
                }
            }
        }
        Ok(())
    }

    /// Tells whether the datagram was the server's.
    pub(super) fn receive(&mut self, from: SocketAddr, packet: &[u8], now: Instant) -> bool {
        let State::Connected { carrier, allocation, .. } = &mut self.state else { return false };
        let is_ours = carrier.tunnel.is_none() && from == carrier.server;
        if is_ours {
            allocation.receive(packet, now);
        }
        is_ours
    }

    pub(super) fn take_received(&mut self, now: Instant) -> Vec<(SocketAddr, Vec<u8>)> {
        let State::Connected { carrier, allocation, .. } = &mut self.state else {
            return Vec::new();
        };
        for message in carrier.tunnel.iter_mut().flat_map(Tunnel::read) {
            allocation.receive(&message, now);
        }
        std::mem::take(&mut allocation.from_peers)
    }

    pub(super) fn send(&mut self, socket: &Socket, to: SocketAddr, packet: &[u8], now: Instant) {
        if let State::Connected { carrier, allocation, .. } = &mut self.state {
            allocation.send(to, packet, now);
            carrier.carry(socket, allocation);
        }
    }

    pub(super) fn release(mut self, socket: &Socket, now: Instant) {
        if let State::Connected { carrier, allocation, .. } = &mut self.state {
            allocation.release(now);
            carrier.carry(socket, allocation);
        }
    }
}

impl Carrier {
    /// Blocks on DNS, TCP and TLS.
    fn connect(server: &TurnServer) -> Result<Self, RelayFault> {
        let mut result = Err(RelayFault::Unreachable);
        for address in resolve(&server.host) {
            result = result.or_else(|_| {
                let tunnel =
                    (server.protocol != Protocol::Udp).then(|| Tunnel::open(server, address));
                Ok(Self { server: address, tunnel: tunnel.transpose()? })
            });
        }
        result
    }

    fn carry(&mut self, socket: &Socket, allocation: &mut Allocation) {
        let messages = allocation.to_server.drain(..);
        match &mut self.tunnel {
            Some(tunnel) => tunnel.write(messages),
            None => messages.for_each(|message| socket.send(self.server, &message)),
        }
    }
}
