//! Work that may block. Each task runs on another thread, and its answer or its failure comes by
//! the mailbox.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use mayday_media::{DeviceState, Role, device_state};
use sip_core::driver::Authorities;
use sip_core::ua::MAX_LAMPS;

use crate::credentials::read_secret;
use crate::mailbox::{Mailbox, Message};
use crate::ports::CallPorts;
use crate::{directory, opener, recorder};
use mayday_model::directory::Problem;
use mayday_model::history::CallRecord;
use mayday_model::location::places::Here;
use mayday_model::message::{Delivery, TextMessage};
use mayday_model::phone::state::Call;
use mayday_model::phone::{CallId, Command, Notice};
use mayday_model::settings::{Account, Audio, Directory, Opening};
use mayday_model::storage::Error;
use mayday_phone::{DeviceStates, Input, RequestId};
use mayday_platform::network::OwnAddresses;
use mayday_platform::secrets::{Kind, Secrets, unavailable};
use mayday_store::Store;
use mayday_task::{A_DAY, Failure, detach, lock, spawn, within};

/// The core has given up on both long before, and the limit only ends the wait for a late answer.
const GATHER_LIMIT: Duration = Duration::from_secs(10);
const DEVICES_LIMIT: Duration = Duration::from_secs(600);
/// A CardDAV server may take several slow requests.
const DIRECTORY_LIMIT: Duration = Duration::from_secs(3600);
const RECORDING_LIMIT: Duration = Duration::from_secs(30);
const AUTHORITY_FILE_TIME: Duration = Duration::from_millis(500);

pub(super) struct Tasks {
    pub(super) mailbox: Mailbox,
    pub(super) store: Store,
    pub(super) secrets: Secrets,
    /// A file may stand in for the microphone, and a run may want no device at all.
    pub(super) needs_microphone: bool,
    pub(super) needs_speaker: bool,
}

