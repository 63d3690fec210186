use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use super::*;
use mayday_model::contact::{Contact, Number};
use mayday_model::history::{CallRecord, Direction, Outcome};
use mayday_model::message::Delivery;
use mayday_model::settings::{self, Account};
use mayday_model::storage::Page;

const PATIENCE: Duration = Duration::from_secs(60);

/// A copy of what the first release stored.
fn first_release() -> TempDir {
    let home = tempfile::tempdir().unwrap();
    for file in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/v1")).unwrap()
    {
        let file = file.unwrap();
        fs::copy(file.path(), home.path().join(file.file_name())).unwrap();
    }
    home
}

fn contact(name: &str, numbers: &[&str]) -> Contact {
    let numbers = numbers.iter().map(|n| Number { number: (*n).into(), label: String::new() });
    Contact { name: name.into(), numbers: numbers.collect(), ..Contact::default() }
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

/// Every value of the file is among those that were read. Later versions add keys.
fn assert_settings_are_whole(store: &Store, home: &std::path::Path) {
    fn holds(read: &toml::Value, written: &toml::Value) -> bool {
        match (read, written) {
            (toml::Value::Table(read), toml::Value::Table(written)) => {
                written.iter().all(|(key, value)| {
                    key == "version" || read.get(key).is_some_and(|it| holds(it, value))
                })
            }
            (toml::Value::Array(read), toml::Value::Array(written)) => {
                read.len() == written.len() && read.iter().zip(written).all(|(a, b)| holds(a, b))
            }
            _ => read == written,
        }
    }
    let mut written: toml::Table =
        fs::read_to_string(home.join("settings.toml")).unwrap().parse().unwrap();
    let mut read = toml::Table::try_from(&*store.settings()).unwrap();
    // The first account is written by hand, in forms that are read into others.
    for table in [&mut read, &mut written] {
        table["accounts"].as_array_mut().unwrap().remove(0);
    }
    assert!(holds(&read.clone().into(), &written.into()), "{read}");
}

#[test]
fn the_settings_of_later_versions_open_whole() {
    for text in [
        include_str!("../../tests/fixtures/v2/settings.toml"),
        include_str!("../../tests/fixtures/v3/settings.toml"),
    ] {
        let home = tempfile::tempdir().unwrap();
        fs::write(home.path().join("settings.toml"), text).unwrap();
        assert_settings_are_whole(&Store::open_in(home.path()), home.path());
    }
}

#[test]
fn a_slip_in_a_directory_or_a_rule_costs_no_account() {
    let good = include_str!("../../tests/fixtures/v3/settings.toml");
    for (right, wrong) in [
        ("name = \"Suppliers\"", "name = \"\""),
        ("ldaps:", "gopher:"),
        ("0900*", "*"),
        ("\"00\"", "\"x\""),
    ] {
        let home = tempfile::tempdir().unwrap();
        fs::write(home.path().join("settings.toml"), good.replace(right, wrong)).unwrap();
        let store = Store::open_in(home.path());
        assert!(matches!(store.settings_problem(), Some(Error::Broken { .. })), "{wrong}");
        assert!(store.settings().account("Office").unwrap().user.is_some(), "{wrong}");
    }
}

#[test]
fn messages_and_directories_of_version_3_open_whole_and_a_copy_is_not_the_users_own() {
    let home = tempfile::tempdir().unwrap();
    let sample = include_bytes!("../../tests/fixtures/v3/mayday.sqlite");
    fs::write(home.path().join("mayday.sqlite"), sample).unwrap();
    let store = Store::open_in(home.path());
    let database = store.database();
    let [ours, theirs] = &database.messages(Some("310"), Page::ALL).unwrap()[..] else { panic!() };
    assert_eq!(
        (&*ours.text, ours.delivery, ours.status),
        ("Für zwei", Delivery::Refused, Some(480))
    );
    assert_eq!((theirs.name.as_deref(), theirs.delivery), (Some("Canteen"), Delivery::Unread));
    assert_eq!(database.calls("09001", Page::ALL).unwrap()[0].outcome, Outcome::Blocked);
    assert!(database.own_contacts().unwrap().iter().all(|contact| contact.name != "Canteen"));
    assert_eq!(database.import_contacts(&[contact("Canteen", &["310"])]).unwrap().added, 1);
    database.keep_directories(&[]).unwrap();
    let [kept] = &database.contacts("canteen", Page::ALL).unwrap()[..] else { panic!() };
    assert_eq!(kept.directory, None);
}

#[test]
fn the_files_of_the_first_release_open_whole() {
    let home = first_release();
    let store = Store::open_in(home.path());
    assert_eq!(store.settings_problem(), None);
    assert_settings_are_whole(&store, home.path());
    assert_eq!(store.instance_id(), "urn:uuid:6f1c0b52-8d0e-4c57-9a43-2b7d5e90a1c4");
    let memory = store.memory();
    assert_eq!((memory.aka_sqn("Office"), memory.last_emergency_call.is_some()), (64, true));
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
    assert!(text.contains("\"light\"") && text.contains("version = 3"), "{text}");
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

const HAND_WRITTEN: &str = r#"version = 1
[window]
theme = "dark"

[[accounts]]
name = "Office"
user = "sip:201@pbx.example.com"
proxies = [
  "sip:192.0.2.1",
]

[[places]]
name = "Desk"
[places.address]
country = "GB"
RD = "Harbour St"
HNO = 12

[[places]]
name = "Cabin"
[places.address]
country = "AT"
RD = "Almweg"
FLR = "2"
"#;

#[test]
fn a_slip_in_one_line_costs_that_line_even_with_no_good_copy() {
    for (right, wrong) in [
        ("theme =", "thme ="),
        ("\"dark\"", "\"dark"),
        ("[window]", "[windwo]"),
        ("[window]", "[window"),
        ("version = 1", "version = 7\nhologram = true"),
        ("name = \"Office\"", "name = \"Office\"\nkeep_alvie = true"),
        ("name = \"Office\"", "nmae = \"Office\""),
        ("HNO = 12", "HNO = 12\nFLOOR_NUMBER = 3"),
        ("[[places]]\nname = \"Cabin\"", "[[plaecs]]\nname = \"Cabin\""),
        ("[[places]]\nname = \"Cabin\"", "[[places]\nname = \"Cabin\""),
    ] {
        let home = tempfile::tempdir().unwrap();
        fs::write(home.path().join("settings.toml"), HAND_WRITTEN.replace(right, wrong)).unwrap();
        let store = Store::open_in(home.path());
        let settings = store.settings();
        assert!(store.settings_problem().is_some(), "{wrong}");
        assert_eq!(settings.default_account().unwrap().proxies, ["sip:192.0.2.1"], "{wrong}");
        let address: Vec<_> = settings.place("Desk").unwrap().address.values().collect();
        assert_eq!(address, ["12", "Harbour St", "GB"], "{wrong}");
    }
}

fn opened(text: &str) -> (Arc<Settings>, usize, String) {
    let home = tempfile::tempdir().unwrap();
    fs::write(home.path().join("settings.toml"), text).unwrap();
    let store = Store::open_in(home.path());
    let Some(Error::Broken { line, cause, .. }) = store.settings_problem() else {
        panic!("{text}")
    };
    (store.settings(), line, cause)
}

#[test]
fn a_wrong_account_setting_is_reported_with_its_own_line_and_costs_nothing_else() {
    let directory = "[[directories]]\nname = \"Staff\"\nurl = \"ldap://a.test/dc=a\"\n";
    for (right, wrong, at, words) in [
        ("proxies = [", "dtmf = \"inband\"\nproxies = [", 8, "rfc4733, info"),
        ("proxies = [", "ice = \"yes\"\nproxies = [", 8, "true or false"),
        ("proxies = [", "registration_seconds = 5\nproxies = [", 8, "from 30"),
        ("proxies = [", "proxy = [", 8, "unknown field `proxy`"),
    ] {
        let (settings, line, cause) = opened(&(HAND_WRITTEN.replace(right, wrong) + directory));
        assert!(line == at && cause.contains(words), "{wrong}: line {line}: {cause}");
        assert_eq!((settings.places.len(), settings.directories.len()), (2, 1), "{wrong}");
    }
}

#[test]
fn a_wrong_user_or_proxy_is_reported_with_its_line_and_kept_until_it_is_repaired() {
    for (right, wrong, words) in [
        ("sip:201@pbx", "sip:pbx", "line 7: user: write it as sip:alice@"),
        ("sip:201@pbx", "sip:201:hunter2@pbx", "line 7: user: "),
        ("sip:201@pbx.example.com", "", "line 7: user: "),
        ("sip:201@pbx", "sip:201@\u{200b}pbx", "line 7: column 17 has an invisible"),
        ("2.1\",", "2.1\",\n\"a.test;transport=tsl\"", "line 10: proxies: "),
    ] {
        let home = tempfile::tempdir().unwrap();
        let path = home.path().join("settings.toml");
        fs::write(&path, HAND_WRITTEN.replace(right, wrong)).unwrap();
        let store = Store::open_in(home.path());
        assert_eq!(store.settings_problem(), None);
        for _before_and_after_another_change in 0..2 {
            let problem = store.settings().accounts[0].problem().unwrap();
            assert!(problem.contains(words) && !problem.contains("hunter2"), "{problem}");
            store.update_settings(|settings| settings.places[1].name = "Hut".into()).unwrap();
        }
        let refused = store.update_settings(|it| it.accounts[0].user = Some("bob".into()));
        assert!(matches!(refused, Err(Error::Invalid(_))));
        let repair = |settings: &mut Settings| {
            settings.accounts[0].user = Some("sip:201@pbx.example.com".into());
            settings.accounts[0].proxies.truncate(1);
        };
        store.update_settings(repair).unwrap();
        let settings = Store::open_in(home.path()).settings();
        assert_eq!((settings.accounts[0].problem(), settings.places.len()), (None, 2));
    }
}

#[test]
fn an_account_is_not_used_without_a_line_that_routes_or_protects_it() {
    let start = "[[accounts]]\nname = \"A\"\nuser = \"sip:a@a.test\"\n";
    for lost in [
        "proxies = \"b.test\"",
        "proxies = [\n\"b.test\",",
        "proxys = [\"b.test\"]",
        "outbound-proxy = \"b.test\"",
        "server = \"sip:b.test\"",
        "srtp = \"requried\"",
        "strp = \"required\"",
        "enabled = \"false\"",
        "ipsec = true",
        "sec_agree = yes",
    ] {
        assert_eq!(opened(&format!("{start}{lost}\n")).0.accounts, [], "{lost}");
    }
    for lost in ["dtmf = \"inband\"", "password = \"x\"", "auth_user = true"] {
        assert_eq!(opened(&format!("{start}{lost}\n")).0.accounts.len(), 1, "{lost}");
    }
}

#[test]
fn a_pasted_character_is_named_as_the_cause_and_calls_use_the_line_as_it_was_meant() {
    for (right, wrong, at, words) in [
        ("user = ", "user =\u{a0}", 7, "column 7 has a no-break space"),
        ("user = ", "user\u{a0}= ", 7, "no-break space"),
        ("  \"sip:192", "\u{a0}\u{a0}\"sip:192", 9, "no-break space"),
        ("user = ", "\u{200b}user = ", 7, "invisible character"),
        ("\"Office\"", "“Office”", 6, "curly quote"),
    ] {
        let (settings, line, cause) = opened(&HAND_WRITTEN.replace(right, wrong));
        assert!(line == at && cause.contains(words), "{wrong}: line {line}: {cause}");
        let account = settings.account("Office").unwrap();
        assert!(account.user.is_some() && account.proxies == ["sip:192.0.2.1"], "{wrong}");
    }
    let (_, _, cause) = opened(&HAND_WRITTEN.replace("name = \"Office", "nmae = \"My\u{a0}Office"));
    assert!(cause.contains("`nmae`"), "{cause}");
}

#[test]
fn a_broken_file_gives_its_new_address_and_the_copy_gives_a_damaged_account() {
    let home = tempfile::tempdir().unwrap();
    let path = home.path().join("settings.toml");
    fs::write(&path, HAND_WRITTEN).unwrap();
    assert!(Store::open_in(home.path()).flush(PATIENCE));
    fs::write(&path, HAND_WRITTEN.replace("Harbour St", "Quay").replace("proxies", "proxys"))
        .unwrap();
    let settings = Store::open_in(home.path()).settings();
    assert_eq!(settings.places[0].address["RD"], "Quay");
    assert_eq!(settings.accounts[0].proxies, ["sip:192.0.2.1"]);
}

#[test]
fn an_empty_file_neither_loses_the_account_nor_replaces_the_copy() {
    for empty in ["", "\r\n", "\u{feff}", "# nothing\n", "\0\0\0\0"] {
        let home = first_release();
        assert!(Store::open_in(home.path()).flush(PATIENCE));
        fs::write(home.path().join("settings.toml"), empty).unwrap();
        for _restart in 0..2 {
            let store = Store::open_in(home.path());
            assert!(store.settings_problem().is_some() && store.flush(PATIENCE), "{empty:?}");
            assert_eq!(store.settings().default_account().unwrap().name, "Office");
        }
    }
    let home = tempfile::tempdir().unwrap();
    fs::write(home.path().join("settings.toml"), "").unwrap();
    assert_eq!(Store::open_in(home.path()).settings_problem(), None);
}

#[test]
fn a_running_store_follows_what_another_process_changes_breaks_and_mends() {
    let home = first_release();
    let (ours, theirs) = (Store::open_in(home.path()), Store::open_in(home.path()));
    let (sender, changes) = std::sync::mpsc::channel();
    let _watch = ours.watch(move |_, changed| _ = sender.send(changed));
    let next = || changes.recv_timeout(PATIENCE).unwrap();
    theirs.update_settings(|settings| settings.forward_to = Some("300".into())).unwrap();
    assert_eq!((next(), ours.settings().forward_to.as_deref()), (Changed::Settings, Some("300")));

    ours.remember(Fact::AkaSequence("Ours".into(), 1));
    theirs.remember(Fact::AkaSequence("Theirs".into(), 2));
    assert_eq!(next(), Changed::Memory);
    assert_eq!(["Ours", "Theirs"].map(|name| ours.memory().aka_sqn(name)), [1, 2]);

    let path = home.path().join("settings.toml");
    let good = fs::read_to_string(&path).unwrap();
    for (text, broken) in [(format!("oops\n{good}"), true), (good, false)] {
        fs::write(&path, text).unwrap();
        assert_eq!((next(), ours.settings_problem().is_some()), (Changed::Settings, broken));
        assert_eq!(ours.settings(), theirs.settings());
    }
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
    fs::write(path("settings.toml"), "version = 4\nhologram = true\n").unwrap();
    fs::write(path("state.json"), r#"{"version": 2}"#).unwrap();
    let database = rusqlite::Connection::open(path("mayday.sqlite")).unwrap();
    database.pragma_update(None, "user_version", 99).unwrap();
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
    store.remember(Fact::AkaSequence("Office".into(), 96));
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
    assert_eq!(
        (restarted.instance_id(), restarted.memory().aka_sqn("Office")),
        (store.instance_id(), 96)
    );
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
fn each_version_of_the_database_opens_whole_and_lists_favourites_first() {
    for (version, favourites) in [("v1", 0), ("v2", 1), ("v3", 1)] {
        let home = tempfile::tempdir().unwrap();
        let sample =
            format!("{}/../tests/fixtures/{version}/mayday.sqlite", env!("CARGO_MANIFEST_DIR"));
        fs::copy(sample, home.path().join("mayday.sqlite")).unwrap();
        let store = Store::open_in(home.path());
        let (database, names) = (store.database(), ["Aaron", "Zoe"]);
        let stored = database.contacts("sud", Page::ALL).unwrap();
        assert_eq!(stored.iter().filter(|each| each.favourite).count(), favourites);
        assert!(
            !stored[0].numbers.is_empty()
                && !database.missed_calls("", Page::ALL).unwrap().is_empty()
        );
        for name in names {
            database
                .save_contact(&Contact { favourite: name == "Zoe", ..contact(name, &["77"]) })
                .unwrap();
        }
        assert_eq!(database.contacts("77", Page::ALL).unwrap()[0].name, "Zoe");
        assert_eq!(database.favourite_numbers(50).unwrap()[favourites], "77");
        database.add_message(messages::tests::message(1, "77", "Hello", Delivery::Unread)).unwrap();
        assert_eq!(database.conversations(Page::ALL).unwrap()[0].name.as_deref(), Some("Aaron"));
    }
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
            store.remember(Fact::AkaSequence("Office".into(), 100 + round));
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
        assert!(store.memory().aka_sqn("Office") >= 64);
        assert!(store.database().calls("", Page::ALL).unwrap().len() as u64 > kill);
        let contacts = store.database().contacts("hall", Page::ALL).unwrap();
        assert!(contacts.len() as u64 >= kill && contacts.iter().all(|c| c.numbers.len() == 2));
    }
}

#[test]
fn rows_that_share_a_name_and_a_switchboard_import_once_and_their_export_reads_back() {
    let rows = (0..250).map(|n| format!("Works,020 7946 0000,020 7946 0000 x{n}\n"));
    let read = |text: String| address_book::parse(text.as_bytes(), None, None).unwrap();
    let book = read(format!("Name,Phone,Direct line\n{}", String::from_iter(rows)));
    let home = tempfile::tempdir().unwrap();
    let store = Store::open_in(home.path());
    assert_eq!(store.database().import_contacts(&book.contacts).unwrap().added, 3);
    assert_eq!(store.database().import_contacts(&book.contacts).unwrap().unchanged, 250);
    let again = read(address_book::to_vcard(&store.database().contacts("", Page::ALL).unwrap()));
    assert_eq!(
        (again.contacts.iter().map(|it| it.numbers.len()).sum::<usize>(), again.skipped.len()),
        (253, 0)
    );
}

#[test]
fn settings_with_one_meaning_are_read_and_those_with_two_or_none_are_reported() {
    let open = |text: &str| {
        let home = tempfile::tempdir().unwrap();
        fs::write(home.path().join("settings.toml"), text).unwrap();
        let store = Store::open_in(home.path());
        (store.settings(), store.settings_problem().map(|it| it.to_string()).unwrap_or_default())
    };
    let (read, problem) = open(
        "forward_to = 7\n[[accounts]]\nname = 204\nauth_user = 204\nvoicemail = 8500\ncodecs = [\"PCMA\"]",
    );
    assert_eq!(
        (read.accounts[0].auth_user.as_deref(), read.accounts[0].voicemail.as_deref(), &*problem),
        (Some("204"), Some("8500"), "")
    );
    let (read, problem) = open(
        "\ndefault_account = \"Hal\"\n[[accounts]]\nname = \"Hall\"\nuser = \"sip:31@example.com\"",
    );
    assert!(
        problem.contains("line 2") && problem.contains("Hal") && read.accounts.len() == 1,
        "{problem}"
    );
    let (read, problem) =
        open("[[places]]\nname = \"A\"\n[places.address]\nstreet = \"One\"\nRD = \"Two\"");
    assert!(problem.contains("RD is given twice") && read.places.len() == 1, "{problem}");
}
