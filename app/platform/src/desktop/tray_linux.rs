//! The tray icon, as a StatusNotifierItem on the session bus.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;

use ksni::blocking::TrayMethods;
use ksni::menu::StandardItem;

use super::tray::{Event, Labels};
use super::{ICON_SIZE, tray_picture};
use mayday_task::detach;

struct Tray<F> {
    labels: Labels,
    report: F,
    /// What waits for the user.
    badge: Option<String>,
    /// No tray shows the icon now.
    unseen: AtomicBool,
}

impl<F: Fn(Event) + Send + 'static> ksni::Tray for Tray<F> {
    fn id(&self) -> String {
        crate::DESKTOP_ID.into()
    }

    fn title(&self) -> String {
        self.badge.as_ref().map_or("Mayday".into(), |badge| format!("Mayday: {badge}"))
    }

    fn icon_pixmap(&self) -> Vec<ksni::Icon> {
        let icon = tray_picture(self.badge.is_some());
        let argb = icon.as_chunks().0.iter().flat_map(|&[r, g, b, a]| [a, r, g, b]);
        vec![ksni::Icon { width: ICON_SIZE as i32, height: ICON_SIZE as i32, data: argb.collect() }]
    }

    fn activate(&mut self, _: i32, _: i32) {
        (self.report)(Event::Show);
    }

    fn menu(&self) -> Vec<ksni::MenuItem<Self>> {
        let item = |label: &str, event| {
            let activate = Box::new(move |tray: &mut Self| (tray.report)(event));
            StandardItem { label: label.into(), activate, ..StandardItem::default() }.into()
        };
        vec![item(&self.labels.show, Event::Show), item(&self.labels.quit, Event::Quit)]
    }

    fn watcher_online(&self) {
        self.set_present(true);
    }

    fn watcher_offline(&self, _: ksni::OfflineReason) -> bool {
        self.set_present(false);
        true
    }
}

impl<F: Fn(Event)> Tray<F> {
    fn set_present(&self, present: bool) {
        self.unseen.store(!present, Ordering::Relaxed);
        (self.report)(Event::Present(present));
    }
}

pub struct Handle(mpsc::Sender<Option<String>>);

impl Handle {
    pub fn start(labels: Labels, report: impl Fn(Event) + Clone + Send + Sync + 'static) -> Self {
        let tray = Tray { labels, report, badge: None, unseen: AtomicBool::new(false) };
        let (sender, badges) = mpsc::channel();
        // At login, the desktop's tray may start after us.
        detach("tray", move || match tray.assume_sni_available(true).spawn() {
            Ok(icon) => {
                icon.update(|tray| tray.set_present(!tray.unseen.load(Ordering::Relaxed)));
                for badge in badges {
                    icon.update(|tray| tray.badge = badge);
                }
            }
            Err(error) => tracing::debug!(%error, "there is no tray"),
        });
        Self(sender)
    }

    pub fn set_badge(&self, badge: Option<String>) {
        _ = self.0.send(badge);
    }
}
