//! The list of past calls.

use jiff::Timestamp;
use rusqlite::{Row, params};
use serde::Serialize;

use super::number_match::{SEARCH, search_terms, search_text};
use super::text::one_line;
use super::{Database, Error, Page, contacts};

/// The calls that never rang, or rang in vain.
const MISSED: &str = "outcome IN ('missed', 'incompatible')";

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub(crate) struct CallRecord {
    /// `None` until it is saved.
    pub(crate) id: Option<i64>,
    pub(crate) started: Timestamp,
    pub(crate) direction: Direction,
    pub(crate) outcome: Outcome,
    /// The number or URI that calls the other party back.
    pub(crate) remote: String,
    /// The name that the network gave. On reading, a contact's name takes its place.
    pub(crate) name: Option<String>,
    pub(crate) account: Option<String>,
    /// From the answer to the end.
    pub(crate) seconds: u32,
    pub(crate) emergency: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Direction {
    Incoming,
    Outgoing,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Outcome {
    Answered,
    Missed,
    Declined,
    Forwarded,
    Cancelled,
    /// An incoming call was refused, since its offer had nothing that we could use.
    Incompatible,
    Blocked,
    Failed,
    /// An emergency call or its callback is under way, or the program has stopped during it.
    Unfinished,
    /// It was found unfinished at a later start.
    Interrupted,
}

impl Direction {
    /// The word in the database.
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Incoming => "incoming",
            Self::Outgoing => "outgoing",
        }
    }
}

impl Outcome {
    /// The word in the database.
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Answered => "answered",
            Self::Missed => "missed",
            Self::Declined => "declined",
            Self::Forwarded => "forwarded",
            Self::Cancelled => "cancelled",
            Self::Incompatible => "incompatible",
            Self::Blocked => "blocked",
            Self::Failed => "failed",
            Self::Unfinished => "unfinished",
            Self::Interrupted => "interrupted",
        }
    }

    fn from_word(word: &str) -> Self {
        let known = [
            Self::Answered,
            Self::Missed,
            Self::Declined,
            Self::Forwarded,
            Self::Cancelled,
            Self::Incompatible,
            Self::Blocked,
            Self::Unfinished,
            Self::Interrupted,
        ];
        known.into_iter().find(|outcome| outcome.as_str() == word).unwrap_or(Self::Failed)
    }
}

impl Database {
    /// Adds a call, or replaces the one with its id, or its own unfinished entry. Gives the id.
    pub(crate) fn record_call(&self, call: &CallRecord) -> Result<i64, Error> {
        let (remote, name) = (one_line(&call.remote), call.name.as_deref().map(one_line));
        self.with(|connection| {
            let contact = contacts::name_of(connection, &remote)?;
            let names = [contact, name.clone()].map(Option::unwrap_or_default).join(" ");
            let mut insert = connection.prepare_cached(
                "REPLACE INTO calls
                 (id, started_ms, direction, outcome, remote, name, account, seconds, emergency, search)
                 VALUES (COALESCE(?1, (SELECT id FROM calls
                             WHERE started_ms = ?2 AND remote = ?5 AND outcome = 'unfinished')),
                         ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10)",
            )?;
            insert.insert(params![
                call.id,
                call.started.as_millisecond(),
                call.direction.as_str(),
                call.outcome.as_str(),
                remote,
                name,
                call.account,
                call.seconds,
                call.emergency,
                search_text(&names, [remote.as_str()].into_iter()),
            ])
        })
    }

    /// The calls whose name or number holds the words of `query`, newest first.
    pub(crate) fn calls(&self, query: &str, page: Page) -> Result<Vec<CallRecord>, Error> {
        self.calls_where("TRUE", query, page)
    }

    pub(crate) fn missed_calls(&self, query: &str, page: Page) -> Result<Vec<CallRecord>, Error> {
        self.calls_where(MISSED, query, page)
    }

    pub(crate) fn count_missed_since(&self, time: Timestamp) -> Result<u32, Error> {
        let count = format!("SELECT COUNT(*) FROM calls WHERE started_ms > ?1 AND {MISSED}");
        self.with(|connection| {
            connection.query_row(&count, [time.as_millisecond()], |row| row.get(0))
        })
    }

    /// Marks every unfinished call as interrupted. Gives the start of the newest.
    pub(super) fn interrupt_unfinished_calls(&self) -> Result<Option<Timestamp>, Error> {
        self.change(|connection| {
            let newest = "SELECT MAX(started_ms) FROM calls WHERE outcome = 'unfinished'";
            let newest: Option<i64> = connection.query_row(newest, [], |row| row.get(0))?;
            connection.execute_batch(
                "UPDATE calls SET outcome = 'interrupted' WHERE outcome = 'unfinished'",
            )?;
            Ok(newest.and_then(|time| Timestamp::from_millisecond(time).ok()))
        })
    }

    pub(crate) fn delete_call(&self, id: i64) -> Result<(), Error> {
        self.with(|connection| {
            connection.execute("DELETE FROM calls WHERE id = ?1", [id]).map(drop)
        })
    }

    fn calls_where(
        &self,
        condition: &'static str,
        query: &str,
        page: Page,
    ) -> Result<Vec<CallRecord>, Error> {
        let [first, second, third] = search_terms(query);
        self.search(|connection| {
            let mut select = connection.prepare_cached(&format!(
                "SELECT * FROM calls WHERE {condition} AND {SEARCH} ORDER BY started_ms DESC, id DESC LIMIT ?4 OFFSET ?5"
            ))?;
            let calls = select.query_map(params![first, second, third, page.limit, page.offset], read)?;
            let named = calls.map(|call| {
                let call = call?;
                Ok(CallRecord { name: contacts::name_of(connection, &call.remote)?.or(call.name), ..call })
            });
            named.collect()
        })
    }

    pub(crate) fn clear_history(&self) -> Result<(), Error> {
        self.with(|connection| connection.execute_batch("DELETE FROM calls"))
    }
}

fn read(row: &Row) -> rusqlite::Result<CallRecord> {
    let incoming = row.get::<_, String>("direction")? == Direction::Incoming.as_str();
    Ok(CallRecord {
        id: row.get("id")?,
        started: Timestamp::from_millisecond(row.get("started_ms")?).unwrap_or_default(),
        direction: if incoming { Direction::Incoming } else { Direction::Outgoing },
        outcome: Outcome::from_word(&row.get::<_, String>("outcome")?),
        remote: row.get("remote")?,
        name: row.get("name")?,
        account: row.get("account")?,
        seconds: row.get("seconds")?,
        emergency: row.get("emergency")?,
    })
}
