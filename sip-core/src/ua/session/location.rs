//! Location during an emergency call: by UPDATE when it is new (RFC 6881 ED-38, TS 24.229
//! 5.1.6.10), and by PUBLISH when the network asks (5.1.6.12).

use std::time::{Duration, Instant};

use super::Session;
use super::timer::SessionTimer;
use crate::dial::Service;
use crate::emergency::conveyance::{self, PIDF};
use crate::location::Location;
use crate::message::{Method, Part, Response};
use crate::transaction::Incoming;
use crate::ua::CallEvent;
use crate::ua::context::Context;
use crate::ua::leg::{Completion, Purpose};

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
        let (Some(conveyance), Some(location)) = (&mut self.conveyance, &cx.whereabouts.location)
        else {
            return;
        };
        let is_new =
            !conveyance.offered.as_ref().is_some_and(|offered| offered.same_place(location));
        // What was left out of the INVITE to get through must not put the ringing call at risk.
        let may_send = self.confirmed || self.last_rseq.is_some();
        if !is_new || !may_send || self.leg.is_busy_with(Purpose::Location) {
            return;
        }
        let location = location.clone();
        if !self.allows_update || conveyance.refusals >= MAX_REFUSALS {
            conveyance.offered = Some(location);
            if std::mem::take(&mut conveyance.delivered) {
                self.report_location(cx);
            }
            return;
        }
        // The limit is for a moving position. What the caller has just chosen goes at once.
        let is_chosen = location.method() == Some(Location::MANUAL) && conveyance.refusals == 0;
        if !is_chosen && !cx.due(conveyance.not_before) {
            return;
        }
        conveyance.not_before = cx.now + UPDATE_INTERVAL;
        let mut update = self.leg.request(cx, Method::Update);
        SessionTimer::describe(self.timer.as_ref(), &mut update);
        if let Some(tag) = conveyance::option_tag(&location) {
            update.headers.push("Supported", tag);
        }
        let (style, entity) =
            (self.leg.identity.account.geolocation_style, self.leg.dialog.local().uri.to_string());
        let part = conveyance::convey(
            &mut update.headers,
            &location,
            style,
            self.leg.local,
            &entity,
            &cx.random.token(),
        );
        update.set_body(part.into_iter().collect());
        self.leg.send(cx, update, Purpose::Location);
        conveyance.offered = Some(location);
    }

    pub(super) fn location_completed(&mut self, cx: &mut Context, completion: &Completion) {
        let Some(conveyance) = &mut self.conveyance else { return };
        conveyance.delivered = completion.success().is_some();
        conveyance.refusals =
            if conveyance.delivered { 0 } else { conveyance.refusals.saturating_add(1) };
        if matches!(completion.status(), None | Some(408 | 491 | 500 | 503 | 504)) {
            conveyance.offered = None;
        }
        self.allows_update &= !matches!(completion.status(), Some(405 | 501));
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
