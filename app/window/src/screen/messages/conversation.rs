//! The messages to and from one number, and the field for the next.

use iced::widget::operation::{RelativeOffset, snap_to};
use iced::widget::{column, container, row};
use iced::{Center, Fill, Task, padding};
use sip_core::ua::MAX_MESSAGE_BYTES;

use crate::context::Context;
use crate::event::{Event, Outgoing, Question, ScreenMessage};
use crate::page::Page;
use crate::screen::recents::when;
use crate::theme::Tone;
use crate::widget::described::spoken;
use crate::widget::{self, BODY, Glyph, clipped, form, icon, muted, pill, small, strong, text};
use crate::words;
use mayday_model::history::Direction;
use mayday_model::language::tr;
use mayday_model::message::TextMessage;
use mayday_model::phone::{Command, Dial, OutgoingMessage};
use mayday_model::storage::{self, Error};
use mayday_shell::Storage;

type Output = Outgoing<Message>;
type Element<'a> = iced::Element<'a, Output>;

pub(crate) const FIELD: &str = "message-text";
const STEP: u32 = 40;

#[derive(Default)]
pub(crate) struct Conversation {
    remote: String,
    name: Option<String>,
    /// Newest first.
    messages: Vec<TextMessage>,
    /// How many are asked for.
    wanted: u32,
    draft: String,
}

#[derive(Debug, Clone)]
pub(crate) enum Message {
    Loaded { remote: String, name: Option<String>, messages: Vec<TextMessage> },
    Earlier,
    Draft(String),
    Send,
    SendAgain(TextMessage),
}

impl ScreenMessage for Message {}

pub(crate) fn delete(remote: String, cx: &Context) -> Task<Output> {
    cx.with_store(move |store| match store.delete_conversation(&remote) {
        Ok(()) => Event::Open(Page::Messages),
        Err(error) => Event::Say(Some(error.to_string())),
    })
}

impl Conversation {
    /// A draft is kept for as long as it is for the same person.
    pub(crate) fn turn_to(&mut self, remote: String) {
        let draft =
            if remote == self.remote { std::mem::take(&mut self.draft) } else { String::new() };
        *self = Self { remote, draft, wanted: STEP, ..Self::default() };
    }

    /// `seen` says that the user is looking.
    pub(crate) fn load(&self, cx: &Context, seen: bool) -> Task<Output> {
        let (remote, page) = (self.remote.clone(), storage::Page::first(self.wanted));
        let read = move |store: &Storage| -> Result<_, Error> {
            if seen {
                store.mark_read(&remote)?;
            }
            let (name, messages) = (store.name_of(&remote)?, store.messages(Some(&remote), page)?);
            Ok(Message::Loaded { remote, name, messages })
        };
        let loaded = cx.with_store(|store| {
            read(store)
                .map_or_else(|error| Event::Say(Some(error.to_string())).into(), Output::from)
        });
        Task::batch([loaded, super::count_unread(cx)])
    }

    pub(crate) fn update(&mut self, message: Message, cx: &Context) -> Task<Output> {
        match message {
            Message::Loaded { remote, .. } if remote != self.remote => {}
            Message::Loaded { name, messages, .. } => {
                let has_news = messages.first() != self.messages.first();
                self.name = name.or_else(|| messages.iter().find_map(|each| each.name.clone()));
                self.messages = messages;
                if has_news {
                    return snap_to(BODY, RelativeOffset::END);
                }
            }
            Message::Earlier => {
                self.wanted += STEP;
                return self.load(cx, true);
            }
            Message::Draft(draft) => self.draft = draft,
            Message::Send if self.can_send() => {
                let text = std::mem::take(&mut self.draft);
                self.send(text, cx);
            }
            Message::Send => {}
            Message::SendAgain(TextMessage { token, text, .. }) => {
                // A second click finds it gone.
                if self.messages.extract_if(.., |each| each.token == token).next().is_some() {
                    cx.phone.storage().in_background(move |it| it.delete_message(token), drop);
                    self.send(text, cx);
                }
            }
        }
        Task::none()
    }

    fn send(&self, text: String, cx: &Context) {
        let outgoing = OutgoingMessage { to: self.remote.clone(), text, account: self.account(cx) };
        cx.phone.send(Command::SendMessage(outgoing));
    }

