//! The addresses that an emergency call can give, and which of them is the present one.

use std::collections::BTreeMap;

use iced::widget::{Column, column, container, row};
use iced::{Center, Fill, Task};
use sip_core::dial::country_code;
use sip_core::location::{Civic, Position};

use crate::context::Context;
use crate::event::{Event, Outgoing, Question, ScreenMessage};
use crate::page::{Page, Step};
use crate::preference::switch;
use crate::theme::{Ink, Tone};
use crate::widget::{self, Glyph, clipped, form, icon, muted, small, strong, wide};
use crate::{understood, words};
use mayday_model::language::tr;
use mayday_model::location::{NoPlace, Source, places};
use mayday_model::phone::{Command, Gap};
use mayday_model::settings::Place;
use mayday_model::storage::Error;

type Output = Outgoing<Message>;
type Element<'a> = iced::Element<'a, Output>;

/// The usual parts of an address, a row of the form at a time: label, RFC 5139 element and width.
const USUAL: [&[(&str, &str, u16)]; 3] = [
    &[("place-street", "RD", 2), ("place-number", "HNO", 1)],
    &[("place-floor", "FLR", 1), ("place-room", "ROOM", 1), ("place-postcode", "PC", 1)],
    &[("place-city", "A3", 2), ("place-country", "country", 1)],
];

#[derive(Default)]
pub(crate) struct PlaceForm {
    stored: Option<String>,
    name: String,
    address: BTreeMap<String, String>,
    position: String,
    here: bool,
    /// The other place that emergency calls give now, and that `here` would displace.
    present: Option<String>,
    more: bool,
    problem: Option<String>,
}

#[derive(Debug, Clone)]
pub(crate) enum Message {
    Name(String),
    Element(&'static str, String),
    Position(String),
    Here,
    More,
    Save,
    Saved(Result<(), Error>),
}

impl ScreenMessage for Message {}

impl PlaceForm {
    pub(crate) fn of(name: Option<String>, cx: &Context) -> Self {
        let known = &cx.state.readiness.location;
        let present = match known.choice.as_ref().map(|choice| &choice.source) {
            Some(Source::Place(present)) if Some(present) != name.as_ref() => Some(present.clone()),
            _ => None,
        };
        let Some(place) = name.and_then(|name| cx.settings.place(&name)) else {
            let country = known.country.clone();
            let address =
                country.map(|country| ("country".to_owned(), country)).into_iter().collect();
            // Who adds a place while at a known one is usually describing somewhere else.
            let here = present.is_none() && known.no_place != Some(NoPlace::SeveralPlaces);
            return Self { address, here, present, ..Self::default() };
        };
        let (name, position) = (place.name.clone(), place.position.clone().unwrap_or_default());
        Self {
            stored: Some(name.clone()),
            name,
            address: place.address.clone(),
            more: !position.is_empty(),
            position,
            present,
            // Who corrects an address that was asked about is at it.
            here: cx.state.readiness.gaps.contains(&Gap::OldAddress(place.name.clone())),
            ..Self::default()
        }
    }

    pub(crate) fn update(&mut self, message: Message, page: Page, cx: &Context) -> Task<Output> {
        // A complaint about the last try would hide what is understood of the next.
        self.problem = None;
        match message {
            Message::Name(name) => self.name = name,
            Message::Element(key, value) => _ = self.address.insert(key.to_owned(), value),
            Message::Position(position) => self.position = position,
            Message::Here => self.here = !self.here,
            Message::More => self.more = !self.more,
            Message::Save => match self.filled() {
                Ok(place) => return self.save(place, cx),
                Err(problem) => self.problem = Some(problem),
            },
            Message::Saved(Err(error)) => self.problem = Some(error.to_string()),
            Message::Saved(Ok(())) => match page {
                Page::FirstRun(Step::Place) => {
                    return Task::done(Event::Open(Page::FirstRun(Step::Microphone)).into());
                }
                Page::Place => return Task::done(Event::Open(Page::Places).into()),
                _ => {}
            },
        }
        Task::none()
    }

    fn filled(&self) -> Result<Place, String> {
        let position = form::optional(&self.position).map(|text| text.parse::<Position>());
        let position = position.transpose().map_err(|error| error.to_string())?;
        let typed = || self.address.iter().filter(|(_, value)| !value.trim().is_empty());
        // A country alone was only our suggestion.
        let has_address = typed().any(|(key, _)| key != "country");
        let civic =
            Civic::from_pairs(typed().filter(|_| has_address)).map_err(|error| match error {
                sip_core::location::Error::Country => tr!("place-needs-country"),
                other => other.to_string(),
            })?;
        match (has_address, position) {
            (false, None) => return Err(tr!("place-empty")),
            (true, _) if civic.get("country").is_none() => return Err(tr!("place-needs-country")),
            _ => {}
        }
        let name = form::optional(&self.name)
            .or(civic.get("RD").map(Into::into))
            .unwrap_or_else(|| tr!("place"));
        let address = civic.iter().map(|(key, value)| (key.to_owned(), value.to_owned())).collect();
        Ok(Place {
            name,
            address,
            position: position.as_ref().map(Position::to_geo_uri),
            ..Place::default()
        })
    }

    fn save(&self, place: Place, cx: &Context) -> Task<Output> {
        let (stored, here) = (self.stored.clone(), self.here);
        cx.aside(move |phone| {
            let name = place.name.clone();
            let saved = phone.storage().update_settings(|settings| {
                match settings.places.iter_mut().find(|old| Some(&old.name) == stored.as_ref()) {
                    Some(old) => {
                        old.name = place.name;
                        old.address = place.address;
                        old.position = place.position;
                    }
                    None => settings.places.push(place),
                }
            });
            phone.send(Command::SettingsChanged);
            if here && !matches!(saved, Err(Error::Invalid(_))) {
                phone.send(Command::ConfirmPlace(name));
            }
            Message::Saved(saved)
        })
    }

