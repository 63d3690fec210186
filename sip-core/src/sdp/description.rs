//! Reads what offer and answer need from a session description, and forgives the rest.

use std::net::{IpAddr, SocketAddr};

use super::{Direction, SdpError};

const MAX_STREAMS: usize = 16;
const MAX_ATTRIBUTES: usize = 512;
/// One for each RTP payload type.
const MAX_FORMATS: usize = 128;

/// One `m=` section, with what it inherits from the session.
#[derive(Debug, Clone, Default)]
pub(super) struct Stream {
    pub kind: String,
    pub port: u16,
    pub protocol: String,
    pub formats: Vec<String>,
    ip: Option<IpAddr>,
    direction: Direction,
    attributes: Vec<(String, String)>,
}

pub(super) fn parse(sdp: &[u8]) -> Result<Vec<Stream>, SdpError> {
    let (mut session, mut streams) = (Stream::default(), Vec::<Stream>::new());
    for line in String::from_utf8_lossy(sdp).split(['\r', '\n']) {
        let Some((kind, value)) = line.trim().split_once('=') else { continue };
        let current = streams.last_mut().unwrap_or(&mut session);
        match kind {
            "c" => {
                let address = value.split_whitespace().nth(2).unwrap_or_default();
                current.ip = address.split('/').next().and_then(parse_ip);
            }
            "a" if current.attributes.len() < MAX_ATTRIBUTES => {
                let (name, value) = value.split_once(':').unwrap_or((value, ""));
                let name = name.to_ascii_lowercase();
                current.direction = Direction::from_name(&name).unwrap_or(current.direction);
                current.attributes.push((name, value.trim().to_owned()));
            }
            "m" if streams.len() == MAX_STREAMS => return Err(SdpError::Malformed),
            "m" => streams.push(stream(value, &session).ok_or(SdpError::Malformed)?),
            _ => {}
        }
    }
    Ok(streams)
}

fn stream(line: &str, session: &Stream) -> Option<Stream> {
    let mut words = line.split_whitespace();
    Some(Stream {
        kind: words.next()?.to_ascii_lowercase(),
        port: words.next()?.split('/').next()?.parse().ok()?,
        protocol: words.next()?.to_owned(),
        formats: words.take(MAX_FORMATS).map(str::to_owned).collect(),
        ip: session.ip,
        direction: session.direction,
        attributes: Vec::new(),
    })
}

fn parse_ip(text: &str) -> Option<IpAddr> {
    text.trim_matches(['[', ']']).parse().ok().map(|ip: IpAddr| ip.to_canonical())
}

impl Stream {
    pub(super) fn values<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.attributes.iter().filter(move |each| each.0 == name).map(|each| each.1.as_str())
    }

    /// The value of `a=name:payload value`.
    pub(super) fn of_payload<'a>(&'a self, name: &'a str, payload: u8) -> Option<&'a str> {
        let mut pairs = self.values(name).filter_map(|value| value.split_once([' ', '\t']));
        pairs.find(|pair| pair.0.parse() == Ok(payload)).map(|pair| pair.1.trim())
    }

    /// The number in `a=fmtp:payload name=number`.
    pub(super) fn format_parameter(&self, payload: u8, name: &str) -> Option<u32> {
        let mut pairs =
            self.of_payload("fmtp", payload)?.split(';').filter_map(|each| each.split_once('='));
        pairs.find(|pair| pair.0.trim().eq_ignore_ascii_case(name))?.1.trim().parse().ok()
    }

    pub(super) fn address(&self) -> Option<SocketAddr> {
        Some(SocketAddr::new(self.ip?, self.port)).filter(|_| self.port != 0)
    }

    /// Where RTCP goes: `a=rtcp` (RFC 3605), else the next port.
    pub(super) fn rtcp_address(&self) -> Option<SocketAddr> {
        let mut words = self.values("rtcp").next().unwrap_or_default().split_whitespace();
        let port = words.next().and_then(|port| port.parse().ok());
        let ip = words.nth(2).and_then(parse_ip).or(self.ip)?;
        Some(SocketAddr::new(ip, port.unwrap_or(self.port.wrapping_add(1))))
    }

    /// As its author sees it. The address 0.0.0.0 is the older way to say "send me nothing".
    pub(super) fn direction(&self) -> Direction {
        let deaf = self.ip.is_some_and(|ip| ip.is_unspecified());
        Direction { receive: self.direction.receive && !deaf, ..self.direction }
    }

    pub(super) fn is_secure(&self) -> bool {
        self.protocol.to_ascii_uppercase().contains("SAVP")
    }

    pub(super) fn is_rtp(&self) -> bool {
        let known = ["RTP/AVP", "RTP/SAVP", "RTP/AVPF", "RTP/SAVPF"];
        known.iter().any(|each| each.eq_ignore_ascii_case(&self.protocol))
    }
}
