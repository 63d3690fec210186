//! One account at work: its ordinary registration, its emergency ones, and its subscriptions.

mod binding;
mod lamps;
mod reachability;
mod register;
mod registration;
mod requests;
mod sec_agree;
mod subscription;

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::context::Context;
use super::flows::Server;
use super::{Account, Event, Failure, Profile};
use crate::emergency::ladder::RegisterResult;
use crate::message::{Address, Request, Response};
use crate::net::{Flow, FlowError};
use crate::transaction::{PATIENCE, TransactionId};
pub(super) use binding::{Binding, public_ip};
use lamps::Lamps;
pub use lamps::{Lamp, MAX_LAMPS};
pub(super) use registration::Registration;
use subscription::{Package, Subscription};

/// Time for a first registration to fail over to another server, or to cross a slow network.
pub(super) const SLOW_REGISTRATION: Duration = Duration::from_secs(6);

/// How much the emergency registrations are needed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum EmergencyNeed {
    /// An emergency call is under way: they are refreshed (TS 24.229 5.1.6.4).
    Call,
    /// A callback may come: their flows are kept open until they lapse.
    Callback,
    None,
}

pub(super) struct Registrant {
    pub account: Arc<Account>,
    ordinary: Option<Registration>,
    /// Apart from the ordinary one, and one for each server that was tried.
    emergency: Vec<Registration>,
    subscriptions: Vec<Subscription>,
    lamps: Lamps,
    /// The flow and local address for which the subscriptions were made.
    subscribed_on: Option<(Flow, std::net::SocketAddr)>,
    started: Instant,
}

impl Registrant {
    pub(super) fn new(cx: &mut Context, account: Arc<Account>) -> Self {
        let ordinary =
            account.user.as_ref().map(|user| Registration::new(cx, &account, user, None));
        Self {
            account,
            ordinary,
            emergency: Vec::new(),
            subscriptions: Vec::new(),
            lamps: Lamps::default(),
            subscribed_on: None,
            started: cx.now,
        }
    }

    /// Takes changes that leave the registration valid. A new secret is tried at once.
    pub(super) fn update(&mut self, cx: &mut Context, account: Arc<Account>) {
        let changed = (&account.secret, account.secret_pending)
            != (&self.account.secret, self.account.secret_pending);
        if let Some(ordinary) = self.ordinary.as_mut().filter(|_| changed) {
            ordinary.secret_has_worked = false;
        }
        // One that is under way with no secret yet will use the new one when it is challenged.
        let was_used = self.account.secret.is_some();
        if let Some(ordinary) =
            self.ordinary.as_mut().filter(|each| changed && (was_used || !each.is_under_way()))
        {
            ordinary.restart_afresh(cx);
        }
        self.account = account;
    }

    /// Registers at once with no earlier challenge, and reports the result even if it is the same.
    pub(super) fn register_again(&mut self, cx: &mut Context) {
        if let Some(ordinary) = &mut self.ordinary {
            ordinary.restart_afresh(cx);
            ordinary.result = None;
        }
    }

    pub(super) fn leave(&mut self, cx: &mut Context, deregister: bool) {
        self.lamps.forget(cx, &self.account);
        self.account = Arc::new(Account { watched: Vec::new(), ..Account::clone(&self.account) });
        if let Some(mut ordinary) = self.ordinary.take_if(|_| !deregister) {
            ordinary.stop(cx);
        }
        if let Some(ordinary) = &mut self.ordinary {
            ordinary.leave(cx);
        }
        for mut emergency in self.emergency.drain(..) {
            emergency.stop(cx);
        }
    }

    pub(super) fn is_under_way(&self) -> bool {
        self.ordinary.as_ref().is_some_and(Registration::is_under_way)
    }

    /// An emergency registration is made anew, since it was for the old address (5.1.6.2A).
    pub(super) fn network_changed(&mut self, cx: &mut Context, need: EmergencyNeed) {
        if let Some(ordinary) = &mut self.ordinary {
            ordinary.network_changed(cx);
        }
        for mut old in std::mem::take(&mut self.emergency) {
            old.stop(cx);
            if let Some(binding) = old.binding.filter(|_| need != EmergencyNeed::None) {
                self.register_for_emergency(cx, &binding.entry);
            }
        }
    }

