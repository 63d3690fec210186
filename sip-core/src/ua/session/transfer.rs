//! REFER (RFC 3515), with Replaces for an attended transfer (RFC 3891).

use std::time::{Duration, Instant};

use super::Session;
use crate::message::{Address, Method, Params, Part, Request, Response, Uri};
use crate::transaction::Incoming;
use crate::ua::context::Context;
use crate::ua::leg::{Completion, Purpose};
use crate::ua::{CallEvent, End, Failure, Target};

/// How long a session outlasts its BYE while the call that its REFER asked for is being prepared.
const FOLLOW_TIME: Duration = Duration::from_secs(2);

/// A REFER that we have accepted.
#[derive(Clone)]
pub(in crate::ua) struct Referral {
    pub uri: Uri,
    /// What the new INVITE must carry.
    pub headers: Vec<(&'static str, String)>,
    /// The REFER's CSeq, which names its subscription; `None` if it asked for none (RFC 4488).
    subscription: Option<u32>,
    /// When it came, until its call is placed.
    waiting_since: Option<Instant>,
}

impl Session {
    /// Asks the far end to call `uri`, and to leave us once that call is answered.
    pub(in crate::ua) fn refer(&mut self, cx: &mut Context, uri: Uri) {
        let mut refer = self.leg.request(cx, Method::Refer);
        refer.headers.push("Refer-To", Address::from(uri));
        refer.headers.push("Referred-By", Address::from(self.leg.dialog.local().uri.clone()));
        self.leg.send(cx, refer, Purpose::Refer);
        self.referring = true;
    }

    /// The URI that makes a third party take our place in this dialog.
    pub(in crate::ua) fn replacing_uri(&self) -> Uri {
        let dialog = &self.leg.dialog;
        let (to, from) =
            (dialog.remote().tag().unwrap_or_default(), dialog.local().tag().unwrap_or_default());
        // The address that we know the peer by is routable from elsewhere; its Contact may not be.
        let known = &dialog.remote().uri;
        let uri = if known.is_sip() && known.host() != "anonymous.invalid" {
            known
        } else {
            dialog.target()
        };
        uri.clone()
            .with_header("Replaces", &format!("{};to-tag={to};from-tag={from}", dialog.call_id()))
    }

    /// Whether the value of a Replaces header names this dialog.
    pub(in crate::ua) fn is_named_by(&self, replaces: &str) -> bool {
        let (call_id, params) = Params::split(replaces);
        let dialog = &self.leg.dialog;
        call_id == dialog.call_id()
            && params.get("to-tag") == dialog.local().tag()
            && params.get("from-tag") == dialog.remote().tag()
    }

    pub(super) fn refer_completed(&mut self, cx: &mut Context, completion: &Completion) {
        if completion.success().is_none() {
            self.referring = false;
            cx.emit(self.call, CallEvent::ChangeRefused(completion.failure()));
        }
    }

    /// Takes a NOTIFY about the call that our REFER asked for, and returns the status to respond
    /// with.
    pub(super) fn on_refer_notify(&mut self, cx: &mut Context, notify: &Request) -> u16 {
        if !notify.headers.lists("Event", "refer") {
            return 489;
        }
        let fragment = String::from_utf8_lossy(&notify.body);
        match fragment.split_whitespace().nth(1).and_then(|status| status.parse().ok()) {
            Some(status @ 200..) if std::mem::take(&mut self.referring) => match status {
                ..300 => self.end = Some(End::Transferred),
                _ => cx.emit(
                    self.call,
                    CallEvent::ChangeRefused(Failure::Refused {
                        status,
                        reason: Response::phrase(status).into(),
                    }),
                ),
            },
            _ => {}
        }
        200
    }

    pub(super) fn on_refer(&mut self, cx: &mut Context, incoming: &Incoming) {
        let headers = &incoming.request.headers;
        let named = headers.address("Refer-To").map(|address| address.uri);
        let replaces = named.as_ref().and_then(|uri| uri.header("Replaces"));
        // Only the PSAP of a real emergency call may transfer us to an emergency service. A test
        // call follows no transfer at all.
        let uri = named.clone().and_then(|uri| match self.service() {
            Some(service) if service.is_test() => None,
            Some(_) => Some(uri),
            None => Target::followable(uri, &self.leg.identity.account),
        });
        let status = match &uri {
            _ if named.is_none() => 400,
            _ if self.referral.is_some() || !self.confirmed => 491,
            None => 403,
            Some(_) => 202,
        };
        let silent = headers.lists("Refer-Sub", "false");
        let response = self.leg.response(cx, &incoming.request, status);
        cx.respond(incoming, if silent { response.with("Refer-Sub", "false") } else { response });
        let Some(uri) = uri.filter(|_| status == 202).map(Uri::without_headers) else { return };
        let carried = [
            ("Replaces", replaces),
            ("Referred-By", headers.get("Referred-By").map(str::to_owned)),
        ];
        self.referral = Some(Referral {
            uri: uri.clone(),
            headers: carried.into_iter().filter_map(|(name, value)| Some((name, value?))).collect(),
            subscription: headers.number("CSeq").filter(|_| !silent),
            waiting_since: Some(cx.now),
        });
        self.was_referred = true;
        self.report_referral(cx, 100);
        cx.emit(self.call, CallEvent::TransferRequested(uri));
    }

    /// The REFER whose call is placed now.
    pub(in crate::ua) fn take_up_referral(&mut self) -> Option<Referral> {
        self.referral.as_mut()?.waiting_since = None;
        self.referral.clone()
    }

    /// In a blind transfer the BYE may come right behind the REFER (RFC 5589 6).
    pub(super) fn awaits_referred_call(&self, cx: &mut Context) -> bool {
        let since = self.referral.as_ref().and_then(|referral| referral.waiting_since);
        self.has_had_bye && since.is_some_and(|since| !cx.due(since + FOLLOW_TIME))
    }

    /// Tells the far end how the call that it asked for is going. Success ends this one.
    pub(in crate::ua) fn report_referral(&mut self, cx: &mut Context, status: u16) {
        if let Some(id) = self.referral.as_ref().and_then(|referral| referral.subscription) {
            let mut notify = self.leg.request(cx, Method::Notify);
            // The `id` tells several REFERs in one dialog apart, and the last NOTIFY must give the
            // reason `noresource` (RFC 3515 2.4.6, 2.4.7).
            notify.headers.push("Event", format!("refer;id={id}"));
            let state =
                if status < 200 { "active;expires=180" } else { "terminated;reason=noresource" };
            notify.headers.push("Subscription-State", state);
            let fragment = format!("SIP/2.0 {status} {}\r\n", Response::phrase(status));
            notify.set_body(vec![Part::new("message/sipfrag", fragment)]);
            self.leg.send(cx, notify, Purpose::Other);
        }
        if status >= 200 {
            self.referral = None;
        }
        if (200..300).contains(&status) {
            self.end = Some(End::Transferred);
        }
    }
}
