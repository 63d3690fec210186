//! Where requests go, and what is made of odd ones.

use sip_core::net::Transport;
use sip_core::sdp::Srtp;
use sip_core::ua::{CallEvent, Profile};

use crate::rig::*;

#[test]
fn the_ack_follows_the_reversed_route_once_for_each_200() {
    let mut rig = Rig::registered(Profile::Sip);
    rig.dial("*21#");
    let invite = rig.expect("INVITE sip:*21%23@ims.test");
    let contact = "sip:%23b@10.0.0.5:5080;gr=urn:uuid:1234;Odd=%2Fx";
    let routes =
        "Record-Route: \"A, B\" <sip:10.0.0.1;lr;did=a,b>, <sip:192.0.2.3:5090;lr=on;ftag=X>";
    for _ in 0..3 {
        rig.reply(&invite, "200 OK", &[&format!("Contact: <{contact}>"), routes, HAS_SDP], SDP);
        assert_eq!(rig.sent.len(), 1);
        let ack = rig.expect("ACK");
        assert_eq!(
            (ack.first_line(), &ack.flow),
            (format!("ACK {contact} SIP/2.0").as_str(), &udp("192.0.2.3:5090"))
        );
        assert_eq!(
            ack.all("Route"),
            ["<sip:192.0.2.3:5090;lr=on;ftag=X>", "\"A, B\" <sip:10.0.0.1;lr;did=a,b>"]
        );
    }
}

#[test]
fn a_private_contact_with_no_route_is_reached_through_the_proxy() {
    let mut rig = Rig::registered(Profile::Sip);
    rig.dial("200");
    let invite = rig.expect("INVITE");
    rig.reply(&invite, "200 OK", &["Contact: <sip:b@192.168.1.5>", HAS_SDP], SDP);
    assert_eq!(rig.expect("ACK").flow, proxy());
}

#[test]
fn compact_folded_and_oddly_cased_headers_make_no_difference() {
    for from in
        ["<tel:5550123;phone-context=x>", "<urn:service:sos>", "Doe, J <sip:j@[2001:db8::1]>"]
    {
        let mut rig = Rig::registered(Profile::Sip);
        let via = "v: SIP/2.0/UDP 192.0.2.1:5070;branch=z9hG4bK1 , SIP/2.0/TCP [2001:db8::1];received=2001:db8::2;branch=z9hG4bK2";
        let head = format!(
            "INVITE sip:alice@198.51.100.7 SIP/2.0\r\n{via}\r\nF :\r\n {from}\r\n\t;tag=1\r\nt:<sip:alice@ims.test>"
        );
        rig.receive(&proxy(), format!("{head}\r\ni: x\r\ncSEQ: 01  INVITE\r\nm: sip:b@192.0.2.1\r\nc: Application/SDP\r\n\r\n{SDP}"));
        assert_eq!(rig.expect("180").all("Via").join(",").matches("branch").count(), 2);
    }
}

#[test]
fn unknown_and_unserved_methods_get_501_and_405() {
    let mut rig = Rig::registered(Profile::Sip);
    rig.request("DANCE sip:alice@198.51.100.7", &[], "");
    rig.expect("501");
    rig.request("PUBLISH sip:alice@198.51.100.7", &[], "");
    assert!(rig.expect("405").one("Allow").contains("INVITE"));
    rig.invite_us(&["Require: precondition"]);
    assert_eq!(rig.expect("420").one("Unsupported"), "precondition");
}

#[test]
fn a_malformed_message_gets_400_or_is_dropped_and_the_call_goes_on() {
    let mut rig = Rig::registered(Profile::Sip);
    let mut peer = rig.connect("112", &[]);
    let good = rig.request("OPTIONS sip:alice@198.51.100.7", &[], "");
    rig.expect("200");
    for (old, new) in [
        ("Content-Length: 0", "Content-Length: 9"),
        ("CSeq: 1 OPTIONS", "CSeq: one"),
        ("sip:alice@198", "<sip:alice@198"),
        ("Call-ID", "Call"),
    ] {
        rig.receive(&proxy(), good.replacen(old, new, 1));
        rig.expect("400");
    }
    for junk in [&b"\xff\xfe\0junk"[..], b"SIP/2.0 999\r\n\r\n", b"\0\x01", b""] {
        rig.receive(&proxy(), junk);
    }
    assert!(rig.sent.is_empty() && rig.ended().is_none());
    rig.in_dialog(&mut peer, "OPTIONS", &[], "");
    rig.expect("200");
}

