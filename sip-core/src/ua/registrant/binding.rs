//! What a registrar's 200 tells us to remember (TS 24.229 5.1.1.2).

use std::net::{IpAddr, SocketAddr};
use std::time::{Duration, Instant};

use crate::ipsec::{Mode, Suite};
use crate::message::{Address, Response, Uri};
use crate::net::Flow;
use crate::sdp::shares_private_network;
use crate::ua::Registered;
use crate::ua::flows::Server;
use crate::ua::leg::is_private;

#[derive(Debug, Clone)]
pub(in crate::ua) struct Binding {
    pub server: Server,
    /// The same server outside IPsec.
    pub entry: Server,
    pub ipsec: Option<(Suite, Mode)>,
    /// Our own address on the flow.
    pub local: SocketAddr,
    /// The address in our Contact: `local`, or what a NAT makes of it.
    pub address: SocketAddr,
    /// Where the registrar sees us.
    pub observed: Option<SocketAddr>,
    /// The address to give for media, where that is not `local`.
    pub public_ip: Option<IpAddr>,
    /// The identity that calls are made with.
    pub identity: Uri,
    /// Every identity of the registration, from P-Associated-URI.
    pub associated: Vec<Uri>,
    pub service_route: Vec<Address>,
    /// The last Path entry, which is the P-CSCF.
    pub p_cscf: Option<Address>,
    pub public_gruu: Option<Uri>,
    pub keep_negotiated: bool,
    pub security_verify: Vec<String>,
    pub granted_at: Instant,
    pub lifetime: Duration,
}

/// The REGISTER that a 200 answers.
pub(super) struct SentRegister<'a> {
    pub server: &'a Server,
    pub local: SocketAddr,
    pub address: SocketAddr,
    pub user: &'a Uri,
    pub contact: &'a Address,
    pub expires: u32,
}

impl Binding {
    pub(super) fn new(now: Instant, asked: &SentRegister<'_>, response: &Response) -> Self {
        let headers = &response.headers;
        let own = own_contact(headers.addresses("Contact"), asked.contact);
        let own_param = |name| own.as_ref()?.params.text(name);
        let granted = own_param("expires").and_then(|expires| expires.parse().ok());
        let seconds = granted.or(headers.number("Expires")).unwrap_or(asked.expires);
        let associated: Vec<_> =
            headers.addresses("P-Associated-URI").into_iter().map(|each| each.uri).collect();
        // An identity that P-Associated-URI leaves out is barred, so the default one is used.
        let barred = !associated.iter().any(|each| each.bare().equivalent(asked.user));
        let via = headers.via();
        Self {
            server: asked.server.clone(),
            entry: asked.server.clone(),
            ipsec: None,
            local: asked.local,
            address: asked.address,
            // Inside IPsec, requests leave from another port than Via names, NAT or not.
            observed: via
                .as_ref()
                .and_then(|via| via.observed())
                .filter(|_| asked.server.flow.set.is_none()),
            public_ip: None,
            identity: associated.first().filter(|_| barred).unwrap_or(asked.user).clone(),
            associated,
            service_route: headers.addresses("Service-Route"),
            p_cscf: headers.addresses("Path").pop(),
            public_gruu: own_param("pub-gruu").and_then(|gruu| gruu.parse().ok()),
            keep_negotiated: via.is_some_and(|via| via.params.parsed::<u32>("keep").is_some()),
            security_verify: Vec::new(),
            granted_at: now,
            // However little is granted, we do not register more often than every second.
            lifetime: Duration::from_secs(seconds.max(2).into()),
        }
    }

    /// Ten minutes before a long registration ends, else at half time (TS 24.229 5.1.1.4.1).
    pub(super) fn refresh_at(&self, emergency: bool) -> Instant {
        const MARGIN: Duration = Duration::from_secs(600);
        let long = self.lifetime > 2 * MARGIN && !emergency;
        self.granted_at
            + if long { self.lifetime.saturating_sub(MARGIN) } else { self.lifetime / 2 }
    }

    /// Whether `flow` is its own, or inside any of its sets of associations.
    pub(in crate::ua) fn is_on(&self, flow: &Flow) -> bool {
        let registration = |flow: &Flow| flow.set.map(|set| set.registration);
        self.server.flow == *flow
            || flow.set.is_some() && registration(flow) == registration(&self.server.flow)
    }

    pub(in crate::ua) fn behind_nat(&self) -> bool {
        self.observed.is_some_and(|observed| observed != self.local)
    }

    /// The `tel:` URI that goes with the identity, which is what a call taker can dial.
    pub(in crate::ua) fn telephone(&self) -> Option<&Uri> {
        self.associated.iter().find(|each| each.has_scheme("tel"))
    }

    pub(in crate::ua) fn summary(&self) -> Registered {
        Registered {
            callback: self.telephone().unwrap_or(&self.identity).clone(),
            flow: self.server.flow.clone(),
            behind_nat: self.behind_nat() || self.public_ip.is_some() && self.ipsec.is_some(),
            ipsec: self.ipsec,
        }
    }
}

/// Our address beyond the NAT, if being `seen` so on `flow` shows one. A server in a container, or
/// behind a balancer, sees an address of its own network, which is of no use to anyone.
pub(in crate::ua) fn public_ip(seen: SocketAddr, local: SocketAddr, flow: &Flow) -> Option<IpAddr> {
    let (seen, server) = (seen.ip(), flow.remote.ip());
    let is_servers_own = seen.is_loopback()
        || is_private(seen) && (!is_private(server) || shares_private_network(server, local.ip()));
    (seen != local.ip() && !is_servers_own).then_some(seen)
}

/// Our own Contact among those of all the user's devices. The registrar may have rewritten its URI.
fn own_contact(mut listed: Vec<Address>, sent: &Address) -> Option<Address> {
    let instance = |contact: &Address| contact.params.text("+sip.instance");
    let same_kind = |each: &Address| each.uri.params.has("sos") == sent.uri.params.has("sos");
    let found = (listed.iter().position(|each| same_kind(each) && each.uri.equivalent(&sent.uri)))
        .or_else(|| {
            listed.iter().position(|each| same_kind(each) && instance(each) == instance(sent))
        })
        .or((listed.len() == 1).then_some(0))?;
    Some(listed.swap_remove(found))
}
