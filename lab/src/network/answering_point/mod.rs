//! The PSAP (public safety answering point). It also serves `echo`, the one ordinary number that
//! always answers.

mod call;
mod conversation;
mod early;
mod reading;
mod typing;

use std::time::{Duration, Instant};

use sip_core::message::{Method, Response, Uri};
use sip_core::sdp::{self, Ports};
use sip_core::transaction::{self, Incoming, TransactionId, Transactions};

use super::node::{Context, Node, is_in_dialog};
use crate::role::Role;
use crate::{Command, Event, Media};
use call::{Call, Desk, Stage};
use reading::Caller;

pub(super) const ECHO: &str = "echo";
/// By this header the P-CSCF tells the call taker which procedure the phone used.
pub(super) const PROCEDURE_HEADER: &str = "Lab-Procedure";
/// This header carries the Request-URI as the phone sent it, before the P-CSCF rewrote it.
pub(super) const DIALLED_HEADER: &str = "Lab-Dialled";
/// The user to whom calls are transferred.
const SECOND: &str = "psap2";
const US: Role = Role::AnsweringPoint;
const ALLOW: &str =
    "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, INFO, NOTIFY, OPTIONS, MESSAGE, PUBLISH";
/// Each call costs a thread and four sockets.
const MAX_CALLS: usize = 64;

/// Whether a phone is calling us by name, after a transfer or a callback.
pub(super) fn is_answering_point(uri: &Uri) -> bool {
    uri.user().is_some_and(|user| user == SECOND || Some(user) == US.uri().user())
}

#[derive(Default)]
pub(super) struct AnsweringPoint {
    desk: Desk,
    /// The newest last.
    calls: Vec<Call>,
    last_number: u64,
    last_emergency_caller: Option<Caller>,
    callbacks: Vec<(Instant, Caller)>,
}

impl AnsweringPoint {
    pub(super) fn poll_media(&mut self) -> Option<Media> {
        self.desk.media.pop_front()
    }

    pub(super) fn media_bound(&mut self, cx: &mut Context, number: u64, ports: Option<Ports>) {
        let Some(call) = self.calls.iter_mut().find(|call| call.number == number) else { return };
        match ports {
            Some(ports) => call.on_ports(cx, &mut self.desk, ports),
            None => call.end(cx, &mut self.desk, 503, "answering-point"),
        }
    }

    pub(super) fn text_received(&mut self, now: Instant, number: u64, text: &str) {
        let call = self.calls.iter_mut().find(|call| call.number == number);
        if let Some(call) = call {
            call.typing.receive(now, text);
        }
    }

    pub(super) fn command(&mut self, cx: &mut Context, command: Command) {
        match (command, self.last_emergency_caller.clone(), self.calls.last_mut()) {
            (Command::CallBack, Some(caller), _) => self.call_back(cx, caller),
            (Command::CallBack, None, _) => {
                cx.emit(Event::Problem { cause: "Nobody has called yet".into() })
            }
            (command, _, Some(call)) => call.obey(cx, &mut self.desk, command),
            (_, _, None) => cx.emit(Event::Problem { cause: "There is no call".into() }),
        }
    }

    fn call_back(&mut self, cx: &mut Context, caller: Caller) {
        let Some(uri) = caller.asserted.clone() else {
            return cx.emit(Event::Problem {
                cause: "An unregistered caller cannot be called back".into(),
            });
        };
        let call = self.add(cx, caller, Stage::Wanted(uri.clone())).number;
        cx.emit(Event::CallingBack { call, to: uri.to_string() });
    }

    fn add(&mut self, cx: &mut Context, caller: Caller, stage: Stage) -> &mut Call {
        self.last_number = self.last_number.saturating_add(1);
        self.desk.media.push_back(Media::Bind(self.last_number));
        self.calls.push_mut(Call::new(cx, self.last_number, caller, stage))
    }

    fn on_request(&mut self, cx: &mut Context, incoming: Incoming) {
        let request = &incoming.request;
        if let Some(call) = self.calls.iter_mut().find(|call| call.owns(request)) {
            return call.on_request(cx, &mut self.desk, &incoming);
        }
        let response = match (&request.method, Caller::of(request)) {
            _ if is_in_dialog(request) => cx.response(&incoming, 481),
            (Method::Invite, Some(caller)) if self.calls.len() < MAX_CALLS => {
                match refusal(cx, &incoming) {
                    Some(refusal) => refusal,
                    None => return self.take_call(cx, incoming, caller),
                }
            }
            (Method::Invite, _) => cx.refusal(&incoming, 486, "the PSAP can take no more calls"),
            (Method::Options | Method::Message, _) => cx.response(&incoming, 200),
            _ => cx.response(&incoming, 405).with("Allow", ALLOW),
        };
        self.desk.transactions.respond(cx.now, incoming.id, &response);
    }

