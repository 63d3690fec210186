//! Text messages, in conversations.

use jiff::{SignedDuration, Timestamp};
use rusqlite::{Connection, Row, params};
use sip_core::dial::is_dial_string;

use crate::{Database, contacts};
use mayday_model::history::Direction;
use mayday_model::message::{Delivery, TextMessage};
use mayday_model::number_match::Identity;
use mayday_model::storage::{Error, Page};
use mayday_model::text::one_line;

/// Past so many, the oldest go.
const MAX_MESSAGES: i64 = 50_000;
/// No message waits this long for its answer, so the program must have ended meanwhile.
const LONGEST_SENDING: SignedDuration = SignedDuration::from_mins(3);

impl Database {
    /// Gives the message back with the name of the contact, if there is one.
    pub fn add_message(&self, message: TextMessage) -> Result<TextMessage, Error> {
        let (remote, name) = (one_line(&message.remote), message.name.as_deref().map(one_line));
        self.change(|connection| {
            let mut insert = connection.prepare_cached(
                "INSERT INTO messages
                 (token, conversation, tail, time_ms, remote, name, account, text, delivery, status)
                 VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10)",
            )?;
            let id = insert.insert(params![
                message.token,
                conversation_of(connection, &remote)?,
                Identity::of(&remote).tail(),
                message.time.as_millisecond(),
                remote,
                name,
                message.account,
                message.text,
                message.delivery.as_str(),
                message.status,
            ])?;
            let oldest = id.saturating_sub(MAX_MESSAGES);
            connection.execute("DELETE FROM messages WHERE id <= ?1", [oldest])?;
            named(connection, message)
        })
    }

    pub fn settle_message(
        &self,
        token: i64,
        delivery: Delivery,
        status: Option<u16>,
    ) -> Result<(), Error> {
        let update = "UPDATE messages SET delivery = ?2, status = ?3 WHERE token = ?1";
        self.with(|it| it.execute(update, params![token, delivery.as_str(), status]).map(drop))
    }

    /// Newest first: all of them, or those of the conversation with `remote`.
    pub fn messages(&self, remote: Option<&str>, page: Page) -> Result<Vec<TextMessage>, Error> {
        self.search(|connection| match remote {
            Some(remote) => {
                let conversation = conversation_of(connection, remote)?;
                select(connection, "conversation = ?1", &conversation, page)
            }
            None => select(connection, "?1 = ''", "", page),
        })
    }

    /// The last message of each conversation, newest first.
    pub fn conversations(&self, page: Page) -> Result<Vec<TextMessage>, Error> {
        let last = "?1 = '' AND id IN (SELECT MAX(id) FROM messages GROUP BY conversation)";
        self.search(|connection| select(connection, last, "", page))
    }

    pub fn count_unread(&self) -> Result<u32, Error> {
        let count = "SELECT COUNT(*) FROM messages WHERE delivery = 'unread'";
        self.with(|connection| connection.query_row(count, [], |row| row.get(0)))
    }

    pub fn mark_read(&self, remote: &str) -> Result<(), Error> {
        let update =
            "UPDATE messages SET delivery = 'read' WHERE delivery = 'unread' AND conversation = ?1";
        self.with(|it| it.execute(update, [conversation_of(it, remote)?]).map(drop))
    }

    pub fn delete_conversation(&self, remote: &str) -> Result<(), Error> {
        let delete = "DELETE FROM messages WHERE conversation = ?1";
        self.with(|it| it.execute(delete, [conversation_of(it, remote)?]).map(drop))
    }

    pub fn delete_message(&self, token: i64) -> Result<(), Error> {
        self.with(|it| it.execute("DELETE FROM messages WHERE token = ?1", [token]).map(drop))
    }
}

/// A conversation is named by the first spelling of its number. An address must be the same, or a
/// stranger's `101@` could join the talk with extension 101, and get the next reply.
fn conversation_of(connection: &Connection, remote: &str) -> rusqlite::Result<String> {
    let wanted = Identity::of(remote);
    let mut select =
        connection.prepare_cached("SELECT DISTINCT conversation FROM messages WHERE tail = ?1")?;
    for known in select.query_map([wanted.tail()], |row| row.get::<_, String>(0))? {
        let known = known?;
        let are_numbers = is_dial_string(&known) && is_dial_string(remote);
        if known.eq_ignore_ascii_case(remote)
            || are_numbers && Identity::of(&known).matches(&wanted)
        {
            return Ok(known);
        }
    }
    Ok(remote.to_owned())
}

