//! `mayday check`: a verdict on the emergency signalling in a file.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use mayday_lab::check::{self, Keys, Report};
use serde_json::json;

use super::account::secrets_from_environment;
use super::output::Output;
use super::{Error, output};
use mayday_platform::secrets::aka_keys;
use mayday_store::read_at_most;

const MAX_KEY_TABLE_MEGABYTES: u64 = 16;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A pcap or pcapng file, or SIP messages as text, also in gzip; - is standard input
    file: PathBuf,
    /// Keys for encrypted ESP, as Wireshark's esp_sa table. A soft ISIM's come from MAYDAY_AKA_K, with MAYDAY_AKA_OP or MAYDAY_AKA_OPC
    #[arg(long, value_name = "FILE")]
    esp_keys: Option<PathBuf>,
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
    let Arguments { file, esp_keys, junit, html, output } = arguments;
    let keys = keys(esp_keys.as_deref())?;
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
        Some("-") => check::read_with(io::stdin().lock(), &keys),
        _ => check::read_with(
            File::open(&file).map_err(|error| {
                Error::Usage(format!("{}: {error}; name a capture or a text file", file.display()))
            })?,
            &keys,
        ),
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
                "unread": report.unread,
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

fn keys(table: Option<&Path>) -> Result<Keys, Error> {
    let (mut keys, secrets) = (Keys::default(), secrets_from_environment()?);
    keys.isim =
        aka_keys(|kind| secrets.iter().find(|each| each.0 == kind).map(|each| each.1.clone()));
    if let Some(path) = table {
        let wrong = |cause: String| Error::Usage(format!("--esp-keys {}: {cause}", path.display()));
        let bytes = read_at_most(path, MAX_KEY_TABLE_MEGABYTES);
        let bytes = bytes.map_err(|error| wrong(error.to_string()))?;
        keys.add_table(&bytes).map_err(|error| wrong(error.to_string()))?;
    }
    Ok(keys)
}
