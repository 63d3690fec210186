//! A call, as it passes from being set up to being connected.

mod dialling;
mod early_offer;
mod emergency;
mod far_ringing;
mod ringing;

use std::time::{Duration, Instant};

use super::context::Context;
use super::invite::Invite;
use super::leg::Leg;
use super::registrant::Registrant;
use super::session::Session;
use super::terminating::Terminating;
use super::{CallClass, CallEvent, CallId, Connected, DialOptions, End};
use crate::dial::Service;
use crate::message::{Request, Response, Uri};
use crate::net::{Flow, FlowError};
use crate::sdp::Ports;
use crate::transaction::{Incoming, TransactionId};
pub(super) use dialling::Dialling;
pub(super) use emergency::{Destination, EmergencyCall};
pub(super) use ringing::Ringing;

/// A call taker does not hang up this soon. A recording that says "not in service" does.
const TOO_SHORT: Duration = Duration::from_secs(10);

pub(super) enum Stage {
    Dialling(Box<Dialling>),
    Emergency(Box<EmergencyCall>),
    Ringing(Box<Ringing>),
    Connected(Box<Session>),
    Ended(End),
}

/// What a stage returns when it is over: the next stage, or how the call ended.
pub(super) enum Next {
    Become(Stage),
    Connect(Box<Session>, Box<Connected>),
    End(End),
}

pub(super) struct Call {
    pub id: CallId,
    pub stage: Stage,
    pub options: DialOptions,
    /// The call whose REFER this one obeys, until that has been told the result.
    pub referrer: Option<CallId>,
    /// The call whose place this one takes, until it has.
    pub replaces: Option<CallId>,
    pub class: CallClass,
    /// The Request-URI of an emergency call that the far end ended just after answering.
    pub cut_short: Option<Uri>,
    /// The Request-URI that was answered, and when.
    answered: Option<(Uri, Instant)>,
    /// Addresses that came after the call began, until its session has been told.
    gathered: Option<Ports>,
    /// Our INVITEs that ring at the far end.
    ringing: Vec<TransactionId>,
    /// What earlier stages left open, until it is [handed over](Self::hand_over).
    unwanted: Vec<Invite>,
    closed: Option<Leg>,
}

impl Call {
    pub(super) fn new(id: CallId, stage: Stage, options: DialOptions) -> Self {
        let mut call = Self {
            id,
            stage,
            options,
            referrer: None,
            replaces: None,
            class: CallClass::Ordinary,
            cut_short: None,
            answered: None,
            gathered: None,
            ringing: Vec::new(),
            unwanted: Vec::new(),
            closed: None,
        };
        call.note_service();
        call
    }

    fn note_service(&mut self) {
        let service: Option<&Service> = match &self.stage {
            Stage::Dialling(dialling) => dialling.service(),
            Stage::Emergency(emergency) => Some(emergency.service()),
            Stage::Connected(session) => session.service(),
            Stage::Ringing(_) | Stage::Ended(_) => None,
        };
        if service.is_some() && self.class != CallClass::Emergency {
            self.class = CallClass::of(service);
        }
    }

    pub(super) fn session(&mut self) -> Option<&mut Session> {
        match &mut self.stage {
            Stage::Connected(session) => Some(session),
            _ => None,
        }
    }

    pub(super) fn set_candidates(&mut self, ports: Ports) {
        match &mut self.stage {
            Stage::Dialling(dialling) => dialling.ports = ports,
            Stage::Emergency(emergency) => emergency.ports = ports,
            _ => {}
        }
        self.gathered = Some(ports);
    }

    pub(super) fn is_connected(&self) -> bool {
        matches!(self.stage, Stage::Connected(_))
    }

    /// Whether it rings here as a new call, and not in place of another.
    pub(super) fn is_calling_in(&self) -> bool {
        matches!(self.stage, Stage::Ringing(_)) && self.replaces.is_none()
    }

    pub(super) fn is_under_way(&self) -> bool {
        !self.is_calling_in() && !matches!(self.stage, Stage::Ended(_))
    }

    /// For a connected emergency call or marked callback, whether sound or text still arrives.
    pub(super) fn is_in_touch(&self, now: Instant) -> Option<bool> {
        match &self.stage {
            Stage::Connected(session) if self.class.policy().is_vital => {
                Some(session.has_sign_of_life(now))
            }
            _ => None,
        }
    }

    /// The connected session, or the early ones.
    pub(super) fn sessions(&mut self) -> Vec<&mut Session> {
        match &mut self.stage {
            Stage::Dialling(dialling) => {
                dialling.invite.iter_mut().flat_map(Invite::sessions).collect()
            }
            Stage::Emergency(emergency) => emergency.invites().flat_map(Invite::sessions).collect(),
            Stage::Connected(session) => vec![session],
            Stage::Ringing(_) | Stage::Ended(_) => Vec::new(),
        }
    }

    /// Whether closing `flow` could harm this call.
    pub(super) fn may_use(&self, flow: &Flow) -> bool {
        match &self.stage {
            Stage::Connected(session) => session.leg.flow == *flow,
            _ => true,
        }
    }

