//! The conversations, the latest first.

pub(crate) mod conversation;

use iced::widget::{column, row};
use iced::{Center, Task};

use super::recents::when;
use crate::context::Context;
use crate::event::{Emit, Event, Outgoing, ScreenMessage};
use crate::theme::Tone;
use crate::widget::list::{self, List, Loaded};
use crate::widget::{self, Glyph, form, muted, small};
use crate::words;
use mayday_model::language::tr;
use mayday_model::message::{Delivery, TextMessage};

type Output = Outgoing<Message>;
type Element<'a> = iced::Element<'a, Output>;

pub(crate) const RECIPIENT: &str = "message-to";

#[derive(Default)]
pub(crate) struct Conversations {
    list: List<TextMessage>,
    recipient: String,
}

#[derive(Debug, Clone)]
pub(crate) enum Message {
    Recipient(String),
    Write,
    Scrolled(f32),
    Loaded(Loaded<TextMessage>),
}

impl ScreenMessage for Message {}

pub(crate) fn count_unread<M: Emit>(cx: &Context) -> Task<M> {
    cx.with_store(|store| Event::Unread(store.count_unread().unwrap_or(0)))
}

impl Conversations {
    pub(crate) fn open(&mut self, cx: &Context) -> Task<Output> {
        self.recipient.clear();
        Task::batch([self.list.search(String::new()), self.load(cx)])
    }

    pub(crate) fn load(&self, cx: &Context) -> Task<Output> {
        let rows =
            self.list.load(cx, |database, _, page| database.conversations(page), Message::Loaded);
        Task::batch([rows, count_unread(cx)])
    }

    pub(crate) fn update(&mut self, message: Message, cx: &Context) -> Task<Output> {
        match message {
            Message::Recipient(text) => self.recipient = text,
            Message::Write => return Task::done(Event::Converse(self.recipient.clone()).into()),
            Message::Scrolled(pixels) if self.list.scroll_to(pixels) => return self.load(cx),
            Message::Scrolled(_) => {}
            Message::Loaded(loaded) => return self.list.accept(loaded),
        }
        Task::none()
    }

    pub(crate) fn view(&self) -> Element<'_> {
        let recipient =
            form::input(RECIPIENT, &tr!(RECIPIENT), &self.recipient, Message::Recipient)
                .on_submit(Message::Write.into());
        let write =
            small("message-write", Tone::Key, Message::Write).enabled(!self.recipient.is_empty());
        let rows =
            self.list.view((Glyph::Text, "no-messages"), entry, |at| Message::Scrolled(at).into());
        let new = row![recipient, write].spacing(6).padding([8, 16]).align_y(Center);
        column![widget::heading(tr!("messages")), new, rows].into()
    }
}

fn entry(last: &TextMessage) -> Element<'_> {
    let (name, text) = (words::sender(last), words::foreign(&last.text, 80));
    let (picture, detail) = match last.delivery {
        Delivery::Unread => (
            widget::disc(Glyph::Text.at(18), 40, Tone::Accent),
            format!("{} · {text}", tr!("message-new")),
        ),
        failed if failed.has_failed() => {
            (widget::disc(Glyph::Warning.at(18), 40, Tone::Warning), words::delivery(last))
        }
        _ => (widget::avatar(last.name.as_ref().map_or("", |_| &name), 40), text),
    };
    let open = Event::Converse(last.remote.clone());
    let entry = list::entry(format!("conversation-{}", last.remote), picture, name, detail, open);
    row![entry, muted(when(last.time)).size(12)]
        .spacing(4)
        .padding(iced::padding::right(8))
        .align_y(Center)
        .into()
}
