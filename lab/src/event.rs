//! What a network reports, and what a call taker can do.

use std::fmt;
use std::net::SocketAddr;

use serde::Serialize;
use sip_core::net::Transport;
use sip_core::sdp::Agreement;

use crate::check::Attempt;
use crate::text::one_line;

/// Something that happened. Text in it may come from a phone; `Display` makes it safe to print.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "event", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Event {
    /// A registration was made or refreshed.
    #[non_exhaustive]
    Registered {
        /// The public identity.
        user: String,
        /// It is an emergency registration.
        emergency: bool,
        /// The phone's Contact.
        contact: String,
        /// The seconds granted.
        expires: u32,
        /// The security mechanism: `ipsec-3gpp` or `tls` by sec-agree, or `digest`.
        security: &'static str,
        /// The media plane mechanisms that the phone announced.
        media_security: Vec<String>,
        /// The `term-ioi` by which the home network named itself.
        home_network: Option<String>,
    },
    /// A phone ended its registration.
    #[non_exhaustive]
    Deregistered {
        /// The public identity.
        user: String,
    },
    /// A request was refused or ignored.
    #[non_exhaustive]
    Refused {
        /// Its method and Request-URI.
        request: String,
        /// The status code; `None` if it was ignored.
        status: Option<u16>,
        /// Why.
        cause: String,
    },
    /// A call reached the PSAP.
    #[non_exhaustive]
    Call {
        /// Names the call in later events.
        call: u64,
        /// The asserted identity, else From.
        caller: String,
        /// The service URN, or `echo`.
        service: String,
        /// The name of the emergency procedure; `None` for `echo`.
        procedure: Option<String>,
        /// The location as it was read, or its URI.
        location: Option<String>,
    },
    /// The PSAP calls a phone back.
    #[non_exhaustive]
    CallingBack {
        /// The new call.
        call: u64,
        /// Whom it calls.
        to: String,
    },
    /// A call is answered.
    #[non_exhaustive]
    Connected {
        /// The call.
        call: u64,
    },
    /// A location came during a call.
    #[non_exhaustive]
    Location {
        /// The call.
        call: u64,
        /// The location as it was read, or its URI.
        location: String,
    },
    /// The caller typed a line.
    #[non_exhaustive]
    Text {
        /// The call.
        call: u64,
        /// The line.
        text: String,
    },
    /// A call is over.
    #[non_exhaustive]
    Ended {
        /// The call.
        call: u64,
        /// `caller`, `answering-point` or `network`.
        by: &'static str,
        /// How much audio came from the phone; `None` from a network that has no media.
        packets_received: Option<u64>,
    },
    /// The verdict on an emergency attempt that has finished.
    Verdict(Attempt),
    /// Something did not work, such as a command.
    #[non_exhaustive]
    Problem {
        /// What, and why.
        cause: String,
    },
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = match self {
            Self::Registered { user, emergency, contact, expires, security, .. } => {
                let kind = if *emergency { " for emergency" } else { "" };
                format!("{user} registered{kind} at {contact} for {expires} s ({security})")
            }
            Self::Deregistered { user } => format!("{user} deregistered"),
            Self::Refused { request, status: Some(status), cause } => {
                format!("{request} got {status}: {cause}")
            }
            Self::Refused { request, cause, .. } => format!("{request} was ignored: {cause}"),
            Self::Call { call, caller, service, procedure, location } => format!(
                "Call {call}: {caller} calls {service} ({}); location: {}",
                procedure.as_deref().unwrap_or("ordinary"),
                location.as_deref().unwrap_or("none"),
            ),
            Self::CallingBack { call, to } => format!("Call {call}: calling {to} back"),
            Self::Connected { call } => format!("Call {call}: connected"),
            Self::Location { call, location } => format!("Call {call}: location: {location}"),
            Self::Text { call, text } => format!("Call {call}: the caller typed: {text}"),
            Self::Ended { call, by, .. } => {
                let by = if *by == "answering-point" { "PSAP" } else { by };
                format!("Call {call}: ended by the {by}")
            }
            Self::Verdict(attempt) => return attempt.describe(f, false),
            Self::Problem { cause } => cause.clone(),
        };
        f.write_str(&one_line(&line))
    }
}

/// What the call taker does. Each applies to the newest call.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// Types real-time text.
    Type(String),
    /// Transfers the caller to a second PSAP, by REFER.
    Transfer,
    /// Asks for the present location (TS 24.229 5.1.6.12).
    AskLocation,
    /// Ends the call.
    HangUp,
    /// Calls the last emergency caller back (RFC 7090).
    CallBack,
}

/// What the PSAP needs of whoever owns the media.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Media {
    /// Bind ports for this call, and tell [`Network::media_bound`](crate::Network::media_bound).
    Bind(u64),
    /// Start or change the call's media.
    Start(u64, Box<Agreement>),
    /// Send real-time text.
    Type(u64, String),
    /// Stop, and free the ports.
    Stop(u64),
}

/// One message on its way between two nodes, or between a phone and the P-CSCF.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hop {
    /// How it travelled.
    pub transport: Transport,
    /// The sender.
    pub from: SocketAddr,
    /// The receiver.
    pub to: SocketAddr,
    /// The message.
    pub bytes: Vec<u8>,
    /// It went inside IPsec, between these protected ports.
    pub in_esp: bool,
}
