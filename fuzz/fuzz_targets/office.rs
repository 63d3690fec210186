//! What LDAP and CardDAV servers answer, and what a headset says of itself and of its buttons.
#![no_main]

use std::io::{self, Read, Write};

use mayday_model::address_book::of_vcard;
use mayday_model::buttons::Lights;
use mayday_platform::buttons::Telephony;
use mayday_shell::directory::{LdapSession, read_multistatus};

fn ldap(answers: &[u8], login: Option<(&str, &str)>) {
    let listing = LdapSession::new(Server(answers)).list(b"dc=test", login);
    assert!(listing.unwrap_or_default().contacts.iter().all(|it| !it.numbers.is_empty()));
}

fn carddav(answer: &[u8]) {
    _ = read_multistatus(answer, |it| _ = of_vcard(&it.card));
}

/// The descriptor's length, the descriptor, and then reports of four bytes.
fn headset(data: &[u8]) -> Option<()> {
    let (length, data) = data.split_first()?;
    let (descriptor, reports) = data.split_at_checked((*length).into())?;
    let mut headset = Telephony::of(descriptor)?;
    for (turn, report) in reports.chunks(4).enumerate() {
        let [ringing, off_hook, muted] = [1, 2, 4].map(|bit| turn & bit == 0);
        let lights = Lights { ringing, off_hook, muted };
        headset.show(lights);
        assert!(headset.show(lights).is_empty(), "a light was set twice");
        headset.read(report);
        assert!(headset.read(report).is_empty(), "a button that stays down was pressed again");
    }
    Some(())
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
        0 => ldap(data, None),
        1 => ldap(data, Some(("user", "password"))),
        2 => carddav(data),
        _ => _ = headset(data),
    }
});
