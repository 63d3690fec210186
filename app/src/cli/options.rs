//! The options that `call`, `answer` and `doctor` share, and the phone that they describe.

use std::fs::File;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use clap::Args;
use mayday_media::{Clip, Recording};
use sip_core::dial::country_code;
use sip_core::driver::{Authorities, Capture};
use sip_core::location::{Location, Position};

use super::ims::ImsOptions;
use super::network::NetworkOptions;
use super::{Error, account, place};
use crate::locate;
use crate::phone::{Purpose, Reach, Setup};
use crate::platform::secrets::{Kind, Secrets};
use crate::store::Store;
use crate::store::settings::{
    Account, Authentication, Codec, EmergencyRegistration, GeolocationStyle, Profile, Srtp,
};

#[derive(Args)]
#[command(next_help_heading = "Account")]
pub(super) struct AccountOptions {
    /// A stored account [default: the default account]
    #[arg(long, value_name = "NAME")]
    account: Option<String>,
    /// Use a lab network inside this process, which reaches no real service
    #[arg(long, value_name = "SCENARIO", num_args = 0..=1, require_equals = true, default_missing_value = "normal",
        conflicts_with_all = ["account", "proxy", "user", "auth_user", "listen", "sim"])]
    lab: Option<String>,
    /// Outbound proxy or P-CSCF, as "sip:127.0.0.1:5070;transport=tcp", or dhcp. Repeat it for alternatives
    #[arg(long, value_name = "URI", value_parser = account::proxy)]
    proxy: Vec<String>,
    /// Public identity, as sip:alice@example.com. The password comes from MAYDAY_PASSWORD
    #[arg(long, value_name = "URI", value_parser = account::user)]
    user: Option<String>,
    /// Private identity [default: the user part of --user]
    #[arg(long, value_name = "NAME")]
    auth_user: Option<String>,
    /// ims: emergency calls go to the service URN; sip: to the dialled digits [default: sip; ims with --lab]
    #[arg(long)]
    profile: Option<Profile>,
    /// When to register for emergency [default: auto]
    #[arg(long, value_name = "WHEN")]
    emergency_registration: Option<EmergencyRegistration>,
    /// Agree on TLS while registering (RFC 3329)
    #[arg(long)]
    sec_agree: bool,
    #[command(flatten)]
    ims: ImsOptions,
    /// Audio codecs, best first [default: opus,g722,pcma,pcmu, and with --profile ims also amr-wb and amr]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    codecs: Vec<Codec>,
    /// Whether to encrypt the audio [default: offered over TLS, and accepted anywhere]
    #[arg(long)]
    srtp: Option<Srtp>,
    #[command(flatten)]
    traversal: NetworkOptions,
    /// A further trusted certificate authority
    #[arg(long, value_name = "PEM", value_parser = authority_file)]
    ca_file: Option<PathBuf>,
    /// The local address for SIP, as 127.0.0.1:5062 [default: every address, any port]
    #[arg(long, value_name = "ADDR:PORT", value_parser = listen_address)]
    listen: Option<SocketAddr>,
    /// How Geolocation is written [default: rfc6442]
    #[arg(long, value_name = "STYLE", help_heading = "Location")]
    geolocation_style: Option<GeolocationStyle>,
}

