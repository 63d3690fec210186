//! What stands around a number as people write it: a name, letters, an extension, a PIN.

use super::number::{ascii_digit, is_dial_string, normalise};
use crate::message::syntax::{split_bare_once, unescape};

/// Words for "extension". A word comes before any shorter word that it starts with.
const EXTENSION_WORDS: [&str; 12] = [
    "extension",
    "extensión",
    "durchwahl",
    "interno",
    "ramal",
    "poste",
    "extn",
    "ext",
    "int",
    "dw",
    "доб",
    "x",
];
const KEYPAD: &[u8; 26] = b"22233344455566677778889999";

/// The number to call, and the DTMF digits to send once it has answered.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dialled {
    /// As [`normalise`] gives it.
    pub number: String,
    /// DTMF digits, with `,` for a pause and `;` for a wait until the user says to go on.
    pub keys: String,
}

impl Dialled {
    /// Reads what was typed, pasted or stored.
    ///
    /// ```
    /// use sip_core::dial::Dialled;
    ///
    /// let dialled = Dialled::read("1-800-FLOWERS ext. 7");
    /// assert_eq!((&*dialled.number, &*dialled.keys), ("18003569377", ",7"));
    /// ```
    pub fn read(text: &str) -> Self {
        let text = bracketed_address(text).unwrap_or(text).trim();
        Self::with_keys(text)
            .unwrap_or_else(|| Self { number: normalise(text), keys: String::new() })
    }

    fn with_keys(text: &str) -> Option<Self> {
        let link =
            text.split_once(':').filter(|it| ["tel", "callto"].contains(&&*it.0.to_lowercase()));
        let text =
            link.map_or_else(|| text.to_owned(), |it| unescape(it.1.trim_start_matches('/')));
        let text = text.replace('，', ",").replace('；', ";");
        if is_grouped(&text) {
            return Some(Self { number: text.replace(',', ""), keys: String::new() });
        }
        let (head, tail) = text.split_at(text.find([',', ';']).unwrap_or(text.len()));
        let (head, mut keys) = match extension(head) {
            Some((head, digits)) => (head, format!(",{digits}")),
            None => (head, String::new()),
        };
        let number =
            Some(normalise(head)).filter(|it| is_dial_string(it)).or_else(|| spelled(head))?;
        let mut rest = tail;
        while let Some(mark) = rest.chars().next() {
            let piece = rest.get(1..)?.split([',', ';']).next()?;
            rest = rest.get(1..)?.strip_prefix(piece)?;
            match (extension(piece), normalise(piece)) {
                (Some((before, digits)), _) if before.trim().is_empty() => {
                    keys += &format!(",{digits}")
                }
                (_, pressed) if pressed.is_empty() || is_keys(&pressed) => {
                    keys += &format!("{mark}{pressed}")
                }
                // A parameter of a link, such as phone-context.
                _ if mark == ';' && (piece.contains('=') || link.is_some()) => {}
                _ => return None,
            }
        }
        keys.truncate(keys.trim_end_matches([',', ';']).len());
        Some(Self { number, keys })
    }
}

/// The address of a `name-addr` (RFC 3261 25.1). Brackets inside a quoted name or a URI's
/// parameters do not count. Text with two addresses gives none, since a guess could be an emergency
/// number.
fn bracketed_address(text: &str) -> Option<&str> {
    let has_one_pair = ['<', '>'].iter().all(|bracket| text.matches(*bracket).count() == 1);
    // A quote that is never closed, as in `Bob 5"`, hides nothing.
    let after_stray_quote =
        || text.split_once('<').filter(|(_, rest)| has_one_pair && !rest.contains('"'));
    let (name, rest) = split_bare_once(text, b'<').or_else(after_stray_quote)?;
    let (address, after) = rest.split_once('>')?;
    let name = normalise(name).to_ascii_lowercase();
    let is_uri = is_dial_string(&normalise(text))
        || ["sip:", "sips:", "urn:"].iter().any(|scheme| name.starts_with(scheme))
        || !name.starts_with('"') && name.contains('=');
    let after = normalise(after);
    let is_last = after.is_empty()
        || has_one_pair && !after.contains([':', '@'])
        || after.starts_with([';', ',']) && split_bare_once(&after, b'<').is_none();
    (!is_uri && is_last).then_some(address)
}

fn is_keys(text: &str) -> bool {
    is_dial_string(text) && !text.starts_with('+')
}

/// Whether the digits are grouped as a spreadsheet writes `911,234,567`. That must not dial 911.
fn is_grouped(text: &str) -> bool {
    let groups: Vec<_> = text.trim_start_matches('+').split(',').collect();
    let has = |group: &str, least| {
        (least..=3).contains(&group.len()) && group.bytes().all(|it| it.is_ascii_digit())
    };
    // India has groups of two before the last.
    matches!(groups[..], [first, ref middle @ .., last]
        if !middle.is_empty() && has(first, 1) && middle.iter().all(|it| has(it, 2)) && has(last, 3))
}

