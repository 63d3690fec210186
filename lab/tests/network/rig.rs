//! A network, and optionally a phone, joined by a perfect link.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use mayday_lab::{Command, Config, Event, Hop, Media, Network, Scenario};
use sip_core::Random;
use sip_core::auth::Secret;
use sip_core::location::{Location, Position};
use sip_core::message::{Message, Request};
use sip_core::net::{EspPath, Flow, Input, Output, Transport};
use sip_core::sdp::Ports;
use sip_core::ua::{self, Account, CallEvent, CallId, DialOptions, Profile, Target, UserAgent};

pub(crate) const LAB: &str = "192.0.2.1:5060";
pub(crate) const PHONE: &str = "192.0.2.7:5070";

// The nodes, by the last byte of their addresses.
pub(crate) const S_CSCF: u8 = 2;
pub(crate) const PSAP: u8 = 3;
pub(crate) const I_CSCF: u8 = 11;
pub(crate) const E_CSCF: u8 = 21;

pub(crate) const SOS: &str = "urn:service:sos";
/// Where the phone is, as the PSAP shows it.
pub(crate) const HERE: Option<&str> = Some("48.20000° N, 16.37000° E");

pub(crate) fn address(text: &str) -> SocketAddr {
    text.parse().unwrap()
}

pub(crate) fn named(scenario: &str) -> Config {
    Config::new(Scenario::find(scenario).unwrap())
}

pub(crate) fn written(scenario: &str) -> Config {
    Config::new(Scenario::parse(scenario.as_bytes()).unwrap())
}

pub(crate) fn account(user: Option<&str>) -> Account {
    let mut account = Account::new("lab");
    account.user = user.map(|user| format!("sip:{user}@lab.test").parse().unwrap());
    account.secret = Some(Secret::Password(Config::PASSWORD.into()));
    account.proxies = vec![format!("sip:{LAB}").parse().unwrap()];
    account.profile = Profile::Ims;
    account
}

pub(crate) struct Rig {
    pub now: Instant,
    pub network: Network,
    pub phone: UserAgent,
    account: Account,
    pub events: Vec<Event>,
    pub phone_events: Vec<ua::Event>,
    pub hops: Vec<Hop>,
    pub media: Vec<Media>,
    /// What went to any address but the phone's.
    pub sent: Vec<(Flow, Vec<u8>)>,
    /// The phone's address on its own side of a NAT.
    pub private: Option<SocketAddr>,
    /// Each ESP packet, and whether the phone sent it.
    pub esp: Vec<(bool, EspPath, Vec<u8>)>,
    /// Whether a firewall drops ESP on this path.
    pub blocks: fn(EspPath) -> bool,
    /// What arrives in place of a packet, given whether the phone sent it.
    pub link: Box<dyn FnMut(bool, Input) -> Vec<Input>>,
    /// Is shown the keys that the network gives out.
    pub on_esp_keys: Box<dyn FnMut(&str)>,
    /// Where the PSAP takes media.
    pub lab_ports: Ports,
}

impl Rig {
    pub(crate) fn new(config: Config) -> Self {
        let now = Instant::now();
        let mut settings = ua::Settings::new("urn:uuid:00000000-0000-4000-8000-000000000001");
        (settings.has_raw_sockets, settings.takes_messages) = (true, true);
        Self {
            now,
            network: Network::new(now, config, Random::seeded(1)),
            phone: UserAgent::new(now, settings, Random::seeded(2)),
            account: account(None),
            events: Vec::new(),
            phone_events: Vec::new(),
            hops: Vec::new(),
            media: Vec::new(),
            sent: Vec::new(),
            private: None,
            esp: Vec::new(),
            blocks: |_| false,
            link: Box::new(|_, packet| vec![packet]),
            on_esp_keys: Box::new(|_| {}),
            lab_ports: Ports::new(6000, 6002),
        }
    }

    /// With a phone that knows where it is, and has had time to register.
    pub(crate) fn with_phone(config: Config, account: Account) -> Self {
        Self::new(config).and_phone(account)
    }

    pub(crate) fn and_phone(self, account: Account) -> Self {
        let mut rig = Self { account: account.clone(), ..self };
        let mut whereabouts = ua::Whereabouts::default();
        whereabouts.location =
            Some(Location::from(Position::new(48.2, 16.37).unwrap()).with_method("Manual"));
        whereabouts.access_type = Some("IEEE-802.3".into());
        rig.phone.set_whereabouts(rig.now, whereabouts);
        rig.phone.set_accounts(rig.now, vec![account]);
        rig.run(3);
        rig
    }

    /// With alice's phone in a built-in scenario.
    pub(crate) fn with_alice(scenario: &str) -> Self {
        Self::with_phone(named(scenario), account(Some("alice")))
    }

    pub(crate) fn dial(&mut self, text: &str) -> CallId {
        let target = Target::parse(text, &self.account).unwrap();
        let call =
            self.phone.dial(self.now, &target, Ports::new(4000, 4002), DialOptions::default());
        self.run(5);
        call.unwrap()
    }

    pub(crate) fn command(&mut self, command: Command) {
        self.network.command(self.now, command);
        self.run(1);
    }

