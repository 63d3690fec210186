//! A desktop softphone that does emergency calls properly.
#![cfg_attr(
    not(test),
    deny(clippy::indexing_slicing, clippy::string_slice, clippy::arithmetic_side_effects)
)]

mod cli;
mod demo;

/// Runs the program with the arguments of this process.
pub fn run() -> std::process::ExitCode {
    #[cfg(windows)]
    mayday_platform::attach_console();
    mayday_shell::log::start();
    cli::run()
}
