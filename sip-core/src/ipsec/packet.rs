//! The IP packets inside ESP.

use std::net::{IpAddr, SocketAddr};

use etherparse::defrag::IpDefragPool;
use etherparse::{
    IpHeaders, IpNumber, IpSlice, Ipv4Header, Ipv6Header, PacketBuilder, SlicedPacket,
};

const HOP_LIMIT: u8 = 64;
/// Fragments that make no whole packet are forgotten after this many.
const MAX_FRAGMENTS: usize = 128;

/// A UDP datagram or a TCP segment, with its header.
pub(super) struct Segment {
    pub protocol: IpNumber,
    pub bytes: Vec<u8>,
}

impl Segment {
    pub(super) fn udp(from: SocketAddr, to: SocketAddr, payload: &[u8]) -> Option<Self> {
        let mut packet = Vec::new();
        let builder = PacketBuilder::ip(headers(from.ip(), to.ip(), IpNumber::UDP, 0)?);
        builder.udp(from.port(), to.port()).write(&mut packet, payload).ok()?;
        Self::inside(&packet)
    }

    /// What an IP packet carries.
    pub(super) fn inside(packet: &[u8]) -> Option<Self> {
        let packet = IpSlice::from_slice(packet).ok()?;
        Some(Self {
            protocol: packet.payload().ip_number,
            bytes: packet.payload().payload.to_vec(),
        })
    }

    /// The source port and the destination port.
    pub(super) fn ports(&self) -> Option<(u16, u16)> {
        let [a, b, c, d] = *self.bytes.first_chunk()?;
        Some((u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d])))
    }

    pub(super) fn to_packet(&self, from: IpAddr, to: IpAddr) -> Option<Vec<u8>> {
        let mut packet = Vec::new();
        headers(from, to, self.protocol, self.bytes.len().try_into().ok()?)?
            .write(&mut packet)
            .ok()?;
        packet.extend(&self.bytes);
        Some(packet)
    }
}

fn headers(from: IpAddr, to: IpAddr, protocol: IpNumber, length: u16) -> Option<IpHeaders> {
    Some(match (from, to) {
        (IpAddr::V4(from), IpAddr::V4(to)) => {
            let mut header =
                Ipv4Header::new(length, HOP_LIMIT, protocol, from.octets(), to.octets()).ok()?;
            header.dont_fragment = false;
            IpHeaders::Ipv4(header, Default::default())
        }
        (IpAddr::V6(from), IpAddr::V6(to)) => {
            let header = Ipv6Header {
                payload_length: length,
                next_header: protocol,
                hop_limit: HOP_LIMIT,
                source: from.octets(),
                destination: to.octets(),
                ..Default::default()
            };
            IpHeaders::Ipv6(header, Default::default())
        }
        _ => return None,
    })
}

/// In tunnel mode a sender may fragment before it encrypts, so we have to reassemble.
#[derive(Default)]
pub(super) struct Reassembly {
    pool: IpDefragPool<(), ()>,
    waiting: usize,
}

impl Reassembly {
    /// What `packet` carries, once that is whole, if it is between these addresses.
    pub(super) fn unwrap(&mut self, packet: &[u8], from: IpAddr, to: IpAddr) -> Option<Segment> {
        let ip = IpSlice::from_slice(packet).ok()?;
        if (ip.source_addr(), ip.destination_addr()) != (from, to) {
            return None;
        }
        if !ip.is_fragmenting_payload() {
            return Segment::inside(packet);
        }
        self.waiting = self.waiting.saturating_add(1);
        if self.waiting > MAX_FRAGMENTS {
            *self = Self::default();
        }
        let sliced = SlicedPacket::from_ip(packet).ok()?;
        let whole = self.pool.process_sliced_packet(&sliced, (), ()).ok()??;
        Some(Segment { protocol: whole.ip_number, bytes: whole.payload })
    }
}
