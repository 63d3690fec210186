//! REGISTER at the P-CSCF (TS 24.229 5.2.2.1), and its own subscription to reg-event (5.2.3).

use std::time::Duration;

use sip_core::message::{Method, Params, Request, Response, Uri};
use sip_core::transaction::{Delivery, Incoming};

use super::association::Association;
use super::security::{self, Mechanism, SECURITY_SERVER};
use super::{PCscf, charging_vector};
use crate::Event;
use crate::network::node::{Context, push_bounded};
use crate::network::proxy::Target;
use crate::role::Role;

const SUBSCRIPTION: Duration = Duration::from_secs(600_000);

impl PCscf {
    pub(super) fn on_register(
        &mut self,
        cx: &mut Context,
        incoming: Incoming,
        mut request: Request,
    ) {
        let (mechanism, registered) = self.mechanism(cx, &incoming);
        if mechanism.fails_verification(&incoming) {
            return self.refuse_unverified(cx, &incoming);
        }
        let headers = &mut request.headers;
        headers.set("Path", self.links.heard(cx, &incoming.flow, incoming.local).path());
        headers.push("Require", "path");
        headers.set("P-Charging-Vector", charging_vector(cx));
        headers.set("P-Visited-Network-ID", format!("\"{}\"", cx.config.domain));
        security::mark_protection(headers, mechanism.protection(&incoming, registered));

        let count = cx.config.scenario.registration.i_cscfs.len();
        let entry_points = (0..).take(count).map(|n| Target::inside(Role::PCscf, Role::ICscf(n)));
        self.proxy.hunt(cx, incoming, request, entry_points, 504);
    }

    pub(super) fn refuse_unverified(&mut self, cx: &mut Context, incoming: &Incoming) {
        let refusal = cx.refusal(incoming, 494, "Security-Verify does not repeat Security-Server");
        self.proxy.respond(cx, incoming, &refusal.with("Security-Server", SECURITY_SERVER));
    }

    pub(super) fn on_register_response(
        &mut self,
        cx: &mut Context,
        incoming: &Incoming,
        response: &mut Response,
    ) {
        let (mechanism, _) = self.mechanism(cx, incoming);
        match response.status {
            401 if mechanism == Mechanism::Tls => {
                response.headers.set("Security-Server", SECURITY_SERVER)
            }
            200 => _ = self.associate(cx, incoming, response, mechanism),
            _ => {}
        }
    }

    /// The mechanism of a REGISTER, and whether it is kept from an earlier one on that flow.
    fn mechanism(&self, cx: &Context, incoming: &Incoming) -> (Mechanism, bool) {
        let headers = &incoming.request.headers;
        let (user, contact) = (headers.address("To"), headers.address("Contact"));
        let earlier = self.associations.iter().find(|each| {
            each.flow == incoming.flow
                && user.as_ref().is_some_and(|user| user.uri.bare() == each.user)
                && contact
                    .as_ref()
                    .is_none_or(|contact| is_same_contact(&contact.uri, &each.contact))
        });
        earlier.map_or((Mechanism::choose(headers, cx.config.tls), false), |each| {
            (each.mechanism, true)
        })
    }

    /// Stores what a 200 says, or forgets a registration that it no longer lists.
    fn associate(
        &mut self,
        cx: &mut Context,
        incoming: &Incoming,
        response: &Response,
        mechanism: Mechanism,
    ) -> Option<()> {
        let (asked, headers) = (&incoming.request.headers, &response.headers);
        asked.get("Contact")?;
        let (user, contact) = (asked.address("To")?.uri.bare(), asked.address("Contact"));
        self.associations.retain(|old| {
            let replaced = match &contact {
                Some(contact) => is_same_contact(&contact.uri, &old.contact),
                None => !old.emergency,
            };
            old.user.user() != user.user() || !replaced
        });
        let mut listed = headers.addresses("Contact").into_iter();
        let granted =
            contact.and_then(|asked| listed.find(|each| is_same_contact(&each.uri, &asked.uri)));
        let Some(granted) = granted else {
            cx.emit(Event::Deregistered { user: user.to_string() });
            return None;
        };
        let expires: u32 = granted.params.parsed("expires")?;
        let emergency = granted.uri.params.has("sos");
        let link = self.links.on(&incoming.flow)?;
        link.outbound = headers.lists("Require", "outbound") || (link.outbound && emergency);
        let charging = headers.get("P-Charging-Vector").map(|vector| Params::split(vector).1);
        cx.emit(Event::Registered {
            user: user.to_string(),
            emergency,
            contact: granted.uri.to_string(),
            expires,
            security: mechanism.name(),
            media_security: security::media_mechanisms(asked),
            home_network: charging.and_then(|params| params.text("term-ioi")),
        });
        let association = Association {
            user: user.clone(),
            contact: granted.uri,
            emergency,
            flow: incoming.flow.clone(),
            sent_by: asked.via().and_then(|via| via.sent_by()),
            mechanism,
            path: link.path(),
            service_route: headers.addresses("Service-Route"),
            identities: headers.addresses("P-Associated-URI"),
            charging_addresses: headers.get("P-Charging-Function-Addresses").map(str::to_owned),
            expires: cx.now + Duration::from_secs(expires.into()),
        };
        push_bounded(&mut self.associations, association);
        // 5.2.10.1: there is no subscription for an emergency registration.
        if !emergency {
            self.watch(cx, &user);
        }
        Some(())
    }

    fn watch(&mut self, cx: &mut Context, user: &Uri) {
        let Some(subscriber) = cx.config.subscriber(user) else { return };
        if self.watched.get(&subscriber).is_some_and(|&renew| cx.now < renew) {
            return;
        }
        self.watched.insert(subscriber, cx.now + SUBSCRIPTION / 2);
        let mut subscribe = cx.request(Role::PCscf, Method::Subscribe, user);
        subscribe.headers.push("Event", "reg");
        subscribe.headers.push("Expires", SUBSCRIPTION.as_secs());
        self.proxy.transactions.send(cx.now, Role::SCscf.flow(), subscribe, Delivery::Exact);
    }

    /// Forgets the contacts that the S-CSCF has deregistered.
    pub(super) fn on_registration_state(&mut self, cx: &mut Context, notify: &Incoming) {
        let user = notify.request.headers.address("From").and_then(|from| from.uri.user());
        let text = String::from_utf8_lossy(&notify.request.body);
        if let Ok(document) = roxmltree::Document::parse(&text) {
            let ended =
                document.descendants().filter(|node| node.attribute("state") == Some("terminated"));
            let uris = ended
                .flat_map(|contact| contact.children().filter(|node| node.has_tag_name("uri")));
            for uri in uris.filter_map(|node| node.text()?.parse().ok()) {
                self.associations.retain(|each| {
                    each.user.user() != user || !is_same_contact(&each.contact, &uri)
                });
            }
        }
        self.proxy.respond(cx, notify, &notify.request.response(200));
    }
}

/// URI comparison alone would overlook `sos` where only one side has it.
fn is_same_contact(one: &Uri, other: &Uri) -> bool {
    one.equivalent(other) && one.params.has("sos") == other.params.has("sos")
}
