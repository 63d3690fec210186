//! Keeps one registration alive: finds a server, fails over, refreshes and recovers.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use super::binding::Binding;
use super::reachability::Reachability;
use super::register::{Register, Step};
use super::sec_agree::SecAgree;
use crate::auth::{CardError, Secret, aka_challenge};
use crate::emergency::ladder::RegisterResult;
use crate::emergency::{Action, AlternativeService};
use crate::message::{Response, Uri};
use crate::net::{Flow, FlowError, Output};
use crate::transaction::{Delivery, PATIENCE, TransactionId};
use crate::ua::context::Context;
use crate::ua::flows::{FlowState, Server, without_downgrades};
use crate::ua::{Account, Event, Failure, IpsecFailure, Registered};

/// The wait after the network failed. It does not grow as RFC 5626 4.5 would have it, because an
/// emergency phone must be back within seconds of the network. A refusal does make it grow.
const NETWORK_RETRY: Duration = Duration::from_secs(2);
const REFUSAL_RETRY: Duration = Duration::from_secs(30);
/// The first wait when a password that used to work is refused, as while a database is down.
const PASSWORD_RETRY: Duration = Duration::from_secs(60);
const CARD_TIME: Duration = Duration::from_secs(10);
const MAX_REDIRECTS: u8 = 5;
const LONGEST_RETRY: Duration = Duration::from_secs(1800);
/// After this much silence on the last server the user is told, and a connection is made anew.
const LAST_SERVER_PATIENCE: Duration = Duration::from_secs(4);
/// The longest wait before registering again when a flow has failed.
const FLOW_RETRY: Duration = Duration::from_secs(1);
/// The wait before registering again with our public address in Contact.
const CORRECTION_DELAY: Duration = Duration::from_secs(1);

#[allow(clippy::large_enum_variant, reason = "there is one for each registration")]
enum Phase {
    /// Waits for DNS, since the given time.
    Locating(Instant),
    /// Waits for DNS to find the server that a 3xx named.
    Redirected(Uri),
    Trying(Try),
    AskingCard(CardQuestion),
    /// Waits until then; with `None`, until something changes.
    Resting(Option<Instant>),
}

struct Try {
    server: Server,
    /// Since when the server has said nothing.
    since: Instant,
    sent: Option<(TransactionId, SocketAddr)>,
}

/// A 401 that waits for the SIM.
struct CardQuestion {
    challenge: [u8; 32],
    server: Server,
    local: SocketAddr,
    response: Response,
    since: Instant,
}

pub(in crate::ua) struct Registration {
    register: Register,
    phase: Phase,
    /// The only server of an emergency registration; `None` for an ordinary one.
    pub only_server: Option<Server>,
    untried: VecDeque<Server>,
    pub binding: Option<Binding>,
    pub(super) reachability: Option<Reachability>,
    /// What each flow did when it was last tried.
    results: Vec<(Flow, RegisterResult)>,
    /// What was last reported; `None` until the first round has a result.
    pub result: Option<Result<Registered, Failure>>,
    /// What the body of the last refusal asked for.
    pub action: Option<Action>,
    pub has_been_bound: bool,
    pub secret_has_worked: bool,
    refusals: u32,
    /// In this round.
    redirects: u8,
    /// The next REGISTER is an early one, to put right the address in Contact.
    correcting: bool,
    leaving: bool,
}

impl Registration {
    pub(super) fn new(
        cx: &mut Context,
        account: &Account,
        user: &Uri,
        only_server: Option<Server>,
    ) -> Self {
        Self {
            register: Register::new(cx, account, user, only_server.is_some()),
            phase: Phase::Locating(cx.now),
            only_server,
            untried: VecDeque::new(),
            binding: None,
            reachability: None,
            results: Vec::new(),
            result: None,
            action: None,
            has_been_bound: false,
            secret_has_worked: false,
            refusals: 0,
            redirects: 0,
            correcting: false,
            leaving: false,
        }
    }

    /// Registers again now, whatever was under way.
    pub(super) fn restart(&mut self, cx: &mut Context) {
        if !self.leaving {
            self.enter(cx, Phase::Locating(cx.now));
            self.reachability = None;
        }
    }

    /// Security associations are tied to an address, so with those it starts from the beginning.
    pub(super) fn network_changed(&mut self, cx: &mut Context) {
        self.binding.take_if(|binding| binding.ipsec.is_some() && !self.leaving);
        self.restart(cx);
    }

    /// Registers again without the answer to an earlier challenge, which would hide a changed
    /// secret.
    pub(super) fn restart_afresh(&mut self, cx: &mut Context) {
        self.register.forget_challenges();
        self.restart(cx);
    }

