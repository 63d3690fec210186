//! Describes the call's routes to the [ladder], and turns its choice into the plan of an INVITE.

use super::routes::{Limits, Route};
use super::{Destination, EmergencyCall};
use crate::emergency::Procedure;
use crate::emergency::ladder::{self, Attempt, Body, Media, Outcome, Target};
use crate::message::Uri;
use crate::net::{Transport, UDP_LIMIT};
use crate::transaction::Delivery;
use crate::ua::Account;
use crate::ua::context::Context;
use crate::ua::invite::{Plan, Series};
use crate::ua::registrant::Registrant;

/// The ladder ends by itself. This bounds it even while routes and requests keep changing.
const MAX_ATTEMPTS: usize = 200;

impl EmergencyCall {
    pub(super) fn choose(
        &self,
        cx: &mut Context,
        registrants: &[Registrant],
        awaits_location: bool,
    ) -> Option<Attempt> {
        let describe = |(index, route): (usize, &Route)| {
            let all = [Target::Urn, Target::Dialled, Target::GeneralNumber];
            let targets: Vec<_> =
                all.into_iter().filter(|each| self.uri(&route.account, *each).is_some()).collect();
            let limits = Limits {
                is_test: self.destination.service.is_test(),
                targets: &targets,
                network_is_ims: self.network_is_ims,
                asked: self.asked,
                challenged: self.history.iter().any(|(tried, outcome)| {
                    (tried.route, tried.procedure) == (index, Procedure::Anonymous)
                        && matches!(outcome, Outcome::Refused(401 | 407))
                }),
                forced: self.options.procedure,
            };
            let mut described =
                route.describe(index, self.registrant(registrants, index), &limits, cx.now);
            described.carries_location = awaits_location || cx.whereabouts.location.is_some();
            described.large = awaits_location
                || self.is_large(cx, registrants, index, &described).unwrap_or(false);
            described
        };
        let routes: Vec<_> = self.routes.0.iter().enumerate().map(describe).collect();
        let next = ladder::next(&routes, self.asked, &self.history)
            .filter(|_| self.history.len() < MAX_ATTEMPTS)?;
        let same_form = |(first, _): &(Attempt, Outcome)| {
            let obeys = next.procedure == first.procedure || self.asked == Some(next.procedure);
            obeys
                && Attempt { transport: first.transport, procedure: first.procedure, ..next }
                    == *first
        };
        (!self.options.no_fallback || self.history.first().is_none_or(same_form)).then_some(next)
    }

    /// Writes the route's first INVITE, only to measure it.
    fn is_large(
        &self,
        cx: &mut Context,
        registrants: &[Registrant],
        index: usize,
        route: &ladder::Route,
    ) -> Option<bool> {
        let sample = Attempt {
            route: index,
            transport: Transport::Udp,
            procedure: *route.procedures.first()?,
            target: *route.targets.first()?,
            body: Body::Full,
            media: Media::Everything,
        };
        let (plan, mut series) = (self.plan(registrants, &sample)?, Series::new(cx));
        // Our own address is not known yet, and may be longer than the server's.
        const MARGIN: usize = 48;
        let size = plan.compose(cx, &mut series, plan.server.flow.remote).request.to_bytes().len();
        Some(size + MARGIN > UDP_LIMIT)
    }

    fn uri(&self, account: &Account, target: Target) -> Option<Uri> {
        let Destination { service, dialled, referred_to } = &self.destination;
        let general = account.numbers.general_number();
        match (target, dialled) {
            (Target::Urn, _) => referred_to.clone().or_else(|| service.urn().parse().ok()),
            (Target::Dialled, Some(digits)) => account.uri_for(digits),
            (Target::GeneralNumber, Some(digits)) if digits != general && !service.is_test() => {
                account.uri_for(general)
            }
            _ => None,
        }
    }

    pub(super) fn plan(&self, registrants: &[Registrant], attempt: &Attempt) -> Option<Plan> {
        let route = self.routes.0.get(attempt.route)?;
        let binding = route
            .binding(self.registrant(registrants, attempt.route))
            .filter(|_| attempt.procedure == Procedure::Registered);
        Some(Plan {
            call: self.call,
            account: route.account.clone(),
            server: route.server(attempt.transport)?,
            uri: self.uri(&route.account, attempt.target)?,
            procedure: attempt.procedure,
            binding: binding.cloned(),
            service: Some(self.destination.service.clone()),
            plain: attempt.body == Body::Plain,
            media: attempt.media,
            ports: self.ports,
            extra: self.extra.clone(),
            delivery: Delivery::Exact,
        })
    }
}
