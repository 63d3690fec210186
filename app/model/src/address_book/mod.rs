//! Contacts in the files of other programs: vCard, and the CSV of Google and Outlook.

mod cell;
mod headings;
mod labels;
mod spreadsheet;
mod vcard;

use encoding_rs::Encoding;
use serde::Serialize;

pub use spreadsheet::Columns;
pub use vcard::write as to_vcard;

use crate::contact::{Contact, Number};
use crate::text::{self, one_line};

/// Of one contact.
pub const MAX_NUMBERS: usize = 100;

/// What was found in a file.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct AddressBook {
    pub contacts: Vec<Contact>,
    pub skipped: Vec<Skipped>,
    /// The file had letters in a code page that it did not name, and Windows-1252 was assumed.
    pub encoding_guessed: bool,
}

/// A card, row or number that was left out.
#[derive(Debug, PartialEq, Eq, Serialize)]
pub struct Skipped {
    pub line: usize,
    pub reason: String,
}

/// Why a file gives no contacts.
#[derive(Debug, PartialEq, Eq)]
pub struct Unreadable {
    pub cause: String,
    /// If it is a table whose headings are unknown: its first row, to choose [`Columns`] by.
    pub first_row: Vec<String>,
}

/// Reads a file, whose content tells its format. `legacy` is its code page if it is not Unicode.
pub fn parse(
    bytes: &[u8],
    legacy: Option<&'static Encoding>,
    columns: Option<Columns>,
) -> Result<AddressBook, Unreadable> {
    let mended = vcard::with_whole_letters(bytes);
    let bytes = mended.as_deref().unwrap_or(bytes);
    let known = text::detect(bytes).or(legacy);
    let (encoding, text) = match known {
        Some(encoding) => (encoding, encoding.decode(bytes).0),
        None => text::decode_guessing(bytes),
    };
    let text = text::unify_line_ends(&text);
    let mut book = AddressBook { encoding_guessed: known.is_none(), ..AddressBook::default() };
    if text
        .lines()
        .take(20)
        .any(|line| line.trim().trim_start_matches('\u{feff}').eq_ignore_ascii_case("BEGIN:VCARD"))
    {
        vcard::read(&text, encoding, &mut book);
    } else {
        spreadsheet::read(&text, columns, &mut book)?;
    }
    Ok(book)
}

/// The contacts in cards that a server has sent.
pub fn of_vcard(text: &str) -> Vec<Contact> {
    let mut book = AddressBook::default();
    vcard::read(&text::unify_line_ends(text.trim()), encoding_rs::UTF_8, &mut book);
    book.contacts
}

/// A contact with those of the numbers that can be dialled, if any can.
pub fn contact(name: Option<String>, numbers: Vec<Number>) -> Option<Contact> {
    let mut book = AddressBook::default();
    book.add(Entry { full_name: name.unwrap_or_default(), numbers, ..Entry::default() });
    book.contacts.pop()
}

/// One card or row, before it is judged.
#[derive(Default)]
struct Entry {
    line: usize,
    full_name: String,
    /// The parts of the name in spoken order, for when there is no full one.
    parts: Vec<String>,
    organisation: String,
    numbers: Vec<Number>,
}

impl AddressBook {
    fn add(&mut self, entry: Entry) {
        let names = [entry.full_name, entry.parts.join(" "), entry.organisation];
        let name = names.iter().map(|name| one_line(name)).find(|name| !name.is_empty());
        let who = name.clone().unwrap_or_else(|| "an entry with no name".into());
        let too_many = format!("{who} has more than {MAX_NUMBERS} numbers");
        if entry.numbers.len() > MAX_NUMBERS {
            return self.skip(entry.line, too_many);
        }
        let skipped_before = self.skipped.len();
        let mut numbers = Vec::new();
        for Number { number, label } in entry.numbers {
            for read in cell::numbers(&number) {
                match read {
                    Ok(number) => numbers.push(Number { number, label: one_line(&label) }),
                    Err(reason) => self.skip(entry.line, format!("{who}: {reason}")),
                }
            }
        }
        if numbers.len() > MAX_NUMBERS {
            return self.skip(entry.line, too_many);
        }
        // The first is the one that is called.
        numbers.sort_by_key(|number| !labels::is_own(&number.label));
        match numbers.first() {
            Some(first) => {
                let name = name.unwrap_or_else(|| first.number.clone());
                self.contacts.push(Contact { name, numbers, ..Contact::default() });
            }
            None if self.skipped.len() > skipped_before => {}
            None => self.skip(entry.line, format!("{who} has no number")),
        }
    }

