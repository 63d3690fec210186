//! One dialog's offers and answers.

use std::net::{IpAddr, Ipv4Addr};

use super::amr;
use super::description::{self, Stream};
use super::formats::{Encoding, Formats};
use super::ports::Port;
use super::precondition::Qos;
use super::transport::{Endpoint, LocalTransport, connection};
use super::{Agreement, Audio, Codec, Direction, Format, Ports, Preferences, SdpError, Srtp, Text};
use crate::Random;

/// The packet time that we send unless told otherwise, in milliseconds.
const USUAL_PTIME: u16 = 20;

/// Our side of one `m=` section. Sections keep their places for the whole dialog.
#[derive(Clone)]
enum Line {
    Audio(Local),
    Text(Local),
    /// The whole line, with port 0.
    Declined(String),
}

#[derive(Clone)]
struct Local {
    transport: LocalTransport,
    formats: Formats,
    direction: Direction,
    /// The peer's name for the section, which WebRTC wants repeated (RFC 5888).
    mid: Option<String>,
    /// A payload type with its `mode-set`, which both sides must state alike (RFC 4867 8.3.1).
    amr_modes: (u8, Vec<u8>),
    /// While both sides use preconditions, or the peer has yet to say.
    qos: Option<Qos>,
}

impl Local {
    fn new(transport: LocalTransport) -> Self {
        Self {
            transport,
            formats: Formats::default(),
            direction: Direction::default(),
            mid: None,
            amr_modes: (0, Vec::new()),
            qos: None,
        }
    }
}

/// Writes our descriptions and reads the peer's. To try an offer that may be refused, clone it.
#[derive(Clone)]
pub struct Negotiator {
    /// What the next offer or answer is made from.
    pub preferences: Preferences,
    ports: Ports,
    /// Our address on the signalling flow, as of the last description.
    ip: IpAddr,
    restart_ice: bool,
    peer_awaits_dtls: bool,
    session: u32,
    version: u32,
    last_written: String,
    lines: Vec<Line>,
}

impl Negotiator {
    /// A negotiator for a new dialog.
    pub fn new(ports: Ports, preferences: Preferences, random: &mut Random) -> Self {
        let session = random.number(1..=99_999_999);
        Self {
            preferences,
            ports,
            ip: Ipv4Addr::UNSPECIFIED.into(),
            restart_ice: false,
            peer_awaits_dtls: false,
            session,
            version: 0,
            last_written: String::new(),
            lines: Vec::new(),
        }
    }

    /// The ports that it states.
    pub fn ports(&self) -> Ports {
        self.ports
    }

    /// Makes the next offer state `ports`, and restart ICE (RFC 8445 9).
    pub(crate) fn move_to(&mut self, ports: Ports) {
        self.ports = ports;
        self.restart_ice = true;
    }

    /// Makes the next offer one with DTLS, or else plain RTP wherever DTLS was agreed.
    pub(crate) fn set_dtls(&mut self, wanted: bool, random: &mut Random) {
        self.preferences.srtp = Srtp::Optional;
        for line in &mut self.lines {
            match line {
                Line::Audio(it) | Line::Text(it) if wanted => it.transport.take_up_dtls(random),
                Line::Audio(it) | Line::Text(it) => it.transport.give_up_dtls(),
                Line::Declined(_) => {}
            }
        }
    }

    /// Whether the last answer had a fingerprint that we had not asked for. Asterisk answers a plain
    /// offer so at a WebRTC endpoint, and then sends nothing until there has been a handshake.
    pub(crate) fn peer_awaits_dtls(&self) -> bool {
        self.peer_awaits_dtls
    }

