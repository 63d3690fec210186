//! How the packets that we send are numbered.

use rtp_types::RtpPacketBuilder;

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
        self.sequence = self.sequence.wrapping_add(1);
        packet.write_vec().ok()
    }
}
