//! Keeps one device open: opens it off the media thread, watches it, and falls back to the default.

use std::any::Any;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use super::callback::{Health, Ring};
use crate::dsp::resample::Resampler;
use crate::{EngineEvent, RATE, Role};

/// Bluetooth headsets take seconds to change profile, and idle sound servers to wake.
const START_PATIENCE: Duration = Duration::from_secs(3);
/// A running device that has not called back for this long is gone.
const STALL: Duration = Duration::from_millis(500);
/// The wait between tries doubles from the first to the second of these.
const FIRST_RETRY: Duration = Duration::from_secs(1);
const LAST_RETRY: Duration = Duration::from_secs(16);
/// A device that has run this long has made up for earlier failures.
const PROVEN: Duration = Duration::from_secs(10);
/// A Bluetooth headset's change of profile ends its streams, once as its microphone opens and
/// perhaps again. So many times running, such a device is opened anew before it counts as failed.
const MAX_REOPENINGS: u32 = 2;
/// Threads that may be stuck in a driver before no more are started.
const MAX_THREADS: usize = 4;

/// Keeps a device running until it is dropped, on the thread that opened it.
pub(super) type Guard = Box<dyn Any>;
/// Opens the named or default device, whose callbacks are to wake the given thread. May block.
pub(super) type Backend =
    Arc<dyn Fn(Role, Option<&str>, &Thread) -> Result<(Opened, Guard), String> + Send + Sync>;

/// The media thread's end of an open device.
pub(super) struct Opened {
    name: String,
    pub(super) rate: usize,
    pub(super) ring: Ring,
    pub(super) resampler: Resampler,
    pub(super) health: Arc<Health>,
}

impl Opened {
    pub(super) fn new(
        name: String,
        rate: usize,
        ring: Ring,
        health: Arc<Health>,
    ) -> Result<Self, String> {
        let resampler = match ring {
            Ring::Reader(_) => Resampler::new(rate, RATE),
            Ring::Writer(_) => Resampler::new(RATE, rate),
        }?;
        Ok(Self { name, rate, ring, resampler, health })
    }
}

/// One try at running a device. Dropping it tells the device's thread to close it.
struct Attempt {
    outcome: mpsc::Receiver<Result<Opened, String>>,
    _keep_open: mpsc::Sender<()>,
    opened: Option<Opened>,
    began: Instant,
    /// Until then a pause is no stall.
    starting_until: Instant,
    callbacks: u32,
    last_callback: Option<Instant>,
}

impl Attempt {
    /// Tells whether the device has just called back for the first time, or why it is lost.
    fn watch(&mut self, now: Instant) -> Result<bool, String> {
        if let Ok(outcome) = self.outcome.try_recv() {
            self.opened = Some(outcome?);
        }
        if let Some(opened) = &self.opened {
            if opened.health.is_broken() {
                return Err("it reports errors".into());
            }
            let callbacks = opened.health.callbacks.load(Relaxed);
            if std::mem::replace(&mut self.callbacks, callbacks) != callbacks {
                return Ok(self.last_callback.replace(now).is_none());
            }
        }
        let deadline = self.last_callback.map_or(self.began + START_PATIENCE, |last| last + STALL);
        if now < deadline.max(self.starting_until) {
            Ok(false)
        } else {
            Err("it does not respond".into())
        }
    }
}

/// What the user was last told, so that nothing is said twice.
#[derive(PartialEq)]
enum Reported {
    Nothing,
    Missing,
    Replaced(String),
}

pub(super) struct Device {
    role: Role,
    backend: Option<Backend>,
    /// The device to try next: the chosen one, and after its failure the default.
    name: Option<String>,
    attempt: Option<Attempt>,
    failures: u32,
    reopenings: u32,
    retry_at: Option<Instant>,
    reported: Reported,
    /// Each device thread holds a clone.
    threads: Arc<()>,
}

