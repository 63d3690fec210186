//! All that the window shows of the phone, as one value. Text in it may come from the network.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use sip_core::dial::{Service, is_dial_string};
use sip_core::emergency::{Action, Procedure};
use sip_core::location::Location;
use sip_core::net::Transport;
use sip_core::ua::{self, CallClass, CallPolicy, End, Failure, Lamp, Target, TargetError};

use super::accounts::dialable;
use super::command::{CallId, Dial};
use super::devices::DeviceFault;
use super::notice::Notice;
use super::readiness::Readiness;
use crate::directory::{Copied, Problem};
use crate::store::{TextMessage, Volume};

/// The most calls in a conference.
pub(crate) const MAX_CONFERENCE: usize = 5;

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct State {
    /// It runs on a lab inside the process, and reaches no real service.
    pub(crate) demo: bool,
    /// The program ends with its call.
    pub(crate) exits_after_call: bool,
    /// The enabled accounts, the default one first.
    pub(crate) accounts: Vec<Account>,
    pub(crate) readiness: Readiness,
    pub(crate) devices: Vec<DeviceFault>,
    pub(crate) volume: Volume,
    /// The calls that have not ended, oldest first.
    pub(crate) calls: Vec<Call>,
    /// The last call that the user took part in, until it is dismissed or another begins.
    pub(crate) ended: Option<Call>,
    pub(crate) notices: Vec<Notice>,
    /// An emergency call ended less than 30 minutes ago: do-not-disturb and forwarding are off.
    pub(crate) expects_callback: bool,
    /// Rises whenever a call has been added to the history.
    pub(crate) history_revision: u64,
    /// Rises whenever a text message has been stored, or its fate.
    pub(crate) messages_revision: u64,
    /// The last one that came in this run.
    pub(crate) last_message: Option<Arc<TextMessage>>,
    /// What is known of the favourites, by each number as it is stored.
    pub(crate) lamps: BTreeMap<String, Presence>,
    pub(crate) directories: Vec<DirectoryState>,
    /// Rises whenever the settings have changed, in this process or another.
    pub(crate) settings_revision: u64,
    /// The latest signalling, oldest first, while the tester's panel is on.
    pub(crate) trace: Vec<Arc<Traced>>,
}

impl State {
    /// What dialling `text` would do, on the named or the default account. With no account, the
    /// emergency numbers of the present country are still recognised.
    pub(crate) fn classify(
        &self,
        text: &str,
        account: Option<&str>,
    ) -> Result<Target, TargetError> {
        match self.account(account) {
            Some(named) => Target::parse(text, &named.dialling),
            None => Target::parse(text, &self.readiness.dialling()),
        }
    }

