//! From a file to the SIP messages in it, in constant memory.

mod packets;
mod pasted;
mod streams;

use std::io::{self, BufReader, Read};
use std::time::Duration;

use pcap_file::pcap::{PcapReader, PcapTsResolution};
use pcap_file::pcapng::{Block, PcapNgReader};

use super::message::Seen;
use crate::text;
use packets::Packets;

type Sink<'a> = &'a mut dyn FnMut(Seen<'_>);

/// UTF-16 is converted in one piece.
const MAX_UTF16_BYTES: u64 = 64 << 20;

/// Gives each message to `sink`, and returns what went wrong.
pub(super) fn read(mut file: impl Read, sink: Sink<'_>) -> Vec<String> {
    let mut magic = Vec::new();
    if let Err(error) = file.by_ref().take(4).read_to_end(&mut magic) {
        return vec![error.to_string()];
    }
    let (file, mut packets) = (magic.as_slice().chain(file), Packets::default());
    let damage = match magic[..] {
        [0xa1, 0xb2, ..] | [_, _, 0xb2, 0xa1] => pcap(file, &mut packets, sink),
        [0x0a, 0x0d, 0x0d, 0x0a] => pcapng(file, &mut packets, sink),
        [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4] => {
            return vec!["the file is compressed; unpack it first".into()];
        }
        _ => return Vec::from_iter(text(&magic, file, sink).err().map(|error| error.to_string())),
    };
    let count = packets.count;
    let cut = damage
        .err()
        .map(|cause| format!("the capture is cut short or damaged after packet {count} ({cause})"));
    packets.finish(sink).into_iter().chain(cut).collect()
}

fn pcap(
    file: impl Read,
    packets: &mut Packets,
    sink: Sink<'_>,
) -> Result<(), Box<dyn std::error::Error>> {
    let mut reader = PcapReader::new(file)?;
    let header = reader.header();
    let unit = if header.ts_resolution == PcapTsResolution::MicroSecond { 1000 } else { 1 };
    while let Some(packet) = reader.next_raw_packet() {
        let packet = packet?;
        let time = Duration::from_secs(packet.ts_sec.into())
            + Duration::from_nanos(u64::from(packet.ts_frac) * unit);
        packets.feed(header.datalink, time, &packet.data, packet.orig_len, sink);
    }
    Ok(())
}

fn pcapng(
    file: impl Read,
    packets: &mut Packets,
    sink: Sink<'_>,
) -> Result<(), Box<dyn std::error::Error>> {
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
        packets.feed(*link, time, &data, length, sink);
    }
    Ok(())
}

fn text(start: &[u8], file: impl Read, sink: Sink<'_>) -> io::Result<()> {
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

/// Whether bytes begin with a request line or a status line. Most packets fail at their first byte.
fn starts_message(bytes: &[u8]) -> bool {
    let word = bytes.iter().take(16).take_while(|byte| byte.is_ascii_uppercase()).count();
    let is_request = || {
        let line = &bytes[..memchr::memchr(b'\n', bytes).unwrap_or(bytes.len())];
        bytes.get(word) == Some(&b' ') && line.trim_ascii_end().ends_with(b" SIP/2.0")
    };
    word >= 3 && (bytes.starts_with(b"SIP/2.0 ") || is_request())
}
