//! The I-CSCF and the E-CSCF: proxies with one place to send to, which a scenario can break.

use std::time::Instant;

use sip_core::message::{Method, Request};
use sip_core::transaction::{Incoming, Transactions};

use super::node::{Context, Node, is_in_dialog};
use super::proxy::{Proxy, Target, Work};
use crate::role::Role;
use crate::scenario::Health;

pub(super) struct Relay {
    pub role: Role,
    health: Health,
    /// Where a request goes when its Route names nothing further.
    onward: Role,
    proxy: Proxy,
}

impl Relay {
    pub(super) fn new(role: Role, health: Health, onward: Role) -> Self {
        Self { role, health, onward, proxy: Proxy::default() }
    }

    fn on_request(&mut self, cx: &mut Context, incoming: Incoming) {
        let refusal = match self.health {
            Health::Silent => return self.proxy.transactions.abandon(incoming.id),
            Health::Redirecting => cx.response(&incoming, 302).with("Contact", self.onward.route()),
            Health::Unavailable => cx.response(&incoming, 480),
            Health::Up => {
                let mut request = incoming.request.clone();
                if request.method == Method::Invite && !is_in_dialog(&request) {
                    request.headers.prepend("Record-Route", self.role.route());
                }
                let target = self.route(&mut request);
                return self.proxy.forward(cx, incoming, request, target);
            }
        };
        self.proxy.respond(cx, &incoming, &refusal);
    }

    fn route(&self, request: &mut Request) -> Target {
        self.role.leave_route(request);
        Target::inside(self.role, Role::next_on_route(request).unwrap_or(self.onward))
    }
}

impl Node for Relay {
    fn transactions(&mut self) -> &mut Transactions {
        &mut self.proxy.transactions
    }

    fn advance(&mut self, cx: &mut Context) {
        while let Some(work) = self.proxy.poll(cx) {
            match work {
                Work::Request(incoming) => self.on_request(cx, incoming),
                Work::Response(incoming, response) => self.proxy.respond(cx, &incoming, &response),
                Work::Ack(_, mut ack) => {
                    let target = self.route(&mut ack);
                    self.proxy.forward_ack(cx, ack, &target);
                }
            }
        }
    }

    fn deadline(&self) -> Option<Instant> {
        self.proxy.deadline()
    }
}
