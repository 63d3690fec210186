//! What an emergency call would do now, the test call, and the rare settings behind them.

use iced::Task;
use iced::widget::{Column, column, row};

use crate::context::{self, Context};
use crate::event::{Emit, Outgoing, ScreenMessage};
use crate::theme::{Ink, Tone};
use crate::widget::form::{self, optional};
use crate::widget::{self, Glyph, muted, strong, text, wide};
use crate::{status, words};
use mayday_model::language::tr;
use mayday_model::phone::Command;
use mayday_model::settings::Settings;

type Output = Outgoing<Message>;
type Element<'a> = iced::Element<'a, Output>;

/// Label and example, in the order of [`read`] and [`write`].
const FIELDS: [(&str, &str); 6] = [
    ("home-country", "AT, US…"),
    ("dialler-program", ""),
    ("held-url", "https://lis.example.com/held"),
    ("lost-url", "https://lost.example.com"),
    ("emerg-reg", "8–20"),
    ("emerg-request", "5–15"),
];

#[derive(Default)]
pub(crate) struct EmergencyForm {
    values: [String; 6],
    advanced: bool,
    result: Option<Result<(), String>>,
}

#[derive(Debug, Clone)]
pub(crate) enum Message {
    Edit(usize, String),
    Advanced,
    UseNetworkProxy(bool),
    UseLostServer(String),
    Save,
    Saved(Result<(), String>),
}

impl ScreenMessage for Message {}

fn read(Settings { emergency, location, .. }: &Settings) -> [String; 6] {
    [
        emergency.home_country.clone(),
        emergency.dialler.as_ref().map(|path| path.display().to_string()),
        location.held_url.clone(),
        location.lost_url.clone(),
        Some(emergency.emerg_reg_seconds.to_string()),
        Some(emergency.emerg_request_seconds.to_string()),
    ]
    .map(Option::unwrap_or_default)
}

/// The store refuses what is out of range, and names the range.
fn write(values: [String; 6], Settings { emergency, location, .. }: &mut Settings) {
    let [country, dialler, held, lost, reg, request] = values.map(|value| optional(&value));
    let seconds =
        |text: Option<String>| text.and_then(|text| text.parse().ok()).unwrap_or_default();
    emergency.home_country = country.map(|country| country.to_uppercase());
    emergency.dialler = dialler.map(Into::into);
    location.held_url = held;
    location.lost_url = lost;
    emergency.emerg_reg_seconds = seconds(reg);
    emergency.emerg_request_seconds = seconds(request);
}

impl EmergencyForm {
    pub(crate) fn open(&mut self, cx: &Context) -> Task<Output> {
        *self = Self { values: read(&cx.settings), ..Self::default() };
        Task::none()
    }

    pub(crate) fn update(&mut self, message: Message, cx: &Context) -> Task<Output> {
        match message {
            Message::Edit(index, value) => {
                if let Some(old) = self.values.get_mut(index) {
                    *old = value;
                    self.result = None;
                }
            }
            Message::Advanced => self.advanced = !self.advanced,
            Message::UseNetworkProxy(on) => {
                return cx.change(move |settings| settings.emergency.use_network_proxy = on);
            }
            Message::UseLostServer(url) => {
                self.values[3].clone_from(&url);
                return cx.change(move |settings| settings.location.lost_url = Some(url));
            }
            Message::Save => {
                let values = self.values.clone();
                return cx.aside(|phone| {
                    Message::Saved(context::save(phone, |settings| write(values, settings)))
                });
            }
            Message::Saved(result) => self.result = Some(result),
        }
        Task::none()
    }

    pub(crate) fn view<'a>(&'a self, cx: &'a Context) -> Element<'a> {
        let readiness = &cx.state.readiness;
        let place = readiness.location.choice.as_ref().map(|choice| {
            words::location(&choice.location).unwrap_or_else(|| tr!("location-reference"))
        });
        let numbers: Vec<_> = readiness.numbers.iter().map(|(number, _)| number).collect();
        let fact = |label: &str, value: String| column![muted(tr!(label)), strong(value, 16)];
        let facts = column![
            fact("location-to-send", place.unwrap_or_else(|| tr!("none"))),
            readiness.location.choice.as_ref().and_then(words::doubt).map(muted),
            fact("emergency-numbers", numbers.join(", ")),
            fact("last-tested", readiness.tested.map_or_else(|| tr!("never"), words::day)),
        ];
        let problems = [&readiness.location.held_problem, &readiness.location.lost_problem]
            .into_iter()
            .flatten();
        let advanced = self.advanced.then(|| {
            let fields = FIELDS.iter().zip(&self.values).enumerate().map(
                |(index, ((id, example), value))| {
                    let input =
                        form::input(*id, example, value, move |value| Message::Edit(index, value));
                    form::labelled(id, input.on_submit(Message::Save.into()))
                },
            );
            let result = self.result.as_ref().map(|result| match result {
                Ok(()) => widget::note(Glyph::Check, Tone::AccentSoft, tr!("saved")),
                Err(problem) => widget::warning(words::foreign(problem, 300)),
            });
            column(fields).push(result).push(wide("save", Tone::Accent, Message::Save)).spacing(12)
        });
        let test = wide("test-call", Tone::Accent, Command::TestCall(None))
            .enabled(!cx.state.accounts.is_empty());
        let allowed = cx.settings.emergency.use_network_proxy;
        let network_proxy = cx.state.accounts.is_empty().then(|| {
            let switch =
                form::switch("use-network-proxy", allowed, Message::UseNetworkProxy(!allowed));
            column![form::group(column![switch]), muted(tr!("use-network-proxy-detail"))].spacing(8)
        });
        // The first gap stands at the top of the window already.
        let content = column(readiness.gaps.iter().skip(1).map(|gap| status::gap(gap, cx)))
            .push(widget::card(facts.spacing(12)))
            .extend(problems.map(|problem| widget::warning(words::foreign(problem, 200))))
            .push(column![test, muted(tr!("test-call-detail"))].spacing(8))
            .push(network_proxy)
            .push(readiness.location.offered_lost_url.as_ref().map(|url| {
                let offer = muted(tr!("lost-offered", url = words::foreign(url, 120)));
                column![offer, wide("lost-use", Tone::Key, Message::UseLostServer(url.clone()))]
                    .spacing(8)
            }))
            .push(widget::card(limits()))
            .push(form::disclosure("advanced", self.advanced, Message::Advanced))
            .push(advanced);
        widget::page(tr!("emergency-calls"), content).into()
    }
}

pub(crate) fn limits<'a, M: Emit>() -> Column<'a, M> {
    let limits = [
        (Glyph::Warning, "limit-outage"),
        (Glyph::Call, "limit-provider"),
        (Glyph::Place, "limit-location"),
    ];
    column(limits.map(|(glyph, id)| {
        row![glyph.at(20).style(Ink::Accent.style()), text(tr!(id))].spacing(12).into()
    }))
    .spacing(16)
}
