//! Joins a user agent to the network through a link with delay, loss, reordering and an MTU.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::net::SocketAddr;
use std::rc::Rc;
use std::time::{Duration, Instant};

use sip_core::Random;
use sip_core::auth::Secret;
use sip_core::dial::EmergencyNumbers;
use sip_core::location::Location;
use sip_core::net::{Flow, FlowError, Input, Output, Transport};
use sip_core::sdp::Ports;
use sip_core::ua::{
    Account, CallEvent, CallId, DialOptions, End, Event, Settings, Target, UserAgent, Whereabouts,
};

use crate::disguise::Disguise;
use crate::harm::{self, Harm, Press};
use crate::network::{Node, PASSWORD};
use crate::obstacles::{Obstacles, Port};
use crate::wire::Packet;

const PHONE: &str = "192.0.2.200:5062";
const MTU: usize = 1400;
/// More would let chance alone silence every repeat of a request, which no phone can overcome.
const MOST_LOSSES: u32 = 3;
const LONGEST_CALL: Duration = Duration::from_secs(1800);
const STEP_LIMIT: usize = 2_000_000;

enum Arrival {
    Phone(Input),
    Guard(Flow, Vec<u8>),
    Proxy(Flow, Vec<u8>),
}

pub(crate) struct World {
    pub(crate) obstacles: Obstacles,
    agent: UserAgent,
    nodes: Vec<Node>,
    link: Random,
    losses: u32,
    in_flight: BTreeMap<(Instant, usize), Arrival>,
    steps: usize,
    connecting: HashSet<Flow>,
    now: Instant,
    started: Instant,
    dialled_at: Instant,
    /// Each press of Call, with its first packet, its time and, once it is answered or over, the time of that.
    presses: Vec<(CallId, usize, Duration, Option<Duration>)>,
    resets: Vec<(Duration, Flow)>,
    /// With the time since dialling.
    pub(crate) events: Vec<(Duration, Event)>,
    pub(crate) wire: Vec<Packet>,
}

impl World {
    /// Makes the call, and runs until well after it has been answered or has failed.
    pub(crate) fn call(obstacles: Obstacles, seed: u64) -> Self {
        let mut world = Self::dial(obstacles, seed);
        assert!(world.see_out(), "no outcome\n{}", world.diagram());
        world
    }

    pub(crate) fn dial(obstacles: Obstacles, seed: u64) -> Self {
        let now = Instant::now();
        let declined = Rc::default();
        let mut world = Self {
            agent: UserAgent::new(
                now,
                Settings::new("urn:uuid:00000000-0000-4000-8000-000000000001"),
                Random::seeded(seed),
            ),
            nodes: (obstacles.proxies.iter().zip(1..))
                .map(|(proxy, n)| Node::new(*proxy, seed ^ (n << 40), Rc::clone(&declined)))
                .collect(),
            link: Random::seeded(!seed),
            losses: 0,
            in_flight: BTreeMap::new(),
            steps: 0,
            connecting: HashSet::new(),
            now,
            dialled_at: now + Duration::from_secs(if obstacles.warm { 15 } else { 0 }),
            events: Vec::new(),
            wire: Vec::new(),
            started: now,
            presses: Vec::new(),
            resets: Vec::new(),
            obstacles,
        };
        let accounts: Vec<_> = [false, true]
            .map(|other| world.account(other))
            .into_iter()
            .filter(|each| !each.proxies.is_empty())
            .collect();
        let mut whereabouts = Whereabouts::default();
        whereabouts.location =
            Some(Location::new(Some("geo:48.2,16.37;u=20".parse().unwrap()), None).unwrap());
        world.agent.set_whereabouts(now, whereabouts);
        world.agent.set_accounts(now, accounts);
        world.run_until(world.dialled_at);
        world.press_call();
        world
    }

    /// Hangs up, if there is a call, and dials.
    pub(crate) fn press_call(&mut self) {
        self.hang_up();
        let target = Target::parse(self.obstacles.dialled, &self.account(false)).unwrap();
        let (ports, options) = (Ports::new(4000, 4002), DialOptions::default());
        let call = self.agent.dial(self.now, &target, ports, options).unwrap();
        self.presses.push((call, self.wire.len(), self.now - self.started, None));
    }

