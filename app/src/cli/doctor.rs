//! `mayday doctor`: what an emergency call would do now, and what is missing. It places no call.

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use clap::Args;

use super::Error;
use super::options::{AccountOptions, LocationOptions};
use super::output::Output;
use mayday_model::phone::{Command, Gap, State};
use mayday_phone::Purpose;
use mayday_platform::services;
use mayday_shell::diagnosis::{self, Finding, Reader, findings};
use mayday_shell::{Phone, Setup};

/// The engine takes three seconds to be sure that a microphone gives only zeros.
const LISTENING_TIME: Duration = Duration::from_millis(3600);
const LONGEST_WAIT: Duration = Duration::from_secs(6);
const METER_INTERVAL: Duration = Duration::from_millis(50);

#[derive(Args)]
pub(super) struct Arguments {
    /// Also try each service of the operating system in turn. It asks the system for its position,
    /// shows a notification, and stores and removes a test entry in the keyring
    #[arg(long)]
    thorough: bool,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    account: AccountOptions,
    #[command(flatten)]
    location: LocationOptions,
}

/// Succeeds if nothing is missing.
pub(super) fn run(
    Arguments { thorough, output, account, location }: Arguments,
) -> Result<(), Error> {
    let mut setup = account.setup(Purpose::Inspection)?;
    location.apply(&mut setup, output)?;
    let started = Instant::now();
    let print = |Finding { object, text }| match object {
        Some(mut object) => {
            let time = u64::try_from(started.elapsed().as_millis()).unwrap_or(0);
            object.as_object_mut().map(|fields| fields.insert("t_ms".into(), time.into()));
            output.line(&object, text)
        }
        None => output.remark(text),
    };
    let mut services_work = true;
    for (name, outcome) in thorough.then(services::try_each).into_iter().flatten() {
        services_work &= outcome.is_ok();
        print(diagnosis::service(name, outcome))?;
    }
    let state = inspect(setup)?;
    findings(&state, Reader::User).into_iter().try_for_each(print)?;
    output.remark("Internet calls can fail, and your provider must support emergency calls. Try `mayday call --test`.")?;
    if services_work && state.readiness.gaps.is_empty() { Ok(()) } else { Err(Error::Reported) }
}

/// Runs a phone until it has heard from its servers, its devices and its sources of location.
pub(super) fn inspect(setup: Setup) -> Result<Arc<State>, Error> {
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
            || state.devices.iter().any(|fault| fault.is_of_microphone());
        let pending = state.accounts.iter().any(|account| account.registration.outcome().is_none())
            || state.readiness.gaps.iter().any(Gap::is_pending)
            || state.readiness.location.pending;
        if microphone_known && !pending || started.elapsed() > LONGEST_WAIT {
            break state;
        }
    };
    phone.quit();
    Ok(state)
}
