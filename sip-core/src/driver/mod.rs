//! The one module that touches the network: sockets, TLS and DNS on tokio.
//!
//! A state machine's [`Output`]s go to [`Driver::execute`], and what [`Driver::next`] gives goes
//! back to it.

mod capture;
mod connection;
mod dhcp;
mod discovery;
mod dns;
mod esp;
mod pcsc;
mod sockets;
mod tls;
mod trust;
#[cfg(windows)]
mod winsock;

use std::collections::{HashMap, HashSet, VecDeque};
use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use crate::auth::{Card, CardError};
use crate::message::Uri;
use crate::net::{EspPath, Flow, FlowError, Input, Output, Transport};
pub use capture::Capture;
use connection::{Connection, Origin, Report};
pub use discovery::{Discovered, discover_location, find_lost_server};
use esp::EspSockets;
pub use esp::has_raw_sockets;
pub use pcsc::read_card;
use sockets::Sockets;
pub use tls::{Authorities, CertificateError, ServerIdentity};

/// The most connections that others may hold open to us. Ours are not counted against it.
const MAX_CONNECTIONS: usize = 256;
/// How far the tasks may run ahead of [`Driver::next`].
const MAX_WAITING_REPORTS: usize = 64;
/// How long connections have to write what is queued when the driver closes.
const CLOSE_TIME: Duration = Duration::from_millis(200);
/// The pause after a connection that could not be accepted.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// For looking up a route, where the port plays no part.
const ANY_PORT: u16 = 9;

/// A UDP socket and a TCP listener on one port, and the connections made from or to them.
pub struct Driver {
    sockets: Sockets,
    esp: EspSockets,
    tls_listener: Option<(TcpListener, ServerIdentity)>,
    tls_client: tls::Client,
    resolver: dns::Resolver,
    connections: HashMap<Flow, Connection>,
    /// Servers to which a connection has been made from the listening port.
    used_own_port: HashSet<SocketAddr>,
    next_serial: u64,
    tasks: JoinSet<()>,
    reporter: mpsc::Sender<Report>,
    reports: mpsc::Receiver<Report>,
    ready: VecDeque<Input>,
    capture: Option<Capture>,
    datagram: Vec<u8>,
}

impl Driver {
    /// Listens on `address`; port 0 picks one. Call it inside a tokio runtime.
    ///
    /// An unspecified address means every interface, IPv4 and IPv6. A driver on a loopback
    /// address is sealed in: it asks no DNS server, and sends to loopback addresses only.
    pub fn bind(address: SocketAddr) -> io::Result<Self> {
        let (reporter, reports) = mpsc::channel(MAX_WAITING_REPORTS);
        Ok(Self {
            sockets: Sockets::bind(address)?,
            esp: EspSockets::new(address.ip(), reporter.clone()),
            tls_listener: None,
            tls_client: tls::Client::default(),
            resolver: dns::Resolver::default(),
            connections: HashMap::new(),
            used_own_port: HashSet::new(),
            next_serial: 0,
            tasks: JoinSet::new(),
            reporter,
            reports,
            ready: VecDeque::new(),
            capture: None,
            datagram: vec![0; 65536],
        })
    }

    /// The address and port that it listens on.
    pub fn address(&self) -> SocketAddr {
        self.sockets.address()
    }

    /// Also accepts TLS on `address`, and returns it with the port that was picked.
    pub fn listen_tls(
        &mut self,
        address: SocketAddr,
        identity: ServerIdentity,
    ) -> io::Result<SocketAddr> {
        let listener = sockets::listen(address)?;
        let address = listener.local_addr()?;
        self.tls_listener = Some((listener, identity));
        Ok(address)
    }

    /// Also takes ESP in UDP on `port`, as a P-CSCF does, and returns the port that was picked.
    pub fn listen_esp_in_udp(&mut self, port: u16) -> io::Result<u16> {
        self.esp.listen_udp(port)
    }

    /// Also takes plain ESP, which needs [raw sockets](has_raw_sockets).
    pub fn listen_esp(&mut self) -> io::Result<()> {
        let ip = self.address().ip();
        let ipv4 = (ip.is_ipv4() || ip.is_unspecified()).then(|| self.esp.listen_raw(false));
        let ipv6 = ip.is_ipv6().then(|| self.esp.listen_raw(true));
        ipv4.or(ipv6).unwrap_or(Ok(()))
    }

    /// Trusts `authorities` beside the system's, in place of those given before.
    pub fn trust(&mut self, authorities: Authorities) {
        self.tls_client = tls::Client::new(authorities);
    }

    /// Writes every message sent or received from now on to `capture`.
    pub fn capture_to(&mut self, capture: Capture) {
        self.capture = Some(capture);
    }

