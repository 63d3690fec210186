//! Whether two spellings are the same number. The international one names the country whose
//! rules apply to the other, so no setting is needed.

use sip_core::dial::{Dialled, is_dial_string, normalise};

use crate::contact::SUBSCRIBER_DIGITS;

/// The country codes of one and two digits (ITU-T E.164). All others have three.
const SHORT_CODES: &str = "1 7 20 27 30 31 32 33 34 36 39 40 41 43 44 45 46 47 48 49 51 52 53 54 55 56 57 58 60 61 \
    62 63 64 65 66 81 82 84 86 90 91 92 93 94 95 98";
/// What countries dial in place of `+`.
const EXITS: [&str; 11] =
    ["", "00", "011", "0011", "810", "010", "001", "002", "000", "009", "119"];

/// A number or address, reduced to what identifies it.
#[derive(Debug, Clone)]
pub struct Identity {
    /// The digits, with no `+`; or the user part of a name.
    user: String,
    /// Kept only where the user part means nothing without it.
    host: Option<String>,
    has_plus: bool,
    /// An extension or a PIN.
    pub keys: String,
}

/// Whether `dialled` calls `number` from within the country with that code.
fn is_national(dialled: &str, code: &str, number: &str) -> bool {
    let before = |number| dialled.strip_suffix(number);
    let trunks: &[&str] = match code {
        "1" | "692" => &["1"],
        "7" | "370" | "992" | "993" | "998" => &["8", "0"],
        "375" => &["8", "80"],
        "36" => &["06"],
        "52" => &["01", "044", "045"],
        // In Italy the zero belongs to the number.
        "39" => &[],
        _ => &["0"],
    };
    before(number).is_some_and(|prefix| prefix.is_empty() || trunks.contains(&prefix))
        || match code {
            // After the zero, two digits choose the carrier.
            "55" => {
                before(number).is_some_and(|prefix| prefix.len() == 3 && prefix.starts_with('0'))
            }
            // A mobile has 9 before its area code from abroad, and 15 after it at home.
            "54" => (2..=4).any(|at| {
                let parts = number.strip_prefix('9').and_then(|it| it.split_at_checked(at));
                parts.is_some_and(|(area, rest)| {
                    dialled.trim_start_matches('0') == format!("{area}15{rest}")
                })
            }),
            _ => false,
        }
}

impl Identity {
    pub fn of(address: &str) -> Self {
        let Dialled { number, keys, .. } = Dialled::read(address);
        let address = number.to_lowercase();
        let bare =
            ["sip:", "sips:"].iter().find_map(|s| address.strip_prefix(s)).unwrap_or(&address);
        let (user, host) =
            bare.split_once('@').map_or((bare, None), |(user, host)| (user, Some(host)));
        let user = normalise(&user.split(';').next().unwrap_or(user).replace("%2b", "+"));
        if is_dial_string(&user) && user.len() >= SUBSCRIBER_DIGITS {
            let digits = user.trim_start_matches('+');
            // Mexico's mobiles had a 1 after the country code, and many files still do.
            let digits = digits
                .strip_prefix("521")
                .filter(|it| it.len() == 10)
                .map_or(digits.to_owned(), |it| format!("52{it}"));
            return Self { user: digits, host: None, has_plus: user.starts_with('+'), keys };
        }
        let host = host.and_then(|host| host.split([';', '?', ':']).next()).map(str::to_owned);
        Self { user, host, has_plus: false, keys }
    }

    /// The same for every spelling, so that an index can find the candidates.
    pub fn tail(&self) -> &str {
        let is_long = self.user.len().saturating_add(usize::from(self.has_plus))
            >= SUBSCRIBER_DIGITS
            && is_dial_string(&self.user);
        let user = if is_long { self.user.trim_start_matches('0') } else { &self.user };
        user.get(user.len().saturating_sub(SUBSCRIBER_DIGITS)..).unwrap_or(user)
    }

    /// Extensions are not compared.
    pub fn matches(&self, other: &Self) -> bool {
        let same_host = self.host.as_ref().zip(other.host.as_ref()).is_none_or(|(a, b)| a == b);
        same_host
            && (self.user == other.user || self.is_dialled_as(other) || other.is_dialled_as(self))
    }

