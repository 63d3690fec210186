//! The built program's commands, on the lab inside it and on loopback.
#![cfg(test)]

mod account;
mod emergencies;
mod support;

use std::net::UdpSocket;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

struct Run {
    status: Option<i32>,
    events: Vec<Value>,
    log: String,
}

impl Run {
    fn all(&self, event: &str) -> Vec<&Value> {
        self.events.iter().filter(|each| each["event"] == event).collect()
    }

    #[track_caller]
    fn last(&self, event: &str) -> &Value {
        self.all(event)
            .pop()
            .unwrap_or_else(|| panic!("no {event} in {:#?}\n{}", self.events, self.log))
    }
}

fn mayday(home: &Path, arguments: &str) -> Run {
    mayday_with(home, arguments, &[])
}

fn mayday_with(home: &Path, arguments: &str, environment: &[(&str, &str)]) -> Run {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mayday"));
    command
        .args(arguments.split(' '))
        .envs(environment.iter().copied())
        .current_dir(home)
        .env("MAYDAY_HOME", home)
        .env("MAYDAY_LOG", "trace");
    let output = command.env("MAYDAY_PASSWORD", "never-in-a-log").output().unwrap();
    let lines = String::from_utf8(output.stdout).unwrap();
    let events: Vec<Value> =
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(events.iter().all(|event| event["t_ms"].is_u64() && event["event"].is_string()));
    Run { status: output.status.code(), events, log: String::from_utf8(output.stderr).unwrap() }
}

fn call(arguments: &str) -> Run {
    let home = tempfile::tempdir().unwrap();
    mayday(home.path(), &format!("call {arguments} --no-devices --json"))
}

#[test]
fn a_380_leads_to_an_emergency_registration_and_a_call_with_sound() {
    let run = call("112 --lab=380-emergency-registration --location geo:48.2,16.37 --duration 2");
    let names: Vec<_> = run.events.iter().map(|each| each["event"].as_str().unwrap()).collect();
    let expected = [
        "registered",
        "attempt",
        "alternative_service",
        "registered",
        "attempt",
        "ringing",
        "connected",
    ];
    assert_eq!((run.status, &names[..7], names.last()), (Some(0), &expected[..], Some(&"ended")));
    assert_eq!(run.last("alternative_service")["action"], "emergency-registration");
    assert!(run.last("registered")["emergency"] == true && run.last("location")["sent"] == true);
    assert!(run.last("ended")["packets_received"].as_u64() > Some(10));
}

#[test]
fn the_call_connects_in_each_scenario() {
    let cases = [
        ("112 --lab", "urn:service:sos", "registered", true),
        ("5550100 --lab=380-undetected", "urn:service:sos", "emergency-registered", true),
        ("112 --lab=380-no-action", "urn:service:sos", "emergency-registered", true),
        ("112 --lab=registration-forbidden", "urn:service:sos", "anonymous", true),
        ("112 --lab=registered-only", "urn:service:sos", "registered", true),
        ("112 --lab=first-ecscf-down", "urn:service:sos", "registered", true),
        ("112 --lab=no-urn", "sip:112@lab.test", "registered", true),
        ("112 --lab=no-multipart", "urn:service:sos", "registered", false),
        ("112 --lab=bad-location", "urn:service:sos", "registered", false),
        ("112 --lab=callback", "urn:service:sos", "registered", true),
        ("144 --lab --country AT", "urn:service:sos.ambulance", "registered", true),
        ("911 --lab --profile sip", "sip:911@lab.test", "registered", true),
        ("echo --lab", "sip:echo@lab.test", "registered", false),
    ];
    for (arguments, uri, procedure, location) in cases {
        let run = call(&format!("{arguments} --location geo:48.2,16.37 --duration 0"));
        let attempt = run.last("attempt");
        assert_eq!(run.status, Some(0), "{arguments}");
        assert!(
            attempt["request_uri"] == uri
                && attempt["procedure"] == procedure
                && attempt["location"] == location,
            "{arguments}: {attempt}"
        );
    }
}

#[test]
fn a_test_call_shows_what_the_far_end_received() {
    let run = call("--test --lab --civic RD=Harbour --civic country=AT --duration 0");
    assert_eq!(run.last("attempt")["request_uri"], "urn:service:test.sos");
    assert!(run.last("test_result")["received"].as_str().unwrap().contains("Harbour"));
}

