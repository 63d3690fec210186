//! Requests that no call's dialog has claimed: new calls, notifications, and strangers.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::call::{Call, Ringing, Stage};
use super::context::ALLOW;
use super::session::Session;
use super::{
    Account, CallClass, CallEvent, CallId, Caller, DialOptions, End, Failure, MAX_CALLS, Target,
    UserAgent,
};
use crate::message::{Address, Method, Request, Response};
use crate::net::Flow;
use crate::sdp;
use crate::transaction::Incoming;

/// The most requests outside a call that are answered in a second. The rest are dropped, so that a
/// flood costs little and cannot use us for amplification.
pub const MAX_STRAY_REQUESTS_PER_SECOND: u32 = 200;
const EXTENSIONS: [&str; 3] = ["100rel", "timer", "replaces"];

#[derive(Default)]
pub(super) struct RateLimit {
    second_began: Option<Instant>,
    spent: u32,
}

impl RateLimit {
    pub(super) fn spend(&mut self, now: Instant) -> bool {
        if self.second_began.is_none_or(|began| now >= began + Duration::from_secs(1)) {
            self.second_began = Some(now);
            self.spent = 0;
        }
        self.spent = self.spent.saturating_add(1);
        self.spent <= MAX_STRAY_REQUESTS_PER_SECOND
    }
}

impl UserAgent {
    pub(super) fn on_request(&mut self, incoming: &Incoming) {
        let (cx, request) = (&mut self.cx, &incoming.request);
        let in_dialog = request.headers.tag("To").is_some();
        if in_dialog && self.calls.iter_mut().any(|call| call.on_request(cx, incoming)) {
            return;
        }
        if request.method == Method::Notify
            && self
                .registrants
                .iter_mut()
                .any(|registrant| registrant.on_notify(cx, &incoming.flow, request))
        {
            return cx.respond(incoming, request.response(200));
        }
        if request.method == Method::Message && !in_dialog && self.on_message_beside_call(incoming)
        {
            return;
        }
        let from_our_server =
            self.registrants.iter().any(|registrant| registrant.is_served_by(&incoming.flow));
        let replaced = self.replaced_call(incoming).map(|(_, session)| session);
        let protected = replaced.filter(|session| session.class.policy().is_protected);
        let inherited = protected.map(|session| session.leg.identity.account.clone());
        let carries_on = inherited.is_some();
        let account = inherited.or_else(|| self.addressee(incoming));
        // With no registration, nothing but the emergency call itself is served (5.1.6.8.2).
        let sealed = self.bars_incoming_calls()
            && self.registrants.iter().all(|registrant| registrant.bindings().next().is_none());
        // A callback to an unprotected emergency call is the one thing that may come outside IPsec.
        let sealed = sealed
            || account.as_ref().is_some_and(|account| account.ipsec.is_some())
                && incoming.flow.set.is_none()
                && !self.expects_callback();
        let takes_messages = self.cx.settings.takes_messages;
        let allowed = if takes_messages { ", MESSAGE" } else { "" };
        let allowed = format_args!("{ALLOW}{allowed}");
        let response = match (&request.method, account) {
            // No call has claimed it, so its dialog does not exist (RFC 3261 12.2.2).
            _ if in_dialog => request.response(481),
            _ if sealed && !carries_on => request.response(403),
            (Method::Other(_), _) => request.response(501),
            (Method::Options, account) if from_our_server || account.is_some() => request
                .response(200)
                .with("Allow", allowed)
                .with("Accept", sdp::MEDIA_TYPE)
                .with("Supported", EXTENSIONS.join(", ")),
            (Method::Invite, Some(account)) => match self.on_invite(incoming, &account) {
                Ok(()) => return,
                Err(refusal) => refusal,
            },
            // Accepted messages are stored, so only the account's server may deliver them.
            (Method::Message, Some(account)) if takes_messages && from_our_server => {
                match self.on_message(incoming, &account, None) {
                    Ok(()) => return,
                    Err(refusal) => refusal,
                }
            }
            (Method::Message, _) if takes_messages => request.response(403),
            (Method::Invite | Method::Options, None) => request.response(404),
            (Method::Bye | Method::Info | Method::Notify | Method::Prack | Method::Update, _) => {
                request.response(481)
            }
            (Method::Refer, _) => request.response(403),
            _ => request.response(405).with("Allow", allowed),
        };
        self.respond_statelessly(
            incoming,
            response,
            from_our_server && request.method == Method::Options,
        );
    }

