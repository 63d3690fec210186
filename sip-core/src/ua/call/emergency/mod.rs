//! An emergency call until it is answered: carries out what the ladder chooses.

mod attempt;
mod choice;
mod routes;

use std::sync::Arc;
use std::time::{Duration, Instant};

use self::attempt::{LiveAttempt, Standing, emerg_request};
use self::routes::Routes;
use super::Next;
use crate::dial::Service;
use crate::emergency::ladder::{Attempt, Body, Media, Outcome};
use crate::emergency::{Action, AlternativeService, Procedure};
use crate::message::{Response, Uri};
use crate::net::{Flow, FlowError, Transport};
use crate::sdp::{Ports, Srtp};
use crate::transaction::{PATIENCE, TransactionId};
use crate::ua::context::Context;
use crate::ua::invite::{Invite, Progress};
use crate::ua::registrant::{Registrant, SLOW_REGISTRATION};
use crate::ua::{Account, CallEvent, CallId, DialOptions, EmergencyRegistration, End, Failure};

/// The longest wait for a first location, and for DNS while another route is known.
const SHORT_WAIT: Duration = Duration::from_secs(1);
const DIALLER_TIME: Duration = Duration::from_secs(10);

/// What the caller wants.
pub(in crate::ua) struct Destination {
    pub service: Service,
    /// `None` for a typed URN, which never becomes digits.
    pub dialled: Option<String>,
    /// Where an answering point sends us, in place of the URN.
    pub referred_to: Option<Uri>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Dialler {
    Unused,
    Running { until: Instant },
    Spent,
}

pub(in crate::ua) struct EmergencyCall {
    call: CallId,
    destination: Destination,
    /// The chosen account, then those that it may fall back to.
    accounts: Vec<Arc<Account>>,
    ports: Ports,
    options: DialOptions,
    /// Headers that a transfer asks for.
    pub extra: Vec<(&'static str, String)>,
    started: Instant,
    routes: Routes,
    history: Vec<(Attempt, Outcome)>,
    live: Vec<LiveAttempt>,
    pub(super) unwanted: Vec<Invite>,
    asked: Option<Procedure>,
    network_is_ims: bool,
    dialler: Dialler,
    reported_slow: bool,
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
        let confined = options.trial
            || options.no_fallback
            || destination.service.is_test()
            || destination.referred_to.is_some();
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
            history: Vec::new(),
            live: Vec::new(),
            unwanted: Vec::new(),
            asked: None,
            network_is_ims: false,
            dialler: if confined || !cx.settings.has_dialler {
                Dialler::Spent
            } else {
                Dialler::Unused
            },
            reported_slow: false,
            failure: Failure::NoServer,
        }
    }

    pub(super) fn service(&self) -> &Service {
        &self.destination.service
    }

    /// Goes on from an ordinary call that met a trusted 380.
    pub(super) fn take_over(
        &mut self,
        cx: &mut Context,
        response: &Response,
        body: AlternativeService,
    ) {
        self.destination.service = named_service(response).unwrap_or_else(Service::general);
        cx.emit(self.call, CallEvent::BecameEmergency(self.destination.service.clone()));
        self.obey(cx, response, body);
    }

    /// Does what a trusted 380 asks (5.1.6.8.3): the other domain first, once, then SIP again.
    fn obey(&mut self, cx: &mut Context, response: &Response, body: AlternativeService) {
        self.network_is_ims = true;
        self.destination.service =
            named_service(response).unwrap_or_else(|| self.destination.service.clone());
        self.ask(body.action);
        cx.emit(self.call, CallEvent::AlternativeService(body));
        if let (Dialler::Unused, Some(account)) = (self.dialler, self.accounts.first()) {
            // The dialler has no outside-line prefix, and no use for a SIP user name.
            let known = |digits: &&str| account.numbers.iter().any(|(number, _)| number == *digits);
            let number = self
                .destination
                .dialled
                .as_deref()
                .filter(known)
                .unwrap_or(account.numbers.general_number());
            cx.emit(self.call, CallEvent::UseDialler(number.to_owned()));
            self.dialler = Dialler::Running { until: cx.now + DIALLER_TIME };
        }
    }

