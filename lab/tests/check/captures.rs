//! File formats, link layers, reassembly, and files that are cut or foreign.

use mayday_lab::check::{self, Report};
use sip_core::Random;

use crate::packets::{RAW, fragments, pcap, pcap_in, pcapng, tcp, udp};
use crate::samples::{ANONYMOUS, GRANTED, REGISTER, REGISTERED, failed, wire};

/// Its Route has a name, so that it fits either IP version.
fn invite() -> String {
    wire(&ANONYMOUS.replace("192.0.2.1;lr", "proxy.test;lr"))
}

fn raw(packets: &[Vec<u8>]) -> Report {
    check::read(&pcap(RAW, packets)[..])
}

#[track_caller]
fn assert_whole(report: &Report) {
    assert!(report.passed() && report.problems.is_empty(), "{report}{:?}", report.problems);
    assert_eq!(report.attempts.last().unwrap().steps.last().unwrap().text, invite());
}

#[track_caller]
fn assert_says(report: &Report, words: &str) {
    assert!(report.problems.iter().any(|each| each.contains(words)), "{:?}", report.problems);
}

#[test]
fn every_format_link_layer_and_ip_version_is_read() {
    for (v6, ether_type) in [(false, &[8, 0][..]), (true, &[0x86, 0xdd])] {
        for (link, header) in [
            (1, [&[2; 12], ether_type].concat()),
            (1, [&[2; 12][..], &[0x81, 0, 0, 7], ether_type].concat()),
            (113, [&[0; 14], ether_type].concat()),
            (276, [ether_type, &[0; 18]].concat()),
            (0, vec![2, 0, 0, 0]),
            (RAW, Vec::new()),
        ] {
            let frames =
                [udp(v6, [0x80; 172]), udp(v6, invite())].map(|ip| [&header[..], &ip].concat());
            let big_nanoseconds = pcap_in(u32::to_be_bytes, 0xa1b2_3c4d, link, &frames);
            for file in [pcap(link, &frames), big_nanoseconds, pcapng(link, &frames)] {
                let report = check::read(&file[..]);
                assert_whole(&report);
                assert_eq!(report.attempts[0].position, "packet 2");
            }
        }
    }
}

#[test]
fn fragments_are_joined_in_any_order_among_others() {
    for v6 in [false, true] {
        // The others never become whole, and their number passes the limit on the way.
        for others in [0, 255, 511] {
            let stray = |id| fragments(&udp(v6, [0; 600]), id).remove(0);
            let own = fragments(&udp(v6, invite()), 9999).into_iter().rev();
            assert_whole(&raw(&Vec::from_iter((0..others).map(stray).chain(own))));
        }
        assert_says(&raw(&fragments(&udp(v6, invite()), 1)[..1]), "lack an IP fragment");
    }
}

fn segments(start: u32, stream: &str, size: usize) -> Vec<Vec<u8>> {
    let pieces = stream.as_bytes().chunks(size).enumerate();
    pieces
        .map(|(index, piece)| tcp(5070, start.wrapping_add((index * size) as u32), piece))
        .collect()
}

#[test]
fn a_tcp_stream_is_put_in_order_whatever_its_segments() {
    let stream = format!("\r\n\r\n{}\r\n\r\n{}", wire(REGISTER), invite());
    for (start, size) in [(1, 3), (1, 100), (u32::MAX - 500, 100), (1, 9000)] {
        let mut packets = segments(start, &stream, size);
        packets.chunks_mut(3).for_each(<[_]>::reverse);
        packets.extend(segments(start, &stream, 70));
        packets.insert(0, tcp(5070, start - 1, b""));
        let report = raw(&packets);
        assert_whole(&report);
        assert_eq!(report.messages, 2);
    }
}

#[test]
fn a_tcp_stream_is_picked_up_with_no_handshake_and_among_many_others() {
    let mut packets = segments(77, &invite(), 600);
    packets.splice(1..1, (10_000..15_000).map(|port| tcp(port, 0, b"")));
    packets.insert(0, tcp(5070, 70, b"a tail\n"));
    assert_whole(&raw(&packets));
}

#[test]
fn a_lost_segment_costs_its_own_message_alone() {
    let first = wire(REGISTERED);
    let mut packets = segments(1, &first, 200);
    packets.remove(1);
    packets.extend(segments(1 + first.len() as u32, &invite(), 200));
    let report = raw(&packets);
    assert_says(&report, "lack a segment or state a wrong Content-Length: 1");
    assert!(!report.passed() && failed(&report).is_empty() && report.attempts[0].call_id == "call");
}

#[test]
fn a_tcp_message_that_never_ends_is_reported() {
    let endless = wire(&ANONYMOUS.replace("LENGTH", "9999"));
    assert_says(&raw(&segments(1, &endless, 1400)), "wrong Content-Length");
}

#[test]
fn a_cut_file_gets_a_message_and_the_verdict_on_the_rest() {
    let frames = [udp(false, invite()), udp(false, wire(GRANTED))];
    for file in [pcap(RAW, &frames), pcapng(RAW, &frames)] {
        let report = check::read(&file[..file.len() - 50]);
        assert_says(&report, "cut short or damaged after packet 1");
        assert!(failed(&report).is_empty() && report.to_string().contains("Incomplete"));
        assert_says(&check::read(&file[..10]), "cut short or damaged after packet 0");
    }
}

#[test]
fn a_foreign_file_is_named_for_what_it_is() {
    let mut snapped = pcap(RAW, &[udp(false, invite())[..96].to_vec()]);
    snapped[37] = 6;
    for (file, words) in [
        (&b""[..], "no SIP message was found"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "no SIP message was found"),
        (b"PK\x03\x04", "compressed; unpack it"),
        (&pcap(RAW, &[tcp(5070, 0, b""), tcp(5070, 1, b"\x16\x03\x01\x02\xff")]), "SIP in clear"),
        (&pcap(127, &[vec![0; 64]]), "link type"),
        (b"\nINVITE <urn:service:sos> SIP/2.0\nCall-ID: 1\n", "the first at packet or line 2"),
        (&snapped, "capture with -s 0"),
    ] {
        let report = check::read(file);
        assert_says(&report, words);
        assert!(!report.passed());
    }
}

#[test]
fn damage_anywhere_gets_a_verdict_or_a_message() {
    let mut frames = fragments(&udp(false, invite()), 1);
    frames.extend(fragments(&udp(true, wire(REGISTER)), 2));
    frames.extend(segments(1, &wire(REGISTERED), 300));
    let mut random = Random::seeded(1);
    for whole in [pcap(RAW, &frames), pcapng(RAW, &frames), invite().into_bytes()] {
        for _ in 0..300 {
            let mut file = whole.clone();
            for _ in 0..4 {
                let [high, low, value] = random.bytes();
                file[usize::from(u16::from_be_bytes([high, low])) % whole.len()] = value;
            }
            let report = check::read(&file[..]);
            assert!(!report.attempts.is_empty() || !report.problems.is_empty());
        }
    }
}
