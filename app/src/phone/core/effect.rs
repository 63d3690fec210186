//! All that the core asks for. Where there is an answer, it comes back as an [`Input`].
//!
//! [`Input`]: super::input::Input

use std::path::PathBuf;
use std::time::Duration;

use mayday_media::Tone;
use sip_core::net;
use sip_core::sdp::Agreement;

use super::input::Ticket;
use crate::phone::command::CallId;
use crate::phone::report::Report;
use crate::store::settings::Account;
use crate::store::{CallRecord, Fact, Volume};

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Effect {
    Sip(net::Output),
    /// On a socket apart, so that no call ever shares a connection with a probe.
    Probe(net::Output),
    Report(Report),
    /// Answered by `Ports`.
    BindPorts {
        ticket: Ticket,
        /// The account whose STUN and TURN servers are asked, and how long they are waited for.
        gather: Option<(Box<Account>, Duration)>,
    },
    /// Gives the ports to a call as its stream, or closes them.
    UsePorts(Ticket, Option<CallId>),
    Stream(CallId, StreamEffect),
    /// The tone that repeats, if any.
    SetTone(Option<Tone>),
    PlayOnce(Tone),
    SetVolume(Volume),
    TestMicrophone(bool),
    /// Answered by `Survey`.
    SurveyDevices,
    /// Answered by `Keyring`, however late.
    ReadKeyring(Box<Account>),
    RefreshLocation,
    ConfirmPlace(String),
    /// Answered by `DiallerFailed`, if it does.
    RunDialler {
        call: CallId,
        program: PathBuf,
        number: String,
    },
    /// Answered by `ContactName`, if there is one.
    LookUpName(CallId, String),
    /// Answered by `CallSaved`.
    SaveCall(CallRecord),
    Remember(Fact),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum StreamEffect {
    /// Answered by `MediaFailed`, if it does.
    Configure {
        agreement: Box<Agreement>,
        vital: bool,
    },
    Mute(bool),
    Key(char),
    /// Answered by `TextFailed`, if it does.
    Text(String),
    /// Answered by `PacketCount`.
    CountPackets,
    /// Answered by `StreamClosed`, even where there was no stream.
    Close,
}
