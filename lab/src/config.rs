//! Who and what a network serves.

use std::str::FromStr;

use sip_core::auth::{AkaKeys, Algorithm, Secret};
use sip_core::message::Uri;

use crate::Scenario;

/// What a network is made from.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// How it behaves.
    pub scenario: Scenario,
    /// The home domain and digest realm.
    pub domain: String,
    /// Who may register.
    pub subscribers: Vec<Subscriber>,
    /// Whether TLS is served on the port after the plain one, so that sec-agree can choose it.
    pub tls: bool,
    /// Whether ESP can be taken as IP protocol 50, so that sec-agree can choose transport mode.
    pub plain_esp: bool,
    /// Whether ESP can be taken in UDP.
    pub esp_in_udp: bool,
    /// Give out the keys of each security association, for a capture of ESP.
    pub exports_esp_keys: bool,
}

impl Config {
    /// The password of the built-in subscribers.
    pub const PASSWORD: &str = "mayday";

    /// The domain `lab.test`, with the built-in subscribers `alice` and `bob`.
    pub fn new(scenario: Scenario) -> Self {
        let subscribers = ["alice", "bob"].map(|name| Subscriber::new(name, Self::PASSWORD));
        Self {
            scenario,
            domain: "lab.test".into(),
            subscribers: subscribers.into(),
            tls: true,
            plain_esp: true,
            esp_in_udp: true,
            exports_esp_keys: false,
        }
    }

    /// The subscriber whose name or telephone number is the user of `uri`.
    pub(crate) fn subscriber(&self, uri: &Uri) -> Option<usize> {
        let user = uri.number()?;
        let by_name = self.subscribers.iter().position(|each| each.name == user);
        by_name.or_else(|| (0..self.subscribers.len()).find(|&index| telephone(index) == user))
    }
}

/// A subscriber's number, counted from the start of a range that is kept for fiction.
pub(crate) fn telephone(subscriber: usize) -> String {
    format!("+1202555{:04}", subscriber.saturating_add(100))
}

/// Someone who may register.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Subscriber {
    pub(crate) name: String,
    pub(crate) secret: Secret,
    /// The version of AKA, for one with keys.
    pub(crate) aka: Option<Algorithm>,
}

impl Subscriber {
    /// One with a digest password.
    pub fn new(name: &str, password: &str) -> Self {
        Self { name: name.to_owned(), secret: Secret::Password(password.to_owned()), aka: None }
    }

    /// One with an ISIM that has these keys, challenged by AKAv1-MD5.
    pub fn with_keys(name: &str, keys: AkaKeys) -> Self {
        Self { name: name.to_owned(), secret: Secret::Aka(keys), aka: Some(Algorithm::AkaV1) }
    }

    /// One with an ISIM, from `NAME:k=HEX,op=HEX`. `opc` may stand for `op`, and `,v2` asks for
    /// AKAv2-MD5. An error never repeats the keys.
    pub fn with_isim(text: &str) -> Result<Self, &'static str> {
        const FORM: &str = "write NAME:k=HEX,op=HEX (or opc=HEX), each key as 32 hexadecimal \
                            digits, and add ,v2 for AKAv2-MD5";
        let (name, fields) = split_name(text).ok_or(FORM)?;
        let (mut k, mut op, mut opc, mut algorithm) = (None, None, None, Algorithm::AkaV1);
        for field in fields.to_ascii_lowercase().split(',').map(str::trim) {
            let (slot, digits) = match field.split_once('=') {
                Some(("k", digits)) => (&mut k, digits),
                Some(("op", digits)) => (&mut op, digits),
                Some(("opc", digits)) => (&mut opc, digits),
                None if field == "v2" => {
                    algorithm = Algorithm::AkaV2;
                    continue;
                }
                _ => return Err(FORM),
            };
            let key = slot.insert([0; 16]);
            hex::decode_to_slice(digits.trim_start_matches("0x"), key).map_err(|_| FORM)?;
        }
        let keys = match (k, op, opc) {
            (Some(k), Some(op), None) => AkaKeys::with_op(k, op),
            (Some(k), None, Some(opc)) => AkaKeys::with_opc(k, opc),
            _ => return Err(FORM),
        };
        Ok(Self { name: name.to_owned(), secret: Secret::Aka(keys), aka: Some(algorithm) })
    }

    /// The user part of both identities.
    pub fn name(&self) -> &str {
        &self.name
    }
}

/// Reads `NAME:PASSWORD`. An error never repeats the password.
impl FromStr for Subscriber {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (name, password) = split_name(text)
            .ok_or("write NAME:PASSWORD, as alice:secret, with no space or @ in the name")?;
        Ok(Self::new(name, password))
    }
}

fn split_name(text: &str) -> Option<(&str, &str)> {
    let unfit = |c: char| c.is_whitespace() || c.is_control() || "@;".contains(c);
    text.split_once(':').filter(|(name, _)| !name.is_empty() && !name.contains(unfit))
}
