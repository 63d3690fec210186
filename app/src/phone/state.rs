//! All that the window shows of the phone, as one value. Text in it may come from the network.

use std::sync::Arc;
use std::time::{Duration, Instant};

use mayday_media::EngineEvent;
use sip_core::dial::Service;
use sip_core::emergency::{Action, Procedure};
use sip_core::location::Location;
use sip_core::net::Transport;
use sip_core::ua::{self, CommandError, End, Failure, Target, TargetError};

use super::{CallId, Readiness};

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct State {
    /// It runs on a lab inside the process, and reaches no real service.
    pub(crate) demo: bool,
    /// The enabled accounts, the default one first.
    pub(crate) accounts: Vec<Account>,
    pub(crate) readiness: Readiness,
    /// The calls that have not ended, oldest first.
    pub(crate) calls: Vec<Call>,
    /// The last call that the user took part in, until it is dismissed or another begins.
    pub(crate) ended: Option<Call>,
    pub(crate) notices: Vec<Notice>,
    /// An emergency call ended less than 30 minutes ago: do-not-disturb and forwarding are off.
    pub(crate) expects_callback: bool,
    /// Rises whenever a call has been added to the history.
    pub(crate) history_revision: u64,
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
        let named = self.accounts.iter().find(|each| account.is_none_or(|name| name == each.name));
        match named {
            Some(named) => Target::parse(text, &named.dialling),
            None => Target::parse(text, &self.readiness.dialling()),
        }
    }

    /// The real emergency call, if one is under way. During a transfer, the newer of the two.
    pub(crate) fn emergency_call(&self) -> Option<&Call> {
        self.calls.iter().rev().find(|call| call.is_emergency())
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Account {
    pub(crate) name: String,
    pub(crate) registration: Registration,
    pub(crate) new_voicemail: u32,
    /// The account as the user agent has it, less its secret.
    pub(crate) dialling: Arc<ua::Account>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Registration {
    /// The account has a proxy but no user.
    NotNeeded,
    Registering,
    Registered {
        /// The number or address at which the user is called back.
        callback: String,
        transport: Transport,
    },
    Failed(Failure),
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
    /// It is the answering point's callback.
    pub(crate) callback: bool,
    /// `None` until media is agreed.
    pub(crate) media: Option<Media>,
    /// No audio has come for some seconds.
    pub(crate) audio_lost: bool,
    pub(crate) transcript: Transcript,
    /// Each INVITE, for Details.
    pub(crate) attempts: Vec<Attempt>,
    /// Present on an emergency or test call.
    pub(crate) emergency: Option<Emergency>,
}

impl Call {
    pub(crate) fn new(id: CallId, account: &str, remote: &str, phase: Phase) -> Self {
        Self {
            id,
            account: account.to_owned(),
            incoming: phase == Phase::Incoming,
            remote: remote.to_owned(),
            name: None,
            phase,
            started: jiff::Timestamp::now(),
            connected: None,
            muted: false,
            held: false,
            held_by_remote: false,
            callback: false,
            media: None,
            audio_lost: false,
            transcript: Transcript::default(),
            attempts: Vec::new(),
            emergency: None,
        }
    }

    /// A real emergency call, and not a test.
    pub(crate) fn is_emergency(&self) -> bool {
        self.emergency.as_ref().is_some_and(|emergency| !emergency.service.is_test())
    }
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

/// Real-time text so far, with erasures applied.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Transcript {
    pub(crate) sent: String,
    pub(crate) received: String,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Attempt {
    pub(crate) request_uri: String,
    pub(crate) procedure: Procedure,
    pub(crate) proxy: String,
    pub(crate) transport: Transport,
    pub(crate) location: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Emergency {
    pub(crate) service: Service,
    /// What to read aloud.
    pub(crate) location: Option<Location>,
    /// Whether the far end has it; `None` until the call is answered.
    pub(crate) location_sent: Option<bool>,
    /// `None` on an anonymous call, and until the call is answered.
    pub(crate) callback_number: Option<String>,
    /// The last trusted 380.
    pub(crate) alternative: Option<Alternative>,
    /// The dialler program is trying, and SIP waits for it.
    pub(crate) dialler_running: bool,
    /// Nothing has rung within emerg-request: advise another phone while attempts go on.
    pub(crate) slow: bool,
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
            location_sent: None,
            callback_number: None,
            alternative: None,
            dialler_running: false,
            slow: false,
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

/// Something that the user should know, until it is dismissed or mended.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Notice {
    BadTarget(TargetError),
    Refused(CommandError),
    /// The far end refused a hold, text or a transfer.
    ChangeRefused(Failure),
    Audio(EngineEvent),
    /// In English: a broken setting, a full disk, or a keyring that does not answer.
    Problem(String),
}

impl std::fmt::Display for Notice {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::BadTarget(error) => error.fmt(f),
            Self::Refused(error) => error.fmt(f),
            Self::ChangeRefused(failure) => {
                write!(f, "The other side refused the change: {failure}")
            }
            Self::Audio(event) => event.fmt(f),
            Self::Problem(problem) => problem.fmt(f),
        }
    }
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
