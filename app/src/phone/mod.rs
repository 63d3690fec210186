//! The one phone that the window and the command line both drive: commands in; state and reports
//! out.
//!
//! `core` decides, with no thread, socket, file or clock. `shell` carries out what it asks for.

pub(crate) mod accounts;
mod command;
mod core;
mod demo;
mod devices;
mod handle;
mod notice;
mod press;
mod readiness;
mod report;
mod setup;
mod shell;
mod state;
#[cfg(test)]
mod tests;
mod undelivered;
mod warning;
pub(crate) mod wording;

pub(crate) use command::{CallId, Command, Dial, Letter, Tester, dtmf_key};
pub(crate) use devices::DeviceFault;
pub(crate) use handle::Phone;
pub(crate) use notice::Notice;
pub(crate) use readiness::Gap;
pub(crate) use report::{Event, Report};
pub(crate) use setup::{Purpose, Reach, Setup};
pub(crate) use shell::Update;
pub(crate) use state::*;
pub(crate) use undelivered::Undelivered;
pub(crate) use warning::Warning;
