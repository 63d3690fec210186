//! Real sound cards, through a sound server on Linux and else through cpal.
//!
//! Everything here may block, so none of it runs on the media thread.

use std::sync::Arc;
use std::thread::Thread;

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{BufferSize, FromSample, SampleFormat, SizedSample, StreamConfig, SupportedBufferSize};

use super::callback::Callback;
use super::device::{Guard, Opened};
use crate::{DeviceState, Role};

/// A device is asked to call back every 5 ms.
const CALLBACKS_A_SECOND: u32 = 200;

/// The names of the machine's devices.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeviceList {
    /// Devices that capture.
    pub microphones: Vec<String>,
    /// Devices that play.
    pub speakers: Vec<String>,
}

/// Asks the system for its devices. This blocks for as long as the sound system does: give it a thread.
pub fn list_devices() -> DeviceList {
    #[cfg(target_os = "linux")]
    if let Some(mut server) = find_sound_server() {
        return DeviceList { microphones: server.names(true), speakers: server.names(false) };
    }
    let host = host();
    let names = |captures| {
        let mut names = Vec::new();
        for name in devices(&host, captures).iter().map(name_of) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        names
    };
    DeviceList { microphones: names(true), speakers: names(false) }
}

/// The state of the device that `role` would use: the named one, else the default. No sound is recorded or played.
/// This blocks for as long as the sound system does: give it a thread.
pub fn device_state(role: Role, name: Option<&str>) -> DeviceState {
    let captures = role == Role::Microphone;
    #[cfg(target_os = "linux")]
    if let Some(mut server) = find_sound_server() {
        return server.state(captures, name);
    }
    let host = host();
    let device = find(&host, role, name).or_else(|| find(&host, role, None));
    match device.map(|device| native_config(&device, captures)) {
        Some(Ok(_)) => DeviceState::Present,
        // A card that only one stream can have may be busy with our own call.
        Some(Err(error)) if error.kind() == cpal::ErrorKind::DeviceBusy => DeviceState::Present,
        _ => DeviceState::Missing,
    }
}

#[cfg(target_os = "linux")]
fn find_sound_server() -> Option<super::pulse::Server> {
    // Without one ALSA is next, which would print its complaints from this thread on the user's terminal.
    let _ = alsa::Output::local_error_handler();
    super::pulse::Server::connect()
}

fn host() -> cpal::Host {
    #[cfg(windows)]
    super::wasapi::keep_com_alive();
    cpal::default_host()
}

/// The ring stays on the device for everything else, since a headset may lie on the desk.
#[cfg(windows)]
fn wants_device_for_calls(role: Role, name: Option<&str>) -> bool {
    name.is_none() && role != Role::Ringer
}

fn devices(host: &cpal::Host, captures: bool) -> Vec<cpal::Device> {
    let devices = if captures { host.input_devices() } else { host.output_devices() };
    devices.map(Iterator::collect).unwrap_or_default()
}

fn find(host: &cpal::Host, role: Role, name: Option<&str>) -> Option<cpal::Device> {
    let captures = role == Role::Microphone;
    #[cfg(windows)]
    if wants_device_for_calls(role, name)
        && let Some(id) = super::wasapi::device_for_calls(captures)
        && let Some(device) = host.device_by_id(&id)
    {
        return Some(device);
    }
    match name {
        Some(name) => devices(host, captures).into_iter().find(|device| name_of(device) == name),
        None if captures => host.default_input_device(),
        None => host.default_output_device(),
    }
}

fn native_config(
    device: &cpal::Device,
    captures: bool,
) -> Result<cpal::SupportedStreamConfig, cpal::Error> {
    if captures { device.default_input_config() } else { device.default_output_config() }
}

fn name_of(device: &cpal::Device) -> String {
    device
        .description()
        .map_or_else(|_| "an unnamed device".into(), |description| description.name().into())
}

pub(super) fn open(
    role: Role,
    name: Option<&str>,
    media_thread: &Thread,
) -> Result<(Opened, Guard), String> {
    let captures = role == Role::Microphone;
    #[cfg(target_os = "linux")]
    if let Some(server) = find_sound_server() {
        return server.open(captures, name, media_thread).map_err(|error| error.to_string());
    }
    let device = find(&host(), role, name).ok_or("none was found")?;
    let native = native_config(&device, captures).map_err(|error| error.to_string())?;
    let period = native.sample_rate() / CALLBACKS_A_SECOND;
    let period = match *native.buffer_size() {
        SupportedBufferSize::Range { min, max } => period.min(max).max(min),
        SupportedBufferSize::Unknown => period,
    };
    let start = |buffer_size| {
        let config = StreamConfig { buffer_size, ..native.config() };
        let rate = config.sample_rate as usize;
        let (callback, ring) =
            Callback::new(captures, rate, config.channels.into(), media_thread.clone());
        let opened = Opened::new(name_of(&device), rate, ring, Arc::clone(&callback.health))?;
        let stream = build(&device, config, native.sample_format(), captures, callback)?;
        stream.play().map_err(|error| error.to_string())?;
        #[cfg(windows)]
        let stream = (
            stream,
            wants_device_for_calls(role, name)
                .then(|| super::wasapi::follow_device_for_calls(captures, opened.health.clone())),
        );
        Ok::<_, String>((opened, Box::new(stream) as Guard))
    };
    // The default buffer can be seconds long, but is better than no sound.
    start(BufferSize::Fixed(period)).or_else(|_| start(BufferSize::Default))
}

fn build(
    device: &cpal::Device,
    config: StreamConfig,
    format: SampleFormat,
    captures: bool,
    callback: Callback,
) -> Result<cpal::Stream, String> {
    let build = match format {
        SampleFormat::I8 => build_as::<i8>,
        SampleFormat::I16 => build_as::<i16>,
        SampleFormat::I24 => build_as::<cpal::I24>,
        SampleFormat::I32 => build_as::<i32>,
        SampleFormat::I64 => build_as::<i64>,
        SampleFormat::U8 => build_as::<u8>,
        SampleFormat::U16 => build_as::<u16>,
        SampleFormat::U24 => build_as::<cpal::U24>,
        SampleFormat::U32 => build_as::<u32>,
        SampleFormat::U64 => build_as::<u64>,
        SampleFormat::F64 => build_as::<f64>,
        _ => build_as::<f32>,
    };
    build(device, config, captures, callback).map_err(|error| error.to_string())
}

fn build_as<T>(
    device: &cpal::Device,
    config: StreamConfig,
    captures: bool,
    mut callback: Callback,
) -> Result<cpal::Stream, cpal::Error>
where
    T: SizedSample + FromSample<f32>,
    f32: FromSample<T>,
{
    let health = Arc::clone(&callback.health);
    let on_error = move |error: cpal::Error| health.note_error(error.kind());
    // Core Audio's own thread has a better priority than we could ask for.
    let mut raise = cfg!(not(target_os = "macos")).then_some(super::priority::raise);
    let mut begin = move || raise.take().into_iter().for_each(|raise| raise());
    if captures {
        device.build_input_stream(
            config,
            move |data: &[T], _| {
                begin();
                callback.capture(data)
            },
            on_error,
            None,
        )
    } else {
        device.build_output_stream(
            config,
            move |data: &mut [T], _| {
                begin();
                callback.play(data)
            },
            on_error,
            None,
        )
    }
}
