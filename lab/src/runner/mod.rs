//! A [`Network`] on a thread of its own, with real sockets and media.

mod listen;
mod location_server;
mod media;

use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use sip_core::Random;
use sip_core::auth::Secret;
use sip_core::driver::{Capture, Driver};
use sip_core::ipsec::ENCAPSULATION_PORT;
use sip_core::message::Uri;
use sip_core::net::{Input, Output};
use tokio::sync::mpsc;

use crate::{Command, Config, Event, Media, Network, Scenario, media_config};
use media::Streams;

/// Pieces of real-time text on their way from the streams to the network.
const MAX_WAITING_TEXTS: usize = 1024;

/// How to run a lab.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Options {
    /// The network.
    pub config: Config,
    /// The address for UDP and TCP. TLS is on the next port.
    pub listen: SocketAddr,
    /// The port for HELD and LoST; 0 picks one.
    pub http_port: u16,
    /// Where every hop is written.
    pub capture: Option<Capture>,
}

impl Options {
    /// On loopback, on ports that the system picks.
    pub fn new(scenario: Scenario) -> Self {
        let listen = (Ipv4Addr::LOCALHOST, 0).into();
        Self { config: Config::new(scenario), listen, http_port: 0, capture: None }
    }
}

/// Why a lab did not start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StartError {
    /// The domain is not a host name.
    #[error("the domain must be a host name, as lab.test")]
    Domain,
    /// An address is taken, or is not this machine's.
    #[error("cannot listen on {0}: {1}")]
    Listen(SocketAddr, io::Error),
    /// The system refused a thread, a key or the like.
    #[error("the lab cannot start: {0}")]
    System(#[from] io::Error),
}

/// A running lab. Dropping it stops it.
#[derive(Debug)]
pub struct Lab {
    config: Config,
    home: Uri,
    address: SocketAddr,
    tls: Option<SocketAddr>,
    esp_port: Option<u16>,
    http: SocketAddr,
    certificate: String,
    running: Option<(mpsc::UnboundedSender<Command>, JoinHandle<()>)>,
}

impl Lab {
    /// Starts a lab, which is listening when this returns. `on_event` runs on the lab's thread.
    pub fn start(
        options: Options,
        on_event: impl FnMut(Event) + Send + 'static,
    ) -> Result<Self, StartError> {
        let Options { mut config, listen, http_port, capture } = options;
        let home = format!("sip:{}", config.domain).parse().ok();
        let home =
            home.filter(|uri: &Uri| uri.host() == config.domain).ok_or(StartError::Domain)?;
        let (certificate, identity) = listen::certificate(&config.domain, listen)?;
        let random = Random::from_os()?;
        let http = SocketAddr::new(listen.ip(), http_port);
        let http_listener =
            TcpListener::bind(http).map_err(|error| StartError::Listen(http, error))?;
        http_listener.set_nonblocking(true)?;
        let http = http_listener.local_addr()?;

        // The runtime lives and dies on the lab's thread, so the caller may be inside another.
        let (commands, commanded) = mpsc::unbounded_channel();
        let (report, started) = std::sync::mpsc::channel();
        config.exports_esp_keys = capture.as_ref().is_some_and(Capture::keeps_esp);
        let mut own = config.clone();
        let run = async move {
            let (mut driver, tls) = listen::bind(listen, &identity)
                .map_err(|error| StartError::Listen(listen, error))?;
            tokio::spawn(location_server::serve(
                tokio::net::TcpListener::from_std(http_listener)?,
                own.clone(),
            ));
            own.tls &= tls.is_some();
            let wanted = if listen.port() == 0 { 0 } else { ENCAPSULATION_PORT };
            let esp_port = own.esp_in_udp.then(|| driver.listen_esp_in_udp(wanted).ok()).flatten();
            own.esp_in_udp = esp_port.is_some();
            own.plain_esp = own.plain_esp && driver.listen_esp().is_ok();
            let ports = (driver.address().port(), tls, esp_port, own.plain_esp);
            Ok::<_, StartError>((driver, ports, Network::new(Instant::now(), own, random)))
        };
        let thread = thread::Builder::new().name("lab".into()).spawn(move || {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
            let parts = runtime
                .map_err(StartError::from)
                .and_then(|runtime| Ok((runtime.block_on(run)?, runtime)));
            match parts {
                Ok(((driver, ports, network), runtime)) => {
                    _ = report.send(Ok(ports));
                    let esp = SocketAddr::new(listen.ip(), ports.2.unwrap_or_default());
                    let (typed, typing) = mpsc::channel(MAX_WAITING_TEXTS);
                    let streams = Streams::new(listen.ip(), typed);
                    runtime.block_on(
                        Runner { network, driver, streams, capture, esp, on_event }
                            .run(commanded, typing),
                    );
                }
                Err(error) => _ = report.send(Err(error)),
            }
        })?;
        let (port, tls, esp_port, plain_esp) = started.recv().map_err(io::Error::other)??;
        config.tls &= tls.is_some();
        config.plain_esp = plain_esp;
        let address = SocketAddr::new(listen.ip(), port);
        Ok(Self {
            config,
            home,
            address,
            tls,
            esp_port,
            http,
            certificate,
            running: Some((commands, thread)),
        })
    }

