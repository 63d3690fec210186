//! Settings that take effect with one click.

use iced::{Element, Task};

use crate::context::{self, Context};
use crate::event::{Emit, Event, Preference};
use crate::widget::form;
use mayday_model::settings::Settings;
use mayday_platform::desktop;

pub(super) fn apply<M: Emit>(preference: Preference, cx: &Context) -> Task<M> {
    match preference {
        Preference::Switch(switch, on) => cx.change(move |settings| *switch(settings) = on),
        Preference::DoNotDisturb(on) => cx.change(move |settings| settings.do_not_disturb = on),
        Preference::Forward(number) => {
            cx.change(move |settings| settings.forward_to = form::optional(&number))
        }
        Preference::AutoAnswer(time) => {
            cx.change(move |settings| settings.calls.auto_answer_seconds = time)
        }
        Preference::Block(caller, on) => {
            cx.change(move |settings| settings.calls.block(caller, on))
        }
        Preference::Theme(theme) => cx.change(move |settings| settings.window.theme = theme),
        Preference::Language(tag) => {
            cx.change(move |settings| settings.window.language = tag.map(Into::into))
        }
        Preference::TextScale(scale) => {
            cx.change(move |settings| settings.window.text_scale = scale)
        }
        Preference::StartAtLogin(on) => cx.aside(move |phone| {
            let registered = desktop::start_at_login(on);
            Event::Saved(registered.and_then(|()| {
                context::save(phone, |settings| settings.window.start_at_login = on)
            }))
        }),
    }
}

/// A switch that is stored as it is.
pub(super) fn switch<'a, M: Emit>(
    id: &'static str,
    on: bool,
    find: fn(&mut Settings) -> &mut bool,
) -> Element<'a, M> {
    form::switch(id, on, Event::Prefer(Preference::Switch(find, !on)))
}
