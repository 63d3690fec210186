//! An emergency call until it is answered: carries out what the ladder chooses.

mod attempt;
mod choice;
mod destination;
mod dialler;
mod evidence;
mod pace;
mod routes;

use std::sync::Arc;
use std::time::{Duration, Instant};

use self::attempt::{LiveAttempt, emerg_request};
pub(in crate::ua) use self::destination::Destination;
use self::dialler::Dialler;
use self::pace::{Pace, SHORT_WAIT};
use self::routes::Routes;
use super::Next;
use crate::dial::Service;
use crate::emergency::Procedure;
use crate::emergency::ladder::{
    self, Attempt, Choice, GRACE, History, LONG_FAILURE, Outcome, Reach, Record,
};
use crate::sdp::Ports;
use crate::transaction::{PATIENCE, TransactionId};
use crate::ua::context::Context;
use crate::ua::invite::Invite;
use crate::ua::registrant::{Registrant, SLOW_REGISTRATION};
use crate::ua::{Account, CallEvent, CallId, DialOptions, EmergencyRegistration, End, Failure};

/// After ringing this long, the caller keeps their place and is advised to try another phone too.
const LONG_RINGING: Duration = Duration::from_secs(30);

enum Decision {
    Try(Box<Record>),
    Wait,
    GiveUp,
}

pub(in crate::ua) struct EmergencyCall {
    call: CallId,
    destination: Destination,
    /// The chosen account, then those that it may fall back to.
    accounts: Vec<Arc<Account>>,
    pub(super) ports: Ports,
    options: DialOptions,
    /// Headers that a transfer asks for.
    pub extra: Vec<(&'static str, String)>,
    started: Instant,
    routes: Routes,
    history: History,
    live: Vec<LiveAttempt>,
    pub(super) unwanted: Vec<Invite>,
    /// The INVITEs that were cancelled, each with its place in the history.
    withdrawn: Vec<(TransactionId, usize)>,
    pace: Pace,
    /// A test, a transfer or a tester's call makes the likely attempts and no more.
    persists: bool,
    /// The procedure that the network last asked for.
    asked: Option<Procedure>,
    network_is_ims: bool,
    was_reset: bool,
    dialler: Dialler,
    /// The caller has been advised to use another phone, and it has not rung since.
    has_advised: bool,
    failure: Failure,
}

impl EmergencyCall {
    pub(in crate::ua) fn new(
        cx: &Context,
        call: CallId,
        account: &Arc<Account>,
        destination: Destination,
        ports: Ports,
        options: DialOptions,
    ) -> Self {
        let persists = !options.no_fallback
            && !destination.service.is_test()
            && destination.referred_to.is_none();
        let confined = options.trial || !persists;
        let others = cx.accounts.iter().filter(|other| !confined && other.name != account.name);
        Self {
            call,
            destination,
            accounts: [account].into_iter().chain(others).cloned().collect(),
            ports,
            options,
            extra: Vec::new(),
            started: cx.now,
            routes: Routes::default(),
            history: History::default(),
            live: Vec::new(),
            unwanted: Vec::new(),
            withdrawn: Vec::new(),
            pace: Pace::new(cx.now),
            persists,
            asked: None,
            network_is_ims: false,
            was_reset: false,
            dialler: match confined || !cx.settings.has_dialler {
                true => Dialler::Spent,
                false => Dialler::Unused,
            },
            has_advised: false,
            failure: Failure::NoServer,
        }
    }

    pub(super) fn service(&self) -> &Service {
        &self.destination.service
    }

    /// A new network has none of the old one's faults.
    pub(in crate::ua) fn network_changed(&mut self, now: Instant) {
        self.pace.note_network_return(now);
        self.history.forget(|each| !each.outcome.is_answer());
        self.routes.forget_failures();
    }

