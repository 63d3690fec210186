//! Applies settings and secrets to the parts of the phone.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use sip_core::driver::Authorities;
use sip_core::ua;

use super::accounts::{self, Given, Region};
use super::worker::Worker;
use super::{Account, Adjust, Notice, Reach, Registration, Setup, Tester, sound};
use crate::locate;
use crate::platform::region;
use crate::platform::secrets::Secrets;
use crate::store::settings::{self, Settings};
use crate::sync::{detach, within};

const AUTHORITY_FILE_TIME: Duration = Duration::from_millis(500);

pub(super) struct Configuration {
    /// The stored settings with this run's changes.
    pub(super) settings: Settings,
    /// What a tester forces on the present call.
    pub(super) tester: Tester,
    adjust: Adjust,
    pub(super) reach: Reach,
    secrets: Secrets,
    /// With the account that they are for.
    given_secrets: Option<(String, Given)>,
    /// Accounts for which the keyring has been asked, and those for which it has answered.
    asked: HashSet<String>,
    answered: HashSet<String>,
    authority_files: Vec<PathBuf>,
    pub(super) location: Option<locate::Config>,
    pub(super) country: Option<String>,
    pub(super) system_country: Option<String>,
    pub(super) region: Region,
}

impl Configuration {
    pub(super) fn new(setup: &mut Setup) -> Self {
        let adjust = std::mem::replace(&mut setup.adjust, Box::new(|_| ()));
        let mut settings = Settings::clone(&setup.store.settings());
        adjust(&mut settings);
        let given = std::mem::take(&mut setup.given_secrets);
        Self {
            given_secrets: settings.default_account().map(|account| (account.name.clone(), given)),
            settings,
            tester: Tester::default(),
            adjust,
            reach: setup.reach,
            secrets: setup.secrets.clone(),
            asked: HashSet::new(),
            answered: HashSet::new(),
            authority_files: Vec::new(),
            location: setup.location.take(),
            country: setup.country.take(),
            system_country: region::country(),
            region: Region::default(),
        }
    }

    /// The enabled accounts, the default one first.
    fn accounts(&self) -> Vec<settings::Account> {
        let mut accounts: Vec<_> =
            self.settings.accounts.iter().filter(|each| each.enabled).cloned().collect();
        let default = self.settings.default_account().map(|account| &account.name);
        accounts.sort_by_key(|account| Some(&account.name) != default);
        accounts
    }
}

impl Worker {
    /// Takes the settings as they are now.
    pub(super) fn configure(&mut self) {
        let configuration = &mut self.configuration;
        configuration.settings = Settings::clone(&self.store.settings());
        (configuration.adjust)(&mut configuration.settings);
        let settings = &self.configuration.settings;
        let mut common = ua::Settings::new(&self.store.instance_id());
        common.emerg_reg = Duration::from_secs(settings.emergency.emerg_reg_seconds.into());
        common.emerg_request = Duration::from_secs(settings.emergency.emerg_request_seconds.into());
        common.has_dialler =
            settings.emergency.dialler.is_some() && self.reach == Reach::Everywhere;
        common.do_not_disturb = settings.do_not_disturb;
        common.forward_to.clone_from(&settings.forward_to);
        common.language = settings
            .window
            .language
            .clone()
            .or_else(sys_locale::get_locale)
            .unwrap_or(common.language);
        self.agent.set_settings(common);
        self.with_engine(|engine| {
            engine.set_devices(sound::devices(settings));
            engine.set_processing(sound::processing(settings));
        });
        if !settings.window.tester_panel {
            self.state.trace.clear();
        }
        self.locator.configure(self.configuration.location());
        self.state.notices.retain(|notice| !matches!(notice, Notice::Problem(_)));
        if let Some(problem) = self.store.settings_problem() {
            let in_use = match *self.store.settings() == Settings::default() {
                true => "Until that is mended, Mayday has no stored account or address.",
                false => "The last good settings are in use.",
            };
            self.notify(Notice::Problem(format!("{problem}. {in_use}")));
        }
        self.load_authorities();
        self.apply_location();
        self.apply_accounts();
    }

