//! The one rule that picks the location to send.
//!
//! 1. The place that the user confirmed for this network, unless a precise fix is far from it.
//! 2. A street address from the location server.
//! 3. The more exact of the server's other answers and the system's fix, each widened by its age.
//! 4. The server's reference, which also goes ahead of a coarse position.
//!
//! What the network says by itself takes the place of 2 to 4 where they give nothing exact, or where
//! the system's fix bears it out.

use jiff::{SignedDuration, Timestamp};
use sip_core::location::{Civic, Location, Position, held};

use super::places;
use crate::network::Network;
use crate::settings::{Place, same_name};

/// A device that stays put refreshes daily (RFC 6881 ED-30).
const MAX_AGE: SignedDuration = SignedDuration::from_hours(25);
/// Good enough to route a call by (RFC 6881 ED-17). Fixes from an IP address, which a VPN moves,
/// are all coarser.
const PRECISE_METRES: f64 = 1000.0;
/// Beyond both uncertainties, by which a fix must miss a place to unconfirm it.
const FAR_METRES: f64 = 500.0;
/// For ranking only: what a point with no radius is taken to be, and what an hour of age adds.
const UNKNOWN_METRES: f64 = 100.0;
const METRES_AN_HOUR: f64 = 30.0;
/// For ranking only: what an address with no street is taken to be.
const TOWN_METRES: f64 = 10_000.0;

/// Everything that bears on the choice.
pub struct Candidates<'a> {
    pub places: &'a [Place],
    /// Those of the present network.
    pub marks: &'a [String],
    /// Why there are none.
    pub unrecognisable: Option<NoPlace>,
    /// The place that the user named since the last move.
    pub named: Option<&'a str>,
    pub server: Option<&'a held::Response>,
    pub fix: Option<&'a Location>,
    /// With the name of its source.
    pub discovered: Option<&'a (Location, String)>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Choice {
    pub location: Location,
    pub source: Source,
}

#[derive(Clone, PartialEq, Eq)]
pub enum Source {
    /// Given for this run, as on the command line.
    Given,
    /// The place of this name.
    Place(String),
    Server,
    /// Discovered, and so vouched for by nobody. With the protocol or the host that gave it.
    Network(String),
    System,
}

impl std::fmt::Debug for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Given => "Given",
            Self::Place(_) => "Place(..)",
            Self::Server => "Server",
            Self::Network(_) => "Network(..)",
            Self::System => "System",
        })
    }
}

/// Why no place is confirmed. All but the first two call for the question "Where are you?".
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum NoPlace {
    #[error("no address has been entered")]
    NoneEntered,
    #[error("there is no network")]
    Offline,
    #[error("no address is confirmed for this network")]
    UnknownNetwork,
    #[error("this network could be anywhere: it is a hotspot or has a virtual router")]
    UnrecognisableNetwork,
    #[error("the system hides which network this is; on Wi-Fi, allow Mayday to use location")]
    WithheldNetwork,
    #[error("several places share this network")]
    SeveralPlaces,
    #[error("the computer is far from where the address was confirmed")]
    Moved,
}

impl Choice {
    /// Since it was measured or confirmed.
    pub fn age(&self, now: Timestamp) -> Option<std::time::Duration> {
        self.location
            .timestamp()
            .map(|time| now.duration_since(time).try_into().unwrap_or_default())
    }

    pub fn is_coarse(&self) -> bool {
        is_coarse(&self.location)
    }
}

/// Why no place can be tied to this network, if none can.
pub fn why_unrecognisable(network: &Network) -> Option<NoPlace> {
    match &network.link {
        None => Some(NoPlace::Offline),
        Some(_) if network.is_withheld() => Some(NoPlace::WithheldNetwork),
        Some(link) => places::marks(link).is_empty().then_some(NoPlace::UnrecognisableNetwork),
    }
}

/// Whether it is too rough to send help by: a wide circle, or a town with no street.
pub fn is_coarse(location: &Location) -> bool {
    let is_narrow = |position: Position| position.radius().is_none_or(|r| r <= PRECISE_METRES);
    location.reference().is_none()
        && !has_street(location)
        && !location.position().is_some_and(is_narrow)
}

fn has_street(location: &Location) -> bool {
    location.civic().is_some_and(Civic::names_a_door)
}

