//! Reads what offer and answer need from a session description, and forgives the rest.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use super::{Direction, RtpProfile, SdpError};

const MAX_STREAMS: usize = 16;
const MAX_ATTRIBUTES: usize = 512;
/// One for each RTP payload type.
const MAX_FORMATS: usize = 128;
/// RFC 1035 2.3.4.
const MAX_HOST_NAME: usize = 253;
/// Attributes of the session that hold for each stream which has none of that name.
const INHERITED: [&str; 7] =
    ["ice-ufrag", "ice-pwd", "ice-lite", "fingerprint", "setup", "ptime", "maxptime"];

/// One `m=` section, with what it inherits from the session.
#[derive(Debug, Clone, Default)]
pub(super) struct Section {
    pub kind: String,
    pub port: u16,
    pub protocol: String,
    pub formats: Vec<String>,
    /// The session's number, from `o=`.
    pub session: String,
    /// Unspecified where there is a name.
    ip: Option<IpAddr>,
    host_name: Option<String>,
    direction: Direction,
    attributes: Vec<(String, String)>,
}

pub(super) fn parse(sdp: &[u8]) -> Result<Vec<Section>, SdpError> {
    let (mut session, mut streams) = (Section::default(), Vec::<Section>::new());
    for line in String::from_utf8_lossy(sdp).split(['\r', '\n']) {
        let Some((kind, value)) = line.trim().split_once('=') else { continue };
        let current = streams.last_mut().unwrap_or(&mut session);
        match kind {
            "o" => current.session = value.split_whitespace().nth(1).unwrap_or_default().into(),
            "c" => (current.ip, current.host_name) = connection(value),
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
    for stream in &mut streams {
        let lacked: Vec<_> = INHERITED.into_iter().filter(|name| !stream.has(name)).collect();
        let inherited = session.attributes.iter().filter(|each| lacked.contains(&each.0.as_str()));
        stream.attributes.extend(inherited.cloned());
    }
    Ok(streams)
}

fn connection(value: &str) -> (Option<IpAddr>, Option<String>) {
    let mut words = value.split_whitespace().skip(1);
    let is_ipv6 = words.next().is_some_and(|family| family.eq_ignore_ascii_case("IP6"));
    let address = words.next().and_then(|word| word.split('/').next()).unwrap_or_default();
    let is_name = address.len() <= MAX_HOST_NAME
        && address.bytes().any(|byte| byte.is_ascii_alphabetic())
        && address.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte));
    match (is_name, is_ipv6) {
        (false, _) => (parse_ip(address), None),
        (true, false) => (Some(Ipv4Addr::UNSPECIFIED.into()), Some(address.to_owned())),
        (true, true) => (Some(Ipv6Addr::UNSPECIFIED.into()), Some(address.to_owned())),
    }
}

fn stream(line: &str, session: &Section) -> Option<Section> {
    let mut words = line.split_whitespace();
    Some(Section {
        kind: words.next()?.to_ascii_lowercase(),
        port: words.next()?.split('/').next()?.parse().ok()?,
        protocol: words.next()?.to_owned(),
        formats: words.take(MAX_FORMATS).map(str::to_owned).collect(),
        session: session.session.clone(),
        ip: session.ip,
        host_name: session.host_name.clone(),
        direction: session.direction,
        attributes: Vec::new(),
    })
}

pub(super) fn parse_ip(text: &str) -> Option<IpAddr> {
    text.trim_matches(['[', ']']).parse().ok().map(|ip: IpAddr| ip.to_canonical())
}

impl Section {
    pub(super) fn values<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.attributes.iter().filter(move |each| each.0 == name).map(|each| each.1.as_str())
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.values(name).next().is_some()
    }

    /// The value of `a=ptime` or `a=maxptime`, which may have a fraction.
    pub(super) fn milliseconds(&self, name: &str) -> Option<u16> {
        self.values(name).find_map(|value| value.split('.').next()?.parse().ok())
    }

    /// The value of `a=name:payload value`.
    pub(super) fn of_payload<'a>(&'a self, name: &'a str, payload: u8) -> Option<&'a str> {
        let mut pairs = self.values(name).filter_map(|value| value.split_once([' ', '\t']));
        pairs.find(|pair| pair.0.parse() == Ok(payload)).map(|pair| pair.1.trim())
    }

    /// The number in `a=fmtp:payload name=number`.
    pub(super) fn format_parameter(&self, payload: u8, name: &str) -> Option<u32> {
        self.format_text(payload, name)?.parse().ok()
    }

    pub(super) fn format_text(&self, payload: u8, name: &str) -> Option<&str> {
        let mut pairs =
            self.of_payload("fmtp", payload)?.split(';').filter_map(|each| each.split_once('='));
        Some(pairs.find(|pair| pair.0.trim().eq_ignore_ascii_case(name))?.1.trim())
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

    pub(super) fn host_name(&self) -> Option<&str> {
        self.host_name.as_deref()
    }

    /// The direction from the point of view of the description's author. The address 0.0.0.0 is the
    /// older way to say "send me nothing", unless ICE is to find the real one (RFC 8839 4.2.2).
    pub(super) fn direction(&self) -> Direction {
        let deaf = self.ip.is_some_and(|ip| ip.is_unspecified())
            && self.host_name.is_none()
            && !self.has("ice-ufrag");
        Direction { receive: self.direction.receive && !deaf, ..self.direction }
    }

    /// `None` for what is not RTP over UDP.
    pub(super) fn profile(&self) -> Option<RtpProfile> {
        RtpProfile::from_name(&self.protocol)
    }
}
