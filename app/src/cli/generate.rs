//! `mayday generate`: the manual page and shell completions, made from the options themselves.

use std::io::{self, Write};

use clap::builder::PossibleValuesParser;
use clap::{Args, Command, ValueEnum};
use clap_complete::Shell;
use clap_mangen::Man;

use super::{Error, output};

#[derive(Args)]
pub(super) struct Arguments {
    /// man for the manual page, or the shell to print completions for
    #[arg(value_parser = kinds())]
    what: String,
}

fn kinds() -> PossibleValuesParser {
    let shells = Shell::value_variants().iter().filter_map(Shell::to_possible_value);
    PossibleValuesParser::new(shells.chain(["man".into()]))
}

pub(super) fn run(Arguments { what }: Arguments, mut command: Command) -> Result<(), Error> {
    let mut text = Vec::new();
    match what.parse::<Shell>() {
        Ok(shell) => clap_complete::generate(shell, &mut command, "mayday", &mut text),
        Err(_) => manual(command, &mut text).map_err(|error| Error::Failed(error.to_string()))?,
    }
    output::write(&String::from_utf8_lossy(&text))
}

/// One page, with a section for each command.
fn manual(command: Command, page: &mut impl Write) -> io::Result<()> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    let man = Man::new(command.clone());
    man.render_title(page)?;
    man.render_name_section(page)?;
    man.render_synopsis_section(page)?;
    man.render_options_section(page)?;
    command.get_subcommands().try_for_each(|each| describe(each, page))
}

fn describe(command: &Command, page: &mut impl Write) -> io::Result<()> {
    let (man, mut text) = (Man::new(command.clone()), Vec::new());
    man.render_description_section(&mut text)?;
    man.render_synopsis_section(&mut text)?;
    man.render_options_section(&mut text)?;
    writeln!(page, ".SH \"{}\"", command.get_bin_name().unwrap_or_default())?;
    page.write_all(String::from_utf8_lossy(&text).replace("\n.SH ", "\n.SS ").as_bytes())?;
    command.get_subcommands().try_for_each(|each| describe(each, page))
}
