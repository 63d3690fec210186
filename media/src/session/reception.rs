//! Counts of what arrives: loss and jitter as RFC 3550 6.4.1 defines them.

use std::time::{Duration, Instant};

use rtcp_types::{ReportBlock, ReportBlockBuilder};
use rtp_types::RtpPacket;

/// A larger step forward is a new numbering, not loss.
const MAX_DROPOUT: i16 = 3000;
/// Packets behind the newest that are remembered; a larger step back is a new numbering.
const MAX_MISORDER: i16 = 64;
const RENUMBERED_AFTER: Duration = Duration::from_millis(60);
/// A packet counts towards the recent loss once this many later ones have had their turn to overtake it.
const REORDER_GRACE: u32 = 5;
/// The recent loss is an average over about this many packets.
const LOSS_MEMORY: f32 = 150.0;

pub(super) struct Reception {
    epoch: Instant,
    run: Option<Run>,
    received: u64,
    expected: u64,
    /// Both counts at the last report.
    reported: (u64, u64),
    recent_loss: f32,
    jitter_seconds: f64,
    clock_rate: u32,
}

/// An unbroken numbering from one source.
struct Run {
    ssrc: u32,
    highest: u32,
    last_fresh: Instant,
    /// Bit n is set if packet `highest - n` has arrived.
    seen: u64,
    transit: Option<u32>,
}

impl Reception {
    pub(super) fn new(epoch: Instant) -> Self {
        Self {
            epoch,
            run: None,
            received: 0,
            expected: 0,
            reported: (0, 0),
            recent_loss: 0.0,
            jitter_seconds: 0.0,
            clock_rate: 0,
        }
    }

    /// Counts a packet; `None` for a duplicate. `clock_rate` is given if its timestamp tells when it was sent.
    pub(super) fn count(
        &mut self,
        packet: &RtpPacket<'_>,
        clock_rate: Option<u32>,
        now: Instant,
    ) -> Option<()> {
        let (ssrc, sequence) = (packet.ssrc(), packet.sequence_number());
        let step_in = |run: &Run| sequence.wrapping_sub(run.highest as u16) as i16;
        self.run.take_if(|run| {
            run.ssrc != ssrc || !(1 - MAX_MISORDER..MAX_DROPOUT).contains(&step_in(run))
        });
        let before = u32::from(sequence).wrapping_sub(1);
        let run = self.run.get_or_insert(Run {
            ssrc,
            highest: before,
            last_fresh: now,
            seen: u64::MAX,
            transit: None,
        });
        let step = step_in(run);
        for _ in 0..step {
            run.seen <<= 1;
            run.highest = run.highest.wrapping_add(1);
            self.expected = self.expected.saturating_add(1);
            let lost = f32::from(run.seen & (1 << REORDER_GRACE) == 0);
            self.recent_loss += (lost - self.recent_loss) / LOSS_MEMORY;
        }
        let bit = 1 << step.min(0).unsigned_abs();
        if run.seen & bit != 0 {
            // Copies come among fresh packets. With none of those, the peer numbers anew from a little way back.
            if step == 0 || now.duration_since(run.last_fresh) < RENUMBERED_AFTER {
                return None;
            }
            self.run = None;
            return self.count(packet, clock_rate, now);
        }
        run.seen |= bit;
        run.last_fresh = now;
        self.received = self.received.saturating_add(1);
        if let Some(clock_rate) = clock_rate {
            let transit =
                ticks(now.duration_since(self.epoch), clock_rate).wrapping_sub(packet.timestamp());
            let change = run
                .transit
                .replace(transit)
                .map(|last| (transit.wrapping_sub(last) as i32).unsigned_abs());
            // More than a second is a jump of the timestamps, not jitter.
            if let Some(change) = change.filter(|change| *change < clock_rate) {
                // The gain of 1/16 is fixed by RFC 3550 6.4.1, so that all reports can be compared.
                self.jitter_seconds +=
                    (f64::from(change) / f64::from(clock_rate) - self.jitter_seconds) / 16.0;
            }
            self.clock_rate = clock_rate;
        }
        Some(())
    }

    pub(super) fn received(&self) -> u64 {
        self.received
    }

    pub(super) fn lost(&self) -> u64 {
        self.expected.saturating_sub(self.received)
    }

    pub(super) fn recent_loss(&self) -> f32 {
        self.recent_loss
    }

    /// The recent loss, once enough packets have come for it to mean something.
    pub(super) fn settled_loss(&self) -> Option<f32> {
        (self.expected as f32 >= LOSS_MEMORY).then_some(self.recent_loss)
    }

    pub(super) fn jitter(&self) -> Duration {
        Duration::from_secs_f64(self.jitter_seconds)
    }

    /// The source and what to say of it, if it has been heard since the last report.
    pub(super) fn report(&mut self) -> Option<(u32, ReportBlockBuilder)> {
        let (received, expected) =
            std::mem::replace(&mut self.reported, (self.received, self.expected));
        let (received, expected) =
            (self.received.saturating_sub(received), self.expected.saturating_sub(expected));
        let run = self.run.as_ref().filter(|_| received > 0)?;
        let block = ReportBlock::builder(run.ssrc)
            .fraction_lost(
                expected
                    .saturating_sub(received)
                    .saturating_mul(256)
                    .checked_div(expected)
                    .unwrap_or(0) as u8,
            )
            .cumulative_lost(self.lost().min(0x7f_ffff) as u32)
            .extended_sequence_number(run.highest)
            .interarrival_jitter(ticks(self.jitter(), self.clock_rate));
        Some((run.ssrc, block))
    }
}

/// Wraps, as RTP timestamps do.
fn ticks(time: Duration, clock_rate: u32) -> u32 {
    (time.as_micros().wrapping_mul(clock_rate.into()) / 1_000_000) as u32
}
