//! Hands each input to the part that it concerns, and derives the state from all of them.

use std::sync::Arc;
use std::time::Instant;

use mayday_media::{EngineEvent, StreamEvent, Tone};
use sip_core::net::{self, Flow};
use sip_core::ua::{self, CallEvent, CommandError, End, UserAgent};
use sip_core::{Random, sdp};

use super::accounts::Accounts;
use super::briefing;
use super::call::Call;
use super::calls::Calls;
use super::context::Context;
use super::devices::Devices;
use super::dialling::{Dialling, Intent, Starter};
use super::effect::{Effect, StreamEffect};
use super::evidence::Evidence;
use super::input::{Configuration, Input, Now, Start, Ticket};
use super::notices::Notices;
use super::probe::Probes;
use super::warnings::Announced;
use crate::locate::Snapshot;
use crate::phone::accounts::Region;
use crate::phone::command::{CallId, Command, Dial, KEYS, Tester};
use crate::phone::notice::Notice;
use crate::phone::report::Event;
use crate::phone::setup::Purpose;
use crate::phone::state::{Phase, State, Traced};
use crate::store::settings::Dtmf;
use crate::store::{Fact, Memory};

const MAX_TRACED: usize = 300;

pub(crate) struct Core {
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
    notices: Notices,
    announced: Announced,
    shutting_down: bool,
    state: State,
}

impl Core {
    pub(crate) fn new(
        now: Now,
        start: Start,
        mut random: Random,
        configuration: Configuration,
        memory: Memory,
        location: Snapshot,
    ) -> Self {
        let for_probes = Random::seeded(u64::from_le_bytes(random.bytes()));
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
            notices: Notices::default(),
            announced: Announced::default(),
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
        core.advance();
        core
    }

    pub(crate) fn state(&self) -> &State {
        &self.state
    }

    pub(crate) fn poll_effect(&mut self) -> Option<Effect> {
        self.cx.effects.pop_front()
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.cx.wake.into_iter().chain(self.agent.deadline()).min()
    }

    /// Whether there is no call, and every farewell has had its effect.
    pub(crate) fn is_settled(&self) -> bool {
        self.agent.is_settled() && self.calls.are_settled()
    }

