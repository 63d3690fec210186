//! What LDAP and CardDAV servers answer, and what a headset says of itself and of its buttons.
//!
//! The modules are the program's own source, since linking the whole would bring its window too.
#![no_main]
#![allow(dead_code, unused_imports, reason = "the rest of the program uses it")]

use std::io::{self, Read, Write};

#[path = "../../app/src/store"]
mod store {
    pub(crate) mod address_book;
    mod contact;
    mod text;

    pub(crate) use contact::{Contact, Number};
}

#[path = "../../app/src/directory"]
mod directory {
    mod ber;
    mod ldap_session;
    mod listing;
    mod multistatus;

    pub(crate) fn ldap(answers: &[u8], login: Option<(&str, &str)>) {
        let listing = ldap_session::Session::new(crate::Server(answers)).list(b"dc=test", login);
        assert!(listing.unwrap_or_default().contacts.iter().all(|it| !it.numbers.is_empty()));
    }

    pub(crate) fn carddav(answer: &[u8]) {
        _ = multistatus::read(answer, |it| _ = crate::store::address_book::of_vcard(&it.card));
    }
}

#[path = "../../app/src/buttons"]
mod buttons {
    mod descriptor;
    mod telephony;

    /// The descriptor's length, the descriptor, and then reports of four bytes.
    pub(crate) fn headset(data: &[u8]) -> Option<()> {
        let (length, data) = data.split_first()?;
        let (descriptor, reports) = data.split_at_checked((*length).into())?;
        let mut headset = telephony::Telephony::of(descriptor)?;
        for (turn, report) in reports.chunks(4).enumerate() {
            let [ringing, off_hook, muted] = [1, 2, 4].map(|bit| turn & bit == 0);
            let lights = telephony::Lights { ringing, off_hook, muted };
            headset.show(lights);
            assert!(headset.show(lights).is_empty(), "a light was set twice");
            headset.read(report);
            assert!(headset.read(report).is_empty(), "a button that stays down was pressed again");
        }
        Some(())
    }
}

/// Answers with these bytes, whatever it is asked.
struct Server<'a>(&'a [u8]);

impl Read for Server<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl Write for Server<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, data)) = input.split_first() else { return };
    match choice % 4 {
        0 => directory::ldap(data, None),
        1 => directory::ldap(data, Some(("user", "password"))),
        2 => directory::carddav(data),
        _ => _ = buttons::headset(data),
    }
});
