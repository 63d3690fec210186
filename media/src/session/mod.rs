//! One call's media as a state machine: packets and sound in, packets and sound out, the time passed in.

mod delay;
mod dtmf;
pub(crate) mod fuzz;
mod path;
mod playout;
mod reception;
mod rtcp;
mod sender;
mod srtp;
mod stats;
mod text;

use std::net::SocketAddr;
use std::time::{Duration, Instant, SystemTime};

use rtp_types::RtpPacket;

use self::dtmf::KeyReceiver;
use self::path::{Path, Source};
use self::playout::Playout;
use self::reception::Reception;
use self::rtcp::Reports;
use self::sender::Sender;
use self::srtp::Protection;
pub use self::stats::Stats;
use self::text::Text;
use crate::{Error, FRAME, StreamConfig};

/// Silence on the wire for this long is reported.
const STOPPED_AFTER: Duration = Duration::from_secs(3);
/// Comfort noise (RFC 3389), which some peers send unasked.
const COMFORT_NOISE: u8 = 13;

/// Something that happened on a stream.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum StreamEvent {
    /// Real-time text. Its only control characters are `\n` and U+0008, which erases a character. U+FFFD marks a loss.
    Text(String),
    /// The peer pressed a key.
    Dtmf(char),
    /// No audio has arrived for three seconds, though some is expected.
    MediaStopped,
    /// Audio arrives again, or is no longer expected.
    MediaResumed,
}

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
    pub(crate) packet: Vec<u8>,
}

pub(crate) struct Session {
    config: Option<StreamConfig>,
    audio_path: Path,
    rtcp_path: Path,
    protection: Protection,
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
    stopped: bool,
    transmits: Vec<Transmit>,
    events: Vec<StreamEvent>,
}

