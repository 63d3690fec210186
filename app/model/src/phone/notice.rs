//! What the user should know of the phone as a whole.

use std::fmt;
use std::path::PathBuf;

use mayday_media::{RelayFault, Role};
use sip_core::certificate::{Flaw, Rejection};
use sip_core::ua::{CommandError, Failure, TargetError};

use super::state::MAX_CONFERENCE;
use super::wording::{Audience, failure, followed_by};
use crate::keyring::Unavailable;
use crate::language::tr;
use crate::storage;

/// How much the window shows of a cause, which exists in English alone.
const MAX_CAUSE: usize = 200;

/// A standing fault is shown while it lasts, and news for half a minute. Either can be dismissed.
#[derive(Debug, Clone, PartialEq)]
pub enum Notice {
    BadTarget(TargetError),
    Refused(CommandError),
    /// The far end refused a hold, text or a transfer.
    ChangeRefused(Failure),
    /// The system gave no ports for a call's sound.
    NoPorts(String),
    DeviceReplaced {
        role: Role,
        name: String,
    },
    AudioRestarted,
    /// The history could not be written.
    NotSaved(storage::Error),
    /// The settings file could not be read whole, or not be saved.
    Settings {
        error: storage::Error,
        has_account: bool,
    },
    /// An account has a value that cannot be used. The text names the account, the key and the line.
    BadAccount(String),
    BadAuthority {
        file: PathBuf,
        cause: String,
    },
    /// A server's certificate was refused. Only an account can be told to trust it.
    Certificate {
        account: Option<String>,
        rejection: Rejection,
    },
    /// The call goes on without its TURN server.
    Relay(RelayFault),
    Keyring {
        account: String,
        why: Unavailable,
    },
    /// IPsec has failed, and plain ESP could not be offered. With the command that would allow it.
    NoRawSocket(Option<String>),
    ConferenceFull,
    /// A recording has ended, and is in this file.
    Recorded(PathBuf),
    RecordingFailed(String),
    /// A text message to this number was not accepted.
    MessageFailed(String),
    MessageNotSaved(storage::Error),
    /// The program or page for a call could not be opened, for this reason.
    NotOpened(String),
    /// A headset cannot be opened. The text names it and the cause.
    Headset(String),
    /// The program stopped during the emergency call that began then. With the number to call.
    CutOff(jiff::Timestamp, String),
}

