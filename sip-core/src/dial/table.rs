//! The emergency numbers of each country, from `numbers.txt`.

use super::ServiceKind;

const TABLE: &str = include_str!("numbers.txt");

/// Pairs of a list of countries and a list of their numbers.
fn rows() -> impl Iterator<Item = (&'static str, &'static str)> {
    TABLE.lines().filter(|line| !line.starts_with('#')).filter_map(|line| line.split_once(':'))
}

/// The ISO 3166 code of every country and territory.
pub fn countries() -> impl Iterator<Item = &'static str> {
    rows().flat_map(|(countries, _)| countries.split_whitespace())
}

/// The ISO 3166 code in capitals, if `text` is one in any case. `UK` is taken for `GB`.
pub fn country_code(text: &str) -> Option<String> {
    let code = text.trim().to_ascii_uppercase();
    let code = if code == "UK" { "GB" } else { &code };
    countries().find(|known| *known == code).map(str::to_owned)
}

/// A country's numbers, the main one first.
pub(super) fn numbers(country: &str) -> impl Iterator<Item = (&'static str, ServiceKind)> {
    let code = country_code(country).unwrap_or_default();
    let row = rows().find(|(countries, _)| countries.split_whitespace().any(|known| known == code));
    row.into_iter().flat_map(|(_, numbers)| numbers.split_whitespace()).filter_map(entry)
}

fn entry(text: &str) -> Option<(&str, ServiceKind)> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let kind = match text.strip_prefix(number)? {
        "" => ServiceKind::General,
        "a" => ServiceKind::Ambulance,
        "f" => ServiceKind::Fire,
        "g" => ServiceKind::Gas,
        "m" => ServiceKind::Marine,
        "p" => ServiceKind::Police,
        "r" => ServiceKind::Mountain,
        "t" => ServiceKind::Poison,
        _ => return None,
    };
    Some((number, kind))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn each_country_stands_once_and_every_entry_reads() {
        // The 249 codes of ISO 3166-1, with Kosovo and Ascension.
        assert_eq!(countries().count(), 251);
        assert_eq!(countries().collect::<BTreeSet<_>>().len(), 251);
        for text in rows().flat_map(|(_, numbers)| numbers.split_whitespace()) {
            assert!(entry(text).is_some_and(|(n, _)| crate::dial::is_dial_string(n)), "{text}");
        }
    }
}
