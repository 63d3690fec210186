//! Work that must be done even if Xlib ends the process, as it does when the display is lost.
//!
//! Xlib calls `exit`, which first drops the calling thread's locals while other threads run on.

use std::cell::Cell;

type Work = Box<dyn FnOnce() + Send>;

struct Pending(Cell<Option<Work>>);

thread_local! {
    static PENDING: Pending = const { Pending(Cell::new(None)) };
}

impl Drop for Pending {
    fn drop(&mut self) {
        // On a thread of its own, since this one's other locals may be gone.
        if let Some(Ok(thread)) = self.0.take().map(|work| std::thread::Builder::new().spawn(work))
        {
            _ = thread.join();
        }
    }
}

/// Runs `during`. If the process exits from within it, `work` is done first.
pub fn with_last_resort<T>(work: impl FnOnce() + Send + 'static, during: impl FnOnce() -> T) -> T {
    PENDING.with(|pending| pending.0.set(Some(Box::new(work))));
    let result = during();
    PENDING.with(|pending| pending.0.set(None));
    result
}
