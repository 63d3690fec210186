//! `mayday [URI]` and `mayday demo`: the window.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock, mpsc};
use std::time::Duration;

use super::output::Output;
use super::{Error, account, output, signals};
use mayday_model::phone::{Command, Report};
use mayday_phone::Purpose;
use mayday_platform::desktop;
use mayday_platform::secrets::Secrets;
use mayday_shell::{Phone, Setup, Update, instance};
use mayday_store::Store;
use mayday_task::detach;
use mayday_window::{Remote, Window};

#[derive(clap::Args)]
#[group(skip)]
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
    let number = sip_core::dial::normalise(text);
    match text.split_once(':').map(|(scheme, _)| scheme.to_ascii_lowercase()).as_deref() {
        Some("tel") => {
            let dialled = sip_core::dial::Dialled::read(text);
            Ok(dialled.number + &dialled.keys)
        }
        Some("sip" | "sips" | "urn") => Ok(text.to_owned()),
        None if sip_core::dial::is_dial_string(&number) => Ok(number),
        _ => Err("it is neither a command nor a link such as tel:+15555550123"),
    }
}

pub(super) fn open(Arguments { uri, json }: Arguments) -> Result<(), Error> {
    need_display("mayday call NUMBER")?;
    let (store, window, number) = (Store::open(), Window::default(), uri.unwrap_or_default());
    let (remote, running) = (window.remote(), Arc::new(OnceLock::new()));
    let phone = running.clone();
    let on_request = move |request| match request {
        instance::Request::Raise(number) => remote.raise(number).then(String::new),
        instance::Request::Remote(command) => Some(super::remote::obey(phone.get()?, &command)),
    };
    let instance =
        store.folders().map(|folders| instance::claim(folders.data(), &number, on_request));
    let _lock = match instance {
        Some(instance::Instance::Second) => return Ok(()),
        Some(instance::Instance::First(lock)) => lock,
        None => None,
    };
    if !number.is_empty() {
        window.remote().raise(number);
    }
    #[cfg(target_os = "macos")]
    {
        let remote = window.remote();
        mayday_platform::macos_links::on_link(move |text| {
            if let Ok(number) = link(&text) {
                _ = remote.raise(number);
            }
        });
    }
    let mut setup = Setup::new(store, Secrets::system(), Purpose::Window);
    setup.given_secrets = account::secrets_from_environment()?;
    run(setup, window, json, &running)
}

pub(super) fn demo(Demo { scenario, json }: Demo) -> Result<(), Error> {
    let setup = crate::demo::setup(&scenario)
        .map_err(|cause| Error::Usage(format!("--scenario: {cause}")))?;
    need_display("mayday call 112 --lab")?;
    run(setup, Window::default(), json, &OnceLock::new())
}

fn need_display(instead: &str) -> Result<(), Error> {
    if desktop::has_display() {
        return Ok(());
    }
    Err(Error::Failed(format!(
        "there is no display for a window: neither DISPLAY nor WAYLAND_DISPLAY is set. `{instead}` needs none"
    )))
}

/// `running` gets the phone once it has started.
fn run(setup: Setup, window: Window, json: bool, running: &OnceLock<Phone>) -> Result<(), Error> {
    // A full pipe must not hold up the phone's thread.
    let (reports, to_print) = mpsc::sync_channel::<Report>(1024);
    if json {
        detach("print", move || {
            _ = to_print.into_iter().try_for_each(|report| Output { json }.line(&report, ""))
        });
    } else {
        drop(to_print);
    }
    let remote = window.remote();
    let listener = move |update| match update {
        Update::State(state) => remote.show_state(state),
        Update::Report(report) => _ = reports.try_send(report),
    };
    let phone = Phone::start(setup, listener).map_err(|error| Error::Failed(error.to_string()))?;
    running.get_or_init(|| phone.clone());
    quit_on_signal(phone.clone());
    outlive(&phone, window.remote(), || window.run(&phone))
}

/// At log-out, too, the far end gets its BYE and the registrar its farewell.
fn quit_on_signal(phone: Phone) {
    detach("signals", move || {
        if let Ok(runtime) = tokio::runtime::Builder::new_current_thread().enable_io().build() {
            runtime.block_on(async { signals::stop_requested().await });
            phone.send(Command::Terminated);
            phone.quit();
            std::process::exit(0);
        }
    });
}

/// Runs the window. However that fails, an emergency call is carried on to its end.
fn outlive(
    phone: &Phone,
    remote: Remote,
    window: impl FnOnce() -> Result<(), String>,
) -> Result<(), Error> {
    let survivor = phone.clone();
    let carry_on = move || {
        remote.give_up(&survivor);
        if survivor.state().has_vital_call() {
            output::warn("the window has failed, but the emergency call goes on");
        }
        while survivor.state().has_vital_call() {
            std::thread::sleep(Duration::from_millis(50));
        }
        survivor.quit();
    };
    let outcome =
        desktop::with_last_resort(carry_on.clone(), || catch_unwind(AssertUnwindSafe(window)));
    match outcome.unwrap_or_else(|_| Err("it has a fault, or the display cannot be used".into())) {
        Ok(()) => phone.quit(),
        Err(cause) => {
            carry_on();
            return Err(Error::Failed(format!("the window failed: {cause}")));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use mayday_model::phone::{Dial, Event};

    #[test]
    fn an_emergency_call_connects_and_goes_on_after_the_window_has_panicked() {
        let setup = Setup { no_devices: true, ..crate::demo::setup("normal").unwrap() };
        let (sender, updates) = mpsc::channel();
        let phone = Phone::start(setup, move |update| _ = sender.send(update)).unwrap();
        let until = |wanted: fn(&Update) -> bool| {
            while !wanted(&updates.recv_timeout(Duration::from_secs(30)).unwrap()) {}
        };
        phone.send(Command::Dial(Dial::new("112")));
        until(|update| matches!(update, Update::State(state) if state.emergency_call().is_some()));
        assert!(!Window::default().remote().may_quit(&phone), "the system's Quit must ask first");
        let program = {
            let phone = phone.clone();
            std::thread::spawn(move || {
                outlive(&phone, Window::default().remote(), || {
                    unreachable!("a fault in the window")
                })
            })
        };
        until(|update| {
            matches!(update, Update::Report(Report { event: Event::Connected { .. }, .. }))
        });
        let call = phone.state().emergency_call().unwrap().id;
        while phone.stats(call).unwrap().packets_received < 25 {
            std::thread::sleep(Duration::from_millis(20));
        }
        assert!(!program.is_finished());

        phone.send(Command::HangUp(call));
        assert!(program.join().unwrap().is_err());
    }
}
