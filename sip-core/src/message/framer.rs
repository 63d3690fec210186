//! Cuts a TCP or TLS byte stream into messages (RFC 3261 18.3).

use super::parse::{TOO_LARGE, content_length, end_of_head, outline};
use super::{MAX_MESSAGE_BYTES, ParseError};

/// One unit of a stream.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Frame {
    /// The bytes of one message.
    Message(Vec<u8>),
    /// A CRLF between messages: a pong, or half of a ping (RFC 5626 3.5.1).
    Crlf,
}

/// Collects a stream's bytes and gives back whole frames.
#[derive(Debug, Default)]
pub struct Framer {
    buffer: Vec<u8>,
    /// Where the unread bytes start.
    start: usize,
    /// How many of those bytes have been searched for the empty line, so that a message that
    /// arrives in small pieces is not searched again from its start.
    searched: usize,
    /// The size of the next message, once its head is in.
    size: Option<usize>,
}

impl Framer {
    /// Adds bytes read from the stream.
    pub fn push(&mut self, bytes: &[u8]) {
        self.buffer.drain(..std::mem::take(&mut self.start));
        self.buffer.extend_from_slice(bytes);
    }

    /// The next whole frame. After an error the stream's framing is lost: close it.
    pub fn pop(&mut self) -> Result<Option<Frame>, ParseError> {
        let unread = self.buffer.get(self.start..).unwrap_or_default();
        if let Some(line_end) =
            [&b"\r\n"[..], b"\n"].into_iter().find(|end| unread.starts_with(end))
        {
            self.start = self.start.saturating_add(line_end.len());
            self.searched = 0;
            return Ok(Some(Frame::Crlf));
        }
        if self.size.is_none() {
            let from = self.searched.saturating_sub(2);
            self.searched = unread.len();
            let end = unread.get(from..).and_then(end_of_head);
            if let Some(head) = end.and_then(|end| unread.get(..from.saturating_add(end))) {
                let body = content_length(&outline(head)?.1)?.unwrap_or(0);
                self.size = Some(head.len().saturating_add(body));
            }
        }
        if self.size.unwrap_or(unread.len()) > MAX_MESSAGE_BYTES {
            return Err(TOO_LARGE);
        }
        let Some(message) = self.size.and_then(|size| unread.get(..size)) else { return Ok(None) };
        self.start = self.start.saturating_add(message.len());
        self.searched = 0;
        self.size = None;
        Ok(Some(Frame::Message(message.to_vec())))
    }
}
