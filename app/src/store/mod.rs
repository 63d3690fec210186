//! What outlives a run: settings, a little state, history, messages and contacts.
//!
//! Reading settings and state is instant. Changing settings and using the database touch the disk,
//! so the path of a call does those through [`Store::in_background`].

pub(crate) mod address_book;
mod contact;
mod contacts;
mod database;
mod files;
mod history;
mod memory;
pub(crate) mod messages;
mod number_match;
pub(crate) mod settings;
mod state;
#[cfg(test)]
mod tests;
mod text;
mod unfinished;
mod watch;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

pub(crate) use contact::{Contact, Number};
pub(crate) use database::{Database, Page};
pub(crate) use files::{Folders, append_privately, open_private, read_at_most, write_atomically};
pub(crate) use history::{CallRecord, Direction, Outcome};
pub(crate) use memory::{Check, Fact, Memory, Volume};
pub(crate) use messages::{Delivery, TextMessage};
pub(crate) use number_match::{same_number, starts_as};
use settings::{Settings, SettingsFile, same_name};
use state::StateFile;
pub(crate) use watch::Watch;

use mayday_task::Queue;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Error {
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: String },
    #[error("{}, line {line}: {cause}", path.display())]
    Broken { path: PathBuf, line: usize, cause: String },
    #[error("{} is empty. To start afresh, delete it", .0.display())]
    Empty(PathBuf),
    #[error("{} is from a newer version of Mayday, and is left as it is", .0.display())]
    Newer(PathBuf),
    /// A change that breaks a rule, such as two accounts of one name.
    #[error("{0}")]
    Invalid(String),
    #[error("history and contacts: {0}")]
    Database(String),
    /// The job panicked, hung or could not start.
    #[error("{0}")]
    Task(String),
}

impl Error {
    pub(crate) fn file(path: &Path, cause: impl ToString) -> Self {
        Self::File { path: path.to_owned(), cause: cause.to_string() }
    }
}

/// What another process has changed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Changed {
    Settings,
    Memory,
}

/// Well over the time that a job may wait for another process's lock.
const JOB_LIMIT: Duration = Duration::from_secs(30);

/// A handle on everything stored. Clones share it.
#[derive(Clone)]
pub(crate) struct Store(Arc<Inner>);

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
    pub(crate) fn open() -> Self {
        Self::new(Folders::of_user(), Settings::default())
    }

    #[cfg(test)]
    pub(crate) fn open_in(folder: &Path) -> Self {
        Self::new(Some(Folders::within(folder)), Settings::default())
    }

    /// A store that starts from these settings and never reads or writes a file.
    pub(crate) fn in_memory(settings: Settings) -> Self {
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
    pub(crate) fn folders(&self) -> Option<&Folders> {
        self.0.folders.as_ref()
    }

    pub(crate) fn settings(&self) -> Arc<Settings> {
        self.0.settings.current()
    }

    /// Why the settings in use are not those of the file.
    pub(crate) fn settings_problem(&self) -> Option<Error> {
        self.0.settings.problem()
    }

    /// Changes the settings and saves them, keeping comments and others' edits.
    ///
    /// An [`Error::Invalid`] change is dropped. After any other error it holds for this run.
    pub(crate) fn update_settings<T>(
        &self,
        change: impl FnOnce(&mut Settings) -> T,
    ) -> Result<T, Error> {
        self.0.settings.update(change)
    }

    /// Removes an account and what is remembered of it, but for its secrets. It touches the disk.
    pub(crate) fn remove_account(&self, name: &str) -> Result<(), Error> {
        self.update_settings(|settings| {
            settings.accounts.retain(|account| !same_name(&account.name, name));
            settings.default_account.take_if(|default| same_name(default, name));
        })?;
        self.remember(Fact::AkaSequence(name.to_owned(), 0));
        Ok(())
    }

    /// This installation's `urn:uuid:`, for `+sip.instance`.
    pub(crate) fn instance_id(&self) -> String {
        self.0.state.instance_id.clone()
    }

    pub(crate) fn memory(&self) -> Memory {
        self.0.state.memory()
    }

    /// Returns at once; the file follows.
    pub(crate) fn remember(&self, fact: Fact) {
        self.0.state.learn(fact);
        self.save_state();
    }

    /// Takes in what other processes change, and then tells `report`, from a thread of its own.
    pub(crate) fn watch(&self, report: impl Fn(&Store, Changed) + Send + 'static) -> Watch {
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
    pub(crate) fn database(&self) -> &Database {
        &self.0.database
    }

    /// Runs `job` after those before it, and always gives `report` its result or its failure.
    pub(crate) fn in_background<T: Send + 'static>(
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
    pub(crate) fn flush(&self, limit: Duration) -> bool {
        self.0.jobs.flush(limit)
    }

    fn save_state(&self) {
        self.in_background_logged(|store| store.0.state.save(), "state not saved");
    }
}

/// Reads another program's file of contacts. `legacy` is its code page if it is not Unicode.
pub(crate) fn read_address_book(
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
