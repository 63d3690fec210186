//! The list of settings.

pub(crate) mod account;
mod account_numbers;
pub(crate) mod audio;
pub(crate) mod calls;
pub(crate) mod directories;
pub(crate) mod emergency;
pub(crate) mod general;
pub(crate) mod places;
mod server;

use iced::widget::column;
use iced::{Element, Task};

use crate::context::Context;
use crate::event::{Emit, Event, Preference};
use crate::page::Page;
use crate::widget::{self, Glyph, form, muted};
use crate::words;
use mayday_model::language::tr;

/// Writes it where people look for a file to attach, which needs no file dialog.
pub(crate) fn write_support_file<M: Emit>(cx: &Context) -> Task<M> {
    let Some(folder) = cx.phone.storage().downloads_folder() else {
        return Task::none();
    };
    let path = folder
        .join(jiff::Timestamp::now().strftime("mayday-support-%Y%m%d-%H%M%S.zip").to_string());
    let (state, done) =
        (cx.state.clone(), tr!("support-written", path = path.display().to_string()));
    cx.aside(move |phone| match phone.storage().write_support_file(&path, &state) {
        Ok(()) => Event::Say(Some(done)),
        Err(error) => Event::Say(Some(error.to_string())),
    })
}

pub(crate) fn view<M: Emit>(cx: &Context) -> Element<'_, M> {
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
    // The demo keeps no log.
    let support = (!cx.state.demo).then(|| {
        form::link(
            "support",
            Glyph::Info,
            tr!("support"),
            Some(tr!("support-detail")),
            Event::WriteSupportFile,
        )
    });
    let content = column![
        form::group(column(accounts).push(add)),
        form::group(column![
            link("places", Glyph::Place, Page::Places),
            link("emergency-calls", Glyph::Buoy, Page::Emergency),
            link("audio", Glyph::Speaker, Page::Audio),
            link("call-rules", Glyph::Incoming, Page::CallRules),
            (!cx.state.demo).then(|| link("directories", Glyph::People, Page::Directories)),
            support,
            link("general", Glyph::Settings, Page::General),
            link("shortcuts", Glyph::Keyboard, Page::Shortcuts),
            settings.window.tester_panel.then(|| link("tester", Glyph::Flask, Page::Tester)),
        ]),
        form::group(column![form::switch(
            "do-not-disturb",
            settings.do_not_disturb,
            Event::Prefer(Preference::DoNotDisturb(!settings.do_not_disturb))
        )]),
        muted(concat!("Mayday ", env!("CARGO_PKG_VERSION"))).size(12).width(iced::Fill).center(),
    ];
    widget::body(content.spacing(12)).into()
}
