//! One call at the PSAP: its set-up, in either direction.

use std::collections::VecDeque;
use std::time::Instant;

use sip_core::dial::Service;
use sip_core::dialog::Dialog;
use sip_core::message::{Method, Part, Request, Response, Uri};
use sip_core::sdp::{self, Agreement, Negotiator, Ports, Preferences, SdpError, Srtp};
use sip_core::transaction::{Delivery, Incoming, TransactionId, Transactions};

use super::early::Pending;
use super::reading::Caller;
use super::typing::Typing;
use super::{ALLOW, US};
use crate::network::node::Context;
use crate::role::Role;
use crate::{Command, Event, Media};

/// What all calls share.
#[derive(Default)]
pub(super) struct Desk {
    pub transactions: Transactions,
    pub media: VecDeque<Media>,
}

pub(super) enum Stage {
    /// An INVITE waits for ports.
    Offered(Box<Incoming>),
    Ringing(Box<Pending>),
    /// A callback to this URI waits for ports.
    Wanted(Uri),
    Calling(TransactionId, Request),
    Up(Box<Dialog>),
    Ended(&'static str),
}

pub(super) struct Call {
    pub number: u64,
    pub caller: Caller,
    /// `None` for `echo` and for a callback.
    pub service: Option<Service>,
    pub stage: Stage,
    pub negotiator: Option<Negotiator>,
    /// Our 200 held an offer, so the ACK holds the answer.
    pub awaits_answer: bool,
    /// The transaction of the last INVITE that we answered.
    pub answered: Option<TransactionId>,
    /// What the scenario has the call taker do, and when.
    pub script: Vec<(Instant, Command)>,
    pub typing: Typing,
    /// Its preconditions have been met.
    pub has_rung: bool,
    pub tag: String,
}

impl Call {
    pub(super) fn new(cx: &mut Context, number: u64, caller: Caller, stage: Stage) -> Self {
        Self {
            number,
            caller,
            service: None,
            stage,
            negotiator: None,
            awaits_answer: false,
            answered: None,
            script: Vec::new(),
            typing: Typing::default(),
            has_rung: false,
            tag: cx.random.token(),
        }
    }

    pub(super) fn is_emergency(&self) -> bool {
        self.service.as_ref().is_some_and(|service| !service.is_test())
    }

    /// The INVITE, while it has no final response.
    pub(super) fn invite(&self) -> Option<&Incoming> {
        match &self.stage {
            Stage::Offered(invite) => Some(invite),
            Stage::Ringing(pending) => Some(&pending.invite),
            _ => None,
        }
    }

    pub(super) fn on_ports(&mut self, cx: &mut Context, desk: &mut Desk, ports: Ports) {
        let mut preferences = Preferences::default();
        let calling = matches!(self.stage, Stage::Wanted(_));
        preferences
            .codecs
            .extend(sdp::Codec::AMR.iter().filter(|it| mayday_media::is_built_in(**it)));
        preferences.srtp = if calling { Srtp::Off } else { Srtp::Optional };
        preferences.text = calling;
        preferences.preconditions = self.invite().is_some_and(|invite| {
            let has = |tag| invite.request.headers.supports(tag);
            has("precondition") && has("100rel")
        });
        self.negotiator = Some(Negotiator::new(ports, preferences, &mut cx.random));
        match &self.stage {
            Stage::Offered(incoming) => self.ring(cx, desk, Incoming::clone(incoming)),
            Stage::Wanted(uri) => self.dial(cx, desk, &uri.clone()),
            _ => {}
        }
    }

    pub(super) fn connect(&mut self, cx: &mut Context, dialog: Option<Dialog>) {
        self.stage = dialog.map(Box::new).map_or(Stage::Ended("network"), Stage::Up);
        cx.emit(Event::Connected { call: self.number });
    }

    fn dial(&mut self, cx: &mut Context, desk: &mut Desk, uri: &Uri) {
        let mut invite = cx.request(US, Method::Invite, uri);
        invite.headers.push("Priority", "psap-callback");
        invite.headers.push("Allow", ALLOW);
        invite.set_body(self.offer(cx).into_iter().collect());
        let id =
            desk.transactions.send(cx.now, Role::SCscf.flow(), invite.clone(), Delivery::Exact);
        self.stage = Stage::Calling(id, invite);
    }

