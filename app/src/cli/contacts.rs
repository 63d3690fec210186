//! `mayday contacts`.

use std::path::{Path, PathBuf};

use encoding_rs::Encoding;
use serde_json::json;

use super::Error;
use super::output::{self, Output};
use crate::store::{self, Number, Page, Store, address_book};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Add the contacts of a vCard file, or of a CSV file from Google or Outlook
    Import {
        file: PathBuf,
        /// The code page of a file that is not Unicode [default: windows-1252]
        #[arg(long, value_name = "NAME", value_parser = encoding)]
        encoding: Option<&'static Encoding>,
    },
    /// Write every contact as vCard, to a file or to standard output
    Export { file: Option<PathBuf> },
    /// List contacts by name
    List {
        /// Part of a name or number
        search: Option<String>,
    },
}

fn encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(name.as_bytes()).ok_or("try windows-1251 or shift_jis")
}

pub(super) fn run(Arguments { action, output }: Arguments, store: &Store) -> Result<(), Error> {
    match action {
        Action::Import { file, encoding } => import(&file, encoding, store, output),
        Action::Export { file } => export(file.as_deref(), store, output),
        Action::List { search } => list(&search.unwrap_or_default(), store, output),
    }
}

fn import(
    file: &Path,
    encoding: Option<&'static Encoding>,
    store: &Store,
    output: Output,
) -> Result<(), Error> {
    let book = crate::store::read_address_book(file, encoding)
        .map_err(|error| Error::Usage(error.to_string()))?;
    if book.encoding_guessed {
        output::warn(
            "the file is not Unicode and was read as windows-1252; --encoding names another",
        );
    }
    let done = store.database().import_contacts(&book.contacts)?;
    for skipped in &book.skipped {
        output.remark(format_args!("Skipped at line {}: {}", skipped.line, skipped.reason))?;
    }
    let (added, updated, unchanged, skipped) =
        (done.added, done.updated, done.unchanged, &book.skipped);
    output.line(
        &json!({ "added": added, "updated": updated, "unchanged": unchanged, "skipped": skipped }),
        format_args!(
            "{added} added, {updated} updated, {unchanged} already there, {} skipped",
            skipped.len()
        ),
    )
}

fn export(file: Option<&Path>, store: &Store, output: Output) -> Result<(), Error> {
    let contacts = store.database().contacts("", Page::ALL)?;
    let (cards, count) = (address_book::to_vcard(&contacts), contacts.len());
    match file {
        Some(file) => {
            store::write_atomically(file, cards.as_bytes())
                .map_err(|e| store::Error::file(file, e))?;
            output.line(
                &json!({ "exported": count }),
                format_args!("{count} written to {}", file.display()),
            )
        }
        None if output.json => output.line(&json!({ "exported": count, "vcard": cards }), ""),
        None => output::write(&cards),
    }
}

fn list(search: &str, store: &Store, output: Output) -> Result<(), Error> {
    let contacts = store.database().contacts(search, Page::ALL)?;
    if contacts.is_empty() {
        return output.remark("No contacts found.");
    }
    let describe = |Number { number, label }: &Number| {
        if label.is_empty() { number.clone() } else { format!("{number} ({label})") }
    };
    contacts.iter().try_for_each(|contact| {
        let numbers: Vec<_> = contact.numbers.iter().map(describe).collect();
        output.line(contact, format_args!("{}: {}", contact.name, numbers.join(", ")))
    })
}