    /// A target, spelt as a call or a message from it would be.
    pub(crate) fn address_of(&self, target: &Target, account: Option<&str>) -> String {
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

    fn account(&self, name: Option<&str>) -> Option<&Account> {
        self.accounts.iter().find(|each| name.is_none_or(|name| name == each.name))
    }

    /// The real emergency call, if one is under way. During a transfer, the newer of the two.
    pub(crate) fn emergency_call(&self) -> Option<&Call> {
        self.calls.iter().rev().find(|call| call.is_emergency())
    }

    /// The call that matters most: an emergency or its callback, else one that rings, else the one
    /// that is not held.
    pub(crate) fn foremost(&self) -> Option<&Call> {
        let newest = || self.calls.iter().rev();
        self.emergency_call()
            .or_else(|| newest().find(|call| call.policy().is_vital))
            .or_else(|| newest().find(|call| call.phase == Phase::Incoming))
            .or_else(|| newest().find(|call| !call.held))
            .or(self.calls.last())
    }

    /// An emergency call or its callback is under way.
    pub(crate) fn has_vital_call(&self) -> bool {
        self.calls.iter().any(|call| call.policy().is_vital && call.phase != Phase::Incoming)
    }

    /// A callback could not ring once the program has gone. Nobody depends on the demo's.
    pub(crate) fn must_stay_for_callback(&self) -> bool {
        self.expects_callback && !self.demo
    }

    /// The number that the answering point was given, if a call to it would reach this phone.
    pub(crate) fn callback_number<'a>(&self, call: &'a Call) -> Option<&'a str> {
        let account = self.accounts.iter().find(|account| account.name == call.account)?;
        let registered = account.registered_for_emergency
            || matches!(account.registration, Registration::Registered { .. });
        call.emergency.as_ref()?.callback_number.as_deref().filter(|_| registered)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Presence {
    pub(crate) lamp: Lamp,
    /// What takes the call that rings there.
    pub(crate) pick_up: Option<Dial>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct DirectoryState {
    pub(crate) name: String,
    pub(crate) reading: bool,
    /// When it was last read in this run, and how that went.
    pub(crate) last: Option<(jiff::Timestamp, Result<Copied, Problem>)>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Recording {
    /// Its file is being made.
    Starting,
    To(PathBuf),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Account {
    pub(crate) name: String,
    pub(crate) registration: Registration,
    pub(crate) registered_for_emergency: bool,
    pub(crate) new_voicemail: u32,
    /// The account as the user agent has it, less its secret.
    pub(crate) dialling: Arc<ua::Account>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Registration {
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
pub(crate) enum Reachability {
    #[default]
    Unknown,
    Answers,
    Failed(Failure),
}

impl Registration {
    /// Whether the server's last answer was a good one. `None` until there is a first.
    pub(crate) fn outcome(&self) -> Option<Result<(), &Failure>> {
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
pub(crate) struct Call {
    pub(crate) id: CallId,
    pub(crate) account: String,
    pub(crate) incoming: bool,
    /// What was dialled, or what calls the caller back. Dialling it again is a redial.
    pub(crate) remote: String,
    /// From the contacts, else from the network.
    pub(crate) name: Option<String>,
    pub(crate) phase: Phase,
    pub(crate) started: jiff::Timestamp,
    /// When it was answered.
    pub(crate) connected: Option<Instant>,
    pub(crate) muted: bool,
    pub(crate) held: bool,
    pub(crate) held_by_remote: bool,
    pub(crate) in_conference: bool,
    /// The user keeps this member of the conference from being heard.
    pub(crate) silenced: bool,
    pub(crate) recording: Option<Recording>,
    /// The far end has been asked to call someone else, and has not said how that went.
    pub(crate) transferring: bool,
    pub(crate) class: CallClass,
    /// It came in from one of the account's own servers.
    pub(crate) from_own_server: bool,
    /// `None` until media is agreed.
    pub(crate) media: Option<Media>,
    /// Why the media could not be started.
    pub(crate) media_failure: Option<String>,
    /// Audio is arriving, so that its quality can be judged.
    pub(crate) audio_flows: bool,
    /// No audio has come for so long that the user must be told.
    pub(crate) audio_lost: bool,
    /// The keys after a `;` in what was dialled, which wait for the user.
    pub(crate) waiting_keys: Option<String>,
    /// What was last typed could not be sent.
    pub(crate) text_unsent: bool,
    pub(crate) transcript: Transcript,
    /// The latest INVITEs, for Details.
    pub(crate) attempts: Vec<Attempt>,
    /// Present on an emergency or test call, and on a marked callback.
    pub(crate) emergency: Option<Emergency>,
}

impl Call {
    pub(crate) fn new(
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
            waiting_keys: None,
            text_unsent: false,
            transcript: Transcript::default(),
            attempts: Vec::new(),
            emergency: None,
        }
    }

    /// What its class allows.
    pub(crate) fn policy(&self) -> CallPolicy {
        self.class.policy()
    }

    pub(crate) fn is_emergency(&self) -> bool {
        self.class == CallClass::Emergency
    }

    pub(crate) fn is_marked_callback(&self) -> bool {
        self.class == CallClass::MarkedCallback
    }

    pub(crate) fn may_confer(&self) -> bool {
        self.phase == Phase::Connected && !self.policy().is_protected
    }

    pub(crate) fn has_text(&self) -> bool {
        self.phase == Phase::Connected && self.media.is_some_and(|media| media.text)
    }

    /// What is typed is sent at once, or on the answer.
    pub(crate) fn takes_text(&self) -> bool {
        self.has_text()
            || self.emergency.is_some() && matches!(self.phase, Phase::Calling | Phase::Ringing)
    }
}

/// The callback that may be answered for someone who cannot press a key.
///
/// Answering ends the other calls, so only a marked one is taken beside any, and none beside a
/// vital call that is still being set up or heard.
pub(crate) fn callback_to_answer<'a>(calls: impl IntoIterator<Item = &'a Call>) -> Option<CallId> {
    let (ringing, others): (Vec<&Call>, Vec<_>) =
        calls.into_iter().partition(|call| call.phase == Phase::Incoming);
    let is_live = |call: &&Call| call.policy().is_vital && !call.audio_lost;
    let first = |class| ringing.iter().find(|call| call.class == class && call.from_own_server);
    let possible = first(CallClass::PossibleCallback).filter(|_| others.is_empty());
    let callback = first(CallClass::MarkedCallback).or(possible)?;
    (!others.iter().any(is_live)).then_some(callback.id)
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Phase {
    /// Ours, and not ringing yet. More than one attempt means that another route is being tried.
    Calling,
    Ringing,
    /// Theirs, and not answered yet.
    Incoming,
    Connected,
    Ended(End),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Media {
    /// The RTP encoding name.
    pub(crate) codec: &'static str,
    /// Every stream is SRTP.
    pub(crate) encrypted: bool,
    /// Real-time text is agreed.
    pub(crate) text: bool,
}

/// The text of a call so far, with erasures applied.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Transcript {
    pub(crate) sent: String,
    pub(crate) received: String,
    /// What was typed while the call had no real-time text. It is sent as soon as there is any.
    pub(crate) waiting: String,
    /// The latest text messages that came during the call, each with its sender.
    pub(crate) messages: Vec<(String, String)>,
}

impl Transcript {
    pub(crate) fn has_received(&self) -> bool {
        !self.received.trim().is_empty() || !self.messages.is_empty()
    }

    /// Either side has written something.
    pub(crate) fn has_begun(&self) -> bool {
        self.has_received() || !self.sent.is_empty() || !self.waiting.is_empty()
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Attempt {
    /// Counted from 1.
    pub(crate) number: usize,
    pub(crate) account: String,
    pub(crate) request_uri: String,
    pub(crate) procedure: Procedure,
    pub(crate) proxy: String,
    pub(crate) transport: Transport,
    pub(crate) location: bool,
    /// Why it came to nothing.
    pub(crate) failure: Option<Failure>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Emergency {
    pub(crate) service: Service,
    /// What to read aloud.
    pub(crate) location: Option<Location>,
    /// A first location is still on its way.
    pub(crate) location_pending: bool,
    /// The location is not a place that was confirmed before the call, so others are on offer.
    pub(crate) offers_places: bool,
    /// Whether the far end has that location; `None` until that is known.
    pub(crate) location_sent: Option<bool>,
    /// The identity that the far end was given. See [`State::callback_number`].
    pub(crate) callback_number: Option<String>,
    /// The last trusted 380.
    pub(crate) alternative: Option<Alternative>,
    /// The dialler program is trying, and SIP waits for it.
    pub(crate) dialler_running: bool,
    pub(crate) dialler_failure: Option<String>,
    /// Another phone is advised, while the call goes on.
    pub(crate) slow: bool,
    /// The far end hung up within seconds of answering.
    pub(crate) cut_short: bool,
    /// The call taker's transfer has failed, and nobody is known to have come back.
    pub(crate) transfer_failed: bool,
    /// The account that the call went through, where that is not the one that it was dialled on.
    pub(crate) other_account: Option<String>,
    pub(crate) lost_tls: bool,
    pub(crate) lost_srtp: bool,
    /// On a test call, what the far end says it received.
    pub(crate) test_report: Option<String>,
}

impl Emergency {
    pub(crate) fn new(service: Service, location: Option<Location>) -> Self {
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
pub(crate) struct Alternative {
    /// The network's words, of any length and content.
    pub(crate) reason: String,
    pub(crate) action: Option<Action>,
}

/// One SIP message, for the tester's ladder.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Traced {
    /// Since the phone started.
    pub(crate) time: Duration,
    pub(crate) sent: bool,
    /// As `UDP 192.0.2.1:5060`.
    pub(crate) peer: String,
    /// The whole message.
    pub(crate) text: String,
}
