//! One SIP account. Its password and keys are in the keyring, never here.
//!
//! Each setting is declared once, below. The file's reader, the command line's options, the window's
//! form and the manual's table are all made from [`ACCOUNT_SETTINGS`]. To add one, declare it, translate its
//! label, raise the file's version, and run the tests with `MAYDAY_BLESS=1` to renew the manual.

mod address;
mod check;
mod fault;
mod reader;
mod setting;
#[cfg(test)]
mod tests;
mod value;

use std::collections::BTreeMap;
use std::path::PathBuf;

pub use mayday_codec::Codec;
use serde::Serialize;
use sip_core::auth::CardIdentities;

pub use self::address::{proxy_uri, user_uri};
pub use self::fault::{Fault, Reported};
use self::setting::IfWrong::{KeepForRepair, LoseAccount};
use self::setting::Label::{Message, Term};
pub use self::setting::{IfWrong, Label, Section, Setting, Shape};
use self::value::{Value, choice};

choice!(Profile: Sip "sip" Term("SIP"), Ims "ims" Term("IMS"));
choice!(EmergencyRegistration:
    Auto "auto" Message("automatic"), Always "always" Message("always"), Never "never" Message("never"));
choice!(Srtp:
    Off "off" Message("off"), Optional "optional" Message("optional"), Required "required" Message("required"));
choice!(SrtpKeys: Sdes "sdes" Term("SDES"), Dtls "dtls" Term("DTLS"));
choice!(Dtmf: Rfc4733 "rfc4733" Term("RFC 4733"), Info "info" Term("SIP INFO"));
choice!(Authentication: Digest "digest" Term("Digest"), Aka "aka" Term("AKA"), Sim "sim" Term("SIM"));
choice!(Encapsulation: Auto "auto" Message("automatic"), Esp "esp" Term("ESP"), Udp "udp" Term("UDP"));
choice!(GeolocationStyle: Rfc6442 "rfc6442" Term("RFC 6442"), Draft "draft" Message("style-draft"));

