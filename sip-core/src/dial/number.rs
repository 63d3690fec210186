//! Telephone numbers as people paste them.

use crate::message::syntax::unescape;

/// Reduces a pasted number or `tel:` link to digits, `*`, `#` and a leading `+`.
///
/// Anything else, such as a SIP URI or a name, only loses the space and invisible marks around it.
///
/// ```
/// use sip_core::dial::normalise;
///
/// assert_eq!(normalise("+44 (0)20 7946 0000"), "+442079460000");
/// assert_eq!(normalise(" sip:a.b-c@example.com "), "sip:a.b-c@example.com");
/// ```
pub fn normalise(text: &str) -> String {
    let text = text.trim_matches(|c: char| c.is_whitespace() || is_invisible(c));
    as_number(text).unwrap_or_else(|| text.to_owned())
}

/// Whether this is only digits, `*` and `#`, after an optional `+`.
pub fn is_dial_string(text: &str) -> bool {
    let keys = text.strip_prefix('+').unwrap_or(text);
    !keys.is_empty() && keys.bytes().all(|key| key.is_ascii_digit() || key == b'*' || key == b'#')
}

fn as_number(text: &str) -> Option<String> {
    let text = match text.split_once(':') {
        Some((scheme, link))
            if ["tel", "callto"].iter().any(|s| s.eq_ignore_ascii_case(scheme)) =>
        {
            link_number(link)?
        }
        _ => text.to_owned(),
    };
    let mut number = String::new();
    for character in text.chars() {
        match character {
            '+' | '＋' => number.push('+'),
            '*' | '＊' => number.push('*'),
            '#' | '＃' => number.push('#'),
            '(' | '（' => number.push('('),
            ')' | '）' => number.push(')'),
            '-' | '.' | '/' | '\u{2010}'..='\u{2015}' | '−' | '－' | '．' | 'ー' | '·' => {}
            blank if blank.is_whitespace() || is_invisible(blank) => {}
            other => number.push(ascii_digit(other)?),
        }
    }
    // The trunk prefix in `+44 (0)20` is for callers inside the country only.
    let bare = number.trim_start_matches('(');
    if bare.starts_with('+') || bare.starts_with("00") {
        number = number.replacen("(0)", "", 1);
    }
    number.retain(|character| character != '(' && character != ')');
    is_dial_string(&number).then_some(number)
}

/// The number in a `tel:` link, without its parameters.
fn link_number(link: &str) -> Option<String> {
    link.trim_start_matches('/').split(';').next().map(unescape)
}

/// The digit that a character stands for, in the scripts that keyboards type.
pub(crate) fn ascii_digit(character: char) -> Option<char> {
    // Latin, Arabic, Persian, the scripts of India and South-East Asia, and full width; then N'Ko,
    // Sinhala, Shan, Mongolian, Balinese, Ol Chiki, Javanese, Meetei and Adlam.
    const ZEROS: [u32; 27] = [
        0x30, 0x660, 0x6f0, 0x966, 0x9e6, 0xa66, 0xae6, 0xb66, 0xbe6, 0xc66, 0xce6, 0xd66, 0xe50,
        0xed0, 0xf20, 0x1040, 0x17e0, 0xff10, 0x7c0, 0xde6, 0x1090, 0x1810, 0x1b50, 0x1c50, 0xa9d0,
        0xabf0, 0x1e950,
    ];
    ZEROS.iter().find_map(|zero| char::from_digit(u32::from(character).checked_sub(*zero)?, 10))
}

/// Direction marks, joiners and the like, which come along unseen when text is copied.
pub(crate) fn is_invisible(character: char) -> bool {
    matches!(
        character,
        '\u{ad}' | '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}'
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pasted_numbers_become_dial_strings() {
        for (pasted, dialled) in [
            ("+1 (555) 555-0123", "+15555550123"),
            ("0044 (0) 20 7946 0000", "00442079460000"),
            ("(0)20 7946 0000", "02079460000"),
            ("\u{202a}+1\u{a0}555\u{2011}0123\u{202c}", "+15550123"),
            ("１１２", "112"),
            ("٩١١", "911"),
            ("TEL:%2B1-555-0123;ext=4", "+15550123"),
            ("tel:112;phone-context=example.com", "112"),
            ("tel:%31%31%32", "112"),
            ("tel:%E2%80%AA+1%C2%A0555%2D0123", "+15550123"),
            ("*21#", "*21#"),
        ] {
            assert_eq!(normalise(pasted), dialled);
        }
    }

    #[test]
    fn everything_else_is_left_alone() {
        for text in ["sip:1-2@example.com", "Front desk", "1+2", "+", "", "urn:service:sos"] {
            assert_eq!(normalise(text), text);
        }
    }
}
