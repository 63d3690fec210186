//! What people type or paste as a number or as coordinates.
#![no_main]

use sip_core::dial::normalise;
use sip_core::location::{Location, Position};
use sip_core::ua::{Account, Target};

/// As docs/security.md has it.
const MAX_BYTES: usize = 1024;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let _ = text.parse::<Position>().map(|position| position.to_string());
    let _ = text.parse::<Location>().map(|location| location.remarks(Some("AT")));
    let target = Target::parse(text, &Account::new("desk"));
    if text.len() <= MAX_BYTES && matches!(normalise(text).as_str(), "112" | "911") {
        assert!(target.unwrap().service().is_some());
    }
});