/// The location to send, if any; and why it is not a confirmed place, if it is not.
pub fn choose(candidates: &Candidates, now: Timestamp) -> (Option<Choice>, Option<NoPlace>) {
    match confirmed_place(candidates, now) {
        Ok(choice) => (Some(choice), None),
        Err(why) => (with_discovered(measured(candidates, now), candidates), Some(why)),
    }
}

fn confirmed_place(candidates: &Candidates, now: Timestamp) -> Result<Choice, NoPlace> {
    let named = candidates
        .named
        .and_then(|name| candidates.places.iter().find(|p| same_name(&p.name, name)));
    let place = match (named, candidates.unrecognisable) {
        (Some(place), _) => place,
        _ if candidates.places.is_empty() => return Err(NoPlace::NoneEntered),
        (None, Some(why)) => return Err(why),
        (None, None) => match places::tied_to(candidates.places, candidates.marks)[..] {
            [] => return Err(NoPlace::UnknownNetwork),
            [place] => place,
            _ => return Err(NoPlace::SeveralPlaces),
        },
    };
    if candidates.fix.is_some_and(|fix| contradicts(fix, place, now)) {
        return Err(NoPlace::Moved);
    }
    let location = places::location_of(place).map_err(|_| NoPlace::NoneEntered)?;
    Ok(Choice { location, source: Source::Place(place.name.clone()) })
}

/// The position of a fix that is recent and exact enough to notice a move by.
pub fn precise(fix: &Location, now: Timestamp) -> Option<Position> {
    let exact =
        |position: &Position| position.radius().is_some_and(|radius| radius <= PRECISE_METRES);
    fix.position().filter(|position| exact(position) && age(fix, now) <= MAX_AGE)
}

fn contradicts(fix: &Location, place: &Place, now: Timestamp) -> bool {
    let anchor = place.confirmed_near.as_ref().or(place.position.as_ref());
    let anchor = anchor.and_then(|text| text.parse::<Position>().ok());
    // The user's word outweighs any fix that was there when they gave it.
    let later = fix.timestamp() > place.confirmed_at;
    precise(fix, now).zip(anchor).is_some_and(|(fix, anchor)| {
        let slack = fix.radius().unwrap_or(0.0) + anchor.radius().unwrap_or(0.0) + FAR_METRES;
        later && fix.distance(&anchor) > slack
    })
}

fn with_discovered(own: Option<Choice>, candidates: &Candidates) -> Option<Choice> {
    let Some((location, name)) = candidates.discovered else { return own };
    let is_better = |own: &Choice| {
        let positions = own.location.position().zip(location.position());
        let is_near = positions
            .is_some_and(|(a, b)| a.distance(&b) <= a.radius().unwrap_or(0.0) + FAR_METRES);
        own.is_coarse() && !is_coarse(location)
            || own.source == Source::System && is_near && has_street(location)
    };
    own.filter(|own| !is_better(own)).or_else(|| {
        Some(Choice { location: location.clone(), source: Source::Network(name.clone()) })
    })
}

fn measured(candidates: &Candidates, now: Timestamp) -> Option<Choice> {
    let from =
        |source: Source| move |location: &Location| Choice { location: location.clone(), source };
    let value =
        candidates.server.and_then(|server| server.value.as_ref()).map(from(Source::Server));
    if value.as_ref().is_some_and(|choice| has_street(&choice.location)) {
        return value;
    }
    let fix = candidates.fix.filter(|fix| age(fix, now) <= MAX_AGE).map(from(Source::System));
    let best =
        value.into_iter().chain(fix).min_by(|a, b| spread(a, now).total_cmp(&spread(b, now)));
    let reference = candidates.server.and_then(|server| server.reference.as_ref());
    let reference = reference.filter(|(_, expires)| *expires > now).map(|(location, _)| location);
    match best {
        Some(best) if !best.is_coarse() => Some(best),
        coarse => reference.map(from(Source::Server)).or(coarse),
    }
}

fn spread(choice: &Choice, now: Timestamp) -> f64 {
    let radius = |position: Position| position.radius().unwrap_or(UNKNOWN_METRES);
    choice.location.position().map_or(TOWN_METRES, radius)
        + age(&choice.location, now).as_secs_f64() / 3600.0 * METRES_AN_HOUR
}

fn age(location: &Location, now: Timestamp) -> SignedDuration {
    location.timestamp().map_or(SignedDuration::ZERO, |time| now.duration_since(time).abs())
}
