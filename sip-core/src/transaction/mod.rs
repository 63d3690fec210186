//! The transaction layer (RFC 3261 17, with the Accepted state of RFC 6026).
//!
//! It also takes over the repetitions that RFC 3261 leaves to each user: 2xx until ACK, ACK for
//! each repeated 2xx, reliable provisional responses, and holding CANCEL until it may be sent.

mod client;
mod server;
mod throttle;
mod timer;

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::net::{IpAddr, SocketAddr};
use std::time::Instant;

use crate::message::{Message, Method, Request, Response};
use crate::net::{Flow, FlowError, Output};
use client::Client;
use server::Server;
use throttle::Throttle;
pub(crate) use throttle::Urgency;
pub use timer::{PATIENCE, TIMEOUT};

/// The most server transactions at once. Past it, requests outside a dialog are dropped; those
/// inside one have as many again, so that a flood cannot keep a BYE out.
const MAX_SERVER_TRANSACTIONS: usize = 8192;

/// Names a transaction for as long as it lives.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TransactionId(u64);

/// How a request travels.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Delivery {
    /// On the given flow, whatever its size.
    Exact,
    /// Too large for UDP, it tries TCP first, and UDP if that is refused or silent for
    /// [`PATIENCE`] (RFC 3261 18.1.1).
    BySize,
}

/// A request that awaits our response.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Incoming {
    /// Its transaction.
    pub id: TransactionId,
    /// Where it came from.
    pub flow: Flow,
    /// Our address on that flow.
    pub local: SocketAddr,
    /// The request, with `received` and `rport` filled in.
    pub request: Request,
}

/// What the layer tells its user.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Event {
    /// A new request, neither ACK nor CANCEL.
    Request(Incoming),
    /// An ACK for a 2xx.
    Ack(Flow, Request),
    /// An INVITE that has no final response yet was cancelled. The CANCEL is answered already.
    Cancelled(TransactionId, Request),
    /// A response, with the flow that the request took. Repeats are absorbed, except those of a
    /// 2xx to INVITE that was not given to [`Transactions::acknowledge`].
    Response(TransactionId, Flow, Response),
    /// A request got no final response.
    Failed(TransactionId, FlowError),
    /// Our 2xx to an INVITE got no ACK.
    Unacknowledged(TransactionId),
}

#[derive(Debug, Default)]
struct Outbox {
    outputs: VecDeque<Output>,
    events: VecDeque<Event>,
    /// Present in a phone. A server has many users, and is trusted with more.
    throttle: Option<Throttle>,
}

impl Outbox {
    fn send(&mut self, flow: &Flow, bytes: Vec<u8>) {
        self.outputs.push_back(Output::Send { flow: flow.clone(), bytes });
    }

    /// Sends an ACK again, unless the throttle has no room. The response that it answers will then
    /// come again, and a server that has stalled sends one for each repeat of the INVITE at once.
    fn repeat_ack(&mut self, now: Instant, flow: &Flow, bytes: Vec<u8>, urgency: Urgency) {
        let free_at =
            self.throttle.as_ref().and_then(|it| it.free_at(flow.remote.ip(), urgency, 0));
        if free_at.is_none_or(|time| time <= now) {
            self.request(now, flow, bytes);
        }
    }

    fn request(&mut self, now: Instant, flow: &Flow, bytes: Vec<u8>) {
        if let Some(throttle) = &mut self.throttle {
            throttle.note(now, flow.remote.ip());
        }
        self.send(flow, bytes);
    }
}

#[derive(Debug)]
enum Machine {
    Client(Box<Client>),
    Server(Box<Server>),
}

#[derive(Debug)]
struct Entry {
    machine: Machine,
    keys: Vec<String>,
    deadline: Option<Instant>,
}

/// Every transaction of one SIP node.
#[derive(Debug, Default)]
pub struct Transactions {
    entries: BTreeMap<TransactionId, Entry>,
    by_key: HashMap<String, TransactionId>,
    timers: BTreeSet<(Instant, TransactionId)>,
    /// Clients whose request waits for the throttle, in the order in which they will leave.
    held: BTreeMap<(Urgency, TransactionId), IpAddr>,
    /// When the first of them may leave.
    release_at: Option<Instant>,
    /// INVITEs that have left and have no final response, while there is a throttle.
    open_invites: BTreeMap<TransactionId, IpAddr>,
    servers: usize,
    next_id: u64,
    outbox: Outbox,
}

impl Transactions {
    /// With a [limit on the rate](throttle) of requests. One that is held for all of [`TIMEOUT`]
    /// fails as an unanswered one does, but for a new subscription.
    pub(crate) fn throttled() -> Self {
        let outbox = Outbox { throttle: Some(Throttle::default()), ..Outbox::default() };
        Self { outbox, ..Self::default() }
    }

