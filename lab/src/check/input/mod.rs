//! From a file to the SIP messages and media in it, in constant memory.

mod esp;
mod fragments;
mod layers;
mod pasted;
mod sctp;
mod sink;
mod streams;
mod tunnels;

use std::io::{self, BufReader, Read};
use std::time::Duration;

use flate2::read::MultiGzDecoder;
use pcap_file::pcap::{PcapReader, PcapTsResolution};
use pcap_file::pcapng::{Block, PcapNgReader};

use super::keys::Keys;
use super::unread::Obstacle;
use crate::text;
use layers::Layers;
pub(super) use sink::Sink;

type Damage = Box<dyn std::error::Error>;

/// UTF-16 is converted in one piece.
const MAX_UTF16_BYTES: u64 = 64 << 20;

/// Passes everything that it finds to `sink`. An error says why it stopped before the end.
pub(super) fn read(file: impl Read, keys: &Keys, sink: &mut dyn Sink) -> Result<(), String> {
    match peek(file)? {
        ([0x1f, 0x8b, ..], file) => read_unpacked(&mut MultiGzDecoder::new(file), keys, sink),
        (_, mut file) => read_unpacked(&mut file, keys, sink),
    }
}

/// The first bytes, and the whole file still to be read.
fn peek(mut file: impl Read) -> Result<([u8; 4], impl Read), String> {
    let mut start = Vec::new();
    file.by_ref().take(4).read_to_end(&mut start).map_err(|error| error.to_string())?;
    let magic = std::array::from_fn(|index| start.get(index).copied().unwrap_or(b' '));
    Ok((magic, io::Cursor::new(start).chain(file)))
}

fn read_unpacked(file: &mut dyn Read, keys: &Keys, sink: &mut dyn Sink) -> Result<(), String> {
    let (magic, mut file) = peek(file)?;
    let read_packets = match magic {
        [0xa1, 0xb2, ..] | [_, _, 0xb2, 0xa1] => pcap,
        [0x0a, 0x0d, 0x0d, 0x0a] => pcapng,
        [0x1f, 0x8b, ..]
        | [b'P', b'K', 3, 4]
        | [0x28, 0xb5, 0x2f, 0xfd]
        | [0xfd, b'7', b'z', b'X']
        | [4, 0x22, 0x4d, 0x18] => {
            return Err("the file is compressed; unpack it first, or use gzip".into());
        }
        _ => {
            let read = text(&magic, file, sink).map_err(|error| error.to_string());
            return read.inspect_err(|_| sink.unread(Obstacle::Damage, 0));
        }
    };
    let mut layers = Layers::new(keys, sink);
    let (read, count) = (read_packets(&mut file, &mut layers), layers.count);
    if read.is_err() {
        // A wrong length looks like a truncated file, and hides everything after it.
        layers.unread(Obstacle::Damage);
    }
    layers.finish();
    read.map_err(|cause| {
        format!("the capture is cut short or damaged after packet {count} ({cause})")
    })
}

fn pcap(file: &mut dyn Read, layers: &mut Layers<'_>) -> Result<(), Damage> {
    let mut reader = PcapReader::new(file)?;
    let header = reader.header();
    let unit = if header.ts_resolution == PcapTsResolution::MicroSecond { 1000 } else { 1 };
    while let Some(packet) = reader.next_raw_packet() {
        let packet = packet?;
        let fraction = Duration::from_nanos(u64::from(packet.ts_frac).saturating_mul(unit));
        let time = Duration::from_secs(packet.ts_sec.into()).saturating_add(fraction);
        layers.feed(header.datalink, time, &packet.data, packet.orig_len);
    }
    Ok(())
}

fn pcapng(file: &mut dyn Read, layers: &mut Layers<'_>) -> Result<(), Damage> {
    let (mut reader, mut links) = (PcapNgReader::new(file)?, Vec::new());
    while let Some(block) = reader.next_block() {
        let (interface, time, data, length) = match block?.0 {
            Block::EnhancedPacket(packet) => {
                (packet.interface_id, packet.timestamp, packet.data, packet.original_len)
            }
            Block::SimplePacket(packet) => (0, Duration::ZERO, packet.data, packet.original_len),
            Block::InterfaceDescription(interface) => {
                links.push(interface.linktype);
                continue;
            }
            Block::SectionHeader(_) => {
                links.clear();
                continue;
            }
            _ => continue,
        };
        let link = links.get(interface as usize).ok_or("a packet names no interface")?;
        layers.feed(*link, time, &data, length);
    }
    Ok(())
}

fn text(start: &[u8], file: impl Read, sink: &mut dyn Sink) -> io::Result<()> {
    let Some(encoding) = text::utf16(start) else {
        return pasted::read(BufReader::new(file), sink);
    };
    let mut bytes = Vec::new();
    let is_whole = (file.take(MAX_UTF16_BYTES).read_to_end(&mut bytes)? as u64) < MAX_UTF16_BYTES;
    pasted::read(encoding.decode(&bytes).0.as_bytes(), sink)?;
    is_whole
        .then_some(())
        .ok_or_else(|| io::Error::other("only 64 MB of UTF-16 are read; save the file as UTF-8"))
}