    pub(crate) fn handle(&mut self, now: Now, input: Input) {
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
            Input::Survey(survey) => self.devices.on_survey(now, survey),
            Input::Engine(event) => self.on_engine_event(event),
            Input::Ports(ticket, ports) => self.on_ports(ticket, ports),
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
            Input::CallSaved(Ok(())) => self.state.history_revision += 1,
            Input::CallSaved(Err(error)) => self.notices.tell(now, Notice::NotSaved(error)),
        }
        self.advance();
    }

    /// Returns whether anything came of it. A flood of strays then costs no more than reading it.
    fn on_sip(&mut self, input: net::Input) -> bool {
        if let net::Input::Received { flow, bytes, .. } = &input {
            self.trace(false, flow, bytes);
        }
        self.agent.handle(self.cx.now.instant, input);
        self.drain_agent() || self.shutting_down || self.configuration.settings.window.tester_panel
    }

    fn on_command(&mut self, command: Command) {
        let now = self.cx.now.instant;
        match command {
            Command::Dial(dial) => self.dial(dial),
            Command::TestCall(account) => {
                let account = self.accounts.get(account.as_deref());
                let begun = self.dialling.test_call(&mut self.cx, account, &self.state);
                begun.unwrap_or_else(|notice| self.refuse_call(notice));
            }
            Command::Answer(id) => self.begin_on(id, Intent::Answer(id)),
            Command::HangUp(id) => {
                self.with_call(id, |call, _, agent| agent.hang_up(now, call.sip))
            }
            Command::Hold(id, true) => {
                self.change(id, |agent, call| agent.set_hold(now, call, true))
            }
            Command::Hold(id, false) => {
                self.calls.hold_all_but(&self.cx, &mut self.agent, id);
                self.change(id, |agent, call| agent.set_hold(now, call, false));
                self.with_call(id, |call, _, _| call.shown.held = false);
            }
            Command::Mute(id, muted) => self.with_call(id, |call, _, _| call.shown.muted = muted),
            Command::Key(id, key) => self.press_key(id, key),
            Command::SendWaitingKeys(id) => {
                self.calls.get(id).into_iter().for_each(|it| it.post_dial.go_on())
            }
            Command::Transfer(id, text) => self.transfer(id, &text),
            Command::Join(id, other) => {
                let other = self.calls.get(other).map(|call| call.sip).ok_or(CommandError::NoCall);
                self.refer(id, |agent, call| agent.transfer_to_call(now, call, other?));
            }
            Command::AddText(id) => self.change(id, |agent, call| agent.add_text(now, call)),
            Command::SendText(id, text) => {
                self.with_call(id, |call, cx, _| call.send_text(cx, text))
            }
            // The shell answers it with a new configuration.
            Command::SettingsChanged => {}
            Command::Register(account) => {
                self.accounts.register_again(&account);
                self.probes.forget(now);
            }
            Command::ConfirmPlace(name) => self.cx.ask(Effect::ConfirmPlace(name)),
            Command::Dismiss(notice) => self.notices.dismiss(notice),
            Command::DismissEnded => self.calls.forget_last(),
            Command::SetVolume(volume) => self.remember(Fact::Volume(volume)),
            Command::TestSpeaker => self.calls.play_once(Tone::SpeakerTest),
            Command::TestMicrophone(on) => {
                self.testing_microphone = on;
                self.cx.ask(Effect::TestMicrophone(on));
            }
        }
    }

    fn dial(&mut self, dial: Dial) {
        let pending = self.is_country_pending();
        let begun = self.dialling.dial(&mut self.cx, &self.accounts, &self.state, dial, pending);
        begun.unwrap_or_else(|notice| self.refuse_call(notice));
    }

    fn is_country_pending(&self) -> bool {
        self.location.pending && self.configuration.may_learn_country
    }

    /// Begins a call on the account of another, or answers it.
    fn begin_on(&mut self, id: CallId, intent: Intent) {
        if let Some(call) = self.calls.get(id) {
            let account = self.accounts.get(Some(&call.shown.account));
            self.dialling.begin(&mut self.cx, account, intent, call.shown.is_vital());
        }
    }

    fn on_ports(&mut self, mut ticket: Ticket, mut ports: Result<sdp::Ports, String>) {
        let Some(intent) = self.dialling.take(ticket) else { return };
        if let Intent::Reserve(call) = intent {
            let Self { cx, agent, dialling, .. } = self;
            return dialling.reservations.on_ports(cx, agent, call, ticket, ports.ok());
        }
        // A call is answered on the ports that it has offered while it rang.
        if let Intent::Answer(id) = intent
            && let Some(call) = self.calls.get(id)
            && let Some((reserved, offered)) = call.reserved.take().zip(call.ports)
        {
            self.cx.ask(Effect::UsePorts(ticket, None));
            (ticket, ports) = (reserved, Ok(offered));
        }
        let (only_rings, named) = (matches!(intent, Intent::Ring(_)), ports.clone().ok());
        if let Intent::Place(_, dial) = &intent
            && self.state.emergency_call().is_none()
        {
            self.force(dial.tester.clone());
        }
        let Self { cx, agent, calls, accounts, start, .. } = self;
        let started = Starter {
            cx,
            agent,
            calls,
            accounts,
            trial: start.trial,
            has_window: start.purpose == Purpose::Window,
        }
        .start(intent, ports);
        let call = started.unwrap_or_else(|notice| {
            self.refuse_call(notice);
            None
        });
        if let Some(call) = call.and_then(|id| self.calls.get(id)) {
            call.ports = named;
            if only_rings {
                // A stream would open the microphone.
                call.reserved = Some(ticket);
                return;
            }
            self.notices.forget_news();
        }
        // The INVITE leaves before any thought is given to the sound card.
        self.send_sip();
        self.cx.ask(Effect::UsePorts(ticket, call));
        if let Some(id) = call {
            self.note_if_emergency(id);
        }
    }

    /// No call came of a command. The report of that is the last word on it.
    fn refuse_call(&mut self, notice: Notice) {
        let reason = notice.to_string();
        self.notices.tell(self.cx.now.instant, notice);
        self.derive_state();
        self.cx.report(None, Event::Failed { reason, status: None, phrase: None, advice: None });
    }

    fn press_key(&mut self, id: CallId, key: char) {
        let Some(call) = self.calls.get(id).filter(|_| KEYS.contains(key)) else { return };
        let now = self.cx.now.instant;
        match self.accounts.get(Some(&call.shown.account)).map(|account| account.stored.dtmf) {
            Some(Dtmf::Info) => self.change(id, |agent, call| agent.send_dtmf(now, call, key)),
            _ => call.ask_stream(&mut self.cx, StreamEffect::Key(key)),
        }
        self.calls.play_once(Tone::Key(key));
    }

    fn transfer(&mut self, id: CallId, text: &str) {
        let now = self.cx.now.instant;
        let account = self.calls.get(id).map(|call| call.shown.account.as_str());
        match self.state.classify(text, account) {
            Ok(target) => self.refer(id, |agent, call| agent.transfer(now, call, &target)),
            Err(error) => self.notices.tell(now, Notice::BadTarget(error)),
        }
    }

    fn with_call(&mut self, id: CallId, act: impl FnOnce(&mut Call, &mut Context, &mut UserAgent)) {
        if let Some(call) = self.calls.get(id) {
            act(call, &mut self.cx, &mut self.agent);
        }
    }

    /// Asks the user agent to change a call, and tells the user if it will not.
    fn change(
        &mut self,
        id: CallId,
        change: impl FnOnce(&mut UserAgent, ua::CallId) -> Result<(), CommandError>,
    ) {
        if let Some(Err(error)) = self.calls.get(id).map(|call| change(&mut self.agent, call.sip)) {
            self.notices.tell(self.cx.now.instant, Notice::Refused(error));
        }
    }

    /// The same for a transfer, which is shown until its result is known.
    fn refer(
        &mut self,
        id: CallId,
        refer: impl FnOnce(&mut UserAgent, ua::CallId) -> Result<(), CommandError>,
    ) {
        let mut begun = false;
        self.change(id, |agent, call| refer(agent, call).map(|()| begun = true));
        self.with_call(id, |call, _, _| call.shown.transferring |= begun);
    }

    fn on_stream_event(&mut self, id: CallId, event: StreamEvent, packets: u64) {
        if let StreamEvent::Candidates(found) = &event
            && let Some(fault) = found.relay_fault
        {
            self.notices.tell(self.cx.now.instant, Notice::Relay(fault));
        }
        self.with_call(id, |call, cx, agent| call.on_stream_event(cx, agent, event, packets));
    }

    fn on_engine_event(&mut self, event: EngineEvent) {
        tracing::info!(%event, "sound engine");
        self.devices.on_engine_event(&event);
        let news = match event {
            EngineEvent::DeviceReplaced { role, name } => Notice::DeviceReplaced { role, name },
            EngineEvent::Restarted => Notice::AudioRestarted,
            _ => return,
        };
        self.notices.tell(self.cx.now.instant, news);
    }

    /// Passes on what the user agent has to send and to tell. Returns whether it told anything.
    fn drain_agent(&mut self) -> bool {
        let mut changed = false;
        loop {
            self.send_sip();
            let Some(event) = self.agent.poll_event() else { return changed };
            changed = true;
            let cx = &mut self.cx;
            match event {
                ua::Event::Call(id, event) => self.on_call_event(id, event),
                ua::Event::Registration { account, emergency, result, .. } => {
                    self.accounts.on_registration(cx, account, emergency, result)
                }
                ua::Event::Voicemail { account, new, .. } => {
                    self.accounts.on_voicemail(cx, account, new)
                }
                ua::Event::AkaSequence { account, sequence, .. } => {
                    self.remember(Fact::AkaSequence(account, sequence))
                }
                ua::Event::CertificateRejected(rejection) => {
                    let news = self.accounts.on_rejection(rejection);
                    news.into_iter().for_each(|news| self.notices.tell(cx.now.instant, news));
                }
                ua::Event::Resolved { uri, flows, .. } => {
                    self.remember(Fact::Addresses(uri, flows))
                }
                _ => {}
            }
        }
    }

    fn send_sip(&mut self) {
        while let Some(output) = self.agent.poll_output() {
            if let Some((is_sent, flow, bytes)) = output.message() {
                self.trace(is_sent, &flow, bytes);
            }
            self.cx.ask(Effect::Sip(output));
        }
    }

    fn on_call_event(&mut self, sip: ua::CallId, event: CallEvent) {
        let (id, now) = (sip.number(), self.cx.now);
        match event {
            CallEvent::Incoming(caller) => {
                let account = self.accounts.get(Some(&caller.account)).map(|each| &*each.sip);
                let (replaces, expected) = (caller.replaces, self.agent.expects_callback());
                let needs_ports = caller.needs_ports;
                self.calls.on_incoming(&mut self.cx, sip, caller, account, expected);
                if let Some((call, held)) =
                    self.calls.get(id).zip(self.dialling.reservations.take(id))
                {
                    (call.reserved, call.ports) = Some(held).unzip();
                }
                if replaces.is_some() {
                    self.begin_on(id, Intent::Answer(id));
                } else if needs_ports {
                    self.begin_on(id, Intent::Ring(id));
                }
            }
            CallEvent::Reserving { account, .. } => {
                self.dialling.reservations.expect(id);
                let account = self.accounts.get(Some(&account));
                self.dialling.begin(&mut self.cx, account, Intent::Reserve(sip), true);
            }
            CallEvent::Identity(party) => {
                if let Some(call) = self.calls.get(id) {
                    let account = self.accounts.get(Some(&call.shown.account));
                    call.on_identity(
                        &mut self.cx,
                        party,
                        account.and_then(|it| it.sip.user.as_ref()),
                    );
                }
            }
            CallEvent::TransferRequested(uri) => {
                self.begin_on(id, Intent::FollowTransfer(id, uri.to_string()))
            }
            CallEvent::ChangeRefused(failure) => {
                self.with_call(id, |call, _, _| call.shown.transferring = false);
                self.notices.tell(now.instant, Notice::ChangeRefused(failure))
            }
            CallEvent::Ended(end) => self.on_ended(id, end),
            event => {
                let became_emergency = matches!(event, CallEvent::BecameEmergency(_));
                if let CallEvent::CutShort(uri) = &event {
                    self.remember(Fact::CutShort(uri.clone(), now.wall));
                }
                let dialler = self.configuration.settings.emergency.dialler.as_deref();
                self.calls.on_event(&mut self.cx, id, event, dialler);
                if became_emergency {
                    self.note_if_emergency(id);
                }
            }
        }
    }

    fn on_ended(&mut self, id: CallId, end: End) {
        if let Some((ticket, _)) = self.dialling.reservations.take(id) {
            self.cx.ask(Effect::UsePorts(ticket, None));
        }
        let placed = self.calls.get(id).is_some_and(|call| call.shown.phase != Phase::Incoming);
        for fact in self.calls.on_ended(&mut self.cx, id, end.clone(), &self.state.accounts) {
            self.remember(fact);
        }
        // The other call has the screen, so a failure is told beside it.
        if let (End::Failed(failure), true) = (end, placed && self.calls.live().next().is_some()) {
            self.notices.tell(self.cx.now.instant, Notice::ChangeRefused(failure));
        }
    }

    /// At the call's start too, so that a callback is expected even after a crash.
    fn note_if_emergency(&mut self, id: CallId) {
        if self.calls.get(id).is_some_and(|call| call.shown.is_emergency()) {
            self.remember(Fact::EmergencyCall(self.cx.now.wall));
        }
    }

    /// Tells a window that runs beside this command, once our bindings are gone.
    fn note_deregistration(&mut self) {
        if self.shutting_down
            && self.agent.is_settled()
            && self.accounts.take_has_registered()
            && self.start.purpose != Purpose::Window
        {
            self.remember(Fact::Deregistration(self.cx.now.wall));
        }
    }

    fn remember(&mut self, fact: Fact) {
        if self.memory.learn(&fact) {
            self.cx.ask(Effect::Remember(fact));
        }
    }

    /// Takes in what earlier runs, or other processes, have stored.
    fn recall(&mut self, memory: Memory) {
        briefing::recall(&mut self.agent, self.cx.now, &memory);
        self.memory = memory;
    }

    fn configure(&mut self, mut configuration: Configuration) {
        let (secrets, settings) =
            (std::mem::take(&mut configuration.secrets), &configuration.settings);
        self.agent.set_settings(briefing::settings(settings, &self.start));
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
        self.state.settings_revision += 1;
        self.accounts.configure(&self.configuration.settings, self.region());
        self.accounts.set_secrets(secrets);
        self.locate();
    }

    /// Sets what a tester forces; the default takes it all back.
    fn force(&mut self, tester: Tester) {
        if self.tester != tester {
            self.tester = tester;
            self.locate();
            self.advance_accounts();
        }
    }

    /// Passes on the location to send, and the emergency numbers that go with it.
    fn locate(&mut self) {
        self.calls.location = briefing::current_location(&self.location, &self.tester);
        let whereabouts = briefing::whereabouts(&self.location, &self.calls.location);
        self.agent.set_whereabouts(self.cx.now.instant, whereabouts);
        let region = self.region();
        if *self.accounts.region() != region {
            self.accounts.configure(&self.configuration.settings, region);
        }
    }

    fn region(&self) -> Region {
        let Start { country, system_country, .. } = &self.start;
        Region {
            present: country.clone().or(self.location.country.clone()).or(system_country.clone()),
            home: self.configuration.settings.home_country().map(str::to_owned),
            local_number: self.location.local_number.clone(),
        }
    }

    fn advance_accounts(&mut self) {
        if !self.shutting_down {
            self.accounts.advance(&mut self.cx, &mut self.agent, &self.memory, self.tester.style);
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
            while let Some((id, key)) = self.calls.next_key(&mut self.cx) {
                self.press_key(id, key);
            }
            self.calls.advance(&mut self.cx, &mut self.agent);
            if self.drain_agent() {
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
        state.calls = self.calls.live().map(|call| call.shown.clone()).collect();
        state.ended = self.calls.last().cloned();
        if !state.expects_callback && state.calls.iter().all(|call| call.emergency.is_none()) {
            self.accounts.forget_emergency_registrations();
        }
        state.accounts = self.accounts.state(&self.probes);
        state.volume = self.memory.volume;
        state.devices = self.devices.faults();
        let evidence = Evidence {
            accounts: &state.accounts,
            memory: &self.memory,
            devices: &self.devices,
            location: &self.location,
            region: self.accounts.region(),
            now: self.cx.now.wall,
        };
        state.readiness = evidence.readiness();
        let standing = self
            .configuration
            .problems
            .iter()
            .cloned()
            .chain(self.accounts.notices(self.start.has_raw_sockets));
        state.notices = self.notices.shown(&mut self.cx, standing.collect());
        let with_gaps = self.start.purpose == Purpose::Window;
        self.announced.update(&mut self.cx, state, self.calls.all(), with_gaps);
    }

    /// Keeps a message for the tester's panel.
    fn trace(&mut self, sent: bool, flow: &Flow, bytes: &[u8]) {
        if self.configuration.settings.window.tester_panel
            && bytes.first().is_some_and(u8::is_ascii_alphabetic)
        {
            let (time, text) = (self.cx.uptime(), String::from_utf8_lossy(bytes).into_owned());
            let trace = &mut self.state.trace;
            trace.drain(..trace.len().saturating_sub(MAX_TRACED - 1));
            trace.push(Arc::new(Traced { time, sent, peer: flow.to_string(), text }));
        }
    }
}