#[test]
fn a_map_link_is_sent_as_its_position() {
    let run =
        call("--test --lab --location https://www.google.com/maps/@48.25,16.37,15z --duration 0");
    let received = run.last("test_result")["received"].as_str().unwrap();
    assert!(received.contains("48.25") && !received.contains("google"), "{received}");
}

#[test]
fn a_typed_location_that_may_not_serve_is_sent_with_a_warning() {
    for (location, kind) in [
        ("--location https://127.0.0.1:9/357yc6s", "location_reference"),
        ("--location geo:16.37,48.2 --country AT", "location_doubtful"),
        ("--civic number=12", "location_rough"),
    ] {
        let run = call(&format!("112 --lab {location} --duration 0"));
        let warned = run.all("warning").iter().any(|warning| warning["kind"] == kind);
        assert!(warned && run.last("location")["sent"] == true, "{location}: {}", run.log);
    }
}

#[test]
fn a_doubtful_position_that_an_earlier_release_stored_opens_and_is_not_sent() {
    let home = tempfile::tempdir().unwrap();
    let place = "[[places]]\nname = \"A\"\nposition = \"geo:0,0\"\naddress = { RD = \"Quay\" }\n";
    std::fs::write(home.path().join("settings.toml"), place).unwrap();
    let mut list = Command::new(env!("CARGO_BIN_EXE_mayday"));
    let list = list.args(["place", "list"]).env("MAYDAY_HOME", home.path()).output().unwrap();
    assert!(list.status.success() && list.stdout.starts_with(b"A: Quay (tied"));
    assert!(String::from_utf8(list.stderr).unwrap().contains("position of A is not sent"));
}

#[test]
fn an_emergency_number_in_a_quoted_name_is_not_dialled() {
    let run = call("\"Desk<112>\"<sip:echo@lab.test> --lab --duration 0");
    assert_eq!(run.last("attempt")["request_uri"], "sip:echo@lab.test");
}

#[test]
fn a_broken_file_with_no_good_copy_is_not_said_to_have_one() {
    let home = tempfile::tempdir().unwrap();
    std::fs::write(home.path().join("settings.toml"), "version = 1\noops\n").unwrap();
    let run =
        mayday(home.path(), "call 112 --lab --location none --duration 0 --no-devices --json");
    assert_eq!(run.status, Some(0));
    assert!(run.log.contains("line 2") && run.log.contains("no stored account"), "{}", run.log);
}

#[test]
fn an_account_with_a_wrong_proxy_is_not_used_and_can_be_repaired() {
    let home = tempfile::tempdir().unwrap();
    let file = "[[accounts]]\nname = \"A\"\nuser = \"sip:a@127.0.0.1\"\n\
                proxies = [\"sip:127.0.0.1:9;transport=tsl\"]\n";
    std::fs::write(home.path().join("settings.toml"), file).unwrap();
    let run = mayday(home.path(), "call echo --duration 0 --no-devices --json");
    assert!(run.all("attempt").is_empty() && run.status != Some(0));
    let warnings = run.all("warning");
    let warning = warnings.iter().find(|each| each["kind"] == "bad_account");
    assert!(warning.is_some_and(|it| it.to_string().contains("line 4")), "{warnings:?}{}", run.log);
    for (arguments, reported) in [("list", true), ("set A --proxy 127.0.0.1:9", false)] {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mayday"));
        command.arg("account").args(arguments.split(' ')).env("MAYDAY_HOME", home.path());
        let output = command.env_remove("MAYDAY_PASSWORD").output().unwrap();
        let log = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success() && log.contains("line 4") == reported, "{log}");
    }
}

#[test]
fn the_answering_point_types_back() {
    let run = call("112 --lab --location none --at 0:text=help\n --duration 3");
    assert!(run.last("connected")["text"] == true && !run.all("text").is_empty());
}

#[test]
fn no_location_or_password_reaches_the_log() {
    let run =
        call("112 --lab=bad-location --location geo:48.2,16.37 --civic RD=Harbour --duration 0.5");
    assert_eq!(run.status, Some(0));
    assert!(
        ["48.2,", "48.2 ", "48.20", "Harbour", "never-in-a-log"]
            .iter()
            .all(|secret| !run.log.contains(secret)),
        "{}",
        run.log
    );
}

