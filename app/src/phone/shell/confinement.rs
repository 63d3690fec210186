//! The one place where a demo or a trial is confined. Whatever the core is told or asks for passes
//! through here, so the core cannot use what it never learns of.

use crate::locate::{self, Snapshot};
use crate::phone::core::{Effect, Input};
use crate::phone::setup::{Reach, Setup};
use crate::store::settings::{Account, LocationSources, Settings, same_name};
use crate::store::{Fact, Memory};

pub(crate) struct Confinement {
    reach: Reach,
    /// The default account of this run.
    account: Option<Account>,
    /// In place of the sources that the settings name.
    location: Option<locate::Config>,
    /// The store is the user's, and not the demo's own.
    real_store: bool,
}

impl Confinement {
    pub(crate) fn of(setup: &Setup) -> Self {
        Self {
            reach: setup.reach,
            account: setup.account.clone(),
            location: setup.location.clone(),
            real_store: setup.store.folders().is_some(),
        }
    }

    pub(crate) fn is_trial(&self) -> bool {
        self.reach != Reach::Everywhere
    }

    /// The settings of this run.
    pub(crate) fn settings(&self, stored: &Settings) -> Settings {
        let mut settings = stored.clone();
        if self.is_trial() {
            settings.accounts.clear();
            settings.emergency.dialler = None;
            settings.emergency.use_network_proxy = false;
            settings.directories.clear();
            settings.calls.open = None;
        }
        if let Some(mut account) = self.account.clone() {
            if self.reach == Reach::Lab {
                account.ice |= account.has_ice_server();
                (account.stun_server, account.turn_server) = (None, None);
            }
            settings.accounts.retain(|other| !same_name(&other.name, &account.name));
            settings.default_account = Some(account.name.clone());
            settings.accounts.insert(0, account);
        }
        settings
    }

    /// Where this run's location may come from.
    pub(crate) fn location_sources(&self, settings: &Settings) -> locate::Config {
        let mut config =
            self.location.clone().unwrap_or_else(|| locate::Config::from_settings(settings));
        let LocationSources { held_url, lost_url, discover, .. } = &mut config.sources;
        match self.reach {
            // LoST maps a location, whatever its source.
            Reach::Everywhere => lost_url.clone_from(&settings.location.lost_url),
            Reach::Trial => {}
            // Nothing leaves the machine, so only a server on it may be asked.
            Reach::Lab => {
                *discover = false;
                for url in [held_url, lost_url] {
                    url.take_if(|url| !is_on_loopback(url));
                }
            }
        }
        config
    }

    /// A tester's proxy might obey a Route to a real answering point.
    pub(crate) fn location(&self, mut snapshot: Snapshot) -> Snapshot {
        snapshot.route.take_if(|_| self.reach == Reach::Trial);
        snapshot
    }

    pub(crate) fn memory(&self, memory: Memory) -> Memory {
        if self.reach == Reach::Lab { Memory::default() } else { memory }
    }

    /// What the core may be told of this.
    pub(crate) fn admit(&self, input: Input) -> Option<Input> {
        match input {
            // Nothing that happens to the machine's networks touches loopback.
            Input::NetworkChanged | Input::Memory(_) if self.reach == Reach::Lab => None,
            Input::Location(snapshot) => Some(Input::Location(Box::new(self.location(*snapshot)))),
            other => Some(other),
        }
    }

    pub(crate) fn permits(&self, effect: &Effect) -> bool {
        match (effect, self.reach) {
            (_, Reach::Everywhere) => true,
            // What a trial met says nothing of a stored account, even one that looks the same.
            (Effect::RunDialler { .. } | Effect::Remember(Fact::Check(..)), _) => false,
            (Effect::Remember(_), reach) => reach != Reach::Lab,
            (Effect::KeepDirectories(_), _) => false,
            (
                Effect::SaveCall(_)
                | Effect::FindCutOffCall
                | Effect::LookUpName(..)
                | Effect::SaveMessage(_)
                | Effect::SettleMessage { .. },
                Reach::Lab,
            ) => !self.real_store,
            _ => true,
        }
    }
}

fn is_on_loopback(url: &str) -> bool {
    url::Url::parse(url)
        .is_ok_and(|url| matches!(url.host(), Some(url::Host::Ipv4(ip)) if ip.is_loopback()))
}
