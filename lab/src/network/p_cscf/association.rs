//! The registrations that the P-CSCF knows, and which of them a request is sent within.

use std::net::SocketAddr;
use std::time::Instant;

use sip_core::message::{Address, Uri};
use sip_core::net::{Flow, Transport};
use sip_core::transaction::Incoming;

use super::security::Mechanism;
use crate::role::Role;

/// What the P-CSCF stores from a 200 to REGISTER (TS 24.229 5.2.2.1).
#[derive(Clone)]
pub(super) struct Association {
    pub user: Uri,
    pub contact: Uri,
    pub emergency: bool,
    pub flow: Flow,
    /// The address in the phone's Via, which stays when it connects from another port.
    pub sent_by: Option<SocketAddr>,
    pub mechanism: Mechanism,
    /// Our entry for the media plane in Security-Server.
    pub media_security: Option<String>,
    /// Our entry in its Path.
    pub path: Address,
    pub service_route: Vec<Address>,
    /// From P-Associated-URI, the default one first.
    pub identities: Vec<Address>,
    pub charging_addresses: Option<String>,
    pub expires: Instant,
}

impl Association {
    /// The registered identities that a request prefers, else the default one.
    pub(super) fn asserted(&self, incoming: &Incoming) -> Vec<&Address> {
        let preferred = incoming.request.headers.addresses("P-Preferred-Identity");
        let mut chosen: Vec<_> =
            preferred.iter().filter_map(|each| self.identity(&each.uri)).collect();
        chosen.dedup();
        if chosen.is_empty() { self.identities.iter().take(1).collect() } else { chosen }
    }

    /// The host does not count: plain phones write the lab's address or its domain as they please.
    fn identity(&self, uri: &Uri) -> Option<&Address> {
        self.identities.iter().find(|each| each.uri.number() == uri.number())
    }

    /// How well a request fits, the higher the better; `None` if it is not from this phone.
    ///
    /// A phone may send over TCP within a registration made over UDP, and may hold an ordinary
    /// and an emergency registration on one port, so the flow alone cannot decide.
    pub(super) fn fit(&self, incoming: &Incoming) -> Option<impl Ord + use<>> {
        let (headers, flow) = (&incoming.request.headers, &incoming.flow);
        // Security associations belong to one registration, so with them there is no doubt.
        if self.mechanism == Mechanism::Ipsec || flow.set.is_some() {
            let registration = |flow: &Flow| flow.set.map(|set| set.registration);
            return (registration(flow) == registration(&self.flow))
                .then_some((true, true, true, true));
        }
        let unprotected = self.mechanism == Mechanism::Tls && flow.transport != Transport::Tls;
        if unprotected || flow.remote.ip() != self.flow.remote.ip() {
            return None;
        }
        let from = headers.address("From")?;
        let mut claims = headers.addresses("P-Preferred-Identity");
        let anonymous =
            from.uri.number().is_some_and(|user| user.eq_ignore_ascii_case("anonymous"));
        claims.push(from);
        let named = claims.iter().any(|claim| self.identity(&claim.uri).is_some());
        let sent_by = headers.via().and_then(|via| via.sent_by());
        let same_port =
            flow.remote == self.flow.remote || sent_by.is_some_and(|by| Some(by) == self.sent_by);
        let mut route = headers.addresses("Route").into_iter();
        let service_routed = route.any(|hop| Role::named_by(&hop.uri) == Some(Role::SCscf));
        let fits = match named {
            true => same_port || flow.transport.is_reliable(),
            false => same_port && (service_routed || !anonymous),
        };
        fits.then_some((named, service_routed && !self.emergency, same_port, self.emergency))
    }
}
