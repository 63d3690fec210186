//! What each attempt costs. `docs/emergency-calls.md` has the same table for readers.

use super::{
    Attempt, Body, History, Hop, Media, Offer, Outcome, Record, RegisterResult, Route, Target,
};
use crate::emergency::Procedure;
use crate::net::Transport;
use crate::sdp::{Keying, RtpProfile, Srtp};

// Any one change costs less than any two, so that nothing is given up without need.
const OTHER_URI: u32 = 10;
const OTHER_SERVER: u32 = 11;
const OTHER_TRANSPORT: u32 = 12;
const OTHER_IDENTITY: u32 = 13;
const OTHER_OFFER: u32 = 14;
const OTHER_ACCOUNT: u32 = 15;
const WITHOUT_TLS: u32 = 16;
const ANONYMOUS: u32 = 17;
const LAST_RESORT_URI: u32 = 18;
const WITHOUT_LOCATION: u32 = 19;
/// More than any change, so a part that an answer points to is changed next. It is added once:
/// when every value of a part has been refused, they are equals again, and other parts change.
const SUSPECTED: u32 = 20;
/// For each time that the very same attempt has met a fault that may pass.
pub(super) const REPEATED: u32 = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Part {
    Server,
    Transport,
    Identity,
    Uri,
    Body,
    Offer,
}

/// The parts of an attempt that its outcome points to.
pub(super) fn suspects(route: &Route, Record { attempt, outcome, .. }: &Record) -> &'static [Part] {
    use Outcome::*;
    let in_ipsec = route.uses_ipsec
        && matches!(attempt.procedure, Procedure::Registered | Procedure::EmergencyRegistered);
    match outcome {
        // Only another identity takes the call outside the associations.
        Silent if in_ipsec && attempt.hop == Hop::By(Transport::Udp) => &[Part::Identity],
        Silent if in_ipsec => &[Part::Transport],
        Refused(404 | 410 | 416 | 484 | 485 | 604) => &[Part::Uri],
        // Some servers drop a URI that they cannot parse. A lost fragment points at the body, which
        // stays until each URI has been tried with it.
        Silent
            if attempt.target == Target::Urn
                || needs_fragments(route, attempt.hop, attempt.body) =>
        {
            &[Part::Uri]
        }
        Refused(413 | 415 | 424 | 513) => &[Part::Body],
        Refused(488 | 606) | UnusableAnswer => &[Part::Offer],
        Refused(380 | 401 | 403 | 407 | 433) | AlternativeService | BadPassword => {
            &[Part::Identity]
        }
        RegistrarSilent | RegistrarFault | RegistrarRefused => &[Part::Identity],
        Refused(300..=399) | Stalled => &[Part::Server, Part::Uri],
        Refused(408 | 480 | 486 | 500..=603) => &[Part::Server],
        Reset => &[Part::Transport],
        Open | Void | Silent | Refused(_) => &[],
    }
}

/// Calls `visit` with every attempt at one route and its points, in order of preference.
pub(super) fn for_each_attempt(
    routes: &[Route],
    index: usize,
    history: &History,
    mut visit: impl FnMut(u32, Attempt),
) {
    let Some(route) = routes.get(index) else { return };
    let evidence = Evidence { routes, route, index, history };
    let (procedures, targets) = (evidence.procedures(), evidence.targets());
    for (body, body_points) in evidence.bodies() {
        let base = total([evidence.server(), body_points]);
        for (hop, own_srtp, hop_points) in evidence.hops(body) {
            let offers = evidence.offers(own_srtp);
            for &(procedure, procedure_points) in &procedures {
                for &(target, target_points) in &targets {
                    for &(offer, offer_points) in &offers {
                        let points = total([
                            base,
                            hop_points,
                            procedure_points,
                            target_points,
                            offer_points,
                        ]);
                        visit(
                            points,
                            Attempt { route: index, hop, procedure, target, body, offer },
                        );
                    }
                }
            }
        }
    }
}

/// What is known of one route.
struct Evidence<'a> {
    routes: &'a [Route],
    route: &'a Route,
    index: usize,
    history: &'a History,
}

