//! One call's media as a state machine: packets and sound in, packets and sound out, the time passed in.
//!
//! A call is a list of [`Stream`]s, which know RTP and RTCP. Each kind of media adds what makes and reads its payloads.

mod content;
#[allow(clippy::arithmetic_side_effects, reason = "positions in 64 bits, from timestamps of 32")]
mod delay;
mod dtmf;
pub(crate) mod fuzz;
mod hosts;
#[allow(clippy::arithmetic_side_effects, reason = "positions in 64 bits, from timestamps of 32")]
mod jitter_buffer;
mod reception;
mod red;
mod redundancy;
mod rtcp;
mod sender;
mod source;
mod stream;
mod text;
mod transport;

use std::net::{IpAddr, SocketAddr};
use std::time::{Duration, Instant, SystemTime};

pub(crate) use mayday_codec::Channel;

use self::content::Content;
use self::dtmf::DtmfReceiver;
use self::hosts::Hosts;
use self::jitter_buffer::JitterBuffer;
use self::sender::Sender;
use self::stream::{Stream, of_kind};
use self::text::Text;
pub(crate) use self::transport::Route;
use crate::certificate::Certificate;
use crate::{Error, FRAME, Fault, MediaConfig, MediaKind, PublicAddresses, Stats, StreamEvent};

/// Silence on the wire for this long is reported.
const STOPPED_AFTER: Duration = Duration::from_secs(3);

pub(crate) const AUDIO_RTP: Channel = Channel::Rtp(MediaKind::Audio);

#[derive(Debug, Clone)]
pub(crate) struct Transmit {
    pub(crate) channel: Channel,
    pub(crate) to: SocketAddr,
    /// Through our TURN server.
    pub(crate) relayed: bool,
    pub(crate) packet: Vec<u8>,
}

