//! The whole network, with no socket and no clock.
//!
//! ```text
//!                ┌─ I-CSCF ─ S-CSCF ─┐ (`echo`, callbacks)
//! phone ─ P-CSCF ┤                   ├─ PSAP
//!                └───── E-CSCF ──────┘
//! ```
//!
//! The nodes exchange SIP as bytes, as if over UDP. Only the P-CSCF can reach anything outside.

mod answering_point;
mod node;
mod p_cscf;
mod proxy;
mod relay;
mod s_cscf;

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::time::Instant;

use sip_core::ipsec::{Drops, Side, Stack};
use sip_core::net::{Flow, Input, Output};
use sip_core::sdp::Ports;
use sip_core::{Random, stun};

use crate::check::{Seen, Tracker, Wire};
use crate::role::Role;
use crate::{Command, Config, Event, Hop, Media};
use answering_point::AnsweringPoint;
use node::{Context, Node};
use p_cscf::PCscf;
use relay::Relay;
use s_cscf::SCscf;

/// Hops that nobody polls are dropped past this number.
const MAX_WAITING_HOPS: usize = 4096;

/// A P-CSCF, I-CSCFs, an S-CSCF, E-CSCFs and a PSAP.
///
/// Feed it [`Input`]s, [`Command`]s and the time. After each, drain the `poll_` methods, and call
/// [`handle_timeout`](Self::handle_timeout) at its [`deadline`](Self::deadline).
pub struct Network {
    cx: Context,
    nodes: Nodes,
    /// The P-CSCF's address as the last phone saw it, which stands for it in the trace.
    outside: SocketAddr,
    outputs: VecDeque<Output>,
    hops: VecDeque<Hop>,
    started: Instant,
    hop_count: u64,
    tracker: Tracker,
}

struct Nodes {
    p_cscf: PCscf,
    s_cscf: SCscf,
    relays: Vec<Relay>,
    answering_point: AnsweringPoint,
}

impl Nodes {
    fn iter_mut(&mut self) -> impl Iterator<Item = (Role, &mut dyn Node)> {
        let single: [(_, &mut dyn Node); 3] = [
            (Role::PCscf, &mut self.p_cscf),
            (Role::SCscf, &mut self.s_cscf),
            (Role::AnsweringPoint, &mut self.answering_point),
        ];
        single.into_iter().chain(self.relays.iter_mut().map(|relay| (relay.role, relay as _)))
    }
}

impl Network {
    /// A network at which nobody has registered yet.
    pub fn new(now: Instant, config: Config, random: Random) -> Self {
        let i_cscfs = (0..).zip(&config.scenario.registration.i_cscfs);
        let e_cscfs = (0..).zip(&config.scenario.emergency.e_cscfs);
        let relays = i_cscfs
            .map(|(n, &health)| Relay::new(Role::ICscf(n), health, Role::SCscf))
            .chain(
                e_cscfs
                    .map(|(n, &health)| Relay::new(Role::ECscf(n), health, Role::AnsweringPoint)),
            )
            .collect();
        let mut ipsec = Stack::new(Side::PCscf);
        ipsec.exports_keys = config.exports_esp_keys;
        Self {
            nodes: Nodes {
                p_cscf: PCscf::default(),
                s_cscf: SCscf::default(),
                relays,
                answering_point: AnsweringPoint::default(),
            },
            cx: Context { now, random, config, ipsec, events: VecDeque::new() },
            outside: Role::PCscf.address(),
            outputs: VecDeque::new(),
            hops: VecDeque::new(),
            started: now,
            hop_count: 0,
            tracker: Tracker::default(),
        }
    }

    /// Takes one input from the phones' side.
    pub fn handle(&mut self, now: Instant, input: Input) {
        self.cx.now = now;
        let dropped = self.cx.ipsec.drops();
        self.cx.ipsec.handle(now, input);
        self.report_drops(dropped);
        self.settle();
    }

    fn report_drops(&mut self, before: Drops) {
        let Drops { forged, replayed, unprotected, .. } = self.cx.ipsec.drops();
        for (count, before, what) in [
            (forged, before.forged, "ESP with a bad ICV"),
            (replayed, before.replayed, "Replayed ESP"),
            (unprotected, before.unprotected, "Clear text to a protected port"),
        ] {
            if count != before && count.is_power_of_two() {
                self.cx
                    .emit(Event::Problem { cause: format!("{what} was dropped: {count} so far") });
            }
        }
    }

    fn take(&mut self, input: Input) {
        let now = self.cx.now;
        match input {
            Input::Received { flow, local, bytes } if Role::at(flow.remote).is_none() => {
                self.receive(flow, local, bytes);
            }
            Input::Closed { flow, error } => self.nodes.p_cscf.flow_closed(now, &flow, error),
            _ => {}
        }
    }

    /// Does what is due.
    pub fn handle_timeout(&mut self, now: Instant) {
        self.cx.now = now;
        self.cx.ipsec.advance(now);
        for (_, node) in self.nodes.iter_mut() {
            node.transactions().handle_timeout(now);
        }
        self.settle();
    }

