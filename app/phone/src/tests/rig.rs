//! A core, a lab network, and a script in place of devices, keyring, locator and store.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use mayday_lab::{Config, Media, Network, Scenario};
use mayday_media::{DeviceState, Stats, StreamEvent};
use sip_core::Random;
use sip_core::auth::Secret;
use sip_core::message::Message;
use sip_core::net::{self, Flow, Output};
use sip_core::sdp::Ports;

use crate::{
    Configuration, Confinement, Core, DeviceStates, Effect, Input, Now, Purpose, Reach, Start,
    StreamEffect,
};
use mayday_model::history::{CallRecord, Outcome};
use mayday_model::keyring::Unavailable;
use mayday_model::location::{Choice, NoPlace, Snapshot, Source, places};
use mayday_model::memory::Memory;
use mayday_model::phone::*;
use mayday_model::settings::{self, Place, Profile, Settings};

pub(super) const LAB: &str = "192.0.2.1:5060";
const PHONE: &str = "192.0.2.7:5070";
const PROBE: &str = "192.0.2.7:5080";
pub(super) const WORKING: DeviceStates =
    DeviceStates { microphone: DeviceState::Present, speaker: DeviceState::Present };

/// What happens on the way to the lab and back.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Path {
    Clear,
    Down,
    /// Every INVITE gets this status.
    Refuses(u16),
    /// The first text stands for the second, of the same length, in all that the lab sends.
    Rewrites(&'static str, &'static str),
}

/// What lasts from one run of the program to the next.
pub(super) struct World {
    pub(super) scenario: &'static str,
    pub(super) purpose: Purpose,
    pub(super) reach: Reach,
    pub(super) trial_account: Option<settings::Account>,
    pub(super) settings: Settings,
    pub(super) memory: Memory,
    pub(super) location: Snapshot,
    /// `None` for one that hangs.
    pub(super) keyring: Option<Result<Option<Secret>, Unavailable>>,
    pub(super) devices: Option<DeviceStates>,
    pub(super) has_ports: bool,
    /// So many requests for ports get no answer at all.
    pub(super) lost_port_requests: u32,
    pub(super) path: Path,
    pub(super) today: Timestamp,
}

pub(super) fn password(text: &str) -> Option<Result<Option<Secret>, Unavailable>> {
    Some(Ok(Some(Secret::Password(text.into()))))
}

pub(super) fn account(name: &str, proxy: &str) -> settings::Account {
    settings::Account {
        name: name.into(),
        user: Some("sip:alice@lab.test".into()),
        proxies: vec![format!("sip:{proxy}")],
        profile: Profile::Ims,
        ..Default::default()
    }
}

pub(super) fn at(place: &Place) -> Snapshot {
    let location = places::location_of(place).unwrap();
    let choice = Choice { location, source: Source::Place(place.name.clone()) };
    Snapshot { choice: Some(choice), ..Snapshot::default() }
}

pub(super) fn nowhere() -> Snapshot {
    Snapshot { no_place: Some(NoPlace::UnknownNetwork), ..Snapshot::default() }
}

impl Default for World {
    fn default() -> Self {
        let today: Timestamp = "2026-03-04T11:00:00Z".parse().unwrap();
        let place = |name: &str, street: &str| Place {
            name: name.into(),
            address: [("country".into(), "GB".into()), ("RD".into(), street.into())].into(),
            confirmed_at: Some(today),
            ..Place::default()
        };
        let places = vec![place("Office", "Harbour St"), place("Home", "Mill Lane")];
        Self {
            scenario: "normal",
            purpose: Purpose::Window,
            reach: Reach::Everywhere,
            trial_account: None,
            location: at(&places[0]),
            settings: Settings {
                accounts: vec![account("Office", LAB)],
                places,
                ..Settings::default()
            },
            memory: Memory::default(),
            keyring: password(Config::PASSWORD),
            devices: Some(WORKING),
            has_ports: true,
            lost_port_requests: 0,
            path: Path::Clear,
            today,
        }
    }
}

