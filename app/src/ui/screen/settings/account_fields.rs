//! An account's text fields, as a table: how each is shown, and how what was typed is stored.

use std::collections::BTreeMap;

use mayday_media::TurnServer;
use sip_core::certificate::Fingerprint;
use sip_core::ipsec::Suite;

use crate::phone::accounts::{proxy_text, user_uri};
use crate::store::settings::{Account, Codec};
use crate::ui::widget::form::optional;

pub(super) struct Field {
    /// Also the name of its label.
    pub(super) id: &'static str,
    pub(super) example: &'static str,
    pub(super) read: fn(&Account) -> String,
    /// `None` if the text is not of the form of the example.
    pub(super) write: fn(&mut Account, &str) -> Option<()>,
}

macro_rules! field {
    ($id:literal, $example:literal, $name:ident) => {
        field!($id, $example, $name, show, |text| Some(optional(text)))
    };
    ($id:literal, $example:literal, $name:ident, $show:expr, $parse:expr) => {
        Field {
            id: $id,
            example: $example,
            read: |account| $show(&account.$name),
            write: |account, text| $parse(text).map(|value| account.$name = value),
        }
    };
}

pub(super) const ADDRESS: Field =
    field!("account-address", "desk@sip.example.com", user, show_user, user);

pub(super) const ADVANCED: [Field; 17] = [
    field!("account-name", "", name, String::clone, |text: &str| Some(text.trim().to_owned())),
    field!("account-display-name", "", display_name),
    field!("account-auth-user", "", auth_user),
    field!("account-proxies", "sip:pbx.example.com;transport=tls, dhcp", proxies, join, proxies),
    field!("account-voicemail", "*97", voicemail),
    field!("account-pickup-prefix", "**", pickup_prefix),
    field!("account-rewrite", "+44=0, +=00", rewrite, show_rules, rules),
    field!("account-fingerprint", "5E:0A:…:C4", trust_fingerprint, show, checked::<Fingerprint>),
    field!("account-ca-file", "", ca_file, show_path, |text| Some(optional(text).map(Into::into))),
    field!("account-expiry", "600", registration_seconds, show_seconds, seconds),
    field!("account-emergency-numbers", "2222, 5555", emergency_numbers, join, |text| Some(list(
        text
    ))),
    EXEMPT,
    field!("account-outside-line", "9", outside_line_prefix),
    field!("account-test-number", "933", test_number),
    field!("account-codecs", "opus, g722, pcma, pcmu", codecs, show_codecs, codecs),
    field!("account-stun", "stun.example.com:3478", stun_server),
    field!("account-turn", "turn:user@example.com:3478", turn_server, show, checked::<TurnServer>),
];

pub(super) const EXEMPT: Field =
    field!("account-exempt-numbers", "110, 118", exempt_numbers, join, |text| Some(list(text)));
pub(super) const SIM_READER: Field = field!("account-sim-reader", "", sim_reader);
pub(super) const IPSEC_ALGORITHMS: Field = field!(
    "account-ipsec-algorithms",
    "aes-gcm, hmac-sha-1-96/aes-cbc",
    ipsec_algorithms,
    join,
    suites
);

fn suites(text: &str) -> Option<Vec<String>> {
    list(text).iter().map(|name| Some(name.parse::<Suite>().ok()?.to_string())).collect()
}

fn rules(text: &str) -> Option<BTreeMap<String, String>> {
    let rule = |text: &str| text.split_once('=').map(|(a, b)| (a.trim().into(), b.trim().into()));
    text.split([',', ';']).filter(|text| !text.trim().is_empty()).map(rule).collect()
}

fn show_rules(rules: &BTreeMap<String, String>) -> String {
    join(&Vec::from_iter(rules.iter().map(|(prefix, with)| format!("{prefix}={with}"))))
}

fn show(value: &Option<String>) -> String {
    value.clone().unwrap_or_default()
}

fn checked<T: std::str::FromStr>(text: &str) -> Option<Option<String>> {
    Some(optional(text)).filter(|text| text.iter().all(|text| text.parse::<T>().is_ok()))
}

fn join(items: &[String]) -> String {
    items.join(", ")
}

fn list(text: &str) -> Vec<String> {
    text.split([',', ' ']).filter_map(optional).collect()
}

fn user(text: &str) -> Option<Option<String>> {
    optional(text).map(|text| user_uri(&text).map(|uri| uri.to_string())).transpose().ok()
}

fn show_user(user: &Option<String>) -> String {
    user.as_deref().map_or("", |user| user.strip_prefix("sip:").unwrap_or(user)).to_owned()
}

fn proxies(text: &str) -> Option<Vec<String>> {
    list(text).iter().map(|proxy| proxy_text(proxy).ok()).collect()
}

fn show_path(path: &Option<std::path::PathBuf>) -> String {
    path.as_ref().map(|path| path.display().to_string()).unwrap_or_default()
}

fn seconds(text: &str) -> Option<Option<u32>> {
    optional(text).map(|text| text.parse()).transpose().ok()
}

fn show_seconds(seconds: &Option<u32>) -> String {
    seconds.map(|seconds| seconds.to_string()).unwrap_or_default()
}

fn codecs(text: &str) -> Option<Vec<Codec>> {
    let codecs = list(text).into_iter().map(|name| name.parse().ok());
    codecs.collect::<Option<Vec<_>>>().filter(|codecs| !codecs.is_empty())
}

fn show_codecs(codecs: &[Codec]) -> String {
    join(&codecs.iter().map(Codec::to_string).collect::<Vec<_>>())
}