    fn skip(&mut self, line: usize, reason: String) {
        self.skipped.push(Skipped { line, reason });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(bytes: &[u8], legacy: Option<&'static Encoding>) -> Result<AddressBook, Unreadable> {
        super::parse(bytes, legacy, None)
    }

    fn summary(bytes: &[u8]) -> Vec<String> {
        let contacts = parse(bytes, None).unwrap().contacts.into_iter();
        let line = |c: Contact| {
            c.numbers.iter().fold(c.name, |s, n| format!("{s}|{}={}", n.label, n.number))
        };
        contacts.map(line).collect()
    }

    const EXPECTED: [&str; 2] = [
        "Empfang Süd|mobile=+44 7700 900123|work=020 7946 0000",
        "Hof, Lager|=sip:lager@example.com",
    ];
    const SAMPLES: [&str; 3] = [
        include_str!("../../../tests/fixtures/contacts.vcf"),
        include_str!("../../../tests/fixtures/google.csv"),
        include_str!("../../../tests/fixtures/outlook.csv"),
    ];

    #[test]
    fn every_format_in_every_encoding_gives_the_same_contacts() {
        for sample in SAMPLES {
            let windows = sample.replace('\n', "\r\n");
            let utf16: Vec<_> =
                format!("\u{feff}{windows}").encode_utf16().flat_map(u16::to_le_bytes).collect();
            for bytes in [sample.as_bytes(), &utf16, &encoding_rs::WINDOWS_1252.encode(&windows).0]
            {
                assert_eq!(summary(bytes), EXPECTED);
            }
        }
    }

    #[test]
    fn a_title_another_separator_and_empty_rows_make_no_difference() {
        let file = "Our phones\n\nVORNAME;Nachname;Mobiltelefon\n;;\nEmpfang;Süd;0664 1234567\n";
        assert_eq!(summary(file.as_bytes()), ["Empfang Süd|mobile=0664 1234567"]);
    }

    #[test]
    fn labels_follow_their_numbers_in_any_column_order() {
        let file = b"Phone 2 - Value,Phone 1 - Label,Name,Phone 1 - Value,Phone 2 - Label\n2,Home,A,1,Work";
        assert_eq!(summary(file), ["A|work=2|home=1"]);
        assert_eq!(summary(b"Name,phone_1_type,phone_1_value\nA,Home,1"), ["A|home=1"]);
    }

    #[test]
    fn a_stray_byte_does_not_garble_the_rest_of_a_utf8_file() {
        let file = b"Name,Mobile\nS\xc3\xbcd,1\nCaf\xe9,2\n";
        assert_eq!(summary(file), ["Süd|mobile=1", "Café|mobile=2"]);
    }

    #[test]
    fn space_after_a_soft_line_break_makes_no_difference() {
        assert_eq!(summary(SAMPLES[0].replace("=\n", "=  \n").as_bytes()), EXPECTED);
    }

    #[test]
    fn each_skipped_row_is_reported_by_line() {
        let book = parse(b"Name,Phone\nA,\nB,4.42E+11\nC,soon\nD,101 x5\nE,F,102\n", None).unwrap();
        assert_eq!(
            book.skipped.iter().map(|skipped| skipped.line).collect::<Vec<_>>(),
            [2, 3, 4, 6]
        );
        assert!(book.skipped[1].reason.contains("spreadsheet"));
        assert_eq!(book.contacts[0].numbers[0].number, "101 x5");
        assert!(parse(b"colour,size\nred,4\n", None).is_err());
    }

    #[test]
    fn a_named_code_page_is_used_and_an_unnamed_one_is_admitted() {
        let file = encoding_rs::WINDOWS_1251.encode("Name,Phone\nСклад,101\n").0;
        assert_eq!(
            parse(&file, Some(encoding_rs::WINDOWS_1251)).unwrap().contacts[0].name,
            "Склад"
        );
        assert!(parse(&file, None).unwrap().encoding_guessed);
    }

    #[test]
    fn headings_are_known_in_seven_languages_and_the_persons_own_number_is_first() {
        for headings in [
            "FullName,Ignored,Assistant's Phone,Business Fax,Tel.",
            "Employee Name:,Employee No,Pager,Fax No.,Contact Number",
            "Vorname,Nachname,Telefon Assistent,Fax geschäftlich,Haupttelefon",
            "Prénom,Nom,Téléphone de l'assistant(e),Télécopie (bureau),Tél.",
            "Nombre,Apellidos,Teléfono del ayudante,Fax del trabajo,Teléfono principal",
            "Nome,Sobrenome,Telefone do assistente,Fax,Telefone",
            "Voornaam,Achternaam,Telefoon assistent,Fax op werk,Telefoonnummer",
            "Nome,Cognome,Telefono assistente,Fax,Telefono",
        ] {
            let contacts =
                parse(format!("{headings}\nGate,,101,102,103").as_bytes(), None).unwrap().contacts;
            let numbers = Vec::from_iter(contacts[0].numbers.iter().map(|it| it.number.as_str()));
            assert_eq!(
                (&*contacts[0].name, &*numbers),
                ("Gate", &["103", "101", "102"][..]),
                "{headings}"
            );
        }
    }

    #[test]
    fn unknown_headings_are_given_back_to_choose_from() {
        assert_eq!(
            parse(b"List\nKto;Ile;Gdzie\nGate;1;101", None).unwrap_err().first_row,
            ["Kto", "Ile", "Gdzie"]
        );
        for file in [&b"List\nKto;Ile;Gdzie\nGate;1;101"[..], b"Gate;1;101"] {
            let book = super::parse(file, None, Some(Columns { name: 0, number: 2 })).unwrap();
            assert_eq!(
                (&*book.contacts[0].numbers[0].number, book.contacts.len(), book.skipped.len()),
                ("101", 1, 0)
            );
        }
    }

    #[test]
    fn no_card_is_lost_to_a_join_a_fold_or_a_last_soft_break() {
        let file = b"BEGIN:VCARD\nFN:S\xc3\n \xbcd\nTEL:1\nend:vcardBEGIN:VCARD\nFN;QUOTED-PRINTABLE:=41=\n\nTEL:2\n\
            AGENT:\nBEGIN:VCARD\nFN:Helper\nTEL:9\nEND:VCARD\nEND:VCARD\xef\xbb\xbfBEGIN:VCARD\nN;QUOTED-PRINTABLE:=42=\nTEL:3\nEND:VCARD";
        assert_eq!(summary(file), ["Süd|=1", "A|=2", "B|=3"]);
    }

    #[test]
    fn an_export_reads_back() {
        let mut contacts = parse(SAMPLES[0].as_bytes(), None).unwrap().contacts;
        contacts[0].name = format!("a;b,c\\n {}", "ü".repeat(90));
        contacts[0].numbers[0].label = "night: desk".into();
        let exported = to_vcard(&contacts);
        assert!(exported.split("\r\n").all(|line| line.len() <= 75));
        assert_eq!(parse(exported.as_bytes(), None).unwrap().contacts, contacts);
    }
}
