//! Each rule has a message that fails it, and no other rule with it.

use std::collections::BTreeSet;

use mayday_lab::check::{self, Outcome, Report};

use crate::packets::{RAW, pcap, udp};
use crate::samples::{ANONYMOUS, GRANTED, REDIRECTED, REGISTER, REGISTERED, failed, wire};

/// The rule, a piece of a good sample, what spoils it, and a piece of the line that is quoted.
type Fault = (&'static str, &'static str, &'static str, &'static str);

const WHEN_ANONYMOUS: &[Fault] = &[
    ("line-ends", "Max-Forwards: 70\n", "Max-Forwards: 70BARE", "Max-Forwards: 70"),
    ("headers", "Max-Forwards: 70\n", "", "(no Max-Forwards)"),
    ("headers", "Call-ID: call\n", "Call-ID: call\nno colon\n", "no colon"),
    ("via-branch", "z9hG4bK1", "1", "branch=1"),
    ("tags", ";tag=1", "", "From: "),
    ("tags", "To: <urn:service:sos>", "To: <urn:service:sos>;tag=2", ";tag=2"),
    ("content-length", "LENGTH", "12", "Content-Length: 12 (the body has"),
    ("multipart", "--next--\n", "", "(no --next--)"),
    ("accept-380", ", application/3gpp-ims+xml", "", "Accept: application/sdp"),
    ("sdp-address", "c=IN IP4 192.0.2.7", "c=IN IP4 [media_ip]", "[media_ip]"),
    ("g711", "RTP/AVP 8", "RTP/AVP 9", "m=audio 4000 RTP/AVP 9"),
    ("to", "To: <urn:service:sos>", "To: <urn:service:sos.fire>", "sos.fire"),
    ("from-anonymous", "\"Anonymous\" ", "", "From: <sip:anonymous@"),
    ("access-network", ";i-wlan-node-id=000cf1126028", "", "IEEE-802.11"),
    ("contact-unregistered", ";ob>", ">", "Contact: <sip:192.0.2.7:5070>"),
    ("contact-unregistered", ";ob>", ";ob;gr=1>", "gr=1"),
    ("via-rport", ";rport", "", "Via: "),
    ("one-address", "<sip:192.0.2.7:5070", "<sip:192.0.2.7:5071", "5071"),
    ("keep-alive", ";keep", "", "Via: "),
    ("route-p-cscf", "Route: <sip:192.0.2.1;lr>\n", "", "(no Route)"),
    ("route-p-cscf", "192.0.2.1;lr", "192.0.2.2;lr", "192.0.2.2"),
    ("geolocation", "cid:here", "cid:there", "cid:there"),
    ("geolocation-routing", "Routing: yes", "Routing: no", "Routing: no"),
    ("pidf-form", "<gp:usage-rules/>", "", "(no usage-rules)"),
    ("pidf-place", "48.2 16.37", "148.2 16.37", "latitude"),
];

const WHEN_REGISTERED: &[Fault] = &[
    ("from-identity", "From: <sip:alice", "From: <sip:bob", "bob"),
    ("preferred-identity", "+12025550100", "+12025550101", "0101"),
    ("contact-registered", "alice@192.0.2.7:5070", "alice@192.0.2.7:5071", "5071"),
    ("service-route", ", <sip:serving.home.test;lr>", "", "Route: <sip:192.0.2.1;lr>"),
    ("geolocation-option", "geolocation-http", "geolocation", "Supported: geolocation"),
    ("request-uri", "urn:service:sos", "tel:112", "INVITE tel:112 SIP/2.0"),
];

fn judge(samples: &[&str]) -> Report {
    let packet = |sample: &&str| udp(false, wire(sample).replace("BARE", "\n"));
    check::read(&pcap(RAW, &Vec::from_iter(samples.iter().map(packet)))[..])
}

