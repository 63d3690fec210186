//! Stateful forwarding (RFC 3261 16), with the failover that TS 24.229 asks of a P-CSCF.

use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use sip_core::message::{Address, Method, Request, Response, Via};
use sip_core::net::Flow;
use sip_core::transaction::{Delivery, Event, Incoming, PATIENCE, TransactionId, Transactions};

use super::node::Context;
use crate::role::Role;

/// How long a call may ring.
const TIMER_C: Duration = Duration::from_secs(181);

/// A next hop.
pub(super) struct Target {
    pub flow: Flow,
    /// Our address in Via.
    pub local: SocketAddr,
    /// Goes on top of Route.
    pub route: Option<Address>,
}

impl Target {
    pub(super) fn inside(from: Role, to: Role) -> Self {
        Self { flow: to.flow(), local: from.address(), route: None }
    }
}

/// What a proxy's owner has to deal with.
pub(super) enum Work {
    Request(Incoming),
    /// An ACK for a 2xx.
    Ack(Flow, Request),
    /// The response to a request that was forwarded, for [`Proxy::respond`] to pass on.
    Response(Incoming, Response),
}

struct Forward {
    incoming: Incoming,
    request: Request,
    targets: VecDeque<Target>,
    /// The status when every target has failed; `None` where there is no failover.
    exhausted: Option<u16>,
    /// When to give up on a silent target or, once it has responded, when timer C fires.
    due: Option<Instant>,
    heard: bool,
    cancelled: bool,
}

#[derive(Default)]
pub(super) struct Proxy {
    pub transactions: Transactions,
    /// By client transaction.
    forwards: BTreeMap<TransactionId, Forward>,
    ready: VecDeque<Work>,
}

impl Proxy {
    /// Sends `request`, which is `incoming` as its owner has changed it, to one target.
    pub(super) fn forward(
        &mut self,
        cx: &mut Context,
        incoming: Incoming,
        request: Request,
        to: Target,
    ) {
        self.start(cx, incoming, request, [to].into(), None);
    }

    /// Tries each target in turn while they are silent or answer 3xx or 480, then answers
    /// `exhausted`.
    pub(super) fn hunt(
        &mut self,
        cx: &mut Context,
        incoming: Incoming,
        request: Request,
        targets: impl Iterator<Item = Target>,
        exhausted: u16,
    ) {
        self.start(cx, incoming, request, targets.collect(), Some(exhausted));
    }

    pub(super) fn forward_ack(&mut self, cx: &mut Context, mut ack: Request, to: &Target) {
        if count_hop(&mut ack) {
            ack.headers.prepend("Via", Via::new(to.flow.transport, to.local, &cx.random.branch()));
            self.transactions.send_statelessly(&to.flow, &ack);
        }
    }

    pub(super) fn respond(&mut self, cx: &Context, incoming: &Incoming, response: &Response) {
        self.transactions.relay(cx.now, incoming.id, response);
    }

    pub(super) fn refuse(
        &mut self,
        cx: &mut Context,
        incoming: &Incoming,
        status: u16,
        cause: &str,
    ) {
        let response = cx.refusal(incoming, status, cause);
        self.respond(cx, incoming, &response);
    }

    pub(super) fn poll(&mut self, cx: &mut Context) -> Option<Work> {
        while self.ready.is_empty() {
            if let Some(event) = self.transactions.poll_event() {
                self.on_event(cx, event);
                continue;
            }
            self.forwards.retain(|id, _| self.transactions.contains(*id));
            let is_due = |forward: &Forward| forward.due.is_some_and(|due| due <= cx.now);
            let (&id, forward) = self.forwards.iter_mut().find(|each| is_due(each.1))?;
            forward.due = None;
            if forward.heard {
                self.transactions.cancel(cx.now, id);
            } else {
                self.transactions.abandon(id);
                self.fail_over(cx, id);
            }
        }
        self.ready.pop_front()
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.forwards.values().filter_map(|each| each.due).chain(self.transactions.deadline()).min()
    }

    fn start(
        &mut self,
        cx: &mut Context,
        incoming: Incoming,
        mut request: Request,
        targets: VecDeque<Target>,
        exhausted: Option<u16>,
    ) {
        if !count_hop(&mut request) {
            let response = cx.refusal(&incoming, 483, "Max-Forwards has run out");
            return self.ready.push_back(Work::Response(incoming, response));
        }
        if request.method == Method::Invite {
            self.respond(cx, &incoming, &incoming.request.response(100));
        }
        let (due, heard, cancelled) = (None, false, false);
        self.try_next(cx, Forward { incoming, request, targets, exhausted, due, heard, cancelled });
    }

    fn try_next(&mut self, cx: &mut Context, mut forward: Forward) {
        let Some(target) = forward.targets.pop_front().filter(|_| !forward.cancelled) else {
            let response = match forward.exhausted {
                _ if forward.cancelled => cx.response(&forward.incoming, 487),
                Some(status) => cx.refusal(&forward.incoming, status, "every next hop has failed"),
                None => cx.refusal(&forward.incoming, 408, "the next hop does not answer"),
            };
            return self.ready.push_back(Work::Response(forward.incoming, response));
        };
        let mut request = forward.request.clone();
        let via = Via::new(target.flow.transport, target.local, &cx.random.branch());
        request.headers.prepend("Via", via);
        if let Some(route) = &target.route {
            request.headers.prepend("Route", route);
        }
        forward.due = forward.exhausted.map(|_| cx.now + PATIENCE);
        forward.heard = false;
        let id = self.transactions.send(cx.now, target.flow, request, Delivery::Exact);
        self.forwards.insert(id, forward);
    }

    fn fail_over(&mut self, cx: &mut Context, id: TransactionId) {
        if let Some(forward) = self.forwards.remove(&id) {
            self.try_next(cx, forward);
        }
    }

    fn on_event(&mut self, cx: &mut Context, event: Event) {
        match event {
            Event::Request(incoming) => self.ready.push_back(Work::Request(incoming)),
            Event::Ack(flow, ack) => self.ready.push_back(Work::Ack(flow, ack)),
            Event::Response(id, _, response) => self.on_response(cx, id, response),
            Event::Failed(id, _) => self.fail_over(cx, id),
            Event::Cancelled(server, _) => {
                for (&id, forward) in
                    self.forwards.iter_mut().filter(|each| each.1.incoming.id == server)
                {
                    forward.cancelled = true;
                    self.transactions.cancel(cx.now, id);
                }
            }
            _ => {}
        }
    }

    fn on_response(&mut self, cx: &mut Context, id: TransactionId, mut response: Response) {
        let Some(forward) = self.forwards.get_mut(&id) else { return };
        if forward.exhausted.is_some() && matches!(response.status, 300..400 | 480) {
            return self.fail_over(cx, id);
        }
        forward.heard = true;
        forward.due = (response.status < 200).then(|| cx.now + TIMER_C);
        // A proxy does not forward 100 Trying (RFC 3261 16.7).
        if response.status > 100 {
            response.headers.pop_first("Via");
            self.ready.push_back(Work::Response(forward.incoming.clone(), response));
        }
    }
}

/// Lowers Max-Forwards. False means that the request may go no further.
fn count_hop(request: &mut Request) -> bool {
    // A request without Max-Forwards passes the check (RFC 3261 16.3).
    let left = request.headers.number("Max-Forwards").unwrap_or(70).min(255).checked_sub(1);
    left.inspect(|left| request.headers.set("Max-Forwards", left)).is_some()
}
