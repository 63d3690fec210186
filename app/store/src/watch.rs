//! Notices that another program has changed a file.
//!
//! It asks for the file's size and time, which works on every file system, and whether an editor
//! writes in place or renames.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, SystemTime};

use mayday_task::serve;

const POLL: Duration = Duration::from_millis(700);
/// A file that is being saved may be missing or half written, so it must first stay as it is.
const SETTLE: Duration = Duration::from_millis(100);

/// Watches until it is dropped.
pub struct Watch {
    _stop: mpsc::Sender<()>,
}

type Stamp = Option<(u64, SystemTime)>;

fn stamp(path: &Path) -> Stamp {
    let metadata = std::fs::metadata(path).ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}

impl Watch {
    /// Gives `touched` the label of each file at the first look, and whenever it has changed.
    pub(super) fn start<T: Copy + Send + 'static>(
        files: Vec<(T, PathBuf)>,
        touched: impl Fn(T) + Send + 'static,
    ) -> Self {
        let (stop, stopped) = mpsc::channel();
        serve("store-watch", move || {
            let mut seen = vec![None; files.len()];
            while !files.is_empty() && stopped.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout)
            {
                for ((label, path), seen) in files.iter().zip(&mut seen) {
                    let now = stamp(path);
                    if *seen == Some(now) {
                        continue;
                    }
                    std::thread::sleep(SETTLE);
                    if stamp(path) == now {
                        *seen = Some(now);
                        touched(*label);
                    }
                }
            }
        });
        Self { _stop: stop }
    }
}
