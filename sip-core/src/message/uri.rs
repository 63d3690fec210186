use std::fmt;
use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::str::FromStr;

use super::syntax::{escape, unescape};
use super::{Params, ParseError};

/// A `sip:`, `sips:` or `tel:` URI in its parts, or any other (such as `urn:`) as opaque text.
///
/// Escapes and unknown parameters are kept, so it prints as it was read.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Uri {
    scheme: String,
    /// The user information of a SIP URI, the number of a `tel:` URI, or the opaque rest.
    user: Option<String>,
    host: String,
    port: Option<u16>,
    /// The URI parameters.
    pub params: Params,
    headers: Option<String>,
}

impl Uri {
    /// `sip:user@address`, or `sip:address`.
    pub fn at(user: Option<&str>, address: SocketAddr) -> Self {
        let uri = Self {
            scheme: "sip".into(),
            user: None,
            host: host_of(address.ip()),
            port: Some(address.port()),
            params: Params::default(),
            headers: None,
        };
        uri.with_user(user)
    }

    /// The same URI with another user part, which is escaped as needed.
    #[must_use]
    pub fn with_user(mut self, user: Option<&str>) -> Self {
        self.user = user.filter(|user| !user.is_empty()).map(|user| escape(user, "&=+$,;/"));
        self
    }

    /// The same URI with a parameter set; see [`Params::set`].
    #[must_use]
    pub fn with_param(mut self, name: &str, value: impl fmt::Display) -> Self {
        self.params.set(name, value);
        self
    }

    /// The same host under `sip:`, on `port`.
    pub(crate) fn plain(mut self, port: Option<u16>) -> Self {
        self.scheme = "sip".into();
        self.port = port;
        self
    }

    /// The same URI with one `?name=value` header in place of any others.
    #[must_use]
    pub(crate) fn with_header(mut self, name: &str, value: &str) -> Self {
        self.headers = Some(format!("{name}={}", escape(value, "")));
        self
    }

    /// The URI without `?headers`, which a Request-URI may not have.
    #[must_use]
    pub fn without_headers(mut self) -> Self {
        self.headers = None;
        self
    }

    /// The URI without parameters or headers: an address of record.
    #[must_use]
    pub fn bare(&self) -> Self {
        Self { params: Params::default(), headers: None, ..self.clone() }
    }

    /// Whether the scheme is `scheme`, in any case.
    pub fn has_scheme(&self, scheme: &str) -> bool {
        self.scheme.eq_ignore_ascii_case(scheme)
    }

    /// Whether this is a `sip:` or `sips:` URI.
    pub fn is_sip(&self) -> bool {
        self.has_scheme("sip") || self.has_scheme("sips")
    }

    /// The unescaped user of a SIP URI, without any password, or the number of a `tel:` URI.
    pub fn user(&self) -> Option<String> {
        let user = self.user.as_deref().filter(|_| self.is_sip() || self.has_scheme("tel"))?;
        user.split(':').next().map(unescape)
    }

    /// The user without parameters of its own, such as a dial string's `phone-context`.
    pub fn number(&self) -> Option<String> {
        self.user()?.split(';').next().map(str::to_owned)
    }

    /// The host as written, an IPv6 address in its brackets; empty unless this is a SIP URI.
    pub fn host(&self) -> &str {
        &self.host
    }

    /// The port, if one is written.
    pub fn port(&self) -> Option<u16> {
        self.port
    }

    /// The host, if it is an address and not a name.
    pub fn ip(&self) -> Option<IpAddr> {
        ip_of(&self.host)
    }

    /// The unescaped value of a `?name=value` header.
    pub fn header(&self, name: &str) -> Option<String> {
        let mut pairs = self.headers.as_deref()?.split('&').filter_map(|pair| pair.split_once('='));
        pairs.find(|(other, _)| other.eq_ignore_ascii_case(name)).map(|(_, value)| unescape(value))
    }

