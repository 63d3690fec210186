//! How the network behaves, as a small TOML file. `docs/lab.md` lists the keys.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{ErrorKind, Read};

use serde::{Deserialize, Deserializer, de};
use sip_core::auth::Algorithm;
use sip_core::dial::{self, Service, ServiceKind};
use sip_core::emergency::Action;
use sip_core::ipsec::Suite;
use sip_core::location::{Civic, Location};

use crate::text;

const VERSION: u32 = 1;
const MAX_BYTES: u64 = 64 * 1024;
/// The most nodes of one kind.
pub(crate) const MAX_NODES: u8 = 8;

macro_rules! built_in {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("../scenarios/", $name, ".toml")))),*] };
}

const BUILT_IN: &[(&str, &str)] = built_in! {
    "normal" "380-emergency-registration" "380-undetected" "380-no-action" "undetected-accepted"
    "registration-forbidden" "registered-only" "first-ecscf-down" "first-icscf-down" "no-urn"
    "no-multipart" "bad-location" "callback" "transfer" "aka-bad-mac" "ipsec" "ipsec-udp" "ipsec-tampered"
    "mediasec" "location-request" "urn-announced" "urn-dropped" "urn-trying" "urn-recording"
};

/// Why there is no scenario.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ScenarioError {
    /// It is neither a built-in name nor a file.
    #[error("there is no scenario `{0}`; give a TOML file or one of {names}", names = names())]
    Unknown(String),
    /// The file cannot be used, for this reason.
    #[error("the scenario cannot be used: {0}")]
    Invalid(String),
}

fn names() -> String {
    BUILT_IN.iter().map(|each| each.0).collect::<Vec<_>>().join(", ")
}

/// How the network behaves. The default is `normal`.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Scenario {
    version: Option<u32>,
    description: String,
    /// The matching case of TS 34.229-1.
    pub(crate) test_case: Option<String>,
    pub(crate) registration: Registration,
    pub(crate) emergency: Emergency,
    pub(crate) alternative_service: Option<Redirection>,
    pub(crate) answering_point: AnsweringPoint,
    /// What the HELD server says: `position`, and elements of RFC 5139.
    location: BTreeMap<String, String>,
}

/// What a node does with the requests that it is sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Health {
    Up,
    Silent,
    /// Answers 302.
    Redirecting,
    /// Answers 480.
    Unavailable,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Registration {
    pub forbid_ordinary: bool,
    pub forbid_emergency: bool,
    pub i_cscfs: Vec<Health>,
    #[serde(deserialize_with = "algorithms")]
    pub algorithms: Vec<Algorithm>,
    pub max_expires: u32,
    pub keep: u32,
    pub aka_bad_mac: bool,
    pub require_ipsec: bool,
    pub ipsec_in_udp: bool,
    #[serde(deserialize_with = "suites")]
    pub ipsec_algorithms: Vec<Suite>,
    pub tamper_with_security_server: bool,
    pub require_mediasec: bool,
}

impl Default for Registration {
    fn default() -> Self {
        Self {
            forbid_ordinary: false,
            forbid_emergency: false,
            i_cscfs: vec![Health::Up],
            // Some phones give up on a 401 that also offers an algorithm that they lack.
            algorithms: vec![Algorithm::Md5],
            max_expires: 3600,
            keep: 25,
            aka_bad_mac: false,
            require_ipsec: false,
            ipsec_in_udp: false,
            ipsec_algorithms: Suite::ALL.to_vec(),
            tamper_with_security_server: false,
            require_mediasec: false,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Emergency {
    #[serde(deserialize_with = "numbers")]
    pub numbers: BTreeMap<String, Service>,
    #[serde(deserialize_with = "numbers")]
    pub roaming_numbers: BTreeMap<String, Service>,
    pub every_number: bool,
    pub serve_unregistered: bool,
    pub e_cscfs: Vec<Health>,
    pub refuse_urn: Option<u16>,
    pub urn: UrnTreatment,
}

/// What becomes of a call to a service URN. Exchanges that do not know URNs do each of these.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum UrnTreatment {
    Served,
    /// Early media, and then 404.
    Announced,
    Dropped,
    /// 100 Trying, and nothing more.
    Trying,
    /// It is answered, and ended a moment later.
    Recording,
}

impl Default for Emergency {
    fn default() -> Self {
        use ServiceKind::{Ambulance, Fire, General, Police};
        let list = |entries: &[(&str, ServiceKind)]| -> BTreeMap<String, Service> {
            entries.iter().map(|&(number, kind)| (number.to_owned(), kind.into())).collect()
        };
        let mut numbers = list(&[("112", General), ("911", General)]);
        numbers.insert("933".into(), Service::test());
        Self {
            numbers,
            roaming_numbers: list(&[
                ("000", General),
                ("999", General),
                ("110", Police),
                ("118", General),
                ("119", General),
                ("15", Ambulance),
                ("17", Police),
                ("18", Fire),
            ]),
            every_number: false,
            serve_unregistered: true,
            e_cscfs: vec![Health::Up, Health::Up],
            refuse_urn: None,
            urn: UrnTreatment::Served,
        }
    }
}

/// The 380 for an emergency call within an ordinary registration.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Redirection {
    pub reason: String,
    #[serde(deserialize_with = "action")]
    pub action: Option<Action>,
    pub undetected_only: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct AnsweringPoint {
    pub ring_ms: u32,
    pub refuse_multipart: Option<u16>,
    pub refuse_location: bool,
    pub ask_location_after_ms: Option<u32>,
    pub transfer_after_ms: Option<u32>,
    pub hang_up_after_ms: Option<u32>,
    pub call_back_after_ms: Option<u32>,
}

impl Scenario {
    /// The name and description of each built-in scenario.
    pub fn list() -> Vec<(&'static str, String)> {
        let described = |&(name, file): &(&'static str, &str)| {
            Some((name, Self::parse(file.as_bytes()).ok()?.description))
        };
        BUILT_IN.iter().filter_map(described).collect()
    }

    /// The built-in scenario of that name, or else the file at that path.
    pub fn find(name: &str) -> Result<Self, ScenarioError> {
        if let Some((_, file)) = BUILT_IN.iter().find(|each| each.0.eq_ignore_ascii_case(name)) {
            return Self::parse(file.as_bytes());
        }
        let mut bytes = Vec::new();
        match File::open(name).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes)) {
            Ok(_) => Self::parse(&bytes),
            Err(error) if error.kind() == ErrorKind::NotFound => {
                Err(ScenarioError::Unknown(name.to_owned()))
            }
            Err(error) => Err(ScenarioError::Invalid(format!("{name}: {error}"))),
        }
    }

