//! NSAccessibility.
#![allow(unsafe_code)]

use accesskit::{ActionHandler, ActivationHandler, Rect, TreeUpdate};
use accesskit_macos::SubclassingAdapter;
use objc2::rc::Retained;
use objc2::runtime::AnyObject;
use objc2::{class, msg_send};
use raw_window_handle::RawWindowHandle;

pub(super) struct Adapter(SubclassingAdapter);

impl Adapter {
    pub(super) fn new<H>(window: RawWindowHandle, handlers: H) -> Option<Self>
    where
        H: ActivationHandler + ActionHandler + Clone + 'static,
    {
        let RawWindowHandle::AppKit(window) = window else { return None };
        // SAFETY: the handle is that of an open window, so it points to a live NSView.
        let adapter =
            unsafe { SubclassingAdapter::new(window.ns_view.as_ptr(), handlers.clone(), handlers) };
        Some(Self(adapter))
    }

    /// The view knows its own bounds.
    pub(super) fn set_window(&mut self, focused: bool, _bounds: Rect) {
        if let Some(events) = self.0.update_view_focus_state(focused) {
            events.raise();
        }
    }

    pub(super) fn update(&mut self, tree: TreeUpdate) {
        if let Some(events) = self.0.update_if_active(|| tree) {
            events.raise();
        }
    }
}

/// Whether VoiceOver runs.
pub fn is_running() -> Result<bool, String> {
    // SAFETY: the shared workspace may be read from any thread, and the property is a BOOL.
    Ok(unsafe {
        let workspace: Retained<AnyObject> = msg_send![class!(NSWorkspace), sharedWorkspace];
        msg_send![&*workspace, isVoiceOverEnabled]
    })
}
