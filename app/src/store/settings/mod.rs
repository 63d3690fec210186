//! The settings, as plain data. `docs/settings.md` describes each.
//!
//! An unknown key is an error, so that a typing mistake is reported and not silently ignored. A
//! release that adds a key must therefore raise [`VERSION`].

mod account;
mod calls;
mod checks;
mod file;
mod merge;
mod pasted;
mod salvage;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub(crate) use account::*;
pub(crate) use calls::*;
pub(super) use file::SettingsFile;

/// Each version has only added keys, so an older file is read as it is.
const VERSION: u32 = 3;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    pub(crate) version: Version,
    #[serde(deserialize_with = "checks::text")]
    pub(crate) default_account: Option<String>,
    pub(crate) do_not_disturb: bool,
    /// Where every incoming call is sent.
    #[serde(deserialize_with = "checks::text")]
    pub(crate) forward_to: Option<String>,
    pub(crate) audio: Audio,
    pub(crate) calls: Calls,
    pub(crate) emergency: Emergency,
    pub(crate) location: LocationSources,
    pub(crate) window: Window,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) accounts: Vec<Account>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) places: Vec<Place>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) directories: Vec<Directory>,
}

impl Settings {
    /// Names are compared in any letter case.
    pub(crate) fn account(&self, name: &str) -> Option<&Account> {
        self.accounts.iter().find(|account| same_name(&account.name, name))
    }

    /// The account named as the default if it is enabled, else the first that is.
    pub(crate) fn default_account(&self) -> Option<&Account> {
        let named = self.default_account.as_deref().and_then(|name| self.account(name));
        named.into_iter().chain(&self.accounts).find(|account| account.enabled)
    }

    /// The country that was named as home, else that of the first stored address.
    pub(crate) fn home_country(&self) -> Option<&str> {
        let of_address = || self.places.iter().find_map(|place| place.address.get("country"));
        self.emergency.home_country.as_ref().or_else(of_address).map(String::as_str)
    }

    pub(crate) fn place(&self, name: &str) -> Option<&Place> {
        self.places.iter().find(|place| same_name(&place.name, name))
    }
}

pub(crate) fn same_name(a: &str, b: &str) -> bool {
    a.trim().to_lowercase() == b.trim().to_lowercase()
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(from = "u32")]
pub(crate) struct Version(u32);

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
pub(crate) struct Audio {
    pub(crate) microphone: Option<String>,
    pub(crate) speaker: Option<String>,
    pub(crate) ringer: Option<String>,
    pub(crate) echo_cancellation: bool,
    pub(crate) noise_suppression: bool,
    pub(crate) gain_control: bool,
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
pub(crate) struct Emergency {
    #[serde(deserialize_with = "checks::country")]
    pub(crate) home_country: Option<String>,
    /// A program that dials by other means, given the number as its one argument.
    pub(crate) dialler: Option<std::path::PathBuf>,
    /// The emerg-reg timer of TS 24.229.
    #[serde(deserialize_with = "checks::seconds::<_, 8, 20>")]
    pub(crate) emerg_reg_seconds: u32,
    /// The emerg-request timer of TS 24.229.
    #[serde(deserialize_with = "checks::seconds::<_, 5, 15>")]
    pub(crate) emerg_request_seconds: u32,
    pub(crate) limits_acknowledged: bool,
    /// With no account, an emergency call may go to the SIP server that DHCP names.
    pub(crate) use_network_proxy: bool,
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
pub(crate) struct LocationSources {
    /// Off until the user agrees: the system may ask for permission, and may consult its vendor.
    pub(crate) use_os: bool,
    /// Ask the network where it is. Off until the user agrees, since anyone on it can answer.
    pub(crate) discover: bool,
    #[serde(deserialize_with = "checks::web_address")]
    pub(crate) held_url: Option<String>,
    #[serde(deserialize_with = "checks::web_address")]
    pub(crate) lost_url: Option<String>,
}

/// Somewhere the user has been, and the networks on which they said so.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Place {
    #[serde(deserialize_with = "checks::name")]
    pub(crate) name: String,
    /// Coordinates, in any form that people type.
    #[serde(deserialize_with = "checks::position")]
    pub(crate) position: Option<String>,
    /// As `wifi:000cf1126028` or `gateway:000cf1126028`.
    pub(crate) networks: Vec<String>,
    pub(crate) confirmed_at: Option<jiff::Timestamp>,
    /// The system's fix at that time. It serves to notice a move, and is never sent.
    #[serde(deserialize_with = "checks::position")]
    pub(crate) confirmed_near: Option<String>,
    /// RFC 5139 elements.
    #[serde(deserialize_with = "checks::address", skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) address: BTreeMap<String, String>,
}

impl std::fmt::Debug for Place {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Place(..)")
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Window {
    pub(crate) theme: Theme,
    /// A tag such as `de`; the system's if unset.
    pub(crate) language: Option<String>,
    #[serde(deserialize_with = "checks::text_scale")]
    pub(crate) text_scale: f64,
    pub(crate) start_at_login: bool,
    pub(crate) close_to_tray: bool,
    pub(crate) tester_panel: bool,
    pub(crate) first_run_done: bool,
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
pub(crate) enum Theme {
    System,
    Light,
    Dark,
}
