//! A call before it is answered: preconditions, ringing, and what a scenario does in their place.

use std::time::{Duration, Instant};

use sip_core::dialog::Dialog;
use sip_core::message::{Method, Request, Response};
use sip_core::transaction::{Incoming, TIMEOUT};

use super::call::{Call, Desk, Stage};
use super::{DIALLED_HEADER, reading};
use crate::Command;
use crate::network::node::Context;
use crate::scenario::UrnTreatment;

/// How long an announcement or a recording lasts.
const RECORDING: Duration = Duration::from_secs(3);
/// How long a server that has sent only 100 Trying waits before it gives up.
const STALL: Duration = Duration::from_secs(60);

/// An INVITE whose final response is ready, and waits.
pub(super) struct Pending {
    pub invite: Incoming,
    response: Response,
    pub due: Instant,
    /// While the caller's PRACK, or its resources, are awaited.
    reserving: Option<Reserving>,
}

struct Reserving {
    dialog: Dialog,
    has_prack: bool,
}

impl Pending {
    pub(super) fn owns(&self, request: &Request) -> bool {
        self.reserving.as_ref().is_some_and(|reserving| reserving.dialog.owns(request))
    }
}

fn treatment(cx: &Context, invite: &Request) -> UrnTreatment {
    let by_urn = invite.headers.get(DIALLED_HEADER).is_some_and(|uri| uri.starts_with("urn:"));
    if by_urn { cx.config.scenario.emergency.urn } else { UrnTreatment::Served }
}

fn ring_time(cx: &Context) -> Duration {
    Duration::from_millis(cx.config.scenario.answering_point.ring_ms.into())
}

impl Call {
    pub(super) fn ring(&mut self, cx: &mut Context, desk: &mut Desk, incoming: Incoming) {
        let invite = &incoming.request;
        let mut parts = match self.negotiate(cx, desk, invite) {
            Ok(description) => Vec::from_iter(description),
            Err(error) => {
                cx.report_refusal(invite, Some(488), &error.to_string());
                return self.end(cx, desk, 488, "answering-point");
            }
        };
        let (mut progress, mut reserving) = (self.response(invite, 183), None);
        progress.set_body(parts.clone());
        let (status, wait) = match treatment(cx, invite) {
            UrnTreatment::Trying => (408, STALL),
            UrnTreatment::Announced => {
                desk.transactions.respond(cx.now, incoming.id, &progress);
                (404, RECORDING)
            }
            _ if self.negotiator.as_ref().is_some_and(|it| it.preconditions_met().is_some()) => {
                let progress = progress.with("Require", "100rel, precondition").with("RSeq", 1);
                desk.transactions.respond(cx.now, incoming.id, &progress);
                reserving = Dialog::as_server(invite, &self.tag)
                    .map(|dialog| Reserving { dialog, has_prack: false });
                parts.clear();
                (200, TIMEOUT)
            }
            _ => {
                self.alert(cx, desk, &incoming);
                (200, ring_time(cx))
            }
        };
        let mut response = self.response(invite, status);
        if response.is_success() {
            let test = self.service.as_ref().filter(|service| service.is_test());
            parts.extend(test.map(|service| reading::test_report(invite, service, &self.caller)));
            response.set_body(parts);
        }
        self.stage = Stage::Ringing(Box::new(Pending {
            invite: incoming,
            response,
            due: cx.now + wait,
            reserving,
        }));
    }

    fn alert(&self, cx: &Context, desk: &mut Desk, invite: &Incoming) {
        if !invite.request.headers.lists("Require", "100rel") {
            desk.transactions.respond(cx.now, invite.id, &self.response(&invite.request, 180));
        }
    }

    /// Rings once the PRACK has come and the preconditions are met. `method` has just been served.
    pub(super) fn advance_reservation(
        &mut self,
        cx: &mut Context,
        desk: &mut Desk,
        method: &Method,
    ) {
        let is_met = self.negotiator.as_ref().and_then(|it| it.preconditions_met()) != Some(false);
        let Stage::Ringing(pending) = &mut self.stage else { return };
        if let (Some(reserving), Method::Prack) = (&mut pending.reserving, method) {
            reserving.has_prack = true;
            desk.transactions.stop_provisional(pending.invite.id);
        }
        if pending.reserving.as_ref().is_some_and(|it| it.has_prack && is_met)
            && !std::mem::replace(&mut self.has_rung, true)
        {
            pending.due = cx.now + ring_time(cx);
            let invite = pending.invite.clone();
            self.alert(cx, desk, &invite);
        }
    }

    /// Gives the final response, if its time has come.
    pub(super) fn answer_if_due(&mut self, cx: &mut Context, desk: &mut Desk) {
        let Stage::Ringing(pending) = &self.stage else { return };
        let Pending { invite, response, due, reserving } = &**pending;
        let request = &invite.request;
        if *due > cx.now {
            return;
        } else if reserving.is_some() && !self.has_rung {
            cx.report_refusal(request, Some(580), "the preconditions were never met");
            return self.end(cx, desk, 580, "answering-point");
        } else if !response.is_success() {
            cx.report_refusal(
                request,
                Some(response.status),
                "the scenario does not serve service URNs",
            );
            return self.end(cx, desk, response.status, "network");
        }
        desk.transactions.respond(cx.now, invite.id, response);
        self.answered = Some(invite.id);
        let policy = &cx.config.scenario.answering_point;
        let after = |ms: Option<u32>| ms.map(|ms| Duration::from_millis(ms.into()));
        let recording = (treatment(cx, request) == UrnTreatment::Recording).then_some(RECORDING);
        // A call that was transferred here is not transferred again.
        let transfer = policy.transfer_after_ms.filter(|_| request.uri.has_scheme("urn"));
        let steps = [
            (after(policy.ask_location_after_ms), Command::AskLocation),
            (after(transfer), Command::Transfer),
            (recording.or(after(policy.hang_up_after_ms)), Command::HangUp),
        ];
        if self.is_emergency() {
            self.script =
                steps.into_iter().filter_map(|(wait, step)| Some((cx.now + wait?, step))).collect();
        }
        let dialog = Dialog::as_server(request, &self.tag);
        self.connect(cx, dialog);
    }
}
