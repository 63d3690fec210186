//! REGISTER at the P-CSCF (TS 24.229 5.2.2.1), and its own subscription to reg-event (5.2.3).

use std::time::Duration;

use sip_core::message::{Method, Params, Request, Response, Uri};
use sip_core::transaction::{Delivery, Incoming};

use super::association::Association;
use super::security::{self, Mechanism, SDES};
use super::{PCscf, charging_vector, ipsec};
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
        let media = security::media_list(&incoming.request.headers);
        let (list, policy) =
            (mechanism.server_list(cx, &incoming, media.clone()), &cx.config.scenario.registration);
        if mechanism.fails_verification(&incoming, &list) {
            return self.refuse_unverified(cx, &incoming, &list);
        }
        if policy.require_mediasec && media.is_none() {
            let refusal = cx.refusal(&incoming, 494, "it does not announce sdes-srtp;mediasec");
            let refusal = refusal.with("Security-Server", SDES).with("Require", "mediasec");
            return self.proxy.respond(cx, &incoming, &refusal);
        }
        if policy.require_ipsec && mechanism != Mechanism::Ipsec {
            let cause = "it offers no ipsec-3gpp that can be used, or its subscriber has no ISIM";
            let refusal = cx.refusal(&incoming, 421, cause).with("Require", "sec-agree");
            return self.proxy.respond(cx, &incoming, &refusal);
        }
        if let Some((status, cause)) = self.ipsec.objection(cx, &incoming) {
            return self.proxy.refuse(cx, &incoming, status, cause);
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

    pub(super) fn refuse_unverified(
        &mut self,
        cx: &mut Context,
        incoming: &Incoming,
        list: &[String],
    ) {
        let refusal = cx.refusal(incoming, 494, "Security-Verify does not repeat Security-Server");
        self.proxy.respond(cx, incoming, &refusal.with("Security-Server", list.join(", ")));
    }

    pub(super) fn on_register_response(
        &mut self,
        cx: &mut Context,
        incoming: &Incoming,
        response: &mut Response,
    ) {
        let (mechanism, _) = self.mechanism(cx, incoming);
        let list =
            mechanism.server_list(cx, incoming, security::media_list(&incoming.request.headers));
        match (response.status, ipsec::take_keys(response)) {
            (401, Some(keys)) if mechanism == Mechanism::Ipsec => {
                _ = self.ipsec.on_challenge(cx, incoming, response, &keys);
            }
            (401, _) if !list.is_empty() => {
                response.headers.set("Security-Server", list.join(", "))
            }
            (200, _) => {
                let lifetime = self.associate(cx, incoming, response, mechanism);
                if let Some(set) = incoming.flow.set {
                    self.ipsec.on_success(cx, set, lifetime.unwrap_or_default());
                }
            }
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
        earlier.map_or((Mechanism::choose(cx, incoming), false), |each| (each.mechanism, true))
    }

    /// Stores what a 200 says, or forgets a registration that it no longer lists. Returns its
    /// lifetime.
    fn associate(
        &mut self,
        cx: &mut Context,
        incoming: &Incoming,
        response: &Response,
        mechanism: Mechanism,
    ) -> Option<Duration> {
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
            media_security: security::media_list(asked),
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
        Some(Duration::from_secs(expires.into()))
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
