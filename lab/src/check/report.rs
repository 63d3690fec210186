//! Verdicts, as data, as text and as JUnit XML.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::unread::Unread;
use crate::text::{markup, one_line};

/// The verdict on one file. `Display` gives it as text that is safe on a terminal.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// How many SIP messages were read.
    pub messages: u64,
    /// Each emergency INVITE.
    pub attempts: Vec<Attempt>,
    /// What could not be read, or why there is nothing to judge.
    pub problems: Vec<String>,
    /// Whatever was not read, and so might hide SIP.
    pub unread: Vec<Unread>,
}

/// The verdict on one emergency INVITE.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Attempt {
    /// Its packet or line in the input.
    pub position: String,
    /// Its Call-ID.
    pub call_id: String,
    /// Its Request-URI.
    pub request_uri: String,
    /// `registered`, `emergency-registered` or `anonymous`; `unregistered` for an identity whose
    /// registration is not in the input; `undetected` where only the network saw an emergency.
    pub procedure: &'static str,
    /// The final response.
    pub status: Option<u16>,
    /// One for each requirement.
    pub findings: Vec<Finding>,
    /// Its messages and those of the phone's registrations, in order.
    #[serde(skip)]
    pub steps: Vec<Step>,
}

/// How one requirement was met.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// The rule's name, which does not change between releases.
    pub rule: &'static str,
    /// The clause of the standard that states the requirement.
    pub clause: String,
    /// The result.
    pub outcome: Outcome,
    /// What it asks for.
    pub expected: &'static str,
    /// For a fail, the offending line, or in brackets what is missing.
    pub line: Option<String>,
    /// Why it does not apply, if it does not.
    pub reason: Option<&'static str>,
    /// The packet or line that shows it; else the INVITE's.
    pub frame: u64,
}

/// The result of one rule.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// The requirement is met.
    Pass,
    /// It is not.
    Fail,
    /// The rule does not apply to this attempt, or the input cannot show whether it is met.
    NotApplicable,
}

/// One arrow of a ladder diagram.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// Its packet or line in the input.
    pub number: u64,
    /// Its time on the capture's clock.
    pub time: Option<Duration>,
    /// The sender.
    pub from: String,
    /// The receiver.
    pub to: String,
    /// The method, or the status.
    pub label: String,
    /// The whole message.
    pub text: String,
}

impl Outcome {
    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Fail => "FAIL",
            Self::NotApplicable => "n/a",
        }
    }
}

impl Attempt {
    /// How many requirements have that outcome.
    pub fn count(&self, outcome: Outcome) -> usize {
        self.findings.iter().filter(|finding| finding.outcome == outcome).count()
    }

    pub(super) fn answer(&self) -> String {
        self.status.map_or("no final response".into(), |status| format!("answered {status}"))
    }

    fn title(&self) -> String {
        let Self { request_uri, position, procedure, .. } = self;
        format!("INVITE {request_uri} at {position} ({procedure}, {})", self.answer())
    }

    pub(super) fn tally(&self) -> String {
        let [pass, fail, other] =
            [Outcome::Pass, Outcome::Fail, Outcome::NotApplicable].map(|each| self.count(each));
        format!("{fail} failed, {pass} passed, {other} not applicable")
    }

    /// The title, the tally and the fails; with `all`, the other findings too.
    pub(crate) fn describe(&self, f: &mut fmt::Formatter<'_>, all: bool) -> fmt::Result {
        write!(f, "{}: {}", one_line(&self.title()), self.tally())?;
        for finding in self.findings.iter().filter(|each| all || each.outcome == Outcome::Fail) {
            let Finding { rule, clause, outcome, expected, line, reason, frame } = finding;
            write!(f, "\n  {:<4}  {rule:<20}  {clause}", outcome.label())?;
            if let Some(reason) = reason {
                write!(f, ": {reason}")?;
            } else {
                write!(f, " (#{frame})")?;
            }
            if let Some(line) = line {
                write!(
                    f,
                    "\n          found:    {}\n          expected: {expected}",
                    one_line(line)
                )?;
            }
        }
        Ok(())
    }
}

impl Report {
    /// Whether there was something to judge, nothing failed, and no SIP was left unread.
    pub fn passed(&self) -> bool {
        let is_good = |attempt: &Attempt| attempt.count(Outcome::Fail) == 0;
        !self.attempts.is_empty() && self.attempts.iter().all(is_good) && self.is_complete()
    }

    fn is_complete(&self) -> bool {
        self.unread.iter().all(|each| !each.is_sip)
    }

    pub(super) fn summary(&self) -> String {
        let failed = self.attempts.iter().filter(|each| each.count(Outcome::Fail) > 0).count();
        match (self.attempts.len(), failed) {
            (0, _) => "No emergency attempt to judge".into(),
            (all, 0) if !self.is_complete() => {
                format!(
                    "Incomplete: no fault in {all} of the emergency attempts, but some SIP was not read"
                )
            }
            (all, 0) => format!("Passed: {all} of {all} emergency attempts"),
            (all, _) => format!("Failed: {failed} of {all} emergency attempts"),
        }
    }

    /// JUnit XML: a suite for each attempt and a case for each requirement.
    pub fn to_junit(&self) -> String {
        let mut xml = String::from(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"mayday check\">\n",
        );
        for attempt in &self.attempts {
            let (name, tests) = (markup(&attempt.title()), attempt.findings.len());
            let (failures, skipped) =
                (attempt.count(Outcome::Fail), attempt.count(Outcome::NotApplicable));
            xml += &format!(
                "<testsuite name=\"{name}\" tests=\"{tests}\" failures=\"{failures}\" skipped=\"{skipped}\">\n"
            );
            for Finding { rule, clause, expected, line, reason, .. } in &attempt.findings {
                let failure = line.as_ref().map(|line| {
                    format!("<failure message=\"{}\">{}</failure>", markup(expected), markup(line))
                });
                let skipped =
                    reason.map(|reason| format!("<skipped message=\"{}\"/>", markup(reason)));
                let detail = failure.or(skipped).unwrap_or_default();
                xml += &format!(
                    "<testcase classname=\"{clause}\" name=\"{rule}\">{detail}</testcase>\n"
                );
            }
            xml += "</testsuite>\n";
        }
        if self.attempts.is_empty() || !self.is_complete() {
            let cause = markup(&self.problems.join("; "));
            xml += &format!(
                "<testsuite name=\"input\" tests=\"1\" errors=\"1\"><testcase name=\"input\">\
                 <error message=\"{cause}\"/></testcase></testsuite>\n"
            );
        }
        xml + "</testsuites>\n"
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for attempt in &self.attempts {
            attempt.describe(f, true)?;
            f.write_str("\n\n")?;
        }
        for unread in &self.unread {
            writeln!(f, "Not read: {unread}")?;
        }
        writeln!(f, "{}", self.summary())
    }
}
