//! One call's media: a session joined to its sockets, shared between its owner and the thread that runs it.

use std::fmt;
use std::net::ToSocketAddrs;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread::{self, Thread};
use std::time::{Duration, Instant, SystemTime};

use crate::bridge::BridgePort;
use crate::session::{Channel, Route, Session};
use crate::{Candidates, Error, MediaConfig, Ports, Recording, Stats, StreamEvent};

/// The ports' addresses change one after another, and are reported together once they have held for this long.
const SETTLING: Duration = Duration::from_millis(300);

/// The media of one call. No method waits for a device or the network. Dropping it closes it.
pub struct CallMedia {
    link: Arc<SharedCall>,
    runner: Thread,
}

impl CallMedia {
    pub(crate) fn new(link: Arc<SharedCall>, runner: Thread) -> Self {
        runner.unpark();
        Self { link, runner }
    }

    /// Opens the devices ahead of the first [`configure`](Self::configure), so that no first word is lost.
    pub fn warm_up(&self) {
        self.link.lock().warm = true;
        self.runner.unpark();
    }

    /// Starts the media, or changes it with no gap. After an error it goes on as it was.
    pub fn configure(&self, config: &MediaConfig) -> Result<(), Error> {
        self.link.lock().session.configure(config, Instant::now())?;
        let names = self.link.lock().session.take_lookups();
        self.runner.unpark();
        names.into_iter().try_for_each(|name| self.look_up(name))
    }

    fn look_up(&self, name: String) -> Result<(), Error> {
        let link = Arc::downgrade(&self.link);
        let lookup = move || {
            let found = (name.as_str(), 0).to_socket_addrs().into_iter().flatten();
            let addresses = found.map(|address| address.ip()).collect();
            if let Some(link) = link.upgrade() {
                link.lock().session.resolved(&name, addresses, Instant::now());
            }
        };
        thread::Builder::new().name("lookup".into()).spawn(lookup).map(drop).map_err(Error::Thread)
    }

    /// Sends silence in place of the microphone. Packets keep flowing.
    pub fn set_muted(&self, muted: bool) {
        self.change_bridge_port(|bridge_port| bridge_port.muted = muted);
    }

    /// Lets the far end hear, and be heard by, those of the engine's other calls that are in the conference.
    /// An emergency call stays out of it.
    pub fn set_in_conference(&self, in_conference: bool) {
        self.change_bridge_port(|bridge_port| bridge_port.in_conference = in_conference);
    }

    /// Keeps the far end from being heard, here and in the conference.
    pub fn set_silenced(&self, silenced: bool) {
        self.change_bridge_port(|bridge_port| bridge_port.silenced = silenced);
    }

    /// Records all that the far end says and hears. Gives back the recording that ran until now, to be dropped
    /// where a wait for the disk does no harm.
    pub fn record(&self, recording: Option<Recording>) -> Option<Recording> {
        std::mem::replace(&mut self.link.lock().bridge_port.recording, recording)
    }

    fn change_bridge_port(&self, change: impl FnOnce(&mut BridgePort)) {
        let state = &mut *self.link.lock();
        change(&mut state.bridge_port);
        // With our microphone off, the others in a conference still hear each other.
        state.session.set_muted(state.bridge_port.muted && !state.bridge_port.in_conference);
    }

    /// Queues a DTMF digit: 0 to 9, `*`, `#` or A to D.
    pub fn send_dtmf(&self, key: char) -> Result<(), Error> {
        self.link.lock().session.send_dtmf(key)
    }

    /// Queues real-time text. `\n` begins a new line and U+0008 erases a character.
    pub fn send_text(&self, text: &str) -> Result<(), Error> {
        self.link.lock().session.send_text(text)
    }

    /// The figures so far.
    pub fn stats(&self) -> Stats {
        self.link.lock().session.stats()
    }