    /// Equality by RFC 3261 19.1.4: case, escapes and most one-sided parameters do not count.
    pub fn equivalent(&self, other: &Self) -> bool {
        const NEVER_IGNORED: [&str; 5] = ["user", "ttl", "method", "maddr", "transport"];
        let agrees = |ours: &Params, theirs: &Params| {
            // Of a repeated parameter only the first counts, here as everywhere.
            ours.iter().all(|(name, _)| match ours.get(name).zip(theirs.get(name)) {
                Some((ours, theirs)) => unescape(ours).eq_ignore_ascii_case(&unescape(theirs)),
                None => !NEVER_IGNORED.iter().any(|never| never.eq_ignore_ascii_case(name)),
            })
        };
        let user = |uri: &Self| match uri.user.as_deref().map(unescape) {
            Some(opaque) if !uri.is_sip() => Some(opaque.to_ascii_lowercase()),
            user => user,
        };
        let same_host = match (self.ip(), other.ip()) {
            (Some(ours), Some(theirs)) => ours == theirs,
            _ => self.host.eq_ignore_ascii_case(&other.host),
        };
        self.has_scheme(&other.scheme)
            && user(self) == user(other)
            && same_host
            && self.port == other.port
            && self.headers == other.headers
            && agrees(&self.params, &other.params)
            && agrees(&other.params, &self.params)
    }
}

impl FromStr for Uri {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        if text.contains(|c: char| c.is_whitespace() || c.is_control() || "<>\"".contains(c)) {
            return Err(ParseError::Uri("it contains a space, a quote or an angle bracket"));
        }
        let is_scheme = |scheme: &str| {
            scheme.starts_with(|c: char| c.is_ascii_alphabetic())
                && scheme.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c))
        };
        let (scheme, rest) = text
            .split_once(':')
            .filter(|(scheme, _)| is_scheme(scheme))
            .ok_or(ParseError::Uri("it has no scheme"))?;
        let mut uri = Self {
            scheme: scheme.to_owned(),
            user: Some(rest.to_owned()),
            host: String::new(),
            port: None,
            params: Params::default(),
            headers: None,
        };
        if uri.is_sip() {
            let (user, rest) = rest.split_once('@').map_or((None, rest), |(u, r)| (Some(u), r));
            let (rest, headers) = rest.split_once('?').map_or((rest, None), |(r, h)| (r, Some(h)));
            let (host_port, params) = Params::split(rest);
            (uri.host, uri.port) = host_and_port(host_port).map_err(ParseError::Uri)?;
            uri.user = user.map(str::to_owned);
            uri.params = params;
            uri.headers = headers.map(str::to_owned);
        } else if uri.has_scheme("tel") {
            let (number, params) = Params::split(rest);
            uri.user = Some(number.to_owned());
            uri.params = params;
        }
        match uri.user.as_deref() {
            Some("") => Err(ParseError::Uri("its user or number is empty")),
            _ => Ok(uri),
        }
    }
}

impl fmt::Display for Uri {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:", self.scheme)?;
        if let Some(user) = &self.user {
            write!(f, "{user}{}", if self.is_sip() { "@" } else { "" })?;
        }
        f.write_str(&self.host)?;
        if let Some(port) = self.port {
            write!(f, ":{port}")?;
        }
        write!(f, "{}", self.params)?;
        if let Some(headers) = &self.headers {
            write!(f, "?{headers}")?;
        }
        Ok(())
    }
}

pub(super) fn host_of(ip: IpAddr) -> String {
    match ip {
        IpAddr::V4(ip) => ip.to_string(),
        IpAddr::V6(ip) => format!("[{ip}]"),
    }
}

/// Brackets are optional, because `received` is written both ways (RFC 5118 4.5).
pub(super) fn ip_of(host: &str) -> Option<IpAddr> {
    host.trim_start_matches('[').trim_end_matches(']').parse().ok()
}

pub(super) fn host_and_port(text: &str) -> Result<(String, Option<u16>), &'static str> {
    let (host, port) = match text.rsplit_once(':') {
        Some((host, port)) if !text.ends_with(']') => (host.trim(), Some(port.trim())),
        _ => (text, None),
    };
    let valid = match host.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        Some(address) => address.parse::<Ipv6Addr>().is_ok(),
        None => !host.is_empty() && host.chars().all(|c| c.is_alphanumeric() || "-._".contains(c)),
    };
    if !valid {
        return Err("its host is not a name or an address");
    }
    let port = port.map(str::parse).transpose().map_err(|_| "its port is not from 0 to 65535")?;
    Ok((host.to_owned(), port))
}