    pub(super) fn advance(
        &mut self,
        cx: &mut Context,
        registrants: &mut [Registrant],
    ) -> Option<Next> {
        let ringing = self.live.iter().filter_map(|live| live.ringing).min();
        let slow_at =
            ringing.map_or(self.started + emerg_request(cx), |since| since + LONG_RINGING);
        if cx.due(slow_at) {
            self.advise(cx);
        }
        if self.routes.watch_failed(cx) {
            self.pace.note_network_return(cx.now);
        }
        let awaits_location = self.pace.awaits_location(cx);
        loop {
            self.watch(cx, registrants, awaits_location);
            if self.awaits_dialler(cx)
                || self.live.iter().any(|live| self.outcome(live) == Outcome::Open)
            {
                return None;
            }
            let record = match self.decide(cx, registrants, awaits_location) {
                Decision::Try(record) => *record,
                Decision::Wait => return None,
                Decision::GiveUp => return Some(Next::End(End::Failed(self.failure.clone()))),
            };
            let attempt = record.attempt;
            // A registration can be made while the location is awaited. An INVITE would lack it.
            if awaits_location && attempt.procedure != Procedure::EmergencyRegistered {
                return None;
            }
            tracing::info!(call = self.call.number(), ?attempt, "emergency attempt");
            let plan = self.plan(registrants, &attempt)?;
            let registrant =
                registrants.iter_mut().find(|each| each.account.name == plan.account.name);
            let (index, patience) = (self.history.0.len(), self.pace.patience());
            self.live.push(LiveAttempt::start(cx, index, plan, registrant, patience));
            self.history.0.push(record);
        }
    }

    fn decide(
        &mut self,
        cx: &mut Context,
        registrants: &[Registrant],
        awaits_location: bool,
    ) -> Decision {
        let Some(dns_pending) = self.find_routes(cx, registrants) else { return Decision::Wait };
        let is_unreached = self.has_unreached_server();
        if self.persists && (is_unreached || self.routes.has_failed_flow()) && self.pace.reopens(cx)
        {
            self.routes.reopen_failed(cx);
        }
        let routes = self.describe_routes(cx, registrants, awaits_location);
        let (choice, has_untried) = self.choose(cx, &routes);
        let is_pending = dns_pending || self.may_yet_register(cx, registrants);
        let has_hope = choice != Choice::Exhausted
            || is_pending
            || self.live.iter().any(|live| self.may_be_answered(live))
            || self.persists
                && (is_unreached || self.could_use(registrants).any(Registrant::is_recovering));
        if !has_hope || self.persists && self.pace.has_run_out(cx, has_untried) {
            let waits =
                self.is_proceeding() || self.fall_back_on_dialler(cx) && self.awaits_dialler(cx);
            return if waits { Decision::Wait } else { Decision::GiveUp };
        }
        let has_likely_way = match choice {
            Choice::Try { is_last_resort, .. } => !is_last_resort,
            Choice::Delay(_) => true,
            // DNS that is merely slow has until emerg-request.
            Choice::Wait(_) | Choice::Exhausted => dns_pending && self.history.0.is_empty(),
        };
        if self.persists && !has_likely_way {
            self.advise(cx);
            // SIP rests while the dialler runs, so a server that is there gets time to recover.
            let patience = if self.pace.has_heard() { LONG_FAILURE } else { GRACE };
            if cx.due(self.started + patience)
                && self.fall_back_on_dialler(cx)
                && self.awaits_dialler(cx)
            {
                return Decision::Wait;
            }
        }
        match choice {
            Choice::Try { attempt, .. } => {
                routes.get(attempt.route).map_or(Decision::Wait, |route| {
                    Decision::Try(Box::new(Record::new(cx.now, attempt, route)))
                })
            }
            Choice::Delay(until) | Choice::Wait(Some(until)) => {
                cx.due(until);
                Decision::Wait
            }
            Choice::Wait(None) | Choice::Exhausted => Decision::Wait,
        }
    }

    fn advise(&mut self, cx: &mut Context) {
        if !std::mem::replace(&mut self.has_advised, true) {
            cx.emit(self.call, CallEvent::Slow);
        }
    }

    /// Whether some account has a server that DNS has not found, or that has not been heard.
    fn has_unreached_server(&self) -> bool {
        let unfound = |(rank, account): (usize, &Arc<Account>)| {
            account.has_server() && self.routes.0.iter().all(|route| route.account_rank != rank)
        };
        let unheard = |index| !self.history.at(index).any(|each| each.outcome.is_answer());
        let mut routes = self.routes.0.iter().enumerate();
        self.accounts.iter().enumerate().any(unfound)
            || routes.any(|(index, route)| !route.failed.is_empty() && unheard(index))
    }

    /// A slow registration that completes would open one more way.
    fn may_yet_register(&self, cx: &mut Context, registrants: &[Registrant]) -> bool {
        self.could_use(registrants).any(|each| each.is_settling(cx, SLOW_REGISTRATION))
    }

