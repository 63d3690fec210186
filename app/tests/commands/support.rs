//! `mayday support`, and what one run knows of the last, with a lab on loopback as the provider.

use std::io::Read;

use mayday_lab::{Lab, Options, Scenario, Subscriber};

use crate::mayday;

#[test]
fn the_support_file_explains_earlier_calls_and_holds_no_planted_secret_or_location() {
    let mut options = Options::new(Scenario::find("380-emergency-registration").unwrap());
    options.config.subscribers = vec![Subscriber::new("alice", "never-in-a-log")];
    let lab = Lab::start(options, |_| ()).unwrap();
    let home = tempfile::tempdir().unwrap();
    let settings = format!(
        "# Moved from Commentstrasse\n[[accounts]]\nname = \"Office\"\nuser = \"sip:alice@lab.test\"\n\
         proxies = [\"{}\"]\nprofile = \"ims\"\nsrtp = \"optional\"\n\
         [[places]]\nname = \"Hideaway\"\nposition = \"47.31415, 11.27182\"\n\
         networks = [\"wifi:00005e005399\"]\n[places.address]\ncountry = \"AT\"\nRD = \"Storedweg\"\n",
        lab.proxy()
    );
    std::fs::write(home.path().join("settings.toml"), settings).unwrap();
    let common = "--location geo:48.16180,16.14142 --civic RD=Givengasse --civic country=AT --json \
                  --no-devices --at 0:text=whispered --duration 0.5 --pcap call.pcap";
    for target in ["--test", "112"] {
        assert_eq!(mayday(home.path(), &format!("call {target} {common}")).status, Some(0));
    }
    assert!(mayday(home.path(), "doctor --json").last("verdict")["tested"].is_string());
    assert_eq!(mayday(home.path(), "support help.zip --json").status, Some(0));

    let file = std::fs::File::open(home.path().join("help.zip")).unwrap();
    let (mut archive, mut all) = (zip::ZipArchive::new(file).unwrap(), String::new());
    for (name, words) in [
        ("versions.txt", "Mayday 0."),
        ("settings.toml", "sip:alice@lab.test"),
        ("doctor.txt", "registered over"),
        ("mayday.log", "Calling urn:service:sos"),
        ("sip-calls.log", "SIP/2.0 380"),
        ("sip-registrations.log", "Authorization: Digest username"),
    ] {
        let mut text = String::new();
        archive.by_name(name).unwrap().read_to_string(&mut text).unwrap();
        assert!(text.contains(words), "{name}: {text}");
        all += &text;
    }
    assert_eq!(archive.len(), 6);

    // The capture has the digest responses and SRTP keys as they really were.
    let wire = String::from_utf8_lossy(&std::fs::read(home.path().join("call.pcap")).unwrap())
        .into_owned();
    let after =
        |mark: &str| wire.split(mark).skip(1).map(|rest: &str| &rest[..24]).collect::<Vec<_>>();
    let (responses, keys) = (after("response=\""), after("inline:"));
    assert!(!responses.is_empty() && !keys.is_empty() && wire.contains("Givengasse"));
    let planted = "never-in-a-log Commentstrasse Hideaway 47.314 11.271 00005e005399 Storedweg 48.161 \
                   16.141 Givengasse whispered";
    // A time of day may hold the digits of a coordinate, but only after a colon.
    let holds = |secret: &str| {
        all.match_indices(secret).any(|(at, _)| !all[..at].ends_with(':') || secret.len() > 6)
    };
    for secret in planted.split(' ').chain(responses).chain(keys) {
        assert!(!holds(secret), "{secret} in {all}");
    }
}

#[test]
fn the_support_file_does_not_replace_a_file_of_another_kind() {
    let home = tempfile::tempdir().unwrap();
    std::fs::write(home.path().join("notes.txt"), "mine").unwrap();
    assert_eq!(mayday(home.path(), "support notes.txt").status, Some(2));
    assert_eq!(std::fs::read_to_string(home.path().join("notes.txt")).unwrap(), "mine");
}
