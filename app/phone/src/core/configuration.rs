//! The settings, the location and what is remembered between runs, passed on to the parts.

use super::Core;
use crate::effect::Effect;
use crate::input::{Configuration, Start};
use crate::{Purpose, Region, agent_config};
use mayday_model::memory::{Fact, Memory};
use mayday_model::phone::{CallId, Tester};

impl Core {
    /// At the call's start too, so that even a crash leaves it in the history, with a callback
    /// expected.
    pub(super) fn note_if_vital(&mut self, id: CallId) {
        let Some(call) = self.calls.get(id).filter(|call| call.shown.policy().is_vital) else {
            return;
        };
        let record = call.record(None);
        if call.shown.is_emergency() {
            self.remember(Fact::EmergencyCall(self.cx.now.wall));
        }
        self.cx.ask(Effect::SaveCall(record));
        self.cut_off = None;
    }

    /// A crash late in a long call must leave most of the time for a callback, too.
    pub(super) fn note_long_emergency(&mut self) {
        let now = self.cx.now.wall;
        let is_old = |time| now.duration_since(time) > jiff::SignedDuration::from_mins(5);
        if self.state.emergency_call().is_some()
            && self.memory.last_emergency_call.is_some_and(is_old)
        {
            self.remember(Fact::EmergencyCall(now));
        }
    }

    /// Tells a window that runs beside this command, once our bindings are gone.
    pub(super) fn note_deregistration(&mut self) {
        if self.shutting_down
            && self.agent.is_settled()
            && self.accounts.take_has_registered()
            && self.start.purpose != Purpose::Window
        {
            self.remember(Fact::Deregistration(self.cx.now.wall));
        }
    }

    pub(super) fn remember(&mut self, fact: Fact) {
        if self.memory.learn(&fact) {
            self.cx.ask(Effect::Remember(fact));
        }
    }

    /// Takes in what earlier runs, or other processes, have stored.
    pub(super) fn recall(&mut self, memory: Memory) {
        agent_config::recall(&mut self.agent, self.cx.now, &memory);
        self.memory = memory;
    }

    pub(super) fn configure(&mut self, mut configuration: Configuration) {
        let (secrets, settings) =
            (std::mem::take(&mut configuration.secrets), &configuration.settings);
        self.agent.set_settings(agent_config::settings(settings, &self.start));
        let (audio, before) = (&settings.audio, &self.configuration.settings.audio);
        if (&audio.microphone, &audio.speaker, &audio.ringer)
            != (&before.microphone, &before.speaker, &before.ringer)
        {
            self.devices.reopen();
        }
        if !settings.window.tester_panel {
            self.state.trace.clear();
        }
        self.configuration = configuration;
        self.state.settings_revision = self.state.settings_revision.saturating_add(1);
        self.accounts.configure(&self.configuration.settings, self.region());
        self.accounts.set_secrets(secrets);
        self.configure_features();
        self.locate();
    }

    /// Sets what a tester forces; the default takes it all back.
    pub(super) fn force(&mut self, tester: Tester) {
        if self.tester != tester {
            self.tester = tester;
            self.locate();
            self.advance_accounts();
        }
    }

    /// Passes on the location to send, and the emergency numbers that go with it.
    pub(super) fn locate(&mut self) {
        self.calls.location = agent_config::current_location(&self.location, &self.tester);
        let whereabouts = agent_config::whereabouts(&self.location, &self.calls.location);
        self.agent.set_whereabouts(self.cx.now.instant, whereabouts);
        let region = self.region();
        if *self.accounts.region() != region {
            self.accounts.configure(&self.configuration.settings, region);
        }
    }

    fn region(&self) -> Region {
        let Start { country, system_country, .. } = &self.start;
        let mut region = Region::of(&self.location, &self.configuration.settings);
        if country.is_some() {
            (region.present, region.guessed) = (country.clone(), Vec::new());
        } else if region.guessed.is_empty() {
            // The locator has not looked yet.
            region.guessed.extend(system_country.clone());
        }
        region
    }

    pub(super) fn advance_accounts(&mut self) {
        if !self.shutting_down {
            self.accounts.advance(&mut self.cx, &mut self.agent, &self.memory, self.tester.style);
        }
    }
}
