//! One RTP stream of any kind: its ports, keys, numbering and RTCP. What the packets hold is not its business.

use std::net::SocketAddr;
use std::time::{Duration, Instant, SystemTime};

use rtp_types::RtpPacket;

use super::hosts::Hosts;
use super::reception::Reception;
use super::rtcp::{Reports, SenderInfo};
use super::source::Source;
use super::transport::{Negotiated, Position, Route, Transport};
use super::{Channel, Transmit};
use crate::certificate::Certificate;
use crate::config::StreamSetup;
use crate::{Error, Fault, MediaKind};

/// A stream counts as a sender for two report intervals after its last packet (RFC 3550 6.3.8).
const SENDER_TIMEOUT: Duration = Duration::from_secs(10);

/// A payload on its way into a packet.
pub(super) struct Outgoing {
    pub(super) payload_type: u8,
    pub(super) marker: bool,
    pub(super) timestamp: u32,
    pub(super) payload: Vec<u8>,
    /// What the RTP clock reads at the moment of sending, and its rate. Sender reports go on from it.
    pub(super) clock: (u32, u32),
}

pub(super) struct Stream {
    pub(super) kind: MediaKind,
    pub(super) rtp: Transport,
    rtcp: Transport,
    /// The port on which reports go out; `None` while none do.
    reports_on: Option<Channel>,
    is_keyed_by_dtls: bool,
    source: Source,
    pub(super) packets_sent: u64,
    octets_sent: u64,
    last_sent: Option<(Instant, (u32, u32))>,
    pub(super) reception: Reception,
    pub(super) reports: Reports,
    rng: fastrand::Rng,
}

impl Stream {
    /// `wall` is the time of day at `now`. All streams of a call share a `cname`, by which a peer
    /// keeps them in step (RFC 3550 6.5.1).
    pub(super) fn new(
        kind: MediaKind,
        cname: String,
        mut rng: fastrand::Rng,
        now: Instant,
        wall: SystemTime,
    ) -> Self {
        Self {
            kind,
            rtp: Transport::new(Channel::Rtp(kind), now),
            rtcp: Transport::new(Channel::Rtcp(kind), now),
            reports_on: None,
            is_keyed_by_dtls: false,
            source: Source::new(&mut rng),
            packets_sent: 0,
            octets_sent: 0,
            last_sent: None,
            reception: Reception::new(now),
            reports: Reports::new(cname, rng.fork(), now, wall),
            rng,
        }
    }

    /// With no `setup` the stream is taken out of use.
    pub(super) fn configure(
        &mut self,
        setup: Option<StreamSetup<'_>>,
        hosts: &mut Hosts,
        certificate: Option<&Certificate>,
        now: Instant,
    ) -> Result<(), Error> {
        let Some(StreamSetup { remote, remote_rtcp, srtp, transport: config, emergency, .. }) =
            setup
        else {
            self.reports_on = None;
            self.rtp.stop();
            self.rtcp.stop();
            return Ok(());
        };
        let mut negotiated = |remote, srtp| Negotiated {
            remote: hosts.fill(remote, config),
            srtp,
            config,
            certificate,
            emergency,
        };
        self.rtp.configure(negotiated(remote, srtp), now)?;
        // A port that has no candidates can neither run ICE nor be relayed. A second DTLS handshake
        // is not worth its risk there either.
        let is_usable = Channel::Rtcp(self.kind).has_candidates()
            || config.ice.is_none() && config.dtls.is_none() && !config.relayed;
        let own_port = remote_rtcp.filter(|rtcp| *rtcp != remote && is_usable);
        match own_port {
            Some(remote) => self.rtcp.configure(negotiated(remote, None), now)?,
            None => self.rtcp.stop(),
        }
        let multiplexed = (remote_rtcp == Some(remote)).then_some(Channel::Rtp(self.kind));
        self.reports_on = own_port.map(|_| Channel::Rtcp(self.kind)).or(multiplexed);
        self.is_keyed_by_dtls = config.dtls.is_some();
        Ok(())
    }

    pub(super) fn set_relays(&mut self, relay_of: impl Fn(Channel) -> Option<SocketAddr>) {
        self.rtp.set_relay(relay_of(Channel::Rtp(self.kind)));
        self.rtcp.set_relay(relay_of(Channel::Rtcp(self.kind)));
    }

    pub(super) fn transport(&mut self, channel: Channel) -> &mut Transport {
        match channel {
            Channel::Rtp(_) => &mut self.rtp,
            Channel::Rtcp(_) => &mut self.rtcp,
        }
    }

