//! The accounts at work: their secrets, and what their servers last said.

use std::collections::HashMap;
use std::sync::Arc;

use sip_core::auth::Secret;
use sip_core::certificate::Rejection;
use sip_core::dhcp;
use sip_core::emergency::GeolocationStyle;
use sip_core::ipsec::Mode;
use sip_core::message::Uri;
use sip_core::ua::{self, Failure, IpsecFailure, UserAgent};

use crate::account_config::for_user_agent;
use crate::context::Context;
use crate::input::Start;
use crate::keyring::Credential;
use crate::probe::Probes;
use crate::{Region, server_names};
use mayday_model::keyring::Unavailable;
use mayday_model::memory::Memory;
use mayday_model::phone::report::{Event, phrase};
use mayday_model::phone::state::{self, Reachability, Registration};
use mayday_model::phone::{Notice, dialable};
use mayday_model::settings::{self, Settings};

#[derive(Default)]
pub(super) struct Accounts {
    /// The enabled ones, the default one first.
    list: Vec<Account>,
    unusable: Vec<Notice>,
    region: Region,
    uses_network_proxy: bool,
    /// What the user agent was last given.
    applied: Vec<ua::Account>,
    has_registered: bool,
    /// The numbers that accounts with BLF subscribe to.
    pub(super) favourites: Vec<String>,
}

pub(super) struct Account {
    pub(super) stored: settings::Account,
    /// Less its secret.
    pub(super) sip: Arc<ua::Account>,
    credential: Credential,
    registration: Registration,
    /// Until a registration succeeds, or what the account trusts is changed.
    rejection: Option<Rejection>,
    registered_for_emergency: bool,
    /// The last answer is void, and the user agent is to ask again.
    registers_again: bool,
    new_voicemail: u32,
}

impl Account {
    fn new(stored: &settings::Account, sip: Arc<ua::Account>) -> Self {
        Self {
            registration: match sip.user {
                Some(_) => Registration::Registering,
                None => Registration::NotNeeded(Reachability::Unknown),
            },
            stored: stored.clone(),
            sip,
            credential: Credential::default(),
            rejection: None,
            registered_for_emergency: false,
            registers_again: false,
            new_voicemail: 0,
        }
    }

    /// A registration that was made with another secret proves nothing of this one.
    fn set_secret(&mut self, secret: Option<Secret>) {
        if self.credential.secret != secret {
            self.credential.secret = secret;
            if self.registration != Registration::Registering {
                self.register_again();
            }
        }
    }

    fn register_again(&mut self) {
        if self.sip.user.is_some() {
            self.registration = Registration::Registering;
            self.registers_again = true;
        }
    }

    fn is_refused_login(&self) -> bool {
        // Many registrars answer a wrong password with 403.
        matches!(
            self.registration,
            Registration::Failed(
                Failure::NoPassword | Failure::WrongPassword | Failure::Refused { status: 403, .. }
            )
        )
    }
}

impl Accounts {
    pub(super) fn configure(&mut self, settings: &Settings, region: Region) {
        let mut enabled: Vec<_> = settings.accounts.iter().filter(|each| each.enabled).collect();
        let default = settings.default_account().map(|account| &account.name);
        enabled.sort_by_key(|account| Some(&account.name) != default);
        let mut earlier = std::mem::take(&mut self.list);
        self.unusable.clear();
        for stored in enabled {
            let sip = match for_user_agent(stored, &region) {
                Ok(sip) => Arc::new(sip),
                Err(problem) => {
                    self.unusable.push(Notice::BadAccount(problem));
                    continue;
                }
            };
            let is_same =
                |each: &mut Account| each.sip.name == sip.name && each.sip.registers_like(&sip);
            let same = earlier.extract_if(.., is_same).next();
            self.list.push(match same {
                Some(mut same) => {
                    let trust =
                        |it: &settings::Account| (it.ca_file.clone(), it.trust_fingerprint.clone());
                    if same.rejection.take_if(|_| trust(&same.stored) != trust(stored)).is_some() {
                        same.register_again();
                    }
                    Account { stored: stored.clone(), sip, ..same }
                }
                None => Account::new(stored, sip),
            });
        }
        self.region = region;
        self.uses_network_proxy = settings.emergency.use_network_proxy;
    }