    /// Unless it `is_exempt`, the response is dropped when there are too many.
    pub(super) fn respond_statelessly(
        &mut self,
        incoming: &Incoming,
        response: Response,
        is_exempt: bool,
    ) {
        let cx = &mut self.cx;
        if is_exempt || self.rate_limit.spend(cx.now) {
            cx.transactions.respond_statelessly(
                cx.now,
                incoming.id,
                &response.tagged(&self.stateless_tag),
            );
        } else {
            cx.transactions.abandon(incoming.id);
        }
    }

    pub(super) fn addressee(
        &self,
        Incoming { request, flow, .. }: &Incoming,
    ) -> Option<Arc<Account>> {
        let mut addressed =
            self.registrants.iter().filter(|registrant| registrant.is_addressed_by(request));
        // Two providers may have given us the same user name.
        let to = request.headers.address("To").map(|to| to.uri);
        let in_domain = |account: &Account| {
            account
                .user
                .as_ref()
                .zip(to.as_ref())
                .is_some_and(|(user, to)| user.host() == to.host())
        };
        let registrant = addressed
            .clone()
            .find(|registrant| in_domain(&registrant.account))
            .or_else(|| addressed.next());
        // Providers put the number that was dialled in place of our Contact's user.
        let served = self.registrants.iter().filter(|registrant| registrant.is_served_by(flow));
        let names = |account: &Account| {
            to.as_ref()
                .zip(account.user.as_ref())
                .is_some_and(|(to, user)| to.user() == user.user())
        };
        let registrant = registrant.or_else(|| {
            served.min_by_key(|each| (!names(&each.account), !in_domain(&each.account)))
        });
        // The Contact of an anonymous emergency call stays good for a callback (RFC 6881 ED-63).
        let anonymous =
            self.expects_callback() && request.uri.user().as_deref() == Some("anonymous");
        Some(registrant.or(self.registrants.first().filter(|_| anonymous))?.account.clone())
    }

    fn on_invite(&mut self, incoming: &Incoming, account: &Arc<Account>) -> Result<(), Response> {
        let request = &incoming.request;
        let known =
            || EXTENSIONS.into_iter().chain(account.preconditions.then_some("precondition"));
        let is_known = |tag: &&str| known().any(|known| known.eq_ignore_ascii_case(tag));
        let unknown: Vec<_> =
            request.headers.list("Require").filter(|tag| !is_known(tag)).collect();
        if !unknown.is_empty() {
            return Err(request.response(420).with("Unsupported", unknown.join(", ")));
        }
        if self
            .calls
            .iter()
            .any(|call| matches!(&call.stage, Stage::Ringing(other) if other.is_twin_of(request)))
        {
            return Err(request.response(482));
        }
        let (class, replaces) = self.classify(incoming)?;
        let registrant =
            self.registrants.iter().find(|registrant| registrant.account.name == account.name);
        let mut ringing = Ringing::new(&mut self.cx, incoming, account, registrant, class)
            .ok_or(request.response(400))?;
        if let Some((_, replaced)) = self.replaced_call(incoming) {
            ringing.inherit(replaced);
        }
        let asserted = request.headers.address("P-Asserted-Identity").filter(|_| {
            registrant.is_some_and(|registrant| registrant.is_served_by(&incoming.flow))
        });
        let mut from = request.headers.address("From").ok_or(request.response(400))?;
        if let Some(asserted) = asserted {
            from.name = asserted.name.or(from.name);
            from.uri = asserted.uri;
        }
        let unusable = |error| (request.response(488), End::Failed(Failure::Media(error)));
        let diversion = (ringing.fault_of_offer(&mut self.cx).map(unusable))
            .or_else(|| self.diversion(request, account, class).filter(|_| replaces.is_none()));
        if diversion.is_some() && !self.rate_limit.spend(self.cx.now) {
            return Err(request.response(486));
        }
        let id = self.next_call_id();
        let needs_ports = diversion.is_none() && ringing.needs_ports();
        let caller = Caller {
            account: account.name.clone(),
            from,
            callback: class == CallClass::MarkedCallback,
            class,
            from_own_server: self.is_own_server(account, &incoming.flow),
            replaces,
            needs_ports,
        };
        let stage = match diversion {
            Some((response, end)) => {
                self.cx.emit(id, CallEvent::Incoming(caller));
                self.cx.respond(incoming, response);
                Stage::Ended(end)
            }
            None => {
                ringing.announce(&mut self.cx, id, caller);
                Stage::Ringing(Box::new(ringing))
            }
        };
        let options = DialOptions { account: Some(account.name.clone()), ..DialOptions::default() };
        let mut call = Call::new(id, stage, options);
        (call.class, call.replaces) = (class, replaces);
        self.calls.push(call);
        Ok(())
    }

