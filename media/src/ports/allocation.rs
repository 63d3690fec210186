//! One allocation on a TURN server (RFC 8656), as a state machine that takes and gives whole STUN messages.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::{Duration, Instant};

use stun_types::TransportType;
use stun_types::message::Message;
use turn_client_proto::api::{Transmit, TurnClientApi, TurnConfig, TurnPollRet, TurnRecvRet};
use turn_client_proto::client::TurnClient;
use turn_client_proto::tcp::TurnClientTcp;
use turn_client_proto::types::TurnCredentials;
use turn_client_proto::udp::TurnClientUdp;

use super::servers::{Protocol, TurnServer};
use crate::RelayFault;
use crate::stun::Binding;

/// The client wants a name for our end of the way to the server, and only compares it with itself.
const OUR_END: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::UNSPECIFIED), 0);
/// A request is repeated for about half a minute, so that a refresh outlasts a short outage.
const FIRST_RETRY: Duration = Duration::from_millis(250);
const LONGEST_RETRY: Duration = Duration::from_secs(2);
const RETRIES: u32 = 16;
/// A server that has not allocated by now is given up, and tried afresh.
const ALLOCATION_TIME: Duration = Duration::from_secs(5);
/// A connection on which a question goes unanswered for this long belongs to a network that we have left.
const DEAD_AFTER: Duration = Duration::from_secs(5);
const PERMISSION_RETRY: Duration = Duration::from_secs(10);
const MAX_PERMISSIONS: usize = 64;

pub(super) struct Allocation {
    client: TurnClient,
    /// Shows when a NAT has given us another port, for which the server has no allocation.
    binding: Binding,
    epoch: Instant,
    /// When a permission for each peer was last asked for.
    asked: HashMap<IpAddr, Instant>,
    heard: bool,
    fault: Option<RelayFault>,
    pub(super) to_server: Vec<Vec<u8>>,
    pub(super) from_peers: Vec<(SocketAddr, Vec<u8>)>,
}

impl Allocation {
    pub(super) fn new(server: &TurnServer, address: SocketAddr, now: Instant) -> Self {
        let mut config = TurnConfig::new(TurnCredentials::new(&server.user, &server.password));
        config.set_request_retransmits(FIRST_RETRY, LONGEST_RETRY, RETRIES, LONGEST_RETRY);
        let client = match server.protocol {
            Protocol::Udp => TurnClientUdp::allocate(OUR_END, address, config).into(),
            Protocol::Tcp | Protocol::Tls => {
                TurnClientTcp::allocate(OUR_END, address, config).into()
            }
        };
        Self {
            client,
            binding: Binding::new(now),
            epoch: now,
            asked: HashMap::new(),
            heard: false,
            fault: None,
            to_server: Vec::new(),
            from_peers: Vec::new(),
        }
    }

    pub(super) fn relayed(&self) -> Option<SocketAddr> {
        self.client.relayed_addresses().next().map(|(_, address)| address)
    }

    /// How the server sees our UDP port.
    pub(super) fn reflexive(&self) -> Option<SocketAddr> {
        self.binding.mapped().filter(|_| self.is_over_udp())
    }

    pub(super) fn recheck(&mut self, now: Instant) {
        self.binding.ask_again(now);
    }

    /// Runs the timers. After an error the allocation is of no more use.
    pub(super) fn advance(&mut self, now: Instant) -> Result<(), RelayFault> {
        self.to_server.extend(self.binding.poll_request(now).map(<[u8]>::to_vec));
        let closed = matches!(self.client.poll(self.time(now)), TurnPollRet::Closed);
        self.collect_requests(now);
        while let Some(event) = self.client.poll_event() {
            tracing::debug!(?event, "TURN");
        }
        if closed || self.relayed().is_none() && now - self.epoch >= ALLOCATION_TIME {
            let refused = self.heard && self.asked.is_empty();
            return Err(if refused { RelayFault::Refused } else { RelayFault::Unreachable });
        }
        if !self.is_over_udp() && self.binding.silence(now) >= DEAD_AFTER {
            return Err(RelayFault::Unreachable);
        }
        self.fault.map_or(Ok(()), Err)
    }

