//! Fourier transforms of real sound, with their working memory.

use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

pub(crate) type Complex = realfft::num_complex::Complex32;

#[derive(Clone)]
pub(crate) struct Fourier {
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    samples: Vec<f32>,
    spectrum: Vec<Complex>,
    scratch: Vec<Complex>,
}

impl Fourier {
    /// `length` is even, and gives `length / 2 + 1` bins.
    pub(crate) fn new(length: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) =
            (planner.plan_fft_forward(length), planner.plan_fft_inverse(length));
        let scratch = forward.get_scratch_len().max(inverse.get_scratch_len());
        Self {
            samples: forward.make_input_vec(),
            spectrum: forward.make_output_vec(),
            scratch: vec![Complex::ZERO; scratch],
            forward,
            inverse,
        }
    }

    /// The spectrum of `samples`, which are cut to the length, or filled up with zeros.
    pub(crate) fn forward(&mut self, samples: impl IntoIterator<Item = f32>) -> &[Complex] {
        self.samples.fill(0.0);
        self.samples.iter_mut().zip(samples).for_each(|(slot, sample)| *slot = sample);
        // It fails only for buffers of other lengths than its own.
        _ = self.forward.process_with_scratch(
            &mut self.samples,
            &mut self.spectrum,
            &mut self.scratch,
        );
        &self.spectrum
    }

    /// The sound that has this spectrum.
    pub(crate) fn inverse(&mut self, spectrum: impl IntoIterator<Item = Complex>) -> &[f32] {
        let scale = 1.0 / self.samples.len() as f32;
        self.spectrum.fill(Complex::ZERO);
        self.spectrum.iter_mut().zip(spectrum).for_each(|(slot, bin)| *slot = bin * scale);
        // It also complains of an imaginary part in the outermost bins, but leaves that out.
        _ = self.inverse.process_with_scratch(
            &mut self.spectrum,
            &mut self.samples,
            &mut self.scratch,
        );
        &self.samples
    }
}
