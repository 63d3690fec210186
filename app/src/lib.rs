//! A desktop softphone that does emergency calls properly.

mod cli;
mod diagnosis;
mod locate;
mod log;
mod phone;
mod platform;
mod store;
mod support;
mod sync;
mod ui;

/// Runs the program with the arguments of this process.
pub fn run() -> std::process::ExitCode {
    #[cfg(windows)]
    platform::attach_console();
    log::start();
    cli::run()
}