impl Evidence<'_> {
    fn server(&self) -> u32 {
        let price = match (self.index, self.route.account) {
            (0, 0) => 0,
            (_, 0) => OTHER_SERVER,
            _ => OTHER_ACCOUNT,
        };
        total([price, self.suspicion(Part::Server, |_| true), self.silences(|_, _| true)])
    }

    fn bodies(&self) -> Vec<(Body, u32)> {
        let route = self.route;
        if !route.carries_location && !route.large {
            return vec![(Body::Plain, 0)];
        }
        let suspicion = |body| self.suspicion(Part::Body, |each| each.body == body);
        vec![
            (Body::Full, suspicion(Body::Full)),
            (Body::Plain, WITHOUT_LOCATION.saturating_add(suspicion(Body::Plain))),
        ]
    }

    fn hops(&self, body: Body) -> Vec<(Hop, Srtp, u32)> {
        let route = self.route;
        let mut hops = route.hops.clone();
        hops.sort_by_key(|(hop, _)| {
            (*hop == Hop::UnverifiedTls, needs_fragments(route, *hop, body))
        });
        let tls = Hop::By(Transport::Tls);
        let first_other = hops.iter().map(|each| each.0).find(|hop| *hop != tls);
        let price = |(hop, srtp): (Hop, Srtp)| {
            let points = total([
                charge(route.names_tls && hop != tls, WITHOUT_TLS),
                charge(hop != tls && Some(hop) != first_other, OTHER_TRANSPORT),
                self.suspicion(Part::Transport, |each| each.hop == hop),
                self.silences(|other, sent| other == hop && !needs_fragments(route, other, sent)),
                match needs_fragments(route, hop, body) {
                    true => self.silences(|other, sent| needs_fragments(route, other, sent)),
                    false => 0,
                },
            ]);
            (hop, srtp, points)
        };
        hops.into_iter().map(price).collect()
    }

    fn procedures(&self) -> Vec<(Procedure, u32)> {
        // One registrar stands behind all of an account's servers.
        let registrar_is_silent = self.history.0.iter().any(|each| {
            each.outcome == Outcome::RegistrarSilent
                && self
                    .routes
                    .get(each.attempt.route)
                    .is_some_and(|it| it.account == self.route.account)
        });
        let price = |(place, &procedure): (usize, &Procedure)| {
            let price = if procedure == Procedure::Anonymous { ANONYMOUS } else { OTHER_IDENTITY };
            let suspicion = match procedure {
                Procedure::EmergencyRegistered if registrar_is_silent => SUSPECTED,
                _ => self.suspicion(Part::Identity, |each| each.procedure == procedure),
            };
            let suspicion = suspicion.saturating_add(self.ignored(procedure));
            (procedure, charge(place > 0, price).saturating_add(suspicion))
        };
        self.route.procedures.iter().enumerate().map(price).collect()
    }

    /// Where a server answers other identities, every silence counts against one that it never has.
    fn ignored(&self, procedure: Procedure) -> u32 {
        let invites = || self.history.at(self.index).filter(|each| !each.outcome.is_of_registrar());
        let its = || invites().filter(|each| each.attempt.procedure == procedure);
        let is_singled_out = invites().any(|each| each.outcome.is_answer())
            && !its().any(|each| each.outcome.is_answer());
        let unexplained = its().filter(|each| {
            each.outcome == Outcome::Silent && suspects(self.route, each).is_empty()
        });
        charge(is_singled_out, SUSPECTED.saturating_mul(unexplained.count() as u32))
    }

    fn targets(&self) -> Vec<(Target, u32)> {
        let price = |(place, &target): (usize, &Target)| {
            let price = match target {
                Target::Urn | Target::Number(_) => OTHER_URI,
                Target::Universal(_) | Target::Redirect(_) => LAST_RESORT_URI,
            };
            let suspicion = match self.route.doubted.contains(&target) {
                true => SUSPECTED,
                false => self.suspicion(Part::Uri, |each| each.target == target),
            };
            (target, charge(place > 0, price).saturating_add(suspicion))
        };
        self.route.targets.iter().enumerate().map(price).collect()
    }

    fn offers(&self, own: Srtp) -> Vec<(Offer, u32)> {
        // Optional SRTP is a mixture that some servers refuse. The last offers are one or the other.
        let (near, far) = match own {
            Srtp::Required => (Srtp::Required, Srtp::Off),
            _ => (Srtp::Off, Srtp::Required),
        };
        let plainest = |srtp, media| Offer::new(srtp, RtpProfile::plainest(srtp), media);
        // These are for the few exchanges that take nothing else, and say so.
        let is_wanted = self.suspicion(Part::Offer, |_| true) > 0;
        let is_possible =
            |it: &&RtpProfile| it.keying() != Some(Keying::Dtls) || self.route.has_dtls;
        let rare = RtpProfile::ALL.iter().filter(|it| is_wanted && is_possible(it));
        let usual = [
            Offer::new(own, self.route.profile, Media::Everything),
            plainest(own, Media::Everything),
            plainest(near, Media::Everything),
            plainest(far, Media::Everything),
            plainest(near, Media::NoText),
            plainest(near, Media::G711),
            plainest(far, Media::G711),
        ];
        let mut offers = Vec::new();
        for offer in
            usual.into_iter().chain(rare.map(|it| Offer::new(near, *it, Media::Everything)))
        {
            if !offers.contains(&offer) {
                offers.push(offer);
            }
        }
        let price = |(place, offer): (usize, Offer)| {
            let suspicion = self.suspicion(Part::Offer, |each| each.offer == offer);
            (offer, charge(place > 0, OTHER_OFFER).saturating_add(suspicion))
        };
        offers.into_iter().enumerate().map(price).collect()
    }

    fn suspicion(&self, part: Part, shares: impl Fn(&Attempt) -> bool) -> u32 {
        let mut here = self.history.at(self.index);
        let suspected =
            here.any(|each| shares(&each.attempt) && suspects(self.route, each).contains(&part));
        charge(suspected, SUSPECTED)
    }

    /// Every silence counts against the requests that `among` picks, until one of them answers.
    fn silences(&self, among: impl Fn(Hop, Body) -> bool) -> u32 {
        let invites =
            self.history.at(self.index).filter(|each| among(each.attempt.hop, each.attempt.body));
        let registers =
            self.route.registration.iter().filter(|each| among(Hop::By(each.0), Body::Plain));
        let (mut points, mut answered) = (0_u32, false);
        for each in invites {
            answered |= each.outcome.is_answer();
            let is_silent = matches!(each.outcome, Outcome::Silent | Outcome::RegistrarSilent);
            points = points.saturating_add(charge(is_silent, SUSPECTED));
        }
        for (_, result) in registers {
            answered |= *result == RegisterResult::Answer;
            points = points.saturating_add(SUSPECTED);
        }
        charge(!answered, points)
    }
}

fn needs_fragments(route: &Route, hop: Hop, body: Body) -> bool {
    route.large && (hop, body) == (Hop::By(Transport::Udp), Body::Full)
}

fn total<const N: usize>(points: [u32; N]) -> u32 {
    points.into_iter().fold(0, u32::saturating_add)
}

fn charge(applies: bool, points: u32) -> u32 {
    if applies { points } else { 0 }
}
