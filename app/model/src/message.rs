//! A text message, and what has become of it.

use jiff::Timestamp;
use serde::Serialize;

use crate::history::Direction;

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct TextMessage {
    /// Chosen at random by the phone, which may learn its fate before it is saved.
    #[serde(skip)]
    pub token: i64,
    pub time: Timestamp,
    pub direction: Direction,
    /// The number or URI of the other party.
    pub remote: String,
    /// The name that the network gave. On reading, a contact's name takes its place.
    pub name: Option<String>,
    pub account: Option<String>,
    pub text: String,
    pub delivery: Delivery,
    /// The SIP status of a refusal.
    pub status: Option<u16>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Delivery {
    Unread,
    Read,
    Sending,
    /// The server took it, which does not say that anyone has it.
    Accepted,
    /// No answer came, so it may have arrived or not.
    Unconfirmed,
    Refused,
    /// It never left, or the server would not have the account.
    Unsent,
}

impl Delivery {
    /// The word in the database.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Unread => "unread",
            Self::Read => "read",
            Self::Sending => "sending",
            Self::Accepted => "accepted",
            Self::Unconfirmed => "unconfirmed",
            Self::Refused => "refused",
            Self::Unsent => "unsent",
        }
    }

    pub fn from_word(word: &str) -> Self {
        [Self::Unread, Self::Read, Self::Sending, Self::Accepted, Self::Refused, Self::Unsent]
            .into_iter()
            .find(|delivery| delivery.as_str() == word)
            .unwrap_or(Self::Unconfirmed)
    }

    pub fn has_failed(self) -> bool {
        matches!(self, Self::Unconfirmed | Self::Refused | Self::Unsent)
    }
}
