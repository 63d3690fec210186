//! Carries out what the phone's core asks for, with real sockets, threads, devices, files and time.
//!
//! The window and the command line both drive one [`Phone`]: commands go in, and a state and
//! reports come out.
#![cfg_attr(
    not(test),
    deny(clippy::indexing_slicing, clippy::string_slice, clippy::arithmetic_side_effects)
)]
#![allow(
    missing_docs,
    reason = "the crate is internal, and a comment that restates a name is noise"
)]

mod credentials;
pub mod diagnosis;
pub mod directory;
mod executor;
mod handle;
pub mod instance;
pub mod locate;
pub mod log;
mod mailbox;
mod opener;
mod ports;
mod recorder;
mod runner;
mod setup;
mod sound;
mod storage;
pub mod support;
mod tasks;
#[cfg(test)]
mod tests;

pub use executor::StartError;
pub use handle::Phone;
pub use runner::Update;
pub use setup::Setup;
pub use storage::Storage;
