//! The list of past calls.

use jiff::Timestamp;
use rusqlite::{Row, params};

use crate::search::{SEARCH, search_terms, search_text};
use crate::{Database, contacts};
use mayday_model::history::{CallRecord, Direction, Outcome};
use mayday_model::storage::{Error, Page};
use mayday_model::text::one_line;

/// The calls that never rang, or rang in vain.
const MISSED: &str = "outcome IN ('missed', 'incompatible')";

impl Database {
    /// Adds a call, or replaces the one with its id, or its own unfinished entry. Gives the id.
    pub fn record_call(&self, call: &CallRecord) -> Result<i64, Error> {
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
    pub fn calls(&self, query: &str, page: Page) -> Result<Vec<CallRecord>, Error> {
        self.calls_where("TRUE", query, page)
    }

    pub fn missed_calls(&self, query: &str, page: Page) -> Result<Vec<CallRecord>, Error> {
        self.calls_where(MISSED, query, page)
    }

    pub fn count_missed_since(&self, time: Timestamp) -> Result<u32, Error> {
        let count = format!("SELECT COUNT(*) FROM calls WHERE started_ms > ?1 AND {MISSED}");
        self.with(|connection| {
            connection.query_row(&count, [time.as_millisecond()], |row| row.get(0))
        })
    }

    /// Marks every unfinished call as interrupted. Gives the start and the number of the newest.
    pub(super) fn interrupt_unfinished_calls(&self) -> Result<Option<(Timestamp, String)>, Error> {
        self.change(|connection| {
            let newest = "SELECT MAX(started_ms), remote FROM calls WHERE outcome = 'unfinished'";
            let (time, remote): (Option<i64>, Option<String>) =
                connection.query_row(newest, [], |row| Ok((row.get(0)?, row.get(1)?)))?;
            connection.execute_batch(
                "UPDATE calls SET outcome = 'interrupted' WHERE outcome = 'unfinished'",
            )?;
            Ok(time.and_then(|time| Timestamp::from_millisecond(time).ok()).zip(remote))
        })
    }

    pub fn delete_call(&self, id: i64) -> Result<(), Error> {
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

    pub fn clear_history(&self) -> Result<(), Error> {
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
