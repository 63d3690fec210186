//! Captured text stays text in each kind of output.

use mayday_lab::check::{self, Outcome, Report};

use crate::packets::{RAW, pcap, udp};
use crate::samples::{ANONYMOUS, REDIRECTED, wire};

const MARKUP: &str = "</pre><script>alert(\"1\")</script>]]>&\x1b[2J\u{9b}\u{202e}\0";

/// The text stands in a line that fails a rule, and in a reason phrase.
fn with_markup() -> Report {
    let invite = ANONYMOUS.replace("Routing: yes", &format!("Routing: {MARKUP}"));
    let refusal = REDIRECTED.replace("Alternative Service", MARKUP).replace("second", "call");
    check::read(&pcap(RAW, &[invite, refusal].map(|each| udp(false, wire(&each))))[..])
}

fn is_harmless(text: &str) -> bool {
    !text.contains(|c: char| (c.is_control() && c != '\n') || c == '\u{202e}')
}

#[test]
fn the_terminal_gets_the_clause_the_line_and_no_control_character() {
    let text = with_markup().to_string();
    for words in [
        "FAIL  geolocation-routing   TS 24.229 5.1.6.8.2 item 8",
        "found:    Geolocation-Routing: </pre><script>",
        "expected: Geolocation-Routing: yes",
        "Failed: 1 of 1 emergency attempts",
    ] {
        assert!(text.contains(words), "{text}");
    }
    assert!(is_harmless(&text));
}

#[test]
fn the_page_has_an_arrow_for_each_message_and_nothing_active() {
    let page = with_markup().to_html();
    assert_eq!(page.matches("<pre>").count(), 2);
    assert_eq!(page.matches("</pre>").count(), 2);
    assert_eq!(page.matches("&lt;script&gt;").count(), 4);
    assert!(is_harmless(&page));
    assert!(["<script", "src=", "url(", "href=\"http"].iter().all(|it| !page.contains(it)));
}

#[test]
fn junit_is_well_formed_and_has_a_case_for_each_rule() {
    let report = with_markup();
    let xml = report.to_junit();
    let document = roxmltree::Document::parse(&xml).unwrap();
    let named = |name| Vec::from_iter(document.descendants().filter(|it| it.has_tag_name(name)));
    assert_eq!(named("testcase").len(), report.attempts[0].findings.len());
    assert_eq!(named("skipped").len(), report.attempts[0].count(Outcome::NotApplicable));
    let [failure] = named("failure")[..] else { panic!("{xml}") };
    assert!(failure.text().unwrap().contains("<script>alert(\"1\")</script>]]>&"));
}

#[test]
fn junit_with_nothing_to_judge_is_an_error() {
    let xml = check::read(&b"a shopping list"[..]).to_junit();
    let document = roxmltree::Document::parse(&xml).unwrap();
    let error = document.descendants().find(|node| node.has_tag_name("error")).unwrap();
    assert!(error.attribute("message").unwrap().contains("no SIP message"));
}
