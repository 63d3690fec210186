//! The checker on other people's emergency INVITEs, from `../shared/data/captured`.
#![cfg(test)]

use std::fs::{self, File};
use std::path::PathBuf;

use mayday_lab::check;

/// Each file, and each rule that it fails with a piece of the offending line.
const FAULTS: &[(&str, &[(&str, &str)])] = &[
    ("indigital-bcf-invite", &[NO_ACCEPT]),
    (
        "indigital-esrp-invite-pidf",
        &[
            ("via-branch", "10.140.140.202:36641"),
            ("multipart", "header line"),
            NO_ACCEPT,
            ("geolocation", "cid:defaultlocation"),
            NO_ROUTING,
        ],
    ),
    (
        "lab-invite-location-by-reference",
        &[
            ("via-branch", "192.168.64.11"),
            NO_ACCEPT,
            NO_ROUTING,
            ("geolocation-option", "no Supported"),
        ],
    ),
    (
        "lab-invite-pidf",
        &[
            ("via-branch", "192.168.0.102"),
            ("tags", "To: "),
            ("multipart", "no --next-content--"),
            NO_ACCEPT,
            NO_ROUTING,
            ("pidf-form", "prefix 'gs'"),
        ],
    ),
    (
        "lab-invite-rtt",
        &[
            NO_ACCEPT,
            ("sdp-address", "[media_ip]"),
            ("g711", "no m=audio"),
            NO_ROUTING,
            ("pidf-form", "prefix 'gp'"),
        ],
    ),
    ("siplib-invite-additional-data", &[NO_ACCEPT, ("to", "sip:911@"), NO_ROUTING]),
];
const NO_ACCEPT: (&str, &str) = ("accept-380", "no Accept");
const NO_ROUTING: (&str, &str) = ("geolocation-routing", "no Geolocation-Routing");

#[test]
fn the_faults_of_each_captured_invite_are_found_and_no_others() {
    let folder = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../shared/data/captured");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), FAULTS.len());
    for (name, faults) in FAULTS {
        let report = check::read(File::open(folder.join(format!("{name}.sip"))).unwrap());
        let [attempt] = &report.attempts[..] else { panic!("{name}: {report}") };
        let found: Vec<_> = attempt
            .findings
            .iter()
            .filter_map(|each| Some((each.rule, each.line.as_ref()?)))
            .collect();
        assert_eq!(found.len(), faults.len(), "{name}: {report}");
        for ((rule, line), (expected, piece)) in found.into_iter().zip(*faults) {
            assert!(rule == *expected && line.contains(piece), "{name}: {rule}: {line}");
        }
    }
}
