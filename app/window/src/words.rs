//! The phone's values in plain words.

use std::time::Duration;

use sip_core::dial::{Service, ServiceKind};
use sip_core::location::Location;
use sip_core::ua::{End, Failure};

use mayday_model::language::tr;
use mayday_model::message::{Delivery, TextMessage};
use mayday_model::phone::wording::Audience;
pub(super) use mayday_model::phone::wording::{failure, foreign};
use mayday_model::phone::{
    Call, DeviceFault, Notice, Phase, Reachability, Registration, Undelivered, Warning,
};

/// Each of several lines as [`foreign`] gives it.
pub(super) fn foreign_lines<'a>(lines: impl Iterator<Item = &'a str>, limit: usize) -> String {
    lines.map(|line| foreign(line, limit)).collect::<Vec<_>>().join("\n")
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
        Some(cause) => cause.words(Audience::User),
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
pub(super) fn doubt(choice: &mayday_model::location::Choice) -> Option<String> {
    let mayday_model::location::Source::Network(name) = &choice.source else { return None };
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

pub(super) fn address(remote: &str) -> String {
    Audience::User.address(remote)
}

pub(super) fn day(time: jiff::Timestamp) -> String {
    Audience::User.day(time)
}

pub(super) fn notice(notice: &Notice) -> String {
    notice.words(Audience::User)
}

pub(super) fn device_fault(fault: DeviceFault) -> String {
    fault.words(Audience::User)
}

pub(super) fn warning(warning: &Warning, elsewhere: Option<String>) -> String {
    warning.words(Audience::User, elsewhere.as_deref())
}

pub(super) fn call_status(call: &Call) -> String {
    match &call.phase {
        Phase::Incoming if call.is_marked_callback() => tr!("call-callback"),
        Phase::Incoming => tr!("call-incoming"),
        Phase::Calling if call.emergency.as_ref().is_some_and(|it| it.dialler_running) => {
            tr!("dialler-running")
        }
        Phase::Calling => match call.attempts.last().filter(|_| call.emergency.is_some()) {
            Some(last) if last.account != call.account => {
                tr!("call-another-account", name = foreign(&last.account, 40))
            }
            Some(_) if call.attempts.len() > 1 => tr!("call-another-route"),
            _ => tr!("call-calling"),
        },
        Phase::Ringing => tr!("call-ringing"),
        Phase::Connected if call.transferring => tr!("call-transferring"),
        Phase::Connected if call.held => tr!("call-held"),
        Phase::Connected if call.held_by_remote => tr!("call-held-by-remote"),
        Phase::Connected => {
            let time = call.connected.map(|since| since.elapsed()).unwrap_or_default();
            tr!("call-connected", time = duration(time))
        }
        Phase::Ended(how) => end(how),
    }
}
