//! The system's own idea of where the computer is.

use std::sync::{Arc, Condvar, Mutex};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use sip_core::location::{Location, Position};

use mayday_task::{detach, lock, serve};

/// The pause before the service is asked again doubles from the first to the second of these.
const FIRST_RETRY: Duration = Duration::from_secs(1);
const LAST_RETRY: Duration = Duration::from_secs(60);

/// A fix, or why the system gives none.
pub type Report = Result<Location, String>;

/// Follows the position until it is dropped. Neither starting nor dropping blocks.
pub struct Follower(Arc<Session>);

impl Follower {
    /// The first start may make the system ask the user for permission.
    pub fn start(report: impl Fn(Report) + Send + Sync + 'static) -> Self {
        let session = Arc::new(Session {
            report: Box::new(report),
            state: Mutex::default(),
            stop: Condvar::new(),
        });
        let follower = Self(session.clone());
        serve("position", move || {
            let mut retry = FIRST_RETRY;
            loop {
                let began = Instant::now();
                if let Err(cause) = super::os::follow_position(&session) {
                    tracing::info!(cause, "no position");
                    session.send(Err(cause));
                }
                if began.elapsed() > LAST_RETRY {
                    retry = FIRST_RETRY;
                }
                if !session.pause(retry) {
                    return;
                }
                retry = (retry * 2).min(LAST_RETRY);
            }
        });
        follower
    }
}

impl Drop for Follower {
    fn drop(&mut self) {
        let mut state = lock(&self.0.state);
        state.stopped = true;
        self.0.stop.notify_all();
        if let Some(interrupt) = state.interrupt.take() {
            detach("position-stop", interrupt);
        }
    }
}

/// What a back end is given. Its `follow_position` runs until it is stopped or fails.
pub(super) struct Session {
    report: Box<dyn Fn(Report) + Send + Sync>,
    state: Mutex<State>,
    stop: Condvar,
}

#[derive(Default)]
struct State {
    stopped: bool,
    interrupt: Option<Box<dyn FnOnce() + Send>>,
}

/// A position as a system gives it.
pub(super) struct Fix {
    pub(super) latitude: f64,
    pub(super) longitude: f64,
    /// Metres; zero where it is not known.
    pub(super) accuracy: f64,
    pub(super) unix_seconds: i64,
    /// The RFC 4119 token, only where the system says how it found the position.
    pub(super) method: Option<&'static str>,
}

impl Session {
    /// Passes on a fix, unless its figures are impossible.
    pub(super) fn found(&self, provider: &str, fix: &Fix) {
        let position =
            Position::new(fix.latitude, fix.longitude).and_then(|p| p.with_radius(fix.accuracy));
        let (Ok(position), Ok(time)) = (position, Timestamp::from_second(fix.unix_seconds)) else {
            return self.send(Err(format!("{provider} gave an impossible position")));
        };
        let location = Location::from(position).with_provided_by(provider).with_timestamp(time);
        self.send(Ok(fix.method.into_iter().fold(location, Location::with_method)));
    }

    /// Waits. False once the session is stopped.
    pub(super) fn pause(&self, time: Duration) -> bool {
        let waited = self.stop.wait_timeout_while(lock(&self.state), time, |state| !state.stopped);
        waited.is_ok_and(|(state, _)| !state.stopped)
    }

    /// Says how to wake a back end that blocks. False if the session is stopped already.
    #[cfg(target_os = "linux")]
    pub(super) fn on_stop(&self, interrupt: impl FnOnce() + Send + 'static) -> bool {
        let mut state = lock(&self.state);
        state.interrupt = Some(Box::new(interrupt));
        !state.stopped
    }

    fn send(&self, report: Report) {
        if !lock(&self.state).stopped {
            (self.report)(report);
        }
    }
}
