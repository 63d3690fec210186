//! Leads one phone through many scenarios, and gives one report.
//!
//! For each scenario, run a [`Lab`](crate::Lab) with a capture, and show its events to a [`Watch`]
//! until that is over. A [`Trial`] is made of the two, and a [`Record`] holds the trials.

mod html;
mod record;
mod watch;

pub use record::{Cell, Change, Record, RecordError, Trial};
pub use watch::Watch;
