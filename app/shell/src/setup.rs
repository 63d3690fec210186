//! What a phone is started with.

use std::net::{Ipv4Addr, SocketAddr};

use mayday_media::{Clip, Recording};
use sip_core::driver::Capture;

use mayday_model::location;
use mayday_model::settings::Account;
use mayday_phone::{Purpose, Reach};
use mayday_platform::secrets::{Kind, Secret, Secrets};
use mayday_store::Store;

pub struct Setup {
    pub store: Store,
    pub secrets: Secrets,
    pub purpose: Purpose,
    pub reach: Reach,
    /// The default account for this run, in place of a stored one of its name.
    pub account: Option<Account>,
    /// Secrets for the default account, ahead of the keyring's.
    pub given_secrets: Vec<(Kind, Secret)>,
    /// In place of the sources that the settings name.
    pub location: Option<location::Config>,
    /// A stored place that the user is known to be at.
    pub at_place: Option<String>,
    /// In place of the present country.
    pub country: Option<String>,
    pub listen: SocketAddr,
    pub play: Option<Clip>,
    pub record: Option<Recording>,
    pub capture: Option<Capture>,
    pub captures_esp: bool,
    /// Opens no sound device at all.
    pub no_devices: bool,
    /// Lives as long as the phone does, as the lab behind a demo must.
    pub companion: Option<Box<dyn Send>>,
}

impl Setup {
    /// A phone on these settings and secrets, as they are.
    pub fn new(store: Store, secrets: Secrets, purpose: Purpose) -> Self {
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
