//! vCard and CSV. What we import, we can export and import again.
#![no_main]

/// The program's own source, since linking the whole program would bring its window too.
#[path = "../../app/src/store"]
#[allow(dead_code, reason = "the rest of the program uses it")]
mod store {
    pub(crate) mod address_book;
    mod contact;
    mod text;

    use contact::{Contact, Number};
}

use store::address_book::{parse, to_vcard};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let Some(book) = parse(file, None, None).ok().filter(|book| !book.contacts.is_empty()) else {
        return;
    };
    let again = parse(to_vcard(&book.contacts).as_bytes(), None, None).unwrap();
    assert_eq!(again.contacts.len(), book.contacts.len());
});
