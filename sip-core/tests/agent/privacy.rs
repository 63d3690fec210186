//! What must not leave, and where a peer must not be able to send us.

use sip_core::message::Message;
use sip_core::ua::{End, Profile};

use crate::rig::*;

#[test]
fn no_ordinary_call_or_register_tells_the_location() {
    for profile in [Profile::Sip, Profile::Ims] {
        let mut rig = Rig::idle(account(profile));
        rig.locate(position("48.2,16.37"));
        rig.start();
        let first = rig.expect("REGISTER");
        rig.reply(
            &first,
            "401 Unauthorized",
            &["WWW-Authenticate: Digest realm=\"r\", nonce=\"n\""],
            "",
        );
        let second = rig.accept_registration();
        let call = rig.dial("200");
        let invite = rig.expect("INVITE");
        rig.answer(call, &invite, &[]);
        rig.locate(position("48.2,16.5"));
        rig.wait(20.0);
        rig.agent.shut_down(rig.now);
        rig.pump();
        for sent in rig.sent.iter().chain([&first, &second, &invite]) {
            for secret in ["48.2", "eolocation", "000cf1126028", "s3cret-word"] {
                assert!(!sent.text.contains(secret), "{secret} in\n{}", sent.text);
            }
        }
        assert!(!format!("{:?}", rig.account).contains("s3cret-word"));
    }
}

#[test]
fn no_redirect_or_refer_can_make_an_ordinary_call_an_emergency() {
    for target in ["urn:service:sos", "tel:112", "sip:911@elsewhere.test"] {
        let mut rig = Rig::registered(Profile::Sip);
        rig.dial("200");
        let invite = rig.expect("INVITE");
        rig.reply(&invite, "302 Moved", &[&format!("Contact: <{target}>")], "");
        assert!(rig.take("INVITE").is_none() && matches!(rig.ended(), Some(End::Failed(_))));
        rig.sent.clear();
        let mut peer = rig.connect("200", &[]);
        rig.in_dialog(&mut peer, "REFER", &[&format!("Refer-To: <{target}>")], "");
        rig.expect("403");
    }
}

#[test]
fn a_display_name_cannot_add_a_header() {
    let mut rig = Rig::idle(account(Profile::Sip));
    rig.account.display_name = Some("Müller \"&\\ <Söhne>\r\nRoute: <sip:evil>".into());
    rig.start();
    let register = rig.expect("REGISTER");
    assert_eq!(register.all("Route").len(), 1);
    let from = Message::parse(&register.bytes).unwrap().headers().address("From").unwrap();
    assert_eq!(from.name.as_deref(), Some("Müller \"&\\ <Söhne>  Route: <sip:evil>"));
}

#[test]
fn a_flood_of_strangers_is_answered_in_part_and_leaves_no_state() {
    let mut rig = Rig::registered(Profile::Sip);
    rig.wait(40.0);
    rig.source = udp("192.0.2.66:5060");
    let quiet_until = rig.agent.deadline();
    for _ in 0..2000 {
        rig.request("INVITE sip:100@198.51.100.7", &[HAS_SDP], SDP);
    }
    assert_eq!(rig.sent.len(), sip_core::ua::MAX_STRAY_REQUESTS_PER_SECOND as usize);
    assert!(rig.call_events().is_empty() && rig.agent.deadline() == quiet_until);
}
