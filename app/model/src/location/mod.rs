//! Where the caller is, and the rule that chooses among the sources.

pub mod places;
pub mod rule;

use crate::location::places::AccessInfo;
use crate::settings::{LocationSources, Place, Settings};
pub use rule::{Choice, NoPlace, Source, is_coarse, why_unrecognisable};
use sip_core::location::Location;

/// Where a location may come from. The default is nowhere.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Config {
    /// Goes ahead of everything else.
    pub given: Option<Location>,
    pub places: Vec<Place>,
    pub sources: LocationSources,
}

impl Config {
    pub fn from_settings(settings: &Settings) -> Self {
        Self { given: None, places: settings.places.clone(), sources: settings.location.clone() }
    }

    pub fn given(location: Location) -> Self {
        Self { given: Some(location), ..Self::default() }
    }

    /// Whether a place or a server could name the country, or a local emergency number.
    pub fn may_name_country(&self) -> bool {
        !self.places.is_empty()
            || self.sources.discover
            || self.sources.held_url.is_some()
            || self.sources.lost_url.is_some()
    }

    /// Only a place that is tied to a network is worth a datagram to the router.
    pub fn has_tied_place(&self) -> bool {
        self.places.iter().any(|place| !place.networks.is_empty())
    }

    pub fn system_only() -> Self {
        Self {
            sources: LocationSources { use_os: true, ..LocationSources::default() },
            ..Self::default()
        }
    }
}

/// What an emergency call would carry now, and what is missing.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Snapshot {
    pub choice: Option<Choice>,
    /// Why the choice is not a confirmed place. Set also where a fix stands in for one.
    pub no_place: Option<NoPlace>,
    /// A first answer is still on its way, and is worth a call's short wait.
    pub pending: bool,
    /// That of the chosen address, else the system's region.
    pub country: Option<String>,
    /// What a position and the system's region suggest, the likeliest first.
    pub guessed_countries: Vec<String>,
    /// The PSAP for `urn:service:sos`, from LoST or HELD. Safe in a Route header.
    pub route: Option<String>,
    /// The local emergency number, from LoST.
    pub local_number: Option<String>,
    /// A LoST server that the network names, and that the user has not set up.
    pub offered_lost_url: Option<String>,
    pub access: Option<AccessInfo>,
    /// Places cannot follow the network, since the system hides which one this is.
    pub is_network_withheld: bool,
    pub system_problem: Option<String>,
    pub held_problem: Option<String>,
    pub lost_problem: Option<String>,
}

impl Snapshot {
    /// The country that the chosen address names.
    pub fn stated_country(&self) -> Option<&str> {
        self.choice.as_ref()?.location.civic()?.get("country")
    }
}
