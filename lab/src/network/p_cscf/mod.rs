//! The P-CSCF: the one node that phones talk to (TS 24.229 5.2).

mod association;
mod dialogs;
mod emergency;
mod flows;
mod ipsec;
mod registration;
mod security;

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::Instant;

use sip_core::message::{Headers, Method, Request, Response};
use sip_core::net::{Flow, FlowError};
use sip_core::transaction::{Incoming, Transactions};

use super::answering_point::{ECHO, PROCEDURE_HEADER};
use super::node::{Context, Node, is_in_dialog};
use super::proxy::{Proxy, Target, Work};
use crate::role::Role;
use association::Association;
use dialogs::{Dialog, Dialogs};
use flows::Links;

/// Headers that pass only between the network's nodes.
const CHARGING_HEADERS: [&str; 2] = ["P-Charging-Vector", "P-Charging-Function-Addresses"];

#[derive(Default)]
pub(super) struct PCscf {
    proxy: Proxy,
    links: Links,
    associations: Vec<Association>,
    ipsec: ipsec::Ipsec,
    dialogs: Dialogs,
    /// When our subscription to each subscriber's registration state is due for renewal.
    watched: BTreeMap<usize, Instant>,
}

impl PCscf {
    pub(super) fn flow_closed(&mut self, now: Instant, flow: &Flow, error: FlowError) {
        if let Some(link) = self.links.on(flow).filter(|_| flow.set.is_none()) {
            link.open = false;
        }
        self.proxy.transactions.flow_closed(now, flow, error);
    }

    pub(super) fn local_on(&mut self, flow: &Flow) -> Option<SocketAddr> {
        self.links.on(flow).map(|link| link.local)
    }

    /// Whether these line ends make a double CRLF on a connection (RFC 5626 3.5.1).
    pub(super) fn completes_ping(
        &mut self,
        cx: &mut Context,
        flow: &Flow,
        local: SocketAddr,
        bytes: &[u8],
    ) -> bool {
        let link = self.links.heard(cx, flow, local);
        let halves =
            memchr::memchr_iter(b'\n', bytes).count().saturating_add(link.half_ping.into());
        link.half_ping = halves == 1;
        halves > 1 && flow.transport.is_reliable()
    }

    fn on_request_from_phone(&mut self, cx: &mut Context, incoming: Incoming) {
        let link = self.links.heard(cx, &incoming.flow, incoming.local);
        link.behind_nat = incoming.request.headers.via().is_some_and(|via| via.shows_nat());
        link.half_ping = false;
        let token = link.token.clone();
        self.associations.retain(|association| association.expires > cx.now);
        let mut request = incoming.request.clone();
        distrust(&mut request.headers);
        if request.method == Method::Register {
            return self.on_register(cx, incoming, request);
        }
        if incoming.flow.set.and_then(|set| cx.ipsec.set(set)).is_some_and(|set| set.1) {
            cx.report_refusal(
                &request,
                None,
                "temporary security associations are for REGISTER alone",
            );
            return self.proxy.transactions.abandon(incoming.id);
        }
        let links = &self.links;
        let may_enter = |dialog: &&mut Dialog| {
            incoming.flow.set.is_some()
                || links.named(&dialog.token).is_none_or(|link| link.flow.set.is_none())
        };
        if let Some(dialog) =
            self.dialogs.find(&request, true).filter(may_enter).filter(|_| is_in_dialog(&request))
        {
            dialog.token = token;
            dialog.note_contact(&incoming);
            let target = route_inwards(&mut request, &dialog.route);
            return self.proxy.forward(cx, incoming, request, target);
        }
        if is_in_dialog(&request) {
            return self.proxy.refuse(cx, &incoming, 481, "its To tag names no dialog");
        }
        self.on_initial_request(cx, incoming, request);
    }

