//! What the user should know of the phone as a whole.

use std::fmt;
use std::path::PathBuf;

use mayday_media::{RelayFault, Role};
use sip_core::certificate::Rejection;
use sip_core::ua::{CommandError, Failure, TargetError};

use super::state::MAX_CONFERENCE;
use crate::platform::secrets::Unavailable;
use crate::store;

/// A standing fault is shown while it lasts, and news for half a minute. Either can be dismissed.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Notice {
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
    NotSaved(store::Error),
    /// The settings file could not be read whole, or not be saved.
    Settings {
        error: store::Error,
        has_account: bool,
    },
    /// An account has a value that cannot be used. The text names both.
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
    /// IPsec has failed, and plain ESP could not be offered.
    NoRawSocket,
    ConferenceFull,
    /// A recording has ended, and is in this file.
    Recorded(PathBuf),
    RecordingFailed(String),
    /// A text message to this number was not accepted.
    MessageFailed(String),
    MessageNotSaved(store::Error),
    /// The program or page for a call could not be opened, for this reason.
    NotOpened(String),
    /// A headset cannot be opened. The text names it and the cause.
    Headset(String),
    /// The program stopped during the emergency call that began then. With the number to call.
    CutOff(jiff::Timestamp, String),
}

impl Notice {
    /// Its name for scripts.
    pub(crate) fn kind(&self) -> &'static str {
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
            Self::NoRawSocket => "no_raw_socket",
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
}

/// The shell command that lets this program open raw sockets, on a system that has one.
pub(crate) fn raw_socket_command() -> Option<String> {
    let program = std::env::current_exe().ok().filter(|_| cfg!(target_os = "linux"))?;
    let quoted = program.display().to_string().replace('\'', "'\\''");
    Some(format!("sudo setcap cap_net_raw+ep '{quoted}'"))
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BadTarget(error) => error.fmt(f),
            Self::Refused(error) => error.fmt(f),
            Self::ChangeRefused(failure) => {
                write!(f, "The other side refused the change: {failure}")
            }
            Self::NoPorts(cause) => {
                write!(f, "There is no free port for the call's audio: {cause}")
            }
            Self::DeviceReplaced { role, name } => {
                write!(f, "The {role} is not available. Using {name} instead.")
            }
            Self::AudioRestarted => f.write_str("The audio was restarted after an internal error."),
            Self::NotSaved(error) => write!(f, "The call was not saved: {error}"),
            Self::Settings { error, has_account: false } => {
                write!(f, "{error}. Until that is mended, Mayday has no stored account.")
            }
            Self::Settings { error, has_account: true } => write!(
                f,
                "{error}. What can be read is in use, with the last good settings for the rest."
            ),
            Self::BadAccount(problem) => problem.fmt(f),
            Self::NoRawSocket => match raw_socket_command() {
                Some(command) => write!(
                    f,
                    "Plain ESP needs a raw socket. Allow it with `{command}`, and start Mayday again."
                ),
                None => f.write_str(
                    "Plain ESP needs a raw socket, which on this system only `mayday call` as an \
                     administrator has. ESP in UDP needs none: ask the operator for it.",
                ),
            },
            Self::BadAuthority { file, cause } => write!(f, "{}: {cause}", file.display()),
            Self::Certificate {
                rejection: Rejection { server, flaw, fingerprint, .. }, ..
            } => write!(
                f,
                "The certificate of {server} {flaw}. If whoever runs the server confirms its \
                 fingerprint, give --trust-fingerprint {fingerprint}"
            ),
            Self::ConferenceFull => write!(f, "A conference holds {MAX_CONFERENCE} calls at most."),
            Self::Recorded(file) => write!(f, "The recording is in {}", file.display()),
            Self::RecordingFailed(cause) => write!(f, "The call is not being recorded: {cause}"),
            Self::MessageFailed(to) => write!(f, "The message to {to} may not have arrived."),
            Self::MessageNotSaved(error) => write!(f, "A message was not saved: {error}"),
            Self::NotOpened(cause) => write!(f, "Nothing was opened for the call: {cause}"),
            Self::Headset(cause) => write!(f, "The headset's buttons cannot be used: {cause}"),
            Self::CutOff(time, number) => write!(
                f,
                "The emergency call of {} was cut off when Mayday stopped. If you still need \
                 help, call again, or call {number} from another phone.",
                time.to_zoned_datetime(jiff::tz::TimeZone::system()).strftime("%Y-%m-%d %H:%M")
            ),
            Self::Relay(fault) => write!(f, "The call has no relay: {fault}."),
            Self::Keyring { account, why } => {
                write!(f, "The password of {account} cannot be read: {why}.")
            }
        }
    }
}
