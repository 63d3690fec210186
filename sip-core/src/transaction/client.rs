//! Client transactions (RFC 3261 17.1).

use std::time::Instant;

use super::timer::{PATIENCE, Repeat, T2, TIMEOUT};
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
    /// The ACK of each fork's 2xx, by To tag.
    acks: Vec<(Option<String>, Flow, Vec<u8>)>,
}

impl Client {
    pub(super) fn start(
        now: Instant,
        flow: Flow,
        request: Request,
        delivery: Delivery,
        outbox: &mut Outbox,
    ) -> Self {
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
            acks: Vec::new(),
        };
        client.transmit(now, transport, outbox);
        client
    }

    fn transmit(&mut self, now: Instant, transport: Transport, outbox: &mut Outbox) {
        if let Some(mut via) =
            self.request.headers.via().filter(|_| transport != self.flow.transport)
        {
            via.transport = transport.to_string();
            self.request.headers.replace_via(&via);
        }
        self.flow.transport = transport;
        let cap = if self.is_invite() { TIMEOUT } else { T2 };
        self.repeat = (!transport.is_reliable()).then(|| Repeat::new(now, cap));
        outbox.send(&self.flow, self.request.to_bytes());
    }

    pub(super) fn on_response(
        &mut self,
        now: Instant,
        id: TransactionId,
        response: Response,
        outbox: &mut Outbox,
    ) {
        self.back_to_udp = None;
        match (self.is_pending(), response.status) {
            (true, ..200) => self.proceed(),
            (true, _) if !self.is_invite() => self.state = State::Terminated,
            // A 2xx after a failure comes from another fork, and must still be acknowledged.
            (_, 200..300) => {
                let tag = response.headers.tag("To");
                if let Some((_, flow, ack)) = self.acks.iter().find(|ack| ack.0 == tag) {
                    return outbox.send(flow, ack.clone());
                }
                if self.state != State::Accepted {
                    self.linger(now, State::Accepted);
                }
            }
            (true, _) => {
                self.acknowledge_failure(&response, outbox);
                let reliable = self.flow.transport.is_reliable();
                self.linger(now, if reliable { State::Terminated } else { State::Completed });
            }
            (false, 300..) if self.state == State::Completed => {
                return self.acknowledge_failure(&response, outbox);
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

    fn acknowledge_failure(&self, response: &Response, outbox: &mut Outbox) {
        let mut ack = self.companion(Method::Ack);
        ack.headers.set("To", response.headers.get("To").unwrap_or_default());
        outbox.send(&self.flow, ack.to_bytes());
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
            self.transmit(now, Transport::Udp, outbox);
        } else if self.repeat.as_mut().is_some_and(|repeat| repeat.fire(now)) {
            outbox.send(&self.flow, self.request.to_bytes());
        }
    }

    pub(super) fn on_flow_closed(
        &mut self,
        now: Instant,
        id: TransactionId,
        error: FlowError,
        outbox: &mut Outbox,
    ) {
        match self.back_to_udp.take() {
            Some(_) => self.transmit(now, Transport::Udp, outbox),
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
            self.repeat = None;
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
        [self.expires, self.back_to_udp, self.repeat.map(|r| r.due)].into_iter().flatten().min()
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
