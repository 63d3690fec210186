//! Leads one phone through many scenarios, and gives one report.
//!
//! For each scenario, run a [`Lab`](crate::Lab) with a capture, and pass its events to a [`Watch`]
//! until the watch says that the scenario is over. Make a [`Trial`] from the watch and the
//! capture's verdict, and add it to a [`Record`].

mod html;
mod record;
mod watch;

pub use record::{Cell, Change, Record, RecordError, Trial};
pub use watch::Watch;
