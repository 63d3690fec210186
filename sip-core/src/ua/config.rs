//! What the user agent is told: accounts, settings, and where it is.

use std::time::Duration;

use crate::auth::Secret;
use crate::dial::EmergencyNumbers;
use crate::emergency::{GeolocationStyle, Procedure};
use crate::ipsec::{ENCAPSULATION_PORT, Suite};
use crate::location::Location;
use crate::message::Uri;
use crate::net::Transport;
use crate::sdp::{Codec, Keying, Srtp};

/// What kind of network an account is on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Profile {
    /// An ordinary provider or PBX, which expects the dialled digits and the caller's identity.
    #[default]
    Sip,
    /// An IMS network, by TS 24.229.
    Ims,
}

/// When to register for emergency.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum EmergencyRegistration {
    /// When a trusted 380 asks or, on IMS, when no ordinary registration serves.
    #[default]
    Auto,
    /// Before every emergency call.
    Always,
    /// Not at all.
    Never,
}

/// How ESP is to travel.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Encapsulation {
    /// In UDP behind a NAT or with no raw socket, and else plain.
    #[default]
    Auto,
    /// Plain, as IP protocol 50.
    Esp,
    /// In UDP.
    Udp,
}

/// An account's terms for `ipsec-3gpp`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ipsec {
    /// How ESP travels.
    pub encapsulation: Encapsulation,
    /// The algorithms to offer. The P-CSCF chooses.
    pub suites: Vec<Suite>,
    /// The P-CSCF's port for ESP in UDP.
    pub udp_port: u16,
}

impl Ipsec {
    /// With every suite, and the usual port.
    pub fn new(encapsulation: Encapsulation) -> Self {
        Self { encapsulation, suites: Suite::ALL.to_vec(), udp_port: ENCAPSULATION_PORT }
    }
}

/// One identity and the way to its network.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Account {
    /// Names it in events. No two accounts may share one.
    pub name: String,
    /// The public identity. Without one there is no registration.
    pub user: Option<Uri>,
    /// The caller's name in From.
    pub display_name: Option<String>,
    /// The private identity; by default the user part of `user`.
    pub auth_user: Option<String>,
    /// What answers challenges.
    pub secret: Option<Secret>,
    /// The secret is still being fetched, so a registration that lacks it has not failed yet.
    pub secret_pending: bool,
    /// The highest AKA sequence number that was accepted before.
    pub aka_sequence: u64,
    /// Outbound proxies or P-CSCFs, best first. With none, DNS finds those of the user's domain.
    pub proxies: Vec<Uri>,
    /// The kind of network.
    pub profile: Profile,
    /// When to register for emergency.
    pub emergency_registration: EmergencyRegistration,
    /// The registration time to ask for, in seconds; by default what the profile expects.
    pub expires: Option<u32>,
    /// Offer and send keep-alives.
    pub keep_alive: bool,
    /// Agree on TLS by RFC 3329 while registering.
    pub sec_agree: bool,
    /// Agree on IPsec while registering with AKA. Only an emergency call is then made without it.
    pub ipsec: Option<Ipsec>,
    /// Announce SDES-SRTP as security on the media plane, and offer it.
    pub mediasec: bool,
    /// Use QoS preconditions (RFC 3312), calling and called.
    pub preconditions: bool,
    /// Subscribe to the message waiting indication (MWI). An unsolicited one is shown in any case.
    pub watch_voicemail: bool,
    /// Numbers and addresses to watch for [BLF](super::Event::Lamp), as they would be dialled.
    pub watched: Vec<String>,
    /// Audio codecs, best first.
    pub codecs: Vec<Codec>,
    /// Whether to encrypt media. By default it is offered over TLS, and accepted anywhere.
    pub srtp: Option<Srtp>,
    /// Which kind of keys to offer first. Either is accepted.
    pub keying: Keying,
    /// Offer ICE. An offer that has it is answered with it in any case.
    pub ice: bool,
    /// How Geolocation is written.
    pub geolocation_style: GeolocationStyle,
    /// Send the device and provider blocks of RFC 7852 with the location.
    pub additional_data: bool,
    /// Which dial strings are emergency numbers.
    pub numbers: EmergencyNumbers,
}

