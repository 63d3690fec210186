//! The text of a call: what each side has written, and the field to write in.

use iced::widget::{column, container};
use iced::{Element, Fill};

use crate::event::Emit;
use crate::theme::Tone;
use crate::widget::{form, scroll, strong, text};
use crate::words;
use mayday_model::language::tr;
use mayday_model::phone::{Call, Phase};

pub(crate) const FIELD: &str = "text-line";
const BACKSPACE: &str = "\u{8}";

/// The keys that turn one line into another. T.140 can only erase from the end.
pub(super) fn keystrokes(old: &str, new: &str) -> String {
    let same = old.chars().zip(new.chars()).take_while(|(old, new)| old == new).count();
    BACKSPACE.repeat(old.chars().count() - same).chars().chain(new.chars().skip(same)).collect()
}

/// The end of a side's text, in a few lines.
fn tail(all: &str) -> String {
    let start = all.char_indices().rev().nth(400).map_or(0, |(index, _)| index);
    let lines: Vec<_> =
        all[start..].split(['\n', '\u{2028}']).filter(|line| !line.trim().is_empty()).collect();
    let last = lines.iter().skip(lines.len().saturating_sub(6));
    words::foreign_lines(last.copied(), 401)
}

/// Each side's text is at most `height` high, and shows its end.
pub(super) fn transcript<'a, M: Emit>(call: &Call, height: f32) -> Option<Element<'a, M>> {
    let pane = |(title, said, tone): (&str, String, Tone)| {
        let said = container(text(said).size(16)).padding(iced::padding::right(12));
        let said = container(scroll(said).anchor_bottom()).max_height(height);
        let content = column![strong(tr!(title), 12), said];
        container(content).padding([8, 12]).width(Fill).style(tone.panel(12.0)).into()
    };
    let transcript = &call.transcript;
    // Anyone may send one, so each is one line that starts with its sender.
    let messages = transcript.messages.iter().map(|(sender, text)| {
        format!("{}: {}", words::address(sender), words::foreign(text, 1000))
    });
    // Once the call is answered, it is in the field, or a warning says that it was not sent.
    let waiting = if call.phase == Phase::Connected { "" } else { &transcript.waiting };
    let panes = [
        ("messages", Vec::from_iter(messages).join("\n"), Tone::Card),
        ("text-theirs", tail(&transcript.received), Tone::Card),
        ("text-ours", tail(&transcript.sent), Tone::AccentSoft),
        ("text-kept", tail(waiting), Tone::AccentSoft),
    ];
    let panes: Vec<_> = panes.into_iter().filter(|pane| !pane.1.is_empty()).map(pane).collect();
    (!panes.is_empty()).then(|| column(panes).spacing(8).into())
}

pub(super) fn field<'a, M: Emit>(
    call: &Call,
    line: &str,
    write: impl Fn(String) -> M + 'a,
    end_line: M,
) -> Element<'a, M> {
    let reply_to = call.transcript.reply_to.as_ref().filter(|_| call.replies_by_message());
    let hint = match reply_to.map(|to| to.stranger()) {
        None => tr!("text-hint"),
        Some(None) => tr!("text-hint-line"),
        Some(Some(sender)) => tr!("text-hint-to", name = words::address(sender)),
    };
    form::input(FIELD, &hint, line, write).on_submit(end_line).into()
}
