//! SIP messages in text, as logs print them: indented, quoted, coloured, with a time before each
//! line, with escaped line ends, or between other lines.

use std::io::{self, BufRead, Read};

use sip_core::message::{MAX_MESSAGE_BYTES, Method};

use super::sink::{Sink, starts_message};
use crate::check::message::{Seen, content_length, is_header_line};

/// How JSON, C and syslog write a line end.
const ESCAPED_ENDS: [&str; 3] = ["\\r\\n", "#015#012", "\\n"];
const LONGEST_METHOD: usize = "SUBSCRIBE".len();

/// A message, and whatever has followed it so far.
struct Draft {
    number: u64,
    /// What the log put before the start line, and may put before each other line.
    margin: String,
    /// What a mail program or a terminal put after the start line, and may put after each other.
    padding: String,
    /// ngrep prints a dot for each CR.
    dotted: bool,
    lines: Vec<String>,
    size: usize,
}

pub(super) fn read(mut text: impl BufRead, sink: &mut dyn Sink) -> io::Result<()> {
    let (mut draft, mut bytes, mut number) = (None::<Draft>, Vec::new(), 0_u64);
    while text
        .by_ref()
        .take(const { 8 * MAX_MESSAGE_BYTES as u64 })
        .read_until(b'\n', &mut bytes)?
        > 0
    {
        number = number.saturating_add(1);
        for line in unescape(&decode(&bytes)).trim_end_matches(['\r', '\n']).split('\r') {
            match (Draft::start(number, line), &mut draft) {
                (Some(next), _) => {
                    if let Some(done) = draft.replace(next) {
                        done.finish(sink);
                    }
                }
                (None, Some(draft)) if draft.size < MAX_MESSAGE_BYTES => draft.push(line),
                _ => {}
            }
        }
        bytes.clear();
    }
    if let Some(last) = draft {
        last.finish(sink);
    }
    Ok(())
}

/// A line without colours. SIP is UTF-8, so anything else was saved in a legacy code page.
fn decode(bytes: &[u8]) -> String {
    let text = str::from_utf8(bytes)
        .map_or_else(|_| encoding_rs::WINDOWS_1252.decode(bytes).0, Into::into);
    let mut pieces = text.trim_start_matches('\u{feff}').split("\u{1b}[");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |line, piece| {
        line + piece.split_once(char::is_alphabetic).unwrap_or_default().1
    })
}

/// A whole message on one line gets a CR for each escaped line end.
fn unescape(line: &str) -> String {
    let bare = line.trim_end();
    match ESCAPED_ENDS
        .iter()
        .find(|end| bare.contains("SIP/2.0") && bare.matches(*end).nth(1).is_some())
    {
        Some(end) => bare.replace(end, "\r").replace("\\n", "\r").replace("\\\"", "\""),
        None => bare.strip_suffix(ESCAPED_ENDS[0]).unwrap_or(line).to_owned(),
    }
}

/// Where the method at the end of `lead` starts. `tcpdump -A` prints binary right before it.
fn start_of_method(lead: &str) -> usize {
    let word = lead.trim_end_matches(|c: char| c.is_ascii_uppercase()).len();
    let is_known = |at: &usize| {
        !matches!(lead.get(*at..).map(str::parse), Some(Ok(Method::Other(_)) | Err(_)) | None)
    };
    (word.max(lead.len().saturating_sub(LONGEST_METHOD))..lead.len()).find(is_known).unwrap_or(word)
}

/// Tells a message from a log line that only quotes a start line.
fn is_essential_header(line: &str) -> bool {
    let name = line.split_once(':').unwrap_or_default().0.trim_end();
    ["Via", "v", "Call-ID", "i", "CSeq"].iter().any(|each| each.eq_ignore_ascii_case(name))
}

impl Draft {
    fn start(number: u64, line: &str) -> Option<Self> {
        let version = line.rfind("SIP/2.0")?;
        let (before, after) = line.split_at(version);
        let dotted = after.trim_end().ends_with('.');
        let at =
            if after.get(7..11).is_some_and(|status| status.trim_start().parse::<u16>().is_ok()) {
                version
            } else {
                let (lead, _uri) = before.strip_suffix(' ')?.rsplit_once(' ')?;
                start_of_method(lead)
            };
        let (margin, start_line) = line.split_at(at);
        let padding = start_line.strip_prefix(start_line.trim_end())?.to_owned();
        let start_line = start_line.trim_end().trim_end_matches('.');
        let lines = vec![start_line.to_owned()];
        starts_message(start_line.as_bytes()).then(|| Self {
            number,
            margin: margin.to_owned(),
            padding,
            dotted,
            lines,
            size: 0,
        })
    }

