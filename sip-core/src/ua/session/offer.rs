//! Offers and answers within a dialog: hold, text, refreshes and the far end's changes.

use std::time::{Duration, Instant};

use super::Session;
use super::timer::SessionTimer;
use crate::message::{Method, Part, Request};
use crate::sdp::{self, Agreement, Negotiator, Ports, SdpError};
use crate::transaction::{Incoming, TransactionId};
use crate::ua::context::Context;
use crate::ua::leg::{Completion, Purpose};
use crate::ua::{CallEvent, End, Failure};

pub(super) struct Offers {
    /// As of the last completed exchange; until the first answer, as of our first offer.
    pub negotiator: Negotiator,
    /// The first offer, for as long as a later response may bring another answer to it.
    first: Option<Negotiator>,
    agreement: Option<Agreement>,
    /// Our offer that has no answer yet.
    open: Option<Negotiator>,
    /// The last re-INVITE carried a location, whose fate is not known yet.
    has_location: bool,
    /// Our 200 to an INVITE that has no ACK yet.
    unacknowledged: Option<TransactionId>,
    wants_hold: bool,
    wants_text: bool,
    /// The user has not asked for that text, and so is not told of its refusal.
    is_text_unasked: bool,
    /// A re-INVITE is wanted even though the user has asked for no change.
    pub wants_reinvite: bool,
    /// Our ports' addresses, where they have changed since the last offer.
    pub moved: Option<Ports>,
    /// DTLS should be taken up, or given up.
    pub wants_dtls: Option<bool>,
    not_before: Option<Instant>,
    reported_hold: (bool, bool),
}

impl Offers {
    pub(super) fn new(negotiator: Negotiator) -> Self {
        Self {
            first: Some(negotiator.clone()),
            negotiator,
            agreement: None,
            open: None,
            has_location: false,
            unacknowledged: None,
            wants_hold: false,
            wants_text: false,
            is_text_unasked: false,
            wants_reinvite: false,
            moved: None,
            wants_dtls: None,
            not_before: None,
            reported_hold: (false, false),
        }
    }

    pub(super) fn ports(&self) -> Ports {
        self.moved.unwrap_or(self.negotiator.ports())
    }

    pub(super) fn awaits_ack(&self) -> bool {
        self.unacknowledged.is_some()
    }

    pub(super) fn stop_awaiting_ack(&mut self, cx: &mut Context) {
        if let Some(id) = self.unacknowledged.take() {
            cx.transactions.abandon(id);
        }
    }

    /// Forgets an exchange that was under way on an address that is gone.
    pub(super) fn start_over(&mut self, cx: &mut Context) {
        self.stop_awaiting_ack(cx);
        if let Some(lost) = self.open.take() {
            self.negotiator.skip_version_of(&lost);
        }
    }
}

impl Session {
    pub(in crate::ua) fn set_hold(&mut self, hold: bool) {
        self.offers.wants_hold = hold;
    }

    /// Offers the text that an emergency INVITE left out to get through.
    pub(in crate::ua) fn offer_text_again(&mut self) {
        self.add_text();
        self.offers.is_text_unasked = true;
    }

    pub(in crate::ua) fn add_text(&mut self) {
        self.offers.is_text_unasked = false;
        self.offers.wants_text =
            self.offers.agreement.as_ref().is_none_or(|agreed| agreed.text.is_none());
    }

    pub(in crate::ua) fn is_encrypted(&self) -> bool {
        self.offers.agreement.as_ref().is_some_and(|agreed| agreed.audio.is_encrypted())
    }

    pub(super) fn expects_audio(&self) -> bool {
        self.offers.agreement.as_ref().is_none_or(|agreed| agreed.audio.direction.receive)
    }

    pub(super) fn is_held(&self) -> bool {
        self.offers.reported_hold != (false, false)
    }

    /// Takes the SDP of a response to the first INVITE. The final response may leave it out.
    pub(super) fn take_first_answer(
        &mut self,
        cx: &mut Context,
        answer: Option<Part>,
    ) -> Result<(), SdpError> {
        let mut agreement = self.offers.agreement.clone().filter(|_| self.confirmed);
        if let (Some(answer), Some(mut first)) = (answer, self.offers.first.clone()) {
            agreement = Some(first.accept_answer(&answer.content)?);
            self.offers.negotiator = first;
        }
        if self.confirmed {
            // It is reported again, because another fork's early media may have come between.
            self.offers.first = None;
            self.offers.agreement = None;
        }
        agreement.map(|agreement| self.agree(cx, agreement)).ok_or(SdpError::NoAudio)
    }

