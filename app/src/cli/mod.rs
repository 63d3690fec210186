//! The command line.

mod account;
mod account_options;
mod call;
mod campaign;
mod check;
mod contacts;
mod doctor;
mod follow;
mod generate;
mod history;
mod lab;
mod messages;
mod options;
mod output;
mod place;
mod remote;
mod signals;
mod support;
mod typing;
mod window;

use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use clap::{CommandFactory, Parser, Subcommand};

use mayday_model::settings::Settings;
use mayday_model::storage;
use mayday_store::Store;

/// How long unfinished writes may hold up exit.
const FLUSH_TIME: Duration = Duration::from_secs(2);

/// A softphone that does emergency calls properly.
#[derive(Parser)]
#[command(name = "mayday", version, args_conflicts_with_subcommands = true)]
#[group(skip)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    window: window::Arguments,
}

#[derive(Subcommand)]
enum Command {
    /// Open the window on a lab network inside this process. Nothing leaves the machine
    Demo(window::Demo),
    /// Make one call, with no window
    Call(Box<call::Arguments>),
    /// Register, answer one call, and exit
    Answer(Box<call::Shared>),
    /// Work the running window. It never dials, and never ends an emergency call
    Remote(remote::Arguments),
    /// Run a lab network for any phone. It forwards nothing
    Lab(Box<lab::Arguments>),
    /// Judge the emergency signalling in a capture or a text file of SIP messages
    Check(check::Arguments),
    /// Say what an emergency call would do now, and what is missing
    Doctor(Box<doctor::Arguments>),
    /// Write what a help desk needs to a ZIP file, with no password and no location
    Support(support::Arguments),
    /// Add, change, list or remove accounts
    Account(account::Arguments),
    /// Add, list or remove the places that emergency calls give as your location
    Place(place::Arguments),
    /// Import, export or list contacts, or read the directories
    Contacts(contacts::Arguments),
    /// List past calls, newest first
    History(history::Arguments),
    /// List text messages, newest first, or send one
    Messages(messages::Arguments),
    /// Print the manual page or shell completions
    Generate(generate::Arguments),
}

/// Why a command did not do its job.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    /// Exit status 1.
    #[error("{0}")]
    Failed(String),
    /// Exit status 1, where the output has already said why.
    #[error("failed")]
    Reported,
    /// Exit status 2. The message names the option and a right value.
    #[error("{0}")]
    Usage(String),
    /// The reader of our output has had enough, as `head` does. Exit status 0.
    #[error("standard output is closed")]
    OutputClosed,
}

impl From<storage::Error> for Error {
    fn from(error: storage::Error) -> Self {
        match error {
            storage::Error::Invalid(cause) => Self::Usage(cause),
            other => Self::Failed(other.to_string()),
        }
    }
}

pub(crate) fn run() -> ExitCode {
    let Arguments { command, window } = Arguments::parse();
    let outcome = match command {
        None => window::open(window),
        Some(Command::Demo(arguments)) => window::demo(arguments),
        Some(Command::Call(arguments)) => call::call(*arguments),
        Some(Command::Answer(arguments)) => call::answer(*arguments),
        Some(Command::Remote(arguments)) => with_store(|store| remote::run(arguments, store)),
        Some(Command::Lab(arguments)) => lab::run(*arguments),
        Some(Command::Check(arguments)) => check::run(arguments),
        Some(Command::Doctor(arguments)) => doctor::run(*arguments),
        Some(Command::Support(arguments)) => support::run(arguments),
        Some(Command::Account(arguments)) => with_store(|store| account::run(arguments, store)),
        Some(Command::Place(arguments)) => with_store(|store| place::run(arguments, store)),
        Some(Command::Contacts(arguments)) => with_store(|store| contacts::run(arguments, store)),
        Some(Command::History(arguments)) => with_store(|store| history::run(arguments, store)),
        Some(Command::Messages(arguments)) => messages::run(arguments),
        Some(Command::Generate(arguments)) => generate::run(arguments, Arguments::command()),
    };
    match outcome {
        Ok(()) | Err(Error::OutputClosed) => ExitCode::SUCCESS,
        Err(Error::Reported) => ExitCode::FAILURE,
        Err(error) => {
            output::warn(&error);
            ExitCode::from(if matches!(error, Error::Usage(_)) { 2 } else { 1 })
        }
    }
}

/// Runs a command whose whole job is to read or change what is stored.
fn with_store(command: impl FnOnce(&Store) -> Result<(), Error>) -> Result<(), Error> {
    let store = Store::open();
    if store.folders().is_none() {
        return Err(Error::Failed("there is no home folder; name one in MAYDAY_HOME".into()));
    }
    let outcome = command(&store);
    store.flush(FLUSH_TIME);
    outcome
}

/// The settings of the file itself. Unlike a call, these commands do not go on with an older copy.
fn readable_settings(store: &Store) -> Result<Arc<Settings>, Error> {
    store.settings_problem().map_or_else(|| Ok(store.settings()), |problem| Err(problem.into()))
}
