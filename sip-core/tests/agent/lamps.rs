//! Busy lamps (RFC 4235) and presence (RFC 3856).

use sip_core::ua::{Event, Lamp, Profile};

use crate::rig::{CONTACT, Rig, Sent, account};

/// With the subscriptions to 200's calls and presence.
fn watching() -> (Rig, Sent, Sent) {
    let mut account = account(Profile::Sip);
    let mut rig = Rig::new(account.clone());
    rig.accept_registration();
    account.watched = vec!["112".into(), "200".into()];
    rig.agent.set_accounts(rig.now, vec![account]);
    let [dialog, presence] = ["dialog", "presence"].map(|event| {
        let subscribe = rig.expect("SUBSCRIBE sip:200@ims.test");
        assert_eq!(subscribe.one("Event"), event);
        rig.reply(&subscribe, "200 OK", &[CONTACT, "Expires: 120"], "");
        subscribe
    });
    assert!(rig.take("SUBSCRIBE").is_none(), "an emergency number is never watched");
    (rig, dialog, presence)
}

fn lamp(rig: &Rig) -> Lamp {
    let last = rig.events.iter().rev().find_map(|event| match event {
        Event::Lamp { number, lamp, .. } if number == "200" => Some(*lamp),
        _ => None,
    });
    last.unwrap_or(Lamp::Unknown)
}

fn notify(rig: &mut Rig, subscribe: &Sent, state: &str, body: &str) -> Lamp {
    let (event, call_id, from) =
        (subscribe.one("Event"), subscribe.one("Call-ID"), subscribe.one("From"));
    rig.now += std::time::Duration::from_millis(1);
    let branch: String = format!("{:?}", rig.now).chars().filter(char::is_ascii_digit).collect();
    let text = format!(
        "NOTIFY sip:alice@198.51.100.7 SIP/2.0\r\nVia: SIP/2.0/UDP 192.0.2.1:5070;branch=z9hG4bK{branch}\r\n\
         From: <sip:200@ims.test>;tag=peer\r\nTo: {from}\r\nCall-ID: {call_id}\r\nCSeq: 1 NOTIFY\r\n\
         Event: {event}\r\nSubscription-State: {state}\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    );
    rig.receive(&rig.source.clone(), text);
    rig.expect("200");
    lamp(rig)
}

#[test]
fn partial_news_builds_on_a_full_list_and_a_gap_asks_for_a_new_one() {
    let (mut rig, subscribe, _) = watching();
    for (version, extent, id, direction, state, expected) in [
        (0, "full", "a", "initiator", "early", Lamp::Busy),
        (1, "partial", "b", "recipient", "early", Lamp::Ringing),
        (2, "partial", "b", "recipient", "terminated", Lamp::Busy),
        (1, "partial", "b", "recipient", "early", Lamp::Busy),
        (3, "partial", "a", "initiator", "terminated", Lamp::Free),
        (5, "partial", "c", "recipient", "terminated", Lamp::Unknown),
    ] {
        assert!(rig.take("SUBSCRIBE").is_none());
        let body = format!(
            "<dialog-info xmlns='urn:ietf:params:xml:ns:dialog-info' version='{version}' state='{extent}'>\
             <dialog id='{id}' direction='{direction}'><state>{state}</state></dialog></dialog-info>"
        );
        assert_eq!(notify(&mut rig, &subscribe, "active;expires=99", &body), expected, "{body}");
    }
    assert_eq!(rig.expect("SUBSCRIBE").one("Event"), "dialog");
}

#[test]
fn presence_is_shown_only_while_the_server_stands_by_it() {
    let pidf = |basic: &str, activity: &str| {
        format!(
            "<presence xmlns='urn:ietf:params:xml:ns:pidf' xmlns:r='urn:ietf:params:xml:ns:pidf:rpid'>\
             <tuple id='t'><status><basic>{basic}</basic></status></tuple>\
             <person><r:activities>{activity}</r:activities></person></presence>"
        )
    };
    let (mut rig, _, subscribe) = watching();
    for (state, body, expected) in [
        ("pending", pidf("closed", ""), Lamp::Unknown),
        ("active", pidf("closed", ""), Lamp::Offline),
        ("active", pidf("open", "<r:away/>"), Lamp::Away),
        ("active", "<presence".into(), Lamp::Unknown),
        ("active", pidf("open", ""), Lamp::Free),
    ] {
        assert_eq!(notify(&mut rig, &subscribe, state, &body), expected, "{body}");
    }
    rig.wait(100.0);
    assert_eq!(lamp(&rig), Lamp::Unknown, "its refresh was not answered");
}
