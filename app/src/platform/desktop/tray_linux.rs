//! The tray icon, as a StatusNotifierItem on the session bus.

use ksni::blocking::TrayMethods;
use ksni::menu::StandardItem;

use super::tray::{Event, Labels};
use super::{ICON, ICON_SIZE};
use crate::sync::detach;

struct Tray<F> {
    labels: Labels,
    report: F,
}

impl<F: Fn(Event) + Send + 'static> ksni::Tray for Tray<F> {
    fn id(&self) -> String {
        crate::platform::DESKTOP_ID.into()
    }

    fn title(&self) -> String {
        "Mayday".into()
    }

    fn icon_pixmap(&self) -> Vec<ksni::Icon> {
        let argb = ICON.as_chunks().0.iter().flat_map(|&[r, g, b, a]| [a, r, g, b]);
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
        (self.report)(Event::Present(true));
    }

    fn watcher_offline(&self, _: ksni::OfflineReason) -> bool {
        (self.report)(Event::Present(false));
        true
    }
}

pub(crate) fn start(labels: Labels, report: impl Fn(Event) + Clone + Send + Sync + 'static) {
    detach("tray", move || match (Tray { labels, report: report.clone() }).spawn() {
        Ok(_) => report(Event::Present(true)),
        Err(error) => tracing::debug!(%error, "there is no tray"),
    });
}
