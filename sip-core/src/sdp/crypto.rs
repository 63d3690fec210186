//! SRTP keys in the description: SDES (RFC 4568, RFC 7714).

use base64::prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD, Engine};

use super::description::Stream;
use crate::Random;

/// Each suite with the length of its key and salt. The first three are offered, in this order.
const SUITES: [(&str, usize); 4] = [
    ("AES_CM_128_HMAC_SHA1_80", 30),
    ("AEAD_AES_128_GCM", 28),
    ("AES_CM_128_HMAC_SHA1_32", 30),
    ("AEAD_AES_256_GCM", 44),
];

/// Whether media is encrypted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Srtp {
    /// Never.
    #[default]
    Off,
    /// If the peer can. Keys are offered on a plain profile, which others ignore (RFC 8643).
    Optional,
    /// Or there is no call.
    Required,
}

/// The SRTP master keys of one stream, each followed by its salt.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Keys {
    /// The SDES name of the suite.
    pub suite: &'static str,
    /// What we encrypt with.
    pub local: Vec<u8>,
    /// What the peer encrypts with.
    pub remote: Vec<u8>,
}

impl std::fmt::Debug for Keys {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Keys({})", self.suite)
    }
}

/// One `a=crypto` line.
#[derive(Clone)]
pub(super) struct Crypto {
    pub tag: u32,
    pub suite: &'static str,
    pub key: Vec<u8>,
}

impl Crypto {
    pub(super) fn offers(random: &mut Random) -> Vec<Self> {
        let fresh = |(tag, (suite, length)): (u32, (&'static str, usize))| Self {
            tag,
            suite,
            key: random.bytes::<44>()[..length].to_vec(),
        };
        (1..=3).zip(SUITES).map(fresh).collect()
    }

    /// Our line for the peer's. A key of ours in that suite stays, so that the stream goes on.
    pub(super) fn answer(&self, ours: &[Self], random: &mut Random) -> Self {
        let key = match ours.iter().find(|each| each.suite == self.suite) {
            Some(earlier) => earlier.key.clone(),
            None => random.bytes::<44>()[..self.key.len()].to_vec(),
        };
        Self { key, ..self.clone() }
    }

    /// The lines of `stream` that we could use.
    pub(super) fn usable(stream: &Stream) -> impl Iterator<Item = Self> {
        stream.values("crypto").filter_map(Self::parse)
    }

    fn parse(value: &str) -> Option<Self> {
        let mut words = value.split_whitespace();
        let (tag, name) = (words.next()?.parse().ok()?, words.next()?);
        let &(suite, length) = SUITES.iter().find(|each| each.0.eq_ignore_ascii_case(name))?;
        let mut fields = words.next()?.strip_prefix("inline:")?.split('|');
        let key = BASE64_STANDARD_NO_PAD.decode(fields.next()?.trim_end_matches('=')).ok()?;
        // A key index, or a session parameter such as UNENCRYPTED_SRTP, changes the packets.
        let plain = !fields.any(|field| field.contains(':'))
            && words.all(|word| word.starts_with('-') || word.starts_with("WSH="));
        (plain && key.len() == length).then_some(Self { tag, suite, key })
    }

    pub(super) fn line(&self) -> String {
        let key = BASE64_STANDARD.encode(&self.key);
        format!("a=crypto:{} {} inline:{key}\r\n", self.tag, self.suite)
    }
}
