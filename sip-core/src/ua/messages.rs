//! Text messages (RFC 3428).

use std::sync::Arc;
use std::time::Instant;

use encoding_rs::{Encoding, UTF_8};

use super::call::Call;
use super::context::Context;
use super::registrant::{Binding, Registrant};
use super::session::Session;
use super::{Account, CallId, CommandError, Event, Failure, Target, UserAgent};
use crate::auth::Authenticator;
use crate::message::{Address, Method, Params, Part, Request, Response, Uri};
use crate::net::FlowError;
use crate::transaction::{Delivery, Incoming, TIMEOUT, TransactionId};

/// The longest text that is sent, in bytes.
pub const MAX_MESSAGE_BYTES: usize = 2000;
const MAX_RECEIVED_BYTES: usize = 16 * 1024;
const MAX_WAITING: usize = 64;
const PLAIN_TEXT: &str = "text/plain";

/// Names a text message that is being sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct MessageId(u64);

#[derive(Default)]
pub(super) struct Outbox {
    /// Oldest first.
    waiting: Vec<Outgoing>,
    last_id: u64,
}

#[derive(Clone, Copy)]
enum Way {
    Registration,
    /// In this call's dialog.
    Within(CallId),
    /// Outside it, but on its connection and with its identity.
    Beside(CallId),
}

struct Outgoing {
    id: MessageId,
    way: Way,
    account: Arc<Account>,
    to: Uri,
    text: String,
    /// The message is not sent after this time, since its writer may by then have used other means.
    too_late: Instant,
    sent: Option<Box<Sent>>,
}

struct Sent {
    transaction: TransactionId,
    request: Request,
    binding: Option<Binding>,
    authenticator: Authenticator,
}

impl UserAgent {
    /// Sends plain text through the registration of the named account, or of the first. An
    /// [`Event::MessageResult`] follows. To an emergency number it is a message like any other: it
    /// has no location, and tries no other way.
    pub fn send_message(
        &mut self,
        now: Instant,
        account: Option<&str>,
        target: &Target,
        text: &str,
    ) -> Result<MessageId, CommandError> {
        self.cx.now = now;
        let account = self.cx.accounts.iter().find(|it| account.is_none_or(|name| name == it.name));
        let account = account.filter(|it| it.user.is_some()).ok_or(CommandError::NoAccount)?;
        let to = match target {
            Target::Emergency { dialled: Some(digits), .. } => account.uri_for(digits),
            Target::Emergency { service, .. } => service.urn().parse().ok(),
            ordinary => ordinary.ordinary_uri(account),
        };
        let to = to.ok_or(CommandError::NoAccount)?.without_headers();
        self.enqueue(Way::Registration, account.clone(), to, text)
    }

    /// Sends plain text within a connected call's dialog. An [`Event::MessageResult`] follows.
    pub fn reply_within(
        &mut self,
        now: Instant,
        call: CallId,
        text: &str,
    ) -> Result<MessageId, CommandError> {
        self.cx.now = now;
        let leg = &session_of(&mut self.calls, call).or(Err(CommandError::NoCall))?.leg;
        let (account, to) = (leg.identity.account.clone(), leg.dialog.remote().uri.clone());
        self.enqueue(Way::Within(call), account, to, text)
    }

    /// Answers a message that came to `account` beside a connected call. It needs no registration,
    /// since an emergency call may have none. An [`Event::MessageResult`] follows.
    pub fn reply_beside(
        &mut self,
        now: Instant,
        call: CallId,
        account: &str,
        to: &Uri,
        text: &str,
    ) -> Result<MessageId, CommandError> {
        self.cx.now = now;
        let leg = &session_of(&mut self.calls, call).or(Err(CommandError::NoCall))?.leg;
        let registrant = self.registrants.iter().find(|each| each.account.name == account);
        // A registration at another server may be one that the call has found dead.
        let is_registered_here = !leg.identity.anonymous
            && (registrant.and_then(Registrant::binding))
                .is_some_and(|binding| binding.server.flow.remote == leg.flow.remote);
        let (way, account) = if leg.identity.account.name == account && !is_registered_here {
            (Way::Beside(call), &leg.identity.account)
        } else {
            (Way::Registration, &registrant.ok_or(CommandError::NoAccount)?.account)
        };
        let account = account.clone();
        self.enqueue(way, account, to.clone().without_headers(), text)
    }

