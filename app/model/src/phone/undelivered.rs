//! Refusals that mean something else for a text message than for a call.

use super::wording::Audience;
use crate::language::tr;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Undelivered {
    Unsupported,
    /// For a call this is "No answer", which of a message would say that it may have arrived.
    Unavailable,
}

impl Undelivered {
    pub fn of(status: u16) -> Option<Self> {
        match status {
            405 | 415 | 488 | 501 | 606 => Some(Self::Unsupported),
            480 | 487 => Some(Self::Unavailable),
            _ => None,
        }
    }

    pub fn words(self, audience: Audience) -> String {
        tr!(in audience.language(), match self {
            Self::Unsupported => "message-unsupported",
            Self::Unavailable => "message-unavailable",
        })
    }
}
