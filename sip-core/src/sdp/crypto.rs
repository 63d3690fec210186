//! SRTP keys in the description: SDES (RFC 4568, RFC 7714).

use base64::prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD, Engine};

use super::description::Section;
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
    /// The master key identifier in the peer's packets; empty if they have none.
    pub remote_mki: Vec<u8>,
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
    key: Vec<u8>,
    mki: Vec<u8>,
}

impl Crypto {
    pub(super) fn offers(random: &mut Random) -> Vec<Self> {
        let fresh = |(tag, (suite, length)): (u32, (&'static str, usize))| Self {
            tag,
            suite,
            key: random.bytes::<44>().into_iter().take(length).collect(),
            mki: Vec::new(),
        };
        (1..=3).zip(SUITES).map(fresh).collect()
    }

    /// Our line for the peer's. A key of ours in that suite stays, so that the stream goes on.
    pub(super) fn answer(&self, ours: &[Self], random: &mut Random) -> Self {
        let key = match ours.iter().find(|each| each.suite == self.suite) {
            Some(earlier) => earlier.key.clone(),
            None => random.bytes::<44>().into_iter().take(self.key.len()).collect(),
        };
        Self { key, mki: Vec::new(), ..self.clone() }
    }

    /// The keys of a stream for which this is our line.
    pub(super) fn with(&self, theirs: Self) -> Keys {
        let local = self.key.clone();
        Keys { suite: self.suite, local, remote: theirs.key, remote_mki: theirs.mki }
    }

    /// The lines of `stream` that we could use.
    pub(super) fn usable(stream: &Section) -> impl Iterator<Item = Self> {
        stream.values("crypto").filter_map(Self::parse)
    }

    fn parse(value: &str) -> Option<Self> {
        let mut words = value.split_whitespace();
        let (tag, name) = (words.next()?.parse().ok()?, words.next()?);
        let &(suite, length) = SUITES.iter().find(|each| each.0.eq_ignore_ascii_case(name))?;
        // Of several keys the first is used: the next is due only after hours of packets.
        let mut fields = words.next()?.split(';').next()?.strip_prefix("inline:")?.split('|');
        let key = BASE64_STANDARD_NO_PAD.decode(fields.next()?.trim_end_matches('=')).ok()?;
        let mki = match fields.find_map(|field| field.split_once(':')) {
            Some((value, length)) => mki(value.parse().ok()?, length.parse().ok()?)?,
            None => Vec::new(),
        };
        // A session parameter such as UNENCRYPTED_SRTP changes the packets.
        let plain = words.all(|word| word.starts_with('-') || word.starts_with("WSH="));
        (plain && key.len() == length).then_some(Self { tag, suite, key, mki })
    }

    pub(super) fn line(&self) -> String {
        let key = BASE64_STANDARD.encode(&self.key);
        format!("a=crypto:{} {} inline:{key}\r\n", self.tag, self.suite)
    }
}

/// `value` as it stands in a packet: in `length` bytes, of which there may be 128 (RFC 4568 6.1).
fn mki(value: u128, length: usize) -> Option<Vec<u8>> {
    let digits: Vec<u8> = value.to_be_bytes().into_iter().skip_while(|byte| *byte == 0).collect();
    let padding = length.checked_sub(digits.len()).filter(|_| (1..=128).contains(&length))?;
    Some([vec![0; padding], digits].concat())
}
