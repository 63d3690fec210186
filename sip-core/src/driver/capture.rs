//! Signalling as a pcap file for Wireshark, with TLS in clear.

use std::collections::HashMap;
use std::io::{self, Write};
use std::net::{IpAddr, SocketAddr};
use std::sync::mpsc;
use std::time::{Duration, SystemTime};

use etherparse::PacketBuilder;
use pcap_file::DataLink;
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapWriter};

use crate::net::Transport;

/// A message larger than one IP packet is written as several TCP segments.
const SEGMENT: usize = 60_000;
/// How far the file may fall behind before packets are left out.
const MAX_WAITING_JOBS: usize = 4096;

struct Record {
    time: Duration,
    transport: Transport,
    ends: (SocketAddr, SocketAddr),
    bytes: Vec<u8>,
}

enum Job {
    Write(Record),
    Finish(mpsc::Sender<()>),
}

/// A handle to a capture file. A thread of its own writes it, so a slow disk delays no call.
#[derive(Debug, Clone)]
pub struct Capture(mpsc::SyncSender<Job>);

impl Capture {
    /// Starts a capture in `file`.
    pub fn new(file: impl Write + Send + 'static) -> io::Result<Self> {
        let header = PcapHeader { datalink: DataLink::RAW, ..PcapHeader::default() };
        let mut writer = PcapWriter::with_header(file, header).map_err(io::Error::other)?;
        let (sender, jobs) = mpsc::sync_channel(MAX_WAITING_JOBS);
        std::thread::Builder::new().name("capture".into()).spawn(move || {
            let mut sent = HashMap::new();
            for job in jobs {
                match job {
                    Job::Write(record) => {
                        if let Err(error) = write(&mut writer, &mut sent, &record) {
                            return tracing::warn!(%error, "the capture ends here");
                        }
                    }
                    Job::Finish(done) => _ = done.send(()),
                }
            }
        })?;
        Ok(Self(sender))
    }

    /// Adds a message. The driver does so for its own; this is for hops that use no socket.
    pub fn record(&self, transport: Transport, from: SocketAddr, to: SocketAddr, bytes: &[u8]) {
        let time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let ends = (in_clear(transport, from), in_clear(transport, to));
        _ = self.0.try_send(Job::Write(Record { time, transport, ends, bytes: bytes.to_vec() }));
    }

    /// Waits, for a second at most, until all that was recorded is written.
    pub fn finish(&self) {
        let (done, wait) = mpsc::channel();
        if self.0.try_send(Job::Finish(done)).is_ok() {
            _ = wait.recv_timeout(Duration::from_secs(1));
        }
    }
}

/// Wireshark would try to decrypt whatever is on the TLS port, so that is written as 5060.
fn in_clear(transport: Transport, mut address: SocketAddr) -> SocketAddr {
    if transport == Transport::Tls && address.port() == transport.default_port() {
        address.set_port(Transport::Tcp.default_port());
    }
    address
}

fn write(
    writer: &mut PcapWriter<impl Write>,
    sent: &mut HashMap<(SocketAddr, SocketAddr), u32>,
    record: &Record,
) -> io::Result<()> {
    let (from, to) = record.ends;
    let as_v6 = |ip| match ip {
        IpAddr::V4(ip) => ip.to_ipv6_mapped().octets(),
        IpAddr::V6(ip) => ip.octets(),
    };
    let reliable = record.transport.is_reliable();
    for payload in record.bytes.chunks(if reliable { SEGMENT } else { usize::MAX }) {
        let ip = match (from.ip(), to.ip()) {
            (IpAddr::V4(from), IpAddr::V4(to)) => {
                PacketBuilder::ipv4(from.octets(), to.octets(), 64)
            }
            (from, to) => PacketBuilder::ipv6(as_v6(from), as_v6(to), 64),
        };
        let mut packet = Vec::new();
        let built = if reliable {
            let acknowledged = sent.get(&(to, from)).copied().unwrap_or(1);
            let next = sent.entry((from, to)).or_insert(1);
            let sequence = std::mem::replace(next, next.wrapping_add(payload.len() as u32));
            let tcp = ip.tcp(from.port(), to.port(), sequence, u16::MAX);
            tcp.psh().ack(acknowledged).write(&mut packet, payload)
        } else {
            ip.udp(from.port(), to.port()).write(&mut packet, payload)
        };
        if built.is_ok() {
            let packet = PcapPacket::new(record.time, packet.len() as u32, packet.as_slice());
            writer.write_packet(&packet.map_err(io::Error::other)?).map_err(io::Error::other)?;
        }
    }
    writer.flush().map_err(io::Error::other)
}
