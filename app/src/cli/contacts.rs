//! `mayday contacts`.

use std::path::{Path, PathBuf};

use encoding_rs::Encoding;
use serde_json::json;

use super::output::Output;
use super::{Error, output};
use mayday_model::address_book::{self, Columns};
use mayday_model::contact::Number;
use mayday_model::directory::Copied;
use mayday_model::settings::same_name;
use mayday_model::storage::{self, Page};
use mayday_platform::secrets::{Kind, Secret, Secrets};
use mayday_shell::directory;
use mayday_store::Store;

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
        /// For headings that Mayday does not know: the columns of the name and of the number, counted from 1
        #[arg(long, value_name = "NAME,NUMBER", value_parser = columns)]
        columns: Option<Columns>,
    },
    /// Write every contact as vCard, to a file or to standard output
    Export { file: Option<PathBuf> },
    /// List contacts by name
    List {
        /// Part of a name or number
        search: Option<String>,
    },
    /// Read the CardDAV and LDAP directories of the settings now
    Sync {
        /// Only this one. MAYDAY_DIRECTORY_PASSWORD then stands in for its stored password
        name: Option<String>,
    },
}

fn encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(name.as_bytes()).ok_or("try windows-1251 or shift_jis")
}

fn columns(text: &str) -> Result<Columns, &'static str> {
    let index = |text: &str| text.trim().parse::<usize>().ok()?.checked_sub(1);
    let read = text
        .split_once(',')
        .and_then(|(name, number)| Some(Columns { name: index(name)?, number: index(number)? }));
    read.filter(|it| it.name != it.number).ok_or("write two different columns, as 1,3")
}

pub(super) fn run(Arguments { action, output }: Arguments, store: &Store) -> Result<(), Error> {
    match action {
        Action::Import { file, encoding, columns } => {
            import(&file, encoding, columns, store, output)
        }
        Action::Export { file } => export(file.as_deref(), store, output),
        Action::List { search } => list(&search.unwrap_or_default(), store, output),
        Action::Sync { name } => sync(name.as_deref(), store, output),
    }
}

fn sync(name: Option<&str>, store: &Store, output: Output) -> Result<(), Error> {
    let (settings, secrets) = (super::readable_settings(store)?, Secrets::system());
    let all = &settings.directories;
    store.database().keep_directories(&Vec::from_iter(all.iter().map(|it| it.name.clone())))?;
    let chosen = || all.iter().filter(|each| name.is_none_or(|name| same_name(name, &each.name)));
    match (name, chosen().next(), std::env::var("MAYDAY_DIRECTORY_PASSWORD")) {
        (Some(name), None, _) => {
            return Err(Error::Usage(format!("no directory is named {name:?}")));
        }
        (None, None, _) => return output.remark("The settings name no directory."),
        (Some(_), Some(only), Ok(password)) => {
            secrets.hold(&only.keyring_name(), Kind::Password, Secret::new(password))
        }
        _ => {}
    }
    let mut outcome = Ok(());
    for each in chosen() {
        let name = &each.name;
        match directory::copy(each, &secrets, store) {
            Ok(Copied { contacts, incomplete }) => output.line(
                &json!({ "directory": name, "contacts": contacts, "incomplete": incomplete }),
                format_args!(
                    "{name}: {contacts} read{}",
                    if incomplete { ", and more held back" } else { "" }
                ),
            )?,
            Err(problem) => {
                output::warn(format_args!("{name}: {problem}"));
                outcome = Err(Error::Reported);
            }
        }
    }
    outcome
}

fn import(
    file: &Path,
    encoding: Option<&'static Encoding>,
    columns: Option<Columns>,
    store: &Store,
    output: Output,
) -> Result<(), Error> {
    let book = mayday_store::read_address_book(file, encoding, columns).map_err(|error| {
        let cells =
            (1..).zip(error.first_row.iter().take(12)).map(|(n, cell)| format!("{n} {cell:.20}"));
        match cells.collect::<Vec<_>>().join(", ") {
            cells if cells.is_empty() => Error::Usage(error.cause),
            cells => Error::Usage(format!("{}; choose two of {cells} with --columns", error.cause)),
        }
    })?;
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
    let contacts = store.database().own_contacts()?;
    let (cards, count) = (address_book::to_vcard(&contacts), contacts.len());
    match file {
        Some(file) => {
            mayday_store::write_atomically(file, cards.as_bytes())
                .map_err(|e| storage::Error::file(file, e))?;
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
