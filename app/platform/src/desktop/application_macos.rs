//! What macOS asks of the program as a whole. winit's delegate answers none of it, and winit
//! panics if another takes its place, so the answers are added to its class.
#![allow(unsafe_code)]

use std::sync::OnceLock;

use objc2::ffi::class_addMethod;
use objc2::rc::Retained;
use objc2::runtime::{AnyObject, Bool, Imp, Sel};
use objc2::{class, msg_send, sel};
use objc2_foundation::{NSActivityOptions, NSProcessInfo, ns_string};

use super::Application;

type ShouldTerminate = extern "C-unwind" fn(*mut AnyObject, Sel, *mut AnyObject) -> usize;
type ShouldReopen = extern "C-unwind" fn(*mut AnyObject, Sel, *mut AnyObject, Bool) -> Bool;

static APPLICATION: OnceLock<Application> = OnceLock::new();

/// `NSTerminateNow` is 1, and `NSTerminateCancel` 0.
extern "C-unwind" fn should_terminate(_: *mut AnyObject, _: Sel, _: *mut AnyObject) -> usize {
    APPLICATION.get().is_none_or(|application| (application.may_quit)()).into()
}

extern "C-unwind" fn should_reopen(_: *mut AnyObject, _: Sel, _: *mut AnyObject, _: Bool) -> Bool {
    APPLICATION.get().inspect(|application| (application.reopen)());
    Bool::NO
}

pub(super) fn serve(application: Application) {
    _ = APPLICATION.set(application);
    // App Nap delays the timers of a program with no window in sight, and so its registrations.
    let options = NSActivityOptions::UserInitiatedAllowingIdleSystemSleep;
    let reason = ns_string!("Staying reachable for calls");
    std::mem::forget(NSProcessInfo::processInfo().beginActivityWithOptions_reason(options, reason));

    let reopen_types = if cfg!(target_arch = "aarch64") { c"B@:@B" } else { c"c@:@c" };
    // SAFETY: this is the main thread. Each function has the signature that NSApplicationDelegate
    // gives its selector, and that the type string states.
    unsafe {
        let shared: Retained<AnyObject> = msg_send![class!(NSApplication), sharedApplication];
        let delegate: Option<Retained<AnyObject>> = msg_send![&*shared, delegate];
        let Some(delegate) = delegate else { return tracing::warn!("Quit will not ask first") };
        let class = std::ptr::from_ref(delegate.class()).cast_mut();
        let terminate = std::mem::transmute::<ShouldTerminate, Imp>(should_terminate);
        let reopen = std::mem::transmute::<ShouldReopen, Imp>(should_reopen);
        for (selector, method, types) in [
            (sel!(applicationShouldTerminate:), terminate, c"Q@:@"),
            (sel!(applicationShouldHandleReopen:hasVisibleWindows:), reopen, reopen_types),
        ] {
            if class_addMethod(class, selector, method, types.as_ptr()).is_false() {
                tracing::warn!(%selector, "winit answers this by itself");
            }
        }
    }
}
