//! What the responses so far ask for at one route.
//!
//! A response is evidence, not proof: it moves the value that it points to behind the others of its
//! part, and rules out nothing but the very request that met it.

use super::{
    Attempt, Body, Hop, Ladder, Media, Offer, Outcome, Record, RegisterResult, Route, Target,
    limits,
};
use crate::emergency::Procedure;
use crate::net::Transport;
use crate::sdp::{Keying, RtpProfile, Srtp};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Server,
    Transport,
    Identity,
    Uri,
    Body,
    Offer,
}

/// The parts of an attempt that its outcome points to.
fn suspects(route: &Route, Record { attempt, outcome, .. }: &Record) -> &'static [Part] {
    use Outcome::*;
    let in_ipsec = route.uses_ipsec
        && matches!(attempt.procedure, Procedure::Registered | Procedure::EmergencyRegistered);
    match outcome {
        // Only another identity takes the call outside the associations.
        Silent if in_ipsec && attempt.hop == Hop::By(Transport::Udp) => &[Part::Identity],
        Silent if in_ipsec => &[Part::Transport],
        // Some servers drop a URI that they cannot parse.
        Silent if attempt.target == Target::Urn => &[Part::Uri],
        Refused(404 | 410 | 416 | 484 | 485 | 604) => &[Part::Uri],
        Refused(413 | 415 | 424 | 513) => &[Part::Body],
        Refused(488 | 606) | UnusableAnswer => &[Part::Offer],
        Refused(380 | 401 | 403 | 407 | 433) | AlternativeService => &[Part::Identity],
        BadPassword | Challenged => &[Part::Identity],
        RegistrarSilent | RegistrarFault | RegistrarRefused => &[Part::Identity],
        Refused(300..=399) | Stalled => &[Part::Server, Part::Uri],
        Refused(408 | 480 | 486 | 500..=603) => &[Part::Server],
        Reset => &[Part::Transport],
        Open | Void | Silent | Refused(_) => &[],
    }
}

/// So many offers follow 488 one after another. The rest wait until the plain call has been tried,
/// since some servers say 488 to a multipart body.
const OFFERS_IN_A_ROW: usize = 4;

pub(super) struct Evidence<'a> {
    ladder: &'a Ladder<'a>,
    pub index: usize,
    pub route: &'a Route,
}

impl<'a> Evidence<'a> {
    pub(super) fn new(ladder: &'a Ladder<'a>, index: usize, route: &'a Route) -> Self {
        Self { ladder, index, route }
    }

    pub(super) fn records(&self) -> impl DoubleEndedIterator<Item = &'a Record> + Clone + use<'a> {
        self.ladder.history.at(self.index)
    }

    /// The best request that nothing has pointed at; `None` while no transport can be opened.
    pub(super) fn best(&self) -> Option<Attempt> {
        let is_small = self.is_blamed(Part::Body, |_| true)
            && !self.is_blamed(Part::Body, |each| {
                (each.body, each.offer.media) == (Body::Plain, Media::G711)
            });
        let has_choice = self.route.carries_location || self.route.large;
        let is_too_large = self.has_passed(|each| each.body == Body::Plain)
            && self.route.hops.iter().all(|each| self.is_lost_on(each.0, Body::Full));
        let body = if has_choice && !is_small && !is_too_large { Body::Full } else { Body::Plain };
        let hop = *self.hops(body).first()?;
        let offer = self.best_offer(hop, is_small)?;
        let (procedure, target) = (self.best_procedure()?, self.best_target()?);
        Some(Attempt { route: self.index, hop, procedure, target, body, offer })
    }

    /// How much speaks against the server. Among servers, the least goes first.
    pub(super) fn doubts(&self) -> usize {
        let is_blamed = self.is_blamed(Part::Server, |_| true);
        self.silences(|_, _| true, |_| true).saturating_add(usize::from(is_blamed))
    }

