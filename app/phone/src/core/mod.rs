//! Hands each input to the part that it concerns, and derives the state from all of them.

mod commands;
mod configuration;
mod events;
mod features;

use std::sync::Arc;
use std::time::Instant;

use sip_core::Random;
use sip_core::ua::{self, UserAgent};

use crate::Purpose;
use crate::accounts::Accounts;
use crate::blf::Blf;
use crate::call::Call;
use crate::calls::Calls;
use crate::context::Context;
use crate::devices::Devices;
use crate::dialling::Dialling;
use crate::directories::Directories;
use crate::effect::Effect;
use crate::input::{Configuration, Input, Now, Start};
use crate::messages::Messages;
use crate::notices::Notices;
use crate::probe::Probes;
use crate::readiness::ReadinessInputs;
use crate::rules::Automation;
use crate::warnings::ReportedWarnings;
use mayday_model::history::Direction;
use mayday_model::location::Snapshot;
use mayday_model::memory::Memory;
use mayday_model::phone::state::{Phase, State};
use mayday_model::phone::{CallId, Notice, Tester};

pub struct Core {
    cx: Context,
    start: Start,
    agent: UserAgent,
    configuration: Configuration,
    memory: Memory,
    location: Snapshot,
    /// What a tester forces on the present call.
    tester: Tester,
    accounts: Accounts,
    probes: Probes,
    devices: Devices,
    testing_microphone: bool,
    dialling: Dialling,
    calls: Calls,
    automation: Automation,
    messages: Messages,
    blf: Blf,
    directories: Directories,
    notices: Notices,
    /// When an emergency call began that an earlier run did not see to its end.
    cut_off: Option<(jiff::Timestamp, String)>,
    reported_warnings: ReportedWarnings,
    shutting_down: bool,
    state: State,
}

