//! The log's files, and the thread that writes them.

use std::fs;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use jiff::Timestamp;
use sip_core::message::{Message, Method};
use sip_core::net::Flow;

use super::redact;
use mayday_store::append_privately;
use mayday_task::serve;

/// A file that has grown to this takes the place of the one before it.
const MAX_BYTES: u64 = 1 << 20;
const MAX_WAITING: usize = 1024;
const MAX_LINE: usize = 2000;

/// Registrations have their own, so that a quiet week of refreshes does not push out the last call.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Journal {
    Events,
    Calls,
    Registrations,
}

impl Journal {
    pub const ALL: [Self; 3] = [Self::Events, Self::Calls, Self::Registrations];

    pub fn file_name(self) -> &'static str {
        match self {
            Self::Events => "mayday.log",
            Self::Calls => "sip-calls.log",
            Self::Registrations => "sip-registrations.log",
        }
    }

    /// The older file, and the one that is being written.
    fn paths(self, folder: &Path) -> [PathBuf; 2] {
        let path = folder.join(self.file_name());
        [path.with_extension("old.log"), path]
    }

    /// All that is kept of it, oldest first. It blocks on the disk.
    pub fn read(self, folder: &Path) -> String {
        let mut bytes = Vec::new();
        for path in self.paths(folder).iter().filter(|path| path.is_file()) {
            _ = fs::File::open(path)
                .and_then(|file| file.take(2 * MAX_BYTES).read_to_end(&mut bytes));
        }
        String::from_utf8_lossy(&bytes).into_owned()
    }

    /// Opens the file for each entry, since another process may have rotated it.
    fn append(self, folder: &Path, text: &str) -> io::Result<()> {
        let [older, path] = self.paths(folder);
        match fs::metadata(&path) {
            Ok(file) if !file.is_file() => return Err(io::Error::other("not an ordinary file")),
            Ok(file) if file.len() >= MAX_BYTES => fs::rename(&path, older)?,
            _ => {}
        }
        append_privately(&path)?.write_all(text.as_bytes())
    }
}

pub(super) enum Entry {
    Line(String),
    Sip { sent: bool, flow: Flow, bytes: Vec<u8> },
    Flush(mpsc::Sender<()>),
}

pub(super) struct Writer {
    queue: mpsc::SyncSender<(Timestamp, Entry)>,
    dropped: Arc<AtomicU64>,
}

impl Writer {
    pub(super) fn start(folder: PathBuf) -> Self {
        // There is nowhere to tell of a failure, and the next entry tries again.
        Self::start_with(move |journal, text| _ = journal.append(&folder, text))
    }

    fn start_with(mut append: impl FnMut(Journal, &str) + Send + 'static) -> Self {
        let (queue, entries) = mpsc::sync_channel::<(Timestamp, Entry)>(MAX_WAITING);
        let writer = Self { queue, dropped: Arc::default() };
        let dropped = writer.dropped.clone();
        serve("log", move || {
            for (time, entry) in &entries {
                let stamp = format!("{time:.3} [{}]", std::process::id());
                if let count @ 1.. = dropped.swap(0, Ordering::Relaxed) {
                    append(Journal::Events, &format!("{stamp} {count} entries were dropped\n"));
                }
                if let Some((journal, text)) = entry.into_text() {
                    append(journal, &format!("{stamp} {text}\n"));
                }
            }
        });
        writer
    }

    /// It never blocks.
    pub(super) fn write(&self, entry: Entry) {
        if self.queue.try_send((Timestamp::now(), entry)).is_err() {
            self.dropped.fetch_add(1, Ordering::Relaxed);
        }
    }

    pub(super) fn flush(&self, limit: Duration) {
        let (done, wait) = mpsc::channel();
        self.write(Entry::Flush(done));
        _ = wait.recv_timeout(limit);
    }
}

impl Entry {
    fn into_text(self) -> Option<(Journal, String)> {
        match self {
            Self::Flush(done) => {
                _ = done.send(());
                None
            }
            // Text from the network must not be able to pass for a line of ours.
            Self::Line(line) => {
                let line = line.trim().chars().take(MAX_LINE);
                Some((
                    Journal::Events,
                    line.map(|c| if c.is_control() { ' ' } else { c }).collect(),
                ))
            }
            Self::Sip { sent, flow, bytes } => {
                let way = format!("{} {flow}", if sent { "sent to" } else { "received from" });
                let Ok(message) = Message::parse(&bytes) else {
                    return Some((
                        Journal::Events,
                        format!("{} unreadable bytes {way}", bytes.len()),
                    ));
                };
                let journal = match message.headers().cseq().map(|(_, method)| method) {
                    Some(Method::Options) => return None,
                    Some(Method::Register | Method::Subscribe) => Journal::Registrations,
                    Some(Method::Notify) if !message.headers().lists("Event", "refer") => {
                        Journal::Registrations
                    }
                    _ => Journal::Calls,
                };
                Some((journal, format!("{way}\n{}", redact::message(&message))))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_files_stay_within_their_bound_and_keep_the_newest_entries() {
        let folder = tempfile::tempdir().unwrap();
        for number in 0..500 {
            let entry = format!("entry {number}. {}\n", "x".repeat(10_000));
            Journal::Events.append(folder.path(), &entry).unwrap();
        }
        let files = fs::read_dir(folder.path()).unwrap();
        let size: u64 = files.map(|file| file.unwrap().metadata().unwrap().len()).sum();
        assert!((1_000_000..2_200_000).contains(&size), "{size}");
        let kept = Journal::Events.read(folder.path());
        assert!(kept.find("entry 400.").unwrap() < kept.find("entry 499.").unwrap());
        assert!(!kept.contains("entry 0."));
    }

    #[test]
    fn a_disk_that_hangs_blocks_nobody_and_the_loss_is_counted() {
        let (lines, written) = mpsc::sync_channel(0);
        let writer = Writer::start_with(move |_, text| _ = lines.send(text.to_owned()));
        for _ in 0..5000 {
            writer.write(Entry::Line("a line\nthat has a break".into()));
        }
        drop(writer);
        let written: Vec<_> = written.into_iter().collect();
        assert!(written.iter().any(|line| line.ends_with("entries were dropped\n")));
        assert!(written.last().unwrap().ends_with("a line that has a break\n"));
    }
}
