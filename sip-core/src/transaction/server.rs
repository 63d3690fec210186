//! Server transactions (RFC 3261 17.2).

use std::time::Instant;

use super::timer::{Repeat, T2, T4, TIMEOUT};
use super::{Event, Outbox, TransactionId};
use crate::message::{Headers, Method, Request, Response, Via};
use crate::net::Flow;

/// Call-ID and CSeq are part of the key, so that senders with no branch, or a reused one, work.
pub(super) fn key(via: &Via, headers: &Headers, method: &Method) -> String {
    let method = if *method == Method::Ack { &Method::Invite } else { method };
    let (branch, cseq) = (via.branch().unwrap_or_default(), headers.number("CSeq"));
    format!("server {branch} {} {:?} {} {cseq:?} {method}", via.host, via.port, headers.call_id())
}

/// What an ACK shares with the 2xx that it acknowledges.
pub(super) fn ack_key(headers: &Headers) -> String {
    format!("ack {} {:?} {:?}", headers.call_id(), headers.tag("To"), headers.number("CSeq"))
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Proceeding,
    /// We answered an INVITE and wait for the ACK.
    Accepted,
    /// We passed on a 2xx. Its repeats and its ACK belong to the two ends.
    Relayed,
    Completed,
    Confirmed,
    Terminated,
}

#[derive(Debug)]
pub(super) struct Server {
    state: State,
    flow: Flow,
    is_invite: bool,
    last_response: Option<Vec<u8>>,
    tag: Option<String>,
    repeat: Option<Repeat>,
    expires: Option<Instant>,
}

impl Server {
    pub(super) fn new(now: Instant, flow: Flow, request: &Request) -> Self {
        let is_invite = request.method == Method::Invite;
        Self {
            state: State::Proceeding,
            flow,
            is_invite,
            last_response: None,
            tag: None,
            repeat: None,
            // The client of any other request has given up by then.
            expires: (!is_invite).then(|| now + TIMEOUT),
        }
    }

    pub(super) fn respond(
        &mut self,
        now: Instant,
        response: &Response,
        as_user_agent: bool,
        outbox: &mut Outbox,
    ) {
        if self.state == State::Relayed && response.is_success() {
            return outbox.send(&self.flow, response.to_bytes());
        }
        if !self.is_pending() {
            return;
        }
        let bytes = response.to_bytes();
        outbox.send(&self.flow, bytes.clone());
        self.last_response = Some(bytes);
        self.tag = response.headers.tag("To");
        let reliable = self.flow.transport.is_reliable();
        let repeats;
        (self.state, repeats) = match (self.is_invite, response.status) {
            (_, ..200) => {
                (State::Proceeding, as_user_agent && response.headers.get("RSeq").is_some())
            }
            (false, _) if reliable => (State::Terminated, false),
            (false, _) => (State::Completed, false),
            // Repeated over TCP too, since a later hop may be UDP.
            (true, 200..300) if as_user_agent => (State::Accepted, true),
            (true, 200..300) => (State::Relayed, false),
            (true, _) => (State::Completed, !reliable),
        };
        self.repeat = repeats.then(|| Repeat::new(now, T2));
        if !self.is_pending() {
            self.expires = Some(now + TIMEOUT);
        }
    }

    pub(super) fn on_repeat(&self, outbox: &mut Outbox) {
        if let (State::Proceeding | State::Completed, Some(bytes)) =
            (self.state, &self.last_response)
        {
            outbox.send(&self.flow, bytes.clone());
        }
    }

    /// Returns whether the user should see the ACK.
    pub(super) fn on_ack(&mut self, now: Instant) -> bool {
        let for_user = matches!(self.state, State::Accepted | State::Relayed);
        if self.state == State::Completed {
            self.expires = Some(now + T4);
        }
        if matches!(self.state, State::Accepted | State::Completed) {
            self.state = State::Confirmed;
            self.repeat = None;
        }
        for_user
    }

    pub(super) fn stop_provisional(&mut self) {
        self.repeat = self.repeat.filter(|_| !self.is_pending());
    }

    pub(super) fn on_timeout(&mut self, now: Instant, id: TransactionId, outbox: &mut Outbox) {
        if self.expires.is_some_and(|expires| expires <= now) {
            if self.state == State::Accepted {
                outbox.events.push_back(Event::Unacknowledged(id));
            }
            self.state = State::Terminated;
        } else if self.repeat.as_mut().is_some_and(|repeat| repeat.fire(now)) {
            outbox.send(&self.flow, self.last_response.clone().unwrap_or_default());
        }
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        [self.expires, self.repeat.map(|repeat| repeat.due)].into_iter().flatten().min()
    }

    pub(super) fn tag(&self) -> Option<String> {
        self.tag.clone()
    }

    pub(super) fn is_pending(&self) -> bool {
        self.state == State::Proceeding
    }

    pub(super) fn has_ended(&self) -> bool {
        self.state == State::Terminated
    }
}
