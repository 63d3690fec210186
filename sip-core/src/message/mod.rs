//! The wire grammar of RFC 3261.
//!
//! Header values stay text until someone asks for them, so a header that we do not need cannot
//! make a message unreadable, and what we repeat goes back as it came.

mod address;
mod body;
mod framer;
mod headers;
mod params;
mod parse;
mod request;
mod response;
pub(crate) mod syntax;
mod uri;
mod via;

pub use address::Address;
pub use body::Part;
pub use framer::{Frame, Framer};
pub use headers::Headers;
pub use params::Params;
pub use parse::{MAX_HEADERS, MAX_MESSAGE_BYTES, ParseError};
pub use request::{Method, Request};
pub use response::Response;
pub use uri::Uri;
pub use via::Via;

/// A request or a response.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Message {
    /// A request.
    Request(Request),
    /// A response.
    Response(Response),
}

impl Message {
    /// The header fields, in order.
    pub fn headers(&self) -> &Headers {
        match self {
            Self::Request(request) => &request.headers,
            Self::Response(response) => &response.headers,
        }
    }

    /// The body, byte for byte.
    pub fn body(&self) -> &[u8] {
        match self {
            Self::Request(request) => &request.body,
            Self::Response(response) => &response.body,
        }
    }

    /// The message as it goes on the wire.
    pub fn to_bytes(&self) -> Vec<u8> {
        match self {
            Self::Request(request) => request.to_bytes(),
            Self::Response(response) => response.to_bytes(),
        }
    }
}

/// Content-Length is always computed here, so it cannot disagree with the body.
fn serialise(start_line: &str, headers: &Headers, body: &[u8]) -> Vec<u8> {
    let mut head = String::with_capacity(body.len().saturating_add(1024));
    head.extend([start_line, "\r\n"]);
    for (name, value) in headers.iter() {
        if !name.eq_ignore_ascii_case("Content-Length") {
            head.extend([name, ": ", value, "\r\n"]);
        }
    }
    head.extend(["Content-Length: ", &body.len().to_string(), "\r\n\r\n"]);
    let mut bytes = head.into_bytes();
    bytes.extend_from_slice(body);
    bytes
}