pub(crate) struct Session {
    config: Option<MediaConfig>,
    certificate: Option<Certificate>,
    hosts: Hosts,
    /// One of each kind, whether or not it is in use.
    streams: Vec<Stream>,
    sender: Sender,
    jitter_buffer: JitterBuffer,
    dtmf: DtmfReceiver,
    text: Text,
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
        // Random, so that it tells nothing about the user (RFC 7022).
        let cname: String = (0..16).map(|_| rng.alphanumeric()).collect();
        let stream = |&kind| Stream::new(kind, cname.clone(), rng.fork(), now, wall);
        Self {
            config: None,
            certificate: None,
            hosts: Hosts::default(),
            streams: MediaKind::ALL.iter().map(stream).collect(),
            sender: Sender::new(rng.u32(..)),
            jitter_buffer: JitterBuffer::default(),
            dtmf: DtmfReceiver::default(),
            text: Text::new(rng.u32(..), now),
            muted: false,
            dropped: 0,
            last_heard: now,
            started: false,
            stopped: false,
            events: Vec::new(),
        }
    }

    pub(crate) fn config(&self) -> Option<&MediaConfig> {
        self.config.as_ref()
    }

    pub(crate) fn configure(&mut self, config: &MediaConfig, now: Instant) -> Result<(), Error> {
        config.check()?;
        self.sender.configure(config)?;
        self.configure_streams(config, now)?;
        self.text.configure(config.text.as_ref());
        if !config.receive {
            self.jitter_buffer.reset();
        }
        self.last_heard = now;
        self.config = Some(config.clone());
        Ok(())
    }

    fn configure_streams(&mut self, config: &MediaConfig, now: Instant) -> Result<(), Error> {
        self.streams.iter_mut().try_for_each(|stream| {
            let setup = config.stream(stream.kind);
            stream.configure(setup, &mut self.hosts, self.certificate.as_ref(), now)
        })
    }

    pub(crate) fn set_certificate(&mut self, certificate: Certificate) {
        self.certificate = Some(certificate);
    }

    /// Says where the TURN server receives for each port.
    pub(crate) fn set_relays(&mut self, relayed: &PublicAddresses) {
        self.streams.iter_mut().for_each(|stream| stream.set_relays(|port| relayed.get(port)));
    }

    /// Host names that the owner should look up, and report to [`resolved`](Self::resolved).
    pub(crate) fn take_lookups(&mut self) -> Vec<String> {
        self.hosts.take_unasked()
    }

    pub(crate) fn resolved(&mut self, name: &str, addresses: Vec<IpAddr>, now: Instant) {
        self.hosts.resolved(name, addresses);
        if let Some(config) = self.config.clone() {
            // All but the addresses has been accepted before.
            _ = self.configure_streams(&config, now);
        }
    }

    /// Says goodbye; nothing is sent after that.
    pub(crate) fn close(&mut self, now: Instant) {
        if self.config.take().is_some() {
            self.streams.iter_mut().for_each(|stream| stream.report(now, true));
        }
    }

    /// Forgets all sound in progress, but nothing that the peer can see: numbering and keys go on.
    pub(crate) fn restart_audio(&mut self) {
        self.jitter_buffer = JitterBuffer::default();
        self.config.iter().for_each(|config| self.sender.restart(config));
    }

    pub(crate) fn set_muted(&mut self, muted: bool) {
        self.muted = muted;
    }

    pub(crate) fn send_dtmf(&mut self, key: char) -> Result<(), Error> {
        self.config
            .as_ref()
            .filter(|config| config.send)
            .ok_or(Error::NotNegotiated("outgoing audio"))?;
        self.sender.dtmf.queue(key)
    }

    pub(crate) fn send_text(&mut self, text: &str) -> Result<(), Error> {
        self.text.queue(text)
    }

    /// Takes the next frame from the microphone.
    pub(crate) fn capture(&mut self, frame: &[f32; FRAME], now: Instant) {
        let Some(config) = &self.config else { return };
        let frame = if self.muted { &[0.0; FRAME] } else { frame };
        let Some(audio) = of_kind(&mut self.streams, MediaKind::Audio) else { return };
        let sending = config.send && audio.rtp.is_open(now);
        if let Some(outgoing) = self.sender.push(frame, config, sending) {
            audio.send(outgoing, now);
        }
    }

    /// Fills `out` with the next sound for the speaker.
    pub(crate) fn play(&mut self, out: &mut [f32]) {
        self.jitter_buffer.pull(out);
    }

    pub(crate) fn receive(
        &mut self,
        channel: Channel,
        from: impl Into<Route>,
        packet: &[u8],
        now: Instant,
    ) {
        let from = from.into();
        let Some(stream) = of_kind(&mut self.streams, channel.kind()) else { return };
        if stream.transport(channel).receive_control(from, packet, now) || self.config.is_none() {
            return;
        }
        // RFC 5761 4: RTCP's packet types are no RTP payload type with its marker.
        let is_rtcp = packet.get(1).is_some_and(|kind| (192..=223).contains(kind));
        let accepted = match channel {
            Channel::Rtp(MediaKind::Audio) if !is_rtcp => self.receive_audio(from, packet, now),
            Channel::Rtp(MediaKind::Text) if !is_rtcp => {
                self.text.receive(stream, from, packet, now)
            }
            _ => stream.receive_rtcp(channel, from, packet, now),
        };
        // A peer may rightly send reports to a port that we cannot always use.
        let is_dropped = accepted.is_none() && channel.has_candidates();
        self.dropped = self.dropped.saturating_add(is_dropped.into());
    }

    fn receive_audio(&mut self, from: Route, packet: &[u8], now: Instant) -> Option<()> {
        let config = self.config.as_ref()?;
        let stream = of_kind(&mut self.streams, MediaKind::Audio)?;
        let (is_new, is_sound, audio) =
            stream.receive_rtp(from, packet, now, |packet, reception| {
                let (is_sound, audio) = match Content::of(packet, config)? {
                    Content::Audio(arrival) => (true, Some(arrival)),
                    Content::Dtmf(event) => {
                        self.events
                            .extend(self.dtmf.receive(packet, event)?.map(StreamEvent::Dtmf));
                        (true, None)
                    }
                    Content::ComfortNoise => (true, None),
                    // It shows the way to the peer, but is no sign of sound.
                    Content::KeepAlive => (false, None),
                };
                let clock_rate = audio.as_ref().map(|it| it.codec.clock_rate());
                Some((reception.count(packet, clock_rate, now).is_some(), is_sound, audio))
            })?;
        if !is_new || !is_sound {
            return is_new.then_some(());
        }
        if let Some(arrival) = audio.as_ref().filter(|it| it.codec == config.codec) {
            arrival.payload.mode_request.inspect(|mode| self.sender.request_mode(*mode));
        }
        self.last_heard = now;
        if let Some(arrival) = audio.filter(|_| config.receive) {
            self.jitter_buffer.push(arrival, stream.reception.recent_loss());
            self.started = true;
        }
        if std::mem::take(&mut self.stopped) {
            self.events.push(StreamEvent::MediaResumed);
        }
        Some(())
    }

    /// Whether any audio has been played.
    pub(crate) fn has_started(&self) -> bool {
        self.started
    }

    /// Runs whatever is due. Called at least once a frame.
    pub(crate) fn tick(&mut self, now: Instant) {
        if self.config.is_none() {
            return;
        }
        for stream in &mut self.streams {
            // A call is of use without any stream but its audio, so only that one can fail it.
            match (stream.advance(now), stream.kind) {
                (Some(fault), MediaKind::Audio) => self.events.push(StreamEvent::Failed(fault)),
                (Some(fault), kind) => tracing::debug!(?fault, kind = kind.name(), "no keys"),
                (None, _) => {}
            }
        }
        self.tick_audio(now);
        if let Some(stream) = of_kind(&mut self.streams, MediaKind::Text) {
            self.text.send_what_is_due(stream, now);
        }
        self.events.extend(self.text.poll_text(now).map(StreamEvent::Text));
        self.streams.iter_mut().for_each(|stream| stream.report_if_due(now));
    }

    fn tick_audio(&mut self, now: Instant) {
        let Some(config) = &self.config else { return };
        let Some(audio) = of_kind(&mut self.streams, MediaKind::Audio) else { return };
        if !config.send
            && audio.rtp.needs_keep_alive(now)
            && let Some(unused) = (96..=127).rev().find(|number| !config.has_payload_type(*number))
        {
            audio.send_keep_alive(unused, self.sender.timestamp, now);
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
        // With no reports from the peer, the loss towards us is the best guess at the loss towards it.
        let loss = audio.reports.remote_loss().or(audio.reception.settled_loss());
        self.sender.expect_loss(loss, now);
    }

    pub(crate) fn take_transmits(&mut self) -> Vec<Transmit> {
        self.streams.iter_mut().flat_map(Stream::take_transmits).collect()
    }

    pub(crate) fn take_events(&mut self) -> Vec<StreamEvent> {
        std::mem::take(&mut self.events)
    }

    pub(crate) fn stats(&self) -> Stats {
        let config = self.config.as_ref();
        let audio = self.streams.iter().find(|stream| stream.kind == MediaKind::Audio);
        let Some(audio) = audio else { return Stats::default() };
        let mut stats = Stats {
            codec: config.map(|config| config.codec),
            encrypted: config.is_some_and(MediaConfig::is_encrypted),
            ice: audio.rtp.is_on_ice(),
            relayed: audio.rtp.destination().is_some_and(|route| route.relayed),
            packets_sent: audio.packets_sent,
            packets_received: audio.reception.received(),
            packets_lost: audio.reception.lost(),
            packets_late: self.jitter_buffer.late(),
            packets_dropped: self.dropped,
            remote_loss: audio.reports.remote_loss(),
            jitter: audio.reception.jitter(),
            round_trip: audio.reports.round_trip(),
            playout_delay: self.jitter_buffer.delay(),
            quality: None,
        };
        stats.quality = stats.estimate_quality();
        stats
    }
}
