//! The way to a running phone from any thread.

use std::sync::{Arc, mpsc};
use std::time::Duration;

use mayday_media::{Levels, Stats};

use super::command::{CallId, Command};
use super::core::Input;
use super::setup::Setup;
use super::shell::{Mailbox, Message, Shared, Shell, StartError, Update};
use super::state::State;
use crate::platform::secrets::Secrets;
use crate::store::Store;
use mayday_task::lock;

/// How long the phone's thread may take to end its calls and registrations.
const QUIT_TIME: Duration = Duration::from_secs(5);
/// How long unfinished writes may hold up exit after that.
const FLUSH_TIME: Duration = Duration::from_secs(1);

/// A handle on the running phone. Clones share it. Only [`Phone::quit`] waits for anything.
#[derive(Clone)]
pub(crate) struct Phone {
    mailbox: Mailbox,
    shared: Arc<Shared>,
    store: Store,
    secrets: Secrets,
}

impl Phone {
    pub(crate) fn start(
        setup: Setup,
        listener: impl FnMut(Update) + Send + 'static,
    ) -> Result<Self, StartError> {
        let (store, secrets) = (setup.store.clone(), setup.secrets.clone());
        let (mailbox, shared) = Shell::start(setup, Box::new(listener))?;
        Ok(Self { mailbox, shared, store, secrets })
    }

    pub(crate) fn send(&self, command: Command) {
        self.mailbox.post(Message::Input(Input::Command(command)));
    }

    pub(crate) fn state(&self) -> Arc<State> {
        lock(&self.shared.state).clone()
    }

    /// For meters. They change all the time, so they are not part of the state.
    pub(crate) fn levels(&self) -> Levels {
        self.shared.sound.levels()
    }

    /// Loss, jitter, round trip and quality of a call so far.
    pub(crate) fn stats(&self, call: CallId) -> Option<Stats> {
        self.shared.sound.stats(call)
    }

    /// After changing its settings, send [`Command::SettingsChanged`].
    pub(crate) fn store(&self) -> &Store {
        &self.store
    }

    /// After changing one, send [`Command::SettingsChanged`].
    pub(crate) fn secrets(&self) -> &Secrets {
        &self.secrets
    }

    /// Ends every call, deregisters and saves. It blocks for a few seconds at most.
    pub(crate) fn quit(&self) {
        let (done, wait) = mpsc::channel();
        self.mailbox.post(Message::Quit(done));
        _ = wait.recv_timeout(QUIT_TIME);
        self.store.flush(FLUSH_TIME);
        crate::log::flush();
    }
}
