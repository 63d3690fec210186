//! Which flows are open, and what DNS has said.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use super::Account;
use crate::dhcp;
use crate::message::Uri;
use crate::net::{Flow, FlowError, Output, SetId, Transport};

const DNS_LIFETIME: Duration = Duration::from_secs(300);
const DNS_RETRY: Duration = Duration::from_secs(2);
/// A stored address may belong to someone else by now, so DNS gets this long to answer first.
const DNS_HEAD_START: Duration = Duration::from_millis(900);
const MAX_LOOKUPS: usize = 256;

/// A next hop: a proxy or domain as configured, and one flow to it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Server {
    pub uri: Uri,
    pub flow: Flow,
}

impl Server {
    /// A number that is dialled with no user has the proxy's host, which only now is known.
    pub(super) fn in_place_of_dhcp(&self, uri: Uri) -> Uri {
        if dhcp::is_proxy(&uri) { self.uri.clone().with_user(uri.user().as_deref()) } else { uri }
    }

    /// The preloaded Route entry. It names the port and transport in use, which a fallback may
    /// have changed.
    pub(super) fn route(&self) -> Uri {
        let by_dns = self.uri.port().is_none() && self.uri.ip().is_none();
        let mut uri = self.uri.clone().plain((!by_dns).then(|| self.flow.remote.port()));
        uri.params.remove("transport");
        if self.flow.transport != Transport::Udp {
            uri.params.set("transport", self.flow.transport.name());
        }
        uri.with_param("lr", "")
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum FlowState {
    Opening,
    /// With our address on it.
    Open(SocketAddr),
    Failed(FlowError),
}

#[derive(Default)]
struct Lookup {
    flows: Vec<Flow>,
    /// `None` while it is being asked.
    stale_at: Option<Instant>,
    /// When the addresses from before a restart stand in for an answer.
    fall_back_at: Option<Instant>,
}

#[derive(Default)]
pub(super) struct Flows {
    states: BTreeMap<Flow, FlowState>,
    /// Connections from before a change of network, with the address that they were made from.
    in_doubt: Vec<(Flow, SocketAddr)>,
    lookups: HashMap<Uri, Lookup>,
    /// What DNS said before a restart, until it is used or DNS answers.
    remembered: HashMap<Uri, Vec<Flow>>,
    pub outputs: VecDeque<Output>,
}

impl Flows {
    pub(super) fn open(&mut self, flow: &Flow) {
        if matches!(self.state(flow), FlowState::Failed(_)) {
            self.states.insert(flow.clone(), FlowState::Opening);
            self.outputs.push_back(Output::Open(flow.clone()));
        }
    }

    pub(super) fn close(&mut self, flow: &Flow) {
        self.states.remove(flow);
        self.outputs.push_back(Output::Close(flow.clone()));
    }

    /// Stops tracking the flows of a registration's sets before `newest`, which nobody opens again.
    pub(super) fn forget_sets_before(&mut self, newest: SetId) {
        let is_old = |set: SetId| set.registration == newest.registration && set < newest;
        self.states
            .retain(|flow, state| *state == FlowState::Opening || !flow.set.is_some_and(is_old));
    }

    pub(super) fn state(&self, flow: &Flow) -> FlowState {
        self.states.get(flow).copied().unwrap_or(FlowState::Failed(FlowError::Closed))
    }

    /// Whether we opened it, and so can open it again.
    pub(super) fn is_ours(&self, flow: &Flow) -> bool {
        self.states.contains_key(flow)
    }

    pub(super) fn send(&mut self, flow: &Flow, bytes: Vec<u8>) {
        self.outputs.push_back(Output::Send { flow: flow.clone(), bytes });
    }

    /// Notes what the network said of a flow. Connections that others made are not tracked.
    pub(super) fn update(&mut self, flow: &Flow, state: FlowState) {
        if let Some(known) = self.states.get_mut(flow) {
            *known = state;
        }
        let settled = |each: &mut (Flow, SocketAddr)| *flow == probe(&each.0);
        for (connection, old) in self.in_doubt.extract_if(.., settled).collect::<Vec<_>>() {
            if matches!(state, FlowState::Open(new) if new.ip() == old.ip()) {
                self.states.insert(connection, FlowState::Open(old));
            } else {
                self.close(&connection);
                self.open(&connection);
            }
        }
    }

    /// Asks again for every flow's source address. A connection whose address is still ours is
    /// kept: the change may have been on another interface, and it may carry an emergency call.
    pub(super) fn network_changed(&mut self, now: Instant) {
        self.states.retain(|_, state| !matches!(state, FlowState::Failed(_)));
        // A protected flow moves when its registration does.
        for (flow, state) in self.states.iter_mut().filter(|each| each.0.set.is_none()) {
            if let FlowState::Open(local) = std::mem::replace(state, FlowState::Opening) {
                self.outputs.push_back(Output::Open(probe(flow)));
                self.in_doubt.extend(flow.transport.is_reliable().then(|| (flow.clone(), local)));
            }
        }
        // What one network's DHCP said must never be used on another.
        self.lookups.retain(|uri, _| !dhcp::is_proxy(uri));
        for lookup in self.lookups.values_mut() {
            lookup.stale_at = lookup.stale_at.map(|_| now);
        }
    }

    /// The servers of an account, best first, and whether DNS may yet add some.
    pub(super) fn servers(&mut self, now: Instant, account: &Account) -> (Vec<Server>, bool) {
        let found: Vec<_> = account.server_uris().map(|uri| self.servers_of(now, &uri)).collect();
        let pending = found.iter().any(Option::is_none);
        (found.into_iter().flatten().flatten().collect(), pending)
    }

    /// `None` while DNS is being asked and has never answered. An old answer is used meanwhile,
    /// and also when DNS has stopped working.
    pub(super) fn servers_of(&mut self, now: Instant, uri: &Uri) -> Option<Vec<Server>> {
        let server = |flow: Flow| {
            let uri = if dhcp::is_proxy(uri) { Uri::at(None, flow.remote) } else { uri.clone() };
            Server { uri, flow }
        };
        if let Some(flow) = Flow::direct(uri) {
            return Some(vec![server(flow)]);
        }
        if self.lookups.len() > MAX_LOOKUPS {
            self.lookups.retain(|_, lookup| lookup.stale_at.is_none_or(|stale| stale > now));
        }
        let fall_back_at = self.remembered.contains_key(uri).then(|| now + DNS_HEAD_START);
        let unasked = || Lookup { flows: Vec::new(), stale_at: Some(now), fall_back_at };
        let lookup = self.lookups.entry(uri.clone()).or_insert_with(unasked);
        if lookup.stale_at.take_if(|stale| *stale <= now).is_some() {
            self.outputs.push_back(Output::Resolve(uri.clone()));
        }
        let known = lookup.stale_at.is_some() || !lookup.flows.is_empty();
        known.then(|| lookup.flows.iter().cloned().map(server).collect())
    }

    /// Returns whether the addresses are new.
    pub(super) fn resolved(&mut self, now: Instant, uri: &Uri, flows: &[Flow]) -> bool {
        let lookup = self.lookups.entry(uri.clone()).or_default();
        lookup.stale_at = Some(now + if flows.is_empty() { DNS_RETRY } else { DNS_LIFETIME });
        lookup.fall_back_at = None;
        if let Some(remembered) = self.remembered.remove(uri) {
            lookup.flows = remembered;
        }
        if flows.is_empty() {
            return false;
        }
        // DNS shuffles its answers.
        let old = std::mem::replace(&mut lookup.flows, flows.to_vec());
        old.len() != flows.len() || !flows.iter().all(|flow| old.contains(flow))
    }

    pub(super) fn remember(&mut self, uri: Uri, flows: Vec<Flow>) {
        if !self.lookups.contains_key(&uri) && self.remembered.len() < MAX_LOOKUPS {
            self.remembered.insert(uri, flows);
        }
    }

    pub(super) fn fall_back_on_memory(&mut self, now: Instant) {
        for (uri, lookup) in &mut self.lookups {
            if lookup.fall_back_at.take_if(|time| *time <= now).is_some() {
                lookup.flows = self.remembered.remove(uri).unwrap_or_default();
            }
        }
    }

    pub(super) fn next_fall_back(&self) -> Option<Instant> {
        self.lookups.values().filter_map(|lookup| lookup.fall_back_at).min()
    }
}

/// Only an emergency call may give up TLS. If TLS is the first choice, other transports are
/// removed.
pub(super) fn without_downgrades(mut servers: Vec<Server>, needs_tls: bool) -> Vec<Server> {
    let is_tls = |server: &Server| server.flow.transport == Transport::Tls;
    if needs_tls || servers.first().is_some_and(is_tls) {
        servers.retain(is_tls);
    }
    servers
}

/// Opening a UDP flow sends nothing, and tells which of our addresses faces the peer.
fn probe(flow: &Flow) -> Flow {
    Flow::new(Transport::Udp, flow.remote)
}
