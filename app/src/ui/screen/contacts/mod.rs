//! The address book.

pub(in crate::ui) mod editor;
pub(in crate::ui) mod import;

use iced::widget::{column, row};
use iced::{Center, Task};

use crate::store::Contact;
use crate::ui::context::Context;
use crate::ui::event::{Event, Outgoing, ScreenMessage};
use crate::ui::language::tr;
use crate::ui::page::Page;
use crate::ui::theme::Tone;
use crate::ui::widget::list::{self, List, Loaded};
use crate::ui::widget::{self, Glyph, form, icon};
use crate::ui::words;

type Output = Outgoing<Message>;
type Element<'a> = iced::Element<'a, Output>;

pub(in crate::ui) const SEARCH: &str = "search-contacts";

#[derive(Default)]
pub(in crate::ui) struct Contacts(List<Contact>);

#[derive(Debug, Clone)]
pub(in crate::ui) enum Message {
    Search(String),
    /// Enter in the search field. Digits typed there were perhaps meant for the keypad.
    Submit,
    Scrolled(f32),
    Loaded(Loaded<Contact>),
}

impl ScreenMessage for Message {}

impl Contacts {
    pub(in crate::ui) fn open(&mut self, cx: &Context) -> Task<Output> {
        self.update(Message::Search(String::new()), cx)
    }

    fn load(&self, cx: &Context) -> Task<Output> {
        self.0.load(cx, |database, query, page| database.contacts(query, page), Message::Loaded)
    }

    pub(in crate::ui) fn update(&mut self, message: Message, cx: &Context) -> Task<Output> {
        match message {
            Message::Search(query) => Task::batch([self.0.search(query), self.load(cx)]),
            Message::Submit if sip_core::dial::is_dial_string(&self.0.query) => {
                Task::done(Event::Fill(self.0.query.clone()).into())
            }
            Message::Scrolled(pixels) if self.0.scroll_to(pixels) => self.load(cx),
            Message::Submit | Message::Scrolled(_) => Task::none(),
            Message::Loaded(loaded) => self.0.accept(loaded),
        }
    }

    pub(in crate::ui) fn view(&self) -> Element<'_> {
        let search = form::input(SEARCH, &tr!("search"), &self.0.query, Message::Search)
            .on_submit(Message::Submit.into());
        let add =
            icon("new-contact", Glyph::Add, "new-contact", Event::EditContact(Contact::default()));
        let tools =
            row![search, add, widget::small("import", Tone::Key, Event::Open(Page::Import))];
        let rows = self
            .0
            .view((Glyph::Person, "no-contacts"), entry, |pixels| Message::Scrolled(pixels).into());
        column![tools.spacing(4).padding([8, 16]).align_y(Center), rows].into()
    }
}

fn entry(contact: &Contact) -> Element<'_> {
    let (id, name) = (contact.id.unwrap_or_default(), words::foreign(&contact.name, 60));
    let numbers: Vec<_> =
        contact.numbers.iter().take(3).map(|entry| words::address(&entry.number)).collect();
    let open = Event::EditContact(contact.clone());
    let event = Event::ChooseNumber(contact.clone());
    let detail =
        contact.favourite.then(|| tr!("favourite")).into_iter().chain(numbers).collect::<Vec<_>>();
    let entry = list::entry(
        format!("contact-{id}"),
        match contact.favourite {
            true => widget::avatar(&name, 40).style(Tone::Accent.panel(20.0)),
            false => widget::avatar(&name, 40),
        },
        name,
        detail.join(" · "),
        event,
    );
    row![entry, icon(format!("edit-{id}"), Glyph::Edit, "edit", open)].align_y(Center).into()
}
