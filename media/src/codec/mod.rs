//! Opus, G.722, G.711 and AMR behind one encoder and one decoder, both at the crate's sample rate.

#[cfg(feature = "amr")]
mod amr;
mod opus;
mod waveform;

use std::time::Duration;

use audio_codec::{g722, pcma, pcmu};

use crate::dsp::conceal::lead_into;
use crate::dsp::resample::Resampler;
use crate::dsp::to_i16;
use crate::{Codec, Error, MS, MediaConfig, RATE};

/// The most audio accepted in one packet (RFC 3551 4.2).
const MAX_PACKET: usize = 200 * MS;
#[cfg(feature = "amr")]
const AMR_FRAME: usize = 20 * MS;
/// Opus conceals only in multiples of 2.5 ms.
pub(crate) const CONCEAL_STEP: usize = 5 * MS / 2;

/// Samples in a packet of the longest allowed length within `ptime`.
pub(crate) fn packet_samples(codec: Codec, ptime: Duration) -> usize {
    let lengths: &[usize] = match codec {
        Codec::Opus => &[60, 40, 20, 10],
        _ if Codec::AMR.contains(&codec) => &[60, 40, 20],
        _ => &[60, 50, 40, 30, 20, 10],
    };
    let fitting = lengths.iter().find(|ms| **ms as u128 <= ptime.as_millis());
    fitting.or(lengths.last()).map_or(0, |ms| ms.saturating_mul(MS))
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
        Codec::Opus => opus::samples_in(payload)?,
        Codec::G722 | Codec::Pcma | Codec::Pcmu => payload.len().saturating_mul(2),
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

pub(crate) enum Encoder {
    Opus(opus::Encoder),
    Waveform(Box<dyn audio_codec::Encoder>, Resampler),
    #[cfg(feature = "amr")]
    Amr(Box<amr::Encoder>),
}

impl Encoder {
    pub(crate) fn new(config: &MediaConfig) -> Result<Self, Error> {
        let codec = config.codec;
        let inner: Box<dyn audio_codec::Encoder> = match codec {
            Codec::Opus => return Ok(Self::Opus(opus::Encoder::new()?)),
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

    /// Spends more on redundancy unless `loss` (0 to 1) is known to be low, but never more than the peer's `limit`.
    pub(crate) fn tune(&mut self, loss: Option<f32>, limit: Option<u32>) {
        if let Self::Opus(opus) = self {
            opus.tune(loss, limit);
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
            Self::Opus(opus) => opus.encode(samples),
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
    Waveform(Box<waveform::Decoder>),
    #[cfg(feature = "amr")]
    Amr(Box<amr::Decoder>),
}

impl Decoder {
    pub(crate) fn new(codec: Codec) -> Result<Self, Error> {
        Ok(match codec {
            Codec::Opus => Self::Opus(opus::Decoder::new()?),
            Codec::G722 | Codec::Pcma | Codec::Pcmu => {
                Self::Waveform(Box::new(waveform::Decoder::new(codec)?))
            }
            #[cfg(feature = "amr")]
            Codec::AmrWb | Codec::Amr => Self::Amr(Box::new(amr::Decoder::new(codec)?)),
            other => return Err(unsupported(other)),
        })
    }

    /// The audio of a payload that holds `samples`, after that of a `gap` before it, a multiple of [`CONCEAL_STEP`].
    pub(crate) fn decode(&mut self, gap: usize, payload: &[u8], samples: usize) -> Vec<f32> {
        match self {
            Self::Opus(opus) if gap == 0 => opus.decode(payload, samples),
            Self::Opus(opus) => {
                let copied = if gap >= samples { samples } else { 0 };
                let mut audio = if gap > copied {
                    opus.conceal(gap.saturating_sub(copied))
                } else {
                    Vec::new()
                };
                let mut known = if copied > 0 { opus.recover(payload, copied) } else { Vec::new() };
                known.extend(opus.decode(payload, samples));
                lead_into(&mut audio, &known, MS);
                [audio, known].concat()
            }
            Self::Waveform(decoder) => decoder.decode(gap, payload),
            #[cfg(feature = "amr")]
            Self::Amr(amr) => [amr.conceal(gap), amr.decode(payload)].concat(),
        }
    }

    /// A guess at the next `samples`, a multiple of [`CONCEAL_STEP`].
    pub(crate) fn conceal(&mut self, samples: usize) -> Vec<f32> {
        match self {
            Self::Opus(opus) => opus.conceal(samples),
            Self::Waveform(decoder) => decoder.conceal(samples),
            #[cfg(feature = "amr")]
            Self::Amr(amr) => amr.conceal(samples),
        }
    }
}
