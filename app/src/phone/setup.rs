//! What a phone is started with.

use std::net::{Ipv4Addr, SocketAddr};

use mayday_media::{Clip, Recording};
use sip_core::driver::Capture;

use crate::locate;
use crate::platform::secrets::{Kind, Secret, Secrets};
use crate::store::Store;
use crate::store::settings::Account;

/// How far a phone's calls may reach.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    Everywhere,
    /// One account that was named for this run. It never falls back to another, or to the dialler.
    Trial,
    /// The same, sealed in on loopback, and leaving no trace of its calls in the store.
    Lab,
}

/// What a phone runs for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// It stays, takes calls, and keeps watch on its readiness.
    Window,
    /// It ends with its call, so it cannot be called back.
    OneCall,
    /// It finds out whether it is ready, and makes no call.
    Inspection,
}

pub(crate) struct Setup {
    pub(crate) store: Store,
    pub(crate) secrets: Secrets,
    pub(crate) purpose: Purpose,
    pub(crate) reach: Reach,
    /// The default account for this run, in place of a stored one of its name.
    pub(crate) account: Option<Account>,
    /// Secrets for the default account, ahead of the keyring's.
    pub(crate) given_secrets: Vec<(Kind, Secret)>,
    /// In place of the sources that the settings name.
    pub(crate) location: Option<locate::Config>,
    /// A stored place that the user is known to be at.
    pub(crate) at_place: Option<String>,
    /// In place of the present country.
    pub(crate) country: Option<String>,
    pub(crate) listen: SocketAddr,
    pub(crate) play: Option<Clip>,
    pub(crate) record: Option<Recording>,
    pub(crate) capture: Option<Capture>,
    pub(crate) captures_esp: bool,
    /// Opens no sound device at all.
    pub(crate) no_devices: bool,
    /// Lives as long as the phone does, as the lab behind a demo must.
    pub(crate) companion: Option<Box<dyn Send>>,
}

impl Setup {
    /// A phone on these settings and secrets, as they are.
    pub(crate) fn new(store: Store, secrets: Secrets, purpose: Purpose) -> Self {
        Self {
            store,
            secrets,
            purpose,
            reach: Reach::Everywhere,
            account: None,
            given_secrets: Vec::new(),
            location: None,
            at_place: None,
            country: None,
            listen: (Ipv4Addr::UNSPECIFIED, 0).into(),
            play: None,
            record: None,
            capture: None,
            captures_esp: false,
            no_devices: false,
            companion: None,
        }
    }
}
