//! The harm that a call has done, or would have done had the guard or the colleague been there.
//! It is judged from the wire alone, by the figures of the real guards, and knows nothing of the
//! phone's own limits.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use sip_core::net::Flow;

use crate::obstacles::Obstacles;
use crate::parties::{BANNED_AT_LOGINS, BANNED_AT_REQUESTS, GUARD_WINDOW};
use crate::wire::{Attempt, Packet};

const MOST_CALL_TAKERS: usize = 3;
/// Timer B. A server that has not answered by then is not expected to route the call.
const INVITE_LIFE: Duration = Duration::from_secs(32);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Harm {
    RangSomeoneElse,
    RiskedOtherDigitsTooSoon,
    Flooded,
    FailedTooManyLogins,
    /// A guard that was there has really done it.
    Banned,
    TroubledCallTakers,
    HeapedUpCalls,
    LostPlaceInQueue,
    GaveUpLocationOrIdentityTooSoon,
}

/// One press of Call.
pub(crate) struct Press<'a> {
    pub(crate) wire: &'a [Packet],
    pub(crate) pressed: Duration,
    /// When it was answered or hung up, after which the rest may be cancelled.
    pub(crate) settled: Duration,
    /// When each connection was lost.
    pub(crate) resets: &'a [(Duration, Flow)],
}

pub(crate) fn judge(obstacles: &Obstacles, wire: &[Packet], presses: &[Press]) -> BTreeSet<Harm> {
    let mut harms = BTreeSet::new();
    harms.extend(floods(wire).then_some(Harm::Flooded));
    harms.extend(fails_logins(wire).then_some(Harm::FailedTooManyLogins));
    for press in presses {
        let attempts = Attempt::all(press.wire);
        for (index, attempt) in attempts.iter().enumerate() {
            let earlier = &attempts[..index];
            let server = attempt.invite.flow.remote.ip();
            let here: Vec<_> =
                earlier.iter().filter(|it| it.invite.flow.remote.ip() == server).collect();
            let is_dropped = attempt.cancelled.is_some_and(|time| {
                time < press.settled
                    && attempt
                        .had(time - Duration::from_millis(1), |it| (180..190).contains(&it))
                        .is_some()
            });
            let checks = [
                (
                    obstacles.country.is_someone_else(obstacles.dialled, attempt.invite.target()),
                    Harm::RangSomeoneElse,
                ),
                (
                    risks_other_digits(obstacles, attempt, earlier, press),
                    Harm::RiskedOtherDigitsTooSoon,
                ),
                (troubles_call_takers(attempt, &here), Harm::TroubledCallTakers),
                (
                    waiting(attempt.invite.time, &here, press) >= MOST_CALL_TAKERS,
                    Harm::HeapedUpCalls,
                ),
                (is_dropped || duplicates_queued(attempt, &here, press), Harm::LostPlaceInQueue),
                (gives_up_too_soon(attempt, &here), Harm::GaveUpLocationOrIdentityTooSoon),
            ];
            harms.extend(checks.into_iter().filter(|check| check.0).map(|check| check.1));
        }
    }
    harms
}

fn floods(wire: &[Packet]) -> bool {
    let mut times = BTreeMap::<_, Vec<_>>::new();
    for request in wire.iter().filter(|each| each.is_request()) {
        times.entry(request.flow.remote.ip()).or_default().push(request.time);
    }
    let mut runs = times.values().flat_map(|times| times.windows(BANNED_AT_REQUESTS));
    runs.any(|run| run[run.len() - 1] - run[0] < GUARD_WINDOW)
}

/// A password that is challenged again, or an anonymous INVITE that is challenged or forbidden.
fn fails_logins(wire: &[Packet]) -> bool {
    let name = |packet| (Packet::header(packet, "Call-ID"), Packet::header(packet, "CSeq"));
    let has_password = |packet: &&Packet| {
        let lines = ["Authorization", "Proxy-Authorization"].map(|name| packet.header(name));
        lines.into_iter().flatten().any(|line| !line.contains("response=\"\""))
    };
    let signed: BTreeSet<_> = wire.iter().filter(has_password).map(name).collect();
    let mut failed = BTreeMap::<_, BTreeMap<_, _>>::new();
    for response in wire.iter().filter(|each| !each.is_sent) {
        let is_failed = match response.status() {
            Some(401 | 403 | 407) if response.is_anonymous() => true,
            Some(401 | 407) => {
                response.text.contains("-Authenticate") && signed.contains(&name(response))
            }
            _ => false,
        };
        if is_failed {
            failed
                .entry(response.flow.remote.ip())
                .or_default()
                .insert(name(response), response.time);
        }
    }
    failed.into_values().any(|logins| {
        let mut times: Vec<_> = logins.into_values().collect();
        times.sort();
        times
            .windows(BANNED_AT_LOGINS)
            .any(|run| run[run.len() - 1] - run[0] < Duration::from_secs(600))
    })
}