    fn load_authorities(&mut self) {
        let files: Vec<_> = self
            .configuration
            .accounts()
            .into_iter()
            .filter_map(|account| account.ca_file)
            .collect();
        if std::mem::replace(&mut self.configuration.authority_files, files.clone()) == files {
            return;
        }
        let mut authorities = Authorities::default();
        for file in files {
            let path = file.clone();
            let added = match within("authorities", AUTHORITY_FILE_TIME, move || {
                std::fs::read(path)
            }) {
                Some(Ok(content)) => authorities.add(&content).map_err(|error| error.to_string()),
                Some(Err(error)) => Err(error.to_string()),
                None => Err("the disk does not answer".into()),
            };
            added.unwrap_or_else(|cause| {
                self.notify(Notice::Problem(format!("{}: {cause}", file.display())))
            });
        }
        self.driver.trust(authorities);
    }

    pub(super) fn apply_accounts(&mut self) {
        let mut usable = Vec::new();
        for stored in self.configuration.accounts() {
            match accounts::for_user_agent(&stored, &self.configuration.region) {
                Ok(account) => usable.push(self.with_secret(&stored, account)),
                Err(problem) => self.notify(Notice::Problem(problem)),
            }
        }
        let earlier = std::mem::take(&mut self.state.accounts);
        for account in usable.iter().filter(|account| account.has_server()) {
            let mut dialling = account.clone();
            dialling.secret = None;
            let same = earlier
                .iter()
                .find(|each| each.name == account.name && each.dialling.registers_like(account));
            let fresh = if account.user.is_some() {
                Registration::Registering
            } else {
                Registration::NotNeeded
            };
            self.state.accounts.push(Account {
                name: account.name.clone(),
                registration: same.map_or(fresh, |same| same.registration.clone()),
                new_voicemail: same.map_or(0, |same| same.new_voicemail),
                dialling: Arc::new(dialling),
            });
        }
        if usable.is_empty() {
            // With no account, a SIP address can still be called directly.
            let mut direct = ua::Account::new("");
            direct.numbers = self.configuration.region.numbers();
            usable.push(direct);
        }
        self.agent.set_accounts(Instant::now(), usable);
    }

    fn with_secret(&mut self, stored: &settings::Account, mut account: ua::Account) -> ua::Account {
        let configuration = &mut self.configuration;
        let given = configuration
            .given_secrets
            .as_ref()
            .filter(|given| given.0 == stored.name)
            .map(|given| &given.1);
        account.secret = accounts::secret(stored, &configuration.secrets, given);
        account.aka_sequence =
            if self.reach == Reach::Lab { 0 } else { self.store.aka_sqn(&stored.name) };
        account.geolocation_style = configuration.tester.style.unwrap_or(account.geolocation_style);
        account.secret_pending = account.secret.is_none()
            && account.user.is_some()
            && !configuration.answered.contains(&stored.name);
        if account.secret_pending && configuration.asked.insert(stored.name.clone()) {
            let (stored, secrets, then) =
                (stored.clone(), configuration.secrets.clone(), self.then());
            detach("keyring", move || {
                let result = accounts::fetch_secret(&stored, &secrets);
                then(move |worker: &mut Self| {
                    if let Err(why) = result {
                        worker.notify(Notice::Problem(format!(
                            "The password of {} cannot be read: {why}.",
                            stored.name
                        )));
                    }
                    worker.configuration.answered.insert(stored.name);
                    worker.apply_accounts();
                });
            });
        }
        account
    }

    /// Lets the keyring be asked again for the secrets that are still missing.
    pub(super) fn ask_keyring_again(&mut self) {
        let Configuration { asked, answered, .. } = &mut self.configuration;
        for name in answered.drain() {
            asked.remove(&name);
        }
    }
}
