//! From a frame, through every layer that wraps it, to SIP messages and media.

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use etherparse::{IpNumber, IpSlice, TcpSlice, UdpSlice};
use pcap_file::DataLink;
use sip_core::ipsec::ENCAPSULATION_PORT;

use super::esp::Opener;
use super::fragments::Fragments;
use super::sctp::Associations;
use super::sink::{Sink, holds_sip, starts_message};
use super::streams::Streams;
use super::tunnels::{self, Inner};
use crate::check::keys::Keys;
use crate::check::message::{Seen, Wire};
use crate::check::unread::Obstacle;

const MAX_LAYERS: u8 = 24;
const SCTP_HEADER: usize = 12;

/// Passes everything on, once the ESP opener has seen it.
struct Tap<'a> {
    opener: Opener<'a>,
    sink: &'a mut dyn Sink,
}

impl Sink for Tap<'_> {
    fn message(&mut self, seen: &Seen<'_>) {
        self.opener.learn(seen);
        self.sink.message(seen);
    }

    fn datagram(&mut self, number: u64, wire: &Wire, payload: &[u8]) -> bool {
        self.sink.datagram(number, wire, payload)
    }

    fn unread(&mut self, obstacle: Obstacle, number: u64) {
        self.sink.unread(obstacle, number);
    }
}

pub(super) struct Layers<'a> {
    /// The number of the packet that is being read.
    pub count: u64,
    /// What the outer layers have revealed about that packet.
    wire: Wire,
    depth: u8,
    fragments: Fragments,
    streams: Streams,
    sctp: Associations,
    tap: Tap<'a>,
}

impl<'a> Layers<'a> {
    pub(super) fn new(keys: &'a Keys, sink: &'a mut dyn Sink) -> Self {
        let nowhere = SocketAddr::from((Ipv4Addr::UNSPECIFIED, 0));
        Self {
            count: 0,
            wire: Wire { time: Duration::ZERO, from: nowhere, to: nowhere, spi: None },
            depth: 0,
            fragments: Fragments::default(),
            streams: Streams::default(),
            sctp: Associations::default(),
            tap: Tap { opener: Opener::new(keys), sink },
        }
    }

    pub(super) fn feed(&mut self, link: DataLink, time: Duration, frame: &[u8], length: u32) {
        self.count = self.count.saturating_add(1);
        (self.wire.time, self.wire.spi, self.depth) = (time, None, 0);
        if tunnels::link(link, frame).and_then(|inner| self.enter(inner)).is_none() {
            self.unread(match (frame.len() < length as usize, holds_sip(frame)) {
                (true, true) => Obstacle::ShortenedSip,
                (true, false) => Obstacle::Shortened,
                (false, true) => Obstacle::UnknownWrapping,
                (false, false) => Obstacle::Malformed,
            });
        }
    }

    /// Gives up on what is incomplete.
    pub(super) fn finish(mut self) {
        self.streams.finish(self.count, &mut self.tap);
        self.fragments.finish(&mut self.tap);
        self.sctp.finish(&mut self.tap);
    }

    pub(super) fn unread(&mut self, obstacle: Obstacle) {
        self.tap.unread(obstacle, self.count);
    }

    /// `None`, here and below, says that the packet is malformed.
    fn enter(&mut self, inner: Inner<'_>) -> Option<()> {
        self.depth = self.depth.checked_add(1).filter(|depth| *depth <= MAX_LAYERS)?;
        match inner {
            Inner::Ethernet(frame) => return self.enter(tunnels::ethernet(frame)?),
            Inner::Typed(kind, bytes) => match tunnels::by_ether_type(kind, bytes)? {
                Inner::Unread(_) if holds_sip(bytes) => self.unread(Obstacle::UnknownWrapping),
                inner => return self.enter(inner),
            },
            Inner::Ip(packet) => return self.ip(packet),
            Inner::Message(from, to, bytes) => {
                (self.wire.from, self.wire.to) = (from, to);
                self.application(bytes);
            }
            Inner::Unread(obstacle) => self.unread(obstacle),
            Inner::Nothing => {}
        }
        Some(())
    }

