//! Makes a piece of sound longer or shorter, with the same pitch and the same first and last samples.

use super::{crossfade, similarity};
use crate::MS;

const OVERLAP: usize = 5 * MS;
const SHORTEST_PERIOD: usize = 5 * MS / 2;
const LONGEST_PERIOD: usize = 15 * MS;

/// The most that `audio` can be stretched by.
pub(crate) fn room(audio: &[f32]) -> usize {
    audio.len().saturating_sub(OVERLAP).min(LONGEST_PERIOD)
}

/// The lag, up to `limit`, at which `audio` is most like itself, and how alike it is there.
pub(crate) fn period(audio: &[f32], limit: usize) -> Option<(usize, f32)> {
    (SHORTEST_PERIOD..=room(audio).min(limit))
        .map(|lag| (lag, similarity(&audio[..OVERLAP], &audio[lag..lag + OVERLAP])))
        .max_by(|a, b| a.1.total_cmp(&b.1))
}

/// Cuts out `by` samples, at most [`room`].
pub(crate) fn shorten(audio: &[f32], by: usize) -> Vec<f32> {
    crossfade(&audio[..OVERLAP], &audio[by..])
        .chain(audio[by + OVERLAP..].iter().copied())
        .collect()
}

/// Repeats `by` samples, at most [`room`].
pub(crate) fn lengthen(audio: &[f32], by: usize) -> Vec<f32> {
    let join = crossfade(&audio[by..], &audio[..OVERLAP]);
    audio[..by].iter().copied().chain(join).chain(audio[OVERLAP..].iter().copied()).collect()
}
