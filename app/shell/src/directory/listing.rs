//! What comes of reading a directory, of whichever kind.

use mayday_model::contact::Contact;

const MAX_CONTACTS: usize = 50_000;
pub(super) const MAX_BYTES: u64 = 200 << 20;

#[derive(Default)]
pub struct Listing {
    pub contacts: Vec<Contact>,
    pub incomplete: bool,
}

impl Listing {
    pub fn add(&mut self, contacts: impl IntoIterator<Item = Contact>) {
        self.contacts.extend(contacts);
        self.incomplete |= self.contacts.len() > MAX_CONTACTS;
        self.contacts.truncate(MAX_CONTACTS);
    }
}
