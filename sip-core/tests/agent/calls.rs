//! Everyday calls: forks, crossings, timers and transfers.

use sip_core::ua::{CallEvent, End, Profile, Target};

use crate::rig::*;

fn rig() -> Rig {
    Rig::registered(Profile::Sip)
}

#[test]
fn early_media_is_played_and_the_fork_that_answers_is_followed() {
    let mut rig = rig();
    rig.dial("200");
    let invite = rig.expect("INVITE");
    for (fork, port) in [("a", "4000"), ("b", "4100")] {
        rig.reply_as(
            fork,
            &invite,
            "183 Progress",
            &[CONTACT, HAS_SDP],
            &SDP.replace("4000", port),
        );
        assert_eq!(rig.media().audio.remote.port().to_string(), port);
    }
    rig.reply_as("a", &invite, "200 OK", &[CONTACT], "");
    assert!(
        rig.expect("ACK").one("To").ends_with("tag=a") && rig.media().audio.remote.port() == 4000
    );
    rig.reply_as("b", &invite, "200 OK", &[CONTACT, HAS_SDP], SDP);
    assert!(
        rig.expect("ACK").one("To").ends_with("tag=b")
            && rig.expect("BYE").one("To").ends_with("tag=b")
            && rig.ended().is_none()
    );
}

#[test]
fn a_reliable_provisional_gets_one_prack_and_the_sequence_goes_on() {
    let mut rig = rig();
    let call = rig.dial("200");
    let invite = rig.expect("INVITE");
    for _ in 0..2 {
        rig.reply(&invite, "180 Ringing", &[CONTACT, "Require: 100rel", "RSeq: 77"], "");
    }
    assert!(rig.expect("PRACK").one("RAck") == "77 1 INVITE" && rig.take("PRACK").is_none());
    rig.answer(call, &invite, &[]);
    rig.agent.hang_up(rig.now, call);
    assert_eq!(rig.expect("BYE").one("CSeq"), "3 BYE");
}

#[test]
fn a_200_that_crosses_our_cancel_gets_ack_then_bye() {
    let mut rig = rig();
    let call = rig.dial("200");
    let invite = rig.expect("INVITE");
    rig.agent.hang_up(rig.now, call);
    assert!(rig.take("CANCEL").is_none() && rig.ended() == Some(End::Local));
    rig.reply(&invite, "180 Ringing", &[], "");
    assert_eq!(rig.expect("CANCEL").one("Via"), invite.one("Via"));
    rig.reply(&invite, "200 OK", &[CONTACT, HAS_SDP], SDP);
    assert_eq!(rig.sent.iter().map(|sent| &sent.text[..3]).collect::<Vec<_>>(), ["ACK", "BYE"]);
}

#[test]
fn our_200_is_repeated_until_its_ack_or_a_bye() {
    for method in ["ACK", "BYE"] {
        let mut rig = rig();
        rig.invite_us(&[]);
        let (mut peer, ok) = rig.pick_up();
        rig.wait(0.5);
        assert_eq!(rig.expect("200").text, ok.text);
        rig.in_dialog(&mut peer, method, &[], "");
        rig.sent.clear();
        rig.wait(60.0);
        assert!(rig.sent.is_empty());
        assert_eq!(rig.ended(), (method == "BYE").then_some(End::Remote));
    }
}

#[test]
fn a_cancelled_call_is_missed_unless_it_was_answered_elsewhere() {
    for (reason, end) in
        [("Subject: -", End::Missed), ("Reason: SIP;cause=200", End::AnsweredElsewhere)]
    {
        let mut rig = rig();
        let invite = rig.invite_us(&[]);
        let name =
            rig.last(
                |event| {
                    if let CallEvent::Incoming(caller) = event { caller.from.name } else { None }
                },
            );
        let head = invite.split("Contact").next().unwrap().replace("INVITE", "CANCEL");
        rig.receive(&proxy(), format!("{head}{reason}\r\n\r\n"));
        assert_eq!(rig.expect("200").one("To"), rig.expect("487").one("To"));
        assert_eq!((name.as_deref(), rig.ended()), (Some("Front desk"), Some(end)));
    }
}

#[test]
fn failures_are_told_in_plain_words() {
    for (status, words) in
        [("486 ", "Busy"), ("404 Nope", "No such number"), ("603 Decline", "Declined")]
    {
        let mut rig = rig();
        rig.dial("200");
        let invite = rig.expect("INVITE");
        rig.reply(&invite, status, &[], "");
        assert!(matches!(rig.ended(), Some(End::Failed(failure)) if failure.to_string() == words));
    }
}

#[test]
fn redirects_are_followed_but_not_for_ever() {
    let mut rig = rig();
    rig.dial("200");
    let mut count = 0;
    while let Some(invite) = rig.take_soon(&format!("INVITE sip:20{count}@")) {
        count += 1;
        rig.reply(
            &invite,
            "302 Moved",
            &[&format!("Contact: <sip:9@ims.test>;q=0.1, <sip:20{count}@ims.test>")],
            "",
        );
    }
    assert!(count == 6 && rig.ended().is_some());
}