impl Account {
    /// An account with no identity or proxy yet, which knows 112 and 911.
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            user: None,
            display_name: None,
            auth_user: None,
            secret: None,
            secret_pending: false,
            aka_sequence: 0,
            proxies: Vec::new(),
            profile: Profile::default(),
            emergency_registration: EmergencyRegistration::default(),
            expires: None,
            keep_alive: true,
            sec_agree: false,
            ipsec: None,
            mediasec: false,
            preconditions: false,
            watch_voicemail: false,
            watched: Vec::new(),
            codecs: Codec::ALL.to_vec(),
            srtp: None,
            keying: Keying::default(),
            ice: false,
            geolocation_style: GeolocationStyle::default(),
            additional_data: false,
            numbers: EmergencyNumbers::new(None, None),
        }
    }

    /// Whether it names any server to send a call to.
    pub fn has_server(&self) -> bool {
        self.user.is_some() || !self.proxies.is_empty()
    }

    /// What is looked up to find its servers: the proxies, or else the user's domain.
    pub(crate) fn server_uris(&self) -> impl Iterator<Item = Uri> {
        let domain = self.user.clone().filter(|_| self.proxies.is_empty());
        self.proxies.iter().cloned().chain(domain.map(|user| user.with_user(None)))
    }

    /// Whether `uri` is at the user's domain or at one of the proxies.
    pub(crate) fn is_own_host(&self, uri: &Uri) -> bool {
        let mut own = self.user.iter().chain(&self.proxies);
        own.any(|each| each.host().eq_ignore_ascii_case(uri.host()))
    }

    /// `number` in the user's domain, or at the first proxy when there is no user.
    pub(crate) fn uri_for(&self, number: &str) -> Option<Uri> {
        let uri = self.user.as_ref().or(self.proxies.first())?.bare().with_user(Some(number));
        let uri = if self.user.is_some() { uri } else { uri.clone().plain(uri.port()) };
        Some(if number.starts_with('+') { uri.with_param("user", "phone") } else { uri })
    }

    pub(crate) fn private_identity(&self) -> String {
        self.auth_user.clone().or_else(|| self.user.as_ref()?.user()).unwrap_or_default()
    }

    /// SDES keys are only as secret as the signalling that carries them.
    pub(crate) fn srtp_on(&self, transport: Transport) -> Srtp {
        self.srtp.unwrap_or(match transport {
            _ if self.mediasec => Srtp::Required,
            Transport::Tls => Srtp::Optional,
            _ => Srtp::Off,
        })
    }

    /// Whether a registration made for `other` is still right for this account.
    pub fn registers_like(&self, other: &Self) -> bool {
        (&self.user, &self.auth_user, &self.proxies)
            == (&other.user, &other.auth_user, &other.proxies)
            && (self.profile, self.expires, self.keep_alive)
                == (other.profile, other.expires, other.keep_alive)
            && (self.sec_agree, self.watch_voicemail) == (other.sec_agree, other.watch_voicemail)
            && (&self.ipsec, self.mediasec) == (&other.ipsec, other.mediasec)
    }
}

/// What holds for every account.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The instance ID (RFC 5626), a URN that must be the same after a restart.
    pub instance: String,
    /// Timer emerg-reg: how long an emergency registration may take. Kept within 8 to 20 s.
    pub emerg_reg: Duration,
    /// Timer emerg-request: how long an emergency INVITE may go without ringing. Kept within 5
    /// to 15 s.
    pub emerg_request: Duration,
    /// A dialler program stands in for the circuit-switched domain.
    pub has_dialler: bool,
    /// The user's language as a tag such as `en`, for the provider block of RFC 7852.
    pub language: String,
    /// Refuse incoming calls.
    pub do_not_disturb: bool,
    /// Someone will read [text messages](super::Event::Message). Otherwise they are refused.
    pub takes_messages: bool,
    /// Redirect incoming calls to this number or URI, unless it is an emergency number.
    pub forward_to: Option<String>,
    /// The driver [may open raw sockets](crate::driver::has_raw_sockets), so plain ESP is possible.
    pub has_raw_sockets: bool,
    /// Give the driver the keys of each security association, for a capture of ESP.
    pub exports_esp_keys: bool,
}

impl Settings {
    /// The defaults, for the device with this instance ID.
    pub fn new(instance: &str) -> Self {
        Self {
            instance: instance.to_owned(),
            emerg_reg: Duration::from_secs(10),
            emerg_request: Duration::from_secs(10),
            has_dialler: false,
            language: "en".into(),
            do_not_disturb: false,
            takes_messages: false,
            forward_to: None,
            has_raw_sockets: false,
            exports_esp_keys: false,
        }
    }
}

/// Where the device is. Only emergency and test calls carry this, except for the access type.
#[derive(Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Whereabouts {
    /// The location to send.
    pub location: Option<Location>,
    /// A first location is on its way. An emergency INVITE waits for it, for a second at most.
    pub pending: bool,
    /// The value of P-Access-Network-Info with the access type alone.
    pub access_type: Option<String>,
    /// The same with the point of attachment, such as the Wi-Fi access point.
    pub access_point: Option<String>,
    /// The PSAP for `urn:service:sos` that LoST named for this location.
    pub answering_point: Option<Uri>,
}

/// How one call is placed.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DialOptions {
    /// The account's name; by default the first account.
    pub account: Option<String>,
    /// A trial must never become a real call: it uses no other account and no dialler.
    pub trial: bool,
    /// For testers: use this procedure and no other.
    pub procedure: Option<Procedure>,
    /// For testers: change nothing but the transport, and what a trusted 380 asks for.
    pub no_fallback: bool,
}
