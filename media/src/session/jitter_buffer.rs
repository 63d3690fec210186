//! The adaptive jitter buffer: packets in any order in, steady sound out.
//!
//! Its only clock is the number of samples pulled, so it measures lateness exactly as the speaker meets it. The *lag*
//! is that clock less the timestamp being played; a packet is in time if its transit is no more than the lag. The lag
//! is steered to the estimator's target by stretching sound, in pauses where possible.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use super::delay::DelayEstimator;
use crate::codec::{CONCEAL_STEP, Decoder, Payload};
use crate::dsp::{power, stretch};
use crate::{Codec, FRAME, MS, RATE};

const fn ms(count: i64) -> i64 {
    count * MS as i64
}

const MAX_QUEUED: usize = 256;
/// With nothing to play for this long, a packet from the past means that the timestamps jumped back.
const STARVED: i64 = ms(60);
/// After this long, concealment has nothing left to say.
const MAX_CONCEALMENT: i64 = ms(500);
/// The longest gap that is filled from both its ends.
const MAX_INTERPOLATED_GAP: i64 = ms(80);
/// Above this loss it pays to wait for the next packet: it may have a copy of a lost one, and shows where a gap leads.
const LOSS_FOR_REDUNDANCY: f32 = 0.01;
/// With no copy to hope for, that takes two gaps within this time.
const GAP_MEMORY: i64 = ms(5000);
/// No copy is waited for longer than this.
const OLDEST_COPY: i64 = ms(60);
/// That wait is a little longer than the packet, since redundancy that comes late is no use.
const REDUNDANCY_MARGIN: i64 = ms(3);
/// Shorter quiet is a gap between words, whose length is part of the speech's rhythm.
const PAUSE: i64 = ms(200);
/// Errors of the lag that are left alone: in a pause, between words, and in speech.
const PAUSE_TOLERANCE: i64 = ms(2);
const GAP_TOLERANCE: i64 = ms(15);
const SPEECH_TOLERANCE: i64 = ms(25);
/// Speech is stretched only where it repeats itself this well, unless the error is urgent.
const MIN_CORRELATION: f32 = 0.9;
const URGENT: i64 = ms(80);
/// Sound that goes on this long without a pause (music, a siren) is stretched for small errors too.
const NO_PAUSE: i64 = ms(3000);
/// A pause is 25 dB below the recent peak, or below -60 dBFS.
const PAUSE_RATIO: f32 = 0.003;
const PAUSE_FLOOR: f32 = 1e-6;
const PEAK_DECAY: f32 = 0.99;

/// The audio of one RTP packet.
pub(super) struct Arrival {
    pub(super) ssrc: u32,
    pub(super) timestamp: u32,
    pub(super) codec: Codec,
    pub(super) payload: Payload,
    /// Earlier payloads that it repeats, with their ages in timestamp units.
    pub(super) copies: Vec<(u32, Payload)>,
}

struct Packet {
    codec: Codec,
    samples: usize,
    payload: Vec<u8>,
}

/// Turns one source's wrapping timestamps into positions in samples.
struct Timeline {
    ssrc: u32,
    clock_rate: u32,
    timestamp: u32,
    ticks: i64,
}

impl Timeline {
    fn position(&mut self, timestamp: u32) -> i64 {
        // Taken as signed, the difference is right across a wrap of the 32 bits, and for a reordered packet.
        self.ticks += i64::from(timestamp.wrapping_sub(self.timestamp) as i32);
        self.timestamp = timestamp;
        (i128::from(self.ticks) * RATE as i128).div_euclid(self.clock_rate.into()) as i64
    }
}

#[derive(Default)]
pub(super) struct JitterBuffer {
    timeline: Option<Timeline>,
    estimator: DelayEstimator,
    queue: BTreeMap<i64, Packet>,
    decoder: Option<(Codec, Decoder)>,
    ready: VecDeque<f32>,
    /// Samples pulled so far.
    clock: i64,
    /// The position to decode next; `None` until the timeline's first pull.
    cursor: Option<i64>,
    /// Samples made up while waiting at the cursor.
    concealed: i64,
    /// Extra lag that lets the next packet's redundancy arrive in time.
    redundancy_delay: i64,
    /// When the last two gaps were bridged.
    gaps: [Option<i64>; 2],
    /// A large excess is being taken away, and then none of it is left.
    is_shrinking: bool,
    peak: f32,
    last_quiet: i64,
    last_sound: i64,
    late: u64,
}

impl JitterBuffer {
    /// Forgets the timeline. The decoder stays, so that the sound carries on smoothly.
    pub(super) fn reset(&mut self) {
        self.timeline = None;
        self.estimator = DelayEstimator::default();
        self.queue.clear();
        self.cursor = None;
    }

