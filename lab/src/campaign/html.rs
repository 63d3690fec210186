//! A campaign's record as one page.

use super::record::{Cell, Record, Trial, distinct};
use crate::check::{Outcome, Report, page, sections};
use crate::text::markup;

impl Record {
    /// A table of scenario by requirement, and each scenario's attempts with their ladder diagrams.
    /// `verdict_on` reads a capture by its name.
    pub fn to_html(&self, verdict_on: impl Fn(&str) -> Option<Report>) -> String {
        let applied = self.trials.iter().flat_map(|trial| &trial.cells);
        let rules = distinct(
            applied.filter(|it| it.outcome != Outcome::NotApplicable).map(|it| it.rule.as_str()),
        );
        let head = String::from_iter(
            rules.iter().map(|rule| format!("<th><span>{}</span></th>", markup(rule))),
        );
        let numbered = || (1..).zip(&self.trials);
        let rows = String::from_iter(numbered().map(|(number, trial)| row(number, trial, &rules)));
        let details = numbered().map(|(number, trial)| {
            details(number, trial, trial.capture.as_deref().and_then(&verdict_on))
        });
        let body = format!(
            "<div class=\"matrix\"><table><tr><th>Scenario</th><th></th>{head}</tr>\n{rows}</table></div>\n\
             <p><small>✓ met, ✗ not met, · does not apply. Select a mark for its evidence. \
             Requirements that never applied are left out. Where the network refuses service URNs, \
             only the first attempt counts for request-uri and to.</small></p>\n{}",
            String::from_iter(details),
        );
        page("Mayday campaign. It is no certification.", &self.summary(), &body)
    }
}

fn badge(trial: &Trial) -> String {
    let label = if trial.capture.is_some() { trial.outcome().label() } else { "skip" };
    format!("<mark class=\"{:?}\">{label}</mark>", trial.outcome())
}

fn row(number: usize, trial: &Trial, rules: &[&str]) -> String {
    let mark =
        |rule: &&str| match trial.cell(rule).filter(|it| it.outcome != Outcome::NotApplicable) {
            Some(Cell { outcome, clause, expected, .. }) => format!(
                "<td><a class=\"{outcome:?}\" href=\"#scenario-{number}\" title=\"{}\">{}</a></td>",
                markup(&format!("{rule}: {expected} ({clause})")),
                if *outcome == Outcome::Pass { '✓' } else { '✗' },
            ),
            None => "<td>·</td>".into(),
        };
    let (name, marks) = (markup(&trial.scenario), String::from_iter(rules.iter().map(mark)));
    format!(
        "<tr><th><a href=\"#scenario-{number}\">{name}</a></th><td>{}</td>{marks}</tr>\n",
        badge(trial)
    )
}

fn details(number: usize, trial: &Trial, report: Option<Report>) -> String {
    let id = format!("scenario-{number}");
    let case = trial.test_case.as_ref().map(|case| format!(" TS 34.229-1 case {}.", markup(case)));
    let capture =
        trial.capture.as_ref().map_or(" It needs an ISIM, and was skipped.".into(), |name| {
            format!(" <a href=\"./{0}\">{0}</a>", markup(name))
        });
    let fail = |Cell { rule, clause, expected, .. }: &Cell| {
        format!("<p class=\"problem\">{}</p>\n", markup(&format!("{rule}: {expected} ({clause})")))
    };
    // A rule that an attempt has failed is already shown in that attempt's own table.
    let missed = trial.cells.iter().filter(|it| it.outcome == Outcome::Fail && it.frame.is_none());
    format!(
        "<h2 id=\"{id}\">{} {}</h2>\n<p>{}{}{capture}</p>\n{}{}",
        badge(trial),
        markup(&trial.scenario),
        markup(&trial.description),
        case.unwrap_or_default(),
        String::from_iter(missed.map(fail)),
        report.map(|report| sections(&id, &report.attempts)).unwrap_or_default(),
    )
}
