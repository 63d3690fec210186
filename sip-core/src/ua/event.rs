//! What the user agent reports.

use std::fmt;

use super::{CallClass, FailedLogin, Lamp, MessageId};
use crate::auth::{CardError, Refusal};
use crate::certificate::Rejection;
use crate::dial::Service;
use crate::emergency::{AlternativeService, Procedure};
use crate::ipsec::{Mode, Suite};
use crate::message::{Address, Response, Uri};
use crate::net::{Flow, FlowError};
use crate::sdp::{Agreement, SdpError};

/// Names a call. Numbers are not used again.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct CallId(pub(super) u64);

impl CallId {
    /// The number, counted from 1.
    pub fn number(self) -> u64 {
        self.0
    }
}

/// Something that happened. Text in it may come from the network, and may be anything.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A registration was made, lost or refused.
    #[non_exhaustive]
    Registration {
        /// The account's name.
        account: String,
        /// It is an emergency registration.
        emergency: bool,
        /// What the registrar granted, or why not.
        result: Result<Registered, Failure>,
    },
    /// The number of voice messages has changed (MWI).
    #[non_exhaustive]
    Voicemail {
        /// The account's name.
        account: String,
        /// Messages not yet heard.
        new: u32,
    },
    /// A text message has come from the account's server, or from the far end of a protected call.
    #[non_exhaustive]
    Message {
        /// The account's name.
        account: String,
        /// The asserted identity, else From.
        from: Address,
        /// What it says.
        text: String,
        /// The [protected](super::CallPolicy::is_protected) call in which it is to be shown.
        call: Option<CallId>,
        /// It came within that call's dialog, and so from its far end.
        in_dialog: bool,
    },
    /// The server has accepted a text message, which does not say that anyone has it; or it has
    /// not.
    #[non_exhaustive]
    MessageResult {
        /// Which.
        id: MessageId,
        /// What came of it.
        result: Result<(), Failure>,
    },
    /// The BLF state of a [watched](super::Account::watched) number has changed.
    #[non_exhaustive]
    Lamp {
        /// The account's name.
        account: String,
        /// As it was given.
        number: String,
        /// What is known now.
        lamp: Lamp,
    },
    /// An AKA sequence number was accepted, and should be stored.
    #[non_exhaustive]
    AkaSequence {
        /// The account's name.
        account: String,
        /// The highest so far.
        sequence: u64,
    },
    /// DNS has found other addresses for an account's server. Stored, they can be given to
    /// [`remember_addresses`](super::UserAgent::remember_addresses) after a restart.
    #[non_exhaustive]
    Resolved {
        /// The proxy, or the domain.
        uri: Uri,
        /// Where it is, best first.
        flows: Vec<Flow>,
    },
    /// A server has refused a login. Stored, it can be given to
    /// [`set_failed_logins`](super::UserAgent::set_failed_logins) after a restart.
    LoginFailed(FailedLogin),
    /// A server's certificate was refused. Whatever needed that server fails in its own event.
    CertificateRejected(Rejection),
    /// News of one call.
    Call(CallId, CallEvent),
}

/// A live registration.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Registered {
    /// The number or address at which the user can be called back.
    pub callback: Uri,
    /// The way to the registrar.
    pub flow: Flow,
    /// A NAT is on that way.
    pub behind_nat: bool,
    /// The IPsec that protects it.
    pub ipsec: Option<(Suite, Mode)>,
}