    fn hang_up(&mut self) {
        if let Some((call, ..)) = self.presses.last() {
            self.agent.hang_up(self.now, *call);
            self.drain();
        }
    }

    /// What the wire shows, and what the guards have done about it.
    pub(crate) fn harms(&self) -> BTreeSet<Harm> {
        let ends = self.presses.iter().skip(1).map(|next| next.1).chain([self.wire.len()]);
        let presses =
            self.presses.iter().zip(ends).map(|((_, first, pressed, settled), end)| Press {
                wire: &self.wire[*first..end],
                pressed: *pressed,
                settled: settled.unwrap_or(Duration::MAX),
                resets: &self.resets,
            });
        let mut harms = harm::judge(&self.obstacles, &self.wire, &presses.collect::<Vec<_>>());
        let is_banned = self.nodes.iter().any(|node| node.guard.banned_until.is_some());
        harms.extend(is_banned.then_some(Harm::Banned));
        harms
    }

    /// Runs until well after the call has been answered or has failed. Returns whether it has.
    pub(crate) fn see_out(&mut self) -> bool {
        let mut step = Duration::from_secs(1);
        while self.connected_after().is_none() && self.end().is_none() {
            self.run_for(step);
            step = (2 * step).min(Duration::from_secs(20));
            if self.now >= self.dialled_at + LONGEST_CALL {
                return false;
            }
        }
        self.run_for(Duration::from_secs(40));
        true
    }

    pub(crate) fn run_for(&mut self, time: Duration) {
        self.run_until(self.now + time);
    }

    fn account(&self, other: bool) -> Account {
        let mut account = Account::new(if other { "second" } else { "first" });
        account.user = self
            .obstacles
            .has_user
            .then(|| format!("sip:{}@sim.test", account.name).parse().unwrap());
        account.secret = Some(Secret::Password(PASSWORD.into()));
        account.profile = self.obstacles.profile;
        account.numbers = EmergencyNumbers::new(Some(self.obstacles.country.code()), None)
            .with_prefix(self.obstacles.prefix);
        for (index, proxy) in
            self.obstacles.proxies.iter().enumerate().filter(|each| each.1.other_account == other)
        {
            let scheme = if proxy.tls.is_some() { "sips" } else { "sip" };
            account.proxies.push(format!("{scheme}:192.0.2.{}", index + 1).parse().unwrap());
        }
        account
    }

    /// Hangs up and shuts down, and says whether everything then comes to rest.
    pub(crate) fn comes_to_rest(&mut self) -> bool {
        self.agent.shut_down(self.now);
        self.run_until(self.now + Duration::from_secs(3600));
        let network_rests = self.nodes.iter().all(|node| node.transactions.is_empty());
        self.agent.is_settled()
            && self.agent.deadline().is_none()
            && network_rests
            && self.calls_up().is_empty()
    }

    fn run_until(&mut self, end: Instant) {
        loop {
            self.drain();
            let deadlines =
                self.nodes.iter().filter_map(Node::deadline).chain(self.agent.deadline());
            let next = deadlines.chain(self.in_flight.keys().next().map(|key| key.0)).min();
            self.now = next.unwrap_or(end).clamp(self.now, end);
            if next.is_none_or(|next| next > end) {
                return;
            }
            self.steps += 1;
            assert!(self.steps < STEP_LIMIT, "it never ends\n{}", self.diagram());
            match self
                .in_flight
                .first_entry()
                .filter(|entry| entry.key().0 <= self.now)
                .map(|entry| entry.remove())
            {
                Some(Arrival::Phone(input)) => {
                    match &input {
                        Input::Received { flow, bytes, .. } => self.log(false, flow, bytes),
                        Input::Opened { flow, .. } => _ = self.connecting.remove(flow),
                        Input::Closed { flow, .. } => {
                            self.connecting.remove(flow);
                            self.lose_what_is_sent_on(flow);
                            self.resets.push((self.now - self.started, flow.clone()));
                        }
                        _ => {}
                    }
                    self.agent.handle(self.now, input);
                }
                Some(Arrival::Guard(flow, bytes)) => {
                    let guard = &mut self.nodes[index_of(flow.remote)].guard;
                    let is_counted = self.obstacles.has_guards && bytes[0].is_ascii_uppercase();
                    if !is_counted || guard.admits(self.now) {
                        self.after(0, Arrival::Proxy(flow, bytes));
                    }
                }
                Some(Arrival::Proxy(flow, bytes)) => {
                    if let Some((Disguise::Stall, seconds)) = self.obstacles.outage
                        && self.obstacles.outage_at(self.now, self.dialled_at).is_some()
                    {
                        let end = self.dialled_at + Duration::from_secs(seconds);
                        self.in_flight.insert((end, self.steps), Arrival::Proxy(flow, bytes));
                        continue;
                    }
                    let from_phone = Flow::new(flow.transport, PHONE.parse().unwrap());
                    self.nodes[index_of(flow.remote)].transactions.receive(
                        self.now,
                        from_phone,
                        flow.remote,
                        &bytes,
                    );
                }
                None => self.agent.handle_timeout(self.now),
            }
        }
    }

