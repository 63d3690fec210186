//! What an emergency call may never do on its way: ring someone else, get the caller banned, occupy
//! several call takers, or lose the caller's place in a queue. Every attempt passes [`admission`].
//!
//! The rate of requests is enforced below all calls, by the transaction layer. Here it only keeps an
//! attempt from being chosen before it can leave.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use super::evidence::Evidence;
use super::order::{Candidate, Step};
use super::{Attempt, Body, History, Hop, Ladder, Media, Outcome, Reach, Record, Target, repeats};
use crate::emergency::Procedure;
use crate::net::Transport;

/// So many attempts may have reached a call taker, or may yet do so.
const MOST_CALL_TAKERS: usize = 3;
const BETWEEN_CALL_TAKERS: Duration = Duration::from_secs(2);
/// Different requests to one server.
const MOST_FORMS: usize = 24;
/// Of those, some are kept for what may go only after [`LONG_FAILURE`].
const MOST_FORMS_AT_FIRST: usize = 18;
const MOST_FAILED_LOGINS: usize = 6;
/// A password stops sooner, so that the anonymous call can still be made.
const MOST_FAILED_PASSWORDS: usize = 4;
/// A test stops sooner still, so that a real call can follow it.
const MOST_FAILED_LOGINS_OF_A_TEST: usize = 2;
/// A 380, or a challenge to an anonymous call, names the identity as what is wrong. The second try
/// is for a server that makes an exception of one Request-URI.
const MOST_REFUSALS_OF_AN_IDENTITY: usize = 2;
/// For this long a refusal that may pass costs nothing: not the location, the identity or text.
pub(crate) const GRACE: Duration = Duration::from_secs(5);
/// After that, a request that gives up any of them goes only this soon after the best one was refused. So a
/// server that recovers nearly always gets the best one first.
const JUST_REFUSED: Duration = Duration::from_millis(500);
/// After failing for this long, the call risks other numbers and leaves out the caller's name.
pub(crate) const LONG_FAILURE: Duration = Duration::from_secs(15);

/// The logins that one server has lately refused, in this call or before it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct FailedLogins {
    pub count: usize,
    /// Those of them that showed a password to be wrong.
    pub passwords: usize,
    /// Those that were anonymous emergency calls.
    pub anonymous: usize,
}

impl FailedLogins {
    /// Whether one more password would only bring the ban nearer.
    pub(super) fn bar_passwords(self) -> bool {
        let passwords = self.passwords;
        passwords >= MOST_FAILED_PASSWORDS || passwords > 0 && self.count >= MOST_FAILED_LOGINS
    }
}

/// The strictest comes last.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Admission {
    Now,
    /// It keeps its turn, and nothing later in the list may overtake it.
    Delayed(Instant),
    /// It is passed over until then, or until something else has happened.
    NotYet(Option<Instant>),
    Never,
}

pub(super) fn admission(ladder: &Ladder, evidence: &[Evidence], candidate: Candidate) -> Admission {
    let Candidate { attempt, step } = candidate;
    let Some(at) = evidence.get(attempt.route) else { return Admission::Never };
    let check = Check { ladder, at, attempt, step };
    let limits = [
        Check::is_due,
        Check::spares_other_people,
        Check::spares_call_takers,
        Check::keeps_place_in_queue,
        Check::avoids_flood_guard,
        Check::avoids_login_ban,
        Check::keeps_identity,
        Check::keeps_tls,
        Check::waits_for_passing_fault,
    ];
    let mut strictest = Admission::Now;
    for limit in limits {
        strictest = match limit(&check) {
            Admission::Never => return Admission::Never,
            Admission::NotYet(Some(_)) if !ladder.persists => return Admission::Never,
            admission => strictest.max(admission),
        };
    }
    strictest
}

/// Whether the INVITE of an attempt that had to register first may still leave.
pub(crate) fn may_leave(history: &History, record: &Record, now: Instant) -> bool {
    has_room(history, record.server, now)
        && !(record.attempt.target.is_other_number() && is_dialled_number_proceeding(history))
}

fn is_dialled_number_proceeding(history: &History) -> bool {
    history.0.iter().any(|each| !each.attempt.target.is_other_number() && each.is_proceeding())
}

