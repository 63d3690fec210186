//! A tester's own scenario file.

use std::path::PathBuf;

use mayday_lab::{Config, Scenario, ScenarioError};

use crate::rig::{Rig, account};

const OWN: &str = r#"version = 1
description = "Österreich: 122 is the fire brigade, which hangs up."

[emergency]
numbers = { 122 = "urn:service:sos.fire" }

[answering-point]
ring-ms = 1000
hang-up-after-ms = 3000
"#;

#[test]
fn a_file_sets_how_the_network_behaves() {
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("own-scenario.toml");
    std::fs::write(&path, OWN).unwrap();
    let config = Config::new(Scenario::find(path.to_str().unwrap()).unwrap());
    let mut rig = Rig::with_phone(config, account(Some("alice")));
    rig.dial("122");
    assert_eq!(rig.calls(), [("urn:service:sos.fire", Some("registered"), None)]);
    rig.assert_said("Call 1: ended by the PSAP");
}

#[test]
fn a_file_means_the_same_however_it_was_saved() {
    let utf16 = format!("\u{feff}{OWN}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [format!("\u{feff}{OWN}").into_bytes(), OWN.replace('\n', "\r\n").into(), utf16] {
        assert_eq!(Scenario::parse(&saved).unwrap(), Scenario::parse(OWN.as_bytes()).unwrap());
    }
}

#[test]
fn a_wrong_file_is_refused_with_its_cause() {
    for (file, cause) in [
        (&b"version = 1\n[emergency]\ne-cscf = []"[..], "line 3: unknown field `e-cscf`"),
        (b"version = 2", "version = 1"),
        (b"emergency.e-cscfs = []", "`e-cscfs` needs 1 to 8 entries"),
        (b"emergency.e-cscfs = ['down']", "`silent`"),
        (b"emergency.refuse-urn = 200", "400 to 699"),
        (b"emergency.numbers = { fire = 'urn:service:sos' }", "`fire` is not a number"),
        (b"location.position = 'geo:91,0'", "[location]"),
        (b"description = '\xd6sterreich'", "save it as UTF-8"),
        (&[b'#'; 65_537], "larger than"),
    ] {
        let error = Scenario::parse(file).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    assert!(matches!(Scenario::find("no-such-name"), Err(ScenarioError::Unknown(_))));
}
