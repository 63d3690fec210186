//! The outcome of a negotiation, as plain data.

use std::fmt;
use std::net::SocketAddr;
use std::time::Duration;

use crate::{Codec, Error, MediaKind, TransportConfig};

/// RFC 4103 6.
const USUAL_CPS: u32 = 30;

/// What a call's streams send and accept. Start from [`MediaConfig::new`] and set fields.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct MediaConfig {
    /// Where RTP goes. Nothing is sent to an unspecified address or to port 0.
    pub remote: SocketAddr,
    /// Where RTCP goes: by default the next port. If it equals `remote`, RTCP shares the RTP port.
    pub remote_rtcp: SocketAddr,
    /// The codec to send.
    pub codec: Codec,
    /// The peer's number for that codec.
    pub payload_type: u8,
    /// Further payload types that may arrive. They take precedence over `payload_type`, which is accepted too.
    pub accepted: Vec<(u8, Codec)>,
    /// Audio in each packet sent; rounded down to a length between 10 and 60 ms that the codec allows.
    pub ptime: Duration,
    /// The most bits a second that the peer takes, on average. Only Opus can heed it.
    pub max_bitrate: Option<u32>,
    /// The payload types, sent or accepted, that are octet-aligned AMR. Other AMR is bandwidth-efficient.
    pub octet_aligned: Vec<u8>,
    /// The AMR modes that may be sent; with none, all.
    pub amr_modes: Vec<u8>,
    /// The peer's number for audio with copies of earlier packets (RFC 2198), which are sent while there is loss.
    pub redundancy: Option<u8>,
    /// Our number for the same. Both are accepted.
    pub local_redundancy: Option<u8>,
    /// Whether to send audio.
    pub send: bool,
    /// Whether to play what arrives.
    pub receive: bool,
    /// How DTMF is signalled. Without it, it is sent as tones in the audio.
    pub telephone_event: Option<TelephoneEvent>,
    /// Keys for the audio and its RTCP.
    pub srtp: Option<SrtpConfig>,
    /// How the audio and its RTCP travel.
    pub transport: TransportConfig,
    /// Real-time text.
    pub text: Option<TextConfig>,
    /// Turns noise suppression off, so that the call taker hears the background, and goes on sending when ICE has
    /// lost consent.
    pub emergency: bool,
}

impl MediaConfig {
    /// Unencrypted two-way audio in 20 ms packets.
    pub fn new(remote: SocketAddr, codec: Codec, payload_type: u8) -> Self {
        Self {
            remote,
            remote_rtcp: SocketAddr::new(remote.ip(), remote.port().wrapping_add(1)),
            codec,
            payload_type,
            accepted: Vec::new(),
            ptime: Duration::from_millis(20),
            max_bitrate: None,
            octet_aligned: Vec::new(),
            amr_modes: Vec::new(),
            redundancy: None,
            local_redundancy: None,
            send: true,
            receive: true,
            telephone_event: None,
            srtp: None,
            transport: TransportConfig::default(),
            text: None,
            emergency: false,
        }
    }

    pub(crate) fn codec_of(&self, payload_type: u8) -> Option<Codec> {
        let listed = self
            .accepted
            .iter()
            .find(|(number, _)| *number == payload_type)
            .map(|(_, codec)| *codec);
        listed.or((payload_type == self.payload_type).then_some(self.codec))
    }

    pub(crate) fn is_telephone_event(&self, payload_type: u8) -> bool {
        self.telephone_event.is_some_and(|event| {
            [event.payload_type, event.local_payload_type].contains(&payload_type)
        })
    }

    /// The peer's number counts only where it is not one of ours for something else.
    pub(crate) fn is_redundancy(&self, payload_type: u8) -> bool {
        self.local_redundancy == Some(payload_type)
            || self.redundancy == Some(payload_type)
                && self.codec_of(payload_type).is_none()
                && !self.is_telephone_event(payload_type)
    }

    pub(crate) fn has_payload_type(&self, payload_type: u8) -> bool {
        self.codec_of(payload_type).is_some()
            || self.is_telephone_event(payload_type)
            || self.is_redundancy(payload_type)
    }

    /// What the stream of that kind needs, apart from its payloads; `None` if the call has none.
    pub(crate) fn stream(&self, kind: MediaKind) -> Option<StreamSetup<'_>> {
        let (remote, remote_rtcp, srtp, transport) = match (kind, &self.text) {
            (MediaKind::Audio, _) => {
                (self.remote, Some(self.remote_rtcp), &self.srtp, &self.transport)
            }
            (MediaKind::Text, Some(text)) => {
                (text.remote, text.remote_rtcp, &text.srtp, &text.transport)
            }
            _ => return None,
        };
        let (srtp, emergency) = (srtp.as_ref(), self.emergency);
        Some(StreamSetup { remote, remote_rtcp, srtp, transport, emergency })
    }

    /// Whether nothing is sent in clear.
    pub(crate) fn is_encrypted(&self) -> bool {
        let mut streams = MediaKind::ALL.iter().filter_map(|kind| self.stream(*kind));
        streams.all(|stream| stream.srtp.is_some() || stream.transport.dtls.is_some())
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let text = self.text.as_ref();
        let sent = [
            Some(self.payload_type),
            self.redundancy,
            self.telephone_event.map(|event| event.payload_type),
            text.map(|text| text.t140),
            text.and_then(|text| text.red),
        ];
        sent.into_iter()
            .flatten()
            .find(|number| *number > 127)
            .map_or(Ok(()), |n| Err(Error::PayloadType(n)))
    }
}

