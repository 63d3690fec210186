//! What the phone is told, and what it shows and reports.

mod command;
mod devices;
mod dialable;
mod notice;
mod press;
mod readiness;
pub mod report;
pub mod state;
mod undelivered;
mod warning;
pub mod wording;

pub use command::{CallId, Command, Dial, OutgoingMessage, Tester, dtmf_key};
pub use devices::DeviceFault;
pub use dialable::dialable;
pub use notice::Notice;
pub use readiness::{Gap, Readiness};
pub use report::{Event, Report};
pub use state::*;
pub use undelivered::Undelivered;
pub use warning::Warning;
