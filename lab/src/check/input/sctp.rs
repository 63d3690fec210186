//! SIP in SCTP's DATA chunks (RFC 4168).

use std::collections::HashMap;
use std::net::SocketAddr;

use sip_core::message::MAX_MESSAGE_BYTES;

use super::sink::{Sink, starts_message};
use crate::check::message::{Seen, Wire};
use crate::check::unread::Obstacle;

const DATA: u8 = 0;
const BEGINS: u8 = 2;
const ENDS: u8 = 1;
const MAX_PARTIAL_MESSAGES: usize = 256;

struct Partial {
    first_packet: u64,
    next_tsn: u32,
    bytes: Vec<u8>,
}

#[derive(Default)]
pub(super) struct Associations(HashMap<(SocketAddr, SocketAddr), Partial>);

impl Associations {
    pub(super) fn feed(&mut self, number: u64, wire: Wire, mut chunks: &[u8], sink: &mut dyn Sink) {
        while let [kind, flags, high, low, ..] = *chunks
            && let length @ 4.. = usize::from(u16::from_be_bytes([high, low]))
            && let Some(chunk) = chunks.get(..length)
        {
            if let (DATA, Some(&[a, b, c, d]), Some(data)) =
                (kind, chunk.get(4..8), chunk.get(16..))
            {
                self.take(number, wire, (flags, u32::from_be_bytes([a, b, c, d])), data, sink);
            }
            chunks = chunks.get(length.next_multiple_of(4)..).unwrap_or_default();
        }
    }

    fn take(
        &mut self,
        number: u64,
        wire: Wire,
        (flags, tsn): (u8, u32),
        data: &[u8],
        sink: &mut dyn Sink,
    ) {
        let key = (wire.from, wire.to);
        if flags & BEGINS != 0 && starts_message(data) {
            if self.0.len() == MAX_PARTIAL_MESSAGES {
                self.finish(sink);
            }
            let start = Partial { first_packet: number, next_tsn: tsn, bytes: Vec::new() };
            if let Some(lost) = self
                .0
                .insert(key, start)
                .filter(|old| old.next_tsn != tsn.wrapping_add(1) || flags & ENDS != 0)
            {
                sink.unread(Obstacle::SipSegment, lost.first_packet);
            }
        }
        let follows = |partial: &&mut Partial| {
            partial.next_tsn == tsn && partial.bytes.len() <= MAX_MESSAGE_BYTES
        };
        let Some(partial) = self.0.get_mut(&key).filter(follows) else { return };
        partial.bytes.extend(data);
        partial.next_tsn = tsn.wrapping_add(1);
        if flags & ENDS != 0 {
            sink.message(&Seen { number, wire: Some(wire), bytes: &partial.bytes });
            self.0.remove(&key);
        }
    }

    pub(super) fn finish(&mut self, sink: &mut dyn Sink) {
        self.0.drain().for_each(|(_, lost)| sink.unread(Obstacle::SipSegment, lost.first_packet));
    }
}
