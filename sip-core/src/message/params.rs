use std::fmt;

use super::syntax::{split_bare, unquote};

/// The `;name=value` list of a URI or a header value. Names match in any case.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Params(Vec<(String, Option<String>)>);

impl Params {
    /// Splits a header value such as `active;expires=60` into what leads and its parameters.
    pub fn split(value: &str) -> (&str, Self) {
        let (lead, params) = value.split_once(';').unwrap_or((value, ""));
        (lead.trim(), Self::parse(params, b';'))
    }

    /// The comma-separated fields that follow the scheme in Authorization and its kind.
    pub fn of_credentials(fields: &str) -> Self {
        Self::parse(fields, b',')
    }

    pub(crate) fn parse(text: &str, separator: u8) -> Self {
        let pair = |piece: &str| match piece.split_once('=') {
            Some((name, value)) => (name.trim().to_owned(), Some(value.trim().to_owned())),
            None => (piece.to_owned(), None),
        };
        Self(split_bare(text, separator).map(pair).collect())
    }

    /// The value as written, quotes included; empty for a parameter that has none.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.iter().find(|(other, _)| other.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }

    /// The value without its quotes.
    pub fn text(&self, name: &str) -> Option<String> {
        self.get(name).map(unquote)
    }

    /// The value as a number, or whatever else parses from it.
    pub fn parsed<T: std::str::FromStr>(&self, name: &str) -> Option<T> {
        self.text(name)?.parse().ok()
    }

    /// Whether the parameter is there, with or without a value.
    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// Adds or replaces a parameter. An empty `value` writes the bare name.
    pub fn set(&mut self, name: &str, value: impl fmt::Display) {
        let value = Some(value.to_string()).filter(|value| !value.is_empty());
        match self.0.iter_mut().find(|(other, _)| other.eq_ignore_ascii_case(name)) {
            Some(entry) => entry.1 = value,
            None => self.0.push((name.to_owned(), value)),
        }
    }

    /// Removes a parameter, if it is there.
    pub fn remove(&mut self, name: &str) {
        self.0.retain(|(other, _)| !other.eq_ignore_ascii_case(name));
    }

    /// Each name with its value as [`get`](Self::get) gives it.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_deref().unwrap_or("")))
    }
}

impl fmt::Display for Params {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|(name, value)| match value {
            Some(value) => write!(f, ";{name}={value}"),
            None => write!(f, ";{name}"),
        })
    }
}
