//! Past calls, newest first.

use std::time::Duration;

use iced::widget::{column, row};
use iced::{Center, Task};
use jiff::tz::TimeZone;

use crate::context::Context;
use crate::event::{Event, Outgoing, Preference, Question, ScreenMessage};
use crate::page::Page;
use crate::theme::Tone;
use crate::widget::list::{self, List, Loaded};
use crate::widget::{self, Glyph, form, icon, muted, small, strong, wide};
use crate::words;
use mayday_model::contact::{Contact, Number};
use mayday_model::history::{CallRecord, Direction, Outcome};
use mayday_model::language::tr;
use mayday_model::memory::Fact;
use mayday_model::number_match::same_number;
use mayday_shell::Storage;

type Output = Outgoing<Message>;
type Element<'a> = iced::Element<'a, Output>;

#[derive(Default)]
pub(crate) struct Recents {
    list: List<CallRecord>,
    missed_only: bool,
    /// The call whose details are open.
    opened: Option<CallRecord>,
}

#[derive(Debug, Clone)]
pub(crate) enum Message {
    Search(String),
    MissedOnly,
    Scrolled(f32),
    Loaded(Loaded<CallRecord>),
    Open(CallRecord),
    Delete(i64),
}

impl ScreenMessage for Message {}

/// Counts the calls that were missed since the list was last looked at.
pub(crate) fn count_missed(cx: &Context) -> Task<Output> {
    cx.with_store(|store| {
        let since = store.memory().recents_seen.unwrap_or_default();
        Event::Missed(store.count_missed_since(since).unwrap_or(0))
    })
}

impl Recents {
    pub(crate) fn open(&mut self, cx: &Context) -> Task<Output> {
        self.missed_only = false;
        self.update(Message::Search(String::new()), cx)
    }

    pub(crate) fn load(&self, cx: &Context) -> Task<Output> {
        cx.phone.storage().remember(Fact::RecentsSeen(jiff::Timestamp::now()));
        Task::batch([self.fetch(cx), Task::done(Event::Missed(0).into())])
    }

    fn fetch(&self, cx: &Context) -> Task<Output> {
        let calls = if self.missed_only { Storage::missed_calls } else { Storage::calls };
        self.list.load(cx, calls, Message::Loaded)
    }

    pub(crate) fn clear(cx: &Context) -> Task<Output> {
        let cleared = cx.with_store(|store| {
            Event::Say(store.clear_history().err().map(|error| error.to_string()))
        });
        Task::batch([cleared, Task::done(Event::Open(Page::Recents).into())])
    }

    pub(crate) fn update(&mut self, message: Message, cx: &Context) -> Task<Output> {
        match message {
            Message::Search(query) if query.is_empty() => {
                Task::batch([self.list.search(query), self.load(cx)])
            }
            Message::Search(query) => Task::batch([self.list.search(query), self.fetch(cx)]),
            Message::MissedOnly => {
                self.missed_only = !self.missed_only;
                self.update(Message::Search(self.list.query.clone()), cx)
            }
            Message::Scrolled(pixels) if self.list.scroll_to(pixels) => self.fetch(cx),
            Message::Scrolled(_) => Task::none(),
            Message::Loaded(loaded) => self.list.accept(loaded),
            Message::Open(call) => {
                self.opened = Some(call);
                Task::done(Event::Open(Page::Recent).into())
            }
            Message::Delete(id) => cx.with_store(move |store| match store.delete_call(id) {
                Ok(()) => Event::Open(Page::Recents),
                Err(error) => Event::Say(Some(error.to_string())),
            }),
        }
    }

