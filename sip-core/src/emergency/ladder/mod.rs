//! Chooses the next attempt of an emergency call from what was tried and what came back.
//!
//! Every way to place the call is a candidate. Each outcome [rules out](rules_out) the candidates
//! that share what it points to, and the [best](rank) of those left is next. An attempt always
//! rules out itself, so the ladder ends; nothing else is dropped without a reason, so it ends
//! only when no way is left.

mod rank;

use self::rank::Prospect;
use super::Procedure;
use crate::net::Transport;

/// One server of one account, and what may be tried there. Each list is in order of preference.
#[derive(Debug, Clone)]
pub(crate) struct Route {
    /// The account's place, then the server's. Lower goes first.
    pub rank: (usize, usize),
    /// For a request that fits in a datagram. A larger one prefers TCP to UDP.
    pub transports: Vec<Transport>,
    pub procedures: Vec<Procedure>,
    pub targets: Vec<Target>,
    /// The transports on which the account offers SRTP.
    pub srtp_on: Vec<Transport>,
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

/// The Request-URI.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Target {
    /// The service URN, or the URI that an answering point referred us to.
    Urn,
    Dialled,
    GeneralNumber,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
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
    NoSrtp,
    NoText,
    G711,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Attempt {
    /// An index into the routes.
    pub route: usize,
    pub transport: Transport,
    pub procedure: Procedure,
    pub target: Target,
    pub body: Body,
    pub media: Media,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// Still under way, or cancelled by us: it says nothing of the network.
    Open,
    /// The connection was refused or lost, or the certificate is bad.
    Unreachable,
    /// No response of any kind.
    Silent,
    /// 100 Trying, and then nothing until emerg-request expired.
    Stalled,
    RegistrarSilent,
    RegistrarRefused,
    /// It failed after ringing, or with "busy" or Retry-After: the request itself was good.
    Busy,
    /// Any other final response. Failed authentication counts as 401, unusable media as 488.
    Refused(u16),
}

pub(crate) type History = [(Attempt, Outcome)];

/// The next attempt, or `None` when every way has been tried.
///
/// `asked` is the procedure that the network last asked for.
pub(crate) fn next(
    routes: &[Route],
    asked: Option<Procedure>,
    history: &History,
) -> Option<Attempt> {
    let best = |allowed: &dyn Fn(&Attempt) -> bool| {
        let all = routes.iter().enumerate().flat_map(|(index, route)| candidates(index, route));
        all.filter(allowed).min_by_key(|each| {
            Prospect { attempt: each, route: &routes[each.route], asked, history }.rank()
        })
    };
    best(&|each| !history.iter().any(|(tried, outcome)| rules_out(tried, *outcome, each)))
        .or_else(|| best(&|each| is_last_resort(each, &routes[each.route], history)))
}

fn candidates(index: usize, route: &Route) -> Vec<Attempt> {
    let bodies: &[Body] = if route.carries_location || route.large {
        &[Body::Full, Body::Plain]
    } else {
        &[Body::Plain]
    };
    let mut all = Vec::new();
    for &transport in &route.transports {
        let media = [Media::Everything, Media::NoSrtp, Media::NoText, Media::G711];
        let media = &media[usize::from(!route.srtp_on.contains(&transport))..];
        for &procedure in &route.procedures {
            for &target in &route.targets {
                for &body in bodies {
                    let attempt = |&media| Attempt {
                        route: index,
                        transport,
                        procedure,
                        target,
                        body,
                        media,
                    };
                    all.extend(media.iter().map(attempt));
                }
            }
        }
    }
    all
}

/// Whether `candidate` would meet the same fate as `tried`. Where an answer could point to several
/// things, only their combination is ruled out, so that each is changed in turn.
fn rules_out(tried: &Attempt, outcome: Outcome, candidate: &Attempt) -> bool {
    let transport = tried.transport == candidate.transport;
    let procedure = tried.procedure == candidate.procedure;
    let target = tried.target == candidate.target;
    let body = tried.body == candidate.body;
    let media = tried.media == candidate.media;
    // A network may ignore callers whom it does not know well enough (TS 24.229 5.2.10.1).
    let no_better_known = candidate.procedure.credit() <= tried.procedure.credit();
    tried.route == candidate.route
        && match outcome {
            Outcome::Open => false,
            Outcome::Unreachable => transport,
            Outcome::Silent => transport && body && no_better_known,
            Outcome::Stalled => body,
            Outcome::RegistrarSilent => transport && procedure,
            Outcome::RegistrarRefused | Outcome::Refused(380 | 401 | 403 | 407 | 433) => procedure,
            Outcome::Refused(404 | 416 | 484 | 604) => target,
            Outcome::Refused(405 | 413 | 415 | 424 | 513) => body,
            Outcome::Refused(488) => body && media,
            Outcome::Refused(606) => media,
            Outcome::Busy | Outcome::Refused(300..=399 | 408 | 480) => true,
            Outcome::Refused(_) => target && body,
        }
}

/// Networks do not always say what they mean. Before giving up on a server that does answer, each
/// identity gets one try in the form that nearly everything accepts. So does each Request-URI not
/// yet tried, even on a silent server: some drop a request whose URI they cannot read.
fn is_last_resort(candidate: &Attempt, route: &Route, history: &History) -> bool {
    let digits = route.targets.iter().find(|target| **target != Target::Urn);
    let plainest = candidate.body == Body::Plain && candidate.media == Media::G711;
    let usual = candidate.target == digits.copied().unwrap_or(Target::Urn)
        && has_answered(candidate.route, route, history);
    let mut here = history.iter().filter(|(tried, _)| tried.route == candidate.route);
    // A 380 shows that the URI was understood.
    let untried = !here.any(|(tried, outcome)| {
        tried.target == candidate.target || *outcome == Outcome::Refused(380)
    });
    let closed = |(tried, outcome): &(Attempt, Outcome)| match outcome {
        Outcome::Open => false,
        Outcome::Busy
        | Outcome::Unreachable
        | Outcome::RegistrarSilent
        | Outcome::RegistrarRefused => rules_out(tried, *outcome, candidate),
        _ => Attempt { transport: candidate.transport, ..*tried } == *candidate,
    };
    plainest && (usual || untried) && !history.iter().any(closed)
}

fn has_answered(index: usize, route: &Route, history: &History) -> bool {
    let answered = |outcome| {
        matches!(
            outcome,
            Outcome::Stalled | Outcome::RegistrarRefused | Outcome::Busy | Outcome::Refused(_)
        )
    };
    route.registration.iter().any(|each| each.1 == RegisterResult::Answer)
        || history.iter().any(|(tried, outcome)| tried.route == index && answered(*outcome))
}
