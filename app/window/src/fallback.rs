//! What stands in for a part of a screen that has failed.

use std::panic::{AssertUnwindSafe, catch_unwind};

use iced::widget::{column, container, responsive};
use iced::{Element, Fill};

use crate::context::Context;
use crate::event::{Emit, Event};
use crate::theme::Tone;
use crate::widget::{self, strong, wide};
use mayday_model::language::tr;
use mayday_model::phone::Command;

/// A part of a screen that depends on its height. iced builds it later, outside the window's guard.
pub(super) fn by_height<'a, M: Emit>(
    cx: &'a Context,
    view: impl Fn(f32) -> Element<'a, M> + 'a,
) -> Element<'a, M> {
    responsive(move |room| {
        catch_unwind(AssertUnwindSafe(|| view(room.height))).unwrap_or_else(|_| bare_view(cx))
    })
    .into()
}

/// It shows nothing that came from outside, since that may be what caused the fault.
pub(super) fn bare_view<'a, M: Emit>(cx: &Context) -> Element<'a, M> {
    let (words, button) = match cx.state.foremost() {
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
