//! The system's accessibility service, through AccessKit: AT-SPI, UI Automation or NSAccessibility.
//!
//! An adapter belongs to the window's thread. Until a screen reader asks, it builds no tree, and
//! whatever it sends after that leaves by a queue, so that a hung service holds up nothing.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use accesskit::{
    ActionHandler, ActionRequest, ActivationHandler, DeactivationHandler, Rect, TreeUpdate,
};
use raw_window_handle::RawWindowHandle;

use super::adapter::Adapter;
pub use super::adapter::is_running;

#[derive(Debug, Clone)]
pub enum Event {
    /// A screen reader has started to listen, and waits for a tree.
    Listening,
    Action(ActionRequest),
}

/// What an adapter calls, from any thread.
#[derive(Clone)]
struct Handlers {
    listening: Arc<AtomicBool>,
    /// The screen reader has none of the trees that were published before.
    wants_all: Arc<AtomicBool>,
    report: Arc<dyn Fn(Event) + Send + Sync>,
}

impl ActivationHandler for Handlers {
    fn request_initial_tree(&mut self) -> Option<TreeUpdate> {
        self.listening.store(true, Ordering::Relaxed);
        self.wants_all.store(true, Ordering::Relaxed);
        (self.report)(Event::Listening);
        None
    }
}

impl ActionHandler for Handlers {
    fn do_action(&mut self, request: ActionRequest) {
        (self.report)(Event::Action(request));
    }
}

impl DeactivationHandler for Handlers {
    fn deactivate_accessibility(&mut self) {
        self.listening.store(false, Ordering::Relaxed);
    }
}

struct Attached {
    adapter: Adapter,
    handlers: Handlers,
    published: Option<TreeUpdate>,
    /// Whether the window has the keyboard, and where it is, as the adapter was last told.
    window: Option<(bool, Rect)>,
}

thread_local! {
    static ATTACHED: RefCell<Option<Attached>> = const { RefCell::new(None) };
}

/// Joins the window to the service. On Windows it must not have been shown yet.
pub fn attach(window: RawWindowHandle, report: impl Fn(Event) + Send + Sync + 'static) {
    let handlers =
        Handlers { listening: Arc::default(), wants_all: Arc::default(), report: Arc::new(report) };
    let adapter = catch_unwind(AssertUnwindSafe(|| Adapter::new(window, handlers.clone())));
    let attached = |adapter| Attached { adapter, handlers, published: None, window: None };
    ATTACHED.set(adapter.ok().flatten().map(attached));
}

pub fn detach() {
    ATTACHED.set(None);
}

/// Gives a screen reader the tree, if one listens. `bounds` are the window's, in the screen's pixels.
pub fn publish(focused: bool, bounds: Rect, tree: impl FnOnce() -> TreeUpdate) {
    // It is taken out meanwhile, since a system may call back into the window before it returns.
    let Some(mut attached) = ATTACHED.take() else { return };
    match catch_unwind(AssertUnwindSafe(|| attached.publish(focused, bounds, tree))) {
        Ok(()) => ATTACHED.set(Some(attached)),
        Err(_) => tracing::error!("screen readers are cut off after a fault"),
    }
}

impl Attached {
    fn publish(&mut self, focused: bool, bounds: Rect, tree: impl FnOnce() -> TreeUpdate) {
        if self.window.replace((focused, bounds)) != self.window {
            self.adapter.set_window(focused, bounds);
        }
        if !self.handlers.listening.load(Ordering::Relaxed) {
            return;
        }
        let tree = tree();
        if self.handlers.wants_all.swap(false, Ordering::Relaxed)
            || self.published.as_ref() != Some(&tree)
        {
            self.adapter.update(tree.clone());
            self.published = Some(tree);
        }
    }
}
