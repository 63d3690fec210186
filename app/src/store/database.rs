//! The SQLite file behind history, messages and contacts.

use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use rusqlite::{Connection, TransactionBehavior};

use super::{Error, files};
use crate::sync::lock;

/// How long to wait for another process that is writing.
const BUSY_TIME: Duration = Duration::from_secs(5);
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

pub(crate) struct Database {
    /// `None` keeps everything in memory.
    path: Option<PathBuf>,
    connection: Mutex<Option<Connection>>,
}

/// A slice of a long list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Page {
    pub(crate) offset: u32,
    pub(crate) limit: u32,
}

impl Page {
    pub(crate) const ALL: Self = Self::first(u32::MAX);

    pub(crate) const fn first(limit: u32) -> Self {
        Self { offset: 0, limit }
    }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        Self::Database(error.to_string())
    }
}

impl Database {
    pub(super) fn new(path: Option<PathBuf>) -> Self {
        Self { path, connection: Mutex::new(None) }
    }

    /// Opens the file if need be. A failure is not remembered, since a full disk can be emptied.
    pub(super) fn with<T>(
        &self,
        work: impl FnOnce(&mut Connection) -> rusqlite::Result<T>,
    ) -> Result<T, Error> {
        let mut slot = lock(&self.connection);
        let connection = match &mut *slot {
            Some(connection) => connection,
            empty => empty.insert(open(self.path.as_deref())?),
        };
        Ok(work(connection)?)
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

fn open(path: Option<&Path>) -> Result<Connection, Error> {
    let mut connection = match path {
        Some(path) => {
            if !path.exists() {
                files::open_private(path).map_err(|cause| Error::file(path, cause))?;
            }
            Connection::open(path)?
        }
        None => Connection::open_in_memory()?,
    };
    connection.busy_timeout(BUSY_TIME)?;
    // What the user deletes should not linger in the file's free pages.
    connection.execute_batch(
        "PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON; PRAGMA cache_size = -8192",
    )?;
    if version(&connection)? != MIGRATIONS.len() {
        // Asked again under the write lock: another process may be migrating too.
        let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let newer = || Error::Newer(path.map(Path::to_owned).unwrap_or_default());
        for step in MIGRATIONS.get(version(&transaction)?..).ok_or_else(newer)? {
            transaction.execute_batch(step)?;
        }
        transaction.pragma_update(None, "user_version", MIGRATIONS.len() as u32)?;
        transaction.commit()?;
    }
    Ok(connection)
}

fn version(connection: &Connection) -> rusqlite::Result<usize> {
    let version: u32 = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
    Ok(version as usize)
}
