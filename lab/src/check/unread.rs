//! The traffic in a capture that could not be decoded.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

/// One kind of traffic that was not read.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Unread {
    /// What it is, and what would let it be read.
    pub what: String,
    /// How many packets or messages.
    pub count: u64,
    /// The packet or line of the first.
    pub first: u64,
    /// It is SIP, or is where SIP normally travels. No verdict is then a pass.
    pub is_sip: bool,
}

impl fmt::Display for Unread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}, the first at packet or line {}", self.what, self.count, self.first)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Obstacle {
    Damage,
    Link(u32),
    BrokenMessage,
    ShortenedSip,
    SipFragment,
    SipSegment,
    Esp,
    SipOverTls,
    WebSocket,
    SigComp,
    UnknownWrapping,
    // The rest seldom hide SIP, and nearly every capture has some.
    Shortened,
    Malformed,
    Fragment,
    OtherTls,
    Tunnel(&'static str),
    EtherType(u16),
    IpProtocol(u8),
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Link(number) => return write!(f, "packets of link type {number}"),
            Self::Tunnel(name) => return write!(f, "packets of {name}"),
            Self::EtherType(number) => return write!(f, "frames of EtherType {number:#06x}"),
            Self::IpProtocol(number) => return write!(f, "packets of IP protocol {number}"),
            Self::Damage => "files that cannot be read to their end",
            Self::BrokenMessage => "SIP messages with a broken start line, or past the limits",
            Self::ShortenedSip => "SIP messages that were not captured whole (capture with -s 0)",
            Self::SipFragment => {
                "SIP messages that lack an IP fragment (a capture filter on the port drops \
                 fragments, so filter on the host)"
            }
            Self::SipSegment => "SIP messages that lack a segment or state a wrong Content-Length",
            Self::Esp => "encrypted ESP packets (give the ISIM's keys, or a key table)",
            Self::SipOverTls => {
                "TLS segments on port 5061 (export the decrypted PDUs in Wireshark)"
            }
            Self::WebSocket => "WebSocket handshakes for SIP",
            Self::SigComp => "SigComp messages",
            Self::UnknownWrapping => "packets with SIP in an unknown wrapping",
            Self::Shortened => "other packets that were not captured whole",
            Self::Malformed => "malformed packets",
            Self::Fragment => "other datagrams that lack an IP fragment",
            Self::OtherTls => "TLS segments on other ports than 5061",
        })
    }
}

/// Limits the kinds that are listed, so that random EtherTypes cannot fill the verdict.
const MAX_KINDS: usize = 32;

/// For each obstacle, its count and its first packet.
#[derive(Default)]
pub(super) struct Tally(BTreeMap<Obstacle, (u64, u64)>);

impl Tally {
    pub(super) fn note(&mut self, mut obstacle: Obstacle, number: u64) {
        if self.0.len() >= MAX_KINDS && !self.0.contains_key(&obstacle) {
            obstacle = match obstacle {
                Obstacle::Link(_) => Obstacle::Damage,
                Obstacle::EtherType(_) | Obstacle::IpProtocol(_) => Obstacle::Malformed,
                other => other,
            };
        }
        let (count, first) = self.0.entry(obstacle).or_insert((0, number));
        (*count, *first) = (count.saturating_add(1), number.min(*first));
    }

    pub(super) fn into_list(self) -> Vec<Unread> {
        let unread = |(obstacle, (count, first)): (Obstacle, _)| Unread {
            what: obstacle.to_string(),
            count,
            first,
            is_sip: obstacle < Obstacle::Shortened,
        };
        self.0.into_iter().map(unread).collect()
    }
}
