//! One outgoing INVITE, with its challenges, forks and early dialogs.

mod compose;

use std::net::SocketAddr;
use std::time::Instant;

use self::compose::Composed;
pub(super) use self::compose::{Plan, Series};
use crate::dial::Service;
use crate::dialog::Dialog;
use crate::emergency::Procedure;
use crate::message::Response;
use crate::net::{Flow, FlowError, Transport, UDP_LIMIT};
use crate::sdp;
use crate::transaction::{Delivery, PATIENCE, TransactionId, Transactions};
use crate::ua::context::Context;
use crate::ua::flows::FlowState;
use crate::ua::leg::Leg;
use crate::ua::session::Session;
use crate::ua::{Attempt, CallEvent, Connected, FailedLogin, Failure, LoginKind, Profile, Target};

/// More forks than this are not tracked while they ring. Any of them may still answer.
const MAX_FORKS: usize = 16;

/// What an INVITE has come to.
pub(super) enum Progress {
    Trying,
    Ringing,
    /// A 183, which any exchange may send on its way to a refusal.
    Proceeding {
        early_media: bool,
    },
    Answered(Box<Session>, Box<Connected>),
    Refused(Response),
    Failed(Failure),
}

struct Sent {
    id: TransactionId,
    local: SocketAddr,
    composed: Composed,
    at: Instant,
    /// It has a final response, or will get none.
    finished: bool,
}

pub(super) struct Invite {
    pub(super) plan: Plan,
    series: Series,
    sent: Option<Sent>,
    early: Vec<Session>,
    alerting: bool,
    /// The dialog of an answer that we could not use, which has been sent BYE.
    refused_answer: Option<Leg>,
    /// When the last request left, or the wait for a connection began.
    pub(super) since: Instant,
    /// The last request has had a response.
    pub(super) heard: bool,
    /// The server has counted one of its requests as a failed login.
    pub(super) failed_login: bool,
}

impl Invite {
    pub(super) fn start(cx: &mut Context, plan: Plan) -> Self {
        cx.flows.open(&plan.server.flow);
        Self {
            plan,
            series: Series::new(cx),
            sent: None,
            early: Vec::new(),
            alerting: false,
            refused_answer: None,
            since: cx.now,
            heard: false,
            failed_login: false,
        }
    }

    pub(super) fn advance(&mut self, cx: &mut Context) -> Option<Progress> {
        for session in &mut self.early {
            session.advance(cx);
        }
        if let Some(sent) = self.sent.as_ref().filter(|_| !self.heard) {
            self.since = cx.transactions.unanswered_since(cx.now, sent.id);
        }
        match (&self.sent, cx.flows.state(&self.plan.server.flow)) {
            (None, FlowState::Open(local)) => {
                self.send(cx, local);
                self.since = cx.now;
                cx.emit(self.plan.call, CallEvent::Attempt(self.attempt()));
                None
            }
            (None, FlowState::Failed(error)) => Some(Progress::Failed(Failure::Network(error))),
            // The address that it left from is gone, and no response can come back to it.
            (Some(sent), FlowState::Open(local)) if local.ip() != sent.local.ip() => {
                Some(Progress::Failed(Failure::Network(FlowError::Closed)))
            }
            _ => None,
        }
    }

    fn send(&mut self, cx: &mut Context, local: SocketAddr) {
        // One that fitted in a datagram may outgrow it with credentials.
        let outgrows = self.sent.is_some() && !self.is_oversized();
        let delivery = if outgrows { Delivery::BySize } else { self.plan.delivery };
        let composed = self.plan.compose(cx, &mut self.series, local);
        let id = cx.transactions.send(
            cx.now,
            self.plan.server.flow.clone(),
            composed.request.clone(),
            delivery,
        );
        if self.plan.service.is_some() {
            cx.transactions.insist(cx.now, id, self.plan.server.flow.remote.ip());
        }
        self.sent = Some(Sent { id, local, composed, at: cx.now, finished: false });
    }

    pub(super) fn is_oversized(&self) -> bool {
        self.plan.server.flow.transport == Transport::Udp
            && self
                .sent
                .as_ref()
                .is_some_and(|sent| sent.composed.request.to_bytes().len() > UDP_LIMIT)
    }

    /// Whether the request has been sent, which it is not before its flow is open.
    pub(super) fn has_left(&self) -> bool {
        self.sent.is_some()
    }

    /// Whether a response, such as a challenge, has made it send a second request.
    pub(super) fn was_sent_again(&self) -> bool {
        self.series.cseq > 1
    }

    pub(super) fn report_failure(&self, cx: &mut Context, failure: &Failure) {
        if self.has_left() {
            let (attempt, failure) = (Box::new(self.attempt()), failure.clone());
            cx.emit(self.plan.call, CallEvent::AttemptFailed { attempt, failure });
        }
    }

