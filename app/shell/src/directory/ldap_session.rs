//! One LDAP search (RFC 4511), in pages (RFC 2696), for everyone under a base who has a number.

use std::io::{self, BufReader, Read, Take, Write};

use super::ber;
use super::ber::{BOOLEAN, ENUMERATED, SEQUENCE, STRING, element, elements, integer};
use super::listing::{Listing, MAX_BYTES};
use mayday_model::address_book;
use mayday_model::contact::{Contact, Number};
use mayday_model::directory::Problem;

const BIND: u8 = 0x60;
const UNBIND: u8 = 0x42;
const SEARCH: u8 = 0x63;
const ENTRY: u8 = 0x64;
const REFERENCE: u8 = 0x73;
const EXTENDED: u8 = 0x77;
const CONTROLS: u8 = 0xa0;
/// A simple password, and the name of an extended request.
const FIRST_CHOICE: u8 = 0x80;
const ANY_OF: u8 = 0xa1;
const PRESENT: u8 = 0x87;
const START_TLS: &[u8] = b"1.3.6.1.4.1.1466.20037";
const PAGED: &[u8] = b"1.2.840.113556.1.4.319";
/// OpenLDAP's default size limit. Active Directory's is 1,000.
const PAGE_SIZE: u16 = 500;

/// The best first.
const NAMES: [&str; 3] = ["displayName", "cn", "o"];
/// Each with its label.
const NUMBERS: [(&str, &str); 4] =
    [("telephoneNumber", "work"), ("ipPhone", ""), ("mobile", "mobile"), ("homePhone", "home")];

pub struct Session<S> {
    stream: BufReader<Take<S>>,
    last_id: u16,
}

/// How a request ended.
struct Outcome {
    code: u8,
    words: String,
    /// Asks for the next page. It is empty after the last.
    cookie: Vec<u8>,
}

impl<S: Read + Write> Session<S> {
    pub fn new(stream: S) -> Self {
        Self { stream: BufReader::new(stream.take(MAX_BYTES)), last_id: 0 }
    }

    /// Whatever came with the answer is dropped with the session, so none of it passes for TLS.
    pub(crate) fn start_tls(mut self) -> Result<(), Problem> {
        let request = element(EXTENDED, &[&element(FIRST_CHOICE, &[START_TLS])]);
        self.ask(&request, &[], |_| ())?.check().or(Err(Problem::Insecure))
    }

    /// `login` is a user's name and password.
    pub fn list(mut self, base: &[u8], login: Option<(&str, &str)>) -> Result<Listing, Problem> {
        if let Some((user, password)) = login {
            let (user, password) = (
                element(STRING, &[user.as_bytes()]),
                element(FIRST_CHOICE, &[password.as_bytes()]),
            );
            let outcome =
                self.ask(&element(BIND, &[&integer(3), &user, &password]), &[], |_| ())?;
            // Some servers answer a bind by an unknown user with noSuchObject or invalidDNSyntax.
            outcome
                .check()
                .map_err(|it| if it == Problem::NotFound { Problem::Login } else { it })?;
        }
        let (mut listing, mut cookie) = (Listing::default(), Vec::new());
        while !listing.incomplete {
            let outcome = self.ask(&search(base), &page(&cookie), |it| listing.add(contact(it)))?;
            match outcome.code {
                // timeLimitExceeded, sizeLimitExceeded and adminLimitExceeded still bring entries.
                3 | 4 | 11 if !listing.contacts.is_empty() => listing.incomplete = true,
                _ => outcome.check()?,
            }
            cookie = outcome.cookie;
            if cookie.is_empty() {
                break;
            }
        }
        _ = self.send(&element(UNBIND, &[]), &[]);
        Ok(listing)
    }

    fn send(&mut self, request: &[u8], controls: &[u8]) -> io::Result<()> {
        self.last_id = self.last_id.checked_add(1).ok_or(io::ErrorKind::QuotaExceeded)?;
        let stream = self.stream.get_mut().get_mut();
        stream.write_all(&element(SEQUENCE, &[&integer(self.last_id), request, controls]))?;
        stream.flush()
    }

    fn ask(
        &mut self,
        request: &[u8],
        controls: &[u8],
        mut on_entry: impl FnMut(&[u8]),
    ) -> Result<Outcome, Problem> {
        self.send(request, controls)?;
        loop {
            let message = ber::read_message(&mut self.stream)?;
            let mut parts = elements(&message).skip(1);
            let outcome = match parts.next() {
                Some((ENTRY, entry)) => {
                    on_entry(entry);
                    continue;
                }
                // Another server is not given the password.
                Some((REFERENCE, _)) => continue,
                result => result.and_then(|(_, result)| Outcome::read(result, parts.next())),
            };
            return outcome.ok_or_else(|| Problem::Other("the server's answer is not LDAP".into()));
        }
    }
}

