//! A phone on a lab network inside this process.

use std::net::Ipv4Addr;

use mayday_lab::{Config, Lab, Options, Scenario, Subscriber};
use sip_core::Random;
use sip_core::auth::AkaKeys;

use mayday_model::settings::{Account, Authentication, Encapsulation, Place, Profile, Settings};
use mayday_phone::{Purpose, Reach};
use mayday_platform::secrets::{Kind, Secret, Secrets};
use mayday_shell::Setup;
use mayday_store::Store;

const PLACE: &str = "Demo office";
const ADDRESS: [(&str, &str); 6] = [
    ("country", "GB"),
    ("A3", "Exampleton"),
    ("RD", "Harbour"),
    ("STS", "St"),
    ("HNO", "12"),
    ("FLR", "3"),
];

/// The demo. Its store and secrets are its own, in memory, so it cannot know a real account.
pub(crate) fn setup(scenario: &str) -> Result<Setup, String> {
    let mut setup =
        Setup::new(Store::in_memory(Settings::default()), Secrets::in_memory(), Purpose::Window);
    let account = join_lab(&mut setup, scenario, false)?;
    setup.account = Some(account.clone());
    let mut settings = Settings { accounts: vec![account], ..Settings::default() };
    let address = ADDRESS.map(|(key, value)| (key.to_owned(), value.to_owned())).into();
    settings.places.push(Place { name: PLACE.into(), address, ..Place::default() });
    settings.window.first_run_done = true;
    settings.emergency.limits_acknowledged = true;
    setup.store = Store::in_memory(settings);
    setup.at_place = Some(PLACE.into());
    Ok(setup)
}

/// Starts a lab, seals the phone in on loopback with it, and gives the account to use there.
pub(crate) fn join_lab(
    setup: &mut Setup,
    scenario: &str,
    with_ipsec: bool,
) -> Result<Account, String> {
    let scenario = Scenario::find(scenario).map_err(|error| error.to_string())?;
    let (with_ipsec, mediasec) =
        (with_ipsec || scenario.requires_ipsec(), scenario.requires_mediasec());
    let mut options = Options::new(scenario);
    setup.given_secrets = [(Kind::Password, Secret::new(Config::PASSWORD))].into();
    if let Some(first) = options.config.subscribers.first_mut().filter(|_| with_ipsec) {
        let mut random = Random::from_os().map_err(|error| error.to_string())?;
        let (k, opc) = (random.bytes(), random.bytes());
        *first = Subscriber::with_keys(first.name(), AkaKeys::with_opc(k, opc));
        let hex = |key| Secret::new(format!("{:032x}", u128::from_be_bytes(key)));
        setup.given_secrets = [(Kind::AkaK, hex(k)), (Kind::AkaOpc, hex(opc))].into();
    }
    let lab = Lab::start(options, |_| ()).map_err(|error| error.to_string())?;
    let (user, _) = lab.subscribers().next().ok_or("the lab has no subscriber")?;
    let account = Account {
        name: "Lab".into(),
        user: Some(user.to_string()),
        proxies: vec![lab.proxy().to_string()],
        profile: Profile::Ims,
        authentication: if with_ipsec { Authentication::Aka } else { Authentication::Digest },
        ipsec: with_ipsec.then_some(Encapsulation::Auto),
        encapsulation_port: lab.encapsulation_port(),
        mediasec,
        test_number: Some("933".into()),
        ..Account::default()
    };
    setup.reach = Reach::Lab;
    setup.listen = (Ipv4Addr::LOCALHOST, 0).into();
    setup.secrets = Secrets::in_memory();
    setup.companion = Some(Box::new(lab));
    Ok(account)
}