    fn attempt(&self) -> Attempt {
        Attempt {
            account: self.plan.account.name.clone(),
            uri: self.plan.uri.clone(),
            procedure: self.plan.procedure,
            proxy: self.plan.server.uri.clone(),
            flow: self.plan.server.flow.clone(),
            location: self.sent.as_ref().is_some_and(|sent| sent.composed.location.is_some()),
        }
    }

    pub(super) fn awaits(&self, id: TransactionId) -> bool {
        self.transaction() == Some(id)
    }

    pub(super) fn transaction(&self) -> Option<TransactionId> {
        self.sent.as_ref().map(|sent| sent.id)
    }

    pub(super) fn sessions(&mut self) -> impl Iterator<Item = &mut Session> {
        self.early.iter_mut()
    }

    pub(super) fn complete(
        &mut self,
        cx: &mut Context,
        result: Result<(Flow, Response), FlowError>,
    ) -> Option<Progress> {
        let sent = self.sent.as_mut()?;
        sent.finished = !matches!(result, Ok((_, Response { status: ..200, .. })));
        let (local, had_preconditions) =
            (sent.local, sent.composed.negotiator.preferences.preconditions);
        let response = match result {
            Ok((_, response)) => response,
            Err(error) => return Some(Progress::Failed(Failure::Network(error))),
        };
        self.heard = true;
        let longer_session =
            response.headers.number("Min-SE").filter(|_| self.series.min_session.is_none());
        let (server, is_rejected) =
            (self.plan.server.flow.remote.ip(), self.note_login(cx, &response));
        match response.status {
            100 => return Some(Progress::Trying),
            101..200 => return Some(self.on_provisional(cx, &response)),
            200..300 => return self.on_answer(cx, &response),
            401 | 407 if self.plan.procedure != Procedure::Anonymous => {
                let is_hopeless = self.plan.binding.is_none() && cx.is_near_ban(server);
                if is_hopeless || is_rejected && !cx.may_answer_again(server) {
                    return Some(Progress::Failed(Failure::WrongPassword));
                }
                if let Err(failure) =
                    cx.authenticate(&self.plan.account, &mut self.series.authenticator, &response)
                {
                    return Some(Progress::Failed(failure));
                }
            }
            420 | 580 if had_preconditions => self.series.without_preconditions = true,
            422 if longer_session.is_some() => self.series.min_session = longer_session,
            _ => return Some(Progress::Refused(response)),
        }
        self.early.clear();
        self.send(cx, local);
        self.since = cx.now;
        self.heard = false;
        None
    }

    /// Counts `response` if it is a failed login, and returns whether it was.
    fn note_login(&mut self, cx: &mut Context, response: &Response) -> bool {
        if !self.is_login_refused(response) {
            return false;
        }
        self.failed_login = true;
        let kind = match self.plan.procedure {
            _ if self.plan.service.as_ref().is_some_and(Service::is_test) => LoginKind::Other,
            Procedure::Anonymous => LoginKind::Anonymous,
            _ => LoginKind::of_credentials(response.status),
        };
        cx.note_failed_login(FailedLogin::new(self.plan.server.flow.remote.ip(), kind));
        true
    }

    /// Whether the server will have logged `response` as a failed login.
    fn is_login_refused(&self, response: &Response) -> bool {
        match (self.plan.procedure, response.status) {
            (Procedure::Anonymous, status) => matches!(status, 401 | 403 | 407),
            // The registration shows that the password is right, so it is the call that is forbidden.
            (_, 403) if self.plan.binding.is_some() => false,
            _ => self.series.authenticator.is_rejected_by(response),
        }
    }

    fn on_provisional(&mut self, cx: &mut Context, response: &Response) -> Progress {
        self.notice_emergency(cx, response);
        if response.headers.tag("To").is_some()
            && let Some(mut session) = self.take_session(response)
            && response.status != 199
            && self.early.len() < MAX_FORKS
        {
            session.on_provisional(cx, response);
            self.early.push(session);
        }
        if response.status == 180 && !std::mem::replace(&mut self.alerting, true) {
            cx.emit(self.plan.call, CallEvent::Alerting);
        }
        match response.status {
            180..=182 => Progress::Ringing,
            183..190 => {
                Progress::Proceeding { early_media: response.part(sdp::MEDIA_TYPE).is_some() }
            }
            _ => Progress::Trying,
        }
    }

