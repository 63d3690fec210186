//! Microphone frames and DTMF into RTP payloads.

use std::time::Instant;

use super::dtmf::DtmfSender;
use super::redundancy::RedundancyEncoder;
use super::stream::Outgoing;
use crate::codec::Encoder;
use crate::{Codec, Error, FRAME, MediaConfig, RATE, keep};

/// The most that Opus spends on a packet that is to be repeated.
const REPEATED_BITRATE: u32 = 48_000;

pub(super) struct Sender {
    pub(super) dtmf: DtmfSender,
    encoder: Option<(Codec, Encoder)>,
    /// The packing and modes that an AMR encoder was made for.
    amr: (bool, Vec<u8>),
    max_bitrate: Option<u32>,
    /// While the peer takes them.
    copies: Option<RedundancyEncoder>,
    waiting: Vec<f32>,
    /// Of the first waiting sample. It runs on while nothing is sent.
    pub(super) timestamp: u32,
    talking: bool,
}

impl Sender {
    pub(super) fn new(timestamp: u32) -> Self {
        let (dtmf, waiting) = Default::default();
        Self {
            dtmf,
            encoder: None,
            amr: (false, Vec::new()),
            max_bitrate: None,
            copies: None,
            waiting,
            timestamp,
            talking: false,
        }
    }

    pub(super) fn configure(&mut self, config: &MediaConfig) -> Result<(), Error> {
        let amr = (config.octet_aligned.contains(&config.payload_type), config.amr_modes.clone());
        if self.encoder.as_ref().is_none_or(|(codec, _)| *codec != config.codec) || amr != self.amr
        {
            self.encoder = Some((config.codec, Encoder::new(config)?));
            self.amr = amr;
            self.talking = false;
        }
        self.max_bitrate = config.max_bitrate;
        keep(&mut self.copies, config.redundancy.is_some(), RedundancyEncoder::default);
        self.copies.iter_mut().for_each(RedundancyEncoder::forget);
        self.tune(None);
        Ok(())
    }

    pub(super) fn restart(&mut self, config: &MediaConfig) {
        self.waiting.clear();
        if let Ok(fresh) = Encoder::new(config) {
            self.encoder = Some((config.codec, fresh));
        }
    }

    pub(super) fn request_mode(&mut self, mode: u8) {
        self.encoder.iter_mut().for_each(|(_, encoder)| encoder.request_mode(mode));
    }

    pub(super) fn expect_loss(&mut self, loss: Option<f32>, now: Instant) {
        self.copies.iter_mut().for_each(|copies| copies.expect_loss(loss, now));
        self.tune(loss);
    }

    fn tune(&mut self, loss: Option<f32>) {
        let limit = match self.copies.as_ref().map_or(0, RedundancyEncoder::count) as u32 {
            0 => self.max_bitrate,
            copies => {
                let share =
                    self.max_bitrate.and_then(|it| it.checked_div(copies.saturating_add(1)));
                Some(share.unwrap_or(u32::MAX).min(REPEATED_BITRATE))
            }
        };
        self.encoder.iter_mut().for_each(|(_, encoder)| encoder.tune(loss, limit));
    }

    /// Gives a payload when `frame` completes one and `sending` is true.
    pub(super) fn push(
        &mut self,
        frame: &[f32; FRAME],
        config: &MediaConfig,
        sending: bool,
    ) -> Option<Outgoing> {
        self.waiting.extend_from_slice(frame);
        let samples = crate::codec::packet_samples(config.codec, config.ptime);
        if self.waiting.len() < samples {
            return None;
        }
        let mut audio: Vec<f32> = self.waiting.drain(..samples).collect();
        let timestamp = self.timestamp;
        self.timestamp = timestamp.wrapping_add(
            (samples.saturating_mul(config.codec.clock_rate() as usize) / RATE) as u32,
        );
        // The marker begins a talkspurt, at which the peer may resize its jitter buffer (RFC 3551 4.1).
        let marker = !std::mem::replace(&mut self.talking, sending);
        if !sending {
            return None;
        }
        let (payload_type, marker, timestamp, payload) =
            match self.dtmf.next(config.telephone_event, timestamp, &mut audio) {
                Some(event) => {
                    (event.payload_type, event.first, event.timestamp, event.payload.to_vec())
                }
                None => {
                    let (payload_type, payload) = self.encode(&audio, timestamp, config)?;
                    (payload_type, marker, timestamp, payload)
                }
            };
        let clock = (self.timestamp, config.codec.clock_rate());
        Some(Outgoing { payload_type, marker, timestamp, payload, clock })
    }

    /// A payload, and its type.
    fn encode(
        &mut self,
        audio: &[f32],
        timestamp: u32,
        config: &MediaConfig,
    ) -> Option<(u8, Vec<u8>)> {
        let payload = self.encoder.as_mut()?.1.encode(audio)?;
        let copies = self.copies.as_mut();
        let repeating = copies.and_then(|it| it.add_to(config.payload_type, timestamp, &payload));
        Some(config.redundancy.zip(repeating).unwrap_or((config.payload_type, payload)))
    }
}
