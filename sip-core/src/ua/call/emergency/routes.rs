//! Turns accounts, DNS answers and registrations into the routes that the ladder chooses among.

use std::net::SocketAddr;
use std::sync::Arc;

use crate::emergency::Procedure;
use crate::emergency::ladder::{self, Hop, Target};
use crate::net::{Flow, FlowError, Transport};
use crate::sdp::RtpProfile;
use crate::transaction::Urgency;
use crate::ua::context::Context;
use crate::ua::flows::{FlowState, Server};
use crate::ua::registrant::{Binding, Registrant};
use crate::ua::{Account, EmergencyRegistration, Profile};

/// One machine that an account's calls can be sent to, by each transport.
pub(super) struct Route {
    pub account: Arc<Account>,
    /// The account's place among those that the call may use.
    pub account_rank: usize,
    /// Where the first of `named` is.
    pub address: SocketAddr,
    /// Those that the configuration or DNS names, best first.
    named: Vec<Server>,
    /// Flows that could not be opened. They are asked for again, and used once that works.
    pub failed: Vec<Flow>,
    has_bad_certificate: bool,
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
            None => self.0.push(Route {
                account: account.clone(),
                account_rank,
                address: server.flow.remote,
                named: vec![server],
                failed: Vec::new(),
                has_bad_certificate: false,
            }),
        }
    }

    pub(super) fn has_failed_flow(&self) -> bool {
        self.0.iter().any(|route| !route.failed.is_empty())
    }

    pub(super) fn reopen_failed(&self, cx: &mut Context) {
        self.0.iter().flat_map(|route| &route.failed).for_each(|flow| cx.flows.open(flow));
    }

    /// Notes what has become of the flows that were given up or opened again.
    /// Returns whether the network is back.
    pub(super) fn watch_failed(&mut self, cx: &Context) -> bool {
        let bad_certificate = FlowState::Failed(FlowError::Certificate);
        let mut has_returned = false;
        for route in &mut self.0 {
            route.has_bad_certificate |=
                route.failed.iter().any(|flow| cx.flows.state(flow) == bad_certificate);
            let is_open = |flow: &mut Flow| matches!(cx.flows.state(flow), FlowState::Open(_));
            for flow in route.failed.extract_if(.., is_open) {
                // A UDP flow fails only while the machine has no route to the server.
                has_returned |= !flow.transport.is_reliable();
            }
        }
        has_returned
    }

    pub(super) fn forget_failures(&mut self) {
        self.0.iter_mut().for_each(|route| route.failed.clear());
    }
}

/// What the call is for, as far as that limits what may be tried.
pub(super) struct Terms {
    pub is_test: bool,
    /// A trusted 380 has shown that the network is an IMS, whatever the profile says.
    pub network_is_ims: bool,
    pub asked: Option<Procedure>,
    /// An anonymous INVITE was asked for credentials, which an IMS would not do.
    pub challenged: bool,
    pub forced: Option<Procedure>,
}

impl Route {
    pub(super) fn note_failure(&mut self, flow: &Flow, error: FlowError) {
        self.has_bad_certificate |= error == FlowError::Certificate;
        if !self.failed.contains(flow) {
            self.failed.push(flow.clone());
        }
    }

    pub(super) fn server(&self, hop: Hop) -> Option<Server> {
        match hop {
            Hop::By(transport) => self.server_by(transport),
            Hop::UnverifiedTls => {
                let server = self.server_by(Transport::Tls).filter(|_| self.has_bad_certificate)?;
                Some(Server { flow: server.flow.unverified(), ..server })
            }
        }
    }

    /// The server by `transport`. One that nobody named is on the other plain transport's port,
    /// or on the default port if only TLS is named (RFC 6881 ED-58).
    fn server_by(&self, transport: Transport) -> Option<Server> {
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
            .filter(|binding| self.named.iter().any(|each| each.flow == binding.entry.flow))
    }

    pub(super) fn names_tls(&self) -> bool {
        self.server_by(Transport::Tls).is_some()
    }

    /// The route as the ladder sees it, but for its request. `targets` has the URN first.
    pub(super) fn describe(
        &self,
        registrant: Option<&Registrant>,
        mut targets: Vec<Target>,
        terms: &Terms,
        cx: &Context,
    ) -> ladder::Route {
        let named = self.named.iter().map(|each| each.flow.transport);
        let all = [Transport::Tls].into_iter().chain(named).chain([Transport::Udp, Transport::Tcp]);
        let mut hops = Vec::new();
        for hop in all.map(Hop::By).chain([Hop::UnverifiedTls]) {
            // Keys sent to a server that has not proved its name are as good as in the clear.
            let transport = if let Hop::By(transport) = hop { transport } else { Transport::Tcp };
            let entry = (hop, self.account.srtp_on(transport));
            let is_up = self.server(hop).is_some_and(|server| !self.failed.contains(&server.flow));
            if is_up && !hops.contains(&entry) {
                hops.push(entry);
            }
        }
        if self.account.profile == Profile::Sip && !terms.network_is_ims {
            targets.sort_by_key(|target| !matches!(target, Target::Number(_)));
        }
        let results = registrant.map(|each| each.register_results(cx.now)).unwrap_or_default();
        let is_here =
            |flow: &Flow| self.server_by(flow.transport).is_some_and(|server| server.flow == *flow);
        let held_until = |urgency| cx.transactions.held_until(cx.now, self.address.ip(), urgency);
        ladder::Route {
            account: self.account_rank,
            address: self.address,
            names_tls: self.names_tls(),
            uses_ipsec: self.account.ipsec.is_some(),
            hops,
            procedures: self.procedures(self.binding(registrant).is_some(), terms),
            targets,
            doubted: Vec::new(),
            profile: RtpProfile::Avp,
            has_dtls: false,
            carries_location: false,
            large: false,
            failed_logins: cx.failed_logins_at(self.address.ip()),
            held_until: held_until(Urgency::Call),
            speculation_held_until: held_until(Urgency::Speculative),
            registration: results
                .into_iter()
                .filter(|each| is_here(&each.0))
                .map(|(flow, result)| (flow.transport, result))
                .collect(),
        }
    }

    fn procedures(&self, registered: bool, terms: &Terms) -> Vec<Procedure> {
        use Procedure::{Anonymous, EmergencyRegistered, Registered, Unregistered};
        let account = &self.account;
        let (ims, has_user) = (account.profile == Profile::Ims, account.user.is_some());
        let always = account.emergency_registration == EmergencyRegistration::Always;
        let is_wanted = |procedure: &Procedure| match procedure {
            _ if terms.forced.is_some() => terms.forced == Some(*procedure),
            // A test leaves no trace of an emergency in the network.
            EmergencyRegistered if terms.is_test => false,
            EmergencyRegistered => {
                account.emergency_registration != EmergencyRegistration::Never
                    && (ims || always || terms.asked == Some(EmergencyRegistered))
            }
            Unregistered => !ims || terms.challenged,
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
        let mut order: Vec<_> = order.into_iter().filter(is_wanted).filter(is_possible).collect();
        order.sort_by_key(|each| Some(*each) != terms.asked);
        order
    }
}
