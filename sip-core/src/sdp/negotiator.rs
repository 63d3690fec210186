//! One dialog's offers and answers.

use std::net::{IpAddr, SocketAddr};

use super::crypto::Crypto;
use super::description::{self, Stream};
use super::formats::{Encoding, Formats};
use super::{Agreement, Audio, Codec, Direction, Format, Keys, SdpError, Srtp, Text};
use crate::Random;

/// Where a call's media is received.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ports {
    /// RTP for audio; RTCP is on the next port.
    pub audio: u16,
    /// RTP for text.
    pub text: u16,
    /// The address to state in place of the flow's own, such as one learnt by STUN.
    pub public_ip: Option<IpAddr>,
}

impl Ports {
    /// Ports on whichever address the signalling uses.
    pub fn new(audio: u16, text: u16) -> Self {
        Self { audio, text, public_ip: None }
    }
}

/// What we offer and accept.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Preferences {
    /// Audio codecs, best first.
    pub codecs: Vec<Codec>,
    /// Whether to encrypt.
    pub srtp: Srtp,
    /// Offer real-time text. A peer's offer of it is accepted in any case.
    pub text: bool,
    /// Leave out every line that is implied, to save bytes.
    pub(crate) terse: bool,
    /// We have put the call on hold.
    pub hold: bool,
}

impl Default for Preferences {
    fn default() -> Self {
        Self {
            codecs: Codec::ALL.to_vec(),
            srtp: Srtp::Off,
            text: false,
            terse: false,
            hold: false,
        }
    }
}

/// Our side of one `m=` section. Sections keep their places for the whole dialog.
#[derive(Clone)]
enum Line {
    Audio(Local),
    Text(Local),
    /// The whole line, with port 0.
    Declined(String),
}

#[derive(Clone, Default)]
struct Local {
    protocol: String,
    formats: Formats,
    crypto: Vec<Crypto>,
    direction: Direction,
}

/// Writes our descriptions and reads the peer's. To try an offer that may be refused, clone it.
#[derive(Clone)]
pub struct Negotiator {
    /// What the next offer or answer is made from.
    pub preferences: Preferences,
    ports: Ports,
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

    /// Forgets the public address, which belongs to a network that we have left.
    pub(crate) fn forget_public_ip(&mut self) {
        self.ports.public_ip = None;
    }

    /// Notes that `refused`, a clone of this, has used up a version number.
    pub(crate) fn skip_version_of(&mut self, refused: &Self) {
        self.version = refused.version;
        self.last_written = refused.last_written.clone();
    }

    /// An offer of all that the preferences allow, from `ip`.
    pub fn offer(&mut self, ip: IpAddr, random: &mut Random) -> String {
        let secure = self.preferences.srtp == Srtp::Required;
        let mut fresh = |like: Option<&Local>| Local {
            protocol: like
                .map_or(if secure { "RTP/SAVP" } else { "RTP/AVP" }, |l| &l.protocol)
                .into(),
            crypto: match like.map_or(self.preferences.srtp == Srtp::Off, |l| l.crypto.is_empty()) {
                true => Vec::new(),
                false => Crypto::offers(random),
            },
            ..Local::default()
        };
        if self.lines.is_empty() {
            self.lines.push(Line::Audio(fresh(None)));
        }
        if self.preferences.text && !self.lines.iter().any(|line| matches!(line, Line::Text(_))) {
            let audio = self.lines.iter().find_map(|line| match line {
                Line::Audio(audio) => Some(audio),
                _ => None,
            });
            let text = Line::Text(fresh(audio));
            let declined =
                |line: &&mut Line| matches!(line, Line::Declined(l) if l.starts_with("m=text"));
            match self.lines.iter_mut().find(declined) {
                Some(place) => *place = text,
                None => self.lines.push(text),
            }
        }
        let audio = self.audio_encodings();
        for line in &mut self.lines {
            let (local, wanted) = match line {
                Line::Audio(local) => (local, audio.as_slice()),
                Line::Text(local) => (local, TEXT_ENCODINGS),
                Line::Declined(_) => continue,
            };
            local.formats = local.formats.extended_to(wanted);
            local.direction = Direction { send: true, receive: !self.preferences.hold };
        }
        self.write(ip)
    }

