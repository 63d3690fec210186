//! Text messages (RFC 3428) that use a call's dialog, or its connection and identity.

use super::Session;
use crate::message::{Address, Method, Request, Uri};
use crate::net::Flow;
use crate::transaction::Incoming;
use crate::ua::context::{Context, add_security_verify};
use crate::ua::{Event, messages};

impl Session {
    pub(super) fn on_message(&mut self, cx: &mut Context, incoming: &Incoming) {
        let response = messages::read(&incoming.request).map(|(from, text)| {
            let (account, call) = (self.leg.identity.account.name.clone(), Some(self.call));
            cx.events.push_back(Event::Message { account, from, text, call, in_dialog: true });
            self.leg.response(cx, &incoming.request, 200)
        });
        cx.respond(incoming, response.unwrap_or_else(|refusal| refusal));
    }

    /// A MESSAGE within the dialog, and where it goes.
    pub(in crate::ua) fn message_within(&mut self, cx: &mut Context) -> (Flow, Request) {
        let mut request = self.leg.request(cx, Method::Message);
        // RFC 3428 4 forbids it.
        request.headers.remove("Contact");
        (self.leg.path(), request)
    }

    /// A MESSAGE outside the dialog, for a call that has no registration to send it through.
    pub(in crate::ua) fn message_beside(&self, cx: &mut Context, to: &Uri) -> (Flow, Request) {
        let leg = &self.leg;
        let mut request = Request::new(Method::Message, to.clone());
        let headers = &mut request.headers;
        headers.push("Via", cx.via(&leg.flow, leg.local));
        headers.push("Max-Forwards", 70);
        let from = Address::from(leg.dialog.local().uri.clone());
        headers.push("From", from.with_param("tag", cx.random.token()));
        headers.push("To", Address::from(to.clone()));
        headers.push("Call-ID", cx.random.token() + &cx.random.token());
        headers.push("CSeq", "1 MESSAGE");
        cx.add_access_info(headers, &leg.identity.account, false);
        let agreed = cx.security_verify(&leg.flow, &leg.identity.security_verify);
        add_security_verify(headers, &agreed, &[]);
        (leg.flow.clone(), request)
    }
}
