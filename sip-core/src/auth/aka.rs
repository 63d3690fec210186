//! A soft ISIM, and the network's side of the same AKA calculations (TS 33.102 6.3, with Milenage).

use base64::prelude::{BASE64_STANDARD, Engine};
use hmac::{Hmac, KeyInit, Mac};
use md5::Md5;
use milenage::Milenage;
use zeroize::{Zeroize, Zeroizing};

use super::Algorithm;
use super::card::{Answer, CardAnswer};
use crate::ipsec::SessionKeys;

/// Resynchronisation always uses this AMF (TS 33.102 6.3.3).
const RESYNC_AMF: [u8; 2] = [0, 0];

/// A subscriber's long-term keys.
#[derive(Clone, PartialEq, Eq)]
pub struct AkaKeys {
    k: [u8; 16],
    opc: [u8; 16],
}

/// What a network needs to challenge a subscriber once.
#[non_exhaustive]
pub struct AkaVector {
    /// The nonce of the challenge.
    pub nonce: String,
    /// The digest password that the right ISIM will use.
    pub password: Vec<u8>,
    /// CK and IK, for the P-CSCF.
    pub keys: SessionKeys,
}

/// An ISIM's verdict on a challenge.
#[derive(Clone)]
pub(super) enum Verdict {
    Accepted {
        password: Zeroizing<Vec<u8>>,
        sqn: u64,
        keys: Option<SessionKeys>,
    },
    /// The network is authentic but its sequence number is not fresh.
    Resynchronise {
        auts: String,
    },
    NotAuthentic,
}

impl AkaKeys {
    /// From K and the operator's OP.
    pub fn with_op(k: [u8; 16], op: [u8; 16]) -> Self {
        Self { k, opc: *Milenage::new_with_op(k, op).opc() }
    }

    /// From K and the derived OPc.
    pub fn with_opc(k: [u8; 16], opc: [u8; 16]) -> Self {
        Self { k, opc }
    }

    /// The network's side: a challenge with sequence number `sqn` (48 bits).
    pub fn vector(
        &self,
        algorithm: Algorithm,
        rand: [u8; 16],
        sqn: u64,
        amf: [u8; 2],
    ) -> AkaVector {
        let (password, keys, ak) = self.password(algorithm, &rand);
        let mac = self.milenage().f1(&rand, &sqn_bytes(sqn), &amf);
        let nonce = [&rand[..], &xor(sqn_bytes(sqn), ak), &amf, &mac].concat();
        AkaVector { nonce: BASE64_STANDARD.encode(nonce), password: password.to_vec(), keys }
    }

    /// The network's side: the ISIM's sequence number, if `auts` is its true answer to `nonce`.
    pub fn resynchronise(&self, nonce: &str, auts: &str) -> Option<u64> {
        let rand = *BASE64_STANDARD.decode(nonce).ok()?.first_chunk()?;
        let auts = BASE64_STANDARD.decode(auts).ok()?;
        let (concealed, mac) = auts.split_first_chunk()?;
        let sqn = xor(*concealed, self.milenage().f5star(&rand));
        (self.milenage().f1star(&rand, &sqn, &RESYNC_AMF) == mac).then(|| sqn_value(sqn))
    }

    /// CK and IK for the challenge in `nonce`, if that was made with these keys.
    pub fn session_keys(&self, nonce: &str) -> Option<SessionKeys> {
        match self.judge(Algorithm::AkaV1, nonce, 0) {
            Verdict::Accepted { keys, .. } => keys,
            _ => None,
        }
    }

    /// The ISIM's side. `highest_sqn` is the highest sequence number accepted so far.
    pub(super) fn judge(&self, algorithm: Algorithm, nonce: &str, highest_sqn: u64) -> Verdict {
        let nonce = BASE64_STANDARD.decode(nonce).unwrap_or_default();
        let fields = || {
            let (rand, rest) = nonce.split_first_chunk::<16>()?;
            let (concealed, rest) = rest.split_first_chunk::<6>()?;
            let (amf, rest) = rest.split_first_chunk::<2>()?;
            Some((rand, concealed, amf, rest.first_chunk::<8>()?))
        };
        let Some((rand, concealed, amf, mac)) = fields() else { return Verdict::NotAuthentic };
        let (password, keys, ak) = self.password(algorithm, rand);
        let sqn = xor(*concealed, ak);
        if self.milenage().f1(rand, &sqn, amf) != *mac {
            return Verdict::NotAuthentic;
        }
        if sqn_value(sqn) > highest_sqn {
            return Verdict::Accepted { password, sqn: sqn_value(sqn), keys: Some(keys) };
        }
        let ours = sqn_bytes(highest_sqn);
        let concealed = xor(ours, self.milenage().f5star(rand));
        let mac = self.milenage().f1star(rand, &ours, &RESYNC_AMF);
        Verdict::Resynchronise { auts: BASE64_STANDARD.encode([&concealed[..], &mac].concat()) }
    }

    /// The digest password for `rand`, the session keys, and the anonymity key.
    fn password(
        &self,
        algorithm: Algorithm,
        rand: &[u8; 16],
    ) -> (Zeroizing<Vec<u8>>, SessionKeys, [u8; 6]) {
        let (res, ck, ik, ak) = self.milenage().f2345(rand);
        let keys = SessionKeys { ck, ik };
        (password(algorithm, &res, &keys), keys, ak)
    }

    fn milenage(&self) -> Milenage {
        Milenage::new_with_opc(self.k, self.opc)
    }
}

impl Drop for AkaKeys {
    fn drop(&mut self) {
        self.k.zeroize();
        self.opc.zeroize();
    }
}

impl Verdict {
    /// A card keeps its own sequence numbers.
    pub(super) fn of_card(algorithm: Algorithm, answer: &CardAnswer) -> Self {
        match &answer.0 {
            Answer::Accepted { res, keys } => Self::Accepted {
                password: password(algorithm, res, keys),
                sqn: 0,
                keys: Some(keys.clone()),
            },
            Answer::Resynchronise { auts } => {
                Self::Resynchronise { auts: BASE64_STANDARD.encode(auts) }
            }
            Answer::NotAuthentic => Self::NotAuthentic,
        }
    }
}

fn password(algorithm: Algorithm, res: &[u8], keys: &SessionKeys) -> Zeroizing<Vec<u8>> {
    let key = Zeroizing::new([res, &keys.ik, &keys.ck].concat());
    Zeroizing::new(match Hmac::<Md5>::new_from_slice(&key) {
        Ok(hmac) if algorithm == Algorithm::AkaV2 => {
            let tag = hmac.chain_update(b"http-digest-akav2-password").finalize().into_bytes();
            BASE64_STANDARD.encode(tag).into_bytes()
        }
        _ => res.to_vec(),
    })
}

impl std::fmt::Debug for AkaKeys {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("AkaKeys(hidden)")
    }
}

fn sqn_bytes(sqn: u64) -> [u8; 6] {
    let [_, _, low @ ..] = sqn.to_be_bytes();
    low
}

fn sqn_value(bytes: [u8; 6]) -> u64 {
    bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

fn xor(mut left: [u8; 6], right: [u8; 6]) -> [u8; 6] {
    left.iter_mut().zip(right).for_each(|(left, right)| *left ^= right);
    left
}
