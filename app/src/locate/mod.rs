//! Knowing, before it is needed, what location an emergency call would carry.
//!
//! [`Locator`] gathers from the network, the system and the user's servers in the background.
//! `rule` chooses among them.

mod country;
mod discovery;
mod knowledge;
mod lookup;
pub(crate) mod places;
mod rule;
mod servers;
#[cfg(test)]
mod tests;

use std::sync::{Arc, Condvar, Mutex, Weak, mpsc};
use std::time::Duration;

use jiff::Timestamp;
use knowledge::{Knowledge, Request};
use places::{AccessInfo, Here};
pub(crate) use rule::{Choice, NoPlace, Source, is_coarse, why_unrecognisable};
use sip_core::location::Location;

use crate::platform::network::{Change, Watcher};
use crate::platform::position::Follower;
use crate::platform::region;
use crate::store::settings::{LocationSources, Place, Settings};
use mayday_task::{lock, serve, spawn};

/// How often expiry and retries are looked at when nothing else happens.
const TICK: Duration = Duration::from_secs(10);
/// Each request has a shorter timeout of its own. This one is for a request that ignores it.
const REQUEST_LIMIT: Duration = Duration::from_secs(60);

/// Where a location may come from. The default is nowhere.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Config {
    /// Goes ahead of everything else.
    pub(crate) given: Option<Location>,
    pub(crate) places: Vec<Place>,
    pub(crate) sources: LocationSources,
}

impl Config {
    pub(crate) fn from_settings(settings: &Settings) -> Self {
        Self { given: None, places: settings.places.clone(), sources: settings.location.clone() }
    }

    pub(crate) fn given(location: Location) -> Self {
        Self { given: Some(location), ..Self::default() }
    }

    /// Whether a place or a server could name the country, or a local emergency number.
    pub(crate) fn may_name_country(&self) -> bool {
        !self.places.is_empty()
            || self.sources.discover
            || self.sources.held_url.is_some()
            || self.sources.lost_url.is_some()
    }

    /// Only a place that is tied to a network is worth a datagram to the router.
    fn has_tied_place(&self) -> bool {
        self.places.iter().any(|place| !place.networks.is_empty())
    }

    pub(crate) fn system_only() -> Self {
        Self {
            sources: LocationSources { use_os: true, ..LocationSources::default() },
            ..Self::default()
        }
    }
}

/// What an emergency call would carry now, and what is missing.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Snapshot {
    pub(crate) choice: Option<Choice>,
    /// Why the choice is not a confirmed place. Set also where a fix stands in for one.
    pub(crate) no_place: Option<NoPlace>,
    /// A first answer is still on its way, and is worth a call's short wait.
    pub(crate) pending: bool,
    /// That of the chosen address, else the system's region.
    pub(crate) country: Option<String>,
    /// What a position and the system's region suggest, the likeliest first.
    pub(crate) guessed_countries: Vec<String>,
    /// The answering point for `urn:service:sos`, from LoST or HELD. Safe in a Route header.
    pub(crate) route: Option<String>,
    /// The local emergency number, from LoST.
    pub(crate) local_number: Option<String>,
    /// A LoST server that the network names, and that the user has not set up.
    pub(crate) offered_lost_url: Option<String>,
    pub(crate) access: Option<AccessInfo>,
    /// Places cannot follow the network, since the system hides which one this is.
    pub(crate) is_network_withheld: bool,
    pub(crate) system_problem: Option<String>,
    pub(crate) held_problem: Option<String>,
    pub(crate) lost_problem: Option<String>,
}

