//! Chooses the next attempt of an emergency call from what was tried and what came back.
//!
//! An answer is evidence, not proof. It rules out the attempt that met it, and makes the parts
//! that it points to [cost more](points). The cheapest attempt that is left goes next.

mod history;
mod points;

pub(crate) use self::history::{History, Outcome, Record};
use super::Procedure;
use crate::net::Transport;
use crate::sdp::{RtpProfile, Srtp};

/// One server of one account, and what may be tried there. Each list is in order of preference.
#[derive(Debug, Clone)]
pub(crate) struct Route {
    /// Zero for the account that was dialled on.
    pub account: usize,
    pub names_tls: bool,
    /// Calls within a registration go inside IPsec.
    pub uses_ipsec: bool,
    /// Those that are not known to be down, each with the SRTP that the account wants on it.
    pub hops: Vec<(Hop, Srtp)>,
    pub procedures: Vec<Procedure>,
    pub targets: Vec<Target>,
    /// Those at which a recent call was answered and cut short.
    pub doubted: Vec<Target>,
    /// What an ordinary call would offer first.
    pub profile: RtpProfile,
    /// Whether the call's ports can do DTLS.
    pub has_dtls: bool,
    pub carries_location: bool,
    /// Whether the full request is too large for UDP.
    pub large: bool,
    /// What the ordinary registration met here.
    pub registration: Vec<(Transport, RegisterResult)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum RegisterResult {
    Answer,
    Nothing,
    /// A refused connection, or a 5xx.
    Refusal,
}

/// How the server is reached.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Hop {
    By(Transport),
    /// TLS to a server whose certificate has failed.
    UnverifiedTls,
}

/// The Request-URI. Each index is into the call's list of that kind.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Target {
    /// The service URN, or the URI that an answering point referred us to.
    Urn,
    /// What was dialled and the country's general number, with and without the outside-line prefix.
    Number(usize),
    /// 112 or 911, where it is neither of those.
    Universal(usize),
    /// The Contact of a 3xx.
    Redirect(usize),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Body {
    /// With whatever location is known, however large that makes it.
    Full,
    /// SDP alone, the whole request small enough for UDP.
    Plain,
}

/// Each step also gives up what the steps before it did.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Media {
    Everything,
    NoText,
    G711,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Offer {
    pub srtp: Srtp,
    pub profile: RtpProfile,
    pub media: Media,
}

impl Offer {
    /// `srtp` matters only on a profile that need not be encrypted.
    pub(crate) fn new(srtp: Srtp, profile: RtpProfile, media: Media) -> Self {
        let srtp = match (profile.keying(), srtp) {
            (Some(_), _) => Srtp::Required,
            (None, Srtp::Required) => Srtp::Off,
            (None, srtp) => srtp,
        };
        Self { srtp, profile, media }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Attempt {
    /// An index into the routes.
    pub route: usize,
    pub hop: Hop,
    pub procedure: Procedure,
    pub target: Target,
    pub body: Body,
    pub offer: Offer,
}

/// Which attempts are wanted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pick {
    /// Those that [are likely](history::AtRoute::is_likely).
    Likely,
    /// Also the barest form in each combination, and those that have met a fault that may pass, no
    /// more than this often.
    Any { most_tries: usize },
    /// Only those that have met a fault that may pass, however often.
    Repeat,
}

/// The cheapest attempt of this kind that is `allowed`; of equals, the one listed first.
pub(crate) fn next(
    routes: &[Route],
    history: &History,
    pick: Pick,
    allowed: impl Fn(&Attempt) -> bool,
) -> Option<Attempt> {
    let mut best: Option<(u32, Attempt)> = None;
    for (index, route) in routes.iter().enumerate() {
        let here = history.at_route(index);
        let keeps_location = here.must_keep_location(route);
        // What it costs beyond its parts, if it is wanted at all.
        let surcharge = |attempt: &Attempt| {
            if keeps_location && attempt.body == Body::Plain {
                return None;
            }
            let is_bare = (attempt.body, attempt.offer.media) == (Body::Plain, Media::G711);
            match (pick, here.tries(attempt)?) {
                (Pick::Repeat, tries) => (tries > 0).then_some(0),
                (Pick::Likely, tries) => (tries == 0 && here.is_likely(attempt)).then_some(0),
                (Pick::Any { .. }, 0) => (is_bare || here.is_likely(attempt)).then_some(0),
                (Pick::Any { most_tries }, tries) => {
                    (tries <= most_tries).then_some(points::REPEATED.saturating_mul(tries as u32))
                }
            }
        };
        points::for_each_attempt(routes, index, history, |points: u32, attempt| {
            let beats = |points| best.is_none_or(|best| points < best.0);
            if beats(points)
                && let Some(points) = surcharge(&attempt).map(|more| points.saturating_add(more))
                && beats(points)
                && allowed(&attempt)
            {
                best = Some((points, attempt));
            }
        });
    }
    best.map(|best| best.1)
}