/// The text before an extension, and the extension's DTMF digits.
fn extension(text: &str) -> Option<(&str, String)> {
    let text = text.trim_end().trim_end_matches(')');
    let lead = text.trim_end_matches(|c: char| ascii_digit(c).is_some() || "#-".contains(c));
    let digits = Some(normalise(text.get(lead.len()..)?)).filter(|it| is_keys(it))?;
    let lead = lead.trim_end_matches([' ', '\u{a0}', '.', ':', '=']);
    let before = lead.trim_end_matches(char::is_alphabetic);
    let word = lead.get(before.len()..)?.to_lowercase();
    EXTENSION_WORDS.contains(&&*word).then(|| (before.trim_end_matches(['(', ' ']), digits))
}

/// A number with letters for some of its digits. A user name such as `200-reception` is none.
fn spelled(text: &str) -> Option<String> {
    let (lead, letters) =
        text.trim().split_at(text.trim().find(|c: char| c.is_ascii_alphabetic())?);
    let digits = Some(normalise(lead)).filter(|it| is_dial_string(it) && it.len() >= 3)?;
    let is_freephone =
        ["+", "18", "1300", "08"].iter().any(|it| digits.starts_with(it)) && digits.len() >= 4;
    let is_label = lead.ends_with([' ', '(']) && digits.len() >= 7;
    if is_label || !is_freephone && letters.contains(|c: char| c.is_ascii_lowercase()) {
        return None;
    }
    let key = |c: char| match c.to_ascii_uppercase() {
        letter @ 'A'..='Z' => ('A'..='Z')
            .zip(KEYPAD)
            .find(|each| each.0 == letter)
            .map_or(c, |(_, key)| char::from(*key)),
        _ => c,
    };
    let number = normalise(&text.chars().map(key).collect::<String>());
    (is_dial_string(&number) && (7..=16).contains(&number.len())).then_some(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_extension_or_a_pin_is_never_part_of_the_number() {
        for (text, number, keys) in [
            ("+44 20 7946 0123 x45", "+442079460123", ",45"),
            ("020 7946 0123X45", "02079460123", ",45"),
            ("(202) 555-0190, Ext. 7", "2025550190", ",7"),
            ("202 555 0190 (ext 7)", "2025550190", ",7"),
            ("01 99 00 12 34 poste 8", "0199001234", ",8"),
            ("tel:+1-202-555-0190;phone-context=a.test;ext=7", "+12025550190", ",7"),
            ("tel:+12025550190,,98%2076%23", "+12025550190", ",,9876#"),
            ("2025550190;1234#,1,", "2025550190", ";1234#,1"),
            ("+1 888 GO-PIZZA x2", "+18884674992", ",2"),
            ("0800 flowers", "08003569377", ""),
            ("911,234,567", "911234567", ""),
            ("112,", "112", ""),
            ("\"Hall, North\" <sip:hall@example.com>;tag=1", "sip:hall@example.com", ""),
            ("Gate <tel:+1 202 555 0190;ext=3>", "+12025550190", ",3"),
        ] {
            assert_eq!(
                Dialled::read(text),
                Dialled { number: number.into(), keys: keys.into() },
                "{text}"
            );
        }
    }

    #[test]
    fn brackets_in_a_links_parameters_do_not_hide_its_number() {
        for link in ["tel:112;phone-context=example.com--<>", "tel:112;by=<sip:a@a.test>"] {
            assert_eq!(Dialled::read(link).number, "112");
        }
        assert_eq!(Dialled::read("112 <sip:a@a.test>").number, "sip:a@a.test");
    }

    #[test]
    fn brackets_in_a_name_are_not_the_address() {
        for text in [r#""Desk <112>" <sip:echo@lab.test>"#, r#""A \" <112>"<sip:echo@lab.test>"#] {
            assert_eq!(Dialled::read(text).number, "sip:echo@lab.test");
        }
        assert_eq!(Dialled::read(r#""Help <desk>" <tel:112>"#).number, "112");
        assert_eq!(Dialled::read(r#"Bob 5" <sip:echo@lab.test>"#).number, "sip:echo@lab.test");
        assert_eq!(Dialled::read("Notruf <112> (EU)").number, "112");
        for unclear in [
            r#""Desk <112>" 200"#,
            "Desk <112> <sip:echo@lab.test>",
            "“Desk <112>” <sip:echo@lab.test>",
            r#""Desk <112> <sip:echo@lab.test>"#,
            "Desk <112> sip:echo@lab.test",
            "A <112>, B <sip:echo@lab.test>",
            "sip:echo@lab.test;x=<112>",
            "echo@lab.test?subject=<112>",
        ] {
            assert_eq!(Dialled::read(unclear).number, unclear);
        }
    }

    #[test]
    fn names_and_addresses_are_left_alone() {
        for text in [
            "200-reception",
            "alex7",
            "x7",
            "4G",
            "020 7946 0123 HOME",
            "sip:1,2@a.test;lr",
            "100@PBX",
        ] {
            assert_eq!(Dialled::read(text), Dialled { number: text.into(), keys: String::new() });
        }
    }
}
