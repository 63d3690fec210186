//! The one phone that the window and the command line both drive: commands in; state and reports
//! out. It joins the user agent, the media engine, the locator and the store, on a thread of its own.

pub(crate) mod accounts;
mod actions;
mod calls;
mod command;
mod configure;
mod demo;
mod dialling;
mod history;
mod ports;
mod readiness;
mod report;
mod sound;
mod state;
mod whereabouts;
mod worker;

use std::collections::HashMap;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use mayday_media::{Clip, Engine, Levels, Recording, Stats, Stream};
use sip_core::driver::Capture;
use tokio::sync::mpsc::UnboundedSender;

pub(crate) use command::{CallId, Command, Dial, KEYS, Tester};
pub(crate) use readiness::{Gap, Readiness};
pub(crate) use report::{Event, Report};
pub(crate) use state::*;

use crate::locate::{self, Locator};
use crate::platform::secrets::Secrets;
use crate::store::Store;
use crate::store::settings::Settings;
use crate::sync::lock;
use worker::{Message, Worker};

/// How long the phone's thread may take to end its calls and registrations.
const QUIT_TIME: Duration = Duration::from_secs(5);
/// How long unfinished writes may hold up exit after that.
const FLUSH_TIME: Duration = Duration::from_secs(1);

/// How far a phone's calls may reach.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    Everywhere,
    /// One account that was named for this run. It never falls back to another, or to the dialler.
    Trial,
    /// The same, sealed in on loopback, and leaving no trace of its calls in the store.
    Lab,
}

/// Changes the stored settings for this run only.
pub(crate) type Adjust = Box<dyn Fn(&mut Settings) + Send>;

pub(crate) struct Setup {
    pub(crate) store: Store,
    pub(crate) secrets: Secrets,
    pub(crate) reach: Reach,
    pub(crate) adjust: Adjust,
    /// Secrets for the default account, ahead of the keyring's.
    pub(crate) given_secrets: accounts::Given,
    /// In place of the sources that the settings name.
    pub(crate) location: Option<locate::Config>,
    /// A stored place that the user is known to be at.
    pub(crate) at_place: Option<String>,
    /// In place of the present country.
    pub(crate) country: Option<String>,
    pub(crate) listen: SocketAddr,
    pub(crate) play: Option<Clip>,
    pub(crate) record: Option<Recording>,
    pub(crate) capture: Option<Capture>,
    /// Opens no sound device at all.
    pub(crate) no_devices: bool,
    /// Lives as long as the phone does, as the lab behind a demo must.
    pub(crate) companion: Option<Box<dyn Send>>,
}

impl Setup {
    /// A phone on these settings and secrets, as they are.
    pub(crate) fn new(store: Store, secrets: Secrets) -> Self {
        Self {
            store,
            secrets,
            reach: Reach::Everywhere,
            adjust: Box::new(|_| ()),
            given_secrets: accounts::Given::new(),
            location: None,
            at_place: None,
            country: None,
            listen: (Ipv4Addr::UNSPECIFIED, 0).into(),
            play: None,
            record: None,
            capture: None,
            no_devices: false,
            companion: None,
        }
    }
}

/// What the phone tells its listener, on the phone's thread. A listener must not block.
#[derive(Debug, Clone)]
pub(crate) enum Update {
    /// Only when it has changed, and before the reports that led to it.
    State(Arc<State>),
    Report(Report),
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum StartError {
    #[error("the phone cannot listen for calls: {0}")]
    Network(#[from] std::io::Error),
    #[error("the phone cannot start its audio: {0}")]
    Media(#[from] mayday_media::Error),
}

/// What the handle reads without asking the phone's thread.
#[derive(Default)]
struct Shared {
    state: Mutex<Arc<State>>,
    /// Taken away at the end, which completes a recording.
    engine: Mutex<Option<Engine>>,
    streams: Mutex<HashMap<CallId, Stream>>,
}

/// A handle on the running phone. Clones share it. Only [`Phone::quit`] waits for anything.
#[derive(Clone)]
pub(crate) struct Phone {
    messages: UnboundedSender<Message>,
    shared: Arc<Shared>,
    store: Store,
    secrets: Secrets,
    locator: Locator,
}

impl Phone {
    pub(crate) fn start(
        setup: Setup,
        listener: impl FnMut(Update) + Send + 'static,
    ) -> Result<Self, StartError> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let (messages, inbox) = tokio::sync::mpsc::unbounded_channel();
        let (store, secrets) = (setup.store.clone(), setup.secrets.clone());
        let worker = {
            let _inside = runtime.enter();
            Worker::new(setup, messages.clone(), Box::new(listener))?
        };
        let phone = Self {
            messages,
            shared: worker.shared.clone(),
            store,
            secrets,
            locator: worker.locator.clone(),
        };
        std::thread::Builder::new().name("phone".into()).spawn(move || {
            runtime.block_on(worker.run(inbox));
            // A name look-up that hangs must not hold up exit.
            runtime.shutdown_background();
        })?;
        Ok(phone)
    }

    pub(crate) fn send(&self, command: Command) {
        _ = self.messages.send(Message::Command(command));
    }

    pub(crate) fn state(&self) -> Arc<State> {
        lock(&self.shared.state).clone()
    }

    /// For meters. They change all the time, so they are not part of the state.
    pub(crate) fn levels(&self) -> Levels {
        lock(&self.shared.engine).as_ref().map(Engine::levels).unwrap_or_default()
    }

    /// Loss, jitter, round trip and quality of a call so far.
    pub(crate) fn stats(&self, call: CallId) -> Option<Stats> {
        lock(&self.shared.streams).get(&call).map(Stream::stats)
    }

    /// After changing its settings, send [`Command::SettingsChanged`].
    pub(crate) fn store(&self) -> &Store {
        &self.store
    }

    /// After changing one, send [`Command::SettingsChanged`].
    pub(crate) fn secrets(&self) -> &Secrets {
        &self.secrets
    }

    pub(crate) fn locator(&self) -> &Locator {
        &self.locator
    }

    /// Ends every call, deregisters and saves. It blocks for a few seconds at most.
    pub(crate) fn quit(&self) {
        let (done, wait) = mpsc::channel();
        if self.messages.send(Message::Quit(done)).is_ok() {
            _ = wait.recv_timeout(QUIT_TIME);
        }
        self.store.flush(FLUSH_TIME);
    }
}