    /// Forgets what was learnt of the last network: source addresses and name servers.
    pub fn network_changed(&mut self) {
        self.sockets.forget_routes();
        self.resolver = dns::Resolver::default();
    }

    /// Does what a state machine asked for. It never waits.
    pub fn execute(&mut self, output: Output) {
        let (flow, result) = match output {
            Output::Send { flow, bytes } => (flow.clone(), self.send(&flow, bytes)),
            Output::Open(flow) => (flow.clone(), self.open(&flow)),
            Output::Close(flow) => {
                self.connections.remove(&flow);
                return;
            }
            Output::Resolve(uri) => return self.resolve(uri),
            Output::Esp { path, bytes } => return self.send_esp(path, &bytes),
            Output::Guard(ports) => return self.esp.guard(&ports),
            Output::AskCard { card, challenge } => return self.ask_card(card, challenge),
            Output::Record { transport, from, to, bytes, .. } => {
                if self.capture.as_ref().is_some_and(|capture| !capture.keeps_esp()) {
                    self.record(transport, from, to, &bytes);
                }
                return;
            }
            Output::EspKeys(table) => {
                return self.capture.iter().for_each(|capture| capture.record_keys(&table));
            }
        };
        if let Err(error) = result {
            tracing::info!(%flow, %error, "flow failed");
            self.connections.remove(&flow);
            self.ready.push_back(Input::Closed { flow, error });
        }
    }

    /// Waits for the next input. Dropping the future loses nothing, so it suits `select!`.
    pub async fn next(&mut self) -> Input {
        loop {
            if let Some(input) = self.ready.pop_front() {
                match &input {
                    Input::Received { flow, local, bytes } if !bytes.is_empty() => {
                        self.record(flow.transport, flow.remote, *local, bytes);
                    }
                    Input::Esp { path, bytes } => self.record_esp(*path, false, bytes),
                    _ => {}
                }
                return input;
            }
            let tls_listener = self.tls_listener.as_ref().map(|(listener, _)| listener);
            tokio::select! {
                received = self.sockets.udp.recv_from(&mut self.datagram) => {
                    // An error is an ICMP report that names no peer. SIP's timers will notice it.
                    if let Ok((length, source)) = received {
                        self.on_datagram(length, sockets::canonical(source));
                    }
                }
                (stream, source) = accept(Some(&self.sockets.tcp)) => self.on_accept(stream, source, None),
                (stream, source) = accept(tls_listener) => {
                    let identity = self.tls_listener.as_ref().map(|(_, identity)| identity.clone());
                    self.on_accept(stream, source, identity);
                }
                Some(report) = self.reports.recv() => self.on_report(report),
                Some(_) = self.tasks.join_next() => {}
            }
        }
    }

    /// Gives connections a moment to write what is queued, and completes the capture.
    pub async fn close(mut self) {
        let connected = self.connections.values().any(|connection| connection.local.is_some());
        self.connections.clear();
        self.reports.close();
        if connected {
            _ = tokio::time::timeout(CLOSE_TIME, self.tasks.join_all()).await;
        }
        if let Some(capture) = self.capture {
            capture.finish();
        }
    }

    fn open(&mut self, flow: &Flow) -> Result<(), FlowError> {
        let local = match flow.transport {
            Transport::Udp => Some(self.sockets.source_for(flow.remote)?),
            _ => self.connection(flow)?.local,
        };
        self.ready.extend(local.map(|local| Input::Opened { flow: flow.clone(), local }));
        Ok(())
    }

    fn send(&mut self, flow: &Flow, bytes: Vec<u8>) -> Result<(), FlowError> {
        if flow.transport.is_reliable() {
            return self.connection(flow)?.send(bytes);
        }
        let local = self.sockets.source_for(flow.remote)?;
        self.record(flow.transport, local, flow.remote, &bytes);
        self.sockets.send_to(&bytes, flow.remote)
    }

    fn connection(&mut self, flow: &Flow) -> Result<&Connection, FlowError> {
        if !self.connections.contains_key(flow) {
            let source = self.sockets.source_for(flow.remote)?;
            // From the listening port, the address in Via and Contact also accepts connections.
            // Only once for each server, which may still remember the last connection from it.
            let port = if self.used_own_port.insert(flow.remote) { source.port() } else { 0 };
            let source = SocketAddr::new(source.ip(), port);
            self.spawn(flow.clone(), Origin::Outgoing { source, tls: self.tls_client.clone() });
        }
        self.connections.get(flow).ok_or(FlowError::Closed)
    }

