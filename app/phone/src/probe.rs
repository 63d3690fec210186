//! Asks proxies with OPTIONS whether they are there, for accounts that have no registration to
//! tell. The request names the proxy alone: never a number, and never a service URN.

use std::collections::BTreeSet;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use sip_core::Random;
use sip_core::message::{Address, Method, Request, Response, Uri, Via};
use sip_core::net::{Flow, FlowError, Input, Output};
use sip_core::transaction::{Delivery, Event, TransactionId, Transactions};
use sip_core::ua::Failure;

use crate::context::Context;
use crate::effect::Effect;
use mayday_model::phone::state::Reachability;

const INTERVAL: Duration = Duration::from_secs(30);
const INTERVAL_AFTER_FAILURE: Duration = Duration::from_secs(5);
/// After this much silence the user is told. A later answer still counts, until the round ends.
const PATIENCE: Duration = Duration::from_secs(4);
const ROUND: Duration = Duration::from_secs(16);
/// Of a name's addresses, so many are asked at once.
const MAX_ADDRESSES: usize = 4;

pub(super) struct Probes {
    proxies: Vec<Proxy>,
    transactions: Transactions,
    /// Connections are closed between rounds.
    open: BTreeSet<Flow>,
    random: Random,
}

struct Proxy {
    uri: Uri,
    reachability: Reachability,
    phase: Phase,
}

enum Phase {
    RestingUntil(Instant),
    Asking { since: Instant, waits: Vec<Wait> },
}

#[derive(PartialEq)]
enum Wait {
    Dns,
    Flow(Flow),
    Response(TransactionId),
}

impl Probes {
    pub(super) fn new(random: Random) -> Self {
        Self {
            proxies: Vec::new(),
            transactions: Transactions::default(),
            open: BTreeSet::new(),
            random,
        }
    }

    /// Keeps watch on these proxies and no others.
    pub(super) fn watch(&mut self, now: Instant, uris: &[&Uri]) {
        self.proxies.retain(|proxy| uris.contains(&&proxy.uri));
        for &uri in uris {
            if self.proxies.iter().all(|proxy| proxy.uri != *uri) {
                let (reachability, phase) = (Reachability::Unknown, Phase::RestingUntil(now));
                self.proxies.push(Proxy { uri: uri.clone(), reachability, phase });
            }
        }
    }

    /// What was heard before says nothing of another network.
    pub(super) fn forget(&mut self, now: Instant) {
        for proxy in &mut self.proxies {
            proxy.rest(&mut self.transactions, Reachability::Unknown, now);
        }
    }

    /// The best that is known of any of these.
    pub(super) fn reachability(&self, uris: &[Uri]) -> Reachability {
        let known = self.proxies.iter().filter(|proxy| uris.contains(&proxy.uri));
        let best = known.map(|proxy| &proxy.reachability).min_by_key(|each| match each {
            Reachability::Answers => 0,
            Reachability::Unknown => 1,
            Reachability::Failed(_) => 2,
        });
        best.cloned().unwrap_or_default()
    }

    pub(super) fn handle(&mut self, cx: &mut Context, input: Input) {
        let now = cx.now.instant;
        match input {
            Input::Received { flow, local, bytes } => {
                self.transactions.receive(now, flow, local, &bytes)
            }
            Input::Resolved { uri, flows } => {
                for proxy in self.proxies.iter_mut().filter(|proxy| proxy.uri == uri) {
                    if proxy.take(&Wait::Dns) {
                        proxy.open(cx, &mut self.open, flows.iter().take(MAX_ADDRESSES).cloned());
                        proxy.fail_if_last(&mut self.transactions, Failure::NoServer, now);
                    }
                }
            }
            Input::Opened { flow, local } => {
                for proxy in &mut self.proxies {
                    if proxy.take(&Wait::Flow(flow.clone())) {
                        let request = options(&proxy.uri, &flow, local, &mut self.random);
                        let sent =
                            self.transactions.send(now, flow.clone(), request, Delivery::Exact);
                        proxy.wait_for(Wait::Response(sent));
                    }
                }
            }
            Input::Closed { flow, error } => {
                self.transactions.flow_closed(now, &flow, error);
                self.conclude(now, &Wait::Flow(flow), Err(Failure::Network(error)));
            }
            _ => {}
        }
    }

    pub(super) fn advance(&mut self, cx: &mut Context) {
        let now = cx.now.instant;
        self.transactions.handle_timeout(now);
        while let Some(event) = self.transactions.poll_event() {
            match event {
                Event::Response(id, _, response) if response.status >= 200 => {
                    self.conclude(now, &Wait::Response(id), judge(&response))
                }
                Event::Failed(id, error) => {
                    self.conclude(now, &Wait::Response(id), Err(Failure::Network(error)))
                }
                Event::Request(stray) => self.transactions.abandon(stray.id),
                _ => {}
            }
        }
        while let Some(output) = self.transactions.poll_output() {
            cx.ask(Effect::Probe(output));
        }
        if self.proxies.iter().all(|proxy| matches!(proxy.phase, Phase::RestingUntil(_))) {
            for flow in std::mem::take(&mut self.open) {
                cx.ask(Effect::Probe(Output::Close(flow)));
            }
        }
        for proxy in &mut self.proxies {
            proxy.advance(cx, &mut self.transactions, &mut self.open);
        }
        if let Some(deadline) = self.transactions.deadline() {
            cx.due(deadline);
        }
    }

