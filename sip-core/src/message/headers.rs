use std::fmt::Display;

use super::syntax::{split_bare, split_bare_once};
use super::{Address, Method, Params, Via};

/// Header fields in their order. Names match in any case, and compact names are expanded.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Headers(Vec<(String, String)>);

impl Headers {
    /// Every line as its name and value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// The value of each line named `name`.
    pub fn lines<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.iter().filter(move |(other, _)| other.eq_ignore_ascii_case(name)).map(|line| line.1)
    }

    /// The value of the first line named `name`.
    pub fn get(&self, name: &str) -> Option<&str> {
        Some(&self.0.get(self.position(name)?)?.1)
    }

    /// The values of a comma-separated header, however they are spread over lines.
    pub fn list<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.lines(name).flat_map(|line| split_bare(line, b','))
    }

    /// Whether a list such as Supported has `token`, whatever its case or parameters.
    pub fn lists(&self, name: &str, token: &str) -> bool {
        self.list(name).any(|value| Params::split(value).0.eq_ignore_ascii_case(token))
    }

    /// Whether the sender names this option tag in Supported or Require.
    pub fn supports(&self, tag: &str) -> bool {
        self.lists("Supported", tag) || self.lists("Require", tag)
    }

    /// The readable addresses of a list such as Contact or Route.
    pub fn addresses(&self, name: &str) -> Vec<Address> {
        self.list(name).filter_map(|value| value.parse().ok()).collect()
    }

    /// The first address of a header.
    pub fn address(&self, name: &str) -> Option<Address> {
        // Some phones leave a comma in a display name unquoted, which is harmless in a lone value.
        let whole_line = || self.get(name)?.parse().ok();
        self.list(name).next()?.parse().ok().or_else(whole_line)
    }

    /// The number that a value such as Expires or Retry-After begins with.
    pub fn number(&self, name: &str) -> Option<u32> {
        self.get(name)?.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
    }

    /// The topmost Via.
    pub fn via(&self) -> Option<Via> {
        self.list("Via").next()?.parse().ok()
    }

    /// The Call-ID, or nothing but an empty string in a message that was not validated.
    pub fn call_id(&self) -> &str {
        self.get("Call-ID").unwrap_or_default()
    }

    /// The sequence number and method of CSeq.
    pub fn cseq(&self) -> Option<(u32, Method)> {
        let (number, method) = self.get("CSeq")?.split_once([' ', '\t'])?;
        Some((number.parse().ok()?, method.trim().parse().ok()?))
    }

    /// The tag of From or To.
    pub fn tag(&self, name: &str) -> Option<String> {
        self.address(name)?.tag().map(str::to_owned)
    }

    /// Appends a line. Line breaks become spaces, so no value can add a header of its own.
    pub fn push(&mut self, name: &str, value: impl Display) {
        self.0.push(line(name, value));
    }

    /// Adds a value before the others of its name, as a proxy does with Via and Route.
    pub fn prepend(&mut self, name: &str, value: impl Display) {
        self.0.insert(self.position(name).unwrap_or(self.0.len()), line(name, value));
    }

    /// Replaces every line named `name` by one.
    pub fn set(&mut self, name: &str, value: impl Display) {
        let index = self.position(name).unwrap_or(self.0.len());
        self.remove(name);
        self.0.insert(index, line(name, value));
    }

    /// Removes every line named `name`.
    pub fn remove(&mut self, name: &str) {
        self.0.retain(|(other, _)| !other.eq_ignore_ascii_case(name));
    }

    /// Removes and returns the first value of a list.
    pub fn pop_first(&mut self, name: &str) -> Option<String> {
        let index = self.position(name)?;
        let value = &mut self.0.get_mut(index)?.1;
        let Some((first, rest)) = split_bare_once(value, b',') else {
            return Some(self.0.remove(index).1);
        };
        let first = first.trim().to_owned();
        *value = rest.trim().to_owned();
        Some(first)
    }

    /// Replaces the topmost Via.
    pub fn replace_via(&mut self, via: &Via) {
        let index = self.position("Via").unwrap_or(0);
        self.pop_first("Via");
        self.0.insert(index, line("Via", via));
    }

    /// Appends each of `other`'s lines named `name`.
    pub fn copy_from(&mut self, other: &Self, name: &str) {
        for value in other.lines(name) {
            self.push(name, value);
        }
    }

    /// Appends a folded line's continuation to the last value.
    pub(super) fn continue_last(&mut self, more: &str) -> Option<()> {
        let value = &mut self.0.last_mut()?.1;
        if !value.is_empty() {
            value.push(' ');
        }
        value.push_str(&more.replace('\r', " "));
        Some(())
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.0.iter().position(|(other, _)| other.eq_ignore_ascii_case(name))
    }
}

fn line(name: &str, value: impl Display) -> (String, String) {
    (long_name(name).to_owned(), value.to_string().replace(['\r', '\n'], " "))
}

fn long_name(name: &str) -> &str {
    let &[letter] = name.as_bytes() else { return name };
    match letter.to_ascii_lowercase() {
        b'b' => "Referred-By",
        b'c' => "Content-Type",
        b'e' => "Content-Encoding",
        b'f' => "From",
        b'i' => "Call-ID",
        b'k' => "Supported",
        b'l' => "Content-Length",
        b'm' => "Contact",
        b'o' => "Event",
        b'r' => "Refer-To",
        b's' => "Subject",
        b't' => "To",
        b'u' => "Allow-Events",
        b'v' => "Via",
        b'x' => "Session-Expires",
        _ => name,
    }
}
