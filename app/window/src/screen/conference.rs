//! The people in a conference, each with their own mute and removal.

use iced::widget::{Column, column, container, row};
use iced::{Center, Element, Fill};

use crate::event::Emit;
use crate::theme::{Ink, Tone};
use crate::widget::{self, Glyph, clipped, icon, muted, strong, text, wide};
use crate::words;
use mayday_model::language::tr;
use mayday_model::phone::{Call, Command, State};

fn members(state: &State) -> impl Iterator<Item = &Call> {
    state.calls.iter().filter(|call| call.in_conference)
}

/// The button that joins the calls, where there are any to join.
pub(super) fn start<'a, M: Emit>(state: &State) -> Option<Element<'a, M>> {
    let able = || state.calls.iter().filter(|call| call.may_confer());
    let label = if members(state).next().is_some() { "conference-add" } else { "conference-start" };
    (able().count() > 1 && able().any(|call| !call.in_conference))
        .then(|| wide(label, Tone::AccentSoft, Command::Conference).into())
}

/// The conference as one card, while another call has the screen.
pub(super) fn beside<'a, M: Emit>(state: &State) -> Option<Element<'a, M>> {
    let first = members(state).next()?;
    let who = column![
        clipped(strong(title(state), 14)),
        clipped(muted(words::call_status(first)).size(12))
    ];
    let swap = icon("swap-conference", Glyph::Swap, "swap", Command::Hold(first.id, false));
    Some(widget::card(row![who, swap].align_y(Center)).padding([6, 12]).into())
}

pub(super) fn list<M: Emit>(state: &State) -> Column<'_, M> {
    // As high as the button that it replaces, so that no second click can remove anyone.
    let heading =
        row![Glyph::People.at(22).style(Ink::Accent.style()), clipped(strong(title(state), 18))];
    let heading = container(heading.spacing(8).align_y(Center)).center_y(40);
    let rows = members(state).map(|call| member(call, state));
    column![heading].extend(rows).spacing(4)
}

fn title(state: &State) -> String {
    tr!("conference-of", count = members(state).count())
}

fn member<'a, M: Emit>(call: &Call, state: &State) -> Element<'a, M> {
    let (id, name) = (call.id, words::party(call));
    let warning = state.warnings(call).into_iter().find(|warning| !warning.is_of_device());
    let detail = match (warning, call.media) {
        _ if call.silenced => tr!("member-muted"),
        (Some(warning), _) => words::warning(&warning, None),
        (None, Some(media)) if !(call.held || call.held_by_remote) => {
            tr!(if media.encrypted { "encrypted" } else { "not-encrypted" })
        }
        _ => words::call_status(call),
    };
    let (glyph, action, tone) = match call.silenced {
        true => (Glyph::Muted, "member-unmute", Tone::Inverse),
        false => (Glyph::Microphone, "member-mute", Tone::Key),
    };
    let silence =
        icon(format!("silence-{id}"), glyph, "mute", Command::Silence(id, !call.silenced));
    let remove = icon(format!("remove-{id}"), Glyph::HangUp, "hang-up", Command::HangUp(id));
    let content = row![
        column![clipped(text(name.clone()).size(15)), clipped(muted(detail).size(12))].width(Fill),
        silence.tone(tone).named(tr!(action, name = name.as_str())),
        remove.tone(Tone::DangerSoft).named(tr!("member-remove", name = name.as_str())),
    ];
    widget::card(content.spacing(8).align_y(Center))
        .padding(iced::Padding::new(6.0).left(12))
        .into()
}
