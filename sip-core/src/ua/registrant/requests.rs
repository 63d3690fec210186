//! Requests outside a dialog that go by way of a registration.

use super::binding::Binding;
use crate::auth::Authenticator;
use crate::message::{Address, Method, Request, Uri};
use crate::transaction::{Delivery, TransactionId};
use crate::ua::Account;
use crate::ua::context::{Context, add_security_verify};

impl Binding {
    pub(in crate::ua) fn request(
        &self,
        cx: &mut Context,
        account: &Account,
        method: Method,
        to: &Uri,
    ) -> Request {
        let (flow, call_id) = (&self.server.flow, cx.random.token() + &cx.random.token());
        let mut request = Request::new(method.clone(), to.clone());
        let headers = &mut request.headers;
        headers.push("Via", cx.via(flow, self.local));
        headers.push("Max-Forwards", 70);
        let proxy = (!account.proxies.is_empty()).then(|| Address::from(self.server.route()));
        for route in proxy.iter().chain(&self.service_route) {
            headers.push("Route", route);
        }
        let mut from = Address::from(self.identity.clone()).with_param("tag", cx.random.token());
        from.name = account.display_name.clone().filter(|_| method == Method::Message);
        headers.push("From", from);
        headers.push("To", Address::from(to.clone()));
        headers.push("Call-ID", call_id);
        headers.push("CSeq", format!("1 {method}"));
        cx.add_access_info(headers, account, false);
        add_security_verify(headers, &cx.security_verify(flow, &self.security_verify), &[]);
        request
    }

    /// Sends `request` again, with the answer to the challenge that it met.
    pub(in crate::ua) fn send_signed(
        &self,
        cx: &mut Context,
        request: &mut Request,
        authenticator: &mut Authenticator,
    ) -> TransactionId {
        let flow = &self.server.flow;
        let number = request.headers.number("CSeq").unwrap_or_default().saturating_add(1);
        request.headers.replace_via(&cx.via(flow, self.local));
        request.headers.set("CSeq", format!("{number} {}", request.method));
        authenticator.sign(request, &mut cx.random);
        cx.transactions.send(cx.now, flow.clone(), request.clone(), Delivery::BySize)
    }
}
