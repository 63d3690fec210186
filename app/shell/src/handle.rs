//! The way to a running phone from any thread.

use std::sync::{Arc, mpsc};
use std::time::Duration;

use mayday_media::{Levels, Stats};

use crate::Setup;
use crate::executor::{Shared, StartError};
use crate::mailbox::{Mailbox, Message};
use crate::runner::{Shell, Update};
use crate::storage::Storage;
use mayday_model::phone::state::State;
use mayday_model::phone::{CallId, Command};
use mayday_phone::Input;
use mayday_platform::secrets::Secrets;
use mayday_task::lock;

/// How long the phone's thread may take to end its calls and registrations.
const QUIT_TIME: Duration = Duration::from_secs(5);
/// How long unfinished writes may hold up exit after that.
const FLUSH_TIME: Duration = Duration::from_secs(1);

/// A handle on the running phone. Clones share it. Only [`Phone::quit`] waits for anything.
#[derive(Clone)]
pub struct Phone {
    mailbox: Mailbox,
    shared: Arc<Shared>,
    storage: Storage,
    secrets: Secrets,
}

impl Phone {
    pub fn start(
        setup: Setup,
        listener: impl FnMut(Update) + Send + 'static,
    ) -> Result<Self, StartError> {
        let (storage, secrets) = (Storage::new(setup.store.clone()), setup.secrets.clone());
        let (mailbox, shared) = Shell::start(setup, Box::new(listener))?;
        Ok(Self { mailbox, shared, storage, secrets })
    }

    pub fn send(&self, command: Command) {
        self.mailbox.post(Message::Input(Input::Command(command)));
    }

    pub fn state(&self) -> Arc<State> {
        lock(&self.shared.state).clone()
    }

    /// For meters. They change all the time, so they are not part of the state.
    pub fn levels(&self) -> Levels {
        self.shared.sound.levels()
    }

    /// Loss, jitter, round trip and quality of a call so far.
    pub fn stats(&self, call: CallId) -> Option<Stats> {
        self.shared.sound.stats(call)
    }

    /// After changing its settings, send [`Command::SettingsChanged`].
    pub fn storage(&self) -> &Storage {
        &self.storage
    }

    /// After changing one, send [`Command::SettingsChanged`].
    pub fn secrets(&self) -> &Secrets {
        &self.secrets
    }

    /// Ends every call, deregisters and saves. It blocks for a few seconds at most.
    pub fn quit(&self) {
        let (done, wait) = mpsc::channel();
        self.mailbox.post(Message::Quit(done));
        _ = wait.recv_timeout(QUIT_TIME);
        self.storage.flush(FLUSH_TIME);
        crate::log::flush();
    }
}