    fn drain(&mut self) {
        let local = PHONE.parse().unwrap();
        while let Some(output) = self.agent.poll_output() {
            match output {
                Output::Open(flow) => self.open(flow, local),
                Output::Send { flow, bytes } => {
                    if self.port(&flow) != Port::Offline {
                        self.log(true, &flow, &bytes);
                    }
                    match self.port(&flow) {
                        Port::Offline => self.open(flow, local),
                        Port::Open => {
                            self.carry(flow.transport, bytes.len(), Arrival::Guard(flow, bytes))
                        }
                        Port::Swallows => {}
                        _ if flow.transport == Transport::Udp => {}
                        _ => self.open(flow, local),
                    }
                }
                _ => {}
            }
        }
        let time = self.now.saturating_duration_since(self.dialled_at);
        while let Some(event) = self.agent.poll_event() {
            if let (Event::Call(_, CallEvent::Connected(_) | CallEvent::Ended(_)), Some(press)) =
                (&event, self.presses.last_mut())
            {
                press.3.get_or_insert(self.now - self.started);
            }
            self.events.push((time, event));
        }
        for index in 0..self.nodes.len() {
            self.nodes[index].advance(self.now, self.dialled_at, &self.obstacles);
            let address = |transport: Transport| {
                SocketAddr::from(([192, 0, 2, index as u8 + 1], transport.default_port()))
            };
            for transport in std::mem::take(&mut self.nodes[index].resets) {
                let flow = Flow::new(transport, address(transport));
                let is_bad = self.port(&flow) == Port::BadCertificate;
                let flow = if is_bad { flow.unverified() } else { flow };
                self.lose_what_is_sent_on(&flow);
                let closed = Input::Closed { flow, error: FlowError::Closed };
                self.after(self.obstacles.delay_ms, Arrival::Phone(closed));
            }
            while let Some(Output::Send { flow, bytes }) =
                self.nodes[index].transactions.poll_output()
            {
                let (size, flow) =
                    (bytes.len(), Flow::new(flow.transport, address(flow.transport)));
                self.carry(
                    flow.transport,
                    size,
                    Arrival::Phone(Input::Received { flow, local, bytes }),
                );
            }
        }
    }

    /// A server reads nothing more from a connection that it has closed.
    fn lose_what_is_sent_on(&mut self, closed: &Flow) {
        let is_on_it = |it: &Arrival| matches!(it, Arrival::Guard(flow, _) | Arrival::Proxy(flow, _) if flow == closed);
        self.in_flight.retain(|_, arrival| !closed.transport.is_reliable() || !is_on_it(arrival));
    }

    fn port(&self, flow: &Flow) -> Port {
        match self.obstacles.proxies[index_of(flow.remote)].port(flow.transport) {
            _ if self.obstacles.outage_at(self.now, self.dialled_at) == Some(Disguise::Offline) => {
                Port::Offline
            }
            Port::BadCertificate if !flow.verifies => Port::Open,
            port => port,
        }
    }

