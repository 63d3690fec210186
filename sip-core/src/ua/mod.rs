//! The user agent: every account and call of one phone, with no socket and no clock.
//!
//! Feed it the network's [`Input`]s, the user's commands and the time. After each, drain
//! [`poll_output`](UserAgent::poll_output) and [`poll_event`](UserAgent::poll_event), and call
//! [`handle_timeout`](UserAgent::handle_timeout) at its [`deadline`](UserAgent::deadline).

mod call;
mod class;
mod commands;
mod config;
mod context;
mod coordination;
mod event;
mod flows;
mod inbound;
mod invite;
mod keepalive;
mod leg;
mod logins;
mod media;
mod messages;
mod registrant;
mod session;
mod target;
mod terminating;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::ipsec::{self, Side};
use crate::message::{Response, Uri};
use crate::net::{Flow, FlowError, Input, Output};
use crate::transaction::{self, TransactionId, Transactions};
use crate::{Random, dhcp, stun};
use call::{Call, Stage};
pub use class::{CallClass, CallPolicy};
pub use commands::CommandError;
pub use config::{
    Account, DialOptions, EmergencyRegistration, Encapsulation, Ipsec, Profile, Settings,
    Whereabouts,
};
use context::Context;
pub use event::{
    Attempt, CallEvent, CallId, Caller, Connected, End, Event, Failure, IpsecFailure, Registered,
};
use flows::FlowState;
#[doc(hidden)]
pub use inbound::MAX_STRAY_REQUESTS_PER_SECOND;
pub use logins::{FAILED_LOGIN_WINDOW, FailedLogin, LoginKind};
pub use messages::{MAX_MESSAGE_BYTES, MessageId};
use registrant::{EmergencyNeed, Registrant};
pub use registrant::{Lamp, MAX_LAMPS};
pub use target::{Target, TargetError};
use terminating::Terminating;

/// The most calls at once. An emergency call is placed in any case.
pub const MAX_CALLS: usize = 8;
/// How long after an emergency call a callback is expected (RFC 6881 ED-68).
pub const CALLBACK_WINDOW: Duration = Duration::from_secs(30 * 60);

/// How long after an emergency call was [cut short](CallEvent::CutShort) a new one starts with
/// another Request-URI.
pub const REDIAL_WINDOW: Duration = Duration::from_secs(10 * 60);

/// Limits the SIM's responses that are kept. One that came too late to be used is pushed out.
const MAX_CARD_ANSWERS: usize = 4;

/// One phone's SIP.
pub struct UserAgent {
    cx: Context,
    registrants: Vec<Registrant>,
    /// Accounts that are gone, until their registrations have been removed.
    leaving: Vec<Registrant>,
    calls: Vec<Call>,
    outbox: messages::Outbox,
    terminating: Terminating,
    last_call_id: u64,
    callback_until: Option<Instant>,
    rate_limit: inbound::RateLimit,
    /// A request that is refused without state gets the same tag each time it is repeated.
    stateless_tag: String,
}

impl UserAgent {
    /// A user agent with no account yet.
    pub fn new(now: Instant, settings: Settings, mut random: Random) -> Self {
        let stateless_tag = random.token();
        let cx = Context {
            now,
            random,
            settings,
            whereabouts: Whereabouts::default(),
            accounts: Vec::new(),
            transactions: Transactions::throttled(),
            flows: flows::Flows::default(),
            ipsec: ipsec::Stack::new(Side::Ue),
            card_answers: Vec::new(),
            doubtful_connections: Vec::new(),
            doubted_uris: Vec::new(),
            failed_logins: Vec::new(),
            profiles: media::AcceptedProfiles::default(),
            events: VecDeque::new(),
            wake: None,
        };
        Self {
            cx,
            registrants: Vec::new(),
            leaving: Vec::new(),
            calls: Vec::new(),
            outbox: messages::Outbox::default(),
            terminating: Terminating::default(),
            last_call_id: 0,
            callback_until: None,
            rate_limit: inbound::RateLimit::default(),
            stateless_tag,
        }
    }

