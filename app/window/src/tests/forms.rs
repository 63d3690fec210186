//! Set-up, settings and the address book.

use iced::keyboard::key::Named::{Enter, Escape};
use sip_core::ua::Failure;

use super::{Rig, scenes};
use crate::event::{Event, Question};
use crate::page::{Page, Step};
use crate::screen::{contacts, settings, tester};
use mayday_model::contact::{Contact, Number};
use mayday_model::memory::Fact;
use mayday_model::phone::{Command, Registration, State};
use mayday_model::settings::Settings;
use mayday_platform::secrets::Kind;

#[test]
fn the_first_run_stores_an_account_and_a_place() {
    let mut rig = Rig::new(Settings::default(), State::default());
    rig.press(Enter).write("201@pbx.example.com").fill("password", "open sesame").press(Enter);
    rig.state(|state| state.accounts = vec![scenes::account("201@pbx.example.com")]);
    assert!(rig.shows("Connected"));
    rig.press(Enter).write("Harbour St").press(Enter);
    assert!(rig.shows("Enter the country as two letters, such as GB or US."));
    rig.fill("place-country", "gb").press(Enter).press(Enter).press(Enter);

    let settings = rig.phone.store.settings();
    assert_eq!(settings.accounts[0].user.as_deref(), Some("sip:201@pbx.example.com"));
    assert_eq!(
        rig.phone.secrets.known("201@pbx.example.com", Kind::Password).unwrap().expose(),
        "open sesame"
    );
    assert_eq!(settings.places[0].address["RD"], "Harbour St");
    assert_eq!(settings.emergency.home_country.as_deref(), Some("GB"));
    assert!(settings.emergency.limits_acknowledged && rig.app.page == Page::Keypad);
}

#[test]
fn with_no_address_the_first_run_asks_for_the_home_country() {
    let mut rig = Rig::new(Settings::default(), State::default());
    rig.open(Page::FirstRun(Step::Limits)).fill("home-country", "g").click("understood");
    assert!(rig.shows("Enter the country as two letters, such as GB or US."));
    rig.fill("home-country", "b").click("understood");
    assert_eq!(rig.phone.store.settings().emergency.home_country.as_deref(), Some("GB"));
}

#[test]
fn saving_an_account_tries_it_again_and_details_has_the_servers_words() {
    let mut rig = Rig::ready();
    let refused = Failure::Refused { status: 403, reason: "Account <b>suspended".into() };
    rig.state(|state| state.accounts[0].registration = Registration::Failed(refused));
    rig.send(Event::EditAccount(Some("Office".into()))).click("details");
    assert!(rig.shows("Login refused\nSIP 403 Account <b>suspended"));
    let expected = [Command::SettingsChanged, Command::Register("Office".into())];
    assert_eq!(rig.click("save").commands(), expected);
}

#[test]
fn an_address_with_no_domain_or_with_a_password_is_refused() {
    for address in ["", "201", "201:secret@pbx.example.com"] {
        let mut rig = Rig::ready();
        rig.send(Event::EditAccount(None)).write(address).press(Enter);
        assert!(rig.shows("SIP address: write it as desk@sip.example.com"), "{address}");
        assert_eq!(rig.phone.store.settings().accounts.len(), 1);
    }
}

#[test]
fn a_server_and_a_transport_become_the_first_proxy() {
    for (address, server, transport, user, proxies) in [
        ("201@a.test", "", "account-transport-Automatic", "sip:201@a.test", &[][..]),
        (
            "201@a.test",
            "",
            "account-transport-TLS",
            "sip:201@a.test",
            &["sip:a.test;transport=tls"],
        ),
        (
            "201",
            "b.test:5070",
            "account-transport-TCP",
            "sip:201@b.test",
            &["sip:b.test:5070;transport=tcp"],
        ),
        ("201", "[::1]:5070", "account-transport-Automatic", "sip:201@[::1]", &["sip:[::1]:5070"]),
    ] {
        let mut rig = Rig::ready();
        rig.send(Event::EditAccount(None)).write(address).fill("account-server", server);
        rig.click(transport).click("connect").click("save");
        let account = &rig.phone.store.settings().accounts[1];
        assert_eq!(
            (account.user.as_deref().unwrap(), &account.proxies),
            (user, &proxies.iter().map(|each| each.to_string()).collect::<Vec<_>>())
        );
    }
}

#[test]
fn a_proxy_that_the_phone_could_not_use_is_refused() {
    for (proxy, stored) in [("pbx.test;transport=sctp", 1), ("pbx.test:0", 1), ("pbx.test", 2)] {
        let mut rig = Rig::ready();
        rig.send(Event::EditAccount(None)).write("201@pbx.test").click("advanced");
        rig.size.height = 4000.0;
        rig.fill("account-proxies", proxy).press(Enter);
        assert_eq!(rig.phone.store.settings().accounts.len(), stored, "{proxy}");
    }
}

#[test]
fn a_removed_account_leaves_nothing_behind() {
    let mut rig = Rig::ready();
    let name = rig.phone.store.settings().accounts[0].name.clone();
    let shouted = Some(name.to_uppercase());
    rig.phone.store.update_settings(|settings| settings.default_account = shouted).unwrap();
    rig.phone.store.remember(Fact::AkaSequence(name.clone(), 64));
    rig.send(Event::Ask(Question::RemoveAccount(name.clone()))).send(Event::Confirmed);
    let settings = rig.phone.store.settings();
    assert!(settings.accounts.is_empty() && settings.default_account.is_none());
    assert_eq!(rig.phone.store.memory().aka_sqn(&name), 0);
}

