//! UI Automation.

use accesskit::{ActionHandler, ActivationHandler, Rect, TreeUpdate};
use accesskit_windows::{HWND, SubclassingAdapter};
use raw_window_handle::RawWindowHandle;

pub(super) struct Adapter(SubclassingAdapter);

impl Adapter {
    pub(super) fn new<H>(window: RawWindowHandle, handlers: H) -> Option<Self>
    where
        H: ActivationHandler + ActionHandler + Clone + Send + 'static,
    {
        let RawWindowHandle::Win32(window) = window else { return None };
        let window = HWND(window.hwnd.get() as *mut _);
        Some(Self(SubclassingAdapter::new(window, handlers.clone(), handlers)))
    }

    /// The adapter learns both from the window's own messages.
    pub(super) fn set_window(&mut self, _focused: bool, _bounds: Rect) {}

    pub(super) fn update(&mut self, tree: TreeUpdate) {
        if let Some(events) = self.0.update_if_active(|| tree) {
            events.raise();
        }
    }
}

/// Whether any program listens to UI Automation.
#[allow(unsafe_code)]
pub fn is_running() -> Result<bool, String> {
    // SAFETY: it takes nothing.
    Ok(unsafe { windows::Win32::UI::Accessibility::UiaClientsAreListening() }.as_bool())
}
