//! A campaign's results, as they are kept and compared.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::watch::Watch;
use crate::check::{Outcome, Report};
use crate::text::{self, markup, one_line};

const VERSION: u32 = 1;

/// The results of a campaign so far.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Record {
    version: u32,
    /// In the order in which they first ran.
    pub trials: Vec<Trial>,
}

/// One scenario's results.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trial {
    /// The scenario's name.
    pub scenario: String,
    /// What the network did.
    pub description: String,
    /// The matching case of TS 34.229-1.
    pub test_case: Option<String>,
    /// The name of its capture, beside the report; `None` if it was skipped.
    pub capture: Option<String>,
    /// One for each requirement.
    pub cells: Vec<Cell>,
}

/// How one requirement was met, over all of a scenario's attempts.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cell {
    /// The rule's name.
    pub rule: String,
    /// The clause of the standard that states the requirement.
    pub clause: String,
    /// What it asks for.
    pub expected: String,
    /// A fail if any attempt failed it.
    pub outcome: Outcome,
    /// The offending line, or why it does not apply.
    pub detail: Option<String>,
    /// The packet of the capture that shows it.
    pub frame: Option<u64>,
}

/// A result that differs between two records.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// The scenario's name.
    pub scenario: String,
    /// The rule's name; `None` if the scenario ran in only one of the two.
    pub rule: Option<String>,
    /// `None` if it was not run.
    pub before: Option<Outcome>,
    /// `None` if it was not run.
    pub after: Option<Outcome>,
}

/// Why a file is not a campaign's record.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("it is not a campaign's report.json that this release can read: {0}")]
pub struct RecordError(String);

impl Trial {
    /// A scenario that could not be run with this phone.
    pub fn skipped(name: &str, watch: &Watch) -> Self {
        Self {
            scenario: name.to_owned(),
            description: watch.scenario.description().to_owned(),
            test_case: watch.scenario.test_case.clone(),
            capture: None,
            cells: Vec::new(),
        }
    }

    /// `report` is the verdict on the capture with that name.
    pub fn new(name: &str, watch: &Watch, capture: &str, report: &Report) -> Self {
        let outcome = |is_met| if is_met { Outcome::Pass } else { Outcome::Fail };
        let cell = |rule: &str, clause: &str, expected: &str, outcome| Cell {
            rule: rule.into(),
            clause: clause.into(),
            expected: expected.into(),
            outcome,
            detail: None,
            frame: None,
        };
        let goals = watch.goals().into_iter();
        let mut cells: Vec<_> =
            goals.map(|it| cell(it.rule, it.clause, it.expected, outcome(it.is_met))).collect();
        if let Some(unread) = report.unread.iter().find(|unread| unread.is_sip) {
            let whole = cell("all-read", "", "all SIP in the capture can be read", Outcome::Fail);
            cells.push(Cell {
                detail: Some(unread.to_string()),
                frame: Some(unread.first),
                ..whole
            });
        }
        for (index, attempt) in report.attempts.iter().enumerate() {
            for finding in attempt
                .findings
                .iter()
                .filter(|it| index == 0 || !watch.waived().contains(&it.rule))
            {
                let new = Cell {
                    detail: finding.line.clone().or(finding.reason.map(str::to_owned)),
                    frame: Some(finding.frame),
                    ..cell(finding.rule, &finding.clause, finding.expected, finding.outcome)
                };
                match cells.iter_mut().find(|cell| cell.rule == new.rule) {
                    Some(old) if weight(old.outcome) < weight(new.outcome) => *old = new,
                    Some(_) => {}
                    None => cells.push(new),
                }
            }
        }
        Self { capture: Some(capture.to_owned()), cells, ..Self::skipped(name, watch) }
    }

    /// Not applicable if it was skipped.
    pub fn outcome(&self) -> Outcome {
        let outcomes = self.cells.iter().map(|cell| cell.outcome);
        outcomes.max_by_key(|outcome| weight(*outcome)).unwrap_or(Outcome::NotApplicable)
    }

    pub(super) fn cell(&self, rule: &str) -> Option<&Cell> {
        self.cells.iter().find(|cell| cell.rule == rule)
    }
}

fn weight(outcome: Outcome) -> u8 {
    match outcome {
        Outcome::NotApplicable => 0,
        Outcome::Pass => 1,
        Outcome::Fail => 2,
    }
}

impl fmt::Display for Trial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fails = self.cells.iter().filter(|cell| cell.outcome == Outcome::Fail);
        let result = match self.outcome() {
            Outcome::Pass => "passed".into(),
            Outcome::Fail => {
                format!("FAILED {}", Vec::from_iter(fails.map(|it| it.rule.as_str())).join(", "))
            }
            Outcome::NotApplicable => "skipped, since it needs --isim".into(),
        };
        f.write_str(&one_line(&format!("{}: {result}", self.scenario)))
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [before, after] =
            [self.before, self.after].map(|it| it.map_or("not run", Outcome::label));
        let rule = self.rule.as_deref().unwrap_or("");
        f.write_str(&one_line(&format!("{:<28}{rule:<25}{before} -> {after}", self.scenario)))
    }
}

