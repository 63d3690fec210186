//! The number field, its suggestions and the keys.

use iced::widget::{column, container, row, text_input};
use iced::{Center, Color, Fill, Task, padding};
use sip_core::dial::Service;

use crate::context::Context;
use crate::event::{Event, Outgoing, ScreenMessage};
use crate::fallback::by_height;
use crate::theme::{self, Tone};
use crate::widget::described::spoken;
use crate::widget::{self, Button, Glyph, clipped, form, icon, muted, pill, strong, text};
use crate::words;
use mayday_model::contact::Contact;
use mayday_model::history::Direction;
use mayday_model::language::tr;
use mayday_model::phone::{CallId, State};
use mayday_model::storage::Page;

type Output = Outgoing<Message>;
type Element<'a> = iced::Element<'a, Output>;

pub(crate) const FIELD: &str = "number";
const FIELD_HEIGHT: f32 = 54.0;
const MAX_LENGTH: usize = 1024;

#[derive(Default)]
pub(crate) struct Keypad {
    pub(crate) number: String,
    /// The call that the number is a transfer's target for.
    pub(crate) transfer: Option<CallId>,
    /// The account to call on, where it is not the default.
    pub(crate) account: Option<String>,
    suggestions: Vec<Contact>,
}

#[derive(Debug, Clone)]
pub(crate) enum Message {
    Edit(String),
    Press(char),
    Erase,
    /// With an empty field, this brings back the last number that was called.
    Submit,
    Suggest(String, Vec<Contact>),
}

impl ScreenMessage for Message {}