/// Makes [`Account`], its defaults and [`ACCOUNT_SETTINGS`]. The braces hold fields of [`Setting`].
macro_rules! declare {
    ($(
        $(#[doc = $help:literal])+
        $(#[serde($($serde:tt)+)])?
        $key:ident: $type:ty = $default:expr, $section:ident { $($field:ident: $value:expr),+ $(,)? }
    )+) => {
        #[derive(Debug, Clone, PartialEq, Serialize)]
        pub struct Account {
            $($(#[doc = $help])+ $(#[serde($($serde)+)])? pub $key: $type,)+
            /// Not a setting: a lab inside the process takes ESP in UDP on whatever port it was given.
            #[serde(skip)]
            pub encapsulation_port: Option<u16>,
            /// Not a setting: the first of [`Self::faults`], with its line in the file.
            #[serde(skip)]
            pub reported: Reported,
        }

        impl Default for Account {
            fn default() -> Self {
                Self { $($key: $default,)+ encapsulation_port: None, reported: Reported(None) }
            }
        }

        /// In the order of the form and of the manual.
        pub static ACCOUNT_SETTINGS: &[Setting] = &[$(Setting {
            key: stringify!($key),
            help: concat!($($help),+).trim_ascii_start(),
            section: Section::$section,
            shape: <$type>::SHAPE,
            read: |account| account.$key.to_items(),
            write: |account, items| <$type>::from_items(items).map(|value| account.$key = value),
            $($field: $value,)+
            ..Setting::PLAIN
        }),+];
    };
}

declare! {
    /// The account's SIP address, which is its public identity. With none there is no registration
    user: Option<String> = None, Main {
        label: "account-address", value_name: "URI", example: "desk@sip.example.com", check: check::user,
        if_wrong: KeepForRepair,
    }

    /// Your name for the account
    name: String = String::new(), Identity { label: "account-name", value_name: "NAME" }
    /// The name that others see
    display_name: Option<String> = None, Identity { label: "account-display-name", value_name: "NAME" }
    /// The name to log in with, which is the private identity
    auth_user: Option<String> = None, Identity {
        label: "account-auth-user", value_name: "NAME", when_unset: "the user part of the address",
    }
    /// Whether the account is in use
    enabled: bool = true, Identity { label: "account-enabled", if_wrong: LoseAccount }

    /// Further numbers that are emergency numbers on this account
    emergency_numbers: Vec<String> = Vec::new(), Emergency {
        label: "account-emergency-numbers", example: "2222, 5555", check: check::number,
    }
    /// Emergency numbers that are extensions on this exchange. 112 or 911 is exempt only where it is
    /// neither the present nor the home country's own
    exempt_numbers: Vec<String> = Vec::new(), Emergency {
        label: "account-exempt-numbers", example: "110, 118", check: check::number,
    }
    /// What is dialled for an outside line, as the 9 of 9-911
    outside_line_prefix: Option<String> = None, Emergency {
        label: "account-outside-line", value_name: "DIGITS", example: "9", check: check::number,
    }
    /// The provider's number for testing emergency calls. It is not used if it is an emergency number
    test_number: Option<String> = None, Emergency {
        label: "account-test-number", value_name: "NUMBER", example: "933", check: check::number,
    }
    /// Whether emergency calls go to the dialled digits (sip) or to the service URN (ims)
    profile: Profile = Profile::Sip, Emergency { label: "account-profile" }
    /// When to register specially for an emergency call. With auto, that is when a trusted 380 asks, or
    /// under the ims profile when there is no ordinary registration
    emergency_registration: EmergencyRegistration = EmergencyRegistration::Auto, Emergency {
        label: "account-emergency-registration", value_name: "WHEN",
    }
    /// How the Geolocation header is written. Older releases of TS 24.229 use the draft form
    geolocation_style: GeolocationStyle = GeolocationStyle::Rfc6442, Emergency {
        label: "geolocation-style", value_name: "STYLE",
    }
    /// Send the additional data blocks of RFC 7852 on emergency calls
    additional_data: bool = false, Emergency { label: "account-additional-data" }

    /// The number of the voicemail box
    voicemail: Option<String> = None, Calls {
        label: "account-voicemail", value_name: "NUMBER", example: "*97",
    }
    /// The code that is dialled before an extension to pick up the call that rings there
    pickup_prefix: Option<String> = None, Calls {
        label: "account-pickup-prefix", value_name: "DIGITS", example: "**", check: check::number,
    }
    /// Rules that replace the start of a dialled number
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    rewrite: BTreeMap<String, String> = BTreeMap::new(), Calls {
        label: "account-rewrite", example: "+44=0, +=00", check: check::rewrite_rule,
        see: "office.md#rewriting-numbers",
    }
    /// Show whether favourites are busy, by BLF and presence subscriptions
    busy_lamps: bool = false, Calls {
        label: "account-busy-lamps", see: "office.md#busy-lamps-and-pick-up",
    }

    /// Audio codecs, best first, from opus, g722, pcma, pcmu, amr-wb and amr. The ims profile adds
    /// amr-wb and amr to the default list
    #[serde(serialize_with = "value::names")]
    codecs: Vec<Codec> = Codec::ALL.to_vec(), Media {
        label: "account-codecs", example: "opus, g722, pcma, pcmu", check: check::parsable::<Codec>,
    }
    /// Whether to encrypt the media with SRTP
    srtp: Option<Srtp> = None, Media {
        label: "account-srtp", when_unset: "offered over TLS, and accepted anywhere",
        unset_label: "automatic", if_wrong: LoseAccount,
    }
    /// Which kind of SRTP keys to offer first. Either kind is accepted
    srtp_keys: SrtpKeys = SrtpKeys::Sdes, Media {
        label: "account-srtp-keys", value_name: "KIND", if_wrong: LoseAccount,
    }
    /// How DTMF, the keys pressed in a call, is sent
    dtmf: Dtmf = Dtmf::Rfc4733, Media { label: "account-dtmf" }

    /// Outbound proxies or P-CSCFs, in order of preference. The word dhcp asks the network for one
    proxies: Vec<String> = Vec::new(), Network {
        label: "account-proxies", options: &["proxy"], value_name: "URI",
        example: "sip:pbx.example.com;transport=tls, dhcp", check: check::proxy,
        when_unset: "found by DNS", see: "ims.md#finding-the-p-cscf", if_wrong: KeepForRepair,
    }
    /// How long a registration lasts, from 30 to 600000 seconds
    registration_seconds: Option<u32> = None, Network {
        label: "account-expiry", value_name: "SECONDS", example: "600", check: check::expiry,
        when_unset: "what is usual for the profile",
    }
    /// A PEM file with a further trusted authority, or with the server's own self-signed certificate
    ca_file: Option<PathBuf> = None, Network { label: "account-ca-file", value_name: "PEM" }
    /// Accept the server's certificate if it has this SHA-256 fingerprint, whatever else it says
    trust_fingerprint: Option<String> = None, Network {
        label: "account-fingerprint", value_name: "HEX", example: "5E:0A:…:C4", check: check::fingerprint,
    }
    /// A STUN server, which finds this computer's public address. It implies ICE
    stun_server: Option<String> = None, Network {
        label: "account-stun", options: &["stun-server", "stun"], value_name: "HOST[:PORT]",
        example: "stun.example.com:3478", see: "networks.md",
    }
    /// A TURN server, which relays the media. Add ?transport=tcp, or write turns:, if need be. It implies
    /// ICE, and its password comes from MAYDAY_TURN_PASSWORD
    turn_server: Option<String> = None, Network {
        label: "account-turn", options: &["turn"], value_name: "URI",
        example: "turn:user@example.com:3478", check: check::turn_server, see: "networks.md",
    }
    /// Offer ICE. An offer that has it is always answered with it
    ice: bool = false, Network { label: "account-ice", see: "networks.md" }
    /// Send keep-alives, which hold a NAT open for incoming calls
    keep_alive: bool = true, Network { label: "account-keep-alive" }

    /// Whether to log in with a password (digest), with stored keys (aka) or with a card (sim)
    authentication: Authentication = Authentication::Digest, Ims {
        label: "account-authentication", if_wrong: LoseAccount,
    }
    /// A part of the name of the card reader that holds the SIM
    sim_reader: Option<String> = None, Ims {
        label: "account-sim-reader", value_name: "READER", when_unset: "any reader",
        applies: |account| account.authentication == Authentication::Sim,
    }
    /// Agree on IPsec while registering with AKA. With auto, ESP goes in UDP behind a NAT, and plain elsewhere
    ipsec: Option<Encapsulation> = None, Ims {
        label: "account-ipsec", value_name: "HOW", implied: "auto", when_unset: "no IPsec",
        unset_label: "off", see: "ims.md#ipsec", if_wrong: LoseAccount,
    }
    /// Offer only these IPsec algorithms
    ipsec_algorithms: Vec<String> = Vec::new(), Ims {
        label: "account-ipsec-algorithms", example: "aes-gcm, hmac-sha-1-96/aes-cbc",
        check: check::ipsec_algorithm, when_unset: "all", applies: |account| account.ipsec.is_some(),
        see: "ims.md#ipsec", if_wrong: LoseAccount,
    }
    /// Agree on TLS while registering (RFC 3329)
    sec_agree: bool = false, Ims { label: "account-sec-agree", if_wrong: LoseAccount }
    /// Announce media-plane security while registering, and offer SRTP
    mediasec: bool = false, Ims {
        label: "account-mediasec", see: "ims.md#media-security", if_wrong: LoseAccount,
    }
    /// Use QoS preconditions (RFC 3312), both calling and called
    preconditions: bool = false, Ims { label: "account-preconditions", see: "ims.md#preconditions" }
}

impl Account {
    pub fn has_ice_server(&self) -> bool {
        self.stun_server.is_some() || self.turn_server.is_some()
    }

    pub fn take_identities(&mut self, card: CardIdentities) {
        self.user = Some(card.public.to_string());
        self.auth_user.get_or_insert(card.private);
    }
}
