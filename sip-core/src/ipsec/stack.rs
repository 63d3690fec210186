//! Every set of associations at one node, their lifetimes, and the flows that run inside them.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use etherparse::IpNumber;

use super::packet::Segment;
use super::set::{Fault, Set};
use super::tcp::{News, Role};
use super::{Agreement, Mode, Ports, SessionKeys};
use crate::Random;
use crate::net::{EspPath, Flow, FlowError, Input, KeyTable, Output, SetId, Transport};
use crate::transaction::TIMEOUT;

/// Where a P-CSCF takes ESP in UDP (RFC 3948).
pub const ENCAPSULATION_PORT: u16 = 4500;
/// Timer reg-await-auth: the life of a temporary set.
const AWAIT_AUTH: Duration = Duration::from_secs(240);
/// A set outlives its registration by this (TS 24.229 5.1.1.5.1).
const GRACE: Duration = Duration::from_secs(30);
/// RFC 3948 section 4.
const KEEPALIVE_INTERVAL: Duration = Duration::from_secs(20);
const KEEPALIVE: [u8; 1] = [0xff];
/// Past this the oldest temporary set makes room, so that strangers cannot fill a P-CSCF's memory.
const MAX_TEMPORARY_SETS: usize = 256;

/// Which end of the associations a stack is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// The phone. It uses a new set at once, and keeps NATs open.
    Ue,
    /// The P-CSCF. It goes on with the old set until the phone has used the new one.
    PCscf,
}

/// What has been dropped so far.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Drops {
    /// Packets with a bad ICV.
    pub forged: u64,
    /// Packets whose sequence number was used or too old.
    pub replayed: u64,
    /// Datagrams in clear to a protected port.
    pub unprotected: u64,
}

/// Pass it every [`Output`] and every [`Input`], and it intercepts those that concern IPsec. Then
/// drain [`poll_output`](Self::poll_output) for the driver and [`poll_input`](Self::poll_input) for
/// SIP.
pub struct Stack {
    side: Side,
    /// The oldest first.
    sets: Vec<Set>,
    /// For each registration, the generation that messages go on.
    in_use: BTreeMap<u64, u32>,
    last_generation: u32,
    /// Flows that SIP has asked to open, and whether it has been told that they are.
    flows: BTreeMap<Flow, bool>,
    guarded: BTreeSet<u16>,
    next_keepalive: Option<Instant>,
    drops: Drops,
    /// Whether each new set's keys go out as [`Output::EspKeys`].
    pub exports_keys: bool,
    inputs: VecDeque<Input>,
    outputs: VecDeque<Output>,
}

impl Stack {
    /// One with no associations.
    pub fn new(side: Side) -> Self {
        Self {
            side,
            sets: Vec::new(),
            in_use: BTreeMap::new(),
            last_generation: 0,
            flows: BTreeMap::new(),
            guarded: BTreeSet::new(),
            next_keepalive: None,
            drops: Drops::default(),
            exports_keys: false,
            inputs: VecDeque::new(),
            outputs: VecDeque::new(),
        }
    }

    /// Ports and SPIs that no set has. `server` is the server port to keep, if there is one.
    pub fn fresh_ports(&self, random: &mut Random, server: Option<u16>) -> Ports {
        loop {
            // Below the ports that systems hand out by themselves.
            let port = (random.number(10_000..=15_999) << 1) as u16;
            let spi = random.number(2048..=49_999_999) << 1;
            let server = server.unwrap_or(port | 1);
            let clashes =
                |set: &Set| set.agreement.own.client_spi == spi || set.agreement.own.client == port;
            if !self.sets.iter().any(clashes) {
                return Ports { client: port, server, client_spi: spi, server_spi: spi | 1 };
            }
        }
    }

    /// Makes a temporary set for a registration, in place of an earlier temporary one. A phone
    /// gives the P-CSCF's port for ESP in UDP; a P-CSCF learns the phone's.
    pub fn add_temporary(
        &mut self,
        now: Instant,
        registration: u64,
        agreement: Agreement,
        keys: &SessionKeys,
        udp_port: Option<u16>,
    ) -> SetId {
        self.sets.retain(|set| !set.is_temporary || set.id.registration != registration);
        let mut temporary = self.sets.iter().enumerate().filter(|each| each.1.is_temporary);
        if let (Some((oldest, _)), MAX_TEMPORARY_SETS..) = (temporary.next(), temporary.count()) {
            self.sets.remove(oldest);
        }
        self.last_generation = self.last_generation.wrapping_add(1);
        let id = SetId { registration, generation: self.last_generation };
        let path = match agreement.peer.mode {
            Mode::Transport => Some(EspPath::Raw(agreement.peer_ip)),
            Mode::UdpTunnel => udp_port.map(|port| EspPath::Udp((agreement.peer_ip, port).into())),
        };
        let set = Set::new(id, agreement, keys, path, now + AWAIT_AUTH);
        if self.exports_keys {
            self.outputs.push_back(Output::EspKeys(KeyTable(set.key_table())));
        }
        self.sets.push(set);
        self.advance(now);
        id
    }