impl Notice {
    /// Its name for scripts.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::BadTarget(_) => "bad_target",
            Self::Refused(CommandError::NoAccount) => "no_account",
            Self::Refused(_) => "not_possible",
            Self::ChangeRefused(_) => "change_refused",
            Self::NoPorts(_) => "no_ports",
            Self::DeviceReplaced { .. } => "device_replaced",
            Self::AudioRestarted => "audio_restarted",
            Self::NotSaved(_) => "not_saved",
            Self::Settings { .. } => "settings",
            Self::BadAccount(_) => "bad_account",
            Self::BadAuthority { .. } => "bad_authority",
            Self::Certificate { .. } => "certificate",
            Self::Relay(_) => "turn",
            Self::Keyring { .. } => "keyring",
            Self::NoRawSocket(_) => "no_raw_socket",
            Self::ConferenceFull => "conference_full",
            Self::Recorded(_) => "recorded",
            Self::RecordingFailed(_) => "recording_failed",
            Self::MessageFailed(_) => "message_failed",
            Self::MessageNotSaved(_) => "message_not_saved",
            Self::NotOpened(_) => "not_opened",
            Self::Headset(_) => "headset",
            Self::CutOff(..) => "call_interrupted",
        }
    }

    pub fn words(&self, audience: Audience) -> String {
        let language = audience.language();
        let because = |id, cause: &dyn ToString| tr!(in language, id, cause = audience.quote(cause, MAX_CAUSE));
        let say = |id| tr!(in language, id);
        match self {
            Self::BadTarget(_) => say("notice-bad-target"),
            Self::Refused(CommandError::NoAccount) => say("notice-no-account"),
            Self::Refused(CommandError::TooManyCalls) => say("notice-too-many"),
            Self::Refused(_) => say("notice-not-now"),
            Self::ChangeRefused(cause) => match audience {
                Audience::User => because("notice-change-refused", &failure(cause)),
                Audience::Script => because("notice-change-refused", cause),
            },
            Self::NoPorts(_) => say("notice-no-ports"),
            Self::DeviceReplaced { name, .. } => {
                tr!(in language, "notice-device-replaced", name = audience.quote(name, 60))
            }
            Self::AudioRestarted => say("notice-audio-restarted"),
            Self::NotSaved(error) => because("notice-not-saved", error),
            Self::Settings { error, .. } => because("notice-settings", error),
            Self::BadAccount(problem) => because("notice-settings", problem),
            Self::BadAuthority { file, cause } => {
                because("notice-settings", &format!("{}: {cause}", file.display()))
            }
            Self::NoRawSocket(Some(command)) => {
                tr!(in language, "notice-raw-socket", command = audience.quote(command, MAX_CAUSE))
            }
            Self::NoRawSocket(None) => say("notice-no-raw-socket"),
            Self::Certificate { rejection, .. } => {
                let id = match rejection.flaw {
                    Flaw::Expired => "certificate-expired",
                    Flaw::NotYetValid => "certificate-early",
                    Flaw::OtherName(_) => "certificate-other-name",
                    Flaw::Changed => "certificate-changed",
                    Flaw::UnknownIssuer => "certificate-unknown",
                    _ => "certificate-invalid",
                };
                tr!(in language, id, server = audience.quote(&rejection.server, 60))
            }
            Self::Relay(RelayFault::Refused) => say("notice-turn-refused"),
            Self::Relay(RelayFault::Certificate) => say("notice-turn-certificate"),
            Self::Relay(_) => say("notice-turn-unreachable"),
            Self::ConferenceFull => tr!(in language, "conference-full", count = MAX_CONFERENCE),
            Self::Recorded(file) => {
                tr!(in language, "recorded", path = audience.quote(&file.display(), MAX_CAUSE))
            }
            Self::RecordingFailed(cause) => because("recording-failed", cause),
            Self::MessageFailed(to) => {
                tr!(in language, "message-failed", name = audience.address(to))
            }
            Self::MessageNotSaved(error) => because("message-not-saved", error),
            Self::NotOpened(cause) => because("not-opened", cause),
            Self::Headset(cause) => because("headset-unusable", cause),
            Self::CutOff(time, number) => {
                let local = time.to_zoned_datetime(jiff::tz::TimeZone::system());
                let time = format!("{}, {}", audience.day(*time), local.strftime("%H:%M"));
                tr!(in language, "notice-cut-off", time = time, number = audience.quote(number, 16))
            }
            Self::Keyring { account, .. } => {
                tr!(in language, "notice-keyring", name = audience.quote(account, 40))
            }
        }
    }
}

/// For scripts: the window's sentence in English, and then what the window has no room for.
impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let detail = match self {
            // The SIP layer's own words are more exact than the window's.
            Self::BadTarget(error) => return error.fmt(f),
            Self::Refused(error) => return error.fmt(f),
            Self::Certificate {
                rejection: Rejection { server, flaw, fingerprint, .. }, ..
            } => {
                return write!(
                    f,
                    "The certificate of {server} {flaw}. If whoever runs the server confirms its \
                     fingerprint, give --trust-fingerprint {fingerprint}"
                );
            }
            Self::NoPorts(cause) => format!("The cause: {cause}."),
            Self::Keyring { why, .. } => format!("The cause: {why}."),
            Self::DeviceReplaced { role, .. } => format!("It is the {role}."),
            Self::Settings { has_account: false, .. } => {
                "Until that is mended, Mayday has no stored account.".into()
            }
            Self::Settings { has_account: true, .. } => {
                "Until that is mended, Mayday uses only what it can read safely.".into()
            }
            Self::NoRawSocket(None) => {
                "Only `mayday call` as an administrator can send plain ESP.".into()
            }
            _ => return f.write_str(&self.words(Audience::Script)),
        };
        f.write_str(&followed_by(self.words(Audience::Script), Some(detail)))
    }
}
