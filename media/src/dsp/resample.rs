//! Sample-rate conversion of a stream that comes in pieces of any size.

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{
    Async, FixedAsync, Resampler as _, SincInterpolationParameters, SincInterpolationType,
    WindowFunction,
};

/// The rates of real devices and files; others would only make huge filters.
const RATES: std::ops::RangeInclusive<usize> = 1000..=768_000;
/// Filter length in samples of the lower rate. Half of it is delay: 1.5 ms at 16 kHz.
const TAPS: usize = 48;
/// Input is converted in pieces of 2.5 ms, which divide every packet length.
const PIECES_A_SECOND: usize = 400;

pub(crate) struct Resampler {
    /// Absent when the rates are equal.
    filter: Option<Box<Async<f32>>>,
    waiting: Vec<f32>,
}

impl Resampler {
    pub(crate) fn new(from: usize, to: usize) -> Result<Self, String> {
        if let Some(rate) = [from, to].into_iter().find(|rate| !RATES.contains(rate)) {
            return Err(format!(
                "its sample rate of {rate} Hz is not between {} and {}",
                RATES.start(),
                RATES.end()
            ));
        }
        if from == to {
            return Ok(Self { filter: None, waiting: Vec::new() });
        }
        let parameters = SincInterpolationParameters {
            sinc_len: (TAPS * from / from.min(to)).next_multiple_of(8),
            f_cutoff: Some(0.95),
            oversampling_factor: 128,
            interpolation: SincInterpolationType::Linear,
            window: WindowFunction::Blackman,
        };
        let piece = from / PIECES_A_SECOND;
        let filter =
            Async::new_sinc(to as f64 / from as f64, 1.0, &parameters, piece, 1, FixedAsync::Input)
                .map_err(|error| error.to_string())?;
        let mut resampler = Self { filter: Some(Box::new(filter)), waiting: Vec::new() };
        // The first pieces come out short. Spend them now, so that a whole packet in is a whole packet out.
        resampler.process(&vec![0.0; piece * 4], &mut Vec::new());
        Ok(resampler)
    }

    /// Appends to `output` as much as `input` completes.
    pub(crate) fn process(&mut self, input: &[f32], output: &mut Vec<f32>) {
        let Some(filter) = &mut self.filter else { return output.extend_from_slice(input) };
        self.waiting.extend_from_slice(input);
        let size = filter.input_frames_next();
        for piece in self.waiting.chunks_exact(size) {
            let start = output.len();
            output.resize(start + filter.output_frames_next(), 0.0);
            let written = convert(filter, piece, &mut output[start..]).unwrap_or(0);
            output.truncate(start + written);
        }
        self.waiting.drain(..self.waiting.len() / size * size);
    }
}

fn convert(filter: &mut Async<f32>, input: &[f32], output: &mut [f32]) -> Option<usize> {
    let room = output.len();
    let input = InterleavedSlice::new(input, 1, input.len()).ok()?;
    let mut output = InterleavedSlice::new_mut(output, 1, room).ok()?;
    filter.process_into_buffer(&input, &mut output, None).ok().map(|(_, written)| written)
}
