//! Past calls, newest first.

use std::time::Duration;

use iced::widget::{column, row};
use iced::{Center, Task};
use jiff::tz::TimeZone;

use crate::store::{CallRecord, Contact, Direction, Number, Outcome};
use crate::ui::context::Context;
use crate::ui::event::{Event, Outgoing, Question, ScreenMessage};
use crate::ui::language::tr;
use crate::ui::theme::Tone;
use crate::ui::widget::list::{self, List, Loaded};
use crate::ui::widget::{self, Glyph, form, icon, muted, small};
use crate::ui::words;

type Output = Outgoing<Message>;
type Element<'a> = iced::Element<'a, Output>;

#[derive(Default)]
pub(in crate::ui) struct Recents(List<CallRecord>);

#[derive(Debug, Clone)]
pub(in crate::ui) enum Message {
    Search(String),
    Scrolled(f32),
    Loaded(Loaded<CallRecord>),
}

impl ScreenMessage for Message {}

impl Recents {
    pub(in crate::ui) fn open(&mut self, cx: &Context) -> Task<Output> {
        self.update(Message::Search(String::new()), cx)
    }

    pub(in crate::ui) fn load(&self, cx: &Context) -> Task<Output> {
        self.0.load(cx, |database, query, page| database.calls(query, page), Message::Loaded)
    }

    pub(in crate::ui) fn clear(&mut self, cx: &Context) -> Task<Output> {
        let cleared = cx.with_store(|store| {
            Event::Say(store.database().clear_history().err().map(|error| error.to_string()))
        });
        Task::batch([cleared, self.open(cx)])
    }

    pub(in crate::ui) fn update(&mut self, message: Message, cx: &Context) -> Task<Output> {
        match message {
            Message::Search(query) => Task::batch([self.0.search(query), self.load(cx)]),
            Message::Scrolled(pixels) if self.0.scroll_to(pixels) => self.load(cx),
            Message::Scrolled(_) => Task::none(),
            Message::Loaded(loaded) => self.0.accept(loaded),
        }
    }

    pub(in crate::ui) fn view(&self) -> Element<'_> {
        let search = form::input("search-calls", &tr!("search"), &self.0.query, Message::Search);
        let tools = row![search, small("clear", Tone::Key, Event::Ask(Question::ClearHistory))];
        let rows = self
            .0
            .view((Glyph::Clock, "no-calls"), entry, |pixels| Message::Scrolled(pixels).into());
        column![tools.spacing(8).padding([8, 16]).align_y(Center), rows].into()
    }
}

fn entry(call: &CallRecord) -> Element<'_> {
    let (glyph, tone) = match (call.outcome, call.direction) {
        _ if call.emergency => (Glyph::Buoy, Tone::DangerSoft),
        (Outcome::Missed | Outcome::Incompatible, _) => (Glyph::Missed, Tone::Warning),
        (_, Direction::Incoming) => (Glyph::Incoming, Tone::Key),
        (_, Direction::Outgoing) => (Glyph::Outgoing, Tone::Key),
    };
    let outcome = match call.outcome {
        Outcome::Answered => words::duration(Duration::from_secs(call.seconds.into())),
        Outcome::Missed => tr!("missed-call"),
        Outcome::Declined => tr!("failure-declined"),
        Outcome::Forwarded => tr!("outcome-forwarded"),
        Outcome::Cancelled => tr!("outcome-cancelled"),
        Outcome::Incompatible => tr!("outcome-incompatible"),
        Outcome::Failed => tr!("outcome-failed"),
    };
    let detail =
        if call.emergency { format!("{} · {outcome}", tr!("emergency-call")) } else { outcome };
    let name = call
        .name
        .as_deref()
        .map_or_else(|| words::address(&call.remote), |name| words::foreign(name, 60));
    let id = call.id.unwrap_or_default();
    // A row only fills the number field: one stray click must not call, least of all for help.
    let fill = Event::Fill(call.remote.clone());
    let entry =
        list::entry(format!("call-{id}"), widget::disc(glyph.at(18), 40, tone), name, detail, fill);
    let keep = (call.name.is_none() && !call.emergency).then(|| {
        let numbers = vec![Number { number: call.remote.clone(), label: String::new() }];
        icon(
            format!("keep-{id}"),
            Glyph::Add,
            "new-contact",
            Event::EditContact(Contact { numbers, ..Contact::default() }),
        )
    });
    row![entry, keep, muted(when(call.started)).size(12)]
        .spacing(4)
        .padding(iced::padding::right(8))
        .align_y(Center)
        .into()
}

fn when(time: jiff::Timestamp) -> String {
    let local = |time: jiff::Timestamp| time.to_zoned_datetime(TimeZone::system());
    let (then, now) = (local(time), local(jiff::Timestamp::now()));
    let format = match then.date() {
        date if date == now.date() => "%H:%M".into(),
        date if date.year() == now.year() => tr!("format-day"),
        _ => "%Y-%m-%d".into(),
    };
    then.strftime(&format).to_string()
}
