//! A person and their numbers.

use serde::Serialize;

/// Anything shorter is an extension, or a part of a number.
pub(super) const SUBSCRIBER_DIGITS: usize = 7;

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
pub(crate) struct Contact {
    /// `None` until it is saved.
    pub(crate) id: Option<i64>,
    pub(crate) name: String,
    pub(crate) numbers: Vec<Number>,
    /// It is listed first.
    pub(crate) favourite: bool,
    /// The directory that it is a copy from. Such a contact cannot be changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) directory: Option<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
pub(crate) struct Number {
    /// A telephone number or SIP address, spelt as the user gave it.
    pub(crate) number: String,
    /// Such as `mobile`; may be empty.
    pub(crate) label: String,
}
