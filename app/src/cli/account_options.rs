//! An option for each account setting, made from the settings' declaration. `account add`, `account set`
//! and every command that calls share them.

use std::time::Duration;

use clap::builder::{BoolishValueParser, PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Command};
use sip_core::auth::Card;
use sip_core::driver::read_card;

use super::{Error, output};
use mayday_model::settings::{ACCOUNT_SETTINGS, Account, Authentication, Section, Setting, Shape};
use mayday_platform::secrets::{Kind, Secret};
use mayday_task::within;

const CARD_LIMIT: Duration = Duration::from_secs(5);

/// The settings that were given. Each option's ID is its setting's key.
pub(super) struct SettingOptions {
    given: Vec<(&'static Setting, Vec<String>)>,
}

/// The name finds the account's secrets, so only `account set` may change it.
fn settings() -> impl Iterator<Item = &'static Setting> {
    ACCOUNT_SETTINGS.iter().filter(|setting| setting.key != "name")
}

fn heading(section: Section) -> &'static str {
    match section {
        Section::Main | Section::Identity => "Account",
        Section::Emergency => "Account: emergency calls",
        Section::Calls => "Account: ordinary calls",
        Section::Media => "Account: media",
        Section::Network => "Account: network",
        Section::Ims => "Account: an operator's IMS",
    }
}

fn argument(setting: &'static Setting) -> Arg {
    let (name, other_names) = setting.option();
    let mut help = setting.help.to_owned();
    if !setting.example.is_empty() {
        help += &format!(" [example: {}]", setting.example.replace(", ", ","));
    }
    if !["", "false"].contains(&&*setting.default_text()) {
        help += &format!(" [default: {}]", setting.default_text());
    }
    let argument = Arg::new(setting.key)
        .long(forever(name))
        .aliases(other_names.into_iter().map(forever))
        .help(help)
        .help_heading(heading(setting.section))
        .value_name(forever(setting.key.to_uppercase()))
        .value_parser(|text: &str| setting.item(text));
    let mut argument = match setting.shape {
        Shape::Switch => bare(argument, "true")
            .value_name("true|false")
            .hide_possible_values(true)
            .value_parser(BoolishValueParser::new().map(|on| on.to_string())),
        Shape::Choice(choices) => {
            argument.value_parser(PossibleValuesParser::new(choices.iter().map(|each| each.0)))
        }
        Shape::List | Shape::Pairs => {
            argument.action(ArgAction::Append).value_delimiter(',').value_name("LIST")
        }
        Shape::File => argument.value_parser(existing_file).value_hint(clap::ValueHint::FilePath),
        Shape::Text | Shape::Number => argument,
    };
    if !setting.value_name.is_empty() {
        argument = argument.value_name(setting.value_name);
    }
    if setting.implied.is_empty() { argument } else { bare(argument, setting.implied) }
}

/// Clap takes only static names. These are made once, as the command line is read.
fn forever(name: String) -> &'static str {
    name.leak()
}

/// Its value must follow an `=`, or the bare option would swallow the number to call.
fn bare(argument: Arg, implied: &'static str) -> Arg {
    argument.num_args(0..=1).require_equals(true).default_missing_value(implied)
}

/// The account is also used from other folders.
fn existing_file(text: &str) -> Result<String, &'static str> {
    let path = std::path::absolute(text).ok().filter(|path| path.is_file());
    path.map(|path| path.display().to_string()).ok_or("there is no such file")
}

impl clap::Args for SettingOptions {
    fn augment_args(command: Command) -> Command {
        let sim = bare(Arg::new("sim"), "")
            .long("sim")
            .value_name("READER")
            .conflicts_with_all(["authentication", "sim_reader"])
            .help_heading(heading(Section::Ims))
            .help(
                "Short for --authentication sim --sim-reader READER. The card also gives the \
                 identity, and its PIN comes from MAYDAY_SIM_PIN",
            );
        command.args(settings().map(argument)).arg(sim)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for SettingOptions {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let items = |id: &str| Some(matches.try_get_many::<String>(id).ok()??.cloned().collect());
        let by_sim = |key| match key {
            "authentication" => items("sim").map(|_: Vec<_>| vec!["sim".to_owned()]),
            "sim_reader" => items("sim"),
            _ => None,
        };
        let given = settings()
            .filter_map(|setting| Some((setting, items(setting.key).or(by_sim(setting.key))?)));
        Ok(Self { given: given.collect() })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|options| *self = options)
    }
}

impl SettingOptions {
    /// The first value that was given for a key.
    pub(super) fn get(&self, key: &str) -> Option<&str> {
        let (_, items) = self.given.iter().find(|(setting, _)| setting.key == key)?;
        items.first().map(String::as_str)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.given.is_empty()
    }

    pub(super) fn asks_for_sim(&self) -> bool {
        self.get("authentication") == Some("sim")
    }

    /// Changes the settings that were given, and no others but for what the secrets imply.
    pub(super) fn apply(
        &self,
        account: &mut Account,
        secrets: &[(Kind, Secret)],
    ) -> Result<(), Error> {
        let secret = |wanted| secrets.iter().find(|each| each.0 == wanted).map(|each| &each.1);
        if secret(Kind::AkaK).is_some() {
            account.authentication = Authentication::Aka;
        }
        for (setting, items) in &self.given {
            let wrong = |cause| Error::Usage(format!("--{}: {cause}", setting.option().0));
            setting.set(account, items.clone()).map_err(wrong)?;
            // One number may be written with spaces, so this cannot be refused.
            let is_spaced = |item: &&String| item.contains(char::is_whitespace);
            for item in items.iter().filter(is_spaced).filter(|_| setting.shape == Shape::List) {
                output::warn(format_args!(
                    "--{}: {item:?} is taken as one entry. Put commas between several",
                    setting.option().0
                ));
            }
        }
        if self.asks_for_sim() && account.user.is_none() {
            let mut card = Card::default();
            card.reader.clone_from(&account.sim_reader);
            card.pin = secret(Kind::SimPin).map(|pin| pin.expose().to_owned());
            let read = within("sim", CARD_LIMIT, move || read_card(&card));
            let read =
                read.map_err(|_| Error::Failed("--sim: the card reader does not answer".into()))?;
            account
                .take_identities(read.map_err(|error| Error::Failed(format!("--sim: {error}")))?);
        }
        Ok(())
    }
}
