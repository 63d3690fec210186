//! Text as editors and shells save it.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

/// UTF-16 in either order, if the start of a file marks or shows it.
pub(crate) fn utf16(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// The text of a Unicode file with each line ending in LF; `None` for a legacy code page.
pub(crate) fn decode(bytes: &[u8]) -> Option<String> {
    let (text, _, damaged) = utf16(bytes).unwrap_or(encoding_rs::UTF_8).decode(bytes);
    (!damaged).then(|| text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// Text for HTML or XML, with a mark in place of what could hide or reorder it.
pub(crate) fn markup(text: &str) -> String {
    let visible = text.replace("\r\n", "\n").replace(|c| c != '\n' && is_hidden(c), "\u{fffd}");
    quick_xml::escape::escape(visible).into_owned()
}

/// Text that cannot command a terminal or break a line.
pub(crate) fn one_line(text: &str) -> String {
    text.replace(|c| c == '\t' || is_hidden(c), " ")
}

fn is_hidden(character: char) -> bool {
    (character.is_control() && character != '\t')
        || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}
