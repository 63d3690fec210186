//! Refusals that mean something else for a text message than for a call.

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Undelivered {
    #[error("They take no messages")]
    Unsupported,
    /// For a call this is "No answer", which of a message would say that it may have arrived.
    #[error("They cannot be reached")]
    Unavailable,
}

impl Undelivered {
    pub(crate) fn of(status: u16) -> Option<Self> {
        match status {
            405 | 415 | 488 | 501 | 606 => Some(Self::Unsupported),
            480 | 487 => Some(Self::Unavailable),
            _ => None,
        }
    }
}
