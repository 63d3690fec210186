//! The settings, as plain data. `docs/settings.md` describes each.
//!
//! An unknown key is an error, so that a typing mistake is reported and not silently ignored. A
//! release that adds a key must therefore raise [`VERSION`].

mod account;
mod calls;
pub mod checks;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub use account::*;
pub use calls::*;

/// Each version has only added keys, so an older file is read as it is.
pub const VERSION: u32 = 3;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub version: Version,
    #[serde(deserialize_with = "checks::text")]
    pub default_account: Option<String>,
    pub do_not_disturb: bool,
    /// Where every incoming call is sent.
    #[serde(deserialize_with = "checks::text")]
    pub forward_to: Option<String>,
    pub audio: Audio,
    pub calls: Calls,
    pub emergency: Emergency,
    pub location: LocationSources,
    pub window: Window,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub accounts: Vec<Account>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub places: Vec<Place>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub directories: Vec<Directory>,
}

impl Settings {
    /// Names are compared in any letter case.
    pub fn account(&self, name: &str) -> Option<&Account> {
        self.accounts.iter().find(|account| same_name(&account.name, name))
    }

    /// The account named as the default if it is enabled, else the first that is.
    pub fn default_account(&self) -> Option<&Account> {
        let named = self.default_account.as_deref().and_then(|name| self.account(name));
        named.into_iter().chain(&self.accounts).find(|account| account.enabled)
    }

    /// The country that was named as home, else that of the first stored address.
    pub fn home_country(&self) -> Option<&str> {
        let of_address = || self.places.iter().find_map(|place| place.address.get("country"));
        self.emergency.home_country.as_ref().or_else(of_address).map(String::as_str)
    }

    pub fn place(&self, name: &str) -> Option<&Place> {
        self.places.iter().find(|place| same_name(&place.name, name))
    }
}

pub fn same_name(a: &str, b: &str) -> bool {
    a.trim().to_lowercase() == b.trim().to_lowercase()
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(from = "u32")]
pub struct Version(u32);

/// Whatever has been read is of the present version.
impl From<u32> for Version {
    fn from(_: u32) -> Self {
        Self::default()
    }
}

impl Default for Version {
    fn default() -> Self {
        Self(VERSION)
    }
}

/// A device that is not named is the system's default.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Audio {
    pub microphone: Option<String>,
    pub speaker: Option<String>,
    pub ringer: Option<String>,
    pub echo_cancellation: bool,
    pub noise_suppression: bool,
    pub gain_control: bool,
}

impl Default for Audio {
    fn default() -> Self {
        Self {
            microphone: None,
            speaker: None,
            ringer: None,
            echo_cancellation: true,
            noise_suppression: true,
            gain_control: true,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Emergency {
    #[serde(deserialize_with = "checks::country")]
    pub home_country: Option<String>,
    /// A program that dials by other means, given the number as its one argument.
    pub dialler: Option<std::path::PathBuf>,
    /// The emerg-reg timer of TS 24.229.
    #[serde(deserialize_with = "checks::seconds::<_, 8, 20>")]
    pub emerg_reg_seconds: u32,
    /// The emerg-request timer of TS 24.229.
    #[serde(deserialize_with = "checks::seconds::<_, 5, 15>")]
    pub emerg_request_seconds: u32,
    pub limits_acknowledged: bool,
    /// With no account, an emergency call may go to the SIP server that DHCP names.
    pub use_network_proxy: bool,
}

impl Default for Emergency {
    fn default() -> Self {
        Self {
            home_country: None,
            dialler: None,
            emerg_reg_seconds: 10,
            emerg_request_seconds: 10,
            limits_acknowledged: false,
            use_network_proxy: false,
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LocationSources {
    /// Off until the user agrees: the system may ask for permission, and may consult its vendor.
    pub use_os: bool,
    /// Ask the network where it is. Off until the user agrees, since anyone on it can answer.
    pub discover: bool,
    #[serde(deserialize_with = "checks::web_address")]
    pub held_url: Option<String>,
    #[serde(deserialize_with = "checks::web_address")]
    pub lost_url: Option<String>,
}

/// Somewhere the user has been, and the networks on which they said so.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Place {
    #[serde(deserialize_with = "checks::name")]
    pub name: String,
    /// Coordinates, in any form that people type.
    #[serde(deserialize_with = "checks::position")]
    pub position: Option<String>,
    /// As `wifi:000cf1126028` or `gateway:000cf1126028`.
    pub networks: Vec<String>,
    pub confirmed_at: Option<jiff::Timestamp>,
    /// The system's fix at that time. It serves to notice a move, and is never sent.
    #[serde(deserialize_with = "checks::position")]
    pub confirmed_near: Option<String>,
    /// RFC 5139 elements.
    #[serde(deserialize_with = "checks::address", skip_serializing_if = "BTreeMap::is_empty")]
    pub address: BTreeMap<String, String>,
}

impl std::fmt::Debug for Place {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Place(..)")
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Window {
    pub theme: Theme,
    /// A tag such as `de`; the system's if unset.
    pub language: Option<String>,
    #[serde(deserialize_with = "checks::text_scale")]
    pub text_scale: f64,
    pub start_at_login: bool,
    pub close_to_tray: bool,
    pub tester_panel: bool,
    pub first_run_done: bool,
}

impl Default for Window {
    fn default() -> Self {
        Self {
            theme: Theme::System,
            language: None,
            text_scale: 1.0,
            start_at_login: false,
            close_to_tray: true,
            tester_panel: false,
            first_run_done: false,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Theme {
    System,
    Light,
    Dark,
}