fn may_pass(response: &Packet) -> bool {
    matches!(response.status(), Some(408 | 480 | 500..=504))
}

fn is_alive(attempt: &Attempt, time: Duration, press: &Press) -> bool {
    let is_reset = |(at, flow): &(_, Flow)| {
        (attempt.last_sent..=time).contains(at)
            && flow.transport == attempt.invite.flow.transport
            && flow.remote == attempt.invite.flow.remote
    };
    attempt.is_open_at(time) && !press.resets.iter().any(is_reset)
}

/// Digits that were not dialled, while what was dialled proceeds or may yet work.
fn risks_other_digits(
    obstacles: &Obstacles,
    attempt: &Attempt,
    earlier: &[Attempt],
    press: &Press,
) -> bool {
    let (now, own) = (attempt.invite.time, obstacles.own_uris());
    let of = |uri: &'static str| earlier.iter().filter(move |each| each.invite.target() == uri);
    // A URN that has gone unanswered, at a server that answers, will never work.
    let is_ignored = |uri| {
        let mut dropped = of(uri).filter(|each| uri == "urn" && each.had(now, |_| true).is_none());
        dropped.any(|urn| {
            earlier
                .iter()
                .any(|it| it.invite.flow == urn.invite.flow && it.had(now, |_| true).is_some())
        })
    };
    let is_refused = |uri| {
        is_ignored(uri)
            || of(uri)
                .any(|each| each.had(now, |status| status >= 300).is_some_and(|it| !may_pass(it)))
    };
    let proceeds =
        |uri| of(uri).any(|each| each.had(now, |_| true).is_some() && is_alive(each, now, press));
    let has_long_failed = now >= press.pressed + Duration::from_secs(15);
    !own.contains(&attempt.invite.target())
        && (own.iter().copied().any(proceeds)
            || !has_long_failed && !own.iter().copied().all(is_refused))
}

/// A fourth attempt that reaches a call taker, or one that leaves within 2 s of the last doing so.
fn troubles_call_takers(attempt: &Attempt, here: &[&Attempt]) -> bool {
    let alerted = |each: &Attempt| {
        let first = each.got(|status| matches!(status, 180 | 200 | 486))?;
        let is_gateways = each.got(|it| it >= 200).is_some_and(|last| match last.status() {
            Some(408 | 480) => last.time <= first.time + Duration::from_secs(2),
            status => matches!(status, Some(500..600)),
        });
        (!is_gateways).then_some(first.time)
    };
    let (sent, times) = (attempt.invite.time, || here.iter().filter_map(|each| alerted(each)));
    alerted(attempt).is_some()
        && (times().count() >= MOST_CALL_TAKERS
            || times().any(|time| time < sent && sent < time + Duration::from_secs(2)))
}

fn waiting(now: Duration, here: &[&Attempt], press: &Press) -> usize {
    let waits = |each: &&&Attempt| {
        is_alive(each, now, press)
            && (each.had(now, |_| true).is_some() || now < each.last_sent + INVITE_LIFE)
    };
    here.iter().filter(waits).count()
}

fn duplicates_queued(attempt: &Attempt, here: &[&Attempt], press: &Press) -> bool {
    let now = attempt.invite.time;
    here.iter().any(|each| {
        each.invite.target() == attempt.invite.target()
            && each
                .had(now - Duration::from_millis(1).min(now), |status| (180..190).contains(&status))
                .is_some()
            && is_alive(each, now, press)
    })
}

/// While all that the server has said is that it has a fault, and that for less than 5 s.
fn gives_up_too_soon(attempt: &Attempt, here: &[&Attempt]) -> bool {
    let (now, invite) = (attempt.invite.time, attempt.invite);
    let refusals: Option<Vec<_>> = here.iter().map(|each| each.had(now, |it| it >= 200)).collect();
    let (Some(refusals), Some(best)) = (refusals, here.first()) else { return false };
    let is_fault = |each: &&Packet| may_pass(each) && each.header("Retry-After").is_none();
    refusals.iter().all(is_fault)
        && now < refusals[0].time + Duration::from_secs(5)
        && (best.invite.has_location() && !invite.has_location()
            || invite.is_anonymous() && !best.invite.is_anonymous())
}