    /// A reply leaves by the account on which the conversation last went.
    fn account(&self, cx: &Context) -> Option<String> {
        let last = self.messages.first()?.account.clone();
        last.filter(|name| cx.state.accounts.iter().any(|account| account.name == *name))
    }

    fn can_send(&self) -> bool {
        !self.draft.trim().is_empty() && self.draft.len() <= MAX_MESSAGE_BYTES
    }

    /// Where the recipient is an emergency number; or the draft, which was perhaps meant for the keypad.
    fn call_for_help<'a>(&self, cx: &Context) -> Option<Element<'a>> {
        let account = self.account(cx);
        let is_for_help = |text: &&String| {
            let target = cx.state.classify(text, account.as_deref());
            target.is_ok_and(|target| target.service().is_some_and(|service| !service.is_test()))
        };
        let number = [&self.remote, &self.draft].into_iter().find(is_for_help)?;
        let advice = (*number == self.remote).then(|| {
            let words =
                row![Glyph::Warning.at(20), strong(tr!("message-emergency"), 13).line_height(1.2)];
            let words = container(words.spacing(8).align_y(Center)).padding([8, 12]).width(Fill);
            spoken(true, words.style(Tone::DangerSoft.panel(12.0)))
        });
        let label = tr!("call-number", number = words::address(number));
        let dial = Command::Dial(Dial { account, ..Dial::new(number) });
        Some(
            column![advice, pill("call-instead", Glyph::Buoy, label, Tone::Danger, dial)]
                .spacing(8)
                .into(),
        )
    }

    pub(crate) fn view<'a>(&'a self, cx: &Context) -> Element<'a> {
        let address = words::address(&self.remote);
        // Anyone can claim a name.
        let (title, address) = match &self.name {
            Some(name) => (words::foreign(name, 48), Some(address)),
            None => (address, None),
        };
        let address = address.map(|it| container(clipped(muted(it))).padding(padding::left(52)));
        let ask = Event::Ask(Question::DeleteConversation(self.remote.clone()));
        let heading = widget::heading(title)
            .push(icon("fill", Glyph::Keypad, "tab-keypad", Event::Fill(self.remote.clone())))
            .push((!self.messages.is_empty()).then(|| icon("delete", Glyph::Bin, "delete", ask)));
        let earlier = (self.messages.len() >= self.wanted as usize).then(|| {
            container(small("messages-earlier", Tone::Key, Message::Earlier)).center_x(Fill)
        });
        let bubbles = column![earlier].extend(self.messages.iter().rev().map(bubble));
        let field = form::input(FIELD, &tr!(FIELD), &self.draft, Message::Draft)
            .on_submit(Message::Send.into());
        let send = small("message-send", Tone::Accent, Message::Send).enabled(self.can_send());
        let too_long = self.draft.len() > MAX_MESSAGE_BYTES;
        // Nothing comes or goes before the field in the tree, so that it keeps the keyboard.
        let above = column![
            self.call_for_help(cx),
            too_long.then(|| widget::warning(tr!("message-too-long")))
        ];
        let writing =
            column![container(above.spacing(8)), row![field, send].spacing(6).align_y(Center)];
        column![
            heading,
            column![address],
            widget::body(bubbles.spacing(8)),
            widget::footer(writing)
        ]
        .into()
    }
}

fn bubble(message: &TextMessage) -> Element<'_> {
    let (is_ours, failed) =
        (message.direction == Direction::Outgoing, message.delivery.has_failed());
    let lines = message.text.lines().filter(|line| !line.trim().is_empty());
    let note = match is_ours {
        true => format!("{} · {}", when(message.time), words::delivery(message)),
        false => when(message.time),
    };
    let again = failed.then(|| {
        let again = small("try-again", Tone::Card, Message::SendAgain(message.clone()));
        again.with_id(format!("again-{}", message.token))
    });
    let content = column![
        text(words::foreign_lines(lines, usize::MAX)).size(15),
        row![failed.then(|| Glyph::Warning.at(14)), text(note).size(11)].spacing(4).align_y(Center),
        again
    ];
    let tone = match (failed, is_ours) {
        (true, _) => Tone::Warning,
        (_, true) => Tone::AccentSoft,
        _ => Tone::Card,
    };
    let bubble = container(container(content.spacing(4)).padding([8, 12]).style(tone.panel(12.0)));
    match is_ours {
        true => bubble.align_right(Fill).padding(padding::left(32)).into(),
        false => bubble.align_left(Fill).padding(padding::right(32)).into(),
    }
}
