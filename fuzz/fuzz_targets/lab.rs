//! The whole lab network, while the phone's messages are changed on their way to it.
#![no_main]

libfuzzer_sys::fuzz_target!(|story: &[u8]| mayday_fuzz::play(mayday_fuzz::Side::Lab, story));
