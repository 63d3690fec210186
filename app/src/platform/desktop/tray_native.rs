//! The icon in Windows' notification area or the Mac's menu bar.

use std::sync::Arc;

use tray_icon::menu::{Menu, MenuEvent, MenuItem};
use tray_icon::{Icon, TrayIcon, TrayIconBuilder};

use super::tray::{Event, Labels};
use super::{ICON, ICON_SIZE};

/// Must be called on the main thread, once its event loop runs.
pub(crate) fn start(labels: Labels, report: impl Fn(Event) + Clone + Send + Sync + 'static) {
    match build(&labels) {
        // It is wanted for as long as the process lives.
        Ok(icon) => std::mem::forget(icon),
        Err(error) => return tracing::debug!(%error, "there is no tray"),
    }
    report(Event::Present(true));
    MenuEvent::set_event_handler(Some(Arc::new(move |chosen: MenuEvent| {
        report(if chosen.id.0 == "quit" { Event::Quit } else { Event::Show });
    })));
}

fn build(labels: &Labels) -> Result<TrayIcon, Box<dyn std::error::Error>> {
    let menu = Menu::new();
    menu.append(&MenuItem::with_id("show", &labels.show, true, None))?;
    menu.append(&MenuItem::with_id("quit", &labels.quit, true, None))?;
    let icon = Icon::from_rgba(ICON.to_vec(), ICON_SIZE, ICON_SIZE)?;
    Ok(TrayIconBuilder::new()
        .with_tooltip("Mayday")
        .with_icon(icon)
        .with_menu(Box::new(menu))
        .build()?)
}
