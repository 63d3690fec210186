//! What the P-CSCF remembers of each dialog, so that its requests keep to their path.

use sip_core::message::{Address, Headers, Request, Uri};
use sip_core::transaction::Incoming;

use crate::network::node::push_bounded;

pub(super) struct Dialog {
    call_id: String,
    callers_tag: Option<String>,
    /// The phone is the caller. A call between two subscribers has a dialog of each kind.
    originating: bool,
    /// The token of the flow on which the phone last spoke.
    pub token: String,
    /// The route from the P-CSCF to the far end.
    pub route: Vec<Address>,
    /// The GRUU in the phone's Contact, and the address that it stands for (5.2.10.3 item 2).
    pub gruu: Option<(Uri, Uri)>,
    /// What the phone is told that it has reached (5.2.10.4).
    pub emergency_number: Option<String>,
}

impl Dialog {
    pub(super) fn new(request: &Request, originating: bool, token: &str) -> Self {
        let headers = &request.headers;
        Self {
            call_id: headers.call_id().to_owned(),
            callers_tag: headers.tag("From"),
            originating,
            token: token.to_owned(),
            route: if originating { Vec::new() } else { headers.addresses("Record-Route") },
            gruu: None,
            emergency_number: None,
        }
    }

    /// Notes the Contact of a request from the phone.
    pub(super) fn note_contact(&mut self, incoming: &Incoming) {
        let contact = incoming.request.headers.address("Contact");
        if let Some(gruu) = contact.filter(|contact| contact.uri.params.has("gr")) {
            let address = Uri::at(gruu.uri.user().as_deref(), incoming.flow.remote);
            self.gruu = Some((gruu.uri, address));
        }
    }

    /// Whether a request is in this dialog, or starts it.
    fn has(&self, request: &Headers, from_phone: bool) -> bool {
        let caller = if from_phone == self.originating { "From" } else { "To" };
        request.call_id() == self.call_id && request.tag(caller) == self.callers_tag
    }
}

#[derive(Default)]
pub(super) struct Dialogs(Vec<Dialog>);

impl Dialogs {
    pub(super) fn add(&mut self, request: &Request, dialog: Dialog) {
        self.remove(request, dialog.originating);
        push_bounded(&mut self.0, dialog);
    }

    pub(super) fn find(&mut self, request: &Request, from_phone: bool) -> Option<&mut Dialog> {
        self.0.iter_mut().find(|dialog| dialog.has(&request.headers, from_phone))
    }

    pub(super) fn remove(&mut self, request: &Request, from_phone: bool) {
        self.0.retain(|dialog| !dialog.has(&request.headers, from_phone));
    }
}
