//! QoS preconditions, with the peer's lines as in the examples of RFC 3312 and TS 24.229.

use sip_core::ua::{CallEvent, End, Event, Profile};

use crate::rig::*;

const NOT_READY: &str = "a=curr:qos local none\r\na=curr:qos remote none\r\n\
    a=des:qos mandatory local sendrecv\r\na=des:qos mandatory remote sendrecv\r\n";

fn rig() -> Rig {
    let mut account = account(Profile::Sip);
    account.preconditions = true;
    let mut rig = Rig::new(account);
    rig.accept_registration();
    rig
}

fn is_announced(rig: &mut Rig) -> bool {
    rig.call_events().iter().any(|event| matches!(event, CallEvent::Incoming(_)))
}

#[test]
fn a_caller_offers_preconditions_as_supported_and_confirms_by_update_after_the_prack() {
    let mut rig = rig();
    let call = rig.dial("200");
    let invite = rig.expect("INVITE");
    assert!(invite.one("Supported").contains("precondition") && invite.lacks("Require"));
    assert!(invite.body().contains("a=curr:qos remote none\r\na=des:qos mandatory local sendrecv"));
    let answer = format!("{SDP}{NOT_READY}a=conf:qos remote sendrecv\r\n");
    rig.reply(&invite, "183 Progress", &[CONTACT, HAS_SDP, "Require: 100rel", "RSeq: 1"], &answer);
    let prack = rig.expect("PRACK");
    assert!(rig.take("UPDATE").is_none());
    rig.reply(&prack, "200 OK", &[], "");
    let update = rig.expect("UPDATE");
    assert!(update.body().contains("a=curr:qos local sendrecv"));
    assert!(update.body().contains("a=des:qos mandatory remote sendrecv"));
    rig.reply(&update, "200 OK", &[HAS_SDP], &answer);
    rig.reply(&invite, "200 OK", &[CONTACT], "");
    rig.expect("ACK");
    assert!(rig.take("UPDATE").is_none() && rig.ended().is_none());
    rig.agent.hang_up(rig.now, call);
    rig.expect("BYE");
}

#[test]
fn after_420_or_580_the_call_goes_on_without_preconditions() {
    for (number, status) in
        [("200", "420 Bad Extension"), ("200", "580 Failure"), ("112", "580 Failure")]
    {
        let mut rig = rig();
        rig.dial(number);
        let invite = rig.expect("INVITE");
        rig.reply(&invite, status, &[], "");
        let again = rig.expect("INVITE");
        assert!(invite.text.contains("a=des:qos") && again.first_line() == invite.first_line());
        assert!(!again.text.contains("qos") && !again.text.contains("precondition"));
    }
}

#[test]
fn a_called_phone_does_not_ring_before_the_preconditions_are_met() {
    for is_ever_met in [true, false] {
        let mut rig = rig();
        let headers = [CONTACT, HAS_SDP, "Supported: 100rel, precondition"];
        rig.request("INVITE sip:alice@192.0.2.7", &headers, &format!("{SDP}{NOT_READY}"));
        let Some(&Event::Call(call, CallEvent::Reserving { .. })) = rig.events.last() else {
            panic!("{:?}", rig.events)
        };
        rig.agent.ring(rig.now, call, ports());
        let progress = rig.expect("183");
        assert!(progress.body().contains("a=conf:qos remote sendrecv"));
        let [from, to, call_id] = ["From", "To", "Call-ID"].map(|name| progress.one(name).into());
        let mut peer = Peer { call, flow: proxy(), from, to, call_id, cseq: 1 };
        rig.in_dialog(&mut peer, "PRACK", &["RAck: 1 1 INVITE"], "");
        rig.expect("200");
        assert!(!is_announced(&mut rig) && rig.take("180").is_none());
        if !is_ever_met {
            rig.wait(33.0);
            rig.expect("580");
            assert_eq!(rig.ended(), Some(End::Missed));
            continue;
        }
        let ready = NOT_READY.replace("local none", "local sendrecv");
        rig.in_dialog(&mut peer, "UPDATE", &[HAS_SDP], &format!("{SDP}{ready}"));
        assert!(rig.expect("200").body().contains("a=curr:qos remote sendrecv"));
        assert!(is_announced(&mut rig) && rig.take("180").is_some());
        rig.agent.answer(rig.now, call, ports());
        assert_eq!((rig.expect("200").body(), rig.media().audio.remote.port()), ("", 4000));
    }
}
