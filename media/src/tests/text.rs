//! Real-time text.

use super::call::{ALICE, BOB, Call, keys, on};
use super::{AUDIO_RTCP, TEXT_RTP};
use crate::session::Channel;
use crate::{Codec, Error, SrtpSuite, StreamEvent, TextConfig};

fn texting(red: Option<u8>) -> Call {
    let mut call = Call::new(Codec::Pcmu);
    call.negotiate(|alice, bob| {
        (alice.text, bob.text) =
            (Some(TextConfig::new(BOB, 98, red)), Some(TextConfig::new(ALICE, 98, red)));
    });
    call.run(1500);
    call
}

fn shown(call: &mut Call, ms: usize) -> String {
    call.run(ms);
    call.events
        .iter()
        .filter_map(
            |event| if let StreamEvent::Text(text) = event { Some(text.as_str()) } else { None },
        )
        .collect()
}

/// Types one letter a packet, and loses the packets with the given numbers.
fn type_through_loss(red: Option<u8>, lost: &'static [usize]) -> String {
    let mut call = texting(red);
    let mut count = 0;
    call.tamper = Box::new(move |transmit| {
        count += usize::from(transmit.channel == TEXT_RTP);
        transmit.channel != TEXT_RTP || !lost.contains(&count)
    });
    let mut text = String::new();
    for letter in ["a", "b", "c", "d", "e", "f"] {
        call.alice.send_text(letter).unwrap();
        text += &shown(&mut call, 300);
    }
    text + &shown(&mut call, 2000)
}

#[test]
fn the_first_character_goes_at_once_and_all_arrive_unchanged() {
    let mut call = texting(Some(100));
    call.alice.send_text("H").unwrap();
    assert_eq!(shown(&mut call, 20), "H");
    let text = "ilfe! Müller & Söhne <\"Hof\"> 🔥\nx\u{8}".repeat(12);
    call.alice.send_text(&text).unwrap();
    let early = shown(&mut call, 9000);
    assert!(early.chars().count() <= 300, "more than 30 characters a second");
    assert_eq!(early + &shown(&mut call, 5000), text);
}

#[test]
fn redundancy_covers_two_lost_packets_and_marks_a_third() {
    assert_eq!(type_through_loss(Some(100), &[2, 3, 6, 7]), "abcdef");
    assert_eq!(type_through_loss(Some(100), &[2, 3, 4]), "a\u{fffd}cdef");
}

#[test]
fn text_offered_without_redundancy_is_plain_t140() {
    let mut call = texting(None);
    call.alice.send_text("ok\n").unwrap();
    assert_eq!(shown(&mut call, 100), "ok\n");
    let packet = &on(TEXT_RTP, &call.from_alice)[0].packet;
    assert_eq!((packet[1], &packet[12..]), (0x80 | 98, "ok\u{2028}".as_bytes()));
    assert_eq!(type_through_loss(None, &[2]), "a\u{fffd}cdef");
}

#[test]
fn terminal_commands_are_taken_out() {
    let mut call = texting(Some(100));
    call.alice.send_text("a\u{1b}[2Jb\u{9b}31mc\u{7}\u{0}d").unwrap();
    assert_eq!(shown(&mut call, 100), "abcd");
}

#[test]
fn text_has_keys_of_its_own() {
    let mut call = texting(Some(100));
    call.negotiate(|alice, bob| {
        alice.text.as_mut().unwrap().srtp = keys(SrtpSuite::AesCm128Sha80, 1, 2);
        bob.text.as_mut().unwrap().srtp = keys(SrtpSuite::AesCm128Sha80, 2, 1);
    });
    call.alice.send_text("secret").unwrap();
    assert_eq!(shown(&mut call, 100), "secret");
    assert!(!on(TEXT_RTP, &call.from_alice)[0].packet.windows(6).any(|bytes| bytes == b"secret"));
    assert!(!call.bob.stats().encrypted, "the audio is still in the clear");
}

#[test]
fn text_is_refused_when_declined_or_too_long() {
    assert!(matches!(
        Call::new(Codec::Pcmu).alice.send_text("x"),
        Err(Error::NotNegotiated("text"))
    ));
    assert!(matches!(
        texting(None).alice.send_text(&"x".repeat(10_001)),
        Err(Error::Backlog(10_000))
    ));
}

#[test]
fn text_has_rtcp_of_its_own_under_the_same_name_as_the_audio() {
    use rtcp_types::{Compound, Packet};
    let own_port = Channel::Rtcp(crate::MediaKind::Text);
    for (step, channel) in [(1, own_port), (0, TEXT_RTP)] {
        let mut call = Call::new(Codec::Pcmu);
        call.negotiate(|alice, bob| {
            for config in [alice, bob] {
                let text = TextConfig::new(config.remote, 98, Some(100));
                let rtcp = (text.remote.ip(), text.remote.port() + step).into();
                config.text = Some(TextConfig { remote_rtcp: Some(rtcp), ..text });
            }
        });
        call.alice.send_text("help").unwrap();
        call.run(1500);
        let report = |channel, sent| {
            let mut packets = on(channel, sent).into_iter().map(|sent| sent.packet.clone());
            packets.find(|packet| packet[1] == 200).unwrap()
        };
        let (text, audio) =
            (report(channel, &call.from_alice), report(AUDIO_RTCP, &call.from_alice));
        let first = &on(TEXT_RTP, &call.from_alice)[0].packet;
        assert_eq!(text[4..8], first[8..12], "the SSRC is the text's");
        assert_eq!(text[text.len() - 20..], audio[audio.len() - 20..], "the CNAME is shared");
        let answer = report(channel, &call.from_bob);
        let Some(Ok(Packet::Sr(answer))) = Compound::parse(&answer).unwrap().next() else {
            panic!()
        };
        let about = answer.report_blocks().next().unwrap();
        assert_eq!((&about.ssrc().to_be_bytes()[..], about.cumulative_lost()), (&first[8..12], 0));
        assert_eq!(call.bob.stats().packets_dropped, 0);
    }
}

#[test]
fn relayed_text_sends_no_rtcp_past_the_relay() {
    let mut call = Call::new(Codec::Pcmu);
    call.negotiate(|alice, _| {
        let mut text = TextConfig::new(alice.remote, 98, None);
        (text.remote_rtcp, text.transport.relayed) = (Some(alice.remote_rtcp), true);
        alice.text = Some(text);
    });
    call.run(1500);
    assert!(!on(TEXT_RTP, &call.from_alice).is_empty());
    assert!(on(Channel::Rtcp(crate::MediaKind::Text), &call.from_alice).is_empty());
}