    /// Where it takes UDP and TCP.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The same as a phone's outbound proxy.
    pub fn proxy(&self) -> Uri {
        Uri::at(None, self.address)
    }

    /// Where it takes TLS; `None` if the port after the plain one was taken.
    pub fn tls_address(&self) -> Option<SocketAddr> {
        self.tls
    }

    /// Where it takes ESP in UDP: 4500, unless the system picked its ports. `None` if that was
    /// taken.
    pub fn encapsulation_port(&self) -> Option<u16> {
        self.esp_port
    }

    /// Whether it takes plain ESP, which needs the right to open a raw socket.
    pub fn takes_plain_esp(&self) -> bool {
        self.config.plain_esp
    }

    /// Its TLS certificate in PEM, for a phone to trust. Each start makes a new one.
    pub fn certificate(&self) -> &str {
        &self.certificate
    }

    /// The home domain.
    pub fn domain(&self) -> &str {
        &self.config.domain
    }

    /// The public identity and the secret of each subscriber; by default `alice`, then `bob`.
    pub fn subscribers(&self) -> impl Iterator<Item = (Uri, Secret)> {
        let all = self.config.subscribers.iter();
        all.map(|each| (self.home.clone().with_user(Some(&each.name)), each.secret.clone()))
    }

    /// The URL of its HELD server.
    pub fn held_url(&self) -> String {
        format!("http://{}{}", self.http, location_server::HELD_PATH)
    }

    /// The URL of its LoST server.
    pub fn lost_url(&self) -> String {
        format!("http://{}{}", self.http, location_server::LOST_PATH)
    }

    /// Acts as the call taker. What cannot be done comes back as [`Event::Problem`].
    pub fn command(&self, command: Command) {
        if let Some((commands, _)) = &self.running {
            _ = commands.send(command);
        }
    }
}

impl Drop for Lab {
    fn drop(&mut self) {
        if let Some((commands, thread)) = self.running.take() {
            drop(commands);
            _ = thread.join();
        }
    }
}

struct Runner<F> {
    network: Network,
    driver: Driver,
    streams: Streams,
    capture: Option<Capture>,
    /// Where ESP in UDP arrives.
    esp: SocketAddr,
    on_event: F,
}

impl<F: FnMut(Event)> Runner<F> {
    async fn run(
        mut self,
        mut commands: mpsc::UnboundedReceiver<Command>,
        mut typing: mpsc::Receiver<(u64, String)>,
    ) {
        const IDLE: Duration = Duration::from_secs(3600);
        loop {
            let deadline = self.network.deadline().unwrap_or_else(|| Instant::now() + IDLE);
            tokio::select! {
                input = self.driver.next() => {
                    if let (Input::Esp { path, bytes }, Some(file)) = (&input, self.esp_capture()) {
                        file.record_esp(self.esp, *path, false, bytes);
                    }
                    self.network.handle(Instant::now(), input);
                }
                () = tokio::time::sleep_until(deadline.into()) => self.network.handle_timeout(Instant::now()),
                Some((call, text)) = typing.recv() => self.network.text_received(Instant::now(), call, &text),
                command = commands.recv() => match command {
                    Some(command) => self.network.command(Instant::now(), command),
                    None => break,
                },
            }
            self.drain();
        }
        if let Some(capture) = &self.capture {
            capture.finish();
        }
    }

    fn drain(&mut self) {
        while let Some(request) = self.network.poll_media() {
            if let Err(error) = self.serve(request) {
                (self.on_event)(Event::Problem { cause: format!("Media: {error}") });
            }
        }
        while let Some(hop) = self.network.poll_hop() {
            if let Some(file) =
                self.capture.as_ref().filter(|file| !(hop.in_esp && file.keeps_esp()))
            {
                file.record(hop.transport, hop.from, hop.to, &hop.bytes);
            }
        }
        // Events are reported first, so that an observer learns the cause before the phone reacts.
        while let Some(mut event) = self.network.poll_event() {
            if let Event::Ended { call, packets_received, .. } = &mut event {
                *packets_received = self.streams.received.remove(call);
            }
            (self.on_event)(event);
        }
        while let Some(output) = self.network.poll_output() {
            match (&output, self.esp_capture()) {
                (Output::Esp { path, bytes }, Some(file)) => {
                    file.record_esp(self.esp, *path, true, bytes)
                }
                (Output::EspKeys(table), Some(file)) => file.record_keys(table),
                _ => {}
            }
            self.driver.execute(output);
        }
    }

    fn esp_capture(&self) -> Option<&Capture> {
        self.capture.as_ref().filter(|file| file.keeps_esp())
    }

    fn serve(&mut self, request: Media) -> Result<(), Box<dyn std::error::Error>> {
        match request {
            Media::Bind(call) => {
                let ports = self.streams.bind(call);
                self.network.media_bound(Instant::now(), call, ports.as_ref().ok().copied());
                ports?;
            }
            Media::Start(call, agreement) => {
                let config = media_config(&agreement, false);
                self.streams.start(call, &config.ok_or("the codec or the keys cannot be used")?)?;
            }
            Media::Type(call, text) => self.streams.type_text(call, &text)?,
            Media::Stop(call) => self.streams.stop(call),
        }
        Ok(())
    }
}
