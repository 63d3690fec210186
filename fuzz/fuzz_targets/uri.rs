//! URIs, addresses and Via values. A printed URI reads back the same, and cannot end its header.
#![no_main]

use sip_core::message::{Address, Uri, Via};

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(uri) = text.parse::<Uri>() {
        let printed = uri.to_string();
        assert!(!printed.contains(['\r', '\n', '>']));
        assert!(printed.parse::<Uri>().unwrap().equivalent(&uri));
        let _ = (uri.user(), uri.number(), uri.ip(), uri.bare(), uri.header("Replaces"));
    }
    if let Ok(address) = text.parse::<Address>() {
        assert!(address.to_string().parse::<Address>().unwrap().uri.equivalent(&address.uri));
    }
    if let Ok(via) = text.parse::<Via>() {
        let _ = (via.observed(), via.shows_nat(), via.to_string());
    }
});
