//! An incoming call until it is answered.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Next;
use super::early_offer::EarlyOffer;
use crate::dial::Service;
use crate::dialog::Dialog;
use crate::message::{Method, Part, Request, Response};
use crate::sdp::{self, Codec, Negotiator, Ports, RtpProfile, SdpError, Srtp};
use crate::transaction::{Incoming, TIMEOUT, TransactionId};
use crate::ua::context::{Context, contact_uri};
use crate::ua::leg::{Identity, Leg};
use crate::ua::registrant::Registrant;
use crate::ua::session::Session;
use crate::ua::{Account, CallClass, CallEvent, CallId, Caller, End, Failure, Profile};

const RING_TIME: Duration = Duration::from_secs(180);

pub(in crate::ua) struct Ringing {
    invite: Incoming,
    leg: Leg,
    since: Instant,
    public_ip: Option<IpAddr>,
    early_offer: Option<EarlyOffer>,
    /// The user has answered, and our early offer still awaits its PRACK.
    picked_up: bool,
    /// The caller, while unmet preconditions keep us from alerting the user.
    unannounced: Option<Caller>,
    class: CallClass,
    /// The service of the emergency or test call that this call replaces.
    service: Option<Service>,
}

impl Ringing {
    /// `None` if the INVITE cannot make a dialog.
    pub(in crate::ua) fn new(
        cx: &mut Context,
        invite: &Incoming,
        account: &Arc<Account>,
        registrant: Option<&Registrant>,
        class: CallClass,
    ) -> Option<Self> {
        let binding =
            registrant.and_then(Registrant::binding).filter(|binding| binding.is_on(&invite.flow));
        let gruu = binding
            .filter(|_| account.profile == Profile::Ims)
            .and_then(|binding| binding.public_gruu.clone());
        let address = binding.map_or(invite.local, |binding| binding.address);
        let own =
            || contact_uri(invite.request.uri.user().as_deref(), address, invite.flow.transport);
        let identity = Identity {
            account: account.clone(),
            contact: gruu.unwrap_or_else(own).into(),
            anonymous: false,
            emergency: false,
            security_verify: binding
                .map(|binding| binding.security_verify.clone())
                .unwrap_or_default(),
        };
        let dialog = Dialog::as_server(&invite.request, &cx.random.token())?;
        let leg = Leg::new(dialog, invite.flow.clone(), invite.local, identity);
        Some(Self {
            invite: invite.clone(),
            leg,
            since: cx.now,
            public_ip: binding.and_then(|binding| binding.public_ip),
            early_offer: None,
            picked_up: false,
            unannounced: None,
            class,
            service: None,
        })
    }

    /// Carries on the session that its Replaces header names.
    pub(in crate::ua) fn inherit(&mut self, replaced: &Session) {
        self.service = replaced.service().filter(|_| self.class.policy().sends_location).cloned();
        self.leg.identity.anonymous = replaced.leg.identity.anonymous;
    }

    /// Why the offer cannot be used, in which case it should not ring.
    pub(in crate::ua) fn fault_of_offer(&self, cx: &mut Context) -> Option<SdpError> {
        let offer = self.invite.request.part(sdp::MEDIA_TYPE)?;
        let mut trial = self.negotiator(cx, Ports::capable());
        trial.answer(&offer.content, self.invite.local.ip(), &mut cx.random).err()
    }

    fn negotiator(&self, cx: &mut Context, ports: Ports) -> Negotiator {
        let (account, flow) = (&self.leg.identity.account, &self.invite.flow);
        let is_vital = self.class.policy().is_vital;
        let srtp = match account.srtp_on(flow.transport) {
            Srtp::Required if is_vital => Srtp::Optional,
            srtp => srtp,
        };
        let profile = cx.profiles.in_order(account, flow.remote.ip(), &ports).into_iter().next();
        let mut preferences =
            account.preferences(srtp, profile.unwrap_or(RtpProfile::plainest(srtp)));
        // A callback must get through as the emergency call did, so G.711 is always accepted.
        if is_vital {
            let g711 = [Codec::Pcma, Codec::Pcmu].into_iter();
            preferences.codecs.extend(g711.filter(|codec| !account.codecs.contains(codec)));
            preferences.text = self.invite.request.part(sdp::MEDIA_TYPE).is_none();
        }
        let has = |tag| self.invite.request.headers.supports(tag);
        preferences.preconditions = account.preconditions
            && has("precondition")
            && has("100rel")
            && self.invite.request.part(sdp::MEDIA_TYPE).is_some();
        let ports = Ports { public_ip: ports.public_ip.or(self.public_ip), ..ports };
        Negotiator::new(ports, preferences, &mut cx.random)
    }