/// How a stream of any kind reaches the peer.
pub(crate) struct StreamSetup<'a> {
    pub(crate) remote: SocketAddr,
    pub(crate) remote_rtcp: Option<SocketAddr>,
    pub(crate) srtp: Option<&'a SrtpConfig>,
    pub(crate) transport: &'a TransportConfig,
    pub(crate) emergency: bool,
}

/// DTMF as RFC 4733 events.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct TelephoneEvent {
    /// The peer's number for them.
    pub payload_type: u8,
    /// Our number for them, where it differs. Both are accepted.
    pub local_payload_type: u8,
    /// Their clock rate in hertz.
    pub clock_rate: u32,
}

impl TelephoneEvent {
    /// Events with the same number in both directions.
    pub fn new(payload_type: u8, clock_rate: u32) -> Self {
        Self { payload_type, local_payload_type: payload_type, clock_rate }
    }
}

/// RFC 4103 real-time text.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct TextConfig {
    /// Where text goes.
    pub remote: SocketAddr,
    /// Where its RTCP goes: by default nowhere. If it equals `remote`, RTCP shares the RTP port.
    /// With ICE, DTLS or a relay, that is the only way in which it is sent.
    pub remote_rtcp: Option<SocketAddr>,
    /// The peer's number for `t140`.
    pub t140: u8,
    /// The peer's number for `red`, if it takes redundancy.
    pub red: Option<u8>,
    /// Our number for `t140`, where it differs. Both are accepted.
    pub local_t140: u8,
    /// Our number for `red`, where it differs. Both are accepted.
    pub local_red: Option<u8>,
    /// Keys for the text.
    pub srtp: Option<SrtpConfig>,
    /// How it travels.
    pub transport: TransportConfig,
    /// The most characters a second that the peer takes, as a mean over ten seconds.
    pub cps: u32,
}

impl TextConfig {
    /// Unencrypted text with the same numbers in both directions.
    pub fn new(remote: SocketAddr, t140: u8, red: Option<u8>) -> Self {
        Self {
            remote,
            remote_rtcp: None,
            t140,
            red,
            local_t140: t140,
            local_red: red,
            srtp: None,
            transport: TransportConfig::default(),
            cps: USUAL_CPS,
        }
    }
}

/// An SRTP cipher suite.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum SrtpSuite {
    /// AES-128 in counter mode with an 80-bit tag.
    AesCm128Sha80,
    /// AES-128 in counter mode with a 32-bit tag.
    AesCm128Sha32,
    /// AES-128-GCM.
    AesGcm128,
    /// AES-256-GCM.
    AesGcm256,
}

impl SrtpSuite {
    /// Every suite, the most widely supported first.
    pub const ALL: &[Self] =
        &[Self::AesCm128Sha80, Self::AesCm128Sha32, Self::AesGcm128, Self::AesGcm256];

    /// The suite with this SDES name, in any letter case.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|suite| suite.name().eq_ignore_ascii_case(name))
    }

    /// The SDES name (RFC 4568, RFC 7714).
    pub fn name(self) -> &'static str {
        match self {
            Self::AesCm128Sha80 => "AES_CM_128_HMAC_SHA1_80",
            Self::AesCm128Sha32 => "AES_CM_128_HMAC_SHA1_32",
            Self::AesGcm128 => "AEAD_AES_128_GCM",
            Self::AesGcm256 => "AEAD_AES_256_GCM",
        }
    }

    /// Bytes of master key and salt together.
    pub(crate) fn key_len(self) -> usize {
        match self {
            Self::AesCm128Sha80 | Self::AesCm128Sha32 => 30,
            Self::AesGcm128 => 28,
            Self::AesGcm256 => 44,
        }
    }
}

/// SRTP keys for both directions. `Debug` does not show them.
#[derive(Clone, PartialEq, Eq)]
pub struct SrtpConfig {
    pub(crate) suite: SrtpSuite,
    pub(crate) local: Vec<u8>,
    pub(crate) remote: Vec<u8>,
    pub(crate) remote_mki: Vec<u8>,
}

impl SrtpConfig {
    /// Each key is the master key followed by the salt. `local` protects what we send.
    pub fn new(suite: SrtpSuite, local: &[u8], remote: &[u8]) -> Result<Self, Error> {
        let expected = suite.key_len();
        match [local.len(), remote.len()].into_iter().find(|found| *found != expected) {
            Some(found) => Err(Error::KeyLength { expected, found }),
            None => Ok(Self {
                suite,
                local: local.to_vec(),
                remote: remote.to_vec(),
                remote_mki: Vec::new(),
            }),
        }
    }

    /// The same keys, where each of the peer's packets carries this master key identifier.
    #[must_use]
    pub fn with_remote_mki(self, mki: &[u8]) -> Self {
        Self { remote_mki: mki.to_vec(), ..self }
    }
}

impl fmt::Debug for SrtpConfig {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SrtpConfig").field("suite", &self.suite).finish_non_exhaustive()
    }
}