/// Only the last case, a real call, may reach the stored account.
#[test]
fn a_trial_never_uses_a_stored_account() {
    let refusing = "urn:service:sos --lab=no-urn --duration 0";
    for (arguments, reaches) in
        [(refusing, false), ("112 --proxy 127.0.0.1:9", false), ("112", true)]
    {
        let (home, provider) =
            (tempfile::tempdir().unwrap(), UdpSocket::bind("127.0.0.1:0").unwrap());
        let account = format!(
            "[[accounts]]\nname = \"Lab\"\nproxies = [\"sip:{}\"]\n",
            provider.local_addr().unwrap()
        );
        std::fs::write(home.path().join("settings.toml"), account).unwrap();
        let arguments =
            format!("call {arguments} --location none --no-devices --json --no-fallback");
        let run = mayday(
            home.path(),
            arguments.strip_suffix(" --no-fallback").filter(|_| !reaches).unwrap_or(&arguments),
        );
        assert!(
            run.status == Some(1)
                && run.last("failed")["advice"].as_str().unwrap().contains("another phone")
        );
        provider.set_nonblocking(true).unwrap();
        assert_eq!(provider.recv(&mut [0; 4096]).is_ok(), reaches, "{arguments}");
    }
}

#[test]
fn with_no_account_it_says_at_once_to_use_another_phone() {
    let run = call("911 --country GB --location none");
    assert_eq!(run.status, Some(1));
    assert_eq!(
        run.last("failed")["advice"],
        "This call did not go through. Call 999 from another phone."
    );
}

#[test]
fn wrong_usage_exits_2_and_names_a_right_value() {
    let home = tempfile::tempdir().unwrap();
    std::fs::write(home.path().join("text.wav"), "not sound").unwrap();
    let cases = [
        ("call http://example.com --lab", "urn:service:sos"),
        ("call 112 --lab=nowhere", "380-undetected"),
        ("call 112 --lab --location geo:91,16", "geo:48.2,16.37"),
        ("call 112 --lab --location ftp://example.com", "https://"),
        ("call 112 --lab --civic Harbour", "RD=Harbour"),
        ("call 112 --lab --play text.wav", "WAV file of PCM"),
        ("call 112 --lab --civic RD=Harbour --civic street=Quay", "given twice"),
        ("call 112 --lab --location https://maps.app.goo.gl/x", "no coordinates"),
        ("call 112 --lab --location https://map.test/?at=48.2,16.37", "other maps"),
        ("call 112 --lab --location geo:0,0", "no position"),
        ("call 112 --lab --codecs gsm", "opus"),
        ("call 112 --lab --duration -1", "0.5"),
        ("call 112 --lab --country Austria1", "AT"),
        ("call 112 --lab --ca-file text.wav", "BEGIN CERTIFICATE"),
        ("call 112 --proxy sip:127.0.0.1;transport=sctp", "transport=tcp"),
        ("call 112 --user sip:127.0.0.1", "sip:alice@example.com"),
        ("call 112 --account nobody", "account list"),
        ("answer", "--user"),
    ];
    for (arguments, hint) in cases {
        let run = mayday(home.path(), arguments);
        assert!(run.status == Some(2) && run.log.contains(hint), "{arguments}: {}", run.log);
    }
}

#[test]
fn doctor_names_each_gap_with_its_remedy() {
    let home = tempfile::tempdir().unwrap();
    let gaps = |run: &Run| {
        run.all("gap").iter().map(|gap| gap["gap"].as_str().unwrap().to_owned()).collect::<Vec<_>>()
    };
    let bare = mayday(home.path(), "doctor --json");
    assert!(
        bare.status == Some(1)
            && gaps(&bare).starts_with(&["no_account".into()])
            && gaps(&bare).contains(&"no_location".into())
    );
    assert!(bare.last("gap")["remedy"].as_str().unwrap().contains("mayday place add"));
    let set_up = mayday(home.path(), "doctor --json --lab --location geo:48.2,16.37;u=20");
    assert!(
        set_up.last("account")["registration"] == "registered"
            && gaps(&set_up)
                .iter()
                .all(|gap| gap.contains("microphone") || gap.contains("speaker"))
    );
}

