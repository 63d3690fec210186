//! How names and numbers are searched for.

use sip_core::dial::{is_dial_string, normalise};

use mayday_model::text::fold;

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
