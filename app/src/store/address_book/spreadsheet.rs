//! CSV files, understood by their column headings.

use csv::{Reader, ReaderBuilder, StringRecord};

use super::{AddressBook, Entry, label_for};
use crate::store::Number;
use crate::store::text::{fold, one_line};

/// A title or Excel's `sep=` line may stand above the headings.
const HEADING_WITHIN: usize = 20;

enum Column {
    FullName,
    /// With its place in the spoken name.
    NamePart(usize),
    Organisation,
    /// `group` pairs it with a label, as `phone 1`.
    Number {
        label: String,
        group: String,
    },
    /// Google's description of the number of the same group.
    Label {
        group: String,
    },
    Other,
}

fn column(heading: &str) -> Column {
    let heading = one_line(&fold(heading).replace('_', " "));
    let has = |words: &[&str]| words.iter().any(|word| heading.contains(word));
    let words =
        heading.split([' ', '-']).filter(|word| !["", "label", "type", "value"].contains(word));
    let group = words.collect::<Vec<_>>().join(" ");
    match heading.as_str() {
        "name" | "full name" | "display name" | "contact" | "nom complet" => Column::FullName,
        "first name" | "firstname" | "given name" | "vorname" | "prenom" | "nombre" => {
            Column::NamePart(0)
        }
        "middle name" | "additional name" | "weitere vornamen" => Column::NamePart(1),
        "last name" | "lastname" | "family name" | "surname" | "nachname" | "nom" | "apellidos" => {
            Column::NamePart(2)
        }
        "company"
        | "organization"
        | "organisation"
        | "organization name"
        | "organization 1 - name"
        | "firma"
        | "societe"
        | "organizacion" => Column::Organisation,
        _ if has(&["phonetic", "yomi"]) => Column::Other,
        _ if has(&["phone"]) && has(&["label", "type"]) => Column::Label { group },
        "number" | "nummer" | "tel" | "cell" | "extension" | "sip" | "sip address" => {
            Column::Number { label: label_for(&heading), group }
        }
        _ if has(&["phone", "telefon", "mobil", "fax"]) => {
            Column::Number { label: label_for(&heading), group }
        }
        _ => Column::Other,
    }
}

fn reader(text: &str, separator: u8) -> Reader<&[u8]> {
    ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes())
}

/// The separator, the row of the headings and their meanings.
fn find_headings(text: &str) -> Option<(u8, usize, Vec<Column>)> {
    let candidates = b",;\t|".iter().filter_map(|&separator| {
        let rows = reader(text, separator).into_records().take(HEADING_WITHIN);
        rows.map_while(Result::ok).enumerate().find_map(|(index, row)| {
            let columns: Vec<_> = row.iter().map(column).collect();
            let number = columns.iter().any(|column| matches!(column, Column::Number { .. }));
            let name = columns.iter().any(|column| {
                matches!(column, Column::FullName | Column::NamePart(_) | Column::Organisation)
            });
            (number && name).then_some((separator, index, columns))
        })
    });
    candidates.max_by_key(|(.., columns)| columns.len())
}

pub(super) fn read(text: &str, book: &mut AddressBook) -> Result<(), String> {
    let (separator, heading_row, columns) = find_headings(text).ok_or(
        "this is neither a vCard file nor a CSV file with headings for a name and a number, \
         such as Name and Phone",
    )?;
    let mut reader = reader(text, separator);
    for row in reader.records().skip(heading_row + 1) {
        let row = row.map_err(|error| error.to_string())?;
        let line = line_of(&row, text);
        let filled = |cell: &str| !cell.trim().is_empty();
        if row.iter().skip(columns.len()).any(filled) {
            book.skip(line, "the row has more cells than there are headings".into());
        } else if row.iter().any(|cell| cell.contains('\n')) && ends_in_quotes(&row, text) {
            return Err(format!("line {line} opens a quotation mark that is never closed"));
        } else if row.iter().any(filled) {
            book.add(entry(line, &columns, &row));
        }
    }
    Ok(())
}

fn from_start_of<'a>(row: &StringRecord, text: &'a str) -> &'a str {
    row.position().and_then(|position| text.get(position.byte() as usize..)).unwrap_or_default()
}

/// The reader's position lies before any blank lines that it skipped.
fn line_of(row: &StringRecord, text: &str) -> usize {
    let blank = from_start_of(row, text).bytes().take_while(|byte| *byte == b'\n').count();
    row.position().map_or(0, |position| position.line() as usize) + blank
}

/// Whether the row's last cell swallowed the rest of the file.
fn ends_in_quotes(row: &StringRecord, text: &str) -> bool {
    row.iter().next_back().is_some_and(|last| {
        last.contains('\n') && from_start_of(row, text).ends_with(&format!("\"{last}"))
    })
}

fn entry(line: usize, columns: &[Column], row: &StringRecord) -> Entry {
    let mut entry = Entry { line, parts: vec![String::new(); 3], ..Entry::default() };
    let described = |wanted: &str| {
        columns.iter().zip(row).find_map(|(column, cell)| {
            matches!(column, Column::Label { group } if group == wanted).then(|| label_for(cell))
        })
    };
    for (column, cell) in columns.iter().zip(row) {
        match column {
            Column::FullName => entry.full_name = cell.to_owned(),
            Column::NamePart(place) => {
                if let Some(part) = entry.parts.get_mut(*place) {
                    cell.clone_into(part);
                }
            }
            Column::Organisation => entry.organisation = cell.to_owned(),
            Column::Number { label, group } if !cell.is_empty() => {
                let label = described(group).unwrap_or_else(|| label.clone());
                // Google joins the numbers of one kind in a single cell.
                let numbers = cell.split(":::").filter(|number| !number.trim().is_empty());
                entry
                    .numbers
                    .extend(numbers.map(|n| Number { number: n.to_owned(), label: label.clone() }));
            }
            Column::Number { .. } | Column::Label { .. } | Column::Other => {}
        }
    }
    // Beside a first name, a column headed "Name" holds the family name.
    if let [first, _, last] = &mut entry.parts[..]
        && !columns.iter().any(|column| matches!(column, Column::NamePart(2)))
        && !first.is_empty()
        && !entry.full_name.contains(first.as_str())
    {
        *last = std::mem::take(&mut entry.full_name);
    }
    entry
}
