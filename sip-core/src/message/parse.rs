//! From bytes to a message.

use super::syntax::is_token;
use super::{Headers, Message, Request, Response};

/// The largest message that is read, head and body together.
pub const MAX_MESSAGE_BYTES: usize = 128 * 1024;
/// The most header lines that a message or a body part may have.
pub const MAX_HEADERS: usize = 256;

/// Why something is not SIP. The text never repeats the input, so it is safe in a log.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseError {
    /// The first line is neither a request line nor a status line.
    #[error("not a SIP/2.0 request or status line")]
    StartLine,
    /// A line in the head is not `name: value`.
    #[error("a header line has no name")]
    HeaderLine,
    /// A header that must be understood is missing or unreadable.
    #[error("missing or invalid {0} header")]
    Header(&'static str),
    /// A URI is unreadable, for the reason given.
    #[error("not a URI: {0}")]
    Uri(&'static str),
    /// The body is shorter than Content-Length says.
    #[error("the body is shorter than its Content-Length")]
    Truncated,
    /// A multipart body has no boundary, or no part.
    #[error("the multipart body has no parts")]
    Multipart,
    /// A stated limit is passed.
    #[error("more than {limit} {what}")]
    Limit {
        /// What there is too much of.
        what: &'static str,
        /// How much is allowed.
        limit: usize,
    },
}

pub(super) const TOO_LARGE: ParseError =
    ParseError::Limit { what: "bytes in a message", limit: MAX_MESSAGE_BYTES };

impl Message {
    /// Reads one datagram or one frame. Bytes past Content-Length are ignored (RFC 3261 18.3).
    ///
    /// Only the outline is checked; [`validate`](Self::validate) checks the mandatory headers.
    pub fn parse(bytes: &[u8]) -> Result<Self, ParseError> {
        if bytes.len() > MAX_MESSAGE_BYTES {
            return Err(TOO_LARGE);
        }
        let (start_line, headers, rest) = outline(bytes)?;
        let body = match content_length(&headers)? {
            Some(length) if let Some(body) = rest.get(..length) => body.to_vec(),
            // Whatever turned each CRLF into LF also made the body shorter than it was counted.
            Some(_) if bytes.contains(&b'\r') => return Err(ParseError::Truncated),
            _ => rest.to_vec(),
        };
        let is_version = |word: &str| word.eq_ignore_ascii_case("SIP/2.0");
        let (first, rest) = start_line.split_once(' ').ok_or(ParseError::StartLine)?;
        if is_version(first) {
            let (status, reason) = rest.split_once(' ').unwrap_or((rest, ""));
            let status = status.parse().ok().filter(|status| (100..700).contains(status));
            let (status, reason) = (status.ok_or(ParseError::StartLine)?, reason.to_owned());
            return Ok(Self::Response(Response { status, reason, headers, body }));
        }
        match rest.rsplit_once(' ') {
            Some((uri, version)) if is_version(version) => {
                let (method, uri) = (first.parse()?, uri.trim().parse()?);
                Ok(Self::Request(Request { method, uri, headers, body }))
            }
            _ => Err(ParseError::StartLine),
        }
    }

    /// Checks the headers that transactions and dialogs rely on (RFC 3261 8.1.1).
    pub fn validate(&self) -> Result<(), ParseError> {
        let headers = self.headers();
        let cseq_fits = headers.cseq().is_some_and(|(_, method)| match self {
            Self::Request(request) => method == request.method,
            Self::Response(_) => true,
        });
        let checks = [
            ("Via", headers.via().is_some()),
            ("From", headers.address("From").is_some()),
            ("To", headers.address("To").is_some()),
            ("Call-ID", !headers.call_id().is_empty()),
            ("CSeq", cseq_fits),
        ];
        checks
            .iter()
            .find(|check| !check.1)
            .map_or(Ok(()), |check| Err(ParseError::Header(check.0)))
    }
}

impl ParseError {
    /// The 400 for `bytes`, if they are enough of a request to be answered at all.
    pub(crate) fn response(&self, bytes: &[u8]) -> Option<Response> {
        let (start_line, headers, _) = outline(bytes).ok()?;
        let first_word = start_line.split(' ').next()?.to_ascii_uppercase();
        if first_word.starts_with("SIP/") || first_word == "ACK" || headers.via().is_none() {
            return None;
        }
        let mut response = Response::to(&headers, 400).tagged("malformed");
        response.reason = format!("Bad Request ({self})");
        Some(response)
    }
}

/// The start line, the headers, and all that follows them.
pub(super) fn outline(bytes: &[u8]) -> Result<(String, Headers, &[u8]), ParseError> {
    let (head, rest) = split_head(bytes.trim_ascii_start());
    let head = String::from_utf8_lossy(head);
    let (start_line, lines) = head.split_once('\n').unwrap_or((&head, ""));
    Ok((start_line.trim_end().to_owned(), header_lines(lines)?, rest))
}

pub(super) fn content_length(headers: &Headers) -> Result<Option<usize>, ParseError> {
    let length = headers.get("Content-Length").map(str::parse).transpose();
    length.map_err(|_| ParseError::Header("Content-Length"))
}

/// The offset just past the first empty line. Lines may end in CRLF or in a bare LF.
pub(super) fn end_of_head(bytes: &[u8]) -> Option<usize> {
    memchr::memchr_iter(b'\n', bytes).find_map(|at| match bytes.get(at..)? {
        [_, b'\n', ..] => at.checked_add(2),
        [_, b'\r', b'\n', ..] => at.checked_add(3),
        _ => None,
    })
}

pub(super) fn split_head(bytes: &[u8]) -> (&[u8], &[u8]) {
    bytes.split_at(end_of_head(bytes).unwrap_or(bytes.len()))
}

pub(super) fn header_lines(text: &str) -> Result<Headers, ParseError> {
    let mut headers = Headers::default();
    let mut count = 0_usize;
    for line in text.lines().filter(|line| !line.trim_ascii().is_empty()) {
        if line.starts_with([' ', '\t']) {
            headers.continue_last(line.trim_ascii()).ok_or(ParseError::HeaderLine)?;
            continue;
        }
        count = count.saturating_add(1);
        if count > MAX_HEADERS {
            return Err(ParseError::Limit { what: "header lines", limit: MAX_HEADERS });
        }
        match line.split_once(':') {
            Some((name, value)) if is_token(name.trim_ascii_end()) => {
                headers.push(name.trim_ascii_end(), value.trim_ascii());
            }
            _ => return Err(ParseError::HeaderLine),
        }
    }
    Ok(headers)
}
