//! The phone's thread: waits for the network, a message or a deadline, and passes each to the core.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use sip_core::Random;
use tokio::sync::mpsc::UnboundedReceiver;

use crate::executor::{Executor, Shared, StartError};
use crate::mailbox::{Mailbox, Message};
use crate::{Setup, log};
use mayday_model::phone::Command;
use mayday_model::phone::report::Report;
use mayday_model::phone::state::State;
use mayday_phone::{Core, Effect, Input, Now, Purpose, Reach, Start};
use mayday_platform::region;
use mayday_store::{Changed, Watch};
use mayday_task::lock;

/// How long BYE and deregistration may hold up exit: time for three sends of each.
const SHUTDOWN_TIME: Duration = Duration::from_millis(1700);

/// What the phone tells its listener, on the phone's thread. A listener must not block.
#[derive(Debug, Clone)]
pub enum Update {
    /// Only when it has changed, and before the reports that led to it.
    State(Arc<State>),
    Report(Report),
}

type Listener = Box<dyn FnMut(Update) + Send>;

pub(crate) struct Shell {
    core: Core,
    executor: Executor,
    listener: Listener,
    _store_watch: Watch,
    _companion: Option<Box<dyn Send>>,
}

fn now() -> Now {
    Now { instant: Instant::now(), wall: jiff::Timestamp::now() }
}

impl Shell {
    /// Starts the phone on a thread of its own.
    pub(crate) fn start(
        setup: Setup,
        listener: Listener,
    ) -> Result<(Mailbox, Arc<Shared>), StartError> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let (mailbox, inbox) = Mailbox::new();
        let shell = {
            let _inside = runtime.enter();
            Self::new(setup, &mailbox, listener)?
        };
        let shared = shell.executor.shared.clone();
        mayday_task::try_detach("phone", move || {
            runtime.block_on(shell.run(inbox));
            // A name look-up that hangs must not hold up exit.
            runtime.shutdown_background();
        })?;
        Ok((mailbox, shared))
    }

    fn new(mut setup: Setup, mailbox: &Mailbox, listener: Listener) -> Result<Self, StartError> {
        let started = now();
        if let Some(folders) = setup.store.folders() {
            log::keep_in(&folders.log());
        }
        let mut executor = Executor::new(&mut setup, mailbox)?;
        tracing::info!(purpose = ?setup.purpose, reach = ?setup.reach, "phone started");
        let start = Start {
            purpose: setup.purpose,
            has_raw_sockets: sip_core::driver::has_raw_sockets(),
            raw_socket_command: mayday_platform::raw_socket_command(),
            captures_esp: setup.captures_esp,
            demo: setup.reach == Reach::Lab,
            trial: executor.confinement.is_trial(),
            // Under the stored one, an inspection would replace the window's registration, and
            // then remove it.
            instance: match setup.purpose {
                Purpose::Inspection => uuid::Uuid::new_v4().urn().to_string(),
                _ => setup.store.instance_id(),
            },
            country: setup.country,
            system_country: region::country(),
            system_language: sys_locale::get_locale(),
        };
        let configuration = executor.configuration();
        let memory = executor.confinement.memory(setup.store.memory());
        let location = executor.confinement.location(executor.locator.snapshot());
        let core = Core::new(started, start, Random::from_os()?, configuration, memory, location);
        *lock(&executor.shared.state) = Arc::new(core.state().clone());
        let mailbox = mailbox.clone();
        let _store_watch = setup.store.watch(move |store, changed| match changed {
            Changed::Settings => mailbox.tell(Input::Command(Command::SettingsChanged)),
            Changed::Memory => mailbox.tell(Input::Memory(store.memory())),
        });
        Ok(Self { core, executor, listener, _store_watch, _companion: setup.companion })
    }

    async fn run(mut self, mut inbox: UnboundedReceiver<Message>) {
        (self.listener)(Update::State(Arc::new(self.core.state().clone())));
        self.step(Message::Input(Input::Timeout));
        let (mut waiting, mut exit_by) = (Vec::new(), None);
        while exit_by.is_none_or(|time| !self.core.is_settled() && Instant::now() < time) {
            let deadline = self.core.deadline().into_iter().chain(exit_by).min();
            let message = tokio::select! {
                input = self.executor.next() => Message::Input(input),
                () = sleep_until(deadline) => Message::Input(Input::Timeout),
                Some(message) = inbox.recv() => message,
            };
            if let Message::Quit(done) = &message {
                waiting.push(done.clone());
                exit_by.get_or_insert(Instant::now() + SHUTDOWN_TIME);
            }
            self.step(message);
        }
        self.executor.close().await;
        drop(self._companion);
        for done in waiting {
            _ = done.send(());
        }
    }

    /// A fault of ours in one step must not take an emergency call down with the thread.
    fn step(&mut self, message: Message) {
        let step = AssertUnwindSafe(|| {
            let input = self.executor.read(message);
            self.settle(input);
        });
        if catch_unwind(step).is_err() {
            tracing::error!("the phone recovered from a fault");
        }
    }

    /// Gives the core an input, carries out all that follows from it, and tells the listener.
    fn settle(&mut self, input: Option<Input>) {
        let (mut inputs, mut reports) = (VecDeque::from_iter(input), Vec::new());
        while let Some(input) = inputs.pop_front() {
            self.core.handle(now(), input);
            while let Some(effect) = self.core.poll_effect() {
                match effect {
                    Effect::Report(report) => reports.push(report),
                    effect => inputs.extend(self.executor.perform(effect)),
                }
            }
        }
        if **lock(&self.executor.shared.state) != *self.core.state() {
            let state = Arc::new(self.core.state().clone());
            *lock(&self.executor.shared.state) = state.clone();
            self.executor.show(&state);
            (self.listener)(Update::State(state));
        }
        for report in reports {
            report.log();
            (self.listener)(Update::Report(report));
        }
    }
}

async fn sleep_until(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) => tokio::time::sleep_until(deadline.into()).await,
        None => std::future::pending().await,
    }
}