    pub(super) fn set_secrets(&mut self, mut secrets: HashMap<String, Secret>) {
        for account in &mut self.list {
            account.set_secret(secrets.remove(&account.sip.name));
        }
    }

    pub(super) fn region(&self) -> &Region {
        &self.region
    }

    /// The named account, or the default one.
    pub(super) fn get(&self, name: Option<&str>) -> Option<&Account> {
        self.with_server().find(|account| name.is_none_or(|name| name == account.sip.name))
    }

    pub(super) fn register_again(&mut self, name: &str) {
        if let Some(account) = self.named(name) {
            account.credential.ask_at_once();
            account.register_again();
        }
    }

    /// A registration that has failed is left alone, since a wrong password must not be repeated.
    pub(super) fn renew_registrations(&mut self) {
        for account in &mut self.list {
            if matches!(account.registration, Registration::Registered { .. }) {
                account.register_again();
            }
        }
    }

    /// Whether any account has registered since this was last asked.
    pub(super) fn take_has_registered(&mut self) -> bool {
        std::mem::take(&mut self.has_registered)
    }

    pub(super) fn on_keyring(
        &mut self,
        cx: &Context,
        name: &str,
        result: Result<Option<Secret>, Unavailable>,
    ) {
        let Some(account) = self.named(name) else { return };
        if let Some(why) =
            result.as_ref().err().filter(|why| account.credential.problem() != Some(why))
        {
            tracing::info!(account = name, %why, "no secret was read");
        }
        let secret = account.credential.on_answer(cx.now.instant, result);
        account.set_secret(secret);
    }

    pub(super) fn on_registration(
        &mut self,
        cx: &mut Context,
        name: String,
        emergency: bool,
        result: Result<ua::Registered, Failure>,
    ) {
        self.has_registered |= result.is_ok();
        match (self.named(&name), &result) {
            (None, _) => {}
            (Some(account), _) if emergency => account.registered_for_emergency = result.is_ok(),
            (Some(account), Ok(registered)) => {
                account.rejection = None;
                account.registration = Registration::Registered {
                    callback: dialable(&registered.callback, None),
                    transport: registered.flow.transport,
                }
            }
            (Some(account), Err(failure)) => {
                account.registration = Registration::Failed(failure.clone())
            }
        }
        let event = match result {
            Ok(registered) => Event::Registered {
                account: name,
                emergency,
                transport: registered.flow.transport.name(),
                nat: registered.behind_nat,
                ipsec: registered.ipsec.map(|(suite, _)| suite.to_string()),
                encapsulation: registered
                    .ipsec
                    .map(|each| if each.1 == Mode::Transport { "esp" } else { "udp" }),
            },
            Err(failure) => Event::RegistrationFailed {
                account: name,
                emergency,
                reason: failure.to_string(),
                status: failure.status(),
                phrase: phrase(&failure),
            },
        };
        cx.report(None, event);
    }

    /// Gives it back as news if the server is no account's.
    pub(super) fn on_rejection(&mut self, rejection: Rejection) -> Option<Notice> {
        let is_its = |account: &&mut Account| {
            server_names(&account.stored).any(|name| name.eq_ignore_ascii_case(&rejection.server))
        };
        let Some(account) = self.list.iter_mut().find(is_its) else {
            return Some(Notice::Certificate { account: None, rejection });
        };
        account.rejection = Some(rejection);
        None
    }

    pub(super) fn on_voicemail(&mut self, cx: &mut Context, name: String, new: u32) {
        if let Some(account) = self.named(&name) {
            account.new_voicemail = new;
        }
        cx.report(None, Event::Voicemail { account: name, new });
    }

    /// The user agent lets them go once no callback is expected.
    pub(super) fn forget_emergency_registrations(&mut self) {
        self.list.iter_mut().for_each(|account| account.registered_for_emergency = false);
    }