impl Keypad {
    pub(crate) fn update(&mut self, message: Message, cx: &Context) -> Task<Output> {
        match message {
            Message::Edit(number) => self.number = number.chars().take(MAX_LENGTH).collect(),
            Message::Press(key) => self.number.push(key),
            Message::Erase => _ = self.number.pop(),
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
            let found = store.contacts(&query, Page::first(2)).unwrap_or_default();
            Message::Suggest(query, found)
        })
    }

    fn submit(&mut self, cx: &Context) -> Task<Output> {
        if self.number.trim().is_empty() {
            return cx.with_store(|store| {
                let calls = store.calls("", Page::first(50)).unwrap_or_default();
                // Two presses of Enter must never add up to an emergency call.
                let last = calls
                    .into_iter()
                    .find(|call| call.direction == Direction::Outgoing && !call.emergency);
                Message::Edit(last.map(|call| call.remote).unwrap_or_default())
            });
        }
        let number = self.number.clone();
        // A name stands for its contact, whose number is shown before it is called.
        let is_name = !number.contains(|c: char| c.is_numeric() || "@:*#".contains(c));
        let spells_no_number =
            |contact: &&Contact| contact.numbers.iter().all(|each| each.number != number);
        if let Some(contact) = self.suggestions.first().filter(|_| is_name).filter(spells_no_number)
        {
            // Leaving the keypad would give up a transfer.
            let first = contact.numbers.first().filter(|_| self.transfer.is_some());
            let event = first.map_or_else(
                || Event::ChooseNumber(contact.clone()),
                |first| Event::Fill(first.number.clone()),
            );
            return Task::done(event.into());
        }
        Task::done(match self.transfer.filter(|_| self.service(cx).is_none()) {
            Some(call) => Event::Transfer(call, number).into(),
            None => Event::Dial(number).into(),
        })
    }

    pub(crate) fn clear(&mut self) {
        *self = Self { account: self.account.take(), ..Self::default() };
    }

    pub(crate) fn next_account(&mut self, state: &State) {
        let present =
            state.accounts.iter().position(|account| Some(&account.name) == self.account.as_ref());
        self.account =
            state.accounts.get(present.unwrap_or(0) + 1).map(|account| account.name.clone());
    }

    pub(crate) fn forget_what_is_gone(&mut self, state: &State) {
        self.account.take_if(|name| state.accounts.iter().all(|account| account.name != *name));
        self.transfer.take_if(|id| state.calls.iter().all(|call| call.id != *id));
    }

    /// The number is an emergency number, or the start of one.
    pub(crate) fn may_become_emergency(&self, cx: &Context) -> bool {
        let mut numbers = cx.state.readiness.numbers.iter();
        let typed = sip_core::dial::normalise(&self.number);
        self.service(cx).is_some()
            || !typed.is_empty() && numbers.any(|(number, _)| number.starts_with(&typed))
    }

    /// The emergency service that the number reaches.
    pub(crate) fn service(&self, cx: &Context) -> Option<Service> {
        let target = cx.state.classify(&self.number, self.account.as_deref()).ok()?;
        target.service().filter(|service| !service.is_test()).cloned()
    }

    pub(crate) fn view<'a>(&'a self, cx: &'a Context) -> Element<'a> {
        by_height(cx, move |room| {
            let service = self.service(cx);
            let (remark, needed) = self.remark(service.as_ref(), cx);
            // Its room is kept free, so that the keys stay where they are, unless they need it.
            let idle = service.is_none() && self.suggestions.is_empty();
            let remark_height = if idle && room < 300.0 { 0.0 } else { needed };
            let above = FIELD_HEIGHT + remark_height + 8.0;
            let height = (room - above - 76.0).clamp(0.0, widget::KEYS_HEIGHT);
            let remark = container(remark).center_x(Fill).center_y(remark_height);
            let content = column![
                container(column![self.entry(cx), remark]).center_y(Fill),
                widget::keys(height, |key| Message::Press(key).into()),
                self.buttons(service.is_some()),
            ];
            let below = if height < widget::KEYS_HEIGHT { 8 } else { 16 };
            let content = content.spacing(below).max_width(336);
            container(content).padding(padding::horizontal(16).bottom(below)).center(Fill).into()
        })
    }

    fn entry<'a>(&'a self, cx: &Context) -> Element<'a> {
        let size = match self.number.chars().count() {
            0 | 19.. => 16,
            16.. => 20,
            11.. => 24,
            _ => 34,
        };
        let hint = tr!(match self.transfer {
            Some(_) => "transfer-to",
            None if cx.state.demo => "number-hint-demo",
            None => "number-hint",
        });
        let bare = |theme: &_, status| text_input::Style {
            background: Color::TRANSPARENT.into(),
            border: iced::Border::default(),
            ..theme::field(theme, status)
        };
        let field = form::input(FIELD, &hint, &self.number, Message::Edit)
            .on_submit(Message::Submit.into())
            .looks(|input| {
                input.size(size).padding([8, 0]).line_height(1.1).align_x(Center).style(bare)
            });
        let side = |button: Option<Button<'a, Output>>| container(button).center_x(40);
        let plus =
            self.number.is_empty().then(|| icon("plus", Glyph::Add, "plus", Message::Press('+')));
        let erase =
            (!self.number.is_empty()).then(|| icon("erase", Glyph::Erase, "erase", Message::Erase));
        row![side(plus), field, side(erase)].height(FIELD_HEIGHT).align_y(Center).into()
    }

    /// What the number is, or may be, and how much height that needs.
    fn remark<'a>(&self, service: Option<&Service>, cx: &Context) -> (Element<'a>, f32) {
        match service {
            Some(_) if cx.state.accounts.is_empty() => {
                let number = words::foreign(cx.state.number_in_place_of(&self.number, None), 16);
                let words = tr!("no-account-call-elsewhere", number = number);
                let advice = row![Glyph::Warning.at(24), strong(words, 15).line_height(1.2)];
                let advice = container(advice.spacing(12).align_y(Center)).padding([0, 16]);
                (spoken(true, advice.center(Fill).style(Tone::DangerSoft.panel(12.0))), 64.0)
            }
            Some(service) => {
                let name = row![Glyph::Buoy.at(18), strong(words::service(service), 14)];
                let name = container(name.spacing(8).align_y(Center)).padding([7, 14]);
                (spoken(false, name.style(Tone::DangerSoft.panel(16.0))), 40.0)
            }
            None => {
                let known = self.suggestions.iter().filter_map(|contact| self.suggestion(contact));
                (row(known).spacing(8).into(), 40.0)
            }
        }
    }

    fn buttons<'a>(&self, emergency: bool) -> Element<'a> {
        let call = |glyph, label, tone| pill("call", glyph, tr!(label), tone, Message::Submit);
        match self.transfer {
            _ if emergency => call(Glyph::Call, "call-emergency", Tone::Danger).into(),
            None => call(Glyph::Call, "call", Tone::Accent).into(),
            Some(_) => {
                let dial = Event::Dial(self.number.clone());
                let ask = pill("ask-first", Glyph::Call, tr!("ask-first"), Tone::Key, dial);
                let transfer = call(Glyph::Transfer, "transfer", Tone::Accent);
                row![ask.enabled(!self.number.is_empty()), transfer].spacing(8).into()
            }
        }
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