    /// Removes the binding, if there is one. Never for an emergency registration (5.1.6.6).
    pub(super) fn leave(&mut self, cx: &mut Context) {
        self.leaving = true;
        self.register.expires = 0;
        self.reachability = None;
        self.untried.clear();
        match self.binding.take() {
            Some(binding) => self.try_server(cx, binding.server),
            None => self.enter(cx, Phase::Resting(None)),
        }
    }

    /// Stops at once, sending nothing more.
    pub(super) fn stop(&mut self, cx: &mut Context) {
        self.register.security.retire(cx);
        self.enter(cx, Phase::Resting(None));
    }

    pub(in crate::ua) fn is_under_way(&self) -> bool {
        !matches!(self.phase, Phase::Resting(_))
    }

    /// Whether it has lost its binding without being refused, and will try again.
    pub(super) fn is_recovering(&self) -> bool {
        let has_given_up = self.refusals > 0 || matches!(self.phase, Phase::Resting(None));
        self.has_been_bound && self.binding.is_none() && !has_given_up
    }

    /// Since when the server that is being tried has said nothing.
    pub(in crate::ua) fn silent_since(&self) -> Option<Instant> {
        match &self.phase {
            Phase::Trying(attempt) => Some(attempt.since),
            _ => None,
        }
    }

    /// What each flow did. A first REGISTER that DNS held up counts as unanswered a little early,
    /// since a call that has waited for it is choosing its server now.
    pub(super) fn results(&self, now: Instant) -> Vec<(Flow, RegisterResult)> {
        match &self.phase {
            Phase::Trying(Try { server, since, .. })
                if self.results.is_empty() && now >= *since + PATIENCE / 2 =>
            {
                vec![(server.flow.clone(), RegisterResult::Nothing)]
            }
            _ => self.results.clone(),
        }
    }

    /// `wanted` is false for an emergency registration that no call needs: it is left to lapse.
    pub(super) fn advance(&mut self, cx: &mut Context, account: &Account, wanted: bool) {
        if self
            .binding
            .as_ref()
            .is_some_and(|binding| cx.due(binding.granted_at + binding.lifetime))
        {
            self.binding = None;
            self.reachability = None;
        }
        let flow_failed = (self.binding.as_ref().zip(self.reachability.as_mut()))
            .is_some_and(|(binding, reachability)| reachability.advance(cx, binding));
        if flow_failed && !self.is_under_way() {
            self.reachability = None;
            self.phase = Phase::Resting(Some(cx.now + cx.random.share(FLOW_RETRY, 20)));
            if self.only_server.is_some() {
                self.binding = None;
            }
        }
        while self.step(cx, account, wanted) {}
    }

    /// Returns whether the phase changed, so that the new one should be looked at too.
    fn step(&mut self, cx: &mut Context, account: &Account, wanted: bool) -> bool {
        match &self.phase {
            Phase::Resting(Some(time)) if wanted && cx.due(*time) => {
                self.phase = Phase::Locating(cx.now)
            }
            Phase::Resting(_) => return false,
            Phase::Locating(since) => return self.locate(cx, account, *since),
            Phase::Redirected(uri) => {
                let Some(servers) = cx.flows.servers_of(cx.now, uri) else { return false };
                self.untried = servers.into_iter().chain(self.untried.drain(..)).collect();
                self.try_next(cx, account, Failure::NoServer, None);
            }
            Phase::Trying(_) => return self.watch(cx, account),
            Phase::AskingCard(question) => {
                if cx.card_answers.iter().any(|each| each.0 == question.challenge) {
                    let CardQuestion { server, local, response, .. } = question;
                    self.on_final(cx, account, server.clone(), *local, &response.clone());
                } else if cx.due(question.since + CARD_TIME) {
                    self.untried.clear();
                    self.try_next(cx, account, Failure::Card(CardError::Unreadable), None);
                } else {
                    return false;
                }
            }
        }
        true
    }

    fn locate(&mut self, cx: &mut Context, account: &Account, since: Instant) -> bool {
        if let Some(obstacle) = SecAgree::obstacle(cx, account) {
            self.untried.clear();
            self.try_next(cx, account, Failure::Ipsec(obstacle), None);
            return true;
        }
        let (servers, pending) = match &self.only_server {
            Some(server) => (vec![server.clone()], false),
            None => cx.flows.servers(cx.now, account),
        };
        let bound = self.binding.as_ref().map(|binding| binding.server.clone());
        if pending && bound.is_none() && (servers.is_empty() || !cx.due(since + PATIENCE / 2)) {
            return false;
        }
        // The server that works comes first, and those that failed last.
        let failed = |server: &Server| {
            self.results
                .iter()
                .any(|(flow, result)| *flow == server.flow && *result != RegisterResult::Answer)
        };
        let mut servers = without_downgrades(servers, false);
        servers.retain(|server| Some(server) != bound.as_ref());
        servers.sort_by_key(failed);
        self.redirects = 0;
        self.untried = bound.into_iter().chain(servers).collect();
        self.try_next(cx, account, Failure::NoServer, None);
        true
    }