    /// The class of an incoming call and the call that it replaces, or its refusal.
    fn classify(&self, incoming: &Incoming) -> Result<(CallClass, Option<CallId>), Response> {
        let request = &incoming.request;
        let replaced = self.replaced_call(incoming).map(|(id, session)| (session.class, Some(id)));
        // A PSAP brings in another service through a bridge, which replaces its own leg.
        let is_vital = replaced.is_some_and(|(class, _)| class.policy().is_vital);
        let is_contested =
            replaced.is_some_and(|(_, id)| self.calls.iter().any(|it| it.replaces == id));
        // No call waiting in an emergency (RFC 6881 ED-66).
        let is_busy = self.bars_incoming_calls() || self.calls.len() >= MAX_CALLS;
        if is_contested || is_busy && !is_vital {
            return Err(request.response(486));
        }
        if request.headers.get("Replaces").is_some() {
            return replaced.ok_or(request.response(481));
        }
        // Anyone can write this header, so it counts only while a callback is expected.
        let is_marked = request.headers.lists("Priority", "psap-callback");
        let class = match (self.expects_callback(), is_marked) {
            (false, _) => CallClass::Ordinary,
            (true, false) => CallClass::PossibleCallback,
            (true, true) => CallClass::MarkedCallback,
        };
        Ok((class, None))
    }

    /// An unregistered account has servers too: those through which it made an emergency call.
    fn is_own_server(&mut self, account: &Account, flow: &Flow) -> bool {
        let mut own = self.registrants.iter().filter(|each| each.account.name == account.name);
        own.any(|registrant| registrant.is_served_by(flow))
            || (self.cx.flows.servers(self.cx.now, account).0.iter())
                .any(|server| server.flow.remote == flow.remote)
    }

    /// Forwarding and do-not-disturb, which are both off after an emergency (RFC 6881 ED-68).
    fn diversion(
        &self,
        request: &Request,
        account: &Account,
        class: CallClass,
    ) -> Option<(Response, End)> {
        if class.policy().is_protected {
            return None;
        }
        let settings = &self.cx.settings;
        let target =
            settings.forward_to.as_ref().and_then(|text| Target::parse(text, account).ok());
        match target.and_then(|target| target.ordinary_uri(account)) {
            Some(uri) => {
                Some((request.response(302).with("Contact", Address::from(uri)), End::Forwarded))
            }
            None => settings.do_not_disturb.then(|| (request.response(486), End::Missed)),
        }
    }

    /// The call that an INVITE's Replaces header names.
    fn replaced_call(&self, incoming: &Incoming) -> Option<(CallId, &Session)> {
        let Incoming { request, flow, .. } = incoming;
        let named = request.headers.get("Replaces").filter(|_| request.method == Method::Invite)?;
        self.calls.iter().find_map(|call| match &call.stage {
            Stage::Connected(session) if session.is_named_by(named) && session.leg.admits(flow) => {
                Some((call.id, &**session))
            }
            _ => None,
        })
    }
}
