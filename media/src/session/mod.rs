//! One call's media as a state machine: packets and sound in, packets and sound out, the time passed in.

mod content;
mod copies;
#[allow(clippy::arithmetic_side_effects, reason = "positions in 64 bits, from timestamps of 32")]
mod delay;
mod dtmf;
mod event;
pub(crate) mod fuzz;
mod hosts;
#[allow(clippy::arithmetic_side_effects, reason = "positions in 64 bits, from timestamps of 32")]
mod playout;
mod reception;
mod red;
mod rtcp;
mod sender;
mod source;
mod stats;
mod text;
mod transport;

use std::net::{IpAddr, SocketAddr};
use std::time::{Duration, Instant, SystemTime};

use rtp_types::RtpPacket;

use self::content::Content;
use self::dtmf::KeyReceiver;
pub use self::event::{Fault, StreamEvent};
use self::hosts::Hosts;
use self::playout::Playout;
use self::reception::Reception;
use self::rtcp::Reports;
use self::sender::Sender;
use self::source::Source;
pub use self::stats::Stats;
use self::text::Text;
pub(crate) use self::transport::Route;
use self::transport::{Negotiated, Position, Transport};
use crate::certificate::Certificate;
use crate::{Error, FRAME, PublicAddresses, StreamConfig};

/// Silence on the wire for this long is reported.
const STOPPED_AFTER: Duration = Duration::from_secs(3);

/// One of a call's sockets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Channel {
    Audio,
    Rtcp,
    Text,
}

impl Channel {
    pub(crate) const ALL: [Self; 3] = [Self::Audio, Self::Rtcp, Self::Text];
}

#[derive(Debug, Clone)]
pub(crate) struct Transmit {
    pub(crate) channel: Channel,
    pub(crate) to: SocketAddr,
    /// Through our TURN server.
    pub(crate) relayed: bool,
    pub(crate) packet: Vec<u8>,
}

pub(crate) struct Session {
    config: Option<StreamConfig>,
    certificate: Option<Certificate>,
    hosts: Hosts,
    audio: Transport,
    rtcp: Transport,
    text_transport: Transport,
    sender: Sender,
    playout: Playout,
    reception: Reception,
    keys: KeyReceiver,
    reports: Reports,
    text: Text,
    rng: fastrand::Rng,
    muted: bool,
    dropped: u64,
    last_heard: Instant,
    started: bool,
    stopped: bool,
    events: Vec<StreamEvent>,
}

