//! All that the core is told.

use std::collections::HashMap;
use std::path::PathBuf;
use std::time::Instant;

use jiff::Timestamp;
use mayday_media::{DeviceState, EngineEvent, Stats, StreamEvent};
use sip_core::{auth, net, sdp};

use crate::Purpose;
use mayday_model::directory::{Copied, Problem};
use mayday_model::keyring::Unavailable;
use mayday_model::location::Snapshot;
use mayday_model::memory::Memory;
use mayday_model::message::TextMessage;
use mayday_model::phone::{CallId, Command, Notice};
use mayday_model::settings::{Directory, Settings};
use mayday_model::storage;

/// The steady clock for waiting, and the calendar for what is stored.
#[derive(Debug, Clone, Copy)]
pub struct Now {
    pub instant: Instant,
    pub wall: Timestamp,
}

/// Pairs a request for media ports with its answer.
pub type RequestId = u64;

/// What holds for a whole run.
pub struct Start {
    pub purpose: Purpose,
    pub demo: bool,
    /// Calls keep to their own account.
    pub trial: bool,
    pub instance: String,
    /// In place of the present country.
    pub country: Option<String>,
    pub system_country: Option<String>,
    pub system_language: Option<String>,
    pub has_raw_sockets: bool,
    /// What the user could run to allow them.
    pub raw_socket_command: Option<String>,
    /// The capture wants ESP as it is sent, and so its keys.
    pub captures_esp: bool,
}

/// The settings of this run, and what goes with them.
#[derive(Default)]
pub struct Configuration {
    pub settings: Settings,
    /// Those that are known without asking the keyring, by account.
    pub secrets: HashMap<String, auth::Secret>,
    /// What was wrong with the files that they came from.
    pub problems: Vec<Notice>,
    /// A place or a server may name the country, and with it further emergency numbers.
    pub may_learn_country: bool,
}

/// What the system says of the devices that a call would use.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct DeviceStates {
    pub microphone: DeviceState,
    pub speaker: DeviceState,
}

impl DeviceStates {
    /// What is assumed of a sound system that gives no answer.
    pub const NO_DEVICES: Self =
        Self { microphone: DeviceState::Missing, speaker: DeviceState::Missing };
}

pub enum Input {
    Command(Command),
    /// The deadline has come.
    Timeout,
    /// Ends every call and registration.
    ShutDown,
    Sip(net::Input),
    /// From the socket on which proxies are probed.
    Probe(net::Input),
    NetworkChanged,
    Configuration(Box<Configuration>),
    /// Another process has stored something.
    Memory(Memory),
    Location(Box<Snapshot>),
    Keyring {
        account: String,
        result: Result<Option<auth::Secret>, Unavailable>,
    },
    DeviceStates(DeviceStates),
    Engine(EngineEvent),
    Ports(RequestId, Result<sdp::Ports, String>),
    /// With the number of packets that the stream has received.
    Stream(CallId, StreamEvent, u64),
    PacketCount(CallId, u64),
    MediaFailed(CallId, String),
    TextFailed(CallId),
    StreamClosed(CallId, Stats),
    DiallerFailed(CallId, String),
    ContactName(CallId, String),
    CallSaved(Result<(), storage::Error>),
    /// When the call began, and its number.
    CutOff(Timestamp, String),
    Recording(CallId, PathBuf),
    RecordingFailed(CallId, String),
    /// With a new message, now under its contact's name.
    MessageSaved(Option<TextMessage>, Result<(), storage::Error>),
    Favourites(Vec<String>),
    DirectoryRead(Directory, Result<Copied, Problem>),
    /// Something outside has failed, and only the user can act on that.
    Notice(Notice),
}
