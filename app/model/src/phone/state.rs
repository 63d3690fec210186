//! All that the window shows of the phone, as one value. Text in it may come from the network.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use sip_core::dial::{Service, is_dial_string};
use sip_core::emergency::{Action, Procedure};
use sip_core::location::Location;
use sip_core::message::Uri;
use sip_core::net::Transport;
use sip_core::ua::{self, CallClass, CallPolicy, End, Failure, Lamp, Target, TargetError};

use super::{CallId, DeviceFault, Dial, Notice, Readiness, dialable};
use crate::directory::{Copied, Problem};
use crate::memory::Volume;
use crate::message::TextMessage;

/// The most calls in a conference.
pub const MAX_CONFERENCE: usize = 5;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct State {
    /// It runs on a lab inside the process, and reaches no real service.
    pub demo: bool,
    /// The program ends with its call.
    pub exits_after_call: bool,
    /// The enabled accounts, the default one first.
    pub accounts: Vec<Account>,
    pub readiness: Readiness,
    pub devices: Vec<DeviceFault>,
    pub volume: Volume,
    /// The calls that have not ended, oldest first.
    pub calls: Vec<Call>,
    /// The last call that the user took part in, until it is dismissed or another begins.
    pub ended: Option<Call>,
    pub notices: Vec<Notice>,
    /// An emergency call ended less than 30 minutes ago: do-not-disturb and forwarding are off.
    pub expects_callback: bool,
    /// The [number to advise](Self::number_to_advise) for the last emergency call of this run.
    pub last_advised: Option<String>,
    /// Rises whenever a call has been added to the history.
    pub history_revision: u64,
    /// Rises whenever a text message has been stored, or its fate.
    pub messages_revision: u64,
    /// The last one that came in this run.
    pub last_message: Option<Arc<TextMessage>>,
    /// What is known of the favourites, by each number as it is stored.
    pub blf: BTreeMap<String, Presence>,
    pub directories: Vec<DirectoryState>,
    /// Rises whenever the settings have changed, in this process or another.
    pub settings_revision: u64,
    /// The latest signalling, oldest first, while the tester's panel is on.
    pub trace: Vec<Arc<Traced>>,
}

impl State {
    /// What dialling `text` would do, on the named or the default account. With no account, the
    /// emergency numbers of the present country are still recognised.
    pub fn classify(&self, text: &str, account: Option<&str>) -> Result<Target, TargetError> {
        match self.account(account) {
            Some(named) => Target::parse(text, &named.dialling),
            None => Target::parse(text, &self.readiness.dialling()),
        }
    }

    /// A target, spelt as a call or a message from it would be.
    pub fn address_of(&self, target: &Target, account: Option<&str>) -> String {
        let own = self.account(account).and_then(|account| account.dialling.user.as_ref());
        match (target, own) {
            (Target::Number(name), Some(own)) if !is_dial_string(name) => {
                dialable(&own.clone().with_user(Some(name)), Some(own))
            }
            (Target::Number(number) | Target::Emergency { dialled: Some(number), .. }, _) => {
                number.clone()
            }
            (Target::Uri(uri), _) => dialable(uri, own),
            (other, _) => other.service().map(Service::urn).unwrap_or_default().to_owned(),
        }
    }

    /// The number to call from another phone, should `call` fail. A callback stands for the
    /// emergency call before it.
    pub fn number_to_advise(&self, call: &Call) -> &str {
        match &self.last_advised {
            Some(number) if call.class.is_callback() => number,
            _ => self.number_in_place_of(&call.remote, Some(&call.account)),
        }
    }

    /// The number to call from another phone in place of `dialled`. The general number may reach
    /// another service, as Japan's reaches the police, so a local one that was dialled comes first.
    pub fn number_in_place_of(&self, dialled: &str, account: Option<&str>) -> &str {
        let numbers =
            self.account(account).map_or(&self.readiness.numbers, |it| &it.dialling.numbers);
        let local = match self.classify(dialled, account) {
            Ok(Target::Emergency { dialled: Some(digits), .. }) => numbers.local_form(&digits),
            _ => None,
        };
        local.unwrap_or(self.readiness.local_number())
    }

