//! The phone's thread: waits for the network, a message or a deadline, and passes each on.

use std::collections::{BTreeMap, HashSet};
use std::net::IpAddr;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use mayday_media::{Engine, EngineConfig, EngineEvent, StreamEvent, Tone};
use sip_core::Random;
use sip_core::driver::Driver;
use sip_core::net::{Flow, Input, Output};
use sip_core::ua::{self, UserAgent};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender};

use super::configure::Configuration;
use super::ports::Bound;
use super::{
    CallId, Command, Dial, Event, Notice, Reach, Registration, Report, Setup, Shared, StartError,
    State, Traced, Update, sound,
};
use crate::locate::{self, Locator};
use crate::store::Store;
use crate::sync::lock;

/// How long BYE and deregistration may hold up exit: time for three sends of each.
const FAREWELL: Duration = Duration::from_millis(1700);
const MAX_TRACED: usize = 300;
const MAX_NOTICES: usize = 8;

pub(super) enum Message {
    Command(Command),
    Locator(locate::Event),
    Engine(EngineEvent),
    Stream(CallId, StreamEvent),
    /// Work that had to block is done, and this is what follows from it.
    Then(Box<dyn FnOnce(&mut Worker) + Send>),
    Quit(mpsc::Sender<()>),
}

pub(super) struct Worker {
    pub(super) agent: UserAgent,
    pub(super) driver: Driver,
    pub(super) locator: Locator,
    pub(super) store: Store,
    pub(super) reach: Reach,
    pub(super) configuration: Configuration,
    pub(super) shared: Arc<Shared>,
    pub(super) messages: UnboundedSender<Message>,
    pub(super) state: State,
    pub(super) ids: BTreeMap<CallId, ua::CallId>,
    /// Calls whose media is not agreed yet although they are answered.
    pub(super) unannounced: HashSet<CallId>,
    /// A number dialled right at the start, which may prove to be a local emergency number.
    pub(super) early_dial: Option<Dial>,
    media_ip: IpAddr,
    listener: Box<dyn FnMut(Update) + Send>,
    reports: Vec<Report>,
    pub(super) started: Instant,
    pub(super) tone: Option<Tone>,
    _companion: Option<Box<dyn Send>>,
}

impl Worker {
    pub(super) fn new(
        mut setup: Setup,
        messages: UnboundedSender<Message>,
        listener: Box<dyn FnMut(Update) + Send>,
    ) -> Result<Self, StartError> {
        let started = Instant::now();
        let mut driver = Driver::bind(setup.listen)?;
        if let Some(capture) = setup.capture.take() {
            driver.capture_to(capture);
        }
        let configuration = Configuration::new(&mut setup);
        let mut engine_config = EngineConfig::default();
        engine_config.devices = sound::devices(&configuration.settings);
        engine_config.processing = sound::processing(&configuration.settings);
        engine_config.play = setup.play;
        engine_config.record = setup.record;
        engine_config.no_devices = setup.no_devices;

        let (for_engine, for_locator) = (messages.clone(), messages.clone());
        let engine =
            Engine::start(engine_config, move |event| _ = for_engine.send(Message::Engine(event)))?;
        let locator = Locator::start(configuration.location(), move |event| {
            _ = for_locator.send(Message::Locator(event))
        });
        if let Some(place) = &setup.at_place {
            _ = locator.confirm(place);
        }
        let shared = Arc::new(Shared { engine: Some(engine).into(), ..Shared::default() });
        let mut worker = Self {
            agent: UserAgent::new(
                started,
                ua::Settings::new(&setup.store.instance_id()),
                Random::from_os()?,
            ),
            driver,
            locator,
            store: setup.store,
            reach: setup.reach,
            configuration,
            shared,
            messages,
            state: State { demo: setup.reach == Reach::Lab, ..State::default() },
            ids: BTreeMap::new(),
            unannounced: HashSet::new(),
            early_dial: None,
            media_ip: setup.listen.ip(),
            listener,
            reports: Vec::new(),
            started,
            tone: None,
            _companion: setup.companion,
        };
        worker.configure();
        worker.restore_callback_window();
        *lock(&worker.shared.state) = Arc::new(worker.state.clone());
        Ok(worker)
    }

    pub(super) async fn run(mut self, mut inbox: UnboundedReceiver<Message>) {
        (self.listener)(Update::State(Arc::new(self.state.clone())));
        self.settle(true);
        let mut quitting: Option<(mpsc::Sender<()>, Instant)> = None;
        while quitting
            .as_ref()
            .is_none_or(|(_, until)| !self.agent.is_settled() && Instant::now() < *until)
        {
            let deadline = [self.agent.deadline(), quitting.as_ref().map(|each| each.1)]
                .into_iter()
                .flatten()
                .min();
            tokio::select! {
                input = self.driver.next() => self.guarded(false, |worker| worker.on_input(input)),
                () = sleep_until(deadline) => self.guarded(false, |worker| worker.agent.handle_timeout(Instant::now())),
                Some(message) = inbox.recv() => match message {
                    Message::Quit(done) => {
                        quitting = Some((done, Instant::now() + FAREWELL));
                        self.guarded(true, |worker| worker.agent.shut_down(Instant::now()));
                    }
                    _ if quitting.is_some() => {}
                    message => self.guarded(true, |worker| worker.on_message(message)),
                },
            }
        }
        let engine = lock(&self.shared.engine).take();
        drop(engine);
        self.driver.close().await;
        drop(self._companion);
        if let Some((done, _)) = quitting {
            _ = done.send(());
        }
    }

