//! The part of offer and answer that differs by the kind of stream: which formats it has, and what
//! they come to.

use std::net::SocketAddr;

use super::description::Section;
use super::formats::{Encoding, Formats};
use super::{
    Audio, Codec, Direction, Format, Keys, MediaKind, Preferences, SdpError, Text, Transport, amr,
};

/// The packet time that we send unless told otherwise, in milliseconds.
const USUAL_PTIME: u16 = 20;
/// Redundancy first, since that is the format that we prefer (RFC 4103 7.2).
const TEXT_ENCODINGS: &[Encoding] = &[Encoding::Redundancy, Encoding::T140];

pub(super) fn offered(kind: MediaKind, preferences: &Preferences) -> Vec<Encoding> {
    match kind {
        MediaKind::Audio => audio_encodings(preferences),
        MediaKind::Text => TEXT_ENCODINGS.to_vec(),
        _ => Vec::new(),
    }
}

/// Even a declined stream must list a format (RFC 3264 6).
pub(super) fn placeholder(kind: MediaKind) -> u8 {
    if kind == MediaKind::Text { 98 } else { 0 }
}

fn audio_encodings(preferences: &Preferences) -> Vec<Encoding> {
    let codecs = &preferences.codecs;
    let clocks = [8000, 16000, 48000]
        .into_iter()
        .filter(|&clock| codecs.iter().any(|codec| codec.clock_rate() == clock));
    let events = clocks.map(|clock| Encoding::Events { clock });
    let mut encodings: Vec<_> =
        codecs.iter().copied().flat_map(Encoding::of).chain(events).collect();
    for copies in codecs.iter().copied().filter_map(Encoding::copies_of) {
        if !preferences.terse && !encodings.contains(&copies) {
            encodings.push(copies);
        }
    }
    encodings
}

/// The formats of our answer, and the AMR payload type with its `mode-set`. `None` declines the
/// stream.
pub(super) fn answered(
    kind: MediaKind,
    offer: &Section,
    preferences: &Preferences,
) -> Option<(Formats, (u8, Vec<u8>))> {
    let mut formats = Formats::of(offer);
    match kind {
        MediaKind::Audio => {
            // The offerer's favourite among ours (RFC 3264 6.1).
            let mut audio =
                formats.0.iter().filter_map(|each| Some((each.1.under(each.0)?, each.1)));
            let (Format { codec, payload, .. }, encoding) =
                audio.find(|(format, _)| preferences.codecs.contains(&format.codec))?;
            let events = events_for(codec, &formats).map(|(_, clock)| Encoding::Events { clock });
            let copies = Encoding::copies_of(codec).filter(|it| formats.payload(*it).is_some());
            let wanted: Vec<_> = [encoding].into_iter().chain(events).chain(copies).collect();
            Some((formats.extended_to(&wanted), (payload, amr::modes(offer, payload, codec))))
        }
        MediaKind::Text => {
            formats.payload(Encoding::T140)?;
            formats.0.retain(|each| TEXT_ENCODINGS.contains(&each.1));
            Some((formats, (0, Vec::new())))
        }
        _ => None,
    }
}

/// Fails for audio with no codec in common.
pub(super) fn check(kind: MediaKind, ours: &Formats, theirs: &Section) -> Result<(), SdpError> {
    let has_codec = || Formats::of(theirs).0.iter().any(|each| shared(ours, each).is_some());
    if kind != MediaKind::Audio || has_codec() { Ok(()) } else { Err(SdpError::NoAudio) }
}

fn shared(ours: &Formats, &(payload, encoding): &(u8, Encoding)) -> Option<Format> {
    ours.payload(encoding).and(encoding.under(payload))
}

/// A stream of any kind whose transport is agreed, and whose formats are still to be read.
pub(super) struct Negotiated<'a> {
    pub ours: &'a Formats,
    pub theirs: &'a Section,
    pub remote: SocketAddr,
    pub remote_rtcp: SocketAddr,
    pub direction: Direction,
    pub keys: Option<Keys>,
    pub transport: Transport,
}

impl Negotiated<'_> {
    pub(super) fn audio(self) -> Option<Audio> {
        let Self { ours, theirs: section, remote, remote_rtcp, direction, keys, transport } = self;
        let theirs = Formats::of(section);
        let send = theirs.0.iter().find_map(|each| shared(ours, each))?;
        // A peer that renumbers a format should still send under our number. Not all do.
        let renumbered = theirs.0.iter().filter(|each| !ours.uses(each.0));
        let send_events = events_for(send.codec, &theirs);
        let (ptime, longest) = (section.milliseconds("ptime"), section.milliseconds("maxptime"));
        Some(Audio {
            remote,
            remote_rtcp,
            direction,
            send,
            receive: ours
                .0
                .iter()
                .chain(renumbered)
                .filter_map(|each| shared(ours, each))
                .collect(),
            send_events,
            receive_events: send_events
                .and_then(|(_, clock)| ours.payload(Encoding::Events { clock })),
            redundancy: Encoding::copies_of(send.codec)
                .and_then(|copies| theirs.payload(copies).zip(ours.payload(copies))),
            ptime: longest.filter(|longest| *longest < ptime.unwrap_or(USUAL_PTIME)).or(ptime),
            amr_modes: amr::modes(section, send.payload, send.codec),
            max_bitrate: section.format_parameter(send.payload, "maxaveragebitrate"),
            keys,
            transport,
        })
    }

    pub(super) fn text(self) -> Option<Text> {
        let Self { ours, theirs, remote, remote_rtcp, keys, transport, .. } = self;
        let payloads = |formats: &Formats| {
            Some((formats.payload(Encoding::T140)?, formats.payload(Encoding::Redundancy)))
        };
        let (send, receive) = (payloads(&Formats::of(theirs))?, payloads(ours)?);
        let rtcp_port = (remote_rtcp.ip() == remote.ip()).then_some(remote_rtcp.port());
        let cps = theirs.format_parameter(send.0, "cps");
        Some(Text { remote, rtcp_port, send, receive, cps, keys, transport })
    }
}

/// The peer's format for DTMF: on the codec's clock if it has one, else any.
fn events_for(codec: Codec, theirs: &Formats) -> Option<(u8, u32)> {
    [codec.clock_rate(), 8000, 16000, 48000]
        .into_iter()
        .find_map(|clock| Some((theirs.payload(Encoding::Events { clock })?, clock)))
}
