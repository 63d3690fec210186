//! What a TLS server's certificate says, and why one is refused (RFC 5922).

use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;

use sha2::{Digest, Sha256};
use x509_parser::prelude::{FromDer, GeneralName, X509Certificate};

use crate::message::Uri;

/// The most names that a refusal repeats, and the longest of them.
const MAX_NAMES: usize = 4;
const MAX_NAME: usize = 253;

/// The SHA-256 digest of a certificate, written as `openssl x509 -fingerprint -sha256` does.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Fingerprint([u8; 32]);

/// Text that is not a fingerprint.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("a fingerprint is the 64 hexadecimal digits of a SHA-256 digest, with or without colons")]
#[non_exhaustive]
pub struct NotAFingerprint;

impl Fingerprint {
    /// That of a certificate in DER.
    pub fn of(certificate: &[u8]) -> Self {
        Self(Sha256::digest(certificate).into())
    }
}

impl FromStr for Fingerprint {
    type Err = NotAFingerprint;

    fn from_str(text: &str) -> Result<Self, NotAFingerprint> {
        let digits = text.rsplit('=').next().unwrap_or(text).trim().replace([':', ' '], "");
        let bytes = hex::decode(digits).ok().and_then(|bytes| bytes.try_into().ok());
        bytes.map(Self).ok_or(NotAFingerprint)
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.map(|byte| format!("{byte:02X}")).join(":"))
    }
}

impl fmt::Debug for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A certificate that was refused.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("the certificate of {server} {flaw}")]
#[non_exhaustive]
pub struct Rejection {
    /// The name or address that the server had to prove.
    pub server: String,
    /// Why it did not.
    pub flaw: Flaw,
    /// What a user who knows the certificate to be right can choose to trust.
    pub fingerprint: Fingerprint,
}

impl Rejection {
    /// The refusal of `server`'s certificate.
    pub fn new(server: &str, flaw: Flaw, fingerprint: Fingerprint) -> Self {
        Self { server: server.into(), flaw, fingerprint }
    }
}

/// What is wrong with a certificate. `Display` continues "the certificate".
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Flaw {
    /// No trusted authority has signed it.
    #[error("is not signed by a trusted authority")]
    UnknownIssuer,
    /// It has expired.
    #[error("has expired")]
    Expired,
    /// It is not valid yet.
    #[error("is not valid yet, or this computer's clock is wrong")]
    NotYetValid,
    /// It is for these names, which come from the network.
    #[error("is for another name ({})", .0.join(", "))]
    OtherName(Vec<String>),
    /// Its authority has revoked it.
    #[error("has been revoked")]
    Revoked,
    /// It is not the one whose fingerprint the user trusts.
    #[error("is not the one that was trusted before")]
    Changed,
    /// It cannot be read.
    #[error("is malformed")]
    Malformed,
}

/// A certificate of any version. The usual verifiers read only version 3.
pub(crate) struct Certificate<'a>(pub X509Certificate<'a>);

impl<'a> Certificate<'a> {
    pub(crate) fn parse(der: &'a [u8]) -> Option<Self> {
        X509Certificate::from_der(der).ok().map(|(_, certificate)| Self(certificate))
    }

    pub(crate) fn is_version_1(&self) -> bool {
        self.0.version().0 == 0
    }

    pub(crate) fn is_signed_by(&self, authority: &Certificate<'_>) -> bool {
        let may_sign = authority.0.is_ca() || authority.is_version_1();
        may_sign
            && self.0.issuer() == authority.0.subject()
            && self.0.verify_signature(Some(authority.0.public_key())).is_ok()
    }

    /// `now` is in seconds since 1970.
    pub(crate) fn check_dates(&self, now: i64) -> Result<(), Flaw> {
        match self.0.validity() {
            dates if now > dates.not_after.timestamp() => Err(Flaw::Expired),
            dates if now < dates.not_before.timestamp() => Err(Flaw::NotYetValid),
            _ => Ok(()),
        }
    }

    /// Names match whole, with no wildcards (RFC 5922 7.2).
    pub(crate) fn check_name(&self, server: &str) -> Result<(), Flaw> {
        let (names, server) = (self.names(), server.trim_end_matches('.'));
        if names.iter().any(|name| name.eq_ignore_ascii_case(server)) {
            return Ok(());
        }
        let printable =
            |name: &String| name.chars().filter(char::is_ascii_graphic).take(MAX_NAME).collect();
        Err(Flaw::OtherName(names.iter().take(MAX_NAMES).map(printable).collect()))
    }

    /// RFC 5922 7.1. The common name counts only where there is no alternative name at all.
    fn names(&self) -> Vec<String> {
        let alternatives = match self.0.subject_alternative_name() {
            Ok(Some(extension)) => &extension.value.general_names,
            Ok(None) => {
                let common = self.0.subject().iter_common_name();
                return common.filter_map(|name| Some(name.as_str().ok()?.to_owned())).collect();
            }
            Err(_) => return Vec::new(),
        };
        let name = |alternative: &GeneralName<'_>| match *alternative {
            GeneralName::DNSName(name) => Some(name.to_owned()),
            // One with a user part names a person, and not a domain.
            GeneralName::URI(uri) => {
                let is_domain = |uri: &Uri| uri.has_scheme("sip") && uri.user().is_none();
                uri.parse().ok().filter(is_domain).map(|uri| uri.host().to_owned())
            }
            GeneralName::IPAddress(bytes) => {
                let v4 = <[u8; 4]>::try_from(bytes).map(IpAddr::from);
                Some(v4.or(<[u8; 16]>::try_from(bytes).map(IpAddr::from)).ok()?.to_string())
            }
            _ => None,
        };
        alternatives.iter().filter_map(name).collect()
    }
}

/// Reads arbitrary bytes as a server's certificate, for the fuzzer.
#[doc(hidden)]
pub fn fuzz(der: &[u8]) {
    if let Some(certificate) = Certificate::parse(der) {
        _ = (certificate.check_name("example.com"), certificate.check_dates(0));
        certificate.is_signed_by(&certificate);
    }
}