impl Tasks {
    /// Posts what `answer` makes of the task's result or of its failure.
    fn run<T: Send + 'static>(
        &self,
        name: &'static str,
        limit: Duration,
        work: impl FnOnce() -> T + Send + 'static,
        answer: impl FnOnce(Result<T, Failure>) -> Option<Message> + Send + 'static,
    ) {
        let mailbox = self.mailbox.clone();
        spawn(name, limit, work, move |result| {
            answer(result).into_iter().for_each(|message| mailbox.post(message))
        });
    }

    /// The same for a job in the store's queue.
    fn in_store<T: Send + 'static>(
        &self,
        job: impl FnOnce(&Store) -> Result<T, Error> + Send + 'static,
        answer: impl FnOnce(Result<T, Error>) -> Option<Input> + Send + 'static,
    ) {
        let mailbox = self.mailbox.clone();
        self.store.in_background(job, move |result| {
            answer(result).into_iter().for_each(|input| mailbox.tell(input))
        });
    }

    pub(super) fn gather(
        &self,
        request_id: RequestId,
        bound: CallPorts,
        (account, patience): (Box<Account>, Duration),
        authorities: Authorities,
    ) {
        let (secrets, deadline) = (self.secrets.clone(), Instant::now() + patience);
        let work = move || {
            bound.gather(&account, &secrets, authorities, deadline);
            Box::new(bound)
        };
        self.run("gather", GATHER_LIMIT, work, move |bound| {
            Some(Message::Ports(request_id, bound.ok()))
        });
    }

    /// Ahead of any call, which cannot wait for the keyring.
    pub(super) fn read_turn_password(&self, account: String) {
        let secrets = self.secrets.clone();
        detach("turn-password", move || {
            _ = secrets.read_again(&account, Kind::TurnPassword, A_DAY)
        });
    }

    pub(super) fn read_addresses(&self, known: &Arc<Mutex<OwnAddresses>>) {
        let known = known.clone();
        detach("addresses", move || {
            let own = OwnAddresses::read();
            *lock(&known) = own;
        });
    }

    pub(super) fn check_devices(&self, audio: Audio) {
        let (microphone, speaker) = (self.needs_microphone, self.needs_speaker);
        let state = |needed, role, name: Option<String>| match needed {
            true => device_state(role, name.as_deref()),
            false => DeviceState::Present,
        };
        let work = move || DeviceStates {
            microphone: state(microphone, Role::Microphone, audio.microphone),
            speaker: state(speaker, Role::Speaker, audio.speaker),
        };
        self.run("devices", DEVICES_LIMIT, work, |states| {
            Some(Message::Input(Input::DeviceStates(states.unwrap_or(DeviceStates::NO_DEVICES))))
        });
    }

    pub(super) fn read_keyring(&self, account: Account) {
        let (secrets, name) = (self.secrets.clone(), account.name.clone());
        let work = move || read_secret(&account, &secrets, A_DAY);
        self.run("keyring", A_DAY, work, |result| {
            let result = result.unwrap_or_else(|failure| Err(unavailable(failure)));
            Some(Message::Input(Input::Keyring { account: name, result }))
        });
    }

    /// The program may run for as long as its call does.
    pub(super) fn run_dialler(&self, call: CallId, program: PathBuf, number: String) {
        let work = move || opener::run(std::process::Command::new(program).arg(number));
        self.run("dialler", A_DAY, work, move |result| {
            let cause = flatten(result).err()?;
            tracing::info!(call, cause, "the dialler failed");
            Some(Message::Input(Input::DiallerFailed(call, cause)))
        });
    }

    pub(super) fn look_up_name(&self, call: CallId, remote: String) {
        self.in_store(
            move |store| store.database().name_of(&remote),
            move |name| {
                let name =
                    name.inspect_err(|error| tracing::info!(%error, "no name was looked up"));
                Some(Input::ContactName(call, name.ok()??))
            },
        );
    }

    pub(super) fn save_call(&self, record: CallRecord) {
        self.in_store(move |store| store.save_call(&record), |saved| Some(Input::CallSaved(saved)));
    }

    pub(super) fn find_cut_off_call(&self) {
        self.in_store(Store::take_cut_off_call, |found| {
            let found = found.inspect_err(
                |error| tracing::info!(%error, "the history was not searched for a cut-off call"),
            );
            found.ok()?.map(|(time, remote)| Input::CutOff(time, remote))
        });
    }

    /// One that cannot be saved is still announced.
    pub(super) fn save_message(&self, message: TextMessage) {
        let copy = message.clone();
        self.in_store(
            move |store| store.database().add_message(copy),
            |saved| match saved {
                Ok(named) => Some(Input::MessageSaved(Some(named), Ok(()))),
                Err(error) => Some(Input::MessageSaved(Some(message), Err(error))),
            },
        );
    }

    pub(super) fn settle_message(&self, token: i64, delivery: Delivery, status: Option<u16>) {
        self.in_store(
            move |store| store.database().settle_message(token, delivery, status),
            |saved| Some(Input::MessageSaved(None, saved)),
        );
    }

    pub(super) fn read_favourites(&self) {
        self.in_store(
            |store| store.database().favourite_numbers(MAX_LAMPS),
            |numbers| Some(Input::Favourites(numbers.unwrap_or_default())),
        );
    }

    pub(super) fn keep_directories(&self, names: Vec<String>) {
        self.in_store(move |store| store.database().keep_directories(&names), |_| None);
    }

    pub(super) fn read_directory(&self, directory: Directory) {
        let (store, secrets, copy) = (self.store.clone(), self.secrets.clone(), directory.clone());
        let work = move || directory::copy(&copy, &secrets, &store);
        self.run("directory", DIRECTORY_LIMIT, work, |result| {
            let result = result.unwrap_or_else(|failure| Err(Problem::Other(failure.to_string())));
            tracing::info!(name = directory.name, ?result, "directory read");
            Some(Message::Input(Input::DirectoryRead(directory, result)))
        });
    }

    pub(super) fn create_recording(&self, call: CallId, remote: String) {
        let (mailbox, folder) =
            (self.mailbox.clone(), self.store.folders().map(|it| it.recordings()));
        let work = move || {
            let on_failure = move |cause| mailbox.tell(Input::RecordingFailed(call, cause));
            recorder::create(&folder.ok_or("nothing is stored in this mode")?, &remote, on_failure)
        };
        self.run("recording", RECORDING_LIMIT, work, move |result| match flatten(result) {
            Ok((file, recording)) => Some(Message::Recording(call, file, recording)),
            Err(cause) => Some(Message::Input(Input::RecordingFailed(call, cause))),
        });
    }

    /// The program may stay open for as long as the user likes, so a long run is no failure.
    pub(super) fn open(&self, opening: Opening, mut call: Call) {
        let store = self.store.clone();
        let work = move || {
            call.name = store.database().name_of(&call.remote).ok().flatten().or(call.name);
            opener::open(&opening, &call)
        };
        self.run("open", Duration::MAX, work, |result| {
            Some(Message::Input(Input::Notice(Notice::NotOpened(flatten(result).err()?))))
        });
    }

    /// Makes it last that the user is at this place. A failure shows as a problem of the settings.
    pub(super) fn tie_place(&self, name: String, here: Here, time: jiff::Timestamp) {
        self.in_store(
            move |store| store.update_settings(|it| here.confirm(&mut it.places, &name, time)),
            |_| Some(Input::Command(Command::SettingsChanged)),
        );
    }
}

fn flatten<T>(result: Result<Result<T, String>, Failure>) -> Result<T, String> {
    result.map_err(|failure| failure.to_string())?
}

/// This alone is waited for, briefly, since the first connection needs it.
pub(super) fn read_authorities(files: &[PathBuf]) -> (Authorities, Vec<Notice>) {
    let (mut authorities, mut problems) = (Authorities::default(), Vec::new());
    for file in files {
        let path = file.clone();
        let added = match within("authorities", AUTHORITY_FILE_TIME, move || std::fs::read(path)) {
            Ok(Ok(content)) => authorities.add(&content).map_err(|error| error.to_string()),
            Ok(Err(error)) => Err(error.to_string()),
            Err(failure) => Err(failure.to_string()),
        };
        problems
            .extend(added.err().map(|cause| Notice::BadAuthority { file: file.clone(), cause }));
    }
    (authorities, problems)
}