#[derive(Args)]
#[command(next_help_heading = "Location")]
pub(super) struct LocationOptions {
    /// os, none, "geo:LAT,LON[;u=METRES]", or a reference (https:, http:, sip:, pres:) [default: as the window would]
    #[arg(long, value_name = "WHERE", value_parser = location_source, allow_hyphen_values = true)]
    location: Option<Source>,
    /// One RFC 5139 element, as RD=Harbour. Repeat it, in any order
    #[arg(long, value_name = "KEY=VALUE", value_parser = place::civic_element)]
    civic: Vec<(String, String)>,
    /// Whose emergency numbers apply, beside 112 and 911 [default: from the location, else the system's region]
    #[arg(long, value_name = "CC", value_parser = country)]
    country: Option<String>,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Sound and capture")]
pub(super) struct FileOptions {
    /// Send this file in place of the microphone
    #[arg(long, value_name = "WAV")]
    play: Option<PathBuf>,
    /// Write a copy of what is heard
    #[arg(long, value_name = "WAV")]
    record: Option<PathBuf>,
    /// Open no microphone or speaker
    #[arg(long)]
    no_devices: bool,
    /// Write all signalling, TLS in clear, for Wireshark
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
    /// Have --pcap keep ESP as it was sent, and write its keys to this file, as Wireshark's esp_sa table
    #[arg(long, value_name = "FILE", requires = "pcap")]
    pcap_esp: Option<PathBuf>,
}

#[derive(Clone)]
enum Source {
    System,
    Nothing,
    Position(Position),
    Reference(Location),
}

fn location_source(text: &str) -> Result<Source, String> {
    let wrong = |error| {
        format!("{error}. The forms are os, none, geo:48.2,16.37 and https://lis.example.com/id")
    };
    let scheme = text.split_once(':').map(|(scheme, _)| scheme.to_ascii_lowercase());
    match (text.to_ascii_lowercase().as_str(), scheme.as_deref()) {
        ("os", _) => Ok(Source::System),
        ("none", _) => Ok(Source::Nothing),
        (_, None | Some("geo")) => text.parse().map(Source::Position).map_err(wrong),
        // An answering point can do nothing with a web page, but the position in its link is good.
        _ if is_map_link(text) => text.parse().map(Source::Position).map_err(wrong),
        _ => Location::from_reference(text).map(Source::Reference).map_err(wrong),
    }
}

fn is_map_link(text: &str) -> bool {
    const SITES: [&str; 6] = ["google", "goo", "apple", "bing", "openstreetmap", "osm"];
    let link = url::Url::parse(text).ok();
    let host = link.as_ref().and_then(url::Url::host_str).unwrap_or_default();
    host.split('.').any(|label| SITES.contains(&label))
}

fn country(text: &str) -> Result<String, &'static str> {
    country_code(text).ok_or("write the two letters of ISO 3166, as AT")
}

fn listen_address(text: &str) -> Result<SocketAddr, &'static str> {
    text.parse().map_err(|_| "write an address and a port, as 127.0.0.1:5062")
}

fn authority_file(text: &str) -> Result<PathBuf, String> {
    let content =
        std::fs::read(text).map_err(|error| format!("{error}; name a PEM file, as ca.pem"))?;
    Authorities::default().add(&content).map_err(|error| error.to_string())?;
    Ok(text.into())
}

impl AccountOptions {
    /// A phone with the account that these options name or describe.
    pub(super) fn setup(self, purpose: Purpose) -> Result<Setup, Error> {
        let store = Store::open();
        let settings = store.settings();
        let mut setup = Setup::new(store, Secrets::system(), purpose);
        setup.given_secrets = account::secrets_from_environment()?;
        setup.listen = self.listen.unwrap_or(setup.listen);
        let described = self.user.is_some()
            || !self.proxy.is_empty()
            || self.ims.sim.is_some() && self.account.is_none();
        let base = match (&self.account, &self.lab) {
            (_, Some(scenario)) => Some(
                setup
                    .join_lab(scenario, self.ims.ipsec.is_some())
                    .map_err(|error| Error::Usage(format!("--lab: {error}")))?,
            ),
            (Some(name), _) => {
                let missing = || {
                    Error::Usage(format!(
                        "--account: no account is named {name:?}; see `mayday account list`"
                    ))
                };
                Some(settings.account(name).ok_or_else(missing)?.clone())
            }
            (None, None) if described => None,
            (None, None) => settings.default_account().cloned(),
        };
        if described {
            setup.reach = Reach::Trial;
        }
        let mut chosen = base.unwrap_or_else(|| {
            // A stored account of the same name must not lend its password to this one.
            setup.secrets = Secrets::in_memory();
            let sim = String::from("SIM");
            let name = self
                .user
                .as_ref()
                .or(self.proxy.first())
                .or(self.ims.sim.as_ref().map(|_| &sim))
                .cloned()
                .unwrap_or_default();
            Account { name, ..Account::default() }
        });
        if setup.given_secrets.iter().any(|(kind, _)| *kind == Kind::AkaK) {
            chosen.authentication = Authentication::Aka;
        }
        chosen.user = self.user.clone().or(chosen.user);
        self.ims.apply(&mut chosen, &setup.given_secrets)?;
        self.apply(&mut chosen);
        setup.account = Some(chosen);
        Ok(setup)
    }

