//! Subscriptions to registration state (RFC 3680). Emergency contacts are not part of it.

use std::time::{Duration, Instant};

use sip_core::dialog::Dialog;
use sip_core::message::{Method, Part};
use sip_core::transaction::{Delivery, Incoming};

use super::SCscf;
use super::registrar::Binding;
use crate::network::node::{Context, is_in_dialog, push_bounded};
use crate::role::Role;
use crate::text::markup;

const USUAL_EXPIRES: u32 = 3761;

pub(super) struct Subscription {
    subscriber: usize,
    dialog: Dialog,
    version: u32,
    expires: Instant,
}

impl SCscf {
    pub(super) fn subscribe(&mut self, cx: &mut Context, incoming: &Incoming) {
        let Some(mut subscription) = self.subscription_for(cx, incoming) else {
            let status = if is_in_dialog(&incoming.request) { 481 } else { 403 };
            return self.proxy.refuse(
                cx,
                incoming,
                status,
                "it is not for the phone's own registration",
            );
        };
        let seconds = incoming.request.headers.number("Expires").unwrap_or(USUAL_EXPIRES);
        subscription.expires = cx.now + Duration::from_secs(seconds.into());
        let mut response = incoming
            .request
            .response(200)
            .tagged(subscription.dialog.local().tag().unwrap_or_default());
        response.headers.copy_from(&incoming.request.headers, "Record-Route");
        let response =
            response.with("Expires", seconds).with("Contact", format!("<{}>", Role::SCscf.uri()));
        self.proxy.respond(cx, incoming, &response);
        self.notify(cx, subscription, &[]);
    }

    /// The subscription that a SUBSCRIBE refreshes, or a new one if the sender may have it.
    fn subscription_for(&mut self, cx: &mut Context, incoming: &Incoming) -> Option<Subscription> {
        let request = &incoming.request;
        if is_in_dialog(request) {
            let index = self.subscriptions.iter().position(|each| each.dialog.owns(request))?;
            return Some(self.subscriptions.remove(index));
        }
        let subscriber = cx.config.subscriber(&request.uri)?;
        let by_p_cscf = request.headers.list("Via").count() == 1;
        let asserted = request.headers.address("P-Asserted-Identity");
        let own = asserted.and_then(|who| cx.config.subscriber(&who.uri)) == Some(subscriber);
        let dialog = Dialog::as_server(request, &cx.random.token()).filter(|_| own || by_p_cscf)?;
        Some(Subscription { subscriber, dialog, version: 0, expires: cx.now })
    }

    /// Tells every watcher of `subscriber` the present state, and which bindings have `ended`.
    pub(super) fn notify_all(
        &mut self,
        cx: &mut Context,
        subscriber: usize,
        mut ended: Vec<Binding>,
    ) {
        ended.retain(|old| {
            !self.ordinary(subscriber).any(|new| new.contact.uri.equivalent(&old.contact.uri))
        });
        self.subscriptions.retain(|each| each.expires > cx.now);
        let watchers: Vec<_> =
            self.subscriptions.extract_if(.., |each| each.subscriber == subscriber).collect();
        for mut subscription in watchers {
            // A phone's subscription goes with the flow that it was registered on.
            let first_hop = subscription.dialog.next_hop().user();
            let on_flow =
                |binding: &Binding| binding.path.iter().any(|hop| hop.uri.user() == first_hop);
            if ended.iter().any(on_flow) && !self.ordinary(subscriber).any(on_flow) {
                subscription.expires = cx.now;
            }
            self.notify(cx, subscription, &ended);
        }
    }

    fn ordinary(&self, subscriber: usize) -> impl Iterator<Item = &Binding> {
        self.bindings
            .iter()
            .filter(move |each| each.subscriber == subscriber && !each.is_emergency())
    }

    /// Sends the state, and keeps the subscription if it has time left.
    fn notify(&mut self, cx: &mut Context, mut subscription: Subscription, ended: &[Binding]) {
        let contact = |binding: &Binding, state: &str, event: &str| {
            let (id, uri) = (&binding.alias, markup(&binding.contact.uri.to_string()));
            format!(
                "<contact id=\"{id}\" state=\"{state}\" event=\"{event}\"><uri>{uri}</uri></contact>"
            )
        };
        let active: String = self
            .ordinary(subscription.subscriber)
            .map(|each| contact(each, "active", "registered"))
            .collect();
        let ended: String =
            ended.iter().map(|each| contact(each, "terminated", "unregistered")).collect();
        let document = format!(
            "<?xml version=\"1.0\"?><reginfo xmlns=\"urn:ietf:params:xml:ns:reginfo\" version=\"{}\" \
             state=\"full\"><registration aor=\"{}\" id=\"r\" state=\"{}\">{active}{ended}</registration></reginfo>",
            subscription.version,
            markup(&subscription.dialog.local().uri.to_string()),
            if active.is_empty() { "terminated" } else { "active" },
        );
        subscription.version = subscription.version.saturating_add(1);
        let mut notify =
            subscription.dialog.request(Method::Notify, &Role::SCscf.via(&cx.random.branch()));
        notify.headers.push("Contact", format!("<{}>", Role::SCscf.uri()));
        notify.headers.push("Event", "reg");
        match (subscription.expires - cx.now).as_secs() {
            0 => notify.headers.push("Subscription-State", "terminated"),
            left => {
                notify.headers.push("Subscription-State", format!("active;expires={left}"));
                push_bounded(&mut self.subscriptions, subscription);
            }
        }
        notify.set_body(vec![Part::new("application/reginfo+xml", document)]);
        self.proxy.transactions.send(cx.now, Role::PCscf.flow(), notify, Delivery::Exact);
    }
}