    /// Whether it has been silent more than once, and has answered nothing.
    pub(super) fn seems_down(&self) -> bool {
        self.silences(|_, _| true, |_| true) > 1
    }

    /// The transports for a request with this body, best first.
    pub(super) fn hops(&self, body: Body) -> Vec<Hop> {
        let tls = Hop::By(Transport::Tls);
        let mut hops: Vec<_> = self.route.hops.iter().map(|each| each.0).collect();
        hops.sort_by_cached_key(|&hop| {
            // A large datagram may be lost for its fragments, which says nothing of a small one.
            let is_alike = |other, sent| {
                other == hop
                    && (!self.needs_fragments(hop, sent) || self.needs_fragments(hop, body))
            };
            // Encryption is not given up for a silence that the URN may explain.
            let counts = |each: &Attempt| hop != tls || each.target != Target::Urn;
            let is_blamed = self.is_blamed(Part::Transport, |each| each.hop == hop);
            let doubts = self.silences(is_alike, counts).saturating_add(usize::from(is_blamed));
            (doubts, hop != tls, hop == Hop::UnverifiedTls, self.needs_fragments(hop, body))
        });
        hops
    }

    /// Whether such a request has been lost on `hop`, while the server answers on another.
    pub(super) fn is_lost_on(&self, hop: Hop, body: Body) -> bool {
        self.has_passed(|_| true)
            && self.silences(|other, sent| (other, sent) == (hop, body), |_| true) > 0
    }

    /// The Request-URIs, best first. A 3xx has asked for its Contact, and other numbers come last.
    pub(super) fn targets(&self) -> Vec<Target> {
        let mut targets = self.route.targets.clone();
        targets.sort_by_cached_key(|&it| {
            (it.is_other_number(), self.is_uri_blamed(it), !matches!(it, Target::Redirect(_)))
        });
        targets
    }

    fn best_target(&self) -> Option<Target> {
        let targets = self.targets();
        let is_open = |target: &Target| {
            !self.is_uri_blamed(*target)
                && (!target.is_other_number() || limits::is_dialled_number_refused(self))
        };
        targets.iter().copied().find(is_open).or(targets.first().copied())
    }

    /// Whether the server has never answered a URN, though it answers other URIs. Asterisk cannot
    /// parse one, and drops it.
    pub(super) fn ignores_urn(&self) -> bool {
        let is_answered = |urn: &Record| {
            // A call that was cut short has been answered here, too.
            !self.route.doubted.is_empty()
                || self.has_passed(|it| (it.hop, it.body) == (urn.attempt.hop, urn.attempt.body))
        };
        let mut urns = self.records().filter(|each| each.attempt.target == Target::Urn);
        !self.has_passed(|each| each.target == Target::Urn)
            && !self.route.doubted.contains(&Target::Urn)
            && urns.any(|urn| urn.outcome == Outcome::Silent && is_answered(urn))
    }

    /// What a 404 says of a URI holds for all the servers of an account, but silence does not.
    fn is_uri_blamed(&self, target: Target) -> bool {
        let mut of_account = self.of_account().filter(|each| each.attempt.target == target);
        self.route.doubted.contains(&target)
            || self.is_blamed(Part::Uri, |each| each.target == target)
            || of_account
                .any(|each| suspects(self.route, each) == [Part::Uri] && each.outcome.is_answer())
    }

    fn best_procedure(&self) -> Option<Procedure> {
        let all = || self.route.procedures.iter().copied();
        let is_open = |&procedure: &Procedure| match procedure {
            _ if self.is_identity_blamed(procedure) => false,
            // A 403 may mean the URI or the body, so those are changed before the name is left out.
            Procedure::Anonymous => {
                self.may_be_anonymous()
                    && (self.named().all(|named| self.is_identity_unusable(named))
                        || all().next() == Some(procedure)
                        || self.has_passed(|each| each.procedure == procedure))
            }
            _ => true,
        };
        let can_invite = |&it: &Procedure| !self.is_identity_unusable(it);
        all().find(is_open).or(all().find(can_invite)).or(all().next())
    }