    fn on_initial_request(&mut self, cx: &mut Context, incoming: Incoming, mut request: Request) {
        let fitting =
            self.associations.iter().filter_map(|each| Some((each.fit(&incoming)?, each)));
        let within = fitting.max_by(|a, b| a.0.cmp(&b.0)).map(|best| best.1.clone());
        match &within {
            Some(association) => {
                let media = association.media_security.clone();
                let list = association.mechanism.server_list(cx, &incoming, media);
                if association.mechanism.fails_verification(&incoming, &list) {
                    return self.refuse_unverified(cx, &incoming, &list);
                }
                let headers = &mut request.headers;
                for who in association.asserted(&incoming) {
                    headers.push("P-Asserted-Identity", who);
                }
                if let Some(to) = &association.charging_addresses {
                    headers.push(CHARGING_HEADERS[1], to);
                }
            }
            None if cx.config.scenario.emergency.serve_unregistered => {}
            None => {
                cx.report_refusal(&request, None, "the phone is not registered");
                return self.proxy.transactions.abandon(incoming.id);
            }
        }
        request.headers.push(CHARGING_HEADERS[0], charging_vector(cx));
        if let Some(service) = emergency::service_of(cx, &request.uri) {
            return self.on_emergency(cx, incoming, request, &service, within.as_ref());
        }
        if cx.config.scenario.registration.require_mediasec
            && lacks_access_edge_security(&incoming.request)
        {
            let cause =
                "it needs Security-Verify with mediasec, and a=3ge2ae:requested in its offer";
            return self.proxy.refuse(cx, &incoming, 488, cause);
        }
        let user = request.uri.user();
        let route = match &within {
            Some(association) if association.emergency => {
                return self.proxy.refuse(
                    cx,
                    &incoming,
                    403,
                    "an emergency registration serves emergencies only",
                );
            }
            Some(association) => association.service_route.as_slice(),
            // A tester may check that the lab can be reached and heard before setting up an
            // account.
            None if user.as_deref() == Some(ECHO)
                || (user.is_none() && request.method == Method::Options) =>
            {
                &[]
            }
            None => return self.proxy.refuse(cx, &incoming, 403, "the phone is not registered"),
        };
        self.start_dialog(cx, &incoming, &mut request);
        let target = route_inwards(&mut request, route);
        self.proxy.forward(cx, incoming, request, target);
    }

    /// Stays on the path of a dialog that a phone starts.
    fn start_dialog(
        &mut self,
        cx: &mut Context,
        incoming: &Incoming,
        request: &mut Request,
    ) -> Option<&mut Dialog> {
        if !starts_dialog(request) {
            return None;
        }
        let link = self.links.heard(cx, &incoming.flow, incoming.local);
        request.headers.set("Record-Route", link.record_route());
        let mut dialog = Dialog::new(request, true, &link.token);
        dialog.note_contact(incoming);
        self.dialogs.add(request, dialog);
        self.dialogs.find(request, true)
    }

    fn on_request_from_inside(&mut self, cx: &mut Context, incoming: Incoming) {
        let mut request = incoming.request.clone();
        if request.method == Method::Notify && request.headers.get("Route").is_none() {
            return self.on_registration_state(cx, &incoming);
        }
        match self.route_to_phone(&mut request) {
            Some(target) => self.proxy.forward(cx, incoming, request, target),
            None => self.proxy.refuse(cx, &incoming, 430, "the flow to the phone has closed"),
        }
    }

    fn route_to_phone(&mut self, request: &mut Request) -> Option<Target> {
        let own_route = request.headers.address("Route");
        request.headers.remove("Route");
        for name in CHARGING_HEADERS {
            request.headers.remove(name);
        }
        if is_in_dialog(request) {
            let dialog = self.dialogs.find(request, false)?;
            if let Some((_, address)) =
                dialog.gruu.as_ref().filter(|gruu| gruu.0.equivalent(&request.uri))
            {
                request.uri = address.clone();
            }
            return self.links.named(&dialog.token)?.target(&request.uri);
        }
        let link = self.links.named(&own_route?.uri.user()?)?;
        let target = link.target(&request.uri).filter(|_| link.open || !link.outbound)?;
        if starts_dialog(request) {
            self.dialogs.add(request, Dialog::new(request, false, &link.token));
            request.headers.prepend("Record-Route", link.record_route());
        }
        Some(target)
    }

