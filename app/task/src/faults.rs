//! For tests: makes the tasks of one name really panic, hang or fail to start.
//!
//! A fault holds for the tasks that the test's thread starts, and for those that they start in
//! turn. So tests can run side by side.

use std::cell::RefCell;
use std::sync::{Arc, Condvar, Mutex};
use std::thread::Builder;
use std::time::Duration;

use crate::lock;

/// What goes wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    /// The task panics before it does anything.
    Panic,
    /// It blocks until the [`Injected`] is dropped.
    Hang,
    /// The system refuses its thread.
    NoThread,
}

impl Fault {
    /// Each of them.
    pub const ALL: [Self; 3] = [Self::Panic, Self::Hang, Self::NoThread];
}

struct Plan {
    name: &'static str,
    fault: Fault,
    progress: Mutex<Progress>,
    changed: Condvar,
}

#[derive(Default)]
struct Progress {
    has_struck: bool,
    is_over: bool,
}

thread_local! {
    static PLAN: RefCell<Option<Arc<Plan>>> = const { RefCell::new(None) };
}

/// The fault lasts until this is dropped.
pub struct Injected(Arc<Plan>);

/// It replaces any earlier fault for the threads that are started from now on.
pub fn inject(name: &'static str, fault: Fault) -> Injected {
    let plan = Arc::new(Plan { name, fault, progress: Mutex::default(), changed: Condvar::new() });
    PLAN.set(Some(plan.clone()));
    Injected(plan)
}

impl Injected {
    /// Waits until a task has met the fault. False if none does within `limit`.
    pub fn has_struck(&self, limit: Duration) -> bool {
        let Plan { progress, changed, .. } = &*self.0;
        let waited = changed.wait_timeout_while(lock(progress), limit, |it| !it.has_struck);
        waited.is_ok_and(|(progress, _)| progress.has_struck)
    }
}

impl Drop for Injected {
    fn drop(&mut self) {
        lock(&self.0.progress).is_over = true;
        self.0.changed.notify_all();
    }
}

/// The plan, if it has this fault in store for this task.
fn meet(name: &str, fault: Fault) -> Option<Arc<Plan>> {
    let plan = PLAN.with_borrow(Clone::clone)?;
    if (plan.name, plan.fault) != (name, fault) || lock(&plan.progress).is_over {
        return None;
    }
    lock(&plan.progress).has_struck = true;
    plan.changed.notify_all();
    Some(plan)
}

pub(crate) fn prepare(
    name: &'static str,
    builder: Builder,
    run: impl FnOnce() + Send,
) -> (Builder, impl FnOnce() + Send) {
    /// More than any system can map.
    const HUGE_STACK: usize = 1 << 60;
    let is_refused = meet(name, Fault::NoThread).is_some();
    let plan = PLAN.with_borrow(Clone::clone);
    (if is_refused { builder.stack_size(HUGE_STACK) } else { builder }, move || {
        PLAN.set(plan);
        run();
    })
}

pub(crate) fn strike(name: &str) {
    assert!(meet(name, Fault::Panic).is_none(), "a test has made the task {name} panic");
    if let Some(plan) = meet(name, Fault::Hang) {
        drop(plan.changed.wait_while(lock(&plan.progress), |progress| !progress.is_over));
    }
}
