//! Digest challenges and their answers, for both sides.

use std::fmt;

use md5::Md5;
use sha2::{Digest, Sha256, Sha512_256};
use zeroize::Zeroizing;

use crate::message::syntax::quote;
use crate::message::{Method, Params};

/// A digest algorithm, weakest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Algorithm {
    /// MD5.
    Md5,
    /// MD5-sess.
    Md5Sess,
    /// SHA-256.
    Sha256,
    /// SHA-256-sess.
    Sha256Sess,
    /// SHA-512-256.
    Sha512_256,
    /// AKAv1-MD5.
    AkaV1,
    /// AKAv2-MD5.
    AkaV2,
}

impl Algorithm {
    const NAMES: [(Self, &str); 7] = [
        (Self::Md5, "MD5"),
        (Self::Md5Sess, "MD5-sess"),
        (Self::Sha256, "SHA-256"),
        (Self::Sha256Sess, "SHA-256-sess"),
        (Self::Sha512_256, "SHA-512-256"),
        (Self::AkaV1, "AKAv1-MD5"),
        (Self::AkaV2, "AKAv2-MD5"),
    ];

    /// The algorithm of that name, in any case.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::NAMES.iter().find(|each| each.1.eq_ignore_ascii_case(name)).map(|each| each.0)
    }

    /// The name on the wire.
    pub fn name(self) -> &'static str {
        Self::NAMES.iter().find(|each| each.0 == self).map_or("", |each| each.1)
    }

    /// Whether the password comes from an ISIM.
    pub fn is_aka(self) -> bool {
        matches!(self, Self::AkaV1 | Self::AkaV2)
    }

    fn hash(self, fields: &[&[u8]]) -> String {
        // It may hold the password.
        let joined = Zeroizing::new(fields.join(&b':'));
        match self {
            Self::Sha256 | Self::Sha256Sess => hex::encode(Sha256::digest(&joined)),
            Self::Sha512_256 => hex::encode(Sha512_256::digest(&joined)),
            _ => hex::encode(Md5::digest(&joined)),
        }
    }
}

/// The parameters of a `Digest` header value, and its algorithm if we know it.
fn digest_params(value: &str) -> Option<(Params, Algorithm)> {
    let (scheme, rest) = value.split_once([' ', '\t'])?;
    let params = scheme.eq_ignore_ascii_case("Digest").then(|| Params::parse(rest, b','))?;
    let algorithm = Algorithm::from_name(params.text("algorithm").as_deref().unwrap_or("MD5"))?;
    Some((params, algorithm))
}

/// A value of WWW-Authenticate or Proxy-Authenticate.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Challenge {
    /// The protection space.
    pub realm: String,
    /// The server's nonce.
    pub nonce: String,
    /// The algorithm.
    pub algorithm: Algorithm,
    /// The qualities of protection offered; none in the form of RFC 2069.
    pub qop: Vec<String>,
    /// To be repeated in the answer.
    pub opaque: Option<String>,
    /// The last answer was right, but its nonce too old.
    pub stale: bool,
}

impl Challenge {
    /// A challenge with `qop="auth"`.
    pub fn new(realm: &str, nonce: &str, algorithm: Algorithm) -> Self {
        let (realm, nonce) = (realm.to_owned(), nonce.to_owned());
        Self { realm, nonce, algorithm, qop: vec!["auth".into()], opaque: None, stale: false }
    }

    /// Reads a header value; `None` for another scheme or an unknown algorithm.
    pub fn parse(value: &str) -> Option<Self> {
        let (params, algorithm) = digest_params(value)?;
        let qop = params.text("qop").unwrap_or_default().to_ascii_lowercase();
        Some(Self {
            realm: params.text("realm")?,
            nonce: params.text("nonce")?,
            algorithm,
            qop: qop.split([',', ' ']).filter(|qop| !qop.is_empty()).map(str::to_owned).collect(),
            opaque: params.text("opaque"),
            stale: params.text("stale").is_some_and(|stale| stale.eq_ignore_ascii_case("true")),
        })
    }
}

impl fmt::Display for Challenge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Digest realm={}, nonce={}", quote(&self.realm), quote(&self.nonce))?;
        write!(f, ", algorithm={}", self.algorithm.name())?;
        if !self.qop.is_empty() {
            write!(f, ", qop={}", quote(&self.qop.join(",")))?;
        }
        if let Some(opaque) = &self.opaque {
            write!(f, ", opaque={}", quote(opaque))?;
        }
        if self.stale { f.write_str(", stale=true") } else { Ok(()) }
    }
}

