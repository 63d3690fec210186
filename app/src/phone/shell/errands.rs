//! Work that may block. Each errand runs on another thread, and its answer comes by the mailbox.

use std::path::PathBuf;
use std::process::Stdio;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use mayday_media::{DeviceState, Role, device_state};
use sip_core::driver::Authorities;
use sip_core::ua::MAX_LAMPS;

use super::mailbox::{Mailbox, Message};
use super::ports::Bound;
use super::{opener, recorder};
use crate::directory;
use crate::locate::places::Here;
use crate::phone::accounts::read_secret;
use crate::phone::command::{CallId, Command};
use crate::phone::core::{Input, Survey, Ticket};
use crate::phone::notice::Notice;
use crate::phone::state::Call;
use crate::platform::network::OwnAddresses;
use crate::platform::secrets::{Kind, Secrets};
use crate::store::settings::{Account, Audio, Directory, Opening};
use crate::store::{CallRecord, Delivery, Store, TextMessage};
use crate::sync::{detach, lock, within};

/// A prompt to unlock the keyring may stand open for hours.
const KEYRING_LIMIT: Duration = Duration::from_secs(24 * 3600);
const AUTHORITY_FILE_TIME: Duration = Duration::from_millis(500);

pub(super) struct Errands {
    pub(super) mailbox: Mailbox,
    pub(super) store: Store,
    pub(super) secrets: Secrets,
    /// A file may stand in for the microphone, and a run may want no device at all.
    pub(super) needs_microphone: bool,
    pub(super) needs_speaker: bool,
}

impl Errands {
    pub(super) fn gather(
        &self,
        ticket: Ticket,
        bound: Bound,
        (account, patience): (Box<Account>, Duration),
        authorities: Authorities,
    ) {
        let (mailbox, secrets) = (self.mailbox.clone(), self.secrets.clone());
        let deadline = Instant::now() + patience;
        detach("gather", move || {
            bound.gather(&account, &secrets, authorities, deadline);
            mailbox.post(Message::Ports(ticket, Box::new(bound)))
        });
    }

    /// Ahead of any call, which cannot wait for the keyring.
    pub(super) fn read_turn_password(&self, account: String) {
        let secrets = self.secrets.clone();
        detach("keyring", move || {
            _ = secrets.read_again(&account, Kind::TurnPassword, KEYRING_LIMIT)
        });
    }

    pub(super) fn read_addresses(&self, known: &Arc<Mutex<OwnAddresses>>) {
        let known = known.clone();
        detach("addresses", move || {
            let own = OwnAddresses::read();
            *lock(&known) = own;
        });
    }

    pub(super) fn survey_devices(&self, audio: Audio) {
        let (mailbox, microphone, speaker) =
            (self.mailbox.clone(), self.needs_microphone, self.needs_speaker);
        let state = |needed, role, name: Option<String>| match needed {
            true => device_state(role, name.as_deref()),
            false => DeviceState::Present,
        };
        detach("devices", move || {
            mailbox.tell(Input::Survey(Survey {
                microphone: state(microphone, Role::Microphone, audio.microphone),
                speaker: state(speaker, Role::Speaker, audio.speaker),
            }))
        });
    }

    pub(super) fn read_keyring(&self, account: Account) {
        let (mailbox, secrets) = (self.mailbox.clone(), self.secrets.clone());
        detach("keyring", move || {
            let result = read_secret(&account, &secrets, KEYRING_LIMIT);
            mailbox.tell(Input::Keyring { account: account.name, result });
        });
    }

    pub(super) fn run_dialler(&self, call: CallId, program: PathBuf, number: String) {
        let mailbox = self.mailbox.clone();
        detach("dialler", move || {
            let mut command = std::process::Command::new(program);
            // Its output must not get among the JSON lines.
            let cause =
                match command.arg(number).stdin(Stdio::null()).stdout(Stdio::null()).status() {
                    Ok(status) if status.success() => return,
                    Ok(status) => status.to_string(),
                    Err(error) => error.to_string(),
                };
            tracing::info!(call, cause, "the dialler failed");
            mailbox.tell(Input::DiallerFailed(call, cause));
        });
    }

    pub(super) fn look_up_name(&self, call: CallId, remote: String) {
        let mailbox = self.mailbox.clone();
        self.store.in_background(move |store| match store.database().name_of(&remote) {
            Ok(Some(name)) => mailbox.tell(Input::ContactName(call, name)),
            Ok(None) => {}
            Err(error) => tracing::info!(%error, "no name was looked up"),
        });
    }

