//! The media engine, and each call's stream on it.

use std::collections::HashMap;
use std::sync::Mutex;

use mayday_media::{
    CallMedia, Devices, Engine, EngineConfig, Levels, Processing, Recording, Stats, media_config,
};

use crate::Setup;
use crate::mailbox::{Mailbox, Message};
use crate::ports::CallPorts;
use mayday_model::phone::CallId;
use mayday_model::settings::Audio;
use mayday_phone::{Input, StreamEffect};
use mayday_task::{detach, lock};

/// Other threads read its meters and figures.
pub(crate) struct MediaEngine {
    /// Taken away at the end, which completes a recording.
    engine: Mutex<Option<Engine>>,
    streams: Mutex<HashMap<CallId, CallMedia>>,
}

impl MediaEngine {
    pub(super) fn start(
        setup: &mut Setup,
        audio: &Audio,
        mailbox: Mailbox,
    ) -> Result<Self, mayday_media::Error> {
        let mut config = EngineConfig::default();
        config.devices = devices(audio);
        config.processing = processing(audio);
        config.play = setup.play.take();
        config.record = setup.record.take();
        config.no_devices = setup.no_devices;
        let engine = Engine::start(config, move |event| mailbox.tell(Input::Engine(event)))?;
        Ok(Self { engine: Mutex::new(Some(engine)), streams: Mutex::default() })
    }

    pub(super) fn stop(&self) {
        let engine = lock(&self.engine).take();
        drop(engine);
    }

    pub(super) fn configure(&self, audio: &Audio) {
        self.with_engine(|engine| {
            engine.set_devices(devices(audio));
            engine.set_processing(processing(audio));
        });
    }

    pub(crate) fn levels(&self) -> Levels {
        self.with_engine(Engine::levels).unwrap_or_default()
    }

    pub(crate) fn stats(&self, call: CallId) -> Option<Stats> {
        lock(&self.streams).get(&call).map(CallMedia::stats)
    }

    pub(super) fn packets_received(&self, call: CallId) -> u64 {
        self.stats(call).map_or(0, |stats| stats.packets_received)
    }

    pub(super) fn with_engine<T>(&self, action: impl FnOnce(&Engine) -> T) -> Option<T> {
        lock(&self.engine).as_ref().map(action)
    }

    pub(super) fn open(&self, call: CallId, bound: CallPorts, mailbox: Mailbox) {
        let on_event = move |event| mailbox.post(Message::Stream(call, event));
        if let Some(stream) = self.with_engine(|engine| engine.open(bound.sockets, on_event)) {
            stream.warm_up();
            lock(&self.streams).insert(call, stream);
        }
    }

    /// Gives the recording back if the call has ended.
    pub(super) fn record(&self, call: CallId, recording: Recording) -> Result<(), Recording> {
        let streams = lock(&self.streams);
        let Some(stream) = streams.get(&call) else { return Err(recording) };
        complete(stream.record(Some(recording)));
        Ok(())
    }

    /// Gives the answer, where the effect has one.
    pub(super) fn perform(&self, call: CallId, effect: StreamEffect) -> Option<Input> {
        let mut streams = lock(&self.streams);
        match (effect, streams.get(&call)) {
            (StreamEffect::Close, _) => {
                let stats = streams.remove(&call).map(CallMedia::close);
                Some(Input::StreamClosed(call, stats.unwrap_or_default()))
            }
            (StreamEffect::Configure { agreement, vital }, stream) => {
                let outcome = match (stream, media_config(&agreement, vital)) {
                    (None, _) => Err("there is no free port".to_owned()),
                    (_, None) => Err("its format cannot be used".to_owned()),
                    (Some(stream), Some(config)) => {
                        stream.configure(&config).map_err(|error| error.to_string())
                    }
                };
                outcome.err().map(|cause| Input::MediaFailed(call, cause))
            }
            (StreamEffect::Text(text), stream) => stream
                .is_none_or(|stream| stream.send_text(&text).is_err())
                .then_some(Input::TextFailed(call)),
            (_, None) => None,
            (StreamEffect::CountPackets, Some(stream)) => {
                Some(Input::PacketCount(call, stream.stats().packets_received))
            }
            (StreamEffect::Mute(muted), Some(stream)) => {
                stream.set_muted(muted);
                None
            }
            (StreamEffect::Mixing(mixing), Some(stream)) => {
                stream.set_silenced(mixing.silenced);
                stream.set_in_conference(mixing.in_conference);
                None
            }
            (StreamEffect::StopRecording, Some(stream)) => {
                complete(stream.record(None));
                None
            }
            (StreamEffect::Dtmf(key), Some(stream)) => {
                if let Err(error) = stream.send_dtmf(key) {
                    tracing::info!(call, %error, "a DTMF digit was not sent");
                }
                None
            }
        }
    }
}

/// That waits for the disk, which the phone's thread must not.
fn complete(recording: Option<Recording>) {
    if let Some(recording) = recording {
        detach("recording", move || drop(recording));
    }
}

fn devices(audio: &Audio) -> Devices {
    let mut devices = Devices::default();
    devices.microphone = audio.microphone.clone();
    devices.speaker = audio.speaker.clone();
    devices.ringer = audio.ringer.clone();
    devices
}

fn processing(audio: &Audio) -> Processing {
    let mut processing = Processing::default();
    processing.echo_cancelling = audio.echo_cancellation;
    processing.noise_suppression = audio.noise_suppression;
    processing.gain_control = audio.gain_control;
    processing
}
