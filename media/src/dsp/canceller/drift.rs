//! Follows how the two clocks slide apart: a Kalman filter of the echo's place, and of its pace.
//!
//! The pace can change at any time, since sound servers resample to keep their buffers even.

/// By how much the variances of place and pace grow in a frame. The pace's allows for 60 ppm in a second.
const PLACE_WANDERS: f64 = 1e-3;
const PACE_WANDERS: f64 = 1e-6;
/// Neighbouring frequencies and frames share their errors, so a measurement is less sure than it claims.
const SCEPTICISM: f64 = 4.0;

/// A measurement of how late the prediction is.
#[derive(Clone, Copy)]
pub(super) struct Lateness {
    pub(super) samples: f64,
    pub(super) variance: f64,
}

/// The variances of place and pace, and their covariance, in samples and frames.
#[derive(Default)]
pub(super) struct Drift {
    place: f64,
    both: f64,
    pace: f64,
}

impl Drift {
    /// By how much to correct the place, and the pace for each frame.
    pub(super) fn follow(&mut self, lateness: Lateness) -> (f64, f64) {
        self.place += 2.0 * self.both + self.pace + PLACE_WANDERS;
        self.both += self.pace;
        self.pace += PACE_WANDERS;
        let total = self.place + lateness.variance * SCEPTICISM;
        let (place_gain, pace_gain) = (self.place / total, self.both / total);
        self.pace -= pace_gain * self.both;
        self.both *= 1.0 - place_gain;
        self.place *= 1.0 - place_gain;
        (place_gain * lateness.samples, pace_gain * lateness.samples)
    }
}