    pub(crate) fn view(&self) -> Element<'_> {
        let search = form::input("search-calls", &tr!("search"), &self.list.query, Message::Search);
        let tone = if self.missed_only { Tone::Inverse } else { Tone::Key };
        let missed = small("missed-only", tone, Message::MissedOnly)
            .acting_as(accesskit::Role::Button, self.missed_only);
        let nothing = (Glyph::Clock, if self.missed_only { "no-matches" } else { "no-calls" });
        let rows = self.list.view(nothing, entry, |pixels| Message::Scrolled(pixels).into());
        let messages = icon("messages", Glyph::Text, "messages", Event::Open(Page::Messages));
        column![
            row![search, missed, messages.tone(Tone::Key)]
                .spacing(6)
                .padding([8, 16])
                .align_y(Center),
            rows
        ]
        .into()
    }

    pub(crate) fn details(&self, cx: &Context) -> Element<'_> {
        let Some(call) = &self.opened else { return self.view() };
        let fact = |label: &str, value: String| column![muted(tr!(label)), strong(value, 15)];
        let time = call.started.to_zoned_datetime(TimeZone::system());
        let direction = if call.direction == Direction::Incoming { "call-from" } else { "call-to" };
        let facts = column![
            fact(direction, words::address(&call.remote)),
            fact("call-time", format!("{} {}", words::day(call.started), time.strftime("%H:%M"))),
            fact("call-outcome", outcome(call)),
            call.account.as_deref().map(|account| fact("account", words::foreign(account, 60))),
        ];
        let numbers = vec![Number { number: call.remote.clone(), label: String::new() }];
        let keep = Event::EditContact(Contact { numbers, ..Contact::default() });
        let blocked = cx.settings.calls.blocked.iter().any(|each| same_number(each, &call.remote));
        let block = Event::Prefer(Preference::Block(call.remote.clone(), !blocked));
        let content = column![
            widget::card(facts.spacing(12)),
            (!call.emergency).then(|| wide("new-contact", Tone::Key, keep)),
            (!call.emergency).then(|| wide(
                "message-compose",
                Tone::Key,
                Event::Converse(call.remote.clone())
            )),
            (!call.emergency).then(|| wide(
                if blocked { "unblock" } else { "block" },
                Tone::Key,
                block
            )),
            call.id.map(|id| wide("delete", Tone::Key, Message::Delete(id))),
            wide("clear", Tone::Page, Event::Ask(Question::ClearHistory)),
        ];
        widget::page(name(call), content).into()
    }
}

fn name(call: &CallRecord) -> String {
    call.name
        .as_deref()
        .map_or_else(|| words::address(&call.remote), |name| words::foreign(name, 60))
}

fn outcome(call: &CallRecord) -> String {
    let outcome = match call.outcome {
        Outcome::Answered => words::duration(Duration::from_secs(call.seconds.into())),
        Outcome::Missed => tr!("missed-call"),
        Outcome::Declined => tr!("failure-declined"),
        Outcome::Forwarded => tr!("outcome-forwarded"),
        Outcome::Cancelled => tr!("outcome-cancelled"),
        Outcome::Incompatible => tr!("outcome-incompatible"),
        Outcome::Blocked => tr!("outcome-blocked"),
        Outcome::Failed => tr!("outcome-failed"),
        Outcome::Unfinished => tr!("outcome-unfinished"),
        Outcome::Interrupted => tr!("call-dropped"),
    };
    if call.emergency { format!("{} · {outcome}", tr!("emergency-call")) } else { outcome }
}

fn entry(call: &CallRecord) -> Element<'_> {
    let (glyph, tone) = match (call.outcome, call.direction) {
        _ if call.emergency => (Glyph::Buoy, Tone::DangerSoft),
        (Outcome::Missed | Outcome::Incompatible, _) => (Glyph::Missed, Tone::Warning),
        (Outcome::Blocked, _) => (Glyph::Blocked, Tone::Key),
        (_, Direction::Incoming) => (Glyph::Incoming, Tone::Key),
        (_, Direction::Outgoing) => (Glyph::Outgoing, Tone::Key),
    };
    let (id, picture) = (call.id.unwrap_or_default(), widget::disc(glyph.at(18), 40, tone));
    // A row only fills the number field: one stray click must not call, least of all for help.
    let fill = Event::Fill(call.remote.clone());
    let entry = list::entry(format!("call-{id}"), picture, name(call), outcome(call), fill);
    let details =
        icon(format!("details-{id}"), Glyph::Info, "details", Message::Open(call.clone()));
    row![entry, muted(when(call.started)).size(12), details].spacing(4).align_y(Center).into()
}

pub(super) fn when(time: jiff::Timestamp) -> String {
    let local = |time: jiff::Timestamp| time.to_zoned_datetime(TimeZone::system());
    let (then, now) = (local(time), local(jiff::Timestamp::now()));
    let format = match then.date() {
        date if date == now.date() => "%H:%M".into(),
        date if date.year() == now.year() => tr!("format-day"),
        _ => "%Y-%m-%d".into(),
    };
    then.strftime(&format).to_string()
}