    fn enqueue(
        &mut self,
        way: Way,
        account: Arc<Account>,
        to: Uri,
        text: &str,
    ) -> Result<MessageId, CommandError> {
        if text.len() > MAX_MESSAGE_BYTES || self.outbox.waiting.len() >= MAX_WAITING {
            return Err(CommandError::TooMuchText);
        }
        self.outbox.last_id = self.outbox.last_id.wrapping_add(1);
        let (id, text) = (MessageId(self.outbox.last_id), text.into());
        let too_late = self.cx.now + TIMEOUT;
        self.outbox.waiting.push(Outgoing { id, way, account, to, text, too_late, sent: None });
        self.advance();
        Ok(id)
    }

    /// Takes a MESSAGE from a sender that is trusted, to be shown in `call` if there is one.
    pub(super) fn on_message(
        &mut self,
        incoming: &Incoming,
        account: &Account,
        call: Option<CallId>,
    ) -> Result<(), Response> {
        let (from, text) = read(&incoming.request)?;
        if !self.rate_limit.spend(self.cx.now) {
            return Err(incoming.request.response(503));
        }
        let account = account.name.clone();
        self.cx.events.push_back(Event::Message { account, from, text, call, in_dialog: false });
        self.cx.respond(incoming, incoming.request.response(200));
        Ok(())
    }

    /// Takes a MESSAGE that arrives by the same path as a protected call, which may have no
    /// registration. A PSAP may write from any address, so the sender's name decides nothing.
    pub(super) fn on_message_beside_call(&mut self, incoming: &Incoming) -> bool {
        let is_protected = |call: &&mut Call| call.class.policy().is_protected;
        let mut protected = self.calls.iter_mut().rev().filter(is_protected);
        let Some(call) = protected.find(|call| call.is_under_way()) else { return false };
        let (id, mut legs) = (call.id, call.sessions().into_iter().map(|session| &session.leg));
        let near = legs.find(|leg| leg.is_neighbour(&incoming.flow));
        let account = near.map(|leg| leg.identity.account.clone()).or_else(|| {
            let serving = self.registrants.iter().any(|each| each.is_served_by(&incoming.flow));
            let account = self.addressee(incoming).filter(|_| serving)?;
            (account.ipsec.is_none() || incoming.flow.set.is_some()).then_some(account)
        });
        let Some(account) = account.filter(|_| self.cx.settings.takes_messages) else {
            return false;
        };
        if let Err(refusal) = self.on_message(incoming, &account, Some(id)) {
            self.respond_statelessly(incoming, refusal, false);
        }
        true
    }
}

/// The sender and the text of a MESSAGE, or its refusal.
pub(super) fn read(request: &Request) -> Result<(Address, String), Response> {
    if let Some(required) = request.headers.get("Require") {
        return Err(request.response(420).with("Unsupported", required));
    }
    if request.body.len() > MAX_RECEIVED_BYTES {
        return Err(request.response(413));
    }
    let is_packed = request.headers.list("Content-Encoding").any(|name| name != "identity");
    let part = request.part(PLAIN_TEXT).filter(|_| !is_packed).ok_or_else(|| {
        request.response(415).with("Accept", PLAIN_TEXT).with("Accept-Encoding", "identity")
    })?;
    let mut from = request.headers.address("From").ok_or(request.response(400))?;
    if let Some(asserted) = request.headers.address("P-Asserted-Identity") {
        (from.name, from.uri) = (asserted.name.or(from.name), asserted.uri);
    }
    Ok((from, decode(&part)))
}

fn decode(part: &Part) -> String {
    let (_, params) = Params::split(part.headers.get("Content-Type").unwrap_or_default());
    let named = params.text("charset").and_then(|label| Encoding::for_label(label.as_bytes()));
    named.unwrap_or(UTF_8).decode(&part.content).0.into_owned()
}

impl Outbox {
    pub(super) fn advance(
        &mut self,
        cx: &mut Context,
        registrants: &[Registrant],
        calls: &mut [Call],
    ) {
        // One at a time to each address (RFC 3428 8), which also keeps them in order.
        let mut busy = Vec::new();
        self.waiting.retain_mut(|message| {
            let failure = message.advance(cx, registrants, calls, busy.contains(&message.to)).err();
            busy.extend(failure.is_none().then(|| message.to.clone()));
            let (id, stays) = (message.id, failure.is_none());
            cx.events.extend(failure.map(|why| Event::MessageResult { id, result: Err(why) }));
            stays
        });
    }

    pub(super) fn awaits(&self, transaction: TransactionId) -> bool {
        self.waiting.iter().any(|message| message.awaits(transaction))
    }

