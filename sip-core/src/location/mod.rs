//! Where the caller is: location objects (RFC 4119, 5139, 5491) and the protocols that supply them.
//!
//! No `Debug` output here shows a place, so none can reach a log by accident.

pub(crate) mod additional_data;
mod civic;
mod coordinates;
pub mod held;
pub mod lost;
mod map_link;
pub mod network;
mod pidf;
mod position;
mod typed;

use std::fmt;

use jiff::Timestamp;

pub use civic::Civic;
pub use position::Position;
pub use typed::Remark;

/// Why a location, or a message about one, could not be used.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Typed coordinates could not be read, for this reason.
    #[error("{0}; write latitude then longitude, as 48.2082, 16.3738")]
    Coordinates(&'static str),
    /// The text gives a position, but probably not the one that was meant, for this reason.
    #[error("{0}; write latitude then longitude, as 48.2082, 16.3738")]
    Doubtful(&'static str),
    /// The key is not an element of RFC 5139.
    #[error("`{0}` is not an address element; use one of {keys}", keys = Civic::KEYS.join(", "))]
    CivicKey(String),
    /// The country is not a two-letter code.
    #[error("the country must be a two-letter ISO 3166 code, as AT or US")]
    Country,
    /// The value of this element is too long.
    #[error("{0} is longer than {max} characters", max = civic::MAX_VALUE)]
    CivicTooLong(&'static str),
    /// This element has two different values.
    #[error(
        "{0} is given twice with different values, perhaps under another name or in another case"
    )]
    CivicTwice(&'static str),
    /// A URI is of the wrong kind, or unsafe in a header.
    #[error(
        "a location reference is an https:, http:, sip:, sips: or pres: URI with no spaces, \
         as https://lis.example.com/357yc6s"
    )]
    Reference,
    /// There is neither a position nor an address.
    #[error("there is neither a position nor an address")]
    Empty,
    /// A document is not what it should be, for this reason.
    #[error("unreadable document: {0}")]
    Document(String),
    /// A HELD or LoST server answered with this error code.
    #[error("the server answered `{0}`")]
    Server(String),
    /// A LoST server says to ask the one with this name.
    #[error("the server refers to `{0}`")]
    Redirect(String),
}

impl From<crate::xml::Error> for Error {
    fn from(error: crate::xml::Error) -> Self {
        Self::Document(error.to_string())
    }
}

/// A location to convey: the place itself, or a URI from which the PSAP fetches it.
///
/// A value may hold a position, an address or both. One is never made from the other
/// (RFC 6881 ED-13). `Display` gives the text to read aloud.
#[derive(Clone, PartialEq)]
pub struct Location(Form);

#[derive(Clone, PartialEq)]
enum Form {
    Value(Value),
    Reference(String),
}

#[derive(Clone, Default, PartialEq)]
struct Value {
    position: Option<Position>,
    civic: Option<Civic>,
    method: Option<String>,
    provided_by: Option<String>,
    timestamp: Option<Timestamp>,
}

impl Location {
    /// The method of a location that a person entered (RFC 4119 section 6.1).
    pub const MANUAL: &str = "Manual";

    /// A location by value. It needs a position, or an address that is not empty.
    pub fn new(position: Option<Position>, civic: Option<Civic>) -> Result<Self, Error> {
        let civic = civic.filter(|civic| !civic.is_empty());
        if position.is_none() && civic.is_none() {
            return Err(Error::Empty);
        }
        Ok(Self(Form::Value(Value { position, civic, ..Value::default() })))
    }

    /// A location by reference.
    pub fn from_reference(uri: &str) -> Result<Self, Error> {
        let uri = uri.trim();
        if !is_header_uri(uri, &["https", "http", "sip", "sips", "pres"]) {
            return Err(Error::Reference);
        }
        Ok(Self(Form::Reference(uri.to_owned())))
    }

    /// Says how a value was found. Only registered tokens belong here, such as `GPS` or `802.11`.
    #[must_use]
    pub fn with_method(self, method: &str) -> Self {
        self.map_value(|value| value.method = Some(method.to_owned()))
    }

    /// Names who supplied a value. Without this the device itself is named.
    #[must_use]
    pub fn with_provided_by(self, provider: &str) -> Self {
        self.map_value(|value| value.provided_by = Some(provider.to_owned()))
    }

    /// Says when a value was measured or confirmed.
    #[must_use]
    pub fn with_timestamp(self, timestamp: Timestamp) -> Self {
        self.map_value(|value| value.timestamp = Some(timestamp))
    }

