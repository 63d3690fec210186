//! Chooses the next attempt of an emergency call from what was tried and what came back.
//!
//! The attempts stand in one [ordered list](order), which begins with what the responses so far
//! [ask for](evidence). The first that has not been made and that [the limits](limits) admit goes
//! next, in turn with [repeats](repeats) of what has met a passing fault. The section "When the
//! network refuses" of `docs/emergency-calls.md` says the same for readers.

mod evidence;
mod history;
mod limits;
mod order;
mod repeats;

use std::net::SocketAddr;
use std::time::Instant;

use self::evidence::Evidence;
pub(crate) use self::history::{History, Outcome, Reach, Record};
use self::limits::Admission;
pub(crate) use self::limits::{FailedLogins, GRACE, LONG_FAILURE, may_leave};
use self::order::{Candidate, Step};
use super::Procedure;
use crate::net::Transport;
use crate::sdp::{RtpProfile, Srtp};

/// One server of one account, and what may be tried there. Each list is in order of preference.
#[derive(Debug, Clone)]
pub(crate) struct Route {
    /// Zero for the account that was dialled on.
    pub account: usize,
    /// The same for two accounts on one server.
    pub address: SocketAddr,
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
    pub failed_logins: FailedLogins,
    /// Until when the throttle would hold an INVITE that is asked for.
    pub held_until: Option<Instant>,
    /// The same for any other.
    pub speculation_held_until: Option<Instant>,
}

impl Route {
    /// An earlier attempt may name a registration or a connection that has gone since.
    fn can_send(&self, attempt: &Attempt) -> bool {
        self.procedures.contains(&attempt.procedure)
            && self.hops.iter().any(|it| it.0 == attempt.hop)
    }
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
    /// The service URN, or the URI that a PSAP referred us to.
    Urn,
    /// What was dialled, or a visitor's local number, with and without the outside-line prefix.
    Number(usize),
    /// A number for all services that was not dialled, and may be someone's desk.
    OtherNumber(usize),
    /// The Contact of a 3xx.
    Redirect(usize),
}

impl Target {
    pub(crate) fn is_other_number(self) -> bool {
        matches!(self, Self::OtherNumber(_))
    }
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

/// All that the choice of an attempt depends on.
pub(crate) struct Ladder<'a> {
    pub routes: &'a [Route],
    pub history: &'a History,
    pub now: Instant,
    /// A test, a transfer or a tester's call waits for no fault to pass, and makes no last resorts.
    pub persists: bool,
    pub is_test: bool,
    /// What a tester has left open.
    pub allows: &'a dyn Fn(&Attempt) -> bool,
}

/// What to do next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Choice {
    Try {
        attempt: Attempt,
        /// Every likely way has failed.
        is_last_resort: bool,
    },
    /// The next attempt is known, and a limit on rate holds it until then.
    Delay(Instant),
    /// Nothing may go before then, or before an attempt that is under way has ended.
    Wait(Option<Instant>),
    /// Nothing is left.
    Exhausted,
}

impl Ladder<'_> {
    /// Also says whether any attempt is left that has not been made once.
    pub(crate) fn choose(&self) -> (Choice, bool) {
        let evidence: Vec<_> = (self.routes.iter().enumerate())
            .map(|(index, route)| Evidence::new(self, index, route))
            .collect();
        let mut untried = order::list(self, &evidence).filter(|it| !self.is_tried(&it.attempt));
        let (mut until, mut waits) = (None::<Instant>, false);
        let mut first_admitted = |candidates: &mut dyn Iterator<Item = Candidate>| {
            let mut is_open = false;
            for candidate in candidates.filter(|each| (self.allows)(&each.attempt)) {
                let Candidate { attempt, step } = candidate;
                let choice = match limits::admission(self, &evidence, candidate) {
                    Admission::Now => {
                        Choice::Try { attempt, is_last_resort: step == Step::LastResort }
                    }
                    Admission::Delayed(until) => Choice::Delay(until),
                    Admission::NotYet(time) => {
                        until = until.into_iter().chain(time).min();
                        (is_open, waits) = (true, true);
                        continue;
                    }
                    Admission::Never => continue,
                };
                return (Some((choice, step)), true);
            }
            (None, is_open)
        };
        let (new, has_untried) = first_admitted(&mut untried);
        // Repeats take turns with new forms, so that on a slow link neither starves the other.
        let has_its_turn = new.is_some_and(|(choice, step)| {
            step == Step::Best || repeats::was_last(self) && matches!(choice, Choice::Try { .. })
        });
        let repeat = match self.persists && !has_its_turn {
            true => first_admitted(&mut repeats::list(self, has_untried).into_iter()).0,
            false => None,
        };
        let choice = match repeat.or(new) {
            Some((choice, _)) => choice,
            None if waits => Choice::Wait(until),
            None => Choice::Exhausted,
        };
        (choice, has_untried)
    }

    fn is_tried(&self, attempt: &Attempt) -> bool {
        self.history.at(attempt.route).any(|record| record.covers(attempt))
    }
}
