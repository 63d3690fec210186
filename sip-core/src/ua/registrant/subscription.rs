//! A subscription to our own registration state (RFC 3680) or MWI (RFC 3842), or to someone else's
//! dialogs or presence for BLF.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::binding::Binding;
use crate::auth::Authenticator;
use crate::dialog::Dialog;
use crate::message::{Method, Params, Request, Response, Uri};
use crate::net::FlowError;
use crate::transaction::{Delivery, TransactionId};
use crate::ua::context::{Context, contact_uri};
use crate::ua::leg::{Identity, Leg, Purpose};
use crate::ua::{Account, Failure};
use crate::xml;

const RETRY: Duration = Duration::from_secs(60);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Package {
    Registration,
    Voicemail,
    Dialog,
    Presence,
}

impl Package {
    /// The event name, the body type, and the seconds to ask for.
    fn terms(self) -> (&'static str, &'static str, u32) {
        match self {
            Self::Registration => ("reg", "application/reginfo+xml", 600_000),
            Self::Voicemail => ("message-summary", "application/simple-message-summary", 3600),
            // Short, because a server that has restarted sends nothing, and the BLF state stays
            // stale until the next refresh.
            Self::Dialog => ("dialog", "application/dialog-info+xml", 300),
            Self::Presence => ("presence", "application/pidf+xml", 300),
        }
    }

    fn describe(self, request: &mut Request) {
        let (event, accept, expires) = self.terms();
        request.headers.push("Event", event);
        request.headers.push("Accept", accept);
        request.headers.push("Expires", expires);
    }
}

#[allow(clippy::large_enum_variant, reason = "nearly all of them are active")]
enum State {
    Idle,
    Asking { id: TransactionId, request: Request, identity: Identity, authenticator: Authenticator },
    Active(Leg),
}

pub(super) struct Subscription {
    pub package: Package,
    /// Whom it is about, if not ourselves.
    resource: Option<Uri>,
    state: State,
    call_id: String,
    /// When to subscribe or refresh; `None` while a request is out, and after a refusal.
    next: Option<Instant>,
}

impl Subscription {
    pub(super) fn new(now: Instant, package: Package) -> Self {
        Self {
            package,
            resource: None,
            state: State::Idle,
            call_id: String::new(),
            next: Some(now),
        }
    }

    pub(super) fn to(now: Instant, package: Package, resource: Uri) -> Self {
        Self { resource: Some(resource), ..Self::new(now, package) }
    }

    /// It has ended or failed, so nothing that it brought holds any more.
    pub(super) fn is_idle(&self) -> bool {
        matches!(self.state, State::Idle)
    }

    /// Has the server send its whole state again.
    pub(super) fn refresh(&mut self, now: Instant) {
        self.next = self.next.map(|_| now);
    }

    pub(super) fn advance(&mut self, cx: &mut Context, account: &Arc<Account>, binding: &Binding) {
        if self.next.take_if(|next| cx.due(*next)).is_none() {
            return;
        }
        if let State::Active(leg) = &mut self.state {
            let mut request = leg.request(cx, Method::Subscribe);
            self.package.describe(&mut request);
            return leg.send(cx, request, Purpose::Refresh);
        }
        let flow = &binding.server.flow;
        let own =
            || contact_uri(binding.identity.user().as_deref(), binding.address, flow.transport);
        let identity = Identity {
            account: account.clone(),
            contact: binding.public_gruu.clone().unwrap_or_else(own).into(),
            anonymous: false,
            emergency: false,
            security_verify: binding.security_verify.clone(),
        };
        let resource = self.resource.as_ref().unwrap_or(&binding.identity);
        let mut request = binding.request(cx, account, Method::Subscribe, resource);
        request.headers.push("Contact", &identity.contact);
        self.call_id = request.headers.call_id().to_owned();
        self.package.describe(&mut request);
        let id = cx.transactions.send(cx.now, flow.clone(), request.clone(), Delivery::BySize);
        self.state =
            State::Asking { id, request, identity, authenticator: Authenticator::default() };
    }