    /// Those whose ordinary registration the call would use, if they had one.
    fn could_use<'a>(&self, registrants: &'a [Registrant]) -> impl Iterator<Item = &'a Registrant> {
        let open = self.options.procedure.is_none_or(|forced| forced == Procedure::Registered)
            && !self.options.no_fallback;
        let is_ours = |name: &str| self.accounts.iter().any(|account| account.name == name);
        registrants.iter().filter(move |each| open && is_ours(&each.account.name))
    }

    fn watch(&mut self, cx: &mut Context, registrants: &[Registrant], awaits_location: bool) {
        for position in (0..self.live.len()).rev() {
            let inviting =
                |live: &LiveAttempt| live.invite.is_some() && self.outcome(live) == Outcome::Open;
            let record = self.live.get(position).and_then(|live| self.history.0.get(live.index));
            let Some(record) = record else { continue };
            let Attempt { route, procedure, .. } = record.attempt;
            let may_invite = !awaits_location
                && !self.live.iter().any(inviting)
                && ladder::may_leave(&self.history, record, cx.now);
            let has_answered = self.history.at(route).any(|each| each.outcome.is_answer());
            let registrant = self.registrant(registrants, route);
            let Some(live) = self.live.get_mut(position) else { continue };
            let standing = live.advance(cx, registrant, may_invite, has_answered);
            if procedure == Procedure::EmergencyRegistered && live.invite.is_some() {
                self.history
                    .forget(|each| each.attempt.route == route && each.outcome.is_of_registrar());
            }
            self.record(cx, position, standing);
        }
    }

    /// Whether the network has taken on an attempt that is still alive.
    fn is_proceeding(&self) -> bool {
        self.live.iter().any(|live| live.reach() >= Reach::Heard)
    }

    /// An INVITE is taken for dropped once its server has answered a later one.
    fn may_be_answered(&self, live: &LiveAttempt) -> bool {
        let Some([own, later @ ..]) = self.history.0.get(live.index..) else { return false };
        live.reach() != Reach::Sent
            || !later.iter().any(|it| it.server == own.server && it.outcome.is_answer())
    }

    fn outcome(&self, live: &LiveAttempt) -> Outcome {
        self.history.0.get(live.index).map_or(Outcome::Void, |record| record.outcome)
    }

    fn attempt(&self, live: &LiveAttempt) -> Option<Attempt> {
        Some(self.history.0.get(live.index)?.attempt)
    }

    /// Returns whether DNS may yet add routes, or `None` while it is better to wait.
    fn find_routes(&mut self, cx: &mut Context, registrants: &[Registrant]) -> Option<bool> {
        let mut dns_pending = false;
        for (rank, account) in self.accounts.iter().enumerate() {
            let registrant = registrants.iter().find(|each| each.account.name == account.name);
            let bound = registrant.and_then(Registrant::binding).map(|each| each.entry.clone());
            let (mut servers, mut pending) = cx.flows.servers(cx.now, account);
            if rank == 0 && self.history.0.is_empty() {
                let uses_ordinary = account.emergency_registration != EmergencyRegistration::Always;
                if uses_ordinary && registrant.is_some_and(|each| each.is_settling(cx, PATIENCE))
                    || pending && bound.is_none() && !cx.due(self.started + SHORT_WAIT)
                {
                    // The other accounts' servers are looked up meanwhile.
                    self.accounts.iter().for_each(|other| _ = cx.flows.servers(cx.now, other));
                    return None;
                }
            }
            // A redirect server does not relay, so the host that it names is a route too.
            for (_, uri) in self.destination.redirects(account) {
                let found = cx.flows.servers_of(cx.now, &uri.clone().with_user(None));
                pending |= found.is_none();
                servers.extend(found.into_iter().flatten());
            }
            dns_pending |= pending;
            for server in bound.into_iter().chain(servers) {
                self.routes.add(rank, account, server);
            }
        }
        Some(dns_pending)
    }

    fn registrant<'a>(&self, all: &'a [Registrant], route: usize) -> Option<&'a Registrant> {
        let account = &self.routes.0.get(route)?.account;
        all.iter().find(|each| each.account.name == account.name)
    }

    pub(super) fn invites(&mut self) -> impl Iterator<Item = &mut Invite> {
        self.live.iter_mut().filter_map(|live| live.invite.as_mut())
    }

    pub(super) fn into_invites(self) -> impl Iterator<Item = Invite> {
        self.unwanted.into_iter().chain(self.live.into_iter().filter_map(|live| live.invite))
    }
}
