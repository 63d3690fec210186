//! A report as one page with no script and no outside resource.

use super::{Attempt, Finding, Outcome, Report, Step};
use crate::text::markup;

const STYLE: &str = include_str!("page.css");

impl Report {
    /// One self-contained HTML page, with a ladder diagram whose arrows open their messages.
    pub fn to_html(&self) -> String {
        let problems: String = self
            .problems
            .iter()
            .map(|each| format!("<p class=\"problem\">{}</p>\n", markup(each)))
            .collect();
        let attempts: String = self.attempts.iter().map(section).collect();
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <meta name=\"viewport\" content=\"width=device-width\">\n\
             <title>Mayday check</title><style>{STYLE}</style></head>\n\
             <body><h1>{}</h1>\n{problems}{attempts}</body></html>\n",
            self.summary()
        )
    }
}

fn section(attempt: &Attempt) -> String {
    let rows =
        |outcome| attempt.findings.iter().filter(move |each| each.outcome == outcome).map(row);
    let failed: String = rows(Outcome::Fail).collect();
    let others: String = rows(Outcome::Pass).chain(rows(Outcome::NotApplicable)).collect();
    format!(
        "<section><h2>{}</h2><p>{}</p>\n<table>{failed}</table>\n\
         <details><summary>The other requirements</summary><table>{others}</table></details>\n{}</section>\n",
        markup(&attempt.title()),
        attempt.tally(),
        ladder(&attempt.steps),
    )
}

fn row(finding: &Finding) -> String {
    let Finding { rule, clause, outcome, expected, line, reason } = finding;
    let found = line.as_ref().map(|line| format!("<code>{}</code>", markup(line)));
    let detail = found.or(reason.map(|reason| format!("<small>{}</small>", markup(reason))));
    format!(
        "<tr class=\"{outcome:?}\"><th>{}</th><td>{rule}<small>{clause}</small></td><td>{}{}</td></tr>\n",
        outcome.label(),
        markup(expected),
        detail.unwrap_or_default(),
    )
}

fn ladder(steps: &[Step]) -> String {
    let mut nodes = Vec::new();
    for node in steps.iter().flat_map(|step| [&step.from, &step.to]) {
        if !nodes.contains(&node) {
            nodes.push(node);
        }
    }
    let column = |node| nodes.iter().position(|each| *each == node).unwrap_or_default();
    let heads: String = nodes.iter().map(|node| format!("<b>{}</b>", markup(node))).collect();
    let mut html = format!(
        "<div class=\"ladder\" style=\"--nodes:{}\"><header>{heads}</header>\n",
        nodes.len()
    );
    let start = steps.first().and_then(|step| step.time);
    for step in steps {
        let (from, to) = (column(&step.from), column(&step.to));
        let since =
            step.time.zip(start).map(|(time, start)| time.saturating_sub(start).as_secs_f64());
        html += &format!(
            "<details><summary><time>{}</time><span class=\"{}\" style=\"--left:{};--span:{}\">{}</span></summary>\
             <pre>{}</pre></details>\n",
            since.map_or(format!("line {}", step.number), |seconds| format!("{seconds:.3} s")),
            if from < to { "right" } else { "left" },
            from.min(to),
            from.abs_diff(to),
            markup(&step.label),
            markup(&step.text),
        );
    }
    html + "</div>\n"
}
