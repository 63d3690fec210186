//! The REGISTER requests of one registration, and what their responses call for.

use std::net::SocketAddr;
use std::time::Duration;

use super::binding::{Binding, SentRegister, public_ip};
use super::sec_agree::SecAgree;
use crate::auth::{Authenticator, Secret};
use crate::message::syntax::quote;
use crate::message::{Address, Headers, Method, Request, Response, Uri};
use crate::net::{Flow, Transport};
use crate::ua::context::{ALLOW, Context, USER_AGENT, contact_uri};
use crate::ua::flows::Server;
use crate::ua::{Account, FailedLogin, Failure, IpsecFailure, LoginKind, Profile};

const IMS_EXPIRES: u32 = 600_000;
const SIP_EXPIRES: u32 = 600;

/// What to do about a final response.
pub(super) enum Step {
    Bound(Box<Binding>),
    /// Send again, on this flow.
    Again(Flow),
    /// Register with this server instead (RFC 3261 10.2.8).
    Redirected(Uri),
    Refused(Failure),
}

/// One series of REGISTERs, under one Call-ID.
pub(super) struct Register {
    user: Uri,
    emergency: bool,
    call_id: String,
    tag: String,
    cseq: u32,
    pub expires: u32,
    authenticator: Authenticator,
    /// What a NAT makes of a local address, where Contact has to say so.
    mapping: Option<(SocketAddr, SocketAddr)>,
    outbound: bool,
    pub security: SecAgree,
    /// The last server that was sent to outside IPsec, and our own address towards it.
    entry: Option<(Server, SocketAddr)>,
    /// The Contact last sent, and the address in it.
    sent: Option<(Address, SocketAddr)>,
    /// The Contact that the registrar holds, which is removed when another takes its place.
    registered: Option<Uri>,
    /// The last redirect, which is the Request-URI at the server that it named.
    redirect: Option<Uri>,
}

impl Register {
    pub(super) fn new(cx: &mut Context, account: &Account, user: &Uri, emergency: bool) -> Self {
        let usual = if account.profile == Profile::Ims { IMS_EXPIRES } else { SIP_EXPIRES };
        Self {
            user: user.bare(),
            emergency,
            call_id: cx.random.token() + &cx.random.token(),
            tag: cx.random.token(),
            cseq: 0,
            expires: account.expires.unwrap_or(usual).max(1),
            authenticator: Authenticator::default(),
            mapping: None,
            outbound: true,
            security: SecAgree::default(),
            entry: None,
            sent: None,
            registered: None,
            redirect: None,
        }
    }

    /// Forgets the last server's challenges and terms.
    pub(super) fn start_over(&mut self) {
        self.forget_challenges();
        self.security.start_over();
    }

    pub(super) fn forget_challenges(&mut self) {
        self.authenticator = Authenticator::default();
    }

    /// Whether the last response showed that a NAT hides the address in our Contact.
    pub(super) fn contact_is_stale(&self) -> bool {
        self.mapping.zip(self.sent.as_ref()).is_some_and(|((_, seen), (_, sent))| seen != *sent)
    }