impl Device {
    pub(super) fn new(role: Role, name: Option<String>, backend: Option<Backend>) -> Self {
        Self {
            role,
            backend,
            name,
            attempt: None,
            failures: 0,
            reopenings: 0,
            retry_at: None,
            reported: Reported::Nothing,
            threads: Arc::default(),
        }
    }

    /// The device, while it is open.
    pub(super) fn poll(
        &mut self,
        now: Instant,
        events: &mut Vec<EngineEvent>,
    ) -> Option<&mut Opened> {
        if self.attempt.is_none() && self.retry_at.is_none_or(|at| now >= at) {
            match self.begin(Arc::clone(self.backend.as_ref()?), now) {
                Ok(attempt) => self.attempt = Some(attempt),
                Err(reason) => events.extend(self.fail(reason, now)),
            }
        }
        match self.attempt.as_mut()?.watch(now) {
            Ok(true) => events.extend(self.started()),
            Ok(false) => {}
            Err(reason) => events.extend(self.fail(reason, now)),
        }
        self.attempt.as_mut()?.opened.as_mut()
    }

    fn begin(&self, backend: Backend, now: Instant) -> Result<Attempt, String> {
        if Arc::strong_count(&self.threads) > MAX_THREADS {
            return Err("the sound system hangs".into());
        }
        let (report, outcome) = mpsc::channel();
        let (_keep_open, closed) = mpsc::channel();
        let (role, name, media_thread, token) =
            (self.role, self.name.clone(), thread::current(), self.threads.clone());
        let run = move || {
            let _token = token;
            match backend(role, name.as_deref(), &media_thread) {
                Ok((opened, _guard)) => drop((report.send(Ok(opened)), closed.recv())),
                Err(reason) => drop(report.send(Err(reason))),
            }
        };
        thread::Builder::new()
            .name(role.to_string())
            .spawn(run)
            .map_err(|error| error.to_string())?;
        Ok(Attempt {
            outcome,
            _keep_open,
            opened: None,
            began: now,
            // A waking source may give one burst and then pause. The default has nothing to fall back to.
            starting_until: if self.name.is_none() { now + START_PATIENCE } else { now },
            callbacks: 0,
            last_callback: None,
        })
    }

    fn started(&mut self) -> Option<EngineEvent> {
        let name = self.attempt.as_ref()?.opened.as_ref()?.name.clone();
        self.retry_at?;
        match std::mem::replace(&mut self.reported, Reported::Replaced(name.clone())) {
            Reported::Missing => Some(EngineEvent::Recovered(self.role)),
            last if last == self.reported => None,
            _ => Some(EngineEvent::DeviceReplaced { role: self.role, name }),
        }
    }

    fn fail(&mut self, reason: String, now: Instant) -> Option<EngineEvent> {
        let attempt = self.attempt.take();
        let ran = attempt.as_ref().is_some_and(|attempt| attempt.last_callback.is_some());
        let opened = attempt.as_ref().and_then(|attempt| attempt.opened.as_ref());
        let is_invalidated = opened.is_some_and(|it| it.health.is_invalidated.load(Relaxed));
        if attempt.is_some_and(|attempt| now.duration_since(attempt.began) >= PROVEN) {
            (self.failures, self.reopenings) = (0, 0);
        }
        if is_invalidated && self.reopenings < MAX_REOPENINGS {
            self.reopenings += 1;
            // The default may be another device now, which the user is then told.
            self.retry_at = self.name.is_none().then_some(now);
            return None;
        }
        // The default is tried at once after a chosen device, or after one that had been working.
        if self.name.take().is_some() || (ran && self.failures == 0) {
            self.failures += u32::from(ran);
            self.retry_at = Some(now);
            return None;
        }
        self.retry_at = Some(
            now + FIRST_RETRY.saturating_mul(2u32.saturating_pow(self.failures)).min(LAST_RETRY),
        );
        self.failures += 1;
        let news = std::mem::replace(&mut self.reported, Reported::Missing) != Reported::Missing;
        news.then_some(EngineEvent::NoDevice { role: self.role, reason })
    }
}