    pub(super) fn late(&self) -> u64 {
        self.late
    }

    pub(super) fn delay(&self) -> Duration {
        let lag = self
            .cursor
            .map_or(0, |cursor| self.lag(cursor) - self.concealed - self.estimator.quickest());
        Duration::from_secs_f64(lag.max(0) as f64 / RATE as f64)
    }

    /// `loss` is the recent share of lost packets.
    pub(super) fn push(&mut self, arrival: Arrival, loss: f32) {
        let Some(position) = self.place(&arrival) else {
            self.late += 1;
            return;
        };
        let Arrival { codec, payload, copies, .. } = arrival;
        self.estimator.record(self.clock - position, self.clock);
        let (mut reach, has_copies) = (payload.samples as i64, !copies.is_empty());
        self.enqueue(position, codec, payload);
        for (age, copy) in copies {
            let age = i64::from(age) * RATE as i64 / i64::from(codec.clock_rate());
            reach = reach.max(age.min(OLDEST_COPY));
            // A copy that overlaps its own packet is malformed. Copies are kept from the estimator too, since they
            // are late by design.
            let is_earlier = age >= copy.samples as i64;
            if is_earlier && self.cursor.is_some_and(|cursor| !has_passed(position - age, cursor)) {
                self.enqueue(position - age, codec, copy);
            }
        }
        let [before_last, _] = self.gaps;
        let gaps_recur =
            before_last.is_some_and(|before_last| self.clock - before_last < GAP_MEMORY);
        // Opus may carry the last packet inside the next (in-band FEC, RFC 7587 3.3), so it gains even without RFC
        // 2198.
        let pays = loss > LOSS_FOR_REDUNDANCY && (codec == Codec::Opus || has_copies || gaps_recur);
        self.redundancy_delay = if pays { reach + REDUNDANCY_MARGIN } else { 0 };
    }

    fn enqueue(&mut self, position: i64, codec: Codec, Payload { bytes, samples, .. }: Payload) {
        if self.queue.len() < MAX_QUEUED {
            // The first to come stays, so a duplicate or a copy never replaces an original.
            self.queue.entry(position).or_insert(Packet { codec, samples, payload: bytes });
        }
    }

    /// Where a packet belongs, on a new timeline if need be; `None` if its turn has passed.
    fn place(&mut self, &Arrival { ssrc, timestamp, codec, .. }: &Arrival) -> Option<i64> {
        let clock_rate = codec.clock_rate();
        let timeline = self
            .timeline
            .as_mut()
            .filter(|line| (line.ssrc, line.clock_rate) == (ssrc, clock_rate));
        // With no cursor yet, each packet replaces the last: a backlog in the socket must not become delay.
        if let (Some(timeline), Some(cursor)) = (timeline, self.cursor) {
            let position = timeline.position(timestamp);
            let transit = self.clock - position;
            let fits = self.estimator.fits(transit);
            let passed = has_passed(position, cursor);
            if passed && !(self.queue.is_empty() && self.concealed >= STARVED) {
                // A late packet is not played, but it is the very evidence that the buffer is too short.
                if fits {
                    self.estimator.record(transit, self.clock);
                }
                return None;
            }
            if fits && !passed {
                return Some(position);
            }
        }
        // Exchanges switch sources on a transfer or after early media, often with the same SSRC and unrelated
        // timestamps. Waiting for the old timeline to return would be silence.
        self.reset();
        self.timeline = Some(Timeline { ssrc, clock_rate, timestamp, ticks: 0 });
        Some(0)
    }

    pub(super) fn pull(&mut self, out: &mut [f32]) {
        while self.ready.len() < out.len() {
            let audio = self.produce();
            self.ready.extend(audio);
        }
        let count = out.len();
        out.iter_mut().zip(self.ready.drain(..count)).for_each(|(out, sample)| *out = sample);
        self.clock += count as i64;
    }

    fn lag(&self, cursor: i64) -> i64 {
        self.clock + self.ready.len() as i64 - cursor
    }

    /// How much later than need be the sound at `cursor` would be played.
    fn excess(&self, cursor: i64) -> i64 {
        let target = self.estimator.target() + self.redundancy_delay;
        self.lag(cursor)
            - self.estimator.stall_cover(self.clock).map_or(target, |it| it.max(target))
    }

