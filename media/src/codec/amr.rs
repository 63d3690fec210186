//! AMR and AMR-WB in RTP (RFC 4867), with one channel and neither CRC, sorting nor interleaving.

use std::collections::VecDeque;

use codec_core::codecs::amr::{
    AmrCodec, AmrFrameType, AmrMode, AmrPacket, AmrPayloadCodec, AmrPayloadConfig, AmrPayloadFrame,
    AmrVariant,
};
use codec_core::types::{CodecConfig, CodedFrame, FrameKind, VariableRateCodec};

use super::{AMR_FRAME, Payload, sample_rate};
use crate::dsp::resample::Resampler;
use crate::dsp::{to_f32, to_i16};
use crate::{Codec, Error, MediaConfig, RATE};

/// The mode request that asks for nothing.
const NO_REQUEST: u8 = 15;

fn variant(codec: Codec) -> AmrVariant {
    if codec == Codec::AmrWb { AmrVariant::WideBand } else { AmrVariant::NarrowBand }
}

fn settings(codec: Codec) -> CodecConfig {
    if codec == Codec::AmrWb { CodecConfig::amr_wb() } else { CodecConfig::amr_nb() }
}

fn packing(codec: Codec, octet_aligned: bool) -> Option<AmrPayloadCodec> {
    let config = match octet_aligned {
        true => AmrPayloadConfig::octet_aligned(variant(codec)),
        false => AmrPayloadConfig::bandwidth_efficient(variant(codec)),
    };
    AmrPayloadCodec::new(config).ok()
}

/// Reads either packing. The decoder is given the octet-aligned one.
pub(super) fn read(codec: Codec, octet_aligned: bool, payload: &[u8]) -> Option<Payload> {
    let packet = packing(codec, octet_aligned)?.unpack(payload).ok()?;
    Some(Payload {
        samples: packet.frames.len().saturating_mul(AMR_FRAME),
        mode_request: Some(packet.cmr.unwrap_or(NO_REQUEST)),
        bytes: packing(codec, true)?.pack(&packet).ok()?,
    })
}

/// It sends speech frames alone: silence frames would hide the background from a call taker.
pub(crate) struct Encoder {
    codec: Codec,
    inner: AmrCodec,
    resampler: Resampler,
    octet_aligned: bool,
    /// The best that the peer has asked for, or else allows.
    wanted: u8,
}

impl Encoder {
    pub(super) fn new(config: &MediaConfig) -> Result<Self, Error> {
        let codec = config.codec;
        let mut settings = settings(codec).with_amr_mode_set(&config.amr_modes).with_amr_dtx(false);
        // A gateway to a radio network may ask for either, and no peer minds (TS 26.114 7.5.2.1.1).
        settings.parameters.amr.mode_change_period = 2;
        settings.parameters.amr.mode_change_neighbor = true;
        let inner = AmrCodec::new(&settings).map_err(|error| Error::Codec(error.to_string()))?;
        Ok(Self {
            codec,
            resampler: Resampler::new(RATE, sample_rate(codec)).map_err(Error::Codec)?,
            octet_aligned: config.octet_aligned.contains(&config.payload_type),
            wanted: inner.current_mode(),
            inner,
        })
    }

    /// A request is an upper limit. One that names no mode is ignored (RFC 4867 4.3.1).
    pub(super) fn request_mode(&mut self, request: u8) {
        if request == NO_REQUEST || request < variant(self.codec).speech_mode_count() {
            let allowed = self.inner.allowed_modes().into_iter();
            let within = allowed.clone().filter(|mode| *mode <= request).max();
            self.wanted = within.or(allowed.min()).unwrap_or(self.wanted);
        }
    }

    pub(super) fn encode(&mut self, samples: &[f32]) -> Option<Vec<u8>> {
        let variant = variant(self.codec);
        let mut resampled = Vec::with_capacity(samples.len());
        self.resampler.process(samples, &mut resampled);
        let samples: Vec<_> = resampled.into_iter().map(to_i16).collect();
        let frames = samples.chunks(variant.frame_samples()).map(|frame| {
            self.inner.set_mode(self.wanted).ok()?;
            let coded = self.inner.encode_frame(frame).ok()?;
            let kind = AmrFrameType::Speech(AmrMode::new(variant, coded.mode).ok()?);
            AmrPayloadFrame::new(kind, true, coded.data).ok()
        });
        let frames = frames.collect::<Option<_>>()?;
        let packet = AmrPacket { cmr: None, interleaving: None, frames };
        packing(self.codec, self.octet_aligned)?.pack(&packet).ok()
    }
}

pub(crate) struct Decoder {
    codec: Codec,
    inner: AmrCodec,
    resampler: Resampler,
    /// That of the last speech, on which concealment builds.
    mode: u8,
    /// A silence frame has come since, so a gap is a pause and no loss.
    in_pause: bool,
    /// Gaps are filled in whole frames, and this much of the last is left.
    spare: VecDeque<f32>,
}

impl Decoder {
    pub(super) fn new(codec: Codec) -> Result<Self, Error> {
        let inner =
            AmrCodec::new(&settings(codec)).map_err(|error| Error::Codec(error.to_string()))?;
        let resampler = Resampler::new(sample_rate(codec), RATE).map_err(Error::Codec)?;
        Ok(Self { codec, inner, resampler, mode: 0, in_pause: false, spare: VecDeque::new() })
    }

    pub(super) fn decode(&mut self, payload: &[u8]) -> Vec<f32> {
        self.spare.clear();
        let packet = packing(self.codec, true).and_then(|packing| packing.unpack(payload).ok());
        packet.into_iter().flat_map(|packet| packet.frames).flat_map(|it| self.frame(it)).collect()
    }

    pub(super) fn conceal(&mut self, samples: usize) -> Vec<f32> {
        while self.spare.len() < samples {
            let audio = self.frame(AmrPayloadFrame::no_data());
            self.spare.extend(audio);
        }
        self.spare.drain(..samples).collect()
    }

    fn frame(
        &mut self,
        AmrPayloadFrame { frame_type, quality_ok, data }: AmrPayloadFrame,
    ) -> Vec<f32> {
        let kind = match frame_type {
            AmrFrameType::Speech(mode) => {
                (self.mode, self.in_pause) = (mode.index(), false);
                FrameKind::Speech
            }
            AmrFrameType::Sid(_) => {
                self.in_pause = true;
                FrameKind::ComfortNoise
            }
            AmrFrameType::NoData if self.in_pause => FrameKind::NoData,
            AmrFrameType::NoData | AmrFrameType::SpeechLost => FrameKind::Lost,
        };
        let decoded =
            self.inner.decode_frame(&CodedFrame { kind, mode: self.mode, quality_ok, data });
        let mut decoded: Vec<_> = decoded.unwrap_or_default().into_iter().map(to_f32).collect();
        decoded.resize(variant(self.codec).frame_samples(), 0.0);
        let mut audio = Vec::with_capacity(AMR_FRAME);
        self.resampler.process(&decoded, &mut audio);
        audio
    }
}
