//! vCard and CSV. What we import, we can export and import again.
#![no_main]

use mayday_model::address_book::{parse, to_vcard};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let Some(book) = parse(file, None, None).ok().filter(|book| !book.contacts.is_empty()) else {
        return;
    };
    let again = parse(to_vcard(&book.contacts).as_bytes(), None, None).unwrap();
    assert_eq!(again.contacts.len(), book.contacts.len());
});
