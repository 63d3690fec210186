//! A TLS server's certificate, of any version.
#![no_main]

libfuzzer_sys::fuzz_target!(|der: &[u8]| sip_core::certificate::fuzz(der));
