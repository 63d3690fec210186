//! RTP, RTCP, SRTP and real-time text, in mid-call.
#![no_main]

libfuzzer_sys::fuzz_target!(|packets: &[u8]| {
    mayday_media::fuzz_session(packets);
});
