//! A stream's figures, and the quality that they suggest.

use std::time::Duration;

use crate::Codec;

/// Devices, voice processing and packet time at both ends, which no packet reveals.
#[cfg(feature = "io")]
const TERMINAL_DELAY: Duration = Duration::from_millis(70);

/// Figures for a stream's audio since it began.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// The codec being sent, once there is one.
    pub codec: Option<Codec>,
    /// Whether the audio, and the text if there is any, use SRTP.
    pub encrypted: bool,
    /// Whether the audio takes a way that ICE has found, and that still answers.
    pub ice: bool,
    /// Whether it goes through our TURN server.
    pub relayed: bool,
    /// RTP packets sent.
    pub packets_sent: u64,
    /// Good RTP packets received.
    pub packets_received: u64,
    /// Packets that never came.
    pub packets_lost: u64,
    /// Packets that came too late to be played.
    pub packets_late: u64,
    /// Packets on any port that were malformed, forged, repeated or from a stranger.
    pub packets_dropped: u64,
    /// The share of our packets, from 0 to 1, that the peer last reported lost.
    pub remote_loss: Option<f32>,
    /// Interarrival jitter (RFC 3550).
    pub jitter: Duration,
    /// The network's round trip, if the peer sends reports.
    pub round_trip: Option<Duration>,
    /// How long the quickest packets now wait to be played.
    pub playout_delay: Duration,
    /// An estimated mean opinion score from 1 (bad) to 4.5, once audio has arrived.
    pub quality: Option<f32>,
}

impl Stats {
    /// The share of the peer's packets, from 0 to 1, that never came.
    pub fn loss(&self) -> f32 {
        self.packets_lost as f32
            / self.packets_received.saturating_add(self.packets_lost).max(1) as f32
    }

    /// The E-model of ITU-T G.107, cut down to delay and random loss.
    #[cfg(feature = "io")]
    pub(crate) fn estimate_quality(&self) -> Option<f32> {
        // G.711's figure is that of ITU-T G.113 for a decoder with concealment; the others are our estimates.
        let robustness = match self.codec.filter(|_| self.packets_received > 0)? {
            Codec::Opus => 60.0,
            Codec::G722 => 18.0,
            Codec::AmrWb | Codec::Amr => 10.0,
            _ => 25.1,
        };
        let missed = self.packets_lost.saturating_add(self.packets_late) as f32;
        let percent =
            100.0 * missed / self.packets_received.saturating_add(self.packets_lost) as f32;
        let delay = TERMINAL_DELAY
            .saturating_add(self.playout_delay)
            .saturating_add(self.round_trip.unwrap_or_default() / 2);
        let ms = delay.as_secs_f32() * 1000.0;
        let impairment =
            0.024 * ms + 0.11 * (ms - 177.3).max(0.0) + 95.0 * percent / (percent + robustness);
        let r = (93.2 - impairment).max(0.0);
        Some((1.0 + 0.035 * r + 7e-6 * r * (r - 60.0) * (100.0 - r)).max(1.0))
    }
}