    /// Takes the 200 to a REGISTER on set `id`, which granted `lifetime`. After an initial
    /// registration the earlier sets are of no more use to the phone, and go at once.
    pub fn establish(&mut self, now: Instant, id: SetId, lifetime: Duration, is_initial: bool) {
        let Some(set) = self.index_for(id).and_then(|index| self.sets.get_mut(index)) else {
            return;
        };
        let (id, local, expires) = (set.id, set.ends(Role::Server).0, now + lifetime + GRACE);
        set.expires = if set.is_temporary { expires } else { expires.max(set.expires) };
        set.is_temporary = false;
        let is_older = |set: &Set| set.id.registration == id.registration && set.id < id;
        let has_moved =
            self.sets.iter().any(|set| is_older(set) && set.ends(Role::Server).0 != local);
        if is_initial {
            self.sets.retain(|set| !is_older(set));
        }
        if has_moved {
            // Whoever still uses them must learn the new address.
            self.close_flows(|flow| flow.registration == id.registration && flow < id);
        }
        if self.side == Side::Ue || is_initial {
            self.in_use.insert(id.registration, id.generation);
        }
        self.advance(now);
    }

    /// Leaves set `id` and those before it only the time for transactions that are under way.
    pub fn retire(&mut self, now: Instant, id: SetId) {
        for set in &mut self.sets {
            if set.id.registration == id.registration && set.id <= id {
                set.expires = set.expires.min(now + TIMEOUT);
            }
        }
    }

    /// The agreement of the set that a message for `id` goes on.
    pub fn agreement(&self, id: SetId) -> Option<&Agreement> {
        Some(&self.sets.get(self.index_for(id)?)?.agreement)
    }

    /// The agreement of set `id` itself, and whether that is still temporary.
    pub fn set(&self, id: SetId) -> Option<(&Agreement, bool)> {
        self.sets.iter().find(|set| set.id == id).map(|set| (&set.agreement, set.is_temporary))
    }

    /// What has been dropped so far.
    pub fn drops(&self) -> Drops {
        self.drops
    }

    /// Handles an output of the SIP layer.
    pub fn execute(&mut self, now: Instant, output: Output) {
        let (flow, bytes) = match output {
            Output::Open(flow) if flow.set.is_some() => (flow, None),
            Output::Send { flow, bytes } if flow.set.is_some() => (flow, Some(bytes)),
            Output::Close(flow) if flow.set.is_some() => return self.close(now, &flow),
            other => return self.outputs.push_back(other),
        };
        let route = self.route(&flow);
        let Some(((index, role), set)) = route.and_then(|it| Some((it, self.sets.get_mut(it.0)?)))
        else {
            self.flows.remove(&flow);
            return self.inputs.push_back(Input::Closed { flow, error: FlowError::Unreachable });
        };
        let (from, to) = set.ends(role);
        if flow.transport.is_reliable() && role == Role::Client {
            set.tcp(now).connect(now, from, to);
            self.flows.entry(flow.clone()).or_insert(true);
        }
        match bytes {
            None => _ = self.flows.insert(flow, false),
            Some(bytes) => {
                if flow.transport.is_reliable() {
                    set.tcp(now).send(role, &bytes);
                } else if let Some(segment) = Segment::udp(from, to, &bytes) {
                    self.transmit(index, &segment);
                }
                self.outputs.push_back(Output::Record {
                    is_sent: true,
                    transport: flow.transport,
                    from,
                    to,
                    bytes,
                });
            }
        }
        self.advance(now);
    }

    /// Handles an input from the driver.
    pub fn handle(&mut self, now: Instant, input: Input) {
        match input {
            Input::Esp { path, bytes } => _ = self.receive(now, path, &bytes),
            Input::Received { flow, local, .. } if self.guarded.contains(&local.port()) => {
                count(&mut self.drops.unprotected, "clear text to a protected port", &flow);
            }
            other => return self.inputs.push_back(other),
        }
        self.advance(now);
    }