    pub(super) fn advance(&mut self, cx: &mut Context, need: EmergencyNeed) {
        if let Some(ordinary) = &mut self.ordinary {
            ordinary.advance(cx, &self.account, true);
        }
        for emergency in &mut self.emergency {
            // One that never succeeded is tried again only if the emergency call's fallback asks
            // for it.
            let wanted = need == EmergencyNeed::Call && emergency.has_been_bound;
            emergency.advance(cx, &self.account, wanted);
        }
        let spent = |each: &mut Registration| match need {
            EmergencyNeed::Call => false,
            EmergencyNeed::Callback => each.binding.is_none() && !each.is_under_way(),
            EmergencyNeed::None => true,
        };
        for mut emergency in self.emergency.extract_if(.., spent) {
            emergency.stop(cx);
        }
        self.advance_subscriptions(cx, need);
    }

    /// Only the ordinary registration has subscriptions (TS 24.229 5.1.6.3).
    fn advance_subscriptions(&mut self, cx: &mut Context, need: EmergencyNeed) {
        let binding = self.ordinary.as_ref().and_then(|ordinary| ordinary.binding.as_ref());
        let on = binding.map(|binding| (binding.entry.flow.clone(), binding.local));
        if on != self.subscribed_on {
            let wanted = [
                (Package::Registration, self.account.profile == Profile::Ims),
                (Package::Voicemail, self.account.watch_voicemail),
            ];
            let wanted = wanted.into_iter().filter(|each| each.1 && on.is_some());
            self.subscriptions =
                wanted.map(|(package, _)| Subscription::new(cx.now, package)).collect();
            self.subscribed_on = on;
            self.lamps.forget(cx, &self.account);
        }
        if let Some(binding) = binding {
            for each in &mut self.subscriptions {
                each.advance(cx, &self.account, binding);
            }
            // BLF may send a hundred SUBSCRIBEs, which must not delay an emergency INVITE.
            if need != EmergencyNeed::Call {
                self.lamps.advance(cx, &self.account, binding);
            }
        }
    }

    pub(super) fn check_flows(&mut self, now: Instant) {
        let all = self.ordinary.iter_mut().chain(&mut self.emergency);
        all.filter_map(|each| each.reachability.as_mut()).for_each(|each| each.ask_at_once(now));
    }

    /// The live ordinary registration.
    pub(super) fn binding(&self) -> Option<&Binding> {
        self.ordinary.as_ref()?.binding.as_ref()
    }

    /// Why there is no ordinary registration.
    pub(super) fn failure(&self) -> Option<Failure> {
        self.ordinary.as_ref()?.result.clone()?.err()
    }

    /// Every live registration, the ordinary one first.
    pub(super) fn bindings(&self) -> impl Iterator<Item = &Binding> {
        self.ordinary.iter().chain(&self.emergency).filter_map(|each| each.binding.as_ref())
    }

    /// Who may send us a 380.
    pub(super) fn p_cscfs(&self) -> Vec<Address> {
        self.bindings().filter_map(|binding| binding.p_cscf.clone()).collect()
    }

    pub(super) fn is_recovering(&self) -> bool {
        self.ordinary.as_ref().is_some_and(Registration::is_recovering)
    }

    /// Whether the first registration has no result yet, and began less than `limit` ago.
    pub(super) fn is_settling(&self, cx: &mut Context, limit: Duration) -> bool {
        // A registration that is idle with no result is waiting for the keyring, which may hang.
        let limit = if self.is_under_way() { limit } else { PATIENCE };
        self.ordinary.as_ref().is_some_and(|each| each.result.is_none())
            && !cx.due(self.started + limit)
    }

    /// What the ordinary registration met on each flow.
    pub(super) fn register_results(&self, now: Instant) -> Vec<(Flow, RegisterResult)> {
        self.ordinary.as_ref().map(|ordinary| ordinary.results(now)).unwrap_or_default()
    }

