//! macOS hands a `tel:` or `sip:` link to a program as an Apple event, not as an argument.
#![allow(unsafe_code)]

use objc2::rc::Retained;
use objc2::{AnyThread, DefinedClass, define_class, msg_send, sel};
use objc2_foundation::{NSAppleEventDescriptor, NSAppleEventManager, NSObject};

const GET_URL: u32 = u32::from_be_bytes(*b"GURL");
const DIRECT_OBJECT: u32 = u32::from_be_bytes(*b"----");

define_class!(
    // SAFETY: NSObject asks nothing of a subclass, and this one has no `Drop`.
    #[unsafe(super(NSObject))]
    #[name = "MaydayLinkHandler"]
    #[ivars = Box<dyn Fn(String) + Send + Sync>]
    struct Handler;

    impl Handler {
        // SAFETY: this is the signature that NSAppleEventManager calls.
        #[unsafe(method(handleEvent:withReplyEvent:))]
        fn handle(&self, event: &NSAppleEventDescriptor, _reply: Option<&NSAppleEventDescriptor>) {
            // SAFETY: the method takes a four-character code, and gives a descriptor or nil.
            let link: Option<Retained<NSAppleEventDescriptor>> =
                unsafe { msg_send![event, paramDescriptorForKeyword: DIRECT_OBJECT] };
            if let Some(link) = link.and_then(|link| link.stringValue()) {
                self.ivars()(link.to_string());
            }
        }
    }
);

/// Call it on the main thread before the window opens, so that the link that started us is seen.
pub fn on_link(action: impl Fn(String) + Send + Sync + 'static) {
    let handler = Handler::alloc().set_ivars(Box::new(action));
    // SAFETY: `init` is NSObject's, and the selector is the one defined above.
    unsafe {
        let handler: Retained<Handler> = msg_send![super(handler), init];
        let () = msg_send![
            &*NSAppleEventManager::sharedAppleEventManager(),
            setEventHandler: &*handler,
            andSelector: sel!(handleEvent:withReplyEvent:),
            forEventClass: GET_URL,
            andEventID: GET_URL
        ];
        // The manager does not retain it, and it is needed until exit.
        std::mem::forget(handler);
    }
}
