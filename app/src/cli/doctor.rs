//! `mayday doctor`: what an emergency call would do now, and what is missing. It places no call.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use clap::Args;
use serde_json::json;
use sip_core::ua::Profile;

use super::Error;
use super::options::{AccountOptions, LocationOptions};
use super::output::Output;
use crate::locate::{Choice, Source};
use crate::phone::{Command, Gap, Phone, Registration, State};

/// The engine takes three seconds to be sure that a microphone gives only zeros.
const LISTENING_TIME: Duration = Duration::from_millis(3600);
const LONGEST_WAIT: Duration = Duration::from_secs(6);
const METER_INTERVAL: Duration = Duration::from_millis(50);

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    account: AccountOptions,
    #[command(flatten)]
    location: LocationOptions,
}

/// Succeeds if nothing is missing.
pub(super) fn run(Arguments { output, account, location }: Arguments) -> Result<(), Error> {
    let mut setup = account.setup()?;
    location.apply(&mut setup)?;
    let (changed, changes) = mpsc::channel();
    let phone = Phone::start(setup, move |_| _ = changed.send(()))
        .map_err(|error| Error::Failed(error.to_string()))?;
    phone.send(Command::TestMicrophone(true));
    let (started, mut heard) = (Instant::now(), false);
    let state = loop {
        _ = changes.recv_timeout(METER_INTERVAL);
        heard |= phone.levels().microphone > 0.0;
        let state = phone.state();
        let microphone_known = heard
            || started.elapsed() > LISTENING_TIME
            || state.readiness.gaps.contains(&Gap::NoMicrophone);
        let registering =
            state.accounts.iter().any(|account| account.registration == Registration::Registering);
        if microphone_known && !registering && !state.readiness.location.pending
            || started.elapsed() > LONGEST_WAIT
        {
            break state;
        }
    };
    phone.quit();
    describe(&state, started.elapsed().as_millis(), output)?;
    if state.readiness.gaps.is_empty() { Ok(()) } else { Err(Error::Reported) }
}

fn describe(state: &State, t_ms: u128, output: Output) -> Result<(), Error> {
    let readiness = &state.readiness;
    for account in &state.accounts {
        let (status, words) = match &account.registration {
            Registration::NotNeeded => ("not_needed", "calls without registering".to_owned()),
            Registration::Registering => ("registering", "not registered yet".to_owned()),
            Registration::Registered { callback, transport } => {
                ("registered", format!("registered over {transport}; callback to {callback}"))
            }
            Registration::Failed(failure) => ("failed", format!("not registered: {failure}")),
        };
        let dialling = &account.dialling;
        let mut route: Vec<_> = dialling.proxies.iter().map(ToString::to_string).collect();
        route.extend(
            dialling.user.as_ref().filter(|_| route.is_empty()).map(|user| user.host().to_owned()),
        );
        let first =
            if dialling.profile == Profile::Ims { "the service URN" } else { "the dialled digits" };
        output.line(
            &json!({ "t_ms": t_ms, "event": "account", "name": account.name, "registration": status, "route": route }),
            format_args!("Account     {}: {words}", account.name),
        )?;
        output.remark(format_args!("Route       to {first}, through {}", route.join(", then ")))?;
    }
    if let Some(choice) = &readiness.location.choice {
        let age = choice.age(jiff::Timestamp::now()).map(|age| age.as_secs());
        let (text, source) = (choice.location.to_string(), source(choice));
        output.line(
            &json!({ "t_ms": t_ms, "event": "location", "location": text, "source": source, "age_seconds": age,
                "answering_point": readiness.location.route }),
            format_args!("Location    {text} ({source}{})", age.map(ago).unwrap_or_default()),
        )?;
    }
    let numbers: Vec<_> = readiness.numbers.iter().map(|(number, _)| number).collect();
    output.line(
        &json!({ "t_ms": t_ms, "event": "numbers", "numbers": numbers }),
        format_args!("Numbers     {}", numbers.join(", ")),
    )?;
    if !readiness.gaps.iter().any(|gap| matches!(gap, Gap::NoMicrophone | Gap::SilentMicrophone)) {
        output.line(
            &json!({ "t_ms": t_ms, "event": "microphone", "works": true }),
            "Microphone  works",
        )?;
    }
    let location = &readiness.location;
    let sources = [&location.system_problem, &location.held_problem, &location.lost_problem]
        .into_iter()
        .flatten()
        .cloned();
    let problems =
        state.notices.iter().filter(|notice| matches!(notice, crate::phone::Notice::Problem(_)));
    for message in problems.map(ToString::to_string).chain(sources) {
        output.line(
            &json!({ "t_ms": t_ms, "event": "warning", "message": message }),
            format_args!("Warning     {message}"),
        )?;
    }
    for (gap, problem, remedy) in readiness.gaps.iter().map(Gap::explain) {
        output.line(
            &json!({ "t_ms": t_ms, "event": "gap", "gap": gap, "problem": problem, "remedy": remedy }),
            format_args!("Missing     {problem} {remedy}"),
        )?;
    }
    let ready = readiness.gaps.is_empty();
    output.line(
        &json!({ "t_ms": t_ms, "event": "verdict", "ready": ready }),
        if ready { "Emergency calls ready." } else { "Emergency calls are not ready." },
    )?;
    output.remark("Internet calls can fail, and your provider must support emergency calls. Try `mayday call --test`.")
}

fn source(choice: &Choice) -> String {
    match &choice.source {
        Source::Given => "given for this run".into(),
        Source::Place(name) => format!("the place {name}"),
        Source::Server => "from the location server".into(),
        Source::System => "from the system".into(),
    }
}

fn ago(seconds: u64) -> String {
    match seconds {
        ..120 => ", just now".into(),
        120..7200 => format!(", {} minutes ago", seconds / 60),
        7200..172_800 => format!(", {} hours ago", seconds / 3600),
        _ => format!(", {} days ago", seconds / 86_400),
    }
}
