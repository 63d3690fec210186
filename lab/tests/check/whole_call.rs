//! A VoLTE call from the challenge to the callback, and one fault at a time in it.

use etherparse::PacketBuilder;
use mayday_lab::check::{self, Outcome, Report};

use crate::packets::{RAW, esp, pcap};
use crate::samples::{ANONYMOUS, GRANTED, REGISTER, REGISTERED, failed, wire};

const CLIENT: &str =
    "Security-Client: ipsec-3gpp;alg=hmac-md5-96;spi-c=11;spi-s=12;port-c=5069;port-s=5070\n";
const SERVER: &str = "ipsec-3gpp;alg=hmac-md5-96;spi-c=21;spi-s=22;port-c=5063;port-s=5064";
const QOS: &str = "a=curr:qos local none\na=curr:qos remote none\n\
    a=des:qos mandatory local sendrecv\na=des:qos optional remote sendrecv\n";
const FORMATS: &str = "RTP/AVP 96 97\na=rtpmap:96 AMR/8000\na=rtpmap:97 telephone-event/8000\n";

/// The rule, the packet that is spoiled, a piece of it, and what takes its place.
pub(crate) const FAULTS: &[(&str, usize, &str, &str)] = &[
    ("sec-agree", 3, "spi-c=21", "spi-c=20"),
    ("sec-agree", 5, "Proxy-Require: sec-agree\n", ""),
    ("protected-ports", 5, "5069 5064", "5070 5064"),
    ("protected-ports", 5, "UDP 192.0.2.7:5070", "UDP 192.0.2.7:5069"),
    ("association", 5, "5064 22", "5064 21"),
    ("association", 5, "5064 22", "5064 0"),
    ("preconditions", 5, "Require: sec-agree", "Require: sec-agree, precondition"),
    ("preconditions", 8, "local sendrecv", "local none"),
    ("amr", 5, "telephone-event/8000", "telephone-event/16000"),
    ("prack", 7, "RAck: 9", "RAck: 8"),
    ("ack", 10, "CSeq: 1", "CSeq: 2"),
    ("location-update", 12, "PUBLISH", "MESSAGE"),
    ("location-later", 12, "application/pidf+xml", "text/plain"),
    ("codecs", 13, "RTP 96", "RTP 8"),
    ("audio-both-ways", 14, "< 6000 4000", "< 6010 4010"),
    ("text-both-ways", 15, "RTP 98", "RTP 99"),
    ("session-timer", 17, "CSeq: 5 UPDATE", "CSeq: 5 INFO"),
    ("release", 19, "200 OK", "481 No Dialog"),
    ("callback", 21, "180 Ringing", "486 Busy Here"),
];

/// Each packet is a line with its direction, ports and SPI, and then SIP or an RTP payload type.
fn call() -> Vec<String> {
    let with = |message: &str, headers: &str| {
        message.replacen("Content-", &format!("{headers}Content-"), 1)
    };
    let verify =
        format!("Security-Verify: {SERVER}\nRequire: sec-agree\nProxy-Require: sec-agree\n");
    let message = |start: &str, cseq: &str, is_phones: bool, rest: &str| {
        let [from, to] = if is_phones { ["From", "To"] } else { ["To", "From"] };
        format!(
            "{start}\nVia: SIP/2.0/UDP 192.0.2.7:5070;branch=z9hG4bK3\n{from}: <sip:alice@home.test>;tag=1\n\
             {to}: <urn:service:sos>;tag=2\nCall-ID: second\nCSeq: {cseq}\nContent-Length: LENGTH\n{rest}"
        )
    };
    let up = |method: &str, cseq: u8, rest: &str| {
        let start = format!("{method} sip:psap@192.0.2.1 SIP/2.0");
        format!("> 5069 5064 22\n{}", message(&start, &format!("{cseq} {method}"), true, rest))
    };
    let down = |start: &str, cseq: &str, rest: &str| {
        format!("< 5063 5070 12\n{}", message(start, cseq, start.starts_with("SIP"), rest))
    };
    let sdp = |host: u8, port: u16, qos: &str| {
        format!(
            "Content-Type: application/sdp\n\nv=0\nc=IN IP4 192.0.2.{host}\nm=audio {port} {FORMATS}{qos}\
             m=text {} RTP/AVP 98\n",
            port + 2
        )
    };
    let invite =
        REGISTERED.replace("RTP/AVP 0\n", &format!("{FORMATS}{QOS}m=text 4002 RTP/AVP 98\n"));
    let offers = "Supported: 100rel, precondition\nRecv-Info: g.3gpp.current-location-discovery\n\
        P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=0010100010019B01\n";
    let timer = "Session-Expires: 90;refresher=uac\n\n";
    let callback = |start: &str| {
        message(start, "1 INVITE", false, "Priority: psap-callback\n\n").replace("second", "back")
    };
    vec![
        format!("> 5070 5060 0\n{}", with(REGISTER, CLIENT)),
        format!(
            "< 5060 5070 0\n{}",
            with(&GRANTED.replace("200 OK", "401 No"), &format!("Security-Server: {SERVER}\n"))
        ),
        format!(
            "> 5069 5064 22\n{}",
            with(&REGISTER.replace("CSeq: 1", "CSeq: 2"), &format!("{CLIENT}{verify}"))
        ),
        format!("< 5063 5070 12\n{}", GRANTED.replace("CSeq: 1", "CSeq: 2")),
        format!("> 5069 5064 22\n{}", with(&invite, &format!("{verify}{offers}"))),
        down(
            "SIP/2.0 183 Progress",
            "1 INVITE",
            &format!("Require: 100rel\nRSeq: 9\n{}", sdp(1, 6000, QOS)),
        ),
        up("PRACK", 2, "RAck: 9 1 INVITE\n\n"),
        up("UPDATE", 3, &sdp(7, 4000, "a=curr:qos local sendrecv\n")),
        down("SIP/2.0 200 OK", "1 INVITE", timer),
        up("ACK", 1, "\n"),
        down(
            "INFO sip:alice@192.0.2.7 SIP/2.0",
            "1 INFO",
            "Info-Package: g.3gpp.current-location-discovery\n\n",
        ),
        up(
            "PUBLISH",
            4,
            "Geolocation: <cid:now>\nContent-Type: application/pidf+xml\n\n<presence/>\n",
        ),
        "> 4000 6000 0\nRTP 96".into(),
        "< 6000 4000 0\nRTP 96".into(),
        "> 4002 6002 0\nRTP 98".into(),
        "< 6002 4002 0\nRTP 98".into(),
        down("SIP/2.0 200 OK", "5 UPDATE", timer),
        down("BYE sip:alice@192.0.2.7 SIP/2.0", "2 BYE", "\n"),
        format!("> 5069 5064 22\n{}", message("SIP/2.0 200 OK", "2 BYE", false, "\n")),
        format!("< 5063 5070 12\n{}", callback("INVITE sip:alice@192.0.2.7 SIP/2.0")),
        format!("> 5069 5064 22\n{}", callback("SIP/2.0 180 Ringing")),
    ]
}

