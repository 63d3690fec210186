//! The phone's values in plain words, and the taming of text that is not ours.

use std::time::Duration;

use mayday_media::RelayFault;
use sip_core::auth::CardError;
use sip_core::certificate::Flaw;
use sip_core::dial::{Service, ServiceKind};
use sip_core::location::Location;
use sip_core::net::FlowError;
use sip_core::sdp::SdpError;
use sip_core::ua::IpsecFailure;
use sip_core::ua::{CommandError, End, Failure};

use super::language::tr;
use crate::phone::{
    Call, DeviceFault, MAX_CONFERENCE, Notice, Reachability, Registration, Undelivered, Warning,
};
use crate::store::{Delivery, TextMessage};

/// Text from a file or the network, as one line of at most `limit` characters. It loses what could
/// reorder our own text, pile marks over it, or draw one of our glyphs.
pub(super) fn foreign(text: &str, limit: usize) -> String {
    let (mut tame, mut length, mut marks) = (String::new(), 0, 0);
    for c in text.trim().chars() {
        marks = if unicode_normalization::char::is_combining_mark(c) { marks + 1 } else { 0 };
        let steers = matches!(
            c,
            '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}'
        );
        let blank = c.is_whitespace() || c.is_control();
        if steers
            || marks > 3
            || ('\u{e000}'..='\u{f8ff}').contains(&c)
            || blank && tame.ends_with(' ')
        {
            continue;
        }
        if length == limit {
            return tame + "…";
        }
        tame.push(if blank { ' ' } else { c });
        length += 1;
    }
    tame
}

/// The same for each of several lines.
pub(super) fn foreign_lines<'a>(lines: impl Iterator<Item = &'a str>, limit: usize) -> String {
    lines.map(|line| foreign(line, limit)).collect::<Vec<_>>().join("\n")
}

/// A number or address, without the scheme that only machines need.
pub(super) fn address(remote: &str) -> String {
    let bare = ["sip:", "sips:", "tel:"].iter().find_map(|scheme| remote.strip_prefix(scheme));
    foreign(bare.unwrap_or(remote), 64)
}

pub(super) fn party(call: &Call) -> String {
    call.name.as_deref().map_or_else(|| address(&call.remote), |name| foreign(name, 48))
}

/// The other party to a message.
pub(super) fn sender(message: &TextMessage) -> String {
    message.name.as_deref().map_or_else(|| address(&message.remote), |name| foreign(name, 48))
}

/// What is known to have become of a message of ours.
pub(super) fn delivery(message: &TextMessage) -> String {
    let status = message.status.unwrap_or_default();
    let cause = || match Undelivered::of(status) {
        Some(Undelivered::Unsupported) => tr!("message-unsupported"),
        Some(Undelivered::Unavailable) => tr!("message-unavailable"),
        None => failure(&Failure::Refused { status, reason: String::new() }),
    };
    match message.delivery {
        Delivery::Sending => tr!("message-sending"),
        Delivery::Unconfirmed => tr!("message-unconfirmed"),
        Delivery::Refused => tr!("message-refused", cause = cause()),
        Delivery::Unsent => tr!("message-unsent"),
        Delivery::Accepted | Delivery::Unread | Delivery::Read => tr!("message-accepted"),
    }
}

pub(super) fn duration(duration: Duration) -> String {
    let seconds = duration.as_secs();
    match (seconds / 3600, seconds / 60 % 60, seconds % 60) {
        (0, minutes, seconds) => format!("{minutes}:{seconds:02}"),
        (hours, minutes, seconds) => format!("{hours}:{minutes:02}:{seconds:02}"),
    }
}

/// Who says so, for a location that nobody has vouched for.
pub(super) fn doubt(choice: &crate::locate::Choice) -> Option<String> {
    let crate::locate::Source::Network(name) = &choice.source else { return None };
    Some(tr!("location-from-network", source = foreign(name, 60)))
}

/// What to read aloud. A reference has nothing that a person could say.
pub(super) fn location(location: &Location) -> Option<String> {
    let address = location.civic().map(ToString::to_string);
    let text = address.or_else(|| location.position().map(|position| position.to_string()))?;
    Some(foreign(&text, 300))
}

pub(super) fn service(service: &Service) -> String {
    tr!(match service.kind() {
        _ if service.is_test() => "service-test",
        ServiceKind::Ambulance => "service-ambulance",
        ServiceKind::AnimalControl => "service-animal-control",
        ServiceKind::Fire => "service-fire",
        ServiceKind::Gas => "service-gas",
        ServiceKind::Marine => "service-marine",
        ServiceKind::Mountain => "service-mountain",
        ServiceKind::Physician => "service-physician",
        ServiceKind::Poison => "service-poison",
        ServiceKind::Police => "service-police",
        _ => "service-general",
    })
}

