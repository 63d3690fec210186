//! vCard 2.1, 3.0 and 4.0, as far as a telephone needs them: names and numbers.

use encoding_rs::{Encoding, WINDOWS_1252};

use super::labels::label_for;
use super::{AddressBook, Entry, MAX_NUMBERS};
use crate::contact::{Contact, Number};

const CUT_SHORT: &str = "the card has no END:VCARD, so it may be cut short";

/// A UTF-8 file in which lines were folded inside a letter, with each such fold moved behind it.
pub(super) fn with_whole_letters(bytes: &[u8]) -> Option<Vec<u8>> {
    str::from_utf8(bytes).err()?;
    let (mut mended, mut rest) = (Vec::with_capacity(bytes.len()), bytes);
    while let [first, tail @ ..] = rest {
        let folds = [&b"\r\n "[..], b"\r\n\t", b"\n ", b"\n\t"];
        let Some(fold) = folds.into_iter().find(|fold| rest.starts_with(fold)) else {
            mended.push(*first);
            rest = tail;
            continue;
        };
        let after = rest.get(fold.len()..)?;
        let (ending, after) =
            after.split_at(after.iter().take_while(|byte| **byte & 0xc0 == 0x80).count());
        mended.extend(ending.iter().chain(fold));
        rest = after;
    }
    str::from_utf8(&mended).is_ok().then_some(mended)
}

pub(super) fn read(text: &str, encoding: &'static Encoding, book: &mut AddressBook) {
    let (mut card, mut has_agent, mut in_agent) = (None::<Entry>, false, false);
    for (line, content) in unfold(text) {
        let Some(property) = Property::parse(&content) else { continue };
        // vCard 2.1 nests an assistant's whole card, whose numbers are not this person's.
        let follows_agent = std::mem::replace(
            &mut has_agent,
            property.name == "AGENT" && property.value.trim().is_empty(),
        );
        match (property.name.as_str(), &mut card) {
            ("BEGIN", Some(_)) if follows_agent => in_agent = true,
            (name, _) if in_agent => in_agent = name != "END",
            ("BEGIN", _) => {
                if let Some(unfinished) = card.replace(Entry { line, ..Entry::default() }) {
                    book.skip(unfinished.line, CUT_SHORT.into());
                }
            }
            ("END", _) => {
                if let Some(entry) = card.take() {
                    book.add(entry);
                }
            }
            (_, Some(entry)) => property.add_to(entry, encoding),
            (_, None) => {}
        }
    }
    if let Some(unfinished) = card {
        book.skip(unfinished.line, CUT_SHORT.into());
    }
}

/// The file's lines with their numbers. Files that were joined keep their BOMs, and may lack a line end.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    const END: &str = "END:VCARD";
    (1..).zip(text.lines()).flat_map(|(number, line)| {
        let is_joined = line.get(..END.len()).is_some_and(|start| start.eq_ignore_ascii_case(END));
        let (first, second) = line.split_at(if is_joined { END.len() } else { 0 });
        [first, second].map(|piece| (number, piece.trim_start_matches('\u{feff}')))
    })
}

/// Whether a line begins with a property's name in capitals, as text seldom does.
fn is_property(line: &str) -> bool {
    let name = line.split_once([':', ';']).filter(|_| line.contains(':')).map(|parts| parts.0);
    name.is_some_and(|name| {
        !name.is_empty() && name.bytes().all(|it| it.is_ascii_uppercase() || it == b'-')
    })
}

/// Whole content lines, each with the number of its first line in the file.
fn unfold(text: &str) -> impl Iterator<Item = (usize, String)> {
    let mut lines = lines(text).filter(|(_, line)| !line.is_empty()).peekable();
    std::iter::from_fn(move || {
        let (number, first) = lines.next()?;
        let property = Property::parse(first).filter(Property::is_quoted_printable);
        let is_name = property.as_ref().is_some_and(|it| ["FN", "N", "ORG"].contains(&&*it.name));
        let (mut content, mut last) = (first.to_owned(), number);
        while let Some(&(at, next)) = lines.peek() {
            if property.is_some() && content.trim_end().ends_with('=') {
                content.truncate(content.rfind('=').unwrap_or(content.len()));
                // Android ends a value with a soft break and an empty line.
                if next.eq_ignore_ascii_case("END:VCARD")
                    || is_property(next) && (is_name || at > last.saturating_add(1))
                {
                    break;
                }
                content.push_str(next);
            } else if let Some(rest) = next.strip_prefix([' ', '\t']) {
                content.push_str(rest);
            } else {
                break;
            }
            last = at;
            lines.next();
        }
        Some((number, content))
    })
}

struct Property<'a> {
    name: String,
    parameters: &'a str,
    value: &'a str,
}