    pub(super) fn advance(&mut self, cx: &mut Context, registrants: &mut [Registrant]) {
        loop {
            let next = match &mut self.stage {
                Stage::Dialling(dialling) => dialling.advance(cx, registrants),
                Stage::Emergency(emergency) => emergency.advance(cx, registrants),
                Stage::Ringing(ringing) => ringing.advance(cx, self.id),
                Stage::Connected(session) => {
                    self.gathered.take().inspect(|ports| session.set_candidates(ports));
                    let own =
                        |each: &&Registrant| each.account.name == session.leg.identity.account.name;
                    if let Some(binding) =
                        registrants.iter().find(own).and_then(Registrant::binding)
                    {
                        session.follow_registration(binding);
                    }
                    session.advance(cx);
                    session.outcome(cx).map(Next::End)
                }
                Stage::Ended(_) => None,
            };
            if next.is_none() {
                return self.watch_ringing(cx);
            }
            self.go(cx, next);
        }
    }

    /// Leaves the present stage, cancelling or ending whatever it still has open.
    pub(super) fn go(&mut self, cx: &mut Context, next: Option<Next>) {
        self.note_service();
        let stage = match next {
            None => return,
            Some(Next::Become(stage)) => stage,
            Some(Next::End(end)) => Stage::Ended(end),
            Some(Next::Connect(mut session, connected)) => {
                self.answered = connected.attempt.as_ref().map(|each| (each.uri.clone(), cx.now));
                if session.service().is_none() {
                    session.class = self.class;
                }
                cx.emit(self.id, CallEvent::Connected(connected));
                // A call that replaces another is about to send the location, and reports it after
                // the response.
                if self.replaces.is_none() {
                    session.report_location(cx);
                }
                Stage::Connected(session)
            }
        };
        match std::mem::replace(&mut self.stage, stage) {
            Stage::Dialling(dialling) => {
                self.unwanted.extend(dialling.unwanted.into_iter().chain(dialling.invite));
            }
            Stage::Emergency(emergency) => self.unwanted.extend(emergency.into_invites()),
            Stage::Connected(session) => {
                let is_doubtful = self.class == CallClass::Emergency && session.was_left_by_peer();
                let answered = self.answered.take().filter(|_| is_doubtful);
                self.cut_short = answered.filter(|(_, at)| cx.now <= *at + TOO_SHORT).unzip().0;
                self.closed = Some(session.close(cx));
            }
            Stage::Ringing(_) | Stage::Ended(_) => {}
        }
        self.note_service();
    }

    /// Passes on the INVITEs and the dialog that this call has finished with.
    pub(super) fn hand_over(&mut self, cx: &mut Context, terminating: &mut Terminating) {
        match &mut self.stage {
            Stage::Dialling(dialling) => self.unwanted.append(&mut dialling.unwanted),
            Stage::Emergency(emergency) => self.unwanted.append(&mut emergency.unwanted),
            _ => {}
        }
        for invite in self.unwanted.drain(..) {
            terminating.discard(cx, invite);
        }
        if let Some(leg) = self.closed.take() {
            terminating.let_finish(leg);
        }
    }

    pub(super) fn hang_up(&mut self, cx: &mut Context, end: End) {
        let next = match &self.stage {
            Stage::Ringing(ringing) => ringing.refuse(cx, 486, end),
            Stage::Ended(_) => return,
            _ => Next::End(end),
        };
        self.go(cx, Some(next));
    }

    pub(super) fn answer(&mut self, cx: &mut Context, ports: Ports) {
        if let Stage::Ringing(ringing) = &mut self.stage {
            let next = ringing.answer(cx, self.id, ports);
            self.go(cx, next);
        }
    }

    pub(super) fn awaits(&mut self, id: TransactionId) -> bool {
        let by_invite = match &mut self.stage {
            Stage::Dialling(dialling) => dialling.invite.iter().any(|invite| invite.awaits(id)),
            Stage::Emergency(emergency) => emergency.invites().any(|invite| invite.awaits(id)),
            _ => false,
        };
        by_invite || self.sessions().iter().any(|session| session.leg.awaits(id))
    }

    pub(super) fn complete(
        &mut self,
        cx: &mut Context,
        registrants: &[Registrant],
        id: TransactionId,
        result: Result<(Flow, Response), FlowError>,
    ) {
        if let Some(session) = self.sessions().into_iter().find(|session| session.leg.awaits(id)) {
            return session.complete(cx, id, result.map(|(_, response)| response));
        }
        let rings = result.as_ref().is_ok_and(|(_, response)| far_ringing::rings(response));
        if rings && !self.ringing.contains(&id) {
            self.ringing.push(id);
        }
        let before = self.open_invites();
        let next = match &mut self.stage {
            Stage::Dialling(dialling) => dialling.complete(cx, registrants, result),
            Stage::Emergency(emergency) => emergency.complete(cx, registrants, id, result),
            _ => None,
        };
        self.follow_repeat(id, &before);
        self.go(cx, next);
        self.watch_ringing(cx);
    }

    /// Takes a request if it is in one of this call's dialogs.
    pub(super) fn on_request(&mut self, cx: &mut Context, incoming: &Incoming) -> bool {
        if let Stage::Ringing(ringing) = &mut self.stage
            && ringing.owns(incoming)
        {
            let next = ringing.on_request(cx, incoming);
            self.go(cx, next);
            return true;
        }
        let session = self.sessions().into_iter().find(|session| session.leg.owns(incoming));
        session.map(|session| session.on_request(cx, incoming)).is_some()
    }

    pub(super) fn on_cancel(&mut self, cx: &mut Context, id: TransactionId, cancel: &Request) {
        if let Stage::Ringing(ringing) = &self.stage {
            let next = ringing.on_cancel(cx, id, cancel);
            self.go(cx, next);
        }
    }
}
