//! The contacts in the database.

use std::collections::HashMap;

use rusqlite::{Connection, params};

use crate::Database;
use crate::search::{SEARCH, search_terms, search_text};
use mayday_model::address_book::MAX_NUMBERS;
use mayday_model::contact::{Contact, Number};
use mayday_model::number_match::Identity;
use mayday_model::storage::{Error, Imported, Page};
use mayday_model::text::{fold, one_line};

impl Database {
    /// Adds a contact, or replaces the one with its id. Gives the id.
    pub fn save_contact(&self, contact: &Contact) -> Result<i64, Error> {
        let blank = |text: &str| one_line(text).is_empty();
        if blank(&contact.name) || contact.numbers.iter().all(|entry| blank(&entry.number)) {
            return Err(Error::Invalid("a contact needs a name and a number".into()));
        }
        self.change(|connection| save(connection, contact))
    }

    pub fn delete_contact(&self, id: i64) -> Result<(), Error> {
        self.with(|connection| {
            connection.execute("DELETE FROM contacts WHERE id = ?1", [id]).map(drop)
        })
    }

    /// The contacts whose name or numbers hold the words of `query`: favourites first, by name.
    pub fn contacts(&self, query: &str, page: Page) -> Result<Vec<Contact>, Error> {
        let [first, second, third] = search_terms(query);
        self.search(|connection| {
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

    /// All that are not copies from a directory.
    pub fn own_contacts(&self) -> Result<Vec<Contact>, Error> {
        let mut contacts = self.contacts("", Page::ALL)?;
        contacts.retain(|contact| contact.directory.is_none());
        Ok(contacts)
    }

    /// The name of the contact with this number or SIP address, however either is spelt.
    pub fn name_of(&self, address: &str) -> Result<Option<String>, Error> {
        self.with(|connection| name_of(connection, address))
    }

    /// The favourites' numbers: each one's first, and then the others.
    pub fn favourite_numbers(&self, limit: usize) -> Result<Vec<String>, Error> {
        self.with(|connection| {
            let mut select = connection.prepare_cached(
                "SELECT number FROM numbers JOIN contacts ON id = contact WHERE favourite = 1
                 ORDER BY ROW_NUMBER() OVER (PARTITION BY id ORDER BY numbers.rowid), search",
            )?;
            select.query_map([], |row| row.get(0))?.take(limit).collect()
        })
    }

    /// Replaces the whole copy of a directory, or nothing.
    pub fn replace_directory(&self, name: &str, contacts: &[Contact]) -> Result<(), Error> {
        self.change(|connection| {
            connection.execute("DELETE FROM contacts WHERE directory = ?1", [name])?;
            contacts.iter().try_for_each(|contact| {
                let copy = Contact { directory: Some(name.to_owned()), ..contact.clone() };
                save(connection, &copy).map(drop)
            })
        })
    }

    /// Deletes the copies of all other directories.
    pub fn keep_directories(&self, names: &[String]) -> Result<(), Error> {
        self.with(|connection| {
            let mut select = connection
                .prepare("SELECT DISTINCT directory FROM contacts WHERE directory IS NOT NULL")?;
            let stored: Result<Vec<String>, _> = select.query_map([], |row| row.get(0))?.collect();
            stored?.iter().filter(|name| !names.contains(name)).try_for_each(|name| {
                connection.execute("DELETE FROM contacts WHERE directory = ?1", [name]).map(drop)
            })
        })
    }

    /// Adds all or nothing. A contact with a known name and a known number is the same person, and
    /// only gains numbers.
    pub fn import_contacts(&self, contacts: &[Contact]) -> Result<Imported, Error> {
        self.change(|connection| {
            let mut known = Known::read(connection)?;
            let mut imported = Imported::default();
            for contact in contacts {
                let (name, numbers) = (fold(&contact.name), distinct(&contact.numbers));
                let owners: Vec<_> =
                    numbers.iter().map(|each| known.owner(&name, &each.1)).collect();
                let new: Vec<_> = numbers
                    .iter()
                    .zip(&owners)
                    .filter(|it| it.1.is_none())
                    .map(|it| it.0.clone())
                    .collect();
                let has_room = |id: &i64| {
                    known
                        .counts
                        .get(id)
                        .is_some_and(|count| count.saturating_add(new.len()) <= MAX_NUMBERS)
                };
                let (id, gained) = match owners.into_iter().flatten().find(has_room) {
                    _ if new.is_empty() => {
                        imported.unchanged = imported.unchanged.saturating_add(1);
                        continue;
                    }
                    Some(id) => {
                        imported.updated = imported.updated.saturating_add(1);
                        (id, new)
                    }
                    None => {
                        imported.added = imported.added.saturating_add(1);
                        (
                            save(
                                connection,
                                &Contact { name: contact.name.clone(), ..Contact::default() },
                            )?,
                            numbers,
                        )
                    }
                };
                add_numbers(connection, id, gained.iter().map(|each| each.0))?;
                gained.into_iter().for_each(|(_, identity)| known.add(id, &name, identity));
            }
            Ok(imported)
        })
    }
}

/// Each number once, however it is spelt.
fn distinct(numbers: &[Number]) -> Vec<(&Number, Identity)> {
    let mut kept = Vec::<(_, Identity)>::new();
    for number in numbers {
        let identity = Identity::of(&number.number);
        if !kept.iter().any(|each| each.1.keys == identity.keys && each.1.matches(&identity)) {
            kept.push((number, identity));
        }
    }
    kept
}

/// Every stored number.
#[derive(Default)]
struct Known {
    /// By folded name, the number's tail, and its extension.
    numbers: HashMap<[String; 3], Vec<(i64, Identity)>>,
    /// How many each contact has.
    counts: HashMap<i64, usize>,
}

impl Known {
    fn read(connection: &Connection) -> rusqlite::Result<Self> {
        let mut known = Self::default();
        let mut select = connection.prepare(
            "SELECT id, name, number FROM numbers JOIN contacts ON id = contact
             WHERE directory IS NULL ORDER BY id",
        )?;
        let mut rows = select.query([])?;
        while let Some(row) = rows.next()? {
            known.add(
                row.get(0)?,
                &fold(&row.get::<_, String>(1)?),
                Identity::of(&row.get::<_, String>(2)?),
            );
        }
        Ok(known)
    }

    fn key(name: &str, identity: &Identity) -> [String; 3] {
        [name, identity.tail(), &identity.keys].map(str::to_owned)
    }

    fn add(&mut self, id: i64, name: &str, identity: Identity) {
        let count = self.counts.entry(id).or_default();
        *count = count.saturating_add(1);
        self.numbers.entry(Self::key(name, &identity)).or_default().push((id, identity));
    }

    /// The newest contact of that name with that number.
    fn owner(&self, name: &str, identity: &Identity) -> Option<i64> {
        let candidates = self.numbers.get(&Self::key(name, identity))?;
        candidates.iter().rfind(|(_, known)| known.matches(identity)).map(|(id, _)| *id)
    }
}

fn save(connection: &Connection, contact: &Contact) -> rusqlite::Result<i64> {
    let name = one_line(&contact.name);
    let search = search_text(&name, std::iter::empty());
    if let Some(id) = contact.id {
        connection.prepare_cached("DELETE FROM contacts WHERE id = ?1")?.execute([id])?;
    }
    let id = connection
        .prepare_cached(
            "INSERT INTO contacts (id, name, search, favourite, directory)
             VALUES (?1, ?2, ?3, ?4, ?5)",
        )?
        .insert(params![contact.id, name, search, contact.favourite, contact.directory])?;
    add_numbers(connection, id, contact.numbers.iter())?;
    Ok(id)
}

fn add_numbers<'a>(
    connection: &Connection,
    id: i64,
    numbers: impl Iterator<Item = &'a Number> + Clone,
) -> rusqlite::Result<()> {
    let search = search_text("", numbers.clone().map(|entry| entry.number.as_str()));
    if !search.is_empty() {
        connection
            .prepare_cached("UPDATE contacts SET search = search || ?2 WHERE id = ?1")?
            .execute(params![id, search])?;
    }
    let mut insert = connection.prepare_cached(
        "INSERT INTO numbers (contact, number, label, tail) VALUES (?1, ?2, ?3, ?4)",
    )?;
    for entry in numbers {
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
    Ok(())
}

fn load(connection: &Connection, id: i64) -> rusqlite::Result<Contact> {
    let (name, favourite, directory) = connection
        .prepare_cached("SELECT name, favourite, directory FROM contacts WHERE id = ?1")?
        .query_row([id], |row| Ok((row.get(0)?, row.get(1)?, row.get(2)?)))?;
    let numbers = connection
        .prepare_cached("SELECT number, label FROM numbers WHERE contact = ?1 ORDER BY rowid")?
        .query_map([id], |row| Ok(Number { number: row.get(0)?, label: row.get(1)? }))?
        .collect::<Result<_, _>>()?;
    Ok(Contact { id: Some(id), name, numbers, favourite, directory })
}

pub(super) fn name_of(connection: &Connection, address: &str) -> rusqlite::Result<Option<String>> {
    let wanted = Identity::of(address);
    let mut select = connection.prepare_cached(
        "SELECT number, name FROM numbers JOIN contacts ON id = contact WHERE tail = ?1
         ORDER BY directory IS NOT NULL, id",
    )?;
    let mut rows = select.query([wanted.tail()])?;
    // A call from a switchboard is not from one of the extensions behind it, unless there is just one.
    let mut behind = std::collections::BTreeSet::new();
    while let Some(row) = rows.next()? {
        match Identity::of(&row.get::<_, String>(0)?) {
            known if !known.matches(&wanted) => {}
            known if known.keys == wanted.keys => return row.get(1).map(Some),
            _ => _ = behind.insert(row.get::<_, String>(1)?),
        }
    }
    Ok(behind.pop_first().filter(|_| behind.is_empty()))
}
