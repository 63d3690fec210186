//! The `mayday` program.
#![windows_subsystem = "windows"]

mod wiping;

#[global_allocator]
static ALLOCATOR: wiping::Wiping = wiping::Wiping;

fn main() -> std::process::ExitCode {
    mayday::run()
}