    /// Does what is due.
    pub fn advance(&mut self, now: Instant) {
        self.sets.retain(|set| set.expires > now);
        let alive: BTreeSet<_> = self.sets.iter().map(|set| set.id.registration).collect();
        self.in_use.retain(|registration, _| alive.contains(registration));
        self.close_flows(|flow| !alive.contains(&flow.registration));
        for index in 0..self.sets.len() {
            self.advance_tcp(now, index);
        }
        self.report_opened();
        let own = self.sets.iter().map(|set| set.agreement.own);
        let ports: BTreeSet<_> = own.flat_map(|own| [own.client, own.server]).collect();
        if ports != self.guarded {
            self.outputs.push_back(Output::Guard(ports.iter().copied().collect()));
            self.guarded = ports;
        }
        self.keep_alive(now);
    }

    /// When [`advance`](Self::advance) is next due.
    pub fn deadline(&self) -> Option<Instant> {
        let of_tcp = self.sets.iter().filter_map(|set| set.tcp.as_ref()?.deadline);
        self.sets.iter().map(|set| set.expires).chain(of_tcp).chain(self.next_keepalive).min()
    }

    /// The next thing for the driver.
    pub fn poll_output(&mut self) -> Option<Output> {
        self.outputs.pop_front()
    }

    /// The next thing for SIP.
    pub fn poll_input(&mut self) -> Option<Input> {
        self.inputs.pop_front()
    }

    /// A flow keeps the set that it was made on, and moves with its registration to later ones.
    fn index_for(&self, id: SetId) -> Option<usize> {
        let in_use = self.in_use.get(&id.registration).copied().unwrap_or_default();
        let least = SetId { generation: id.generation.max(in_use), ..id };
        self.sets.iter().position(|set| {
            set.id == least
                || set.id.registration == id.registration && set.id > least && !set.is_temporary
        })
    }

    /// UDP always leaves from the client port. TCP answers on the connection that the peer made.
    fn route(&self, flow: &Flow) -> Option<(usize, Role)> {
        let id = flow.set?;
        let accepted = self.sets.iter().position(|set| {
            set.id == id
                && flow.transport.is_reliable()
                && set.ends(Role::Server).1 == flow.remote
                && set.tcp.as_ref().is_some_and(|tcp| tcp.is_up(Role::Server))
        });
        accepted
            .map(|index| (index, Role::Server))
            .or_else(|| Some((self.index_for(id)?, Role::Client)))
    }

    fn close(&mut self, now: Instant, flow: &Flow) {
        self.flows.remove(flow);
        if let Some((index, role)) = self.route(flow).filter(|_| flow.transport.is_reliable())
            && let Some(set) = self.sets.get_mut(index).filter(|set| Some(set.id) == flow.set)
        {
            set.tcp(now).abort(role);
            self.advance(now);
        }
    }

    fn close_flows(&mut self, is_over: impl Fn(SetId) -> bool) {
        for (flow, _) in self.flows.extract_if(.., |flow, _| flow.set.is_some_and(&is_over)) {
            self.inputs.push_back(Input::Closed { flow, error: FlowError::Closed });
        }
    }

    fn report_opened(&mut self) {
        let waiting: Vec<_> =
            self.flows.iter().filter(|each| !each.1).map(|each| each.0.clone()).collect();
        for flow in waiting {
            let Some((index, role)) = self.route(&flow) else { continue };
            let Some(set) = self.sets.get(index) else { continue };
            if !flow.transport.is_reliable() || set.tcp.as_ref().is_some_and(|tcp| tcp.is_up(role))
            {
                self.flows.insert(flow.clone(), true);
                // Via and Contact name the server port, whichever port the message leaves from.
                self.inputs.push_back(Input::Opened { flow, local: set.ends(Role::Server).0 });
            }
        }
    }

