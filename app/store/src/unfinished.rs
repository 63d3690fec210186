//! Calls that are in the history before they end, so that a crash cannot erase them.
//!
//! A process holds a shared lock on one file for each such call. The system releases the lock when
//! the process dies, so an unfinished call with no lock was cut off.

use std::fs::File;

use jiff::Timestamp;

use crate::{Store, open_private};
use mayday_model::history::{CallRecord, Outcome};
use mayday_model::storage::Error;
use mayday_task::lock;

/// Ours, each by its start and its number.
pub(super) type Calls = Vec<((Timestamp, String), File)>;

impl Store {
    /// Adds a call to the history, or completes its unfinished entry. It touches the disk.
    pub fn save_call(&self, call: &CallRecord) -> Result<(), Error> {
        let key = (call.started, call.remote.clone());
        let is_unfinished = call.outcome == Outcome::Unfinished;
        let folders = self.folders().filter(|_| is_unfinished);
        if let Some(file) = folders.and_then(|folders| open_private(&folders.call_lock()).ok()) {
            // Without locks the call is still worth saving.
            _ = file.try_lock_shared();
            lock(&self.0.unfinished).push((key.clone(), file));
        }
        let saved = self.database().record_call(call);
        lock(&self.0.unfinished).retain(|(known, _)| is_unfinished || *known != key);
        saved.map(drop)
    }

    /// The start and the number of the last call that a process left unfinished. Each is given once.
    pub fn take_cut_off_call(&self) -> Result<Option<(Timestamp, String)>, Error> {
        let path = self.folders().map(|folders| folders.call_lock()).filter(|path| path.exists());
        let Some(path) = path else { return Ok(None) };
        let file = open_private(&path).map_err(|cause| Error::file(&path, cause))?;
        match file.try_lock() {
            Err(std::fs::TryLockError::WouldBlock) => Ok(None),
            _ => self.database().interrupt_unfinished_calls(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use mayday_model::history::Direction;
    use mayday_model::storage::Page;

    #[test]
    fn an_unfinished_call_was_cut_off_only_once_its_process_has_gone() {
        let home = tempfile::tempdir().unwrap();
        let call = |second, outcome| CallRecord {
            id: None,
            started: Timestamp::from_second(second).unwrap(),
            direction: Direction::Outgoing,
            outcome,
            remote: "112".into(),
            name: None,
            account: None,
            seconds: 0,
            emergency: true,
        };
        let (first, second) = (Store::open_in(home.path()), Store::open_in(home.path()));
        for (time, outcome) in
            [(1, Outcome::Unfinished), (1, Outcome::Answered), (2, Outcome::Unfinished)]
        {
            first.save_call(&call(time, outcome)).unwrap();
            assert_eq!(second.take_cut_off_call(), Ok(None));
        }
        lock(&first.0.unfinished).clear();
        assert_eq!(
            second.take_cut_off_call(),
            Ok(Some((Timestamp::from_second(2).unwrap(), "112".into())))
        );
        assert_eq!(second.take_cut_off_call(), Ok(None));
        let history = second.database().calls("", Page::ALL).unwrap();
        let outcomes: Vec<_> = history.iter().map(|call| call.outcome).collect();
        assert_eq!(outcomes, [Outcome::Interrupted, Outcome::Answered]);
    }
}