#[test]
fn the_demo_takes_no_account() {
    let mut rig = Rig::ready();
    rig.state(|state| state.demo = true).open(Page::Settings).click("add-account");
    assert_eq!(rig.click("account").app.page, Page::Settings);
    assert!(rig.shows("The demo has the lab’s account only. To add yours, start Mayday itself."));
}

#[test]
fn a_switch_is_stored_and_the_phone_is_told() {
    let mut rig = Rig::ready();
    rig.open(Page::Settings).click("do-not-disturb");
    assert!(rig.phone.store.settings().do_not_disturb);
    assert_eq!(rig.commands(), [Command::SettingsChanged]);
    assert!(rig.open(Page::General).click("language-Deutsch").shows("Allgemein"));
}

#[test]
fn calls_cannot_be_forwarded_to_an_emergency_number() {
    let mut rig = Rig::ready();
    rig.open(Page::General).fill("forward", "112").click("save");
    assert_eq!(rig.phone.store.settings().forward_to, None);
    rig.fill("forward", "5").click("save");
    assert_eq!(rig.phone.store.settings().forward_to.as_deref(), Some("1125"));
}

#[test]
fn contacts_are_added_found_and_deleted() {
    let mut rig = Rig::ready();
    rig.open(Page::Contacts)
        .click("new-contact")
        .write("Front desk")
        .fill("number-0", "200")
        .press(Enter);
    assert!(rig.shows("Front desk"));
    assert_eq!(
        rig.open(Page::Keypad).write("fro").click("suggestion-200").app.keypad.number,
        "200"
    );
    assert_eq!(rig.press(Escape).write("fro").press(Enter).app.keypad.number, "200");
    assert_eq!(rig.commands(), []);
    rig.open(Page::Contacts).click("edit-1").click("delete").send(Event::Confirmed);
    assert!(rig.shows("No contacts yet. Add one, or import a file."));
}

#[test]
fn a_typed_path_is_imported() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/contacts.vcf");
    let mut rig = Rig::ready();
    rig.open(Page::Import).fill("import-path", path).click("import");
    assert!(
        !rig.phone
            .store
            .database()
            .contacts("", mayday_model::storage::Page::ALL)
            .unwrap()
            .is_empty()
    );
}

#[test]
fn a_long_list_holds_only_the_rows_near_the_screen() {
    let contact = |index| {
        let numbers = vec![Number { number: format!("5{index:04}"), label: String::new() }];
        Contact { name: format!("Desk {index:04}"), numbers, ..Contact::default() }
    };
    let mut rig = Rig::ready();
    rig.phone
        .store
        .database()
        .import_contacts(&(0..1000).map(contact).collect::<Vec<_>>())
        .unwrap();
    assert!(rig.open(Page::Contacts).shows("Desk 0000") && !rig.shows("Desk 0900"));
    assert!(
        rig.send(contacts::Message::Scrolled(900.0 * 56.0)).shows("Desk 0900")
            && !rig.shows("Desk 0000")
    );
}

#[test]
fn what_a_tester_forces_never_reaches_a_call_from_the_keypad() {
    let mut rig = Rig::ready();
    rig.open(Page::Tester).send(tester::Message::Fallback).click("call").write("112").press(Enter);
    let [Command::Dial(forced), Command::Dial(typed)] = &rig.commands()[..] else { unreachable!() };
    assert!(forced.tester.no_fallback && forced.text == "urn:service:test.sos");
    assert_eq!(typed.tester, Default::default());
}

#[test]
fn the_testers_panel_sends_a_map_link_as_its_position() {
    let link = "https://www.openstreetmap.org/?mlat=48.25&mlon=-16.5";
    let mut rig = Rig::ready();
    rig.open(Page::Tester).send(tester::Message::Location(link.into())).click("call");
    let [Command::Dial(dial)] = &rig.commands()[..] else { unreachable!() };
    let sent = dial.tester.location.clone().flatten().and_then(|location| location.position());
    assert_eq!(sent.unwrap().to_geo_uri(), "geo:48.25,-16.5");
}

#[test]
fn a_typed_position_is_shown_with_its_hemispheres_and_its_country() {
    use settings::places::Message::{Element, Position};
    let mut rig = Rig::ready();
    rig.send(Event::EditPlace(None)).send(Element("country", "at".into()));
    rig.send(Position("48,25; 16,5".into()));
    assert!(rig.shows("Understood as 48.25000° N, 16.50000° E\nIt lies in or near AT."));
    assert!(rig.send(Position("48.25, -16.5".into())).shows(
        "Understood as 48.25000° N, 16.50000° W\n\
         It lies outside AT. Check its signs, and that the latitude comes first."
    ));
}

#[test]
fn every_account_setting_has_its_control_in_the_form() {
    let mut rig = Rig::ready();
    rig.send(Event::EditAccount(Some("Office".into()))).click("advanced");
    rig.size.height = 4000.0;
    rig.click("account-dtmf-SIP INFO").click("account-keep-alive").click("account-srtp-Required");
    rig.fill("account-rewrite", "+44=0; +=00").click("save");
    let stored = toml::to_string(&rig.phone.store.settings().accounts[0]).unwrap();
    for line in ["dtmf = \"info\"", "keep_alive = false", "srtp = \"required\"", "\"+\" = \"00\""] {
        assert!(stored.contains(line), "{line} in {stored}");
    }
    rig.click("account-authentication-SIM").click("account-ipsec-UDP");
    for setting in mayday_model::settings::ACCOUNT_SETTINGS {
        assert!(rig.shows(&mayday_model::language::tr!(setting.label)), "{}", setting.key);
    }
}