    fn ask(&mut self, action: Option<Action>) {
        match action {
            Some(Action::EmergencyRegistration) => {
                self.asked = Some(Procedure::EmergencyRegistered)
            }
            Some(Action::AnonymousEmergencyCall) => self.asked = Some(Procedure::Anonymous),
            _ => {}
        }
    }

    pub(in crate::ua) fn dialler_failed(&mut self) {
        self.dialler = Dialler::Spent;
    }

    /// A new network has none of the old one's faults.
    pub(in crate::ua) fn network_changed(&mut self) {
        for (_, outcome) in &mut self.history {
            if matches!(outcome, Outcome::Silent | Outcome::RegistrarSilent | Outcome::Unreachable)
            {
                *outcome = Outcome::Open;
            }
        }
    }

    pub(super) fn advance(
        &mut self,
        cx: &mut Context,
        registrants: &mut [Registrant],
    ) -> Option<Next> {
        if !self.reported_slow
            && !self.live.iter().any(|live| live.rang)
            && cx.due(self.started + emerg_request(cx))
        {
            self.reported_slow = true;
            cx.emit(self.call, CallEvent::Slow);
        }
        let awaits_location = cx.whereabouts.pending && !cx.due(self.started + SHORT_WAIT);
        loop {
            self.watch(cx, registrants, awaits_location);
            let dialling = matches!(self.dialler, Dialler::Running { until } if !cx.due(until));
            if dialling || self.live.iter().any(|live| self.history[live.index].1 == Outcome::Open)
            {
                return None;
            }
            let may_find_more = self.find_routes(cx, registrants)?;
            let Some(attempt) = self.choose(cx, registrants, awaits_location) else {
                let hopeless = self.live.is_empty()
                    && !may_find_more
                    && !self.may_yet_register(cx, registrants);
                return hopeless.then(|| Next::End(End::Failed(self.failure.clone())));
            };
            // A registration can be made while the location is awaited. An INVITE would lack it.
            if awaits_location && attempt.procedure != Procedure::EmergencyRegistered {
                return None;
            }
            let plan = self.plan(registrants, &attempt)?;
            let registrant = registrants
                .iter_mut()
                .find(|registrant| registrant.account.name == plan.account.name);
            self.live.push(LiveAttempt::start(cx, self.history.len(), plan, registrant));
            self.history.push((attempt, Outcome::Open));
        }
    }

    /// A slow registration that completes would open one more way.
    fn may_yet_register(&self, cx: &mut Context, registrants: &[Registrant]) -> bool {
        let ours = |registrant: &&Registrant| {
            self.accounts.iter().any(|each| each.name == registrant.account.name)
        };
        let open = self.options.procedure.is_none_or(|forced| forced == Procedure::Registered)
            && !self.options.no_fallback;
        open && registrants
            .iter()
            .filter(ours)
            .any(|registrant| registrant.is_settling(cx, SLOW_REGISTRATION))
    }

    fn watch(&mut self, cx: &mut Context, registrants: &[Registrant], awaits_location: bool) {
        for position in (0..self.live.len()).rev() {
            let inviting = |live: &LiveAttempt| {
                live.invite.is_some() && self.history[live.index].1 == Outcome::Open
            };
            let may_invite = !awaits_location && !self.live.iter().any(inviting);
            let registrant =
                self.registrant(registrants, self.history[self.live[position].index].0.route);
            let standing = self.live[position].advance(cx, registrant, may_invite);
            self.record(position, standing);
        }
    }

    fn record(&mut self, position: usize, standing: Standing) {
        let index = self.live[position].index;
        self.history[index].1 = match standing {
            Standing::Alive(outcome) => outcome,
            Standing::Over(outcome, failure, action) => {
                self.unwanted.extend(self.live.remove(position).invite);
                self.ask(action);
                // A server's own words say more than a later silence.
                if !matches!(
                    (&self.failure, &failure),
                    (Failure::Refused { .. }, Failure::Network(_))
                ) {
                    self.failure = failure;
                }
                outcome
            }
        };
    }