    /// Whose keys protect the RTCP on `channel`. Only DTLS makes keys for each port (RFC 5764 4.1).
    fn rtcp_keys(&mut self, channel: Channel) -> &mut Transport {
        self.transport(if self.is_keyed_by_dtls { channel } else { Channel::Rtp(self.kind) })
    }

    pub(super) fn send(&mut self, outgoing: Outgoing, now: Instant) {
        let Outgoing { payload_type, marker, timestamp, payload, clock } = outgoing;
        self.packets_sent = self.packets_sent.saturating_add(1);
        self.octets_sent = self.octets_sent.saturating_add(payload.len() as u64);
        self.last_sent = Some((now, clock));
        self.send_packet(payload_type, marker, timestamp, &payload, now);
    }

    /// An empty packet of a type that was not negotiated, which the peer will drop (RFC 6263 4.6).
    pub(super) fn send_keep_alive(&mut self, unused_type: u8, timestamp: u32, now: Instant) {
        self.send_packet(unused_type, false, timestamp, &[], now);
    }

    fn send_packet(
        &mut self,
        kind: u8,
        marker: bool,
        timestamp: u32,
        payload: &[u8],
        now: Instant,
    ) {
        if self.rtp.protection.take_rekeyed() {
            self.source.rekeyed(&mut self.rng);
        }
        if let Some(packet) = self.source.packet(kind, marker, timestamp, payload) {
            self.rtp.send_rtp(packet, now);
        }
    }

    /// Hands `read` a packet that may be the peer's, decrypted. Only a packet that `read` accepts can
    /// latch the peer's address, so that stray packets cannot take the stream over.
    pub(super) fn receive_rtp<T>(
        &mut self,
        from: Route,
        packet: &[u8],
        now: Instant,
        read: impl FnOnce(&RtpPacket<'_>, &mut Reception) -> Option<T>,
    ) -> Option<T> {
        let position = Position::of_rtp(packet)?;
        self.rtp.admits(from, Some(position), now).then_some(())?;
        let packet = self.rtp.protection.open_rtp(packet)?;
        let content = read(&RtpPacket::parse(&packet).ok()?, &mut self.reception)?;
        self.rtp.heard(from, position, now);
        Some(content)
    }

    pub(super) fn receive_rtcp(
        &mut self,
        channel: Channel,
        from: Route,
        packet: &[u8],
        now: Instant,
    ) -> Option<()> {
        let position = Position::of_rtcp(packet)?;
        self.transport(channel).admits(from, Some(position), now).then_some(())?;
        let packet = self.rtcp_keys(channel).protection.open_rtcp(packet)?;
        self.reports.receive(&packet, self.source.ssrc, now)?;
        self.transport(channel).heard(from, position, now);
        Some(())
    }

    /// Runs ICE and DTLS, and gives what keeps RTP from flowing.
    pub(super) fn advance(&mut self, now: Instant) -> Option<Fault> {
        let fault = self.rtp.advance(now);
        if let Some(fault) = self.rtcp.advance(now) {
            tracing::debug!(?fault, kind = self.kind.name(), "RTCP has no keys");
        }
        fault
    }

    pub(super) fn report_if_due(&mut self, now: Instant) {
        if self.reports_on.is_some() && self.reports.is_due(now) {
            self.report(now, false);
        }
    }

    pub(super) fn report(&mut self, now: Instant, goodbye: bool) {
        let Some(channel) = self.reports_on else { return };
        let last_sent = self.last_sent.filter(|(at, _)| now.duration_since(*at) < SENDER_TIMEOUT);
        let sent = last_sent.map(|(at, (timestamp, clock_rate))| {
            let ticks = now.duration_since(at).as_secs_f64() * f64::from(clock_rate);
            // The counts wrap (RFC 3550 6.4.1).
            let (packets, octets) = (self.packets_sent as u32, self.octets_sent as u32);
            SenderInfo { timestamp: timestamp.wrapping_add(ticks as u32), packets, octets }
        });
        let packet =
            self.reports.compose(self.source.ssrc, sent, &mut self.reception, goodbye, now);
        let packet = packet.and_then(|it| self.rtcp_keys(channel).protection.protect_rtcp(it));
        let transport = self.transport(channel);
        if let Some(packet) = packet.filter(|_| transport.is_open(now)) {
            transport.send(packet, now);
        }
    }

    pub(super) fn take_transmits(&mut self) -> impl Iterator<Item = Transmit> {
        self.rtp.take_transmits().chain(self.rtcp.take_transmits())
    }
}

/// The call's stream of that kind.
pub(super) fn of_kind(streams: &mut [Stream], kind: MediaKind) -> Option<&mut Stream> {
    streams.iter_mut().find(|stream| stream.kind == kind)
}
