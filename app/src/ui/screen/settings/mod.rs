//! The list of settings, and those that take effect with one click.

pub(in crate::ui) mod account;
mod account_fields;
pub(in crate::ui) mod audio;
pub(in crate::ui) mod emergency;
pub(in crate::ui) mod general;
pub(in crate::ui) mod places;

use iced::Task;
use iced::widget::column;

use crate::platform::desktop;
use crate::store::settings::{Settings, Theme};
use crate::ui::language::tr;
use crate::ui::widget::{self, Glyph, form, muted};
use crate::ui::{Context, Element, Event, Message, Page, context, words};

#[derive(Debug, Clone)]
pub(in crate::ui) enum Preference {
    /// Sets the switch that the function finds.
    Switch(fn(&mut Settings) -> &mut bool, bool),
    DoNotDisturb(bool),
    /// An empty number turns forwarding off.
    Forward(String),
    Theme(Theme),
    Language(Option<&'static str>),
    TextScale(f64),
    StartAtLogin(bool),
}

impl Preference {
    pub(in crate::ui) fn apply(self, cx: &Context) -> Task<Message> {
        match self {
            Self::Switch(switch, on) => cx.change(move |settings| *switch(settings) = on),
            Self::DoNotDisturb(on) => cx.change(move |settings| settings.do_not_disturb = on),
            Self::Forward(number) => {
                cx.change(move |settings| settings.forward_to = form::optional(&number))
            }
            Self::Theme(theme) => cx.change(move |settings| settings.window.theme = theme),
            Self::Language(tag) => {
                cx.change(move |settings| settings.window.language = tag.map(Into::into))
            }
            Self::TextScale(scale) => cx.change(move |settings| settings.window.text_scale = scale),
            Self::StartAtLogin(on) => cx.aside(move |phone| {
                let registered = desktop::start_at_login(on);
                Message::Saved(registered.and_then(|()| {
                    context::save(phone, |settings| settings.window.start_at_login = on)
                }))
            }),
        }
    }
}

/// A switch that is stored as it is.
fn switch<'a>(id: &'static str, on: bool, find: fn(&mut Settings) -> &mut bool) -> Element<'a> {
    form::switch(id, on, Preference::Switch(find, !on))
}

pub(in crate::ui) fn view(cx: &Context) -> Element<'_> {
    let settings = &cx.settings;
    let accounts = settings.accounts.iter().map(|account| {
        let live = cx.state.accounts.iter().find(|live| live.name == account.name);
        let state =
            live.map_or_else(|| tr!("account-off"), |live| words::registration(&live.registration));
        let open = Event::EditAccount(Some(account.name.clone()));
        form::link(
            format!("account-{}", account.name),
            Glyph::Person,
            words::foreign(&account.name, 60),
            Some(state),
            open,
        )
    });
    let add =
        form::link("add-account", Glyph::Add, tr!("add-account"), None, Event::EditAccount(None));
    let link =
        |id: &'static str, glyph, page| form::link(id, glyph, tr!(id), None, Event::Open(page));
    let content = column![
        form::group(column(accounts).push(add)),
        form::group(column![
            link("places", Glyph::Place, Page::Places),
            link("emergency-calls", Glyph::Buoy, Page::Emergency),
            link("audio", Glyph::Speaker, Page::Audio),
            link("general", Glyph::Settings, Page::General),
            link("shortcuts", Glyph::Keyboard, Page::Shortcuts),
            settings.window.tester_panel.then(|| link("tester", Glyph::Flask, Page::Tester)),
        ]),
        form::group(column![form::switch(
            "do-not-disturb",
            settings.do_not_disturb,
            Preference::DoNotDisturb(!settings.do_not_disturb)
        )]),
        muted(concat!("Mayday ", env!("CARGO_PKG_VERSION"))).size(12).width(iced::Fill).center(),
    ];
    widget::body(content.spacing(12)).into()
}
