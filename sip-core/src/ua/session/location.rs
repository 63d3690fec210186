//! Location during an emergency call: by UPDATE or re-INVITE when it is new (RFC 6881 ED-38,
//! TS 24.229 5.1.6.10), and by PUBLISH when the network asks (5.1.6.12).

use std::time::{Duration, Instant};

use super::Session;
use super::timer::SessionTimer;
use crate::dial::Service;
use crate::emergency::conveyance::{self, PIDF};
use crate::location::Location;
use crate::message::{Method, Part, Request, Response};
use crate::transaction::Incoming;
use crate::ua::context::Context;
use crate::ua::leg::{Completion, Purpose};
use crate::ua::{CallClass, CallEvent};

pub(in crate::ua) const LOCATION_PACKAGE: &str = "g.3gpp.current-location-discovery";
pub(in crate::ua) const LOCATION_REQUEST: &str =
    "application/vnd.3gpp.current-location-discovery+xml";
const UPDATE_INTERVAL: Duration = Duration::from_secs(10);
/// A location that is refused this often is not offered again.
const MAX_REFUSALS: u8 = 3;

pub(super) struct Conveyance {
    service: Service,
    /// The last location that was sent.
    offered: Option<Location>,
    delivered: bool,
    refusals: u8,
    not_before: Instant,
}

impl Session {
    /// `sent` is the location in the INVITE, which left at `time`.
    pub(in crate::ua) fn mark_emergency(
        &mut self,
        service: Service,
        sent: Option<Location>,
        time: Instant,
    ) {
        self.leg.identity.emergency = true;
        self.class = CallClass::of(Some(&service));
        let (delivered, not_before) =
            (sent.is_some(), if sent.is_some() { time + UPDATE_INTERVAL } else { time });
        self.conveyance =
            Some(Conveyance { service, offered: sent, delivered, refusals: 0, not_before });
    }

    pub(in crate::ua) fn service(&self) -> Option<&Service> {
        self.conveyance.as_ref().map(|conveyance| &conveyance.service)
    }

    pub(in crate::ua) fn report_location(&mut self, cx: &mut Context) {
        if let Some(conveyance) = self.conveyance.as_ref().filter(|_| self.confirmed) {
            cx.emit(self.call, CallEvent::Location { delivered: conveyance.delivered });
        }
    }

    /// Even a 200 may say that the location was of no use (RFC 6442 4.4).
    pub(super) fn note_location_error(&mut self, response: &Response) {
        if let Some(conveyance) = &mut self.conveyance {
            conveyance.delivered &= response.headers.get("Geolocation-Error").is_none();
        }
    }

    pub(super) fn advance_location(&mut self, cx: &mut Context) {
        // What was left out of the INVITE to get through must not put the ringing call at risk.
        let may_update = self.allows_update && (self.confirmed || self.last_rseq.is_some());
        if may_update && let Some(location) = self.due_location(cx) {
            let mut update = self.leg.request(cx, Method::Update);
            SessionTimer::describe(self.timer.as_ref(), &mut update);
            let part = self.convey(cx, &mut update, location);
            update.set_body(part.into_iter().collect());
            self.leg.send(cx, update, Purpose::Location);
        }
    }

    /// The location that should be sent now, if there is a new one.
    pub(super) fn due_location(&mut self, cx: &mut Context) -> Option<Location> {
        let (conveyance, location) = (self.conveyance.as_mut()?, cx.whereabouts.location.as_ref()?);
        let is_new =
            !conveyance.offered.as_ref().is_some_and(|offered| offered.same_place(location));
        let is_busy = self.leg.is_busy_with(Purpose::Location) || self.offers.awaits_ack();
        if !is_new || is_busy || self.end.is_some() {
            return None;
        }
        let location = location.clone();
        if conveyance.refusals >= MAX_REFUSALS {
            conveyance.offered = Some(location);
            if std::mem::take(&mut conveyance.delivered) {
                self.report_location(cx);
            }
            return None;
        }
        // The limit is for a moving position. What the caller has just chosen goes at once.
        let is_chosen = location.method() == Some(Location::MANUAL) && conveyance.refusals == 0;
        (is_chosen || cx.due(conveyance.not_before)).then_some(location)
    }

    /// Writes the headers for `location`, and gives the body part that a value needs.
    pub(super) fn convey(
        &mut self,
        cx: &mut Context,
        request: &mut Request,
        location: Location,
    ) -> Option<Part> {
        let conveyance = self.conveyance.as_mut()?;
        conveyance.not_before = cx.now + UPDATE_INTERVAL;
        let location = conveyance.offered.insert(location);
        if let Some(tag) = conveyance::option_tag(location) {
            request.headers.push("Supported", tag);
        }
        let (style, entity) =
            (self.leg.identity.account.geolocation_style, self.leg.dialog.local().uri.to_string());
        let token = cx.random.token();
        conveyance::convey(&mut request.headers, location, style, self.leg.local, &entity, &token)
    }

    /// The request that carried the location failed for a reason other than the location.
    pub(super) fn offer_location_again(&mut self, now: Instant) {
        if let Some(conveyance) = &mut self.conveyance {
            (conveyance.offered, conveyance.not_before) = (None, now);
        }
    }

    pub(super) fn location_completed(&mut self, cx: &mut Context, completion: &Completion) {
        let lacks_method = matches!(completion.status(), Some(405 | 501));
        if lacks_method && std::mem::take(&mut self.allows_update) {
            self.offer_location_again(cx.now);
        }
        let Some(conveyance) = &mut self.conveyance else { return };
        conveyance.delivered = completion.success().is_some();
        conveyance.refusals =
            if conveyance.delivered { 0 } else { conveyance.refusals.saturating_add(1) };
        if matches!(completion.status(), None | Some(408 | 491 | 500 | 503 | 504)) {
            conveyance.offered = None;
        }
        if let Some(response) = completion.success() {
            self.note_location_error(response);
            self.timer = SessionTimer::granted(cx.now, response).or(self.timer.take());
        }
        self.report_location(cx);
    }

    pub(super) fn on_location_request(&mut self, cx: &mut Context, incoming: &Incoming) {
        let request = &incoming.request;
        if self.conveyance.is_none() || !request.headers.lists("Info-Package", LOCATION_PACKAGE) {
            return cx.respond(incoming, self.leg.response(cx, request, 469).with("Recv-Info", ""));
        }
        cx.respond(incoming, self.leg.response(cx, request, 200));
        let Some(location) = cx.whereabouts.location.clone() else { return };
        let mut publish = self.leg.request(cx, Method::Publish);
        publish.headers.push("Event", "presence");
        let entity = self.leg.dialog.local().uri.to_string();
        match location.to_pidf(&entity) {
            Some(document) => publish.set_body(vec![Part::new(PIDF, document)]),
            None => {
                let style = self.leg.identity.account.geolocation_style;
                conveyance::convey(
                    &mut publish.headers,
                    &location,
                    style,
                    self.leg.local,
                    &entity,
                    "",
                );
            }
        }
        self.leg.send(cx, publish, Purpose::Other);
    }
}