    pub(super) fn complete(
        &mut self,
        cx: &mut Context,
        calls: &mut [Call],
        transaction: TransactionId,
        result: &Result<Response, FlowError>,
    ) {
        self.waiting.retain_mut(|message| {
            let result =
                message.awaits(transaction).then(|| message.complete(cx, calls, result)).flatten();
            let (id, stays) = (message.id, result.is_none());
            cx.events.extend(result.map(|result| Event::MessageResult { id, result }));
            stays
        });
    }
}

impl Outgoing {
    fn awaits(&self, transaction: TransactionId) -> bool {
        self.sent.as_ref().is_some_and(|sent| sent.transaction == transaction)
    }

    fn advance(
        &mut self,
        cx: &mut Context,
        registrants: &[Registrant],
        calls: &mut [Call],
        is_queued: bool,
    ) -> Result<(), Failure> {
        if self.sent.is_some() {
            return Ok(());
        }
        if cx.due(self.too_late) {
            return Err(Failure::Network(FlowError::Silent));
        }
        let ((flow, mut request), binding) = match self.way {
            Way::Registration => {
                let own = registrants.iter().find(|each| each.account.name == self.account.name);
                let registrant = own.ok_or(Failure::NoServer)?;
                let Some(binding) = registrant.binding() else {
                    let failure = registrant.failure().filter(|_| !registrant.is_under_way());
                    return failure.map_or(Ok(()), Err);
                };
                if is_queued {
                    return Ok(());
                }
                let request = binding.request(cx, &self.account, Method::Message, &self.to);
                ((binding.server.flow.clone(), request), Some(binding.clone()))
            }
            _ if is_queued => return Ok(()),
            Way::Within(call) => (session_of(calls, call)?.message_within(cx), None),
            Way::Beside(call) => (session_of(calls, call)?.message_beside(cx, &self.to), None),
        };
        request.set_body(vec![Part::new("text/plain;charset=UTF-8", self.text.as_str())]);
        let transaction = cx.transactions.send(cx.now, flow, request.clone(), Delivery::BySize);
        let authenticator = Authenticator::default();
        self.sent = Some(Box::new(Sent { transaction, request, binding, authenticator }));
        Ok(())
    }

    /// Gives the outcome, once there is one.
    fn complete(
        &mut self,
        cx: &mut Context,
        calls: &mut [Call],
        result: &Result<Response, FlowError>,
    ) -> Option<Result<(), Failure>> {
        match result {
            Ok(Response { status: ..200, .. }) => None,
            Ok(Response { status: 200..300, .. }) => Some(Ok(())),
            Ok(challenge @ Response { status: 401 | 407, .. }) => {
                self.send_signed(cx, calls, challenge).err().map(Err)
            }
            Ok(response) => Some(Err(response.into())),
            Err(error) => Some(Err(Failure::Network(*error))),
        }
    }

    fn send_signed(
        &mut self,
        cx: &mut Context,
        calls: &mut [Call],
        challenge: &Response,
    ) -> Result<(), Failure> {
        let Some(sent) = &mut self.sent else { return Ok(()) };
        let Sent { transaction, request, binding, authenticator } = &mut **sent;
        let (Way::Within(call) | Way::Beside(call)) = self.way else {
            cx.authenticate(&self.account, authenticator, challenge)?;
            *transaction =
                binding.as_ref().ok_or(Failure::NoServer)?.send_signed(cx, request, authenticator);
            return Ok(());
        };
        let leg = &mut session_of(calls, call)?.leg;
        // Credentials would name the user.
        if leg.identity.anonymous {
            return Err(challenge.into());
        }
        cx.authenticate(&self.account, authenticator, challenge)?;
        let (flow, number) = match self.way {
            Way::Within(_) => (leg.path(), leg.dialog.next_cseq()),
            _ => {
                let last = request.headers.number("CSeq").unwrap_or_default();
                (leg.flow.clone(), last.saturating_add(1))
            }
        };
        request.headers.replace_via(&cx.via(&leg.flow, leg.local));
        request.headers.set("CSeq", format!("{number} MESSAGE"));
        authenticator.sign(request, &mut cx.random);
        *transaction = cx.transactions.send(cx.now, flow, request.clone(), Delivery::BySize);
        Ok(())
    }
}

fn session_of(calls: &mut [Call], id: CallId) -> Result<&mut Session, Failure> {
    calls.iter_mut().find(|call| call.id == id).and_then(Call::session).ok_or(Failure::NoServer)
}