    /// Returns whether DNS may yet add routes, or `None` while it is better to wait.
    fn find_routes(&mut self, cx: &mut Context, registrants: &[Registrant]) -> Option<bool> {
        let (mut may_find_more, mut waits) = (false, false);
        for (rank, account) in self.accounts.iter().enumerate() {
            let registrant =
                registrants.iter().find(|registrant| registrant.account.name == account.name);
            let bound =
                registrant.and_then(Registrant::binding).map(|binding| binding.server.clone());
            let (servers, pending) = cx.flows.servers(cx.now, account);
            if rank == 0 && self.history.is_empty() {
                let uses_ordinary = account.emergency_registration != EmergencyRegistration::Always;
                waits = uses_ordinary
                    && registrant.is_some_and(|registrant| registrant.is_settling(cx, PATIENCE))
                    || pending && bound.is_none() && !cx.due(self.started + SHORT_WAIT);
            }
            may_find_more |= pending;
            if !waits {
                for server in bound.into_iter().chain(servers) {
                    self.routes.add(rank, account, server);
                }
            }
        }
        (!waits).then_some(may_find_more)
    }

    fn registrant<'a>(
        &self,
        registrants: &'a [Registrant],
        route: usize,
    ) -> Option<&'a Registrant> {
        let account = &self.routes.0.get(route)?.account;
        registrants.iter().find(|registrant| registrant.account.name == account.name)
    }

    pub(super) fn invites(&mut self) -> impl Iterator<Item = &mut Invite> {
        self.live.iter_mut().filter_map(|live| live.invite.as_mut())
    }

    pub(super) fn complete(
        &mut self,
        cx: &mut Context,
        registrants: &[Registrant],
        id: TransactionId,
        result: Result<(Flow, Response), FlowError>,
    ) -> Option<Next> {
        let position = self
            .live
            .iter()
            .position(|live| live.invite.as_ref().is_some_and(|each| each.awaits(id)))?;
        let attempt = self.history[self.live[position].index].0;
        let standing = match self.live[position].invite.as_mut()?.complete(cx, result)? {
            Progress::Trying => return None,
            Progress::Ringing => {
                self.let_win(cx, position);
                return None;
            }
            Progress::Answered(session, mut connected) => {
                let first = self.routes.0.first()?;
                let best = if first.names_tls() { Transport::Tls } else { attempt.transport };
                connected.lost_tls = best != attempt.transport;
                let gave_up_srtp =
                    attempt.media != Media::Everything || attempt.body == Body::Plain;
                connected.lost_srtp = first.account.srtp_on(best) != Srtp::Off
                    && gave_up_srtp
                    && !session.is_encrypted();
                return Some(Next::Connect(session, connected));
            }
            Progress::Refused(response) => {
                let p_cscfs = self
                    .registrant(registrants, attempt.route)
                    .map(Registrant::p_cscfs)
                    .unwrap_or_default();
                // A test must stay a test, whatever the network would prefer.
                match AlternativeService::trusted(&response, &p_cscfs)
                    .filter(|_| !self.destination.service.is_test())
                {
                    Some(body) => self.obey(cx, &response, body),
                    None if response.status == 403 => {
                        let action =
                            AlternativeService::in_response(&response).and_then(|body| body.action);
                        self.ask(action.filter(|action| *action == Action::AnonymousEmergencyCall));
                    }
                    None => {}
                }
                self.live[position].refused(&response)
            }
            Progress::Failed(failure) => self.live[position].failed(failure),
        };
        self.record(position, standing);
        None
    }

    /// The first attempt to ring is the call. The others are cancelled, to spare the call taker.
    fn let_win(&mut self, cx: &mut Context, position: usize) {
        let mut winner = self.live.remove(position);
        self.unwanted.extend(self.live.drain(..).filter_map(|loser| loser.invite));
        if !std::mem::replace(&mut winner.rang, true) {
            cx.emit(self.call, CallEvent::Ringing);
        }
        self.live.push(winner);
    }

    pub(super) fn into_invites(self) -> impl Iterator<Item = Invite> {
        self.unwanted.into_iter().chain(self.live.into_iter().filter_map(|live| live.invite))
    }
}

/// The service that a 380's Contact names.
fn named_service(response: &Response) -> Option<Service> {
    let contacts = response.headers.addresses("Contact");
    contacts
        .iter()
        .filter_map(|each| each.uri.to_string().parse().ok())
        .find(|each: &Service| !each.is_test())
}
