//! Printing for people and for scripts. Unlike `println!`, nothing here panics on a closed pipe.

use std::fmt::Display;
use std::io::{self, Write};

use serde::Serialize;
use sip_core::location::Remark;

use super::Error;

#[derive(Clone, Copy, clap::Args)]
pub(super) struct Output {
    /// Print one JSON object a line
    #[arg(long, global = true)]
    pub(super) json: bool,
}

impl Output {
    /// Prints one result, as `object` or as `plain`, and flushes it.
    pub(super) fn line(self, object: &impl Serialize, plain: impl Display) -> Result<(), Error> {
        let line = if self.json {
            serde_json::to_string(object).map_err(|error| Error::Failed(error.to_string()))?
        } else {
            printable(plain)
        };
        write(&(line + "\n"))
    }

    /// Tells a person something that a script has no use for, such as that a list is empty.
    pub(super) fn remark(self, plain: impl Display) -> Result<(), Error> {
        if self.json { Ok(()) } else { self.line(&(), plain) }
    }

    pub(super) fn location_remark(self, remark: &Remark) -> Result<(), Error> {
        if !remark.is_warning() {
            return self.remark(remark);
        }
        warn(remark);
        Ok(())
    }
}

/// Writes to standard output as it is.
pub(super) fn write(text: &str) -> Result<(), Error> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()).map_err(|error| {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Error::OutputClosed,
            _ => Error::Failed(format!("standard output: {error}")),
        }
    })
}

/// Writes one line to standard error.
pub(super) fn warn(message: impl Display) {
    _ = writeln!(io::stderr(), "mayday: {}", printable(message));
}

/// Text from a file or the network must not be able to command the terminal.
fn printable(text: impl Display) -> String {
    text.to_string().replace(char::is_control, " ")
}
