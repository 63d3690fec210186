//! The SQLite file behind history, messages and contacts.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, TryLockError};
use std::time::Duration;

use rusqlite::ErrorCode::OperationInterrupted;
use rusqlite::{Connection, TransactionBehavior};

use crate::files;
use mayday_model::storage::Error;
use mayday_task::lock;

/// How long to wait for another process that is writing.
const BUSY_TIME: Duration = Duration::from_secs(5);
/// Of SQLite's virtual machine, which takes well under a millisecond for them.
const STEPS_BETWEEN_LOOKS: i32 = 1000;
/// Step `n` leads from schema version `n` to `n + 1`. A step that has been released never changes.
const MIGRATIONS: &[&str] = &[
    "
    CREATE TABLE contacts (
        id     INTEGER PRIMARY KEY AUTOINCREMENT,
        name   TEXT NOT NULL,
        search TEXT NOT NULL
    );
    CREATE INDEX contacts_by_search ON contacts (search);
    CREATE TABLE numbers (
        contact INTEGER NOT NULL REFERENCES contacts ON DELETE CASCADE,
        number  TEXT NOT NULL,
        label   TEXT NOT NULL,
        tail    TEXT NOT NULL
    );
    CREATE INDEX numbers_by_contact ON numbers (contact);
    CREATE INDEX numbers_by_tail ON numbers (tail);
    CREATE TABLE calls (
        id         INTEGER PRIMARY KEY AUTOINCREMENT,
        started_ms INTEGER NOT NULL,
        direction  TEXT NOT NULL,
        outcome    TEXT NOT NULL,
        remote     TEXT NOT NULL,
        name       TEXT,
        account    TEXT,
        seconds    INTEGER NOT NULL,
        emergency  INTEGER NOT NULL,
        search     TEXT NOT NULL
    );
    CREATE INDEX calls_by_time ON calls (started_ms);
",
    "
    ALTER TABLE contacts ADD COLUMN favourite INTEGER NOT NULL DEFAULT 0;
    DROP INDEX contacts_by_search;
    CREATE INDEX contacts_in_order ON contacts (favourite DESC, search);
",
    "
    ALTER TABLE contacts ADD COLUMN directory TEXT;
    CREATE INDEX contacts_by_directory ON contacts (directory) WHERE directory IS NOT NULL;
    CREATE TABLE messages (
        id           INTEGER PRIMARY KEY AUTOINCREMENT,
        token        INTEGER NOT NULL,
        conversation TEXT NOT NULL,
        tail         TEXT NOT NULL,
        time_ms      INTEGER NOT NULL,
        remote       TEXT NOT NULL,
        name         TEXT,
        account      TEXT,
        text         TEXT NOT NULL,
        delivery     TEXT NOT NULL,
        status       INTEGER
    );
    CREATE INDEX messages_by_token ON messages (token);
    CREATE INDEX messages_by_conversation ON messages (conversation);
    CREATE INDEX messages_by_tail ON messages (tail, conversation);
    CREATE INDEX messages_unread ON messages (conversation) WHERE delivery = 'unread';
",
];

pub struct Database {
    /// `None` keeps everything in memory.
    path: Option<PathBuf>,
    connection: Mutex<Option<Connection>>,
    /// Held by whoever waits for the connection and is no search.
    turnstile: Arc<Mutex<()>>,
}

impl Database {
    pub(super) fn new(path: Option<PathBuf>) -> Self {
        Self { path, connection: Mutex::new(None), turnstile: Arc::default() }
    }

    /// Runs `work` ahead of any search, which starts again afterwards.
    pub(super) fn with<T>(
        &self,
        work: impl FnOnce(&mut Connection) -> rusqlite::Result<T>,
    ) -> Result<T, Error> {
        let turn = lock(&self.turnstile);
        let mut slot = lock(&self.connection);
        drop(turn);
        let connection = self.connect(&mut slot)?;
        connection.progress_handler(0, None::<fn() -> bool>).map_err(failed)?;
        work(connection).map_err(failed)
    }

