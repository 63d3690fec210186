//! Questions that wait for an answer, and the 380 dialog, which does not.

use iced::widget::{center, column, container, opaque, row};
use iced::{Border, Center, Color, Fill};
use sip_core::emergency::Action;

use super::language::tr;
use super::screen::call;
use super::theme::{Ink, Tone};
use super::widget::{self, Glyph, muted, small, strong, text, wide};
use super::{Element, Event, Message, words};
use crate::phone::{Alternative, CallId};

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Question {
    HangUp(CallId),
    QuitInCall,
    /// The window is to close, and there is no tray to stay in.
    QuitUnreachable,
    ClearHistory,
    DeleteContact(i64),
    RemoveAccount(String),
    RemovePlace(String),
}

impl Question {
    /// The control that leaves everything as it is. It has the focus at first.
    pub(super) fn safe_answer(&self) -> &'static str {
        match self {
            Self::HangUp(_) | Self::QuitInCall => "stay-on-call",
            Self::QuitUnreachable => "keep-running",
            _ => "cancel",
        }
    }

    pub(super) fn view<'a>(&self) -> Element<'a> {
        let (title, detail, act, tone) = match self {
            Self::HangUp(_) => ("ask-hang-up", "ask-hang-up-detail", "hang-up", Tone::Danger),
            Self::QuitInCall => ("ask-quit", "ask-quit-in-call", "quit", Tone::Danger),
            Self::QuitUnreachable => ("ask-quit", "ask-quit-unreachable", "quit", Tone::Key),
            Self::ClearHistory => ("ask-clear-history", "ask-final", "delete", Tone::Key),
            Self::DeleteContact(_) => ("ask-delete-contact", "ask-final", "delete", Tone::Key),
            Self::RemoveAccount(_) => ("ask-remove-account", "ask-final", "delete", Tone::Key),
            Self::RemovePlace(_) => ("ask-remove-place", "ask-final", "delete", Tone::Key),
        };
        let safe: Message = if *self == Self::QuitUnreachable {
            Event::Minimise.into()
        } else {
            Event::Back.into()
        };
        let answers = column![
            wide(self.safe_answer(), Tone::Accent, safe),
            wide(act, tone, Message::Confirmed)
        ];
        let content =
            column![strong(tr!(title), 20), muted(tr!(detail)).size(14), answers.spacing(8)];
        let shade = |_: &_| container::Style::default().background(Color::BLACK.scale_alpha(0.6));
        opaque(
            center(widget::card(content.spacing(16)).padding(24).max_width(340))
                .padding(16)
                .style(shade),
        )
    }
}

/// What a trusted 380 said, and what the phone does about it. It stands between the address and
/// the call's buttons, and covers neither.
pub(super) fn alternative_service<'a>(
    alternative: &Alternative,
    connected: bool,
    low: bool,
) -> Element<'a> {
    let doing = match alternative.action {
        _ if connected => "alternative-connected",
        Some(Action::EmergencyRegistration) => "alternative-registering",
        _ => "alternative-retrying",
    };
    let (size, gap) = if low { (13, 6.0) } else { (15, 12.0) };
    let title = tr!(if connected { "alternative-done" } else { "alternative-title" });
    let title = row![
        Glyph::Info.at(size + 5).style(Ink::Accent.style()),
        strong(title, size + 1).width(Fill),
        small("ok", Tone::Accent, call::Message::AlternativeSeen)
    ];
    let reason = network_reason(alternative, low);
    // The heading says so too.
    let doing = (!(low && connected)).then(|| text(tr!(doing)).size(size));
    let content = column![title.spacing(8).align_y(Center), reason, doing];
    let outlined = |theme: &_| {
        Tone::Card.panel(16.0)(theme).border(Border {
            color: Ink::Accent.colour(theme),
            width: 2.0,
            radius: 16.into(),
        })
    };
    container(content.spacing(gap)).padding(gap + 4.0).style(outlined).into()
}

/// The network's words, labelled and boxed so that they cannot pass for ours or push ours away.
pub(super) fn network_reason<'a>(alternative: &Alternative, low: bool) -> Option<Element<'a>> {
    let (size, lines) = if low { (13.0, 2.0) } else { (15.0, 3.0) };
    let reason = Some(words::foreign(&alternative.reason, 500)).filter(|said| !said.is_empty())?;
    let reason = container(text(reason).size(size).width(Fill)).padding(iced::padding::right(12));
    let reason = container(widget::scroll(reason)).max_height((1.3_f32 * size * lines).ceil());
    let content = column![muted(tr!("alternative-reason")).size(size - 2.0), reason];
    Some(container(content).padding([6, 10]).width(Fill).style(Tone::Key.panel(8.0)).into())
}