/// Whether one more INVITE may wait at `server`.
fn has_room(history: &History, server: SocketAddr, now: Instant) -> bool {
    let here = || history.0.iter().filter(|each| each.server == server);
    let is_answered = |is_urn: bool| {
        here().any(|it| (it.attempt.target == Target::Urn) == is_urn && it.outcome.is_answer())
    };
    // A URN that the server has dropped still waits, but it will hardly ring.
    let drops_urn = is_answered(false) && !is_answered(true);
    let may_ring = |it: &Record| {
        it.is_waiting(now)
            && !(drops_urn && it.attempt.target == Target::Urn && it.reach == Reach::Sent)
    };
    here().filter(|each| each.is_waiting(now)).count() < MOST_CALL_TAKERS
        && here().filter(|each| may_ring(each) || each.alerted().is_some()).count()
            < MOST_CALL_TAKERS
}

/// Whether each form of what was dialled has been refused for good, or was lately cut short. A URN
/// that the server ignores is as good as refused.
pub(super) fn is_dialled_number_refused(at: &Evidence) -> bool {
    let is_for_good = |record: &Record| {
        matches!(record.outcome, Outcome::Refused(..500 | 600..) | Outcome::AlternativeService)
            && !record.may_pass()
    };
    let mut own = at.route.targets.iter().filter(|target| !target.is_other_number());
    own.all(|target| {
        let mut its = at.of_account().filter(|each| each.attempt.target == *target);
        // One that has also met a passing fault may be the right one, behind a trunk that is down.
        let is_refused = its.clone().any(is_for_good)
            && !its.any(|each| each.attempt.route == at.index && each.may_pass());
        is_refused
            || at.route.doubted.contains(target)
            || *target == Target::Urn && at.ignores_urn()
    })
}

struct Check<'a> {
    ladder: &'a Ladder<'a>,
    at: &'a Evidence<'a>,
    attempt: Attempt,
    step: Step,
}

