//! Decrypts ESP with the tester's key table or with keys from the captured AKA challenges. ESP with
//! null encryption needs neither.

use std::borrow::Cow;
use std::collections::{HashMap, VecDeque};

use etherparse::{IpNumber, IpSlice, TcpSlice, UdpHeaderSlice};
use sip_core::ipsec::{SessionKeys, Suite, Transform};
use sip_core::message::Params;

use crate::check::keys::Keys;
use crate::check::message::Seen;

const HEADER: usize = 8;
/// The lengths of the IV and the ICV that ESP with null encryption may have (RFC 5879 A.2).
const NULL_SHAPES: [(usize, usize); 5] = [(0, 12), (0, 16), (8, 16), (0, 24), (0, 32)];
const MAX_CHALLENGES: usize = 64;
const MAX_ASSOCIATIONS: usize = 4096;

enum Association {
    Opened(Transform),
    /// No key fitted when this many challenges had been seen.
    Closed(u64),
}

pub(super) struct Opener<'a> {
    keys: &'a Keys,
    /// The newest first.
    challenges: VecDeque<SessionKeys>,
    challenge_count: u64,
    associations: HashMap<u32, Association>,
}

impl<'a> Opener<'a> {
    pub(super) fn new(keys: &'a Keys) -> Self {
        Self { keys, challenges: VecDeque::new(), challenge_count: 0, associations: HashMap::new() }
    }

    /// Takes the keys of a 401: from the ISIM, or as an S-CSCF hands them to the P-CSCF.
    pub(super) fn learn(&mut self, seen: &Seen<'_>) {
        let parsed = seen.bytes.starts_with(b"SIP/2.0 401").then(|| seen.parse()).flatten();
        let Some((message, _)) = parsed else { return };
        for challenge in message.headers().lines("WWW-Authenticate") {
            let fields = Params::of_credentials(challenge.split_once(' ').unwrap_or_default().1);
            let key = |name| hex::FromHex::from_hex(fields.text(name)?).ok();
            let handed = || Some(SessionKeys { ck: key("ck")?, ik: key("ik")? });
            let derived = || self.keys.isim.as_ref()?.session_keys(&fields.text("nonce")?);
            if let Some(keys) = handed().or_else(derived).filter(|it| !self.challenges.contains(it))
            {
                self.challenges.push_front(keys);
                self.challenges.truncate(MAX_CHALLENGES);
                self.challenge_count = self.challenge_count.saturating_add(1);
            }
        }
    }

    /// The SPI, the inner protocol and its bytes.
    pub(super) fn open<'p>(&mut self, packet: &'p [u8]) -> Option<(u32, IpNumber, Cow<'p, [u8]>)> {
        let spi = u32::from_be_bytes(*packet.first_chunk()?);
        match self.decrypt(spi, packet) {
            Some((protocol, inner)) => Some((spi, IpNumber(protocol), inner.into())),
            None => unencrypted(packet).map(|(protocol, inner)| (spi, protocol, inner.into())),
        }
    }

    fn decrypt(&mut self, spi: u32, packet: &[u8]) -> Option<(u8, Vec<u8>)> {
        let mut given = self.keys.table.get(&spi).into_iter().chain(&self.keys.for_any);
        if let Some(opened) = given.find_map(|transform| transform.open(packet)) {
            return Some(opened);
        }
        let tried = match self.associations.get(&spi) {
            Some(Association::Opened(transform)) => match transform.open(packet) {
                None => 0,
                opened => return opened,
            },
            Some(Association::Closed(tried)) => *tried,
            None => 0,
        };
        let untried =
            self.challenges.iter().take(self.challenge_count.saturating_sub(tried) as usize);
        let mut transforms =
            untried.flat_map(|keys| Suite::ALL.iter().map(|it| Transform::new(*it, keys)));
        let found = transforms.find_map(|transform| Some((transform.open(packet)?, transform)));
        if self.associations.len() == MAX_ASSOCIATIONS {
            self.associations.clear();
        }
        let (opened, transform) = found.unzip();
        let closed = Association::Closed(self.challenge_count);
        self.associations.insert(spi, transform.map_or(closed, Association::Opened));
        opened
    }
}

/// With null encryption the padding and the inner header can be checked, and random bytes fail
/// that.
fn unencrypted(packet: &[u8]) -> Option<(IpNumber, &[u8])> {
    NULL_SHAPES.into_iter().find_map(|(iv, icv)| {
        let plain = packet.get(HEADER.checked_add(iv)?..packet.len().checked_sub(icv)?)?;
        let (rest, &[padded, protocol]) = plain.split_last_chunk()?;
        let (inner, padding) = rest.split_at(rest.len().checked_sub(padded.into())?);
        let is_padding =
            padding.iter().copied().eq(1..=padded) || padding.iter().all(|it| *it == 0);
        let fits = match IpNumber(protocol) {
            IpNumber::UDP => UdpHeaderSlice::from_slice(inner)
                .is_ok_and(|udp| usize::from(udp.length()) == inner.len()),
            IpNumber::TCP => TcpSlice::from_slice(inner).is_ok_and(|tcp| tcp.urgent_pointer() == 0),
            IpNumber::IPV4 | IpNumber::IPV6 => IpSlice::from_slice(inner).is_ok(),
            _ => false,
        };
        (is_padding && fits).then_some((IpNumber(protocol), inner))
    })
}
