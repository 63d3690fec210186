//! Set-up: an account, an address, the microphone, and what emergency calls cannot promise.

use iced::widget::{column, container, row, space};
use iced::{Center, Fill, Task};
use sip_core::dial::{EmergencyNumbers, country_code};

use super::settings::account::{self, AccountForm};
use super::settings::audio::{self, Audio};
use super::settings::emergency;
use super::settings::places::{self, PlaceForm};
use crate::context::Context;
use crate::event::{Event, Outgoing, ScreenMessage};
use crate::page::{Page, Step};
use crate::theme::Tone;
use crate::widget::{self, Glyph, form, icon, muted, small, strong, wide};
use mayday_model::language::tr;
use mayday_platform::desktop;

type Output = Outgoing<Message>;
type Element<'a> = iced::Element<'a, Output>;

#[derive(Default)]
pub(crate) struct FirstRun {
    /// The home country, once the user has typed in its field.
    home: Option<String>,
}

/// The forms that the first run shares with the settings.
#[derive(Clone, Copy)]
pub(crate) struct Forms<'a> {
    pub(crate) account: &'a AccountForm,
    pub(crate) place: &'a PlaceForm,
    pub(crate) audio: &'a Audio,
}

#[derive(Debug, Clone)]
pub(crate) enum Message {
    TryDemo,
    Home(String),
    Finish,
    Account(account::Message),
    Place(places::Message),
    Audio(audio::Message),
}

impl ScreenMessage for Message {}

pub(crate) fn first_control(step: Step, account: &AccountForm, cx: &Context) -> &'static str {
    match step {
        Step::Welcome => "add-account",
        Step::Account if !is_connected(account, cx) => "account-address",
        Step::Place => "place-street",
        Step::Account | Step::Microphone => "continue",
        Step::Limits => "understood",
    }
}

fn is_connected(account: &AccountForm, cx: &Context) -> bool {
    account.registration(cx).is_some_and(|registration| registration.outcome() == Some(Ok(())))
}

/// A part of another screen, whose messages go back to it.
fn embed<'a, M: 'a>(
    part: impl Into<iced::Element<'a, Outgoing<M>>>,
    wrap: fn(M) -> Message,
) -> Element<'a> {
    part.into().map(move |outgoing| outgoing.map(wrap))
}

impl FirstRun {
    pub(crate) fn update(&mut self, message: Message, cx: &Context) -> Task<Output> {
        match message {
            Message::TryDemo => {
                return cx.aside(|_| {
                    Event::Say(desktop::open_demo().err().map(|error| error.to_string()))
                });
            }
            Message::Home(typed) => self.home = Some(typed),
            Message::Finish => return self.finish(cx),
            // The window gives these to the forms' owners.
            Message::Account(_) | Message::Place(_) | Message::Audio(_) => {}
        }
        Task::none()
    }

    /// The address says more than the system does, which is often left in US English.
    fn home<'a>(&'a self, cx: &'a Context) -> &'a str {
        let present = cx.state.readiness.location.country.as_deref();
        self.home.as_deref().or(cx.settings.home_country()).or(present).unwrap_or_default()
    }

    fn finish(&self, cx: &Context) -> Task<Output> {
        let home = country_code(self.home(cx).trim());
        if home.is_none() && !self.home(cx).trim().is_empty() {
            return Task::none();
        }
        let saved = cx.change(|settings| {
            settings.window.first_run_done = true;
            settings.emergency.limits_acknowledged = true;
            settings.emergency.home_country = home;
        });
        Task::batch([Task::done(Event::Open(Page::Keypad).into()), saved])
    }

    /// The field, with the numbers that follow from it.
    fn home_country<'a>(&self, cx: &Context) -> Element<'a> {
        let typed = self.home(cx);
        let field = form::input("home-country", "GB, US…", typed, Message::Home)
            .on_submit(Message::Finish.into());
        let result: Element = match country_code(typed.trim()) {
            None if !typed.trim().is_empty() => widget::warning(tr!("place-needs-country")),
            home => {
                let known = EmergencyNumbers::new(home.as_deref(), None);
                let numbers: Vec<_> = known.iter().map(|(number, _)| number).collect();
                muted(tr!("home-numbers", numbers = numbers.join(", "))).into()
            }
        };
        column![form::labelled("home-country", field), result].spacing(4).into()
    }

    pub(crate) fn view<'a>(&self, step: Step, forms: Forms<'a>, cx: &'a Context) -> Element<'a> {
        let go = |step| Event::Open(Page::FirstRun(step));
        let (title, content, footer, skip_to) = match step {
            Step::Welcome => return welcome(cx),
            Step::Account => {
                let done = is_connected(forms.account, cx);
                let onward = done.then(|| wide("continue", Tone::Accent, go(Step::Place)));
                let footer = embed(forms.account.footer(cx, onward).spacing(8), Message::Account);
                let fields = embed(forms.account.fields(cx), Message::Account);
                ("setup-account", fields, footer, (!done).then_some(Step::Place))
            }
            Step::Place => {
                let fields =
                    embed(forms.place.fields(Some(places::ask_the_system(cx))), Message::Place);
                let footer = embed(forms.place.footer().spacing(8), Message::Place);
                ("setup-place", fields, footer, Some(Step::Microphone))
            }
            Step::Microphone => {
                let devices = embed(forms.audio.essentials(cx).spacing(16), Message::Audio);
                let onward = wide("continue", Tone::Accent, go(Step::Limits));
                ("setup-microphone", devices, onward.into(), None)
            }
            Step::Limits => {
                let content = column![widget::card(emergency::limits()), self.home_country(cx)];
                let finish = wide("understood", Tone::Accent, Message::Finish);
                ("setup-limits", content.spacing(16).into(), finish.into(), None)
            }
        };
        let marks = [Step::Account, Step::Place, Step::Microphone, Step::Limits].map(|mark| {
            let (tone, width) = if mark == step { (Tone::Accent, 24) } else { (Tone::Key, 8) };
            container(space()).width(width).height(8).style(tone.panel(4.0)).into()
        });
        let skip = skip_to.map(|next| small("skip", Tone::Page, go(next)));
        let top = row![
            container(icon("back", Glyph::Back, "back", Event::Back)).width(Fill),
            row(marks).spacing(6),
            container(skip).align_right(Fill)
        ];
        let intro = muted(tr!(&format!("{title}-intro"))).size(14);
        let content = column![column![strong(tr!(title), 24), intro].spacing(4), content];
        column![
            top.padding(8).align_y(Center),
            widget::body(content.spacing(16)),
            widget::footer(column![footer])
        ]
        .into()
    }
}

fn welcome<'a>(cx: &Context) -> Element<'a> {
    let logo = container(Glyph::Call.at(48)).center(88).style(Tone::Accent.panel(24.0));
    let greeting =
        column![logo, strong("Mayday", 32), muted(tr!("welcome")).size(15).width(248).center()];
    let buttons = column![
        wide("add-account", Tone::Accent, Event::Open(Page::FirstRun(Step::Account))),
        wide("try-demo", Tone::Key, Message::TryDemo),
        wide("not-now", Tone::Page, Event::Open(Page::Keypad)),
    ];
    let advice = widget::note(
        Glyph::Buoy,
        Tone::DangerSoft,
        tr!("welcome-emergency", number = cx.local_number()),
    );
    column![container(greeting.spacing(8).align_x(Center)).center(Fill), buttons.spacing(8), advice]
        .spacing(12)
        .padding(16)
        .into()
}
