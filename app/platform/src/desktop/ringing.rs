//! The notification of a call that rings.

use std::sync::mpsc;

use mayday_task::detach;

#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(not(target_os = "linux"), allow(dead_code, reason = "only Linux's have buttons"))]
pub struct Labels {
    pub title: String,
    pub body: String,
    pub answer: String,
    /// With none, there is no such button.
    pub decline: Option<String>,
}

#[derive(Debug, Clone, Copy)]
#[cfg_attr(not(target_os = "linux"), allow(dead_code, reason = "only Linux's have buttons"))]
pub enum Choice {
    Answer,
    Decline,
    Show,
}

/// It is withdrawn when this is dropped.
pub struct Notification {
    _withdraw: mpsc::Sender<()>,
}

impl Notification {
    pub fn show(labels: Labels, report: impl Fn(Choice) + Send + 'static) -> Self {
        let (withdraw, withdrawn) = mpsc::channel();
        detach("ringing", move || show(labels, report, &withdrawn));
        Self { _withdraw: withdraw }
    }
}

#[cfg(not(target_os = "linux"))]
fn show(labels: Labels, _: impl Fn(Choice), _: &mpsc::Receiver<()>) {
    super::notify(labels.title, labels.body);
}

#[cfg(target_os = "linux")]
fn show(labels: Labels, report: impl Fn(Choice) + Send + 'static, withdrawn: &mpsc::Receiver<()>) {
    if let Err(error) = try_to_show(labels, report, withdrawn) {
        tracing::info!(%error, "no notification of the call was shown");
    }
}

/// By the freedesktop.org protocol. It blocks until `withdrawn` disconnects.
#[cfg(target_os = "linux")]
fn try_to_show(
    labels: Labels,
    report: impl Fn(Choice) + Send + 'static,
    withdrawn: &mpsc::Receiver<()>,
) -> zbus::Result<()> {
    use std::collections::HashMap;

    use zbus::blocking::{Connection, Proxy};
    use zbus::zvariant::Value;

    use crate::DESKTOP_ID;

    const SERVICE: &str = "org.freedesktop.Notifications";
    const CRITICAL: u8 = 2;
    const NEVER_EXPIRES: i32 = 0;
    let bus = Connection::session()?;
    let server = Proxy::new(&bus, SERVICE, "/org/freedesktop/Notifications", SERVICE)?;
    let presses = server.receive_signal("ActionInvoked")?;
    let mut actions = vec!["default", "", "answer", &labels.answer];
    actions.extend(labels.decline.iter().flat_map(|label| ["decline", label]));
    let hints =
        HashMap::from([("urgency", Value::U8(CRITICAL)), ("category", "call.incoming".into())]);
    let body = super::notification::without_markup(&labels.body);
    let arguments =
        ("Mayday", 0_u32, DESKTOP_ID, &labels.title, body, actions, hints, NEVER_EXPIRES);
    let ours: u32 = server.call("Notify", &arguments)?;
    detach("ringing-presses", move || {
        let pressed = presses.filter_map(|press| press.body().deserialize::<(u32, String)>().ok());
        for (_, action) in pressed.filter(|(id, _)| *id == ours) {
            report(match action.as_str() {
                "answer" => Choice::Answer,
                "decline" => Choice::Decline,
                _ => Choice::Show,
            });
        }
    });
    _ = withdrawn.recv();
    let closed = server.call::<_, _, ()>("CloseNotification", &ours);
    // This ends the thread above.
    bus.close().and(closed)
}
