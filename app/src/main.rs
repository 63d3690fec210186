//! The `mayday` program.
#![windows_subsystem = "windows"]

fn main() -> std::process::ExitCode {
    mayday::run()
}