    /// Whether this, read as an international number, is `other`; or `other` with a trunk prefix.
    fn is_dialled_as(&self, other: &Self) -> bool {
        if other.has_plus || other.user.len() < SUBSCRIBER_DIGITS || !is_dial_string(&self.user) {
            return false;
        }
        let exits = EXITS.iter().filter(|exit| exit.is_empty() || !self.has_plus);
        let is_international = |digits: &str| {
            let length = SHORT_CODES
                .split_whitespace()
                .find(|code| digits.starts_with(code))
                .map_or(3, str::len);
            other.user.strip_suffix(digits).is_some_and(|exit| EXITS.contains(&exit))
                || digits.split_at_checked(length).is_some_and(|(code, number)| {
                    number.len() >= SUBSCRIBER_DIGITS && is_national(&other.user, code, number)
                })
        };
        let mut forms =
            exits.filter_map(|exit| self.user.strip_prefix(exit)).filter(|it| !it.starts_with('0'));
        forms.any(is_international)
            || !self.has_plus
                && self
                    .user
                    .strip_suffix(&other.user)
                    .is_some_and(|trunk| ["0", "8", "06"].contains(&trunk))
    }
}

pub fn same_number(one: &str, other: &str) -> bool {
    Identity::of(one).matches(&Identity::of(other))
}

/// Whether `number`, in some spelling, begins with `start`.
pub fn starts_as(number: &str, start: &str) -> bool {
    let (number, start) = (normalise(number), normalise(start));
    if number.starts_with(&start) {
        return true;
    }
    // Complete `start` with the rest of the number, and compare whole numbers. Its last digits must
    // be the number's own, or `+44*` would take in every national number of every country.
    let significant = start.trim_start_matches(['+', '0']);
    let overlap = significant.get(significant.len().saturating_sub(2)..).unwrap_or_default();
    // `20*` is meant for extensions, and not for London.
    let is_public = start.starts_with(['+', '0']) || start.len() >= 3;
    let mut rests = (0..number.len()).filter_map(|at| number.get(at..)?.strip_prefix(overlap));
    is_public
        && !overlap.is_empty()
        && rests.any(|rest| same_number(&format!("{start}{rest}"), &number))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn same(a: &str, b: &str) -> bool {
        let (a, b) = (Identity::of(a), Identity::of(b));
        a.tail() == b.tail() && a.matches(&b)
    }

    #[test]
    fn spellings_of_one_number_match() {
        for spelling in [
            "020 7946 0000",
            "0044 20 7946 0000",
            "011 44 20 7946 0000",
            "tel:+44-20-7946-0000",
            "sip:+442079460000@example.com;user=phone",
            "sip:442079460000@example.com",
        ] {
            assert!(same("+44 (0)20 7946 0000", spelling), "{spelling}");
        }
        for (international, national) in [
            ("+7 495 555-01-23", "8 (495) 555-01-23"),
            ("+375 17 555 0123", "8 017 555 0123"),
            ("+36 1 555 0123", "06 1 555 0123"),
            ("+39 06 5550 1234", "06 5550 1234"),
            ("+54 9 11 5550-1234", "011 15-5550-1234"),
            ("+55 11 95550-1234", "0 21 11 95550-1234"),
            ("+52 1 55 5550 1234", "55 5550 1234"),
            ("+1 202 555 0123", "(202) 555-0123 x7"),
            ("+44 20 7946 0000", "0011 44 20 7946 0000"),
        ] {
            assert!(same(international, national), "{national}");
        }
        assert!(same("101", "sip:101@pbx.example:5060"));
        assert!(same("Ann@Example.com", "sips:ann@example.com;transport=tls"));
    }

    #[test]
    fn the_start_of_a_number_matches_in_any_spelling() {
        for start in ["0900", "+43 900", "0043900", "(0900) 1"] {
            for number in ["0900123456", "+43900123456", "0043900123456", "43900123456"] {
                assert!(starts_as(number, start), "{number} {start}");
            }
        }
        assert!(starts_as("9005550123", "+1 900") && starts_as("+19005550123", "900"));
        assert!(starts_as("00442079460000", "+44") && starts_as("204", "20"));
        for (number, start) in [
            ("+43190012345", "0900"),
            ("+49900123456", "+43900"),
            ("02079460000", "+44"),
            ("0441234567", "+44"),
            ("+442079460000", "20"),
            ("+442079460000", "0"),
            ("9001", "+1900"),
        ] {
            assert!(!starts_as(number, start), "{number} {start}");
        }
    }

    #[test]
    fn different_numbers_do_not() {
        assert!(!same("+44 20 7946 0000", "+33 20 7946 0000"));
        assert!(!same("020 7946 0000", "0121 7946 0000"));
        assert!(!same("+1 202 555 0123", "02 555 0123") && !same("+1 202 555 0123", "555 0123"));
        assert!(!same("101", "2101"));
        assert!(!same("sip:101@a.example", "sip:101@b.example"));
    }
}
