//! What is done with ordinary calls without asking: answering, blocking, and opening a page.

use iced::widget::{column, row};
use iced::{Center, Task};

use crate::context::Context;
use crate::event::{Event, Outgoing, Preference, ScreenMessage};
use crate::preference::switch;
use crate::theme::Tone;
use crate::widget::{self, Glyph, clipped, form, icon, muted, small, text};
use crate::words;
use mayday_model::language::tr;
use mayday_model::settings::{Calls, OpenWhen, Settings};
use mayday_model::storage::Error;

type Output = Outgoing<Message>;
type Element<'a> = iced::Element<'a, Output>;

const RINGING_TIMES: [u32; 3] = [1, 5, 15];
const PAGE_EXAMPLE: &str = "https://example.com/?n={number}";

#[derive(Default)]
pub(crate) struct CallRules {
    to_block: String,
    /// While it is being typed.
    opening: Option<String>,
}

#[derive(Debug, Clone)]
pub(crate) enum Message {
    ToBlock(String),
    Block,
    Blocked,
    Opening(String),
    SaveOpening,
    OpeningSaved,
    OpenWhen(OpenWhen),
}

impl ScreenMessage for Message {}

/// Gives `done`, or says why not: in the words of `invalid`, if the store refuses the value.
fn save(
    cx: &Context,
    (done, invalid): (Message, String),
    change: impl FnOnce(&mut Calls) + Send + 'static,
) -> Task<Output> {
    let phone = cx.phone.clone();
    let saved = cx.with_store(move |store| {
        let result = store.update_settings(|settings| change(&mut settings.calls));
        phone.send(mayday_model::phone::Command::SettingsChanged);
        match result {
            Ok(()) => Output::from(done),
            Err(Error::Invalid(_)) => Event::Say(Some(invalid)).into(),
            Err(error) => Event::Say(Some(error.to_string())).into(),
        }
    });
    Task::done(Event::Say(None).into()).chain(saved)
}

impl CallRules {
    pub(crate) fn update(&mut self, message: Message, cx: &Context) -> Task<Output> {
        match message {
            Message::ToBlock(text) => self.to_block = text,
            Message::Block => {
                let caller = self.to_block.trim().to_owned();
                let invalid =
                    tr!("write-as", field = tr!("blocked"), example = "+15555550123, 0900*");
                return save(cx, (Message::Blocked, invalid), |calls| calls.block(caller, true));
            }
            Message::Blocked => self.to_block.clear(),
            Message::Opening(text) => self.opening = Some(text),
            Message::SaveOpening => {
                let Some(opening) = self.opening.as_deref().map(form::optional) else {
                    return Task::none();
                };
                let invalid = tr!("write-as", field = tr!("open-on-call"), example = PAGE_EXAMPLE);
                return save(cx, (Message::OpeningSaved, invalid), |calls| calls.open = opening);
            }
            Message::OpeningSaved => self.opening = None,
            Message::OpenWhen(when) => return cx.change(move |it| it.calls.open_when = when),
        }
        Task::none()
    }

    pub(crate) fn view<'a>(&'a self, cx: &'a Context) -> Element<'a> {
        let calls = &cx.settings.calls;
        let unusual = calls.auto_answer_seconds.filter(|it| !RINGING_TIMES.contains(it));
        let times = [None].into_iter().chain(RINGING_TIMES.into_iter().chain(unusual).map(Some));
        let times = times.map(|time| {
            let label = time.map_or_else(|| tr!("off"), |seconds| format!("{seconds} s"));
            (
                label,
                time == calls.auto_answer_seconds,
                Event::Prefer(Preference::AutoAnswer(time)).into(),
            )
        });
        let buttons = column![
            switch("headset-buttons", calls.headset_buttons, |it| &mut it.calls.headset_buttons),
            switch("media-keys", calls.media_keys, |it| &mut it.calls.media_keys),
        ];
        let recordings = cx
            .phone
            .storage()
            .recordings_folder()
            .map(|folder| muted(tr!("recordings-are-in", path = folder.display().to_string())));
        let content = column![
            muted(tr!("rules-intro")),
            form::choice("auto-answer", times),
            self.blocking(&cx.settings),
            // Nothing of the demo's leaves the machine.
            (!cx.state.demo).then(|| self.opening(calls)),
            form::group(buttons),
            recordings,
        ];
        widget::page(tr!("call-rules"), content).into()
    }

    fn blocking<'a>(&self, settings: &Settings) -> Element<'a> {
        let field = form::input("to-block", "0900*", &self.to_block, Message::ToBlock)
            .on_submit(Message::Block.into());
        let add =
            small("block", Tone::Key, Message::Block).enabled(!self.to_block.trim().is_empty());
        let entries = settings.calls.blocked.iter().map(|caller| {
            let (shown, unblock) =
                (words::address(caller), Preference::Block(caller.clone(), false));
            let remove =
                icon(format!("unblock-{caller}"), Glyph::Close, "unblock", Event::Prefer(unblock));
            let remove = remove.named(format!("{}: {shown}", tr!("unblock")));
            row![clipped(text(shown)), remove]
                .padding(iced::padding::left(8))
                .align_y(Center)
                .into()
        });
        let anonymous = switch("block-anonymous", settings.calls.block_anonymous, |it| {
            &mut it.calls.block_anonymous
        });
        column![
            form::labelled("blocked", row![field, add].spacing(8).align_y(Center)),
            form::group(column(entries).push(anonymous)),
        ]
        .spacing(8)
        .into()
    }

    fn opening<'a>(&self, calls: &Calls) -> Element<'a> {
        let value = self.opening.as_ref().or(calls.open.as_ref()).map_or("", String::as_str);
        let field = form::input("open-on-call", PAGE_EXAMPLE, value, Message::Opening)
            .on_submit(Message::SaveOpening.into());
        let save = small("save", Tone::Key, Message::SaveOpening).enabled(self.opening.is_some());
        let times = [("open-ringing", OpenWhen::Ringing), ("open-answered", OpenWhen::Answered)]
            .map(|(label, when)| {
                (tr!(label), when == calls.open_when, Message::OpenWhen(when).into())
            });
        column![
            form::labelled("open-on-call", row![field, save].spacing(8).align_y(Center)),
            calls.open.as_ref().map(|_| form::choice("open-when", times)),
        ]
        .spacing(8)
        .into()
    }
}
