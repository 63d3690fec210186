//! `mayday history`.

use super::Error;
use super::output::Output;
use mayday_model::history::{CallRecord, Direction, Outcome};
use mayday_model::storage::Page;
use mayday_store::Store;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Part of a name or number
    search: Option<String>,
    /// List at most this many calls
    #[arg(long, value_name = "COUNT", default_value_t = 50)]
    limit: u32,
    /// Leave out this many of the newest
    #[arg(long, value_name = "COUNT", default_value_t = 0)]
    offset: u32,
    #[command(flatten)]
    output: Output,
}

pub(super) fn run(arguments: Arguments, store: &Store) -> Result<(), Error> {
    let Arguments { search, limit, offset, output } = arguments;
    let calls = store.database().calls(&search.unwrap_or_default(), Page { offset, limit })?;
    if calls.is_empty() {
        return output.remark("No calls found.");
    }
    calls.iter().try_for_each(|call| output.line(call, describe(call)))
}

fn describe(call: &CallRecord) -> String {
    let time = call.started.to_zoned_datetime(jiff::tz::TimeZone::system());
    let outcome = match call.outcome {
        Outcome::Answered => format!("{}:{:02}", call.seconds / 60, call.seconds % 60),
        other => other.as_str().to_owned(),
    };
    format!(
        "{}  {outcome:12}  {} {}{}{}",
        time.strftime("%Y-%m-%d %H:%M"),
        if call.direction == Direction::Incoming { "from" } else { "to  " },
        call.remote,
        call.name.as_ref().map(|name| format!(" ({name})")).unwrap_or_default(),
        if call.emergency { "  emergency" } else { "" },
    )
}