    fn requires_100rel(&self) -> bool {
        self.invite.request.headers.lists("Require", "100rel")
    }

    /// Whether a 180 would have to carry an offer, for which there are no ports yet.
    pub(in crate::ua) fn needs_ports(&self) -> bool {
        self.requires_100rel()
            && self.invite.request.part(sdp::MEDIA_TYPE).is_none()
            && self.early_offer.is_none()
    }

    /// Rings, unless the caller's resources must be reserved first.
    pub(in crate::ua) fn announce(&mut self, cx: &mut Context, call: CallId, caller: Caller) {
        let trial = self.answer_offer(cx, Ports::capable());
        if trial.is_some_and(|(_, early)| early.negotiator.preconditions_met() == Some(false)) {
            cx.emit(call, CallEvent::Reserving { account: caller.account.clone() });
            self.unannounced = Some(caller);
        } else {
            cx.emit(call, CallEvent::Incoming(caller));
        }
        let response = match self.needs_ports() || self.unannounced.is_some() {
            true => self.invite.request.response(100),
            false => self.ringing(cx),
        };
        cx.respond(&self.invite, response);
    }

    fn answer_offer(&self, cx: &mut Context, ports: Ports) -> Option<(String, EarlyOffer)> {
        let offer = self
            .invite
            .request
            .part(sdp::MEDIA_TYPE)
            .filter(|_| self.leg.identity.account.preconditions)?;
        let mut negotiator = self.negotiator(cx, ports);
        let (answer, agreement) =
            negotiator.answer(&offer.content, self.leg.local.ip(), &mut cx.random).ok()?;
        Some((
            answer,
            EarlyOffer { negotiator, sent: cx.now, agreement: Some(agreement), has_prack: false },
        ))
    }

    /// Sends the provisional response that has waited for ports.
    pub(in crate::ua) fn take_ports(&mut self, cx: &mut Context, ports: Ports) {
        let (mut response, description, early) = if self.needs_ports() {
            let mut negotiator = self.negotiator(cx, ports);
            let offer = negotiator.offer(self.leg.local.ip(), &mut cx.random);
            (
                self.ringing(cx),
                offer,
                EarlyOffer { negotiator, sent: cx.now, agreement: None, has_prack: false },
            )
        } else if self.unannounced.is_some()
            && self.early_offer.is_none()
            && let Some((answer, early)) = self.answer_offer(cx, ports)
        {
            // The caller has named the extension, so requiring it cannot fail (TS 24.229 5.1.4.1).
            let progress = self.leg.response(cx, &self.invite.request, 183);
            (progress.with("Require", "100rel, precondition").with("RSeq", 1), answer, early)
        } else {
            return;
        };
        response.set_body(vec![Part::new(sdp::MEDIA_TYPE, description)]);
        cx.respond(&self.invite, response);
        self.early_offer = Some(early);
    }

    fn ringing(&self, cx: &Context) -> Response {
        let ringing = self.leg.response(cx, &self.invite.request, 180);
        if self.requires_100rel() {
            ringing
                .with("Require", "100rel")
                .with("RSeq", if self.early_offer.is_some() { 2 } else { 1 })
        } else {
            ringing
        }
    }