impl Default for Record {
    fn default() -> Self {
        Self { version: VERSION, trials: Vec::new() }
    }
}

impl Record {
    /// Reads what [`to_json`](Self::to_json) wrote.
    pub fn parse(file: &[u8]) -> Result<Self, RecordError> {
        let text =
            text::decode(file).ok_or_else(|| RecordError("it is not Unicode text".into()))?;
        match serde_json::from_str::<Self>(&text) {
            Ok(record) if record.version == VERSION => Ok(record),
            Ok(record) => Err(RecordError(format!("its version is {}", record.version))),
            Err(error) => Err(RecordError(error.to_string())),
        }
    }

    /// Adds a trial, in place of an earlier one of its scenario.
    pub fn add(&mut self, trial: Trial) {
        match self.trials.iter_mut().find(|old| old.scenario == trial.scenario) {
            Some(old) => *old = trial,
            None => self.trials.push(trial),
        }
    }

    /// The trial of a scenario, unless it was skipped.
    pub fn trial(&self, scenario: &str) -> Option<&Trial> {
        self.trials.iter().find(|trial| trial.scenario == scenario && trial.capture.is_some())
    }

    fn count(&self, outcome: Outcome) -> usize {
        self.trials.iter().filter(|trial| trial.outcome() == outcome).count()
    }

    /// Whether something ran, and nothing failed.
    pub fn passed(&self) -> bool {
        self.count(Outcome::Pass) > 0 && self.count(Outcome::Fail) == 0
    }

    /// The counts, in a sentence.
    pub fn summary(&self) -> String {
        let [pass, fail, skipped] =
            [Outcome::Pass, Outcome::Fail, Outcome::NotApplicable].map(|it| self.count(it));
        format!("Scenarios: {pass} passed, {fail} failed, {skipped} skipped")
    }

    /// What differs from an `earlier` record.
    pub fn changes_since(&self, earlier: &Self) -> Vec<Change> {
        let mut changes = Vec::new();
        for scenario in
            distinct(earlier.trials.iter().chain(&self.trials).map(|it| it.scenario.as_str()))
        {
            let trials = [earlier.trial(scenario), self.trial(scenario)];
            let mut note = |rule: Option<&str>, [before, after]: [Option<Outcome>; 2]| {
                let change =
                    Change { scenario: scenario.into(), rule: rule.map(Into::into), before, after };
                changes.extend((before != after).then_some(change));
            };
            let [Some(old), Some(new)] = trials else {
                note(None, trials.map(|trial| trial.map(Trial::outcome)));
                continue;
            };
            for rule in distinct(old.cells.iter().chain(&new.cells).map(|cell| cell.rule.as_str()))
            {
                note(
                    Some(rule),
                    [old, new].map(|it| {
                        Some(it.cell(rule).map_or(Outcome::NotApplicable, |it| it.outcome))
                    }),
                );
            }
        }
        changes
    }

    /// The whole record.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }

    /// JUnit XML: a suite for each scenario and a case for each requirement.
    pub fn to_junit(&self) -> String {
        let case = |trial: &Trial, cell: &Cell| {
            let detail = markup(cell.detail.as_deref().unwrap_or_default());
            let result = match cell.outcome {
                Outcome::Pass => String::new(),
                Outcome::Fail => format!(
                    "<failure message=\"{}\">{detail}</failure>",
                    markup(&format!("{}: {}", cell.clause, cell.expected))
                ),
                Outcome::NotApplicable => format!("<skipped message=\"{detail}\"/>"),
            };
            format!(
                "<testcase classname=\"{}\" name=\"{}\">{result}</testcase>\n",
                markup(&trial.scenario),
                markup(&cell.rule)
            )
        };
        let suite = |trial: &Trial| {
            let count = |outcome| trial.cells.iter().filter(|cell| cell.outcome == outcome).count();
            format!(
                "<testsuite name=\"{}\" tests=\"{}\" failures=\"{}\" skipped=\"{}\">\n{}</testsuite>\n",
                markup(&trial.scenario),
                trial.cells.len(),
                count(Outcome::Fail),
                count(Outcome::NotApplicable),
                String::from_iter(trial.cells.iter().map(|cell| case(trial, cell))),
            )
        };
        let suites = String::from_iter(self.trials.iter().map(suite));
        format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"mayday campaign\">\n{suites}</testsuites>\n"
        )
    }
}

/// Each name once, in the order of its first appearance.
pub(super) fn distinct<'a>(names: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut seen = std::collections::BTreeSet::new();
    names.filter(|name| seen.insert(*name)).collect()
}
