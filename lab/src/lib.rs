//! The network's side of an emergency call, and a checker for captures.
//!
//! [`Lab`] runs a network on real sockets. [`Network`] is the same network with no socket and no
//! clock, for tests in virtual time.
//!
//! ```
//! use mayday_lab::{Lab, Options, Scenario};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let scenario = Scenario::find("380-emergency-registration")?;
//! let lab = Lab::start(Options::new(scenario), |event| println!("{event}"))?;
//! assert!(lab.address().ip().is_loopback());
//! # Ok(())
//! # }
//! ```
#![cfg_attr(
    not(test),
    deny(clippy::indexing_slicing, clippy::string_slice, clippy::arithmetic_side_effects)
)]

pub mod campaign;
pub mod check;
mod config;
mod event;
mod network;
mod role;
mod runner;
mod scenario;
mod text;

pub use config::{Config, Subscriber};
pub use event::{Command, Event, Hop, Media};
pub use mayday_media::media_config;
#[expect(deprecated, reason = "a released name")]
pub use mayday_media::stream_config;
pub use network::Network;
pub use runner::{Lab, Options, StartError};
pub use scenario::{Scenario, ScenarioError};
