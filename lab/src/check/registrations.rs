//! The registrations in a capture, which decide the procedure that a call must follow.

use std::collections::VecDeque;

use sip_core::message::{Address, Headers, Message, Request, Uri};

use super::message::{Seen, hops, origin};
use super::report::Step;

/// Older registrations are forgotten, so that memory does not grow with the capture.
const MAX_REGISTRATIONS: usize = 1024;
const MAX_STEPS: usize = 24;

/// The REGISTERs under one Call-ID.
#[derive(Clone)]
pub(super) struct Registration {
    call_id: String,
    host: String,
    user: Uri,
    pub contact: Address,
    /// The headers of the 200, while it is in force.
    pub granted: Option<Headers>,
    pub refused: bool,
    pub security: Security,
    pub steps: Vec<Step>,
}

/// The security agreement of the last challenge.
#[derive(Clone, Default)]
pub(super) struct Security {
    pub client: Vec<String>,
    pub server: Vec<String>,
    /// The REGISTER that answered the challenge, and its packet.
    pub protected_register: Option<(u64, Headers)>,
    pub was_in_esp: bool,
    /// The Security-Client of the last REGISTER, which counts only if that is challenged.
    proposed: Vec<String>,
    /// The CSeq of the REGISTER that was challenged.
    challenged: Option<u32>,
}

impl Security {
    fn note(&mut self, seen: &Seen<'_>, message: &Message) {
        let headers = message.headers();
        let list = |name| Vec::from_iter(headers.list(name).map(str::to_owned));
        match message {
            Message::Request(_) => {
                self.proposed = list("Security-Client");
                if self.challenged.is_some_and(|cseq| headers.number("CSeq") > Some(cseq))
                    && self.protected_register.is_none()
                {
                    self.protected_register = Some((seen.number, headers.clone()));
                    self.was_in_esp = seen.wire.is_some_and(|wire| wire.spi.is_some());
                }
            }
            // A challenge may be repeated after it has been answered.
            Message::Response(response)
                if response.status >= 300
                    && self.server != list("Security-Server")
                    && headers.get("Security-Server").is_some() =>
            {
                (self.client, self.server) = (self.proposed.clone(), list("Security-Server"));
                (self.protected_register, self.challenged) = (None, headers.number("CSeq"));
            }
            Message::Response(_) => {}
        }
    }
}

impl Registration {
    pub(super) fn is_emergency(&self) -> bool {
        self.contact.uri.params.has("sos")
    }

    pub(super) fn listed(&self, name: &str) -> Vec<Address> {
        self.granted.as_ref().map(|headers| headers.addresses(name)).unwrap_or_default()
    }

    pub(super) fn has_identity(&self, uri: &Uri) -> bool {
        let associated = self.listed("P-Associated-URI").into_iter().map(|each| each.uri);
        associated.chain([self.user.clone()]).any(|own| own.bare().equivalent(&uri.bare()))
    }

    /// The phone's own entry in the 200.
    pub(super) fn granted_contact(&self) -> Option<Address> {
        let own = |each: &Address| {
            each.uri.equivalent(&self.contact.uri)
                && each.uri.params.has("sos") == self.is_emergency()
        };
        self.listed("Contact").into_iter().find(own)
    }

    /// Whether the phone that sent `invite` made it: by its host, and its identity or port.
    fn is_of(&self, invite: &Request) -> bool {
        let headers = &invite.headers;
        let mut claims =
            headers.addresses("P-Preferred-Identity").into_iter().chain(headers.address("From"));
        let same_port = headers.via().is_some_and(|via| via.port == self.contact.uri.port());
        self.host == origin(headers)
            && (same_port || claims.any(|claim| self.has_identity(&claim.uri)))
    }
}

/// The newest first.
#[derive(Default)]
pub(super) struct Registrations(VecDeque<Registration>);

impl Registrations {
    pub(super) fn feed(&mut self, seen: &Seen<'_>, message: &Message) -> Option<()> {
        let headers = message.headers();
        let call_id = headers.call_id();
        let known = self.0.iter().position(|each| each.call_id == call_id);
        let mut registration = match known.and_then(|index| self.0.remove(index)) {
            Some(registration) => registration,
            None => Registration {
                call_id: call_id.to_owned(),
                host: origin(headers),
                user: headers.address("To")?.uri,
                contact: headers.address("Contact")?,
                granted: None,
                refused: false,
                security: Security::default(),
                steps: Vec::new(),
            },
        };
        if hops(headers) == 1 {
            registration.security.note(seen, message);
        }
        match message {
            _ if hops(headers) > 1 => {}
            Message::Request(_) => {
                registration.contact = headers.address("Contact").unwrap_or(registration.contact);
                let expires =
                    registration.contact.params.parsed("expires").or(headers.number("Expires"));
                registration.granted.take_if(|_| expires == Some(0));
            }
            Message::Response(response) if response.is_success() => {
                registration.granted = Some(headers.clone());
                let is_bound = registration
                    .granted_contact()
                    .is_some_and(|own| own.params.parsed("expires") != Some(0));
                // A registrar may rewrite the Contact, so only an empty list proves that it is
                // gone.
                registration
                    .granted
                    .take_if(|headers| !is_bound && headers.get("Contact").is_none());
            }
            Message::Response(response) => registration.refused |= response.status == 403,
        }
        if registration.steps.len() < MAX_STEPS {
            registration.steps.push(seen.step(message, matches!(message, Message::Request(_))));
        }
        self.0.push_front(registration);
        self.0.truncate(MAX_REGISTRATIONS);
        Some(())
    }

    /// The newest ordinary and the newest emergency registration of the phone that sent `invite`.
    pub(super) fn of(&self, invite: &Request) -> Vec<Registration> {
        let newest = |emergency| {
            self.0.iter().find(|each| each.is_emergency() == emergency && each.is_of(invite))
        };
        [false, true].into_iter().filter_map(newest).cloned().collect()
    }
}