    fn apply(self, account: &mut Account) {
        account.enabled = true;
        self.traversal.apply(account);
        account.auth_user = self.auth_user.or(account.auth_user.take());
        account.ca_file = self.ca_file.or(account.ca_file.take());
        account.profile = self.profile.unwrap_or(account.profile);
        account.emergency_registration =
            self.emergency_registration.unwrap_or(account.emergency_registration);
        account.geolocation_style = self.geolocation_style.unwrap_or(account.geolocation_style);
        account.srtp = self.srtp.or(account.srtp);
        account.sec_agree |= self.sec_agree;
        if !self.proxy.is_empty() {
            account.proxies = self.proxy;
        }
        if !self.codecs.is_empty() {
            account.codecs = self.codecs;
        }
    }
}

impl LocationOptions {
    pub(super) fn apply(self, setup: &mut Setup) -> Result<(), Error> {
        let wrong = |error| Error::Usage(format!("--civic: {error}"));
        let civic = (!self.civic.is_empty()).then(|| place::civic(&self.civic)).transpose()?;
        let manual = |position, civic| {
            let location = Location::new(position, civic).map_err(wrong)?;
            Ok::<_, Error>(locate::Config::given(
                location.with_method(Location::MANUAL).with_timestamp(jiff::Timestamp::now()),
            ))
        };
        setup.country = self.country;
        setup.location = match (self.location, civic) {
            (None, None) => None,
            (None, civic) => Some(manual(None, civic)?),
            (Some(Source::Position(position)), civic) => Some(manual(Some(position), civic)?),
            (Some(Source::System), None) => Some(locate::Config::system_only()),
            (Some(Source::Nothing), None) => Some(locate::Config::default()),
            (Some(Source::Reference(reference)), None) => Some(locate::Config::given(reference)),
            (Some(_), Some(_)) => {
                return Err(Error::Usage(
                    "--civic goes with no --location, or with one such as geo:48.2,16.37".into(),
                ));
            }
        };
        Ok(())
    }
}

impl FileOptions {
    pub(super) fn apply(self, setup: &mut Setup) -> Result<(), Error> {
        let wrong = |option: &str, error: &dyn std::fmt::Display| {
            Error::Usage(format!("{option}: {error}"))
        };
        setup.no_devices = self.no_devices;
        if let Some(path) = &self.play {
            setup.play = Some(Clip::load(path).map_err(|error| wrong("--play", &error))?);
        }
        if let Some(path) = &self.record {
            let canonical = |path: &PathBuf| path.canonicalize().ok();
            if self.play.as_ref().is_some_and(|play| canonical(play) == canonical(path)) {
                let cause = "it would overwrite the file of --play; name another, as heard.wav";
                return Err(wrong("--record", &cause));
            }
            setup.record =
                Some(Recording::create(path).map_err(|error| wrong("--record", &error))?);
        }
        if let Some(path) = &self.pcap {
            setup.capture = Some(capture(path, self.pcap_esp.as_deref())?);
            setup.captures_esp = self.pcap_esp.is_some();
        }
        Ok(())
    }
}

/// What `--pcap` and `--pcap-esp` ask for.
pub(super) fn capture(path: &Path, key_table: Option<&Path>) -> Result<Capture, Error> {
    let unwritable = |option: &str, error| {
        Error::Usage(format!("{option}: {error}; name a file that can be written, as call.pcap"))
    };
    let file = File::create(path).map_err(|error| unwritable("--pcap", error))?;
    let capture = match key_table {
        None => Capture::new(file),
        Some(table) if table == path => {
            return Err(Error::Usage(
                "--pcap-esp: name another file than --pcap's, as esp_sa".into(),
            ));
        }
        Some(table) => {
            let mut options = File::options();
            #[cfg(unix)]
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
            let keys = options.write(true).create(true).truncate(true).open(table);
            Capture::with_esp(file, keys.map_err(|error| unwritable("--pcap-esp", error))?)
        }
    };
    capture.map_err(|error| unwritable("--pcap", error))
}
