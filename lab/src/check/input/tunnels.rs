//! The headers that only wrap another packet. Each function takes one off.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use pcap_file::DataLink;

use crate::check::unread::Obstacle;

/// What a header wraps.
pub(super) enum Inner<'a> {
    Ethernet(&'a [u8]),
    /// With its EtherType.
    Typed(u16, &'a [u8]),
    Ip(&'a [u8]),
    /// An application's message, between these two.
    Message(SocketAddr, SocketAddr, &'a [u8]),
    /// Nothing that can carry SIP.
    Nothing,
    Unread(Obstacle),
}

use Inner::{Ethernet, Ip, Nothing, Typed, Unread};

fn word(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// A header of `length` bytes, with an EtherType at `type_at`.
fn typed(bytes: &[u8], type_at: usize, length: usize) -> Option<Inner<'_>> {
    Some(Typed(word(bytes, type_at)?, bytes.get(length..)?))
}

pub(super) fn link(link: DataLink, frame: &[u8]) -> Option<Inner<'_>> {
    match link {
        DataLink::ETHERNET => Some(Ethernet(frame)),
        DataLink::RAW | DataLink::IPV4 | DataLink::IPV6 => Some(Ip(frame)),
        DataLink::NULL | DataLink::LOOP => frame.get(4..).map(Ip),
        DataLink::LINUX_SLL => typed(frame, 14, 16),
        DataLink::LINUX_SLL2 => typed(frame, 0, 20),
        DataLink::PPP | DataLink::PPP_HDLC => ppp(frame),
        DataLink::PPP_ETHER => ppp(frame.get(6..)?),
        DataLink::WIRESHARK_UPPER_PDU => exported_pdu(frame),
        other => Some(Unread(Obstacle::Link(other.into()))),
    }
}

pub(super) fn ethernet(frame: &[u8]) -> Option<Inner<'_>> {
    typed(frame, 12, 14)
}

pub(super) fn by_ether_type(ether_type: u16, bytes: &[u8]) -> Option<Inner<'_>> {
    match ether_type {
        0x0800 | 0x86dd => Some(Ip(bytes)),
        0x8100 | 0x88a8 | 0x9100 => typed(bytes, 2, 4),
        0x8864 => ppp(bytes.get(6..)?),
        0x880b => ppp(bytes),
        0x6558 => Some(Ethernet(bytes)),
        // ERSPAN II and III, by which switches send a mirror port's frames.
        0x88be => bytes.get(8..).map(Ethernet),
        0x22eb => bytes.get(12..).map(Ethernet),
        0x8847 => {
            let bottom = bytes.as_chunks::<4>().0.iter().position(|label| label[2] & 1 != 0)?;
            bytes.get(bottom.checked_mul(4)?..)?.get(4..).map(Ip)
        }
        // LLC, ARP, LACP, PPPoE discovery, 802.1X, LLDP, PTP and loop detection.
        ..0x0600 | 0x0806 | 0x8809 | 0x8863 | 0x888e | 0x88cc | 0x88f7 | 0x9000 => Some(Nothing),
        other => Some(Unread(Obstacle::EtherType(other))),
    }
}

fn ppp(frame: &[u8]) -> Option<Inner<'_>> {
    Some(match frame.strip_prefix(&[0xff, 3]).unwrap_or(frame) {
        [0, 0x21 | 0x57, ip @ ..] | [0x21 | 0x57, ip @ ..] => Ip(ip),
        [0x80..=0xc2, ..] => Nothing,
        _ => Unread(Obstacle::Tunnel("compressed or multilink PPP")),
    })
}

/// The offset that lies so many 32-bit words after `start`.
fn after_words(start: usize, words: usize) -> usize {
    start.saturating_add(words.saturating_mul(4))
}

/// RFC 2784 and RFC 2890; with an acknowledgement, RFC 2637.
pub(super) fn gre(packet: &[u8]) -> Option<Inner<'_>> {
    let optional_fields = (word(packet, 0)? & 0xb080).count_ones() as usize;
    typed(packet, 2, after_words(4, optional_fields))
}

/// `None` for a datagram that is no tunnel's.
pub(super) fn in_udp(ports: [u16; 2], payload: &[u8]) -> Option<Inner<'_>> {
    let unread = |name| Some(Unread(Obstacle::Tunnel(name)));
    gtp_u(payload, ports.contains(&2152)).or_else(|| {
        ports.into_iter().find_map(|port| match (port, payload) {
            (4789 | 8472, [flags, _, _, _, _, _, _, _, frame @ ..]) if flags & 8 != 0 => {
                Some(Ethernet(frame))
            }
            (6081, [options @ ..0x40, ..]) => {
                typed(payload, 2, after_words(8, usize::from(*options)))
            }
            (5060, [0xf8..=0xff, ..]) if payload.len() > 4 => Some(Unread(Obstacle::SigComp)),
            (1701, _) => unread("L2TP"),
            (1194, _) => unread("OpenVPN"),
            (51820, [1..=4, 0, 0, 0, ..]) => unread("WireGuard"),
            _ => None,
        })
    })
}

/// GTP-U (TS 29.281 5). On any port but its own, it is recognised by a length that fits.
fn gtp_u(packet: &[u8], is_on_its_port: bool) -> Option<Inner<'_>> {
    const G_PDU: u8 = 255;
    let [flags @ 0x30..0x40, kind, ..] = *packet else { return None };
    if !is_on_its_port && (kind != G_PDU || usize::from(word(packet, 2)?) + 8 != packet.len()) {
        return None;
    }
    let mut length: usize = if flags & 7 == 0 { 8 } else { 12 };
    while flags & 4 != 0 && *packet.get(length.checked_sub(1)?)? != 0 {
        length = after_words(length, usize::from(*packet.get(length).filter(|words| **words > 0)?));
    }
    Some(if kind == G_PDU { Ip(packet.get(length..)?) } else { Nothing })
}

/// What Wireshark's "Export PDUs to File" writes: tagged values, and then the PDU.
fn exported_pdu(mut frame: &[u8]) -> Option<Inner<'_>> {
    let (mut dissector, mut ends) = (&[][..], [SocketAddr::from((Ipv4Addr::UNSPECIFIED, 0)); 2]);
    loop {
        let tag = word(frame, 0)?;
        let (value, rest) = frame.get(4..)?.split_at_checked(word(frame, 2)?.into())?;
        frame = rest;
        match tag {
            0 => break,
            12 => dissector = value.split(|byte| *byte == 0).next()?,
            20 => ends[0].set_ip(IpAddr::from(*value.first_chunk::<4>()?)),
            21 => ends[1].set_ip(IpAddr::from(*value.first_chunk::<4>()?)),
            22 => ends[0].set_ip(IpAddr::from(*value.first_chunk::<16>()?)),
            23 => ends[1].set_ip(IpAddr::from(*value.first_chunk::<16>()?)),
            25 => ends[0].set_port(word(value, 2)?),
            26 => ends[1].set_port(word(value, 2)?),
            _ => {}
        }
    }
    Some(match dissector {
        b"ip" | b"ipv6" => Ip(frame),
        name if name.starts_with(b"eth") => Ethernet(frame),
        _ => Inner::Message(ends[0], ends[1], frame),
    })
}
