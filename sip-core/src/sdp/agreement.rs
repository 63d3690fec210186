//! The result of an offer and its answer.

use std::net::SocketAddr;

use super::{Codec, Dtls, Ice, Keys, MediaKind, RtpProfile};

/// Which ways media flows, as we see it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Direction {
    /// We send.
    pub send: bool,
    /// We receive.
    pub receive: bool,
}

impl Direction {
    const NAMES: [&str; 4] = ["inactive", "recvonly", "sendonly", "sendrecv"];

    pub(super) fn from_name(name: &str) -> Option<Self> {
        let index = Self::NAMES.iter().position(|each| *each == name)?;
        Some(Self { send: index >= 2, receive: index % 2 == 1 })
    }

    pub(super) fn name(self) -> &'static str {
        self.pick(Self::NAMES)
    }

    /// Picks this direction's name from the names for inactive, receive-only, send-only and both.
    pub(super) fn pick(self, [neither, receive, send, both]: [&'static str; 4]) -> &'static str {
        match (self.send, self.receive) {
            (false, false) => neither,
            (false, true) => receive,
            (true, false) => send,
            (true, true) => both,
        }
    }
}

impl Default for Direction {
    fn default() -> Self {
        Self { send: true, receive: true }
    }
}

/// A codec under its RTP payload type.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Format {
    /// The codec.
    pub codec: Codec,
    /// The payload type.
    pub payload: u8,
    /// It is AMR in the octet-aligned packing, and not the bandwidth-efficient one.
    pub octet_aligned: bool,
}

/// The agreed media of a call. [`Agreement::streams`] lists what all kinds have in common.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Agreement {
    /// The audio stream.
    pub audio: Audio,
    /// Real-time text, if both sides want it.
    pub text: Option<Text>,
}

impl Agreement {
    /// Every agreed stream, the audio first.
    pub fn streams(&self) -> impl Iterator<Item = Stream<'_>> {
        MediaKind::ALL.iter().filter_map(|kind| self.stream(*kind))
    }

    /// The stream of that kind, if one is agreed.
    pub fn stream(&self, kind: MediaKind) -> Option<Stream<'_>> {
        let (remote, remote_rtcp, keys, transport) = match (kind, self) {
            (MediaKind::Audio, Self { audio, .. }) => {
                (audio.remote, Some(audio.remote_rtcp), &audio.keys, &audio.transport)
            }
            (MediaKind::Text, Self { text: Some(text), .. }) => {
                let rtcp = text.rtcp_port.map(|port| SocketAddr::new(text.remote.ip(), port));
                (text.remote, rtcp, &text.keys, &text.transport)
            }
            _ => return None,
        };
        Some(Stream { kind, remote, remote_rtcp, keys: keys.as_ref(), transport })
    }

    /// Every address that media would be sent to, for a caller that must confine them.
    pub fn remotes_mut(&mut self) -> impl Iterator<Item = &mut SocketAddr> {
        let text = self.text.as_mut().map(|text| &mut text.remote);
        [&mut self.audio.remote, &mut self.audio.remote_rtcp].into_iter().chain(text)
    }

    /// Whether nothing travels in clear.
    pub fn is_encrypted(&self) -> bool {
        self.streams().all(|stream| stream.keys.is_some() || stream.transport.dtls.is_some())
    }
}

/// An agreed stream of any kind, apart from its payload formats.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stream<'a> {
    /// What it carries.
    pub kind: MediaKind,
    /// Where RTP goes.
    pub remote: SocketAddr,
    /// Where RTCP goes, if anywhere. It equals `remote` where the two share a port.
    pub remote_rtcp: Option<SocketAddr>,
    /// The SRTP keys, if the descriptions carry them.
    pub keys: Option<&'a Keys>,
    /// How it travels.
    pub transport: &'a Transport,
}

/// An agreed audio stream.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Audio {
    /// Where RTP goes.
    pub remote: SocketAddr,
    /// Where RTCP goes.
    pub remote_rtcp: SocketAddr,
    /// Which ways it flows.
    pub direction: Direction,
    /// What we send, under the peer's number.
    pub send: Format,
    /// What may arrive: under our numbers, and under the peer's where they do not clash.
    pub receive: Vec<Format>,
    /// The peer's payload type for DTMF (RFC 4733), and its clock rate.
    pub send_events: Option<(u8, u32)>,
    /// Our own payload type for DTMF.
    pub receive_events: Option<u8>,
    /// The peer's payload type and ours for audio with copies of earlier packets (RFC 2198).
    pub redundancy: Option<(u8, u8)>,
    /// The packet time that the peer asks for, or the longest that it takes, in milliseconds.
    pub ptime: Option<u16>,
    /// The most bits a second that the peer takes of Opus (RFC 7587 `maxaveragebitrate`).
    pub max_bitrate: Option<u32>,
    /// The AMR modes that may be sent (`mode-set`); with none, all.
    pub amr_modes: Vec<u8>,
    /// The SRTP keys, if the descriptions carry them.
    pub keys: Option<Keys>,
    /// How it travels.
    pub transport: Transport,
}

impl Audio {
    /// Whether it is SRTP, by either kind of keys.
    pub fn is_encrypted(&self) -> bool {
        self.keys.is_some() || self.transport.dtls.is_some()
    }
}

/// An agreed stream of real-time text (RFC 4103).
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Text {
    /// Where RTP goes.
    pub remote: SocketAddr,
    /// The port for RTCP. It has no address of its own, so that it follows a change of `remote`.
    pub(super) rtcp_port: Option<u16>,
    /// The peer's payload types for T.140 and, if it has that, for redundancy.
    pub send: (u8, Option<u8>),
    /// Our payload types for the same.
    pub receive: (u8, Option<u8>),
    /// The most characters a second that the peer takes, if it says.
    pub cps: Option<u32>,
    /// The SRTP keys, if the descriptions carry them.
    pub keys: Option<Keys>,
    /// How it travels.
    pub transport: Transport,
}

/// How an agreed stream travels.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transport {
    /// The profile in our description.
    pub profile: RtpProfile,
    /// The peer gave this name in place of an address, so its addresses here are unspecified ones.
    pub remote_host: Option<String>,
    /// Our description names the TURN server's address.
    pub relayed: bool,
    /// RTCP shares RTP's port (RFC 5761).
    pub rtcp_mux: bool,
    /// ICE, if both sides run it.
    pub ice: Option<Ice>,
    /// DTLS, if that is what makes the keys.
    pub dtls: Option<Dtls>,
}
