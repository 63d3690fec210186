//! What every screen reads, and the way to the phone and the store.

use std::sync::Arc;

use iced::Task;
use iced::futures::channel::oneshot;
use mayday_media::{Levels, Stats};

use crate::event::{Emit, Event};
use mayday_model::phone::{Call, CallId, Command, State};
use mayday_model::settings::Settings;
use mayday_platform::secrets::Secrets;
use mayday_shell::{Phone, Storage};
use mayday_task::{A_DAY, spawn};

/// What the window needs of a [`Phone`]. Tests put a recorder in its place.
pub(super) trait Backend: Send + Sync {
    fn send(&self, command: Command);
    fn storage(&self) -> &Storage;
    fn secrets(&self) -> &Secrets;
    fn levels(&self) -> Levels;
    fn stats(&self, call: CallId) -> Option<Stats>;
    /// The names of the microphones and of the speakers. It may block.
    fn devices(&self) -> (Vec<String>, Vec<String>);
}

impl Backend for Phone {
    fn send(&self, command: Command) {
        self.send(command);
    }

    fn storage(&self) -> &Storage {
        self.storage()
    }

    fn secrets(&self) -> &Secrets {
        self.secrets()
    }

    fn levels(&self) -> Levels {
        self.levels()
    }

    fn stats(&self, call: CallId) -> Option<Stats> {
        self.stats(call)
    }

    fn devices(&self) -> (Vec<String>, Vec<String>) {
        let list = mayday_media::list_devices();
        (list.microphones, list.speakers)
    }
}

#[derive(Clone)]
pub(super) struct Context {
    pub(super) phone: Arc<dyn Backend>,
    pub(super) state: Arc<State>,
    pub(super) settings: Arc<Settings>,
}

impl Context {
    /// Runs `work` in the background, after the work before it.
    pub(super) fn with_store<M: Emit, N: Into<M>>(
        &self,
        work: impl FnOnce(&Storage) -> N + Send + 'static,
    ) -> Task<M> {
        let (done, result) = oneshot::channel();
        self.phone.storage().in_background(
            move |store| work(store).into(),
            move |result| _ = done.send(result.unwrap_or_else(failed)),
        );
        Task::future(result).then(|result| result.map_or_else(|_| Task::none(), Task::done))
    }

    /// Runs `work` on a thread of its own, for what may hang: the keyring or the sound system.
    pub(super) fn aside<M: Emit, N: Into<M>>(
        &self,
        work: impl FnOnce(&dyn Backend) -> N + Send + 'static,
    ) -> Task<M> {
        let (phone, (done, result)) = (self.phone.clone(), oneshot::channel());
        spawn(
            "window-work",
            A_DAY,
            move || work(&*phone).into(),
            move |result| _ = done.send(result.unwrap_or_else(failed)),
        );
        Task::future(result).then(|result| result.map_or_else(|_| Task::none(), Task::done))
    }

    /// Changes and saves the settings, and tells the phone. A failure is shown as a notice.
    pub(super) fn change<M: Emit>(
        &self,
        change: impl FnOnce(&mut Settings) + Send + 'static,
    ) -> Task<M> {
        let phone = self.phone.clone();
        self.with_store(move |_| Event::Saved(save(&*phone, change)))
    }

    /// The number to call from another phone, should `call` fail.
    pub(super) fn number_to_advise(&self, call: &Call) -> String {
        super::words::foreign(self.state.number_to_advise(call), 16)
    }

    /// The general number to call from another phone.
    pub(super) fn local_number(&self) -> String {
        super::words::foreign(self.state.readiness.local_number(), 16)
    }
}

/// Takes the place of an answer that a task could not give.
fn failed<M: Emit>(cause: impl ToString) -> M {
    Event::Say(Some(cause.to_string())).into()
}

/// Blocks on the disk.
pub(super) fn save(phone: &dyn Backend, change: impl FnOnce(&mut Settings)) -> Result<(), String> {
    let result = phone.storage().update_settings(change);
    phone.send(Command::SettingsChanged);
    result.map_err(|error| error.to_string())
}