    /// Reads the answer to the last offer.
    pub fn accept_answer(&mut self, answer: &[u8]) -> Result<Agreement, SdpError> {
        let streams = description::parse(answer)?;
        let agreement = self.agree(&streams)?;
        for line in &mut self.lines {
            let (local, keys) = match (&mut *line, &agreement.text) {
                (Line::Audio(local), _) => (local, &agreement.audio.keys),
                (Line::Text(local), Some(text)) => (local, &text.keys),
                (Line::Text(local), None) => {
                    *line = Line::Declined(format!("m=text 0 {} 98\r\n", local.protocol));
                    self.preferences.text = false;
                    continue;
                }
                (Line::Declined(_), _) => continue,
            };
            local.crypto.retain(|ours| keys.as_ref().is_some_and(|keys| keys.suite == ours.suite));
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
        let (mut lines, mut taken) = (Vec::new(), Vec::<Stream>::new());
        let mut cause = SdpError::NoAudio;
        for (index, stream) in streams.iter().enumerate() {
            let first_of_kind = !taken.iter().any(|other| other.kind == stream.kind);
            let line = match self.answer_stream(index, stream, random) {
                Ok(line) if first_of_kind => {
                    taken.push(stream.clone());
                    line
                }
                refused => {
                    cause = refused.err().filter(|_| stream.kind == "audio").unwrap_or(cause);
                    let format = stream.formats.first().map_or("0", String::as_str);
                    Line::Declined(format!("m={} 0 {} {format}\r\n", stream.kind, stream.protocol))
                }
            };
            lines.push(line);
        }
        let next = Self { lines, ..self.clone() };
        let agreement = next.agree(&taken).map_err(|_| cause)?;
        *self = next;
        Ok((self.write(ip), agreement))
    }

    fn answer_stream(
        &self,
        index: usize,
        stream: &Stream,
        random: &mut Random,
    ) -> Result<Line, SdpError> {
        let mut formats = Formats::of(stream);
        let line = match stream.kind.as_str() {
            _ if !stream.is_rtp() || stream.address().is_none() => None,
            "audio" => self.common_codec(&formats).map(|codec| {
                let events =
                    events_for(codec, &formats).map(|(_, clock)| Encoding::Events { clock });
                let wanted: Vec<_> = [Encoding::Audio(codec)].into_iter().chain(events).collect();
                formats = formats.extended_to(&wanted);
                Line::Audio as fn(Local) -> Line
            }),
            "text" => formats.payload(Encoding::T140).map(|_| {
                formats.0.retain(|each| TEXT_ENCODINGS.contains(&each.1));
                Line::Text as fn(Local) -> Line
            }),
            _ => None,
        };
        let line = line.ok_or(SdpError::NoAudio)?;
        let earlier = match self.lines.get(index) {
            Some(Line::Audio(local) | Line::Text(local)) => local.crypto.as_slice(),
            _ => &[],
        };
        let theirs = Crypto::usable(stream).next().filter(|_| self.preferences.srtp != Srtp::Off);
        if theirs.is_none() && (stream.is_secure() || self.preferences.srtp == Srtp::Required) {
            return Err(SdpError::NoEncryption);
        }
        let offered = stream.direction();
        Ok(line(Local {
            protocol: stream.protocol.clone(),
            formats,
            crypto: theirs.iter().map(|theirs| theirs.answer(earlier, random)).collect(),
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
        let format = |&(payload, encoding): &(u8, Encoding)| match encoding {
            Encoding::Audio(codec) => {
                local.formats.payload(encoding).map(|_| Format { codec, payload })
            }
            _ => None,
        };
        let send = theirs.0.iter().find_map(format).ok_or(SdpError::NoAudio)?;
        // A peer that renumbers a format should still send under our number. Not all do.
        let renumbered = theirs.0.iter().filter(|each| !local.formats.uses(each.0));
        let arriving: Vec<_> = local.formats.0.iter().chain(renumbered).copied().collect();
        let send_events = events_for(send.codec, &theirs);
        let (ours, peer) = (local.direction, stream.direction());
        Ok(Audio {
            remote: stream.address().ok_or(SdpError::NoAudio)?,
            remote_rtcp: stream.rtcp_address().ok_or(SdpError::NoAudio)?,
            direction: Direction {
                send: ours.send && peer.receive,
                receive: ours.receive && peer.send,
            },
            send,
            receive: arriving.iter().filter_map(format).collect(),
            send_events,
            receive_events: send_events
                .and_then(|(_, clock)| local.formats.payload(Encoding::Events { clock })),
            ptime: stream.values("ptime").find_map(|ptime| ptime.parse().ok()),
            max_bitrate: stream.format_parameter(send.payload, "maxaveragebitrate"),
            keys: self.keys(local, stream)?,
        })
    }

    fn agree_text(&self, local: &Local, stream: &Stream) -> Option<Text> {
        let payloads = |formats: &Formats| {
            Some((formats.payload(Encoding::T140)?, formats.payload(Encoding::Redundancy)))
        };
        let remote: SocketAddr = stream.address()?;
        let (send, receive) = (payloads(&Formats::of(stream))?, payloads(&local.formats)?);
        Some(Text { remote, send, receive, keys: self.keys(local, stream).ok()? })
    }

    fn keys(&self, local: &Local, stream: &Stream) -> Result<Option<Keys>, SdpError> {
        let keys = Crypto::usable(stream).find_map(|theirs| {
            let ours = local.crypto.iter().find(|ours| ours.suite == theirs.suite)?;
            Some(Keys { suite: ours.suite, local: ours.key.clone(), remote: theirs.key })
        });
        let needed = stream.is_secure() || self.preferences.srtp == Srtp::Required;
        if keys.is_none() && needed { Err(SdpError::NoEncryption) } else { Ok(keys) }
    }

    /// The offerer's favourite among ours (RFC 3264 6.1).
    fn common_codec(&self, offered: &Formats) -> Option<Codec> {
        offered.0.iter().find_map(|each| match each.1 {
            Encoding::Audio(codec) => self.preferences.codecs.contains(&codec).then_some(codec),
            _ => None,
        })
    }

    fn audio_encodings(&self) -> Vec<Encoding> {
        let codecs = &self.preferences.codecs;
        let clocks = [8000, 48000]
            .into_iter()
            .filter(|&c| codecs.iter().any(|codec| codec.clock_rate() == c));
        let events = clocks.map(|clock| Encoding::Events { clock });
        codecs.iter().copied().map(Encoding::Audio).chain(events).collect()
    }

    /// The version rises only when something changed, which tells a peer that a refresh is one.
    fn write(&mut self, local_ip: IpAddr) -> String {
        let ip = self
            .ports
            .public_ip
            .filter(|ip| ip.is_ipv4() == local_ip.is_ipv4())
            .unwrap_or(local_ip);
        let address = format!("IN IP{} {ip}", if ip.is_ipv4() { 4 } else { 6 });
        let terse = self.preferences.terse;
        let mut rest = format!("s=-\r\nc={address}\r\nt=0 0\r\n");
        for line in &self.lines {
            let (kind, port, local) = match line {
                Line::Audio(local) => ("audio", self.ports.audio, local),
                Line::Text(local) => ("text", self.ports.text, local),
                Line::Declined(line) => {
                    rest += line;
                    continue;
                }
            };
            rest += &local.formats.write(kind, port, &local.protocol, terse);
            rest.extend(local.crypto.iter().map(Crypto::line));
            if !terse || local.direction != Direction::default() {
                rest += &format!("a={}\r\n", local.direction.name());
            }
        }
        self.version += u32::from(rest != self.last_written);
        self.last_written = rest;
        format!("v=0\r\no=- {} {} {address}\r\n{}", self.session, self.version, self.last_written)
    }
}

/// Redundancy first, since that is the format that we prefer (RFC 4103 7.2).
const TEXT_ENCODINGS: &[Encoding] = &[Encoding::Redundancy, Encoding::T140];

/// The peer's format for key presses: on the codec's clock if it has one, else any.
fn events_for(codec: Codec, theirs: &Formats) -> Option<(u8, u32)> {
    [codec.clock_rate(), 8000, 48000]
        .into_iter()
        .find_map(|clock| Some((theirs.payload(Encoding::Events { clock })?, clock)))
}