    /// The next piece of sound.
    fn produce(&mut self) -> Vec<f32> {
        let Some((&next, packet)) = self.queue.first_key_value() else { return self.wait() };
        let (length, codec) = (packet.samples as i64, packet.codec);
        if self.cursor.is_none() {
            // Start as far before the first packet as the target asks.
            self.cursor = Some(next + self.excess(next).min(0));
        }
        let mut cursor = self.cursor.unwrap_or(next);
        // Time spent waiting for packets that never came has already stood in for them.
        let missing = (next - cursor).max(0);
        let credit = missing.min(self.concealed).min(self.excess(cursor).max(0));
        // The last missing packet is kept as a gap, so that the decoder can rebuild it from the next one's FEC.
        let redundant = codec == Codec::Opus && missing >= length && self.concealed < STARVED;
        cursor += if redundant { credit.min(missing - length) } else { credit };
        let gap = next - cursor;
        if gap <= MAX_INTERPOLATED_GAP {
            self.concealed = 0;
            return self.decode_next(gap.max(0) as usize / CONCEAL_STEP * CONCEAL_STEP);
        }
        self.cursor = Some(cursor + FRAME as i64);
        let audio = self.conceal(FRAME);
        self.concealed -= credit;
        audio
    }

    /// Nothing has arrived. The cursor stays, so that a packet which is only late is still played.
    fn wait(&mut self) -> Vec<f32> {
        self.concealed += FRAME as i64;
        self.conceal(FRAME)
    }

    fn conceal(&mut self, samples: usize) -> Vec<f32> {
        self.decoder.take_if(|_| self.concealed > MAX_CONCEALMENT);
        self.decoder
            .as_mut()
            .map_or_else(|| vec![0.0; samples], |(_, decoder)| decoder.conceal(samples))
    }

    /// The next packet, after the `gap` before it.
    fn decode_next(&mut self, gap: usize) -> Vec<f32> {
        let Some((position, packet)) = self.queue.pop_first() else { return Vec::new() };
        self.cursor = Some(position + packet.samples as i64);
        if gap > 0 {
            self.gaps = [self.gaps[1], Some(self.clock)];
        }
        let mut audio = decoder_for(&mut self.decoder, packet.codec)
            .map_or_else(Vec::new, |decoder| decoder.decode(gap, &packet.payload, packet.samples));
        // The made-up part is queued as it is, since stretching a guess would compound its faults.
        self.ready.extend(audio.drain(..gap.min(audio.len())));
        self.time_stretch(audio, self.excess(position))
    }

    /// Stretches `audio` to take away some of `excess`, if that will not be heard or cannot wait.
    fn time_stretch(&mut self, audio: Vec<f32>, excess: i64) -> Vec<f32> {
        let level = power(&audio);
        self.peak = level.max(self.peak * PEAK_DECAY);
        let error = excess.abs();
        // Hysteresis: stopping at the threshold that began the shrinking would leave that much delay for good.
        self.is_shrinking =
            excess > if self.is_shrinking { PAUSE_TOLERANCE } else { SPEECH_TOLERANCE };
        let by = if level < (self.peak * PAUSE_RATIO).max(PAUSE_FLOOR) {
            self.last_quiet = self.clock;
            let tolerance = match self.clock - self.last_sound {
                PAUSE.. => PAUSE_TOLERANCE,
                _ if self.is_shrinking => PAUSE_TOLERANCE,
                _ if excess > 0 => GAP_TOLERANCE,
                _ => PAUSE_TOLERANCE + self.redundancy_delay / 4,
            };
            // Quiet has no pitch, so it can be cut or repeated by any amount.
            (error > tolerance).then(|| stretch::room(&audio).min(error as usize))
        } else {
            self.last_sound = self.clock;
            let unbroken = self.clock - self.last_quiet > NO_PAUSE;
            let tolerance = if unbroken { SPEECH_TOLERANCE / 3 } else { SPEECH_TOLERANCE };
            let urgent = error > if unbroken { SPEECH_TOLERANCE } else { URGENT };
            // Speech is cut or repeated only by a whole pitch period, as in WSOLA. Any other length would be heard
            // as a click.
            let period =
                (error > tolerance).then(|| stretch::period(&audio, error as usize)).flatten();
            period
                .filter(|(_, correlation)| *correlation > MIN_CORRELATION || urgent)
                .map(|(period, _)| period)
        };
        match by.filter(|by| *by > 0) {
            Some(by) if excess > 0 => stretch::shorten(&audio, by),
            Some(by) => stretch::lengthen(&audio, by),
            None => audio,
        }
    }
}

/// Gaps are rounded down to a concealment step, so a packet within one step of the cursor is still in time.
fn has_passed(position: i64, cursor: i64) -> bool {
    position + (CONCEAL_STEP as i64) < cursor
}

fn decoder_for(slot: &mut Option<(Codec, Decoder)>, codec: Codec) -> Option<&mut Decoder> {
    if slot.as_ref().is_none_or(|(current, _)| *current != codec) {
        *slot = Decoder::new(codec).ok().map(|decoder| (codec, decoder));
    }
    slot.as_mut().map(|(_, decoder)| decoder)
}
