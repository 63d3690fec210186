//! The options that `call`, `answer` and `doctor` share, and the phone that they describe.

use std::fs::File;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use clap::Args;
use mayday_media::{Clip, Recording};
use sip_core::dial::country_code;
use sip_core::driver::{Authorities, Capture};
use sip_core::location::{Location, Remark};

use super::account_options::SettingOptions;
use super::output::Output;
use super::{Error, account, place};
use mayday_model::location;
use mayday_model::phone::{Event, Report};
use mayday_model::settings::Account;
use mayday_phone::{Purpose, Reach};
use mayday_platform::secrets::Secrets;
use mayday_shell::Setup;
use mayday_store::Store;

#[derive(Args)]
#[command(next_help_heading = "Account")]
pub(super) struct AccountOptions {
    /// A stored account [default: the default account]
    #[arg(long, value_name = "NAME")]
    account: Option<String>,
    /// Use a lab network inside this process, which reaches no real service. Its account has the ims profile
    #[arg(long, value_name = "SCENARIO", num_args = 0..=1, require_equals = true, default_missing_value = "normal",
        conflicts_with_all = ["account", "proxies", "user", "auth_user", "listen", "sim"])]
    lab: Option<String>,
    /// The local address for SIP, as 127.0.0.1:5062 [default: every address, any port]
    #[arg(long, value_name = "ADDR:PORT", value_parser = listen_address)]
    listen: Option<SocketAddr>,
    #[command(flatten)]
    settings: SettingOptions,
}

#[derive(Args)]
#[command(next_help_heading = "Location")]
pub(super) struct LocationOptions {
    /// os, none, coordinates such as "geo:LAT,LON[;u=METRES]", a map link, or a reference (https:, http:, sip:, pres:) [default: as the window would]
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
    Typed(Location),
}

fn location_source(text: &str) -> Result<Source, String> {
    let wrong = |error| {
        format!("{error}. The forms are os, none, geo:48.2,16.37 and https://lis.example.com/id")
    };
    match text.to_ascii_lowercase().as_str() {
        "os" => Ok(Source::System),
        "none" => Ok(Source::Nothing),
        _ => text.parse().map(Source::Typed).map_err(wrong),
    }
}

fn country(text: &str) -> Result<String, &'static str> {
    country_code(text).ok_or("write the two letters of ISO 3166, as AT")
}

fn listen_address(text: &str) -> Result<SocketAddr, &'static str> {
    text.parse().map_err(|_| "write an address and a port, as 127.0.0.1:5062")
}

fn check_authority(path: &str) -> Result<(), Error> {
    let wrong = |error: String| Error::Usage(format!("--ca-file: {error}"));
    let content = std::fs::read(path).map_err(|error| wrong(error.to_string()))?;
    Authorities::default().add(&content).map(drop).map_err(|error| wrong(error.to_string()))
}

impl AccountOptions {
    /// A phone with the account that these options name or describe.
    pub(super) fn setup(self, purpose: Purpose) -> Result<Setup, Error> {
        let store = Store::open();
        let settings = store.settings();
        let mut setup = Setup::new(store, Secrets::system(), purpose);
        setup.given_secrets = account::secrets_from_environment()?;
        setup.listen = self.listen.unwrap_or(setup.listen);
        let given = &self.settings;
        given.get("ca_file").map(check_authority).transpose()?;
        if self.lab.is_some() && given.asks_for_sim() {
            return Err(Error::Usage("--lab has keys of its own, and cannot use a SIM".into()));
        }
        let address = given.get("user").or(given.get("proxies"));
        let described = address.is_some() || given.asks_for_sim() && self.account.is_none();
        let base = match (&self.account, &self.lab) {
            (_, Some(scenario)) => Some(
                crate::demo::join_lab(&mut setup, scenario, given.get("ipsec").is_some())
                    .map_err(|error| Error::Usage(format!("--lab: {error}")))?,
            ),
            (Some(name), _) => Some(account::stored(name, &settings)?.clone()),
            (None, None) if described => None,
            (None, None) => settings.default_account().cloned(),
        };
        if described {
            setup.reach = Reach::Trial;
        }
        let mut chosen = base.unwrap_or_else(|| {
            // A stored account of the same name must not lend its password to this one.
            setup.secrets = Secrets::in_memory();
            let name = address.or(given.asks_for_sim().then_some("SIM")).unwrap_or_default();
            Account { name: name.to_owned(), ..Account::default() }
        });
        chosen.enabled = true;
        given.apply(&mut chosen, &setup.given_secrets)?;
        if !chosen.enabled {
            return Err(Error::Usage("--enabled: an account that is off cannot be used".into()));
        }
        setup.account = Some(chosen);
        Ok(setup)
    }
}

impl LocationOptions {
    pub(super) fn apply(self, setup: &mut Setup, output: Output) -> Result<(), Error> {
        let civic = (!self.civic.is_empty()).then(|| place::civic(&self.civic)).transpose()?;
        let with_civic = |position, civic| {
            Location::new(position, Some(civic))
                .map_err(|error| Error::Usage(format!("--civic: {error}")))
        };
        let source = match (self.location, civic) {
            (source, None) => source,
            (None, Some(civic)) => Some(Source::Typed(with_civic(None, civic)?)),
            (Some(Source::Typed(typed)), Some(civic)) if typed.position().is_some() => {
                Some(Source::Typed(with_civic(typed.position(), civic)?))
            }
            (Some(_), Some(_)) => {
                return Err(Error::Usage(
                    "--civic goes with no --location, or with one such as geo:48.2,16.37".into(),
                ));
            }
        };
        if let Some(Source::Typed(location)) = &source {
            // The call must go ahead even if nobody reads our output.
            _ = say_what_was_understood(location, self.country.as_deref(), output);
        }
        setup.country = self.country;
        setup.location = source.map(|source| match source {
            Source::System => location::Config::system_only(),
            Source::Nothing => location::Config::default(),
            Source::Typed(location) => location::Config::given(
                location.with_method(Location::MANUAL).with_timestamp(jiff::Timestamp::now()),
            ),
        });
        Ok(())
    }
}

/// The place itself goes to standard output only, since standard error is the log.
fn say_what_was_understood(
    location: &Location,
    country: Option<&str>,
    output: Output,
) -> Result<(), Error> {
    output.remark(format_args!("Location: {location}"))?;
    for remark in location.remarks(country) {
        output.location_remark(&remark)?;
        let kind = match remark {
            Remark::WebReference => "location_reference",
            Remark::OutsideCountry(_) | Remark::AtSea => "location_doubtful",
            // The call itself reports an address that is too rough.
            _ => continue,
        };
        if output.json {
            let event = Event::Warning { kind, message: remark.to_string() };
            output.line(&Report { t_ms: 0, event, call: None }, "")?;
        }
    }
    Ok(())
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
