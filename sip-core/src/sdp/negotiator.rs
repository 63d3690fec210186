//! One dialog's offers and answers.

use std::net::{IpAddr, Ipv4Addr};

use super::description::{self, Section};
use super::formats::Formats;
use super::payloads::{self, Negotiated};
use super::precondition::Qos;
use super::transport::{Endpoint, LocalTransport, connection};
use super::{Agreement, Channel, Direction, MediaKind, Ports, Preferences, SdpError, Srtp};
use crate::Random;

/// Our side of one `m=` section. Sections keep their places for the whole dialog.
#[derive(Clone)]
enum Line {
    Active(Box<Local>),
    /// The whole line, with port 0.
    Declined(String),
}

impl Line {
    fn active(&self) -> Option<&Local> {
        match self {
            Self::Active(local) => Some(local),
            Self::Declined(_) => None,
        }
    }

    fn active_mut(&mut self) -> Option<&mut Local> {
        match self {
            Self::Active(local) => Some(local),
            Self::Declined(_) => None,
        }
    }
}

/// Our side of a stream of any kind.
#[derive(Clone)]
struct Local {
    kind: MediaKind,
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
    fn new(kind: MediaKind, transport: LocalTransport) -> Self {
        Self {
            kind,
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
        for local in self.lines.iter_mut().filter_map(Line::active_mut) {
            match wanted {
                true => local.transport.take_up_dtls(random),
                false => local.transport.give_up_dtls(),
            }
        }
    }

    /// Whether the last answer had a fingerprint that we had not asked for. Asterisk answers a
    /// plain offer so at a WebRTC endpoint, and then sends nothing until there has been a
    /// handshake.
    pub(crate) fn peer_awaits_dtls(&self) -> bool {
        self.peer_awaits_dtls
    }

    fn endpoint(&self) -> Endpoint<'_> {
        let Self { ports, preferences, ip, session, .. } = self;
        Endpoint { ports, preferences, ip: *ip, session: *session }
    }

    fn streams(&self) -> impl Iterator<Item = &Local> {
        self.lines.iter().filter_map(Line::active)
    }

    fn stream(&self, kind: MediaKind) -> Option<&Local> {
        self.streams().find(|local| local.kind == kind)
    }

    fn preconditions(&self) -> impl Iterator<Item = Qos> {
        self.streams().filter_map(|local| local.qos)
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
        for &kind in MediaKind::ALL {
            if self.preferences.offers(kind) && self.stream(kind).is_none() {
                self.add(kind, random);
            }
        }
        let restart_ice = std::mem::take(&mut self.restart_ice);
        for local in self.lines.iter_mut().filter_map(Line::active_mut) {
            local.formats =
                local.formats.extended_to(&payloads::offered(local.kind, &self.preferences));
            local.direction = Direction { send: true, receive: !self.preferences.hold };
            local.qos = qos.or(local.qos);
            local.transport.prepare_offer(restart_ice, random);
        }
        self.write(true)
    }

    /// A new stream travels as the audio does, and takes the place of a declined one
    /// (RFC 3264 8.1).
    fn add(&mut self, kind: MediaKind, random: &mut Random) {
        let transport = match self.stream(MediaKind::Audio) {
            Some(audio) => audio.transport.sibling(random),
            None => LocalTransport::first(self.endpoint(), random),
        };
        let added = Line::Active(Box::new(Local::new(kind, transport)));
        let start = format!("m={} ", kind.name());
        let declined =
            |line: &&mut Line| matches!(line, Line::Declined(it) if it.starts_with(&start));
        match self.lines.iter_mut().find(declined) {
            Some(place) => *place = added,
            None => self.lines.push(added),
        }
    }