    fn watch(&mut self, cx: &mut Context, account: &Account) -> bool {
        let Phase::Trying(attempt) = &mut self.phase else { return false };
        if let Some((id, _)) = attempt.sent {
            attempt.since = cx.transactions.unanswered_since(cx.now, id);
        }
        let (flow, since) = (attempt.server.flow.clone(), attempt.since);
        match (attempt.sent, cx.flows.state(&flow)) {
            (None, FlowState::Open(local)) => {
                let request = self.register.request(cx, account, &attempt.server, local);
                // The exchange that sets up IPsec keeps to one transport, as P-CSCFs expect.
                let delivery =
                    if account.ipsec.is_some() { Delivery::Exact } else { Delivery::BySize };
                let id = cx.transactions.send(cx.now, flow.clone(), request, delivery);
                attempt.sent = Some((id, local));
            }
            (None, FlowState::Failed(error)) => {
                self.on_network_error(cx, account, &flow, error);
                return true;
            }
            _ => {}
        }
        if !cx.due(since + PATIENCE) {
            return false;
        }
        self.note(&flow, RegisterResult::Nothing);
        // The call that asked for an emergency registration decides how long that may take.
        if self.only_server.is_some()
            || self.untried.is_empty() && !cx.due(since + LAST_SERVER_PATIENCE)
        {
            return false;
        }
        if self.untried.is_empty() && !flow.transport.is_reliable() && self.results.len() == 1 {
            // The transaction goes on repeating the request, so a slow server is still heard.
            self.binding = None;
            self.report(cx, account, Err(Failure::Network(FlowError::Silent)));
            return false;
        }
        self.on_network_error(cx, account, &flow, FlowError::Silent);
        true
    }

    pub(super) fn awaits(&self, id: TransactionId) -> bool {
        matches!(&self.phase, Phase::Trying(Try { sent: Some((sent, _)), .. }) if *sent == id)
            || self.reachability.as_ref().is_some_and(|reachability| reachability.awaits(id))
    }

    pub(super) fn complete(
        &mut self,
        cx: &mut Context,
        account: &Account,
        id: TransactionId,
        result: Result<Response, FlowError>,
    ) {
        if let Some(reachability) = self.reachability.as_mut().filter(|each| each.awaits(id)) {
            return reachability.complete(result);
        }
        let Phase::Trying(Try { server, sent: Some((_, local)), .. }) = &self.phase else { return };
        let (server, local) = (server.clone(), *local);
        let response = match result {
            Ok(response) if response.status < 200 => return,
            Ok(response) => response,
            Err(error) => return self.on_network_error(cx, account, &server.flow, error),
        };
        self.note(
            &server.flow,
            if is_server_fault(&response) {
                RegisterResult::Refusal
            } else {
                RegisterResult::Answer
            },
        );
        if let Some(secret @ Secret::Card(card)) = &account.secret
            && let Some(challenge) = aka_challenge(&response, secret)
        {
            cx.flows.outputs.push_back(Output::AskCard { card: card.clone(), challenge });
            let question = CardQuestion { challenge, server, local, response, since: cx.now };
            return self.enter(cx, Phase::AskingCard(question));
        }
        self.on_final(cx, account, server, local, &response);
    }

    fn on_final(
        &mut self,
        cx: &mut Context,
        account: &Account,
        server: Server,
        local: SocketAddr,
        response: &Response,
    ) {
        match self.register.on_final(cx, account, &server, local, response) {
            Step::Again(flow) => self.try_server(cx, Server { flow, ..server }),
            _ if self.leaving => self.stop(cx),
            Step::Bound(binding) => self.on_bound(cx, account, *binding, response),
            Step::Redirected(uri) if self.redirects < MAX_REDIRECTS => {
                self.redirects = self.redirects.saturating_add(1);
                self.enter(cx, Phase::Redirected(uri));
            }
            Step::Redirected(_) => self.try_next(cx, account, response.into(), None),
            Step::Refused(failure) => {
                self.action =
                    AlternativeService::in_response(response).and_then(|body| body.action);
                // Outside associations that have gone wrong, the same server may take a new
                // registration.
                let was_refresh = self
                    .binding
                    .as_ref()
                    .is_some_and(|it| it.is_on(&server.flow) && it.ipsec.is_some());
                if !is_server_fault(response) && !was_refresh {
                    self.untried.clear();
                }
                self.try_next(cx, account, failure, response.headers.number("Retry-After"));
            }
        }
    }

