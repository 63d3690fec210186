//! Whom a flow of packets goes to and comes from, and how its packets are numbered.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use rtp_types::RtpPacketBuilder;

/// How long packets from a peer that was negotiated away may still be under way.
const STRAGGLERS: Duration = Duration::from_secs(1);

/// Symmetric RTP (RFC 4961): a peer behind a NAT is answered where its packets come from.
///
/// Each negotiation latches once, to the first valid packet. After that only the negotiated address can take over.
#[derive(Default)]
pub(super) struct Path {
    negotiated: Option<SocketAddr>,
    source: Option<SocketAddr>,
    latched: bool,
    /// The source before the peer moved, which must not win the new latch.
    former: Option<(SocketAddr, Instant)>,
}

impl Path {
    pub(super) fn negotiated(&mut self, mut remote: SocketAddr, now: Instant) {
        remote.set_ip(remote.ip().to_canonical());
        if self.negotiated.replace(remote) != Some(remote) {
            self.former = self.source.take().map(|source| (source, now + STRAGGLERS));
        }
        self.latched = false;
    }

    pub(super) fn admits(&self, from: SocketAddr) -> bool {
        !self.latched || [self.source, self.negotiated].contains(&Some(from))
    }

    /// Notes a valid packet from an address that was admitted.
    pub(super) fn heard(&mut self, from: SocketAddr, now: Instant) {
        if !self.former.is_some_and(|(former, until)| former == from && now < until) {
            self.source = Some(from);
            self.latched = true;
        }
    }

    pub(super) fn destination(&self) -> Option<SocketAddr> {
        let negotiated =
            self.negotiated.filter(|remote| !remote.ip().is_unspecified() && remote.port() != 0)?;
        Some(self.source.unwrap_or(negotiated))
    }
}

/// Our identity and packet numbering in one flow.
pub(super) struct Source {
    pub(super) ssrc: u32,
    sequence: u64,
}

impl Source {
    /// Numbering starts in the lower half, so that an SRTP peer cannot miss the first wrap (RFC 3711 3.3.1).
    pub(super) fn new(rng: &mut fastrand::Rng) -> Self {
        Self { ssrc: rng.u32(..), sequence: rng.u64(..0x8000) }
    }

    /// Peers differ on whether a new key resets the rollover counter. For a new source they agree that it is 0.
    pub(super) fn rekeyed(&mut self, rng: &mut fastrand::Rng) {
        if self.sequence > u16::MAX.into() {
            *self = Self::new(rng);
        }
    }

    pub(super) fn packet(
        &mut self,
        payload_type: u8,
        marker: bool,
        timestamp: u32,
        payload: &[u8],
    ) -> Option<Vec<u8>> {
        let packet = RtpPacketBuilder::<&[u8], &[u8]>::new()
            .ssrc(self.ssrc)
            .sequence_number(self.sequence as u16)
            .payload_type(payload_type)
            .marker_bit(marker)
            .timestamp(timestamp)
            .payload(payload);
        self.sequence += 1;
        packet.write_vec().ok()
    }
}
