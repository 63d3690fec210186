use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use super::settings::Account;
use super::*;

const PATIENCE: Duration = Duration::from_secs(60);

/// A copy of what the first release stored.
fn first_release() -> TempDir {
    let home = tempfile::tempdir().unwrap();
    for file in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/v1")).unwrap() {
        let file = file.unwrap();
        fs::copy(file.path(), home.path().join(file.file_name())).unwrap();
    }
    home
}

fn contact(name: &str, numbers: &[&str]) -> Contact {
    let numbers = numbers.iter().map(|n| Number { number: (*n).into(), label: String::new() });
    Contact { id: None, name: name.into(), numbers: numbers.collect() }
}

fn call(second: i64) -> CallRecord {
    CallRecord {
        id: None,
        started: jiff::Timestamp::from_second(second).unwrap(),
        direction: Direction::Outgoing,
        outcome: Outcome::Answered,
        remote: format!("55{second}"),
        name: None,
        account: None,
        seconds: 3,
        emergency: false,
    }
}

#[test]
fn the_files_of_the_first_release_open_whole() {
    let home = first_release();
    let store = Store::open_in(home.path());
    assert_eq!(store.settings_problem(), None);
    let written: toml::Table =
        fs::read_to_string(home.path().join("settings.toml")).unwrap().parse().unwrap();
    let read = toml::Table::try_from(&*store.settings()).unwrap();
    for key in written.keys().filter(|key| *key != "accounts") {
        assert_eq!(read[key], written[key]);
    }
    assert_eq!(read["accounts"][1], written["accounts"][1]);
    assert_eq!(store.instance_id(), "urn:uuid:6f1c0b52-8d0e-4c57-9a43-2b7d5e90a1c4");
    assert_eq!((store.aka_sqn("Office"), store.last_emergency_call().is_some()), (64, true));
    let calls = store.database().calls("sud", Page::ALL).unwrap();
    assert_eq!(
        (calls[0].name.as_deref(), calls[0].outcome),
        (Some("Empfang Süd"), Outcome::Missed)
    );
}

#[test]
fn a_change_keeps_comments_and_edits_made_meanwhile() {
    let home = first_release();
    let (store, path) = (Store::open_in(home.path()), home.path().join("settings.toml"));
    fs::write(&path, fs::read_to_string(&path).unwrap().replace("\"dark\"", "\"light\"")).unwrap();
    let change = |settings: &mut Settings| {
        settings.do_not_disturb = true;
        settings.accounts.remove(0);
        settings.accounts[0].voicemail = None;
        settings.accounts.push(Account { name: "New".into(), ..Account::default() });
        settings.places[0].address.insert("FLR".into(), "3".into());
        settings
            .places
            .insert(0, settings::Place { name: "Hall".into(), ..settings.places[0].clone() });
    };
    store.update_settings(change).unwrap();
    let text = fs::read_to_string(&path).unwrap();
    assert!(text.contains("do_not_disturb = true # not at this desk"), "{text}");
    assert!(text.contains("this one.\n[[accounts]]\nname = \"Office\""), "{text}");
    assert!(text.contains("\"light\""), "{text}");
    assert_eq!(Store::open_in(home.path()).settings(), store.settings());
}

#[test]
fn a_broken_file_is_reported_by_line_and_the_last_good_one_is_used() {
    let home = first_release();
    assert!(Store::open_in(home.path()).flush(PATIENCE));
    let path = home.path().join("settings.toml");
    for broken in [
        "version = 1\n\ndo_not_disturb = maybe",
        "version = 1\n[emergency]\nemerg_reg_seconds = 7",
        "version = 1\n[audio]\nmicrofone = \"x\"",
        "[[accounts]]\nname = \"a\"\n[[accounts]]\nname = \"A\"",
    ] {
        fs::write(&path, broken).unwrap();
        let store = Store::open_in(home.path());
        assert!(
            matches!(store.settings_problem(), Some(Error::Broken { line: 3, .. })),
            "{broken}"
        );
        assert_eq!(store.settings().default_account().unwrap().name, "Office");
        assert!(store.update_settings(|settings| settings.do_not_disturb = true).is_err());
        assert!(store.settings().do_not_disturb);
        assert_eq!(fs::read_to_string(&path).unwrap(), broken);
    }
}

#[test]
fn settings_in_an_unknown_code_page_are_reported_and_not_guessed_at() {
    let home = tempfile::tempdir().unwrap();
    fs::write(home.path().join("settings.toml"), b"version = 1\r\nforward_to = \"S\xfcd\"")
        .unwrap();
    let problem = Store::open_in(home.path()).settings_problem();
    assert!(matches!(problem, Some(Error::Broken { line: 2, .. })), "{problem:?}");
}

#[test]
fn an_invalid_change_is_dropped() {
    let store = Store::in_memory(Settings::default());
    let refused = store.update_settings(|settings| settings.emergency.emerg_request_seconds = 16);
    assert_eq!(refused, Err(Error::Invalid("16 is not from 5 to 15 seconds".into())));
    assert_eq!(*store.settings(), Settings::default());
}