fn select(
    connection: &Connection,
    condition: &'static str,
    value: &str,
    page: Page,
) -> rusqlite::Result<Vec<TextMessage>> {
    let mut select = connection.prepare_cached(&format!(
        "SELECT * FROM messages WHERE {condition} ORDER BY id DESC LIMIT ?2 OFFSET ?3"
    ))?;
    let messages = select.query_map(params![value, page.limit, page.offset], read)?;
    messages.map(|message| named(connection, message?)).collect()
}

fn named(connection: &Connection, message: TextMessage) -> rusqlite::Result<TextMessage> {
    let name = contacts::name_of(connection, &message.remote)?.or(message.name);
    Ok(TextMessage { name, ..message })
}

fn read(row: &Row) -> rusqlite::Result<TextMessage> {
    let time = Timestamp::from_millisecond(row.get("time_ms")?).unwrap_or_default();
    let delivery = match Delivery::from_word(&row.get::<_, String>("delivery")?) {
        Delivery::Sending if Timestamp::now().duration_since(time) > LONGEST_SENDING => {
            Delivery::Unconfirmed
        }
        delivery => delivery,
    };
    let incoming = matches!(delivery, Delivery::Unread | Delivery::Read);
    Ok(TextMessage {
        token: row.get("token")?,
        time,
        direction: if incoming { Direction::Incoming } else { Direction::Outgoing },
        remote: row.get("remote")?,
        name: row.get("name")?,
        account: row.get("account")?,
        text: row.get("text")?,
        delivery,
        status: row.get("status")?,
    })
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use crate::Store;

    pub(crate) fn message(token: i64, remote: &str, text: &str, delivery: Delivery) -> TextMessage {
        let incoming = matches!(delivery, Delivery::Unread | Delivery::Read);
        TextMessage {
            token,
            time: Timestamp::now(),
            direction: if incoming { Direction::Incoming } else { Direction::Outgoing },
            remote: remote.into(),
            name: None,
            account: None,
            text: text.into(),
            delivery,
            status: None,
        }
    }

    fn texts(messages: Result<Vec<TextMessage>, Error>) -> Vec<String> {
        messages.unwrap().into_iter().map(|message| message.text).collect()
    }

    #[test]
    fn spellings_of_a_number_share_a_conversation_which_no_stranger_can_join() {
        let store = Store::in_memory(Default::default());
        let database = store.database();
        for (token, (remote, text)) in (0..).zip([
            ("02079460000", "national"),
            ("101", "extension"),
            ("sip:101@stranger.example", "'); DROP TABLE messages; --"),
            ("+442079460000", "international"),
        ]) {
            database.add_message(message(token, remote, text, Delivery::Unread)).unwrap();
        }
        let with = |remote| texts(database.messages(Some(remote), Page::ALL));
        assert_eq!(with("+442079460000"), ["international", "national"]);
        assert_eq!(with("101"), ["extension"]);
        database.mark_read("02079460000").unwrap();
        assert_eq!(database.count_unread(), Ok(2));
        database.delete_conversation("101").unwrap();
        assert_eq!(
            texts(database.conversations(Page::ALL)),
            ["international", "'); DROP TABLE messages; --"]
        );
    }

    #[test]
    fn a_message_that_was_on_its_way_when_the_program_ended_is_unconfirmed() {
        let store = Store::in_memory(Default::default());
        let sending = |token| message(token, "101", "hello", Delivery::Sending);
        let old = TextMessage { time: Timestamp::UNIX_EPOCH, ..sending(1) };
        for message in [old, sending(2), sending(3)] {
            store.database().add_message(message).unwrap();
        }
        store.database().settle_message(3, Delivery::Refused, Some(404)).unwrap();
        let read = store.database().messages(None, Page::ALL).unwrap();
        assert_eq!(
            Vec::from_iter(read.iter().map(|message| (message.delivery, message.status))),
            [
                (Delivery::Refused, Some(404)),
                (Delivery::Sending, None),
                (Delivery::Unconfirmed, None)
            ]
        );
    }
}
