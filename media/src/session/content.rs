//! What an RTP packet on the audio port holds.

use rtp_types::RtpPacket;

use super::jitter_buffer::Arrival;
use super::red::{self, Block};
use crate::{MediaConfig, codec};

/// RFC 3389. Some peers send it unasked.
const COMFORT_NOISE: u8 = 13;
const FIRST_DYNAMIC_TYPE: u8 = 96;
/// Of the copies in a packet, no more than the last so many are read.
const MAX_COPIES: usize = 8;

pub(super) enum Content<'a> {
    Audio(Arrival),
    /// The payload of an RFC 4733 event.
    Dtmf(&'a [u8]),
    ComfortNoise,
    KeepAlive,
}

impl<'a> Content<'a> {
    /// `None` if it is malformed, or was not negotiated.
    pub(super) fn of(packet: &'a RtpPacket<'_>, config: &MediaConfig) -> Option<Self> {
        let whole = Block { payload_type: packet.payload_type(), age: 0, bytes: packet.payload() };
        let (earlier, Block { payload_type, bytes, .. }) =
            if config.is_redundancy(whole.payload_type) {
                red::parse(whole.bytes)?
            } else {
                (Vec::new(), whole)
            };
        let Some(codec) = config.codec_of(payload_type) else {
            return match payload_type {
                _ if config.is_telephone_event(payload_type) => Some(Self::Dtmf(bytes)),
                COMFORT_NOISE => Some(Self::ComfortNoise),
                FIRST_DYNAMIC_TYPE.. if bytes.is_empty() => Some(Self::KeepAlive),
                _ => None,
            };
        };
        let read = |bytes| codec::read(codec, config.octet_aligned.contains(&payload_type), bytes);
        // A copy in another codec would need a decoder of its own, with no past to build on.
        let copies =
            earlier.iter().rev().take(MAX_COPIES).filter(|it| it.payload_type == payload_type);
        Some(Self::Audio(Arrival {
            ssrc: packet.ssrc(),
            timestamp: packet.timestamp(),
            codec,
            payload: read(bytes)?,
            copies: copies.filter_map(|it| Some((it.age, read(it.bytes)?))).collect(),
        }))
    }
}
