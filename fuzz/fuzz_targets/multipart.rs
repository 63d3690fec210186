//! A multipart body. Its parts never hold more than it did.
#![no_main]

use sip_core::message::{Headers, Part};

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    let mut headers = Headers::default();
    headers.push("Content-Type", "multipart/mixed;boundary=b");
    let parts = Part::all(&headers, body).unwrap_or_default();
    assert!(parts.iter().map(|part| part.content.len()).sum::<usize>() <= body.len());
});
