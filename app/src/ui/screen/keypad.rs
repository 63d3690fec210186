//! The number field, its suggestions and the keys.

use iced::widget::{column, container, row, text_input};
use iced::{Center, Color, Fill, Task};
use sip_core::dial::Service;

use crate::phone::{CallId, State};
use crate::store::{Contact, Direction, Page};
use crate::ui::language::tr;
use crate::ui::theme::{self, Tone};
use crate::ui::widget::{self, Button, Glyph, clipped, icon, muted, pill, strong, text};
use crate::ui::{self, Context, Element, Event, words};

pub(in crate::ui) const FIELD: &str = "number";
const MAX_LENGTH: usize = 1024;

#[derive(Default)]
pub(in crate::ui) struct Keypad {
    pub(in crate::ui) number: String,
    /// The call that the number is a transfer's target for.
    pub(in crate::ui) transfer: Option<CallId>,
    /// The account to call on, where it is not the default.
    pub(in crate::ui) account: Option<String>,
    suggestions: Vec<Contact>,
}

#[derive(Debug, Clone)]
pub(in crate::ui) enum Message {
    Edit(String),
    Press(char),
    Erase,
    /// With an empty field, this brings back the last number that was called.
    Submit,
    Suggest(String, Vec<Contact>),
}

impl Keypad {
    pub(in crate::ui) fn update(&mut self, message: Message, cx: &Context) -> Task<ui::Message> {
        match message {
            Message::Edit(number) => self.number = number.chars().take(MAX_LENGTH).collect(),
            Message::Press(key) => self.number.push(key),
            Message::Erase => drop(self.number.pop()),
            Message::Submit => return self.submit(cx),
            Message::Suggest(query, contacts) => {
                if query == self.number {
                    self.suggestions = contacts;
                }
                return Task::none();
            }
        }
        let query = self.number.clone();
        if query.chars().count() < 2 {
            self.suggestions.clear();
            return Task::none();
        }
        cx.with_store(move |store| {
            let found = store.database().contacts(&query, Page::first(2)).unwrap_or_default();
            Message::Suggest(query, found)
        })
    }

    fn submit(&mut self, cx: &Context) -> Task<ui::Message> {
        if self.number.trim().is_empty() {
            return cx.with_store(|store| {
                let calls = store.database().calls("", Page::first(50)).unwrap_or_default();
                // Two presses of Enter must never add up to an emergency call.
                let last = calls
                    .into_iter()
                    .find(|call| call.direction == Direction::Outgoing && !call.emergency);
                Message::Edit(last.map(|call| call.remote).unwrap_or_default())
            });
        }
        let number = self.number.clone();
        Task::done(match self.transfer.filter(|_| self.service(cx).is_none()) {
            Some(call) => Event::Transfer(call, number).into(),
            None => Event::Dial(number).into(),
        })
    }

    pub(in crate::ui) fn clear(&mut self) {
        *self = Self { account: self.account.take(), ..Self::default() };
    }

    pub(in crate::ui) fn next_account(&mut self, state: &State) {
        let present =
            state.accounts.iter().position(|account| Some(&account.name) == self.account.as_ref());
        self.account =
            state.accounts.get(present.unwrap_or(0) + 1).map(|account| account.name.clone());
    }

    pub(in crate::ui) fn forget_what_is_gone(&mut self, state: &State) {
        self.account.take_if(|name| state.accounts.iter().all(|account| account.name != *name));
        self.transfer.take_if(|id| state.calls.iter().all(|call| call.id != *id));
    }

    /// The number is an emergency number, or the start of one.
    pub(in crate::ui) fn may_become_emergency(&self, cx: &Context) -> bool {
        let mut numbers = cx.state.readiness.numbers.iter();
        self.service(cx).is_some()
            || !self.number.is_empty()
                && numbers.any(|(number, _)| number.starts_with(&self.number))
    }

