//! A real phone on the lab's network, in which one background task after another goes wrong.

use std::net::{TcpListener, UdpSocket};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use mayday_task::faults::{Fault, Injected, inject};

use crate::mailbox::{Mailbox, Message};
use crate::tasks::Tasks;
use crate::{Phone, Setup, Update};
use mayday_lab::{Config, Lab, Options, Scenario};
use mayday_model::phone::{Call, Command, Dial, Notice, Phase, State};
use mayday_model::settings::{Account, Directory, Place, Profile, Settings};
use mayday_model::storage::Page;
use mayday_phone::{Input, Purpose};
use mayday_platform::secrets::{Kind, Secret, Secrets};
use mayday_store::Store;

/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

struct Running {
    phone: Phone,
    updates: mpsc::Receiver<Update>,
    fault: Option<Injected>,
    case: String,
    /// Stand-ins for servers, which never answer.
    _servers: (UdpSocket, TcpListener),
}

impl Running {
    /// With a lab as its only proxy, and with settings that give each task something to do.
    fn start(task: &'static str, fault: Fault) -> Self {
        let injected = inject(task, fault);
        let udp = UdpSocket::bind("127.0.0.1:0").unwrap();
        let tcp = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/", tcp.local_addr().unwrap());
        let lab = Lab::start(Options::new(Scenario::find("normal").unwrap()), drop).unwrap();
        let account = Account {
            name: "Lab".into(),
            user: lab.subscribers().next().map(|(user, _)| user.to_string()),
            proxies: vec![lab.proxy().to_string()],
            profile: Profile::Ims,
            ..Account::default()
        };
        let address = [("country".into(), "GB".into()), ("RD".into(), "Harbour".into())].into();
        let place = Place { name: "Office".into(), address, ..Place::default() };
        let mut settings =
            Settings { accounts: vec![account], places: vec![place], ..Settings::default() };
        let account = settings.accounts.first_mut().unwrap();
        account.turn_server = Some(format!("turn:user@{}", udp.local_addr().unwrap()));
        account.ca_file = (task == "authorities").then(|| "authorities.pem".into());
        settings.location.held_url = (task == "held").then(|| url.clone());
        settings.location.lost_url = (task == "lost").then(|| url.clone());
        // The fault strikes before the task would ask the system or the network anything.
        settings.location.discover = task == "discovery";
        settings.location.use_os = task == "position";
        let directory = Directory { name: "Staff".into(), url, user: None };
        settings.directories.extend((task == "directory").then_some(directory));
        let mut setup =
            Setup::new(Store::in_memory(settings), Secrets::in_memory(), Purpose::Window);
        let password = (Kind::Password, Secret::new(Config::PASSWORD));
        setup.given_secrets.extend((task != "keyring").then_some(password));
        // The lab's confinement would take the TURN server and the directory away. This address
        // seals the phone in on loopback all the same.
        setup.listen = ([127, 0, 0, 1], 0).into();
        setup.at_place = Some("Office".into());
        setup.companion = Some(Box::new(lab));
        setup.no_devices = true;
        let (sender, updates) = mpsc::channel();
        let phone = Phone::start(setup, move |update| _ = sender.send(update)).unwrap();
        let case = format!("{task}: {fault:?}");
        Self { phone, updates, fault: Some(injected), case, _servers: (udp, tcp) }
    }

    #[track_caller]
    fn until(&self, holds: impl Fn(&State) -> bool) {
        let deadline = Instant::now() + PATIENCE;
        while !holds(&self.phone.state()) {
            let update = self.updates.recv_timeout(deadline - Instant::now());
            assert!(update.is_ok(), "{}: {:#?}", self.case, self.phone.state());
        }
    }

    #[track_caller]
    fn call(&self, number: &str) -> u64 {
        self.phone.send(Command::Dial(Dial::new(number)));
        self.until(|state| state.foremost().is_some_and(|call| call.phase == Phase::Connected));
        self.phone.state().foremost().unwrap().id
    }

    #[track_caller]
    fn assert_struck(&self) {
        assert!(self.fault.as_ref().unwrap().has_struck(PATIENCE), "{}", self.case);
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.phone.quit();
        // A task that was held back must not go on to ask the system or the network.
        std::mem::forget(self.fault.take());
    }
}