    fn agree(&mut self, cx: &mut Context, agreement: Agreement) {
        let hold = (self.offers.negotiator.preferences.hold, !agreement.audio.direction.send);
        if self.offers.agreement.as_ref() != Some(&agreement) {
            cx.emit(self.call, CallEvent::Media(Box::new(agreement.clone())));
            self.offers.agreement = Some(agreement);
        }
        // A peer may answer our hold with "inactive", which is not a hold of its own.
        let hold = (hold.0, hold.1 && (!hold.0 || self.offers.reported_hold.1));
        if self.confirmed && std::mem::replace(&mut self.offers.reported_hold, hold) != hold {
            cx.emit(self.call, CallEvent::Hold { local: hold.0, remote: hold.1 });
        }
    }

    pub(super) fn advance_offer(&mut self, cx: &mut Context) {
        let needs_repair = self.should_offer_move() || self.offers.wants_dtls.is_some();
        let offers = &mut self.offers;
        let wanted = offers.wants_hold != offers.negotiator.preferences.hold
            || offers.wants_text
            || offers.wants_reinvite
            || needs_repair;
        let free =
            offers.open.is_none() && offers.unacknowledged.is_none() && !self.recovery.is_moving();
        if !free || offers.not_before.is_some_and(|time| !cx.due(time)) {
            return;
        }
        // A change of address has abandoned the re-INVITE that had it.
        if std::mem::take(&mut offers.has_location) {
            self.offer_location_again(cx.now);
        }
        // It goes in a re-INVITE of its own, so that a refusal of the body costs no other change.
        let location = if wanted || self.allows_update { None } else { self.due_location(cx) };
        if !wanted && location.is_none() {
            return;
        }
        let offers = &mut self.offers;
        offers.has_location = location.is_some();
        let mut trial = offers.negotiator.clone();
        trial.preferences.hold = offers.wants_hold;
        trial.preferences.text |= offers.wants_text;
        offers.moved.inspect(|ports| trial.move_to(*ports));
        offers.wants_dtls.inspect(|wanted| trial.set_dtls(*wanted, &mut cx.random));
        let mut invite = self.leg.request(cx, Method::Invite);
        SessionTimer::describe(self.timer.as_ref(), &mut invite);
        let offer = Part::new(sdp::MEDIA_TYPE, trial.offer(self.leg.local.ip(), &mut cx.random));
        let pidf = location.and_then(|location| self.convey(cx, &mut invite, location));
        invite.set_body([offer].into_iter().chain(pidf).collect());
        self.leg.send(cx, invite, Purpose::Offer);
        self.offers.open = Some(trial);
    }

    /// Sends the UPDATE that an answer has asked for, once its PRACK is through (RFC 3312 7).
    pub(super) fn confirm_resources(&mut self, cx: &mut Context) {
        let is_free = self.last_rseq.is_some() && self.leg.is_idle();
        if is_free
            && self.offers.negotiator.owes_confirmation()
            && self.offers.first.take().is_some()
        {
            let (mut trial, mut update) =
                (self.offers.negotiator.clone(), self.leg.request(cx, Method::Update));
            update.headers.push("Supported", "precondition");
            update.set_body(vec![Part::new(
                sdp::MEDIA_TYPE,
                trial.offer(self.leg.local.ip(), &mut cx.random),
            )]);
            self.leg.send(cx, update, Purpose::Offer);
            self.offers.open = Some(trial);
        }
    }

    pub(super) fn offer_completed(&mut self, cx: &mut Context, completion: &Completion) {
        let Some(mut trial) = self.offers.open.take() else { return };
        let (for_hold, for_text) = (trial.preferences.hold, trial.preferences.text);
        let retry_after = completion
            .result
            .as_ref()
            .ok()
            .and_then(|response| response.headers.number("Retry-After"));
        let wait = match (completion.status(), retry_after) {
            // After crossed re-INVITEs the caller waits longer (RFC 3261 14.1).
            (Some(491), _) => Some(
                cx.random
                    .number(if self.is_caller { 210..=400 } else { 0..=200 })
                    .saturating_mul(10),
            ),
            // A peer that is still busy with an INVITE asks for up to 10 s (RFC 3261 14.2).
            (Some(500), Some(seconds @ ..=10)) => Some(seconds.max(1).saturating_mul(1000)),
            (None, _) if self.offers.wants_reinvite => Some(1000),
            _ => None,
        };
        if let Some(milliseconds) = wait {
            self.offers.negotiator.skip_version_of(&trial);
            self.offers.not_before = Some(cx.now + Duration::from_millis(milliseconds.into()));
            return;
        }
        if std::mem::take(&mut self.offers.has_location) {
            self.location_completed(cx, completion);
        } else {
            self.offers.wants_reinvite = false;
        }
        let for_dtls = self.offers.wants_dtls.take() == Some(true);
        self.offers.moved.take_if(|ports| *ports == trial.ports());
        self.offers.wants_text &= !for_text;
        let answered =
            completion.success().ok_or_else(|| completion.failure()).and_then(|response| {
                self.timer = SessionTimer::granted(cx.now, response);
                let answer =
                    response.part(sdp::MEDIA_TYPE).ok_or(Failure::Media(SdpError::NoAudio))?;
                trial.accept_answer(&answer.content).map_err(Failure::Media)
            });
        match answered {
            Ok(agreement) => {
                if for_dtls && agreement.audio.is_encrypted() {
                    let (server, profile) =
                        (self.leg.flow.remote.ip(), agreement.audio.transport.profile);
                    cx.profiles.note(&self.leg.identity.account, server, profile);
                }
                self.offers.negotiator = trial;
                self.agree(cx, agreement);
            }
            Err(failure) => {
                self.offers.negotiator.skip_version_of(&trial);
                let preferences = &self.offers.negotiator.preferences;
                let was_text_asked = for_text != preferences.text && !self.offers.is_text_unasked;
                if for_hold != preferences.hold || was_text_asked {
                    self.offers.wants_hold = preferences.hold;
                    cx.emit(self.call, CallEvent::ChangeRefused(failure));
                }
            }
        }
    }