    /// Reads the answer to the last offer.
    pub fn accept_answer(&mut self, answer: &[u8]) -> Result<Agreement, SdpError> {
        let sections = description::parse(answer)?;
        let agreement = self.agree(&sections)?;
        self.peer_awaits_dtls = !agreement.audio.is_encrypted()
            && sections.iter().any(|section| section.kind == "audio" && section.has("fingerprint"));
        for line in &mut self.lines {
            let Some(local) = line.active_mut() else { continue };
            let name = local.kind.name();
            if let Some(agreed) = agreement.stream(local.kind) {
                let theirs = sections.iter().find(|it| it.kind == name && it.port != 0);
                local.qos = local.qos.and(theirs.and_then(Qos::of));
                local.transport.answered(agreed.keys, agreed.transport);
            } else {
                self.preferences.stop_offering(local.kind);
                let (profile, format) =
                    (local.transport.profile.name(), payloads::placeholder(local.kind));
                *line = Line::Declined(format!("m={name} 0 {profile} {format}\r\n"));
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
        let (mut lines, mut taken) = (Vec::new(), Vec::<Section>::new());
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
        stream: &Section,
        random: &mut Random,
    ) -> Result<Line, SdpError> {
        let kind = MediaKind::from_name(&stream.kind).filter(|_| stream.address().is_some());
        let kind = kind.ok_or(SdpError::NoAudio)?;
        let (formats, amr_modes) =
            payloads::answered(kind, stream, &self.preferences).ok_or(SdpError::NoAudio)?;
        let earlier = self.lines.get(index).and_then(Line::active).map(|local| &local.transport);
        let offered = stream.direction();
        Ok(Line::Active(Box::new(Local {
            kind,
            transport: LocalTransport::answer(stream, earlier, self.endpoint(), random)?,
            formats,
            amr_modes,
            mid: stream.values("mid").next().map(str::to_owned),
            qos: Qos::of(stream).filter(|_| self.preferences.preconditions),
            direction: Direction {
                send: offered.receive,
                receive: offered.send && !self.preferences.hold,
            },
        })))
    }

    /// Streams are paired by kind and not by place, since some peers omit those that they decline.
    fn agree(&self, streams: &[Section]) -> Result<Agreement, SdpError> {
        let negotiated = |kind: MediaKind| {
            let theirs = streams.iter().find(|it| it.kind == kind.name() && it.address().is_some());
            let (local, theirs) = self.stream(kind).zip(theirs).ok_or(SdpError::NoAudio)?;
            // If both a codec and keys are missing, the codec is the more useful cause to report.
            payloads::check(kind, &local.formats, theirs)?;
            let (keys, transport) = local.transport.agree(theirs, kind, self.endpoint())?;
            let remote = theirs.address().ok_or(SdpError::NoAudio)?;
            let (ours, peer) = (local.direction, theirs.direction());
            Ok::<_, SdpError>(Negotiated {
                ours: &local.formats,
                theirs,
                remote,
                remote_rtcp: theirs
                    .rtcp_address()
                    .filter(|_| !transport.rtcp_mux)
                    .unwrap_or(remote),
                direction: Direction {
                    send: ours.send && peer.receive,
                    receive: ours.receive && peer.send,
                },
                keys,
                transport,
            })
        };
        // Only the audio stream is essential. The call goes on if another stream fails.
        let audio = negotiated(MediaKind::Audio)?.audio().ok_or(SdpError::NoAudio)?;
        Ok(Agreement { audio, text: negotiated(MediaKind::Text).ok().and_then(Negotiated::text) })
    }

    /// The version rises only when something has changed (RFC 3264 8), so that a peer can recognise
    /// a mere refresh.
    fn write(&mut self, is_offer: bool) -> String {
        let (us, terse) = (self.endpoint(), self.preferences.terse);
        let address_of = |local: &Local| local.transport.address(Channel::Rtp(local.kind), us);
        let ip = self.stream(MediaKind::Audio).map_or(self.ip, |audio| address_of(audio).ip());
        let address = connection(ip);
        let mut rest = format!("s=-\r\nc={address}\r\nt=0 0\r\n");
        for line in &self.lines {
            let local = match line {
                Line::Active(local) => local,
                Line::Declined(line) => {
                    rest += line;
                    continue;
                }
            };
            let (kind, own) = (local.kind.name(), address_of(local));
            let (profile, payloads) = (local.transport.profile.name(), local.formats.payloads());
            rest += &format!("m={kind} {} {profile}{payloads}\r\n", own.port());
            if own.ip() != ip {
                rest += &format!("c={}\r\n", connection(own.ip()));
            }
            rest += &local.formats.attributes(terse, &local.amr_modes);
            let attributes = local.transport.attributes(local.kind, us);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_list_of_streams_shows_the_released_fields_and_follows_a_change_to_them() {
        let offer = "v=0\r\nc=IN IP4 192.0.2.1\r\nm=text 5000 RTP/AVP 98\r\na=rtpmap:98 t140/1000\r\n\
                     m=video 6000 RTP/AVP 31\r\nm=audio 4000 RTP/AVP 0\r\na=rtcp-mux\r\n";
        let mut random = Random::seeded(1);
        let mut negotiator =
            Negotiator::new(Ports::new(7000, 8000), Preferences::default(), &mut random);
        let (_, mut agreement) =
            negotiator.answer(offer.as_bytes(), [192, 0, 2, 9].into(), &mut random).unwrap();
        agreement.text.as_mut().unwrap().remote.set_ip([192, 0, 2, 2].into());
        let streams: Vec<_> = agreement
            .streams()
            .map(|it| format!("{} {} {}", it.kind.name(), it.remote, it.remote_rtcp.unwrap()))
            .collect();
        assert_eq!(
            streams,
            ["audio 192.0.2.1:4000 192.0.2.1:4000", "text 192.0.2.2:5000 192.0.2.2:5001"]
        );
    }
}