#[test]
fn an_emergency_call_connects_whatever_becomes_of_a_background_task() {
    let tasks = "gather turn-password addresses devices keyring authorities store store-watch \
                 locator network position discovery held lost directory";
    std::thread::scope(|scope| {
        for task in tasks.split_whitespace() {
            scope.spawn(move || {
                for fault in Fault::ALL {
                    let running = Running::start(task, fault);
                    // Only a call gathers, and no directory is read during one.
                    if task != "gather" {
                        running.assert_struck();
                    }
                    running.call("112");
                    running.assert_struck();
                }
            });
        }
    });
}

#[test]
fn a_task_that_fails_is_reported_where_its_answer_would_have_been() {
    type Check = fn(&State) -> bool;
    let checks: [(&str, Check); 7] = [
        ("devices", |state| state.devices.len() == 2),
        ("keyring", |state| state.notices.iter().any(|it| it.kind() == "keyring")),
        ("authorities", |state| state.notices.iter().any(|it| it.kind() == "bad_authority")),
        ("discovery", |state| state.readiness.location.held_problem.is_some()),
        ("held", |state| state.readiness.location.held_problem.is_some()),
        ("lost", |state| state.readiness.location.lost_problem.is_some()),
        ("directory", |state| {
            state.directories.iter().any(|it| matches!(it.last, Some((_, Err(_)))))
        }),
    ];
    for fault in [Fault::Panic, Fault::NoThread] {
        for (task, check) in checks {
            let running = Running::start(task, fault);
            running.assert_struck();
            running.until(check);
        }
    }
}

#[test]
fn a_recording_that_cannot_start_is_reported_and_the_call_goes_on() {
    for fault in Fault::ALL {
        let running = Running::start("recording", fault);
        running.phone.send(Command::Record(running.call("echo"), true));
        running.assert_struck();
        if fault != Fault::Hang {
            running.until(|state| state.notices.iter().any(|it| it.kind() == "recording_failed"));
        }
        running.phone.send(Command::Dial(Dial::new("112")));
        running.until(|state| state.emergency_call().is_some_and(|it| it.connected.is_some()));
    }
}

#[test]
fn a_call_that_is_not_saved_is_reported_and_the_next_is_saved() {
    for fault in [Fault::Panic, Fault::NoThread] {
        let mut running = Running::start("store", fault);
        running.phone.send(Command::HangUp(running.call("echo")));
        running.until(|state| state.notices.iter().any(|it| matches!(it, Notice::NotSaved(_))));
        running.fault = None;
        running.phone.send(Command::HangUp(running.call("echo")));
        running.until(|state| state.history_revision > 0);
        assert_eq!(running.phone.storage().calls("", Page::ALL).unwrap().len(), 1);
    }
}

#[test]
fn a_program_of_the_users_holds_nothing_up_and_its_task_reports_a_failure() {
    for (task, fault) in ["dialler", "open"].into_iter().flat_map(|it| Fault::ALL.map(|f| (it, f)))
    {
        let (injected, (mailbox, mut inbox)) = (inject(task, fault), Mailbox::new());
        let (store, secrets) = (Store::in_memory(Settings::default()), Secrets::in_memory());
        let tasks =
            Tasks { mailbox, store, secrets, needs_microphone: false, needs_speaker: false };
        let call = Call::new(1, "Lab", "200", Phase::Incoming, jiff::Timestamp::UNIX_EPOCH);
        match task {
            "dialler" => tasks.run_dialler(1, "/no/such/program".into(), "200".into()),
            _ => tasks.open("/no/such/program".parse().unwrap(), call),
        }
        assert!(injected.has_struck(PATIENCE));
        let expected = match fault {
            Fault::Panic => "an internal error occurred",
            Fault::NoThread => "no thread could be started",
            Fault::Hang => continue,
        };
        let Some(Message::Input(
            Input::DiallerFailed(1, cause) | Input::Notice(Notice::NotOpened(cause)),
        )) = inbox.blocking_recv()
        else {
            panic!("{task}: {fault:?}")
        };
        assert_eq!(cause, expected);
    }
}
