//! Set-up: an account, an address, the microphone, and what emergency calls cannot promise.

use iced::widget::{column, container, row, space};
use iced::{Center, Fill, Task};

use super::settings::{emergency, places};
use crate::phone::Registration;
use crate::platform::desktop;
use crate::ui::app::App;
use crate::ui::language::tr;
use crate::ui::theme::Tone;
use crate::ui::widget::{self, Glyph, icon, muted, small, strong, wide};
use crate::ui::{self, Context, Element, Event, Page};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::ui) enum Step {
    Welcome,
    Account,
    Place,
    Microphone,
    Limits,
}

#[derive(Debug, Clone)]
pub(in crate::ui) enum Message {
    TryDemo,
    Finish,
}

impl Step {
    pub(in crate::ui) fn previous(self) -> Self {
        match self {
            Self::Welcome | Self::Account => Self::Welcome,
            Self::Place => Self::Account,
            Self::Microphone => Self::Place,
            Self::Limits => Self::Microphone,
        }
    }

    pub(in crate::ui) fn first_control(self, app: &App) -> &'static str {
        match self {
            Self::Welcome => "add-account",
            Self::Account if !is_connected(app) => "account-address",
            Self::Place => "place-street",
            Self::Account | Self::Microphone => "continue",
            Self::Limits => "understood",
        }
    }
}

fn is_connected(app: &App) -> bool {
    matches!(
        app.account.registration(&app.cx),
        Some(Registration::Registered { .. } | Registration::NotNeeded)
    )
}

pub(in crate::ui) fn update(message: Message, cx: &Context) -> Task<ui::Message> {
    match message {
        Message::TryDemo => {
            cx.aside(|_| Event::Say(desktop::open_demo().err().map(|error| error.to_string())))
        }
        Message::Finish => {
            let saved = cx.change(|settings| {
                settings.window.first_run_done = true;
                settings.emergency.limits_acknowledged = true;
            });
            Task::batch([Task::done(Event::Open(Page::Keypad).into()), saved])
        }
    }
}

pub(in crate::ui) fn view(step: Step, app: &App) -> Element<'_> {
    let go = |step| Event::Open(Page::FirstRun(step));
    let onward = |step| wide("continue", Tone::Accent, go(step));
    let (title, content, footer, skip_to) = match step {
        Step::Welcome => return welcome(&app.cx),
        Step::Account => {
            let done = is_connected(app);
            let footer = app.account.footer(&app.cx, done.then(|| onward(Step::Place)));
            ("setup-account", app.account.fields(&app.cx), footer, (!done).then_some(Step::Place))
        }
        Step::Place => {
            let fields = app.place.fields(Some(places::ask_the_system(&app.cx)));
            ("setup-place", fields, app.place.footer(), Some(Step::Microphone))
        }
        Step::Microphone => {
            let devices = app.audio.essentials(&app.cx).spacing(16);
            ("setup-microphone", devices, column![onward(Step::Limits)], None)
        }
        Step::Limits => {
            let finish = wide("understood", Tone::Accent, Message::Finish);
            ("setup-limits", column![widget::card(emergency::limits())], column![finish], None)
        }
    };
    let marks = [Step::Account, Step::Place, Step::Microphone, Step::Limits].map(|mark| {
        let (tone, width) = if mark == step { (Tone::Accent, 24) } else { (Tone::Key, 8) };
        container(space()).width(width).height(8).style(tone.panel(4.0)).into()
    });
    let skip = skip_to.map(|next| small("skip", Tone::Page, go(next)));
    let top = row![
        container(icon("back", Glyph::Back, Event::Back)).width(Fill),
        row(marks).spacing(6),
        container(skip).align_right(Fill)
    ];
    let content = column![
        column![strong(tr!(title), 24), muted(tr!(&format!("{title}-intro"))).size(14)].spacing(4),
        content
    ];

    column![
        top.padding(8).align_y(Center),
        widget::body(content.spacing(16)),
        widget::footer(footer)
    ]
    .into()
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