    fn spawn(&mut self, flow: Flow, origin: Origin) {
        self.next_serial = self.next_serial.saturating_add(1);
        let (reporter, capture) = (self.reporter.clone(), self.capture.clone());
        let (connection, task) =
            Connection::start(self.next_serial, flow.clone(), origin, reporter, capture);
        self.connections.insert(flow, connection);
        self.tasks.spawn(task);
    }

    fn resolve(&mut self, uri: Uri) {
        if self.sockets.is_sealed() {
            return self.ready.push_back(Input::Resolved { uri, flows: Vec::new() });
        }
        let (resolver, reporter) = (self.resolver.clone(), self.reporter.clone());
        self.tasks.spawn(async move {
            let flows = match crate::dhcp::is_proxy(&uri) {
                true => resolver.locate_all(&dhcp::discover().await).await,
                false => resolver.locate(&uri).await,
            };
            let found: Vec<_> = flows.iter().map(Flow::to_string).collect();
            tracing::info!(host = uri.host(), ?found, "DNS look-up done");
            _ = reporter.send(Report { serial: 0, input: Input::Resolved { uri, flows } }).await;
        });
    }

    /// A packet that cannot be sent is treated as lost, which SIP's timers deal with.
    fn send_esp(&mut self, path: EspPath, bytes: &[u8]) {
        if self.sockets.source_for((path.ip(), ANY_PORT).into()).is_ok() {
            match self.esp.send(path, bytes) {
                Ok(()) => self.record_esp(path, true, bytes),
                Err(error) => tracing::info!(?path, %error, "ESP cannot be sent"),
            }
        }
    }

    fn record_esp(&mut self, path: EspPath, is_sent: bool, bytes: &[u8]) {
        if let Some(capture) = self.capture.as_ref().filter(|capture| capture.keeps_esp())
            && let Ok(mut own) = self.sockets.source_for((path.ip(), ANY_PORT).into())
        {
            own.set_port(self.esp.udp_port().unwrap_or_default());
            capture.record_esp(own, path, is_sent, bytes);
        }
    }

    /// On a thread of its own, since a reader that hangs must not hold up the runtime's end.
    fn ask_card(&mut self, card: Card, challenge: [u8; 32]) {
        let reporter = self.reporter.clone();
        let ask = move || {
            let input =
                Input::CardAnswered { challenge, answer: pcsc::authenticate(&card, &challenge) };
            _ = reporter.blocking_send(Report { serial: 0, input });
        };
        if std::thread::Builder::new().name("sim".into()).spawn(ask).is_err() {
            self.ready
                .push_back(Input::CardAnswered { challenge, answer: Err(CardError::NoService) });
        }
    }

    fn on_datagram(&mut self, length: usize, source: SocketAddr) {
        if let Ok(local) = self.sockets.source_for(source) {
            let (flow, bytes) = (
                Flow::new(Transport::Udp, source),
                self.datagram.get(..length).unwrap_or_default().to_vec(),
            );
            self.ready.push_back(Input::Received { flow, local, bytes });
        }
    }

    fn on_accept(&mut self, stream: TcpStream, source: SocketAddr, tls: Option<ServerIdentity>) {
        if self.connections.values().filter(|each| each.accepted).count() < MAX_CONNECTIONS {
            let transport = if tls.is_some() { Transport::Tls } else { Transport::Tcp };
            self.spawn(Flow::new(transport, source), Origin::Accepted { stream, tls });
        }
    }

    fn on_report(&mut self, Report { serial, input }: Report) {
        if let Input::Opened { flow, .. } | Input::Closed { flow, .. } = &input {
            // An event from a closed or replaced connection must not be applied to its successor.
            let Some(connection) = self.connections.get_mut(flow).filter(|c| c.serial == serial)
            else {
                return;
            };
            match &input {
                Input::Opened { local, .. } => connection.local = Some(*local),
                _ => {
                    self.connections.remove(flow);
                }
            }
        }
        self.ready.push_back(input);
    }

    fn record(&self, transport: Transport, from: SocketAddr, to: SocketAddr, bytes: &[u8]) {
        if let Some(capture) = &self.capture {
            capture.record(transport, from, to, bytes);
        }
    }
}

async fn accept(listener: Option<&TcpListener>) -> (TcpStream, SocketAddr) {
    let Some(listener) = listener else { return std::future::pending().await };
    loop {
        match listener.accept().await {
            Ok((stream, source)) => return (stream, sockets::canonical(source)),
            // Out of descriptors, the listener stays readable: do not spin on it.
            Err(error) => {
                tracing::info!(%error, "a connection could not be accepted");
                tokio::time::sleep(ACCEPT_PAUSE).await;
            }
        }
    }
}