    fn receive(&mut self, now: Instant, path: EspPath, packet: &[u8]) -> Option<()> {
        let header = u64::from_be_bytes(*packet.first_chunk()?);
        let (spi, sequence) = ((header >> 32) as u32, header as u32);
        // A raw socket also receives other programs' ESP packets, which are ignored.
        let (index, role) = self.sets.iter().enumerate().find_map(|(index, set)| {
            let in_udp = set.agreement.peer.mode == Mode::UdpTunnel;
            let fits =
                set.agreement.peer_ip == path.ip() && in_udp == matches!(path, EspPath::Udp(_));
            Some((index, set.role_of(spi).filter(|_| fits)?))
        })?;
        let set = self.sets.get_mut(index)?;
        let segment = set.open(role, sequence, packet).map_err(|fault| match fault {
            Fault::Forged => count(&mut self.drops.forged, "ESP with a bad ICV", &path.ip()),
            Fault::Replayed => count(&mut self.drops.replayed, "replayed ESP", &path.ip()),
        });
        let segment = segment.ok()?;
        if self.side == Side::PCscf {
            set.path = Some(path);
        }
        let (segment, (own, peer)) = (segment?, set.ends(role));
        match segment.protocol {
            IpNumber::UDP => {
                self.deliver(now, index, role, Transport::Udp, segment.bytes.get(8..)?.to_vec())
            }
            IpNumber::TCP => set.tcp(now).receive(segment.to_packet(peer.ip(), own.ip())?),
            _ => {}
        }
        Some(())
    }

    fn deliver(
        &mut self,
        now: Instant,
        index: usize,
        role: Role,
        transport: Transport,
        bytes: Vec<u8>,
    ) {
        let Some(set) = self.sets.get(index) else { return };
        let (id, (to, from), local) = (set.id, set.ends(role), set.ends(Role::Server).0);
        let flow = flow_on(set, role, transport);
        // A message on a new set shows that the peer has it, so the old ones can go (5.1.1.5.1).
        if !set.is_temporary {
            let in_use = self.in_use.entry(id.registration).or_default();
            *in_use = id.generation.max(*in_use);
            self.retire(now, SetId { generation: id.generation.saturating_sub(1), ..id });
        }
        self.outputs.push_back(Output::Record {
            is_sent: false,
            transport,
            from,
            to,
            bytes: bytes.clone(),
        });
        self.inputs.push_back(Input::Received { flow, local, bytes });
    }

    fn advance_tcp(&mut self, now: Instant, index: usize) {
        let Some(tcp) = self.sets.get_mut(index).and_then(|set| set.tcp.as_mut()) else { return };
        let (news, packets) = tcp.advance(now);
        for segment in packets.iter().filter_map(|packet| Segment::inside(packet)) {
            self.transmit(index, &segment);
        }
        for (role, news) in news {
            match news {
                News::Opened => {}
                News::Message(bytes) => self.deliver(now, index, role, Transport::Tcp, bytes),
                News::Closed(error) => {
                    let uses_it = |flow: &&Flow| {
                        flow.transport.is_reliable() && self.route(flow) == Some((index, role))
                    };
                    let flows: Vec<_> = self.flows.keys().filter(uses_it).cloned().collect();
                    for flow in flows {
                        self.flows.remove(&flow);
                        self.inputs.push_back(Input::Closed { flow, error });
                    }
                }
            }
        }
    }

    fn transmit(&mut self, index: usize, segment: &Segment) {
        let Some(set) = self.sets.get_mut(index) else { return };
        if let Some((path, bytes)) = set.path.zip(set.seal(segment)) {
            self.outputs.push_back(Output::Esp { path, bytes });
        }
    }

    fn keep_alive(&mut self, now: Instant) {
        let peers: BTreeSet<SocketAddr> = (self.sets.iter().filter(|_| self.side == Side::Ue))
            .filter_map(
                |set| if let Some(EspPath::Udp(peer)) = set.path { Some(peer) } else { None },
            )
            .collect();
        if self.next_keepalive.take_if(|due| *due <= now || peers.is_empty()).is_some() {
            let keepalive =
                |&peer| Output::Esp { path: EspPath::Udp(peer), bytes: KEEPALIVE.into() };
            self.outputs.extend(peers.iter().map(keepalive));
        }
        if !peers.is_empty() {
            self.next_keepalive.get_or_insert(now + KEEPALIVE_INTERVAL);
        }
    }
}

/// Over UDP the peer is known by its server port, since that is where everything for it goes.
fn flow_on(set: &Set, role: Role, transport: Transport) -> Flow {
    let role = if transport.is_reliable() { role } else { Role::Client };
    Flow { set: Some(set.id), ..Flow::new(transport, set.ends(role).1) }
}

/// Logs ever more rarely, so that a flood cannot fill the log.
fn count(counter: &mut u64, what: &str, from: &dyn std::fmt::Display) {
    *counter = counter.saturating_add(1);
    if counter.is_power_of_two() {
        tracing::warn!(%from, count = *counter, "dropped {what}");
    }
}