impl Check<'_> {
    fn is_due(&self) -> Admission {
        if let Step::Repeat(due) = self.step { self.not_before(due) } else { Admission::Now }
    }

    fn spares_other_people(&self) -> Admission {
        let is_dialled_one = |each: &&Record| !each.attempt.target.is_other_number();
        if !self.attempt.target.is_other_number() {
            Admission::Now
        } else if is_dialled_number_proceeding(self.ladder.history) {
            Admission::NotYet(None)
        } else if self.of_account().filter(is_dialled_one).any(|each| each.alerted().is_some()) {
            // What was dialled does lead to a call taker.
            self.after_long_failure()
        } else if is_dialled_number_refused(self.at) {
            Admission::Now
        } else {
            self.after_long_failure()
        }
    }

    fn spares_call_takers(&self) -> Admission {
        let now = self.ladder.now;
        // An account's servers lead to the same PSAP, but "busy" may be one server's own word.
        let troubled = || self.of_account().filter_map(Record::troubled_call_taker);
        let alerted = || self.at_server().filter_map(Record::alerted);
        let count = troubled().count().max(alerted().count());
        let mut named = self.at_server().filter(|it| it.is_busy() && it.retry_at.is_some());
        // The last try is kept for the time that a busy server has named. After an answer that
        // could not be used, it is kept for the offer that every PSAP must know.
        let is_kept = named.clone().next().is_some() && !named.any(|it| it.attempt == self.attempt)
            || self.attempt.offer.media != Media::G711
                && self.of_account().any(|each| each.outcome == Outcome::UnusableAnswer);
        if count.saturating_add(usize::from(is_kept)) >= MOST_CALL_TAKERS {
            return Admission::Never;
        }
        // It would only take up a place, for as long as its transaction lives.
        if self.attempt.target == Target::Urn && self.at.ignores_urn() {
            return Admission::Never;
        }
        let proceeding = self.of_account().filter(|it| it.is_proceeding() && it.rang.is_none());
        // The last place is kept for a request that no firewall drops for its fragments.
        let is_large = self.at.route.large
            && self.attempt.body == Body::Full
            && !self.at.has_passed(|it| (it.hop, it.body) == (self.attempt.hop, Body::Full));
        let unheard = (self.at_server())
            .filter(|each| each.is_waiting(now) && each.is_large && each.reach == Reach::Sent);
        if !has_room(self.ladder.history, self.at.route.address, now)
            || troubled().count().saturating_add(proceeding.count()) >= MOST_CALL_TAKERS
            || is_large && unheard.count().saturating_add(1) >= MOST_CALL_TAKERS
        {
            let withdrawn = self.at_server().filter_map(|each| each.may_arrive_until);
            return Admission::NotYet(withdrawn.filter(|until| *until > now).min());
        }
        self.delayed(alerted().chain(troubled()).max().map(|last| last + BETWEEN_CALL_TAKERS))
    }

    /// One attempt at a time goes beside one that has had a 18x. At the same server it differs in its
    /// Request-URI, and in nothing that it gives up.
    fn keeps_place_in_queue(&self) -> Admission {
        let alive = || self.ladder.history.0.iter().filter(|each| each.ended.is_none());
        let mut queued = alive().filter(|each| each.reach == Reach::Progress);
        let is_barred = queued.any(|Record { attempt, server, started, .. }| {
            let is_other_uri = self.attempt.target != attempt.target
                && (self.attempt.procedure, self.attempt.body) == (attempt.procedure, attempt.body);
            *server == self.at.route.address && !is_other_uri
                || alive().any(|each| each.started > *started)
        });
        if is_barred { Admission::NotYet(None) } else { Admission::Now }
    }

    fn avoids_flood_guard(&self) -> Admission {
        let route = self.at.route;
        let mut forms = Vec::new();
        let here = self.ladder.history.0.iter().filter(|it| it.server.ip() == route.address.ip());
        for record in here.filter(|each| each.reach > Reach::Unsent) {
            forms.extend((!forms.contains(&record.attempt)).then_some(record.attempt));
        }
        let is_new = !forms.contains(&self.attempt);
        match self.step {
            _ if is_new && forms.len() >= MOST_FORMS => Admission::Never,
            Step::LastResort if forms.len() >= MOST_FORMS_AT_FIRST => {
                self.after_long_failure().max(self.delayed(route.speculation_held_until))
            }
            Step::Best | Step::Repeat(_) => self.delayed(route.held_until),
            Step::Variant | Step::LastResort => self.delayed(route.speculation_held_until),
        }
    }

    fn avoids_login_ban(&self) -> Admission {
        let FailedLogins { count, anonymous, .. } = self.at.route.failed_logins;
        let its = || self.at.records().filter(|it| it.attempt.procedure == self.attempt.procedure);
        let is_anonymous = self.attempt.procedure == Procedure::Anonymous;
        let most = match is_anonymous {
            _ if self.ladder.is_test => MOST_FAILED_LOGINS_OF_A_TEST,
            true => MOST_FAILED_LOGINS,
            false => MOST_FAILED_PASSWORDS,
        };
        // Each press of Call sends its best request, and any identity that has not failed here.
        let has_invited = self.of_account().any(|each| each.reach > Reach::Unsent);
        let is_tests_guess = self.ladder.is_test && self.attempt.procedure != Procedure::Registered;
        let has_failed = if is_anonymous { anonymous > 0 } else { self.at.has_bad_password() };
        let is_risky =
            its().any(|each| each.failed_login) || (has_failed || is_tests_guess) && has_invited;
        let unanswered = its().filter(|each| each.is_waiting(self.ladder.now)).count();
        let refusals = its().filter(|each| {
            matches!(each.outcome, Outcome::AlternativeService | Outcome::Challenged)
        });
        let has_other = self.at.route.procedures.len() > 1;
        let registers_in_vain = self.attempt.procedure == Procedure::EmergencyRegistered
            && has_other
            && self.at.has_bad_password();
        let is_over = registers_in_vain
            || is_risky && count.saturating_add(unanswered) >= most
            || refusals.count() >= MOST_REFUSALS_OF_AN_IDENTITY;
        if is_over { Admission::Never } else { Admission::Now }
    }

    /// An identity cannot be offered again once the call is up, as a location can.
    fn keeps_identity(&self) -> Admission {
        match self.attempt.procedure != Procedure::Anonymous || self.at.may_be_anonymous() {
            true => Admission::Now,
            false => self.after_long_failure(),
        }
    }

    fn keeps_tls(&self) -> Admission {
        let (route, tls) = (self.at.route, Hop::By(Transport::Tls));
        let on_tls = || self.at.records().filter(|each| each.attempt.hop == tls);
        let has_failed = route.hops.iter().all(|each| each.0 != tls)
            || self.at.hops(self.attempt.body).first() != Some(&tls)
            || on_tls().any(|each| !each.outcome.is_answer());
        if self.attempt.hop == tls || !route.names_tls || has_failed {
            Admission::Now
        } else if on_tls().any(Record::may_pass) {
            Admission::Never
        } else {
            // The server refuses for good all that comes by TLS, and the call comes before privacy.
            self.after_long_failure()
        }
    }

    fn waits_for_passing_fault(&self) -> Admission {
        let Attempt { route, hop, procedure, target, body, offer } = self.attempt;
        let history = self.ladder.history;
        if !self.ladder.persists {
            return Admission::Now;
        }
        // Another account is another identity, and so is none at a server that has no other.
        let (account, is_anonymous) = (self.at.route.account, procedure == Procedure::Anonymous);
        let is_refused_by_name = |route| {
            history
                .at(route)
                .any(|it| matches!(it.outcome, Outcome::AlternativeService | Outcome::Refused(403)))
        };
        let better = (0..self.ladder.routes.len())
            .filter_map(|at| Some((at, passing_refusal(self.ladder, at)?)));
        let mut better = better
            .filter(|(at, fault)| {
                let is_named = fault.first.attempt.procedure != Procedure::Anonymous;
                fault.first.account == 0 && account > 0
                    || is_anonymous && is_named && !is_refused_by_name(*at)
            })
            .peekable();
        if let Some(overdue) = better.peek().map(|(_, fault)| overdue_at(fault))
            && better.all(|(_, fault)| !has_had_grace(&fault))
        {
            return Admission::NotYet(overdue);
        }
        let Some(fault) = passing_refusal(self.ladder, route) else { return Admission::Now };
        let best = fault.first.attempt;
        let gives_up = procedure != best.procedure
            || target.is_other_number() && !best.target.is_other_number()
            || offer.media > best.offer.media
            || offer.profile != best.offer.profile && hop == best.hop
            || (body, best.body) == (Body::Plain, Body::Full);
        let is_fresh = fault.last.ended.is_some_and(|ended| {
            // On a slow link another attempt may have been under way when the refusal came.
            self.ladder.now <= ended + JUST_REFUSED.max(ended - fault.last.started)
        });
        // One that rang was understood, so nothing that it carries stands in the way.
        let may_give_up = has_had_grace(&fault) && is_fresh && fault.last.rang.is_none();
        match !gives_up || self.step == Step::Best || may_give_up {
            true => Admission::Now,
            false => Admission::NotYet(overdue_at(&fault)),
        }
    }

    fn after_long_failure(&self) -> Admission {
        let first = self.ladder.history.valid().next();
        first.map_or(Admission::NotYet(None), |it| self.not_before(it.started + LONG_FAILURE))
    }

    fn not_before(&self, time: Instant) -> Admission {
        if time > self.ladder.now { Admission::NotYet(Some(time)) } else { Admission::Now }
    }

    fn delayed(&self, until: Option<Instant>) -> Admission {
        until.filter(|time| *time > self.ladder.now).map_or(Admission::Now, Admission::Delayed)
    }

    fn at_server(&self) -> impl Iterator<Item = &Record> + Clone {
        self.ladder.history.0.iter().filter(|each| each.server == self.at.route.address)
    }

    fn of_account(&self) -> impl Iterator<Item = &Record> {
        self.ladder.history.0.iter().filter(|each| each.account == self.at.route.account)
    }
}