    fn named(&self) -> impl Iterator<Item = Procedure> {
        self.route.procedures.iter().copied().filter(|each| *each != Procedure::Anonymous)
    }

    /// Whether the network has asked for the anonymous call, or refused each other identity.
    pub(super) fn may_be_anonymous(&self) -> bool {
        self.route.procedures.first() == Some(&Procedure::Anonymous)
            || self.named().all(|named| self.is_identity_blamed(named))
    }

    fn is_identity_blamed(&self, procedure: Procedure) -> bool {
        // Only the last answer counts, since a 403 may have been meant for the URI.
        let mut answered =
            self.records().filter(|it| it.attempt.procedure == procedure && it.outcome.is_answer());
        self.is_identity_unusable(procedure)
            || answered
                .next_back()
                .is_some_and(|last| suspects(self.route, last) == [Part::Identity])
    }

    /// Whether something plainer than a status code has spoken against it.
    fn is_identity_unusable(&self, procedure: Procedure) -> bool {
        let its = || self.records().filter(|each| each.attempt.procedure == procedure);
        // A registration that has carried an INVITE is good, whatever became of another.
        let has_invited = its().any(|it| it.outcome.is_answer() && !it.outcome.is_of_registrar());
        // One registrar stands behind all of an account's servers.
        let is_registrar_silent =
            || self.of_account().any(|it| it.outcome == Outcome::RegistrarSilent);
        let speaks_against = |each: &Record| match each.outcome {
            Outcome::Refused(_) => false,
            Outcome::RegistrarSilent | Outcome::RegistrarFault if has_invited => false,
            _ => suspects(self.route, each) == [Part::Identity],
        };
        let cannot_register = || is_registrar_silent() || self.has_bad_password();
        procedure == Procedure::EmergencyRegistered && !has_invited && cannot_register()
            || self.is_ignored(procedure)
            || its().any(speaks_against)
    }

    /// Whether the server has refused the password often enough, and has not accepted it since.
    pub(super) fn has_bad_password(&self) -> bool {
        self.route.failed_logins.bar_passwords()
            && !self.route.procedures.contains(&Procedure::Registered)
    }

    /// Whether the server has dropped such a request, and answered the like from another identity.
    fn is_ignored(&self, procedure: Procedure) -> bool {
        let mut its = self.records().filter(|each| each.attempt.procedure == procedure);
        !self.has_passed(|each| each.procedure == procedure)
            && its.any(|Record { attempt, outcome, .. }| {
                let form = |it: &Attempt| (it.hop, it.target, it.body);
                *outcome == Outcome::Silent && self.has_passed(|it| form(it) == form(attempt))
            })
    }

    /// The SRTP that the account wants on `hop`, and its opposite. Optional SRTP is a mixture that
    /// some servers refuse, so each of the two is plainly on or off.
    fn srtp(&self, hop: Hop) -> (Srtp, [Srtp; 2]) {
        let own = self.route.hops.iter().find(|each| each.0 == hop).map_or(Srtp::Off, |it| it.1);
        match own {
            Srtp::Required => (own, [Srtp::Required, Srtp::Off]),
            _ => (own, [Srtp::Off, Srtp::Required]),
        }
    }

    /// What an ordinary call would offer.
    pub(super) fn ordinary_offer(&self, hop: Hop) -> Offer {
        Offer::new(self.srtp(hop).0, self.route.profile, Media::NoText)
    }

    /// G.711 alone, which every PSAP must know (RFC 6881 ED-73), with and without SRTP.
    pub(super) fn g711_offers(&self, hop: Hop) -> [Offer; 2] {
        self.srtp(hop).1.map(|srtp| plainest(srtp, Media::G711))
    }