    /// Sets the accounts, the default one first. Those that are new or changed register, those
    /// that are gone deregister, and calls go on.
    pub fn set_accounts(&mut self, now: Instant, accounts: Vec<Account>) {
        self.cx.now = now;
        let mut old = std::mem::take(&mut self.registrants);
        let earlier = std::mem::take(&mut self.cx.accounts);
        for mut account in accounts {
            let accepted = earlier
                .iter()
                .find(|each| each.name == account.name && each.secret == account.secret);
            account.aka_sequence =
                account.aka_sequence.max(accepted.map_or(0, |each| each.aka_sequence));
            let account = Arc::new(account);
            self.cx.accounts.push(account.clone());
            let same = |registrant: &Registrant| {
                registrant.account.name == account.name
                    && registrant.account.registers_like(&account)
            };
            self.registrants.push(match old.iter().position(same).map(|index| old.remove(index)) {
                Some(mut registrant) => {
                    registrant.update(&mut self.cx, account);
                    registrant
                }
                None => Registrant::new(&mut self.cx, account),
            });
        }
        for mut registrant in old {
            // Removing the old binding could remove the new one, which has the same Contact.
            let succeeded =
                self.registrants.iter().any(|new| new.account.user == registrant.account.user);
            registrant.leave(&mut self.cx, !succeeded);
            self.leaving.push(registrant);
        }
        self.advance();
    }

    /// Changes what holds for every account.
    pub fn set_settings(&mut self, settings: Settings) {
        self.cx.settings = settings;
    }

    /// Says where the device is. An emergency call in progress passes a new location on.
    pub fn set_whereabouts(&mut self, now: Instant, whereabouts: Whereabouts) {
        self.cx.now = now;
        self.cx.whereabouts = whereabouts;
        self.advance();
    }

    /// Expects a callback until `until`, for an emergency call made before a restart.
    pub fn expect_callback(&mut self, until: Instant) {
        self.callback_until = self.callback_until.max(Some(until));
    }

    /// Tries `uri` last until `until`, for an emergency call that was cut short before a restart.
    pub fn doubt_request_uri(&mut self, uri: Uri, until: Instant) {
        self.cx.doubt(uri, until);
    }

    /// Takes back what each [`Event::LoginFailed`] has said, in this process or another, with the
    /// time until which it counts. The list replaces what was known.
    pub fn set_failed_logins(&mut self, logins: Vec<(FailedLogin, Instant)>) {
        self.cx.failed_logins = logins;
    }

    /// Takes back what an [`Event::Resolved`] said before a restart, for when DNS fails.
    pub fn remember_addresses(&mut self, uri: Uri, flows: Vec<Flow>) {
        self.cx.flows.remember(uri, flows);
    }

    /// Registers `account` at once, answering a fresh challenge. An [`Event::Registration`]
    /// follows.
    pub fn register_again(&mut self, now: Instant, account: &str) {
        self.cx.now = now;
        for registrant in self.registrants.iter_mut().filter(|each| each.account.name == account) {
            registrant.register_again(&mut self.cx);
        }
        self.advance();
    }

    /// Says that addresses or routes have changed, or that the machine has slept. Every account
    /// registers again, and calls move.
    pub fn network_changed(&mut self, now: Instant) {
        self.cx.now = now;
        self.cx.flows.network_changed(now);
        let need = self.emergency_need();
        for registrant in &mut self.registrants {
            registrant.network_changed(&mut self.cx, need);
        }
        for call in &mut self.calls {
            match &mut call.stage {
                Stage::Connected(session) => session.network_changed(&mut self.cx),
                Stage::Emergency(emergency) => emergency.network_changed(now),
                _ => {}
            }
        }
        self.advance();
    }

