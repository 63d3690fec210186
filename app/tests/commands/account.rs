//! `mayday account`, and the account's options on a call.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

/// The exit status, the account that was printed, and standard error.
fn account(home: &Path, arguments: &str) -> (Option<i32>, Value, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mayday"));
    command.args(["account", "--json"]).args(arguments.split(' ')).env("MAYDAY_HOME", home);
    // On Linux this keeps the test from the keyring of whoever runs it.
    command.env("DBUS_SESSION_BUS_ADDRESS", "unix:path=/nonexistent");
    let output = command.env_remove("MAYDAY_PASSWORD").output().unwrap();
    let printed = serde_json::from_slice(&output.stdout).unwrap_or_default();
    (output.status.code(), printed, String::from_utf8(output.stderr).unwrap())
}

const OFFICE: &str = "add Office --user 201@a.test --proxy b.test --proxy dhcp --sec-agree --ipsec \
    --emergency-numbers 2222,5555 --keep-alive=false --rewrite +44=0 --turn turn:me@c.test";

#[test]
fn set_changes_what_it_names_and_nothing_else() {
    let home = tempfile::tempdir().unwrap();
    let (_, mut expected, _) = account(home.path(), OFFICE);
    for (key, value) in [
        ("user", json!("sip:201@a.test")),
        ("proxies", json!(["sip:b.test", "dhcp"])),
        ("sec_agree", json!(true)),
        ("ipsec", json!("auto")),
        ("emergency_numbers", json!(["2222", "5555"])),
        ("keep_alive", json!(false)),
        ("rewrite", json!({ "+44": "0" })),
    ] {
        assert_eq!(expected[key], value, "{key}");
    }
    let change = "set office --dtmf info --sec-agree=false --registration-seconds 60 --unset ipsec";
    assert_eq!(account(home.path(), change).0, Some(0));
    expected["dtmf"] = json!("info");
    expected["sec_agree"] = json!(false);
    expected["registration_seconds"] = json!(60);
    expected["ipsec"] = Value::Null;
    assert_eq!(account(home.path(), "list").1, expected);

    for (wrong, hint) in [
        ("set Nobody --ice", "account list"),
        ("set Office", "name a setting"),
        ("set Office --registration-seconds 5", "from 30"),
        ("set Office --exempt-numbers police", "2222"),
        ("set Office --unset user,proxies", "--user or --proxy"),
        ("set Office --ice --unset ice", "also given"),
    ] {
        let (status, _, said) = account(home.path(), wrong);
        assert!(status == Some(2) && said.contains(hint), "{wrong}: {said}");
    }
    assert_eq!(account(home.path(), "list").1, expected);
}

#[cfg(target_os = "linux")]
#[test]
fn a_renamed_account_stays_the_default() {
    let home = tempfile::tempdir().unwrap();
    account(home.path(), "add First --proxy a.test");
    account(home.path(), "add Second --proxy b.test --default");
    assert_eq!(account(home.path(), "set Second --name first").0, Some(2));
    let (_, renamed, _) = account(home.path(), "set Second --name Desk");
    assert!(renamed["name"] == "Desk" && renamed["default"] == true, "{renamed}");
}

#[test]
fn replace_names_each_value_that_it_drops() {
    let home = tempfile::tempdir().unwrap();
    account(home.path(), OFFICE);
    let again = "add Office --user 202@a.test --sec-agree --replace";
    let (status, _, said) = account(home.path(), again);
    assert_eq!(status, Some(0));
    assert!(said.contains("emergency_numbers (2222, 5555)") && said.contains("keep_alive (false)"));
    assert!(!said.contains("sec_agree") && !said.contains("201@"), "{said}");
    assert!(!account(home.path(), again).2.contains("dropped"));
}

#[test]
fn every_key_of_an_account_is_an_option_of_set_add_and_call() {
    let home = tempfile::tempdir().unwrap();
    let (_, listed, _) = account(home.path(), OFFICE);
    let keys = listed.as_object().unwrap().keys().filter(|key| *key != "name");
    let options: Vec<_> = keys.map(|key| format!("--{}", key.replace('_', "-"))).collect();
    assert!(options.len() >= 36);
    for command in [&["account", "set"][..], &["account", "add"], &["call"]] {
        let mut mayday = Command::new(env!("CARGO_BIN_EXE_mayday"));
        let help = mayday.args(command).arg("--help").output().unwrap().stdout;
        let help = String::from_utf8(help).unwrap();
        for option in options.iter().filter(|option| *option != "--default") {
            let option = option.replace("proxies", "proxy").replace("turn-server", "turn");
            assert!(help.contains(&option), "{command:?} {option}");
        }
    }
}

#[test]
fn a_call_takes_settings_for_itself_alone() {
    let run = crate::call("2222 --lab --emergency-numbers 2222 --dtmf info --duration 0");
    assert_eq!(run.last("attempt")["request_uri"], "urn:service:sos");
    // An empty variable in a script must not turn a trial into a call on the stored account.
    for option in ["--proxy=", "--user="] {
        assert_eq!(crate::call(&format!("112 {option}")).status, Some(2));
    }
}
