//! Which screen is shown, and what stands around it.

use iced::widget::{column, container, row, stack};
use iced::{Center, Fill};

use crate::app::App;
use crate::event::Event;
use crate::message::Message;
use crate::page::Page;
use crate::screen::call::Panel;
use crate::screen::{contacts, emergency, ended, first_run, keypad, messages, settings, text_pane};
use crate::theme::Tone;
use crate::widget::{self, Button, Glyph, Scope, clipped, strong, text};
use crate::{status, words};
use mayday_model::language::tr;
use mayday_model::phone::{Call, Phase};

type Element<'a> = iced::Element<'a, Message>;

const TABS: [(Page, Glyph, &str); 4] = [
    (Page::Keypad, Glyph::Keypad, "tab-keypad"),
    (Page::Recents, Glyph::Clock, "tab-recents"),
    (Page::Contacts, Glyph::Person, "tab-contacts"),
    (Page::Settings, Glyph::Settings, "tab-settings"),
];

impl App {
    pub(super) fn title(&self) -> String {
        let name = if self.cx.state.demo { tr!("title-demo") } else { "Mayday".into() };
        let is_recorded = self.cx.state.calls.iter().any(|call| call.recording.is_some());
        match self.cx.state.foremost() {
            Some(call) if is_recorded => {
                format!("{} – {} – {name}", tr!("recording"), words::title(call))
            }
            Some(call) => format!("{} – {name}", words::title(call)),
            None => name,
        }
    }