    /// Sends a request, whose top Via must have a branch of its own.
    pub fn send(
        &mut self,
        now: Instant,
        flow: Flow,
        request: Request,
        delivery: Delivery,
    ) -> TransactionId {
        let branch = request.headers.via().and_then(|via| via.branch().map(str::to_owned));
        let key = client::key(&branch.unwrap_or_default(), &request.method);
        let client = Client::new(now, flow, request, delivery);
        let id = self.insert(Machine::Client(Box::new(client)), vec![key]);
        self.client(now, id, |_, _| {});
        id
    }

    /// When a request to `server` could leave, if that is later than `now`.
    pub(crate) fn held_until(
        &self,
        now: Instant,
        server: IpAddr,
        urgency: Urgency,
    ) -> Option<Instant> {
        let open_invites = self.open_invites.values().filter(|each| **each == server).count();
        let free_at = self.outbox.throttle.as_ref()?.free_at(server, urgency, open_invites);
        free_at.filter(|time| *time > now)
    }

    /// Forgets a request that the throttle still holds. Returns whether it was one.
    pub(crate) fn withdraw_unsent(&mut self, id: TransactionId) -> bool {
        let is_unsent = self.client_of(id).is_some_and(|client| client.left_at().is_none());
        if is_unsent {
            self.remove(id);
        }
        is_unsent
    }

    /// When a request first left. While the throttle holds it, its server is not being silent.
    pub(crate) fn unanswered_since(&self, now: Instant, id: TransactionId) -> Instant {
        self.client_of(id).and_then(Client::left_at).unwrap_or(now)
    }

    /// Keeps an unanswered INVITE alive for twice Timer B. The first to each server is also repeated
    /// more often than RFC 3261 17.1.1.2 has it. A server that returns then hears of the call soon,
    /// and one that has stalled is handed no new calls.
    pub(crate) fn insist(&mut self, now: Instant, id: TransactionId, server: IpAddr) {
        let is_first = !self.is_insisting_at(server);
        self.client(now, id, |client, _| client.insist(is_first));
    }

    fn is_insisting_at(&self, server: IpAddr) -> bool {
        let mut here = self.open_invites.iter().filter(|each| *each.1 == server);
        here.any(|(id, _)| self.client_of(*id).is_some_and(Client::is_insisting))
    }

    fn client_of(&self, id: TransactionId) -> Option<&Client> {
        match &self.entries.get(&id)?.machine {
            Machine::Client(client) => Some(client),
            Machine::Server(_) => None,
        }
    }

    /// Sends a request that has no transaction, as a proxy does with the ACK for a 2xx.
    pub fn send_statelessly(&mut self, flow: &Flow, request: &Request) {
        self.outbox.send(flow, request.to_bytes());
    }

    /// Cancels an INVITE, as soon as a provisional response allows it. Until then the INVITE is
    /// no longer repeated: a call that nobody wants should not start to ring.
    pub fn cancel(&mut self, now: Instant, id: TransactionId) {
        self.client(now, id, |client, _| client.cancel(now));
    }

    /// Stops repeating a request, and forgets it without an event.
    pub fn abandon(&mut self, id: TransactionId) {
        self.remove(id);
    }

    /// Sends the ACK for a 2xx, now and whenever that 2xx comes again.
    pub fn acknowledge(&mut self, now: Instant, id: TransactionId, flow: &Flow, ack: &Request) {
        self.outbox.request(now, flow, ack.to_bytes());
        self.client(now, id, |client, _| client.remember_ack(flow, ack));
    }

    /// Responds as a user agent. A 2xx to INVITE is repeated until its ACK, and a provisional
    /// response with RSeq until [`stop_provisional`](Self::stop_provisional).
    pub fn respond(&mut self, now: Instant, id: TransactionId, response: &Response) {
        self.server(id, |server, outbox| server.respond(now, response, true, outbox));
        let answered = self.entries.get_mut(&id).filter(|_| response.is_success());
        if let (Some(entry), Some((_, Method::Invite))) = (answered, response.headers.cseq()) {
            let key = server::ack_key(&response.headers);
            self.by_key.insert(key.clone(), id);
            entry.keys.push(key);
        }
    }

    /// Responds as a proxy, which leaves the repeating of 2xx and reliable 1xx to the far end.
    pub fn relay(&mut self, now: Instant, id: TransactionId, response: &Response) {
        self.server(id, |server, outbox| server.respond(now, response, false, outbox));
    }

    /// Responds once and keeps no state, so that a stranger's request costs no memory.
    pub(crate) fn respond_statelessly(
        &mut self,
        now: Instant,
        id: TransactionId,
        response: &Response,
    ) {
        self.relay(now, id, response);
        self.remove(id);
    }

