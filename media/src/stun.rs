//! STUN Binding without credentials (RFC 8489): asking how a port is seen, and telling a peer.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use stun_types::attribute::XorMappedAddress;
use stun_types::message::{BINDING, Message, MessageClass, MessageWriteVec, TransactionId};
use stun_types::prelude::*;

const FIRST_RETRY: Duration = Duration::from_millis(100);
/// Keeps the NAT's mapping while a call rings, and shows when it has changed (RFC 8445 11).
const INTERVAL: Duration = Duration::from_secs(15);

/// Asks one server, again and again, how it sees one port.
pub(crate) struct Binding {
    id: TransactionId,
    request: Vec<u8>,
    due: Instant,
    retry: Duration,
    mapped: Option<SocketAddr>,
    unanswered_since: Option<Instant>,
}

impl Binding {
    pub(crate) fn new(now: Instant) -> Self {
        let request = Message::builder_request(BINDING, MessageWriteVec::new());
        Self {
            id: request.transaction_id(),
            request: request.finish(),
            due: now,
            retry: FIRST_RETRY,
            mapped: None,
            unanswered_since: None,
        }
    }

    pub(crate) fn mapped(&self) -> Option<SocketAddr> {
        self.mapped
    }

    /// For how long a server that used to answer has not.
    pub(crate) fn silence(&self, now: Instant) -> Duration {
        self.mapped.and(self.unanswered_since).map_or(Duration::ZERO, |since| now - since)
    }

    pub(crate) fn ask_again(&mut self, now: Instant) {
        (self.due, self.retry) = (now, FIRST_RETRY);
    }

    pub(crate) fn poll_request(&mut self, now: Instant) -> Option<&[u8]> {
        if now < self.due {
            return None;
        }
        self.unanswered_since.get_or_insert(now);
        self.due = now + self.retry;
        self.retry = INTERVAL.min(self.retry * 2);
        Some(&self.request)
    }

    /// Tells whether `packet` was the answer.
    pub(crate) fn receive(&mut self, packet: &[u8], now: Instant) -> bool {
        let reply = binding(packet, MessageClass::Success);
        let Some(reply) = reply.filter(|reply| reply.transaction_id() == self.id) else {
            return false;
        };
        let mapped = reply.attribute::<XorMappedAddress>().ok().map(|it| it.addr(self.id));
        *self = Self { mapped: mapped.map(canonical), ..Self::new(now + INTERVAL) };
        true
    }
}

/// The response to a Binding request from `source`; `None` for anything else.
pub(crate) fn respond(packet: &[u8], source: SocketAddr) -> Option<Vec<u8>> {
    let request = binding(packet, MessageClass::Request)?;
    let mut response = Message::builder_success(&request, MessageWriteVec::new());
    response.add_attribute(&XorMappedAddress::new(source, request.transaction_id())).ok()?;
    Some(response.finish())
}

fn binding(packet: &[u8], class: MessageClass) -> Option<Message<'_>> {
    Message::from_bytes(packet).ok().filter(|it| it.has_class(class) && it.has_method(BINDING))
}

/// A dual-stack socket shows IPv4 peers as IPv6 addresses.
pub(crate) fn canonical(mut address: SocketAddr) -> SocketAddr {
    address.set_ip(address.ip().to_canonical());
    address
}
