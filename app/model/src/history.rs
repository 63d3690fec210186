//! An entry in the list of past calls.

use jiff::Timestamp;
use serde::Serialize;

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct CallRecord {
    /// `None` until it is saved.
    pub id: Option<i64>,
    pub started: Timestamp,
    pub direction: Direction,
    pub outcome: Outcome,
    /// The number or URI that calls the other party back.
    pub remote: String,
    /// The name that the network gave. On reading, a contact's name takes its place.
    pub name: Option<String>,
    pub account: Option<String>,
    /// From the answer to the end.
    pub seconds: u32,
    pub emergency: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    Incoming,
    Outgoing,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Answered,
    Missed,
    Declined,
    Forwarded,
    Cancelled,
    /// An incoming call was refused, since its offer had nothing that we could use.
    Incompatible,
    Blocked,
    Failed,
    /// An emergency call or its callback is under way, or the program has stopped during it.
    Unfinished,
    /// It was found unfinished at a later start.
    Interrupted,
}

impl Direction {
    /// The word in the database.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Incoming => "incoming",
            Self::Outgoing => "outgoing",
        }
    }
}

impl Outcome {
    /// The word in the database.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Answered => "answered",
            Self::Missed => "missed",
            Self::Declined => "declined",
            Self::Forwarded => "forwarded",
            Self::Cancelled => "cancelled",
            Self::Incompatible => "incompatible",
            Self::Blocked => "blocked",
            Self::Failed => "failed",
            Self::Unfinished => "unfinished",
            Self::Interrupted => "interrupted",
        }
    }

    pub fn from_word(word: &str) -> Self {
        let known = [
            Self::Answered,
            Self::Missed,
            Self::Declined,
            Self::Forwarded,
            Self::Cancelled,
            Self::Incompatible,
            Self::Blocked,
            Self::Unfinished,
            Self::Interrupted,
        ];
        known.into_iter().find(|outcome| outcome.as_str() == word).unwrap_or(Self::Failed)
    }
}
