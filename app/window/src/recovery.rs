//! A fault in one screen must not take the window, and with it the call's buttons, away.

use std::panic::{AssertUnwindSafe, catch_unwind};

use iced::{Element, Task};

use crate::app::App;
use crate::fallback::bare_view;
use crate::message::Message;
use crate::page::Page;
use crate::widget::Scope;
use crate::widget::described::Root;

impl App {
    /// After a fault, every screen starts afresh. The phone's state is not theirs, and stays.
    pub(super) fn guarded_update(&mut self, message: Message) -> Task<Message> {
        catch_unwind(AssertUnwindSafe(|| self.update(message))).unwrap_or_else(|_| {
            let desktop = std::mem::take(&mut self.desktop);
            *self = Self::new(self.cx.clone());
            self.desktop = desktop;
            self.page = if self.cx.state.calls.is_empty() { Page::Keypad } else { Page::Call };
            Task::none()
        })
    }

    pub(super) fn guarded_view(&self) -> Element<'_, Message> {
        let view = catch_unwind(AssertUnwindSafe(|| self.view())).unwrap_or_else(|_| {
            Scope {
                scene: "fault".into(),
                focus: (None, 0),
                deaf_until: None,
                content: bare_view(&self.cx),
            }
            .into()
        });
        let scale =
            self.desktop.scale_factor.unwrap_or(1.0) * self.cx.settings.window.text_scale as f32;
        Root { title: self.title(), announcements: self.announcer.standing(), scale }.around(view)
    }
}
