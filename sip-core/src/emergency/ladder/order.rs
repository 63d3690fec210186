//! Every attempt that an emergency call may make, in order.

use std::iter::once_with;
use std::time::Instant;

use super::evidence::Evidence;
use super::{Attempt, Body, Ladder, Target};
use crate::emergency::Procedure;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Step {
    /// The first request, or what the responses have asked for since.
    Best,
    /// One part of that is changed.
    Variant,
    /// Several are.
    LastResort,
    /// A request that has met a passing fault, and is due again at this time.
    Repeat(Instant),
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Candidate {
    pub attempt: Attempt,
    pub step: Step,
}

/// A route with its best request.
#[derive(Clone, Copy)]
struct Way<'a> {
    at: &'a Evidence<'a>,
    best: Attempt,
}

/// The list has attempts that were made already, and some that the limits will not admit.
pub(super) fn list<'a>(
    ladder: &'a Ladder<'a>,
    evidence: &'a [Evidence<'a>],
) -> impl Iterator<Item = Candidate> {
    let ways = ranked(ladder, evidence);
    // Each try at a server that is down takes most of a second, so a server that answers goes first.
    let has_answers = ladder.history.valid().any(|each| each.outcome.is_answer());
    let (down, up): (Vec<_>, Vec<_>) =
        ways.iter().partition(|it| has_answers && it.at.seems_down());
    let step = |step| move |attempt| Candidate { attempt, step };
    let changes = move |ways: Vec<Way<'a>>| {
        let for_last_resorts = ways.clone();
        let last_resorts = once_with(move || match ladder.persists {
            true => last_resorts(&for_last_resorts),
            false => Vec::new(),
        });
        (once_with(move || variants(&ways)).flatten().map(step(Step::Variant)))
            .chain(last_resorts.flatten().map(step(Step::LastResort)))
    };
    best(&up).into_iter().map(step(Step::Best)).chain(changes(up)).chain(changes(down))
}

/// The routes that can be reached, best first. Another account goes first only while the call has
/// had no word from any server of its own.
fn ranked<'a>(ladder: &Ladder, evidence: &'a [Evidence<'a>]) -> Vec<Way<'a>> {
    let has_word = ladder.history.valid().any(|it| it.account == 0 && it.outcome.is_answer());
    let mut ways: Vec<_> =
        evidence.iter().filter_map(|at| Some(Way { at, best: at.best()? })).collect();
    ways.sort_by_cached_key(|way @ Way { at, .. }| {
        // A server that knows the caller gets a second chance before one that does not.
        let doubts = at.doubts().saturating_add(if way.drops_name() { 2 } else { 0 });
        (has_word && at.route.account > 0, doubts, at.route.account)
    });
    ways
}

/// Steps 1 and 2. Any way that keeps a name comes before an anonymous call that nobody asked for.
fn best(ways: &[Way]) -> Vec<Attempt> {
    let Some(first) = ways.first() else { return Vec::new() };
    let named = ways.iter().filter(|way| first.drops_name() && !way.drops_name());
    named.chain([first]).map(|way| way.best).collect()
}

/// Steps 3 to 6 at the best route, and then the same changes at each other one.
fn variants(ways: &[Way]) -> Vec<Attempt> {
    let mut list = Vec::new();
    for way in ways {
        let best_of = |is_same: bool| {
            let account = way.at.route.account;
            let picked = ways.iter().filter(move |it| (it.at.route.account == account) == is_same);
            picked.filter(|it| way.drops_name() || !it.drops_name()).map(|other| other.best)
        };
        list.extend(way.uris(false).chain(way.transports()).chain(best_of(true)));
        list.extend(way.plain_calls());
        list.extend(way.offers().filter(|_| way.at.has_refused_offer(way.best.body)));
        list.extend(way.g711_calls().filter(|_| way.at.has_refused_offer(Body::Plain)));
        list.extend(way.identities(false).chain(best_of(false)).chain(way.identities(true)));
        list.extend(ways.iter().map(|other| other.best).chain(way.offers()).chain(way.uris(true)));
    }
    list
}

/// G.711 alone in a small request, in each combination of the rest. The fewest changes go first.
fn last_resorts(ways: &[Way]) -> Vec<Attempt> {
    let mut list = Vec::new();
    for Way { at, best } in ways {
        let targets = at.targets();
        for (hop_rank, hop) in at.hops(Body::Plain).into_iter().enumerate() {
            for (offer_rank, offer) in at.g711_offers(hop).into_iter().enumerate() {
                for &procedure in &at.route.procedures {
                    for &target in &targets {
                        let changes = [target != best.target, procedure != best.procedure];
                        // Few servers take only SRTP, or refuse a transport on which they listen.
                        let rare = [hop_rank > 0, offer_rank > 0];
                        let count = changes.into_iter().chain(rare).chain(rare).filter(|it| *it);
                        let body = Body::Plain;
                        list.push((
                            count.count(),
                            Attempt { hop, procedure, target, body, offer, ..*best },
                        ));
                    }
                }
            }
        }
    }
    list.sort_by_key(|each| each.0);
    list.into_iter().map(|each| each.1).collect()
}

impl Way<'_> {
    /// Whether its best request is anonymous, though the network has not asked for that.
    fn drops_name(&self) -> bool {
        self.best.procedure == Procedure::Anonymous
            && self.at.route.procedures.first() != Some(&Procedure::Anonymous)
    }

    fn uris(&self, of_other_numbers: bool) -> impl Iterator<Item = Attempt> {
        let targets = self.at.targets().into_iter();
        let picked = targets.filter(move |target| target.is_other_number() == of_other_numbers);
        picked.map(|target| Attempt { target, ..self.best })
    }

    /// Each has its own first offer, since keys are sent only where they stay secret.
    fn transports(&self) -> impl Iterator<Item = Attempt> {
        let hops = self.at.hops(self.best.body).into_iter();
        hops.filter(|hop| !self.at.is_lost_on(*hop, self.best.body)).filter_map(|hop| {
            let is_first = self.at.offers(self.best.hop).first() == Some(&self.best.offer);
            let offer = if is_first { *self.at.offers(hop).first()? } else { self.best.offer };
            Some(Attempt { hop, offer, ..self.best })
        })
    }

    /// What an ordinary call would send, to each form of the number.
    fn plain_calls(&self) -> Vec<Attempt> {
        let Some(&hop) = self.at.hops(Body::Plain).first() else { return Vec::new() };
        let mut targets = self.at.targets();
        targets.retain(|target| matches!(target, Target::Number(_)));
        targets.extend(Some(self.best.target).filter(|it| !targets.contains(it)));
        let plain =
            Attempt { hop, body: Body::Plain, offer: self.at.ordinary_offer(hop), ..self.best };
        targets.into_iter().map(|target| Attempt { target, ..plain }).collect()
    }

    /// The plain call with G.711 alone.
    fn g711_calls(&self) -> impl Iterator<Item = Attempt> {
        self.plain_calls().into_iter().take(1).flat_map(|plain| {
            self.at.g711_offers(plain.hop).map(|offer| Attempt { offer, ..plain })
        })
    }

    fn identities(&self, anonymous: bool) -> impl Iterator<Item = Attempt> {
        let procedures = self.at.route.procedures.iter();
        let picked = procedures.filter(move |each| (**each == Procedure::Anonymous) == anonymous);
        picked.map(|&procedure| Attempt { procedure, ..self.best })
    }

    fn offers(&self) -> impl Iterator<Item = Attempt> {
        self.at.offers(self.best.hop).into_iter().map(|offer| Attempt { offer, ..self.best })
    }
}