impl Session {
    /// `wall` is the time of day at `now`, for RTCP.
    pub(crate) fn new(seed: u64, now: Instant, wall: SystemTime) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        Self {
            config: None,
            audio_path: Path::default(),
            rtcp_path: Path::default(),
            protection: Protection::default(),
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
            stopped: false,
            transmits: Vec::new(),
            events: Vec::new(),
        }
    }

    pub(crate) fn config(&self) -> Option<&StreamConfig> {
        self.config.as_ref()
    }

    pub(crate) fn configure(&mut self, config: &StreamConfig, now: Instant) -> Result<(), Error> {
        config.check()?;
        self.sender.configure(config)?;
        if self.protection.configure(config.srtp.as_ref())? {
            self.sender.source.rekeyed(&mut self.rng);
        }
        self.text.configure(config.text.as_ref(), now)?;
        self.audio_path.negotiated(config.remote, now);
        self.rtcp_path.negotiated(config.remote_rtcp, now);
        if !config.receive {
            self.playout.reset();
        }
        self.last_heard = now;
        self.config = Some(config.clone());
        Ok(())
    }

    /// Says goodbye; nothing is sent after that.
    pub(crate) fn close(&mut self, now: Instant) {
        self.report(now, true);
        self.config = None;
    }

    /// Forgets all sound in progress, but nothing that the peer can see: numbering and keys go on.
    pub(crate) fn restart_audio(&mut self) {
        self.playout = Playout::default();
        self.sender.restart();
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
        let to = self.audio_path.destination().filter(|_| config.send);
        let packet = self.sender.push(frame, config, to.is_some(), now);
        if let (Some(to), Some(packet)) =
            (to, packet.and_then(|packet| self.protection.protect_rtp(packet)))
        {
            self.transmits.push(Transmit { channel: Channel::Audio, to, packet });
        }
    }

    /// Fills `out` with the next sound for the speaker.
    pub(crate) fn play(&mut self, out: &mut [f32]) {
        self.playout.pull(out);
    }

    pub(crate) fn receive(
        &mut self,
        channel: Channel,
        from: SocketAddr,
        packet: &[u8],
        now: Instant,
    ) {
        if self.config.is_none() {
            return;
        }
        // RFC 5761 4: RTCP's packet types are no RTP payload type with its marker.
        let is_rtcp = packet.get(1).is_some_and(|kind| (192..=223).contains(kind));
        let accepted = match channel {
            Channel::Audio if !is_rtcp => self.receive_audio(from, packet, now),
            Channel::Audio | Channel::Rtcp => self.receive_rtcp(from, packet, now),
            Channel::Text => self.text.receive(from, packet, now),
        };
        self.dropped += u64::from(accepted.is_none());
    }

    fn receive_audio(&mut self, from: SocketAddr, packet: &[u8], now: Instant) -> Option<()> {
        let config = self.config.as_ref().filter(|_| self.audio_path.admits(from))?;
        let packet = self.protection.open_rtp(packet)?;
        let packet = RtpPacket::parse(&packet).ok()?;
        let number = packet.payload_type();
        let audio = match config.codec_of(number) {
            Some(codec) => Some((codec, crate::codec::samples_in(codec, packet.payload())?)),
            None if config
                .telephone_event
                .is_some_and(|e| [e.payload_type, e.local_payload_type].contains(&number)) =>
            {
                self.events.extend(self.keys.receive(&packet)?.map(StreamEvent::Dtmf));
                None
            }
            None if number == COMFORT_NOISE => None,
            None => return None,
        };
        self.audio_path.heard(from, now);
        self.reception.count(&packet, audio.map(|(codec, _)| codec.clock_rate()), now)?;
        self.last_heard = now;
        if let Some((codec, samples)) = audio.filter(|_| config.receive) {
            self.playout.push(&packet, codec, samples, self.reception.recent_loss());
        }
        if std::mem::take(&mut self.stopped) {
            self.events.push(StreamEvent::MediaResumed);
        }
        Some(())
    }

    fn receive_rtcp(&mut self, from: SocketAddr, packet: &[u8], now: Instant) -> Option<()> {
        let packet = self.rtcp_path.admits(from).then(|| self.protection.open_rtcp(packet))??;
        self.reports.receive(&packet, self.sender.source.ssrc, now)?;
        self.rtcp_path.heard(from, now);
        Some(())
    }

    /// Runs whatever is due. Called at least once a frame.
    pub(crate) fn tick(&mut self, now: Instant) {
        let Some(config) = &self.config else { return };
        // A peer that we hold, or that holds us, may rightly send nothing.
        let expected = config.send && config.receive;
        if expected && !self.stopped && now.duration_since(self.last_heard) >= STOPPED_AFTER {
            self.stopped = true;
            self.events.push(StreamEvent::MediaStopped);
        } else if !expected && std::mem::take(&mut self.stopped) {
            self.events.push(StreamEvent::MediaResumed);
        }
        self.transmits.extend(self.text.poll_transmit(now));
        self.events.extend(self.text.poll_text(now).map(StreamEvent::Text));
        // With no reports from the peer, the loss towards us is the best guess at the loss towards it.
        self.sender.expect_loss(self.reports.remote_loss().or(self.reception.settled_loss()));
        if self.reports.is_due(now) {
            self.report(now, false);
        }
    }

    fn report(&mut self, now: Instant, goodbye: bool) {
        let Some(config) = &self.config else { return };
        let channel =
            if config.remote_rtcp == config.remote { Channel::Audio } else { Channel::Rtcp };
        let path = if channel == Channel::Audio { &self.audio_path } else { &self.rtcp_path };
        let packet = self.reports.compose(&self.sender, &mut self.reception, goodbye, now);
        let packet = packet.and_then(|packet| self.protection.protect_rtcp(packet));
        if let (Some(to), Some(packet)) = (path.destination(), packet) {
            self.transmits.push(Transmit { channel, to, packet });
        }
    }

    pub(crate) fn take_transmits(&mut self) -> Vec<Transmit> {
        std::mem::take(&mut self.transmits)
    }

    pub(crate) fn take_events(&mut self) -> Vec<StreamEvent> {
        std::mem::take(&mut self.events)
    }

    pub(crate) fn stats(&self) -> Stats {
        let config = self.config.as_ref();
        let text_is_safe =
            |config: &StreamConfig| config.text.as_ref().is_none_or(|text| text.srtp.is_some());
        let mut stats = Stats {
            codec: config.map(|config| config.codec),
            encrypted: config.is_some_and(|config| config.srtp.is_some() && text_is_safe(config)),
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