    /// Takes an INVITE or UPDATE. An INVITE with no offer gets ours, and its ACK has the answer.
    pub(super) fn on_offer(
        &mut self,
        cx: &mut Context,
        incoming: &Incoming,
    ) -> Result<(), SdpError> {
        let request = &incoming.request;
        let (offer, is_invite) = (request.part(sdp::MEDIA_TYPE), request.method == Method::Invite);
        let first_is_open = !self.confirmed && (is_invite || self.offers.agreement.is_none());
        if (offer.is_some() || is_invite) && (self.offers.open.is_some() || first_is_open) {
            // Glare: only one offer may be open at a time (RFC 3261 14.2).
            cx.respond(incoming, self.leg.response(cx, request, 491));
            return Ok(());
        }
        let ip = self.leg.local.ip();
        if let Some(offer) = offer {
            let answered = self.offers.negotiator.answer(&offer.content, ip, &mut cx.random);
            let (answer, agreement) = answered
                .inspect_err(|_| cx.respond(incoming, self.leg.response(cx, request, 488)))?;
            self.accept(cx, incoming, Some(answer), Some(agreement));
        } else {
            let mut trial = is_invite.then(|| self.offers.negotiator.clone());
            let offer = trial.as_mut().map(|trial| trial.offer(ip, &mut cx.random));
            self.offers.open = trial.or(self.offers.open.take());
            self.accept(cx, incoming, offer, None);
        }
        Ok(())
    }

    /// Sends 200 to an INVITE or UPDATE.
    pub(super) fn accept(
        &mut self,
        cx: &mut Context,
        incoming: &Incoming,
        description: Option<String>,
        agreed: Option<Agreement>,
    ) {
        let request = &incoming.request;
        let mut response = self.leg.response(cx, request, 200);
        if let Some(description) = description {
            response.set_body(vec![Part::new(sdp::MEDIA_TYPE, description)]);
        }
        self.leg.dialog.refresh_target(&request.headers);
        if self.confirmed {
            self.timer = SessionTimer::grant(cx.now, request, &mut response);
        }
        cx.respond(incoming, response);
        if request.method == Method::Invite {
            self.offers.stop_awaiting_ack(cx);
            self.offers.unacknowledged = Some(incoming.id);
        }
        if let Some(agreement) = agreed {
            self.offers.first = None;
            self.agree(cx, agreement);
        }
    }

    pub(in crate::ua) fn on_ack(&mut self, cx: &mut Context, ack: &Request) {
        let Some(mut trial) =
            self.offers.unacknowledged.take().and_then(|_| self.offers.open.take())
        else {
            return;
        };
        let answer = ack.part(sdp::MEDIA_TYPE).ok_or(SdpError::NoAudio);
        match answer.and_then(|answer| trial.accept_answer(&answer.content)) {
            Ok(agreement) => {
                self.offers.negotiator = trial;
                self.agree(cx, agreement);
            }
            Err(error) if self.offers.agreement.is_none() => {
                self.end = Some(End::Failed(Failure::Media(error)))
            }
            Err(_) => self.offers.negotiator.skip_version_of(&trial),
        }
    }

    pub(in crate::ua) fn on_missing_ack(&mut self, cx: &mut Context, id: TransactionId) {
        if self.offers.unacknowledged == Some(id) {
            self.offers.start_over(cx);
            self.on_signalling_fault(cx);
        }
    }
}
