//! One contact, new or stored.

use iced::widget::{column, row};
use iced::{Center, Task};

use crate::context::Context;
use crate::event::{Event, Outgoing, Question, ScreenMessage};
use crate::page::Page;
use crate::theme::Tone;
use crate::widget::{self, Glyph, form, icon, small, wide};
use crate::words;
use mayday_model::contact::{Contact, Number};
use mayday_model::language::tr;
use mayday_model::phone::Command;
use mayday_model::storage::Error;

type Output = Outgoing<Message>;
type Element<'a> = iced::Element<'a, Output>;

#[derive(Default)]
pub(crate) struct Editor {
    contact: Contact,
    problem: Option<String>,
}

#[derive(Debug, Clone)]
pub(crate) enum Message {
    Name(String),
    Number(usize, Number),
    AddNumber,
    Favourite,
    Save,
    Done(Result<(), Error>),
}

impl ScreenMessage for Message {}

impl Editor {
    pub(crate) fn of(mut contact: Contact) -> Self {
        if contact.numbers.is_empty() {
            contact.numbers.push(Number::default());
        }
        Self { contact, problem: None }
    }

    pub(crate) fn update(&mut self, message: Message, cx: &Context) -> Task<Output> {
        match message {
            Message::Name(name) => self.contact.name = name,
            Message::Number(index, number) => {
                if let Some(entry) = self.contact.numbers.get_mut(index) {
                    *entry = number;
                }
            }
            Message::AddNumber => self.contact.numbers.push(Number::default()),
            Message::Favourite => self.contact.favourite = !self.contact.favourite,
            Message::Save => {
                let contact = self.contact.clone();
                return cx.with_store(move |store| {
                    Message::Done(store.save_contact(&contact).map(drop))
                });
            }
            Message::Done(Ok(())) => {
                if cx.settings.accounts.iter().any(|account| account.busy_lamps) {
                    cx.phone.send(Command::ContactsChanged);
                }
                return Task::done(Event::Open(Page::Contacts).into());
            }
            Message::Done(Err(Error::Invalid(_))) => self.problem = Some(tr!("contact-incomplete")),
            Message::Done(Err(error)) => self.problem = Some(error.to_string()),
        }
        Task::none()
    }

    /// One row a number. It fills the number field.
    pub(crate) fn numbers(&self) -> Element<'_> {
        let rows = self.contact.numbers.iter().enumerate().map(|(index, entry)| {
            let label = Some(words::foreign(&entry.label, 40)).filter(|label| !label.is_empty());
            let fill = Event::Fill(entry.number.clone());
            let number = words::address(&entry.number);
            let write = Event::Converse(entry.number.clone());
            let write = icon(format!("write-{index}"), Glyph::Text, "message-compose", write);
            let write = write.named(format!("{}: {number}", tr!("message-compose")));
            let choose = form::link(format!("choose-{index}"), Glyph::Call, number, label, fill);
            row![choose, write].align_y(Center).into()
        });
        widget::page(words::foreign(&self.contact.name, 60), column![form::group(column(rows))])
            .into()
    }

    pub(crate) fn view(&self) -> Element<'_> {
        let name = form::input("contact-name", "", &self.contact.name, Message::Name)
            .on_submit(Message::Save.into());
        let numbers = self.contact.numbers.iter().enumerate().map(|(index, entry)| {
            let number = form::input(format!("number-{index}"), "", &entry.number, move |number| {
                Message::Number(index, Number { number, ..entry.clone() })
            });
            let label = form::input(
                format!("label-{index}"),
                &tr!("contact-label"),
                &entry.label,
                move |label| Message::Number(index, Number { label, ..entry.clone() }),
            );
            let call = icon(
                format!("call-{index}"),
                Glyph::Call,
                "call",
                Event::Fill(entry.number.clone()),
            );
            row![number.on_submit(Message::Save.into()), label.looks(|input| input.width(88)), call]
                .spacing(4)
                .align_y(Center)
                .into()
        });
        let content = column![
            form::labelled("contact-name", name),
            form::labelled("contact-numbers", column(numbers).spacing(8)),
            small("add-number", Tone::Key, Message::AddNumber),
            form::group(column![form::switch(
                "favourite",
                self.contact.favourite,
                Message::Favourite
            )]),
            self.problem.clone().map(widget::warning),
            wide("save", Tone::Accent, Message::Save),
            self.contact.id.map(|id| wide(
                "delete",
                Tone::Key,
                Event::Ask(Question::DeleteContact(id))
            )),
        ];
        widget::page(
            tr!(if self.contact.id.is_some() { "contact" } else { "new-contact" }),
            content,
        )
        .into()
    }
}

pub(crate) fn delete(id: i64, cx: &Context) -> Task<Output> {
    cx.with_store(move |store| Message::Done(store.delete_contact(id)))
}
