//! A dialog with all that it takes to send in it: a flow, a Contact and credentials.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use super::context::{ALLOW, Context, add_security_verify};
use super::{Account, Failure};
use crate::auth::Authenticator;
use crate::dialog::Dialog;
use crate::message::{Address, Method, Request, Response};
use crate::net::{Flow, FlowError, Transport};
use crate::transaction::{Delivery, Incoming, TransactionId};

/// Why a request was sent, which decides what its response means.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Offer,
    Refresh,
    Location,
    Refer,
    /// Only to learn whether the far end still knows the dialog.
    Probe,
    /// The first BYE. It is sent once more if its connection is lost.
    Bye,
    /// Its response changes nothing.
    Other,
}

/// The end of a request in the dialog, after any challenges.
pub(super) struct Completion {
    pub purpose: Purpose,
    pub result: Result<Response, FlowError>,
}

impl Completion {
    pub(super) fn success(&self) -> Option<&Response> {
        self.result.as_ref().ok().filter(|response| response.is_success())
    }

    pub(super) fn status(&self) -> Option<u16> {
        self.result.as_ref().ok().map(|response| response.status)
    }

    /// Whether the far end is gone, or no longer knows the dialog (RFC 3261 12.2.1.2).
    pub(super) fn lost_dialog(&self) -> bool {
        matches!(self.status(), None | Some(408 | 481))
    }

    pub(super) fn failure(&self) -> Failure {
        self.result.as_ref().map_or_else(|error| Failure::Network(*error), Failure::from)
    }
}

struct Pending {
    transaction: TransactionId,
    purpose: Purpose,
    request: Request,
    authenticator: Authenticator,
}

/// Who we are in a dialog.
#[derive(Clone)]
pub(super) struct Identity {
    pub account: Arc<Account>,
    pub contact: Address,
    /// No challenge is answered, since that would name the user.
    pub anonymous: bool,
    /// It is an emergency or test call, whose messages name the point of attachment.
    pub emergency: bool,
    pub security_verify: Vec<String>,
}

pub(super) struct Leg {
    pub dialog: Dialog,
    pub flow: Flow,
    pub local: SocketAddr,
    pub identity: Identity,
    pending: Vec<Pending>,
}

impl Leg {
    /// `flow` is the one on which the dialog was made.
    pub(super) fn new(dialog: Dialog, flow: Flow, local: SocketAddr, identity: Identity) -> Self {
        Self { dialog, flow, local, identity, pending: Vec::new() }
    }

    /// The same dialog, for its next owner. Requests under way stay with this one.
    pub(super) fn successor(&self) -> Self {
        Self::new(self.dialog.clone(), self.flow.clone(), self.local, self.identity.clone())
    }

    /// Where requests go. A connection is kept for the whole dialog (TS 24.229 5.1.6.8.2). Over
    /// UDP they go to the next hop, unless that is a name or an address in another realm, such as
    /// a private Contact behind a public proxy: then the flow that is known to work is used.
    pub(super) fn path(&self) -> Flow {
        let direct = Flow::direct(self.dialog.next_hop()).filter(|direct| {
            (self.flow.transport, direct.transport) == (Transport::Udp, Transport::Udp)
                && self.flow.set.is_none()
                && realm(direct.remote.ip()) == realm(self.flow.remote.ip())
        });
        direct.unwrap_or_else(|| self.flow.clone())
    }

    pub(super) fn request(&mut self, cx: &mut Context, method: Method) -> Request {
        let via = cx.via(&self.flow, self.local);
        let mut request = self.dialog.request(method, &via);
        if !matches!(request.method, Method::Bye | Method::Info | Method::Prack | Method::Publish) {
            request.headers.push("Contact", &self.identity.contact);
        }
        if request.method == Method::Invite {
            request.headers.push("Allow", ALLOW);
        }
        cx.add_access_info(&mut request.headers, &self.identity.account, self.identity.emergency);
        let agreed = cx.security_verify(&self.flow, &self.identity.security_verify);
        add_security_verify(&mut request.headers, &agreed, &[]);
        request
    }

    pub(super) fn send(&mut self, cx: &mut Context, request: Request, purpose: Purpose) {
        self.transmit(cx, request, purpose, Authenticator::default());
    }

    pub(super) fn bye(&mut self, cx: &mut Context) {
        let bye = self.request(cx, Method::Bye);
        self.send(cx, bye, Purpose::Bye);
    }

    /// Acknowledges a 2xx, with the credentials of its INVITE (RFC 3261 13.2.2.4).
    pub(super) fn acknowledge(
        &self,
        cx: &mut Context,
        transaction: TransactionId,
        invite: &Request,
    ) {
        let via = cx.via(&self.flow, self.local);
        let mut ack = self.dialog.ack(invite.headers.number("CSeq").unwrap_or_default(), &via);
        ack.headers.copy_from(&invite.headers, "Authorization");
        ack.headers.copy_from(&invite.headers, "Proxy-Authorization");
        cx.transactions.acknowledge(cx.now, transaction, &self.path(), &ack);
    }