/// Elsewhere it would work the desktop of whoever runs the tests.
#[cfg(target_os = "linux")]
#[test]
fn a_thorough_doctor_goes_on_past_each_service_that_is_missing() {
    let home = tempfile::tempdir().unwrap();
    let no_bus = format!("unix:path={}/none", home.path().display());
    let buses =
        ["DBUS_SESSION_BUS_ADDRESS", "DBUS_SYSTEM_BUS_ADDRESS"].map(|name| (name, &*no_bus));
    let run = mayday_with(home.path(), "doctor --thorough --json --lab --location none", &buses);
    let services = run.all("service");
    let on_the_bus = ["keyring", "location", "notification", "sleep", "display", "accessibility"];
    for name in on_the_bus {
        let tried = services.iter().find(|each| each["service"] == name).unwrap();
        assert!(tried["works"] == false && tried["found"] != "no answer came", "{tried}");
    }
    assert_eq!((services.len(), run.all("verdict").len(), run.status), (8, 1, Some(1)));
}

#[test]
fn doctor_does_not_trust_a_proxy_at_which_nothing_answers() {
    let (home, silent) = (tempfile::tempdir().unwrap(), UdpSocket::bind("127.0.0.1:0").unwrap());
    let proxy = silent.local_addr().unwrap();
    let run = mayday(home.path(), &format!("doctor --json --proxy {proxy} --location none"));
    assert!(run.status == Some(1) && run.all("gap")[0]["gap"] == "unreachable");
    assert!(run.last("account")["reachable"] == false && run.last("verdict")["tested"].is_null());
}

#[test]
fn an_emergency_call_says_that_nobody_can_call_back_once_the_command_has_ended() {
    let run = call("112 --lab --location geo:48,16;u=1000000 --duration 0");
    let kinds: Vec<_> = run.all("warning").iter().map(|warning| &warning["kind"]).collect();
    assert_eq!(kinds, ["location_rough", "no_callback"]);
    assert!(run.log.contains("say where you are") && run.log.contains("call you back"));
}

#[test]
fn the_manual_page_and_completions_name_the_commands_and_options() {
    for (what, option) in [("man", "\\-\\-proxy"), ("bash", "--proxy"), ("zsh", "--proxy")] {
        let output = Command::new(env!("CARGO_BIN_EXE_mayday")).args(["generate", what]).output();
        let text = String::from_utf8(output.unwrap().stdout).unwrap();
        assert!(text.contains("doctor") && text.contains(option), "{what}");
    }
}

#[test]
fn the_lab_reads_its_options_and_lists_its_scenarios() {
    let output =
        Command::new(env!("CARGO_BIN_EXE_mayday")).args(["lab", "--list-scenarios"]).output();
    let listed = String::from_utf8(output.unwrap().stdout).unwrap();
    assert!(listed.contains("380-emergency-registration"), "{listed}");
}

#[test]
fn changes_are_shown_doubtful_lists_are_named_and_a_place_is_listed_on_one_line() {
    let home = tempfile::tempdir().unwrap();
    let run = |arguments: &str| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mayday"));
        command.args(arguments.split('|')).env("MAYDAY_HOME", home.path());
        let output = command.env_remove("MAYDAY_PASSWORD").output().unwrap();
        let [out, log] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        (output.status.code(), out, log)
    };
    run("account|add|A|--user|a@127.0.0.1|--stun|127.0.0.1");
    let (_, out, log) = run("account|set|A|--emergency-numbers|2222 5555|--unset|stun");
    assert!(out.contains("emergency_numbers = 2222 5555") && out.contains("stun_server is unset"));
    assert!(log.contains("one entry"), "{log}");
    assert_eq!(run("account|set|A|--rewrite|1=2,1=3").0, Some(2));
    run("place|add|P|--not-here|--position|48.2082, 16.3738");
    assert_eq!(run("place|list").1.lines().count(), 1);
    let (status, out, log) = run("call|Desk <112> <sip:echo@lab.test>|--lab|--no-devices");
    assert!(status == Some(2) && (out + &log).contains("in quotes"), "{log}");
}
