use std::fmt;
use std::str::FromStr;

use super::syntax::{quote, split_bare_once, unquote};
use super::{Params, ParseError, Uri};

/// A value of From, To, Contact, Route and their kind: `"Name" <uri>;params`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Address {
    /// The display name, unquoted.
    pub name: Option<String>,
    /// The URI.
    pub uri: Uri,
    /// The header's parameters, outside the angle brackets.
    pub params: Params,
}

impl Address {
    /// The `tag` of a From or To.
    pub fn tag(&self) -> Option<&str> {
        self.params.get("tag").filter(|tag| !tag.is_empty())
    }

    /// The same address with a header parameter set; see [`Params::set`].
    #[must_use]
    pub fn with_param(mut self, name: &str, value: impl fmt::Display) -> Self {
        self.params.set(name, value);
        self
    }
}

impl From<Uri> for Address {
    fn from(uri: Uri) -> Self {
        Self { name: None, uri, params: Params::default() }
    }
}

impl FromStr for Address {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let Some((name, bracketed)) = split_bare_once(text, b'<') else {
            // Without brackets, parameters belong to the header and not to the URI.
            let (uri, params) = Params::split(text);
            return Ok(Self { name: None, uri: parse_uri(uri)?, params });
        };
        let (uri, params) =
            bracketed.split_once('>').ok_or(ParseError::Uri("its angle bracket is not closed"))?;
        Ok(Self {
            name: Some(unquote(name.trim())).filter(|name| !name.is_empty()),
            uri: parse_uri(uri.trim())?,
            params: Params::parse(params, b';'),
        })
    }
}

/// Some gateways write `sip:@host` for a caller who has no number.
fn parse_uri(text: &str) -> Result<Uri, ParseError> {
    text.parse().or_else(|error| match text.split_once(":@") {
        Some((scheme @ ("sip" | "sips"), host)) => format!("{scheme}:{host}").parse(),
        _ => Err(error),
    })
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(name) = &self.name {
            write!(f, "{} ", quote(name))?;
        }
        write!(f, "<{}>{}", self.uri, self.params)
    }
}
