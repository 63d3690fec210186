//! `mayday messages`.

use std::sync::mpsc;

use sip_core::ua::MAX_MESSAGE_BYTES;

use super::options::AccountOptions;
use super::output::Output;
use super::{Error, call, output, with_store};
use mayday_model::history::Direction;
use mayday_model::message::{Delivery, TextMessage};
use mayday_model::phone::{Command, Event, OutgoingMessage};
use mayday_model::storage::Page;
use mayday_phone::Purpose;
use mayday_shell::{Phone, Setup, Update};
use mayday_store::Store;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(subcommand)]
    action: Option<Action>,
    /// List at most this many messages
    #[arg(long, value_name = "COUNT", default_value_t = 50)]
    limit: u32,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Send one. It succeeds if the server accepts it, which does not say that anyone has read it
    Send {
        /// Digits, or a sip:, sips: or tel: URI
        #[arg(value_parser = call::target)]
        target: String,
        #[arg(value_parser = text)]
        text: String,
        #[command(flatten)]
        account: Box<AccountOptions>,
    },
}

fn text(text: &str) -> Result<String, String> {
    match text.len() {
        _ if text.trim().is_empty() => Err("it is empty".into()),
        ..=MAX_MESSAGE_BYTES => Ok(text.to_owned()),
        bytes => Err(format!("it has {bytes} bytes, and the limit is {MAX_MESSAGE_BYTES}")),
    }
}

pub(super) fn run(Arguments { action, limit, output }: Arguments) -> Result<(), Error> {
    match action {
        None => with_store(|store| list(store, limit, output)),
        Some(Action::Send { target, text, account }) => {
            let setup = Setup { no_devices: true, ..account.setup(Purpose::OneCall)? };
            send(setup, OutgoingMessage { to: target, text, account: None }, output)
        }
    }
}

fn send(setup: Setup, outgoing: OutgoingMessage, output: Output) -> Result<(), Error> {
    let (sender, reports) = mpsc::channel();
    let listener = move |update| {
        if let Update::Report(report) = update {
            _ = sender.send(report);
        }
    };
    let phone = Phone::start(setup, listener).map_err(|error| Error::Failed(error.to_string()))?;
    phone.send(Command::SendMessage(outgoing));
    let mut outcome = Err(Error::Reported);
    for report in reports {
        if let Event::Warning { message, .. } = &report.event {
            output::warn(message);
        }
        if output.json || !matches!(report.event, Event::Warning { .. }) {
            _ = output.line(&report, &report.event);
        }
        if let Event::MessageResult { delivery, .. } = report.event {
            outcome = (delivery == Delivery::Accepted).then_some(()).ok_or(Error::Reported);
            break;
        }
    }
    phone.quit();
    outcome
}

fn list(store: &Store, limit: u32, output: Output) -> Result<(), Error> {
    let messages = store.database().messages(None, Page::first(limit))?;
    if messages.is_empty() {
        return output.remark("No messages found.");
    }
    messages.iter().try_for_each(|message| output.line(message, describe(message)))
}

fn describe(message: &TextMessage) -> String {
    format!(
        "{}  {:11}  {} {}{}: {}",
        message.time.to_zoned_datetime(jiff::tz::TimeZone::system()).strftime("%Y-%m-%d %H:%M"),
        message.delivery.as_str(),
        if message.direction == Direction::Incoming { "from" } else { "to  " },
        message.remote,
        message.name.as_ref().map(|name| format!(" ({name})")).unwrap_or_default(),
        message.text,
    )
}
