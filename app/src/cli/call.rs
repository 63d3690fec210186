//! `mayday call` and `mayday answer`: one call with no window.

use std::time::Duration;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use sip_core::emergency::Procedure;
use sip_core::ua;

use super::follow::{Goal, Script, Step};
use super::options::{AccountOptions, FileOptions, LocationOptions};
use super::output::Output;
use super::{Error, follow};
use mayday_model::phone::{Command, Dial, Tester, dtmf_key};
use mayday_phone::Purpose;

#[derive(Args)]
pub(super) struct Arguments {
    /// Digits, or a sip:, sips:, tel: or urn:service: URI
    #[arg(required_unless_present = "test", value_parser = target)]
    target: Option<String>,
    /// Test the way to a PSAP. It can never become a real emergency call
    #[arg(long, conflicts_with = "target")]
    test: bool,
    #[command(flatten)]
    shared: Shared,
    /// Use this emergency procedure and no other
    #[arg(long, value_parser = procedure(), help_heading = "For testers")]
    procedure: Option<Procedure>,
    /// After a refusal, try nothing but another transport and what a trusted 380 asks for
    #[arg(long, help_heading = "For testers")]
    no_fallback: bool,
}

#[derive(Args)]
pub(super) struct Shared {
    /// Hang up this long after the answer [default: until the far end or Ctrl-C hangs up]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    duration: Option<Duration>,
    /// Do something this long after the answer: hold, resume, mute, unmute, keys=123#, text=WORDS,
    /// add-text or transfer=TARGET. Repeat it
    #[arg(long, value_name = "SECONDS:ACTION", value_parser = timed_step)]
    at: Vec<(Duration, Step)>,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    account: AccountOptions,
    #[command(flatten)]
    location: LocationOptions,
    #[command(flatten)]
    files: FileOptions,
}

pub(super) fn target(text: &str) -> Result<String, String> {
    match ua::Target::parse(text, &ua::Account::new("")) {
        Ok(_) => Ok(text.to_owned()),
        Err(_) if text.matches('<').count() > 1 => {
            let example = r#""Desk <2>" <sip:alice@example.com>"#;
            Err(format!("it has more than one <…>; put the name in quotes, as {example}"))
        }
        Err(error) => {
            Err(format!("{error}; write it as 112, sip:alice@example.com or urn:service:sos"))
        }
    }
}

fn procedure() -> impl TypedValueParser<Value = Procedure> {
    let named = |name: String| {
        Procedure::ALL.iter().copied().find(|each| each.name() == name).ok_or("unknown")
    };
    PossibleValuesParser::new(Procedure::ALL.iter().map(|each| each.name())).try_map(named)
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    const YEAR: f64 = 365.0 * 86_400.0;
    let seconds = text.trim().parse().ok().filter(|seconds| (0.0..=YEAR).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("write a number of seconds, as 2 or 0.5")
}

fn timed_step(text: &str) -> Result<(Duration, Step), String> {
    const EXAMPLE: &str =
        "write it as 2:hold, 3:resume, 1:keys=123#, 1:text=hello or 5:transfer=200";
    let (time, action) = text.split_once(':').ok_or(EXAMPLE)?;
    let step = match action.split_once('=').unwrap_or((action, "")) {
        (name @ ("hold" | "resume"), "") => Step::Hold(name == "hold"),
        (name @ ("mute" | "unmute"), "") => Step::Mute(name == "mute"),
        ("add-text", "") => Step::AddText,
        ("text", text) => Step::Text(text.to_owned()),
        ("keys", keys) if keys.chars().all(|key| dtmf_key(key).is_some()) => {
            Step::Keys(keys.to_owned())
        }
        ("transfer", to) => Step::Transfer(target(to)?),
        _ => return Err(EXAMPLE.into()),
    };
    Ok((seconds(time)?, step))
}

pub(super) fn call(arguments: Arguments) -> Result<(), Error> {
    let tester = Tester {
        procedure: arguments.procedure,
        no_fallback: arguments.no_fallback,
        ..Tester::default()
    };
    let command = match arguments.target {
        Some(text) => Command::Dial(Dial { tester, ..Dial::new(text) }),
        None => Command::TestCall(None),
    };
    arguments.shared.run(Goal::Place(command))
}

pub(super) fn answer(arguments: Shared) -> Result<(), Error> {
    arguments.run(Goal::Answer)
}

impl Shared {
    fn run(self, goal: Goal) -> Result<(), Error> {
        let mut setup = self.account.setup(Purpose::OneCall)?;
        self.location.apply(&mut setup, self.output)?;
        self.files.apply(&mut setup)?;
        let mut steps = self.at;
        steps.extend(self.duration.map(|duration| (duration, Step::HangUp)));
        follow::run(setup, goal, Script::new(steps), self.output)
    }
}