    pub(super) fn advance(&mut self, cx: &mut Context, call: CallId) -> Option<Next> {
        let is_ready = |early: &EarlyOffer| {
            early.has_prack && early.negotiator.preconditions_met() != Some(false)
        };
        if let Some(caller) =
            self.unannounced.take_if(|_| self.early_offer.as_ref().is_some_and(is_ready))
        {
            cx.emit(call, CallEvent::Incoming(caller));
            cx.respond(&self.invite, self.ringing(cx));
        }
        match &self.early_offer {
            _ if self.unannounced.is_some() => {
                // 580 says that the preconditions were not met (RFC 3312 8).
                cx.due(self.since + TIMEOUT).then(|| self.refuse(cx, 580, End::Missed))
            }
            Some(EarlyOffer { agreement: None, sent, .. }) if cx.due(*sent + TIMEOUT) => {
                // A reliable provisional response that gets no PRACK ends in a 5xx (RFC 3262 3).
                Some(self.refuse(cx, 500, End::Missed))
            }
            Some(EarlyOffer { agreement: Some(agreement), negotiator, .. }) if self.picked_up => {
                let (leg, agreed) = (self.leg.successor(), Some(agreement.clone()));
                let session =
                    Session::incoming(cx, call, leg, negotiator.clone(), agreed, &self.invite);
                Some(self.connect(cx, session))
            }
            _ => cx.due(self.since + RING_TIME).then(|| self.refuse(cx, 480, End::Missed)),
        }
    }

    pub(in crate::ua) fn refuse(&self, cx: &mut Context, status: u16, end: End) -> Next {
        cx.respond(&self.invite, self.leg.response(cx, &self.invite.request, status));
        Next::End(end)
    }

    /// After an early offer the 200 waits for the PRACK (RFC 3262 3), and the next turn sends it.
    pub(super) fn answer(&mut self, cx: &mut Context, call: CallId, ports: Ports) -> Option<Next> {
        self.picked_up = true;
        (self.early_offer.is_none() && self.unannounced.is_none()).then(|| {
            let (leg, negotiator) = (self.leg.successor(), self.negotiator(cx, ports));
            let session = Session::incoming(cx, call, leg, negotiator, None, &self.invite);
            self.connect(cx, session)
        })
    }

    fn connect(&self, cx: &Context, session: Result<Session, SdpError>) -> Next {
        match session {
            Ok(mut session) => {
                if let Some(service) = &self.service {
                    session.mark_emergency(service.clone(), None, cx.now);
                }
                Next::Connect(Box::new(session), Box::default())
            }
            Err(error) => Next::End(End::Failed(Failure::Media(error))),
        }
    }

    pub(super) fn on_cancel(
        &self,
        cx: &mut Context,
        id: TransactionId,
        cancel: &Request,
    ) -> Option<Next> {
        // With cause 200 another device has answered, so the call was not missed (RFC 3326 3.1).
        let completed =
            |reason: &str| crate::message::Params::split(reason).1.get("cause") == Some("200");
        let elsewhere = cancel.headers.list("Reason").any(completed);
        (id == self.invite.id).then(|| {
            self.refuse(cx, 487, if elsewhere { End::AnsweredElsewhere } else { End::Missed })
        })
    }

    pub(super) fn owns(&self, incoming: &Incoming) -> bool {
        self.leg.owns(incoming)
    }

    /// Whether `request` is this INVITE again by another path, after a fork (RFC 3261 8.2.2.2).
    pub(in crate::ua) fn is_twin_of(&self, request: &Request) -> bool {
        let ours = &self.invite.request.headers;
        ours.call_id() == request.headers.call_id()
            && ours.tag("From") == request.headers.tag("From")
    }

    pub(super) fn on_request(&mut self, cx: &mut Context, incoming: &Incoming) -> Option<Next> {
        let request = &incoming.request;
        let is_prack = request.method == Method::Prack;
        let mut early = self
            .early_offer
            .as_mut()
            .filter(|it| is_prack || it.agreement.is_some() && request.method == Method::Update);
        let result = early
            .as_mut()
            .map(|early| early.on_request(request, self.leg.local.ip(), &mut cx.random));
        let status = match (&request.method, &result) {
            (Method::Update, Some(Err(_))) => 488,
            (Method::Update, None) if !request.body.is_empty() => 491,
            (Method::Prack | Method::Bye | Method::Update | Method::Options | Method::Info, _) => {
                200
            }
            _ => 403,
        };
        let mut response = self.leg.response(cx, request, status);
        if let Some(Ok(Some(answer))) = &result {
            response.set_body(vec![answer.clone()]);
        }
        cx.respond(incoming, response);
        match request.method {
            Method::Prack => {
                cx.transactions.stop_provisional(self.invite.id);
                let error = result?.err()?;
                Some(self.refuse(cx, 488, End::Failed(Failure::Media(error))))
            }
            Method::Bye => Some(self.refuse(cx, 487, End::Missed)),
            _ => None,
        }
    }
}
