//! Decodes G.711 and G.722, which have no concealment of their own.

use audio_codec::{Encoder as _, g722, pcma, pcmu};

use super::{Codec, sample_rate};
use crate::dsp::conceal::Concealer;
use crate::dsp::resample::Resampler;
use crate::dsp::{to_f32, to_i16};
use crate::{Error, RATE};

/// The samples that are still in G.722's band filters when a packet ends.
const G722_DELAY: usize = 22;

pub(crate) struct Decoder {
    inner: Box<dyn audio_codec::Decoder>,
    rate: usize,
    /// It works at the codec's rate, so that the resampler never meets a gap.
    concealer: Concealer,
    resampler: Resampler,
    is_g722: bool,
}

impl Decoder {
    pub(super) fn new(codec: Codec) -> Result<Self, Error> {
        let inner: Box<dyn audio_codec::Decoder> = match codec {
            Codec::G722 => Box::new(g722::G722Decoder::new()),
            Codec::Pcma => Box::new(pcma::PcmaDecoder::new()),
            _ => Box::new(pcmu::PcmuDecoder::new()),
        };
        let rate = sample_rate(codec);
        Ok(Self {
            inner,
            rate,
            concealer: Concealer::new(rate),
            resampler: Resampler::new(rate, RATE).map_err(Error::Codec)?,
            is_g722: codec == Codec::G722,
        })
    }

    /// The audio of `payload`, after that of a `gap` of samples before it.
    pub(super) fn decode(&mut self, gap: usize, payload: &[u8]) -> Vec<f32> {
        let gap = self.at_own_rate(gap);
        let must_recover = self.is_g722 && (gap > 0 || self.concealer.is_concealing());
        if must_recover {
            self.teach(gap);
        }
        let decoded: Vec<_> = self.inner.decode(payload).into_iter().map(to_f32).collect();
        let (spoilt, sound) =
            decoded.split_at(if must_recover { G722_DELAY.min(decoded.len()) } else { 0 });
        let audio = self.concealer.accept(gap.saturating_add(spoilt.len()), sound);
        self.resample(&audio)
    }

    pub(super) fn conceal(&mut self, samples: usize) -> Vec<f32> {
        let audio = self.concealer.conceal(self.at_own_rate(samples));
        self.resample(&audio)
    }

    /// G.722 predicts from what came before, so its decoder is given what was made up for the `gap`.
    fn teach(&mut self, gap: usize) {
        let guess: Vec<_> =
            self.concealer.guess(gap.saturating_add(G722_DELAY)).into_iter().map(to_i16).collect();
        self.inner = Box::new(g722::G722Decoder::new());
        self.inner.decode(&g722::G722Encoder::new().encode(&guess));
    }

    fn at_own_rate(&self, samples: usize) -> usize {
        samples.saturating_mul(self.rate) / RATE
    }

    fn resample(&mut self, audio: &[f32]) -> Vec<f32> {
        let mut resampled = Vec::new();
        self.resampler.process(audio, &mut resampled);
        resampled
    }
}
