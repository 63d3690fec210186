//! One call's media: a session joined to its sockets, shared between its owner and the thread that runs it.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread::Thread;
use std::time::{Instant, SystemTime};

use crate::ports::MAX_DATAGRAM;
use crate::session::{Channel, Session};
use crate::{Error, Ports, Stats, StreamConfig, StreamEvent};

/// Datagrams read from one socket in one turn, so that a flood cannot starve the sound. It is more than a socket
/// holds, so that what arrived before the answer is taken in one go and does not look like jitter.
const MAX_BURST: usize = 512;

/// The media of one call. No method waits for a device or the network. Dropping it closes it.
pub struct Stream {
    link: Arc<Link>,
    runner: Thread,
}

impl Stream {
    pub(crate) fn new(link: Arc<Link>, runner: Thread) -> Self {
        runner.unpark();
        Self { link, runner }
    }

    /// Opens the devices ahead of the first [`configure`](Self::configure), so that no first word is lost.
    pub fn warm_up(&self) {
        self.link.lock().warm = true;
        self.runner.unpark();
    }

    /// Starts the stream, or changes it with no gap. After an error it goes on as it was.
    pub fn configure(&self, config: &StreamConfig) -> Result<(), Error> {
        self.link.lock().session.configure(config, Instant::now())?;
        self.runner.unpark();
        Ok(())
    }

    /// Sends silence in place of the microphone. Packets keep flowing.
    pub fn set_muted(&self, muted: bool) {
        self.link.lock().session.set_muted(muted);
    }

    /// Queues a key: 0 to 9, `*`, `#` or A to D.
    pub fn send_dtmf(&self, key: char) -> Result<(), Error> {
        self.link.lock().session.send_key(key)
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

impl Drop for Stream {
    fn drop(&mut self) {
        let mut state = self.link.lock();
        state.warm = false;
        state.session.close(Instant::now());
        self.link.flush(&mut state.session);
    }
}

impl fmt::Debug for Stream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stream").field("port", &self.link.ports.audio()).finish_non_exhaustive()
    }
}

/// The owner holds the only lasting reference; a runner holds a [`Weak`] one and stops when that fails.
pub(crate) struct Link {
    ports: Ports,
    state: Mutex<State>,
    on_event: Box<dyn Fn(StreamEvent) + Send + Sync>,
}

pub(crate) type WeakLink = Weak<Link>;

pub(crate) struct State {
    pub(crate) session: Session,
    pub(crate) warm: bool,
}

impl Link {
    pub(crate) fn new(
        ports: Ports,
        on_event: impl Fn(StreamEvent) + Send + Sync + 'static,
    ) -> Arc<Self> {
        let session = Session::new(fastrand::u64(..), Instant::now(), SystemTime::now());
        Arc::new(Self {
            ports,
            state: Mutex::new(State { session, warm: false }),
            on_event: Box::new(on_event),
        })
    }

    /// A panic in the runner must not spread to the owner, so poison is ignored.
    pub(crate) fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Hands the session what has arrived on `channels`.
    pub(crate) fn receive(&self, channels: &[Channel], now: Instant) {
        let mut buffer = [0; MAX_DATAGRAM];
        for &channel in channels {
            for _ in 0..MAX_BURST {
                let Some((from, packet)) = self.ports.receive(channel, &mut buffer) else { break };
                self.lock().session.receive(channel, from, packet, now);
            }
        }
    }

    /// Runs the session's timers, sends its packets and reports its events.
    pub(crate) fn transmit(&self, now: Instant) {
        let events = {
            let session = &mut self.lock().session;
            session.tick(now);
            self.flush(session);
            session.take_events()
        };
        // Outside the lock, so that the callback may use the stream.
        events.into_iter().for_each(&self.on_event);
    }

    fn flush(&self, session: &mut Session) {
        for transmit in session.take_transmits() {
            self.ports.send(transmit.channel, transmit.to, &transmit.packet);
        }
    }
}
