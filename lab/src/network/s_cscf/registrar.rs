//! REGISTER at the S-CSCF (TS 24.229 5.4.1.2): bindings, and the 200 that describes them.

use std::time::{Duration, Instant};

use sip_core::message::{Address, Headers, Response, Uri};
use sip_core::transaction::Incoming;

use super::SCscf;
use super::challenge::Outcome;
use crate::config::telephone;
use crate::network::node::{Context, push_bounded};
use crate::role::Role;

const USUAL_EXPIRES: u32 = 3600;

pub(super) struct Binding {
    pub subscriber: usize,
    /// The public identity.
    pub user: Uri,
    pub contact: Address,
    pub path: Vec<Address>,
    /// The `reg-id`, where multiple registrations (RFC 5626) are in use.
    reg_id: Option<u32>,
    /// The `gr` of its temporary GRUU.
    pub alias: String,
    pub expires: Instant,
}

impl Binding {
    pub(super) fn is_emergency(&self) -> bool {
        self.contact.uri.params.has("sos")
    }

    /// The instance ID, which is also the `gr` of its public GRUU.
    pub(super) fn instance(&self) -> Option<String> {
        let instance = self.contact.params.text("+sip.instance")?;
        let fit = |c: char| c.is_ascii_alphanumeric() || "-:._".contains(c);
        Some(instance.replace(|c| !fit(c), ""))
    }

    /// Items 2 and 3, and note 4: an ordinary and an emergency contact never replace each other.
    fn replaces(&self, old: &Self) -> bool {
        let same_device = self.instance().is_some() && self.instance() == old.instance();
        let same_place = match (self.is_emergency(), self.reg_id) {
            (true, _) => same_device,
            (false, Some(_)) => same_device && self.reg_id == old.reg_id,
            (false, None) => old.reg_id.is_none(),
        };
        (self.subscriber, self.is_emergency()) == (old.subscriber, old.is_emergency())
            && (same_place || self.contact.uri.equivalent(&old.contact.uri))
    }

    fn listed(&self, now: Instant, with_gruus: bool) -> Address {
        let mut contact =
            self.contact.clone().with_param("expires", (self.expires - now).as_secs());
        if let Some(instance) = self.instance().filter(|_| with_gruus) {
            let public = self.user.clone().with_param("gr", instance);
            let temporary = self.user.clone().with_user(Some(&self.alias)).with_param("gr", "");
            contact.params.set("pub-gruu", format!("\"{public}\""));
            contact.params.set("temp-gruu", format!("\"{temporary}\""));
        }
        contact
    }
}

impl SCscf {
    pub(super) fn register(&mut self, cx: &mut Context, incoming: &Incoming) -> Response {
        let headers = &incoming.request.headers;
        let user = headers.address("To").map(|to| to.uri.bare());
        let Some((subscriber, user)) =
            user.and_then(|user| Some((cx.config.subscriber(&user)?, user)))
        else {
            return cx.refusal(incoming, 403, "To names no subscriber of this lab");
        };
        let contact = headers.address("Contact");
        let emergency = contact.as_ref().is_some_and(|contact| contact.uri.params.has("sos"));
        let policy = &cx.config.scenario.registration;
        if if emergency { policy.forbid_emergency } else { policy.forbid_ordinary } {
            return cx.refusal(incoming, 403, "the scenario forbids this registration");
        }
        let icid = match self.authenticator.judge(cx, subscriber, &incoming.request) {
            Outcome::Authentic(icid) => icid,
            Outcome::Forbidden(cause) => return cx.refusal(incoming, 403, cause),
            Outcome::Challenged(challenges) => {
                let mut response = cx.response(incoming, 401);
                for each in challenges {
                    response.headers.push("WWW-Authenticate", each);
                }
                return if path_has_ob(headers) {
                    response.with("Require", "outbound")
                } else {
                    response
                };
            }
        };

        let asked = contact.as_ref().and_then(|contact| contact.params.parsed("expires"));
        let seconds = asked.or(headers.number("Expires")).unwrap_or(USUAL_EXPIRES);
        let seconds = seconds.min(cx.config.scenario.registration.max_expires);
        let mut response = cx.response(incoming, 200);
        let ordinary = |old: &Binding| old.subscriber == subscriber && !old.is_emergency();
        match contact {
            Some(_) if seconds == 0 && emergency => {
                return cx.refusal(incoming, 501, "an emergency registration cannot be ended");
            }
            Some(contact) if seconds == 0 => {
                self.unbind(cx, subscriber, |old| {
                    ordinary(old) && old.contact.uri.equivalent(&contact.uri)
                });
            }
            Some(contact) => {
                let outbound = path_has_ob(headers) && contact.params.has("+sip.instance");
                let reg_id = contact.params.parsed("reg-id").filter(|_| outbound);
                if reg_id.is_some() {
                    response.headers.push("Require", "outbound");
                }
                let (path, alias) =
                    (headers.addresses("Path"), format!("tgruu.{}", cx.random.token()));
                let expires = cx.now + Duration::from_secs(seconds.into());
                let new = Binding {
                    subscriber,
                    user: user.clone(),
                    contact,
                    path,
                    reg_id,
                    alias,
                    expires,
                };
                let replaced = self.bindings.extract_if(.., |old| new.replaces(old)).collect();
                push_bounded(&mut self.bindings, new);
                if !emergency {
                    self.notify_all(cx, subscriber, replaced);
                }
            }
            None if headers.get("Contact") == Some("*") && seconds == 0 => {
                self.unbind(cx, subscriber, ordinary)
            }
            None if headers.get("Contact").is_some() => {
                return cx.refusal(incoming, 400, "Contact is unreadable");
            }
            None => {}
        }

        let listed = self
            .bindings
            .iter()
            .filter(|each| (each.subscriber, each.is_emergency()) == (subscriber, emergency));
        for each in listed {
            response
                .headers
                .push("Contact", each.listed(cx.now, headers.lists("Supported", "gruu")));
        }
        // The 200 repeats Path (RFC 3327 5.3). The phone needs it to decide whether to trust a 380.
        response.headers.copy_from(headers, "Path");
        if !emergency {
            response.headers.push("Service-Route", Role::SCscf.route());
        }
        let domain = &cx.config.domain;
        let visited = headers.get("P-Visited-Network-ID").unwrap_or_default().trim_matches('"');
        response
            .with("P-Associated-URI", format!("<{user}>, <tel:{}>", telephone(subscriber)))
            .with("P-Charging-Function-Addresses", format!("ccf=ccf.{domain};ecf=ecf.{domain}"))
            .with(
                "P-Charging-Vector",
                format!(
                    "icid-value={icid};orig-ioi=\"Type 1 {visited}\";term-ioi=\"Type 1 {domain}\""
                ),
            )
    }

    fn unbind(&mut self, cx: &mut Context, subscriber: usize, ends: impl Fn(&Binding) -> bool) {
        let ended = self.bindings.extract_if(.., |old| ends(old)).collect();
        self.notify_all(cx, subscriber, ended);
    }
}

fn path_has_ob(headers: &Headers) -> bool {
    headers.address("Path").is_some_and(|first| first.uri.params.has("ob"))
}
