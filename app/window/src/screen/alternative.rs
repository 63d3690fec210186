//! What a trusted 380 said. It waits for no answer.

use iced::widget::{column, container, row};
use iced::{Border, Center, Element, Fill};
use sip_core::emergency::Action;

use crate::event::Emit;
use crate::theme::{Ink, Tone};
use crate::widget::described::spoken;
use crate::widget::{self, Glyph, muted, small, strong, text};
use crate::words;
use mayday_model::language::tr;
use mayday_model::phone::Alternative;

/// What a trusted 380 said, and what the phone does about it. It stands between the address and
/// the call's buttons, and covers neither.
pub(super) fn view<'a, M: Emit>(
    alternative: &Alternative,
    connected: bool,
    low: bool,
    seen: M,
) -> Element<'a, M> {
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
        small("ok", Tone::Accent, seen)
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
    spoken(false, container(content.spacing(gap)).padding(gap + 4.0).style(outlined))
}

/// The network's words, labelled and boxed so that they cannot pass for ours or push ours away.
pub(super) fn network_reason<'a, M: Emit>(
    alternative: &Alternative,
    low: bool,
) -> Option<Element<'a, M>> {
    let (size, lines) = if low { (13.0, 2.0) } else { (15.0, 3.0) };
    let reason = Some(words::foreign(&alternative.reason, 500)).filter(|said| !said.is_empty())?;
    let reason = container(text(reason).size(size).width(Fill)).padding(iced::padding::right(12));
    let reason = container(widget::scroll(reason)).max_height((1.3_f32 * size * lines).ceil());
    let content = column![muted(tr!("alternative-reason")).size(size - 2.0), reason];
    Some(container(content).padding([6, 10]).width(Fill).style(Tone::Key.panel(8.0)).into())
}
