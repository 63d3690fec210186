//! PulseAudio and PipeWire, over the server's own protocol: one connection and one thread a device.
//!
//! cpal's PulseAudio host asks the server for timing after every callback and clears a megabyte for every read, which
//! at a phone's buffer sizes costs several times as much as the rest of the call.

use std::error::Error;
use std::ffi::{CStr, CString};
use std::io::{BufReader, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use pulseaudio::protocol::stream::{BufferAttr, StreamFlags};
use pulseaudio::protocol::{self, Command, CommandReply};

use super::callback::Callback;
use super::device::{Guard, Opened};
use crate::{DeviceState, FRAME, MS, RATE};

type Outcome<T> = Result<T, Box<dyn Error>>;

/// The server converts between this and the card's own format.
const FORMAT: protocol::SampleSpec = protocol::SampleSpec {
    format: protocol::SampleFormat::Float32Le,
    channels: 1,
    sample_rate: RATE as u32,
};
const SAMPLE_BYTES: usize = size_of::<f32>();
const MS_BYTES: u32 = (MS * SAMPLE_BYTES) as u32;
/// Sound is played in pieces of this size.
const PERIOD: u32 = 5 * MS_BYTES;
/// It is captured in whole frames, since nothing can be done with less.
const FRAGMENT: u32 = (FRAME * SAMPLE_BYTES) as u32;
/// What the server holds ready to play. It grows by a period when it runs dry, and shrinks again after a calm spell.
const MIN_BUFFER: u32 = 15 * MS_BYTES;
const MAX_BUFFER: u32 = 80 * MS_BYTES;
const CALM: Duration = Duration::from_secs(20);
const MAX_MESSAGE: u32 = 1 << 20;
const CONTROL_CHANNEL: u32 = u32::MAX;
const REPLY_PATIENCE: Duration = Duration::from_secs(2);

pub(super) struct Server {
    socket: BufReader<UnixStream>,
    version: u16,
}

/// A source or a sink.
struct Endpoint {
    id: CString,
    name: String,
    /// It is a microphone or a speaker: neither a sink's monitor, nor the stand-in for no card.
    real: bool,
    muted: bool,
}

impl Endpoint {
    fn new(id: CString, description: Option<CString>, volume: &protocol::ChannelVolume) -> Self {
        Self {
            name: description.as_ref().unwrap_or(&id).to_string_lossy().into(),
            real: id.as_c_str() != c"auto_null",
            muted: volume.channels().iter().all(|channel| *channel == protocol::Volume::MUTED),
            id,
        }
    }

    fn source(source: protocol::SourceInfo) -> Self {
        let mut endpoint = Self::new(source.name, source.description, &source.cvolume);
        endpoint.real &= source.monitor_of_sink_index.is_none();
        endpoint.muted |= source.muted;
        endpoint
    }

    fn sink(sink: protocol::SinkInfo) -> Self {
        let mut endpoint = Self::new(sink.name, sink.description, &sink.cvolume);
        endpoint.muted |= sink.muted;
        endpoint
    }
}

impl Server {
    /// `None` where no server runs.
    pub(super) fn connect() -> Option<Self> {
        let socket = UnixStream::connect(pulseaudio::socket_path_from_env()?).ok()?;
        socket.set_read_timeout(Some(REPLY_PATIENCE)).ok()?;
        let mut server = Self { socket: BufReader::new(socket), version: protocol::MAX_VERSION };
        let cookie = pulseaudio::cookie_path_from_env().and_then(|path| std::fs::read(path).ok());
        // A server that knows us by our user ID still wants a cookie of the right length.
        let cookie = cookie.unwrap_or_else(|| vec![0; 256]);
        let auth = protocol::AuthParams {
            version: server.version,
            supports_shm: false,
            supports_memfd: false,
            cookie,
        };
        server.version = server
            .ask::<protocol::AuthReply>(&Command::Auth(auth))
            .ok()?
            .version
            .min(server.version);
        let mut client = protocol::Props::new();
        client.set(protocol::Prop::ApplicationName, c"Mayday");
        server.ask::<protocol::SetClientNameReply>(&Command::SetClientName(client)).ok()?;
        Some(server)
    }

    pub(super) fn names(&mut self, captures: bool) -> Vec<String> {
        self.endpoints(captures)
            .unwrap_or_default()
            .into_iter()
            .filter(|endpoint| endpoint.real)
            .map(|endpoint| endpoint.name)
            .collect()
    }

    pub(super) fn state(&mut self, captures: bool, name: Option<&str>) -> DeviceState {
        let chosen = name.and_then(|name| {
            self.endpoints(captures).ok()?.into_iter().find(|endpoint| endpoint.name == name)
        });
        match chosen.or_else(|| self.default_endpoint(captures).ok()) {
            Some(Endpoint { real: true, muted: false, .. }) => DeviceState::Present,
            Some(Endpoint { real: true, .. }) => DeviceState::Muted,
            _ => DeviceState::Missing,
        }
    }

    pub(super) fn open(
        mut self,
        captures: bool,
        name: Option<&str>,
        media_thread: &Thread,
    ) -> Outcome<(Opened, Guard)> {
        let endpoint = match name {
            Some(name) => {
                self.endpoints(captures)?.into_iter().find(|endpoint| endpoint.name == name)
            }
            None => self.default_endpoint(captures).ok(),
        };
        let endpoint = endpoint.ok_or("none was found")?;
        // A stream that names no device follows the user's choice of default, also in mid-call.
        let id = name.map(|_| endpoint.id.as_c_str());
        let playback =
            if captures { self.record(id).map(|()| None)? } else { Some(self.play(id)?) };
        let (callback, ring) = Callback::new(captures, RATE, 1, media_thread.clone());
        let health = Arc::clone(&callback.health);
        let opened = Opened::new(endpoint.name, RATE, ring, Arc::clone(&health))?;
        self.socket.get_ref().set_read_timeout(None)?;
        let guard = HangUp(self.socket.get_ref().try_clone()?);
        thread::Builder::new().name("pulseaudio".into()).spawn(move || {
            super::priority::raise();
            if let Err(error) = self.serve(callback, playback) {
                tracing::debug!(%error, "the sound server's stream ended");
            }
            health.note_error(cpal::ErrorKind::StreamInvalidated);
        })?;
        Ok((opened, Box::new(guard)))
    }

    fn tell(&mut self, command: &Command) -> Outcome<()> {
        Ok(protocol::write_command_message(self.socket.get_mut(), 0, command, self.version)?)
    }

    fn ask<T: CommandReply>(&mut self, command: &Command) -> Outcome<T> {
        self.tell(command)?;
        Ok(protocol::read_reply_message(&mut self.socket, self.version)?.1)
    }

    fn endpoints(&mut self, captures: bool) -> Outcome<Vec<Endpoint>> {
        Ok(if captures {
            let sources: protocol::SourceInfoList = self.ask(&Command::GetSourceInfoList)?;
            sources.into_iter().map(Endpoint::source).collect()
        } else {
            let sinks: protocol::SinkInfoList = self.ask(&Command::GetSinkInfoList)?;
            sinks.into_iter().map(Endpoint::sink).collect()
        })
    }

    fn default_endpoint(&mut self, captures: bool) -> Outcome<Endpoint> {
        Ok(if captures {
            let query = protocol::GetSourceInfo {
                index: None,
                name: Some(protocol::DEFAULT_SOURCE.into()),
            };
            let source: protocol::SourceInfo = self.ask(&Command::GetSourceInfo(query))?;
            Endpoint::source(source)
        } else {
            let query =
                protocol::GetSinkInfo { index: None, name: Some(protocol::DEFAULT_SINK.into()) };
            let sink: protocol::SinkInfo = self.ask(&Command::GetSinkInfo(query))?;
            Endpoint::sink(sink)
        })
    }

    fn record(&mut self, source: Option<&CStr>) -> Outcome<()> {
        let parameters = protocol::RecordStreamParams {
            sample_spec: FORMAT,
            channel_map: protocol::ChannelMap::mono(),
            source_name: source.map(CString::from),
            buffer_attr: BufferAttr { fragment_size: FRAGMENT, ..BufferAttr::default() },
            flags: StreamFlags { early_requests: true, ..StreamFlags::default() },
            props: stream_properties(),
            ..Default::default()
        };
        self.ask::<protocol::CreateRecordStreamReply>(&Command::CreateRecordStream(parameters))
            .map(drop)
    }

    fn play(&mut self, sink: Option<&CStr>) -> Outcome<Playback> {
        let parameters = protocol::PlaybackStreamParams {
            sample_spec: FORMAT,
            channel_map: protocol::ChannelMap::mono(),
            sink_name: sink.map(CString::from),
            buffer_attr: playback_buffer(MIN_BUFFER),
            flags: StreamFlags { early_requests: true, ..StreamFlags::default() },
            props: stream_properties(),
            ..Default::default()
        };
        let reply: protocol::CreatePlaybackStreamReply =
            self.ask(&Command::CreatePlaybackStream(parameters))?;
        protocol::write_memblock(
            self.socket.get_mut(),
            reply.channel,
            &vec![0; reply.requested_bytes.min(MAX_MESSAGE) as usize],
            0,
        )?;
        Ok(Playback { channel: reply.channel, buffer: MIN_BUFFER, resized: Instant::now() })
    }

    /// Moves sound until the stream or the connection ends. The buffers stop growing after the first messages.
    fn serve(&mut self, mut callback: Callback, mut playback: Option<Playback>) -> Outcome<()> {
        let (mut bytes, mut samples) = (Vec::new(), Vec::new());
        loop {
            let header = protocol::read_descriptor(&mut self.socket)?;
            if header.length > MAX_MESSAGE {
                return Err("the server sent too long a message".into());
            }
            bytes.resize(header.length as usize, 0);
            self.socket.read_exact(&mut bytes)?;
            samples.clear();
            if header.channel != CONTROL_CHANNEL {
                samples.extend(bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes));
                callback.capture(&samples);
                continue;
            }
            match (Command::read_tag_prefixed(&mut &bytes[..], self.version), &mut playback) {
                (Ok((_, Command::Request(request))), Some(playback)) => {
                    samples.resize(request.length.min(MAX_MESSAGE) as usize / SAMPLE_BYTES, 0.0);
                    callback.play(&mut samples);
                    // Header and sound in one write, which wakes the server once.
                    bytes.clear();
                    let length = (samples.len() * SAMPLE_BYTES) as u32;
                    let header =
                        protocol::Descriptor { length, channel: playback.channel, ..header };
                    protocol::write_descriptor(&mut bytes, &header)?;
                    bytes.extend(samples.iter().flat_map(|sample| sample.to_le_bytes()));
                    self.socket.get_mut().write_all(&bytes)?;
                    if playback.buffer > MIN_BUFFER && playback.resized.elapsed() > CALM {
                        self.tell(&playback.resize(playback.buffer - PERIOD))?;
                    }
                }
                (Ok((_, Command::Underflow(_))), Some(playback)) => {
                    callback.health.note_error(cpal::ErrorKind::Xrun);
                    self.tell(&playback.resize(playback.buffer + PERIOD))?
                }
                (Ok((_, Command::PlaybackStreamKilled(_) | Command::RecordStreamKilled(_))), _) => {
                    return Ok(());
                }
                _ => {}
            }
        }
    }
}

struct Playback {
    channel: u32,
    buffer: u32,
    resized: Instant,
}

impl Playback {
    fn resize(&mut self, buffer: u32) -> Command {
        (self.buffer, self.resized) = (buffer.min(MAX_BUFFER), Instant::now());
        Command::SetPlaybackStreamBufferAttr(protocol::SetPlaybackStreamBufferAttrParams {
            index: self.channel,
            buffer_attr: playback_buffer(self.buffer),
            adjust_latency: false,
            early_requests: true,
        })
    }
}

fn playback_buffer(length: u32) -> BufferAttr {
    BufferAttr { target_length: length, minimum_request_length: PERIOD, ..BufferAttr::default() }
}

/// The role lets the desktop pause music, and switch a Bluetooth headset to the profile that has a microphone.
fn stream_properties() -> protocol::Props {
    let mut properties = protocol::Props::new();
    properties.set(protocol::Prop::MediaName, c"Call");
    properties.set(protocol::Prop::MediaRole, c"phone");
    properties
}

/// Ends the connection, and with it the stream and its thread.
struct HangUp(UnixStream);

impl Drop for HangUp {
    fn drop(&mut self) {
        let _ = self.0.shutdown(Shutdown::Both);
    }
}