    /// Every offer, best first.
    pub(super) fn offers(&self, hop: Hop) -> Vec<Offer> {
        let (own, [near, far]) = self.srtp(hop);
        let [near_g711, far_g711] = self.g711_offers(hop);
        // These are for the few exchanges that take nothing else, and say so.
        let is_refused = [Body::Full, Body::Plain].into_iter().any(|it| self.has_refused_offer(it));
        let rare = |profile: RtpProfile| {
            let is_possible = profile.keying() != Some(Keying::Dtls) || self.route.has_dtls;
            (is_refused && is_possible).then(|| Offer::new(near, profile, Media::Everything))
        };
        let usual = [
            Offer::new(own, self.route.profile, Media::Everything),
            plainest(near, Media::Everything),
            plainest(far, Media::Everything),
            near_g711,
        ];
        let rest = (rare(RtpProfile::DtlsSavpf).into_iter().chain([far_g711]))
            .chain(RtpProfile::ALL.iter().copied().filter_map(rare))
            .chain(is_refused.then(|| plainest(near, Media::NoText)));
        let mut offers = Vec::new();
        for offer in usual.into_iter().chain(rest) {
            if !offers.contains(&offer) {
                offers.push(offer);
            }
        }
        offers
    }

    pub(super) fn has_refused_offer(&self, body: Body) -> bool {
        self.of_account()
            .any(|each| each.attempt.body == body && suspects(self.route, each) == [Part::Offer])
    }

    fn best_offer(&self, hop: Hop, is_small: bool) -> Option<Offer> {
        let offers = if is_small { self.g711_offers(hop).to_vec() } else { self.offers(hop) };
        let is_blamed = |offer: &Offer| {
            let mut its = self.of_account().filter(|each| each.attempt.offer == *offer);
            its.any(|each| suspects(self.route, each) == [Part::Offer])
        };
        let is_open = |&(place, offer): &(usize, &Offer)| {
            !is_blamed(offer)
                && (place < OFFERS_IN_A_ROW || self.has_passed(|it| it.offer == *offer))
        };
        offers.iter().enumerate().find(is_open).map(|each| each.1).or(offers.first()).copied()
    }

    pub(super) fn of_account(&self) -> impl Iterator<Item = &'a Record> + Clone + use<'a> {
        let account = self.route.account;
        self.ladder.history.valid().filter(move |each| each.account == account)
    }

    fn is_blamed(&self, part: Part, shares: impl Fn(&Attempt) -> bool) -> bool {
        self.records().any(|it| shares(&it.attempt) && suspects(self.route, it).contains(&part))
    }

    /// Whether such a request has had an answer, which may have been to something else in it.
    pub(super) fn has_passed(&self, shares: impl Fn(&Attempt) -> bool) -> bool {
        self.records().any(|each| shares(&each.attempt) && each.outcome.is_answer())
    }

    /// How many of the requests that `among` picks have met silence, unless one has been answered.
    fn silences(
        &self,
        among: impl Fn(Hop, Body) -> bool,
        counts: impl Fn(&Attempt) -> bool,
    ) -> usize {
        if self.has_passed(|each| among(each.hop, each.body)) {
            return 0;
        }
        let invites = self.records().filter(|each| {
            matches!(each.outcome, Outcome::Silent | Outcome::RegistrarSilent)
                && among(each.attempt.hop, each.attempt.body)
                && counts(&each.attempt)
        });
        let registers =
            || self.route.registration.iter().filter(|each| among(Hop::By(each.0), Body::Plain));
        let has_registered = registers().any(|each| each.1 == RegisterResult::Answer);
        invites.count().saturating_add(if has_registered { 0 } else { registers().count() })
    }

    fn needs_fragments(&self, hop: Hop, body: Body) -> bool {
        self.route.large && (hop, body) == (Hop::By(Transport::Udp), Body::Full)
    }
}

fn plainest(srtp: Srtp, media: Media) -> Offer {
    Offer::new(srtp, RtpProfile::plainest(srtp), media)
}
