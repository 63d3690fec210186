//! A call's dialog and its media, from the first provisional response to BYE.

mod location;
mod message;
mod offer;
mod reason;
mod recovery;
mod repair;
mod timer;
mod transfer;

use super::context::{ALLOW, Context};
use super::keepalive::Keepalive;
use super::leg::{Completion, Leg, Purpose};
use super::{CallClass, CallEvent, CallId, End};
use crate::message::{Address, Headers, Method, Part, Request, Response};
use crate::net::{Flow, FlowError};
use crate::sdp::{self, Agreement, Negotiator, SdpError};
use crate::transaction::{Incoming, TransactionId};
use location::Conveyance;
pub(super) use location::{LOCATION_PACKAGE, LOCATION_REQUEST};
use offer::Offers;
use recovery::Recovery;
use timer::SessionTimer;
pub(super) use transfer::Referral;

const DTMF_RELAY: &str = "application/dtmf-relay";

pub(super) struct Session {
    call: CallId,
    pub leg: Leg,
    pub class: CallClass,
    confirmed: bool,
    /// We sent the first INVITE, which decides who waits longer after crossed re-INVITEs.
    is_caller: bool,
    offers: Offers,
    /// Unless the far end has listed its methods without it.
    allows_update: bool,
    last_rseq: Option<u32>,
    /// The far end's P-Asserted-Identity, as of its last request that had one.
    asserted: Option<Address>,
    timer: Option<SessionTimer>,
    keepalive: Option<Keepalive>,
    recovery: Recovery,
    /// Present on an emergency or test call.
    conveyance: Option<Conveyance>,
    /// A REFER that we have accepted and not yet seen through.
    referral: Option<Referral>,
    /// The far end has asked for a transfer at some time.
    was_referred: bool,
    /// We have sent a REFER, and wait to hear how it went.
    referring: bool,
    /// Set when the session is over. Its call then closes it.
    pub end: Option<End>,
    has_had_bye: bool,
}

impl Session {
    /// `negotiator` has made the offer that is in the INVITE.
    pub(super) fn outgoing(call: CallId, leg: Leg, negotiator: Negotiator) -> Self {
        Self {
            call,
            leg,
            class: CallClass::Ordinary,
            confirmed: false,
            is_caller: true,
            offers: Offers::new(negotiator),
            allows_update: true,
            last_rseq: None,
            asserted: None,
            timer: None,
            keepalive: None,
            recovery: Recovery::default(),
            conveyance: None,
            referral: None,
            referring: false,
            was_referred: false,
            end: None,
            has_had_bye: false,
        }
    }

    /// Answers `invite` with 200, which has no SDP if the media was `agreed` while it rang.
    pub(super) fn incoming(
        cx: &mut Context,
        call: CallId,
        leg: Leg,
        negotiator: Negotiator,
        agreed: Option<Agreement>,
        invite: &Incoming,
    ) -> Result<Self, SdpError> {
        let mut session =
            Self { confirmed: true, is_caller: false, ..Self::outgoing(call, leg, negotiator) };
        session.note_methods(&invite.request.headers);
        session.asserted = invite.request.headers.address("P-Asserted-Identity");
        match agreed {
            Some(agreement) => session.accept(cx, invite, None, Some(agreement)),
            None => session.on_offer(cx, invite)?,
        }
        Ok(session)
    }

    pub(super) fn on_provisional(&mut self, cx: &mut Context, response: &Response) {
        if let Some(rseq) =
            response.headers.number("RSeq").filter(|_| response.headers.lists("Require", "100rel"))
        {
            // A retransmission, or a response that is out of order, gets no PRACK (RFC 3262 4).
            if self.last_rseq.is_some_and(|last| last.checked_add(1) != Some(rseq)) {
                return;
            }
            self.last_rseq = Some(rseq);
            let mut prack = self.leg.request(cx, Method::Prack);
            prack.headers.push(
                "RAck",
                format!("{rseq} {}", response.headers.get("CSeq").unwrap_or_default()),
            );
            self.leg.send(cx, prack, Purpose::Other);
        }
        self.note_response(cx, response);
        // Early media that we cannot use is no reason to give up on the answer.
        _ = self.take_first_answer(cx, response.part(sdp::MEDIA_TYPE));
    }

    pub(super) fn on_answer(
        &mut self,
        cx: &mut Context,
        response: &Response,
    ) -> Result<(), SdpError> {
        self.confirmed = true;
        self.note_response(cx, response);
        self.timer = SessionTimer::granted(cx.now, response);
        self.take_first_answer(cx, response.part(sdp::MEDIA_TYPE))?;
        self.meet_awaited_dtls()
    }

    fn note_response(&mut self, cx: &mut Context, response: &Response) {
        self.note_methods(&response.headers);
        self.note_location_error(response);
        if self.keepalive.is_none() && self.leg.identity.account.keep_alive {
            self.keepalive = Keepalive::negotiated(cx, &self.leg.flow, response);
        }
    }

    fn note_methods(&mut self, headers: &Headers) {
        if headers.get("Allow").is_some() {
            self.allows_update = headers.lists("Allow", "UPDATE");
        }
    }

    pub(super) fn advance(&mut self, cx: &mut Context) {
        // Media shows better than a missing pong whether the call is alive, so this ends no call.
        if let Some(keepalive) = &mut self.keepalive {
            _ = keepalive.advance(cx);
        }
        self.advance_location(cx);
        if !self.confirmed {
            self.confirm_resources(cx);
        } else if self.end.is_none() {
            self.advance_recovery(cx);
            self.advance_timer(cx);
            self.advance_offer(cx);
        }
    }

