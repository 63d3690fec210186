//! WAV files in place of the microphone and beside the speaker.

use std::fmt;
use std::fs::File;
use std::io::{BufReader, BufWriter};
use std::path::Path;
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};

use hound::{SampleFormat, WavReader, WavSpec, WavWriter};

use crate::dsp::resample::Resampler;
use crate::dsp::{sanitise, to_i16};
use crate::{Error, RATE};

/// A clip is held in memory: an hour takes 230 MB.
const MAX_CLIP_SAMPLES: usize = 3600 * RATE;
/// A WAV file counts its bytes in 32 bits, which lasts for 37 hours.
const MAX_RECORDED_SAMPLES: u32 = u32::MAX / 2 - 2 * RATE as u32;
/// Batches that may wait for a slow disk before sound is left out.
const RECORDING_BACKLOG: usize = 600;
const BATCH: usize = RATE / 10;

/// Sound read from a file. Cheap to clone.
#[derive(Clone)]
pub struct Clip(pub(crate) Arc<[f32]>);

impl Clip {
    /// Reads a WAV file of up to an hour: PCM or float, at any rate and with any number of channels.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        read(path)
            .map(|samples| Self(samples.into()))
            .map_err(|reason| Error::Play { path: path.into(), reason })
    }

    /// Fills `out` from `position` on, and with silence past the end.
    pub(crate) fn read(&self, position: &mut usize, out: &mut [f32]) {
        let rest = self.0.get(*position..).unwrap_or_default();
        out.fill(0.0);
        out.iter_mut().zip(rest).for_each(|(out, sample)| *out = *sample);
        *position = position.saturating_add(rest.len().min(out.len()));
    }
}

impl fmt::Debug for Clip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Clip({} samples)", self.0.len())
    }
}

fn read(path: &Path) -> Result<Vec<f32>, String> {
    let file = File::open(path).map_err(|error| error.to_string())?;
    let reader = WavReader::new(BufReader::new(file))
        .map_err(|error| format!("it cannot be read as WAV ({error})"))?;
    let spec = reader.spec();
    let mut resampler = Resampler::new(spec.sample_rate as usize, RATE)?;
    let full_scale = 2f32.powi(spec.bits_per_sample.saturating_sub(1).into());
    let samples: Box<dyn Iterator<Item = hound::Result<f32>>> = match spec.sample_format {
        SampleFormat::Float => Box::new(reader.into_samples::<f32>()),
        SampleFormat::Int => {
            Box::new(reader.into_samples::<i32>().map(move |s| s.map(|s| s as f32 / full_scale)))
        }
    };
    let (mut clip, mut sum, mut channel) = (Vec::new(), 0.0, 0u16);
    for sample in samples {
        sum += match sample {
            Ok(sample) => sanitise(sample),
            // A file that was written to a pipe claims more samples than it has.
            Err(hound::Error::IoError(_)) => break,
            Err(error) => return Err(format!("its samples cannot be read ({error})")),
        };
        channel = channel.saturating_add(1);
        if channel == spec.channels {
            resampler.process(&[sum / f32::from(channel)], &mut clip);
            (sum, channel) = (0.0, 0);
        }
        if clip.len() > MAX_CLIP_SAMPLES {
            return Err("it is longer than an hour".into());
        }
    }
    if clip.is_empty() { Err("it holds no sound".into()) } else { Ok(clip) }
}

/// A WAV file (16-bit mono, 16 kHz) that takes a copy of calls. It is complete once it, or its owner, is dropped.
#[derive(Debug)]
pub struct Recording {
    batch: Vec<i16>,
    writer: Option<(mpsc::SyncSender<Vec<i16>>, JoinHandle<()>)>,
}

impl Recording {
    /// Creates the file, or empties it.
    pub fn create(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::create_watched(path, drop)
    }

    /// The same, and `on_failure` is given the cause if the file cannot be written to its end.
    pub fn create_watched(
        path: impl AsRef<Path>,
        on_failure: impl FnOnce(String) + Send + 'static,
    ) -> Result<Self, Error> {
        let path = path.as_ref();
        let spec = WavSpec {
            channels: 1,
            sample_rate: RATE as u32,
            bits_per_sample: 16,
            sample_format: SampleFormat::Int,
        };
        let file =
            WavWriter::create(path, spec)
                .and_then(|mut file| file.flush().map(|()| file))
                .map_err(|error| Error::Record { path: path.into(), reason: error.to_string() })?;
        let (sender, batches) = mpsc::sync_channel(RECORDING_BACKLOG);
        // The disk gets a thread of its own, so that it can never hold up the sound.
        let thread = thread::Builder::new().name("recording".into()).spawn(move || {
            if let Err(error) = write(file, batches) {
                tracing::warn!(%error, "the recording stopped");
                on_failure(error.to_string());
            }
        });
        Ok(Self { batch: Vec::new(), writer: Some((sender, thread.map_err(Error::Thread)?)) })
    }

    pub(crate) fn append(&mut self, samples: &[f32]) {
        self.batch.extend(samples.iter().copied().map(to_i16));
        if self.batch.len() >= BATCH {
            self.flush();
        }
    }

    pub(crate) fn flush(&mut self) {
        if let Some((sender, _)) = &self.writer {
            let _ = sender.try_send(std::mem::take(&mut self.batch));
        }
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        self.flush();
        if let Some((sender, thread)) = self.writer.take() {
            drop(sender);
            let _ = thread.join();
        }
    }
}

fn write(
    mut file: WavWriter<BufWriter<File>>,
    batches: mpsc::Receiver<Vec<i16>>,
) -> hound::Result<()> {
    for batch in batches {
        if file.len() >= MAX_RECORDED_SAMPLES {
            file.finalize()?;
            return Err(std::io::Error::other("a WAV file can hold no more").into());
        }
        batch.into_iter().try_for_each(|sample| file.write_sample(sample))?;
        // Keeps the header true, so that the file plays even if the process is killed.
        file.flush()?;
    }
    file.finalize()
}
