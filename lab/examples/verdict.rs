//! Lists the requirements that each emergency call in a capture or a log fails.
//!
//! `cargo run -p mayday-lab --example verdict -- call.pcap`

use std::error::Error;
use std::fs::File;
use std::process::ExitCode;

use mayday_lab::check::{self, Outcome};

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let path = std::env::args().nth(1).ok_or("name a capture")?;
    let report = check::read(File::open(&path).map_err(|error| format!("{path}: {error}"))?);
    for attempt in &report.attempts {
        println!("{}: {} passed", attempt.request_uri, attempt.count(Outcome::Pass));
        for finding in attempt.findings.iter().filter(|each| each.outcome == Outcome::Fail) {
            println!("  fails {} ({}): {}", finding.rule, finding.clause, finding.expected);
        }
    }
    for problem in &report.problems {
        eprintln!("{problem}");
    }
    Ok(if report.passed() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