    pub(crate) fn run(&mut self, seconds: u64) {
        let end = self.now + Duration::from_secs(seconds);
        for _ in 0..10_000 {
            while self.exchange() {}
            let next = self.network.deadline().into_iter().chain(self.phone.deadline()).min();
            let Some(next) = next.filter(|next| *next <= end) else { return self.now = end };
            self.now = self.now.max(next);
            self.network.handle_timeout(self.now);
            self.phone.handle_timeout(self.now);
        }
        panic!("time does not advance");
    }

    fn exchange(&mut self) -> bool {
        let (now, lab, phone) = (self.now, address(LAB), address(PHONE));
        let own = self.private.unwrap_or(phone);
        self.events.extend(std::iter::from_fn(|| self.network.poll_event()));
        self.hops.extend(std::iter::from_fn(|| self.network.poll_hop()));
        self.phone_events.extend(std::iter::from_fn(|| self.phone.poll_event()));
        if let Some(media) = self.network.poll_media() {
            if let Media::Bind(call) = media {
                self.network.media_bound(now, call, Some(self.lab_ports));
            }
            self.media.push(media);
        } else if let Some(output) = self.network.poll_output() {
            let (flow, bytes) = match output {
                Output::Send { flow, bytes } => (flow, bytes),
                Output::Esp { path, bytes } => return self.carry_esp(false, path, bytes),
                Output::Guard(_) => return true,
                Output::EspKeys(table) => {
                    (self.on_esp_keys)(&table.0);
                    return true;
                }
                _ => panic!("the network neither opens nor closes a connection: {output:?}"),
            };
            if flow.remote == phone {
                let port = if flow.transport == Transport::Tls { 5061 } else { 5060 };
                let flow = Flow::new(flow.transport, SocketAddr::new(lab.ip(), port));
                self.carry(false, Input::Received { flow, local: own, bytes });
            } else {
                self.sent.push((flow, bytes));
            }
        } else {
            match self.phone.poll_output() {
                Some(Output::Send { flow, bytes }) => {
                    let (local, flow) = (flow.remote, Flow::new(flow.transport, phone));
                    self.carry(true, Input::Received { flow, local, bytes });
                }
                Some(Output::Open(flow)) => {
                    self.phone.handle(now, Input::Opened { flow, local: own })
                }
                Some(Output::Esp { path, bytes }) => _ = self.carry_esp(true, path, bytes),
                Some(_) => {}
                None => return false,
            }
        }
        true
    }

    pub(crate) fn carry_esp(&mut self, from_phone: bool, to: EspPath, bytes: Vec<u8>) -> bool {
        self.esp.push((from_phone, to, bytes.clone()));
        let (source, port) = if from_phone { (PHONE, 61000) } else { (LAB, 4500) };
        let path = match to {
            _ if (self.blocks)(to) => return true,
            EspPath::Raw(_) => EspPath::Raw(address(source).ip()),
            EspPath::Udp(_) => EspPath::Udp((address(source).ip(), port).into()),
        };
        self.carry(from_phone, Input::Esp { path, bytes });
        true
    }

    fn carry(&mut self, from_phone: bool, packet: Input) {
        (self.link)(from_phone, packet).into_iter().for_each(|it| self.arrive(from_phone, it));
    }

    pub(crate) fn arrive(&mut self, from_phone: bool, packet: Input) {
        match from_phone {
            true => self.network.handle(self.now, packet),
            false => self.phone.handle(self.now, packet),
        }
    }

    pub(crate) fn call_events(&self) -> impl Iterator<Item = &CallEvent> {
        self.phone_events.iter().filter_map(|event| match event {
            ua::Event::Call(_, event) => Some(event),
            _ => None,
        })
    }

    /// The service, procedure and location of each call that the PSAP took.
    pub(crate) fn calls(&self) -> Vec<(&str, Option<&str>, Option<&str>)> {
        let taken = self.events.iter().filter_map(|event| match event {
            Event::Call { service, procedure, location, .. } => {
                Some((service.as_str(), procedure.as_deref(), location.as_deref()))
            }
            _ => None,
        });
        taken.collect()
    }

    /// The requests with `method` that reached `node`, without retransmissions.
    pub(crate) fn requests_at(&self, node: u8, method: &str) -> Vec<Request> {
        let arrived =
            self.hops.iter().filter(|hop| hop.to == SocketAddr::from(([240, 0, 0, node], 5060)));
        let requests = arrived.filter_map(|hop| match Message::parse(&hop.bytes).unwrap() {
            Message::Request(request) => Some(request),
            Message::Response(_) => None,
        });
        let mut requests: Vec<_> = requests.filter(|each| each.method.as_str() == method).collect();
        requests.dedup();
        requests
    }

    #[track_caller]
    pub(crate) fn last_at(&self, node: u8, method: &str) -> Request {
        self.requests_at(node, method).pop().unwrap()
    }

    #[track_caller]
    pub(crate) fn assert_said(&self, words: &str) {
        let lines: Vec<_> = self.events.iter().map(Event::to_string).collect();
        assert!(lines.iter().any(|line| line.contains(words)), "no `{words}` in {lines:#?}");
    }
}