    pub(super) fn request(
        &mut self,
        cx: &mut Context,
        account: &Account,
        server: &Server,
        local: SocketAddr,
    ) -> Request {
        self.cseq = self.cseq.saturating_add(1);
        let transport = server.flow.transport;
        let domain = self.user.clone().with_user(None);
        let redirect = self.redirect.clone().filter(|uri| *uri == server.uri);
        let mut request =
            Request::new(Method::Register, redirect.unwrap_or_else(|| domain.clone()));
        let mut via = cx.via(&server.flow, local);
        // ESP has keep-alives of its own.
        if account.keep_alive && account.ipsec.is_none() {
            via.params.set("keep", "");
        }
        let address =
            self.mapping.filter(|mapping| mapping.0 == local).map_or(local, |mapping| mapping.1);
        let mut security = Headers::default();
        let protected_port = self.security.write(cx, account, &server.flow, local, &mut security);
        let address = protected_port.map_or(address, |port| SocketAddr::new(local.ip(), port));
        if server.flow.set.is_none() {
            self.entry = Some((server.clone(), local));
        }
        let mut contact =
            Address::from(contact_uri(self.user.user().as_deref(), address, transport));
        contact.params.set("+sip.instance", cx.instance());
        // With no reg-id, an emergency contact cannot replace the ordinary one (RFC 5626 6).
        let outbound = self.outbound && !self.emergency;
        if outbound {
            contact.params.set("reg-id", 1);
        }
        if self.emergency {
            contact.uri.params.set("sos", "");
        }
        let to = Address { name: account.display_name.clone(), ..self.user.clone().into() };
        let headers = &mut request.headers;
        headers.push("Via", via);
        headers.push("Max-Forwards", 70);
        if !account.proxies.is_empty() {
            headers.push("Route", Address::from(server.route()));
        }
        headers.push("From", to.clone().with_param("tag", &self.tag));
        headers.push("To", to);
        headers.push("Call-ID", &self.call_id);
        headers.push("CSeq", format!("{} REGISTER", self.cseq));
        headers.push("Contact", &contact);
        // It has no instance ID, by which a registrar would take it for the new one.
        if let Some(old) = self.registered.clone().filter(|old| *old != contact.uri) {
            headers.push("Contact", Address::from(old).with_param("expires", 0));
        }
        headers.push("Expires", self.expires);
        headers.push("Supported", if outbound { "path, gruu, outbound" } else { "path, gruu" });
        headers.push("Allow", ALLOW);
        headers.push("User-Agent", USER_AGENT);
        for name in ["Security-Client", "Security-Verify", "Require", "Proxy-Require"] {
            headers.copy_from(&security, name);
        }
        if self.authenticator.has_answered() {
            cx.add_access_info(headers, account, false);
            self.authenticator.sign(&mut request, &mut cx.random);
        } else if account.profile == Profile::Ims || account.ipsec.is_some() {
            // Tells the S-CSCF whose keys to challenge with (TS 24.229 5.1.1.2.2).
            let (username, realm) = (quote(&account.private_identity()), quote(domain.host()));
            let fields = format!("username={username}, realm={realm}, uri=\"{domain}\"");
            headers.push("Authorization", format!("Digest {fields}, nonce=\"\", response=\"\""));
        }
        self.sent = Some((contact, address));
        request
    }