#[test]
fn files_of_a_newer_version_are_left_untouched() {
    let home = first_release();
    let path = |name| home.path().join(name);
    fs::write(path("settings.toml"), "version = 2\nhologram = true\n").unwrap();
    fs::write(path("state.json"), r#"{"version": 2}"#).unwrap();
    let database = rusqlite::Connection::open(path("mayday.sqlite")).unwrap();
    database.pragma_update(None, "user_version", 2).unwrap();
    let contents =
        || ["settings.toml", "state.json", "mayday.sqlite"].map(|n| fs::read(path(n)).unwrap());
    let before = contents();
    let store = Store::open_in(home.path());
    assert!(matches!(store.update_settings(|s| s.do_not_disturb = true), Err(Error::Newer(_))));
    assert!(matches!(store.database().record_call(&call(1)), Err(Error::Newer(_))));
    assert!(store.flush(PATIENCE));
    assert_eq!(contents(), before);
}

#[test]
fn state_survives_a_restart_in_private_files() {
    let parent = tempfile::tempdir().unwrap();
    let home = parent.path().join("new");
    let store = Store::open_in(&home);
    store.set_aka_sqn("Office", 96);
    store.update_settings(|settings| settings.window.tester_panel = true).unwrap();
    store.database().record_call(&call(1)).unwrap();
    assert!(store.flush(PATIENCE));
    #[cfg(unix)]
    for path in fs::read_dir(&home).unwrap().map(|file| file.unwrap().path()).chain([home.clone()])
    {
        use std::os::unix::fs::PermissionsExt;
        assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o077, 0, "{path:?}");
    }
    let restarted = Store::open_in(&home);
    assert_eq!((restarted.instance_id(), restarted.aka_sqn("Office")), (store.instance_id(), 96));
}

#[test]
fn a_second_import_adds_no_duplicates() {
    let store = Store::in_memory(Settings::default());
    let database = store.database();
    let first = [contact("Empfang Süd", &["+44 20 7946 0000"]), contact("Empfang Süd", &["101"])];
    assert_eq!(database.import_contacts(&first).unwrap().added, 2);
    assert_eq!(database.import_contacts(&first).unwrap().unchanged, 2);
    let respelt = [contact("EMPFANG SÜD", &["020 7946 0000", "102"])];
    assert_eq!(database.import_contacts(&respelt).unwrap().updated, 1);
    assert_eq!(database.name_of("sip:102@pbx.example").unwrap().as_deref(), Some("Empfang Süd"));
    for (query, found) in [("", 2), ("sud emp", 2), ("020 7946", 1), ("%", 0), ("' OR 1 --", 0)] {
        assert_eq!(database.contacts(query, Page::ALL).unwrap().len(), found, "{query}");
    }
    database.delete_contact(database.contacts("102", Page::ALL).unwrap()[0].id.unwrap()).unwrap();
    assert_eq!(database.name_of("102"), Ok(None));
}

#[test]
fn history_is_paged_newest_first() {
    let store = Store::in_memory(Settings::default());
    for second in [2, 4, 1, 3] {
        store.database().record_call(&call(second)).unwrap();
    }
    let page = store.database().calls("", Page { offset: 1, limit: 2 }).unwrap();
    assert_eq!(page.iter().map(|call| call.remote.as_str()).collect::<Vec<_>>(), ["553", "552"]);
}

/// Starts itself as the process to be killed.
#[test]
fn a_kill_during_a_write_leaves_everything_readable() {
    const VICTIM: &str = "MAYDAY_TEST_WRITE_INTO";
    if let Some(home) = std::env::var_os(VICTIM) {
        let store = Store::open_in(Path::new(&home));
        for round in 0..10_000 {
            store.set_aka_sqn("Office", 100 + round);
            store.update_settings(|s| s.forward_to = Some(round.to_string())).unwrap();
            store.database().record_call(&call(1)).unwrap();
            store.database().save_contact(&contact("Hall", &["101", "102"])).unwrap();
            println!("written");
        }
        return;
    }
    let home = first_release();
    for kill in 1..=12 {
        let mut writer = Command::new(std::env::current_exe().unwrap())
            .args(["a_kill_during_a_write", "--nocapture"])
            .env(VICTIM, home.path())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(writer.stdout.take().unwrap()).lines();
        assert!(lines.any(|line| line.unwrap().ends_with("written")));
        std::thread::sleep(Duration::from_micros(1700 * kill));
        writer.kill().unwrap();
        writer.wait().unwrap();
        let store = Store::open_in(home.path());
        assert_eq!((store.settings_problem(), store.settings().accounts.len()), (None, 2));
        assert!(store.aka_sqn("Office") >= 64);
        assert!(store.database().calls("", Page::ALL).unwrap().len() as u64 > kill);
        let contacts = store.database().contacts("hall", Page::ALL).unwrap();
        assert!(contacts.len() as u64 >= kill && contacts.iter().all(|c| c.numbers.len() == 2));
    }
}
