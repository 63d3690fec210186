//! PIDF-LO, HELD and LoST. A location that we have read, we can write and read again.
#![no_main]

use sip_core::location::{Location, held, lost};

libfuzzer_sys::fuzz_target!(|document: &[u8]| {
    let _ = (held::Request::parse(document), held::Response::parse(document));
    let _ = (lost::Request::parse(document), lost::Mapping::parse(document));
    let Ok(location) = Location::from_pidf(document) else { return };
    let written = location.to_pidf("pres:caller@lab.test").unwrap();
    assert_eq!(Location::from_pidf(written.as_bytes()).unwrap().civic(), location.civic());
});
