//! Turns the core's effects into action, and what happens into its inputs.

use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use sip_core::certificate::Fingerprint;
use sip_core::driver::{Authorities, Driver};
use sip_core::net;

use crate::credentials::known_secret;
use crate::locate::{self, Locator};
use crate::mailbox::{Mailbox, Message};
use crate::ports::CallPorts;
use crate::sound::MediaEngine;
use crate::tasks::{Tasks, read_authorities};
use crate::{Setup, log};
use mayday_model::phone::state::State;
use mayday_model::phone::{Command, Notice};
use mayday_model::settings::{Account, Settings};
use mayday_phone::{Configuration, Confinement, Effect, Input, RequestId, server_names};
use mayday_platform::buttons::{self, Buttons};
use mayday_platform::network::OwnAddresses;
use mayday_task::{detach, lock};

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("the phone cannot listen for calls: {0}")]
    Network(#[from] std::io::Error),
    #[error("the phone cannot start its audio: {0}")]
    Media(#[from] mayday_media::Error),
    #[error("the phone cannot start: {0}")]
    Thread(#[from] mayday_task::Failure),
}

/// What other threads read without asking the phone's.
pub(crate) struct Shared {
    pub state: Mutex<Arc<State>>,
    pub sound: MediaEngine,
}

/// All that the core's effects act on: sockets, the media engine, the locator and the tasks.
pub(super) struct Executor {
    pub(super) confinement: Confinement,
    settings: Settings,
    driver: Driver,
    /// Made for the first probe.
    probe_driver: Option<Driver>,
    authorities: Authorities,
    authority_files: Vec<PathBuf>,
    /// Each with the server that may show it.
    fingerprints: Vec<(String, Fingerprint)>,
    authority_problems: Vec<Notice>,
    local_ip: IpAddr,
    own_addresses: Arc<Mutex<OwnAddresses>>,
    ports: HashMap<RequestId, CallPorts>,
    pub(super) shared: Arc<Shared>,
    pub(super) locator: Locator,
    tasks: Tasks,
    buttons: Buttons,
}

impl Executor {
    pub(super) fn new(setup: &mut Setup, mailbox: &Mailbox) -> Result<Self, StartError> {
        let mut driver = Driver::bind(setup.listen)?;
        if let Some(capture) = setup.capture.take() {
            driver.capture_to(capture);
        }
        let confinement = Confinement {
            reach: setup.reach,
            account: setup.account.clone(),
            location: setup.location.clone(),
            real_store: setup.store.folders().is_some(),
        };
        let settings = confinement.settings(&setup.store.settings());
        if let Some(account) = settings.default_account() {
            for (kind, secret) in setup.given_secrets.drain(..) {
                setup.secrets.hold(&account.name, kind, secret);
            }
        }
        let tasks = Tasks {
            mailbox: mailbox.clone(),
            store: setup.store.clone(),
            secrets: setup.secrets.clone(),
            needs_microphone: !setup.no_devices && setup.play.is_none(),
            needs_speaker: !setup.no_devices,
        };
        let sound = MediaEngine::start(setup, &settings.audio, mailbox.clone())?;
        let presses = mailbox.clone();
        let buttons = Buttons::new(move |event| match event {
            buttons::Event::Pressed(button) => presses.tell(Input::Command(Command::Press(button))),
            buttons::Event::Unusable(cause) => presses.tell(Input::Notice(Notice::Headset(cause))),
        });
        let mailbox = mailbox.clone();
        let locator = Locator::start(confinement.location_sources(&settings), move |event| {
            mailbox.tell(match event {
                locate::Event::Changed(snapshot) => Input::Location(snapshot),
                locate::Event::NetworkChanged => Input::NetworkChanged,
            })
        });
        if let Some(place) = &setup.at_place {
            locator.confirm(place, jiff::Timestamp::now());
        }
        let own_addresses = Arc::default();
        tasks.read_addresses(&own_addresses);
        Ok(Self {
            confinement,
            settings,
            driver,
            probe_driver: None,
            authorities: Authorities::default(),
            authority_files: Vec::new(),
            fingerprints: Vec::new(),
            authority_problems: Vec::new(),
            local_ip: setup.listen.ip(),
            own_addresses,
            ports: HashMap::new(),
            shared: Arc::new(Shared { state: Mutex::default(), sound }),
            locator,
            tasks,
            buttons,
        })
    }

    /// The next input from either socket. Dropping the future loses nothing.
    pub(super) async fn next(&mut self) -> Input {
        tokio::select! {
            input = self.driver.next() => Input::Sip(input),
            input = next_of(&mut self.probe_driver) => Input::Probe(input),
        }
    }

    /// Tells headsets of the calls, and listens to buttons while there is one.
    pub(super) fn show(&mut self, state: &State) {
        self.buttons.follow(state.lights(), &self.settings.calls);
    }

    /// Completes any recording and capture.
    pub(super) async fn close(self) {
        self.shared.sound.stop();
        self.driver.close().await;
    }

    /// What a message means to the core, if it may know.
    pub(super) fn read(&mut self, message: Message) -> Option<Input> {
        let input = match message {
            Message::Input(Input::Command(Command::SettingsChanged)) => {
                self.settings = self.confinement.settings(&self.tasks.store.settings());
                self.shared.sound.configure(&self.settings.audio);
                self.locator.configure(self.confinement.location_sources(&self.settings));
                Input::Configuration(Box::new(self.configuration()))
            }
            // Either may have changed again while the message waited.
            Message::Input(Input::Memory(_)) => Input::Memory(self.tasks.store.memory()),
            Message::Input(Input::Location(_)) => {
                Input::Location(Box::new(self.locator.snapshot()))
            }
            Message::Input(input) => input,
            Message::Stream(call, event) => {
                Input::Stream(call, event, self.shared.sound.packets_received(call))
            }
            Message::Ports(request_id, Some(bound)) => self.keep_ports(request_id, *bound),
            Message::Ports(request_id, None) => self.bind_ports(request_id, None)?,
            Message::Recording(call, file, recording) => {
                if let Err(unused) = self.shared.sound.record(call, recording) {
                    detach("recording", move || {
                        drop(unused);
                        _ = std::fs::remove_file(file);
                    });
                    return None;
                }
                Input::Recording(call, file)
            }
            Message::Quit(_) => Input::ShutDown,
        };
        let input = self.confinement.admit(input)?;
        match &input {
            Input::Sip(net::Input::Received { flow, bytes, .. }) => log::sip(false, flow, bytes),
            Input::NetworkChanged => {
                self.drivers().for_each(Driver::network_changed);
                self.tasks.read_addresses(&self.own_addresses);
            }
            _ => {}
        }
        Some(input)
    }

    pub(super) fn configuration(&mut self) -> Configuration {
        self.load_authorities();
        for account in
            self.settings.accounts.iter().filter(|it| it.enabled && it.turn_server.is_some())
        {
            self.tasks.read_turn_password(account.name.clone());
        }
        let Tasks { store, secrets, .. } = &self.tasks;
        let has_account = store.settings().default_account().is_some();
        let problem = store.settings_problem().map(|error| Notice::Settings { error, has_account });
        let known =
            self.settings.accounts.iter().filter_map(|account| {
                Some((account.name.clone(), known_secret(account, secrets)?))
            });
        Configuration {
            settings: self.settings.clone(),
            secrets: known.collect(),
            problems: problem.into_iter().chain(self.authority_problems.clone()).collect(),
            may_learn_country: self.confinement.location_sources(&self.settings).may_name_country(),
        }
    }

    fn load_authorities(&mut self) {
        let enabled = self.settings.accounts.iter().filter(|account| account.enabled);
        let files: Vec<_> = enabled.clone().filter_map(|account| account.ca_file.clone()).collect();
        let pinned = enabled.filter_map(|account| {
            let fingerprint = account.trust_fingerprint.as_ref()?.parse().ok()?;
            Some(server_names(account).map(move |name| (name, fingerprint)))
        });
        let fingerprints: Vec<_> = pinned.flatten().collect();
        if (&files, &fingerprints) != (&self.authority_files, &self.fingerprints)
            || !self.authority_problems.is_empty()
        {
            let (mut authorities, problems) = read_authorities(&files);
            fingerprints.iter().for_each(|(name, fingerprint)| authorities.pin(name, *fingerprint));
            self.fingerprints = fingerprints;
            self.drivers().for_each(|driver| driver.trust(authorities.clone()));
            self.authorities = authorities;
            self.authority_files = files;
            self.authority_problems = problems;
        }
    }

    fn drivers(&mut self) -> impl Iterator<Item = &mut Driver> {
        [&mut self.driver].into_iter().chain(&mut self.probe_driver)
    }

    /// Gives the answer, where there is one at once.
    pub(super) fn perform(&mut self, effect: Effect) -> Option<Input> {
        if !self.confinement.permits(&effect) {
            return None;
        }
        let (sound, tasks) = (&self.shared.sound, &self.tasks);
        match effect {
            Effect::Sip(output) => {
                if let Some((is_sent, flow, bytes)) = output.message() {
                    log::sip(is_sent, &flow, bytes);
                }
                self.driver.execute(output);
            }
            Effect::Probe(output) => self.probe(output),
            Effect::Report(_) => {}
            Effect::BindPorts { request_id, gather } => return self.bind_ports(request_id, gather),
            Effect::UsePorts(request_id, call) => {
                if let Some((bound, call)) = self.ports.remove(&request_id).zip(call) {
                    sound.open(call, bound, tasks.mailbox.clone());
                }
            }
            Effect::Stream(call, effect) => return sound.perform(call, effect),
            Effect::SetTone(None) => _ = sound.with_engine(|engine| engine.stop_tone()),
            Effect::SetTone(Some(tone)) | Effect::PlayOnce(tone) => {
                sound.with_engine(|engine| engine.play_tone(tone));
            }
            Effect::SetVolume(volume) => {
                let [call, ring] =
                    [volume.call, volume.ring].map(|percent| f32::from(percent) / 100.0);
                sound.with_engine(|engine| engine.set_volume(call, ring));
            }
            Effect::TestMicrophone(on) => {
                sound.with_engine(|engine| engine.set_microphone_test(on));
            }
            Effect::CheckDevices => tasks.check_devices(self.settings.audio.clone()),
            Effect::ReadKeyring(account) => tasks.read_keyring(*account),
            Effect::RefreshLocation => self.locator.refresh(),
            Effect::ConfirmPlace(name) => {
                let time = jiff::Timestamp::now();
                tasks.tie_place(name.clone(), self.locator.confirm(&name, time), time);
            }
            Effect::RunDialler { call, program, number } => {
                tasks.run_dialler(call, program, number)
            }
            Effect::LookUpName(call, remote) => tasks.look_up_name(call, remote),
            Effect::SaveCall(record) => tasks.save_call(record),
            Effect::FindCutOffCall => tasks.find_cut_off_call(),
            Effect::Remember(fact) => tasks.store.remember(fact),
            Effect::CreateRecording(call, remote) => tasks.create_recording(call, remote),
            Effect::SaveMessage(message) => tasks.save_message(message),
            Effect::SettleMessage { token, delivery, status } => {
                tasks.settle_message(token, delivery, status)
            }
            Effect::ReadFavourites => tasks.read_favourites(),
            Effect::ReadDirectory(directory) => tasks.read_directory(directory),
            Effect::KeepDirectories(names) => tasks.keep_directories(names),
            Effect::Open(opening, call) => tasks.open(opening, *call),
        }
        None
    }

    /// On the same address as the phone's own driver, so that it is sealed in whenever that is.
    fn probe(&mut self, output: net::Output) {
        if self.probe_driver.is_none() {
            match Driver::bind(SocketAddr::new(self.local_ip, 0)) {
                Ok(driver) => self.probe_driver.insert(driver).trust(self.authorities.clone()),
                Err(error) => tracing::info!(%error, "no socket to probe from"),
            }
        }
        if let Some(driver) = &mut self.probe_driver {
            driver.execute(output);
        }
    }

    fn bind_ports(
        &mut self,
        request_id: RequestId,
        gather: Option<(Box<Account>, Duration)>,
    ) -> Option<Input> {
        match (CallPorts::new(self.local_ip), gather) {
            (Err(error), _) => Some(Input::Ports(request_id, Err(error.to_string()))),
            (Ok(bound), None) => Some(self.keep_ports(request_id, bound)),
            (Ok(bound), Some(servers)) => {
                self.tasks.gather(request_id, bound, servers, self.authorities.clone());
                None
            }
        }
    }

    fn keep_ports(&mut self, request_id: RequestId, bound: CallPorts) -> Input {
        // Ports that are bound to one address cannot be reached at another.
        let own = self.local_ip.is_unspecified().then(|| *lock(&self.own_addresses));
        let named = bound.named(own.unwrap_or_default());
        self.ports.insert(request_id, bound);
        Input::Ports(request_id, Ok(named))
    }
}

async fn next_of(driver: &mut Option<Driver>) -> net::Input {
    match driver {
        Some(driver) => driver.next().await,
        None => std::future::pending().await,
    }
}