pub(super) struct Rig {
    pub(super) world: World,
    core: Core,
    confinement: Confinement,
    lab: Network,
    now: Instant,
    /// The secret that the shell would know without asking.
    pub(super) known_secret: Option<Secret>,
    inputs: VecDeque<Input>,
    /// Questions to a keyring or a sound system that hangs.
    unanswered: Vec<Effect>,
    /// Every effect that was carried out.
    pub(super) effects: Vec<Effect>,
    pub(super) lab_events: Vec<String>,
    pub(super) packets: u64,
}

fn address(text: &str) -> SocketAddr {
    text.parse().unwrap()
}

impl World {
    /// Starts the phone, and gives it time to register.
    pub(super) fn start(self) -> Rig {
        let now = Instant::now();
        let account = self.trial_account.clone();
        let confinement =
            Confinement { reach: self.reach, account, location: None, real_store: false };
        let start = Start {
            purpose: self.purpose,
            demo: self.reach == Reach::Lab,
            trial: confinement.is_trial(),
            instance: "urn:uuid:00000000-0000-4000-8000-000000000001".into(),
            country: None,
            system_country: Some("US".into()),
            system_language: None,
            has_raw_sockets: false,
            raw_socket_command: None,
            captures_esp: false,
        };
        let configuration =
            Configuration { settings: confinement.settings(&self.settings), ..Default::default() };
        let (memory, location) = (confinement.memory(self.memory.clone()), self.location.clone());
        let time = Now { instant: now, wall: self.today };
        let config = Config::new(Scenario::find(self.scenario).unwrap());
        let mut rig = Rig {
            core: Core::new(time, start, Random::seeded(2), configuration, memory, location),
            lab: Network::new(now, config, Random::seeded(1)),
            world: self,
            confinement,
            now,
            known_secret: None,
            inputs: VecDeque::new(),
            unanswered: Vec::new(),
            effects: Vec::new(),
            lab_events: Vec::new(),
            packets: 0,
        };
        rig.run(5);
        rig
    }
}

impl Rig {
    pub(super) fn state(&self) -> &State {
        self.core.state()
    }

    pub(super) fn gaps(&self) -> &[Gap] {
        &self.state().readiness.gaps
    }

    /// The foremost call, or the one that ended last.
    #[track_caller]
    pub(super) fn call(&self) -> &Call {
        self.state().foremost().or(self.state().ended.as_ref()).unwrap()
    }

    #[track_caller]
    pub(super) fn warnings(&self) -> Vec<Warning> {
        self.state().warnings(self.call())
    }

    pub(super) fn reports(&self) -> impl Iterator<Item = &Report> {
        self.effects.iter().filter_map(|effect| match effect {
            Effect::Report(report) => Some(report),
            _ => None,
        })
    }

    /// The messages of the warning events of this kind.
    pub(super) fn said(&self, wanted: &str) -> Vec<&str> {
        let messages = self.reports().filter_map(|report| match &report.event {
            Event::Warning { kind, message } if *kind == wanted => Some(message.as_str()),
            _ => None,
        });
        messages.collect()
    }

    /// The calls that have ended.
    pub(super) fn history(&self) -> Vec<&CallRecord> {
        let records = self.effects.iter().filter_map(|effect| match effect {
            Effect::SaveCall(record) if record.outcome != Outcome::Unfinished => Some(record),
            _ => None,
        });
        records.collect()
    }

    pub(super) fn lab_said(&self, words: &str) -> bool {
        self.lab_events.iter().any(|line| line.contains(words))
    }

    pub(super) fn tell(&mut self, input: Input) -> &mut Self {
        self.inputs.push_back(input);
        self.run(0)
    }

    pub(super) fn command(&mut self, command: Command) -> &mut Self {
        self.tell(Input::Command(command))
    }

    pub(super) fn dial(&mut self, text: &str) -> &mut Self {
        self.command(Command::Dial(Dial::new(text))).run(3)
    }