impl Session {
    /// `wall` is the time of day at `now`, for RTCP.
    pub(crate) fn new(seed: u64, now: Instant, wall: SystemTime) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        Self {
            config: None,
            certificate: None,
            hosts: Hosts::default(),
            audio: Transport::new(Channel::Audio, now),
            rtcp: Transport::new(Channel::Rtcp, now),
            text_transport: Transport::new(Channel::Text, now),
            sender: Sender::new(Source::new(&mut rng), rng.u32(..)),
            playout: Playout::default(),
            reception: Reception::new(now),
            keys: KeyReceiver::default(),
            reports: Reports::new(rng.fork(), now, wall),
            text: Text::new(rng.fork(), now),
            rng,
            muted: false,
            dropped: 0,
            last_heard: now,
            started: false,
            stopped: false,
            events: Vec::new(),
        }
    }

    pub(crate) fn config(&self) -> Option<&StreamConfig> {
        self.config.as_ref()
    }

    pub(crate) fn configure(&mut self, config: &StreamConfig, now: Instant) -> Result<(), Error> {
        config.check()?;
        self.sender.configure(config)?;
        self.configure_transports(config, now)?;
        self.text.configure(config.text.as_ref());
        if !config.receive {
            self.playout.reset();
        }
        self.last_heard = now;
        self.config = Some(config.clone());
        Ok(())
    }

    fn configure_transports(&mut self, config: &StreamConfig, now: Instant) -> Result<(), Error> {
        let rtcp = (config.remote_rtcp, None, &config.transport);
        let text = config.text.as_ref().map(|it| (it.remote, it.srtp.as_ref(), &it.transport));
        let negotiated = [
            (&mut self.audio, Some((config.remote, config.srtp.as_ref(), &config.transport))),
            (&mut self.rtcp, Some(rtcp).filter(|_| !config.has_rtcp_mux())),
            (&mut self.text_transport, text),
        ];
        let (certificate, vital) = (self.certificate.as_ref(), config.emergency);
        for (transport, negotiated) in negotiated {
            let Some((remote, srtp, config)) = negotiated else {
                transport.stop();
                continue;
            };
            let remote = self.hosts.fill(remote, config);
            transport.configure(Negotiated { remote, srtp, config, certificate, vital }, now)?;
        }
        Ok(())
    }

    pub(crate) fn set_certificate(&mut self, certificate: Certificate) {
        self.certificate = Some(certificate);
    }

    /// Says where the TURN server receives for each port.
    pub(crate) fn set_relays(&mut self, relayed: &PublicAddresses) {
        self.audio.set_relay(relayed.audio);
        self.rtcp.set_relay(relayed.rtcp);
        self.text_transport.set_relay(relayed.text);
    }

    /// Host names that the owner should look up, and report to [`resolved`](Self::resolved).
    pub(crate) fn take_lookups(&mut self) -> Vec<String> {
        self.hosts.take_unasked()
    }

    pub(crate) fn resolved(&mut self, name: &str, addresses: Vec<IpAddr>, now: Instant) {
        self.hosts.resolved(name, addresses);
        if let Some(config) = self.config.clone() {
            // All but the addresses has been accepted before.
            _ = self.configure_transports(&config, now);
        }
    }

    fn transport(&mut self, channel: Channel) -> &mut Transport {
        match channel {
            Channel::Audio => &mut self.audio,
            Channel::Rtcp => &mut self.rtcp,
            Channel::Text => &mut self.text_transport,
        }
    }

    /// Whose keys protect the RTCP on `channel`. Only DTLS makes keys for each port (RFC 5764 4.1).
    fn rtcp_keys(&mut self, channel: Channel) -> &mut Transport {
        let by_dtls = self.config.as_ref().is_some_and(|config| config.transport.dtls.is_some());
        self.transport(if by_dtls { channel } else { Channel::Audio })
    }

    /// Says goodbye; nothing is sent after that.
    pub(crate) fn close(&mut self, now: Instant) {
        self.report(now, true);
        self.config = None;
    }

    /// Forgets all sound in progress, but nothing that the peer can see: numbering and keys go on.
    pub(crate) fn restart_audio(&mut self) {
        self.playout = Playout::default();
        self.config.iter().for_each(|config| self.sender.restart(config));
    }

    pub(crate) fn set_muted(&mut self, muted: bool) {
        self.muted = muted;
    }

    pub(crate) fn send_key(&mut self, key: char) -> Result<(), Error> {
        self.config
            .as_ref()
            .filter(|config| config.send)
            .ok_or(Error::NotNegotiated("outgoing audio"))?;
        self.sender.keys.queue(key)
    }

    pub(crate) fn send_text(&mut self, text: &str) -> Result<(), Error> {
        self.text.queue(text)
    }

    /// Takes the next frame from the microphone.
    pub(crate) fn capture(&mut self, frame: &[f32; FRAME], now: Instant) {
        let Some(config) = &self.config else { return };
        let frame = if self.muted { &[0.0; FRAME] } else { frame };
        if self.audio.protection.take_rekeyed() {
            self.sender.source.rekeyed(&mut self.rng);
        }
        let sending = config.send && self.audio.is_open(now);
        if let Some(packet) = self.sender.push(frame, config, sending, now) {
            self.audio.send_rtp(packet, now);
        }
    }

    /// Fills `out` with the next sound for the speaker.
    pub(crate) fn play(&mut self, out: &mut [f32]) {
        self.playout.pull(out);
    }

    pub(crate) fn receive(
        &mut self,
        channel: Channel,
        from: impl Into<Route>,
        packet: &[u8],
        now: Instant,
    ) {
        let from = from.into();
        if self.transport(channel).receive_control(from, packet, now) || self.config.is_none() {
            return;
        }
        // RFC 5761 4: RTCP's packet types are no RTP payload type with its marker.
        let is_rtcp = packet.get(1).is_some_and(|kind| (192..=223).contains(kind));
        let accepted = match channel {
            Channel::Audio if !is_rtcp => self.receive_audio(from, packet, now),
            Channel::Audio | Channel::Rtcp => self.receive_rtcp(channel, from, packet, now),
            Channel::Text => self.text.receive(&mut self.text_transport, from, packet, now),
        };
        self.dropped = self.dropped.saturating_add(accepted.is_none().into());
    }

    fn receive_audio(&mut self, from: Route, packet: &[u8], now: Instant) -> Option<()> {
        let position = Position::of_rtp(packet)?;
        let config =
            self.config.as_ref().filter(|_| self.audio.admits(from, Some(position), now))?;
        let packet = self.audio.protection.open_rtp(packet)?;
        let packet = RtpPacket::parse(&packet).ok()?;
        let audio = match Content::of(&packet, config)? {
            Content::Audio(arrival) => Some(arrival),
            Content::Key(event) => {
                self.events.extend(self.keys.receive(&packet, event)?.map(StreamEvent::Dtmf));
                None
            }
            Content::ComfortNoise => None,
            // It shows the way to the peer, but is no sign of sound.
            Content::KeepAlive => {
                self.audio.heard(from, position, now);
                return self.reception.count(&packet, None, now);
            }
        };
        self.audio.heard(from, position, now);
        self.reception.count(&packet, audio.as_ref().map(|it| it.codec.clock_rate()), now)?;
        if let Some(arrival) = audio.as_ref().filter(|it| it.codec == config.codec) {
            arrival.payload.mode_request.inspect(|mode| self.sender.request_mode(*mode));
        }
        self.last_heard = now;
        if let Some(arrival) = audio.filter(|_| config.receive) {
            self.playout.push(arrival, self.reception.recent_loss());
            self.started = true;
        }
        if std::mem::take(&mut self.stopped) {
            self.events.push(StreamEvent::MediaResumed);
        }
        Some(())
    }

    fn receive_rtcp(
        &mut self,
        channel: Channel,
        from: Route,
        packet: &[u8],
        now: Instant,
    ) -> Option<()> {
        let position = Position::of_rtcp(packet)?;
        self.transport(channel).admits(from, Some(position), now).then_some(())?;
        let packet = self.rtcp_keys(channel).protection.open_rtcp(packet)?;
        self.reports.receive(&packet, self.sender.source.ssrc, now)?;
        self.transport(channel).heard(from, position, now);
        Some(())
    }

    /// Whether any audio has been played.
    pub(crate) fn has_started(&self) -> bool {
        self.started
    }

    /// Runs whatever is due. Called at least once a frame.
    pub(crate) fn tick(&mut self, now: Instant) {
        let Some(config) = &self.config else { return };
        self.events.extend(self.audio.advance(now).map(StreamEvent::Failed));
        for fault in [self.rtcp.advance(now), self.text_transport.advance(now)].iter().flatten() {
            tracing::debug!(?fault, "RTCP or text has no keys");
        }
        if !config.send
            && self.audio.needs_keep_alive(now)
            && let Some(packet) = self.sender.keep_alive(config)
        {
            self.audio.send_rtp(packet, now);
        }
        // A peer that we hold, or that holds us, may rightly send nothing.
        let expected = config.send && config.receive;
        if expected && !self.stopped && now.duration_since(self.last_heard) >= STOPPED_AFTER {
            self.stopped = true;
            self.events.push(StreamEvent::MediaStopped);
        } else if !expected && std::mem::take(&mut self.stopped) {
            self.events.push(StreamEvent::MediaResumed);
        }
        if self.stopped
            && self.hosts.has_failed(&config.transport)
            && now - self.last_heard >= STOPPED_AFTER
        {
            self.last_heard = now;
            self.events.push(StreamEvent::Failed(Fault::UnknownHost));
        }
        if let Some(packet) = self.text.poll_packet(&mut self.text_transport, now) {
            self.text_transport.send_rtp(packet, now);
        }
        self.events.extend(self.text.poll_text(now).map(StreamEvent::Text));
        // With no reports from the peer, the loss towards us is the best guess at the loss towards it.
        let loss = self.reports.remote_loss().or(self.reception.settled_loss());
        self.sender.expect_loss(loss, now);
        if self.reports.is_due(now) {
            self.report(now, false);
        }
    }

    fn report(&mut self, now: Instant, goodbye: bool) {
        let Some(config) = &self.config else { return };
        let channel = if config.has_rtcp_mux() { Channel::Audio } else { Channel::Rtcp };
        let packet = self.reports.compose(&self.sender, &mut self.reception, goodbye, now);
        let packet = packet.and_then(|it| self.rtcp_keys(channel).protection.protect_rtcp(it));
        let transport = self.transport(channel);
        if let Some(packet) = packet.filter(|_| transport.is_open(now)) {
            transport.send(packet, now);
        }
    }

    pub(crate) fn take_transmits(&mut self) -> Vec<Transmit> {
        let transports = [&mut self.audio, &mut self.rtcp, &mut self.text_transport];
        transports.into_iter().flat_map(Transport::take_transmits).collect()
    }

    pub(crate) fn take_events(&mut self) -> Vec<StreamEvent> {
        std::mem::take(&mut self.events)
    }

    pub(crate) fn stats(&self) -> Stats {
        let config = self.config.as_ref();
        let mut stats = Stats {
            codec: config.map(|config| config.codec),
            encrypted: config.is_some_and(StreamConfig::is_encrypted),
            ice: self.audio.is_on_ice(),
            relayed: self.audio.destination().is_some_and(|route| route.relayed),
            packets_sent: self.sender.packets,
            packets_received: self.reception.received(),
            packets_lost: self.reception.lost(),
            packets_late: self.playout.late(),
            packets_dropped: self.dropped,
            remote_loss: self.reports.remote_loss(),
            jitter: self.reception.jitter(),
            round_trip: self.reports.round_trip(),
            playout_delay: self.playout.delay(),
            quality: None,
        };
        stats.quality = stats.estimate_quality();
        stats
    }
}
