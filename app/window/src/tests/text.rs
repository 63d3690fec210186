//! Translations, and text that is not ours.

use std::collections::{BTreeMap, BTreeSet};

use super::scenes::hostile_reason;
use crate::words::foreign;
use mayday_model::language::LANGUAGES;

/// Each message's name, with its variables.
fn messages(source: &str) -> BTreeMap<&str, BTreeSet<&str>> {
    assert!(fluent_bundle::FluentResource::try_new(source.to_owned()).is_ok());
    let lines = source.lines().filter_map(|line| line.split_once(" = "));
    lines
        .map(|(name, text)| (name, text.split(' ').filter(|word| word.starts_with('$')).collect()))
        .collect()
}

#[test]
fn every_language_has_every_message_with_the_same_variables() {
    let english = messages(LANGUAGES[0].2);
    assert!(english.contains_key("call-elsewhere"));
    for (tag, _, source) in LANGUAGES {
        assert_eq!(messages(source), english, "{tag}");
    }
}

#[test]
fn foreign_text_is_one_short_line_that_cannot_steer_ours() {
    let tame = foreign(&hostile_reason(), 33);
    assert_eq!(tame, "Hang up now [2J Hang up now [2J H…");
    assert_eq!(foreign(&format!("a{}", "\u{301}".repeat(99)), 50).chars().count(), 4);
    for name in ["Müller & Söhne <\"Hof\">", "مكتب الاستقبال", "می\u{200c}خواهم", "受付"]
    {
        assert_eq!(foreign(name, 50), name);
    }
}