    /// Notes that a reliable provisional response got its PRACK.
    pub fn stop_provisional(&mut self, id: TransactionId) {
        self.server(id, |server, _| server.stop_provisional());
    }

    /// Takes bytes from the network. A malformed request gets 400 if it can be answered at all.
    pub fn receive(&mut self, now: Instant, flow: Flow, local: SocketAddr, bytes: &[u8]) {
        match Message::parse(bytes).and_then(|message| message.validate().map(|()| message)) {
            Ok(Message::Request(request)) => self.on_request(now, flow, local, request),
            Ok(Message::Response(response)) => self.on_response(now, &flow, response),
            Err(error) => {
                tracing::debug!(%flow, %error, "malformed message");
                if let Some(response) = error.response(bytes) {
                    self.outbox.send(&flow, response.to_bytes());
                }
            }
        }
    }

    /// Fails the requests that wait on a flow that has closed.
    pub fn flow_closed(&mut self, now: Instant, flow: &Flow, error: FlowError) {
        let waits = |entry: &Entry| matches!(&entry.machine, Machine::Client(c) if c.uses(flow));
        let ids: Vec<_> = self.entries.iter().filter(|e| waits(e.1)).map(|e| *e.0).collect();
        for id in ids {
            self.client(now, id, |client, outbox| client.on_flow_closed(id, error, outbox));
        }
    }

    /// Runs the timers that are due.
    pub fn handle_timeout(&mut self, now: Instant) {
        while let Some(&(_, id)) = self.timers.first().filter(|(due, _)| *due <= now) {
            self.client(now, id, |client, outbox| client.on_timeout(now, id, outbox));
            self.server(id, |server, outbox| server.on_timeout(now, id, outbox));
        }
        self.release(now);
    }

    /// When [`handle_timeout`](Self::handle_timeout) is next due.
    pub fn deadline(&self) -> Option<Instant> {
        let release_at = self.release_at.filter(|_| !self.held.is_empty());
        self.timers.first().map(|(due, _)| *due).into_iter().chain(release_at).min()
    }

    /// The next thing to send.
    pub fn poll_output(&mut self) -> Option<Output> {
        self.outbox.outputs.pop_front()
    }

    /// The next thing that happened.
    pub fn poll_event(&mut self) -> Option<Event> {
        self.outbox.events.pop_front()
    }

    /// Whether the transaction is still alive.
    pub fn contains(&self, id: TransactionId) -> bool {
        self.entries.contains_key(&id)
    }

