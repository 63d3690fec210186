//! A report as one page with no script and no outside resource.

use super::report::{Attempt, Finding, Outcome, Report, Step};
use crate::text::markup;

const STYLE: &str = include_str!("page.css");

impl Report {
    /// One self-contained HTML page, with a ladder diagram whose arrows open their messages.
    pub fn to_html(&self) -> String {
        let problem = |text: &String| format!("<p class=\"problem\">{}</p>\n", markup(text));
        let doubts = self
            .unread
            .iter()
            .filter(|it| !it.is_sip)
            .map(|it| format!("<p><small>Not read: {}</small></p>\n", markup(&it.to_string())));
        let problems: String = self.problems.iter().map(problem).chain(doubts).collect();
        let numbered = || (1..).zip(&self.attempts);
        let entry = |(n, attempt)| format!("<a href=\"#attempt-{n}\">{}</a>\n", heading(attempt));
        let index: String = numbered().filter(|_| self.attempts.len() > 1).map(entry).collect();
        let about = format!("Mayday check · SIP messages read: {}", self.messages);
        let body = format!("{problems}<nav>{index}</nav>\n{}", sections("attempt", &self.attempts));
        page(&about, &self.summary(), &body)
    }
}

/// A whole page around `body`, which is HTML.
pub(crate) fn page(about: &str, summary: &str, body: &str) -> String {
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" \
         content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>{summary} · Mayday</title><style>{STYLE}</style></head>\n\
         <body><small>{about}</small><h1>{summary}</h1>\n{body}</body></html>\n",
    )
}

/// The findings and the ladder diagram of each attempt. Their IDs are `prefix` and a number.
pub(crate) fn sections(prefix: &str, attempts: &[Attempt]) -> String {
    (1..).zip(attempts).map(|(n, attempt)| section(&format!("{prefix}-{n}"), attempt)).collect()
}

fn badge(outcome: Outcome) -> String {
    format!("<mark class=\"{outcome:?}\">{}</mark>", outcome.label())
}

fn heading(attempt: &Attempt) -> String {
    let outcome = if attempt.count(Outcome::Fail) == 0 { Outcome::Pass } else { Outcome::Fail };
    format!(
        "{} INVITE {} <small>{} · {} · {}</small>",
        badge(outcome),
        markup(&attempt.request_uri),
        attempt.position,
        attempt.procedure,
        attempt.answer(),
    )
}

fn section(id: &str, attempt: &Attempt) -> String {
    let folded = |outcome, words| match attempt.count(outcome) {
        0 => String::new(),
        count => format!(
            "<details{}><summary>{count} {words}</summary>{}</details>\n",
            if outcome == Outcome::Fail { " open" } else { "" },
            table(attempt, outcome),
        ),
    };
    format!(
        "<section id=\"{id}\"><h2>{}</h2>\n{}{}{}\
         <h3>Messages <small>Select an arrow to read its message.</small></h3>\n{}</section>\n",
        heading(attempt),
        folded(Outcome::Fail, "failed"),
        folded(Outcome::Pass, "passed"),
        folded(Outcome::NotApplicable, "not applicable"),
        ladder(&attempt.steps),
    )
}

fn table(attempt: &Attempt, outcome: Outcome) -> String {
    let row = |Finding { rule, clause, expected, line, reason, frame, .. }: &Finding| {
        let found = line.as_ref().map(|line| format!("<code>{}</code>", markup(line)));
        format!(
            "<tr><td>{} {rule}<small>{clause} · #{frame}</small></td><td>{}</td><td>{}</td></tr>\n",
            badge(outcome),
            markup(expected),
            found.or(reason.map(markup)).unwrap_or_default(),
        )
    };
    let rows: String =
        attempt.findings.iter().filter(|it| it.outcome == outcome).map(row).collect();
    let third = match outcome {
        Outcome::Fail => "Found",
        Outcome::NotApplicable => "Why not",
        Outcome::Pass => "",
    };
    format!("<table><tr><th>Rule</th><th>Expected</th><th>{third}</th></tr>\n{rows}</table>")
}

fn ladder(steps: &[Step]) -> String {
    let judged = steps.iter().position(|step| step.label == "INVITE");
    let invite = judged.and_then(|at| steps.get(at));
    let ends = Vec::from_iter(invite.iter().flat_map(|step| [&step.from, &step.to]));
    let mut nodes = ends.clone();
    for node in steps.iter().flat_map(|step| [&step.from, &step.to]) {
        if !nodes.contains(&node) {
            nodes.push(node);
        }
    }
    let column = |node| nodes.iter().position(|each| *each == node).unwrap_or_default();
    let head = |node: &&String| {
        let part = ends.iter().zip(["Phone", "Proxy"]).find(|each| each.0 == node);
        match part.filter(|_| node.contains(':')) {
            Some((_, part)) => format!("<b>{part}<small>{}</small></b>", markup(node)),
            None => format!("<b>{}</b>", markup(node)),
        }
    };
    let mut html = format!(
        "<div class=\"ladder\" style=\"--nodes:{}\"><header>{}</header>\n",
        nodes.len(),
        nodes.iter().map(head).collect::<String>(),
    );
    let start = steps.first().and_then(|step| step.time);
    for (index, step) in steps.iter().enumerate() {
        let (from, to) = (column(&step.from), column(&step.to));
        let since =
            step.time.zip(start).map(|(time, start)| time.saturating_sub(start).as_secs_f64());
        let is_judged = judged == Some(index);
        html += &format!(
            "<details{}><summary title=\"#{}: {} to {}\"><time>{}</time>\
             <span class=\"{}\" style=\"--left:{};--span:{}\">{}{}</span></summary>\
             <pre>{}</pre></details>\n",
            if is_judged { " class=\"judged\"" } else { "" },
            step.number,
            markup(&step.from),
            markup(&step.to),
            since.map_or(format!("line {}", step.number), |seconds| format!("{seconds:.3} s")),
            if from < to { "right" } else { "left" },
            from.min(to),
            from.abs_diff(to),
            markup(&step.label),
            if is_judged { " (judged)" } else { "" },
            markup(step.text.trim_end()),
        );
    }
    html + "</div>\n"
}
