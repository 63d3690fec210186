//! Offers and answers, with a zero byte between them. The peer cannot add a line to ours.
#![no_main]

use std::net::Ipv4Addr;

use sip_core::Random;
use sip_core::sdp::{Negotiator, Ports, Preferences, RtpProfile, Srtp};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let (ip, random) = (Ipv4Addr::new(192, 0, 2, 1).into(), &mut Random::seeded(1));
    let mut preferences = Preferences::default();
    (preferences.srtp, preferences.text) = (Srtp::Optional, true);
    preferences.profile = RtpProfile::ALL.get(data.len() % 8).copied();
    let mut ports = Ports::new(5004, 5006);
    ports.fingerprint = Some([1; 32]);
    let mut ours = Negotiator::new(ports, preferences, random);
    for description in data.split(|byte| *byte == 0) {
        if let Ok((answer, _)) = ours.answer(description, ip, random) {
            assert!(answer.split("\r\n").all(|line| !line.contains(['\r', '\n'])), "{answer:?}");
        }
        ours.offer(ip, random);
        let _ = ours.accept_answer(description);
    }
});