    /// When [`handle_timeout`](Self::handle_timeout) is next due; `None` when nothing is pending.
    pub fn deadline(&self) -> Option<Instant> {
        let Nodes { p_cscf, s_cscf, relays, answering_point } = &self.nodes;
        let single = [
            p_cscf.deadline(),
            s_cscf.deadline(),
            answering_point.deadline(),
            self.cx.ipsec.deadline(),
        ];
        single.into_iter().chain(relays.iter().map(Node::deadline)).flatten().min()
    }

    /// Acts as the call taker.
    pub fn command(&mut self, now: Instant, command: Command) {
        self.cx.now = now;
        self.nodes.answering_point.command(&mut self.cx, command);
        self.settle();
    }

    /// Answers [`Media::Bind`]. With no ports the call fails.
    pub fn media_bound(&mut self, now: Instant, call: u64, ports: Option<Ports>) {
        self.cx.now = now;
        self.nodes.answering_point.media_bound(&mut self.cx, call, ports);
        self.settle();
    }

    /// Takes real-time text that a caller has typed.
    pub fn text_received(&mut self, now: Instant, call: u64, text: &str) {
        self.cx.now = now;
        self.nodes.answering_point.text_received(now, call, text);
        self.settle();
    }

    /// The next thing to send to a phone.
    pub fn poll_output(&mut self) -> Option<Output> {
        self.outputs.pop_front()
    }

    /// The next thing that happened.
    pub fn poll_event(&mut self) -> Option<Event> {
        self.cx.events.pop_front()
    }

    /// The next thing to do with media.
    pub fn poll_media(&mut self) -> Option<Media> {
        self.nodes.answering_point.poll_media()
    }

    /// The next message of the trace, which holds every hop.
    pub fn poll_hop(&mut self) -> Option<Hop> {
        self.hops.pop_front()
    }

    fn receive(&mut self, flow: Flow, local: SocketAddr, bytes: Vec<u8>) {
        let p_cscf = &mut self.nodes.p_cscf;
        let keep_alive = if bytes.trim_ascii().is_empty() {
            p_cscf.completes_ping(&mut self.cx, &flow, local, &bytes).then(|| b"\r\n".to_vec())
        } else if stun::is_stun(&bytes) {
            stun::respond(&bytes, flow.remote)
        } else {
            p_cscf.transactions().receive(self.cx.now, flow.clone(), local, &bytes);
            if flow.set.is_some() {
                return;
            }
            self.outside = local;
            return self.trace(Hop {
                transport: flow.transport,
                from: flow.remote,
                to: local,
                bytes,
                in_esp: false,
            });
        };
        if let Some(bytes) = keep_alive {
            self.cx.ipsec.execute(self.cx.now, Output::Send { flow, bytes });
        }
    }

    /// Lets the nodes work and carries their messages, until none has more to say.
    fn settle(&mut self) {
        loop {
            while let Some(output) = self.cx.ipsec.poll_output() {
                match output {
                    Output::Record { bytes, .. } if bytes.trim_ascii().is_empty() => {}
                    Output::Record { transport, from, to, bytes, .. } => {
                        self.trace(Hop { transport, from, to, bytes, in_esp: true });
                    }
                    other => self.outputs.push_back(other),
                }
            }
            let input = self.cx.ipsec.poll_input();
            let had_input = input.map(|input| self.take(input)).is_some();
            let mut sent = Vec::new();
            for (role, node) in self.nodes.iter_mut() {
                node.advance(&mut self.cx);
                while let Some(Output::Send { flow, bytes }) = node.transactions().poll_output() {
                    sent.push((role, flow, bytes));
                }
            }
            if sent.is_empty() && !had_input {
                return;
            }
            for (from, flow, bytes) in sent {
                self.carry(from, flow, bytes);
            }
        }
    }

    fn carry(&mut self, from: Role, flow: Flow, bytes: Vec<u8>) {
        let shown = |role: Role| if role == Role::PCscf { self.outside } else { role.address() };
        let transport = flow.transport;
        match Role::at(flow.remote) {
            Some(to) => {
                for (_, node) in self.nodes.iter_mut().filter(|each| each.0 == to) {
                    node.transactions().receive(self.cx.now, from.flow(), to.address(), &bytes);
                }
                self.trace(Hop {
                    transport,
                    from: shown(from),
                    to: shown(to),
                    bytes,
                    in_esp: false,
                });
            }
            None if from == Role::PCscf => {
                let local = self.nodes.p_cscf.local_on(&flow).unwrap_or(self.outside);
                if flow.set.is_none() {
                    self.trace(Hop {
                        transport,
                        from: local,
                        to: flow.remote,
                        bytes: bytes.clone(),
                        in_esp: false,
                    });
                }
                self.cx.ipsec.execute(self.cx.now, Output::Send { flow, bytes });
            }
            None => {}
        }
    }

    fn trace(&mut self, hop: Hop) {
        self.hop_count = self.hop_count.saturating_add(1);
        let wire =
            Some(Wire { time: self.cx.now - self.started, from: hop.from, to: hop.to, spi: None });
        self.tracker.feed(&Seen { number: self.hop_count, wire, bytes: &hop.bytes });
        self.cx.events.extend(self.tracker.take_finished().map(Event::Verdict));
        if self.hops.len() == MAX_WAITING_HOPS {
            self.hops.pop_front();
        }
        self.hops.push_back(hop);
    }
}
