//! What the STUN and TURN servers know of one port.

use std::net::SocketAddr;
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::Instant;

use super::relay::Relay;
use super::servers::{Host, IceServers, resolve};
use super::socket::Socket;
use crate::RelayFault;
use crate::stun::Binding;

#[derive(Default)]
pub(super) struct Gatherer {
    stun: Option<Stun>,
    relay: Option<Relay>,
}

struct Stun {
    /// Set once the name has been looked up.
    server: Arc<OnceLock<Option<SocketAddr>>>,
    binding: Binding,
}

impl Stun {
    fn server(&self) -> Option<SocketAddr> {
        self.server.get().copied().flatten()
    }
}

impl Gatherer {
    /// One for each port of a call, for as many as are taken.
    pub(super) fn start(servers: &IceServers, now: Instant) -> impl Iterator<Item = Self> {
        let stun = servers.stun.as_deref().and_then(Host::of_stun_server).map(|host| {
            let server = Arc::new(OnceLock::new());
            let found = Arc::clone(&server);
            let lookup = move || found.set(resolve(&host).first().copied());
            if thread::Builder::new().name("stun".into()).spawn(lookup).is_err() {
                _ = server.set(None);
            }
            server
        });
        std::iter::repeat_with(move || Self {
            stun: stun.clone().map(|server| Stun { server, binding: Binding::new(now) }),
            relay: servers.turn.clone().map(|server| Relay::new(server, now)),
        })
    }

    pub(super) fn reflexive(&self) -> Option<SocketAddr> {
        let by_stun = self.stun.as_ref().and_then(|stun| stun.binding.mapped());
        by_stun.or_else(|| self.relay.as_ref()?.reflexive())
    }

    pub(super) fn relayed(&self) -> Option<SocketAddr> {
        self.relay.as_ref()?.address()
    }

    pub(super) fn relay_fault(&self) -> Option<RelayFault> {
        self.relay.as_ref()?.fault()
    }

    /// Whether there is nothing more to wait for.
    pub(super) fn is_complete(&self) -> bool {
        let asking = self.stun.as_ref().is_some_and(|stun| stun.server.get() != Some(&None));
        (!asking || self.reflexive().is_some())
            && (self.relay.is_none() || self.relayed().is_some() || self.relay_fault().is_some())
    }

    pub(super) fn advance(&mut self, socket: &Socket, now: Instant) {
        if let Some(stun) = &mut self.stun
            && let Some(server) = stun.server()
            && let Some(request) = stun.binding.poll_request(now)
        {
            socket.send(server, request);
        }
        self.relay.iter_mut().for_each(|relay| relay.advance(socket, now));
    }

    pub(super) fn recheck(&mut self, now: Instant) {
        self.stun.iter_mut().for_each(|stun| stun.binding.ask_again(now));
        self.relay.iter_mut().for_each(|relay| relay.recheck(now));
    }

    /// Tells whether the datagram was a server's.
    pub(super) fn receive(&mut self, from: SocketAddr, packet: &[u8], now: Instant) -> bool {
        let stun = self.stun.as_mut().filter(|stun| stun.server() == Some(from));
        stun.is_some_and(|stun| stun.binding.receive(packet, now))
            || self.relay.as_mut().is_some_and(|relay| relay.receive(from, packet, now))
    }

    /// What has come through the TURN server, and from whom.
    pub(super) fn take_relayed(&mut self, now: Instant) -> Vec<(SocketAddr, Vec<u8>)> {
        self.relay.as_mut().map(|relay| relay.take_received(now)).unwrap_or_default()
    }

    pub(super) fn relay(&mut self, socket: &Socket, to: SocketAddr, packet: &[u8], now: Instant) {
        self.relay.iter_mut().for_each(|relay| relay.send(socket, to, packet, now));
    }

    pub(super) fn release(&mut self, socket: &Socket, now: Instant) {
        self.relay.take().into_iter().for_each(|relay| relay.release(socket, now));
    }
}
