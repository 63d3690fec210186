//! Bodies and their parts (RFC 5621). Content is bytes and is never decoded.

use memchr::memmem;

use super::parse::{header_lines, split_head};
use super::{Headers, Params, ParseError};

const MAX_NESTING: usize = 4;
const MAX_PARTS: usize = 64;
const CONTENT_HEADERS: [&str; 3] = ["Content-Type", "Content-ID", "Content-Disposition"];

/// A whole body, or one part of a multipart body.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Part {
    /// The headers that describe the content.
    pub headers: Headers,
    /// The content.
    pub content: Vec<u8>,
}

impl Part {
    /// A part with only a Content-Type.
    pub fn new(media_type: &str, content: impl Into<Vec<u8>>) -> Self {
        let mut headers = Headers::default();
        headers.push("Content-Type", media_type);
        Self { headers, content: content.into() }
    }

    /// Whether the part has `media_type`, whatever its case and parameters.
    pub fn is(&self, media_type: &str) -> bool {
        self.headers.lists("Content-Type", media_type)
    }

    /// The Content-ID without its angle brackets, as it stands after `cid:`.
    pub fn id(&self) -> Option<&str> {
        Some(self.headers.get("Content-ID")?.trim_start_matches('<').trim_end_matches('>'))
    }

    /// The leaves of a body: itself, or the parts of a multipart, nested ones included.
    pub fn all(headers: &Headers, body: &[u8]) -> Result<Vec<Self>, ParseError> {
        let mut parts = Vec::new();
        if !body.is_empty() {
            let mut own = Headers::default();
            for name in CONTENT_HEADERS {
                own.copy_from(headers, name);
            }
            collect(own, body, 0, &mut parts)?;
        }
        Ok(parts)
    }

    /// The body that holds `parts`. Its content headers are written to `headers`.
    pub(super) fn join(mut parts: Vec<Self>, headers: &mut Headers) -> Vec<u8> {
        for name in CONTENT_HEADERS {
            headers.remove(name);
        }
        if parts.len() < 2 {
            let Some(part) = parts.pop() else { return Vec::new() };
            for (name, value) in part.headers.iter() {
                headers.push(name, value);
            }
            return part.content;
        }
        let occurs = |boundary: &str| {
            parts.iter().any(|part| memmem::find(&part.content, boundary.as_bytes()).is_some())
        };
        let candidates = (1u32..).map(|number| format!("boundary{number}"));
        let boundary = candidates.into_iter().find(|each| !occurs(each)).unwrap_or_default();
        headers.push("Content-Type", format!("multipart/mixed;boundary={boundary}"));
        let mut body = Vec::new();
        for part in &parts {
            body.extend(format!("--{boundary}\r\n").bytes());
            for (name, value) in part.headers.iter() {
                body.extend(format!("{name}: {value}\r\n").bytes());
            }
            body.extend([b"\r\n", part.content.as_slice(), b"\r\n"].concat());
        }
        body.extend(format!("--{boundary}--\r\n").bytes());
        body
    }
}

fn collect(
    headers: Headers,
    content: &[u8],
    depth: usize,
    parts: &mut Vec<Part>,
) -> Result<(), ParseError> {
    let (media_type, params) = Params::split(headers.get("Content-Type").unwrap_or_default());
    if !media_type.to_ascii_lowercase().starts_with("multipart/") {
        if parts.len() == MAX_PARTS {
            return Err(ParseError::Limit { what: "body parts", limit: MAX_PARTS });
        }
        parts.push(Part { headers, content: content.to_vec() });
        return Ok(());
    }
    if depth == MAX_NESTING {
        return Err(ParseError::Limit { what: "levels of multipart", limit: MAX_NESTING });
    }
    let pieces = pieces(content, &params.text("boundary").ok_or(ParseError::Multipart)?);
    if pieces.is_empty() {
        return Err(ParseError::Multipart);
    }
    pieces.into_iter().try_for_each(|piece| {
        // A piece starts with the line end of its delimiter, so one with no headers splits rightly.
        let (head, content) = split_head(piece);
        collect(
            header_lines(&String::from_utf8_lossy(head))?,
            content,
            depth.saturating_add(1),
            parts,
        )
    })
}

/// What lies between the delimiters. A missing closing delimiter is forgiven.
fn pieces<'a>(body: &'a [u8], boundary: &str) -> Vec<&'a [u8]> {
    let delimiter = format!("--{boundary}");
    let mut pieces = Vec::new();
    let mut start = None;
    for at in memmem::find_iter(body, &delimiter) {
        let end = at.saturating_add(delimiter.len());
        let Some((before, after)) = body.get(..at).zip(body.get(end..)) else { break };
        let closes = after.starts_with(b"--");
        let ends_line = closes || after.first().is_none_or(u8::is_ascii_whitespace);
        if !ends_line || before.last().is_some_and(|&byte| byte != b'\n') {
            continue;
        }
        if let Some(piece) = start.and_then(|start| before.get(start..)) {
            let piece = piece.strip_suffix(b"\n").unwrap_or(piece);
            pieces.push(piece.strip_suffix(b"\r").unwrap_or(piece));
        }
        if closes {
            return pieces;
        }
        start = Some(end);
    }
    pieces.extend(
        start.and_then(|start| body.get(start..)).filter(|rest| !rest.trim_ascii().is_empty()),
    );
    pieces
}