    /// The URI of a reference, safe to put between angle brackets in a header.
    pub fn reference(&self) -> Option<&str> {
        match &self.0 {
            Form::Reference(uri) => Some(uri),
            Form::Value(_) => None,
        }
    }

    /// The point or circle.
    pub fn position(&self) -> Option<Position> {
        self.value()?.position
    }

    /// The address.
    pub fn civic(&self) -> Option<&Civic> {
        self.value()?.civic.as_ref()
    }

    /// How the value was found.
    pub fn method(&self) -> Option<&str> {
        self.value()?.method.as_deref()
    }

    /// Who supplied the value.
    pub fn provided_by(&self) -> Option<&str> {
        self.value()?.provided_by.as_deref()
    }

    /// When the value was measured or confirmed.
    pub fn timestamp(&self) -> Option<Timestamp> {
        self.value()?.timestamp
    }

    /// Whether both name the same spot, whenever and however each was found.
    pub fn same_place(&self, other: &Self) -> bool {
        self.position() == other.position()
            && self.civic() == other.civic()
            && self.reference() == other.reference()
    }

    /// The PIDF-LO document of a value. `entity` is the caller's URI.
    pub fn to_pidf(&self, entity: &str) -> Option<String> {
        self.value().map(|value| format!("{XML_DECLARATION}{}", pidf::write(value, entity)))
    }

    /// Reads a PIDF-LO document, forgiving wrong namespaces and order but not impossible figures.
    pub fn from_pidf(document: &[u8]) -> Result<Self, Error> {
        pidf::read(&crate::xml::parse(document)?)
    }

    fn value(&self) -> Option<&Value> {
        match &self.0 {
            Form::Value(value) => Some(value),
            Form::Reference(_) => None,
        }
    }

    fn map_value(mut self, change: impl FnOnce(&mut Value)) -> Self {
        if let Form::Value(value) = &mut self.0 {
            change(value);
        }
        self
    }
}

impl From<Position> for Location {
    fn from(position: Position) -> Self {
        Self(Form::Value(Value { position: Some(position), ..Value::default() }))
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.civic(), self.position()) {
            (Some(civic), Some(position)) => write!(f, "{civic} ({position})"),
            (Some(civic), None) => civic.fmt(f),
            (None, Some(position)) => position.fmt(f),
            (None, None) => f.write_str(self.reference().unwrap_or_default()),
        }
    }
}

impl fmt::Debug for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.value().is_some() { "Location(value)" } else { "Location(reference)" })
    }
}

const XML_DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;

/// Whether `uri` has one of the schemes, and nothing that could end an angle-bracketed header
/// value.
fn is_header_uri(uri: &str, schemes: &[&str]) -> bool {
    let Some((scheme, rest)) = uri.split_once(':') else { return false };
    let scheme = scheme.to_ascii_lowercase();
    let rest = if scheme.starts_with("http") { rest.strip_prefix("//") } else { Some(rest) };
    schemes.contains(&scheme.as_str())
        && rest.is_some_and(|rest| !rest.is_empty() && !rest.starts_with('/'))
        && uri.len() <= 1024
        && uri.bytes().all(|byte| byte.is_ascii_graphic() && !br#"<>"\^`{|}"#.contains(&byte))
}

/// Text as one line that is safe to show: no control or direction characters, and single spaces.
fn one_line(text: &str) -> String {
    let hidden = |c: char| {
        c.is_control()
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    let words = text.split_whitespace().map(|word| word.replace(hidden, ""));
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reference_cannot_break_out_of_its_header() {
        for good in ["https://lis.example/a?b=c", "SIP:loc@example.com", "pres:a@example.com"] {
            assert_eq!(Location::from_reference(good).unwrap().reference(), Some(good));
        }
        for bad in ["https://a/>;x", "https://a\r\nVia:x", "geo:1,2", "cid:a", "https:", "http:a"] {
            assert_eq!(Location::from_reference(bad), Err(Error::Reference), "{bad}");
        }
    }

    #[test]
    fn debug_output_shows_no_place() {
        let position = Position::new(48.25, 16.5).unwrap();
        let civic = Civic::from_pairs([("RD", "Harbour")]).unwrap();
        let location = Location::new(Some(position), Some(civic.clone())).unwrap();
        let printed = format!("{location:?} {position:?} {civic:?}");
        assert!(!printed.contains("48") && !printed.contains("Harbour"), "{printed}");
    }
}