    /// Takes the final response to a callback.
    pub(super) fn on_callback_response(
        &mut self,
        cx: &mut Context,
        desk: &mut Desk,
        response: &Response,
    ) {
        let Stage::Calling(id, invite) = &self.stage else { return };
        let Some(dialog) = Dialog::as_client(invite, response).filter(|_| response.is_success())
        else {
            cx.emit(Event::Problem {
                cause: format!("The callback got {} {}", response.status, response.reason),
            });
            self.stage = Stage::Ended("caller");
            return;
        };
        let ack = dialog.ack(1, &US.via(&cx.random.branch()));
        desk.transactions.acknowledge(cx.now, *id, &Role::SCscf.flow(), &ack);
        self.connect(cx, Some(dialog));
        self.accept_answer(cx, desk, response.part(sdp::MEDIA_TYPE));
    }

    /// The answer to a request's offer; or our own offer, for an INVITE that has none.
    pub(super) fn negotiate(
        &mut self,
        cx: &mut Context,
        desk: &mut Desk,
        request: &Request,
    ) -> Result<Option<Part>, SdpError> {
        let (Some(offer), Some(negotiator)) = (request.part(sdp::MEDIA_TYPE), &mut self.negotiator)
        else {
            self.awaits_answer |= request.method == Method::Invite;
            return Ok(if request.method == Method::Invite { self.offer(cx) } else { None });
        };
        let (answer, agreement) =
            negotiator.answer(&offer.content, self.caller.lab.ip(), &mut cx.random)?;
        self.start_media(desk, agreement);
        Ok(Some(Part::new(sdp::MEDIA_TYPE, answer)))
    }

    fn offer(&mut self, cx: &mut Context) -> Option<Part> {
        let offer = self.negotiator.as_mut()?.offer(self.caller.lab.ip(), &mut cx.random);
        Some(Part::new(sdp::MEDIA_TYPE, offer))
    }

    pub(super) fn accept_answer(
        &mut self,
        cx: &mut Context,
        desk: &mut Desk,
        answer: Option<Part>,
    ) {
        let Some(negotiator) = &mut self.negotiator else { return };
        match negotiator.accept_answer(&answer.map(|part| part.content).unwrap_or_default()) {
            Ok(agreement) => self.start_media(desk, agreement),
            Err(error) => {
                cx.emit(Event::Problem { cause: format!("Call {}: {error}", self.number) });
                self.end(cx, desk, 488, "answering-point");
            }
        }
    }

    fn start_media(&mut self, desk: &mut Desk, mut agreement: Agreement) {
        agreement.remotes_mut().for_each(|remote| self.caller.confine(remote));
        self.typing.agreed = agreement.text.is_some();
        desk.media.push_back(Media::Start(self.number, Box::new(agreement)));
    }

    /// Ends the call in whatever way its stage allows; one not yet answered gets `status`.
    pub(super) fn end(&mut self, cx: &mut Context, desk: &mut Desk, status: u16, by: &'static str) {
        match (self.invite(), &self.stage) {
            (Some(incoming), _) => {
                let refusal = incoming.request.response(status).tagged(&self.tag);
                desk.transactions.respond(cx.now, incoming.id, &refusal);
            }
            (_, Stage::Calling(id, _)) => desk.transactions.cancel(cx.now, *id),
            _ => self.send(cx, desk, Method::Bye, |_| {}),
        }
        self.stage = Stage::Ended(by);
    }

    /// Sends a request in the dialog, if there is one.
    pub(super) fn send(
        &mut self,
        cx: &mut Context,
        desk: &mut Desk,
        method: Method,
        fill: impl FnOnce(&mut Request),
    ) {
        let Stage::Up(dialog) = &mut self.stage else { return };
        let mut request = dialog.request(method, &US.via(&cx.random.branch()));
        fill(&mut request);
        let next = Role::next_on_route(&request).unwrap_or(Role::SCscf);
        desk.transactions.send(cx.now, next.flow(), request, Delivery::Exact);
    }

    /// A response that makes or refreshes the dialog.
    pub(super) fn response(&self, request: &Request, status: u16) -> Response {
        let mut response = request.response(status).tagged(&self.tag);
        response.headers.copy_from(&request.headers, "Record-Route");
        response.with("Contact", format!("<{}>", US.uri())).with("Allow", ALLOW)
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        let answer =
            if let Stage::Ringing(pending) = &self.stage { Some(pending.due) } else { None };
        self.script.iter().map(|step| step.0).chain(answer).chain(self.typing.due).min()
    }
}
