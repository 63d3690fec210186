//! From link-layer frames to UDP datagrams and TCP segments.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use etherparse::defrag::IpDefragPool;
use etherparse::{EtherType, IpNumber, NetSlice, SlicedPacket, TcpSlice, UdpHeader, UdpSlice};
use pcap_file::DataLink;

use super::streams::Streams;
use super::{Seen, Sink, starts_message};
use crate::check::message::Wire;

/// An incomplete datagram is given up once this many fragments of others have passed.
const MAX_FRAGMENTS: u64 = 256;

#[derive(Default)]
pub(super) struct Packets {
    pub count: u64,
    /// Each is stamped with `fragment_count`.
    fragments: IpDefragPool<u64, ()>,
    fragment_count: u64,
    /// SIP datagrams whose first fragment was seen, and those of them that became whole.
    split: u64,
    joined: u64,
    streams: Streams,
    unknown_link: Option<DataLink>,
    shortened: u64,
}

impl Packets {
    pub(super) fn feed(
        &mut self,
        link: DataLink,
        time: Duration,
        frame: &[u8],
        length: u32,
        sink: Sink<'_>,
    ) {
        self.count += 1;
        self.shortened += u64::from(frame.len() < length as usize);
        let Some(packet) = self.slice(link, frame) else { return };
        let (from, to, payload): (IpAddr, IpAddr, _) = match &packet.net {
            Some(NetSlice::Ipv4(ip)) => (
                ip.header().source_addr().into(),
                ip.header().destination_addr().into(),
                ip.payload(),
            ),
            Some(NetSlice::Ipv6(ip)) => (
                ip.header().source_addr().into(),
                ip.header().destination_addr().into(),
                ip.payload(),
            ),
            _ => return,
        };
        if !payload.fragmented {
            return self.transport(time, (from, to), payload.ip_number, payload.payload, sink);
        }
        self.fragment_count += 1;
        let latest = self.fragment_count;
        self.split += u64::from(starts_datagram(payload.ip_number, payload.payload));
        if let Ok(Some(whole)) = self.fragments.process_sliced_packet(&packet, latest, ()) {
            self.joined += u64::from(starts_datagram(whole.ip_number, &whole.payload));
            self.transport(time, (from, to), whole.ip_number, &whole.payload, sink);
            self.fragments.return_buf(whole);
        }
        if latest.is_multiple_of(MAX_FRAGMENTS) {
            self.fragments.retain(|heard| heard + MAX_FRAGMENTS > latest);
        }
    }

    /// Gives up on what is incomplete, and says what could not be read.
    pub(super) fn finish(self, sink: Sink<'_>) -> Vec<String> {
        let lost = self.streams.finish(self.count, sink);
        let problems = [
            self.unknown_link.map(|link| format!("packets of link type {link:?} cannot be read")),
            (self.shortened > 0).then(|| {
                format!(
                    "packets that were not captured whole: {}; capture with -s 0",
                    self.shortened
                )
            }),
            (lost > 0).then(|| {
                format!(
                    "SIP messages over TCP that lack a segment or state a wrong Content-Length \
                     are not judged: {lost}"
                )
            }),
            (self.split > self.joined).then(|| {
                format!(
                    "SIP messages that lack an IP fragment are not judged: {}; a capture filter \
                     on the port drops fragments, so filter on the host",
                    self.split - self.joined
                )
            }),
        ];
        problems.into_iter().flatten().collect()
    }

    fn slice<'a>(&mut self, link: DataLink, frame: &'a [u8]) -> Option<SlicedPacket<'a>> {
        let cooked = |type_at: usize, length: usize| {
            let ether_type = EtherType(u16::from_be_bytes(*frame.get(type_at..)?.first_chunk()?));
            SlicedPacket::from_ether_type(ether_type, frame.get(length..)?).ok()
        };
        match link {
            DataLink::ETHERNET => SlicedPacket::from_ethernet(frame).ok(),
            DataLink::RAW | DataLink::IPV4 | DataLink::IPV6 => SlicedPacket::from_ip(frame).ok(),
            DataLink::NULL | DataLink::LOOP => SlicedPacket::from_ip(frame.get(4..)?).ok(),
            DataLink::LINUX_SLL => cooked(14, 16),
            DataLink::LINUX_SLL2 => cooked(0, 20),
            _ => {
                self.unknown_link = Some(link);
                None
            }
        }
    }

    fn transport(
        &mut self,
        time: Duration,
        hosts: (IpAddr, IpAddr),
        protocol: IpNumber,
        payload: &[u8],
        sink: Sink<'_>,
    ) {
        let wire = |from, to| Wire {
            time,
            from: SocketAddr::new(hosts.0, from),
            to: SocketAddr::new(hosts.1, to),
        };
        if protocol == IpNumber::UDP
            && let Ok(udp) = UdpSlice::from_slice(payload)
            && starts_message(udp.payload())
        {
            let wire = Some(wire(udp.source_port(), udp.destination_port()));
            sink(Seen { number: self.count, wire, bytes: udp.payload() });
        } else if protocol == IpNumber::TCP
            && let Ok(tcp) = TcpSlice::from_slice(payload)
        {
            self.streams.feed(
                self.count,
                wire(tcp.source_port(), tcp.destination_port()),
                &tcp,
                sink,
            );
        }
    }
}

/// Whether an IP payload is the start of SIP over UDP.
fn starts_datagram(protocol: IpNumber, payload: &[u8]) -> bool {
    protocol == IpNumber::UDP && payload.get(UdpHeader::LEN..).is_some_and(starts_message)
}