    fn conclude(&mut self, now: Instant, wait: &Wait, outcome: Result<(), Failure>) {
        for proxy in &mut self.proxies {
            match (proxy.take(wait), outcome.clone()) {
                (false, _) => {}
                (true, Ok(())) => {
                    proxy.rest(&mut self.transactions, Reachability::Answers, now + INTERVAL)
                }
                (true, Err(failure)) => proxy.fail_if_last(&mut self.transactions, failure, now),
            }
        }
    }
}

impl Proxy {
    fn advance(
        &mut self,
        cx: &mut Context,
        transactions: &mut Transactions,
        open: &mut BTreeSet<Flow>,
    ) {
        if matches!(self.phase, Phase::RestingUntil(time) if cx.due(time)) {
            self.phase = Phase::Asking { since: cx.now.instant, waits: Vec::new() };
            match Flow::direct(&self.uri) {
                Some(flow) => self.open(cx, open, [flow]),
                None => {
                    self.wait_for(Wait::Dns);
                    cx.ask(Effect::Probe(Output::Resolve(self.uri.clone())));
                }
            }
        }
        let Phase::Asking { since, waits } = &self.phase else { return };
        let silence = Reachability::Failed(match waits.contains(&Wait::Dns) {
            true => Failure::NoServer,
            false => Failure::Network(FlowError::Silent),
        });
        if cx.due(*since + ROUND) {
            let next = cx.now.instant + INTERVAL_AFTER_FAILURE;
            self.rest(transactions, silence, next);
            cx.due(next);
        } else if cx.due(*since + PATIENCE) {
            self.learn(silence);
        }
    }

    fn open(
        &mut self,
        cx: &mut Context,
        open: &mut BTreeSet<Flow>,
        flows: impl IntoIterator<Item = Flow>,
    ) {
        for flow in flows {
            open.extend(flow.transport.is_reliable().then(|| flow.clone()));
            self.wait_for(Wait::Flow(flow.clone()));
            cx.ask(Effect::Probe(Output::Open(flow)));
        }
    }

    fn wait_for(&mut self, wait: Wait) {
        if let Phase::Asking { waits, .. } = &mut self.phase {
            waits.push(wait);
        }
    }

    /// Whether it was waiting for this, which it no longer is.
    fn take(&mut self, wait: &Wait) -> bool {
        let Phase::Asking { waits, .. } = &mut self.phase else { return false };
        waits.extract_if(.., |each| each == wait).count() > 0
    }

    fn fail_if_last(&mut self, transactions: &mut Transactions, failure: Failure, now: Instant) {
        if matches!(&self.phase, Phase::Asking { waits, .. } if waits.is_empty()) {
            self.rest(transactions, Reachability::Failed(failure), now + INTERVAL_AFTER_FAILURE);
        }
    }

    fn rest(&mut self, transactions: &mut Transactions, outcome: Reachability, until: Instant) {
        self.learn(outcome);
        let ended = std::mem::replace(&mut self.phase, Phase::RestingUntil(until));
        let Phase::Asking { waits, .. } = ended else { return };
        for wait in waits {
            if let Wait::Response(id) = wait {
                transactions.abandon(id);
            }
        }
    }

    fn learn(&mut self, reachability: Reachability) {
        if self.reachability != reachability {
            tracing::info!(proxy = self.uri.host(), ?reachability, "proxy probed");
            self.reachability = reachability;
        }
    }
}

/// Most proxies refuse or challenge OPTIONS, and that too shows that they are there.
fn judge(response: &Response) -> Result<(), Failure> {
    match response.status {
        // 501 only says that it does not implement OPTIONS.
        500 | 502..600 => Err(response.into()),
        _ => Ok(()),
    }
}

fn options(proxy: &Uri, flow: &Flow, local: SocketAddr, random: &mut Random) -> Request {
    let proxy = proxy.bare().with_user(None);
    let mut request = Request::new(Method::Options, proxy.clone());
    let own = Address::from(Uri::at(Some("mayday"), local));
    request.headers.push("Via", Via::new(flow.transport, local, &random.branch()));
    // It is for this hop: a proxy answers it, and forwards nothing (RFC 3261 16.3).
    request.headers.push("Max-Forwards", 0);
    request.headers.push("From", own.with_param("tag", random.token()));
    request.headers.push("To", Address::from(proxy));
    request.headers.push("Call-ID", random.token());
    request.headers.push("CSeq", "1 OPTIONS");
    request
}