impl Snapshot {
    /// The country that the chosen address names.
    pub(crate) fn stated_country(&self) -> Option<&str> {
        self.choice.as_ref()?.location.civic()?.get("country")
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Event {
    Changed(Box<Snapshot>),
    /// An address or route changed, or the computer woke: registrations and calls need renewing.
    NetworkChanged,
}

/// No method but [`Locator::settled`] blocks. Dropping the last clone stops the background work.
#[derive(Clone)]
pub(crate) struct Locator(Arc<Shared>);

struct Shared {
    inner: Mutex<Inner>,
    changed: Condvar,
    /// Unbounded, so that the listener never runs under our lock and may call us back.
    events: mpsc::Sender<Event>,
}

struct Inner {
    knowledge: Knowledge,
    announced: Option<Snapshot>,
    follower: Option<Follower>,
    watcher: Option<Watcher>,
}

impl Locator {
    /// `listener` is called from one background thread, in order.
    pub(crate) fn start(config: Config, mut listener: impl FnMut(Event) + Send + 'static) -> Self {
        let (events, queue) = mpsc::channel();
        let has_tied_place = config.has_tied_place();
        let inner = Inner {
            knowledge: Knowledge::new(config),
            announced: None,
            follower: None,
            watcher: None,
        };
        let locator =
            Self(Arc::new(Shared { inner: Mutex::new(inner), changed: Condvar::new(), events }));
        let handle = locator.handle();
        serve("locator", move || {
            loop {
                match queue.recv_timeout(TICK) {
                    Ok(event) => listener(event),
                    Err(mpsc::RecvTimeoutError::Timeout) => handle.update(|_, _| ()),
                    Err(mpsc::RecvTimeoutError::Disconnected) => return,
                }
            }
        });
        let (handle, events) = (locator.handle(), locator.0.events.clone());
        let watcher = Watcher::start(has_tied_place, move |Change { network, woke, rerouted }| {
            let region = region::country();
            handle.update(|knowledge, now| knowledge.on_network(network, region, woke, now));
            if woke || rerouted {
                _ = events.send(Event::NetworkChanged);
            }
        });
        lock(&locator.0.inner).watcher = Some(watcher);
        locator.update(|_, _| ());
        locator
    }

    pub(crate) fn snapshot(&self) -> Snapshot {
        lock(&self.0.inner).knowledge.snapshot(Timestamp::now())
    }

    /// Blocks until nothing is pending, or for `limit`.
    pub(crate) fn settled(&self, limit: Duration) -> Snapshot {
        let pending = |inner: &mut Inner| inner.knowledge.snapshot(Timestamp::now()).pending;
        drop(self.0.changed.wait_timeout_while(lock(&self.0.inner), limit, pending));
        self.snapshot()
    }

    /// Takes new settings.
    pub(crate) fn configure(&self, config: Config) {
        if let Some(watcher) = &lock(&self.0.inner).watcher {
            watcher.ask_gateway(config.has_tied_place());
        }
        self.update(|knowledge, now| knowledge.configure(config, now));
    }

    /// Asks the servers again, as at the start of an emergency call (RFC 6881 ED-54, ED-55).
    pub(crate) fn refresh(&self) {
        self.update(|knowledge, _| knowledge.refresh());
    }

    /// The user says that they are at this configured place. It holds until the network changes,
    /// even on a hotspot; applying [`Here::confirm`] to the settings makes it last.
    pub(crate) fn confirm(&self, place: &str, time: Timestamp) -> Here {
        self.update(|knowledge, _| knowledge.confirm(place, time))
    }

    fn handle(&self) -> Handle {
        Handle(Arc::downgrade(&self.0))
    }

    /// Applies a change, starts the requests that follow from it, and announces the result.
    fn update<T>(&self, change: impl FnOnce(&mut Knowledge, Timestamp) -> T) -> T {
        let (mut inner, now) = (lock(&self.0.inner), Timestamp::now());
        let result = change(&mut inner.knowledge, now);
        if let Some(follow) = inner.knowledge.following_change() {
            inner.follower = follow.then(|| self.follow_position());
        }
        let requests = inner.knowledge.requests(now);
        let snapshot = inner.knowledge.snapshot(now);
        if inner.announced.as_ref() != Some(&snapshot) {
            inner.announced = Some(snapshot.clone());
            _ = self.0.events.send(Event::Changed(Box::new(snapshot)));
            self.0.changed.notify_all();
        }
        // A request that cannot start reports at once, and needs the lock for that.
        drop(inner);
        requests.into_iter().for_each(|request| self.perform(request));
        result
    }

    fn follow_position(&self) -> Follower {
        let handle = self.handle();
        Follower::start(move |report| handle.update(|knowledge, _| knowledge.on_position(report)))
    }

    fn perform(&self, request: Request) {
        match request {
            Request::Discover { ticket } => {
                self.ask("discovery", ticket, discovery::ask_the_network, Knowledge::on_discovered)
            }
            Request::Held { ticket, url } => {
                self.ask("held", ticket, move || servers::ask_held(&url), Knowledge::on_held)
            }
            Request::Lost { ticket, url, request } => {
                let ask = move || servers::ask_lost(&url, &request);
                self.ask("lost", ticket, ask, Knowledge::on_lost)
            }
        }
    }

    fn ask<T: Send + 'static>(
        &self,
        name: &'static str,
        ticket: u64,
        ask: impl FnOnce() -> Result<T, String> + Send + 'static,
        learn: fn(&mut Knowledge, u64, Result<T, String>, Timestamp),
    ) {
        let handle = self.handle();
        spawn(name, REQUEST_LIMIT, ask, move |answer| {
            let answer = answer.unwrap_or_else(|failure| Err(failure.to_string()));
            handle.update(|knowledge, now| learn(knowledge, ticket, answer, now));
        });
    }
}

/// What background threads hold, so that they do not keep the locator alive.
struct Handle(Weak<Shared>);

impl Handle {
    fn update(&self, change: impl FnOnce(&mut Knowledge, Timestamp)) {
        if let Some(shared) = self.0.upgrade() {
            Locator(shared).update(change);
        }
    }
}
