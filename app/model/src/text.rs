//! Text as editors save it, and as people search for it.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// The encoding that a file marks or shows. `None` for a legacy code page, which it cannot show.
pub(crate) fn detect(bytes: &[u8]) -> Option<&'static Encoding> {
    Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or(match bytes {
        [1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, ..] => Some(UTF_16BE),
        _ => std::str::from_utf8(bytes).is_ok().then_some(UTF_8),
    })
}

/// Decodes a Unicode file, with every line ending in LF; or gives the first line that is not Unicode.
pub fn decode_unicode(bytes: &[u8]) -> Result<String, usize> {
    let (text, _, damaged) = detect(bytes).unwrap_or(UTF_8).decode(bytes);
    let text = unify_line_ends(&text);
    match text.lines().position(|line| damaged && line.contains(char::REPLACEMENT_CHARACTER)) {
        Some(index) => Err(index.saturating_add(1)),
        None => Ok(text),
    }
}

/// The same, with U+FFFD for each letter that is not Unicode.
pub fn decode_lossily(bytes: &[u8]) -> String {
    unify_line_ends(&detect(bytes).unwrap_or(UTF_8).decode(bytes).0)
}

/// Decodes a file that is not Unicode as Windows-1252. In one that is mostly UTF-8, as after a
/// paste from elsewhere, only the stray bytes are.
pub(crate) fn decode_guessing(bytes: &[u8]) -> (&'static Encoding, Cow<'_, str>) {
    let letters = bytes.utf8_chunks().flat_map(|chunk| chunk.valid().chars());
    let strays = bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty());
    let legacy = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    if letters.filter(|letter| !letter.is_ascii()).count() < strays.count() {
        return (WINDOWS_1252, legacy(bytes));
    }
    let parts =
        bytes.utf8_chunks().flat_map(|chunk| [chunk.valid().into(), legacy(chunk.invalid())]);
    (UTF_8, parts.collect::<String>().into())
}

pub(crate) fn unify_line_ends(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// One line with single spaces and no control characters, safe to show anywhere.
pub fn one_line(text: &str) -> String {
    let words = text.split(|c: char| c.is_whitespace() || c.is_control());
    let line = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
    if line.is_ascii() { line } else { line.nfc().collect() }
}

/// Lower case without accents, so that `muller` finds Müller.
pub fn fold(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    let mut folded = String::with_capacity(text.len());
    for letter in text.nfkd().filter(|c| !is_combining_mark(*c)).flat_map(char::to_lowercase) {
        match letter {
            'ß' => folded.push_str("ss"),
            'ø' => folded.push('o'),
            'ł' => folded.push('l'),
            'đ' => folded.push('d'),
            'ı' => folded.push('i'),
            'ς' => folded.push('σ'),
            other => folded.push(other),
        }
    }
    folded
}
