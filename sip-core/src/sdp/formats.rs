//! Payload formats, and their `rtpmap` and `fmtp` lines.

use super::description::Section;
use super::{Codec, Format, amr};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Encoding {
    /// For AMR, in the bandwidth-efficient packing.
    Audio(Codec),
    OctetAligned(Codec),
    Events {
        clock: u32,
    },
    /// Audio with copies of earlier packets, for the codecs on this clock.
    Copies {
        clock: u32,
    },
    T140,
    Redundancy,
}

impl Encoding {
    /// Each way to offer `codec`, the preferred one first.
    pub(super) fn of(codec: Codec) -> impl Iterator<Item = Self> {
        let aligned = Codec::AMR.contains(&codec).then_some(Self::OctetAligned(codec));
        [Self::Audio(codec)].into_iter().chain(aligned)
    }

    /// The RFC 2198 redundancy format for `codec`. AMR has its own mechanism (RFC 4867 3.7.1).
    pub(super) fn copies_of(codec: Codec) -> Option<Self> {
        (!Codec::AMR.contains(&codec)).then_some(Self::Copies { clock: codec.clock_rate() })
    }

    /// `None` for what is not audio.
    pub(super) fn under(self, payload: u8) -> Option<Format> {
        match self {
            Self::Audio(codec) => Some(Format { codec, payload, octet_aligned: false }),
            Self::OctetAligned(codec) => Some(Format { codec, payload, octet_aligned: true }),
            _ => None,
        }
    }

    fn usual_payload(self) -> u8 {
        match self {
            Self::Audio(Codec::Pcmu) => 0,
            Self::Audio(Codec::Pcma) => 8,
            Self::Audio(Codec::G722) => 9,
            Self::Audio(_) | Self::OctetAligned(_) => 96,
            Self::Events { clock: 8000 } => 101,
            Self::Events { .. } => 102,
            Self::Copies { .. } => 121,
            Self::T140 => 98,
            Self::Redundancy => 100,
        }
    }

    fn from_rtpmap(rtpmap: &str) -> Option<Self> {
        let mut fields = rtpmap.split('/');
        let (name, clock) = (fields.next()?.to_ascii_lowercase(), fields.next()?.parse().ok()?);
        match (name.as_str(), clock) {
            ("telephone-event", 8000 | 16000 | 48000) => Some(Self::Events { clock }),
            ("t140", 1000) => Some(Self::T140),
            ("red", 1000) => Some(Self::Redundancy),
            ("red", 8000 | 48000) => Some(Self::Copies { clock }),
            // Some phones state G.722's sampling rate in place of its RTP clock.
            ("g722", 16000) => Some(Self::Audio(Codec::G722)),
            _ => name
                .parse()
                .ok()
                .filter(|codec: &Codec| codec.clock_rate() == clock)
                .map(Self::Audio),
        }
    }
}

/// The formats of one stream, in order of preference, by payload type.
#[derive(Debug, Clone, Default)]
pub(super) struct Formats(pub Vec<(u8, Encoding)>);

impl Formats {
    /// Those of `stream` that we know.
    pub(super) fn of(stream: &Section) -> Self {
        let payloads = stream.formats.iter().filter_map(|format| format.parse().ok());
        let known = payloads.filter(|payload| *payload < 128).filter_map(|payload| {
            let encoding = match stream.of_payload("rtpmap", payload) {
                Some(rtpmap) => Encoding::from_rtpmap(rtpmap),
                None => [Codec::Pcmu, Codec::Pcma, Codec::G722]
                    .map(Encoding::Audio)
                    .into_iter()
                    .find(|encoding| encoding.usual_payload() == payload),
            };
            match encoding? {
                Encoding::Audio(codec)
                    if Codec::AMR.contains(&codec)
                        && amr::is_octet_aligned(stream, payload, codec)? =>
                {
                    Some((payload, Encoding::OctetAligned(codec)))
                }
                encoding => Some((payload, encoding)),
            }
        });
        Self(known.collect())
    }

    /// `wanted`, under numbers that keep the meaning they have in `self` (RFC 3264 8.3.2).
    pub(super) fn extended_to(&self, wanted: &[Encoding]) -> Self {
        let mut next = Self::default();
        for &encoding in wanted {
            let free = |payload: &u8| !self.uses(*payload) && !next.uses(*payload);
            let fresh = || [encoding.usual_payload()].into_iter().chain(103..128).find(free);
            next.0.extend(self.payload(encoding).or_else(fresh).map(|payload| (payload, encoding)));
        }
        next
    }

    pub(super) fn payload(&self, encoding: Encoding) -> Option<u8> {
        self.0.iter().find(|each| each.1 == encoding).map(|each| each.0)
    }

    pub(super) fn uses(&self, payload: u8) -> bool {
        self.0.iter().any(|each| each.0 == payload)
    }

    fn first_copied_by(&self, copies: Encoding) -> Option<u8> {
        let mut formats = self.0.iter().filter_map(|(payload, encoding)| encoding.under(*payload));
        formats.find(|it| Encoding::copies_of(it.codec) == Some(copies)).map(|it| it.payload)
    }

    /// The end of the `m=` line.
    pub(super) fn payloads(&self) -> String {
        self.0.iter().map(|each| format!(" {}", each.0)).collect()
    }

    /// The `rtpmap` and `fmtp` lines. `terse` leaves out what is implied.
    /// `amr_modes` are those agreed for one payload type.
    pub(super) fn attributes(&self, terse: bool, amr_modes: &(u8, Vec<u8>)) -> String {
        let mut lines = String::new();
        let t140 = self.payload(Encoding::T140).unwrap_or_default();
        for &(payload, encoding) in &self.0 {
            let (rtpmap, fmtp) = match encoding {
                Encoding::Audio(Codec::Opus) => ("opus/48000/2".into(), "useinbandfec=1".into()),
                Encoding::Audio(codec @ (Codec::AmrWb | Codec::Amr))
                | Encoding::OctetAligned(codec) => {
                    let modes = if amr_modes.0 == payload { &amr_modes.1[..] } else { &[] };
                    let rtpmap = format!("{}/{}", codec.name(), codec.clock_rate());
                    (rtpmap, amr::parameters(encoding != Encoding::Audio(codec), modes))
                }
                Encoding::Audio(_) if terse && payload == encoding.usual_payload() => continue,
                Encoding::Audio(codec) => (format!("{}/8000", codec.name()), String::new()),
                Encoding::Events { clock } if terse => {
                    (format!("telephone-event/{clock}"), String::new())
                }
                Encoding::Events { clock } => (format!("telephone-event/{clock}"), "0-15".into()),
                Encoding::Copies { clock } => {
                    let channels = if clock == Codec::Opus.clock_rate() { "/2" } else { "" };
                    let copied = self.first_copied_by(encoding).unwrap_or_default();
                    (format!("red/{clock}{channels}"), format!("{copied}/{copied}"))
                }
                Encoding::T140 => ("t140/1000".into(), String::new()),
                Encoding::Redundancy => ("red/1000".into(), format!("{t140}/{t140}/{t140}")),
            };
            lines += &format!("a=rtpmap:{payload} {rtpmap}\r\n");
            if !fmtp.is_empty() {
                lines += &format!("a=fmtp:{payload} {fmtp}\r\n");
            }
        }
        lines
    }
}