    pub(super) fn hang_up(&mut self) -> &mut Self {
        self.command(Command::HangUp(self.call().id)).run(1)
    }

    pub(super) fn stream(&mut self, event: StreamEvent) -> &mut Self {
        self.tell(Input::Stream(self.call().id, event, 100))
    }

    pub(super) fn call_taker(&mut self, command: mayday_lab::Command) -> &mut Self {
        self.lab.command(self.now, command);
        self.run(1)
    }

    pub(super) fn move_to(&mut self, location: Snapshot) -> &mut Self {
        self.world.location = location.clone();
        self.tell(Input::Location(Box::new(location)))
    }

    /// Tells the core of the settings and the secret as they are now.
    pub(super) fn save_settings(&mut self) -> &mut Self {
        let settings = self.confinement.settings(&self.world.settings);
        let known =
            |account: &settings::Account| Some((account.name.clone(), self.known_secret.clone()?));
        let secrets = settings.accounts.iter().filter_map(known).collect();
        self.tell(Input::Configuration(Box::new(Configuration {
            settings,
            secrets,
            ..Default::default()
        })))
    }

    /// A message that seems to come from the lab.
    pub(super) fn receive(&mut self, text: &str) -> &mut Self {
        self.receive_from(LAB, text)
    }

    /// Answers a request of the phone's in the lab's place.
    pub(super) fn respond(&mut self, request: &str, status: u16) -> &mut Self {
        let Ok(Message::Request(request)) = Message::parse(request.as_bytes()) else { panic!() };
        let response = request.response(status).tagged("far").to_bytes();
        self.receive(&String::from_utf8(response).unwrap())
    }

    pub(super) fn receive_from(&mut self, source: &str, text: &str) -> &mut Self {
        let flow = Flow::new(net::Transport::Udp, address(source));
        self.tell(Input::Sip(net::Input::Received {
            flow,
            local: address(PHONE),
            bytes: text.into(),
        }))
    }

    pub(super) fn run(&mut self, seconds: u64) -> &mut Self {
        let end = self.now + Duration::from_secs(seconds);
        for effect in std::mem::take(&mut self.unanswered) {
            self.perform(effect);
        }
        for _ in 0..100_000 {
            while self.exchange() {}
            let next = self.lab.deadline().into_iter().chain(self.core.deadline()).min();
            let due = next.filter(|next| *next <= end);
            let time = due.unwrap_or(end).max(self.now);
            self.world.today += time - self.now;
            self.now = time;
            if due.is_none() {
                return self;
            }
            self.lab.handle_timeout(time);
            if self.core.deadline().is_some_and(|deadline| deadline <= time) {
                self.inputs.push_back(Input::Timeout);
            }
        }
        panic!("time does not advance");
    }

    /// The computer sleeps and wakes. A steady clock that counts it takes the lab's along.
    pub(super) fn sleep(&mut self, time: Duration, is_counted: bool) -> &mut Self {
        self.world.today += time;
        self.now += if is_counted { time } else { Duration::ZERO };
        self.tell(Input::NetworkChanged)
    }

    pub(super) fn into_core(self) -> Core {
        self.core
    }

    /// Returns whether there was anything to pass on.
    fn exchange(&mut self) -> bool {
        self.lab_events
            .extend(std::iter::from_fn(|| self.lab.poll_event()).map(|each| each.to_string()));
        if let Some(effect) = self.core.poll_effect() {
            if self.confinement.permits(&effect) {
                self.effects.push(effect.clone());
                self.perform(effect);
            }
        } else if let Some(input) = self.inputs.pop_front() {
            if let Some(input) = self.confinement.admit(input) {
                self.core.handle(Now { instant: self.now, wall: self.world.today }, input);
            }
        } else if let Some(media) = self.lab.poll_media() {
            if let Media::Bind(call) = media {
                self.lab.media_bound(self.now, call, Some(Ports::new(6000, 6002)));
            }
        } else if let Some(Output::Send { flow, bytes }) = self.lab.poll_output() {
            self.carry_back(&flow, bytes);
        } else {
            return false;
        }
        true
    }

