//! What differs between operating systems. Each has one file, with the same four functions.

pub(crate) mod desktop;
pub(crate) mod lldp;
#[cfg(target_os = "macos")]
pub(crate) mod macos_links;
pub(crate) mod network;
pub(crate) mod position;
pub(crate) mod region;
pub(crate) mod secrets;

#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(target_os = "macos", path = "macos.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod os;

#[cfg(windows)]
pub(crate) use os::attach_console;

/// The name by which the desktop knows the program.
pub(crate) const DESKTOP_ID: &str = "org.mayday.Mayday";
