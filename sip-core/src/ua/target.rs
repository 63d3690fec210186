//! What a dial string means.

use super::Account;
use crate::dial::{self, Service};
use crate::message::syntax::unescape;
use crate::message::{ParseError, Uri};

/// No number or address is longer; anything that is was pasted by mistake.
const MAX_LENGTH: usize = 1024;

/// Whom to call.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// An emergency service, or a test of the way to one.
    #[non_exhaustive]
    Emergency {
        /// The service.
        service: Service,
        /// The digits, unless a URN was typed.
        dialled: Option<String>,
    },
    /// A number or user name in the account's domain.
    Number(String),
    /// A SIP URI.
    Uri(Uri),
}

/// Why a dial string cannot be called.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TargetError {
    /// It is empty, too long, or has spaces between letters.
    #[error("not a number or a SIP address")]
    Unreadable,
    /// It is a URI, but not one that can be called.
    #[error("only sip:, sips:, tel: and urn:service:sos URIs can be called")]
    Scheme,
    /// It looks like a URI, but is broken.
    #[error(transparent)]
    Uri(#[from] ParseError),
}

impl Target {
    /// Reads what the user typed or pasted, with `account`'s emergency numbers. An extension or a
    /// PIN is left for [`dial::Dialled`].
    pub fn parse(text: &str, account: &Account) -> Result<Self, TargetError> {
        if text.len() > MAX_LENGTH {
            return Err(TargetError::Unreadable);
        }
        let text = dial::Dialled::read(text).number;
        // `sip:112` names no host: it is how some programs pass on a bare number.
        let bare = text.split_once(':').filter(|(scheme, _)| {
            ["sip", "sips"].iter().any(|known| known.eq_ignore_ascii_case(scheme))
        });
        let bare = bare.and_then(|(_, rest)| rest.trim_start_matches('/').split(';').next());
        // Dots would make it an address.
        let bare =
            bare.filter(|rest| !rest.contains('.')).map(|rest| dial::normalise(&unescape(rest)));
        let text = bare.filter(|number| dial::is_dial_string(number)).unwrap_or(text);
        if text.contains([':', '@']) {
            let has_scheme = text.split('@').next().is_some_and(|lead| lead.contains(':'));
            let uri = if has_scheme { text.parse() } else { format!("sip:{text}").parse() };
            return Self::from_uri(uri?, account);
        }
        if text.is_empty() || text.contains(|c: char| c.is_whitespace() || c.is_control()) {
            return Err(TargetError::Unreadable);
        }
        Ok(Self::emergency(&text, account).unwrap_or(Self::Number(text)))
    }

    /// A test call: to the provider's test number if there is one, else to the test URN.
    pub fn test(number: Option<&str>, account: &Account) -> Self {
        // Whatever the settings say, a test never goes to a real emergency number.
        let harmless = |number: &String| account.numbers.recognise(number).is_none();
        Self::Emergency {
            service: Service::test(),
            dialled: number.map(dial::normalise).filter(harmless),
        }
    }

    /// The test call, if this is the provider's `test_number` in any spelling; else itself. As an
    /// ordinary call, a 380 could turn it into a real emergency call.
    #[must_use]
    pub fn or_test(self, test_number: Option<&str>, account: &Account) -> Self {
        let dialled = match &self {
            Self::Number(number) => Some(number.clone()),
            Self::Uri(uri) if account.is_own_host(uri) => uri.number(),
            _ => None,
        };
        let matches = |(dialled, test): &(String, &str)| account.numbers.is_same(dialled, test);
        match dialled.zip(test_number).filter(matches) {
            Some((dialled, _)) => {
                Self::test(Some(dial::normalise(&dialled).trim_end_matches('#')), account)
            }
            None => self,
        }
    }

    /// The service, if this is an emergency or a test call.
    pub fn service(&self) -> Option<&Service> {
        match self {
            Self::Emergency { service, .. } => Some(service),
            _ => None,
        }
    }

    fn from_uri(uri: Uri, account: &Account) -> Result<Self, TargetError> {
        if let Ok(service) = uri.to_string().parse() {
            return Ok(Self::Emergency { service, dialled: None });
        }
        let number = dial::normalise(&uri.number().unwrap_or_default());
        if uri.has_scheme("tel") {
            return Ok(Self::emergency(&number, account).unwrap_or(Self::Number(number)));
        }
        if !uri.is_sip() {
            return Err(TargetError::Scheme);
        }
        // In a stranger's domain 112 is only a user name, and must not be told where we are.
        let ours = account.is_own_host(&uri);
        Ok(Self::emergency(&number, account).filter(|_| ours).unwrap_or(Self::Uri(uri)))
    }

    /// The emergency service that a URI from the network names, in any domain.
    pub(crate) fn service_named_by(uri: &Uri, account: &Account) -> Option<Service> {
        let by_number = || Some(account.numbers.recognise(&uri.number()?)?.1);
        uri.to_string()
            .parse()
            .ok()
            .or_else(by_number)
            .filter(|service: &Service| !service.is_test())
    }

    /// The Request-URI for a redirect or transfer to `uri`, unless that would be an emergency call.
    pub(crate) fn followable(uri: Uri, account: &Account) -> Option<Uri> {
        match Self::service_named_by(&uri, account) {
            Some(_) => None,
            None => Self::from_uri(uri, account).ok()?.ordinary_uri(account),
        }
    }

    /// The Request-URI of an ordinary call; `None` for an emergency, or with no domain to use.
    pub(crate) fn ordinary_uri(&self, account: &Account) -> Option<Uri> {
        match self {
            Self::Emergency { .. } => None,
            Self::Number(number) => account.uri_for(number),
            Self::Uri(uri) => Some(uri.clone()),
        }
    }

    fn emergency(number: &str, account: &Account) -> Option<Self> {
        let (digits, service) = account.numbers.recognise(number)?;
        Some(Self::Emergency { service, dialled: Some(digits) })
    }
}