    /// A response in the dialog, with our tag and, where it belongs, our Contact.
    pub(super) fn response(&self, cx: &Context, request: &Request, status: u16) -> Response {
        let mut response =
            request.response(status).tagged(self.dialog.local().tag().unwrap_or_default());
        if status < 300 && matches!(request.method, Method::Invite | Method::Update | Method::Refer)
        {
            response.headers.copy_from(&request.headers, "Record-Route");
            response.headers.push("Contact", &self.identity.contact);
            response.headers.push("Allow", ALLOW);
        }
        cx.add_access_info(&mut response.headers, &self.identity.account, self.identity.emergency);
        response
    }

    /// Whether `incoming` is in the dialog, and inside IPsec if the dialog is.
    pub(super) fn owns(&self, incoming: &Incoming) -> bool {
        self.dialog.owns(&incoming.request) && self.admits(&incoming.flow)
    }

    /// Whether `flow` is inside IPsec, if the dialog is.
    pub(super) fn admits(&self, flow: &Flow) -> bool {
        self.flow.set.is_none() || flow.set.is_some()
    }

    /// Whether `flow` leads to the dialog's proxy or to its far end.
    pub(super) fn is_neighbour(&self, flow: &Flow) -> bool {
        let hops = [self.dialog.next_hop(), self.dialog.target()].map(Flow::direct);
        let mut known = hops.iter().flatten().chain([&self.flow]);
        self.admits(flow) && known.any(|each| each.remote == flow.remote)
    }

    pub(super) fn awaits(&self, transaction: TransactionId) -> bool {
        self.pending.iter().any(|pending| pending.transaction == transaction)
    }

    pub(super) fn is_busy_with(&self, purpose: Purpose) -> bool {
        self.pending.iter().any(|pending| pending.purpose == purpose)
    }

    pub(super) fn is_idle(&self) -> bool {
        self.pending.is_empty()
    }

    /// Cancels the INVITEs, and drops what has not left yet, which would otherwise follow the BYE.
    pub(super) fn cancel_requests(&mut self, cx: &mut Context) {
        self.pending.retain(|pending| !cx.transactions.withdraw_unsent(pending.transaction));
        for pending in &self.pending {
            cx.transactions.cancel(cx.now, pending.transaction);
        }
    }

    /// Forgets the requests sent for `purpose`, which went out from an address that is gone.
    pub(super) fn abandon(&mut self, cx: &mut Context, purpose: Purpose) {
        for pending in self.pending.extract_if(.., |pending| pending.purpose == purpose) {
            cx.transactions.abandon(pending.transaction);
        }
    }

    /// Handles a transaction's result. Provisional responses and challenges do not complete a
    /// request.
    pub(super) fn complete(
        &mut self,
        cx: &mut Context,
        transaction: TransactionId,
        result: Result<Response, FlowError>,
    ) -> Option<Completion> {
        if result.as_ref().is_ok_and(|response| response.status < 200) {
            return None;
        }
        let index = self.pending.iter().position(|pending| pending.transaction == transaction)?;
        let Pending { purpose, mut request, mut authenticator, .. } = self.pending.remove(index);
        match &result {
            Ok(response @ Response { status: 401 | 407, .. })
                if !self.identity.anonymous
                    && cx
                        .authenticate(&self.identity.account, &mut authenticator, response)
                        .is_ok() =>
            {
                request.headers.replace_via(&cx.via(&self.flow, self.local));
                request
                    .headers
                    .set("CSeq", format!("{} {}", self.dialog.next_cseq(), request.method));
                authenticator.sign(&mut request, &mut cx.random);
                self.transmit(cx, request, purpose, authenticator);
                return None;
            }
            Ok(response)
                if response.is_success()
                    && matches!(request.method, Method::Invite | Method::Update) =>
            {
                self.dialog.refresh_target(&response.headers);
                if request.method == Method::Invite {
                    self.acknowledge(cx, transaction, &request);
                }
            }
            // The far end would be left with a call that nobody is on.
            Err(FlowError::Closed) if purpose == Purpose::Bye => {
                let bye = self.request(cx, Method::Bye);
                self.send(cx, bye, Purpose::Other);
                return None;
            }
            _ => {}
        }
        Some(Completion { purpose, result })
    }

    fn transmit(
        &mut self,
        cx: &mut Context,
        request: Request,
        purpose: Purpose,
        authenticator: Authenticator,
    ) {
        let transaction =
            cx.transactions.send(cx.now, self.path(), request.clone(), Delivery::BySize);
        self.pending.push(Pending { transaction, purpose, request, authenticator });
    }
}

/// Addresses in one realm can be expected to reach each other.
fn realm(ip: IpAddr) -> (bool, bool, bool) {
    (ip.is_ipv4(), ip.is_loopback(), is_private(ip))
}

pub(super) fn is_private(ip: IpAddr) -> bool {
    match ip {
        IpAddr::V4(ip) => {
            let carrier_grade = ip.octets()[0] == 100 && ip.octets()[1] & 0xc0 == 64;
            ip.is_private() || ip.is_link_local() || ip.is_unspecified() || carrier_grade
        }
        IpAddr::V6(ip) => ip.is_unique_local() || ip.is_unicast_link_local() || ip.is_unspecified(),
    }
}