    pub(super) fn awaits(&self, transaction: TransactionId) -> bool {
        match &self.state {
            State::Idle => false,
            State::Asking { id, .. } => *id == transaction,
            State::Active(leg) => leg.awaits(transaction),
        }
    }

    pub(super) fn complete(
        &mut self,
        cx: &mut Context,
        binding: &Binding,
        transaction: TransactionId,
        result: Result<Response, FlowError>,
    ) {
        let flow = binding.server.flow.clone();
        let result = match (&mut self.state, result) {
            (_, Ok(Response { status: ..200, .. })) => return,
            (State::Active(leg), result) => match leg.complete(cx, transaction, result) {
                Some(completion) => completion.result,
                None => return,
            },
            (State::Asking { id, request, identity, authenticator }, Ok(response)) => {
                if matches!(response.status, 401 | 407)
                    && cx.authenticate(&identity.account, authenticator, &response).is_ok()
                {
                    *id = binding.send_signed(cx, request, authenticator);
                    return;
                }
                let Some(dialog) =
                    Dialog::as_client(request, &response).filter(|_| response.is_success())
                else {
                    // A server that does not offer it is not asked again.
                    let may_pass = self.resource.is_some() && Failure::from(&response).is_passing();
                    self.next = may_pass.then(|| cx.now + RETRY);
                    self.state = State::Idle;
                    return;
                };
                self.state = State::Active(Leg::new(dialog, flow, binding.local, identity.clone()));
                Ok(response)
            }
            (_, result) => result,
        };
        match result.ok().filter(Response::is_success) {
            Some(response) => {
                let seconds = response.headers.number("Expires").unwrap_or(self.package.terms().2);
                self.next = Some(cx.now + Duration::from_secs(seconds.max(10).into()) / 2);
            }
            None => {
                self.state = State::Idle;
                self.next = Some(cx.now + RETRY);
            }
        }
    }

    /// Takes a NOTIFY if it is for this subscription. It may come before the 200 to SUBSCRIBE.
    pub(super) fn accepts(&mut self, now: Instant, notify: &Request) -> bool {
        let ours = notify.headers.call_id() == self.call_id
            && notify.headers.lists("Event", self.package.terms().0);
        let (state, params) =
            Params::split(notify.headers.get("Subscription-State").unwrap_or_default());
        if ours && state.eq_ignore_ascii_case("terminated") {
            // After these two reasons a client should not subscribe again (RFC 6665 4.1.3).
            let for_good = matches!(params.get("reason"), Some("rejected" | "noresource"));
            self.state = State::Idle;
            self.next = (!for_good).then(|| now + RETRY);
        }
        ours
    }
}

/// Whether a reg-event document says that the network has ended the binding for `address`.
pub(super) fn ends_binding(document: &[u8], binding: &Binding) -> bool {
    let Ok(root) = xml::parse(document) else { return false };
    let contacts =
        root.children_named("registration").flat_map(|each| each.children_named("contact"));
    let ours = contacts.filter(|contact| {
        let uri = contact.child("uri").and_then(|uri| uri.text().parse::<Uri>().ok());
        uri.is_some_and(|uri| {
            (uri.ip(), uri.port()) == (Some(binding.address.ip()), Some(binding.address.port()))
                && !uri.params.has("sos")
        })
    });
    let states: Vec<_> = ours.map(|contact| contact.attribute("state")).collect();
    !states.is_empty() && states.iter().all(|state| *state == Some("terminated"))
}

/// The number of new voice messages in a summary (RFC 3842 5.2).
pub(super) fn new_messages(summary: &[u8]) -> Option<u32> {
    let summary = String::from_utf8_lossy(summary).to_ascii_lowercase();
    let field = |name: &str| {
        summary
            .lines()
            .find_map(|line| Some(line.strip_prefix(name)?.trim_start_matches([' ', ':'])))
    };
    let waiting = field("messages-waiting")?.starts_with("yes");
    let counted =
        field("voice-message").and_then(|counts| counts.split('/').next()?.trim().parse().ok());
    Some(if waiting { counted.unwrap_or(1) } else { 0 })
}
