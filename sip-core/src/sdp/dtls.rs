//! DTLS-SRTP in the description: fingerprints and roles (RFC 5763, RFC 8122, RFC 8842).

use super::description::Section;

/// The hash functions that are accepted, strongest first, each with the length of its digest.
const HASHES: [(&str, usize); 4] =
    [("sha-512", 64), ("sha-384", 48), ("sha-256", 32), ("sha-1", 20)];
const MAX_FINGERPRINTS: usize = 8;

/// The agreed DTLS association of one stream. Any change means a new handshake.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dtls {
    /// We are the client.
    pub active: bool,
    /// The digests of which the peer's certificate must have one. The length tells the function.
    pub fingerprints: Vec<Vec<u8>>,
    /// Tells one association from the next where the peer shows the same certificate in both.
    pub association: String,
}

/// Our side of the DTLS negotiation.
#[derive(Clone, Copy, Default)]
pub(super) struct LocalDtls {
    /// Whether we are the client, once that is settled.
    active: Option<bool>,
    /// An offer leaves the choice to the answer (RFC 8842 5.5).
    offering: bool,
    /// The next offer names us as the client after all.
    takes_the_lead: bool,
}

impl LocalDtls {
    /// For a peer that has sent a fingerprint that we did not ask for. Asterisk begins a handshake
    /// only at the moment when ICE succeeds, which may be past, so we have to be the client.
    pub(super) fn leading() -> Self {
        Self { takes_the_lead: true, ..Self::default() }
    }

    pub(super) fn offer(self) -> Self {
        Self { offering: true, ..self }
    }

    /// `None` if DTLS is not offered. Given the choice we stay as we are, or else are the client,
    /// whose first packet opens its NAT.
    pub(super) fn answer(offer: &Section, earlier: Option<Self>) -> Option<Self> {
        fingerprints(offer)?;
        let active = match setup(offer).as_deref() {
            Some("actpass") => earlier.and_then(|earlier| earlier.active).unwrap_or(true),
            Some("passive") => true,
            // An offer with no role is active (RFC 4145 4.1).
            _ => false,
        };
        Some(Self { active: Some(active), ..Self::default() })
    }

    pub(super) fn agree(self, theirs: &Section, our_session: u32) -> Option<Dtls> {
        let active = match self.active.filter(|_| !self.offering) {
            Some(active) => active,
            None => setup(theirs).as_deref() != Some("active"),
        };
        let theirs_id = theirs.values("tls-id").next().unwrap_or(&theirs.session);
        let association = format!("{our_session} {theirs_id}");
        Some(Dtls { active, fingerprints: fingerprints(theirs)?, association })
    }

    pub(super) fn answered(agreed: &Dtls) -> Self {
        Self { active: Some(agreed.active), ..Self::default() }
    }

    pub(super) fn lines(self, fingerprint: [u8; 32]) -> String {
        let setup = match self.active.filter(|_| !self.offering) {
            None if self.takes_the_lead => "active",
            None => "actpass",
            Some(true) => "active",
            Some(false) => "passive",
        };
        let digest = fingerprint.map(|byte| format!("{byte:02X}")).join(":");
        format!("a=setup:{setup}\r\na=fingerprint:sha-256 {digest}\r\n")
    }
}

fn setup(stream: &Section) -> Option<String> {
    stream.values("setup").next().map(str::to_ascii_lowercase)
}

/// Those by the strongest function that the peer has used (RFC 8122 5.1).
fn fingerprints(stream: &Section) -> Option<Vec<Vec<u8>>> {
    HASHES.into_iter().find_map(|(name, length)| {
        let digests = stream.values("fingerprint").filter_map(|value| {
            let (function, digest) = value.split_once([' ', '\t'])?;
            let digest = hex::decode(digest.trim().replace(':', "")).ok()?;
            (function.eq_ignore_ascii_case(name) && digest.len() == length).then_some(digest)
        });
        Some(digests.take(MAX_FINGERPRINTS).collect::<Vec<_>>()).filter(|found| !found.is_empty())
    })
}
