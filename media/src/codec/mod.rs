//! Opus, G.722, G.711 and AMR behind one encoder and one decoder, both at the crate's sample rate.

#[cfg(feature = "amr")]
mod amr;

use std::time::Duration;

use audio_codec::{g722, pcma, pcmu};
pub use mayday_codec::Codec;

use crate::dsp::conceal::Concealer;
use crate::dsp::resample::Resampler;
use crate::dsp::{to_f32, to_i16};
use crate::{Error, MS, RATE, StreamConfig};

/// Opus's bit rate and the loss in percent that it is told to expect, which sizes its copy of the previous packet.
/// Even a clean path gets that copy, so that it is there for the first loss. Speech takes about three quarters of the
/// rate, so a lossy path carries about as much as G.711 would.
const OPUS_CLEAN: (i32, i32) = (72_000, 10);
const OPUS_LOSSY: (i32, i32) = (104_000, 20);
const OPUS_LOWEST: u32 = 6000;
const CLEAN_LOSS: f32 = 0.01;
/// From 6 libopus has vector code for its costliest step, so 6 sounds better than 5 at about the same cost.
const OPUS_COMPLEXITY: i32 = 6;
const MAX_OPUS_BYTES: usize = 1000;
/// The most audio accepted in one packet (RFC 3551 4.2).
const MAX_PACKET: usize = 200 * MS;
const AMR_FRAME: usize = 20 * MS;
/// Opus conceals only in multiples of 2.5 ms.
pub(crate) const CONCEAL_STEP: usize = 5 * MS / 2;

/// Whether this build can send and play `codec`. AMR needs the Cargo feature `amr`.
pub fn is_built_in(codec: Codec) -> bool {
    Codec::ALL.contains(&codec) || cfg!(feature = "amr") && Codec::AMR.contains(&codec)
}

/// Samples in a packet of the longest allowed length within `ptime`.
pub(crate) fn packet_samples(codec: Codec, ptime: Duration) -> usize {
    match ptime.as_millis().clamp(10, 60) as usize / 10 * 10 {
        ms @ (30 | 50) if codec == Codec::Opus => (ms - 10) * MS,
        ms if Codec::AMR.contains(&codec) => (ms * MS / AMR_FRAME).max(1) * AMR_FRAME,
        ms => ms * MS,
    }
}

/// What a packet holds.
pub(crate) struct Payload {
    /// As the decoder takes it.
    pub(crate) bytes: Vec<u8>,
    pub(crate) samples: usize,
    /// The AMR mode that the peer wants from us.
    pub(crate) mode_request: Option<u8>,
}

/// `None` if the payload is malformed or too long. Only AMR can be `octet_aligned`.
#[cfg_attr(not(feature = "amr"), allow(unused_variables))]
pub(crate) fn read(codec: Codec, octet_aligned: bool, payload: &[u8]) -> Option<Payload> {
    let fits = |samples| (1..=MAX_PACKET).contains(&samples);
    let samples = match codec {
        _ if payload.is_empty() => return None,
        Codec::Opus => opus::packet::parse(payload)
            .and(opus::packet::get_nb_samples(payload, RATE as u32))
            .ok()?,
        Codec::G722 | Codec::Pcma | Codec::Pcmu => payload.len() * 2,
        #[cfg(feature = "amr")]
        Codec::AmrWb | Codec::Amr => {
            return amr::read(codec, octet_aligned, payload).filter(|it| fits(it.samples));
        }
        _ => return None,
    };
    fits(samples).then(|| Payload { bytes: payload.to_vec(), samples, mode_request: None })
}

/// The rate of the samples that a codec other than Opus works on.
fn sample_rate(codec: Codec) -> usize {
    if matches!(codec, Codec::Pcma | Codec::Pcmu | Codec::Amr) { 8000 } else { RATE }
}

fn unsupported(codec: Codec) -> Error {
    Error::Codec(format!("{codec} is not built in"))
}

impl From<opus::Error> for Error {
    fn from(error: opus::Error) -> Self {
        Self::Codec(error.to_string())
    }
}

pub(crate) enum Encoder {
    Opus(opus::Encoder),
    Waveform(Box<dyn audio_codec::Encoder>, Resampler),
    #[cfg(feature = "amr")]
    Amr(Box<amr::Encoder>),
}

impl Encoder {
    pub(crate) fn new(config: &StreamConfig) -> Result<Self, Error> {
        let codec = config.codec;
        let inner: Box<dyn audio_codec::Encoder> = match codec {
            Codec::Opus => return Self::opus(),
            Codec::G722 => Box::new(g722::G722Encoder::new()),
            Codec::Pcma => Box::new(pcma::PcmaEncoder::new()),
            Codec::Pcmu => Box::new(pcmu::PcmuEncoder::new()),
            #[cfg(feature = "amr")]
            Codec::AmrWb | Codec::Amr => {
                return Ok(Self::Amr(Box::new(amr::Encoder::new(config)?)));
            }
            other => return Err(unsupported(other)),
        };
        Ok(Self::Waveform(inner, Resampler::new(RATE, sample_rate(codec)).map_err(Error::Codec)?))
    }

