//! The log: on standard error, at the level that `MAYDAY_LOG` names, and in files that rotate.
//!
//! The files are written by a thread of their own. When it falls behind, entries are dropped and
//! counted, so that a slow disk never holds up a call.

mod files;
mod redact;

use std::io;
use std::path::Path;
use std::sync::OnceLock;
use std::time::Duration;

pub use files::Journal;
use files::{Entry, Writer};
use sip_core::net::Flow;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt;
use tracing_subscriber::prelude::*;

/// How long entries that are not written yet may hold up exit.
const FLUSH_TIME: Duration = Duration::from_millis(500);

static WRITER: OnceLock<Writer> = OnceLock::new();

pub fn start() {
    let level = std::env::var("MAYDAY_LOG")
        .ok()
        .and_then(|level| level.parse().ok())
        .unwrap_or(Level::WARN);
    // Only our own crates, which are known to log no password, key or location at any level.
    let ours = |level| Targets::new().with_target("mayday", level).with_target("sip_core", level);
    let terminal = fmt::layer().with_ansi(false).with_writer(io::stderr).log_internal_errors(false);
    let file = fmt::layer().with_ansi(false).with_writer(|| Line).without_time();
    _ = tracing_subscriber::registry()
        .with(terminal.with_filter(ours(level)))
        .with(file.with_filter(ours(Level::INFO)))
        .try_init();
}

/// From now on, the log is also kept in `folder`.
pub(crate) fn keep_in(folder: &Path) {
    WRITER.get_or_init(|| Writer::start(folder.to_owned()));
    tracing::info!(
        version = env!("CARGO_PKG_VERSION"),
        system = std::env::consts::OS,
        "Mayday started"
    );
}

/// Keeps a SIP message, less its secrets and any location.
pub fn sip(sent: bool, flow: &Flow, bytes: &[u8]) {
    let is_message = bytes.first().is_some_and(u8::is_ascii_alphabetic);
    if let Some(writer) = WRITER.get().filter(|_| is_message && !bytes.starts_with(b"OPTIONS")) {
        writer.write(Entry::Sip { sent, flow: flow.clone(), bytes: bytes.to_vec() });
    }
}

/// Waits briefly for what has been logged to reach the files.
pub fn flush() {
    if let Some(writer) = WRITER.get() {
        writer.flush(FLUSH_TIME);
    }
}

/// The formatter writes each event whole, in one call.
struct Line;

impl io::Write for Line {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Some(writer) = WRITER.get() {
            writer.write(Entry::Line(String::from_utf8_lossy(bytes).into_owned()));
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
