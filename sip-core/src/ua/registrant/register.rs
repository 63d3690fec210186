//! The REGISTER requests of one registration, and what their responses call for.

use std::net::SocketAddr;

use super::binding::{Binding, SentRegister};
use crate::auth::Authenticator;
use crate::message::syntax::quote;
use crate::message::{Address, Method, Params, Request, Response, Uri};
use crate::net::{Flow, Transport};
use crate::ua::context::{ALLOW, Context, USER_AGENT, add_security_verify, contact_uri};
use crate::ua::flows::Server;
use crate::ua::{Account, Failure, Profile};

const IMS_EXPIRES: u32 = 600_000;
const SIP_EXPIRES: u32 = 600;

/// What to do about a final response.
pub(super) enum Step {
    Bound(Box<Binding>),
    /// Send again, on this flow.
    Again(Flow),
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
    security_verify: Vec<String>,
    /// The Contact last sent, and the address in it.
    sent: Option<(Address, SocketAddr)>,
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
            security_verify: Vec::new(),
            sent: None,
        }
    }

    /// Forgets the last server's challenges and terms.
    pub(super) fn start_over(&mut self) {
        self.forget_challenges();
        self.security_verify.clear();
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
        self.cseq += 1;
        let transport = server.flow.transport;
        let domain = self.user.clone().with_user(None);
        let mut request = Request::new(Method::Register, domain.clone());
        let mut via = cx.via(&server.flow, local);
        if account.keep_alive {
            via.params.set("keep", "");
        }
        let address =
            self.mapping.filter(|mapping| mapping.0 == local).map_or(local, |mapping| mapping.1);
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
        headers.push("Expires", self.expires);
        headers.push("Supported", if outbound { "path, gruu, outbound" } else { "path, gruu" });
        headers.push("Allow", ALLOW);
        headers.push("User-Agent", USER_AGENT);
        // A client that is on TLS already has nothing to agree on (RFC 3329 2.3.1).
        if account.sec_agree && (transport != Transport::Tls || !self.security_verify.is_empty()) {
            headers.push("Security-Client", "tls");
            headers.push("Require", "sec-agree");
            headers.push("Proxy-Require", "sec-agree");
            add_security_verify(headers, &self.security_verify);
        }
        if self.authenticator.has_answered() {
            cx.add_access_info(headers, account, false);
            self.authenticator.sign(&mut request, &mut cx.random);
        } else if account.profile == Profile::Ims {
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
        // A P-CSCF looks after NATs itself. Other registrars may need a Contact that they can reach.
        if account.profile == Profile::Sip && !server.flow.transport.is_reliable() {
            self.mapping = headers.via().and_then(|via| via.observed()).map(|seen| (local, seen));
        }
        let again = Step::Again(server.flow.clone());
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
                    security_verify: &self.security_verify,
                };
                Step::Bound(Box::new(Binding::new(cx.now, &asked, response)))
            }
            (401 | 407, _) => match cx.authenticate(account, &mut self.authenticator, response) {
                Ok(()) => self.agree_on_tls(account, server, response).map_or(again, Step::Again),
                Err(failure) => Step::Refused(failure),
            },
            (494, _) => self
                .agree_on_tls(account, server, response)
                .map_or(Step::Refused(response.into()), Step::Again),
            (423, _) if self.expires > 0 && headers.number("Min-Expires") > Some(self.expires) => {
                self.expires = headers.number("Min-Expires").unwrap_or(self.expires);
                self.authenticator.accepted();
                again
            }
            (439, _) if std::mem::take(&mut self.outbound) => again,
            _ => Step::Refused(response.into()),
        }
    }

    /// The TLS flow that the server has agreed to: on the port after its plain one, as 5061 is.
    fn agree_on_tls(
        &mut self,
        account: &Account,
        server: &Server,
        response: &Response,
    ) -> Option<Flow> {
        let offered: Vec<_> = response.headers.list("Security-Server").map(str::to_owned).collect();
        let has_tls = offered.iter().any(|each| Params::split(each).0.eq_ignore_ascii_case("tls"));
        if !account.sec_agree || !has_tls || server.flow.transport == Transport::Tls {
            return None;
        }
        self.security_verify = offered;
        let remote =
            SocketAddr::new(server.flow.remote.ip(), server.flow.remote.port().checked_add(1)?);
        let flow = Flow::new(Transport::Tls, remote);
        Some(if server.uri.ip().is_some() { flow } else { flow.named(server.uri.host()) })
    }
}