/// A value of Authorization or Proxy-Authorization.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Authorization {
    /// The private identity.
    pub username: String,
    /// From the challenge.
    pub realm: String,
    /// From the challenge; empty in an IMS client's first REGISTER.
    pub nonce: String,
    /// The Request-URI.
    pub uri: String,
    /// The proof; empty in a first REGISTER, or when an AKA challenge was not authentic.
    pub response: String,
    /// The algorithm.
    pub algorithm: Algorithm,
    /// The quality of protection that was chosen.
    pub qop: Option<String>,
    /// The nonce count as written, eight hexadecimal digits. Sent only with `qop`.
    pub nc: String,
    /// The client's nonce. Sent only with `qop`.
    pub cnonce: String,
    /// From the challenge.
    pub opaque: Option<String>,
    /// Asks an AKA server to resynchronise (RFC 3310 3.4).
    pub auts: Option<String>,
}

impl Authorization {
    /// An answer to `challenge` that still lacks its [`response`](Self::expected).
    pub(super) fn to(challenge: &Challenge, username: &str, uri: String) -> Self {
        let offered = |qop: &&str| challenge.qop.iter().any(|each| each == qop);
        Self {
            username: username.to_owned(),
            realm: challenge.realm.clone(),
            nonce: challenge.nonce.clone(),
            uri,
            response: String::new(),
            algorithm: challenge.algorithm,
            qop: ["auth", "auth-int"].into_iter().find(offered).map(str::to_owned),
            nc: String::new(),
            cnonce: String::new(),
            opaque: challenge.opaque.clone(),
            auts: None,
        }
    }

    /// Reads a header value; `None` for another scheme or an unknown algorithm.
    pub fn parse(value: &str) -> Option<Self> {
        let (params, algorithm) = digest_params(value)?;
        let text = |name| params.text(name).unwrap_or_default();
        Some(Self {
            username: params.text("username")?,
            realm: text("realm"),
            nonce: text("nonce"),
            uri: text("uri"),
            response: text("response"),
            algorithm,
            qop: params.text("qop"),
            nc: text("nc"),
            cnonce: text("cnonce"),
            opaque: params.text("opaque"),
            auts: params.text("auts"),
        })
    }

    /// The `response` that someone who knows `password` would give (RFC 7616 3.4.1).
    pub fn expected(&self, password: &[u8], method: &Method, body: &[u8]) -> String {
        let algorithm = self.algorithm;
        let hash = |fields: &[&str]| {
            algorithm.hash(&fields.iter().map(|field| field.as_bytes()).collect::<Vec<_>>())
        };
        // `who` and `what` are H(A1) and H(A2) of RFC 7616 3.4.2 and 3.4.3.
        let mut who = algorithm.hash(&[self.username.as_bytes(), self.realm.as_bytes(), password]);
        if matches!(algorithm, Algorithm::Md5Sess | Algorithm::Sha256Sess) {
            who = hash(&[&who, &self.nonce, &self.cnonce]);
        }
        let what = match self.qop.as_deref() {
            Some("auth-int") => hash(&[method.as_str(), &self.uri, &algorithm.hash(&[body])]),
            _ => hash(&[method.as_str(), &self.uri]),
        };
        match &self.qop {
            Some(qop) => hash(&[&who, &self.nonce, &self.nc, &self.cnonce, qop, &what]),
            None => hash(&[&who, &self.nonce, &what]),
        }
    }
}

impl fmt::Display for Authorization {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Digest username={}, realm={}", quote(&self.username), quote(&self.realm))?;
        write!(f, ", nonce={}, uri={}", quote(&self.nonce), quote(&self.uri))?;
        write!(f, ", response={}, algorithm={}", quote(&self.response), self.algorithm.name())?;
        if let Some(qop) = &self.qop {
            write!(f, ", qop={qop}, nc={}, cnonce={}", self.nc, quote(&self.cnonce))?;
        }
        for (name, value) in [("opaque", &self.opaque), ("auts", &self.auts)] {
            if let Some(value) = value {
                write!(f, ", {name}={}", quote(value))?;
            }
        }
        Ok(())
    }
}