    pub(super) fn on_final(
        &mut self,
        cx: &mut Context,
        account: &Account,
        server: &Server,
        local: SocketAddr,
        response: &Response,
    ) -> Step {
        let headers = &response.headers;
        // A P-CSCF handles NATs itself. Other registrars may need a Contact that they can reach.
        if account.profile == Profile::Sip && account.ipsec.is_none() {
            self.mapping = headers.via().and_then(|via| via.observed()).map(|seen| (local, seen));
        }
        let again = Step::Again(server.flow.clone());
        let ip = server.flow.remote.ip();
        // AKA answers a challenge that is out of sequence with no password, and is challenged anew.
        let is_rejected = matches!(account.secret, Some(Secret::Password(_)))
            && self.authenticator.is_rejected_by(response);
        if is_rejected {
            cx.note_failed_login(FailedLogin::new(ip, LoginKind::of_credentials(response.status)));
        }
        match (response.status, &self.sent) {
            (200..300, Some((contact, address))) => {
                self.authenticator.accepted();
                let asked = SentRegister {
                    server,
                    local,
                    address: *address,
                    user: &self.user,
                    contact,
                    expires: self.expires,
                };
                let mut binding = Binding::new(cx.now, &asked, response);
                let lifetime = if self.expires == 0 { Duration::ZERO } else { binding.lifetime };
                if let Err(failure) =
                    self.security.on_success(cx, account, &server.flow, response, lifetime)
                {
                    return Step::Refused(Failure::Ipsec(failure));
                }
                binding.security_verify.clone_from(&self.security.server_list);
                if let Some((set, (entry, own))) = server.flow.set.zip(self.entry.clone()) {
                    cx.flows.forget_sets_before(set);
                    binding.ipsec = cx.ipsec.agreement(set).map(|it| (it.peer.suite, it.peer.mode));
                    binding.public_ip = Some(local.ip()).filter(|public| *public != own.ip());
                    binding.entry = entry;
                } else if account.profile == Profile::Sip {
                    binding.public_ip =
                        self.mapping.and_then(|it| public_ip(it.1, local, &server.flow));
                    // An emergency registration is never removed (TS 24.229 5.1.6.6).
                    self.registered = (!self.emergency).then(|| contact.uri.clone());
                }
                Step::Bound(Box::new(binding))
            }
            (300..=305, _)
                if !self.emergency
                    && let Some(uri) = redirect(response, server, local) =>
            {
                self.redirect = Some(uri.clone());
                Step::Redirected(uri)
            }
            // Some registrars take only one Contact at a time.
            (400 | 403, Some((contact, _)))
                if self.registered.take_if(|old| *old != contact.uri).is_some() =>
            {
                self.authenticator.accepted();
                again
            }
            (401 | 407, _) if is_rejected && !cx.may_answer_again(ip) => {
                Step::Refused(Failure::WrongPassword)
            }
            (401 | 407, _) => match cx.authenticate(account, &mut self.authenticator, response) {
                Ok(()) => self.agree(cx, account, (server, local), response).unwrap_or(again),
                Err(failure) => Step::Refused(failure),
            },
            // Inside IPsec it says that the server's list was altered on its way to us.
            (494, _) if account.ipsec.is_some() => {
                Step::Refused(Failure::Ipsec(IpsecFailure::NotAgreed))
            }
            (494, _) => {
                let before = self.security.server_list.clone();
                let step = self.agree(cx, account, (server, local), response);
                let has_news = self.security.server_list != before && before.is_empty();
                step.or(has_news.then_some(again)).unwrap_or(Step::Refused(response.into()))
            }
            (423, _) if self.expires > 0 && headers.number("Min-Expires") > Some(self.expires) => {
                self.expires = headers.number("Min-Expires").unwrap_or(self.expires);
                self.authenticator.accepted();
                again
            }
            (439, _) if std::mem::take(&mut self.outbound) => again,
            _ => Step::Refused(response.into()),
        }
    }

    /// What the security agreement makes of a challenge; `None` if the flow stays as it is.
    fn agree(
        &mut self,
        cx: &mut Context,
        account: &Account,
        sent: (&Server, SocketAddr),
        response: &Response,
    ) -> Option<Step> {
        let keys = self.authenticator.take_session_keys();
        match self.security.on_challenge(cx, (account, self.emergency), sent, response, keys) {
            Ok(flow) => flow.map(Step::Again),
            Err(failure) => {
                // The next try is a new registration (TS 24.229 5.1.1.5.1).
                self.call_id = cx.random.token() + &cx.random.token();
                Some(Step::Refused(Failure::Ipsec(failure)))
            }
        }
    }
}

/// The server that a 3xx names. TLS is not given up, and a transport is kept unless it says
/// another.
fn redirect(response: &Response, from: &Server, local: SocketAddr) -> Option<Uri> {
    let ours = |uri: &Uri| (uri.ip(), uri.port()) == (Some(local.ip()), Some(local.port()));
    let contacts = response.headers.addresses("Contact").into_iter().map(|contact| contact.uri);
    let mut servers = contacts.filter(|uri| uri.is_sip() && !ours(uri));
    let transport = from.flow.transport;
    servers.find_map(|uri| {
        let uri = uri.with_user(None).without_headers();
        match Transport::named_by(&uri) {
            None if transport.is_reliable() => Some(uri.with_param("transport", transport.name())),
            named => (transport != Transport::Tls || named == Some(transport)).then_some(uri),
        }
    })
}