    /// Runs a query that may be slow, and that gives way to all other work.
    ///
    /// A second connection would not do: with a rollback journal, a reader keeps writers out.
    pub(super) fn search<T>(
        &self,
        query: impl Fn(&Connection) -> rusqlite::Result<T>,
    ) -> Result<T, Error> {
        loop {
            drop(lock(&self.turnstile));
            let (mut slot, turnstile) = (lock(&self.connection), self.turnstile.clone());
            let connection = self.connect(&mut slot)?;
            let is_wanted = move || matches!(turnstile.try_lock(), Err(TryLockError::WouldBlock));
            connection.progress_handler(STEPS_BETWEEN_LOOKS, Some(is_wanted)).map_err(failed)?;
            match query(connection) {
                Err(error) if error.sqlite_error_code() == Some(OperationInterrupted) => {}
                result => return result.map_err(failed),
            }
        }
    }

    /// Opens the file if need be. A failure is not remembered, since a full disk can be emptied.
    fn connect<'a>(&self, slot: &'a mut Option<Connection>) -> Result<&'a mut Connection, Error> {
        match slot {
            Some(connection) => Ok(connection),
            empty => Ok(empty.insert(open(self.path.as_deref())?)),
        }
    }

    /// Runs `work` as one transaction.
    pub(super) fn change<T>(
        &self,
        work: impl FnOnce(&Connection) -> rusqlite::Result<T>,
    ) -> Result<T, Error> {
        self.with(|connection| {
            let transaction =
                connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            let result = work(&transaction)?;
            transaction.commit().map(|()| result)
        })
    }
}

fn failed(error: rusqlite::Error) -> Error {
    Error::Database(error.to_string())
}

fn open(path: Option<&Path>) -> Result<Connection, Error> {
    if let Some(path) = path.filter(|path| !path.exists()) {
        files::open_private(path).map_err(|cause| Error::file(path, cause))?;
    }
    let opened = path.map_or_else(Connection::open_in_memory, Connection::open);
    let mut connection = opened.map_err(failed)?;
    match migrate(&mut connection).map_err(failed)? {
        true => Ok(connection),
        false => Err(Error::Newer(path.map(Path::to_owned).unwrap_or_default())),
    }
}

/// False if the file is from a newer version.
fn migrate(connection: &mut Connection) -> rusqlite::Result<bool> {
    connection.busy_timeout(BUSY_TIME)?;
    // What the user deletes should not linger in the file's free pages.
    connection.execute_batch(
        "PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON; PRAGMA cache_size = -8192",
    )?;
    if version(connection)? != MIGRATIONS.len() {
        // Asked again under the write lock: another process may be migrating too.
        let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let Some(steps) = MIGRATIONS.get(version(&transaction)?..) else { return Ok(false) };
        for step in steps {
            transaction.execute_batch(step)?;
        }
        transaction.pragma_update(None, "user_version", MIGRATIONS.len() as u32)?;
        transaction.commit()?;
    }
    Ok(true)
}

fn version(connection: &Connection) -> rusqlite::Result<usize> {
    let version: u32 = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
    Ok(version as usize)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering};
    use std::sync::mpsc;

    use super::*;

    #[test]
    fn a_search_that_would_never_end_gives_way_to_a_write_and_then_starts_again() {
        const ENDLESS: &str = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n)
                               SELECT COUNT(*) FROM n";
        let (database, (began, beginning)) = (Database::new(None), mpsc::channel());
        let is_first = AtomicBool::new(true);
        let query = |connection: &Connection| {
            began.send(()).unwrap();
            let is_first = is_first.swap(false, Ordering::Relaxed);
            let sql = if is_first { ENDLESS } else { "SELECT COUNT(*) FROM contacts" };
            connection.query_row(sql, [], |row| row.get::<_, u32>(0))
        };
        std::thread::scope(|scope| {
            let search = scope.spawn(|| database.search(query));
            beginning.recv().unwrap();
            let insert = "INSERT INTO contacts (name, search) VALUES ('Ada', 'ada')";
            assert_eq!(database.with(|connection| connection.execute(insert, [])), Ok(1));
            assert_eq!(search.join().unwrap(), Ok(1));
        });
    }
}