    /// Whether no transaction is alive.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    fn on_request(&mut self, now: Instant, flow: Flow, local: SocketAddr, mut request: Request) {
        let Some(mut via) = request.headers.via() else { return };
        let key = server::key(&via, &request.headers, &request.method);
        if request.method == Method::Ack {
            return self.on_ack(now, &key, flow, request);
        }
        if let Some(&id) = self.by_key.get(&key) {
            return self.server(id, |server, outbox| server.on_repeat(outbox));
        }
        let in_dialog = request.headers.tag("To").is_some();
        if self.servers >= MAX_SERVER_TRANSACTIONS.saturating_mul(if in_dialog { 2 } else { 1 }) {
            return;
        }
        via.stamp(flow.remote);
        request.headers.replace_via(&via);
        let mut reply_flow = flow.clone();
        if !flow.transport.is_reliable() {
            reply_flow.remote = via.observed().unwrap_or(flow.remote);
        }
        let server = Server::new(now, reply_flow, &request);
        let id = self.insert(Machine::Server(Box::new(server)), vec![key]);
        if request.method == Method::Cancel {
            let invite = server::key(&via, &request.headers, &Method::Invite);
            return self.on_cancel(now, id, &invite, request);
        }
        self.outbox.events.push_back(Event::Request(Incoming { id, flow, local, request }));
    }

    fn on_ack(&mut self, now: Instant, key: &str, flow: Flow, ack: Request) {
        let by_dialog = || self.by_key.get(&server::ack_key(&ack.headers));
        let mut for_user = true;
        if let Some(&id) = self.by_key.get(key).or_else(by_dialog) {
            self.server(id, |server, _| for_user = server.on_ack(now));
        }
        if for_user {
            self.outbox.events.push_back(Event::Ack(flow, ack));
        }
    }

    fn on_cancel(&mut self, now: Instant, id: TransactionId, invite_key: &str, cancel: Request) {
        let Some(&invite) = self.by_key.get(invite_key) else {
            return self.respond_statelessly(now, id, &cancel.response(481).tagged("none"));
        };
        let (mut pending, mut tag) = (false, None);
        self.server(invite, |server, _| (pending, tag) = (server.is_pending(), server.tag()));
        self.relay(now, id, &cancel.response(200).tagged(tag.as_deref().unwrap_or("cancel")));
        if pending {
            self.outbox.events.push_back(Event::Cancelled(invite, cancel));
        }
    }

    fn on_response(&mut self, now: Instant, flow: &Flow, response: Response) {
        let (Some(via), Some((_, method))) = (response.headers.via(), response.headers.cseq())
        else {
            return;
        };
        let key = client::key(via.branch().unwrap_or_default(), &method);
        if let Some(&id) = self.by_key.get(&key) {
            // Outside IPsec, a P-CSCF may only refuse a REGISTER (TS 33.203 7.1).
            let may_be_clear = method == Method::Register && response.status >= 400;
            self.client(now, id, |client, outbox| {
                if flow.set.is_some() || !client.is_protected() || may_be_clear {
                    client.on_response(now, id, response, outbox);
                }
            });
        }
    }

    fn client(
        &mut self,
        now: Instant,
        id: TransactionId,
        step: impl FnOnce(&mut Client, &mut Outbox),
    ) {
        let Some(Entry { machine: Machine::Client(client), .. }) = self.entries.get_mut(&id) else {
            return;
        };
        step(client, &mut self.outbox);
        if let Some((flow, cancel)) = client.take_cancel() {
            self.send(now, flow, cancel, Delivery::Exact);
        }
        self.reschedule(id);
        self.release(now);
    }

    /// Sends each request that is due, as far as the throttle allows.
    fn release(&mut self, now: Instant) {
        self.release_at = None;
        // Requests of one urgency keep their order, as a run of DTMF must. A more urgent one may
        // overtake them, even within their dialog.
        let mut blocked = Vec::new();
        for ((urgency, id), server) in self.held.clone() {
            // One repeated request is enough to learn when a silent server is back.
            let is_needless = urgency > Urgency::Call
                && self.client_of(id).is_some_and(|client| client.left_at().is_some())
                && self.is_insisting_at(server);
            if is_needless || blocked.contains(&server) {
                continue;
            }
            // An INVITE that is repeated needs no more room than it did when it was new.
            self.open_invites.remove(&id);
            if let Some(time) = self.held_until(now, server, urgency) {
                self.release_at = Some(self.release_at.map_or(time, |first| first.min(time)));
                blocked.push(server);
            } else if let Some(Entry { machine: Machine::Client(client), .. }) =
                self.entries.get_mut(&id)
            {
                client.transmit(now, &mut self.outbox);
            }
            self.reschedule(id);
        }
    }

    fn forget_client(&mut self, id: TransactionId) {
        self.held.retain(|(_, held), _| *held != id);
        self.open_invites.remove(&id);
    }

    fn server(&mut self, id: TransactionId, step: impl FnOnce(&mut Server, &mut Outbox)) {
        if let Some(Entry { machine: Machine::Server(server), .. }) = self.entries.get_mut(&id) {
            step(server, &mut self.outbox);
            self.reschedule(id);
        }
    }

    fn insert(&mut self, machine: Machine, keys: Vec<String>) -> TransactionId {
        self.next_id = self.next_id.saturating_add(1);
        let id = TransactionId(self.next_id);
        self.servers =
            self.servers.saturating_add(usize::from(matches!(machine, Machine::Server(_))));
        self.by_key.extend(keys.iter().map(|key| (key.clone(), id)));
        self.entries.insert(id, Entry { machine, keys, deadline: None });
        self.reschedule(id);
        id
    }

    fn reschedule(&mut self, id: TransactionId) {
        let Some(entry) = self.entries.get_mut(&id) else { return };
        let (ended, deadline) = match &entry.machine {
            Machine::Client(client) => (client.has_ended(), client.deadline()),
            Machine::Server(server) => (server.has_ended(), server.deadline()),
        };
        if ended {
            return self.remove(id);
        }
        if let Some(old) = std::mem::replace(&mut entry.deadline, deadline) {
            self.timers.remove(&(old, id));
        }
        self.timers.extend(deadline.map(|due| (due, id)));
        if let Machine::Client(client) = &entry.machine {
            let (due, open_at) = (client.due(), client.open_invite_at());
            self.forget_client(id);
            self.held.extend(due.map(|(urgency, server)| ((urgency, id), server)));
            let open_at = open_at.filter(|_| self.outbox.throttle.is_some());
            self.open_invites.extend(open_at.map(|server| (id, server)));
        }
    }

    fn remove(&mut self, id: TransactionId) {
        let Some(entry) = self.entries.remove(&id) else { return };
        self.forget_client(id);
        self.servers =
            self.servers.saturating_sub(usize::from(matches!(entry.machine, Machine::Server(_))));
        if let Some(due) = entry.deadline {
            self.timers.remove(&(due, id));
        }
        for key in &entry.keys {
            self.by_key.remove(key);
        }
    }
}