    pub(super) fn save_call(&self, record: CallRecord) {
        self.in_store(move |store| Input::CallSaved(store.save_call(&record)));
    }

    pub(super) fn find_cut_off_call(&self) {
        let mailbox = self.mailbox.clone();
        self.store.in_background(move |store| match store.take_cut_off_call() {
            Ok(found) => found.into_iter().for_each(|time| mailbox.tell(Input::CutOff(time))),
            Err(error) => tracing::info!(%error, "the history was not searched for a cut-off call"),
        });
    }

    /// One that cannot be saved is still announced.
    pub(super) fn save_message(&self, message: TextMessage) {
        self.in_store(move |store| match store.database().add_message(message.clone()) {
            Ok(named) => Input::MessageSaved(Some(named), Ok(())),
            Err(error) => Input::MessageSaved(Some(message), Err(error)),
        });
    }

    pub(super) fn settle_message(&self, token: i64, delivery: Delivery, status: Option<u16>) {
        self.in_store(move |store| {
            Input::MessageSaved(None, store.database().settle_message(token, delivery, status))
        });
    }

    pub(super) fn read_favourites(&self) {
        self.in_store(|store| {
            Input::Favourites(store.database().favourite_numbers(MAX_LAMPS).unwrap_or_default())
        });
    }

    fn in_store(&self, work: impl FnOnce(&Store) -> Input + Send + 'static) {
        let mailbox = self.mailbox.clone();
        self.store.in_background(move |store| mailbox.tell(work(store)));
    }

    pub(super) fn read_directory(&self, directory: Directory) {
        let (mailbox, store, secrets) =
            (self.mailbox.clone(), self.store.clone(), self.secrets.clone());
        detach("directory", move || {
            let result = directory::copy(&directory, &secrets, &store);
            tracing::info!(name = directory.name, ?result, "directory read");
            mailbox.tell(Input::DirectoryRead(directory, result));
        });
    }

    pub(super) fn create_recording(&self, call: CallId, remote: String) {
        let (mailbox, folder) =
            (self.mailbox.clone(), self.store.folders().map(|it| it.recordings()));
        detach("recording", move || {
            let watcher = mailbox.clone();
            let on_failure = move |cause| watcher.tell(Input::RecordingFailed(call, cause));
            let folder = folder.ok_or_else(|| "nothing is stored in this mode".to_owned());
            match folder.and_then(|folder| recorder::create(&folder, &remote, on_failure)) {
                Ok((file, recording)) => mailbox.post(Message::Recording(call, file, recording)),
                Err(cause) => mailbox.tell(Input::RecordingFailed(call, cause)),
            }
        });
    }

    pub(super) fn open(&self, opening: Opening, mut call: Call) {
        let (mailbox, store) = (self.mailbox.clone(), self.store.clone());
        detach("open", move || {
            call.name = store.database().name_of(&call.remote).ok().flatten().or(call.name);
            if let Err(cause) = opener::open(&opening, &call) {
                mailbox.tell(Input::Trouble(Notice::NotOpened(cause)));
            }
        });
    }

    /// Makes it last that the user is at this place. A failure shows as a problem of the settings.
    pub(super) fn tie_place(&self, name: String, here: Here, time: jiff::Timestamp) {
        let mailbox = self.mailbox.clone();
        self.store.in_background(move |store| {
            _ = store.update_settings(|settings| here.confirm(&mut settings.places, &name, time));
            mailbox.post(Message::Command(Command::SettingsChanged));
        });
    }
}

/// This alone is waited for, briefly, since the first connection needs it.
pub(super) fn read_authorities(files: &[PathBuf]) -> (Authorities, Vec<Notice>) {
    let (mut authorities, mut problems) = (Authorities::default(), Vec::new());
    for file in files {
        let path = file.clone();
        let added = match within("authorities", AUTHORITY_FILE_TIME, move || std::fs::read(path)) {
            Some(Ok(content)) => authorities.add(&content).map_err(|error| error.to_string()),
            Some(Err(error)) => Err(error.to_string()),
            None => Err("the disk does not answer".into()),
        };
        problems
            .extend(added.err().map(|cause| Notice::BadAuthority { file: file.clone(), cause }));
    }
    (authorities, problems)
}
