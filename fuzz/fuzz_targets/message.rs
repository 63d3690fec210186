//! A SIP message, as a datagram and cut in two on a stream. What we read, we can write and read again.
#![no_main]

use sip_core::message::{Framer, Message};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut framer = Framer::default();
    for half in data.chunks(data.len() / 2 + 1) {
        framer.push(half);
        while let Ok(Some(_)) = framer.pop() {}
    }
    let Ok(message) = Message::parse(data) else { return };
    if message.validate().is_ok() {
        let again = Message::parse(&message.to_bytes()).unwrap();
        assert_eq!(again.to_bytes(), message.to_bytes());
    }
});
