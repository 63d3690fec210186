//! Threads and locks that can neither panic the process nor hold up its exit.

use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;

/// Locks even after another thread panicked with the lock: stale data beats a dropped call.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work` on a thread that nothing waits for.
pub(crate) fn detach(name: &str, work: impl FnOnce() + Send + 'static) {
    if let Err(error) = std::thread::Builder::new().name(name.to_owned()).spawn(work) {
        tracing::warn!(name, %error, "no thread could be started");
    }
}

/// The result of `work`, unless it takes longer than `limit`. It then runs on unobserved.
pub(crate) fn within<T: Send + 'static>(
    name: &str,
    limit: Duration,
    work: impl FnOnce() -> T + Send + 'static,
) -> Option<T> {
    let (sender, receiver) = mpsc::channel();
    detach(name, move || _ = sender.send(work()));
    receiver.recv_timeout(limit).ok()
}
