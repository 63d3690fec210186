//! Turns accounts, DNS answers and registrations into the routes that the ladder chooses among.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use crate::emergency::Procedure;
use crate::emergency::ladder::{self, Target};
use crate::net::{Flow, Transport};
use crate::sdp::Srtp;
use crate::ua::flows::Server;
use crate::ua::registrant::{Binding, Registrant};
use crate::ua::{Account, EmergencyRegistration, Profile};

/// One machine that an account's calls can be sent to, by each transport.
pub(super) struct Route {
    pub account: Arc<Account>,
    /// The account's place among those that the call may use.
    account_rank: usize,
    /// Those that the configuration or DNS names, best first.
    named: Vec<Server>,
}

/// Routes are only ever added, so that an index into them keeps its meaning.
#[derive(Default)]
pub(super) struct Routes(pub Vec<Route>);

impl Routes {
    pub(super) fn add(&mut self, account_rank: usize, account: &Arc<Account>, server: Server) {
        let own = |route: &&mut Route| route.account_rank == account_rank;
        if self
            .0
            .iter_mut()
            .filter(own)
            .any(|route| route.named.iter().any(|each| each.flow == server.flow))
        {
            return;
        }
        let takes = |route: &&mut Route| {
            route.named.iter().all(|each| {
                let same_machine =
                    each.uri == server.uri && each.flow.remote.ip() == server.flow.remote.ip();
                same_machine && each.flow.transport != server.flow.transport
            })
        };
        match self.0.iter_mut().filter(own).find(takes) {
            Some(route) => route.named.push(server),
            None => {
                self.0.push(Route { account: account.clone(), account_rank, named: vec![server] })
            }
        }
    }
}

/// What the call is for, as far as that limits what may be tried.
pub(super) struct Limits<'a> {
    pub is_test: bool,
    /// The Request-URIs that exist for this call, the URN first.
    pub targets: &'a [Target],
    /// A trusted 380 has shown that the network is an IMS, whatever the profile says.
    pub network_is_ims: bool,
    pub asked: Option<Procedure>,
    /// An anonymous INVITE was asked for credentials, which an IMS would not do.
    pub challenged: bool,
    pub forced: Option<Procedure>,
}

impl Route {
    /// The server by `transport`. One that nobody named is on the other plain transport's port,
    /// or on the default port if only TLS is named (RFC 6881 ED-58).
    pub(super) fn server(&self, transport: Transport) -> Option<Server> {
        let by = |wanted: &dyn Fn(Transport) -> bool| {
            self.named.iter().find(|each| wanted(each.flow.transport))
        };
        if let Some(named) = by(&|each| each == transport) {
            return Some(named.clone());
        }
        let first = self.named.first().filter(|_| transport != Transport::Tls)?;
        let port = by(&|each| each != Transport::Tls)
            .map_or(transport.default_port(), |plain| plain.flow.remote.port());
        let flow = Flow::new(transport, SocketAddr::new(first.flow.remote.ip(), port));
        Some(Server { uri: first.uri.clone(), flow })
    }

    /// The ordinary registration, if it is with this server.
    pub(super) fn binding<'a>(&self, registrant: Option<&'a Registrant>) -> Option<&'a Binding> {
        registrant?
            .binding()
            .filter(|binding| self.named.iter().any(|each| each.flow == binding.server.flow))
    }

    pub(super) fn names_tls(&self) -> bool {
        self.server(Transport::Tls).is_some()
    }

    /// The route as the ladder sees it, but for the size of its request.
    pub(super) fn describe(
        &self,
        index: usize,
        registrant: Option<&Registrant>,
        limits: &Limits<'_>,
        now: Instant,
    ) -> ladder::Route {
        let named = self.named.iter().map(|each| each.flow.transport);
        let mut transports = Vec::new();
        for transport in
            [Transport::Tls].into_iter().chain(named).chain([Transport::Udp, Transport::Tcp])
        {
            if !transports.contains(&transport) && self.server(transport).is_some() {
                transports.push(transport);
            }
        }
        let heard =
            registrant.map(|registrant| registrant.heard(now)).unwrap_or_default().into_iter();
        let is_here =
            |flow: &Flow| self.server(flow.transport).is_some_and(|server| server.flow == *flow);
        let mut targets = limits.targets.to_vec();
        if self.account.profile == Profile::Sip && !limits.network_is_ims {
            targets.sort_by_key(|target| *target == Target::Urn);
        }
        ladder::Route {
            rank: (self.account_rank, index),
            srtp_on: transports
                .iter()
                .copied()
                .filter(|each| self.account.srtp_on(*each) != Srtp::Off)
                .collect(),
            transports,
            procedures: self.procedures(self.binding(registrant).is_some(), limits),
            targets,
            carries_location: false,
            large: false,
            registration: heard
                .filter(|each| is_here(&each.0))
                .map(|(flow, heard)| (flow.transport, heard))
                .collect(),
        }
    }

    fn procedures(&self, registered: bool, limits: &Limits<'_>) -> Vec<Procedure> {
        use Procedure::{Anonymous, EmergencyRegistered, Registered, Unregistered};
        let account = &self.account;
        let (ims, has_user) = (account.profile == Profile::Ims, account.user.is_some());
        let always = account.emergency_registration == EmergencyRegistration::Always;
        let is_wanted = |procedure: &Procedure| match procedure {
            _ if limits.forced.is_some() => limits.forced == Some(*procedure),
            // A test leaves no trace of an emergency in the network.
            EmergencyRegistered if limits.is_test => false,
            EmergencyRegistered => {
                account.emergency_registration != EmergencyRegistration::Never
                    && (ims || always || limits.asked == Some(EmergencyRegistered))
            }
            Unregistered => !ims || limits.challenged,
            _ => true,
        };
        let is_possible = |procedure: &Procedure| match procedure {
            Registered => registered,
            Anonymous => true,
            _ => has_user,
        };
        let order = match always {
            true => [EmergencyRegistered, Registered, Unregistered, Anonymous],
            false => [Registered, EmergencyRegistered, Unregistered, Anonymous],
        };
        order.into_iter().filter(is_wanted).filter(is_possible).collect()
    }
}