    fn account(&self, name: Option<&str>) -> Option<&Account> {
        self.accounts.iter().find(|each| name.is_none_or(|name| name == each.name))
    }

    /// The real emergency call, if one is under way. During a transfer, the newer of the two.
    pub fn emergency_call(&self) -> Option<&Call> {
        self.calls.iter().rev().find(|call| call.is_emergency())
    }

    /// The call that matters most: an emergency or its callback, else one that rings, else the one
    /// that is not held.
    pub fn foremost(&self) -> Option<&Call> {
        let newest = || self.calls.iter().rev();
        self.emergency_call()
            .or_else(|| newest().find(|call| call.policy().is_vital))
            .or_else(|| newest().find(|call| call.phase == Phase::Incoming))
            .or_else(|| newest().find(|call| !call.held))
            .or(self.calls.last())
    }

    /// An emergency call or its callback is under way.
    pub fn has_vital_call(&self) -> bool {
        self.calls.iter().any(|call| call.policy().is_vital && call.phase != Phase::Incoming)
    }

    /// A callback could not ring once the program has gone. Nobody depends on the demo's.
    pub fn must_stay_for_callback(&self) -> bool {
        self.expects_callback && !self.demo
    }

    /// The number that the PSAP was given, if a call to it would reach this phone.
    pub fn callback_number<'a>(&self, call: &'a Call) -> Option<&'a str> {
        let account = self.accounts.iter().find(|account| account.name == call.account)?;
        let registered = account.registered_for_emergency
            || matches!(account.registration, Registration::Registered { .. });
        call.emergency.as_ref()?.callback_number.as_deref().filter(|_| registered)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Presence {
    pub lamp: Lamp,
    /// What takes the call that rings there.
    pub pick_up: Option<Dial>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct DirectoryState {
    pub name: String,
    pub reading: bool,
    /// When it was last read in this run, and how that went.
    pub last: Option<(jiff::Timestamp, Result<Copied, Problem>)>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Recording {
    /// Its file is being made.
    Starting,
    To(PathBuf),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Account {
    pub name: String,
    pub registration: Registration,
    pub registered_for_emergency: bool,
    pub new_voicemail: u32,
    /// The account as the user agent has it, less its secret.
    pub dialling: Arc<ua::Account>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Registration {
    /// The account has a proxy but no user.
    NotNeeded(Reachability),
    Registering,
    Registered {
        /// The number or address at which the user is called back.
        callback: String,
        transport: Transport,
    },
    Failed(Failure),
}

/// How a proxy last answered OPTIONS.
#[derive(Debug, Clone, Default, PartialEq)]
pub enum Reachability {
    #[default]
    Unknown,
    Answers,
    Failed(Failure),
}

impl Registration {
    /// Whether the server's last answer was a good one. `None` until there is a first.
    pub fn outcome(&self) -> Option<Result<(), &Failure>> {
        match self {
            Self::Registering | Self::NotNeeded(Reachability::Unknown) => None,
            Self::Registered { .. } | Self::NotNeeded(Reachability::Answers) => Some(Ok(())),
            Self::Failed(failure) | Self::NotNeeded(Reachability::Failed(failure)) => {
                Some(Err(failure))
            }
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Call {
    pub id: CallId,
    pub account: String,
    pub incoming: bool,
    /// What was dialled, or what calls the caller back. Dialling it again is a redial.
    pub remote: String,
    /// From the contacts, else from the network.
    pub name: Option<String>,
    pub phase: Phase,
    pub started: jiff::Timestamp,
    /// When it was answered.
    pub connected: Option<Instant>,
    pub muted: bool,
    pub held: bool,
    pub held_by_remote: bool,
    pub in_conference: bool,
    /// The user keeps this member of the conference from being heard.
    pub silenced: bool,
    pub recording: Option<Recording>,
    /// The far end has been asked to call someone else, and has not said how that went.
    pub transferring: bool,
    pub class: CallClass,
    /// It came in from one of the account's own servers.
    pub from_own_server: bool,
    /// `None` until media is agreed.
    pub media: Option<Media>,
    /// Why the media could not be started.
    pub media_failure: Option<String>,
    /// Audio is arriving, so that its quality can be judged.
    pub audio_flows: bool,
    /// No audio has come for so long that the user must be told.
    pub audio_lost: bool,
    /// The DTMF digits after a `;` in what was dialled, which wait for the user.
    pub waiting_dtmf: Option<String>,
    /// What was last typed could not be sent.
    pub text_unsent: bool,
    pub transcript: Transcript,
    /// The latest INVITEs, for Details.
    pub attempts: Vec<Attempt>,
    /// Present on an emergency or test call, and on a marked callback.
    pub emergency: Option<Emergency>,
}

impl Call {
    pub fn new(
        id: CallId,
        account: &str,
        remote: &str,
        phase: Phase,
        started: jiff::Timestamp,
    ) -> Self {
        Self {
            id,
            account: account.to_owned(),
            incoming: phase == Phase::Incoming,
            remote: remote.to_owned(),
            name: None,
            phase,
            started,
            connected: None,
            muted: false,
            held: false,
            held_by_remote: false,
            in_conference: false,
            silenced: false,
            recording: None,
            transferring: false,
            class: CallClass::Ordinary,
            from_own_server: false,
            media: None,
            media_failure: None,
            audio_flows: false,
            audio_lost: false,
            waiting_dtmf: None,
            text_unsent: false,
            transcript: Transcript::default(),
            attempts: Vec::new(),
            emergency: None,
        }
    }

    /// What its class allows.
    pub fn policy(&self) -> CallPolicy {
        self.class.policy()
    }

    pub fn is_emergency(&self) -> bool {
        self.class == CallClass::Emergency
    }

    pub fn is_marked_callback(&self) -> bool {
        self.class == CallClass::MarkedCallback
    }

    pub fn may_confer(&self) -> bool {
        self.phase == Phase::Connected && !self.policy().is_protected
    }

    pub fn has_text(&self) -> bool {
        self.phase == Phase::Connected && self.media.is_some_and(|media| media.text)
    }

    /// The far end has written by text message and has no real-time text, so each line goes as one.
    pub fn replies_by_message(&self) -> bool {
        self.phase == Phase::Connected
            && self.media.is_some_and(|media| !media.text)
            && self.transcript.reply_to.is_some()
    }

    /// What is typed is sent at once, at the end of the line, or on the answer.
    pub fn takes_text(&self) -> bool {
        self.has_text()
            || self.replies_by_message()
            || self.emergency.is_some() && matches!(self.phase, Phase::Calling | Phase::Ringing)
    }
}

/// The callback that may be answered for someone who cannot press a key.
///
/// Answering ends the other calls, so only a marked one is taken beside any, and none beside a
/// vital call that is still being set up or heard.
pub fn callback_to_answer<'a>(calls: impl IntoIterator<Item = &'a Call>) -> Option<CallId> {
    let (ringing, others): (Vec<&Call>, Vec<_>) =
        calls.into_iter().partition(|call| call.phase == Phase::Incoming);
    let is_live = |call: &&Call| call.policy().is_vital && !call.audio_lost;
    let first = |class| ringing.iter().find(|call| call.class == class && call.from_own_server);
    let possible = first(CallClass::PossibleCallback).filter(|_| others.is_empty());
    let callback = first(CallClass::MarkedCallback).or(possible)?;
    (!others.iter().any(is_live)).then_some(callback.id)
}

#[derive(Debug, Clone, PartialEq)]
pub enum Phase {
    /// Ours, and not ringing yet. More than one attempt means that another route is being tried.
    Calling,
    Ringing,
    /// Theirs, and not answered yet.
    Incoming,
    Connected,
    Ended(End),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Media {
    /// The RTP encoding name.
    pub codec: &'static str,
    /// Every stream is SRTP.
    pub encrypted: bool,
    /// Real-time text is agreed.
    pub text: bool,
}

/// The text of a call so far, with erasures applied.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Transcript {
    pub sent: String,
    pub received: String,
    /// What was typed while the call had no real-time text. It is sent as soon as there is a way.
    pub waiting: String,
    /// The latest text messages that came during the call, each with its sender.
    pub messages: Vec<(String, String)>,
    /// Where an answer to those goes.
    pub reply_to: Option<ReplyTo>,
}

/// The way by which a text message came into a call.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum ReplyTo {
    Dialog,
    /// Beside the dialog. `remote` is how `uri` is shown.
    Sender {
        account: String,
        uri: Box<Uri>,
        remote: String,
        is_far_end: bool,
    },
}

impl ReplyTo {
    /// The sender, unless that is known to be the far end. It may be the PSAP all the same.
    pub fn stranger(&self) -> Option<&str> {
        match self {
            Self::Sender { remote, is_far_end: false, .. } => Some(remote),
            _ => None,
        }
    }
}

impl Transcript {
    pub fn has_received(&self) -> bool {
        !self.received.trim().is_empty() || !self.messages.is_empty()
    }

    /// Either side has written something.
    pub fn has_begun(&self) -> bool {
        self.has_received() || !self.sent.is_empty() || !self.waiting.is_empty()
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Attempt {
    /// Counted from 1.
    pub number: usize,
    pub account: String,
    pub request_uri: String,
    pub procedure: Procedure,
    pub proxy: String,
    pub transport: Transport,
    pub location: bool,
    /// Why it came to nothing.
    pub failure: Option<Failure>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Emergency {
    pub service: Service,
    /// What to read aloud.
    pub location: Option<Location>,
    /// A first location is still on its way.
    pub location_pending: bool,
    /// The location is not a place that was confirmed before the call, so others are on offer.
    pub offers_places: bool,
    /// Whether the far end has that location; `None` until that is known.
    pub location_sent: Option<bool>,
    /// The identity that the far end was given. See [`State::callback_number`].
    pub callback_number: Option<String>,
    /// The last trusted 380.
    pub alternative: Option<Alternative>,
    /// The dialler program is trying, and SIP waits for it.
    pub dialler_running: bool,
    pub dialler_failure: Option<String>,
    /// Another phone is advised, while the call goes on.
    pub slow: bool,
    /// The far end hung up within seconds of answering.
    pub cut_short: bool,
    /// The call taker's transfer has failed, and nobody is known to have come back.
    pub transfer_failed: bool,
    /// The account that the call went through, where that is not the one that it was dialled on.
    pub other_account: Option<String>,
    pub lost_tls: bool,
    pub lost_srtp: bool,
    /// On a test call, what the far end says it received.
    pub test_report: Option<String>,
}

impl Emergency {
    pub fn new(service: Service, location: Option<Location>) -> Self {
        Self {
            service,
            location,
            location_pending: false,
            offers_places: false,
            location_sent: None,
            callback_number: None,
            alternative: None,
            dialler_running: false,
            dialler_failure: None,
            slow: false,
            cut_short: false,
            transfer_failed: false,
            other_account: None,
            lost_tls: false,
            lost_srtp: false,
            test_report: None,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Alternative {
    /// The network's words, of any length and content.
    pub reason: String,
    pub action: Option<Action>,
}

/// One SIP message, for the tester's ladder.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Traced {
    /// Since the phone started.
    pub time: Duration,
    pub sent: bool,
    /// As `UDP 192.0.2.1:5060`.
    pub peer: String,
    /// The whole message.
    pub text: String,
}