    /// Ends every call and ordinary registration. Keep it running until it
    /// [`is_settled`](Self::is_settled), or for as long as seems polite.
    pub fn shut_down(&mut self, now: Instant) {
        self.cx.now = now;
        for call in &mut self.calls {
            call.hang_up(&mut self.cx, End::Local);
        }
        self.set_accounts(now, Vec::new());
    }

    /// Whether there is no call, and every BYE, CANCEL and deregistration has had its effect.
    pub fn is_settled(&self) -> bool {
        self.calls.is_empty() && self.leaving.is_empty() && self.terminating.is_settled(self.cx.now)
    }

    /// Takes one input from the network.
    pub fn handle(&mut self, now: Instant, input: Input) {
        self.cx.now = now;
        self.cx.ipsec.handle(now, input);
        self.advance();
    }

    /// What has been dropped at the protected ports so far.
    pub fn ipsec_drops(&self) -> ipsec::Drops {
        self.cx.ipsec.drops()
    }

    fn take(&mut self, input: Input) {
        let (now, cx) = (self.cx.now, &mut self.cx);
        match input {
            Input::Received { flow, bytes, .. }
                if bytes.trim_ascii().is_empty() || stun::is_stun(&bytes) =>
            {
                for registrant in &mut self.registrants {
                    registrant.on_pong(cx, &flow, &bytes);
                }
                for session in self.calls.iter_mut().flat_map(Call::sessions) {
                    session.on_pong(cx, &flow, &bytes);
                }
            }
            Input::Received { flow, local, bytes } => {
                cx.transactions.receive(now, flow, local, &bytes)
            }
            Input::Opened { flow, local } => cx.flows.update(&flow, FlowState::Open(local)),
            Input::Closed { flow, error } => {
                cx.flows.update(&flow, FlowState::Failed(error));
                cx.transactions.flow_closed(now, &flow, error);
                for session in self.calls.iter_mut().filter_map(Call::session) {
                    session.flow_closed(cx, &flow);
                }
            }
            Input::CertificateRejected(rejection) => {
                cx.events.push_back(Event::CertificateRejected(rejection));
            }
            Input::Resolved { uri, flows } => {
                let is_ours =
                    cx.accounts.iter().any(|each| each.server_uris().any(|own| own == uri));
                if cx.flows.resolved(now, &uri, &flows) && is_ours && !dhcp::is_proxy(&uri) {
                    cx.events.push_back(Event::Resolved { uri, flows });
                }
            }
            Input::CardAnswered { challenge, answer } => {
                cx.card_answers.truncate(MAX_CARD_ANSWERS);
                cx.card_answers.insert(0, (challenge, answer));
            }
            Input::Esp { .. } => {}
        }
    }

    /// Does what is due.
    pub fn handle_timeout(&mut self, now: Instant) {
        self.cx.now = now;
        self.cx.ipsec.advance(now);
        self.cx.transactions.handle_timeout(now);
        self.advance();
    }

    /// When [`handle_timeout`](Self::handle_timeout) is next due; `None` when nothing is pending.
    pub fn deadline(&self) -> Option<Instant> {
        [self.cx.wake, self.cx.transactions.deadline(), self.cx.ipsec.deadline()]
            .into_iter()
            .flatten()
            .min()
    }

    /// The next thing for the network to do.
    pub fn poll_output(&mut self) -> Option<Output> {
        self.cx.ipsec.poll_output()
    }

    /// The next thing that happened.
    pub fn poll_event(&mut self) -> Option<Event> {
        self.cx.events.pop_front()
    }

    /// Everything in and out passes through IPsec, which may answer at once for its own flows.
    fn advance(&mut self) {
        let mut input = self.cx.ipsec.poll_input();
        loop {
            if let Some(input) = input {
                self.take(input);
            }
            self.advance_parts();
            let Context { now, transactions, flows, ipsec, .. } = &mut self.cx;
            while let Some(output) =
                transactions.poll_output().or_else(|| flows.outputs.pop_front())
            {
                ipsec.execute(*now, output);
            }
            input = ipsec.poll_input();
            if input.is_none() {
                return;
            }
        }
    }