    /// Stops sending, and gives the final figures.
    pub fn close(self) -> Stats {
        self.stats()
    }
}

impl Drop for CallMedia {
    fn drop(&mut self) {
        // Dropped last, and outside the lock: the media thread must not be left to wait for the disk.
        let _recording = self.record(None);
        let mut state = self.link.lock();
        state.warm = false;
        state.session.close(Instant::now());
        self.link.flush(&mut state.session, Instant::now());
    }
}

impl fmt::Debug for CallMedia {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CallMedia").field("port", &self.link.ports.audio()).finish_non_exhaustive()
    }
}

/// The owner holds the only lasting reference; a runner holds a [`Weak`] one and stops when that fails.
pub(crate) struct SharedCall {
    ports: Ports,
    state: Mutex<State>,
    on_event: Box<dyn Fn(StreamEvent) + Send + Sync>,
}

pub(crate) type WeakCall = Weak<SharedCall>;

pub(crate) struct State {
    pub(crate) session: Session,
    pub(crate) warm: bool,
    pub(crate) bridge_port: BridgePort,
    start_reported: bool,
    candidates: Candidates,
    /// When `candidates` changed, unless that has been reported.
    changed: Option<Instant>,
}

impl State {
    /// The session's events, and those that follow from it and from the ports.
    fn take_events(&mut self, candidates: Candidates, now: Instant) -> Vec<StreamEvent> {
        let mut events = self.session.take_events();
        if self.session.has_started() && !std::mem::replace(&mut self.start_reported, true) {
            events.push(StreamEvent::MediaStarted);
        }
        if std::mem::replace(&mut self.candidates, candidates) != candidates {
            self.changed = Some(now);
        }
        if self.changed.take_if(|changed| now - *changed >= SETTLING).is_some() {
            events.push(StreamEvent::Candidates(Box::new(candidates)));
        }
        events
    }
}

impl SharedCall {
    pub(crate) fn new(
        ports: Ports,
        on_event: impl Fn(StreamEvent) + Send + Sync + 'static,
    ) -> Arc<Self> {
        let mut session = Session::new(fastrand::u64(..), Instant::now(), SystemTime::now());
        // A fault is reported even if it was known before.
        let candidates = Candidates { relay_fault: None, ..ports.candidates() };
        session.set_certificate(ports.certificate().clone());
        session.set_relays(&candidates.relayed);
        let state = State {
            session,
            warm: false,
            bridge_port: BridgePort::default(),
            start_reported: false,
            candidates,
            changed: None,
        };
        Arc::new(Self { ports, state: Mutex::new(state), on_event: Box::new(on_event) })
    }

    /// A panic in the runner must not spread to the owner, so poison is ignored.
    pub(crate) fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Hands the session what has arrived on `channels`.
    pub(crate) fn receive(&self, channels: impl Iterator<Item = Channel>, now: Instant) {
        for channel in channels {
            let deliver =
                |from, packet: &[u8]| self.lock().session.receive(channel, from, packet, now);
            self.ports.receive(channel, now, deliver);
        }
    }

    /// Runs the session's timers, sends its packets and reports its events.
    pub(crate) fn transmit(&self, now: Instant) {
        self.ports.advance(now);
        let candidates = self.ports.candidates();
        let events = {
            let mut state = self.lock();
            state.session.set_relays(&candidates.relayed);
            state.session.tick(now);
            self.flush(&mut state.session, now);
            state.take_events(candidates, now)
        };
        if events.contains(&StreamEvent::MediaStopped) {
            self.ports.recheck(now);
        }
        // Outside the lock, so that the callback may use the stream.
        events.into_iter().for_each(&self.on_event);
    }

    fn flush(&self, session: &mut Session, now: Instant) {
        for transmit in session.take_transmits() {
            let route = Route { address: transmit.to, relayed: transmit.relayed };
            self.ports.send(transmit.channel, route, &transmit.packet, now);
        }
    }
}
