//! What comes of reading an address book on a server.

/// What a reading brought.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Copied {
    pub contacts: usize,
    /// The server, or our own limit, held some back.
    pub incomplete: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Problem {
    #[error("the server cannot be reached: {0}")]
    Unreachable(String),
    #[error("there is no password for it")]
    NoPassword,
    #[error("the server does not accept the user name and password")]
    Login,
    #[error("the server has no address book at that address")]
    NotFound,
    #[error("the password would travel unencrypted; use https: or ldaps:")]
    Insecure,
    #[error("{0}")]
    Other(String),
}

impl From<std::io::Error> for Problem {
    fn from(error: std::io::Error) -> Self {
        Self::Unreachable(error.to_string())
    }
}
