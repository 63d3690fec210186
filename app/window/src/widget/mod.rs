//! The pieces that screens are made of, on an 8-pixel grid.
//!
//! A control's id is the name of its label's message, unless it is given one.

mod button;
pub(super) mod described;
mod ellipsis;
mod field;
pub(super) mod form;
mod glyph;
pub(super) mod list;
mod scope;
mod wrap;

use iced::widget::text::{IntoFragment, Wrapping};
use iced::widget::{
    self, Column, Container, Id, Row, Scrollable, Text, column, container, row, scrollable, space,
};
use iced::{Center, Element, Fill, Padding};

pub(super) use button::Button;
pub(super) use glyph::{FONTS, Glyph, REGULAR, STRONG};
pub(super) use scope::{BODY, Scope};

use crate::event::{Emit, Event};
use crate::theme::{Ink, Tone};
use mayday_model::language::tr;

/// Lines longer than this are hard to read, however wide the window.
pub(super) const MAX_WIDTH: f32 = 560.0;

pub(super) fn text<'a>(content: impl IntoFragment<'a>) -> Text<'a> {
    widget::text(content).size(14).wrapping(Wrapping::WordOrGlyph)
}

pub(super) fn strong<'a>(content: impl IntoFragment<'a>, size: u32) -> Text<'a> {
    text(content).size(size).font(STRONG)
}

pub(super) fn muted<'a>(content: impl IntoFragment<'a>) -> Text<'a> {
    text(content).size(13).style(Ink::Muted.style())
}

/// One line, which ends in an ellipsis where its room does.
pub(super) fn clipped<M: Emit>(line: Text<'_>) -> Container<'_, M> {
    container(ellipsis::line(line)).width(Fill).clip(true)
}

/// A button as wide as its room.
pub(super) fn wide<'a, M: Emit>(
    id: &'static str,
    tone: Tone,
    message: impl Into<M>,
) -> Button<'a, M> {
    let label = strong(tr!(id), 14).center().width(Fill);
    Button::new(id, container(label).padding([13, 8]).width(Fill), message).tone(tone)
}

/// A button as wide as its label.
pub(super) fn small<'a, M: Emit>(
    id: &'static str,
    tone: Tone,
    message: impl Into<M>,
) -> Button<'a, M> {
    Button::new(id, container(strong(tr!(id), 13)).padding([8, 12]), message).tone(tone).round()
}

/// The large button that starts or ends a call.
pub(super) fn pill<'a, M: Emit>(
    id: &'static str,
    glyph: Glyph,
    label: String,
    tone: Tone,
    message: impl Into<M>,
) -> Button<'a, M> {
    let label = strong(label, 15).line_height(1.1).wrapping(Wrapping::Word);
    let content = row![glyph.at(20), label].spacing(8).align_y(Center);
    Button::new(id, container(content).padding([0, 8]).center_x(Fill).center_y(52), message)
        .tone(tone)
        .round()
}

/// A button with no words on it. `name` is the message that a screen reader speaks.
pub(super) fn icon<'a, M: Emit>(
    id: impl Into<Id>,
    glyph: Glyph,
    name: &str,
    message: impl Into<M>,
) -> Button<'a, M> {
    Button::new(id, container(glyph.at(20)).center(40), message).round().named(tr!(name))
}

pub(super) fn disc<'a, M: Emit>(
    content: impl Into<Element<'a, M>>,
    size: u32,
    tone: Tone,
) -> Container<'a, M> {
    container(content).center(size).style(tone.panel(size as f32 / 2.0))
}

/// A person's initials, or a figure where there is only a number.
pub(super) fn avatar<'a, M: Emit>(name: &str, size: u32) -> Container<'a, M> {
    let firsts = name.split_whitespace().filter_map(|word| word.chars().next());
    let initials: String =
        firsts.filter(|c| c.is_alphabetic()).take(2).flat_map(char::to_uppercase).collect();
    let content = if initials.is_empty() {
        Glyph::Person.at(size / 2)
    } else {
        strong(initials, size * 3 / 8)
    };
    disc(described::decoration(content), size, Tone::AccentSoft)
}

pub(super) fn card<'a, M: Emit>(content: impl Into<Element<'a, M>>) -> Container<'a, M> {
    container(content).padding(16).width(Fill).style(Tone::Card.panel(16.0))
}

/// A remark on a coloured ground. Its glyph says what its colour does.
pub(super) fn note<'a, M: Emit>(glyph: Glyph, tone: Tone, words: String) -> Element<'a, M> {
    note_with(glyph, tone, words, None)
}

