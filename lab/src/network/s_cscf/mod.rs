//! The S-CSCF: the registrar, and the proxy for ordinary calls (TS 24.229 5.4).

mod challenge;
mod reg_event;
mod registrar;

use std::time::Instant;

use sip_core::message::{Method, Request};
use sip_core::transaction::{Incoming, Transactions};

use super::answering_point::ECHO;
use super::node::{Context, Node, is_in_dialog};
use super::proxy::{Proxy, Target, Work};
use crate::role::Role;
use challenge::Authenticator;
use reg_event::Subscription;
use registrar::Binding;

#[derive(Default)]
pub(super) struct SCscf {
    proxy: Proxy,
    authenticator: Authenticator,
    /// The newest last.
    bindings: Vec<Binding>,
    subscriptions: Vec<Subscription>,
}

impl SCscf {
    fn on_request(&mut self, cx: &mut Context, incoming: Incoming) {
        self.bindings.retain(|binding| binding.expires > cx.now);
        let mut request = incoming.request.clone();
        let response = match request.method {
            Method::Register => self.register(cx, &incoming),
            Method::Subscribe if request.headers.lists("Event", "reg") => {
                return self.subscribe(cx, &incoming);
            }
            _ if is_in_dialog(&request) => {
                let target = follow_route(&mut request);
                return self.proxy.forward(cx, incoming, request, target);
            }
            Method::Subscribe | Method::Publish => {
                cx.response(&incoming, 489).with("Allow-Events", "reg")
            }
            Method::Options if request.uri.user().is_none() => cx.response(&incoming, 200),
            _ => match self.locate(cx, &incoming, &mut request) {
                Ok(()) => {
                    request.headers.prepend("Record-Route", Role::SCscf.route());
                    let target = follow_route(&mut request);
                    return self.proxy.forward(cx, incoming, request, target);
                }
                Err((status, cause)) => cx.refusal(&incoming, status, cause),
            },
        };
        self.proxy.respond(cx, &incoming, &response);
    }

    /// Points an initial request at the newest contact of the subscriber that it is for.
    fn locate(
        &self,
        cx: &Context,
        incoming: &Incoming,
        request: &mut Request,
    ) -> Result<(), (u16, &'static str)> {
        let (uri, user) = (&incoming.request.uri, incoming.request.uri.user());
        if user.as_deref() == Some(ECHO) {
            return Ok(());
        }
        let is_ours = |host: &str| host.eq_ignore_ascii_case(uri.host());
        let local = uri.has_scheme("tel")
            || uri.ip().is_some()
            || is_ours(&cx.config.domain)
            || self.bindings.iter().any(|each| is_ours(each.user.host()));
        let aliased = || {
            Some(self.bindings.iter().find(|each| user.as_ref() == Some(&each.alias))?.subscriber)
        };
        let subscriber = cx.config.subscriber(uri).or_else(aliased).filter(|_| local);
        let subscriber =
            subscriber.ok_or((404, "it is for no subscriber, and the lab forwards nothing"))?;

        let is_callback = incoming.flow == Role::AnsweringPoint.flow();
        let is_wanted = |each: &&Binding| match uri.params.get("gr") {
            None => true,
            Some("") => user.as_ref() == Some(&each.alias),
            Some(instance) => each.instance().as_deref() == Some(instance),
        };
        let own =
            self.bindings.iter().filter(|each| each.subscriber == subscriber).filter(is_wanted);
        let binding = own
            .filter(|each| is_callback || !each.is_emergency())
            .max_by_key(|each| each.is_emergency());
        let binding = binding.ok_or((480, "the subscriber is not registered"))?;
        request.uri = binding.contact.uri.clone().without_headers();
        request.headers.set("P-Called-Party-ID", format!("<{uri}>"));
        request.headers.remove("Route");
        for hop in &binding.path {
            request.headers.push("Route", hop);
        }
        Ok(())
    }
}

/// The one party that is not behind the P-CSCF is the PSAP.
fn follow_route(request: &mut Request) -> Target {
    Role::SCscf.leave_route(request);
    Target::inside(Role::SCscf, Role::next_on_route(request).unwrap_or(Role::AnsweringPoint))
}

impl Node for SCscf {
    fn transactions(&mut self) -> &mut Transactions {
        &mut self.proxy.transactions
    }

    fn advance(&mut self, cx: &mut Context) {
        while let Some(work) = self.proxy.poll(cx) {
            match work {
                Work::Request(incoming) => self.on_request(cx, incoming),
                Work::Response(incoming, response) => self.proxy.respond(cx, &incoming, &response),
                Work::Ack(_, mut ack) => {
                    let target = follow_route(&mut ack);
                    self.proxy.forward_ack(cx, ack, &target);
                }
            }
        }
    }

    fn deadline(&self) -> Option<Instant> {
        self.proxy.deadline()
    }
}
