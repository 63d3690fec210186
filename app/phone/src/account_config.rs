//! From stored accounts to what the user agent takes.

use sip_core::dial::{EmergencyNumbers, Service};
use sip_core::emergency::GeolocationStyle;
use sip_core::message::Uri;
use sip_core::{sdp, ua};

use mayday_model::location::Snapshot;
use mayday_model::settings::{self, Account, proxy_uri, user_uri};

/// The countries whose emergency numbers apply, and a number that LoST has named.
#[derive(Clone, Default, PartialEq)]
pub struct Region {
    /// Where the caller is known to be.
    pub(super) present: Option<String>,
    pub(super) home: Option<String>,
    /// Their numbers are recognised when dialled, and never tried unasked.
    pub(super) guessed: Vec<String>,
    pub(super) local_number: Option<String>,
}

impl Region {
    pub fn of(location: &Snapshot, settings: &settings::Settings) -> Self {
        Self {
            present: location.stated_country().map(str::to_owned),
            home: settings.home_country().map(str::to_owned),
            guessed: location.guessed_countries.clone(),
            local_number: location.local_number.clone(),
        }
    }

    pub fn numbers(&self) -> EmergencyNumbers {
        let known = EmergencyNumbers::new(self.present.as_deref(), self.home.as_deref());
        let known = self.guessed.iter().fold(known, |known, code| known.with_guessed_country(code));
        self.local_number
            .iter()
            .fold(known, |known, number| known.with_number(number, Service::general()))
    }
}

/// Fails with a message that names the account and the value.
pub(super) fn for_user_agent(stored: &Account, region: &Region) -> Result<ua::Account, String> {
    if let Some(problem) = stored.problem() {
        return Err(problem);
    }
    let invalid = |text: &str, hint: &str| {
        format!("account {:?}: {text:?} cannot be used; {hint}", stored.name)
    };
    let mut account = ua::Account::new(&stored.name);
    account.user = stored
        .user
        .as_deref()
        .map(|user| user_uri(user).map_err(|hint| invalid(user, hint)))
        .transpose()?;
    for proxy in &stored.proxies {
        account.proxies.push(proxy_uri(proxy).map_err(|hint| invalid(proxy, hint))?);
    }
    account.display_name.clone_from(&stored.display_name);
    account.auth_user.clone_from(&stored.auth_user);
    account.profile = match stored.profile {
        settings::Profile::Sip => ua::Profile::Sip,
        settings::Profile::Ims => ua::Profile::Ims,
    };
    account.emergency_registration = match stored.emergency_registration {
        settings::EmergencyRegistration::Auto => ua::EmergencyRegistration::Auto,
        settings::EmergencyRegistration::Always => ua::EmergencyRegistration::Always,
        settings::EmergencyRegistration::Never => ua::EmergencyRegistration::Never,
    };
    account.srtp = stored.srtp.map(|srtp| match srtp {
        settings::Srtp::Off => sdp::Srtp::Off,
        settings::Srtp::Optional => sdp::Srtp::Optional,
        settings::Srtp::Required => sdp::Srtp::Required,
    });
    account.keying = match stored.srtp_keys {
        settings::SrtpKeys::Sdes => sdp::Keying::Sdes,
        settings::SrtpKeys::Dtls => sdp::Keying::Dtls,
    };
    account.ice = stored.ice || stored.has_ice_server();
    account.geolocation_style = match stored.geolocation_style {
        settings::GeolocationStyle::Rfc6442 => GeolocationStyle::Rfc6442,
        settings::GeolocationStyle::Draft => GeolocationStyle::Draft,
    };
    account.codecs = codecs(stored);
    if account.codecs.is_empty() {
        return Err(invalid("amr", "this build was made without it"));
    }
    account.expires = stored.registration_seconds;
    account.keep_alive = stored.keep_alive;
    account.sec_agree = stored.sec_agree;
    account.ipsec = ipsec(stored);
    account.mediasec = stored.mediasec;
    account.preconditions = stored.preconditions;
    account.watch_voicemail = stored.voicemail.is_some();
    account.additional_data = stored.additional_data;
    account.numbers = numbers(stored, region);
    Ok(account)
}

fn ipsec(stored: &Account) -> Option<ua::Ipsec> {
    let mut ipsec = ua::Ipsec::new(match stored.ipsec? {
        settings::Encapsulation::Auto => ua::Encapsulation::Auto,
        settings::Encapsulation::Esp => ua::Encapsulation::Esp,
        settings::Encapsulation::Udp => ua::Encapsulation::Udp,
    });
    if !stored.ipsec_algorithms.is_empty() {
        ipsec.suites =
            stored.ipsec_algorithms.iter().filter_map(|name| name.parse().ok()).collect();
    }
    ipsec.udp_port = stored.encapsulation_port.unwrap_or(ipsec.udp_port);
    Some(ipsec)
}

fn numbers(stored: &Account, region: &Region) -> EmergencyNumbers {
    let added = stored.emergency_numbers.iter();
    let numbers = added
        .fold(region.numbers(), |numbers, number| numbers.with_number(number, Service::general()));
    let numbers = stored
        .outside_line_prefix
        .iter()
        .fold(numbers, |numbers, prefix| numbers.with_prefix(prefix));
    // A rule for every number adds an outside line, unless it is as long as an area code.
    let is_outside_line =
        |with: &&String| with.len() <= 2 && with.bytes().all(|it| it.is_ascii_digit());
    let inferred = stored.rewrite.get("").filter(is_outside_line);
    let numbers = numbers.with_sent_prefix(inferred.map_or("", String::as_str));
    stored.exempt_numbers.iter().fold(numbers, |numbers, number| numbers.without(number))
}

/// An IMS core expects AMR (TS 26.114), so the usual list has it there.
fn codecs(stored: &Account) -> Vec<sdp::Codec> {
    use sdp::Codec::{Amr, AmrWb, G722, Opus, Pcma, Pcmu};
    let is_usual = stored.codecs.is_empty() || stored.codecs == sdp::Codec::ALL;
    let codecs = match (is_usual, stored.profile) {
        (false, _) => &stored.codecs[..],
        (true, settings::Profile::Sip) => sdp::Codec::ALL,
        (true, settings::Profile::Ims) => &[Opus, AmrWb, G722, Pcma, Pcmu, Amr],
    };
    codecs.iter().copied().filter(|codec| mayday_media::is_built_in(*codec)).collect()
}

/// The names that the account's servers must prove.
pub fn server_names(stored: &Account) -> impl Iterator<Item = String> {
    let uris = stored.user.iter().chain(&stored.proxies).filter_map(|uri| proxy_uri(uri).ok());
    uris.map(|uri| uri.ip().map_or_else(|| uri.host().to_ascii_lowercase(), |ip| ip.to_string()))
}

/// Names the way that an account's calls take. Evidence of one way says nothing of another.
pub(super) fn route_name(account: &ua::Account) -> String {
    let uris: Vec<_> = account.user.iter().chain(&account.proxies).map(Uri::to_string).collect();
    let profile = if account.profile == ua::Profile::Ims { "ims" } else { "sip" };
    format!("{profile} {}", uris.join(" "))
}
