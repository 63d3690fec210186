//! A plain notification, under the name by which each system knows the program.

use notify_rust::Notification;

use crate::DESKTOP_ID;
use mayday_task::detach;

pub fn notify(title: String, body: String) {
    detach("notify", move || {
        if let Err(error) = notify_now(&title, &body) {
            tracing::debug!(%error, "no notification was shown");
        }
    });
}

/// Hands it to the system, which may block. Gives a remark on how it will look, if one is due.
pub fn notify_now(title: &str, body: &str) -> Result<Option<&'static str>, String> {
    let body = if cfg!(target_os = "linux") { without_markup(body) } else { body.to_owned() };
    let mut notification = Notification::new();
    notification.appname("Mayday").icon(DESKTOP_ID).summary(title).body(&body);
    let remark = identify(&mut notification);
    notification.show().map(|_| remark).map_err(|error| error.to_string())
}

/// Freedesktop servers read a notification's body as markup, and it holds a caller's name.
pub(super) fn without_markup(body: &str) -> String {
    body.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

#[cfg(target_os = "linux")]
fn identify(_: &mut Notification) -> Option<&'static str> {
    None
}

/// Windows shows nothing for an ID that no installer has registered.
#[cfg(windows)]
fn identify(notification: &mut Notification) -> Option<&'static str> {
    let key = format!(r"Software\Classes\AppUserModelId\{DESKTOP_ID}");
    if windows_registry::CURRENT_USER.open(key).is_err() {
        return Some("in PowerShell's name, since Mayday's installer has not run");
    }
    notification.app_id(DESKTOP_ID);
    None
}

/// Left to itself the crate looks for a program named `use_default`, and macOS asks the user where
/// that is. It takes the ID once only.
#[cfg(target_os = "macos")]
fn identify(_: &mut Notification) -> Option<&'static str> {
    static IS_KNOWN: std::sync::LazyLock<bool> =
        std::sync::LazyLock::new(|| notify_rust::set_application(DESKTOP_ID).is_ok());
    (!*IS_KNOWN).then_some("not in Mayday's name, since macOS does not know Mayday.app")
}
