//! ICE for one component (RFC 8445), with consent (RFC 7675).

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use is::stun::{StunMessage, StunPacket};
use is::{Candidate, CandidateKind, IceAgent, IceAgentEvent, Protocol};

use super::Route;
use crate::IceConfig;

/// Ta, the time between checks. A caller is waiting, so it is shorter than the usual 50 ms.
const PACE: Duration = Duration::from_millis(20);
/// A working pair is checked every three seconds, so one that is silent for this long has missed two checks.
const STALE_AFTER: Duration = Duration::from_secs(7);
/// RFC 7675 5.1.
const CONSENT_LIFETIME: Duration = Duration::from_secs(30);
/// The agent wants a port for our host candidate, and only compares it with itself.
const HOST_PORT: u16 = 9;
const MAX_VERIFIED: usize = 64;
/// RFC 8445 5.1.2.
const MAX_PRIORITY: u32 = (1 << 31) - 1;

pub(super) struct Ice {
    agent: IceAgent,
    host: SocketAddr,
    relay: Option<Candidate>,
    /// The nominated pair, and when anything last came by it.
    nominated: Option<(Route, Instant)>,
    /// When the peer last showed, by any way, that it wants our packets.
    consented: Option<Instant>,
    /// Where checks with the right credentials have come from.
    verified: Vec<Route>,
}

impl Ice {
    /// After a restart, media stays on the `former` session's pair until there is a new one.
    pub(super) fn new(config: &IceConfig, former: Option<Self>) -> Self {
        let mut agent = IceAgent::new(config.local.0.clone());
        agent.set_remote_credentials(config.remote.0.clone());
        agent.set_controlling(config.controlling);
        agent.set_timing_advance(PACE);
        // There is one candidate of each type, so each has the highest (RFC 8445 5.1.2.1).
        agent.set_local_preference(|_: &Candidate, _| u32::from(u16::MAX));
        let host = SocketAddr::new(config.host, HOST_PORT);
        if let Ok(candidate) = Candidate::host(host, Protocol::Udp) {
            agent.add_local_candidate(candidate);
        }
        let (nominated, verified) =
            former.map(|it| (it.nominated, it.verified)).unwrap_or_default();
        Self { agent, host, relay: None, nominated, consented: None, verified }
    }

    pub(super) fn is_for(&self, config: &IceConfig) -> bool {
        *self.agent.local_credentials() == config.local.0
            && self.agent.remote_credentials() == Some(&config.remote.0)
    }

    pub(super) fn add_remote_candidates(&mut self, candidates: &[(u32, SocketAddr)]) {
        for &(priority, address) in candidates {
            if self.agent.remote_candidates().any(|known| known.addr() == address) {
                continue;
            }
            // The agent knows one component, and makes nothing of a remote candidate's type or foundation.
            let (priority, kind) = (priority.clamp(1, MAX_PRIORITY), CandidateKind::Host);
            let (foundation, udp) = (priority.to_string(), Protocol::Udp);
            self.agent.add_remote_candidate(Candidate::from_parts(
                foundation, 1, udp, priority, address, kind, None, None, None,
            ));
        }
    }

    /// A relay that came too late for the offer still serves: the peer learns it from our checks.
    pub(super) fn set_relay(&mut self, address: Option<SocketAddr>) {
        if self.relay.as_ref().map(Candidate::addr) == address {
            return;
        }
        if let Some(lost) = self.relay.take() {
            self.agent.invalidate_candidate(&lost);
            self.nominated.take_if(|(route, _)| route.relayed);
        }
        self.relay = address.and_then(|it| Candidate::relayed(it, self.host, Protocol::Udp).ok());
        if let Some(relay) = self.relay.clone() {
            self.agent.add_local_candidate(relay);
        }
    }

    /// The nominated pair, while it shows signs of life.
    pub(super) fn selected(&self, now: Instant) -> Option<Route> {
        self.nominated.filter(|(_, heard)| now - *heard < STALE_AFTER).map(|(route, _)| route)
    }

    pub(super) fn has_lost_consent(&self, now: Instant) -> bool {
        self.consented.is_some_and(|at| now - at >= CONSENT_LIFETIME)
    }

    pub(super) fn has_verified(&self, from: Route) -> bool {
        self.verified.contains(&from)
    }

    /// Notes a valid packet. Media counts as consent too: some exchanges stop answering checks once they are done.
    pub(super) fn heard(&mut self, from: Route, now: Instant) {
        self.consented = self.consented.map(|_| now);
        if let Some((_, heard)) = self.nominated.as_mut().filter(|(route, _)| *route == from) {
            *heard = now;
        }
    }

    /// `None` for a packet that is not a check of this session, or the answer to one.
    pub(super) fn receive(&mut self, from: Route, packet: &[u8], now: Instant) -> Option<()> {
        let message = StunMessage::parse(packet).ok()?;
        let is_answer = message.is_successful_binding_response();
        let destination = if from.relayed { self.relay.as_ref()?.addr() } else { self.host };
        let packet =
            StunPacket { proto: Protocol::Udp, source: from.address, destination, message };
        self.agent.handle_packet(now, packet).then_some(())?;
        if !self.has_verified(from) {
            self.verified.truncate(MAX_VERIFIED - 1);
            self.verified.insert(0, from);
        }
        if is_answer {
            self.consented = Some(now);
            self.heard(from, now);
        }
        Some(())
    }

    /// Runs the timers, and gives the checks and answers to send.
    pub(super) fn advance(&mut self, now: Instant) -> Vec<(Route, Vec<u8>)> {
        if self.agent.poll_timeout().is_none_or(|due| due <= now) {
            self.agent.handle_timeout(now);
        }
        while let Some(event) = self.agent.poll_event() {
            match event {
                IceAgentEvent::NominatedSend { source, destination, .. } => {
                    let route = self.route(source, destination);
                    tracing::info!(?route, "ICE has chosen a pair");
                    self.nominated = Some((route, now));
                }
                IceAgentEvent::IceConnectionStateChange(state) if state.is_disconnected() => {
                    tracing::info!("ICE has no working pair");
                    // What worked once may work again when an outage is over.
                    if self.consented.is_some() {
                        self.agent.recreate_candidate_pairs();
                    }
                }
                _ => {}
            }
        }
        let mut packets = Vec::new();
        while let Some(it) = self.agent.poll_transmit() {
            packets.push((self.route(it.source, it.destination), it.contents.to_vec()));
        }
        packets
    }

    fn route(&self, source: SocketAddr, address: SocketAddr) -> Route {
        Route { address, relayed: source != self.host }
    }
}
