//! What differs between operating systems. Each has one file, with the same four functions.
#![cfg_attr(
    not(test),
    deny(clippy::indexing_slicing, clippy::string_slice, clippy::arithmetic_side_effects)
)]
#![allow(
    missing_docs,
    reason = "the crate is internal, and a comment that restates a name is noise"
)]

#[cfg(any(windows, test))]
mod access_point;
pub mod buttons;
pub mod desktop;
pub mod lldp;
#[cfg(target_os = "macos")]
pub mod macos_links;
pub mod network;
pub mod position;
pub mod region;
pub mod secrets;
pub mod services;

#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(target_os = "macos", path = "macos.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod os;

#[cfg(windows)]
pub use os::attach_console;

/// Has the system ask for the permission without which it hides the Wi-Fi access point. Windows
/// asks by itself, and Linux needs none.
pub fn ask_to_see_network() {
    #[cfg(target_os = "macos")]
    os::ask_for_location();
}

/// The name by which the desktop knows the program.
pub const DESKTOP_ID: &str = "org.mayday.Mayday";

/// The shell command that lets this program open raw sockets, on a system that has one.
pub fn raw_socket_command() -> Option<String> {
    let program = std::env::current_exe().ok().filter(|_| cfg!(target_os = "linux"))?;
    let quoted = program.display().to_string().replace('\'', "'\\''");
    Some(format!("sudo setcap cap_net_raw+ep '{quoted}'"))
}