    pub(super) fn on_pong(&mut self, cx: &mut Context, flow: &Flow, bytes: &[u8]) {
        if let Some(reachability) = &mut self.reachability {
            reachability.on_pong(cx, flow, bytes);
        }
    }

    fn on_bound(
        &mut self,
        cx: &mut Context,
        account: &Account,
        binding: Binding,
        response: &Response,
    ) {
        self.refusals = 0;
        (self.has_been_bound, self.secret_has_worked) = (true, true);
        self.reachability = Some(Reachability::new(cx, account, &binding, response));
        // Only once: a NAT that changes the port for every request would make us loop.
        self.correcting = self.register.contact_is_stale() && !self.correcting;
        let refresh = match self.correcting {
            true => cx.now + CORRECTION_DELAY,
            false => binding.refresh_at(self.only_server.is_some()),
        };
        self.enter(cx, Phase::Resting(Some(refresh)));
        self.report(cx, account, Ok(binding.summary()));
        self.binding = Some(binding);
    }

    fn on_network_error(
        &mut self,
        cx: &mut Context,
        account: &Account,
        flow: &Flow,
        error: FlowError,
    ) {
        let silent = error == FlowError::Silent;
        self.note(flow, if silent { RegisterResult::Nothing } else { RegisterResult::Refusal });
        if silent && flow.transport.is_reliable() {
            cx.doubtful_connections.push(flow.clone());
        }
        let failure = match silent && self.register.security.on_silence(cx, flow) {
            true => Failure::Ipsec(IpsecFailure::Blocked),
            false => Failure::Network(error),
        };
        self.try_next(cx, account, failure, None);
    }

    /// Goes on to the next server, or ends the round with `failure` if none is left.
    fn try_next(
        &mut self,
        cx: &mut Context,
        account: &Account,
        failure: Failure,
        retry_after: Option<u32>,
    ) {
        if let Some(server) = self.untried.pop_front() {
            if self.binding.as_ref().is_none_or(|binding| binding.server != server) {
                self.register.start_over();
            }
            return self.try_server(cx, server);
        }
        if self.leaving {
            return self.stop(cx);
        }
        let growing =
            |first: Duration| first.saturating_mul(1 << self.refusals.min(6)).min(LONGEST_RETRY);
        let wait = match (&failure, retry_after) {
            (Failure::WrongPassword, _) if self.secret_has_worked => Some(growing(PASSWORD_RETRY)),
            // Trying a wrong password again and again would get the account locked.
            (Failure::NoPassword | Failure::WrongPassword, _) => None,
            (_, Some(seconds)) => {
                Some(Duration::from_secs(seconds.max(1).into()).min(LONGEST_RETRY))
            }
            // Waiting for the response has taken long enough, so the retry is immediate.
            (Failure::Network(FlowError::Silent), _) => Some(Duration::ZERO),
            _ if failure.is_passing() => Some(NETWORK_RETRY),
            // The other kind of ESP may get through.
            (Failure::Ipsec(IpsecFailure::Blocked), _) if self.refusals == 0 => {
                Some(Duration::ZERO)
            }
            _ => Some(growing(REFUSAL_RETRY)),
        };
        self.refusals = self.refusals.saturating_add(u32::from(!failure.is_passing()));
        // A refused refresh must not take away what an emergency call is using.
        if self.only_server.is_none() {
            self.binding = None;
            self.reachability = None;
        }
        self.enter(cx, Phase::Resting(wait.map(|wait| cx.now + wait)));
        self.report(cx, account, Err(failure));
    }

    fn try_server(&mut self, cx: &mut Context, server: Server) {
        cx.flows.open(&server.flow);
        self.enter(cx, Phase::Trying(Try { server, since: cx.now, sent: None }));
    }

    fn enter(&mut self, cx: &mut Context, phase: Phase) {
        if let Phase::Trying(Try { sent: Some((id, _)), .. }) =
            std::mem::replace(&mut self.phase, phase)
        {
            cx.transactions.abandon(id);
        }
    }

    fn note(&mut self, flow: &Flow, result: RegisterResult) {
        const MAX_REMEMBERED: usize = 32;
        self.results.retain(|each| each.0 != *flow);
        self.results.insert(0, (flow.clone(), result));
        self.results.truncate(MAX_REMEMBERED);
    }

    fn report(&mut self, cx: &mut Context, account: &Account, result: Result<Registered, Failure>) {
        let premature = account.secret_pending && result == Err(Failure::NoPassword);
        if !premature && self.result.as_ref() != Some(&result) {
            let (account, emergency) = (account.name.clone(), self.only_server.is_some());
            cx.events.push_back(Event::Registration { account, emergency, result: result.clone() });
            self.result = Some(result);
        }
    }
}

fn is_server_fault(response: &Response) -> bool {
    matches!(response.status, 300..400 | 408 | 480 | 500..600)
}
