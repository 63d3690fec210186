//! Tasks that run in order.

use std::sync::{Mutex, mpsc};
use std::time::Duration;

use crate::{Duty, Failure, lock, start, survives, within};

/// It is told whether its turn has come, or never will.
type Job = Box<dyn FnOnce(Result<(), Failure>) + Send>;

/// Runs each task once the one before it has reported. So a task that panics or hangs costs those
/// behind it no more than its limit.
pub struct Queue {
    name: &'static str,
    limit: Duration,
    /// `None` until a thread has been started, which each task tries anew.
    jobs: Mutex<Option<mpsc::Sender<Job>>>,
}

impl Queue {
    /// Each task has `limit`, counted from its turn.
    pub fn new(name: &'static str, limit: Duration) -> Self {
        Self { name, limit, jobs: Mutex::new(None) }
    }

    /// Like [`spawn`](crate::spawn), but after the tasks before it.
    pub fn push<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
        report: impl FnOnce(Result<T, Failure>) + Send + 'static,
    ) {
        let (name, limit) = (self.name, self.limit);
        self.send(Box::new(move |turn| report(turn.and_then(|()| within(name, limit, work)))));
    }

    /// Waits until every task so far has reported. False if that takes longer than `limit`.
    pub fn flush(&self, limit: Duration) -> bool {
        let (done, wait) = mpsc::channel();
        self.send(Box::new(move |_| _ = done.send(())));
        wait.recv_timeout(limit).is_ok()
    }

    fn send(&self, job: Job) {
        let mut jobs = lock(&self.jobs);
        if jobs.is_none() {
            let (name, (sender, receiver)) = (self.name, mpsc::channel::<Job>());
            let run = move || {
                for job in receiver {
                    survives(name, Duty::Watch, || job(Ok(())));
                }
            };
            *jobs = start(name, Duty::Watch, run).ok().map(|()| sender);
        }
        let unsent = match &*jobs {
            Some(jobs) => jobs.send(job).err().map(|error| error.0),
            None => Some(job),
        };
        drop(jobs);
        if let Some(job) = unsent {
            job(Err(Failure::NotStarted));
        }
    }
}
