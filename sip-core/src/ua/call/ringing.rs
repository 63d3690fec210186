//! An incoming call until it is answered.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Next;
use crate::dialog::Dialog;
use crate::message::{Method, Request};
use crate::sdp::{self, Negotiator, Ports, Preferences, SdpError};
use crate::transaction::{Incoming, TransactionId};
use crate::ua::context::{Context, contact_uri};
use crate::ua::leg::{Identity, Leg};
use crate::ua::registrant::Registrant;
use crate::ua::session::Session;
use crate::ua::{Account, CallId, End, Failure, Profile};

const RING_TIME: Duration = Duration::from_secs(180);

pub(in crate::ua) struct Ringing {
    invite: Incoming,
    leg: Leg,
    since: Instant,
    /// The call that it will take the place of.
    pub replaces: Option<CallId>,
}

impl Ringing {
    /// `None` if the INVITE cannot make a dialog.
    pub(in crate::ua) fn new(
        cx: &mut Context,
        invite: &Incoming,
        account: &Arc<Account>,
        registrant: Option<&Registrant>,
    ) -> Option<Self> {
        let binding = registrant
            .and_then(Registrant::binding)
            .filter(|binding| binding.server.flow == invite.flow);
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
        Some(Self { invite: invite.clone(), leg, since: cx.now, replaces: None })
    }

    /// Why the offer cannot be used, in which case it should not ring.
    pub(in crate::ua) fn fault_of_offer(&self, cx: &mut Context) -> Option<SdpError> {
        let offer = self.invite.request.part(sdp::MEDIA_TYPE)?;
        let mut trial = self.negotiator(cx, Ports::new(9, 9));
        trial.answer(&offer.content, self.invite.local.ip(), &mut cx.random).err()
    }

    fn negotiator(&self, cx: &mut Context, ports: Ports) -> Negotiator {
        let account = &self.leg.identity.account;
        let srtp = account.srtp_on(self.invite.flow.transport);
        Negotiator::new(
            ports,
            Preferences { codecs: account.codecs.clone(), srtp, ..Preferences::default() },
            &mut cx.random,
        )
    }

    pub(in crate::ua) fn ring(&self, cx: &mut Context) {
        let mut ringing = self.leg.response(cx, &self.invite.request, 180);
        if self.invite.request.headers.lists("Require", "100rel") {
            ringing = ringing.with("Require", "100rel").with("RSeq", 1);
        }
        cx.respond(&self.invite, ringing);
    }

    pub(super) fn advance(&self, cx: &mut Context) -> Option<Next> {
        cx.due(self.since + RING_TIME).then(|| self.refuse(cx, 480, End::Missed))
    }

    pub(in crate::ua) fn refuse(&self, cx: &mut Context, status: u16, end: End) -> Next {
        cx.respond(&self.invite, self.leg.response(cx, &self.invite.request, status));
        Next::End(end)
    }

    pub(super) fn answer(self, cx: &mut Context, call: CallId, ports: Ports) -> Next {
        let negotiator = self.negotiator(cx, ports);
        match Session::incoming(cx, call, self.leg, negotiator, &self.invite) {
            Ok(session) => Next::Connect(Box::new(session), Box::default()),
            Err(error) => Next::End(End::Failed(Failure::Media(error))),
        }
    }

    pub(super) fn on_cancel(
        &self,
        cx: &mut Context,
        id: TransactionId,
        cancel: &Request,
    ) -> Option<Next> {
        let completed =
            |reason: &str| crate::message::Params::split(reason).1.get("cause") == Some("200");
        let elsewhere = cancel.headers.list("Reason").any(completed);
        (id == self.invite.id).then(|| {
            self.refuse(cx, 487, if elsewhere { End::AnsweredElsewhere } else { End::Missed })
        })
    }

    pub(super) fn owns(&self, request: &Request) -> bool {
        self.leg.dialog.owns(request)
    }

    /// Whether `request` is this INVITE again by another path, after a fork (RFC 3261 8.2.2.2).
    pub(in crate::ua) fn is_twin_of(&self, request: &Request) -> bool {
        let ours = &self.invite.request.headers;
        ours.call_id() == request.headers.call_id()
            && ours.tag("From") == request.headers.tag("From")
    }

    pub(super) fn on_request(&self, cx: &mut Context, incoming: &Incoming) -> Option<Next> {
        let status = match incoming.request.method {
            Method::Update if !incoming.request.body.is_empty() => 491,
            Method::Prack | Method::Bye | Method::Update | Method::Options | Method::Info => 200,
            _ => 403,
        };
        if incoming.request.method == Method::Prack {
            cx.transactions.stop_provisional(self.invite.id);
        }
        cx.respond(incoming, self.leg.response(cx, &incoming.request, status));
        (incoming.request.method == Method::Bye).then(|| self.refuse(cx, 487, End::Missed))
    }
}