/// News of one call. [`Ended`](Self::Ended) is always the last.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum CallEvent {
    /// Someone calls. One that is forwarded, or refused for do-not-disturb or its offer, ends at
    /// once.
    Incoming(Caller),
    /// A call has come whose preconditions are not met, so the user must not be told of it yet.
    /// Give it [ports](super::UserAgent::ring). [`Incoming`](Self::Incoming) or its end follows.
    #[non_exhaustive]
    Reserving {
        /// The account that is called.
        account: String,
    },
    /// An INVITE has left.
    Attempt(Attempt),
    /// An INVITE was refused or lost. The call may go on with another.
    #[non_exhaustive]
    AttemptFailed {
        /// Which.
        attempt: Box<Attempt>,
        /// Why.
        failure: Failure,
    },
    /// Our P-CSCF answered with a 380 of type `emergency`. The next attempt does not wait.
    AlternativeService(AlternativeService),
    /// The network says that what was dialled is an emergency number.
    BecameEmergency(Service),
    /// Start the dialler program with this number, after a trusted 380 or once every likely way has
    /// failed. SIP goes on after 10 s, or at
    /// [`dialler_failed`](super::UserAgent::dialler_failed).
    UseDialler(String),
    /// The caller should try another phone too, while the emergency call goes on: it has not rung
    /// within emerg-request, every likely way has failed, or it has rung for 30 s.
    Slow,
    /// The far end rings. Any early media was reported before.
    Ringing,
    /// A 180 has come, and not only a 183: ringback is due until media arrives (RFC 3960 3.2).
    Alerting,
    /// The network now asserts that someone else is at the far end, as after a transfer in a PBX.
    Identity(Address),
    /// Media is agreed, or has changed.
    Media(Box<Agreement>),
    /// The call is answered.
    Connected(Box<Connected>),
    /// Whether the far end has our present location.
    Location {
        /// It was sent and not refused.
        delivered: bool,
    },
    /// Who holds the call has changed.
    Hold {
        /// We do.
        local: bool,
        /// The far end does.
        remote: bool,
    },
    /// The far end refused a hold, a resume, text or a transfer. The call goes on as it was.
    ChangeRefused(Failure),
    /// A DTMF digit that came by INFO.
    Dtmf(char),
    /// The far end asks us to call this URI; see
    /// [`follow_transfer`](super::UserAgent::follow_transfer).
    TransferRequested(Uri),
    /// The far end has ended an emergency call within 10 s of answering, so this Request-URI may
    /// lead to a recording. A redial within [`REDIAL_WINDOW`](super::REDIAL_WINDOW) starts with
    /// another.
    CutShort(Uri),
    /// The call is over.
    Ended(End),
    /// Every attempt that rang has failed, and its early media with it. The call goes on.
    RingingStopped,
}

/// Who calls, and on which account.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Caller {
    /// The account's name.
    pub account: String,
    /// The asserted identity, else From.
    pub from: Address,
    /// It is marked as the PSAP's callback, and one is expected (RFC 7090).
    pub callback: bool,
    /// The class of the call.
    pub class: CallClass,
    /// It came from one of the account's own servers, and not straight from a stranger.
    pub from_own_server: bool,
    /// The call whose place it takes. It should be answered without ringing.
    pub replaces: Option<CallId>,
    /// The caller hears no ringing until [`ring`](super::UserAgent::ring) is given the call's
    /// ports.
    pub needs_ports: bool,
}

/// One INVITE of a call.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Attempt {
    /// The account's name.
    pub account: String,
    /// The Request-URI.
    pub uri: Uri,
    /// The identity that it carries.
    pub procedure: Procedure,
    /// The proxy as it was configured, or the domain.
    pub proxy: Uri,
    /// Where it went.
    pub flow: Flow,
    /// It carries a location.
    pub location: bool,
}

/// How a call came to be connected.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Connected {
    /// The attempt that was answered; `None` for an incoming call.
    pub attempt: Option<Attempt>,
    /// The identity that the far end can call back; `None` for an anonymous call.
    pub callback: Option<Uri>,
    /// TLS was given up to get through.
    pub lost_tls: bool,
    /// SRTP was given up to get through.
    pub lost_srtp: bool,
    /// What the PSAP says it received, on a test call (RFC 6881 ED-78).
    pub report: Option<String>,
}

/// How a call ended.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum End {
    /// We hung up, cancelled or declined.
    Local,
    /// The far end hung up.
    Remote,
    /// An incoming call was not answered.
    Missed,
    /// An incoming call was answered on another device.
    AnsweredElsewhere,
    /// An incoming call was redirected.
    Forwarded,
    /// Another call took its place.
    Transferred,
    /// It was connected, and the network lost it.
    Dropped,
    /// It was never connected.
    Failed(Failure),
}

