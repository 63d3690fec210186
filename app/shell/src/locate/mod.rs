//! Knowing, before it is needed, what location an emergency call would carry.
//!
//! [`Locator`] gathers from the network, the system and the user's servers in the background.
//! The model's `location::rule` chooses among them.

mod country;
mod discovery;
mod knowledge;
mod lookup;
mod servers;
#[cfg(test)]
mod tests;

use std::sync::{Arc, Condvar, Mutex, Weak, mpsc};
use std::time::Duration;

use jiff::Timestamp;
use knowledge::{Knowledge, Request};
use mayday_model::location::places::Here;
use mayday_model::location::{Config, Snapshot};
use mayday_platform::network::{Change, Watcher};
use mayday_platform::position::Follower;
use mayday_platform::region;

use mayday_task::{lock, serve, spawn};

/// How often expiry and retries are looked at when nothing else happens.
const TICK: Duration = Duration::from_secs(10);
/// Each request has a shorter timeout of its own. This one is for a request that ignores it.
const REQUEST_LIMIT: Duration = Duration::from_secs(60);

#[derive(Debug, Clone, PartialEq)]
pub enum Event {
    Changed(Box<Snapshot>),
    /// An address or route changed, or the computer woke: registrations and calls need renewing.
    NetworkChanged,
}

/// No method but [`Locator::settled`] blocks. Dropping the last clone stops the background work.
#[derive(Clone)]
pub struct Locator(Arc<Shared>);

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
    pub fn start(config: Config, mut listener: impl FnMut(Event) + Send + 'static) -> Self {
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

    pub fn snapshot(&self) -> Snapshot {
        lock(&self.0.inner).knowledge.snapshot(Timestamp::now())
    }

    /// Blocks until nothing is pending, or for `limit`.
    pub fn settled(&self, limit: Duration) -> Snapshot {
        let pending = |inner: &mut Inner| inner.knowledge.snapshot(Timestamp::now()).pending;
        drop(self.0.changed.wait_timeout_while(lock(&self.0.inner), limit, pending));
        self.snapshot()
    }

    /// Takes new settings.
    pub fn configure(&self, config: Config) {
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
    pub fn confirm(&self, place: &str, time: Timestamp) -> Here {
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
