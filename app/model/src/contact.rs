//! A person and their numbers.

use serde::Serialize;

/// Anything shorter is an extension, or a part of a number.
pub(super) const SUBSCRIBER_DIGITS: usize = 7;

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
pub struct Contact {
    /// `None` until it is saved.
    pub id: Option<i64>,
    pub name: String,
    pub numbers: Vec<Number>,
    /// It is listed first.
    pub favourite: bool,
    /// The directory that it is a copy from. Such a contact cannot be changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub directory: Option<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
pub struct Number {
    /// A telephone number or SIP address, spelt as the user gave it.
    pub number: String,
    /// Such as `mobile`; may be empty.
    pub label: String,
}