    pub(super) fn on_pong(&mut self, cx: &mut Context, flow: &Flow, bytes: &[u8]) {
        if let Some(keepalive) = &mut self.keepalive {
            keepalive.on_pong(cx, flow, bytes);
        }
    }

    pub(super) fn complete(
        &mut self,
        cx: &mut Context,
        id: TransactionId,
        result: Result<Response, FlowError>,
    ) {
        let Some(completion) = self.leg.complete(cx, id, result) else { return };
        if let (Ok(response), true) = (&completion.result, self.confirmed) {
            self.note_observed(response);
        }
        match completion.purpose {
            Purpose::Offer => self.offer_completed(cx, &completion),
            Purpose::Refresh => self.refresh_completed(cx, &completion),
            Purpose::Location => self.location_completed(cx, &completion),
            Purpose::Refer => self.refer_completed(cx, &completion),
            Purpose::Probe | Purpose::Bye | Purpose::Other => {}
        }
        self.judge(cx, &completion);
    }

    fn judge(&mut self, cx: &mut Context, completion: &Completion) {
        // A request that failed with its connection does not show that the dialog is gone.
        let flow_failed = matches!(completion.result, Err(error) if error != FlowError::Silent);
        if completion.lost_dialog() && !flow_failed && completion.purpose != Purpose::Other {
            self.on_signalling_fault(cx);
        }
    }

    pub(super) fn on_request(&mut self, cx: &mut Context, incoming: &Incoming) {
        let request = &incoming.request;
        let status = match request.method {
            _ if !self.leg.dialog.accept_sequence(request) => 500,
            Method::Invite | Method::Update => {
                _ = self.on_offer(cx, incoming);
                return self.note_identity(cx, incoming);
            }
            Method::Bye => {
                let is_fault =
                    self.class.policy().stays_up && reason::names_fault(&request.headers);
                self.end = Some(if is_fault { End::Dropped } else { End::Remote });
                self.has_had_bye = true;
                200
            }
            Method::Message if self.class.policy().is_protected && cx.settings.takes_messages => {
                return self.on_message(cx, incoming);
            }
            Method::Info => return self.on_info(cx, incoming),
            Method::Refer => return self.on_refer(cx, incoming),
            Method::Notify => self.on_refer_notify(cx, request),
            Method::Options | Method::Prack => 200,
            Method::Other(_) => 501,
            _ => 405,
        };
        let response = self.leg.response(cx, request, status);
        let lists_methods = status == 405 || request.method == Method::Options;
        cx.respond(incoming, if lists_methods { response.with("Allow", ALLOW) } else { response });
    }

    /// P-Asserted-Identity is trusted only from the hop that the call came through (RFC 3325 5).
    fn note_identity(&mut self, cx: &mut Context, incoming: &Incoming) {
        if let Some(asserted) = incoming.request.headers.address("P-Asserted-Identity")
            && incoming.flow.remote.ip() == self.leg.flow.remote.ip()
            && self.asserted.replace(asserted.clone()).as_ref() != Some(&asserted)
        {
            cx.emit(self.call, CallEvent::Identity(asserted));
        }
    }

    fn on_info(&mut self, cx: &mut Context, incoming: &Incoming) {
        if incoming.request.headers.get("Info-Package").is_some() {
            return self.on_location_request(cx, incoming);
        }
        let key = pressed_key(&incoming.request);
        if let Some(key) = key {
            cx.emit(self.call, CallEvent::Dtmf(key));
        }
        let status = if key.is_some() || incoming.request.body.is_empty() { 200 } else { 415 };
        cx.respond(incoming, self.leg.response(cx, &incoming.request, status));
    }

    pub(super) fn send_dtmf(&mut self, cx: &mut Context, key: char) {
        let mut info = self.leg.request(cx, Method::Info);
        info.set_body(vec![Part::new(DTMF_RELAY, format!("Signal={key}\r\nDuration=160\r\n"))]);
        self.leg.send(cx, info, Purpose::Other);
    }

    /// How the session has ended, if it has.
    pub(super) fn outcome(&self, cx: &mut Context) -> Option<End> {
        self.end.clone().filter(|_| !self.awaits_referred_call(cx))
    }

    /// Whether the far end hung up without having asked for a transfer.
    pub(super) fn was_left_by_peer(&self) -> bool {
        self.has_had_bye && !self.was_referred
    }

    /// Ends the dialog with BYE, unless the far end has. Returns it so that its last requests can
    /// finish.
    pub(super) fn close(mut self, cx: &mut Context) -> Leg {
        self.leg.cancel_requests(cx);
        if self.has_had_bye {
            self.offers.stop_awaiting_ack(cx);
        } else {
            self.leg.bye(cx);
        }
        self.leg
    }
}

fn pressed_key(info: &Request) -> Option<char> {
    let body = info.part(DTMF_RELAY).or_else(|| info.part("application/dtmf"))?.content;
    let body = String::from_utf8_lossy(&body).to_ascii_uppercase();
    let signal = body.lines().find_map(|line| line.strip_prefix("SIGNAL")).unwrap_or(&body);
    match signal.trim_start_matches([' ', '=']).trim() {
        "10" => Some('*'),
        "11" => Some('#'),
        key => key.parse().ok().filter(|key| "0123456789*#ABCD".contains(*key)),
    }
}