    /// Discontinuous transmission stays off: it would hide the background and let NAT bindings lapse.
    fn opus() -> Result<Self, Error> {
        let mut opus =
            opus::Encoder::new(RATE as u32, opus::Channels::Mono, opus::Application::Voip)?;
        opus.set_signal(opus::Signal::Voice)?;
        opus.set_complexity(OPUS_COMPLEXITY)?;
        opus.set_inband_fec(true)?;
        let mut encoder = Self::Opus(opus);
        encoder.tune(None, None);
        Ok(encoder)
    }

    /// Spends more on redundancy unless `loss` (0 to 1) is known to be low, but never more than the peer's `limit`.
    pub(crate) fn tune(&mut self, loss: Option<f32>, limit: Option<u32>) {
        if let Self::Opus(opus) = self {
            let (bitrate, percent) =
                if loss.is_some_and(|loss| loss < CLEAN_LOSS) { OPUS_CLEAN } else { OPUS_LOSSY };
            let bitrate =
                limit.map_or(bitrate, |limit| limit.clamp(OPUS_LOWEST, bitrate as u32) as i32);
            // These fail only for values out of range.
            let _ = opus
                .set_bitrate(opus::Bitrate::Bits(bitrate))
                .and(opus.set_packet_loss_perc(percent));
        }
    }

    #[cfg_attr(not(feature = "amr"), allow(unused_variables))]
    pub(crate) fn request_mode(&mut self, mode: u8) {
        #[cfg(feature = "amr")]
        if let Self::Amr(amr) = self {
            amr.request_mode(mode);
        }
    }

    pub(crate) fn encode(&mut self, samples: &[f32]) -> Option<Vec<u8>> {
        match self {
            #[cfg(feature = "amr")]
            Self::Amr(amr) => amr.encode(samples),
            Self::Opus(opus) => opus.encode_vec_float(samples, MAX_OPUS_BYTES).ok(),
            Self::Waveform(inner, resampler) => {
                let mut resampled = Vec::with_capacity(samples.len());
                resampler.process(samples, &mut resampled);
                Some(inner.encode(&resampled.into_iter().map(to_i16).collect::<Vec<_>>()))
            }
        }
    }
}

pub(crate) enum Decoder {
    Opus(opus::Decoder),
    Waveform(Box<dyn audio_codec::Decoder>, Resampler, Concealer),
    #[cfg(feature = "amr")]
    Amr(Box<amr::Decoder>),
}

impl Decoder {
    pub(crate) fn new(codec: Codec) -> Result<Self, Error> {
        let inner: Box<dyn audio_codec::Decoder> = match codec {
            Codec::Opus => {
                return Ok(Self::Opus(opus::Decoder::new(RATE as u32, opus::Channels::Mono)?));
            }
            Codec::G722 => Box::new(g722::G722Decoder::new()),
            Codec::Pcma => Box::new(pcma::PcmaDecoder::new()),
            Codec::Pcmu => Box::new(pcmu::PcmuDecoder::new()),
            #[cfg(feature = "amr")]
            Codec::AmrWb | Codec::Amr => return Ok(Self::Amr(Box::new(amr::Decoder::new(codec)?))),
            other => return Err(unsupported(other)),
        };
        let resampler = Resampler::new(sample_rate(codec), RATE).map_err(Error::Codec)?;
        Ok(Self::Waveform(inner, resampler, Concealer::default()))
    }

    /// The audio of a payload that holds `samples`.
    pub(crate) fn decode(&mut self, payload: &[u8], samples: usize) -> Vec<f32> {
        match self {
            Self::Opus(opus) => decode_opus(opus, payload, samples, false),
            #[cfg(feature = "amr")]
            Self::Amr(amr) => amr.decode(payload),
            Self::Waveform(inner, resampler, concealer) => {
                let decoded: Vec<f32> = inner.decode(payload).into_iter().map(to_f32).collect();
                let mut audio = Vec::with_capacity(samples);
                resampler.process(&decoded, &mut audio);
                concealer.accept(&mut audio);
                audio
            }
        }
    }

    /// The `samples` that were lost just before `next`, from its redundancy if it has any.
    pub(crate) fn recover(&mut self, next: &[u8], samples: usize) -> Vec<f32> {
        match self {
            Self::Opus(opus) => decode_opus(opus, next, samples, true),
            _ => self.conceal(samples),
        }
    }

    /// A guess at the next `samples`, a multiple of [`CONCEAL_STEP`].
    pub(crate) fn conceal(&mut self, samples: usize) -> Vec<f32> {
        match self {
            Self::Opus(opus) => decode_opus(opus, &[], samples, false),
            Self::Waveform(_, _, concealer) => concealer.conceal(samples),
            #[cfg(feature = "amr")]
            Self::Amr(amr) => amr.conceal(samples),
        }
    }
}

fn decode_opus(
    opus: &mut opus::Decoder,
    payload: &[u8],
    samples: usize,
    redundancy: bool,
) -> Vec<f32> {
    let mut audio = vec![0.0; samples];
    if opus.decode_float(payload, &mut audio, redundancy).is_err() {
        audio.fill(0.0);
    }
    audio
}
