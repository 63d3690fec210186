//! What comes of reading a directory, of whichever kind.

use crate::store::Contact;

const MAX_CONTACTS: usize = 50_000;
pub(super) const MAX_BYTES: u64 = 200 << 20;

#[derive(Default)]
pub(super) struct Listing {
    pub(super) contacts: Vec<Contact>,
    pub(super) incomplete: bool,
}

impl Listing {
    pub(super) fn add(&mut self, contacts: impl IntoIterator<Item = Contact>) {
        self.contacts.extend(contacts);
        self.incomplete |= self.contacts.len() > MAX_CONTACTS;
        self.contacts.truncate(MAX_CONTACTS);
    }
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Problem {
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