    fn push(&mut self, line: &str) {
        let line = line.strip_suffix(&self.padding).unwrap_or(line);
        let alike = |(a, b): (char, char)| a == b || (a.is_ascii_digit() && b.is_ascii_digit());
        let width = self.margin.chars().count();
        let has_margin = line.chars().count() >= self.margin.trim_end().chars().count()
            && line.chars().zip(self.margin.chars()).all(alike);
        let mut line: String = line.chars().skip(if has_margin { width } else { 0 }).collect();
        if self.dotted && line.ends_with('.') {
            line.pop();
        }
        self.size = self.size.saturating_add(line.len()).saturating_add(2);
        self.lines.push(line);
    }

    fn finish(mut self, sink: &mut dyn Sink) {
        let is_blank = |line: &String| line.trim().is_empty();
        // Some terminals and mail programs put an empty line after every line.
        if self.lines.get(1).is_some_and(is_blank) {
            self.lines = self.lines.into_iter().step_by(2).collect();
        }
        let end = self.lines.iter().position(is_blank).unwrap_or(self.lines.len());
        let (head, rest) = self.lines.split_at(end);
        if !head.iter().any(|line| is_essential_header(line)) {
            return;
        }
        let last_header =
            head.iter().rposition(|line| is_header_line(line.as_bytes())).unwrap_or(0);
        let head = head.get(..=last_header).unwrap_or(head);
        let stated = head.iter().find_map(|line| content_length(line.as_bytes())?.parse().ok());
        let rest = rest.get(1..).unwrap_or_default();
        // A copy from a terminal has spaces after each line, unless the length counts them.
        let trimmed: Vec<_> = rest.iter().map(|line| line.trim_end().to_owned()).collect();
        let counted = Some(body(rest, stated)).filter(|body| has_length(body, stated));
        let body = counted.unwrap_or_else(|| body(&trimmed, stated));
        let lines = head
            .iter()
            .map(|line| line.trim_end())
            .chain([""])
            .chain(body.iter().map(String::as_str));
        let message: String = lines.flat_map(|line| [line, "\r\n"]).collect();
        sink.message(&Seen { number: self.number, wire: None, bytes: message.as_bytes() });
    }
}

/// Whether lines have the stated length with either line end, the last of which may be missing.
fn has_length(lines: &[String], stated: Option<usize>) -> bool {
    [2, 1].into_iter().any(|line_end| {
        let size: usize = lines.iter().map(|line| line.len().saturating_add(line_end)).sum();
        stated.is_some_and(|stated| stated == size || Some(stated) == size.checked_sub(line_end))
    })
}

/// The lines that belong to the body, and not to the log after it.
fn body(lines: &[String], stated: Option<usize>) -> &[String] {
    let first = lines.first().map_or("", |line| line.trim_end());
    let by_shape = if first.starts_with("v=") {
        Some(lines.iter().take_while(|line| line.as_bytes().get(1) == Some(&b'=')).count())
    } else {
        let closing = format!("{first}--");
        lines
            .iter()
            .position(|line| first.starts_with("--") && line.trim_end() == closing)
            .map(|at| at.saturating_add(1))
    };
    let by_length = |line_end: usize| {
        let (stated, mut size) = (stated?, 0_usize);
        let reaches = |line: &String| {
            size = size.saturating_add(line.len()).saturating_add(line_end);
            size == stated || size == stated.saturating_add(line_end)
        };
        if stated == 0 {
            Some(0)
        } else {
            lines.iter().position(reaches).map(|at| at.saturating_add(1))
        }
    };
    let unblank = lines
        .iter()
        .rposition(|line| !line.trim().is_empty())
        .map_or(0, |last| last.saturating_add(1));
    // Content-Length may count empty lines that follow the last line that looks like a body.
    let agrees = |count: &usize| {
        by_shape.is_none_or(|shape| {
            lines.get(shape..*count).is_some_and(|extra| extra.iter().all(String::is_empty))
        })
    };
    let count = by_length(2).filter(agrees).or(by_length(1).filter(agrees)).or(by_shape);
    lines.get(..count.unwrap_or(unblank)).unwrap_or(lines)
}
