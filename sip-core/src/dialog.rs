//! Dialogs (RFC 3261 12).

use crate::message::{Address, Headers, Method, Request, Response, Uri, Via};

/// What two user agents remember of each other, so that later requests find their way.
#[derive(Debug, Clone)]
pub struct Dialog {
    call_id: String,
    local: Address,
    remote: Address,
    target: Uri,
    route: Vec<Address>,
    local_cseq: u32,
    remote_cseq: Option<u32>,
}

impl Dialog {
    /// The dialog that `response` makes with the sender of `request`.
    pub fn as_client(request: &Request, response: &Response) -> Option<Self> {
        let contact = response.headers.address("Contact");
        let mut route = response.headers.addresses("Record-Route");
        // The caller takes Record-Route in reverse order (RFC 3261 12.1.2).
        route.reverse();
        Some(Self {
            call_id: request.headers.call_id().to_owned(),
            local: request.headers.address("From")?,
            remote: response.headers.address("To")?,
            target: contact.map_or_else(|| request.uri.clone(), |contact| contact.uri),
            route,
            local_cseq: request.headers.cseq()?.0,
            remote_cseq: None,
        })
    }

    /// The dialog that we make by answering `request` with `tag` on To.
    pub fn as_server(request: &Request, tag: &str) -> Option<Self> {
        let remote = request.headers.address("From")?;
        Some(Self {
            call_id: request.headers.call_id().to_owned(),
            local: request.headers.address("To")?.with_param("tag", tag),
            target: request.headers.address("Contact").unwrap_or_else(|| remote.clone()).uri,
            remote,
            route: request.headers.addresses("Record-Route"),
            local_cseq: 0,
            remote_cseq: Some(request.headers.cseq()?.0),
        })
    }

    /// The Call-ID.
    pub fn call_id(&self) -> &str {
        &self.call_id
    }

    /// Our end, with its tag.
    pub fn local(&self) -> &Address {
        &self.local
    }

    /// The far end, with its tag.
    pub fn remote(&self) -> &Address {
        &self.remote
    }

    /// The far end's Contact.
    pub fn target(&self) -> &Uri {
        &self.target
    }

    /// The first route, or the far end's Contact where there is none.
    pub fn next_hop(&self) -> &Uri {
        self.route.first().map_or(&self.target, |route| &route.uri)
    }

    /// Whether a received request belongs to this dialog.
    pub fn owns(&self, request: &Request) -> bool {
        request.headers.call_id() == self.call_id
            && request.headers.tag("To").as_deref() == self.local.tag()
            && request.headers.tag("From").as_deref() == self.remote.tag()
    }

    /// Notes a received request's CSeq. False means that it is out of order and should get 500
    /// (RFC 3261 12.2.2).
    pub(crate) fn accept_sequence(&mut self, request: &Request) -> bool {
        let number = request.headers.number("CSeq");
        let in_order = number >= self.remote_cseq;
        self.remote_cseq = self.remote_cseq.max(number);
        in_order
    }

    /// Takes the new Contact of a target refresh or of its 2xx.
    pub fn refresh_target(&mut self, headers: &Headers) {
        if let Some(contact) = headers.address("Contact") {
            self.target = contact.uri;
        }
    }

    /// Goes on from the sequence numbers of the early dialog that this one confirms.
    pub(crate) fn continue_from(&mut self, early: &Self) {
        self.local_cseq = self.local_cseq.max(early.local_cseq);
        self.remote_cseq = early.remote_cseq;
    }

    /// The next CSeq number, for a request that is sent again with credentials.
    pub(crate) fn next_cseq(&mut self) -> u32 {
        self.local_cseq = self.local_cseq.saturating_add(1);
        self.local_cseq
    }

    /// A new request in the dialog.
    pub fn request(&mut self, method: Method, via: &Via) -> Request {
        let number = self.next_cseq();
        self.build(method, number, via)
    }

    /// The ACK for the 2xx to the INVITE that had CSeq `number`.
    pub fn ack(&self, number: u32, via: &Via) -> Request {
        self.build(Method::Ack, number, via)
    }

    fn build(&self, method: Method, number: u32, via: &Via) -> Request {
        let mut route = self.route.clone();
        let mut uri = self.target.clone().without_headers();
        // A strict router wants itself in the Request-URI (RFC 3261 12.2.1.1).
        if route.first().is_some_and(|first| !first.uri.params.has("lr")) {
            route.push(uri.into());
            uri = route.remove(0).uri;
        }
        let mut request = Request::new(method, uri);
        let headers = &mut request.headers;
        headers.push("Via", via);
        headers.push("Max-Forwards", 70);
        for hop in route {
            headers.push("Route", hop);
        }
        headers.push("From", &self.local);
        headers.push("To", &self.remote);
        headers.push("Call-ID", &self.call_id);
        headers.push("CSeq", format!("{number} {}", request.method));
        request
    }
}