/// Why a request came to nothing.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failure {
    /// No server is configured, or DNS knows none.
    NoServer,
    /// The server was not reached.
    Network(FlowError),
    /// The server wants a password, and there is none.
    NoPassword,
    /// The server does not accept the password.
    WrongPassword,
    /// Offer and answer failed.
    Media(SdpError),
    /// IPsec could not be set up.
    Ipsec(IpsecFailure),
    /// The SIM cannot be used.
    Card(CardError),
    /// A final response.
    Refused {
        /// Its status code.
        status: u16,
        /// Its reason phrase.
        reason: String,
    },
}

/// Why there is no IPsec.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum IpsecFailure {
    /// IPsec needs AKA, since a password produces no keys.
    #[error("IPsec needs AKA keys or a SIM, not a password")]
    NeedsAka,
    /// It has to be plain ESP, and this process may not open a raw socket.
    #[error("Plain ESP needs the right to open a raw socket")]
    NeedsRawSocket,
    /// The P-CSCF named none of what we offered.
    #[error("The server did not agree on IPsec")]
    NotAgreed,
    /// Nothing came back through the new associations.
    #[error("Nothing comes back through IPsec; a firewall may block it")]
    Blocked,
}

impl From<&Response> for Failure {
    fn from(response: &Response) -> Self {
        // A 380 may come from anyone, and its reason phrase could pass for the operator's.
        let reason = if response.status == 380 { Response::phrase(380) } else { &response.reason };
        Self::Refused { status: response.status, reason: reason.chars().take(80).collect() }
    }
}

impl Failure {
    /// Whether it is an outage, which may pass by itself. A proxy that has lost its registrar is
    /// one.
    pub fn is_passing(&self) -> bool {
        match self {
            Self::Network(error) => *error != FlowError::Certificate,
            other => {
                matches!(other, Self::NoServer | Self::Refused { status: 408 | 480 | 500..600, .. })
            }
        }
    }

    /// The status code, if a response was the cause.
    pub fn status(&self) -> Option<u16> {
        match self {
            Self::Refused { status, .. } => Some(*status),
            _ => None,
        }
    }

    pub(super) fn unauthorised(refusal: Refusal, response: &Response) -> Self {
        match refusal {
            Refusal::NoSecret => Self::NoPassword,
            Refusal::Card(error) => Self::Card(error),
            Refusal::WrongSecret => Self::WrongPassword,
            Refusal::UnknownAlgorithm => response.into(),
        }
    }
}

/// In plain English, with no status code.
impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Ipsec(failure) => return failure.fmt(f),
            Self::Card(error) => return error.fmt(f),
            Self::NoServer => "The server was not found",
            Self::Network(FlowError::Certificate) => "The server's certificate is not trusted",
            Self::Network(FlowError::Silent) => "The server does not answer",
            Self::Network(_) => "The server cannot be reached",
            Self::NoPassword => "A password is needed",
            Self::WrongPassword => "Wrong password",
            Self::Media(SdpError::NoEncryption) => "No encryption in common",
            Self::Media(SdpError::UnknownHost) => "The far end's address for sound was not found",
            Self::Media(SdpError::WrongFingerprint) => {
                "The far end did not prove its encryption key"
            }
            Self::Media(SdpError::NoHandshake) => "Encryption could not be set up",
            Self::Media(_) | Self::Refused { status: 488 | 606, .. } => "No audio format in common",
            Self::Refused { status: 486 | 600, .. } => "Busy",
            Self::Refused { status: 603, .. } => "Declined",
            Self::Refused { status: 404 | 410 | 484 | 604, .. } => "No such number",
            Self::Refused { status: 408 | 480 | 487, .. } => "No answer",
            Self::Refused { status: 401..=403 | 407, .. } => "Not allowed",
            Self::Refused { status: 500..600, .. } => "The server has a fault",
            Self::Refused { .. } => "The network refused",
        })
    }
}
