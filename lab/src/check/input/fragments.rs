//! IP reassembly. A fragment may be seen more than once, as on `tcpdump -i any`.

use std::collections::{BTreeMap, HashMap};
use std::net::IpAddr;

use etherparse::{IpNumber, IpSlice, Ipv6ExtensionSlice};

use super::sink::{Sink, holds_sip};
use crate::check::unread::Obstacle;

/// An incomplete datagram is given up once this many fragments of others have passed.
const MAX_FRAGMENTS: u64 = 256;

#[derive(Default)]
struct Datagram {
    /// The fragments' payloads, by offset.
    pieces: BTreeMap<usize, Vec<u8>>,
    length: Option<usize>,
    /// The datagram has been reassembled, so any further fragment is a duplicate.
    was_whole: bool,
    first_packet: u64,
    /// The total number of fragments seen when this datagram's latest one arrived.
    heard: u64,
}

#[derive(Default)]
pub(super) struct Fragments {
    datagrams: HashMap<(IpAddr, IpAddr, IpNumber, u32), Datagram>,
    count: u64,
}

impl Fragments {
    /// The whole payload, if this fragment completes it.
    pub(super) fn add(
        &mut self,
        number: u64,
        ip: &IpSlice<'_>,
        sink: &mut dyn Sink,
    ) -> Option<Vec<u8>> {
        self.count = self.count.saturating_add(1);
        if self.count.is_multiple_of(MAX_FRAGMENTS) {
            self.give_up(self.count.saturating_sub(MAX_FRAGMENTS), sink);
        }
        let ((id, offset, has_more), payload) = (place(ip)?, ip.payload());
        let key = (ip.source_addr(), ip.destination_addr(), payload.ip_number, id);
        let datagram = self.datagrams.entry(key).or_default();
        if datagram.pieces.is_empty() {
            datagram.first_packet = number;
        }
        datagram.heard = self.count;
        datagram.pieces.insert(offset, payload.payload.to_vec());
        datagram.length =
            datagram.length.or((!has_more).then_some(offset.saturating_add(payload.payload.len())));
        let whole = datagram.join()?;
        *datagram = Datagram { was_whole: true, heard: self.count, ..Datagram::default() };
        Some(whole)
    }

    pub(super) fn finish(mut self, sink: &mut dyn Sink) {
        self.give_up(u64::MAX, sink);
    }

    fn give_up(&mut self, heard_before: u64, sink: &mut dyn Sink) {
        let old = self.datagrams.extract_if(|_, datagram| datagram.heard < heard_before);
        for (key, lost) in old.filter(|each| !each.1.was_whole) {
            let is_sip = key.2 == IpNumber::ENCAPSULATING_SECURITY_PAYLOAD
                || lost.pieces.values().any(|piece| holds_sip(piece));
            sink.unread(
                if is_sip { Obstacle::SipFragment } else { Obstacle::Fragment },
                lost.first_packet,
            );
        }
    }
}

impl Datagram {
    fn join(&self) -> Option<Vec<u8>> {
        let (length, mut whole) = (self.length?, Vec::new());
        for (offset, piece) in &self.pieces {
            let overlap = whole.len().checked_sub(*offset)?;
            whole.extend(piece.get(overlap..).unwrap_or_default());
        }
        whole.truncate(length);
        Some(whole).filter(|whole| whole.len() == length)
    }
}

/// A fragment's datagram, its offset there, and whether more follow.
fn place(ip: &IpSlice<'_>) -> Option<(u32, usize, bool)> {
    match ip {
        IpSlice::Ipv4(ip) => {
            let header = ip.header();
            let offset = header.fragments_offset().byte_offset();
            Some((header.identification().into(), offset.into(), header.more_fragments()))
        }
        IpSlice::Ipv6(ip) => ip.extensions().clone().into_iter().find_map(|each| match each {
            Ipv6ExtensionSlice::Fragment(it) => Some((
                it.identification(),
                it.fragment_offset().byte_offset().into(),
                it.more_fragments(),
            )),
            _ => None,
        }),
    }
}