pub(super) fn failure(failure: &Failure) -> String {
    tr!(match failure {
        Failure::NoServer => "failure-no-server",
        Failure::Network(FlowError::Certificate) => "failure-certificate",
        Failure::Network(FlowError::Silent) => "failure-silent",
        Failure::Network(_) => "failure-unreachable",
        Failure::NoPassword => "failure-no-password",
        Failure::WrongPassword => "failure-wrong-password",
        Failure::Media(SdpError::UnknownHost) => "failure-media-host",
        Failure::Media(SdpError::WrongFingerprint | SdpError::NoHandshake) => "failure-handshake",
        Failure::Media(SdpError::NoEncryption) => "failure-encryption",
        Failure::Media(_) | Failure::Refused { status: 488 | 606, .. } => "failure-media",
        Failure::Refused { status: 486 | 600, .. } => "failure-busy",
        Failure::Refused { status: 603, .. } => "failure-declined",
        Failure::Refused { status: 404 | 410 | 484 | 604, .. } => "failure-no-number",
        Failure::Refused { status: 408 | 480 | 487, .. } => "failure-no-answer",
        Failure::Refused { status: 401..=403 | 407, .. } => "failure-forbidden",
        Failure::Refused { status: 500..600, .. } => "failure-server",
        Failure::Ipsec(IpsecFailure::NeedsAka) => "failure-ipsec-aka",
        Failure::Ipsec(IpsecFailure::NeedsRawSocket) => "failure-ipsec-right",
        Failure::Ipsec(IpsecFailure::Blocked) => "failure-ipsec-blocked",
        Failure::Ipsec(_) => "failure-ipsec",
        Failure::Card(CardError::NoService | CardError::NoCard) => "failure-no-sim",
        Failure::Card(CardError::PinNeeded) => "failure-pin-needed",
        Failure::Card(CardError::WrongPin | CardError::PinAtRisk) => "failure-pin-wrong",
        Failure::Card(_) => "failure-sim",
        _ => "failure-refused",
    })
}

pub(super) fn end(end: &End) -> String {
    match end {
        End::Failed(cause) => failure(cause),
        End::Dropped => tr!("call-dropped"),
        End::Transferred => tr!("call-transferred"),
        _ => tr!("call-ended"),
    }
}

pub(super) fn registration(registration: &Registration) -> String {
    match registration {
        Registration::NotNeeded(Reachability::Answers) => tr!("account-reachable"),
        Registration::NotNeeded(Reachability::Failed(cause)) => failure(cause),
        Registration::Registering | Registration::NotNeeded(Reachability::Unknown) => {
            tr!("account-connecting")
        }
        Registration::Registered { .. } => tr!("account-connected"),
        // Many registrars answer a wrong password so.
        Registration::Failed(Failure::Refused { status: 403 | 404, .. }) => tr!("failure-login"),
        Registration::Failed(cause) => failure(cause),
    }
}