    /// Reads the content of a scenario file.
    pub fn parse(file: &[u8]) -> Result<Self, ScenarioError> {
        let invalid = ScenarioError::Invalid;
        if file.len() as u64 > MAX_BYTES {
            return Err(invalid(format!("it is larger than {MAX_BYTES} bytes")));
        }
        let text = text::decode(file)
            .ok_or_else(|| invalid("it is not Unicode text; save it as UTF-8".into()))?;
        let scenario: Self = toml::from_str(&text).map_err(|error| {
            let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
            invalid(format!(
                "line {}: {}",
                before.matches('\n').count().saturating_add(1),
                error.message()
            ))
        })?;
        scenario.check().map_err(invalid)?;
        Ok(scenario)
    }

    /// What the scenario does, in a sentence.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// Whether only a phone with IPsec can register.
    pub fn requires_ipsec(&self) -> bool {
        self.registration.require_ipsec
    }

    /// Whether only a phone that announces media-plane security can register.
    pub fn requires_mediasec(&self) -> bool {
        self.registration.require_mediasec
    }

    /// Where the HELD server says that every phone is.
    pub(crate) fn location(&self) -> Result<Location, sip_core::location::Error> {
        const USUAL: [(&str, &str); 5] = [
            ("position", "geo:48.2082,16.3738;u=25"),
            ("country", "AT"),
            ("A3", "Wien"),
            ("RD", "Laborgasse"),
            ("HNO", "1"),
        ];
        let given = self.location.iter().map(|(key, value)| (key.as_str(), value.as_str()));
        let usual = USUAL.into_iter().filter(|_| self.location.is_empty());
        let (position, civic): (Vec<_>, Vec<_>) =
            given.chain(usual).partition(|each| each.0 == "position");
        let position = position.first().map(|each| each.1.parse()).transpose()?;
        let location = Location::new(position, Some(Civic::from_pairs(civic)?))?;
        Ok(location.with_method("Wiremap").with_provided_by("Mayday lab"))
    }

    fn check(&self) -> Result<(), String> {
        if self.version.is_some_and(|version| version != VERSION) {
            return Err(format!("this release reads `version = {VERSION}`"));
        }
        let (registration, emergency) = (&self.registration, &self.emergency);
        for (key, nodes) in [("i-cscfs", &registration.i_cscfs), ("e-cscfs", &emergency.e_cscfs)] {
            if !(1..=MAX_NODES.into()).contains(&nodes.len()) {
                return Err(format!("`{key}` needs 1 to {MAX_NODES} entries, as [\"up\"]"));
            }
        }
        let multipart = self.answering_point.refuse_multipart;
        for (key, status) in [("refuse-urn", emergency.refuse_urn), ("refuse-multipart", multipart)]
        {
            if status.is_some_and(|status| !(400..700).contains(&status)) {
                return Err(format!("`{key}` needs a status code from 400 to 699"));
            }
        }
        if registration.max_expires == 0 || registration.algorithms.is_empty() {
            return Err("`max-expires` must be above 0, and `algorithms` must name one".into());
        }
        self.location().map(drop).map_err(|error| format!("[location]: {error}"))
    }
}

fn numbers<'de, D: Deserializer<'de>>(input: D) -> Result<BTreeMap<String, Service>, D::Error> {
    let entry = |(number, urn): (String, String)| {
        let digits = dial::normalise(&number);
        if !dial::is_dial_string(&digits) {
            return Err(de::Error::custom(format!("`{number}` is not a number, as 112")));
        }
        Ok((digits, urn.parse().map_err(de::Error::custom)?))
    };
    BTreeMap::deserialize(input)?.into_iter().map(entry).collect()
}

fn algorithms<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<Algorithm>, D::Error> {
    let named = |name: String| {
        let known = Algorithm::from_name(&name).filter(|algorithm| !algorithm.is_aka());
        known.ok_or_else(|| de::Error::custom("an algorithm is MD5, SHA-256 or SHA-512-256"))
    };
    Vec::deserialize(input)?.into_iter().map(named).collect()
}

fn suites<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<Suite>, D::Error> {
    let named = |name: String| name.parse().map_err(de::Error::custom);
    Vec::deserialize(input)?.into_iter().map(named).collect()
}

fn action<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Action>, D::Error> {
    const KNOWN: &str =
        "the action is emergency-registration, initial-registration or anonymous-emergencycall";
    Action::from_name(&String::deserialize(input)?)
        .map(Some)
        .ok_or_else(|| de::Error::custom(KNOWN))
}