    /// The emergency service that the number reaches.
    pub(in crate::ui) fn service(&self, cx: &Context) -> Option<Service> {
        let target = cx.state.classify(&self.number, self.account.as_deref()).ok()?;
        target.service().filter(|service| !service.is_test()).cloned()
    }

    pub(in crate::ui) fn view<'a>(&'a self, cx: &'a Context) -> Element<'a> {
        let size = match self.number.chars().count() {
            0 | 23.. => 16,
            14.. => 20,
            _ => 32,
        };
        let hint = tr!(if self.transfer.is_some() { "transfer-to" } else { "number-hint" });
        let field = text_input(&hint, &self.number)
            .id(FIELD)
            .on_input(|number| Message::Edit(number).into())
            .on_submit(Message::Submit.into())
            .size(size)
            .line_height(iced::Pixels(40.0))
            .padding([4, 0])
            .align_x(Center)
            .style(|theme, status| text_input::Style {
                background: Color::TRANSPARENT.into(),
                border: iced::Border::default(),
                ..theme::field(theme, status)
            });
        let side = |button: Option<Button<'a>>| container(button).center_x(40);
        let plus = self.number.is_empty().then(|| icon("plus", Glyph::Add, Message::Press('+')));
        let erase = (!self.number.is_empty()).then(|| icon("erase", Glyph::Erase, Message::Erase));
        let entry = row![side(plus), field, side(erase)].align_y(Center);

        let service = self.service(cx);
        let stranded = service.is_some() && cx.state.accounts.is_empty();
        let below: Element = match &service {
            Some(_) if stranded => widget::note(
                Glyph::Warning,
                Tone::Danger,
                tr!("no-account-call-elsewhere", number = cx.local_number()),
            ),
            Some(service) => {
                let name = row![Glyph::Buoy.at(18), strong(words::service(service), 14)];
                container(name.spacing(8).align_y(Center))
                    .padding([7, 14])
                    .style(Tone::DangerSoft.panel(16.0))
                    .into()
            }
            None => row(self.suggestions.iter().filter_map(|contact| self.suggestion(contact)))
                .spacing(8)
                .height(40)
                .into(),
        };
        let call = match (&service, self.transfer) {
            (Some(_), _) => {
                pill("call", Glyph::Call, tr!("call-emergency"), Tone::Danger, Message::Submit)
            }
            (None, Some(_)) => {
                pill("call", Glyph::Transfer, tr!("transfer"), Tone::Accent, Message::Submit)
            }
            (None, None) => pill("call", Glyph::Call, tr!("call"), Tone::Accent, Message::Submit),
        };
        let ask_first = self.transfer.filter(|_| service.is_none()).map(|_| {
            let dial = Event::Dial(self.number.clone());
            pill("ask-first", Glyph::Call, tr!("ask-first"), Tone::Key, dial)
                .enabled(!self.number.is_empty())
        });
        let below = container(below).center_x(Fill).center_y(if stranded {
            iced::Shrink
        } else {
            40.into()
        });
        let keys =
            container(widget::keys(|key| Message::Press(key).into())).height(Fill).max_height(296);
        let content = column![entry, below, keys, row![ask_first, call].spacing(8).padding([4, 0])];
        container(content.spacing(6).max_width(368).height(Fill))
            .padding([4, 16])
            .center(Fill)
            .into()
    }

    fn suggestion<'a>(&self, contact: &Contact) -> Option<Element<'a>> {
        let typed = sip_core::dial::normalise(&self.number);
        let matching = contact
            .numbers
            .iter()
            .find(|entry| sip_core::dial::normalise(&entry.number).contains(&typed));
        let number = &matching.or(contact.numbers.first())?.number;
        let face = column![
            clipped(text(words::foreign(&contact.name, 40)).size(13).line_height(1.2)),
            clipped(muted(words::address(number)).size(11).line_height(1.2))
        ];
        let face = container(face).padding([0, 12]).center_y(40).width(Fill);
        Some(
            Button::new(format!("suggestion-{number}"), face, Event::Fill(number.clone()))
                .tone(Tone::Card)
                .into(),
        )
    }
}