pub(super) fn notice(notice: &Notice) -> String {
    match notice {
        Notice::BadTarget(_) => tr!("notice-bad-target"),
        Notice::Refused(CommandError::NoAccount) => tr!("notice-no-account"),
        Notice::Refused(CommandError::TooManyCalls) => tr!("notice-too-many"),
        Notice::Refused(_) => tr!("notice-not-now"),
        Notice::ChangeRefused(cause) => tr!("notice-change-refused", cause = failure(cause)),
        Notice::NoPorts(_) => tr!("notice-no-ports"),
        Notice::DeviceReplaced { name, .. } => {
            tr!("notice-device-replaced", name = foreign(name, 60))
        }
        Notice::AudioRestarted => tr!("notice-audio-restarted"),
        Notice::NotSaved(error) => tr!("notice-not-saved", cause = technical(error)),
        Notice::Settings { error, .. } => tr!("notice-settings", cause = technical(error)),
        Notice::BadAccount(problem) => tr!("notice-settings", cause = technical(problem)),
        Notice::BadAuthority { .. } => tr!("notice-settings", cause = technical(notice)),
        Notice::NoRawSocket => match crate::phone::raw_socket_command() {
            Some(command) => tr!("notice-raw-socket", command = technical(&command)),
            None => tr!("notice-no-raw-socket"),
        },
        Notice::Certificate { rejection, .. } => {
            let id = match rejection.flaw {
                Flaw::Expired => "certificate-expired",
                Flaw::NotYetValid => "certificate-early",
                Flaw::OtherName(_) => "certificate-other-name",
                Flaw::Changed => "certificate-changed",
                Flaw::UnknownIssuer => "certificate-unknown",
                _ => "certificate-invalid",
            };
            tr!(id, server = foreign(&rejection.server, 60))
        }
        Notice::Relay(RelayFault::Refused) => tr!("notice-turn-refused"),
        Notice::Relay(RelayFault::Certificate) => tr!("notice-turn-certificate"),
        Notice::Relay(_) => tr!("notice-turn-unreachable"),
        Notice::ConferenceFull => tr!("conference-full", count = MAX_CONFERENCE),
        Notice::Recorded(file) => tr!("recorded", path = technical(&file.display())),
        Notice::RecordingFailed(cause) => tr!("recording-failed", cause = technical(cause)),
        Notice::MessageFailed(to) => tr!("message-failed", name = address(to)),
        Notice::MessageNotSaved(error) => tr!("message-not-saved", cause = technical(error)),
        Notice::NotOpened(cause) => tr!("not-opened", cause = technical(cause)),
        Notice::Headset(cause) => tr!("headset-unusable", cause = technical(cause)),
        Notice::CutOff(time, number) => {
            let local = time.to_zoned_datetime(jiff::tz::TimeZone::system());
            let time = format!("{}, {}", day(*time), local.strftime("%H:%M"));
            tr!("notice-cut-off", time = time, number = foreign(number, 16))
        }
        Notice::Keyring { account, .. } => tr!("notice-keyring", name = foreign(account, 40)),
    }
}

/// A cause that exists in English alone.
fn technical(cause: &impl ToString) -> String {
    foreign(&cause.to_string(), 200)
}

pub(super) fn device_fault(fault: DeviceFault) -> String {
    tr!(match fault {
        DeviceFault::NoMicrophone => "gap-no-microphone",
        DeviceFault::MutedMicrophone => "gap-muted-microphone",
        DeviceFault::SilentMicrophone => "gap-silent-microphone",
        DeviceFault::NoSpeaker => "gap-no-speaker",
        DeviceFault::MutedSpeaker => "gap-muted-speaker",
    })
}

/// `elsewhere` is the number to call from another phone, where help is at stake.
pub(super) fn warning(warning: &Warning, elsewhere: Option<String>) -> String {
    let id = match warning {
        Warning::Device(fault) => return device_fault(*fault),
        Warning::Failed => "emergency-failed",
        Warning::Dropped => "call-dropped",
        Warning::CutShort => "emergency-cut-short-advice",
        Warning::TransferFailed => {
            let advice = tr!("emergency-redial", number = elsewhere.unwrap_or_default());
            return format!("{}. {advice}", tr!("emergency-transfer-failed"));
        }
        Warning::TransferStalled => "emergency-transfer-stalled",
        Warning::OtherAccount(name) => return tr!("other-account", name = foreign(name, 40)),
        Warning::Slow => "emergency-slow",
        Warning::Unanswered => "emergency-unanswered",
        Warning::DiallerFailed(_) => "dialler-failed",
        Warning::MediaFailed(_) if elsewhere.is_some() => "emergency-media-failed",
        Warning::MediaFailed(_) => "media-failed",
        Warning::NoSound if elsewhere.is_some() => "emergency-audio-lost",
        Warning::NoSound => "audio-lost",
        Warning::TextNotSent => "text-not-sent",
        Warning::LocationUnknown => "location-unknown",
        Warning::LocationNotSent => "location-not-sent",
        Warning::LocationRough => "location-rough",
        Warning::NoCallback | Warning::NoCallbackAfterExit => "callback-none",
        Warning::LostTls => "lost-tls",
        Warning::LostSrtp => "lost-srtp",
    };
    tr!(id, number = elsewhere.unwrap_or_default())
}

/// The server's own status and reason phrase, for Details.
pub(super) fn server_said(failure: &Failure) -> Option<String> {
    let Failure::Refused { status, reason } = failure else { return None };
    Some(format!("SIP {status} {}", foreign(reason, 80)))
}

/// Who a call is with.
pub(super) fn title(call: &Call) -> String {
    match &call.emergency {
        Some(_) if call.class.is_callback() => tr!("callback-title"),
        Some(emergency) => service(&emergency.service),
        None if call.in_conference => tr!("conference"),
        None => party(call),
    }
}

pub(super) fn day(time: jiff::Timestamp) -> String {
    time.to_zoned_datetime(jiff::tz::TimeZone::system()).strftime(&tr!("format-date")).to_string()
}
