//! What the rest of the program knows of the keyring.

/// Why the keyring could not be used this time. The next use tries again.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Unavailable {
    #[error("the keyring did not answer; it may be locked")]
    NoAnswer,
    #[error("the keyring cannot be used: {0}")]
    Failed(String),
    #[error("nothing is stored in this mode")]
    NotUsed,
}
