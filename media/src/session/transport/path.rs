//! Whom a flow of packets goes to and comes from, where ICE does not say.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

/// How long packets from a peer that was negotiated away may still be under way.
const STRAGGLERS: Duration = Duration::from_secs(1);
/// A source that has sent nothing for this long may have moved. Opus pauses for 400 ms at most.
const SILENT_AFTER: Duration = Duration::from_millis(500);
/// The most packets that a stream may skip and still be the same (RFC 3550 A.1).
const MAX_DROPOUT: u16 = 3000;

/// One way to a peer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Route {
    pub(crate) address: SocketAddr,
    /// Through our TURN server.
    pub(crate) relayed: bool,
}

impl From<SocketAddr> for Route {
    fn from(address: SocketAddr) -> Self {
        Self { address, relayed: false }
    }
}

/// Where a packet stands in its stream. SRTP leaves this in clear.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::session) struct Position {
    ssrc: u32,
    /// RTCP has none.
    sequence: Option<u16>,
}

impl Position {
    pub(in crate::session) fn of_rtp(packet: &[u8]) -> Option<Self> {
        let sequence = u16::from_be_bytes(*packet.get(2..)?.first_chunk()?);
        let ssrc = u32::from_be_bytes(*packet.get(8..)?.first_chunk()?);
        Some(Self { ssrc, sequence: Some(sequence) })
    }

    pub(in crate::session) fn of_rtcp(packet: &[u8]) -> Option<Self> {
        Some(Self { ssrc: u32::from_be_bytes(*packet.get(4..)?.first_chunk()?), sequence: None })
    }

    fn follows(self, earlier: Self) -> bool {
        let skipped = self.sequence.zip(earlier.sequence).map(|(a, b)| a.wrapping_sub(b));
        self.ssrc == earlier.ssrc && skipped.is_none_or(|it| (1..=MAX_DROPOUT).contains(&it))
    }
}

/// Symmetric RTP (RFC 4961): a peer behind a NAT is answered where its packets come from.
///
/// Each negotiation latches to the first valid packet. After that the negotiated address can take over at any time,
/// and another only by carrying on a stream that has fallen silent, as when a NAT has given the peer a new port.
#[derive(Default)]
pub(super) struct Path {
    negotiated: Option<Route>,
    source: Option<Route>,
    latched: bool,
    /// The source's last packet.
    last: Option<(Position, Instant)>,
    /// The source before the peer moved, which must not win the new latch.
    former: Option<(Route, Instant)>,
}

impl Path {
    /// `remote` is `None` while its name is not resolved.
    pub(super) fn negotiated(&mut self, remote: Option<Route>, now: Instant) {
        if std::mem::replace(&mut self.negotiated, remote) != remote {
            self.former = self.source.take().map(|source| (source, now + STRAGGLERS));
        }
        self.latched = false;
    }

    /// Whether `from` is the negotiated address or the source.
    pub(super) fn knows(&self, from: Route) -> bool {
        self.source == Some(from) || self.negotiated.is_some_and(|it| it.address == from.address)
    }

    pub(super) fn is_latched(&self) -> bool {
        self.latched
    }

    pub(super) fn is_carried_on_by(&self, packet: Position, now: Instant) -> bool {
        self.last.is_some_and(|(last, at)| now - at >= SILENT_AFTER && packet.follows(last))
    }

    /// Notes a valid packet from an address that was admitted.
    pub(super) fn heard(&mut self, from: Route, packet: Position, now: Instant) {
        if self.former.is_some_and(|(former, until)| former == from && now < until) {
            return;
        }
        if self.source != Some(from) {
            tracing::debug!(?from, "media comes from a new address");
        }
        (self.source, self.latched, self.last) = (Some(from), true, Some((packet, now)));
    }

    /// Notes a packet that proves nothing, but is the best guess so far.
    pub(super) fn hint(&mut self, from: Route) {
        if !self.latched {
            self.source = Some(from);
        }
    }

    /// Goes back to the negotiated address.
    pub(super) fn unlatch(&mut self) {
        (self.source, self.latched) = (None, false);
    }

    pub(super) fn source(&self) -> Option<Route> {
        self.source
    }

    pub(super) fn destination(&self) -> Option<Route> {
        let deaf =
            |remote: Route| remote.address.ip().is_unspecified() || remote.address.port() == 0;
        self.source.or(self.negotiated).filter(|_| !self.negotiated.is_some_and(deaf))
    }
}
