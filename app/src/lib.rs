//! A desktop softphone that does emergency calls properly.
#![cfg_attr(
    not(test),
    deny(clippy::indexing_slicing, clippy::string_slice, clippy::arithmetic_side_effects)
)]

mod buttons;
mod cli;
mod diagnosis;
mod directory;
mod language;
mod locate;
mod log;
mod phone;
mod platform;
mod store;
mod support;
#[allow(
    clippy::indexing_slicing,
    clippy::string_slice,
    clippy::arithmetic_side_effects,
    reason = "it only draws, and a call outlives its panic"
)]
mod ui;

/// Runs the program with the arguments of this process.
pub fn run() -> std::process::ExitCode {
    #[cfg(windows)]
    platform::attach_console();
    log::start();
    cli::run()
}
