//! Whether two spellings are the same number, without knowing any country's numbering plan.

use sip_core::dial::{is_dial_string, normalise};

use super::text::fold;

/// Shorter numbers are extensions, and must be equal.
const SUBSCRIBER_DIGITS: usize = 7;

/// A number or address, reduced to what identifies it.
#[derive(Debug, Clone)]
pub(super) struct Identity {
    /// Digits without an international or trunk prefix; or the user part of a name.
    user: String,
    /// Kept only where the user part means nothing without it.
    host: Option<String>,
    international: bool,
}

impl Identity {
    pub(super) fn of(address: &str) -> Self {
        let address = normalise(address).to_lowercase();
        let address = address.trim_matches(['<', '>']);
        let bare =
            ["sip:", "sips:"].iter().find_map(|s| address.strip_prefix(s)).unwrap_or(address);
        let (user, host) =
            bare.split_once('@').map_or((bare, None), |(user, host)| (user, Some(host)));
        let user = normalise(&user.split(';').next().unwrap_or(user).replace("%2b", "+"));
        if is_dial_string(&user) && user.len() >= SUBSCRIBER_DIGITS {
            let abroad = user.strip_prefix('+').or_else(|| user.strip_prefix("00"));
            let digits = abroad.unwrap_or(&user).trim_start_matches('0').to_owned();
            return Self { user: digits, host: None, international: abroad.is_some() };
        }
        let host = host.and_then(|host| host.split([';', '?', ':']).next()).map(str::to_owned);
        Self { user, host, international: false }
    }

    /// The same for every spelling, so that an index can find the candidates.
    pub(super) fn tail(&self) -> &str {
        let start = self.user.len().saturating_sub(SUBSCRIBER_DIGITS);
        self.user.get(start..).unwrap_or(&self.user)
    }

    pub(super) fn matches(&self, other: &Self) -> bool {
        let same_host = self.host.as_ref().zip(other.host.as_ref()).is_none_or(|(a, b)| a == b);
        same_host && (self.user == other.user || self.extends(other) || other.extends(self))
    }

    /// Whether this is `national` with a country code before it, or North America's `1` or `011`.
    fn extends(&self, national: &Self) -> bool {
        let Some(prefix) = self.user.strip_suffix(&national.user) else { return false };
        let long = national.user.len() >= SUBSCRIBER_DIGITS && is_dial_string(&self.user);
        long && if national.international { prefix == "11" } else { prefix.len() <= 3 }
    }
}

/// What a name and its numbers are found by. It also sorts by name.
pub(super) fn search_text<'a>(name: &str, numbers: impl Iterator<Item = &'a str>) -> String {
    numbers.fold(fold(name), |text, number| text + "\n" + &fold(&normalise(number)))
}

/// Up to three pieces of a query, each of which must occur in the search text.
pub(super) fn search_terms(query: &str) -> [String; 3] {
    let query = fold(&normalise(query));
    // A trunk prefix would hide the same number stored in international form.
    let significant = query.trim_start_matches(['+', '0']);
    let query = if is_dial_string(&query) && significant.len() >= 3 { significant } else { &query };
    let mut words: Vec<_> = query.split_whitespace().collect();
    words.sort_by_key(|word| std::cmp::Reverse(word.len()));
    std::array::from_fn(|index| words.get(index).copied().unwrap_or_default().to_owned())
}

/// The condition that [`search_terms`] fill as parameters 1 to 3. With no query it reads no row.
pub(super) const SEARCH: &str =
    "(?1 = '' OR instr(search, ?1) AND instr(search, ?2) AND instr(search, ?3))";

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
        assert!(same("101", "sip:101@pbx.example:5060"));
        assert!(same("Ann@Example.com", "sips:ann@example.com;transport=tls"));
    }

    #[test]
    fn different_numbers_do_not() {
        assert!(!same("+44 20 7946 0000", "+33 20 7946 0000"));
        assert!(!same("020 7946 0000", "0121 7946 0000"));
        assert!(!same("101", "2101"));
        assert!(!same("sip:101@a.example", "sip:101@b.example"));
    }
}