    /// The emergency registration at `server`: a live one on any transport, else that on its flow.
    pub(super) fn emergency_registration(&self, server: &Server) -> Option<&Registration> {
        let serves = |each: &&Registration| {
            let at = each.only_server.as_ref().filter(|_| each.binding.is_some());
            at.is_some_and(|at| at.flow.remote == server.flow.remote)
        };
        let mut all = self.emergency.iter();
        all.clone()
            .find(serves)
            .or_else(|| all.find(|each| each.only_server.as_ref() == Some(server)))
    }

    /// Starts an emergency registration, unless one is live or under way there.
    pub(super) fn register_for_emergency(&mut self, cx: &mut Context, server: &Server) {
        let usable = |each: &Registration| each.binding.is_some() || each.is_under_way();
        let Some(user) = self
            .account
            .user
            .as_ref()
            .filter(|_| !self.emergency_registration(server).is_some_and(usable))
        else {
            return;
        };
        let mut registration = Registration::new(cx, &self.account, user, Some(server.clone()));
        registration.advance(cx, &self.account, true);
        self.emergency.retain(|each| each.only_server.as_ref() != Some(server));
        self.emergency.push(registration);
    }

    pub(super) fn awaits(&self, id: TransactionId) -> bool {
        self.ordinary.iter().chain(&self.emergency).any(|each| each.awaits(id))
            || self.subscriptions.iter().any(|each| each.awaits(id))
            || self.lamps.any(|each| each.awaits(id))
    }

    pub(super) fn complete(
        &mut self,
        cx: &mut Context,
        id: TransactionId,
        result: Result<Response, FlowError>,
    ) {
        let binding = self.ordinary.as_ref().and_then(|ordinary| ordinary.binding.as_ref());
        let mut subscriptions = self.subscriptions.iter_mut().chain(self.lamps.subscriptions());
        if let Some((subscription, binding)) = subscriptions.find(|it| it.awaits(id)).zip(binding) {
            return subscription.complete(cx, binding, id, result);
        }
        if let Some(registration) =
            self.ordinary.iter_mut().chain(&mut self.emergency).find(|each| each.awaits(id))
        {
            registration.complete(cx, &self.account, id, result);
        }
    }

    pub(super) fn on_pong(&mut self, cx: &mut Context, flow: &Flow, bytes: &[u8]) {
        for each in self.ordinary.iter_mut().chain(&mut self.emergency) {
            each.on_pong(cx, flow, bytes);
        }
    }

    /// Takes a NOTIFY that is for this account. A PBX may send MWI without a subscription.
    pub(super) fn on_notify(&mut self, cx: &mut Context, flow: &Flow, notify: &Request) -> bool {
        let mut subscriptions = self.subscriptions.iter_mut();
        let subscribed =
            subscriptions.find_map(|each| each.accepts(cx.now, notify).then_some(each.package));
        let from_our_server = self
            .binding()
            .is_some_and(|binding| binding.server.flow.remote.ip() == flow.remote.ip());
        let unasked = from_our_server
            && self.is_addressed_by(notify)
            && notify.headers.lists("Event", "message-summary");
        match subscribed.or(unasked.then_some(Package::Voicemail)) {
            Some(Package::Voicemail) => {
                let account = self.account.name.clone();
                cx.events.extend(
                    subscription::new_messages(&notify.body)
                        .map(|new| Event::Voicemail { account, new }),
                );
            }
            Some(Package::Registration) => {
                let ended = |each: &&mut Registration| {
                    each.binding
                        .as_ref()
                        .is_some_and(|binding| subscription::ends_binding(&notify.body, binding))
                };
                for ordinary in self.ordinary.iter_mut().filter(ended) {
                    ordinary.restart(cx);
                }
            }
            _ => return self.lamps.on_notify(cx.now, notify),
        }
        true
    }

    /// Whether a request outside a dialog names one of this account's identities.
    pub(super) fn is_addressed_by(&self, request: &Request) -> bool {
        let associated = self.bindings().flat_map(|binding| &binding.associated);
        let wanted = request.uri.user();
        wanted.is_some()
            && self.account.user.iter().chain(associated).any(|identity| identity.user() == wanted)
    }

    /// Whether `flow` leads to a server that we are registered with.
    pub(super) fn is_served_by(&self, flow: &Flow) -> bool {
        self.bindings()
            .any(|binding| binding.server.flow.remote == flow.remote || binding.is_on(flow))
    }
}
