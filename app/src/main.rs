//! The `mayday` program.

fn main() -> std::process::ExitCode {
    mayday::run()
}
