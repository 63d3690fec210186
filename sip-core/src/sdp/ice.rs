//! ICE in the description (RFC 8839).

use std::fmt;
use std::net::{IpAddr, SocketAddr};

use super::description::{Section, parse_ip};
use super::ports::Reach;
use crate::Random;

/// Each candidate is sent checks, so an offer must not be able to name many (RFC 8445 19.5.1).
const MAX_CANDIDATES: usize = 32;
/// RFC 8839 5.4.
const MAX_CREDENTIAL: usize = 256;

/// What one side signs its connectivity checks with. `Debug` does not show the password.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Credentials {
    /// `a=ice-ufrag`.
    pub ufrag: String,
    /// `a=ice-pwd`.
    pub password: String,
}

/// An address at which the peer may be reached over UDP.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Candidate {
    /// 1 for RTP, 2 for RTCP.
    pub component: u16,
    /// The higher, the better.
    pub priority: u32,
    /// The address.
    pub address: SocketAddr,
}

/// The agreed ICE session of one stream. New credentials mean a restart.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ice {
    /// Ours.
    pub local: Credentials,
    /// The peer's.
    pub remote: Credentials,
    /// We are the controlling agent, which nominates the pair.
    pub controlling: bool,
    /// The address of our host candidates.
    pub host: IpAddr,
    /// The peer's candidates.
    pub candidates: Vec<Candidate>,
}

/// Our side of the ICE negotiation.
#[derive(Clone)]
pub(super) struct LocalIce {
    credentials: Credentials,
    controlling: bool,
    /// The peer's credentials in the offer that we answered, or in its answer to ours.
    remote: Option<Credentials>,
}

impl LocalIce {
    pub(super) fn offer(random: &mut Random) -> Self {
        let credentials =
            Credentials { ufrag: random.token(), password: random.token() + &random.token() };
        Self { credentials, controlling: true, remote: None }
    }

    /// `None` if ICE is not offered. A restart is answered with new credentials (RFC 8839 4.4.2.1).
    pub(super) fn answer(
        offer: &Section,
        earlier: Option<&Self>,
        random: &mut Random,
    ) -> Option<Self> {
        let remote = Some(Credentials::of(offer)?);
        Some(match earlier.filter(|earlier| earlier.remote == remote) {
            Some(earlier) => earlier.clone(),
            None => Self { controlling: offer.has("ice-lite"), remote, ..Self::offer(random) },
        })
    }

    pub(super) fn agree(&self, theirs: &Section, host: IpAddr) -> Option<Ice> {
        let candidates = theirs.values("candidate").filter_map(Candidate::parse);
        Some(Ice {
            local: self.credentials.clone(),
            remote: Credentials::of(theirs).filter(|_| !theirs.has("ice-mismatch"))?,
            controlling: self.controlling,
            host,
            candidates: candidates.take(MAX_CANDIDATES).collect(),
        })
    }

    pub(super) fn answered(self, agreed: &Ice) -> Self {
        Self { remote: Some(agreed.remote.clone()), ..self }
    }

    /// `components` are RTP's addresses, then RTCP's if it may need a port of its own.
    pub(super) fn lines(&self, components: &[Reach]) -> String {
        let Credentials { ufrag, password } = &self.credentials;
        let mut lines = format!("a=ice-ufrag:{ufrag}\r\na=ice-pwd:{password}\r\n");
        for (component, reach) in (1..).zip(components) {
            // The type preferences are those of the agent that runs the checks.
            let kinds = [
                ("host", 126, Some(reach.host)),
                ("srflx", 100, reach.reflexive),
                ("relay", 2, reach.relayed),
            ];
            for (foundation, (kind, preference, address)) in (1..).zip(kinds) {
                let Some(address) = address else { continue };
                let priority: u32 =
                    preference << 24 | 0xffff << 8 | 256_u32.saturating_sub(component);
                let (ip, port) = (address.ip(), address.port());
                lines += &format!(
                    "a=candidate:{foundation} {component} UDP {priority} {ip} {port} typ {kind}"
                );
                if address != reach.host {
                    lines += &format!(" raddr {} rport {}", reach.host.ip(), reach.host.port());
                }
                lines += "\r\n";
            }
        }
        lines
    }
}

impl Credentials {
    fn of(stream: &Section) -> Option<Self> {
        let value = |name| {
            let value = stream.values(name).next()?;
            (1..=MAX_CREDENTIAL).contains(&value.len()).then(|| value.to_owned())
        };
        Some(Self { ufrag: value("ice-ufrag")?, password: value("ice-pwd")? })
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Credentials({})", self.ufrag)
    }
}

impl Candidate {
    /// `None` for one over TCP, or hidden behind an mDNS name: the peer's checks will reveal that.
    fn parse(value: &str) -> Option<Self> {
        let mut words = value.split_whitespace().skip(1);
        let component = words.next()?.parse().ok()?;
        words.next().filter(|transport| transport.eq_ignore_ascii_case("udp"))?;
        let priority = words.next()?.parse().ok()?;
        let ip = parse_ip(words.next()?).filter(|ip| !ip.is_multicast())?;
        Some(Self {
            component,
            priority,
            address: SocketAddr::new(ip, words.next()?.parse().ok()?),
        })
    }
}