impl Outcome {
    fn read(result: &[u8], controls: Option<(u8, &[u8])>) -> Option<Self> {
        let mut parts = elements(result);
        let (ENUMERATED, &[code]) = parts.next()? else { return None };
        let words = String::from_utf8_lossy(parts.nth(1)?.1).chars().take(200).collect();
        let mut controls = controls.into_iter().flat_map(|(_, list)| elements(list));
        let cookie = controls.find_map(|(_, control)| {
            elements(control).next().filter(|(_, name)| *name == PAGED)?;
            let (_, value) = elements(elements(control).last()?.1).next()?;
            Some(elements(value).nth(1)?.1.to_vec())
        });
        Some(Self { code, words, cookie: cookie.unwrap_or_default() })
    }

    /// RFC 4511 appendix A.
    fn check(&self) -> Result<(), Problem> {
        Err(match self.code {
            0 => return Ok(()),
            8 | 13 => Problem::Insecure,
            10 | 32 | 34 => Problem::NotFound,
            48..=50 => Problem::Login,
            code => {
                Problem::Other(format!("the server refuses with result {code} {:?}", self.words))
            }
        })
    }
}

/// Nothing that a user or a caller wrote gets into the filter.
fn search(base: &[u8]) -> Vec<u8> {
    const WHOLE_SUBTREE: u8 = 2;
    let each = |tag, names: &[&str]| -> Vec<u8> {
        names.iter().flat_map(|name| element(tag, &[name.as_bytes()])).collect()
    };
    let numbers = NUMBERS.map(|(name, _)| name);
    element(
        SEARCH,
        &[
            &element(STRING, &[base]),
            &element(ENUMERATED, &[&[WHOLE_SUBTREE]]),
            // No aliases, no limit on size or time, and values as well as types.
            &element(ENUMERATED, &[&[0]]),
            &integer(0),
            &integer(0),
            &element(BOOLEAN, &[&[0]]),
            &element(ANY_OF, &[&each(PRESENT, &numbers)]),
            &element(SEQUENCE, &[&each(STRING, &NAMES), &each(STRING, &numbers)]),
        ],
    )
}

fn page(cookie: &[u8]) -> Vec<u8> {
    let value = element(SEQUENCE, &[&integer(PAGE_SIZE), &element(STRING, &[cookie])]);
    let control = element(SEQUENCE, &[&element(STRING, &[PAGED]), &element(STRING, &[&value])]);
    element(CONTROLS, &[&control])
}

fn contact(entry: &[u8]) -> Option<Contact> {
    let (_, attributes) = elements(entry).nth(1)?;
    let values = |wanted: &'static str| {
        let set = elements(attributes).find_map(|(_, attribute)| {
            let mut parts = elements(attribute);
            parts.next().filter(|(_, name)| name.eq_ignore_ascii_case(wanted.as_bytes()))?;
            Some(parts.next()?.1)
        });
        elements(set.unwrap_or_default()).map(|(_, it)| String::from_utf8_lossy(it).into_owned())
    };
    let numbers = NUMBERS.into_iter().flat_map(|(attribute, label)| {
        values(attribute).map(move |number| Number { number, label: label.into() })
    });
    address_book::contact(NAMES.into_iter().flat_map(values).next(), numbers.collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Answers with these bytes, whatever it is asked.
    struct Canned<'a>(&'a [u8]);

    impl Read for Canned<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.read(buffer)
        }
    }

    impl Write for Canned<'_> {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            Ok(bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    const ANSWER: &[u8] = b"\x30\x2a\x02\x01\x01\x64\x25\x04\x00\x30\x21\
        \x30\x0c\x04\x02CN\x31\x06\x04\x04Gate\
        \x30\x11\x04\x06mobile\x31\x07\x04\x0555501\
        \x30\x0c\x02\x01\x01\x65\x07\x0a\x01\x00\x04\x00\x04\x00";

    fn list(answer: &[u8]) -> Result<Vec<Contact>, Problem> {
        Session::new(Canned(answer)).list(b"dc=test", None).map(|listing| listing.contacts)
    }

    #[test]
    fn an_answer_that_is_cut_short_is_no_list_and_no_damage_panics() {
        let [gate] = &list(ANSWER).unwrap()[..] else { panic!() };
        assert_eq!((&*gate.name, &*gate.numbers[0].number), ("Gate", "55501"));
        for at in 0..ANSWER.len() {
            assert!(list(&ANSWER[..at]).is_err(), "{at}");
            for byte in [0, 0x7f, 0x80, 0x84, 0xff] {
                let mut damaged = ANSWER.to_vec();
                damaged[at] = byte;
                assert!(list(&damaged).unwrap_or_default().len() <= 1);
            }
        }
    }
}
