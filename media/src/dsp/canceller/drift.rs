//! Tracks clock drift between speaker and microphone: a Kalman filter of the echo's offset, and of the skew.
//!
//! At 100 ppm the echo moves 1.6 samples a second, which is 144 degrees at 4 kHz. A slow filter cannot follow that.
//! The skew can change at any time, since sound servers resample to keep their buffers even.

/// By how much the variances of offset and skew grow in a frame. The skew's allows for 60 ppm in a second.
const OFFSET_PROCESS_NOISE: f64 = 1e-3;
const SKEW_PROCESS_NOISE: f64 = 1e-6;
/// Neighbouring frequencies and frames share their errors, so a measurement is less sure than it claims.
const VARIANCE_INFLATION: f64 = 4.0;

/// A measurement of how late the prediction is.
#[derive(Clone, Copy)]
pub(super) struct DelayError {
    pub(super) samples: f64,
    pub(super) variance: f64,
}

/// The variances of offset and skew, and their covariance, in samples and frames.
#[derive(Default)]
pub(super) struct Drift {
    offset: f64,
    covariance: f64,
    skew: f64,
}

impl Drift {
    /// By how much to correct the offset, and the skew for each frame.
    pub(super) fn follow(&mut self, delay_error: DelayError) -> (f64, f64) {
        // The prediction step of a constant-velocity model. Only the covariance is kept here, because each
        // correction is applied to the reference at once, which leaves a state of zero.
        self.offset += 2.0 * self.covariance + self.skew + OFFSET_PROCESS_NOISE;
        self.covariance += self.skew;
        self.skew += SKEW_PROCESS_NOISE;
        let total = self.offset + delay_error.variance * VARIANCE_INFLATION;
        let (offset_gain, skew_gain) = (self.offset / total, self.covariance / total);
        self.skew -= skew_gain * self.covariance;
        self.covariance *= 1.0 - offset_gain;
        self.offset *= 1.0 - offset_gain;
        (offset_gain * delay_error.samples, skew_gain * delay_error.samples)
    }
}
