//! Questions that wait for an answer.

use accesskit::Role;
use iced::widget::{center, column, container, opaque};
use iced::{Color, Element};

use crate::event::{Emit, Event, Question};
use crate::theme::Tone;
use crate::widget::{self, described, muted, strong, wide};
use mayday_model::language::tr;
use mayday_model::phone::State;

impl Question {
    pub(super) fn before_quitting(state: &State) -> Option<Self> {
        match state.calls.is_empty() {
            true => state.must_stay_for_callback().then_some(Self::QuitBeforeCallback),
            false => Some(Self::QuitInCall),
        }
    }

    /// The control that leaves everything as it is. It has the focus at first.
    pub(super) fn safe_answer(&self) -> &'static str {
        match self {
            Self::HangUp(_) | Self::QuitInCall => "stay-on-call",
            Self::QuitBeforeCallback | Self::QuitUnreachable => "keep-running",
            _ => "cancel",
        }
    }

    pub(super) fn view<'a, M: Emit>(&self) -> Element<'a, M> {
        let (title, detail, act, tone) = match self {
            Self::HangUp(_) => ("ask-hang-up", "ask-hang-up-detail", "hang-up", Tone::Danger),
            Self::QuitInCall => ("ask-quit", "ask-quit-in-call", "quit", Tone::Danger),
            Self::QuitBeforeCallback => ("ask-quit", "ask-quit-callback", "quit", Tone::Key),
            Self::QuitUnreachable => ("ask-quit", "ask-quit-unreachable", "quit", Tone::Key),
            Self::ClearHistory => ("ask-clear-history", "ask-final", "delete", Tone::Key),
            Self::DeleteContact(_) => ("ask-delete-contact", "ask-final", "delete", Tone::Key),
            Self::DeleteConversation(_) => {
                ("ask-delete-conversation", "ask-final", "delete", Tone::Key)
            }
            Self::RemoveDirectory(_) => {
                ("ask-remove-directory", "ask-remove-directory-detail", "delete", Tone::Key)
            }
            Self::RemoveAccount(_) => ("ask-remove-account", "ask-final", "delete", Tone::Key),
            Self::RemovePlace(_) => ("ask-remove-place", "ask-final", "delete", Tone::Key),
            Self::TrustCertificate(..) => ("ask-trust", "ask-trust-detail", "trust", Tone::Key),
        };
        // Short lines can be read aloud and compared.
        let fingerprint = match self {
            Self::TrustCertificate(_, fingerprint) => {
                let digits = fingerprint.to_string();
                let bytes: Vec<_> = digits.split(':').collect();
                let lines: Vec<_> = bytes.chunks(8).map(|line| line.join(":")).collect();
                Some(strong(lines.join("\n"), 14))
            }
            _ => None,
        };
        let safe = if *self == Self::QuitUnreachable { Event::Minimise } else { Event::Back };
        let answers = column![
            wide(self.safe_answer(), Tone::Accent, safe),
            wide(act, tone, Event::Confirmed)
        ];
        let content = column![
            strong(tr!(title), 20),
            muted(tr!(detail)).size(14),
            fingerprint,
            answers.spacing(8)
        ];
        let shade = |_: &_| container::Style::default().background(Color::BLACK.scale_alpha(0.6));
        let dialog = opaque(
            center(widget::card(content.spacing(16)).padding(24).max_width(340))
                .padding(16)
                .style(shade),
        );
        described::group(Role::Dialog, tr!(title), dialog)
    }
}