    fn on_answer(&mut self, cx: &mut Context, response: &Response) -> Option<Progress> {
        self.notice_emergency(cx, response);
        let mut session = self.take_session(response)?;
        let sent = self.sent.as_ref()?;
        let mut dialog = Dialog::as_client(&sent.composed.request, response)?;
        dialog.continue_from(&session.leg.dialog);
        session.leg.dialog = dialog;
        session.leg.acknowledge(cx, sent.id, &sent.composed.request);
        if let Err(error) = session.on_answer(cx, response) {
            session.leg.bye(cx);
            self.refused_answer = Some(session.leg);
            return Some(Progress::Failed(Failure::Media(error)));
        }
        let (server, profile) = (self.plan.server.flow.remote.ip(), self.plan.offer.profile);
        cx.profiles.note(&self.plan.account, server, profile);
        if self.plan.service.is_some() && !sent.composed.negotiator.preferences.text {
            session.offer_text_again();
        }
        let telephone = self.plan.binding.as_ref().and_then(|binding| binding.telephone().cloned());
        let report = response
            .part("text/plain")
            .filter(|_| self.plan.service.as_ref().is_some_and(Service::is_test));
        let connected = Connected {
            attempt: Some(self.attempt()),
            callback: telephone.or_else(|| self.plan.user()),
            report: report.map(|part| String::from_utf8_lossy(&part.content).into_owned()),
            ..Connected::default()
        };
        Some(Progress::Answered(Box::new(session), Box::new(connected)))
    }

    /// A call that we took for an ordinary one may be routed to a PSAP (5.1.6.10).
    /// Only an IMS network is trusted not to pass on a callee's forged identity.
    fn notice_emergency(&mut self, cx: &mut Context, response: &Response) {
        if self.plan.service.is_some() || self.plan.account.profile != Profile::Ims {
            return;
        }
        let asserted = response.headers.addresses("P-Asserted-Identity");
        self.plan.service =
            asserted.iter().find_map(|who| Target::service_named_by(&who.uri, &self.plan.account));
        if let Some(service) = &self.plan.service {
            cx.emit(self.plan.call, CallEvent::BecameEmergency(service.clone()));
            for session in &mut self.early {
                session.mark_emergency(service.clone(), None, cx.now);
            }
        }
    }

    /// The early session of the fork that sent `response`, or a new one.
    fn take_session(&mut self, response: &Response) -> Option<Session> {
        let tag = response.headers.tag("To");
        if let Some(index) =
            self.early.iter().position(|each| each.leg.dialog.remote().tag() == tag.as_deref())
        {
            return Some(self.early.remove(index));
        }
        let sent = self.sent.as_ref()?;
        let mut session = Session::outgoing(
            self.plan.call,
            self.leg(response)?,
            sent.composed.negotiator.clone(),
        );
        if let Some(service) = &self.plan.service {
            session.mark_emergency(service.clone(), sent.composed.location.clone(), sent.at);
        }
        Some(session)
    }

    fn leg(&self, response: &Response) -> Option<Leg> {
        let sent = self.sent.as_ref()?;
        let dialog = Dialog::as_client(&sent.composed.request, response)?;
        Some(Leg::new(
            dialog,
            self.plan.server.flow.clone(),
            sent.local,
            sent.composed.identity.clone(),
        ))
    }

    /// Cancels it, and returns the dialog of an answer that is already being ended.
    pub(super) fn withdraw(&mut self, cx: &mut Context) -> Option<Leg> {
        if let Some(sent) = &self.sent {
            cx.transactions.cancel(cx.now, sent.id);
        }
        self.refused_answer.take()
    }

    /// An answer that nobody wants gets ACK, then BYE (RFC 3261 13.2.2.4).
    pub(super) fn complete_unwanted(
        &mut self,
        cx: &mut Context,
        result: Result<(Flow, Response), FlowError>,
    ) -> Option<Leg> {
        if let Ok((_, response)) = &result {
            self.heard = true;
            self.note_login(cx, response);
        }
        let leg = result
            .as_ref()
            .ok()
            .filter(|(_, response)| response.is_success())
            .and_then(|(_, response)| self.leg(response));
        let sent = self.sent.as_mut()?;
        sent.finished |= !matches!(result, Ok((_, Response { status: ..200, .. })));
        let mut leg = leg?;
        leg.acknowledge(cx, sent.id, &sent.composed.request);
        let tag = leg.dialog.remote().tag().map(str::to_owned);
        for early in &self.early {
            if early.leg.dialog.remote().tag() == tag.as_deref() {
                leg.dialog.continue_from(&early.leg.dialog);
            }
        }
        leg.bye(cx);
        Some(leg)
    }

    /// One that has only just left may yet ring, and cannot be cancelled before a response.
    pub(super) fn may_be_ringing(&self, now: Instant) -> bool {
        (self.heard || now < self.since + PATIENCE)
            && self.sent.as_ref().is_some_and(|sent| !sent.finished)
    }

    pub(super) fn is_alive(&self, transactions: &Transactions) -> bool {
        self.sent.as_ref().is_some_and(|sent| transactions.contains(sent.id))
    }
}