    fn open(&mut self, flow: Flow, local: SocketAddr) {
        if !self.connecting.insert(flow.clone()) {
            return;
        }
        let round_trip = 2 * self.obstacles.delay_ms;
        let (milliseconds, error) = match self.port(&flow) {
            Port::Offline => (0, Some(FlowError::Unreachable)),
            _ if flow.transport == Transport::Udp => (0, None),
            Port::Open | Port::Swallows => (round_trip, None),
            Port::Refused => (round_trip, Some(FlowError::Unreachable)),
            Port::BadCertificate => (round_trip, Some(FlowError::Certificate)),
            Port::Dropped => (4000, Some(FlowError::Silent)),
        };
        let input = match error {
            Some(error) => Input::Closed { flow, error },
            None => Input::Opened { flow, local },
        };
        self.after(milliseconds, Arrival::Phone(input));
    }

    fn carry(&mut self, transport: Transport, size: usize, arrival: Arrival) {
        let mut delay = self.obstacles.delay_ms;
        if transport == Transport::Udp {
            let lost = self.losses < MOST_LOSSES
                && self.link.number(1..=100) <= self.obstacles.loss_percent;
            self.losses += u32::from(lost);
            if lost || self.obstacles.drops_fragments && size > MTU {
                return;
            }
            delay += self.link.number(0..=self.obstacles.jitter_ms);
        }
        self.after(delay, arrival);
    }

    fn after(&mut self, milliseconds: u32, arrival: Arrival) {
        self.steps += 1;
        self.in_flight
            .insert((self.now + Duration::from_millis(milliseconds.into()), self.steps), arrival);
    }

    fn log(&mut self, is_sent: bool, flow: &Flow, bytes: &[u8]) {
        let (time, text) = (self.now - self.started, String::from_utf8_lossy(bytes).into_owned());
        self.wire.push(Packet { time, is_sent, flow: flow.clone(), text });
    }

    pub(crate) fn call_events(&self) -> impl Iterator<Item = (Duration, &CallEvent)> {
        self.events.iter().filter_map(|(time, event)| match event {
            Event::Call(_, event) => Some((*time, event)),
            _ => None,
        })
    }

    pub(crate) fn connected_after(&self) -> Option<Duration> {
        self.call_events().find(|each| matches!(each.1, CallEvent::Connected(_))).map(|each| each.0)
    }

    pub(crate) fn end(&self) -> Option<(Duration, &End)> {
        self.call_events().find_map(|(time, event)| match event {
            CallEvent::Ended(end) => Some((time, end)),
            _ => None,
        })
    }

    pub(crate) fn is_at_psap(&self) -> bool {
        self.nodes.iter().flat_map(|node| node.calls.values()).any(|it| !it.ended && it.is_at_psap)
    }

    /// For each call that is up, whether its INVITE had the location.
    pub(crate) fn calls_up(&self) -> Vec<bool> {
        self.nodes
            .iter()
            .flat_map(|node| node.calls.values())
            .filter(|call| !call.ended)
            .map(|call| call.has_location)
            .collect()
    }

    /// The proxies at which an ordinary registration was live before the first attempt was due.
    pub(crate) fn registered_at(&self) -> Vec<usize> {
        let in_time = self.events.iter().filter(|each| {
            each.0 < Duration::from_millis(if self.obstacles.warm { 1 } else { 1000 })
        });
        let flows = in_time.filter_map(|(_, event)| match event {
            Event::Registration { emergency: false, result: Ok(registered), .. } => {
                Some(registered.flow.remote)
            }
            _ => None,
        });
        flows.map(index_of).collect()
    }

    pub(crate) fn diagram(&self) -> String {
        let line = |packet: &Packet| {
            let text = packet.summary();
            let arrow = if packet.is_sent {
                format!("|-{text:-<62}>|")
            } else {
                format!("|<{text:->62}-|")
            };
            let time = packet.time.as_secs_f64() - (self.dialled_at - self.started).as_secs_f64();
            format!("{time:>7.3} {arrow} {}\n", packet.flow)
        };
        format!(
            "{:?}\n{}",
            self.obstacles,
            self.wire.iter().take(600).map(line).collect::<String>()
        )
    }
}

fn index_of(address: SocketAddr) -> usize {
    let SocketAddr::V4(address) = address else { panic!("{address} is no proxy") };
    usize::from(address.ip().octets()[3]) - 1
}
