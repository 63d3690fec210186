//! How the window looks and behaves, and its shortcuts.

use iced::widget::{column, container, row};
use iced::{Center, Fill, Task};

use crate::context::Context;
use crate::event::{Event, Outgoing, Preference, ScreenMessage};
use crate::keys::SHORTCUTS;
use crate::preference::{self, switch};
use crate::theme::Tone;
use crate::widget::{self, form, small, strong, text, wide};
use mayday_model::language::{LANGUAGES, tr};
use mayday_model::settings::Theme;

type Output = Outgoing<Message>;
type Element<'a> = iced::Element<'a, Output>;

#[derive(Default)]
pub(crate) struct General {
    /// The forwarding number, while it is being typed.
    forward: Option<String>,
}

#[derive(Debug, Clone)]
pub(crate) enum Message {
    Forward(String),
    SaveForward,
}

impl ScreenMessage for Message {}

impl General {
    pub(crate) fn update(&mut self, message: Message, cx: &Context) -> Task<Output> {
        match message {
            Message::Forward(number) => self.forward = Some(number),
            Message::SaveForward => match self
                .forward
                .as_deref()
                .map(|number| (number, cx.state.classify(number, None)))
            {
                None => {}
                Some((number, target))
                    if number.trim().is_empty()
                        || target.as_ref().is_ok_and(|target| target.service().is_none()) =>
                {
                    let number = self.forward.take().unwrap_or_default();
                    return preference::apply(Preference::Forward(number), cx);
                }
                Some(_) => return Task::done(Event::Say(Some(tr!("forward-invalid"))).into()),
            },
        }
        Task::none()
    }

    pub(crate) fn view<'a>(&'a self, cx: &'a Context) -> Element<'a> {
        let window = &cx.settings.window;
        let number =
            self.forward.as_ref().or(cx.settings.forward_to.as_ref()).map_or("", String::as_str);
        let forward = form::input("forward", "", number, Message::Forward)
            .on_submit(Message::SaveForward.into());
        let forward = row![
            forward,
            small("save", Tone::Key, Message::SaveForward).enabled(self.forward.is_some())
        ];
        let themes =
            [("system", Theme::System), ("theme-light", Theme::Light), ("theme-dark", Theme::Dark)];
        let themes = themes.map(|(label, theme)| {
            (tr!(label), window.theme == theme, Event::Prefer(Preference::Theme(theme)).into())
        });
        let languages = LANGUAGES.map(|(tag, name, _)| (name.to_owned(), Some(tag)));
        let languages = [(tr!("system"), None)].into_iter().chain(languages);
        let languages = languages.map(|(name, tag)| {
            (
                name,
                window.language.as_deref() == tag,
                Event::Prefer(Preference::Language(tag)).into(),
            )
        });
        let scales = [1.0, 1.25, 1.5, 2.0].map(|scale| {
            (
                format!("{}%", scale * 100.0),
                window.text_scale == scale,
                Event::Prefer(Preference::TextScale(scale)).into(),
            )
        });
        let desktop = (!cx.state.demo).then(|| {
            column![
                form::switch(
                    "start-at-login",
                    window.start_at_login,
                    Event::Prefer(Preference::StartAtLogin(!window.start_at_login))
                ),
                switch("close-to-tray", window.close_to_tray, |settings| &mut settings
                    .window
                    .close_to_tray),
            ]
        });
        let content = column![
            form::choice("theme", themes),
            form::choice("language", languages),
            form::choice("text-size", scales),
            form::labelled("forward", forward.spacing(8).align_y(Center)),
            form::group(column![
                desktop,
                switch("tester", window.tester_panel, |settings| &mut settings.window.tester_panel)
            ]),
            wide("quit", Tone::Key, Event::Quit),
        ];
        widget::page(tr!("general"), content).into()
    }
}

pub(crate) fn shortcuts<'a>() -> Element<'a> {
    let command = if cfg!(target_os = "macos") { "⌘".to_owned() } else { tr!("key-ctrl") + "+" };
    let plain = [
        ("0–9 * #".into(), "keys-digits"),
        (tr!("key-enter"), "keys-enter"),
        ("Esc".into(), "keys-escape"),
        ("Tab".into(), "keys-tab"),
    ];
    let combined =
        SHORTCUTS.map(|(_, letter, label)| (format!("{command}{}", letter.to_uppercase()), label));
    let rows = plain.into_iter().chain(combined).map(|(keys, label)| {
        let cap = container(strong(keys, 12)).padding([4, 8]).style(Tone::Key.panel(6.0));
        row![text(tr!(label)).width(Fill), cap].spacing(8).align_y(Center).into()
    });
    widget::page(tr!("shortcuts"), column![widget::card(column(rows).spacing(8))]).into()
}