    pub(super) fn view(&self) -> Element<'_> {
        let (call, deaf_until) = (self.shown_call(), self.deaf_until);
        let screen =
            container(self.screen(call)).width(Fill).height(Fill).style(Tone::Page.panel(0.0));
        let content = match &self.question {
            None => {
                let scene = format!(
                    "{:?} {:?}",
                    self.page,
                    call.map(|call| (call.id, call.phase == Phase::Incoming))
                );
                Element::from(Scope {
                    scene,
                    focus: (self.main_field(call), self.refocus),
                    deaf_until,
                    content: screen.into(),
                })
            }
            Some(question) => {
                let (scene, focus) = (format!("{question:?}"), (Some(question.safe_answer()), 0));
                stack![screen, Scope { scene, focus, deaf_until, content: question.view() }].into()
            }
        };
        // Outside everything else, so that not even a dialog covers it.
        let demo = self.cx.state.demo.then(|| {
            let words = row![Glyph::Flask.at(14), strong(tr!("demo-banner"), 12)]
                .spacing(6)
                .align_y(Center);
            container(words).padding([4, 8]).center_x(Fill).style(Tone::Inverse.panel(0.0))
        });
        column![demo, content].into()
    }

    fn screen<'a>(&'a self, call: Option<&'a Call>) -> Element<'a> {
        let cx = &self.cx;
        let ended = ended::to_show(&cx.state).filter(|_| self.page == Page::Call);
        match (call, ended) {
            (Some(call @ Call { emergency: Some(emergency), .. }), _)
                if call.phase != Phase::Incoming =>
            {
                let Self { in_call, tester, audio, .. } = self;
                return lift(
                    emergency::Screen { call, emergency, in_call, tester, audio, cx }.view(),
                );
            }
            (None, Some(call)) if call.emergency.is_some() => {
                return lift(ended::view(call, &self.in_call, cx));
            }
            _ => {}
        }
        let page: Element = match (call, ended, self.page) {
            (Some(call), ..) => lift(self.in_call.view(call, &self.audio, cx)),
            (_, Some(call), _) => lift(ended::view(call, &self.in_call, cx)),
            (.., Page::FirstRun(step)) => {
                let Self { account, place, audio, .. } = self;
                lift(self.first_run.view(step, first_run::Forms { account, place, audio }, cx))
            }
            (.., Page::Keypad | Page::Call) => lift(self.keypad.view(cx)),
            (.., Page::Recents) => lift(self.recents.view()),
            (.., Page::Recent) => lift(self.recents.details(cx)),
            (.., Page::Messages) => lift(self.conversations.view()),
            (.., Page::Conversation) => lift(self.conversation.view(cx)),
            (.., Page::Numbers) => lift(self.contact.numbers()),
            (.., Page::Contacts) => lift(self.contacts.view(cx)),
            (.., Page::Contact) => lift(self.contact.view()),
            (.., Page::Import) => lift(self.import.view()),
            (.., Page::Settings) => settings::view(cx),
            (.., Page::Account) => lift(self.account.view(cx)),
            (.., Page::Audio) => lift(self.audio.view(cx)),
            (.., Page::Places) => lift(settings::places::list(cx)),
            (.., Page::Place) => lift(self.place.view()),
            (.., Page::Emergency) => lift(self.emergency.view(cx)),
            (.., Page::CallRules) => lift(self.call_rules.view(cx)),
            (.., Page::Directories) => lift(settings::directories::list(cx)),
            (.., Page::Directory) => lift(self.directory.view(cx)),
            (.., Page::General) => lift(self.general.view(cx)),
            (.., Page::Shortcuts) => lift(settings::general::shortcuts()),
            (.., Page::Tester) => lift(self.tester.view(cx)),
        };
        let setting_up = matches!(self.page, Page::FirstRun(_));
        let header = (!setting_up).then(|| status::header(cx, self.keypad.account.as_deref()));
        let waiting = cx.state.foremost().filter(|_| call.is_none()).map(call_strip);
        let notice = status::notice(cx, self.remark.as_deref());
        let inset = iced::padding::horizontal(16).top(if setting_up { 8 } else { 0 }).bottom(8);
        let is_tab = TABS.iter().any(|(page, ..)| *page == self.page);
        let has_room = self.remark.is_none() && cx.state.notices.is_empty();
        let unread = (is_tab && has_room && self.desktop.unread > 0)
            .then(|| status::unread(self.desktop.unread));
        let strips = [status::recording(cx), waiting, unread.or(notice)].into_iter().flatten();
        let main = column![
            header,
            column(strips.map(|strip| container(strip).padding(inset).into())),
            page
        ];
        let tabs = is_tab.then(|| self.tabs());
        column![container(main.max_width(widget::MAX_WIDTH)).center_x(Fill).height(Fill), tabs]
            .into()
    }

    fn main_field(&self, call: Option<&Call>) -> Option<&'static str> {
        if let Some(call) = call {
            let writing = self.in_call.panel == Some(Panel::Text)
                || !self.in_call.line.is_empty()
                || !call.transcript.sent.is_empty()
                || !call.transcript.waiting.is_empty();
            return (writing && call.takes_text()).then_some(text_pane::FIELD);
        }
        match self.page {
            Page::Keypad => Some(keypad::FIELD),
            Page::Contacts => Some(contacts::SEARCH),
            Page::Messages => Some(messages::RECIPIENT),
            Page::Conversation => Some(messages::conversation::FIELD),
            Page::Directory => Some(settings::directories::ADDRESS),
            Page::Contact => Some("contact-name"),
            Page::Account => Some("account-address"),
            Page::Place => Some("place-street"),
            Page::FirstRun(step) => Some(first_run::first_control(step, &self.account, &self.cx)),
            _ => None,
        }
    }

    fn tabs(&self) -> Element<'_> {
        let tabs = TABS.map(|(page, glyph, label)| {
            let chosen = page == self.page;
            let missed =
                Some(self.desktop.missed).filter(|count| *count > 0 && page == Page::Recents);
            let badge = missed.map(|count| {
                container(strong(count.min(99).to_string(), 11))
                    .padding([0, 6])
                    .style(Tone::Inverse.panel(8.0))
            });
            let name = missed.map_or_else(
                || tr!(label),
                |count| format!("{}. {}", tr!(label), tr!("missed-count", count = count)),
            );
            let mark = container(row![glyph.at(20), badge].spacing(2).align_y(Center))
                .center_x(56)
                .center_y(28);
            let mark = if chosen { mark.style(Tone::AccentSoft.panel(14.0)) } else { mark };
            let words = if chosen { strong(tr!(label), 11) } else { text(tr!(label)).size(11) };
            let face = column![mark, words].spacing(1).padding([4, 0]).width(Fill).align_x(Center);
            Button::new(label, face, Event::Open(page))
                .named(name)
                .acting_as(accesskit::Role::Tab, chosen)
                .into()
        });
        container(container(row(tabs)).max_width(widget::MAX_WIDTH))
            .padding(2)
            .center_x(Fill)
            .style(Tone::Card.panel(0.0))
            .into()
    }
}

/// A screen, as a part of the window.
fn lift<'a, M: Into<Message> + 'a>(screen: iced::Element<'a, M>) -> Element<'a> {
    screen.map(Into::into)
}

/// A call that goes on while another screen is in use.
fn call_strip<'a>(call: &Call) -> Element<'a> {
    let face = row![
        Glyph::Call.at(16),
        clipped(strong(words::title(call), 13)),
        text(words::call_status(call)).size(13)
    ];
    Button::new(
        "back-to-call",
        face.spacing(8).padding([8, 12]).align_y(Center),
        Event::Open(Page::Call),
    )
    .tone(Tone::Accent)
    .into()
}
