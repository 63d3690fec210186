//! Signal processing on mono samples between -1 and 1. Nothing here knows of time, threads or packets.

mod canceller;
pub(crate) mod conceal;
mod fourier;
mod gain;
pub(crate) mod resample;
pub(crate) mod stretch;
pub(crate) mod tone;
pub(crate) mod voice;

pub(crate) fn to_i16(sample: f32) -> i16 {
    // The cast saturates.
    (sample * 32768.0).round() as i16
}

pub(crate) fn to_f32(sample: i16) -> f32 {
    f32::from(sample) / 32768.0
}

/// Brings a sample from a file or a driver into range: one NaN would poison every filter after it.
pub(crate) fn sanitise(sample: f32) -> f32 {
    if sample.is_nan() { 0.0 } else { sample.clamp(-1.0, 1.0) }
}

/// The mean square.
pub(crate) fn power(samples: &[f32]) -> f32 {
    dot(samples, samples) / samples.len().max(1) as f32
}

/// How alike two stretches of sound are, from -1 to 1.
pub(crate) fn similarity(a: &[f32], b: &[f32]) -> f32 {
    dot(a, b) / (dot(a, a) * dot(b, b)).sqrt().max(1e-12)
}

/// Eight sums side by side, since the compiler may not reorder one sum for the vector unit.
#[inline]
fn dot(a: &[f32], b: &[f32]) -> f32 {
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<8>(), b[..length].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// Begins as `from` and ends as `to`.
pub(crate) fn crossfade<'a>(from: &'a [f32], to: &'a [f32]) -> impl Iterator<Item = f32> + 'a {
    let step = 1.0 / (from.len().min(to.len()) + 1) as f32;
    from.iter()
        .zip(to)
        .enumerate()
        .map(move |(i, (from, to))| from + (to - from) * (i + 1) as f32 * step)
}

pub(crate) fn mix(into: &mut [f32], from: &[f32]) {
    into.iter_mut().zip(from).for_each(|(into, from)| *into += from);
}
