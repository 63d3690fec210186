//! The one place where a demo or a trial is confined. Whatever the core is told or asks for passes
//! through here, so the core cannot use what it never learns of.

use crate::{Effect, Input, Reach};
use mayday_model::location::{self, Snapshot};
use mayday_model::memory::{Fact, Memory};
use mayday_model::settings::{Account, LocationSources, Settings, same_name};

pub struct Confinement {
    pub reach: Reach,
    /// The default account of this run.
    pub account: Option<Account>,
    /// In place of the sources that the settings name.
    pub location: Option<location::Config>,
    /// The store is the user's, and not the demo's own.
    pub real_store: bool,
}

impl Confinement {
    pub fn is_trial(&self) -> bool {
        self.reach != Reach::Everywhere
    }

    /// The settings of this run.
    pub fn settings(&self, stored: &Settings) -> Settings {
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
    pub fn location_sources(&self, settings: &Settings) -> location::Config {
        let mut config =
            self.location.clone().unwrap_or_else(|| location::Config::from_settings(settings));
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

    /// A tester's proxy might obey a Route to a real PSAP.
    pub fn location(&self, mut snapshot: Snapshot) -> Snapshot {
        snapshot.route.take_if(|_| self.reach == Reach::Trial);
        snapshot
    }

    pub fn memory(&self, memory: Memory) -> Memory {
        if self.reach == Reach::Lab { Memory::default() } else { memory }
    }

    /// What the core may be told of this.
    pub fn admit(&self, input: Input) -> Option<Input> {
        match input {
            // Nothing that happens to the machine's networks touches loopback.
            Input::NetworkChanged | Input::Memory(_) if self.reach == Reach::Lab => None,
            Input::Location(snapshot) => Some(Input::Location(Box::new(self.location(*snapshot)))),
            other => Some(other),
        }
    }

    /// It lists what is allowed, and has no catch-all, so that each new effect needs a decision.
    pub fn permits(&self, effect: &Effect) -> bool {
        match effect {
            // These keep to this run's own account and devices.
            Effect::Sip(_)
            | Effect::Probe(_)
            | Effect::Report(_)
            | Effect::BindPorts { .. }
            | Effect::UsePorts(..)
            | Effect::Stream(..)
            | Effect::SetTone(_)
            | Effect::PlayOnce(_)
            | Effect::SetVolume(_)
            | Effect::TestMicrophone(_)
            | Effect::CheckDevices
            | Effect::ReadKeyring(_)
            | Effect::RefreshLocation
            | Effect::ConfirmPlace(_)
            | Effect::CreateRecording(..)
            | Effect::ReadFavourites => true,
            // What a trial met says nothing of a stored account, even one that looks the same.
            Effect::Remember(Fact::Check(..))
            | Effect::RunDialler { .. }
            | Effect::ReadDirectory(_)
            | Effect::KeepDirectories(_)
            | Effect::Open(..) => !self.is_trial(),
            Effect::Remember(_) => self.reach != Reach::Lab,
            Effect::SaveCall(_)
            | Effect::FindCutOffCall
            | Effect::LookUpName(..)
            | Effect::SaveMessage(_)
            | Effect::SettleMessage { .. } => self.reach != Reach::Lab || !self.real_store,
        }
    }
}

fn is_on_loopback(url: &str) -> bool {
    url::Url::parse(url)
        .is_ok_and(|url| matches!(url.host(), Some(url::Host::Ipv4(ip)) if ip.is_loopback()))
}
