//! What is known of the sound devices: what the system says, and what the engine met in use.

use std::time::{Duration, Instant};

use mayday_media::{DeviceState, EngineEvent, Role};

use crate::context::Context;
use crate::effect::Effect;
use crate::input::DeviceStates;
use mayday_model::memory::Volume;
use mayday_model::phone::DeviceFault;

const INTERVAL: Duration = Duration::from_secs(5);
const INTERVAL_IN_USE: Duration = Duration::from_secs(2);
/// A sound system that takes longer than this to name a device has none to give.
const PATIENCE: Duration = Duration::from_secs(4);
/// In percent.
const QUIETEST: u8 = 10;

#[derive(Default)]
pub(super) struct Devices {
    states: Option<DeviceStates>,
    asked: Option<Instant>,
    answered: Option<Instant>,
    /// The engine holds the microphone open, and so reports on it.
    in_use: bool,
    microphone_failed: bool,
    microphone_silent: bool,
    speaker_failed: bool,
    /// As the engine has it.
    volume: Volume,
}

impl Devices {
    pub(super) fn on_device_states(&mut self, now: Instant, states: DeviceStates) {
        if self.states != Some(states) {
            tracing::info!(?states, "sound devices");
            // The engine tells of a recovery only while it listens.
            self.microphone_silent &= self.in_use;
        }
        if !self.in_use {
            self.microphone_failed = false;
            self.speaker_failed = false;
        }
        self.states = Some(states);
        self.asked = None;
        self.answered = Some(now);
    }

    pub(super) fn on_engine_event(&mut self, event: &EngineEvent) {
        match event {
            EngineEvent::NoDevice { role: Role::Microphone, .. } => self.microphone_failed = true,
            EngineEvent::NoDevice { .. } => self.speaker_failed = true,
            EngineEvent::MicrophoneSilent => self.microphone_silent = true,
            EngineEvent::Recovered(Role::Microphone) => {
                self.microphone_failed = false;
                self.microphone_silent = false;
            }
            EngineEvent::Recovered(_) => self.speaker_failed = false,
            _ => {}
        }
    }

    /// The engine is opening devices afresh, and will say again what is wrong with them.
    pub(super) fn reopen(&mut self) {
        *self = Self {
            states: self.states,
            asked: self.asked,
            in_use: self.in_use,
            volume: self.volume,
            ..Self::default()
        };
    }

    pub(super) fn advance(&mut self, cx: &mut Context, in_use: bool) {
        if !std::mem::replace(&mut self.in_use, in_use) && in_use {
            self.reopen();
        }
        let interval = if in_use { INTERVAL_IN_USE } else { INTERVAL };
        if self.asked.is_none() && self.answered.is_none_or(|time| cx.due(time + interval)) {
            self.asked = Some(cx.now.instant);
            cx.ask(Effect::CheckDevices);
        }
        if self.asked.is_some_and(|asked| cx.due(asked + PATIENCE)) {
            self.states = Some(DeviceStates::NO_DEVICES);
        }
    }

    /// Neither goes down to silence, and a callback rings at full strength.
    pub(super) fn set_volume(&mut self, cx: &mut Context, chosen: Volume, expects_callback: bool) {
        let quietest_ring = if expects_callback { Volume::default().ring } else { QUIETEST };
        let volume =
            Volume { call: chosen.call.max(QUIETEST), ring: chosen.ring.max(quietest_ring) };
        if std::mem::replace(&mut self.volume, volume) != volume {
            cx.ask(Effect::SetVolume(volume));
        }
    }

    pub(super) fn are_known(&self) -> bool {
        self.states.is_some()
    }

    /// The gravest of the microphone's, then of the speaker's.
    pub(super) fn faults(&self) -> Vec<DeviceFault> {
        let microphone = match self.states.map(|states| states.microphone) {
            _ if self.microphone_failed => Some(DeviceFault::NoMicrophone),
            Some(DeviceState::Missing) => Some(DeviceFault::NoMicrophone),
            Some(DeviceState::Muted) => Some(DeviceFault::MutedMicrophone),
            _ => self.microphone_silent.then_some(DeviceFault::SilentMicrophone),
        };
        let speaker = match self.states.map(|states| states.speaker) {
            _ if self.speaker_failed => Some(DeviceFault::NoSpeaker),
            Some(DeviceState::Missing) => Some(DeviceFault::NoSpeaker),
            Some(DeviceState::Muted) => Some(DeviceFault::MutedSpeaker),
            _ => None,
        };
        microphone.into_iter().chain(speaker).collect()
    }
}
