//! One SIP account. Its password and keys are in the keyring, never here.

use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::ValueEnum;
use mayday_media::TurnServer;
use serde::{Deserialize, Serialize};
use sip_core::auth::CardIdentities;
use sip_core::certificate::Fingerprint;
pub(crate) use sip_core::sdp::Codec;

use super::checks;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Account {
    #[serde(deserialize_with = "checks::name")]
    pub(crate) name: String,
    pub(crate) enabled: bool,
    /// The public identity, as `sip:alice@example.com`. With none there is no registration.
    pub(crate) user: Option<String>,
    #[serde(deserialize_with = "checks::text")]
    pub(crate) display_name: Option<String>,
    #[serde(deserialize_with = "checks::text")]
    pub(crate) auth_user: Option<String>,
    /// Outbound proxies or P-CSCFs, in order. With none, DNS names them.
    pub(crate) proxies: Vec<String>,
    pub(crate) profile: Profile,
    pub(crate) emergency_registration: EmergencyRegistration,
    /// Unset means offered over TLS, and accepted anywhere.
    pub(crate) srtp: Option<Srtp>,
    pub(crate) srtp_keys: SrtpKeys,
    #[serde(with = "checks::codecs")]
    pub(crate) codecs: Vec<Codec>,
    pub(crate) ca_file: Option<PathBuf>,
    /// Of a certificate that the account's servers may show, whatever else it says.
    #[serde(deserialize_with = "checks::parsable::<_, Fingerprint>")]
    pub(crate) trust_fingerprint: Option<String>,
    /// Offer ICE, which a STUN or TURN server implies.
    pub(crate) ice: bool,
    pub(crate) stun_server: Option<String>,
    #[serde(deserialize_with = "checks::parsable::<_, TurnServer>")]
    pub(crate) turn_server: Option<String>,
    pub(crate) keep_alive: bool,
    pub(crate) dtmf: Dtmf,
    #[serde(deserialize_with = "checks::text")]
    pub(crate) voicemail: Option<String>,
    /// Unset means what is usual for the profile.
    #[serde(deserialize_with = "checks::expiry")]
    pub(crate) registration_seconds: Option<u32>,
    pub(crate) authentication: Authentication,
    /// Part of the name of the card reader, for `authentication = "sim"`.
    pub(crate) sim_reader: Option<String>,
    pub(crate) sec_agree: bool,
    /// Unset means no IPsec.
    pub(crate) ipsec: Option<Encapsulation>,
    /// With none, all are offered.
    #[serde(deserialize_with = "checks::ipsec_algorithms")]
    pub(crate) ipsec_algorithms: Vec<String>,
    /// A lab inside the process takes ESP in UDP on whatever port it was given.
    #[serde(skip)]
    pub(crate) encapsulation_port: Option<u16>,
    pub(crate) mediasec: bool,
    pub(crate) preconditions: bool,
    pub(crate) geolocation_style: GeolocationStyle,
    /// Whether emergency calls carry the blocks of RFC 7852.
    pub(crate) additional_data: bool,
    #[serde(deserialize_with = "checks::numbers")]
    pub(crate) emergency_numbers: Vec<String>,
    #[serde(deserialize_with = "checks::number")]
    pub(crate) outside_line_prefix: Option<String>,
    /// Emergency numbers that are extensions on this exchange.
    #[serde(deserialize_with = "checks::numbers")]
    pub(crate) exempt_numbers: Vec<String>,
    #[serde(deserialize_with = "checks::number")]
    pub(crate) test_number: Option<String>,
    /// Ask the server about the favourites' calls and presence.
    pub(crate) busy_lamps: bool,
    /// Dialled before an extension, it takes the call that rings there.
    #[serde(deserialize_with = "checks::number")]
    pub(crate) pickup_prefix: Option<String>,
    /// The start of a dialled number, and what is sent in its place.
    #[serde(deserialize_with = "checks::rewrite", skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) rewrite: BTreeMap<String, String>,
}

impl Account {
    pub(crate) fn has_ice_server(&self) -> bool {
        self.stun_server.is_some() || self.turn_server.is_some()
    }
}

impl Default for Account {
    fn default() -> Self {
        Self {
            name: String::new(),
            enabled: true,
            user: None,
            display_name: None,
            auth_user: None,
            proxies: Vec::new(),
            profile: Profile::default(),
            emergency_registration: EmergencyRegistration::default(),
            srtp: None,
            srtp_keys: SrtpKeys::default(),
            codecs: Codec::ALL.to_vec(),
            ca_file: None,
            trust_fingerprint: None,
            ice: false,
            stun_server: None,
            turn_server: None,
            keep_alive: true,
            dtmf: Dtmf::default(),
            voicemail: None,
            registration_seconds: None,
            authentication: Authentication::default(),
            sim_reader: None,
            sec_agree: false,
            ipsec: None,
            ipsec_algorithms: Vec::new(),
            encapsulation_port: None,
            mediasec: false,
            preconditions: false,
            geolocation_style: GeolocationStyle::default(),
            additional_data: false,
            emergency_numbers: Vec::new(),
            outside_line_prefix: None,
            exempt_numbers: Vec::new(),
            test_number: None,
            busy_lamps: false,
            pickup_prefix: None,
            rewrite: BTreeMap::new(),
        }
    }
}

impl Account {
    pub(crate) fn take_identities(&mut self, card: CardIdentities) {
        self.user = Some(card.public.to_string());
        self.auth_user.get_or_insert(card.private);
    }
}

/// A choice that is spelt the same in the file and on the command line. The first is the default.
macro_rules! choice {
    ($name:ident: $first:ident $(, $other:ident)+) => {
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ValueEnum)]
        #[serde(rename_all = "lowercase")]
        #[value(rename_all = "lower")]
        pub(crate) enum $name {
            #[default]
            $first,
            $($other),+
        }
    };
}

choice!(Profile: Sip, Ims);
choice!(EmergencyRegistration: Auto, Always, Never);
choice!(Srtp: Off, Optional, Required);
choice!(SrtpKeys: Sdes, Dtls);
choice!(Dtmf: Rfc4733, Info);
choice!(Authentication: Digest, Aka, Sim);
choice!(Encapsulation: Auto, Esp, Udp);
choice!(GeolocationStyle: Rfc6442, Draft);
