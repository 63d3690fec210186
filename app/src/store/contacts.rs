//! The contacts in the database.

use std::collections::HashMap;

use rusqlite::{Connection, params};
use serde::Serialize;

use super::number_match::{Identity, SEARCH, search_terms, search_text};
use super::text::{fold, one_line};
use super::{Contact, Database, Error, Number, Page};

/// What an import did with the contacts that it was given.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub(crate) struct Imported {
    pub(crate) added: usize,
    pub(crate) updated: usize,
    pub(crate) unchanged: usize,
}

impl Database {
    /// Adds a contact, or replaces the one with its id. Gives the id.
    pub(crate) fn save_contact(&self, contact: &Contact) -> Result<i64, Error> {
        let blank = |text: &str| one_line(text).is_empty();
        if blank(&contact.name) || contact.numbers.iter().all(|entry| blank(&entry.number)) {
            return Err(Error::Invalid("a contact needs a name and a number".into()));
        }
        self.change(|connection| save(connection, contact))
    }

    pub(crate) fn delete_contact(&self, id: i64) -> Result<(), Error> {
        self.with(|connection| {
            connection.execute("DELETE FROM contacts WHERE id = ?1", [id]).map(drop)
        })
    }

    /// The contacts whose name or numbers hold the words of `query`: favourites first, by name.
    pub(crate) fn contacts(&self, query: &str, page: Page) -> Result<Vec<Contact>, Error> {
        let [first, second, third] = search_terms(query);
        self.with(|connection| {
            let mut select = connection.prepare_cached(&format!(
                "SELECT id FROM contacts WHERE {SEARCH} ORDER BY favourite DESC, search LIMIT ?4 OFFSET ?5"
            ))?;
            let ids = select
                .query_map(params![first, second, third, page.limit, page.offset], |row| {
                    row.get(0)
                })?;
            ids.map(|id| load(connection, id?)).collect()
        })
    }

    /// The name of the contact with this number or SIP address, however either is spelt.
    pub(crate) fn name_of(&self, address: &str) -> Result<Option<String>, Error> {
        self.with(|connection| name_of(connection, address))
    }

    /// Adds all or nothing. A contact with a known name and a known number is the same person, and
    /// only gains numbers.
    pub(crate) fn import_contacts(&self, contacts: &[Contact]) -> Result<Imported, Error> {
        self.change(|connection| {
            let mut known = Known::read(connection)?;
            let mut imported = Imported::default();
            for contact in contacts {
                let mut merged = match known.find(contact) {
                    Some(id) => load(connection, id)?,
                    None => Contact { name: contact.name.clone(), ..Contact::default() },
                };
                if !merged.gain(&contact.numbers) {
                    imported.unchanged += 1;
                    continue;
                }
                *(if merged.id.is_some() { &mut imported.updated } else { &mut imported.added }) +=
                    1;
                let id = save(connection, &merged)?;
                for entry in &contact.numbers {
                    known.add(id, &merged.name, &entry.number);
                }
            }
            Ok(imported)
        })
    }
}

impl Contact {
    /// Takes the numbers that it lacks, and says whether there were any.
    fn gain(&mut self, numbers: &[Number]) -> bool {
        let mut own: Vec<_> =
            self.numbers.iter().map(|entry| Identity::of(&entry.number)).collect();
        let before = own.len();
        for entry in numbers {
            let identity = Identity::of(&entry.number);
            if !own.iter().any(|own| own.matches(&identity)) {
                own.push(identity);
                self.numbers.push(entry.clone());
            }
        }
        own.len() > before
    }
}

/// Every stored number, by folded name and the number's tail.
#[derive(Default)]
struct Known(HashMap<(String, String), Vec<(i64, Identity)>>);

impl Known {
    fn read(connection: &Connection) -> rusqlite::Result<Self> {
        let mut known = Self::default();
        let mut select = connection
            .prepare("SELECT id, name, number FROM numbers JOIN contacts ON id = contact")?;
        let mut rows = select.query([])?;
        while let Some(row) = rows.next()? {
            known.add(row.get(0)?, &row.get::<_, String>(1)?, &row.get::<_, String>(2)?);
        }
        Ok(known)
    }

    fn add(&mut self, id: i64, name: &str, number: &str) {
        let identity = Identity::of(number);
        self.0.entry((fold(name), identity.tail().to_owned())).or_default().push((id, identity));
    }

    fn find(&self, contact: &Contact) -> Option<i64> {
        contact.numbers.iter().find_map(|entry| {
            let identity = Identity::of(&entry.number);
            let candidates = self.0.get(&(fold(&contact.name), identity.tail().to_owned()))?;
            candidates.iter().find(|(_, known)| known.matches(&identity)).map(|(id, _)| *id)
        })
    }
}

fn save(connection: &Connection, contact: &Contact) -> rusqlite::Result<i64> {
    let name = one_line(&contact.name);
    let search = search_text(&name, contact.numbers.iter().map(|entry| entry.number.as_str()));
    if let Some(id) = contact.id {
        connection.prepare_cached("DELETE FROM contacts WHERE id = ?1")?.execute([id])?;
    }
    let id = connection
        .prepare_cached(
            "INSERT INTO contacts (id, name, search, favourite) VALUES (?1, ?2, ?3, ?4)",
        )?
        .insert(params![contact.id, name, search, contact.favourite])?;
    let mut insert = connection.prepare_cached(
        "INSERT INTO numbers (contact, number, label, tail) VALUES (?1, ?2, ?3, ?4)",
    )?;
    for entry in &contact.numbers {
        let number = one_line(&entry.number);
        if !number.is_empty() {
            insert.execute(params![
                id,
                number,
                one_line(&entry.label),
                Identity::of(&number).tail()
            ])?;
        }
    }
    Ok(id)
}

fn load(connection: &Connection, id: i64) -> rusqlite::Result<Contact> {
    let (name, favourite) = connection
        .prepare_cached("SELECT name, favourite FROM contacts WHERE id = ?1")?
        .query_row([id], |row| Ok((row.get(0)?, row.get(1)?)))?;
    let numbers = connection
        .prepare_cached("SELECT number, label FROM numbers WHERE contact = ?1 ORDER BY rowid")?
        .query_map([id], |row| Ok(Number { number: row.get(0)?, label: row.get(1)? }))?
        .collect::<Result<_, _>>()?;
    Ok(Contact { id: Some(id), name, numbers, favourite })
}

pub(super) fn name_of(connection: &Connection, address: &str) -> rusqlite::Result<Option<String>> {
    let wanted = Identity::of(address);
    let mut select = connection.prepare_cached(
        "SELECT number, name FROM numbers JOIN contacts ON id = contact WHERE tail = ?1",
    )?;
    let mut rows = select.query([wanted.tail()])?;
    while let Some(row) = rows.next()? {
        if Identity::of(&row.get::<_, String>(0)?).matches(&wanted) {
            return row.get(1).map(Some);
        }
    }
    Ok(None)
}
