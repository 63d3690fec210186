//! Background tasks that always report back, and that never hold up the exit.
//!
//! Whoever waits for a task hears exactly once: its result, or the [`Failure`] that took its place.
//! A thread cannot be killed, so a task that overruns its limit runs on, and its result is dropped.
#![cfg_attr(
    not(test),
    deny(clippy::indexing_slicing, clippy::string_slice, clippy::arithmetic_side_effects)
)]

#[cfg(any(test, feature = "faults"))]
pub mod faults;
mod queue;
#[cfg(test)]
mod tests;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

pub use queue::Queue;

/// For a task that waits for a person, who may take hours.
pub const A_DAY: Duration = Duration::from_secs(24 * 3600);
/// The pause before a service runs again doubles from the first to the second of these.
const FIRST_RESTART: Duration = Duration::from_millis(100);
const LAST_RESTART: Duration = Duration::from_secs(60);

/// Why a task gave no result.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    /// The system refused a thread.
    #[error("no thread could be started")]
    NotStarted,
    /// It panicked.
    #[error("an internal error occurred")]
    Panicked,
    /// It overran its limit.
    #[error("no answer came")]
    TimedOut,
}

/// Locks even after another thread panicked with the lock: stale data beats a dropped call.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work` on a thread of its own, and blocks for `limit` at most.
pub fn within<T: Send + 'static>(
    name: &'static str,
    limit: Duration,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Failure> {
    let (sender, receiver) = mpsc::channel();
    start(name, Duty::Work, move || _ = sender.send(work()))?;
    let result = receiver.recv_timeout(limit).map_err(|error| match error {
        RecvTimeoutError::Timeout => Failure::TimedOut,
        RecvTimeoutError::Disconnected => Failure::Panicked,
    });
    result.inspect_err(|failure| tracing::info!(name, %failure, "a task gave no result"))
}

/// Runs `work` in the background, and calls `report` once, within `limit`.
///
/// If no thread can be started, `report` is called before this returns. So the caller must not
/// hold a lock that `report` takes.
pub fn spawn<T: Send + 'static>(
    name: &'static str,
    limit: Duration,
    work: impl FnOnce() -> T + Send + 'static,
    report: impl FnOnce(Result<T, Failure>) + Send + 'static,
) {
    // A thread that fails to start drops its closure, and `report` must outlive that.
    let slot = Arc::new(Mutex::new(Some(report)));
    let report = move |result| {
        let report = lock(&slot).take();
        if let Some(report) = report {
            report(result);
        }
    };
    let supervisor = report.clone();
    if let Err(failure) = start(name, Duty::Watch, move || supervisor(within(name, limit, work))) {
        report(Err(failure));
    }
}

/// Runs `work` that nobody waits for. A panic or a failure to start is reported to the log.
pub fn detach(name: &'static str, work: impl FnOnce() + Send + 'static) {
    _ = try_detach(name, work);
}

/// The same, for a caller that cannot go on if the thread does not start.
pub fn try_detach(name: &'static str, work: impl FnOnce() + Send + 'static) -> Result<(), Failure> {
    start(name, Duty::Work, work)
}

/// Runs a loop that lasts, such as a watcher, and runs it again after each panic.
pub fn serve(name: &'static str, mut service: impl FnMut() + Send + 'static) {
    _ = start(name, Duty::Watch, move || {
        let mut pause = FIRST_RESTART;
        while !survives(name, Duty::Work, &mut service) {
            std::thread::sleep(pause);
            pause = (pause * 2).min(LAST_RESTART);
        }
    });
}

/// Whether code is the task itself, or only watches over it.
#[derive(Clone, Copy, PartialEq)]
enum Duty {
    Work,
    Watch,
}

fn start(
    name: &'static str,
    duty: Duty,
    work: impl FnOnce() + Send + 'static,
) -> Result<(), Failure> {
    let builder = std::thread::Builder::new().name(name.to_owned());
    let run = move || _ = survives(name, duty, work);
    #[cfg(any(test, feature = "faults"))]
    let (builder, run) = faults::prepare(name, builder, run);
    builder.spawn(run).map(drop).map_err(|error| {
        tracing::warn!(name, %error, "no thread could be started");
        Failure::NotStarted
    })
}

fn survives(name: &'static str, duty: Duty, work: impl FnOnce()) -> bool {
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        if duty == Duty::Work {
            #[cfg(any(test, feature = "faults"))]
            faults::strike(name);
        }
        work()
    }));
    outcome.inspect_err(|_| tracing::error!(name, "a task panicked")).is_ok()
}
