//! What a window needs of the desktop around it. Nothing here makes its caller wait.

#[cfg_attr(target_os = "linux", path = "adapter_linux.rs")]
#[cfg_attr(target_os = "macos", path = "adapter_macos.rs")]
#[cfg_attr(windows, path = "adapter_windows.rs")]
mod adapter;
#[cfg(target_os = "macos")]
mod application_macos;
pub mod awake;
mod last_resort;
mod notification;
pub mod ringing;
pub mod screen_reader;
#[cfg_attr(target_os = "linux", path = "tray_linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "tray_native.rs")]
mod tray_os;

use std::path::PathBuf;

pub use last_resort::with_last_resort;
pub use notification::{notify, notify_now};

use mayday_task::detach;

/// The program's icon, as RGBA.
pub const ICON: &[u8] = include_bytes!("../../../../assets/icon/mayday-64.rgba");
pub const ICON_SIZE: u32 = 64;

/// The icon in the system's tray, where there is one.
pub mod tray {
    pub use super::tray_os::Handle;

    pub struct Labels {
        pub show: String,
        pub quit: String,
    }

    #[derive(Debug, Clone, Copy)]
    pub enum Event {
        /// Whether the icon can be seen now.
        Present(bool),
        Show,
        Quit,
    }
}

/// Whether a window could open at all.
pub fn has_display() -> bool {
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    !cfg!(target_os = "linux")
        || ["DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET"].into_iter().any(is_set)
}

/// What a system may ask of the program as a whole, beside its window.
#[cfg_attr(not(target_os = "macos"), allow(dead_code, reason = "only macOS asks"))]
pub struct Application {
    /// For Cmd+Q, the Dock's Quit and a log-out. The process ends as soon as it says yes.
    pub may_quit: Box<dyn Fn() -> bool + Send + Sync>,
    /// For a click on the Dock's icon.
    pub reopen: Box<dyn Fn() + Send + Sync>,
}

impl Application {
    /// Call it on the main thread, once the event loop has been made.
    pub fn serve(self) {
        #[cfg(target_os = "macos")]
        application_macos::serve(self);
    }
}

/// The icon, with a dot in its corner where something waits for the user.
fn tray_picture(badged: bool) -> Vec<u8> {
    const AMBER: [u8; 4] = [0xf5, 0xa6, 0x23, 0xff];
    let (size, radius) = (f64::from(ICON_SIZE), f64::from(ICON_SIZE / 4));
    let pixels = ICON.as_chunks::<4>().0.iter().zip(0_u32..).flat_map(|(pixel, index)| {
        let (column, row) = (f64::from(index % ICON_SIZE), f64::from(index / ICON_SIZE));
        let distance = (column - (size - radius)).hypot(row - radius);
        if badged && distance < radius { AMBER } else { *pixel }
    });
    pixels.collect()
}

/// Blocks on the disk or the registry.
pub fn start_at_login(on: bool) -> Result<(), String> {
    // An AppImage runs from a folder that is gone by the next login.
    let program =
        std::env::var_os("APPIMAGE").map_or_else(std::env::current_exe, |path| Ok(path.into()));
    let path = program.map_err(|error| error.to_string())?.display().to_string();
    // Only macOS stores the path apart from a command line.
    let path = if cfg!(target_os = "macos") { path } else { format!("\"{path}\"") };
    let mut builder = auto_launch::AutoLaunchBuilder::new();
    builder
        .set_app_name("Mayday")
        .set_app_path(&path)
        .set_windows_enable_mode(auto_launch::WindowsEnableMode::CurrentUser);
    let entry = builder.build();
    entry
        .and_then(|entry| if on { entry.enable() } else { entry.disable() })
        .map_err(|error| error.to_string())
}

/// Starts the demo as a process of its own.
pub fn open_demo() -> std::io::Result<()> {
    let mut demo = std::process::Command::new(std::env::current_exe()?).arg("demo").spawn()?;
    detach("demo", move || _ = demo.wait());
    Ok(())
}

pub async fn choose_file() -> Option<PathBuf> {
    rfd::AsyncFileDialog::new().pick_file().await.map(|file| file.path().to_owned())
}

pub async fn choose_new_file(name: &str) -> Option<PathBuf> {
    rfd::AsyncFileDialog::new()
        .set_file_name(name)
        .save_file()
        .await
        .map(|file| file.path().to_owned())
}

/// Reports whether the desktop is dark, now and at each change. Elsewhere the window is told itself.
#[cfg(not(target_os = "linux"))]
pub fn watch_colour_scheme(_: impl Fn(bool) + Send + 'static) {}

/// Reports whether the desktop is dark, now and at each change, by the XDG settings portal.
#[cfg(target_os = "linux")]
pub fn watch_colour_scheme(report: impl Fn(bool) + Send + 'static) {
    use zbus::blocking::{Connection, Proxy};
    use zbus::zvariant::OwnedValue;

    const SETTING: (&str, &str) = ("org.freedesktop.appearance", "color-scheme");
    let watch = move || -> zbus::Result<()> {
        let report =
            |value: OwnedValue| report(value.downcast_ref::<u32>().is_ok_and(|scheme| scheme == 1));
        let (service, path) = ("org.freedesktop.portal.Desktop", "/org/freedesktop/portal/desktop");
        let portal =
            Proxy::new(&Connection::session()?, service, path, "org.freedesktop.portal.Settings")?;
        let changes =
            portal.receive_signal_with_args("SettingChanged", &[(0, SETTING.0), (1, SETTING.1)])?;
        report(portal.call("Read", &SETTING)?);
        for change in changes {
            let (_, _, value): (String, String, OwnedValue) = change.body().deserialize()?;
            report(value);
        }
        Ok(())
    };
    detach("colour-scheme", move || {
        watch().unwrap_or_else(|error| tracing::debug!(%error, "no colour scheme"))
    });
}