    /// A fault of ours in one step must not take an emergency call down with the thread.
    fn guarded(&mut self, may_change_state: bool, step: impl FnOnce(&mut Self)) {
        let step = AssertUnwindSafe(|| {
            step(self);
            self.settle(may_change_state);
        });
        if catch_unwind(step).is_err() {
            tracing::error!("the phone recovered from a fault");
        }
    }

    fn on_input(&mut self, input: Input) {
        if let Input::Received { flow, bytes, .. } = &input {
            self.trace(false, flow, bytes);
        }
        self.agent.handle(Instant::now(), input);
    }

    fn on_message(&mut self, message: Message) {
        match message {
            Message::Command(command) => self.on_command(command),
            Message::Locator(locate::Event::Changed(_)) => {
                self.apply_location();
                self.resume_early_dial();
            }
            // Nothing that happens to the machine's networks touches loopback.
            Message::Locator(locate::Event::NetworkChanged) if self.reach == Reach::Lab => {}
            Message::Locator(locate::Event::NetworkChanged) => {
                self.driver.network_changed();
                self.agent.network_changed(Instant::now());
            }
            Message::Engine(event) => self.on_engine_event(event),
            Message::Stream(call, event) => self.on_stream_event(call, event),
            Message::Then(then) => then(self),
            Message::Quit(_) => {}
        }
    }

    /// Carries out all that the user agent has asked for, and tells the listener.
    fn settle(&mut self, mut changed: bool) {
        loop {
            self.transmit();
            let Some(event) = self.agent.poll_event() else { break };
            changed = true;
            self.on_agent_event(event);
        }
        changed |= self.state.expects_callback != self.agent.expects_callback()
            || self.configuration.settings.window.tester_panel;
        if !changed {
            return;
        }
        self.state.expects_callback = self.agent.expects_callback();
        self.assess_readiness();
        self.play_call_tone();
        if **lock(&self.shared.state) != self.state {
            let state = Arc::new(self.state.clone());
            *lock(&self.shared.state) = state.clone();
            (self.listener)(Update::State(state));
        }
        for report in self.reports.drain(..) {
            (self.listener)(Update::Report(report));
        }
    }

    pub(super) fn transmit(&mut self) {
        while let Some(output) = self.agent.poll_output() {
            if let Output::Send { flow, bytes } = &output {
                self.trace(true, flow, bytes);
            }
            self.driver.execute(output);
        }
    }

    fn on_agent_event(&mut self, event: ua::Event) {
        match event {
            ua::Event::Call(id, event) => self.on_call_event(id, event),
            ua::Event::Registration { account, emergency, result, .. } => {
                self.on_registration(account, emergency, result)
            }
            ua::Event::Voicemail { account, new, .. } => {
                for each in self.state.accounts.iter_mut().filter(|each| each.name == account) {
                    each.new_voicemail = new;
                }
                self.report(None, Event::Voicemail { account, new });
            }
            ua::Event::AkaSequence { account, sequence, .. } if self.reach != Reach::Lab => {
                self.store.set_aka_sqn(&account, sequence);
            }
            _ => {}
        }
    }

    fn on_registration(
        &mut self,
        account: String,
        emergency: bool,
        result: Result<ua::Registered, ua::Failure>,
    ) {
        if let Some(shown) =
            self.state.accounts.iter_mut().find(|each| each.name == account && !emergency)
        {
            shown.registration = match &result {
                Ok(registered) => Registration::Registered {
                    callback: super::calls::dialable(&registered.callback, None),
                    transport: registered.flow.transport,
                },
                Err(failure) => Registration::Failed(failure.clone()),
            };
        }
        let event = match result {
            Ok(registered) => Event::Registered {
                account,
                emergency,
                transport: registered.flow.transport.name(),
                nat: registered.behind_nat,
            },
            Err(failure) => Event::RegistrationFailed {
                account,
                emergency,
                reason: failure.to_string(),
                status: failure.status(),
            },
        };
        self.report(None, event);
    }

    pub(super) fn report(&mut self, call: Option<CallId>, event: Event) {
        self.reports.push(Report { t_ms: self.started.elapsed().as_millis(), event, call });
    }

    pub(super) fn notify(&mut self, notice: Notice) {
        if !self.state.notices.contains(&notice) {
            self.report(None, Event::Warning { message: notice.to_string() });
            let notices = &mut self.state.notices;
            notices.drain(..notices.len().saturating_sub(MAX_NOTICES - 1));
            notices.push(notice);
        }
    }

    /// A way for another thread to have something done here once it has finished.
    pub(super) fn then<F: FnOnce(&mut Self) + Send + 'static>(
        &self,
    ) -> impl FnOnce(F) + Send + use<F> {
        let messages = self.messages.clone();
        move |then| _ = messages.send(Message::Then(Box::new(then)))
    }

    fn trace(&mut self, sent: bool, flow: &Flow, bytes: &[u8]) {
        if self.configuration.settings.window.tester_panel
            && bytes.first().is_some_and(u8::is_ascii_alphabetic)
        {
            let (time, text) =
                (self.started.elapsed(), String::from_utf8_lossy(bytes).into_owned());
            let trace = &mut self.state.trace;
            trace.drain(..trace.len().saturating_sub(MAX_TRACED - 1));
            trace.push(Arc::new(Traced { time, sent, peer: flow.to_string(), text }));
        }
    }

    pub(super) fn bind_media(&mut self) -> Option<Bound> {
        Bound::new(self.media_ip)
            .inspect_err(|error| self.notify(Notice::Problem(error.to_string())))
            .ok()
    }
}

async fn sleep_until(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) => tokio::time::sleep_until(deadline.into()).await,
        None => std::future::pending().await,
    }
}
