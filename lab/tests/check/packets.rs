//! Packets and capture files, byte by byte.

use etherparse::{PacketBuilder, PacketBuilderStep};

pub(crate) const RAW: u16 = 101;

fn ip(v6: bool) -> PacketBuilderStep<etherparse::IpHeaders> {
    match v6 {
        true => PacketBuilder::ipv6([0x20; 16], [0x21; 16], 64),
        false => PacketBuilder::ipv4([192, 0, 2, 7], [192, 0, 2, 1], 64),
    }
}

pub(crate) fn udp(v6: bool, payload: impl AsRef<[u8]>) -> Vec<u8> {
    let mut packet = Vec::new();
    ip(v6).udp(5070, 5060).write(&mut packet, payload.as_ref()).unwrap();
    packet
}

/// A segment from `port`; one with no payload is a SYN.
pub(crate) fn tcp(port: u16, sequence: u32, payload: &[u8]) -> Vec<u8> {
    let (mut packet, step) = (Vec::new(), ip(false).tcp(port, 5060, sequence, 1000));
    if payload.is_empty() { step.syn() } else { step }.write(&mut packet, payload).unwrap();
    packet
}

/// An IP packet as fragments of 512 bytes.
pub(crate) fn fragments(packet: &[u8], id: u16) -> Vec<Vec<u8>> {
    let v6 = packet[0] >> 4 == 6;
    let (header, payload) = packet.split_at(if v6 { 40 } else { 20 });
    let fragment = |(index, piece): (usize, &[u8])| {
        let (offset, length) = (index as u16 * 512, piece.len() as u16);
        let more = u16::from(usize::from(offset + length) < payload.len());
        let mut header = header.to_vec();
        if v6 {
            header.splice(4..6, (length + 8).to_be_bytes());
            let next = std::mem::replace(&mut header[6], 44);
            header.extend(
                [[next, 0], (offset | more).to_be_bytes(), [0, 0], id.to_be_bytes()].concat(),
            );
        } else {
            let fields = [length + 20, id, (more << 13) | (offset / 8)];
            header.splice(2..8, fields.into_iter().flat_map(u16::to_be_bytes));
        }
        [&header, piece].concat()
    };
    payload.chunks(512).enumerate().map(fragment).collect()
}

/// `word` sets the byte order.
pub(crate) fn pcap_in(
    word: fn(u32) -> [u8; 4],
    magic: u32,
    link: u16,
    frames: &[Vec<u8>],
) -> Vec<u8> {
    let version = if word(1)[0] == 1 { 0x0004_0002 } else { 0x0002_0004 };
    let mut file = [magic, version, 0, 0, 65_535, link.into()].map(word).concat();
    for (second, frame) in (0..).zip(frames) {
        file.extend([second, 0, frame.len() as u32, frame.len() as u32].map(word).concat());
        file.extend(frame);
    }
    file
}

pub(crate) fn pcap(link: u16, frames: &[Vec<u8>]) -> Vec<u8> {
    pcap_in(u32::to_le_bytes, 0xa1b2_c3d4, link, frames)
}

/// The frames are on the second of two interfaces.
pub(crate) fn pcapng(link: u16, frames: &[Vec<u8>]) -> Vec<u8> {
    let block = |kind: u32, fields: &[u32], data: &[u8]| {
        let mut body = Vec::from_iter(fields.iter().flat_map(|field| field.to_le_bytes()));
        body.extend(data);
        body.resize(body.len().next_multiple_of(4), 0);
        let length = (body.len() as u32 + 12).to_le_bytes();
        [&kind.to_le_bytes()[..], &length, &body, &length].concat()
    };
    let mut file = block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1, u32::MAX, u32::MAX], &[]);
    file.extend(block(1, &[147, 65_535], &[]));
    file.extend(block(1, &[link.into(), 65_535], &[]));
    for frame in frames {
        file.extend(block(6, &[1, 0, 0, frame.len() as u32, frame.len() as u32], frame));
    }
    file
}

pub(crate) fn ipv4(protocol: u8, payload: &[u8]) -> Vec<u8> {
    let mut packet = Vec::new();
    ip(false).write(&mut packet, protocol.into(), payload).unwrap();
    packet
}

/// An IPv4 packet in transport-mode ESP, with null encryption and an ICV that nobody can check.
pub(crate) fn esp(spi: u32, packet: &[u8]) -> Vec<u8> {
    let (header, payload) = packet.split_at(20);
    let padding = ((payload.len() + 2).next_multiple_of(4) - payload.len() - 2) as u8;
    let trailer = Vec::from_iter((1..=padding).chain([padding, header[9]]));
    ipv4(50, &[&spi.to_be_bytes()[..], &[0, 0, 0, 1], payload, &trailer, &[0xc3; 12]].concat())
}