#[test]
fn the_session_is_refreshed_in_time_by_update_or_else_by_invite() {
    for (allow, method) in [("Allow: UPDATE", "UPDATE"), ("Allow: INVITE", "INVITE")] {
        let mut rig = rig();
        let call = rig.dial("200");
        let invite = rig.expect("INVITE");
        rig.reply(&invite, "183 Progress", &[CONTACT, HAS_SDP], SDP);
        rig.wait(40.0);
        rig.answer(call, &invite, &[allow, "Session-Expires: 90;refresher=uac"]);
        for _ in 0..3 {
            rig.wait(45.0);
            let refresh = rig.expect(method);
            rig.reply(
                &refresh,
                "200 OK",
                &[&format!("Session-Expires: {}", refresh.one("Session-Expires")), HAS_SDP],
                SDP,
            );
        }
        assert!(rig.ended().is_none());
    }
}

#[test]
fn a_session_that_the_peer_does_not_refresh_ends() {
    let mut rig = rig();
    rig.invite_us(&["Supported: timer", "Session-Expires: 120"]);
    let (mut peer, ok) = rig.pick_up();
    assert_eq!((ok.one("Session-Expires"), ok.one("Require")), ("120;refresher=uac", "timer"));
    rig.in_dialog(&mut peer, "ACK", &[], "");
    rig.wait(121.0);
    assert!(rig.take("BYE").is_some() && rig.ended() == Some(End::Dropped));
}

#[test]
fn a_challenged_bye_is_sent_again_with_credentials() {
    let mut rig = rig();
    let peer = rig.connect("200", &[]);
    rig.agent.hang_up(rig.now, peer.call);
    let bye = rig.expect("BYE");
    rig.reply(&bye, "407 Proxy Auth", &["Proxy-Authenticate: Digest realm=\"r\", nonce=\"n\""], "");
    let signed = rig.expect("BYE");
    assert!(
        signed.one("CSeq") == "3 BYE"
            && !signed.lacks("Proxy-Authorization")
            && !rig.agent.is_settled()
    );
    rig.reply(&signed, "200 OK", &[], "");
    assert!(rig.agent.is_settled());
}

#[test]
fn a_blind_transfer_ends_our_call_only_when_the_other_is_answered() {
    for (fragment, end) in [("SIP/2.0 200 OK", Some(End::Transferred)), ("SIP/2.0 486 Busy", None)]
    {
        let mut rig = rig();
        let mut peer = rig.connect("200", &[]);
        rig.agent.transfer(rig.now, peer.call, &Target::Number("300".into())).unwrap();
        let refer = rig.expect("REFER");
        assert_eq!(refer.one("Refer-To"), "<sip:300@ims.test>");
        rig.reply(&refer, "202 Accepted", &[], "");
        rig.in_dialog(&mut peer, "NOTIFY", &["Event: refer"], fragment);
        assert_eq!((rig.take("BYE").is_some(), rig.ended()), (end.is_some(), end));
    }
}

#[test]
fn an_attended_transfer_names_the_other_dialog_and_replaces_is_obeyed() {
    let mut rig = rig();
    let (mut first, second) = (rig.connect("200", &[]), rig.connect("300", &[]));
    let our_tag = second.to.split("tag=").nth(1).unwrap();
    rig.agent.transfer_to_call(rig.now, first.call, second.call).unwrap();
    let expected = format!(
        "<sip:300@ims.test?Replaces={}%3Bto-tag%3Dpeer%3Bfrom-tag%3D{our_tag}>",
        second.call_id
    );
    assert_eq!(rig.expect("REFER").one("Refer-To"), expected);

    rig.in_dialog(
        &mut first,
        "REFER",
        &["Refer-To: <sip:400@ims.test?Replaces=abc%40h%3Bto-tag%3D1%3Bfrom-tag%3D2>"],
        "",
    );
    rig.agent.follow_transfer(rig.now, first.call, ports()).unwrap();
    assert_eq!(
        rig.expect("INVITE sip:400@ims.test SIP").one("Replaces"),
        "abc@h;to-tag=1;from-tag=2"
    );

    rig.invite_us(&[&format!("Replaces: {};to-tag=wrong;from-tag=peer", second.call_id)]);
    rig.expect("481");
    rig.invite_us(&[&format!("Replaces: {};to-tag={our_tag};from-tag=peer", second.call_id)]);
    rig.pick_up();
    assert_eq!(rig.expect("BYE").one("Call-ID"), second.call_id);
}

#[test]
fn keys_go_and_come_by_info() {
    let mut rig = rig();
    let mut peer = rig.connect("200", &[]);
    rig.agent.send_dtmf(rig.now, peer.call, '#').unwrap();
    assert!(rig.expect("INFO").body().starts_with("Signal=#\r\n"));
    rig.in_dialog(
        &mut peer,
        "INFO",
        &["Content-Type: application/dtmf-relay"],
        "Signal= 10\r\nDuration=100\r\n",
    );
    assert_eq!(rig.call_events().last(), Some(&CallEvent::Dtmf('*')));
}

#[test]
fn a_call_waits_out_an_outage_and_moves_to_the_new_address() {
    let mut rig = rig();
    rig.connect("200", &[]);
    rig.offline = true;
    rig.agent.network_changed(rig.now);
    rig.wait(50.0);
    (rig.offline, rig.local) = (false, "203.0.113.9:5062".parse().unwrap());
    rig.wait(1.0);
    let invite = rig.expect("INVITE");
    assert!(
        invite.one("Contact").contains("203.0.113.9")
            && invite.body().contains("c=IN IP4 203.0.113.9")
            && rig.ended().is_none()
    );
}
