//! Describes the call's routes to the [ladder], and turns its choice into the plan of an INVITE.

use super::EmergencyCall;
use super::routes::{Route, Terms};
use crate::emergency::Procedure;
use crate::emergency::ladder::{
    self, Attempt, Body, Choice, Hop, Ladder, Media, Offer, Outcome, Record,
};
use crate::net::{Transport, UDP_LIMIT};
use crate::transaction::Delivery;
use crate::ua::context::Context;
use crate::ua::invite::{Plan, Series};
use crate::ua::registrant::Registrant;

impl EmergencyCall {
    pub(super) fn describe_routes(
        &self,
        cx: &mut Context,
        registrants: &[Registrant],
        awaits_location: bool,
    ) -> Vec<ladder::Route> {
        let describe = |(index, route): (usize, &Route)| {
            let uris = self.destination.uris(&route.account);
            let terms = Terms {
                is_test: self.destination.service.is_test(),
                network_is_ims: self.network_is_ims,
                asked: self.asked,
                challenged: self.history.at(index).any(|each| {
                    each.attempt.procedure == Procedure::Anonymous
                        && matches!(each.outcome, Outcome::Challenged | Outcome::Refused(401 | 407))
                }),
                forced: self.options.procedure,
            };
            let targets = uris.iter().map(|each| each.0).collect();
            let registrant = self.registrant(registrants, index);
            let mut described = route.describe(registrant, targets, &terms, cx);
            let doubted = uris.iter().filter(|(_, uri)| cx.doubts(uri));
            described.doubted = doubted.map(|each| each.0).collect();
            let profiles = cx.profiles.in_order(&route.account, route.address.ip(), &self.ports);
            described.profile = profiles.into_iter().next().unwrap_or(described.profile);
            described.has_dtls = self.ports.fingerprint.is_some();
            described.carries_location = awaits_location || cx.whereabouts.location.is_some();
            // No INVITE with a PIDF-LO fits in a datagram.
            let by_value =
                cx.whereabouts.location.as_ref().is_some_and(|l| l.reference().is_none());
            described.large = awaits_location
                || by_value
                || self.is_large(cx, registrants, index, &described).unwrap_or(false);
            described
        };
        self.routes.0.iter().enumerate().map(describe).collect()
    }

    pub(super) fn choose(&self, cx: &Context, routes: &[ladder::Route]) -> (Choice, bool) {
        let ladder = Ladder {
            routes,
            history: &self.history,
            now: cx.now,
            persists: self.persists,
            is_test: self.destination.service.is_test(),
            allows: &|attempt| self.tester_allows(attempt),
        };
        ladder.choose()
    }

    /// With no fallback, only the transport may change, and what a trusted 380 asks for.
    fn tester_allows(&self, attempt: &Attempt) -> bool {
        let Some(first) = self.history.0.first().filter(|_| self.options.no_fallback) else {
            return true;
        };
        let Attempt { route, procedure, target, body, offer, .. } = first.attempt;
        let is_refused =
            |each: &Record| each.attempt.procedure == attempt.procedure && each.outcome.is_answer();
        (attempt.route, attempt.target, attempt.body, attempt.offer) == (route, target, body, offer)
            && (attempt.procedure == procedure || self.asked == Some(attempt.procedure))
            && !self.history.0.iter().any(is_refused)
    }

    /// Writes the route's first INVITE, only to measure it.
    fn is_large(
        &self,
        cx: &mut Context,
        registrants: &[Registrant],
        index: usize,
        route: &ladder::Route,
    ) -> Option<bool> {
        let srtp = self.routes.0.get(index)?.account.srtp_on(Transport::Udp);
        let sample = Attempt {
            route: index,
            hop: Hop::By(Transport::Udp),
            procedure: *route.procedures.first()?,
            target: *route.targets.first()?,
            body: Body::Full,
            offer: Offer::new(srtp, route.profile, Media::Everything),
        };
        let (plan, mut series) = (self.plan(registrants, &sample)?, Series::new(cx));
        // Our own address is not known yet, and may be longer than the server's.
        const MARGIN: usize = 48;
        let size = plan.compose(cx, &mut series, plan.server.flow.remote).request.to_bytes().len();
        Some(size.saturating_add(MARGIN) > UDP_LIMIT)
    }

    pub(super) fn plan(&self, registrants: &[Registrant], attempt: &Attempt) -> Option<Plan> {
        let route = self.routes.0.get(attempt.route)?;
        let binding = route
            .binding(self.registrant(registrants, attempt.route))
            .filter(|_| attempt.procedure == Procedure::Registered);
        let mut uris = self.destination.uris(&route.account).into_iter();
        let server = route.server(attempt.hop)?;
        let uri = uris.find(|each| each.0 == attempt.target)?.1;
        let mut plan = Plan {
            call: self.call,
            account: route.account.clone(),
            uri: server.in_place_of_dhcp(uri),
            server,
            procedure: attempt.procedure,
            binding: None,
            service: Some(self.destination.service.clone()),
            plain: attempt.body == Body::Plain,
            offer: attempt.offer,
            ports: self.ports,
            extra: self.extra.clone(),
            delivery: Delivery::Exact,
        };
        plan.bind(binding);
        Some(plan)
    }
}
