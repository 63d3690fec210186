//! The phone's sound: devices, voice processing and tones, run by one thread for all calls.

mod callback;
mod card;
mod device;
mod meter;
mod microphone;
mod mixer;
mod priority;
#[cfg(target_os = "linux")]
mod pulse;
mod speaker;
#[cfg(test)]
mod tests;
#[cfg(windows)]
mod wasapi;

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::thread::{self, Thread};
use std::time::Duration;

pub use self::card::{DeviceList, device_state, list_devices};
use self::device::Backend;
pub use self::meter::Levels;
use self::meter::Meters;
use self::mixer::{Command, Mixer};
use crate::call_media::SharedCall;
use crate::{CallMedia, Clip, EngineEvent, Error, Ports, Processing, Recording, StreamEvent, Tone};

/// How long dropping the engine waits for the recording to reach the disk.
const SHUTDOWN_PATIENCE: Duration = Duration::from_secs(1);

/// Devices by the names that [`list_devices`] gives; `None` is the system's default.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Devices {
    /// What the user speaks into.
    pub microphone: Option<String>,
    /// What plays calls and tones.
    pub speaker: Option<String>,
    /// What plays [`Tone::Ring`].
    pub ringer: Option<String>,
}

/// How an engine starts. Take the default and set what differs.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct EngineConfig {
    /// The devices to use.
    pub devices: Devices,
    /// What is done to the microphone's sound.
    pub processing: Processing,
    /// Sent unprocessed in place of the microphone, once, from the start of a call.
    pub play: Option<Clip>,
    /// Takes a copy of what is heard during calls.
    pub record: Option<Recording>,
    /// Opens no device and warns of none.
    pub no_devices: bool,
}

/// A phone's sound. Devices are open only while a stream, a tone or the microphone test needs them.
///
/// No method waits for a device. Dropping the engine silences its streams and completes the recording.
pub struct Engine {
    commands: mpsc::Sender<Command>,
    thread: Thread,
    meters: Arc<Meters>,
    /// Disconnects when the thread has finished. The mutex only makes the engine `Sync`.
    finished: Mutex<mpsc::Receiver<()>>,
}

impl Engine {
    /// Returns at once. `on_event` runs on the media thread and must not block.
    pub fn start(
        config: EngineConfig,
        on_event: impl Fn(EngineEvent) + Send + 'static,
    ) -> Result<Self, Error> {
        let backend = (!config.no_devices).then(|| Arc::new(card::open) as Backend);
        Self::start_on(backend, config, Box::new(on_event))
    }

    fn start_on(
        backend: Option<Backend>,
        config: EngineConfig,
        on_event: Box<dyn Fn(EngineEvent) + Send>,
    ) -> Result<Self, Error> {
        let (commands, inbox) = mpsc::channel();
        let (running, finished) = mpsc::channel();
        let meters = Arc::new(Meters::default());
        let shared = Arc::clone(&meters);
        let thread = thread::Builder::new().name("media".into()).spawn(move || {
            Mixer::new(backend, config, shared).run(&inbox, &on_event);
            drop(running);
        });
        let thread = thread.map_err(Error::Thread)?.thread().clone();
        Ok(Self { commands, thread, meters, finished: Mutex::new(finished) })
    }

    /// Makes a stream that is idle until it is configured. `on_event` runs on the media thread and must not block.
    pub fn open(
        &self,
        ports: Ports,
        on_event: impl Fn(StreamEvent) + Send + Sync + 'static,
    ) -> CallMedia {
        let link = SharedCall::new(ports, on_event);
        self.send(Command::Add(Arc::downgrade(&link)));
        CallMedia::new(link, self.thread.clone())
    }

    /// Changes devices, also in mid-call.
    pub fn set_devices(&self, devices: Devices) {
        self.send(Command::Devices(devices));
    }

    /// Changes the voice processing, also in mid-call.
    pub fn set_processing(&self, processing: Processing) {
        self.send(Command::Processing(processing));
    }

    /// Sets how loud the far end and the ring are, as factors. 1 is unchanged. The far end can be doubled at most,
    /// and the ring only lowered.
    pub fn set_volume(&self, call: f32, ring: f32) {
        let within = |gain: f32, most| if gain.is_nan() { 1.0 } else { gain.clamp(0.0, most) };
        self.send(Command::Volume { call: within(call, 2.0), ring: within(ring, 1.0) });
    }

    /// Plays a tone. One that repeats replaces any other that repeats; short ones sound over it.
    pub fn play_tone(&self, tone: Tone) {
        self.send(Command::Play(tone));
    }

    /// Stops the tone that repeats, if any.
    pub fn stop_tone(&self) {
        self.send(Command::StopTone);
    }

    /// Keeps the microphone open outside a call, so that [`levels`](Self::levels) shows it.
    pub fn set_microphone_test(&self, on: bool) {
        self.send(Command::MicrophoneTest(on));
    }

    /// The meters as they stand.
    pub fn levels(&self) -> Levels {
        self.meters.levels()
    }

    fn send(&self, command: Command) {
        // The thread outlives the handle, whatever happens in it.
        let _ = self.commands.send(command);
        self.thread.unpark();
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.send(Command::Stop);
        let _ = self
            .finished
            .get_mut()
            .unwrap_or_else(PoisonError::into_inner)
            .recv_timeout(SHUTDOWN_PATIENCE);
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine").finish_non_exhaustive()
    }
}
