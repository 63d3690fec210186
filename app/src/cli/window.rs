//! `mayday [URI]` and `mayday demo`: the window.

use std::sync::mpsc;
use std::time::Duration;

use super::output::{self, Output};
use super::{Error, account};
use crate::phone::{Phone, Report, Setup, Update};
use crate::platform::desktop::{self, instance};
use crate::platform::secrets::Secrets;
use crate::store::Store;
use crate::sync::detach;
use crate::ui::Window;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A tel:, sip: or urn: link for the window's number field. It is never dialled by itself
    #[arg(value_parser = link)]
    uri: Option<String>,
    /// Print the phone's events, one JSON object a line
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub(super) struct Demo {
    /// How the lab network behaves; see `mayday lab --list-scenarios`
    #[arg(long, value_name = "NAME", default_value = "380-emergency-registration")]
    scenario: String,
    /// Print the phone's events, one JSON object a line
    #[arg(long)]
    json: bool,
}

/// What the number field shows for a link. A bare word is more likely a mistyped command.
fn link(text: &str) -> Result<String, &'static str> {
    match text.split_once(':').map(|(scheme, _)| scheme.to_ascii_lowercase()).as_deref() {
        Some("tel") => Ok(sip_core::dial::normalise(text)),
        Some("sip" | "sips" | "urn") => Ok(text.to_owned()),
        None if sip_core::dial::is_dial_string(text) => Ok(text.to_owned()),
        _ => Err("it is neither a command nor a link such as tel:+15555550123"),
    }
}

pub(super) fn open(Arguments { uri, json }: Arguments) -> Result<(), Error> {
    need_display("mayday call NUMBER")?;
    let (store, window, number) = (Store::open(), Window::new(), uri.unwrap_or_default());
    let remote = window.remote();
    let instance = store.folders().map(|folders| {
        instance::claim(folders.data(), &number, move |number| remote.raise(number))
    });
    let _lock = match instance {
        Some(instance::Instance::Second) => return Ok(()),
        Some(instance::Instance::First(lock)) => lock,
        None => None,
    };
    if !number.is_empty() {
        window.remote().raise(number);
    }
    let mut setup = Setup::new(store, Secrets::system());
    setup.given_secrets = account::secrets_from_environment()?.into_iter().collect();
    run(setup, window, json)
}

pub(super) fn demo(Demo { scenario, json }: Demo) -> Result<(), Error> {
    let setup =
        Setup::demo(&scenario).map_err(|cause| Error::Usage(format!("--scenario: {cause}")))?;
    need_display("mayday call 112 --lab")?;
    run(setup, Window::new(), json)
}

fn need_display(instead: &str) -> Result<(), Error> {
    if desktop::has_display() {
        return Ok(());
    }
    Err(Error::Failed(format!(
        "there is no display for a window: neither DISPLAY nor WAYLAND_DISPLAY is set. `{instead}` needs none"
    )))
}

fn run(setup: Setup, window: Window, json: bool) -> Result<(), Error> {
    // A full pipe must not hold up the phone's thread.
    let (reports, to_print) = mpsc::sync_channel::<Report>(1024);
    if json {
        detach("print", move || {
            drop(to_print.into_iter().try_for_each(|report| Output { json }.line(&report, "")))
        });
    } else {
        drop(to_print);
    }
    let remote = window.remote();
    let listener = move |update| match update {
        Update::State(state) => remote.show_state(state),
        Update::Report(report) => drop(reports.try_send(report)),
    };
    let phone = Phone::start(setup, listener).map_err(|error| Error::Failed(error.to_string()))?;
    let outcome = window.run(&phone);
    if outcome.is_err() && phone.state().emergency_call().is_some() {
        output::warn(
            "the window has failed, but the emergency call goes on until the other side hangs up",
        );
        while phone.state().emergency_call().is_some() {
            std::thread::sleep(Duration::from_millis(200));
        }
    }
    phone.quit();
    outcome.map_err(|cause| Error::Failed(format!("the window failed: {cause}")))
}
