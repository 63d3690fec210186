//! The icon in Windows' notification area or the Mac's menu bar.

use std::sync::Arc;

use tray_icon::menu::{Menu, MenuEvent, MenuItem};
use tray_icon::{Icon, TrayIcon, TrayIconBuilder};

use super::tray::{Event, Labels};
use super::{ICON, ICON_SIZE, tray_picture};

pub struct Handle(Option<TrayIcon>);

impl Handle {
    /// Must be called on the main thread, once its event loop runs.
    pub fn start(labels: Labels, report: impl Fn(Event) + Clone + Send + Sync + 'static) -> Self {
        let icon = build(&labels).inspect_err(|error| tracing::debug!(%error, "there is no tray"));
        report(Event::Present(icon.is_ok()));
        MenuEvent::set_event_handler(Some(Arc::new(move |chosen: MenuEvent| {
            report(if chosen.id.0 == "quit" { Event::Quit } else { Event::Show });
        })));
        Self(icon.ok())
    }

    pub fn set_badge(&self, badge: Option<String>) {
        let Some(tray) = &self.0 else { return };
        _ = tray
            .set_icon(Icon::from_rgba(tray_picture(badge.is_some()), ICON_SIZE, ICON_SIZE).ok());
        _ = tray.set_tooltip(Some(badge.as_deref().unwrap_or("Mayday")));
    }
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