pub(super) fn note_with<'a, M: Emit>(
    glyph: Glyph,
    tone: Tone,
    words: String,
    action: Option<Button<'a, M>>,
) -> Element<'a, M> {
    let words = container(text(words).size(13)).padding([6, 0]).width(Fill);
    let padding = Padding::new(4.0).left(12).right(if action.is_some() { 4 } else { 12 });
    let content = row![glyph.at(18), words, action].spacing(8).align_y(Center);
    described::spoken(false, container(content).padding(padding).style(tone.panel(12.0)))
}

pub(super) fn warning<'a, M: Emit>(words: String) -> Element<'a, M> {
    note(Glyph::Warning, Tone::Warning, words)
}

/// What a list shows in place of rows.
pub(super) fn empty<'a, M: Emit>(glyph: Glyph, words: String) -> Element<'a, M> {
    let content = column![disc(glyph.at(28), 64, Tone::Key), muted(words).size(14).center()];
    container(content.spacing(16).align_x(Center)).padding([0, 32]).center(Fill).into()
}

pub(super) fn scroll<'a, M: Emit>(content: impl Into<Element<'a, M>>) -> Scrollable<'a, M> {
    let bar = scrollable::Scrollbar::new().width(4).scroller_width(4).margin(4);
    scrollable(content).direction(scrollable::Direction::Vertical(bar)).width(Fill).style(
        |theme, status| {
            let mut style = scrollable::default(theme, status);
            style.vertical_rail.background = None;
            style.vertical_rail.scroller.background =
                Ink::Muted.colour(theme).scale_alpha(0.6).into();
            style
        },
    )
}

/// The scrolling middle of a screen.
pub(super) fn body<M: Emit>(content: Column<'_, M>) -> Scrollable<'_, M> {
    scroll(content.padding([8, 16]).width(Fill)).id(BODY).height(Fill)
}

/// A screen below a tab.
pub(super) fn page<'a, M: Emit>(title: String, content: Column<'a, M>) -> Column<'a, M> {
    column![heading(title), body(content.spacing(16))]
}

/// Its title, and the way back.
pub(super) fn heading<'a, M: Emit>(title: String) -> Row<'a, M> {
    let heading = row![icon("back", Glyph::Back, "back", Event::Back), clipped(strong(title, 18))];
    heading.spacing(4).padding([4, 8]).align_y(Center)
}

/// What stays in sight under a form, however far that is scrolled: its result and its button.
pub(super) fn footer<M: Emit>(content: Column<'_, M>) -> Column<'_, M> {
    content.spacing(8).padding(Padding::new(16.0).top(8))
}

/// A sound level from 0 to 1, as the engine gives it: in decibels already.
pub(super) fn meter<'a, M: Emit>(glyph: Glyph, level: f32) -> Element<'a, M> {
    const SEGMENTS: u8 = 20;
    let lit = level * f32::from(SEGMENTS);
    let segments = (0..SEGMENTS).map(|index| {
        let (tone, height) =
            if f32::from(index) < lit { (Tone::Accent, 12) } else { (Tone::Key, 6) };
        container(space()).width(Fill).height(height).style(tone.panel(2.0)).into()
    });
    row![glyph.at(18), row(segments).spacing(3).align_y(Center)].spacing(8).align_y(Center).into()
}

/// The keys of a telephone grow no higher than this.
pub(super) const KEYS_HEIGHT: f32 = 264.0;

/// The twelve keys of a telephone, `height` high in all.
pub(super) fn keys<'a, M: Emit>(height: f32, press: impl Fn(char) -> M) -> Element<'a, M> {
    const LETTERS: [&str; 12] =
        ["", "ABC", "DEF", "GHI", "JKL", "MNO", "PQRS", "TUV", "WXYZ", "", "", ""];
    let roomy = height >= 216.0;
    let mut keys = "123456789*0#".chars().zip(LETTERS).map(|(key, letters)| {
        let name = format!("{key} {letters}").trim().to_owned();
        let digit = text(key).size(if roomy { 26 } else { 20 }).line_height(1.0);
        let letters = (roomy && !"*0#".contains(key)).then(|| muted(letters).size(9).height(11));
        let face = container(column![digit, letters].align_x(Center)).center(Fill);
        Button::new(format!("key-{key}"), face, press(key))
            .named(name)
            .tone(Tone::Key)
            .round()
            .into()
    });
    let gap = if roomy { 8 } else { 4 };
    let rows = (0..4).map(|_| row(keys.by_ref().take(3)).spacing(gap).height(Fill).into());
    Column::with_children(rows.collect::<Vec<_>>()).spacing(gap).height(height).into()
}
