//! The few facts that the phone itself must remember across a restart.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sip_core::message::Uri;
use sip_core::net::Flow;
use sip_core::ua::{FAILED_LOGIN_WINDOW, FailedLogin, LoginKind};

/// Each list keeps so many entries, which is more than anyone has accounts.
const MAX_ENTRIES: usize = 64;
const LOGIN_KINDS: [(LoginKind, &str); 2] =
    [(LoginKind::Password, "password"), (LoginKind::Anonymous, "anonymous")];

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Memory {
    pub last_emergency_call: Option<Timestamp>,
    aka_sqn: BTreeMap<String, u64>,
    /// The last emergency or test call, by the way that it took.
    pub checks: BTreeMap<String, Check>,
    /// Request-URIs at which something answered an emergency call and hung up at once.
    cut_short: BTreeMap<String, Timestamp>,
    /// Logins that servers have lately refused, which count towards a ban. The newest is last.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    failed_logins: Vec<Login>,
    /// What DNS last said of each server, newest last.
    servers: Vec<Server>,
    /// When a command that had registered last exited.
    pub last_deregistration: Option<Timestamp>,
    pub volume: Volume,
    /// Width and height in the window's own units, once the user has changed them.
    pub window_size: Option<(u16, u16)>,
    /// Calls that were missed before this have been looked at.
    pub recents_seen: Option<Timestamp>,
}

/// In percent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Volume {
    pub call: u8,
    pub ring: u8,
}

impl Default for Volume {
    fn default() -> Self {
        Self { call: 100, ring: 100 }
    }
}

/// Whether an emergency or test call got through.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Check {
    pub time: Timestamp,
    pub test: bool,
    pub passed: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Login {
    server: IpAddr,
    /// One of [`LOGIN_KINDS`]. Any other name stands for [`LoginKind::Other`].
    kind: String,
    time: Timestamp,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Server {
    uri: String,
    addresses: Vec<Address>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Address {
    transport: String,
    remote: SocketAddr,
    server_name: Option<String>,
}

/// One change. Processes side by side exchange these, so that neither undoes the other's.
#[derive(Debug, Clone, PartialEq)]
pub enum Fact {
    EmergencyCall(Timestamp),
    AkaSequence(String, u64),
    Check(String, Check),
    CutShort(Uri, Timestamp),
    FailedLogin(FailedLogin, Timestamp),
    Addresses(Uri, Vec<Flow>),
    Deregistration(Timestamp),
    Volume(Volume),
    WindowSize(Option<(u16, u16)>),
    RecentsSeen(Timestamp),
}

impl Memory {
    /// Returns whether it was news.
    pub fn learn(&mut self, fact: &Fact) -> bool {
        let before = self.clone();
        match fact {
            Fact::EmergencyCall(time) => {
                self.last_emergency_call = self.last_emergency_call.max(Some(*time))
            }
            Fact::AkaSequence(account, sqn) => _ = self.aka_sqn.insert(account.clone(), *sqn),
            Fact::Check(route, check) => {
                self.checks.insert(route.clone(), *check);
                drop_oldest(&mut self.checks, |check| check.time);
            }
            Fact::CutShort(uri, time) => {
                self.cut_short.insert(uri.to_string(), *time);
                drop_oldest(&mut self.cut_short, |time| *time);
            }
            Fact::FailedLogin(login, time) => self.learn_failed_login(*login, *time),
            Fact::Deregistration(time) => self.last_deregistration = Some(*time),
            Fact::Volume(volume) => self.volume = *volume,
            Fact::WindowSize(size) => self.window_size = *size,
            Fact::RecentsSeen(time) => self.recents_seen = Some(*time),
            Fact::Addresses(uri, flows) => self.learn_addresses(uri.to_string(), flows),
        }
        *self != before
    }

    fn learn_failed_login(&mut self, login: FailedLogin, time: Timestamp) {
        let logins = &mut self.failed_logins;
        let kind = LOGIN_KINDS.iter().find(|each| each.0 == login.kind).map_or("other", |it| it.1);
        let login = Login { server: login.server, kind: kind.into(), time };
        if !logins.contains(&login) {
            logins.retain(|old| time.duration_since(old.time).unsigned_abs() < FAILED_LOGIN_WINDOW);
            logins.drain(..logins.len().saturating_sub(MAX_ENTRIES - 1));
            logins.push(login);
        }
    }

    fn learn_addresses(&mut self, uri: String, flows: &[Flow]) {
        let addresses = flows.iter().map(|flow| Address {
            transport: flow.transport.name().into(),
            remote: flow.remote,
            server_name: flow.server_name.as_deref().map(Into::into),
        });
        let server = Server { uri, addresses: addresses.collect() };
        if !self.servers.contains(&server) {
            self.servers.retain(|known| known.uri != server.uri);
            self.servers.drain(..self.servers.len().saturating_sub(MAX_ENTRIES - 1));
            self.servers.push(server);
        }
    }

    /// The highest AKA sequence number that this account has accepted.
    pub fn aka_sqn(&self, account: &str) -> u64 {
        self.aka_sqn.get(account).copied().unwrap_or(0)
    }

    pub fn cut_short(&self) -> impl Iterator<Item = (Uri, Timestamp)> {
        self.cut_short.iter().filter_map(|(uri, time)| Some((uri.parse().ok()?, *time)))
    }

    pub fn failed_logins(&self) -> impl Iterator<Item = (FailedLogin, Timestamp)> {
        self.failed_logins.iter().map(|login| {
            let named = LOGIN_KINDS.iter().find(|each| each.1 == login.kind);
            (FailedLogin::new(login.server, named.map_or(LoginKind::Other, |it| it.0)), login.time)
        })
    }

    pub fn addresses(&self) -> impl Iterator<Item = (Uri, Vec<Flow>)> {
        let flow = |address: &Address| {
            let flow = Flow::new(address.transport.parse().ok()?, address.remote);
            Some(address.server_name.iter().fold(flow, |flow, name| flow.named(name)))
        };
        self.servers.iter().filter_map(move |server| {
            Some((server.uri.parse().ok()?, server.addresses.iter().filter_map(flow).collect()))
        })
    }
}

fn drop_oldest<T>(entries: &mut BTreeMap<String, T>, time: impl Fn(&T) -> Timestamp) {
    if entries.len() > MAX_ENTRIES {
        let oldest =
            entries.iter().min_by_key(|(_, entry)| time(entry)).map(|(key, _)| key.clone());
        entries.retain(|key, _| Some(key) != oldest.as_ref());
    }
}
