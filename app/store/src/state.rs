//! `state.json`: the instance ID, and the phone's [`Memory`].

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use crate::files;
use mayday_model::memory::{Fact, Memory};
use mayday_model::storage::Error;
use mayday_task::lock;

const VERSION: u32 = 1;
/// While the disk fails, so many facts wait for it.
const MAX_UNSAVED: usize = 256;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Stored {
    version: u32,
    instance_id: String,
    #[serde(flatten)]
    memory: Memory,
}

pub(super) struct StateFile {
    path: Option<PathBuf>,
    pub(super) instance_id: String,
    is_new: bool,
    /// Never held while the disk is in use.
    known: Mutex<Known>,
    /// Held while it is, so that an older reading cannot replace a newer one.
    exchanging: Mutex<()>,
}

struct Known {
    memory: Memory,
    unsaved: Vec<Fact>,
}

fn read(path: &Path) -> Option<Stored> {
    serde_json::from_slice(&files::read_limited(path, 1).ok()?).ok()
}

impl StateFile {
    /// A missing or damaged file gives a fresh state: nothing in it is worth refusing to start for.
    pub(super) fn load(path: Option<PathBuf>) -> Self {
        let stored = path.as_deref().and_then(read).unwrap_or_default();
        let instance = uuid::Uuid::try_parse(&stored.instance_id).ok();
        Self {
            instance_id: instance.unwrap_or_else(uuid::Uuid::new_v4).urn().to_string(),
            is_new: instance.is_none() && path.is_some(),
            path,
            known: Mutex::new(Known { memory: stored.memory, unsaved: Vec::new() }),
            exchanging: Mutex::default(),
        }
    }

    pub(super) fn is_new(&self) -> bool {
        self.is_new
    }

    pub(super) fn memory(&self) -> Memory {
        lock(&self.known).memory.clone()
    }

    pub(super) fn learn(&self, fact: Fact) {
        let Known { memory, unsaved } = &mut *lock(&self.known);
        memory.learn(&fact);
        unsaved.drain(..unsaved.len().saturating_sub(MAX_UNSAVED - 1));
        unsaved.push(fact);
    }

    /// Takes in what other processes have stored. Returns whether there was anything.
    pub(super) fn reload(&self) -> bool {
        let _exchanging = lock(&self.exchanging);
        self.path.as_deref().and_then(read).is_some_and(|stored| self.adopt(stored.memory))
    }

    /// Adds our facts to the file, since the window and a command may be running side by side.
    pub(super) fn save(&self) -> Result<(), Error> {
        let Some(path) = &self.path else { return Ok(()) };
        let _exchanging = lock(&self.exchanging);
        let _guard = files::lock_for_change(path).map_err(|cause| Error::file(path, cause))?;
        let mut memory = match read(path) {
            Some(stored) if stored.version > VERSION => return Err(Error::Newer(path.clone())),
            Some(stored) => stored.memory,
            None => self.memory(),
        };
        let saving = lock(&self.known).unsaved.clone();
        for fact in &saving {
            memory.learn(fact);
        }
        let stored = Stored { version: VERSION, instance_id: self.instance_id.clone(), memory };
        let json = serde_json::to_vec_pretty(&stored).map_err(|cause| Error::file(path, cause))?;
        files::write_atomically(path, &json).map_err(|cause| Error::file(path, cause))?;
        let unsaved = &mut lock(&self.known).unsaved;
        if unsaved.starts_with(&saving) {
            unsaved.drain(..saving.len());
        }
        Ok(())
    }

    fn adopt(&self, mut memory: Memory) -> bool {
        let mut known = lock(&self.known);
        for fact in &known.unsaved {
            memory.learn(fact);
        }
        std::mem::replace(&mut known.memory, memory) != known.memory
    }
}
