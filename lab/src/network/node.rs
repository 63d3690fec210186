//! What every node has in common.

use std::collections::VecDeque;
use std::time::Instant;

use sip_core::Random;
use sip_core::ipsec::Stack;
use sip_core::message::{Method, Request, Response, Uri};
use sip_core::transaction::{Incoming, Transactions};

use crate::role::Role;
use crate::{Config, Event};

/// One SIP node. It hears of the others only through its transactions.
pub(super) trait Node {
    fn transactions(&mut self) -> &mut Transactions;

    /// Deals with what has arrived and what is due.
    fn advance(&mut self, cx: &mut Context);

    fn deadline(&self) -> Option<Instant>;
}

pub(super) struct Context {
    pub now: Instant,
    pub random: Random,
    pub config: Config,
    /// The P-CSCF's security associations.
    pub ipsec: Stack,
    pub events: VecDeque<Event>,
}

impl Context {
    pub(super) fn emit(&mut self, event: Event) {
        self.events.push_back(event);
    }

    /// A node's own response.
    pub(super) fn response(&mut self, incoming: &Incoming, status: u16) -> Response {
        incoming.request.response(status).tagged(&self.random.token())
    }

    /// A node's own refusal. The tester is told its cause.
    pub(super) fn refusal(&mut self, incoming: &Incoming, status: u16, cause: &str) -> Response {
        self.report_refusal(&incoming.request, Some(status), cause);
        self.response(incoming, status)
    }

    pub(super) fn report_refusal(&mut self, request: &Request, status: Option<u16>, cause: &str) {
        let request = format!("{} {}", request.method, request.uri);
        self.emit(Event::Refused { request, status, cause: cause.to_owned() });
    }

    /// The first request of a dialog that the node `from` starts.
    pub(super) fn request(&mut self, from: Role, method: Method, to: &Uri) -> Request {
        let mut request = Request::new(method, to.clone());
        let headers = &mut request.headers;
        headers.push("Via", from.via(&self.random.branch()));
        headers.push("Max-Forwards", 70);
        let (user, tag) = (from.uri().user().unwrap_or_default(), self.random.token());
        headers.push("From", format!("<sip:{user}@{}>;tag={tag}", self.config.domain));
        headers.push("To", format!("<{to}>"));
        headers.push("Call-ID", self.random.token());
        headers.push("CSeq", format!("1 {}", request.method));
        headers.push("Contact", format!("<{}>", from.uri()));
        request
    }
}

pub(super) fn is_in_dialog(request: &Request) -> bool {
    request.headers.tag("To").is_some()
}

/// Adds to a table that phones can fill. When it is full, its oldest entry is dropped.
pub(super) fn push_bounded<T>(table: &mut Vec<T>, entry: T) -> &mut T {
    const MAX_ENTRIES: usize = 4096;
    if table.len() == MAX_ENTRIES {
        table.remove(0);
    }
    table.push_mut(entry)
}
