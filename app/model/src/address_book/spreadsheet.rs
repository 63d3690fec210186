//! CSV files, understood by their column headings.

use csv::{Reader, ReaderBuilder, StringRecord};

use super::headings::{Column, column};
use super::labels::label_for;
use super::{AddressBook, Entry, Unreadable, cell};
use crate::contact::Number;
use crate::text::one_line;

/// A title or Excel's `sep=` line may stand above the headings.
const HEADING_WITHIN: usize = 20;
const SEPARATORS: &[u8] = b",;\t|";
/// More columns than this are no table of contacts.
const MAX_CHOICES: usize = 200;

/// The columns that the user has chosen, counted from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Columns {
    pub name: usize,
    pub number: usize,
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
    let candidates = SEPARATORS.iter().filter_map(|&separator| {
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

/// The separator that gives the most cells, the first row that has so many, and that row's index.
fn first_full_row(text: &str) -> Option<(u8, usize, StringRecord)> {
    let rows = SEPARATORS.iter().flat_map(|&separator| {
        let rows =
            reader(text, separator).into_records().take(HEADING_WITHIN).map_while(Result::ok);
        rows.enumerate().map(move |(index, row)| (separator, index, row))
    });
    rows.filter(|each| each.2.len() > 1)
        .min_by_key(|(_, index, row)| (std::cmp::Reverse(row.len()), *index))
}

/// The separator, the first row with a contact, and the meaning of each column.
fn layout(text: &str, chosen: Option<Columns>) -> Option<(u8, usize, Vec<Column>)> {
    let Some(Columns { name, number }) = chosen else {
        return find_headings(text)
            .map(|(separator, row, columns)| (separator, row.saturating_add(1), columns));
    };
    let (separator, index, row) =
        first_full_row(text).filter(|it| name.max(number) < it.2.len())?;
    let meaning = |index| match index {
        _ if index == number => Column::Number { label: String::new(), group: String::new() },
        _ if index == name => Column::FullName,
        _ => Column::Other,
    };
    let is_heading = !cell::numbers(row.get(number)?).iter().any(Result::is_ok);
    Some((
        separator,
        index.saturating_add(usize::from(is_heading)),
        (0..row.len()).map(meaning).collect(),
    ))
}

pub(super) fn read(
    text: &str,
    chosen: Option<Columns>,
    book: &mut AddressBook,
) -> Result<(), Unreadable> {
    let Some((separator, start, columns)) = layout(text, chosen) else {
        let row = first_full_row(text)
            .map(|each| each.2)
            .filter(|it| it.len() <= MAX_CHOICES)
            .unwrap_or_default();
        let cause = match chosen {
            Some(_) => "the file has no such column",
            None => {
                "this is neither a vCard file nor a CSV file with headings for a name and a number, such as Name and Phone"
            }
        };
        return Err(Unreadable {
            cause: cause.into(),
            first_row: row.iter().map(one_line).collect(),
        });
    };
    read_rows(text, separator, start, &columns, book)
        .map_err(|cause| Unreadable { cause, first_row: Vec::new() })
}

fn read_rows(
    text: &str,
    separator: u8,
    start: usize,
    columns: &[Column],
    book: &mut AddressBook,
) -> Result<(), String> {
    for row in reader(text, separator).records().skip(start) {
        let row = row.map_err(|error| error.to_string())?;
        let line = line_of(&row, text);
        let filled = |cell: &str| !cell.trim().is_empty();
        if row.iter().skip(columns.len()).any(filled) {
            book.skip(line, "the row has more cells than there are headings".into());
        } else if row.iter().any(|cell| cell.contains('\n')) && ends_in_quotes(&row, text) {
            return Err(format!("line {line} opens a quotation mark that is never closed"));
        } else if row.iter().any(filled) {
            book.add(entry(line, columns, &row));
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
    row.position().map_or(0, |position| position.line() as usize).saturating_add(blank)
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
                entry.numbers.push(Number { number: cell.to_owned(), label });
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