    /// Hands out what the transactions have to tell, then lets every part look at where it stands.
    fn advance_parts(&mut self) {
        while let Some(event) = self.cx.transactions.poll_event() {
            self.dispatch(event);
        }
        self.cx.wake = None;
        self.cx.flows.fall_back_on_memory(self.cx.now);
        loop {
            let (need, cx) = (self.emergency_need(), &mut self.cx);
            for registrant in self.registrants.iter_mut().chain(&mut self.leaving) {
                registrant.advance(cx, need);
            }
            self.leaving.retain(Registrant::is_under_way);
            for call in &mut self.calls {
                call.advance(cx, &mut self.registrants);
            }
            if !self.coordinate_calls() {
                break;
            }
        }
        self.outbox.advance(&mut self.cx, &self.registrants, &mut self.calls);
        for flow in std::mem::take(&mut self.cx.doubtful_connections) {
            if !self.calls.iter().any(|call| call.may_use(&flow)) {
                self.cx.flows.close(&flow);
            }
        }
        self.terminating.sweep(&self.cx.transactions);
        if let Some(time) = self.cx.flows.next_fall_back() {
            self.cx.due(time);
        }
        self.callback_until.take_if(|until| self.cx.due(*until));
    }

    fn dispatch(&mut self, event: transaction::Event) {
        let cx = &mut self.cx;
        match event {
            transaction::Event::Request(incoming) => self.on_request(&incoming),
            transaction::Event::Response(id, flow, response) => {
                self.complete(id, Ok((flow, response)))
            }
            transaction::Event::Failed(id, error) => self.complete(id, Err(error)),
            transaction::Event::Cancelled(id, cancel) => {
                for call in &mut self.calls {
                    call.on_cancel(cx, id, &cancel);
                }
            }
            transaction::Event::Ack(_, ack) => {
                let sessions = self.calls.iter_mut().filter_map(Call::session);
                for session in sessions.filter(|session| session.leg.dialog.owns(&ack)) {
                    session.on_ack(cx, &ack);
                }
            }
            transaction::Event::Unacknowledged(id) => {
                for session in self.calls.iter_mut().filter_map(Call::session) {
                    session.on_missing_ack(cx, id);
                }
            }
        }
    }

    fn complete(&mut self, id: TransactionId, result: Result<(Flow, Response), FlowError>) {
        if let Some(call) = self.calls.iter_mut().find_map(|call| call.awaits(id).then_some(call)) {
            return call.complete(&mut self.cx, &self.registrants, id, result);
        }
        for call in &mut self.calls {
            if let (Stage::Emergency(emergency), Ok((_, response))) = (&mut call.stage, &result) {
                emergency.overhear(self.cx.now, id, response.status);
            }
        }
        if self.outbox.awaits(id) {
            let result = result.map(|(_, response)| response);
            return self.outbox.complete(&mut self.cx, &mut self.calls, id, &result);
        }
        match self
            .registrants
            .iter_mut()
            .chain(&mut self.leaving)
            .find(|registrant| registrant.awaits(id))
        {
            Some(registrant) => {
                registrant.complete(&mut self.cx, id, result.map(|(_, response)| response))
            }
            None => self.terminating.complete(&mut self.cx, id, result),
        }
    }

    fn emergency_need(&self) -> EmergencyNeed {
        let needs =
            |call: &Call| call.class == CallClass::Emergency || call.options.procedure.is_some();
        match (self.calls.iter().any(needs), self.expects_callback()) {
            (true, _) => EmergencyNeed::Call,
            (false, true) => EmergencyNeed::Callback,
            (false, false) => EmergencyNeed::None,
        }
    }

    fn next_call_id(&mut self) -> CallId {
        self.last_call_id = self.last_call_id.saturating_add(1);
        CallId(self.last_call_id)
    }
}
