use std::fmt;
use std::str::FromStr;

use super::syntax::is_token;
use super::{Headers, ParseError, Part, Response, Uri, serialise};

macro_rules! methods {
    ($($variant:ident $name:literal)*) => {
        /// A request's method.
        #[derive(Debug, Clone, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Method {
            $(#[doc = $name] $variant,)*
            /// A method that we do not know.
            Other(String),
        }

        impl Method {
            /// The name on the wire.
            pub fn as_str(&self) -> &str {
                match self {
                    $(Self::$variant => $name,)*
                    Self::Other(name) => name,
                }
            }
        }

        impl FromStr for Method {
            type Err = ParseError;

            fn from_str(name: &str) -> Result<Self, ParseError> {
                match name {
                    $($name => Ok(Self::$variant),)*
                    _ if is_token(name) => Ok(Self::Other(name.to_owned())),
                    _ => Err(ParseError::StartLine),
                }
            }
        }
    };
}

methods! {
    Ack "ACK" Bye "BYE" Cancel "CANCEL" Info "INFO" Invite "INVITE" Message "MESSAGE"
    Notify "NOTIFY" Options "OPTIONS" Prack "PRACK" Publish "PUBLISH" Refer "REFER"
    Register "REGISTER" Subscribe "SUBSCRIBE" Update "UPDATE"
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// A SIP request.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Request {
    /// The method.
    pub method: Method,
    /// The Request-URI.
    pub uri: Uri,
    /// The header fields.
    pub headers: Headers,
    /// The body.
    pub body: Vec<u8>,
}

impl Request {
    /// A request with no headers yet.
    pub fn new(method: Method, uri: Uri) -> Self {
        Self { method, uri, headers: Headers::default(), body: Vec::new() }
    }

    /// A response with the headers that RFC 3261 8.2.6.2 has a server copy, and no To tag added.
    pub fn response(&self, status: u16) -> Response {
        Response::to(&self.headers, status)
    }

    /// The parts of the body; see [`Part::all`].
    pub fn parts(&self) -> Vec<Part> {
        Part::all(&self.headers, &self.body).unwrap_or_default()
    }

    /// The first part of the body that has `media_type`.
    pub fn part(&self, media_type: &str) -> Option<Part> {
        self.parts().into_iter().find(|part| part.is(media_type))
    }

    /// Sets the body: one part as it is, several as `multipart/mixed`.
    pub fn set_body(&mut self, parts: Vec<Part>) {
        self.body = Part::join(parts, &mut self.headers);
    }

    /// The request as it goes on the wire.
    pub fn to_bytes(&self) -> Vec<u8> {
        serialise(&format!("{} {} SIP/2.0", self.method, self.uri), &self.headers, &self.body)
    }
}