#[test]
fn an_invite_for_an_unknown_user_does_not_ring() {
    let mut rig = Rig::registered(Profile::Sip);
    rig.source = udp("192.0.2.66:5060");
    rig.request("INVITE sip:1000@198.51.100.7", &[HAS_SDP], SDP);
    assert!(
        rig.take("404").is_some()
            && !rig.call_events().iter().any(|event| matches!(event, CallEvent::Incoming(_)))
    );
}

/// An ordinary call whose INVITE fits in a datagram until it has credentials.
fn outgrow(rig: &mut Rig) {
    rig.dial("200");
    let small = rig.expect("INVITE");
    assert!(small.bytes.len() <= 1300 && small.flow == proxy());
    rig.reply(
        &small,
        "407 Proxy Auth",
        &[&format!("Proxy-Authenticate: Digest realm=\"r\", nonce=\"{}\"", "n".repeat(250))],
        "",
    );
}

#[test]
fn a_request_that_outgrows_udp_tries_tcp_then_udp_then_shrinks() {
    let mut rig = Rig::registered(Profile::Sip);
    outgrow(&mut rig);
    let on_tcp = rig.expect("INVITE");
    assert!(
        on_tcp.bytes.len() > 1300
            && on_tcp.flow.transport == Transport::Tcp
            && on_tcp.one("Via").starts_with("SIP/2.0/TCP")
    );
    rig.wait(4.0);
    let on_udp = rig.expect("INVITE");
    assert!(
        on_udp.at - on_tcp.at == seconds(2.0)
            && on_udp.flow == proxy()
            && on_udp.one("Via").starts_with("SIP/2.0/UDP")
    );
    let smaller = rig.expect("INVITE");
    rig.reply(
        &smaller,
        "407 Proxy Auth",
        &[&format!("Proxy-Authenticate: Digest realm=\"r\", nonce=\"{}\"", "n".repeat(250))],
        "",
    );
    let signed = rig.expect("INVITE");
    assert!(
        signed.bytes.len() < 1300 && signed.flow == proxy() && !signed.lacks("Proxy-Authorization")
    );
}

#[test]
fn refused_tcp_falls_back_at_once_and_513_shrinks_without_giving_up_encryption() {
    let mut rig = Rig::registered(Profile::Sip);
    (rig.refuses_tcp, rig.account.srtp) = (true, Some(Srtp::Required));
    rig.account.display_name = Some("long ".repeat(40));
    rig.start();
    rig.dial("200");
    let large = rig.expect("INVITE");
    assert!(large.bytes.len() > 1300 && large.flow == proxy());
    rig.reply(&large, "513 Too Large", &[], "");
    let smaller = rig.expect("INVITE");
    assert!(smaller.bytes.len() < 1300 && smaller.body().contains("RTP/SAVP"));
}

#[test]
fn a_bad_certificate_stops_an_ordinary_call() {
    use sip_core::net::{Flow, FlowError, Input, Output};
    let mut rig = Rig::anonymous();
    rig.account.proxies =
        ["sips:192.0.2.1", "sip:192.0.2.2"].map(|proxy| proxy.parse().unwrap()).into();
    rig.start();
    rig.dial("200");
    let flow = Flow::new(Transport::Tls, "192.0.2.1:5061".parse().unwrap());
    assert_eq!(rig.agent.poll_output(), Some(Output::Open(flow.clone())));
    rig.agent.handle(rig.now, Input::Closed { flow, error: FlowError::Certificate });
    assert_eq!(
        rig.ended(),
        Some(sip_core::ua::End::Failed(sip_core::ua::Failure::Network(FlowError::Certificate)))
    );
    assert!(rig.sent.is_empty());
}