impl Core {
    pub fn new(
        now: Now,
        start: Start,
        mut random: Random,
        configuration: Configuration,
        memory: Memory,
        location: Snapshot,
    ) -> Self {
        let for_probes = Random::seeded(u64::from_le_bytes(random.bytes()));
        let for_messages = Random::seeded(u64::from_le_bytes(random.bytes()));
        let mut core = Self {
            cx: Context::new(now),
            agent: UserAgent::new(now.instant, ua::Settings::new(&start.instance), random),
            configuration: Configuration::default(),
            memory: Memory::default(),
            location,
            tester: Tester::default(),
            accounts: Accounts::default(),
            probes: Probes::new(for_probes),
            devices: Devices::default(),
            testing_microphone: false,
            dialling: Dialling::default(),
            calls: Calls::default(),
            automation: Automation::default(),
            messages: Messages::new(for_messages),
            blf: Blf::default(),
            directories: Directories::default(),
            notices: Notices::default(),
            cut_off: None,
            reported_warnings: ReportedWarnings::default(),
            shutting_down: false,
            state: State {
                demo: start.demo,
                exits_after_call: start.purpose == Purpose::OneCall,
                ..State::default()
            },
            start,
        };
        core.recall(memory);
        core.configure(configuration);
        if core.start.purpose != Purpose::Inspection {
            core.cx.ask(Effect::FindCutOffCall);
        }
        core.advance();
        core
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    pub fn poll_effect(&mut self) -> Option<Effect> {
        self.cx.effects.pop_front()
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.cx.wake.into_iter().chain(self.agent.deadline()).min()
    }

    /// Whether there is no call, and every BYE and deregistration has been answered or given up.
    pub fn is_settled(&self) -> bool {
        self.agent.is_settled() && self.calls.are_settled()
    }

    pub fn handle(&mut self, now: Now, input: Input) {
        self.cx.now = now;
        let (cx, now) = (&mut self.cx, now.instant);
        match input {
            Input::Sip(input) => {
                if !self.on_sip(input) {
                    return;
                }
            }
            Input::Command(_) | Input::Ports(..) if self.shutting_down => {}
            Input::Command(command) => self.on_command(command),
            Input::Timeout => self.agent.handle_timeout(now),
            Input::ShutDown => {
                self.shutting_down = true;
                self.agent.shut_down(now);
            }
            Input::Probe(input) => self.probes.handle(cx, input),
            Input::NetworkChanged => {
                tracing::info!("the network has changed");
                self.probes.forget(now);
                self.agent.network_changed(now);
            }
            Input::Configuration(configuration) => self.configure(*configuration),
            Input::Memory(memory) => {
                // A command's registration may have replaced ours, and has now been removed.
                if memory.last_deregistration != self.memory.last_deregistration {
                    self.accounts.renew_registrations();
                }
                self.recall(memory);
            }
            Input::Location(location) => {
                self.location = *location;
                self.locate();
            }
            Input::Keyring { account, result } => self.accounts.on_keyring(cx, &account, result),
            Input::DeviceStates(states) => self.devices.on_device_states(now, states),
            Input::Engine(event) => self.on_engine_event(event),
            Input::Ports(request_id, ports) => self.on_ports(request_id, ports),
            Input::Stream(id, event, packets) => self.on_stream_event(id, event, packets),
            Input::PacketCount(id, packets) => {
                self.with_call(id, |call, _, _| call.on_packet_count(now, packets))
            }
            Input::MediaFailed(id, cause) => {
                self.with_call(id, |call, _, _| call.shown.media_failure = Some(cause))
            }
            Input::TextFailed(id) => self.with_call(id, |call, _, _| call.shown.text_unsent = true),
            Input::StreamClosed(id, stats) => {
                self.calls.on_stream_closed(cx, id, &stats, &self.state)
            }
            Input::DiallerFailed(id, cause) => self.with_call(id, |call, _, agent| {
                call.with_emergency(|emergency| {
                    emergency.dialler_running = false;
                    emergency.dialler_failure = Some(cause);
                });
                agent.dialler_failed(now, call.sip);
            }),
            Input::ContactName(id, name) => {
                self.with_call(id, |call, _, _| call.shown.name = Some(name))
            }
            Input::CallSaved(Ok(())) => {
                self.state.history_revision = self.state.history_revision.wrapping_add(1)
            }
            Input::CallSaved(Err(error)) => self.notices.tell(now, Notice::NotSaved(error)),
            Input::CutOff(time, remote) => self.cut_off = Some((time, remote)),
            Input::Recording(id, file) => {
                self.with_call(id, |call, cx, _| call.on_recording(cx, file))
            }
            Input::RecordingFailed(id, cause) => {
                self.with_call(id, |call, cx, _| _ = call.stop_recording(cx));
                self.notices.tell(now, Notice::RecordingFailed(cause));
            }
            Input::MessageSaved(message, saved) => {
                let received = message.filter(|it| it.direction == Direction::Incoming);
                self.state.last_message = received.map(Arc::new).or(self.state.last_message.take());
                self.state.messages_revision = self.state.messages_revision.wrapping_add(1);
                self.tell(saved.err().map(Notice::MessageNotSaved));
            }
            Input::Favourites(numbers) => self.accounts.favourites = numbers,
            Input::DirectoryRead(directory, result) => {
                self.directories.on_read(cx, &directory, result)
            }
            Input::Notice(notice) => self.notices.tell(now, notice),
        }
        self.advance();
    }

    fn with_call(&mut self, id: CallId, act: impl FnOnce(&mut Call, &mut Context, &mut UserAgent)) {
        if let Some(call) = self.calls.get(id) {
            act(call, &mut self.cx, &mut self.agent);
        }
    }

    /// Lets every part look at where it stands.
    fn advance(&mut self) {
        self.cx.wake = None;
        loop {
            self.drain_agent();
            if self.calls.live().next().is_none() {
                self.force(Tester::default());
            }
            self.advance_accounts();
            while let Some((id, key)) = self.calls.next_dtmf(&mut self.cx) {
                self.send_dtmf(id, key);
            }
            self.advance_features();
            for call in self.calls.live_mut() {
                call.send_replies(&mut self.cx, &mut self.agent, &mut self.messages);
            }
            self.calls.advance(&mut self.cx, &mut self.agent);
            if self.drain_agent() {
                continue;
            }
            if !self.shutting_down
                && let Some(request_id) = self.dialling.advance(&mut self.cx)
            {
                self.on_ports(request_id, Err("the system gave no answer".into()));
                continue;
            }
            let in_call = self.calls.live().any(|call| call.shown.phase != Phase::Incoming);
            self.devices.advance(&mut self.cx, in_call || self.testing_microphone);
            self.devices.set_volume(
                &mut self.cx,
                self.memory.volume,
                self.agent.expects_callback(),
            );
            if self.start.purpose != Purpose::OneCall {
                self.probes.watch(self.cx.now.instant, &self.accounts.proxies_to_probe());
                self.probes.advance(&mut self.cx);
            }
            self.derive_state();
            self.note_long_emergency();
            self.note_deregistration();
            let pending = self.is_country_pending();
            match self.dialling.take_early(&mut self.cx, pending) {
                Some(dial) => self.dial(dial),
                None => return,
            }
        }
    }

    fn derive_state(&mut self) {
        let state = &mut self.state;
        state.expects_callback = self.agent.expects_callback();
        let shown = self.calls.live().filter(|call| !call.is_taking_over());
        state.calls = shown.map(|call| call.shown.clone()).collect();
        state.ended = self.calls.last().cloned();
        if !state.expects_callback && state.calls.iter().all(|call| call.emergency.is_none()) {
            self.accounts.forget_emergency_registrations();
        }
        state.accounts = self.accounts.state(&self.probes);
        state.blf = self.blf.state(&self.accounts);
        state.directories = self.directories.state();
        state.volume = self.memory.volume;
        state.devices = self.devices.faults();
        let inputs = ReadinessInputs {
            accounts: &state.accounts,
            memory: &self.memory,
            devices: &self.devices,
            location: &self.location,
            region: self.accounts.region(),
            now: self.cx.now.wall,
        };
        state.readiness = inputs.readiness();
        if let Some(call) = state.emergency_call() {
            state.last_advised = Some(state.number_to_advise(call).to_owned());
        }
        let cut_off = self.cut_off.as_ref().map(|(time, remote)| {
            Notice::CutOff(*time, state.number_in_place_of(remote, None).to_owned())
        });
        let standing = self
            .configuration
            .problems
            .iter()
            .cloned()
            .chain(self.accounts.notices(&self.start))
            .chain(cut_off);
        state.notices = self.notices.shown(&mut self.cx, standing.collect());
        let with_gaps = self.start.purpose == Purpose::Window;
        self.reported_warnings.update(&mut self.cx, state, self.calls.all(), with_gaps);
    }
}
