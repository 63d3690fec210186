//! All that the core asks for. Where there is an answer, it comes back as an [`Input`].
//!
//! [`Input`]: super::input::Input

use std::path::PathBuf;
use std::time::Duration;

use mayday_media::Tone;
use sip_core::net;
use sip_core::sdp::Agreement;

use crate::input::RequestId;
use mayday_model::history::CallRecord;
use mayday_model::memory::{Fact, Volume};
use mayday_model::message::{Delivery, TextMessage};
use mayday_model::phone::CallId;
use mayday_model::phone::report::Report;
use mayday_model::phone::state::Call;
use mayday_model::settings::{Account, Directory, Opening};

#[derive(Debug, Clone, PartialEq)]
pub enum Effect {
    Sip(net::Output),
    /// On a socket apart, so that no call ever shares a connection with a probe.
    Probe(net::Output),
    Report(Report),
    /// Answered by `Ports`.
    BindPorts {
        request_id: RequestId,
        /// The account whose STUN and TURN servers are asked, and how long they are waited for.
        gather: Option<(Box<Account>, Duration)>,
    },
    /// Gives the ports to a call as its stream, or closes them.
    UsePorts(RequestId, Option<CallId>),
    Stream(CallId, StreamEffect),
    /// The tone that repeats, if any.
    SetTone(Option<Tone>),
    PlayOnce(Tone),
    SetVolume(Volume),
    TestMicrophone(bool),
    /// Answered by `DeviceStates`.
    CheckDevices,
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
    /// Answered by `CutOff`, if an earlier run stopped during an emergency call.
    FindCutOffCall,
    Remember(Fact),
    /// With the other party, for the file's name. Answered by `Recording` or `RecordingFailed`.
    CreateRecording(CallId, String),
    /// Answered by `MessageSaved`, as the next is.
    SaveMessage(TextMessage),
    SettleMessage {
        token: i64,
        delivery: Delivery,
        status: Option<u16>,
    },
    /// Answered by `Favourites`.
    ReadFavourites,
    /// Answered by `DirectoryRead`.
    ReadDirectory(Directory),
    /// Deletes the copies of all directories but these.
    KeepDirectories(Vec<String>),
    /// Answered by `Notice`, if there is any.
    Open(Opening, Box<Call>),
}

#[derive(Debug, Clone, PartialEq)]
pub enum StreamEffect {
    /// Answered by `MediaFailed`, if it does.
    Configure {
        agreement: Box<Agreement>,
        vital: bool,
    },
    Mute(bool),
    Mixing(Mixing),
    StopRecording,
    Dtmf(char),
    /// Answered by `TextFailed`, if it does.
    Text(String),
    /// Answered by `PacketCount`.
    CountPackets,
    /// Answered by `StreamClosed`, even where there was no stream.
    Close,
}

/// How a call's sound is mixed with that of the others.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Mixing {
    pub in_conference: bool,
    /// Nobody hears the far end.
    pub silenced: bool,
}
