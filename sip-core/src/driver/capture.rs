//! Signalling as a pcap file for Wireshark, with TLS in clear.

use std::collections::HashMap;
use std::io::{self, Write};
use std::net::{IpAddr, SocketAddr};
use std::sync::mpsc;
use std::time::{Duration, SystemTime};

use etherparse::{IpNumber, PacketBuilder};
use pcap_file::DataLink;
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapWriter};

use crate::ipsec::ENCAPSULATION_PORT;
use crate::net::{EspPath, KeyTable, Transport};

/// A message larger than one IP packet is written as several TCP segments.
const SEGMENT: usize = 60_000;
/// How far the file may fall behind before packets are left out.
const MAX_WAITING_JOBS: usize = 4096;

struct Record {
    time: Duration,
    /// `None` for plain ESP.
    transport: Option<Transport>,
    ends: (SocketAddr, SocketAddr),
    bytes: Vec<u8>,
}

enum Job {
    Write(Record),
    Keys(KeyTable),
    Finish(mpsc::Sender<()>),
}

/// A handle to a capture file. A thread of its own writes it, so a slow disk delays no call.
#[derive(Debug, Clone)]
pub struct Capture {
    jobs: mpsc::SyncSender<Job>,
    keeps_esp: bool,
}

impl Capture {
    /// Starts a capture in `file`.
    pub fn new(file: impl Write + Send + 'static) -> io::Result<Self> {
        Self::start(file, None)
    }

    /// The same, with ESP as it was sent in place of the SIP inside it. `keys` gets the rows of
    /// Wireshark's `esp_sa` table that open it.
    pub fn with_esp(
        file: impl Write + Send + 'static,
        keys: impl Write + Send + 'static,
    ) -> io::Result<Self> {
        Self::start(file, Some(Box::new(keys)))
    }

    fn start(
        file: impl Write + Send + 'static,
        mut keys: Option<Box<dyn Write + Send>>,
    ) -> io::Result<Self> {
        let keeps_esp = keys.is_some();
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
                    Job::Keys(table) => {
                        if let Some(Err(error)) =
                            keys.as_mut().map(|file| file.write_all(table.0.as_bytes()))
                        {
                            tracing::warn!(%error, "the key table cannot be written");
                        }
                    }
                    Job::Finish(done) => _ = done.send(()),
                }
            }
        })?;
        Ok(Self { jobs: sender, keeps_esp })
    }

    /// Adds a message. The driver does so for its own; this is for hops that use no socket.
    pub fn record(&self, transport: Transport, from: SocketAddr, to: SocketAddr, bytes: &[u8]) {
        self.write(Some(transport), (in_clear(transport, from), in_clear(transport, to)), bytes);
    }

    /// Whether it was made [with ESP](Self::with_esp).
    pub fn keeps_esp(&self) -> bool {
        self.keeps_esp
    }

    /// Adds an ESP packet between `own`, with our port for ESP in UDP, and the peer on `path`.
    pub fn record_esp(&self, own: SocketAddr, path: EspPath, is_sent: bool, bytes: &[u8]) {
        let (transport, own, peer) = match path {
            EspPath::Raw(ip) => (None, own, SocketAddr::new(ip, 0)),
            // Wireshark knows ESP in UDP only by its port, and a lab may have had to take another.
            EspPath::Udp(peer) if ![own.port(), peer.port()].contains(&ENCAPSULATION_PORT) => {
                (Some(Transport::Udp), SocketAddr::new(own.ip(), ENCAPSULATION_PORT), peer)
            }
            EspPath::Udp(peer) => (Some(Transport::Udp), own, peer),
        };
        self.write(transport, if is_sent { (own, peer) } else { (peer, own) }, bytes);
    }

    /// Adds rows to the key table, if it has one.
    pub fn record_keys(&self, table: &KeyTable) {
        _ = self.jobs.try_send(Job::Keys(table.clone()));
    }

    fn write(&self, transport: Option<Transport>, ends: (SocketAddr, SocketAddr), bytes: &[u8]) {
        let time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        _ = self.jobs.try_send(Job::Write(Record { time, transport, ends, bytes: bytes.to_vec() }));
    }

    /// Waits, for a second at most, until all that was recorded is written.
    pub fn finish(&self) {
        let (done, wait) = mpsc::channel();
        if self.jobs.try_send(Job::Finish(done)).is_ok() {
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
    let reliable = record.transport.is_some_and(Transport::is_reliable);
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
        } else if record.transport.is_none() {
            ip.write(&mut packet, IpNumber::ENCAPSULATING_SECURITY_PAYLOAD, payload)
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
