//! What is known of the whereabouts, and what to ask next. It has no clock, thread or socket.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use sip_core::dial::Service;
use sip_core::location::{Location, held, lost};

use super::discovery::Found;
use super::lookup::{Lookup, after};
use mayday_model::location::places::{self, AccessInfo, Here};
use mayday_model::location::rule::{self, Candidates, Choice, NoPlace, Source};
use mayday_model::location::{Config, Snapshot};
use mayday_model::network::{Link, Network, SETTLING};
use mayday_model::settings::{LocationSources, Place};
use mayday_platform::position::Report;

const HOUR: SignedDuration = SignedDuration::from_hours(1);
const DAY: SignedDuration = SignedDuration::from_hours(24);
/// Long enough to serve the call for which it was fetched.
const ONE_CALL: SignedDuration = SignedDuration::from_secs(30);
/// A fix from just before a change of network still tells where the computer is.
const BEFORE_A_MOVE: SignedDuration = SignedDuration::from_secs(120);
const JUST_NOW: SignedDuration = SignedDuration::from_secs(60);
/// A fix that wanders less than this keeps its LoST mapping.
const SAME_AREA_METRES: f64 = 100.0;

pub(super) enum Request {
    Discover { ticket: u64 },
    Held { ticket: u64, url: String },
    Lost { ticket: u64, url: String, request: Box<lost::Request> },
}

pub(super) struct Knowledge {
    config: Config,
    /// `None` until the first look.
    network: Option<Network>,
    region: Option<String>,
    moved_at: Option<Timestamp>,
    named: Option<String>,
    fix: Option<Location>,
    fix_problem: Option<String>,
    /// What the system was last asked to do; `None` to ask again.
    following: Option<bool>,
    discovered: Lookup<Found>,
    held: Lookup<held::Response>,
    lost: Lookup<lost::Mapping>,
    /// The location that `lost` is about.
    mapped: Option<Location>,
}

impl Knowledge {
    pub(super) fn new(config: Config) -> Self {
        Self {
            config,
            network: None,
            region: None,
            moved_at: None,
            named: None,
            fix: None,
            fix_problem: None,
            following: None,
            discovered: Lookup::new(),
            held: Lookup::new(),
            lost: Lookup::new(),
            mapped: None,
        }
    }

    pub(super) fn configure(&mut self, config: Config, now: Timestamp) {
        if let Some(place) = self.just_confirmed(&config.places, now) {
            self.named = Some(place.name.clone());
        }
        if config.sources.held_url != self.config.sources.held_url {
            self.held.reset();
        }
        if config.sources.lost_url != self.config.sources.lost_url {
            self.lost.reset();
        }
        if !config.sources.discover {
            self.discovered.reset();
        }
        if !config.sources.use_os {
            self.fix = None;
            self.fix_problem = None;
        }
        self.config = config;
    }