/// The best request at `route`, if it has met a refusal that may pass soon. It is not worth waiting
/// for once the server has named a later time, or three call takers have been troubled.
fn passing_refusal<'a>(ladder: &Ladder<'a>, route: usize) -> Option<repeats::Tries<'a>> {
    let best = repeats::passing(ladder, route).into_iter().next()?;
    let is_soon =
        best.last.retry_at.is_none_or(|time| Some(time) <= best.last.ended.map(|it| it + GRACE));
    let of_account = ladder.history.0.iter().filter(|each| each.account == best.last.account);
    let troubled = of_account.filter_map(Record::troubled_call_taker);
    let may_be_repeated = has_room(ladder.history, best.last.server, ladder.now)
        && troubled.count() < MOST_CALL_TAKERS
        && ladder.now < overdue_at(&best)?;
    (best.last.is_passing_refusal() && is_soon && may_be_repeated).then_some(best)
}

/// If it has not been repeated by then, a limit holds it, and it must not hold up the rest.
fn overdue_at(fault: &repeats::Tries) -> Option<Instant> {
    Some(fault.last.ended? + 2 * GRACE)
}

/// Whether it has been refused again after the grace.
fn has_had_grace(fault: &repeats::Tries) -> bool {
    fault.last.ended >= fault.first.ended.map(|first| first + GRACE)
}
