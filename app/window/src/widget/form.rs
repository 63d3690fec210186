//! Fields, switches and choices.

use accesskit::Role;
use iced::widget::{Column, column, container, row, space};
use iced::{Center, Element, Fill};

use super::field::Field;
use super::{Button, Glyph, clipped, described, muted, strong, text};
use crate::event::Emit;
use crate::theme::{Ink, Tone};
use mayday_model::language::tr;

pub(crate) fn input<'a, M: Emit, N: Into<M>>(
    id: impl Into<iced::widget::Id>,
    example: &str,
    value: &str,
    edit: impl Fn(String) -> N + 'a,
) -> Field<'a, M> {
    Field::new(id.into(), example, value, move |value| edit(value).into())
}

pub(crate) fn labelled<'a, M: Emit>(
    label: &str,
    control: impl Into<Element<'a, M>>,
) -> Element<'a, M> {
    under_label(Role::Group, label, control.into())
}

fn under_label<'a, M: Emit>(role: Role, label: &str, control: Element<'a, M>) -> Element<'a, M> {
    described::group(role, tr!(label), column![muted(tr!(label)), control].spacing(4))
}

pub(crate) fn switch<'a, M: Emit>(
    id: &'static str,
    on: bool,
    toggle: impl Into<M>,
) -> Element<'a, M> {
    let (track, knob) = if on { (Tone::Accent, Tone::Page) } else { (Tone::Key, Tone::Dim) };
    let knob = super::disc(on.then(|| Glyph::Check.at(12)), if on { 18 } else { 14 }, knob);
    let track = container(container(knob).center(24)).style(track.panel(12.0));
    let track = if on { track.align_right(42) } else { track.align_left(42) };
    let content = row![text(tr!(id)).width(Fill), track].spacing(12).padding(8).align_y(Center);
    Button::new(id, content, toggle).acting_as(Role::Switch, on).into()
}

/// One of a few options, all in sight. Each is its label, whether it is chosen, and its message.
pub(crate) fn choice<'a, M: Emit>(
    id: &'static str,
    options: impl IntoIterator<Item = (String, bool, M)>,
) -> Element<'a, M> {
    let chips = options.into_iter().map(|(label, chosen, message)| {
        let id = format!("{id}-{label}");
        let face = row![chosen.then(|| Glyph::Check.at(14)), text(label).size(13)];
        let face = face.spacing(4).padding([8, 12]).align_y(Center);
        Button::new(id, face, message)
            .acting_as(Role::RadioButton, chosen)
            .tone(if chosen { Tone::Accent } else { Tone::Key })
            .into()
    });
    under_label(Role::RadioGroup, id, row(chips).spacing(6).wrap().into())
}

/// A row that leads to another screen.
pub(crate) fn link<'a, M: Emit>(
    id: impl Into<iced::widget::Id>,
    glyph: Glyph,
    title: String,
    detail: Option<String>,
    open: impl Into<M>,
) -> Element<'a, M> {
    let words = column![clipped(text(title)), detail.map(muted)].width(Fill);
    let content = row![
        glyph.at(20).style(Ink::Accent.style()),
        words,
        Glyph::Next.at(16).style(Ink::Muted.style())
    ];
    Button::new(id, content.spacing(12).padding([11, 8]).align_y(Center), open).into()
}

/// Switches and links on one card.
pub(crate) fn group<M: Emit>(rows: Column<'_, M>) -> Element<'_, M> {
    super::card(rows).padding(4).into()
}

/// Opens and closes what most people never need.
pub(crate) fn disclosure<'a, M: Emit>(
    id: &'static str,
    open: bool,
    toggle: impl Into<M>,
) -> Element<'a, M> {
    let glyph = if open { Glyph::Expand } else { Glyph::Next };
    let face = row![glyph.at(16), strong(tr!(id), 13), space().width(4)];
    Button::new(id, face.spacing(4).padding([8, 4]).align_y(Center), toggle).expanded(open).into()
}

/// `None` for a field that was left empty.
pub(crate) fn optional(value: &str) -> Option<String> {
    Some(value.trim().to_owned()).filter(|value| !value.is_empty())
}