    fn take_call(&mut self, cx: &mut Context, incoming: Incoming, caller: Caller) {
        let (service, location) =
            (reading::service(&incoming.request), reading::location(&incoming.request));
        let call = self.add(cx, caller.clone(), Stage::Offered(Box::new(incoming)));
        cx.emit(Event::Call {
            call: call.number,
            caller: caller.shown.clone(),
            service: service.as_ref().map_or(ECHO, |service| service.urn()).to_owned(),
            procedure: caller.procedure.clone(),
            location,
        });
        call.service = service;
        if call.is_emergency() {
            self.last_emergency_caller = Some(caller);
        }
    }

    fn on_response(&mut self, cx: &mut Context, id: TransactionId, response: &Response) {
        let waits = |call: &&mut Call| matches!(call.stage, Stage::Calling(ours, _) if ours == id);
        match (self.calls.iter_mut().find(waits), response.headers.cseq()) {
            _ if response.status < 200 => {}
            (Some(call), _) => call.on_callback_response(cx, &mut self.desk, response),
            (None, Some((_, method @ (Method::Refer | Method::Info))))
                if !response.is_success() =>
            {
                let cause = format!(
                    "The phone answered {method} with {} {}",
                    response.status, response.reason
                );
                cx.emit(Event::Problem { cause });
            }
            _ => {}
        }
    }

    fn on_event(&mut self, cx: &mut Context, event: transaction::Event) {
        use transaction::Event::{Ack, Cancelled, Failed, Request, Response, Unacknowledged};
        match event {
            Request(incoming) => return self.on_request(cx, incoming),
            Response(id, _, response) => return self.on_response(cx, id, &response),
            _ => {}
        }
        let desk = &mut self.desk;
        for call in &mut self.calls {
            match (&event, &call.stage) {
                (Ack(_, ack), _) if call.owns(ack) && call.awaits_answer => {
                    call.awaits_answer = false;
                    call.accept_answer(cx, desk, ack.part(sdp::MEDIA_TYPE));
                }
                (Cancelled(id, _), _) if call.invite().is_some_and(|invite| invite.id == *id) => {
                    call.end(cx, desk, 487, "caller");
                }
                (Failed(id, _), Stage::Calling(ours, _)) if ours == id => {
                    call.end(cx, desk, 408, "network")
                }
                (Unacknowledged(id), _) if call.answered == Some(*id) => {
                    call.end(cx, desk, 408, "network")
                }
                _ => {}
            }
        }
    }

    fn clear_ended_calls(&mut self, cx: &mut Context) {
        self.calls.retain_mut(|call| {
            let Stage::Ended(by) = call.stage else { return true };
            call.typing.finish_line();
            for text in call.typing.take_lines() {
                cx.emit(Event::Text { call: call.number, text });
            }
            cx.emit(Event::Ended { call: call.number, by, packets_received: None });
            self.desk.media.push_back(Media::Stop(call.number));
            let delay = cx.config.scenario.answering_point.call_back_after_ms;
            if let Some(ms) = delay.filter(|_| call.is_emergency() && call.answered.is_some()) {
                self.callbacks
                    .push((cx.now + Duration::from_millis(ms.into()), call.caller.clone()));
            }
            false
        });
    }
}

/// The refusal that the scenario calls for, or that an unsupported extension makes necessary.
fn refusal(cx: &mut Context, incoming: &Incoming) -> Option<Response> {
    let (headers, policy) = (&incoming.request.headers, &cx.config.scenario.answering_point);
    let media_type = headers.get("Content-Type").unwrap_or_default().to_ascii_lowercase();
    if let Some(status) = policy.refuse_multipart.filter(|_| media_type.starts_with("multipart/")) {
        let refusal = cx.refusal(incoming, status, "the scenario refuses multipart bodies");
        return Some(refusal.with("Accept", sdp::MEDIA_TYPE));
    }
    if policy.refuse_location && headers.get("Geolocation").is_some() {
        let refusal = cx.refusal(incoming, 424, "the scenario refuses every location");
        return Some(refusal.with("Geolocation-Error", "100;code=\"Cannot Process Location\""));
    }
    let unknown =
        headers.list("Require").find(|tag| !["100rel", "precondition", "timer"].contains(tag))?;
    Some(
        cx.refusal(incoming, 420, "it requires an extension that the lab lacks")
            .with("Unsupported", unknown),
    )
}

impl Node for AnsweringPoint {
    fn transactions(&mut self) -> &mut Transactions {
        &mut self.desk.transactions
    }

    fn advance(&mut self, cx: &mut Context) {
        while let Some(event) = self.desk.transactions.poll_event() {
            self.on_event(cx, event);
        }
        for call in &mut self.calls {
            call.advance(cx, &mut self.desk);
        }
        self.clear_ended_calls(cx);
        let due: Vec<_> = self.callbacks.extract_if(.., |each| each.0 <= cx.now).collect();
        for (_, caller) in due {
            self.call_back(cx, caller);
        }
    }

    fn deadline(&self) -> Option<Instant> {
        let own = self
            .calls
            .iter()
            .filter_map(Call::deadline)
            .chain(self.callbacks.iter().map(|each| each.0));
        own.chain(self.desk.transactions.deadline()).min()
    }
}
