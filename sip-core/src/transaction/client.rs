//! Client transactions (RFC 3261 17.1).

use std::net::IpAddr;
use std::time::{Duration, Instant};

use super::throttle::Urgency;
use super::timer::{INSISTENCE, PATIENCE, Repeat, T2, TIMEOUT};
use super::{Delivery, Event, Outbox, TransactionId};
use crate::message::{Method, Request, Response};
use crate::net::{Flow, FlowError, Transport, UDP_LIMIT};

pub(super) fn key(branch: &str, method: &Method) -> String {
    format!("client {branch} {method}")
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Calling,
    Proceeding,
    Accepted,
    Completed,
    Terminated,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Cancel {
    No,
    Wanted,
    Sent,
}

#[derive(Debug)]
pub(super) struct Client {
    state: State,
    flow: Flow,
    request: Request,
    repeat: Option<Repeat>,
    expires: Option<Instant>,
    /// When a request that was moved to TCP for its size goes back to UDP.
    back_to_udp: Option<Instant>,
    cancel: Cancel,
    /// The request is due to be sent, and waits for [`transmit`](Self::transmit).
    is_due: bool,
    left_at: Option<Instant>,
    /// Timer A stops doubling at [`INSISTENCE`].
    insists: bool,
    sends: u8,
    /// Timer B or F.
    lifetime: Duration,
    /// The ACK of each fork's 2xx, by To tag.
    acks: Vec<(Option<String>, Flow, Vec<u8>)>,
}

impl Client {
    pub(super) fn new(now: Instant, flow: Flow, request: Request, delivery: Delivery) -> Self {
        let oversized = delivery == Delivery::BySize
            && flow.transport == Transport::Udp
            && request.to_bytes().len() > UDP_LIMIT;
        let transport = if oversized { Transport::Tcp } else { flow.transport };
        let mut client = Self {
            state: State::Calling,
            flow,
            request,
            repeat: None,
            expires: Some(now + TIMEOUT),
            back_to_udp: oversized.then(|| now + PATIENCE),
            cancel: Cancel::No,
            is_due: false,
            left_at: None,
            insists: false,
            sends: 0,
            lifetime: TIMEOUT,
            acks: Vec::new(),
        };
        client.start_on(transport);
        // A hundred subscriptions take most of a minute to leave, and none may be lost for that.
        client.expires.take_if(|_| Urgency::of(&client.request) == Urgency::Background);
        client
    }

    fn start_on(&mut self, transport: Transport) {
        if let Some(mut via) =
            self.request.headers.via().filter(|_| transport != self.flow.transport)
        {
            via.transport = transport.to_string();
            self.request.headers.replace_via(&via);
        }
        self.flow.transport = transport;
        (self.repeat, self.is_due) = (None, true);
    }

    /// Where the request is due to go, and how urgently.
    pub(super) fn due(&self) -> Option<(Urgency, IpAddr)> {
        // On a slow link the repeats of each CANCEL and BYE would be a flood of their own.
        let least = if self.left_at.is_some() { Urgency::Call } else { Urgency::Immediate };
        self.is_due.then(|| (Urgency::of(&self.request).max(least), self.flow.remote.ip()))
    }

    /// Sends what is [due](Self::due). The timers run from the first time that it does.
    pub(super) fn transmit(&mut self, now: Instant, outbox: &mut Outbox) {
        (self.is_due, self.sends) = (false, self.sends.saturating_add(1));
        if self.left_at.is_none() {
            (self.left_at, self.expires) = (Some(now), Some(now + self.lifetime));
            self.back_to_udp = self.back_to_udp.map(|_| now + PATIENCE);
        }
        if !self.flow.transport.is_reliable() {
            let cap = if self.is_invite() { TIMEOUT } else { T2 };
            let repeat = self.repeat.get_or_insert(Repeat::new(now, cap));
            let (wait, sends) = INSISTENCE;
            if self.insists {
                repeat.limit_to(if self.sends < sends { wait } else { 2 * wait });
            }
            repeat.fire(now);
        }
        outbox.request(now, &self.flow, self.request.to_bytes());
    }

    pub(super) fn left_at(&self) -> Option<Instant> {
        self.left_at
    }

    pub(super) fn insist(&mut self, repeats_often: bool) {
        (self.insists, self.lifetime) = (repeats_often, 2 * TIMEOUT);
        self.expires = self.left_at.map(|left| left + self.lifetime).or(self.expires);
    }

    pub(super) fn is_insisting(&self) -> bool {
        self.insists && self.repeat.is_some()
    }

    /// The server, if this is an INVITE that will yet need an ACK.
    pub(super) fn open_invite_at(&self) -> Option<IpAddr> {
        let is_open = self.is_invite() && self.is_pending() && self.left_at.is_some();
        is_open.then(|| self.flow.remote.ip())
    }

    pub(super) fn on_response(
        &mut self,
        now: Instant,
        id: TransactionId,
        response: Response,
        outbox: &mut Outbox,
    ) {
        (self.back_to_udp, self.is_due) = (None, false);
        match (self.is_pending(), response.status) {
            (true, ..200) => self.proceed(),
            (true, _) if !self.is_invite() => self.state = State::Terminated,
            // A 2xx after a failure comes from another fork, and must still be acknowledged.
            (_, 200..300) => {
                let tag = response.headers.tag("To");
                if let Some((_, flow, ack)) = self.acks.iter().find(|ack| ack.0 == tag) {
                    return outbox.repeat_ack(now, flow, ack.clone(), Urgency::Speculative);
                }
                if self.state != State::Accepted {
                    self.linger(now, State::Accepted);
                }
            }
            (true, _) => {
                outbox.request(now, &self.flow, self.ack_of_failure(&response));
                let reliable = self.flow.transport.is_reliable();
                self.linger(now, if reliable { State::Terminated } else { State::Completed });
            }
            (false, 300..) if self.state == State::Completed => {
                let ack = self.ack_of_failure(&response);
                return outbox.repeat_ack(now, &self.flow, ack, Urgency::Background);
            }
            (false, _) => return,
        }
        outbox.events.push_back(Event::Response(id, self.flow.clone(), response));
    }

    fn proceed(&mut self) {
        self.state = State::Proceeding;
        if self.is_invite() {
            self.repeat = None;
            // Ringing has no limit, unless we have already asked for its end.
            self.expires = self.expires.filter(|_| self.cancel != Cancel::No);
        }
    }

    fn linger(&mut self, now: Instant, state: State) {
        self.state = state;
        self.repeat = None;
        self.expires = Some(now + TIMEOUT);
    }

    fn ack_of_failure(&self, response: &Response) -> Vec<u8> {
        let mut ack = self.companion(Method::Ack);
        ack.headers.set("To", response.headers.get("To").unwrap_or_default());
        ack.to_bytes()
    }

    /// The ACK or CANCEL that belongs to this INVITE (RFC 3261 17.1.1.3, 9.1).
    fn companion(&self, method: Method) -> Request {
        let invite = &self.request.headers;
        let mut request = Request::new(method, self.request.uri.clone());
        if let Some(mut via) = invite.via() {
            // RFC 6223 4.2.3 forbids it in ACK, and a CANCEL has nothing to keep alive.
            via.params.remove("keep");
            request.headers.push("Via", via);
        }
        request.headers.push("Max-Forwards", 70);
        for name in ["Route", "From", "To", "Call-ID"] {
            request.headers.copy_from(invite, name);
        }
        let number = invite.cseq().map_or(0, |(number, _)| number);
        request.headers.push("CSeq", format!("{number} {}", request.method));
        request
    }

    pub(super) fn on_timeout(&mut self, now: Instant, id: TransactionId, outbox: &mut Outbox) {
        if self.expires.is_some_and(|expires| expires <= now) {
            self.fail(id, FlowError::Silent, outbox);
        } else if self.back_to_udp.take_if(|due| *due <= now).is_some() {
            self.start_on(Transport::Udp);
        } else {
            self.is_due |= self.repeat.is_some_and(|repeat| repeat.due <= now);
        }
    }

    pub(super) fn on_flow_closed(
        &mut self,
        id: TransactionId,
        error: FlowError,
        outbox: &mut Outbox,
    ) {
        match self.back_to_udp.take() {
            Some(_) => self.start_on(Transport::Udp),
            None => self.fail(id, error, outbox),
        }
    }

    fn fail(&mut self, id: TransactionId, error: FlowError, outbox: &mut Outbox) {
        if self.is_pending() {
            outbox.events.push_back(Event::Failed(id, error));
        }
        self.state = State::Terminated;
    }

    pub(super) fn cancel(&mut self, now: Instant) {
        if self.is_invite() && self.is_pending() && self.cancel == Cancel::No {
            self.cancel = Cancel::Wanted;
            (self.repeat, self.is_due) = (None, false);
            // The throttle still holds it, so no server has anything to cancel.
            if self.left_at.is_none() {
                self.state = State::Terminated;
            }
            self.back_to_udp = None;
            self.expires = Some(now + TIMEOUT);
        }
    }

    /// The CANCEL, once: when it is wanted and a provisional response has made it legal.
    pub(super) fn take_cancel(&mut self) -> Option<(Flow, Request)> {
        (self.cancel == Cancel::Wanted && self.state == State::Proceeding).then(|| {
            self.cancel = Cancel::Sent;
            (self.flow.clone(), self.companion(Method::Cancel))
        })
    }

    pub(super) fn remember_ack(&mut self, flow: &Flow, ack: &Request) {
        self.acks.push((ack.headers.tag("To"), flow.clone(), ack.to_bytes()));
    }

    pub(super) fn is_protected(&self) -> bool {
        self.flow.set.is_some()
    }

    pub(super) fn uses(&self, flow: &Flow) -> bool {
        self.is_pending() && self.flow == *flow
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        let next_send = self.back_to_udp.into_iter().chain(self.repeat.map(|repeat| repeat.due));
        next_send.filter(|_| !self.is_due).chain(self.expires).min()
    }

    pub(super) fn has_ended(&self) -> bool {
        self.state == State::Terminated
    }

    fn is_pending(&self) -> bool {
        matches!(self.state, State::Calling | State::Proceeding)
    }

    fn is_invite(&self) -> bool {
        self.request.method == Method::Invite
    }
}
