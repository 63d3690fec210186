//! The few facts that the phone itself must remember across a restart.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Error, files};
use crate::sync::lock;

const VERSION: u32 = 1;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct State {
    version: u32,
    pub(super) instance_id: String,
    pub(super) last_emergency_call: Option<Timestamp>,
    pub(super) aka_sqn: BTreeMap<String, u64>,
    /// The accounts whose sequence number this process changed.
    #[serde(skip)]
    changed_sqn: BTreeMap<String, u64>,
}

impl State {
    pub(super) fn set_aka_sqn(&mut self, account: &str, sqn: u64) {
        self.aka_sqn.insert(account.to_owned(), sqn);
        self.changed_sqn.insert(account.to_owned(), sqn);
    }
}

pub(super) struct StateFile {
    path: Option<PathBuf>,
    state: Mutex<State>,
    is_new: bool,
}

fn read(path: &Path) -> Option<State> {
    serde_json::from_slice(&files::read_limited(path, 1).ok()?).ok()
}

impl StateFile {
    /// A missing or damaged file gives a fresh state: nothing in it is worth refusing to start for.
    pub(super) fn load(path: Option<PathBuf>) -> Self {
        let mut state = path.as_deref().and_then(read).unwrap_or_default();
        let stored = uuid::Uuid::try_parse(&state.instance_id).ok();
        state.instance_id = stored.unwrap_or_else(uuid::Uuid::new_v4).urn().to_string();
        Self { is_new: stored.is_none() && path.is_some(), path, state: Mutex::new(state) }
    }

    pub(super) fn is_new(&self) -> bool {
        self.is_new
    }

    pub(super) fn read<T>(&self, get: impl FnOnce(&State) -> T) -> T {
        get(&lock(&self.state))
    }

    pub(super) fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut lock(&self.state));
    }

    /// Merges with the file, since the window and a command may be running side by side.
    pub(super) fn save(&self) -> Result<(), Error> {
        let Some(path) = &self.path else { return Ok(()) };
        let _guard = files::lock_for_change(path).map_err(|cause| Error::file(path, cause))?;
        let mut stored = read(path).unwrap_or_default();
        if stored.version > VERSION {
            return Err(Error::Newer(path.clone()));
        }
        let ours = self.read(State::clone);
        stored.version = VERSION;
        stored.instance_id = ours.instance_id;
        stored.last_emergency_call = stored.last_emergency_call.max(ours.last_emergency_call);
        stored.aka_sqn.extend(ours.changed_sqn);
        let json = serde_json::to_vec_pretty(&stored).map_err(|cause| Error::file(path, cause))?;
        files::write_atomically(path, &json).map_err(|cause| Error::file(path, cause))
    }
}