#[test]
fn the_samples_pass_by_their_own_procedures() {
    let for_emergency = [REGISTER, GRANTED].map(|each| each.replace(":5070>", ":5070;sos>"));
    let direct = REGISTERED.replace(", <sip:serving.home.test;lr>", "");
    for (samples, procedure, clause) in [
        (&[ANONYMOUS][..], "anonymous", "TS 24.229 5.1.6.8.2 item 2"),
        (
            &[&for_emergency[0], &for_emergency[1], &direct],
            "emergency-registered",
            "TS 24.229 5.1.6.8.3 item 2",
        ),
        (&[REGISTER, GRANTED, REGISTERED], "registered", "TS 24.229 5.1.6.8.4 item 1"),
        (&[REGISTERED], "unregistered", "TS 24.229 5.1.6.8"),
    ] {
        let report = judge(samples);
        assert!(report.passed() && report.problems.is_empty(), "{report}");
        let attempt = &report.attempts[0];
        let finding = attempt.findings.iter().find(|each| each.rule == "request-uri").unwrap();
        assert_eq!((attempt.procedure, finding.clause.as_str()), (procedure, clause));
    }
}

#[test]
fn each_fault_fails_its_rule_alone_and_is_quoted() {
    for (before, invite, faults) in
        [(&[][..], ANONYMOUS, WHEN_ANONYMOUS), (&[REGISTER, GRANTED], REGISTERED, WHEN_REGISTERED)]
    {
        for &(rule, good, bad, quoted) in faults {
            let report = judge(&[before, &[&invite.replace(good, bad)]].concat());
            assert_eq!(failed(&report), [rule], "{report}");
            let line = report.attempts[0].findings.iter().find_map(|each| each.line.as_ref());
            assert!(line.unwrap().contains(quoted) && !report.passed(), "{report}");
        }
    }
}

#[test]
fn a_380_binds_the_phone_only_if_it_is_asserted_by_the_path() {
    let again = REGISTERED.replace("second", "third");
    assert_eq!(failed(&judge(&[REGISTER, GRANTED, REGISTERED, REDIRECTED, &again])), ["after-380"]);
    let forged = REDIRECTED.replace("flow@", "stranger@");
    assert!(judge(&[REGISTER, GRANTED, REGISTERED, &forged, &again]).passed());
}

#[test]
fn no_rule_lacks_a_fault_or_a_line_in_the_manual() {
    let findings = judge(&[ANONYMOUS]).attempts.remove(0).findings;
    let rules = BTreeSet::from_iter(findings.iter().map(|each| each.rule));
    let faults = WHEN_ANONYMOUS.iter().chain(WHEN_REGISTERED).map(|fault| fault.0);
    let later = crate::whole_call::FAULTS.iter().map(|fault| fault.0);
    assert_eq!(
        rules,
        faults.chain(later).chain(["after-380", "own-associations", "unprotected"]).collect()
    );
    let manual = include_str!("../../../docs/checking.md");
    assert_eq!(rules.iter().find(|rule| !manual.contains(&format!("`{rule}`"))), None);
}

#[test]
fn the_older_style_of_geolocation_passes() {
    let older = ">;inserted-by=\"192.0.2.7:5070\";routing-allowed=yes\n";
    assert!(judge(&[&ANONYMOUS.replace(">\nGeolocation-Routing: yes\n", older)]).passed());
}

#[test]
fn a_retransmission_is_no_second_attempt_but_a_new_cseq_is() {
    let retried = ANONYMOUS.replace("CSeq: 1", "CSeq: 2");
    assert_eq!(judge(&[ANONYMOUS, ANONYMOUS, &retried]).attempts.len(), 2);
}

#[test]
fn an_ordinary_call_is_judged_only_if_the_network_calls_it_an_emergency() {
    let ordinary = REGISTERED.replace("urn:service:sos", "tel:5550100");
    assert_eq!(
        judge(&[&ordinary]).problems,
        ["there is no emergency INVITE; SIP messages read: 1"]
    );
    let attempt = judge(&[&ordinary, REDIRECTED]).attempts.remove(0);
    assert_eq!((attempt.procedure, attempt.count(Outcome::Fail)), ("undetected", 0));
}
