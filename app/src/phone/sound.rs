//! The phone's side of the media engine: devices, each call's stream, and tones.

use std::time::Instant;

use mayday_media::{Devices, Engine, EngineEvent, Processing, Role, Stream, StreamEvent, Tone};

use super::calls::type_into;
use super::ports::Bound;
use super::worker::{Message, Worker};
use super::{CallId, Event, Notice, Phase};
use crate::store::settings::Settings;
use crate::sync::lock;

impl Worker {
    pub(super) fn open_stream(&mut self, call: CallId, bound: Bound) {
        // The INVITE leaves before any thought is given to the sound card.
        self.transmit();
        let messages = self.messages.clone();
        let on_event = move |event| _ = messages.send(Message::Stream(call, event));
        if let Some(stream) = self.with_engine(|engine| engine.open(bound.sockets, on_event)) {
            stream.warm_up();
            lock(&self.shared.streams).insert(call, stream);
        }
        self.apply_mute(call);
    }

    pub(super) fn apply_mute(&mut self, call: CallId) {
        if let Some(silent) = self.call(call).map(|call| call.muted || call.held) {
            self.with_stream(call, |stream| stream.set_muted(silent));
        }
    }

    pub(super) fn with_stream<T>(
        &self,
        call: CallId,
        action: impl FnOnce(&Stream) -> T,
    ) -> Option<T> {
        lock(&self.shared.streams).get(&call).map(action)
    }

    pub(super) fn on_stream_event(&mut self, call: CallId, event: StreamEvent) {
        match event {
            StreamEvent::Text(text) => {
                if let Some(call) = self.call(call) {
                    type_into(&mut call.transcript.received, &text);
                }
                self.report(Some(call), Event::Text { text });
            }
            StreamEvent::Dtmf(key) => self.report(Some(call), Event::Dtmf { key }),
            StreamEvent::MediaStopped | StreamEvent::MediaResumed => {
                let flowing = event == StreamEvent::MediaResumed;
                if let Some(call) = self.call(call) {
                    call.audio_lost = !flowing;
                }
                let Some(&id) = self.ids.get(&call) else { return };
                match self.with_stream(call, |stream| stream.stats().packets_received) {
                    Some(0) if !flowing => self.agent.set_media_absent(Instant::now(), id),
                    _ => self.agent.set_media_flowing(Instant::now(), id, flowing),
                }
            }
            _ => {}
        }
    }

    pub(super) fn on_engine_event(&mut self, event: EngineEvent) {
        let EngineEvent::Recovered(recovered) = event else {
            return self.notify(Notice::Audio(event));
        };
        self.state.notices.retain(|notice| match notice {
            Notice::Audio(EngineEvent::NoDevice { role, .. }) => *role != recovered,
            Notice::Audio(EngineEvent::MicrophoneSilent) => recovered != Role::Microphone,
            _ => true,
        });
    }

    /// The tone that the calls' phases ask for.
    pub(super) fn play_call_tone(&mut self) {
        let calls = &self.state.calls;
        let tone = calls.iter().find_map(|call| match call.phase {
            Phase::Incoming if calls.len() > 1 => Some(Tone::CallWaiting),
            Phase::Incoming => Some(Tone::Ring),
            // Ringback would drown the call taker while a transfer rings.
            Phase::Ringing
                if call.media.is_none() && (calls.len() == 1 || !call.is_emergency()) =>
            {
                Some(Tone::Ringback)
            }
            _ => None,
        });
        if std::mem::replace(&mut self.tone, tone) != tone {
            self.with_engine(|engine| {
                tone.map_or_else(|| engine.stop_tone(), |tone| engine.play_tone(tone))
            });
        }
    }

    /// Plays a tone that ends by itself, in place of one that has lost its reason.
    pub(super) fn play_once(&mut self, tone: Tone) {
        self.play_call_tone();
        if self.tone.is_none() {
            self.with_engine(|engine| engine.play_tone(tone));
        }
    }

    pub(super) fn with_engine<T>(&self, action: impl FnOnce(&Engine) -> T) -> Option<T> {
        lock(&self.shared.engine).as_ref().map(action)
    }
}

pub(super) fn devices(settings: &Settings) -> Devices {
    let audio = &settings.audio;
    let mut devices = Devices::default();
    devices.microphone = audio.microphone.clone();
    devices.speaker = audio.speaker.clone();
    devices.ringer = audio.ringer.clone();
    devices
}

pub(super) fn processing(settings: &Settings) -> Processing {
    let audio = &settings.audio;
    let mut processing = Processing::default();
    processing.echo_cancelling = audio.echo_cancellation;
    processing.noise_suppression = audio.noise_suppression;
    processing.gain_control = audio.gain_control;
    processing
}
