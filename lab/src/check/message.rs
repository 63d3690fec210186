//! One SIP message as it was found, read more leniently than a phone would read it.

use std::net::SocketAddr;
use std::time::Duration;

use sip_core::message::{Headers, Message};

use super::report::Step;
use crate::role::Role;

/// A SIP message, and where in the input it was found.
pub(crate) struct Seen<'a> {
    /// The packet of a capture, or the line of a text.
    pub number: u64,
    /// `None` for pasted text.
    pub wire: Option<Wire>,
    pub bytes: &'a [u8],
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Wire {
    pub time: Duration,
    pub from: SocketAddr,
    pub to: SocketAddr,
    /// The SPI of the innermost ESP packet that carried it.
    pub spi: Option<u32>,
}

impl Seen<'_> {
    /// The message with all of its body, and the Content-Length that it states. A wrong length or
    /// a broken header line is for a rule to report, and must not hide the message.
    pub(super) fn parse(&self) -> Option<(Message, Option<String>)> {
        let (head, body) = split(self.bytes);
        let (mut kept, mut length) = (Vec::with_capacity(head.len()), None);
        for (index, line) in head.split_inclusive(|&byte| byte == b'\n').enumerate() {
            match content_length(line) {
                Some(stated) => length = Some(stated),
                None if index == 0 || is_header_line(line) => kept.extend_from_slice(line),
                None => {}
            }
        }
        let mut message = Message::parse(&kept).ok()?;
        match &mut message {
            Message::Request(request) => request.body = body.to_vec(),
            Message::Response(response) => response.body = body.to_vec(),
        }
        Some((message, length))
    }

    /// The arrow of a ladder diagram. Text has no addresses, so `by_phone` gives its direction.
    pub(super) fn step(&self, message: &Message, by_phone: bool) -> Step {
        let name = |address| {
            Role::at(address).map_or_else(|| address.to_string(), |role| role.to_string())
        };
        let (from, to) = match self.wire {
            Some(wire) => (name(wire.from), name(wire.to)),
            None if by_phone => ("Phone".into(), "Network".into()),
            None => ("Network".into(), "Phone".into()),
        };
        let label = match message {
            Message::Request(request) => request.method.to_string(),
            Message::Response(response) => format!("{} {}", response.status, response.reason),
        };
        let (time, text) =
            (self.wire.map(|wire| wire.time), String::from_utf8_lossy(self.bytes).into_owned());
        Step { number: self.number, time, from, to, label, text }
    }
}

/// The head with its last line end, and the body.
pub(super) fn split(bytes: &[u8]) -> (&[u8], &[u8]) {
    let found = memchr::memchr_iter(b'\n', bytes).find_map(|at| {
        let (head, rest) = bytes.split_at_checked(at.checked_add(1)?)?;
        Some((head, rest.strip_prefix(b"\r\n").or_else(|| rest.strip_prefix(b"\n"))?))
    });
    found.unwrap_or((bytes, &[]))
}

/// The value of a line, if it is a Content-Length.
pub(super) fn content_length(line: &[u8]) -> Option<String> {
    let (name, value) = line.split_at(memchr::memchr(b':', line)?);
    let named = [&b"Content-Length"[..], b"l"]
        .iter()
        .any(|each| name.trim_ascii_end().eq_ignore_ascii_case(each));
    named.then(|| {
        String::from_utf8_lossy(value.get(1..).unwrap_or_default().trim_ascii()).into_owned()
    })
}

/// Whether a line is `name: value`, or continues one.
pub(super) fn is_header_line(line: &[u8]) -> bool {
    let in_token = |byte: &u8| byte.is_ascii_alphanumeric() || b"-.!%*_+`'~".contains(byte);
    let name =
        memchr::memchr(b':', line).and_then(|colon| line.get(..colon)).map(<[u8]>::trim_ascii_end);
    line.starts_with(b" ")
        || line.starts_with(b"\t")
        || name.is_some_and(|name| !name.is_empty() && name.iter().all(in_token))
}

pub(super) fn hops(headers: &Headers) -> usize {
    headers.list("Via").count()
}

/// The host in the Via of whoever started the request.
pub(super) fn origin(headers: &Headers) -> String {
    let via = headers.list("Via").last().and_then(|via| via.parse::<sip_core::message::Via>().ok());
    via.map(|via| via.host).unwrap_or_default()
}