    fn on_ack(&mut self, cx: &mut Context, flow: &Flow, mut ack: Request) {
        let target = if Role::at(flow.remote).is_some() {
            self.route_to_phone(&mut ack)
        } else {
            distrust(&mut ack.headers);
            self.dialogs.find(&ack, true).map(|dialog| route_inwards(&mut ack, &dialog.route))
        };
        if let Some(target) = target {
            self.proxy.forward_ack(cx, ack, &target);
        }
    }

    fn on_response(&mut self, cx: &mut Context, incoming: &Incoming, mut response: Response) {
        let request = &incoming.request;
        let to_phone = Role::at(incoming.flow.remote).is_none();
        let initial = starts_dialog(request) && !is_in_dialog(request);
        if request.method == Method::Register {
            self.on_register_response(cx, incoming, &mut response);
        } else if (initial && response.status >= 300)
            || (request.method == Method::Bye && response.status >= 200)
        {
            self.dialogs.remove(request, to_phone);
        } else if let Some(dialog) =
            self.dialogs.find(request, true).filter(|_| initial && to_phone)
        {
            dialog.route =
                response.headers.addresses("Record-Route").into_iter().rev().skip(1).collect();
            if let Some(number) = &dialog.emergency_number {
                response.headers.set("P-Asserted-Identity", format!("<tel:{number}>"));
            }
        }
        for name in CHARGING_HEADERS {
            response.headers.remove(name);
        }
        if to_phone {
            agree_to_keep_alives(cx, &mut response);
        } else {
            // One subscriber must not be able to pose as an emergency service to another.
            response.headers.remove("P-Asserted-Identity");
        }
        self.proxy.respond(cx, incoming, &response);
    }
}

impl Node for PCscf {
    fn transactions(&mut self) -> &mut Transactions {
        &mut self.proxy.transactions
    }

    fn advance(&mut self, cx: &mut Context) {
        while let Some(work) = self.proxy.poll(cx) {
            match work {
                Work::Request(incoming) if Role::at(incoming.flow.remote).is_some() => {
                    self.on_request_from_inside(cx, incoming);
                }
                Work::Request(incoming) => self.on_request_from_phone(cx, incoming),
                Work::Ack(flow, ack) => self.on_ack(cx, &flow, ack),
                Work::Response(incoming, response) => self.on_response(cx, &incoming, response),
            }
        }
    }

    fn deadline(&self) -> Option<Instant> {
        self.proxy.deadline()
    }
}

/// Removes what only the network may say. The route is ours to choose, whatever the phone wrote.
fn distrust(headers: &mut Headers) {
    let ours = ["Route", "P-Asserted-Identity", "P-Preferred-Identity", PROCEDURE_HEADER];
    for name in ours.iter().chain(&CHARGING_HEADERS) {
        headers.remove(name);
    }
    security::remove_agreement(headers);
}

fn lacks_access_edge_security(request: &Request) -> bool {
    let is_sdes = |entry: &str| entry.replace(' ', "").eq_ignore_ascii_case(security::SDES);
    let asks = memchr::memmem::find(&request.body, b"a=3ge2ae:requested").is_some();
    request.method == Method::Invite
        && !(asks && request.headers.list("Security-Verify").any(is_sdes))
}

fn route_inwards(request: &mut Request, route: &[sip_core::message::Address]) -> Target {
    for hop in route {
        request.headers.push("Route", hop);
    }
    Target::inside(Role::PCscf, Role::next_on_route(request).unwrap_or(Role::SCscf))
}

fn starts_dialog(request: &Request) -> bool {
    matches!(request.method, Method::Invite | Method::Subscribe | Method::Refer)
}

fn charging_vector(cx: &mut Context) -> String {
    format!("icid-value={};orig-ioi=\"Type 1 {}\"", cx.random.token(), cx.config.domain)
}

/// Answers the phone's offer of keep-alives (TS 24.229 5.2.2.1 item 9, RFC 6223).
fn agree_to_keep_alives(cx: &Context, response: &mut Response) {
    if let Some(mut via) =
        response.headers.via().filter(|via| via.params.has("keep") && via.shows_nat())
    {
        via.params.set("keep", cx.config.scenario.registration.keep);
        response.headers.replace_via(&via);
    }
}