    fn endpoint(&self) -> Endpoint<'_> {
        let Self { ports, preferences, ip, session, .. } = self;
        Endpoint { ports, preferences, ip: *ip, session: *session }
    }

    fn audio(&self) -> Option<&Local> {
        self.lines.iter().find_map(|line| match line {
            Line::Audio(audio) => Some(audio),
            _ => None,
        })
    }

    fn preconditions(&self) -> impl Iterator<Item = Qos> {
        self.lines.iter().filter_map(|line| match line {
            Line::Audio(local) | Line::Text(local) => local.qos,
            Line::Declined(_) => None,
        })
    }

    /// Whether the called user may be alerted; `None` if no preconditions are in use.
    pub fn preconditions_met(&self) -> Option<bool> {
        self.preconditions().map(Qos::is_met).reduce(|a, b| a && b)
    }

    /// Whether the peer waits for an offer which says that our resources are ready.
    pub(crate) fn owes_confirmation(&self) -> bool {
        self.preconditions().any(|qos| qos.awaits_ours)
    }

    /// Notes that `refused`, a clone of this, has used up a version number.
    pub(crate) fn skip_version_of(&mut self, refused: &Self) {
        self.version = refused.version;
        self.last_written = refused.last_written.clone();
    }

    /// An offer of all that the preferences allow, from `ip`.
    pub fn offer(&mut self, ip: IpAddr, random: &mut Random) -> String {
        self.ip = ip;
        let qos = (self.preferences.preconditions && self.lines.is_empty()).then_some(Qos::UNKNOWN);
        if self.lines.is_empty() {
            self.lines
                .push(Line::Audio(Local::new(LocalTransport::first(self.endpoint(), random))));
        }
        if self.preferences.text
            && !self.lines.iter().any(|line| matches!(line, Line::Text(_)))
            && let Some(audio) = self.audio()
        {
            let text = Line::Text(Local::new(audio.transport.sibling(random)));
            let declined =
                |line: &&mut Line| matches!(line, Line::Declined(l) if l.starts_with("m=text"));
            match self.lines.iter_mut().find(declined) {
                Some(place) => *place = text,
                None => self.lines.push(text),
            }
        }
        let (audio, restart_ice) = (self.audio_encodings(), std::mem::take(&mut self.restart_ice));
        for line in &mut self.lines {
            let (local, wanted) = match line {
                Line::Audio(local) => (local, audio.as_slice()),
                Line::Text(local) => (local, TEXT_ENCODINGS),
                Line::Declined(_) => continue,
            };
            local.formats = local.formats.extended_to(wanted);
            local.direction = Direction { send: true, receive: !self.preferences.hold };
            local.qos = qos.or(local.qos);
            local.transport.prepare_offer(restart_ice, random);
        }
        self.write(true)
    }

    /// Reads the answer to the last offer.
    pub fn accept_answer(&mut self, answer: &[u8]) -> Result<Agreement, SdpError> {
        let streams = description::parse(answer)?;
        let agreement = self.agree(&streams)?;
        self.peer_awaits_dtls = !agreement.audio.is_encrypted()
            && streams.iter().any(|stream| stream.kind == "audio" && stream.has("fingerprint"));
        let qos = |kind: &str| {
            streams.iter().find(|it| it.kind == kind && it.port != 0).and_then(Qos::of)
        };
        for line in &mut self.lines {
            let audio = &agreement.audio;
            match (&mut *line, &agreement.text) {
                (Line::Audio(local), _) => {
                    local.qos = local.qos.and(qos("audio"));
                    local.transport.answered(audio.keys.as_ref(), &audio.transport);
                }
                (Line::Text(local), Some(text)) => {
                    local.qos = local.qos.and(qos("text"));
                    local.transport.answered(text.keys.as_ref(), &text.transport);
                }
                (Line::Text(local), None) => {
                    let profile = local.transport.profile.name();
                    *line = Line::Declined(format!("m=text 0 {profile} 98\r\n"));
                    self.preferences.text = false;
                }
                (Line::Declined(_), _) => {}
            }
        }
        Ok(agreement)
    }

    /// Answers the peer's offer, from `ip`. After an error nothing has changed.
    pub fn answer(
        &mut self,
        offer: &[u8],
        ip: IpAddr,
        random: &mut Random,
    ) -> Result<(String, Agreement), SdpError> {
        let streams = description::parse(offer)?;
        let mut next = Self { ip, ..self.clone() };
        let (mut lines, mut taken) = (Vec::new(), Vec::<Stream>::new());
        let mut cause = SdpError::NoAudio;
        for (index, stream) in streams.iter().enumerate() {
            let first_of_kind = !taken.iter().any(|other| other.kind == stream.kind);
            let line = match next.answer_stream(index, stream, random) {
                Ok(line) if first_of_kind => {
                    taken.push(stream.clone());
                    line
                }
                refused => {
                    cause = refused.err().filter(|_| stream.kind == "audio").unwrap_or(cause);
                    let format = stream.formats.first().map_or("0", String::as_str);
                    let (kind, protocol) = (&stream.kind, &stream.protocol);
                    let mid = mid_line(stream.values("mid").next());
                    Line::Declined(format!("m={kind} 0 {protocol} {format}\r\n{mid}"))
                }
            };
            lines.push(line);
        }
        next.lines = lines;
        let agreement = next.agree(&taken).map_err(|_| cause)?;
        *self = next;
        Ok((self.write(false), agreement))
    }

    fn answer_stream(
        &self,
        index: usize,
        stream: &Stream,
        random: &mut Random,
    ) -> Result<Line, SdpError> {
        let (mut formats, mut amr_modes) = (Formats::of(stream), (0, Vec::new()));
        let line = match stream.kind.as_str() {
            _ if stream.address().is_none() => None,
            "audio" => {
                self.common_format(&formats).map(|(Format { codec, payload, .. }, encoding)| {
                    amr_modes = (payload, amr::modes(stream, payload, codec));
                    let events =
                        events_for(codec, &formats).map(|(_, clock)| Encoding::Events { clock });
                    let copies =
                        Encoding::copies_of(codec).filter(|it| formats.payload(*it).is_some());
                    let wanted: Vec<_> =
                        [encoding].into_iter().chain(events).chain(copies).collect();
                    formats = formats.extended_to(&wanted);
                    Line::Audio as fn(Local) -> Line
                })
            }
            "text" => formats.payload(Encoding::T140).map(|_| {
                formats.0.retain(|each| TEXT_ENCODINGS.contains(&each.1));
                Line::Text as fn(Local) -> Line
            }),
            _ => None,
        };
        let line = line.ok_or(SdpError::NoAudio)?;
        let earlier = match self.lines.get(index) {
            Some(Line::Audio(local) | Line::Text(local)) => Some(&local.transport),
            _ => None,
        };
        let offered = stream.direction();
        Ok(line(Local {
            transport: LocalTransport::answer(stream, earlier, self.endpoint(), random)?,
            formats,
            amr_modes,
            mid: stream.values("mid").next().map(str::to_owned),
            qos: Qos::of(stream).filter(|_| self.preferences.preconditions),
            direction: Direction {
                send: offered.receive,
                receive: offered.send && !self.preferences.hold,
            },
        }))
    }

    /// Streams are paired by kind and not by place, since some peers omit those that they decline.
    fn agree(&self, streams: &[Stream]) -> Result<Agreement, SdpError> {
        let theirs = |kind: &str| streams.iter().find(|s| s.kind == kind && s.address().is_some());
        let (mut audio, mut text) = (Err(SdpError::NoAudio), None);
        for line in &self.lines {
            match (line, theirs("audio"), theirs("text")) {
                (Line::Audio(local), Some(stream), _) => audio = self.agree_audio(local, stream),
                (Line::Text(local), _, Some(stream)) => text = self.agree_text(local, stream),
                _ => {}
            }
        }
        Ok(Agreement { audio: audio?, text })
    }

    fn agree_audio(&self, local: &Local, stream: &Stream) -> Result<Audio, SdpError> {
        let theirs = Formats::of(stream);
        let format = |&(payload, encoding): &(u8, Encoding)| {
            local.formats.payload(encoding).and(encoding.under(payload))
        };
        let send = theirs.0.iter().find_map(format).ok_or(SdpError::NoAudio)?;
        // A peer that renumbers a format should still send under our number. Not all do.
        let renumbered = theirs.0.iter().filter(|each| !local.formats.uses(each.0));
        let arriving: Vec<_> = local.formats.0.iter().chain(renumbered).copied().collect();
        let send_events = events_for(send.codec, &theirs);
        let (ours, peer) = (local.direction, stream.direction());
        let (keys, transport) = local.transport.agree(stream, Port::Audio, self.endpoint())?;
        let remote = stream.address().ok_or(SdpError::NoAudio)?;
        let ptime = stream.milliseconds("ptime");
        let longest = stream.milliseconds("maxptime");
        Ok(Audio {
            remote,
            remote_rtcp: stream.rtcp_address().filter(|_| !transport.rtcp_mux).unwrap_or(remote),
            direction: Direction {
                send: ours.send && peer.receive,
                receive: ours.receive && peer.send,
            },
            send,
            receive: arriving.iter().filter_map(format).collect(),
            send_events,
            receive_events: send_events
                .and_then(|(_, clock)| local.formats.payload(Encoding::Events { clock })),
            redundancy: Encoding::copies_of(send.codec)
                .and_then(|copies| theirs.payload(copies).zip(local.formats.payload(copies))),
            ptime: longest.filter(|longest| *longest < ptime.unwrap_or(USUAL_PTIME)).or(ptime),
            amr_modes: amr::modes(stream, send.payload, send.codec),
            max_bitrate: stream.format_parameter(send.payload, "maxaveragebitrate"),
            keys,
            transport,
        })
    }

    fn agree_text(&self, local: &Local, stream: &Stream) -> Option<Text> {
        let payloads = |formats: &Formats| {
            Some((formats.payload(Encoding::T140)?, formats.payload(Encoding::Redundancy)))
        };
        let (send, receive) = (payloads(&Formats::of(stream))?, payloads(&local.formats)?);
        let (keys, transport) = local.transport.agree(stream, Port::Text, self.endpoint()).ok()?;
        let cps = stream.format_parameter(send.0, "cps");
        Some(Text { remote: stream.address()?, send, receive, cps, keys, transport })
    }

    /// The offerer's favourite among ours (RFC 3264 6.1).
    fn common_format(&self, offered: &Formats) -> Option<(Format, Encoding)> {
        let mut formats = offered.0.iter().filter_map(|each| Some((each.1.under(each.0)?, each.1)));
        formats.find(|(format, _)| self.preferences.codecs.contains(&format.codec))
    }

    fn audio_encodings(&self) -> Vec<Encoding> {
        let codecs = &self.preferences.codecs;
        let clocks = [8000, 16000, 48000]
            .into_iter()
            .filter(|&c| codecs.iter().any(|codec| codec.clock_rate() == c));
        let events = clocks.map(|clock| Encoding::Events { clock });
        let mut encodings: Vec<_> =
            codecs.iter().copied().flat_map(Encoding::of).chain(events).collect();
        for copies in codecs.iter().copied().filter_map(Encoding::copies_of) {
            if !self.preferences.terse && !encodings.contains(&copies) {
                encodings.push(copies);
            }
        }
        encodings
    }

    /// The version rises only when something changed, which tells a peer that a refresh is one.
    fn write(&mut self, is_offer: bool) -> String {
        let (us, terse) = (self.endpoint(), self.preferences.terse);
        let ip = self.audio().map_or(self.ip, |it| it.transport.address(Port::Audio, us).ip());
        let address = connection(ip);
        let mut rest = format!("s=-\r\nc={address}\r\nt=0 0\r\n");
        for line in &self.lines {
            let (kind, port, local) = match line {
                Line::Audio(local) => ("audio", Port::Audio, local),
                Line::Text(local) => ("text", Port::Text, local),
                Line::Declined(line) => {
                    rest += line;
                    continue;
                }
            };
            let own = local.transport.address(port, us);
            let (profile, payloads) = (local.transport.profile.name(), local.formats.payloads());
            rest += &format!("m={kind} {} {profile}{payloads}\r\n", own.port());
            if own.ip() != ip {
                rest += &format!("c={}\r\n", connection(own.ip()));
            }
            rest += &local.formats.attributes(terse, &local.amr_modes);
            let attributes = local.transport.attributes(port, us);
            rest += &attributes;
            if self.preferences.access_edge && is_offer && attributes.contains("a=crypto:") {
                rest += "a=3ge2ae:requested\r\n";
            }
            rest.extend(local.qos.map(|qos| qos.attributes(is_offer)));
            rest += &mid_line(local.mid.as_deref());
            if !terse || local.direction != Direction::default() {
                rest += &format!("a={}\r\n", local.direction.name());
            }
        }
        self.version = self.version.saturating_add(u32::from(rest != self.last_written));
        self.last_written = rest;
        format!("v=0\r\no=- {} {} {address}\r\n{}", self.session, self.version, self.last_written)
    }
}

fn mid_line(mid: Option<&str>) -> String {
    mid.map(|mid| format!("a=mid:{mid}\r\n")).unwrap_or_default()
}

/// Redundancy first, since that is the format that we prefer (RFC 4103 7.2).
const TEXT_ENCODINGS: &[Encoding] = &[Encoding::Redundancy, Encoding::T140];

/// The peer's format for key presses: on the codec's clock if it has one, else any.
fn events_for(codec: Codec, theirs: &Formats) -> Option<(u8, u32)> {
    [codec.clock_rate(), 8000, 16000, 48000]
        .into_iter()
        .find_map(|clock| Some((theirs.payload(Encoding::Events { clock })?, clock)))
}
