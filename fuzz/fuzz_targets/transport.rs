//! A TURN server's URI and messages, ICE's checks, and the DTLS handshake.
#![no_main]

libfuzzer_sys::fuzz_target!(|packets: &[u8]| mayday_media::fuzz_transport(packets));