/// Packets are a second apart, and each line of RTP stands for 28 of audio, or one of text.
fn judge(script: &[String]) -> Report {
    let packets = |text: &String| {
        let (line, content) = text.split_once('\n').unwrap();
        let [from, to, spi] =
            [1, 2, 3].map(|at| line.split(' ').nth(at).unwrap().parse::<u16>().unwrap());
        let [source, target] =
            if line.starts_with('>') { [7, 1] } else { [1, 7] }.map(|it| [192, 0, 2, it]);
        let (payload, count) = match content.strip_prefix("RTP ") {
            Some(kind) => (
                [&[0x80, kind.parse().unwrap()], &[0; 20][..]].concat(),
                if from % 10 == 0 { 28 } else { 1 },
            ),
            None => (wire(content).into_bytes(), 1),
        };
        let mut packet = Vec::new();
        PacketBuilder::ipv4(source, target, 64).udp(from, to).write(&mut packet, &payload).unwrap();
        let mut packet = if spi == 0 { packet } else { esp(spi.into(), &packet) };
        packet.splice(12..20, [source, target].concat());
        vec![packet; count]
    };
    check::read(&pcap(RAW, &script.iter().flat_map(packets).collect::<Vec<_>>())[..])
}

#[test]
fn a_good_call_passes_every_rule_on_the_whole_call_with_its_packet() {
    let report = judge(&call());
    assert!(report.passed(), "{report}");
    let finding = |rule| report.attempts[0].findings.iter().find(|it| it.rule == rule).unwrap();
    for (rule, ..) in FAULTS {
        assert_eq!(finding(*rule).outcome, Outcome::Pass, "{rule}: {report}");
    }
    assert_eq!(
        ["sec-agree", "prack", "preconditions", "ack"].map(|it| finding(it).frame),
        [5, 7, 8, 10]
    );
}

#[test]
fn each_fault_in_the_call_fails_its_rule_alone() {
    for &(rule, packet, good, bad) in FAULTS {
        let mut script = call();
        script[packet - 1] = script[packet - 1].replace(good, bad);
        let report = judge(&script);
        assert_eq!(failed(&report), [rule], "{bad}: {report}");
    }
}

#[test]
fn an_input_that_ends_early_fails_nothing() {
    for length in 5..call().len() {
        let report = judge(&call()[..length]);
        assert!(
            failed(&report).iter().all(|rule| (*rule, length) == ("audio-both-ways", 13)),
            "{report}"
        );
    }
}

#[test]
fn an_emergency_registration_and_an_anonymous_call_must_keep_off_the_ordinary_associations() {
    let registration = &call()[..4];
    let again = registration
        .iter()
        .map(|it| it.replace(":5070>", ":5070;sos>").replace("registration", "sos"));
    let script =
        Vec::from_iter(registration.iter().cloned().chain(again).chain([call().remove(4)]));
    assert_eq!(failed(&judge(&script)), ["own-associations"]);
    let script = [registration, &[format!("> 5069 5064 22\n{ANONYMOUS}")]].concat();
    assert_eq!(failed(&judge(&script)), ["unprotected"]);
}