    /// The place that the user has just said they are at, through another process. Settings that
    /// come from a backup or another computer name an older time, or another network.
    fn just_confirmed<'a>(&self, places: &'a [Place], now: Timestamp) -> Option<&'a Place> {
        let newest_known = self.config.places.iter().filter_map(|place| place.confirmed_at).max();
        let since = newest_known.max(self.moved_at).max(Some(after(now, -JUST_NOW)));
        let marks = self.link().map(places::marks).unwrap_or_default();
        let is_here = |place: &&Place| marks.iter().all(|mark| place.networks.contains(mark));
        let confirmed = places.iter().filter(|place| place.confirmed_at > since);
        confirmed.filter(is_here).max_by_key(|place| place.confirmed_at)
    }

    pub(super) fn on_network(
        &mut self,
        network: Network,
        region: Option<String>,
        woke: bool,
        now: Timestamp,
    ) {
        if woke
            || self
                .network
                .as_ref()
                .is_some_and(|known| moved(known.link.as_ref(), network.link.as_ref()))
        {
            self.moved_at = Some(now);
            self.fix = self.fix.take().filter(|fix| self.is_since_the_move(fix));
            self.named = None;
            self.following = None;
            self.discovered.reset();
            self.held.reset();
        }
        self.network = Some(network);
        self.region = region;
    }

    pub(super) fn on_position(&mut self, report: Report) {
        match report {
            _ if !self.config.sources.use_os => {}
            Ok(fix) if self.is_since_the_move(&fix) => {
                self.fix = Some(fix);
                self.fix_problem = None;
            }
            Ok(_) => {
                self.fix_problem = Some("the system's position is from before the last move".into())
            }
            Err(problem) => self.fix_problem = Some(problem),
        }
    }

    pub(super) fn on_discovered(
        &mut self,
        ticket: u64,
        result: Result<Found, String>,
        now: Timestamp,
    ) {
        self.discovered.finish(ticket, result, now, |found| {
            let expires = found.expires.unwrap_or(Timestamp::MAX).min(after(now, DAY));
            (expires, Some(after(now, HOUR).min(after(expires, -ONE_CALL))))
        });
    }

    pub(super) fn on_held(
        &mut self,
        ticket: u64,
        result: Result<held::Response, String>,
        now: Timestamp,
    ) {
        self.held.finish(ticket, result, now, |response| {
            let lapses = response.reference.as_ref().map(|(_, expires)| after(*expires, -ONE_CALL));
            (after(now, DAY), Some(after(now, HOUR).min(lapses.unwrap_or(Timestamp::MAX))))
        });
    }

    pub(super) fn on_lost(
        &mut self,
        ticket: u64,
        result: Result<lost::Mapping, String>,
        now: Timestamp,
    ) {
        self.lost.finish(ticket, result, now, |mapping| match mapping.expires {
            lost::Expiry::At(time) => (time, Some(after(time, -ONE_CALL))),
            lost::Expiry::Never => (Timestamp::MAX, None),
            lost::Expiry::NoCache => (after(now, ONE_CALL), None),
        });
    }

    /// The user is at this place, until the network next changes.
    pub(super) fn confirm(&mut self, name: &str, now: Timestamp) -> Here {
        let near = self.fix.as_ref().and_then(|fix| rule::precise(fix, now));
        let here = Here { near, ..Here::on(self.link()) };
        here.confirm(&mut self.config.places, name, now);
        self.named = Some(name.to_owned());
        here
    }

    pub(super) fn refresh(&mut self) {
        self.held.refresh();
        self.lost.refresh();
    }

    /// Whether to start following the system's position afresh, or to stop. It is given once.
    pub(super) fn following_change(&mut self) -> Option<bool> {
        let follow = self.config.sources.use_os;
        (self.following.replace(follow) != Some(follow)).then_some(follow)
    }

    /// What should be asked now. Each request is given once.
    pub(super) fn requests(&mut self, now: Timestamp) -> Vec<Request> {
        let mut requests = Vec::new();
        // Through a VPN, the server would describe the far end of the tunnel (RFC 6881 ED-29).
        if let Some(url) = &self.config.sources.held_url
            && self.network.as_ref().is_some_and(|network| !network.tunnelled)
            && let Some(ticket) = self.held.begin(now)
        {
            requests.push(Request::Held { ticket, url: url.clone() });
        }
        if self.config.sources.discover
            && self.network.as_ref().is_some_and(|network| !network.tunnelled)
            && let Some(ticket) = self.discovered.begin(now)
        {
            requests.push(Request::Discover { ticket });
        }
        let location = self.choose(now).0.map(|choice| choice.location);
        if !self.is_mapped(location.as_ref()) {
            self.lost.reset();
            self.mapped = location;
        }
        if let Some(url) = &self.config.sources.lost_url
            && let Some(request) =
                self.mapped.as_ref().and_then(|l| lost::Request::new(l, Service::general()))
            && let Some(ticket) = self.lost.begin(now)
        {
            requests.push(Request::Lost { ticket, url: url.clone(), request: Box::new(request) });
        }
        requests
    }

    pub(super) fn snapshot(&self, now: Timestamp) -> Snapshot {
        let (choice, no_place) = self.choose(now);
        let location = choice.as_ref().map(|choice| &choice.location);
        // What a stranger says of the place must not decide where the call goes.
        let is_discovered =
            choice.as_ref().is_some_and(|it| matches!(it.source, Source::Network(_)));
        let mapping = self.lost.answer(now).filter(|_| self.is_mapped(location));
        let from_server = choice.as_ref().is_some_and(|choice| choice.source == Source::Server);
        let held_route =
            self.held.answer(now).filter(|_| from_server).and_then(|held| held.route.clone());
        let awaits_fix =
            self.config.sources.use_os && self.fix.is_none() && self.fix_problem.is_none();
        let wants_better = choice.as_ref().is_none_or(Choice::is_coarse);
        let country = location.and_then(|location| location.civic()?.get("country"));
        // A position from an IP address, which a VPN moves, is never precise.
        let fix = self.fix.as_ref().and_then(|fix| rule::precise(fix, now));
        let chosen = location.filter(|it| !rule::is_coarse(it)).and_then(Location::position);
        let located = [fix, chosen].into_iter().filter_map(|it| super::country::at(&it?));
        Snapshot {
            guessed_countries: located.chain(self.region.clone()).collect(),
            pending: self.network.is_none()
                || self.lost.is_awaited(now)
                || wants_better
                    && (awaits_fix
                        || self.awaits_network(now)
                        || self.held.is_awaited(now)
                        || self.discovered.is_awaited(now)),
            country: country.map(str::to_owned).or_else(|| self.region.clone()),
            route: mapping
                .filter(|_| !is_discovered)
                .map(|mapping| mapping.uri.clone())
                .or(held_route),
            local_number: mapping.and_then(|mapping| mapping.number.clone()),
            offered_lost_url: self
                .discovered
                .answer(now)
                .and_then(|it| it.lost_url.clone())
                .filter(|_| self.config.sources.lost_url.is_none()),
            access: self.link().and_then(AccessInfo::of),
            is_network_withheld: self.network.as_ref().is_some_and(Network::is_withheld),
            system_problem: self.fix_problem.clone(),
            held_problem: self.held.problem.clone().or(self.discovered.problem.clone()),
            lost_problem: self.lost.problem.clone(),
            choice,
            no_place,
        }
    }

    /// After sleep or a move, the network may be back, and carry a call, before it is recognised.
    fn awaits_network(&self, now: Timestamp) -> bool {
        let LocationSources { held_url, discover, .. } = &self.config.sources;
        let would_tell = self.config.has_tied_place() || held_url.is_some() || *discover;
        let is_recent = self.moved_at.is_some_and(|time| {
            Duration::try_from(now.duration_since(time)).is_ok_and(|age| age < SETTLING)
        });
        would_tell && is_recent && self.network.as_ref().is_some_and(Network::is_incomplete)
    }

    fn choose(&self, now: Timestamp) -> (Option<Choice>, Option<NoPlace>) {
        if let Some(location) = self.config.given.clone() {
            return (Some(Choice { location, source: Source::Given }), None);
        }
        let marks = self.link().map(places::marks).unwrap_or_default();
        let candidates = Candidates {
            places: &self.config.places,
            marks: &marks,
            unrecognisable: self
                .network
                .as_ref()
                .map_or(Some(NoPlace::Offline), rule::why_unrecognisable),
            named: self.named.as_deref(),
            server: self.held.answer(now),
            fix: self.fix.as_ref(),
            discovered: self.discovered.answer(now).and_then(|found| found.location.as_ref()),
        };
        rule::choose(&candidates, now)
    }

    fn link(&self) -> Option<&Link> {
        self.network.as_ref()?.link.as_ref()
    }

    fn is_since_the_move(&self, fix: &Location) -> bool {
        fix.timestamp() >= self.moved_at.map(|time| after(time, -BEFORE_A_MOVE))
    }

    fn is_mapped(&self, location: Option<&Location>) -> bool {
        self.mapped.as_ref().zip(location).is_some_and(|(mapped, location)| {
            let centres = mapped.position().zip(location.position());
            let near = centres.is_some_and(|(a, b)| a.distance(&b) < SAME_AREA_METRES);
            mapped.same_place(location) || near && mapped.civic() == location.civic()
        })
    }
}

/// Learning the gateway's hardware address a moment after joining a network is no move.
fn moved(before: Option<&Link>, now: Option<&Link>) -> bool {
    match (before, now) {
        (Some(before), Some(now)) => {
            *now != Link { gateway: before.gateway.or(now.gateway), ..before.clone() }
        }
        (before, now) => before != now,
    }
}
