//! The address book.

pub(crate) mod editor;
pub(crate) mod import;

use iced::widget::{column, row};
use iced::{Center, Task};
use sip_core::ua::Lamp;

use crate::context::Context;
use crate::event::{Event, Outgoing, ScreenMessage};
use crate::page::Page;
use crate::theme::Tone;
use crate::widget::list::{self, List, Loaded};
use crate::widget::{self, Glyph, form, icon};
use crate::words;
use mayday_model::contact::Contact;
use mayday_model::language::tr;
use mayday_model::phone::{Command, State};

type Output = Outgoing<Message>;
type Element<'a> = iced::Element<'a, Output>;

pub(crate) const SEARCH: &str = "search-contacts";

#[derive(Default)]
pub(crate) struct Contacts(List<Contact>);

#[derive(Debug, Clone)]
pub(crate) enum Message {
    Search(String),
    /// Enter in the search field. Digits typed there were perhaps meant for the keypad.
    Submit,
    Scrolled(f32),
    Loaded(Loaded<Contact>),
}

impl ScreenMessage for Message {}

impl Contacts {
    pub(crate) fn open(&mut self, cx: &Context) -> Task<Output> {
        self.update(Message::Search(String::new()), cx)
    }

    pub(crate) fn load(&self, cx: &Context) -> Task<Output> {
        self.0.load(cx, |database, query, page| database.contacts(query, page), Message::Loaded)
    }

    pub(crate) fn update(&mut self, message: Message, cx: &Context) -> Task<Output> {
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

    pub(crate) fn view<'a>(&'a self, cx: &Context) -> Element<'a> {
        let search = form::input(SEARCH, &tr!("search"), &self.0.query, Message::Search)
            .on_submit(Message::Submit.into());
        let add =
            icon("new-contact", Glyph::Add, "new-contact", Event::EditContact(Contact::default()));
        let tools =
            row![search, add, widget::small("import", Tone::Key, Event::Open(Page::Import))];
        let rows = self.0.view(
            (Glyph::Person, "no-contacts"),
            |contact| entry(contact, &cx.state),
            |pixels| Message::Scrolled(pixels).into(),
        );
        column![tools.spacing(4).padding([8, 16]).align_y(Center), rows].into()
    }
}

fn entry<'a>(contact: &'a Contact, state: &State) -> Element<'a> {
    let (id, name) = (contact.id.unwrap_or_default(), words::foreign(&contact.name, 60));
    let known = contact.numbers.iter().filter_map(|entry| state.blf.get(&entry.number));
    // One phone that is switched off says little of someone who has another.
    let presence =
        known.filter(|_| contact.favourite).max_by_key(|it| (it.lamp != Lamp::Offline, it.lamp));
    let (standing, tone) = match presence.map(|presence| presence.lamp) {
        Some(Lamp::Ringing) => (Some(tr!("lamp-ringing")), Tone::Inverse),
        Some(Lamp::Busy) => (Some(tr!("lamp-busy")), Tone::Warning),
        Some(Lamp::Away) => (Some(tr!("lamp-away")), Tone::Key),
        Some(Lamp::Offline) => (Some(tr!("lamp-offline")), Tone::Key),
        Some(Lamp::Free) => (Some(tr!("lamp-free")), Tone::Accent),
        _ if contact.favourite => (Some(tr!("favourite")), Tone::Accent),
        _ => (None, Tone::AccentSoft),
    };
    let numbers = contact.numbers.iter().take(3).map(|entry| words::address(&entry.number));
    let source = contact.directory.as_deref().map(|name| words::foreign(name, 40));
    let detail: Vec<_> = standing.into_iter().chain(numbers).chain(source).collect();
    let picture = widget::avatar(&name, 40).style(tone.panel(20.0));
    let choose = Event::ChooseNumber(contact.clone());
    let entry =
        list::entry(format!("contact-{id}"), picture, name.clone(), detail.join(" · "), choose);
    let named = |label| format!("{}: {name}", tr!(label));
    if let Some(dial) = presence.and_then(|presence| presence.pick_up.clone()) {
        let pick_up = widget::small("pick-up", Tone::Accent, Command::Dial(dial));
        let pick_up = pick_up.with_id(format!("pick-up-{id}")).named(named("pick-up"));
        return row![entry, pick_up].padding(iced::padding::right(8)).align_y(Center).into();
    }
    let write = icon(
        format!("write-{id}"),
        Glyph::Text,
        "message-compose",
        Event::WriteTo(contact.clone()),
    );
    // A directory's contact is replaced at the next reading, so only a copy of it can be changed.
    let (glyph, label, editable) = match contact.directory {
        Some(_) => {
            (Glyph::Add, "directory-copy", Contact { id: None, directory: None, ..contact.clone() })
        }
        None => (Glyph::Edit, "edit", contact.clone()),
    };
    let edit = icon(format!("edit-{id}"), glyph, label, Event::EditContact(editable));
    row![entry, write.named(named("message-compose")), edit.named(named(label))]
        .align_y(Center)
        .into()
}
