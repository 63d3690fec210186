//! What an emergency call would do now, in English lines and as JSON, for `doctor` and a help desk.

use serde_json::{Value, json};
use sip_core::ua::{Failure, Profile};

use mayday_model::location::{Choice, Source};
use mayday_model::phone::{Account, Notice, Reachability, Registration, State};
use mayday_model::storage;
use mayday_platform::services::Outcome;

/// One line of the diagnosis. Some are for people alone.
pub struct Finding {
    pub object: Option<Value>,
    pub text: String,
}

/// Who reads it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reader {
    User,
    /// Is told nothing of where the user is.
    HelpDesk,
}

fn finding(label: &str, text: impl std::fmt::Display, object: Value) -> Finding {
    Finding {
        object: Some(object).filter(|object| !object.is_null()),
        text: format!("{label:12}{text}"),
    }
}

pub fn findings(state: &State, reader: Reader) -> Vec<Finding> {
    let readiness = &state.readiness;
    let mut findings: Vec<_> = state.accounts.iter().flat_map(account).collect();
    findings.extend(readiness.location.choice.as_ref().map(|choice| match reader {
        Reader::User => location(choice, readiness.location.route.as_deref()),
        Reader::HelpDesk => {
            finding("Location", format_args!("from {:?}", choice.source), Value::Null)
        }
    }));
    let numbers: Vec<_> = readiness.numbers.iter().map(|(number, _)| number).collect();
    findings.push(finding(
        "Numbers",
        numbers.join(", "),
        json!({ "event": "numbers", "numbers": numbers }),
    ));
    if state.devices.iter().all(|fault| !fault.is_of_microphone()) {
        findings.push(finding(
            "Microphone",
            "works",
            json!({ "event": "microphone", "works": true }),
        ));
    }
    let known = &readiness.location;
    let sources = [&known.system_problem, &known.held_problem, &known.lost_problem];
    let sources = sources.into_iter().flatten().map(|problem| ("location_source", problem.clone()));
    let notices = state.notices.iter().map(|notice| (notice.kind(), describe(notice, reader)));
    findings.extend(notices.chain(sources).map(|(kind, message)| {
        finding(
            "Warning",
            &message,
            json!({ "event": "warning", "kind": kind, "message": message }),
        )
    }));
    findings.extend(readiness.gaps.iter().map(|gap| {
        let (gap, problem, remedy) = gap.explain();
        let object = json!({ "event": "gap", "gap": gap, "problem": problem, "remedy": remedy });
        finding("Missing", format_args!("{problem} {remedy}"), object)
    }));
    findings.push(verdict(state));
    findings
}

/// What came of trying one of the system's services.
pub fn service(name: &str, outcome: Outcome) -> Finding {
    let works = outcome.is_ok();
    let (Ok(found) | Err(found)) = outcome;
    let object = json!({ "event": "service", "service": name, "works": works, "found": found });
    finding(if works { "Works" } else { "Fails" }, format_args!("{name}: {found}"), object)
}

fn account(account: &Account) -> [Finding; 2] {
    let (status, words) = match &account.registration {
        Registration::NotNeeded(reachability) => {
            let proxy = match reachability {
                Reachability::Unknown => "its proxy has not answered yet".to_owned(),
                Reachability::Answers => "its proxy answers".to_owned(),
                Reachability::Failed(failure) => with_phrase(failure),
            };
            ("not_needed", format!("calls without registering; {proxy}"))
        }
        Registration::Registering => ("registering", "not registered yet".to_owned()),
        Registration::Registered { callback, transport } => {
            ("registered", format!("registered over {transport}; callback to {callback}"))
        }
        Registration::Failed(failure) => {
            ("failed", format!("not registered: {}", with_phrase(failure)))
        }
    };
    let dialling = &account.dialling;
    let mut route: Vec<_> = dialling.proxies.iter().map(ToString::to_string).collect();
    route.extend(
        dialling.user.as_ref().filter(|_| route.is_empty()).map(|user| user.host().to_owned()),
    );
    let first =
        if dialling.profile == Profile::Ims { "the service URN" } else { "the dialled digits" };
    let reachable = account.registration.outcome().map(|outcome| outcome.is_ok());
    let object = json!({
        "event": "account", "name": account.name, "registration": status, "route": route,
        "reachable": reachable,
    });
    [
        finding("Account", format_args!("{}: {words}", account.name), object),
        finding(
            "Route",
            format_args!("to {first}, through {}", route.join(", then ")),
            Value::Null,
        ),
    ]
}

fn with_phrase(failure: &Failure) -> String {
    match failure {
        Failure::Refused { status, reason } => format!("{failure} ({status} {reason:?})"),
        other => other.to_string(),
    }
}

fn location(choice: &Choice, route: Option<&str>) -> Finding {
    let source = match &choice.source {
        Source::Given => "given for this run".into(),
        Source::Place(name) => format!("the place {name}"),
        Source::Server => "from the location server".into(),
        Source::Network(name) => format!("from this network, by {name}, and not confirmed"),
        Source::System => "from the system".into(),
    };
    let (text, age) = (choice.location.to_string(), choice.age(jiff::Timestamp::now()));
    let age = age.map(|age| age.as_secs());
    let object = json!({
        "event": "location", "location": text, "source": source, "age_seconds": age,
        "answering_point": route,
    });
    finding(
        "Location",
        format_args!("{text} ({source}{})", age.map(ago).unwrap_or_default()),
        object,
    )
}

fn ago(seconds: u64) -> String {
    match seconds {
        ..120 => ", just now".into(),
        120..7200 => format!(", {} minutes ago", seconds / 60),
        7200..172_800 => format!(", {} hours ago", seconds / 3600),
        _ => format!(", {} days ago", seconds / 86_400),
    }
}

fn describe(notice: &Notice, reader: Reader) -> String {
    match (notice, reader) {
        // The cause quotes the line, which may be a part of an address.
        (Notice::Settings { error: storage::Error::Broken { line, .. }, .. }, Reader::HelpDesk) => {
            format!("Line {line} of the settings cannot be read.")
        }
        // It quotes the value, which may be a URI with a password in it.
        (Notice::BadAccount(_), Reader::HelpDesk) => {
            "An account's address or proxy cannot be used.".into()
        }
        _ => notice.to_string(),
    }
}

fn verdict(state: &State) -> Finding {
    let (ready, tested) = (state.readiness.gaps.is_empty(), state.readiness.tested);
    let day = tested.map(|time| time.to_zoned_datetime(jiff::tz::TimeZone::system()).date());
    let text = match (ready, day) {
        (true, Some(day)) => format!("Emergency calls ready: tested on {day}."),
        (true, None) => "Emergency calls ready: the server is reachable, but never tested.".into(),
        (false, Some(day)) => {
            format!("Emergency calls are not ready. The way was tested on {day}.")
        }
        (false, None) => "Emergency calls are not ready.".into(),
    };
    Finding { object: Some(json!({ "event": "verdict", "ready": ready, "tested": tested })), text }
}
