//! A fault in one screen must not take the window, and with it the call's buttons, away.

use std::panic::{AssertUnwindSafe, catch_unwind};

use iced::widget::{column, container, responsive};
use iced::{Fill, Task};

use super::app::App;
use super::language::tr;
use super::screen::call;
use super::theme::Tone;
use super::widget::{self, Scope, strong, wide};
use super::{Context, Element, Event, Message, Page};
use crate::phone::Command;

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

    pub(super) fn guarded_view(&self) -> Element<'_> {
        catch_unwind(AssertUnwindSafe(|| self.view())).unwrap_or_else(|_| {
            Scope { scene: "fault".into(), focus: (None, 0), content: bare_view(&self.cx) }.into()
        })
    }
}

/// A part of a screen that depends on its height. iced builds it later, outside the guard above.
pub(super) fn by_height<'a>(
    cx: &'a Context,
    view: impl Fn(f32) -> Element<'a> + 'a,
) -> Element<'a> {
    responsive(move |room| {
        catch_unwind(AssertUnwindSafe(|| view(room.height))).unwrap_or_else(|_| bare_view(cx))
    })
    .into()
}

/// It shows nothing that came from outside, since that may be what caused the fault.
fn bare_view<'a>(cx: &Context) -> Element<'a> {
    let (words, button) = match call::foremost(&cx.state) {
        Some(call) => {
            (tr!("fault-in-call"), wide("hang-up", Tone::Danger, Command::HangUp(call.id)))
        }
        None => (
            tr!("welcome-emergency", number = cx.local_number()),
            wide("tab-keypad", Tone::Accent, Event::Fill(String::new())),
        ),
    };
    let content = column![widget::warning(tr!("fault")), strong(words, 24), button];
    container(content.spacing(24)).padding(16).center(Fill).style(Tone::Page.panel(0.0)).into()
}
