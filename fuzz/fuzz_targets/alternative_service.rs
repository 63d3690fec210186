//! The body of a 380. One that we have read, we can write and read again.
#![no_main]

use sip_core::emergency::AlternativeService;

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    if let Some(service) = AlternativeService::parse(body) {
        assert!(AlternativeService::parse(&service.to_part().content).is_some());
    }
});
