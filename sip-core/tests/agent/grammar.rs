//! The grammar by itself: framing, multipart, limits, and a second reader.

use sip_core::Random;
use sip_core::message::{
    Frame, Framer, MAX_HEADERS, MAX_MESSAGE_BYTES, Message, Method, ParseError, Part, Request, Uri,
};
use sip_core::ua::Profile;

use crate::rig::*;

const OPTIONS: &str = "OPTIONS sip:a@b SIP/2.0\r\nl: 6\r\n\r\n\r\n\r\nab";

#[test]
fn a_stream_gives_each_message_once_however_it_is_cut() {
    let stream = format!("\r\n\r\n{OPTIONS}{OPTIONS}\r\n{OPTIONS}");
    let message = Frame::Message(OPTIONS.into());
    for size in 1..=stream.len() {
        let (mut framer, mut frames) = (Framer::default(), Vec::new());
        for piece in stream.as_bytes().chunks(size) {
            framer.push(piece);
            frames.extend(std::iter::from_fn(|| framer.pop().unwrap()));
        }
        assert_eq!(
            frames,
            [
                Frame::Crlf,
                Frame::Crlf,
                message.clone(),
                message.clone(),
                Frame::Crlf,
                message.clone()
            ],
            "{size}"
        );
    }
}

#[test]
fn any_bytes_survive_a_multipart_body() {
    let mut random = Random::seeded(1);
    let pieces: [&[u8]; 7] = [b"\r\n", b"\n", b"\r", b"--boundary1", b"--", b"\0\xff", b"text"];
    for _ in 0..500 {
        let mut content = || {
            (0..random.number(0..=8))
                .flat_map(|_| pieces[random.number(0..=6) as usize])
                .copied()
                .collect::<Vec<_>>()
        };
        let parts = vec![Part::new("a/b", content()), Part::new("c/d", content())];
        let mut request = Request::new(Method::Invite, "urn:service:sos".parse().unwrap());
        request.set_body(parts.clone());
        let Message::Request(read) = Message::parse(&request.to_bytes()).unwrap() else {
            panic!("not a request")
        };
        assert_eq!(read.parts(), parts);
    }
}

#[test]
fn input_past_a_limit_is_refused_and_named() {
    let limit = |result: Result<(), ParseError>| result.unwrap_err().to_string();
    let with_headers = |count| format!("OPTIONS sip:a SIP/2.0\r\n{}\r\n", "X: y\r\n".repeat(count));
    assert!(Message::parse(with_headers(MAX_HEADERS).as_bytes()).is_ok());
    assert_eq!(
        limit(Message::parse(with_headers(MAX_HEADERS + 1).as_bytes()).map(drop)),
        "more than 256 header lines"
    );
    for endless in [
        vec![b'a'; MAX_MESSAGE_BYTES + 1],
        b"INVITE sip:a SIP/2.0\r\nl: 99999999999\r\n\r\n".to_vec(),
    ] {
        let mut framer = Framer::default();
        framer.push(&endless);
        assert_eq!(limit(framer.pop().map(drop)), "more than 131072 bytes in a message");
    }
    let nested = |depth| {
        let wrap = |inner: Part, level| {
            let body = format!(
                "--{level}\r\nContent-Type: {}\r\n\r\n",
                inner.headers.get("Content-Type").unwrap()
            );
            Part::new(
                &format!("multipart/mixed;boundary={level}"),
                [body.as_bytes(), &inner.content, format!("\r\n--{level}--").as_bytes()].concat(),
            )
        };
        let outer = (0..depth).fold(Part::new("a/b", "x"), wrap);
        Part::all(&outer.headers, &outer.content)
    };
    assert_eq!(nested(4), Ok(vec![Part::new("a/b", "x")]));
    assert_eq!(limit(nested(5).map(drop)), "more than 4 levels of multipart");
}

#[test]
fn uris_print_as_they_were_read_and_compare_by_the_rfc() {
    let uri = |text: &str| text.parse::<Uri>().unwrap();
    for text in [
        "SIPS:a%23;x=y:pw@[2001:db8::1]:5061;Lr;gr=urn:uuid:1?a=b&c=d",
        "tel:555;phone-context=+1",
        "urn:service:sos.fire",
    ] {
        assert_eq!(uri(text).to_string(), text);
    }
    assert!(uri("sip:%61@HOST;transport=TCP;lr").equivalent(&uri("sip:a@host;Transport=tcp")));
    assert!(uri("sip:a@host;gr=1;gr=2").equivalent(&uri("sip:a@host;gr=1;gr=2")));
    for other in ["sip:A@host", "sip:a@host:5060", "sip:a@host;transport=udp", "sips:a@host"] {
        assert!(!uri("sip:a@host").equivalent(&uri(other)), "{other}");
    }
}

#[test]
fn another_parser_reads_our_ordinary_messages_alike() {
    use rsip::prelude::{HeadersExt, ToTypedHeader, UntypedHeader};
    let mut rig = Rig::registered(Profile::Sip);
    let call = rig.dial("200");
    let invite = rig.expect("INVITE");
    rig.answer(call, &invite, &[]);
    rig.agent.hang_up(rig.now, call);
    rig.invite_us(&[]);
    for sent in [invite, rig.expect("BYE"), rig.expect("180")] {
        let (theirs, ours) = (
            rsip::SipMessage::try_from(sent.bytes.as_slice()).unwrap(),
            Message::parse(&sent.bytes).unwrap(),
        );
        assert_eq!(theirs.call_id_header().unwrap().value(), ours.headers().call_id());
        assert_eq!(
            Some(theirs.cseq_header().unwrap().typed().unwrap().seq),
            ours.headers().number("CSeq")
        );
        assert_eq!(
            theirs.from_header().unwrap().tag().unwrap().map(|tag| tag.to_string()),
            ours.headers().tag("From")
        );
        assert_eq!(theirs.body(), ours.body());
    }
}
