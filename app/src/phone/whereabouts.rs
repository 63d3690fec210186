//! Passes on what the locator knows: the location to send, and the local emergency numbers.

use std::time::Instant;

use sip_core::ua::Whereabouts;

use super::accounts::Region;
use super::configure::Configuration;
use super::worker::Worker;
use super::{Reach, Readiness};
use crate::locate;
use crate::store::settings::LocationSources;

impl Configuration {
    pub(super) fn location(&self) -> locate::Config {
        let mut config =
            self.location.clone().unwrap_or_else(|| locate::Config::from_settings(&self.settings));
        if self.reach == Reach::Everywhere {
            // LoST maps a location, whatever its source.
            config.sources.lost_url.clone_from(&self.settings.location.lost_url);
        }
        if self.reach == Reach::Lab {
            // Nothing leaves the machine, so only a server on it may be asked.
            let LocationSources { held_url, lost_url, .. } = &mut config.sources;
            for url in [held_url, lost_url] {
                url.take_if(|url| !is_on_loopback(url));
            }
        }
        config
    }
}

impl Worker {
    pub(super) fn apply_location(&mut self) {
        let (snapshot, configuration) = (self.locator.snapshot(), &mut self.configuration);
        let forced = configuration.tester.location.clone();
        let mut whereabouts = Whereabouts::default();
        whereabouts.pending = snapshot.pending && forced.is_none();
        whereabouts.location = forced
            .unwrap_or_else(|| snapshot.choice.as_ref().map(|choice| choice.location.clone()));
        whereabouts.access_type = snapshot.access.as_ref().map(|access| access.ordinary.clone());
        whereabouts.access_point = snapshot.access.as_ref().map(|access| access.emergency.clone());
        // A tester's proxy might obey a Route to a real answering point.
        whereabouts.answering_point = snapshot
            .route
            .as_ref()
            .filter(|_| self.reach != Reach::Trial)
            .and_then(|route| route.parse().ok());
        for emergency in self.state.calls.iter_mut().filter_map(|call| call.emergency.as_mut()) {
            emergency.location.clone_from(&whereabouts.location);
        }
        let region = Region {
            present: configuration
                .country
                .clone()
                .or_else(|| snapshot.country.clone())
                .or_else(|| configuration.system_country.clone()),
            home: configuration.settings.emergency.home_country.clone(),
            local_number: snapshot.local_number.clone(),
        };
        self.state.readiness.location = snapshot;
        self.state.readiness.numbers = region.numbers();
        self.agent.set_whereabouts(Instant::now(), whereabouts);
        if std::mem::replace(&mut self.configuration.region, region) != self.configuration.region {
            self.apply_accounts();
        }
    }

    /// The location that an emergency call would carry now.
    pub(super) fn location(&self) -> Option<sip_core::location::Location> {
        let chosen =
            || self.state.readiness.location.choice.as_ref().map(|choice| choice.location.clone());
        self.configuration.tester.location.clone().unwrap_or_else(chosen)
    }

    pub(super) fn assess_readiness(&mut self) {
        let state = &mut self.state;
        let of_account = state.accounts.first().map(|account| account.dialling.numbers.clone());
        let numbers = of_account.unwrap_or_else(|| self.configuration.region.numbers());
        let location = std::mem::take(&mut state.readiness.location);
        state.readiness = Readiness::assess(&state.accounts, location, numbers, &state.notices);
    }
}

fn is_on_loopback(url: &str) -> bool {
    url::Url::parse(url)
        .is_ok_and(|url| matches!(url.host(), Some(url::Host::Ipv4(ip)) if ip.is_loopback()))
}
