//! Opus, tuned for a voice on a path that may lose packets.

use opusic_c::repacketizer::Repacketizer;
use opusic_c::{Application, Bitrate, Channels, ErrorCode, InbandFec, SampleRate, Signal};

use crate::Error;

const RATE: SampleRate = SampleRate::Hz16000;
/// The bit rate and the loss in percent that it is told to expect, which sizes its copy of the previous packet.
/// Even a clean path gets that copy, so that it is there for the first loss. Speech takes about three quarters of the
/// rate, so a lossy path carries about as much as G.711 would.
const CLEAN: (u32, u8) = (72_000, 10);
const LOSSY: (u32, u8) = (104_000, 20);
const LOWEST_BITRATE: u32 = 6000;
const CLEAN_LOSS: f32 = 0.01;
/// From this rate on, the encoder's hardest work sounds no better than its quickest, which takes half the time.
const AMPLE_BITRATE: u32 = 40_000;
const QUICK: u8 = 1;
/// From 6 libopus has vector code for its costliest step, so 6 sounds better than 5 at about the same cost.
const THOROUGH: u8 = 6;
/// From 5 a neural network conceals what is lost. It runs only then.
const DECODER_COMPLEXITY: u8 = 5;
const MAX_BYTES: usize = 1000;

fn error(code: ErrorCode) -> Error {
    Error::Codec(code.message().into())
}

/// The samples in a payload; `None` if it is malformed.
pub(super) fn samples_in(payload: &[u8]) -> Option<usize> {
    // Counting reads the first two bytes alone, whereas this checks the length of every frame.
    Repacketizer::new().ok()?.start().add_packet(payload).ok()?;
    opusic_c::utils::get_nb_samples(payload, RATE).ok()
}

pub(crate) struct Encoder(opusic_c::Encoder);

impl Encoder {
    /// Discontinuous transmission stays off: it would hide the background and let NAT bindings lapse.
    pub(super) fn new() -> Result<Self, Error> {
        let mut opus =
            opusic_c::Encoder::new(Channels::Mono, RATE, Application::Voip).map_err(error)?;
        opus.set_signal(Signal::Voice).map_err(error)?;
        opus.set_inband_fec(InbandFec::Mode1).map_err(error)?;
        let mut encoder = Self(opus);
        encoder.tune(None, None);
        Ok(encoder)
    }

    pub(super) fn tune(&mut self, loss: Option<f32>, limit: Option<u32>) {
        let is_clean = loss.is_some_and(|loss| loss < CLEAN_LOSS);
        let (bitrate, percent) = if is_clean { CLEAN } else { LOSSY };
        let bitrate = limit.map_or(bitrate, |limit| limit.clamp(LOWEST_BITRATE, bitrate));
        // These fail only for values out of range.
        _ = self.0.set_bitrate(Bitrate::Value(bitrate)).and(self.0.set_packet_loss(percent));
        _ = self.0.set_complexity(if bitrate >= AMPLE_BITRATE { QUICK } else { THOROUGH });
    }

    pub(super) fn encode(&mut self, samples: &[f32]) -> Option<Vec<u8>> {
        let mut payload = vec![0; MAX_BYTES];
        let length = self.0.encode_float_to_slice(samples, &mut payload).ok()?;
        payload.truncate(length);
        Some(payload)
    }
}

pub(crate) struct Decoder(opusic_c::Decoder);

impl Decoder {
    pub(super) fn new() -> Result<Self, Error> {
        let mut opus = opusic_c::Decoder::new(Channels::Mono, RATE).map_err(error)?;
        opus.set_complexity(DECODER_COMPLEXITY).map_err(error)?;
        Ok(Self(opus))
    }

    pub(super) fn decode(&mut self, payload: &[u8], samples: usize) -> Vec<f32> {
        self.run(payload, samples, false)
    }

    pub(super) fn conceal(&mut self, samples: usize) -> Vec<f32> {
        self.run(&[], samples, false)
    }

    /// The `samples` before `next`, from its copy of them. If it has none, they are concealed.
    pub(super) fn recover(&mut self, next: &[u8], samples: usize) -> Vec<f32> {
        self.run(next, samples, true)
    }

    fn run(&mut self, payload: &[u8], samples: usize, copy: bool) -> Vec<f32> {
        let mut audio = vec![0.0; samples];
        if self.0.decode_float_to_slice(payload, &mut audio, copy).is_err() {
            audio.fill(0.0);
        }
        audio
    }
}