    fn ip(&mut self, packet: &[u8]) -> Option<()> {
        // With TCP segmentation offload, a packet is captured before its length is filled in.
        if let [first @ 0x45..=0x4f, second, 0, 0, rest @ ..] = packet {
            let [high, low] = u16::try_from(packet.len()).unwrap_or(u16::MAX).to_be_bytes();
            return self.ip(&[&[*first, *second, high, low], rest].concat());
        }
        let ip = IpSlice::from_slice(packet).ok()?;
        self.wire.from = (ip.source_addr(), 0).into();
        self.wire.to = (ip.destination_addr(), 0).into();
        let payload = ip.payload();
        if !payload.fragmented {
            return self.transport(payload.ip_number, payload.payload);
        }
        let whole = self.fragments.add(self.count, &ip, &mut self.tap);
        whole.map_or(Some(()), |whole| self.transport(payload.ip_number, &whole))
    }

    fn transport(&mut self, protocol: IpNumber, payload: &[u8]) -> Option<()> {
        if let [a, b, c, d, ..] = *payload {
            self.wire.from.set_port(u16::from_be_bytes([a, b]));
            self.wire.to.set_port(u16::from_be_bytes([c, d]));
        }
        match protocol {
            IpNumber::UDP => return self.udp(UdpSlice::from_slice(payload).ok()?.payload()),
            IpNumber::TCP => self.tcp(&TcpSlice::from_slice(payload).ok()?),
            IpNumber::SCTP => {
                self.sctp.feed(self.count, self.wire, payload.get(SCTP_HEADER..)?, &mut self.tap)
            }
            IpNumber::IPV4 | IpNumber::IPV6 => return self.enter(Inner::Ip(payload)),
            IpNumber::GRE => return self.enter(tunnels::gre(payload)?),
            IpNumber::ENCAPSULATING_SECURITY_PAYLOAD => return self.esp(payload),
            // An ICMP error only quotes another packet. The others are routers' control protocols.
            IpNumber::ICMP | IpNumber::IPV6_ICMP | IpNumber(2 | 59 | 89 | 103 | 112) => {}
            _ if holds_sip(payload) => self.unread(Obstacle::UnknownWrapping),
            other => self.unread(Obstacle::IpProtocol(other.0)),
        }
        Some(())
    }

    fn esp(&mut self, packet: &[u8]) -> Option<()> {
        let Some((spi, protocol, inner)) = self.tap.opener.open(packet) else {
            return self.enter(Inner::Unread(Obstacle::Esp));
        };
        self.enter(Inner::Nothing)?;
        self.wire.spi = Some(spi);
        self.transport(protocol, &inner)
    }

    fn udp(&mut self, payload: &[u8]) -> Option<()> {
        let ports = [self.wire.from.port(), self.wire.to.port()];
        if self.tap.datagram(self.count, &self.wire, payload) {
            return Some(());
        } else if ports.contains(&ENCAPSULATION_PORT) && !starts_message(payload) {
            // A keep-alive, IKE, or else ESP (RFC 3948).
            return if matches!(payload, [0xff] | [0, 0, 0, 0, ..]) {
                Some(())
            } else {
                self.esp(payload)
            };
        }
        match tunnels::in_udp(ports, payload) {
            Some(Inner::Unread(Obstacle::Tunnel(_))) if holds_sip(payload) => {
                self.application(payload)
            }
            Some(inner) => return self.enter(inner),
            None => self.application(payload),
        }
        Some(())
    }

    fn application(&mut self, bytes: &[u8]) {
        let bytes = bytes.trim_ascii_start();
        if starts_message(bytes) {
            self.tap.message(&Seen { number: self.count, wire: Some(self.wire), bytes });
        } else if holds_sip(bytes) {
            self.unread(Obstacle::UnknownWrapping);
        }
    }

    fn tcp(&mut self, tcp: &TcpSlice<'_>) {
        let payload = tcp.payload();
        if let [0x14..=0x17, 3, ..=4, ..] = payload {
            let is_sip = [tcp.source_port(), tcp.destination_port()].contains(&5061);
            self.unread(if is_sip { Obstacle::SipOverTls } else { Obstacle::OtherTls });
        } else if payload.starts_with(b"HTTP/1.1 101")
            && memchr::memmem::find(&payload.to_ascii_lowercase(), b"-protocol: sip").is_some()
        {
            self.unread(Obstacle::WebSocket);
        }
        self.streams.feed(self.count, self.wire, tcp, &mut self.tap);
    }
}
