//! The window's way to what is stored.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use mayday_task::{Failure, Queue};

use crate::support;
use mayday_model::address_book::{self, AddressBook, Columns, Unreadable};
use mayday_model::contact::Contact;
use mayday_model::history::CallRecord;
use mayday_model::memory::{Fact, Memory};
use mayday_model::message::TextMessage;
use mayday_model::phone::State;
use mayday_model::settings::Settings;
use mayday_model::storage::{Error, Imported, Page};
use mayday_store::{Store, read_address_book, write_atomically};

/// Well over the time that a job may wait for another process's lock.
const JOB_LIMIT: Duration = Duration::from_secs(30);

/// What a window may read and change. Only the phone adds calls and messages. Clones share it.
///
/// Its jobs have a queue of their own, so that a slow search never stands ahead of a call that is
/// waiting to be saved.
#[derive(Clone)]
pub struct Storage {
    store: Store,
    jobs: Arc<Queue>,
}

macro_rules! from_database {
    ($(fn $name:ident($($argument:ident: $type:ty),*) -> $result:ty;)+) => {$(
        pub fn $name(&self, $($argument: $type),*) -> $result {
            self.store.database().$name($($argument),*)
        }
    )+};
}

/// These never block.
impl Storage {
    pub fn new(store: Store) -> Self {
        Self { store, jobs: Arc::new(Queue::new("window-store", JOB_LIMIT)) }
    }

    pub fn settings(&self) -> Arc<Settings> {
        self.store.settings()
    }

    pub fn memory(&self) -> Memory {
        self.store.memory()
    }

    pub fn remember(&self, fact: Fact) {
        self.store.remember(fact);
    }

    /// `None` where nothing is kept on disk.
    pub fn recordings_folder(&self) -> Option<PathBuf> {
        self.store.folders().map(|folders| folders.recordings())
    }

    /// `None` where nothing is kept on disk.
    pub fn downloads_folder(&self) -> Option<PathBuf> {
        self.store.folders().map(|folders| folders.downloads())
    }

    /// Runs `job` after those before it, and always gives `report` its result or its failure.
    pub fn in_background<T: Send + 'static>(
        &self,
        job: impl FnOnce(&Self) -> T + Send + 'static,
        report: impl FnOnce(Result<T, Failure>) + Send + 'static,
    ) {
        let storage = self.clone();
        self.jobs.push(move || job(&storage), report);
    }
}

/// These block on the disk.
impl Storage {
    from_database! {
        fn calls(query: &str, page: Page) -> Result<Vec<CallRecord>, Error>;
        fn missed_calls(query: &str, page: Page) -> Result<Vec<CallRecord>, Error>;
        fn count_missed_since(time: Timestamp) -> Result<u32, Error>;
        fn delete_call(id: i64) -> Result<(), Error>;
        fn clear_history() -> Result<(), Error>;
        fn contacts(query: &str, page: Page) -> Result<Vec<Contact>, Error>;
        fn name_of(address: &str) -> Result<Option<String>, Error>;
        fn save_contact(contact: &Contact) -> Result<i64, Error>;
        fn delete_contact(id: i64) -> Result<(), Error>;
        fn import_contacts(contacts: &[Contact]) -> Result<Imported, Error>;
        fn conversations(page: Page) -> Result<Vec<TextMessage>, Error>;
        fn messages(remote: Option<&str>, page: Page) -> Result<Vec<TextMessage>, Error>;
        fn count_unread() -> Result<u32, Error>;
        fn mark_read(remote: &str) -> Result<(), Error>;
        fn delete_conversation(remote: &str) -> Result<(), Error>;
        fn delete_message(token: i64) -> Result<(), Error>;
    }

    /// See [`Store::update_settings`].
    pub fn update_settings<T>(&self, change: impl FnOnce(&mut Settings) -> T) -> Result<T, Error> {
        self.store.update_settings(change)
    }

    pub fn remove_account(&self, name: &str) -> Result<(), Error> {
        self.store.remove_account(name)
    }

    pub fn read_address_book(
        &self,
        path: &Path,
        columns: Option<Columns>,
    ) -> Result<AddressBook, Unreadable> {
        read_address_book(path, None, columns)
    }

    /// Writes the user's own contacts as vCard, and says how many they are.
    pub fn export_contacts(&self, path: &Path) -> Result<usize, Error> {
        let contacts = self.store.database().own_contacts()?;
        write_atomically(path, address_book::to_vcard(&contacts).as_bytes())
            .map_err(|error| Error::file(path, error))?;
        Ok(contacts.len())
    }

    pub fn write_support_file(&self, path: &Path, state: &State) -> Result<(), Error> {
        support::write(path, &self.store, state)
    }

    /// Waits up to `limit` for the window's jobs, and as long again for the phone's.
    pub(super) fn flush(&self, limit: Duration) {
        self.jobs.flush(limit);
        self.store.flush(limit);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use mayday_task::faults::{Fault, inject};

    use super::*;

    #[test]
    fn the_phone_stores_while_a_job_of_the_window_panics_or_hangs() {
        for fault in Fault::ALL {
            let injected = inject("window-store", fault);
            let storage = Storage::new(Store::in_memory(Settings::default()));
            let (sender, searched) = mpsc::channel();
            storage.in_background(|it| it.contacts("a", Page::ALL), move |it| _ = sender.send(it));
            assert!(injected.has_struck(JOB_LIMIT));

            let (sender, saved) = mpsc::channel();
            let clear = |store: &Store| store.database().clear_history();
            storage.store.in_background(clear, move |it| _ = sender.send(it));
            assert_eq!(saved.recv(), Ok(Ok(())));
            match fault {
                Fault::Hang => assert!(searched.try_recv().is_err()),
                _ => assert!(searched.recv().unwrap().is_err()),
            }
        }
    }
}