    /// Asks for missing secrets, and brings the user agent up to date.
    pub(super) fn advance(
        &mut self,
        cx: &mut Context,
        agent: &mut UserAgent,
        memory: &Memory,
        forced_style: Option<GeolocationStyle>,
    ) {
        let mut wanted = Vec::new();
        for account in &mut self.list {
            let mut sip = ua::Account::clone(&account.sip);
            if sip.user.is_some() {
                let refused = account.is_refused_login();
                account.credential.advance(cx, &account.stored, refused);
                sip.secret_pending = account.credential.is_pending();
            }
            sip.secret.clone_from(&account.credential.secret);
            if account.stored.busy_lamps {
                sip.watched.clone_from(&self.favourites);
            }
            sip.aka_sequence = memory.aka_sqn(&sip.name);
            sip.geolocation_style = forced_style.unwrap_or(sip.geolocation_style);
            wanted.push(sip);
        }
        if wanted.is_empty() {
            // With no account, a SIP address can still be called directly.
            let mut direct = ua::Account::new("");
            direct.numbers = self.region.numbers();
            wanted.push(direct);
        }
        let has_none = wanted.iter().all(|each| each.user.is_none() && each.proxies.is_empty());
        if self.uses_network_proxy && has_none {
            // Not the default one, so only an emergency call, which tries every account, goes there.
            let mut found = ua::Account::new("DHCP");
            (found.numbers, found.profile) = (self.region.numbers(), ua::Profile::Ims);
            found.proxies.extend(dhcp::PROXY.parse());
            wanted.push(found);
        }
        if wanted != self.applied {
            self.applied.clone_from(&wanted);
            agent.set_accounts(cx.now.instant, wanted);
        }
        for account in &mut self.list {
            if std::mem::take(&mut account.registers_again) {
                agent.register_again(cx.now.instant, &account.sip.name);
            }
        }
    }

    /// The proxies of which no registration tells.
    pub(super) fn proxies_to_probe(&self) -> Vec<&Uri> {
        let unregistered = self.list.iter().filter(|account| account.sip.user.is_none());
        unregistered.flat_map(|account| &account.sip.proxies).collect()
    }

    pub(super) fn notices(&self, start: &Start) -> impl Iterator<Item = Notice> {
        let failed = |account: &&Account| matches!(account.registration, Registration::Failed(_));
        let locked_out = self.list.iter().filter(failed).filter_map(|account| {
            let why = account.credential.problem()?.clone();
            Some(Notice::Keyring { account: account.sip.name.clone(), why })
        });
        let distrustful = self.list.iter().filter_map(|account| {
            let rejection = account.rejection.clone()?;
            Some(Notice::Certificate { account: Some(account.sip.name.clone()), rejection })
        });
        let lacks_right = self.list.iter().any(|account| {
            let has_failed = matches!(account.registration, Registration::Failed(Failure::Ipsec(why)) if why != IpsecFailure::NeedsAka);
            has_failed && !start.has_raw_sockets && account.stored.ipsec != Some(settings::Encapsulation::Udp)
        });
        self.unusable
            .iter()
            .cloned()
            .chain(locked_out)
            .chain(distrustful)
            .chain(lacks_right.then(|| Notice::NoRawSocket(start.raw_socket_command.clone())))
    }

    pub(super) fn state(&self, probes: &Probes) -> Vec<state::Account> {
        let shown = self.with_server().map(|account| state::Account {
            name: account.sip.name.clone(),
            registration: match &account.registration {
                Registration::NotNeeded(_) => {
                    Registration::NotNeeded(probes.reachability(&account.sip.proxies))
                }
                other => other.clone(),
            },
            registered_for_emergency: account.registered_for_emergency,
            new_voicemail: account.new_voicemail,
            dialling: account.sip.clone(),
        });
        shown.collect()
    }

    fn with_server(&self) -> impl Iterator<Item = &Account> {
        self.list.iter().filter(|account| account.sip.has_server())
    }

    fn named(&mut self, name: &str) -> Option<&mut Account> {
        self.list.iter_mut().find(|account| account.sip.name == name)
    }
}
