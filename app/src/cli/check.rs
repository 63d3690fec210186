//! `mayday check`: a verdict on the emergency signalling in a file.

use std::fs::{self, File};
use std::io;
use std::path::PathBuf;

use mayday_lab::check::{self, Report};
use serde_json::json;

use super::Error;
use super::output::{self, Output};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A pcap or pcapng file, or SIP messages as text; - is standard input
    file: PathBuf,
    /// Also write JUnit XML to this file
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Also write one HTML page with a ladder diagram to this file
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[command(flatten)]
    output: Output,
}

pub(super) fn run(arguments: Arguments) -> Result<(), Error> {
    let Arguments { file, junit, html, output } = arguments;
    let pages = [
        ("--junit", junit, Report::to_junit as fn(&Report) -> String),
        ("--html", html, Report::to_html),
    ];
    for (option, path, _) in &pages {
        let is_input = |path: &PathBuf| {
            fs::canonicalize(path)
                .is_ok_and(|path| fs::canonicalize(&file).is_ok_and(|file| file == path))
        };
        if path.as_ref().is_some_and(is_input) {
            return Err(Error::Usage(format!(
                "{option} would overwrite the input; name another file"
            )));
        }
    }
    let report = match file.to_str() {
        Some("-") => check::read(io::stdin().lock()),
        _ => check::read(File::open(&file).map_err(|error| {
            Error::Usage(format!("{}: {error}; name a capture or a text file", file.display()))
        })?),
    };
    for problem in &report.problems {
        output::warn(format!("{}: {problem}", file.display()));
    }
    for (option, path, render) in pages {
        if let Some(path) = path {
            fs::write(&path, render(&report))
                .map_err(|error| Error::Failed(format!("{option} {}: {error}", path.display())))?;
        }
    }
    let printed = match output.json {
        true => {
            let verdict = json!({
                "passed": report.passed(),
                "messages": report.messages,
                "attempts": report.attempts,
                "problems": report.problems,
            });
            output.line(&verdict, "")
        }
        false => output::write(&report.to_string()),
    };
    match printed {
        // A closed pipe must not turn a fail into exit status 0.
        Ok(()) | Err(Error::OutputClosed) if !report.passed() => Err(Error::Reported),
        printed => printed,
    }
}