    fn element<'a>(&self, id: &'static str, key: &'static str, example: &str) -> Element<'a> {
        let value = self.address.get(key).map_or("", String::as_str);
        form::input(id, example, value, move |value| Message::Element(key, value))
            .on_submit(Message::Save.into())
            .into()
    }

    /// The form, as the first run shows it too.
    pub(crate) fn fields<'a>(&self, further: Option<Element<'a>>) -> Column<'a, Output> {
        // Each cell holds its own gutter, so that the columns of all rows line up.
        let cell = |&(id, key, width): &(&'static str, &'static str, u16)| {
            let example = if key == "country" { "GB, US…" } else { "" };
            let cell = container(form::labelled(id, self.element(id, key, example)));
            cell.padding(iced::padding::right(8)).width(iced::FillPortion(width)).into()
        };
        let usual = USUAL
            .map(|parts| row(parts.iter().map(cell)).padding(iced::padding::right(-8.0)).into());
        let name = form::input("place-name", &tr!("place-name-example"), &self.name, Message::Name)
            .on_submit(Message::Save.into());

        let more = self.more.then(|| {
            let is_usual =
                |key: &str| USUAL.into_iter().flatten().any(|(_, usual, _)| *usual == key);
            let rare = Civic::KEYS.iter().filter(|key| !is_usual(key));
            let rare = rare.map(|key| {
                row![muted(*key).width(72), self.element(key, key, "")].align_y(Center).into()
            });
            let position = form::input(
                "place-position",
                "48.2082, 16.3738",
                &self.position,
                Message::Position,
            );
            let position =
                form::labelled("place-position", position.on_submit(Message::Save.into()));
            column![position, muted(tr!("place-elements"))].extend(rare).spacing(8)
        });
        column(usual)
            .push(form::labelled("place-name", name))
            .push(form::disclosure("more", self.more, Message::More))
            .push(more)
            .push(form::group(column![
                form::switch("place-here", self.here, Message::Here),
                further
            ]))
            .spacing(8)
    }

    pub(crate) fn footer<'a>(&self) -> Column<'a, Output> {
        let problem = self.problem.as_deref().map(|problem| words::foreign(problem, 300));
        // In the footer it stays in sight, wherever the form is scrolled to.
        let country = self.address.get("country").and_then(|code| country_code(code));
        let location = self.filled().ok().and_then(|place| places::location_of(&place).ok());
        let understood = location.filter(|_| problem.is_none());
        let understood = understood.map(|location| understood::view(&location, country.as_deref()));
        let displaced = self.present.as_deref().filter(|_| self.here);
        let problem = problem
            .or(displaced.map(|name| tr!("place-displaces", name = words::foreign(name, 60))));
        column![problem.map(widget::warning), understood, wide("save", Tone::Accent, Message::Save)]
    }

    pub(crate) fn view<'a>(&self) -> Element<'a> {
        let remove = self
            .stored
            .clone()
            .map(|name| small("delete", Tone::Key, Event::Ask(Question::RemovePlace(name))));
        widget::page(
            tr!(if self.stored.is_some() { "place" } else { "add-place" }),
            column![self.fields(None).push(remove)],
        )
        .push(widget::footer(self.footer()))
        .into()
    }
}

/// The other sources. The first makes the system ask for permission, which must not wait for an emergency.
pub(crate) fn ask_the_system<'a>(cx: &Context) -> Element<'a> {
    let sources = &cx.settings.location;
    column![
        switch("use-os-location", sources.use_os, |settings| &mut settings.location.use_os),
        switch("discover-location", sources.discover, |settings| &mut settings.location.discover),
    ]
    .into()
}

pub(crate) fn list(cx: &Context) -> Element<'_> {
    let location = &cx.state.readiness.location;
    let cards = cx.settings.places.iter().map(|place| {
        let present = location
            .choice
            .as_ref()
            .is_some_and(|choice| choice.source == Source::Place(place.name.clone()));
        let spoken =
            places::location_of(place).ok().as_ref().and_then(words::location).unwrap_or_default();
        let state: Element = match present {
            true => row![
                Glyph::Check.at(16).style(Ink::Accent.style()),
                strong(tr!("place-present"), 13).style(Ink::Accent.style())
            ]
            .spacing(6)
            .align_y(Center)
            .into(),
            false => {
                small("place-here", Tone::AccentSoft, Command::ConfirmPlace(place.name.clone()))
                    .into()
            }
        };
        let words =
            column![clipped(strong(words::foreign(&place.name, 60), 15)), muted(spoken), state]
                .spacing(6)
                .width(Fill);
        let edit = icon(
            format!("edit-{}", place.name),
            Glyph::Edit,
            "edit",
            Event::EditPlace(Some(place.name.clone())),
        );
        widget::card(row![words, edit]).padding(12).into()
    });
    let use_os = cx.settings.location.use_os;
    let content = column![muted(tr!("places-intro")).size(14)].extend(cards).extend([
        wide("add-place", Tone::Accent, Event::EditPlace(None)).into(),
        form::group(column![ask_the_system(cx)]),
    ]);
    let withheld = location.is_network_withheld.then(|| widget::warning(tr!("places-withheld")));
    let content = content.push(withheld);
    let problem = location.system_problem.as_deref().filter(|_| use_os);
    widget::page(
        tr!("places"),
        content.push(problem.map(|problem| widget::warning(words::foreign(problem, 200)))),
    )
    .into()
}
