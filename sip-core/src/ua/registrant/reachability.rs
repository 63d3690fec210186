//! Keeps a registration's flow open through NATs, and notices when it has failed.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use super::binding::Binding;
use crate::message::{Address, Method, Request, Response};
use crate::net::{Flow, FlowError};
use crate::transaction::{Delivery, TransactionId};
use crate::ua::Account;
use crate::ua::context::Context;
use crate::ua::flows::FlowState;
use crate::ua::keepalive::{Keepalive, NAT_INTERVAL};

/// A closed connection counts as failed no sooner than this after the registration.
const RECONNECT_PAUSE: Duration = Duration::from_secs(2);

enum Means {
    None,
    Keepalive(Keepalive),
    /// Without a NAT there is no mapping to watch, but a firewall still drops an idle flow.
    Crlf {
        next: Instant,
    },
    /// A server that has not agreed to STUN may not be sent any (RFC 6223 4.3). It gets OPTIONS.
    Options {
        next: Instant,
        sent: Option<TransactionId>,
    },
}

pub(super) struct Reachability {
    means: Means,
    observed: Option<SocketAddr>,
    failed: bool,
    since: Instant,
}

impl Reachability {
    pub(super) fn new(
        cx: &mut Context,
        account: &Account,
        binding: &Binding,
        response: &Response,
    ) -> Self {
        let flow = &binding.server.flow;
        let outbound = response.headers.lists("Require", "outbound");
        let flow_timer = response.headers.number("Flow-Timer").filter(|_| outbound);
        let means = match (Keepalive::negotiated(cx, flow, response), flow_timer) {
            _ if !account.keep_alive || flow.set.is_some() => Means::None,
            (Some(keepalive), _) => Means::Keepalive(keepalive),
            (None, Some(seconds)) => {
                Means::Keepalive(Keepalive::new(cx, flow, response, seconds, true))
            }
            // Every server must ignore CRLF on a connection (RFC 3261 7.5); only some answer it.
            _ if flow.transport.is_reliable() => {
                Means::Keepalive(Keepalive::new(cx, flow, response, 0, outbound))
            }
            _ if binding.behind_nat() => {
                Means::Options { next: cx.now + cx.random.share(NAT_INTERVAL, 80), sent: None }
            }
            _ => Means::Crlf { next: cx.now + cx.random.share(NAT_INTERVAL, 80) },
        };
        Self { means, observed: binding.observed, failed: false, since: cx.now }
    }

    /// Does not wait for the next keep-alive to learn whether a NAT has forgotten the flow.
    pub(super) fn ask_at_once(&mut self, now: Instant) {
        match &mut self.means {
            Means::Keepalive(keepalive) => keepalive.ask_at_once(now),
            Means::Options { next, sent: None } => *next = now,
            _ => {}
        }
    }

    /// Returns whether the flow has failed, or a NAT has given it another address.
    pub(super) fn advance(&mut self, cx: &mut Context, binding: &Binding) -> bool {
        let flow = &binding.server.flow;
        match &mut self.means {
            Means::None => {}
            Means::Keepalive(keepalive) => self.failed |= keepalive.advance(cx),
            Means::Crlf { next } => {
                while cx.due(*next) {
                    *next = cx.now + cx.random.share(NAT_INTERVAL, 80);
                    cx.flows.send(flow, b"\r\n\r\n".to_vec());
                }
            }
            Means::Options { next, sent } => {
                while cx.due(*next) {
                    *next = cx.now + cx.random.share(NAT_INTERVAL, 80);
                    let options = options(cx, binding);
                    let unanswered = sent.replace(cx.transactions.send(
                        cx.now,
                        flow.clone(),
                        options,
                        Delivery::Exact,
                    ));
                    self.failed |= unanswered.is_some();
                }
            }
        }
        // If a server closes every connection at once, we must not reconnect in a tight loop.
        let closed = matches!(cx.flows.state(flow), FlowState::Failed(_))
            && cx.due(self.since + RECONNECT_PAUSE);
        self.failed || closed
    }

    pub(super) fn awaits(&self, id: TransactionId) -> bool {
        matches!(self.means, Means::Options { sent: Some(sent), .. } if sent == id)
    }

    /// Any response will do, even a refusal: it shows the flow, and where the server sees us.
    pub(super) fn complete(&mut self, result: Result<Response, FlowError>) {
        if let Means::Options { sent, .. } = &mut self.means {
            *sent = None;
        }
        self.failed |=
            result.ok().and_then(|response| response.headers.via()?.observed()) != self.observed;
    }

    pub(super) fn on_pong(&mut self, cx: &mut Context, flow: &Flow, bytes: &[u8]) {
        if let Means::Keepalive(keepalive) = &mut self.means {
            keepalive.on_pong(cx, flow, bytes);
        }
    }
}

fn options(cx: &mut Context, binding: &Binding) -> Request {
    let server = binding.server.uri.bare().with_user(None);
    let mut request = Request::new(Method::Options, server.clone());
    let headers = &mut request.headers;
    headers.push("Via", cx.via(&binding.server.flow, binding.local));
    headers.push("Max-Forwards", 70);
    headers
        .push("From", Address::from(binding.identity.clone()).with_param("tag", cx.random.token()));
    headers.push("To", Address::from(server));
    headers.push("Call-ID", cx.random.token());
    headers.push("CSeq", "1 OPTIONS");
    request
}