    fn perform(&mut self, effect: Effect) {
        let answer = match effect {
            Effect::Sip(output) => self.carry(output, address(PHONE)).map(Input::Sip),
            Effect::Probe(output) => self.carry(output, address(PROBE)).map(Input::Probe),
            Effect::BindPorts { .. } if self.world.lost_port_requests > 0 => {
                self.world.lost_port_requests -= 1;
                None
            }
            Effect::BindPorts { request_id, .. } => {
                let ports = self.world.has_ports.then(|| Ports::new(4000, 4002));
                Some(Input::Ports(request_id, ports.ok_or("none is free".into())))
            }
            Effect::Stream(call, StreamEffect::Close) => {
                Some(Input::StreamClosed(call, Stats::default()))
            }
            Effect::Stream(call, StreamEffect::CountPackets) => {
                Some(Input::PacketCount(call, self.packets))
            }
            Effect::CheckDevices if self.world.devices.is_some() => {
                self.world.devices.map(Input::DeviceStates)
            }
            Effect::ReadKeyring(account) if self.world.keyring.is_some() => {
                let result = self.world.keyring.clone().unwrap();
                self.known_secret = result.clone().ok().flatten().or(self.known_secret.take());
                Some(Input::Keyring { account: account.name, result })
            }
            Effect::CheckDevices | Effect::ReadKeyring(_) => return self.unanswered.push(effect),
            Effect::ConfirmPlace(name) => {
                let place =
                    self.world.settings.places.iter_mut().find(|each| each.name == name).unwrap();
                place.confirmed_at = Some(self.world.today);
                self.world.location = at(place);
                Some(Input::Location(Box::new(self.world.location.clone())))
            }
            Effect::RunDialler { call, .. } => {
                Some(Input::DiallerFailed(call, "exit status 1".into()))
            }
            Effect::SaveCall(_) => Some(Input::CallSaved(Ok(()))),
            Effect::Remember(fact) => {
                self.world.memory.learn(&fact);
                None
            }
            _ => None,
        };
        self.inputs.extend(answer);
    }

    /// Takes an output towards the lab, and gives any answer that comes from nearer by.
    fn carry(&mut self, output: Output, local: SocketAddr) -> Option<net::Input> {
        let (flow, bytes) = match output {
            Output::Open(flow) => return Some(net::Input::Opened { flow, local }),
            Output::Resolve(uri) => return Some(net::Input::Resolved { uri, flows: Vec::new() }),
            Output::Send { flow, bytes } if flow.remote == address(LAB) => (flow, bytes),
            _ => return None,
        };
        match (self.world.path, Message::parse(&bytes)) {
            (Path::Down, _) => None,
            (Path::Refuses(status), Ok(Message::Request(invite)))
                if bytes.starts_with(b"INVITE") =>
            {
                let mut response = invite.response(status).tagged("refuser");
                response.reason = "Not in this dial plan".into();
                Some(net::Input::Received { flow, local, bytes: response.to_bytes() })
            }
            _ => {
                let (local, flow) = (flow.remote, Flow::new(flow.transport, local));
                self.lab.handle(self.now, net::Input::Received { flow, local, bytes });
                None
            }
        }
    }

    fn carry_back(&mut self, to: &Flow, bytes: Vec<u8>) {
        let bytes = match (self.world.path, std::str::from_utf8(&bytes)) {
            (Path::Down, _) => return,
            (Path::Rewrites(new, old), Ok(text)) => text.replace(old, new).into_bytes(),
            _ => bytes,
        };
        let input = net::Input::Received {
            flow: Flow::new(to.transport, address(LAB)),
            local: to.remote,
            bytes,
        };
        self.inputs.push_back(if to.remote == address(PROBE) {
            Input::Probe(input)
        } else {
            Input::Sip(input)
        });
    }
}
