//! What outlives a run: settings, a little state, history, messages and contacts.
//!
//! Reading settings and state is instant. Changing settings and using the database touch the disk,
//! so the path of a call does those through [`Store::in_background`].
#![cfg_attr(
    not(test),
    deny(clippy::indexing_slicing, clippy::string_slice, clippy::arithmetic_side_effects)
)]
#![allow(
    missing_docs,
    reason = "the crate is internal, and a comment that restates a name is noise"
)]

mod contacts;
mod database;
mod files;
mod history;
mod messages;
mod search;
mod settings_file;
mod state;
#[cfg(test)]
mod tests;
mod unfinished;
mod watch;

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

pub use database::Database;
pub use files::{Folders, append_privately, open_private, read_at_most, write_atomically};
use mayday_model::address_book;
use mayday_model::memory::{Fact, Memory};
use mayday_model::settings::{Settings, same_name};
use mayday_model::storage::Error;
use mayday_task::Queue;
use settings_file::SettingsFile;
use state::StateFile;
pub use watch::Watch;

/// What another process has changed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Changed {
    Settings,
    Memory,
}

/// Well over the time that a job may wait for another process's lock.
const JOB_LIMIT: Duration = Duration::from_secs(30);

/// A handle on everything stored. Clones share it.
#[derive(Clone)]
pub struct Store(Arc<Inner>);

struct Inner {
    folders: Option<Folders>,
    settings: SettingsFile,
    state: StateFile,
    database: Database,
    unfinished: Mutex<unfinished::Calls>,
    jobs: Queue,
}

impl Store {
    /// The user's store. It never fails: see [`Store::settings_problem`].
    pub fn open() -> Self {
        Self::new(Folders::of_user(), Settings::default())
    }

    #[cfg(test)]
    fn open_in(folder: &Path) -> Self {
        Self::new(Some(Folders::within(folder)), Settings::default())
    }

    /// A store that starts from these settings and never reads or writes a file.
    pub fn in_memory(settings: Settings) -> Self {
        Self::new(None, settings)
    }

    fn new(folders: Option<Folders>, initial: Settings) -> Self {
        let store = Self(Arc::new(Inner {
            settings: SettingsFile::load(folders.clone(), initial),
            state: StateFile::load(folders.as_ref().map(Folders::state)),
            database: Database::new(folders.as_ref().map(Folders::database)),
            unfinished: Mutex::default(),
            jobs: Queue::new("store", JOB_LIMIT),
            folders,
        }));
        if store.0.settings.needs_backup() {
            let copy = store.clone();
            store.0.jobs.push(move || copy.0.settings.back_up(), drop);
        }
        if store.0.state.is_new() {
            store.save_state();
        }
        store
    }

    /// `None` where nothing is kept on disk.
    pub fn folders(&self) -> Option<&Folders> {
        self.0.folders.as_ref()
    }

    pub fn settings(&self) -> Arc<Settings> {
        self.0.settings.current()
    }

    /// Why the settings in use are not those of the file.
    pub fn settings_problem(&self) -> Option<Error> {
        self.0.settings.problem()
    }

    /// Changes the settings and saves them, keeping comments and others' edits.
    ///
    /// An [`Error::Invalid`] change is dropped. After any other error it holds for this run.
    pub fn update_settings<T>(&self, change: impl FnOnce(&mut Settings) -> T) -> Result<T, Error> {
        self.0.settings.update(change)
    }

    /// Removes an account and what is remembered of it, but for its secrets. It touches the disk.
    pub fn remove_account(&self, name: &str) -> Result<(), Error> {
        self.update_settings(|settings| {
            settings.accounts.retain(|account| !same_name(&account.name, name));
            settings.default_account.take_if(|default| same_name(default, name));
        })?;
        self.remember(Fact::AkaSequence(name.to_owned(), 0));
        Ok(())
    }

    /// This installation's `urn:uuid:`, for `+sip.instance`.
    pub fn instance_id(&self) -> String {
        self.0.state.instance_id.clone()
    }

    pub fn memory(&self) -> Memory {
        self.0.state.memory()
    }

    /// Returns at once; the file follows.
    pub fn remember(&self, fact: Fact) {
        self.0.state.learn(fact);
        self.save_state();
    }

    /// Takes in what other processes change, and then tells `report`, from a thread of its own.
    pub fn watch(&self, report: impl Fn(&Store, Changed) + Send + 'static) -> Watch {
        let files = self.folders().into_iter().flat_map(|folders| {
            [(Changed::Settings, folders.settings()), (Changed::Memory, folders.state())]
        });
        let store = self.clone();
        Watch::start(files.collect(), move |file| {
            let changed = match file {
                Changed::Settings => store.0.settings.reload(),
                Changed::Memory => store.0.state.reload(),
            };
            if changed {
                tracing::info!(?file, "changed by another program");
                report(&store, file);
            }
        })
    }

    /// History and contacts. The file is opened on first use, and every use may block.
    pub fn database(&self) -> &Database {
        &self.0.database
    }

    /// Runs `job` after those before it, and always gives `report` its result or its failure.
    pub fn in_background<T: Send + 'static>(
        &self,
        job: impl FnOnce(&Store) -> Result<T, Error> + Send + 'static,
        report: impl FnOnce(Result<T, Error>) + Send + 'static,
    ) {
        let store = self.clone();
        self.0.jobs.push(
            move || job(&store),
            |result| report(result.unwrap_or_else(|failure| Err(Error::Task(failure.to_string())))),
        );
    }

    /// The same for a job whose failure only the log needs to know of.
    pub(crate) fn in_background_logged(
        &self,
        job: impl FnOnce(&Store) -> Result<(), Error> + Send + 'static,
        complaint: &'static str,
    ) {
        self.in_background(job, move |result| {
            result.unwrap_or_else(|error| tracing::warn!(%error, "{complaint}"))
        });
    }

    /// Waits for background jobs, as before exit. False if the disk did not finish in time.
    pub fn flush(&self, limit: Duration) -> bool {
        self.0.jobs.flush(limit)
    }

    fn save_state(&self) {
        self.in_background_logged(|store| store.0.state.save(), "state not saved");
    }
}

/// Reads another program's file of contacts. `legacy` is its code page if it is not Unicode.
pub fn read_address_book(
    path: &Path,
    legacy: Option<&'static encoding_rs::Encoding>,
    columns: Option<address_book::Columns>,
) -> Result<address_book::AddressBook, address_book::Unreadable> {
    let named = |cause: String, first_row| address_book::Unreadable {
        cause: Error::file(path, cause).to_string(),
        first_row,
    };
    /// Cards with photographs make large files.
    const MAX_MEGABYTES: u64 = 200;
    let bytes = files::read_limited(path, MAX_MEGABYTES)
        .map_err(|cause| named(cause.to_string(), Vec::new()))?;
    address_book::parse(&bytes, legacy, columns).map_err(|it| named(it.cause, it.first_row))
}