impl<'a> Property<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let mut quoted = false;
        let (head, value) = line.split_once(|character| {
            quoted ^= character == '"';
            character == ':' && !quoted
        })?;
        let (name, parameters) = head.split_once(';').unwrap_or((head, ""));
        // Apple groups properties, as in `item1.TEL`.
        Some(Self { name: name.rsplit('.').next()?.trim().to_ascii_uppercase(), parameters, value })
    }

    fn parameter(&self, wanted: &str) -> Option<&str> {
        let mut pairs = self.parameters.split(';').filter_map(|pair| pair.split_once('='));
        pairs
            .find(|(name, _)| name.eq_ignore_ascii_case(wanted))
            .map(|(_, value)| value.trim_matches('"'))
    }

    fn is_quoted_printable(&self) -> bool {
        self.parameters.to_ascii_uppercase().contains("QUOTED-PRINTABLE")
    }

    /// The value's parts between unescaped semicolons.
    fn components(&self, file: &'static Encoding) -> Vec<String> {
        let charset =
            self.parameter("CHARSET").and_then(|name| Encoding::for_label(name.as_bytes()));
        // In a legacy file, going back to the bytes lets the value's own charset decide.
        let legacy = file.is_single_byte();
        if !(self.is_quoted_printable() || legacy && charset.is_some()) {
            return unescape(self.value);
        }
        let mut bytes = file.encode(self.value).0.into_owned();
        if self.is_quoted_printable() {
            bytes = unquote(&bytes);
        }
        let strict = |encoding: &'static Encoding| {
            encoding.decode_without_bom_handling_and_without_replacement(&bytes)
        };
        let text = strict(charset.unwrap_or(encoding_rs::UTF_8));
        unescape(&text.unwrap_or_else(|| if legacy { file } else { WINDOWS_1252 }.decode(&bytes).0))
    }

    fn add_to(&self, entry: &mut Entry, file: &'static Encoding) {
        let mut add_number = |number: String| {
            let label =
                self.parameter("X-LABEL").map_or_else(|| label_for(self.parameters), str::to_owned);
            if !number.trim().is_empty() {
                entry.numbers.push(Number { number, label });
            }
        };
        let value = || self.components(file).join(";");
        match self.name.as_str() {
            "TEL" | "X-SIP" => add_number(value()),
            "IMPP" if self.value.to_ascii_lowercase().starts_with("sip") => add_number(value()),
            "FN" => entry.full_name = value(),
            "ORG" => entry.organisation = self.components(file).join(" "),
            "N" => {
                // Stored as family, given, middle, prefix, suffix.
                let parts = self.components(file);
                entry.parts =
                    [3, 1, 2, 0, 4].iter().filter_map(|i| parts.get(*i).cloned()).collect();
            }
            _ => {}
        }
    }
}

fn unquote(mut bytes: &[u8]) -> Vec<u8> {
    let mut plain = Vec::new();
    while let [first, rest @ ..] = bytes {
        let escaped =
            rest.split_at_checked(2).filter(|_| *first == b'=').and_then(|(hex, rest)| {
                Some((u8::from_str_radix(std::str::from_utf8(hex).ok()?, 16).ok()?, rest))
            });
        let (byte, rest) = escaped.unwrap_or((*first, rest));
        plain.push(byte);
        bytes = rest;
    }
    plain
}

fn unescape(value: &str) -> Vec<String> {
    let (mut parts, mut part) = (Vec::new(), String::new());
    let mut characters = value.chars();
    while let Some(character) = characters.next() {
        match character {
            ';' => parts.push(std::mem::take(&mut part)),
            '\\' => {
                part.extend(characters.next().map(|c| if matches!(c, 'n' | 'N') { ' ' } else { c }))
            }
            other => part.push(other),
        }
    }
    parts.push(part);
    parts
}

/// The contacts as vCard 3.0, which every address book reads.
pub fn write(contacts: &[Contact]) -> String {
    let escape = |text: &str| text.replace('\\', "\\\\").replace(';', "\\;").replace(',', "\\,");
    let mut file = String::new();
    // An earlier release let a contact grow past what a card may hold.
    let cards = contacts
        .iter()
        .flat_map(|it| it.numbers.chunks(MAX_NUMBERS).map(|numbers| (&it.name, numbers)));
    for (name, numbers) in cards {
        let name = escape(name);
        file.push_str("BEGIN:VCARD\r\nVERSION:3.0\r\n");
        push_folded(&mut file, &format!("FN:{name}"));
        push_folded(&mut file, &format!("N:;{name};;;"));
        for Number { number, label } in numbers {
            let kind = match label.as_str() {
                "" => String::new(),
                "mobile" => ";TYPE=CELL".into(),
                "home" | "work" | "fax" => format!(";TYPE={}", label.to_ascii_uppercase()),
                other => format!(";X-LABEL=\"{}\"", other.replace(['"', ';'], " ")),
            };
            let is_uri =
                ["sip:", "sips:"].iter().any(|s| number.to_ascii_lowercase().starts_with(s));
            let property = if is_uri { "IMPP" } else { "TEL" };
            push_folded(&mut file, &format!("{property}{kind}:{number}"));
        }
        file.push_str("END:VCARD\r\n");
    }
    file
}

/// Lines are at most 75 bytes (RFC 6350 section 3.2).
fn push_folded(file: &mut String, line: &str) {
    let mut width = 0_usize;
    for character in line.chars() {
        if width.saturating_add(character.len_utf8()) > 75 {
            file.push_str("\r\n ");
            width = 1;
        }
        file.push(character);
        width = width.saturating_add(character.len_utf8());
    }
    file.push_str("\r\n");
}