    pub(super) fn receive(&mut self, message: &[u8], now: Instant) {
        let before = self.binding.mapped();
        if self.binding.receive(message, now) {
            if before.is_some() && before != self.binding.mapped() {
                self.fault = Some(RelayFault::Unreachable);
            }
            return;
        }
        // We bind no channels, so nothing else can be meant for us.
        if Message::from_bytes(message).is_err() {
            return;
        }
        self.heard = true;
        let (transport, server) = (self.client.transport(), self.client.remote_addr());
        let message = Transmit::new(message, transport, server, OUR_END);
        if let TurnRecvRet::PeerData(data) = self.client.recv(message, self.time(now)) {
            self.from_peers.push((data.peer, data.data().to_vec()));
        }
    }

    /// The first packets to a new peer are lost, while the server is asked to let it through.
    pub(super) fn send(&mut self, to: SocketAddr, packet: &[u8], now: Instant) {
        // A public server has no route to a private network, and coturn ends an allocation for that.
        if is_private(to) && !self.relayed().is_some_and(is_private) {
            return;
        }
        let (udp, time) = (TransportType::Udp, self.time(now));
        if self.client.have_permission(udp, to.ip()) {
            let indication = self.client.send_to(udp, to, packet, time).ok().flatten();
            self.to_server.extend(indication.map(|indication| indication.build().data));
            return;
        }
        self.asked.retain(|_, asked| now - *asked < PERMISSION_RETRY);
        if self.asked.len() < MAX_PERMISSIONS
            && !self.asked.contains_key(&to.ip())
            && self.client.create_permission(udp, to.ip(), time).is_ok()
        {
            self.asked.insert(to.ip(), now);
        }
    }

    /// Frees the server's port, with one request whose answer is not awaited.
    pub(super) fn release(&mut self, now: Instant) {
        if self.client.delete(self.time(now)).is_ok() {
            // The client paces its requests, and this one cannot wait its turn.
            self.collect_requests(now + FIRST_RETRY);
        }
    }

    fn collect_requests(&mut self, now: Instant) {
        while let Some(request) = self.client.poll_transmit(self.time(now)) {
            self.to_server.push(request.data.to_vec());
        }
    }

    fn is_over_udp(&self) -> bool {
        self.client.transport() == TransportType::Udp
    }

    fn time(&self, now: Instant) -> turn_client_proto::stun::Instant {
        let elapsed = now.saturating_duration_since(self.epoch).as_nanos();
        turn_client_proto::stun::Instant::from_nanos(elapsed.try_into().unwrap_or(i64::MAX))
    }
}

fn is_private(address: SocketAddr) -> bool {
    matches!(address.ip(), IpAddr::V4(ip) if ip.is_private() || ip.is_link_local() || ip.is_loopback())
}

/// Hands `messages` to an allocation, each as the answer to its last request.
pub(crate) fn fuzz<'a>(server: &TurnServer, messages: impl Iterator<Item = &'a [u8]>) {
    const TRANSACTION_ID: std::ops::Range<usize> = 4..20;
    let (mut now, address) = (Instant::now(), SocketAddr::from(([192, 0, 2, 1], 3478)));
    let mut allocation = Allocation::new(server, address, now);
    for message in messages {
        now += FIRST_RETRY;
        _ = allocation.advance(now);
        let mut message = message.to_vec();
        let request = allocation.to_server.last().and_then(|request| request.get(TRANSACTION_ID));
        if let Some((id, request)) = message.get_mut(TRANSACTION_ID).zip(request) {
            id.copy_from_slice(request);
        }
        allocation.receive(&message, now);
    }
}
