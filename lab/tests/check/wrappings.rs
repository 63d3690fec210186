//! Tunnels, ESP and other wrappings. `tests/peers/test_wrappings.py` holds them against tshark.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use mayday_lab::check::{self, KeyTableError, Keys, Report};

use crate::packets::{RAW, esp, fragments, ipv4, pcap, tcp, udp};
use crate::samples::{ANONYMOUS, wire};

fn raw(packets: &[Vec<u8>]) -> Report {
    check::read(&pcap(RAW, packets)[..])
}

fn in_udp(port: u16, header: &[u8], inner: &[u8]) -> Vec<u8> {
    let length = (8 + header.len() + inner.len()) as u16;
    ipv4(17, &[&[port, port, length, 0].map(u16::to_be_bytes).concat(), header, inner].concat())
}

#[test]
fn an_invite_is_read_in_each_wrapping_and_in_one_inside_another() {
    let invite = udp(false, wire(ANONYMOUS));
    let gtp = |inner: &[u8]| {
        in_udp(2152, &[0x34, 255, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0x85, 1, 0, 9, 0], inner)
    };
    let frame = [&[2; 12][..], &[8, 0], &invite].concat();
    let mut offloaded = tcp(5070, 1, wire(ANONYMOUS).as_bytes());
    offloaded[2..4].fill(0);
    let doubled = fragments(&invite, 1).into_iter().flat_map(|each| [each.clone(), each]);
    for (name, packets) in [
        ("GTP-U", vec![gtp(&invite)]),
        ("ESP", vec![esp(7, &invite)]),
        ("ESP in UDP", vec![in_udp(4500, &[], &esp(7, &invite)[20..])]),
        (
            "fragments of ESP in GTP-U",
            fragments(&esp(7, &invite), 1).iter().map(|it| gtp(it)).collect(),
        ),
        ("IP in IP", vec![ipv4(4, &invite)]),
        ("GRE with a key", vec![ipv4(47, &[&[0x20, 0, 8, 0, 0, 0, 0, 1], &invite[..]].concat())]),
        ("VXLAN", vec![in_udp(4789, &[8, 0, 0, 0, 0, 0, 1, 0], &frame)]),
        ("no IP length", vec![offloaded]),
        ("doubled fragments", doubled.clone().collect()),
        ("doubled fragments, backwards", doubled.rev().collect()),
    ] {
        let report = raw(&packets);
        assert!(report.passed() && report.unread.is_empty(), "{name}: {report}");
        assert_eq!(report.messages, 1, "{name}");
    }
}

#[test]
fn gzip_is_unpacked_and_spaces_at_line_ends_are_forgiven() {
    let padded = wire(ANONYMOUS).replace("\r\n", " \r\n");
    for file in [pcap(RAW, &[udp(false, wire(ANONYMOUS))]), padded.into_bytes()] {
        let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
        packed.write_all(&file).unwrap();
        let report = check::read(&packed.finish().unwrap()[..]);
        assert!(report.passed(), "{report}");
    }
}

#[test]
fn what_may_hide_sip_is_named_and_what_does_hide_it_is_no_pass() {
    let endless = (0..40).fold(udp(false, "x"), |inner, _| ipv4(4, &inner));
    for (packet, words, passes) in [
        (ipv4(50, &[0x5a; 200]), "encrypted ESP", false),
        (tcp(5061, 1, b"\x17\x03\x03\x00\x01x"), "TLS segments on port 5061", false),
        (in_udp(9060, b"HEP3", wire(ANONYMOUS).as_bytes()), "unknown wrapping", false),
        (tcp(443, 1, b"\x17\x03\x03\x00\x01x"), "TLS segments on other ports", true),
        (ipv4(253, b"anything"), "IP protocol 253", true),
        (endless, "malformed", true),
    ] {
        let report = raw(&[udp(false, wire(ANONYMOUS)), packet]);
        assert!(report.to_string().contains(words) && report.unread[0].first == 2, "{report}");
        assert_eq!((report.passed(), report.to_junit().contains("<error")), (passes, !passes));
    }
}

#[test]
fn a_fault_in_a_key_table_is_named_by_its_line_without_the_key() {
    let good = "\"IPv4\",\"*\",\"*\",\"0x1000\",\"NULL\",\"\",\"HMAC-MD5-96 [RFC2403]\",\"0x00ff\"";
    let read = |text: &str| Keys::default().add_table(text.as_bytes());
    assert_eq!(read(&format!("\u{feff}# Keys, for the lab\r\n\r\n{good}\r\n")), Ok(()));
    assert_eq!(read("keys"), Err(KeyTableError::Empty));
    let error = read(&format!("{good}\n{}", good.replace("00ff", "secret"))).unwrap_err();
    assert_eq!(error.to_string(), "line 2: a key must be hexadecimal");
}
