//! Text messages (RFC 3428).

use sip_core::ua::{CommandError, Event, Failure, Profile, Target};

use crate::rig::{Rig, udp};

const TO_US: &str = "MESSAGE sip:alice@198.51.100.7:5062";
const PLAIN: &str = "Content-Type: text/plain";

fn send(rig: &mut Rig, to: &str, text: &str) -> Result<(), CommandError> {
    let target = Target::parse(to, &rig.account).unwrap();
    let result = rig.agent.send_message(rig.now, None, &target, text);
    rig.pump();
    result.map(drop)
}

fn results(rig: &Rig) -> Vec<Result<(), Option<u16>>> {
    let results = rig.events.iter().filter_map(|event| match event {
        Event::MessageResult { result, .. } => Some(result.clone()),
        _ => None,
    });
    results.map(|result| result.map_err(|failure: Failure| failure.status())).collect()
}

fn received(rig: &Rig) -> Vec<&str> {
    let texts = rig.events.iter().filter_map(|event| match event {
        Event::Message { text, .. } => Some(text.as_str()),
        _ => None,
    });
    texts.collect()
}

#[test]
fn messages_to_one_address_go_one_at_a_time_and_each_has_its_result() {
    let mut rig = Rig::registered(Profile::Sip);
    for text in ["Grüße\r\nTo: <sip:x>", "second", "third"] {
        send(&mut rig, "200", text).unwrap();
    }
    let first = rig.expect("MESSAGE sip:200@ims.test");
    assert!(first.lacks("Contact") && rig.take("MESSAGE").is_none());
    rig.reply(&first, "407 Who", &["Proxy-Authenticate: Digest realm=\"r\", nonce=\"n\""], "");
    let signed = rig.expect("MESSAGE");
    assert_eq!((signed.one("CSeq"), signed.body()), ("2 MESSAGE", "Grüße\r\nTo: <sip:x>"));
    assert!(signed.one("Proxy-Authorization").contains("username=\"alice\""));
    rig.reply(&signed, "202 Accepted", &[], "");
    let second = rig.expect("MESSAGE");
    rig.reply(&second, "404 Not Found", &[], "");
    assert_eq!(rig.expect("MESSAGE").body(), "third");
    rig.wait(33.0);
    assert_eq!(results(&rig), [Ok(()), Err(Some(404)), Err(None)]);
    assert_eq!(send(&mut rig, "200", &"x".repeat(2001)), Err(CommandError::TooMuchText));
}

#[test]
fn a_message_to_an_emergency_number_is_no_call_and_has_no_location() {
    let mut rig = Rig::registered(Profile::Ims);
    rig.locate(crate::rig::position("geo:48.2,16.37"));
    send(&mut rig, "112", "help").unwrap();
    let sent = rig.expect("MESSAGE sip:112@ims.test");
    assert!(sent.lacks("Geolocation") && !sent.text.contains("i-wlan-node-id"));
    assert!(sent.body() == "help" && rig.take("INVITE").is_none());
}

#[test]
fn only_plain_text_from_our_own_server_is_taken_and_a_repeat_counts_once() {
    let mut rig = Rig::registered(Profile::Sip);
    rig.request(TO_US, &[PLAIN], "nobody is there to read it");
    rig.expect("405");
    rig.configure(|settings| settings.takes_messages = true);
    let request = rig.request(TO_US, &[PLAIN], "hello");
    rig.expect("200");
    rig.receive(&rig.source.clone(), request);
    rig.expect("200");
    rig.request(TO_US, &["Content-Type: text/plain; charset=\"iso-8859-1\""], "é");
    rig.expect("200");
    rig.request(TO_US, &["Content-Type: application/im-iscomposing+xml"], "<isComposing/>");
    assert_eq!(rig.expect("415").one("Accept"), "text/plain");
    rig.request(TO_US, &[PLAIN], &"x".repeat(17_000));
    rig.expect("413");
    rig.source = udp("203.0.113.9:5060");
    rig.request(TO_US, &[PLAIN], "from a stranger");
    rig.expect("403");
    assert_eq!(received(&rig), ["hello", "Ã©"]);
}
