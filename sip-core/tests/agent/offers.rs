//! Offer and answer with the descriptions that real peers write.

use sip_core::sdp::{Codec, Direction, Srtp};
use sip_core::ua::{CallEvent, Profile};

use crate::rig::*;

const KEY: &str = "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwd";

fn connected() -> (Rig, Peer) {
    let mut rig = Rig::registered(Profile::Sip);
    let peer = rig.connect("200", &[]);
    (rig, peer)
}

fn hold(rig: &mut Rig) -> Option<(bool, bool)> {
    rig.last(|event| {
        if let CallEvent::Hold { local, remote } = event { Some((local, remote)) } else { None }
    })
}

fn answer_to(srtp: Srtp, offer: &str) -> (Rig, Option<String>) {
    let mut rig = Rig::registered(Profile::Sip);
    rig.account.srtp = Some(srtp);
    rig.start();
    rig.request("INVITE sip:alice@198.51.100.7", &[HAS_SDP], offer);
    let answer = rig.take("488").is_none().then(|| rig.pick_up().1.body().to_owned());
    answer.iter().for_each(|answer| drop(sdp_types::Session::parse(answer.as_bytes()).unwrap()));
    (rig, answer)
}

#[test]
fn each_form_of_hold_is_understood_and_an_invite_with_no_offer_resumes() {
    let forms = [
        (SDP.replace("c=IN IP4 192.0.2.9", "c=IN IP4 0.0.0.0"), "recvonly"),
        (format!("{SDP}a=sendonly\r\n"), "recvonly"),
        (format!("{SDP}a=inactive\r\n"), "inactive"),
    ];
    for (offer, direction) in forms {
        let (mut rig, mut peer) = connected();
        rig.in_dialog(&mut peer, "INVITE", &[HAS_SDP], &offer);
        assert!(
            rig.expect("200").body().contains(direction)
                && hold(&mut rig) == Some((false, true))
                && !rig.media().audio.direction.send
        );
        rig.in_dialog(&mut peer, "ACK", &[], "");
        rig.in_dialog(&mut peer, "INVITE", &[], "");
        assert!(rig.expect("200").body().contains("a=sendrecv"));
        rig.in_dialog(&mut peer, "ACK", &[HAS_SDP], SDP);
        assert_eq!(
            (hold(&mut rig), rig.media().audio.direction),
            (Some((false, false)), Direction::default())
        );
    }
}

#[test]
fn crossed_reinvites_are_tried_again_after_491() {
    let (mut rig, mut peer) = connected();
    rig.agent.set_hold(rig.now, peer.call, true).unwrap();
    let ours = rig.expect("INVITE");
    rig.in_dialog(&mut peer, "INVITE", &[HAS_SDP], SDP);
    rig.expect("491");
    rig.reply(&ours, "491 Pending", &[], "");
    rig.wait(4.0);
    let again = rig.expect("INVITE");
    assert!(again.at - ours.at >= seconds(2.1) && again.body().contains("a=sendonly"));
    rig.reply(&again, "200 OK", &[HAS_SDP], &format!("{SDP}a=inactive\r\n"));
    assert_eq!(hold(&mut rig), Some((true, false)));
}

#[test]
fn a_refused_change_leaves_the_call_as_it_was() {
    let (mut rig, peer) = connected();
    rig.agent.add_text(rig.now, peer.call).unwrap();
    let invite = rig.expect("INVITE");
    assert!(
        invite.body().contains("m=text 5006 RTP/AVP 100 98")
            && invite.body().contains("a=fmtp:100 98/98/98")
    );
    rig.reply(&invite, "488 No", &[], "");
    rig.wait(60.0);
    assert!(
        matches!(rig.call_events().last(), Some(CallEvent::ChangeRefused(_)))
            && rig.take("INVITE").is_none()
    );
}

#[test]
fn redundancy_is_offered_on_each_clock_and_used_only_if_answered() {
    let mut rig = Rig::registered(Profile::Sip);
    let peer = rig.connect("200", &[]);
    assert_eq!(rig.media().audio.redundancy, None);
    rig.agent.set_hold(rig.now, peer.call, true).unwrap();
    let invite = rig.expect("INVITE");
    assert!(invite.body().contains("a=rtpmap:121 red/48000/2\r\na=fmtp:121 96/96\r\n"));
    assert!(invite.body().contains("a=rtpmap:103 red/8000\r\na=fmtp:103 9/9\r\n"));
    let answer = "v=0\nc=IN IP4 192.0.2.9\nm=audio 4000 RTP/AVP 8 110\na=rtpmap:110 RED/8000/1\n";
    rig.reply(&invite, "200 OK", &[HAS_SDP], answer);
    assert_eq!(rig.media().audio.redundancy, Some((110, 103)));
}

#[test]
fn a_browsers_offer_of_redundancy_is_answered_under_its_own_number() {
    let offer = "v=0\nc=IN IP4 192.0.2.9\nm=audio 4000 RTP/AVP 111 63 0\n\
        a=rtpmap:111 opus/48000/2\na=rtpmap:63 red/48000/2\na=fmtp:63 111/111\n";
    let (mut rig, answer) = answer_to(Srtp::Off, offer);
    let answer = answer.unwrap();
    assert!(answer.contains(" RTP/AVP 111 63\r\n") && answer.contains("a=fmtp:63 111/111\r\n"));
    assert_eq!(rig.media().audio.redundancy, Some((63, 63)));
}

#[test]
fn other_streams_are_declined_in_place_and_odd_lines_forgiven() {
    let offer = "v=0\no=x 1 1 IN IP4 h\nc=IN IP4 192.0.2.9\nm=video 5000 RTP/AVP 99\na=rtpmap:99 H264/90000\nm=image 0 udptl\n\
        m=audio 4000 RTP/AVP 18 0 97\na=odd\nx=y\na=rtpmap:97 telephone-event/8000\nm=text 4002 RTP/AVP 111\na=rtpmap:111 t140/1000\n";
    assert!(
        sdp_types::Session::parse(offer.as_bytes()).is_err(),
        "sdp-types would do, and our reader could go"
    );
    let (mut rig, answer) = answer_to(Srtp::Off, offer);
    let answer = answer.unwrap();
    let streams: Vec<_> = answer.lines().filter(|line| line.starts_with("m=")).collect();
    assert_eq!(
        streams,
        [
            "m=video 0 RTP/AVP 99",
            "m=image 0 udptl 0",
            "m=audio 5004 RTP/AVP 0 97",
            "m=text 5006 RTP/AVP 111"
        ]
    );
    let media = rig.media();
    assert_eq!(
        (media.audio.send.codec, media.audio.send_events, media.text.unwrap().send),
        (Codec::Pcmu, Some((97, 8000)), (111, None))
    );
}

#[test]
fn a_renumbered_format_is_sent_under_the_peers_number_and_received_under_both() {
    let mut rig = Rig::registered(Profile::Sip);
    rig.dial("200");
    let invite = rig.expect("INVITE");
    rig.reply(
        &invite,
        "200 OK",
        &[CONTACT, HAS_SDP],
        &SDP.replace("AVP 8\r\n", "AVP 111\r\na=rtpmap:111 OPUS/48000/2\r\na=ptime:40\r\na=fmtp:111 stereo=1; MaxAverageBitrate=28000\r\n"),
    );
    let audio = rig.media().audio;
    let numbers: Vec<_> = audio
        .receive
        .iter()
        .filter(|each| each.codec == Codec::Opus)
        .map(|each| each.payload)
        .collect();
    assert_eq!((audio.send.payload, numbers, audio.ptime), (111, vec![96, 111], Some(40)));
    assert_eq!(audio.max_bitrate, Some(28_000));
}

#[test]
fn encryption_is_agreed_only_as_both_sides_allow() {
    let optional = format!(
        "{SDP}a=crypto:1 F8_128 inline:x\r\na=crypto:5 AES_CM_128_HMAC_SHA1_32 inline:{KEY}|2^31\r\n"
    );
    let required = optional.replace("RTP/AVP", "RTP/SAVP");
    let cases = [
        (Srtp::Off, optional.as_str(), Some(false)),
        (Srtp::Off, &required, None),
        (Srtp::Optional, SDP, Some(false)),
        (Srtp::Optional, &optional, Some(true)),
        (Srtp::Required, &required, Some(true)),
        (Srtp::Required, SDP, None),
    ];
    for (srtp, offer, encrypted) in cases {
        let (mut rig, answer) = answer_to(srtp, offer);
        assert_eq!(
            answer
                .as_ref()
                .map(|answer| answer.contains("a=crypto:5 AES_CM_128_HMAC_SHA1_32 inline:")),
            encrypted,
            "{srtp:?}"
        );
        assert_eq!(
            answer.map(|_| rig
                .media()
                .audio
                .keys
                .is_some_and(|keys| keys.remote == (0..30).collect::<Vec<_>>())),
            encrypted
        );
    }
}

#[test]
fn a_reinvite_keeps_our_key_and_an_unchanged_answer_its_version() {
    let offer = format!("{SDP}a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:{KEY}\r\n");
    let mut rig = Rig::registered(Profile::Sip);
    rig.account.srtp = Some(Srtp::Optional);
    rig.start();
    rig.request("INVITE sip:alice@198.51.100.7", &[HAS_SDP], &offer);
    let (mut peer, first) = rig.pick_up();
    rig.in_dialog(&mut peer, "ACK", &[], "");
    rig.in_dialog(&mut peer, "INVITE", &[HAS_SDP], &offer.replace("AAEC", "////"));
    assert_eq!(rig.expect("200").body(), first.body());
    assert_eq!(rig.media().audio.keys.unwrap().remote[0], 0xff);
}

#[test]
fn a_volte_offer_is_answered_in_its_packing_with_its_modes_and_events_at_16_khz() {
    let offer = SDP.replace("AVP 8\r\n", "AVP 97 98 99 105 100\r\n")
        + "a=rtpmap:97 AMR-WB/16000/1\r\na=fmtp:97 octet-align=1; crc=1\r\n\
           a=rtpmap:98 AMR-WB/16000/1\r\na=fmtp:98 mode-set=0,1,2; octet-align=1\r\n\
           a=rtpmap:99 AMR/8000\r\n\
           a=rtpmap:105 telephone-event/16000\r\na=rtpmap:100 telephone-event/8000\r\n";
    let mut rig = Rig::registered(Profile::Ims);
    rig.account.codecs = Codec::AMR.to_vec();
    rig.start();
    rig.request("INVITE sip:alice@198.51.100.7", &[HAS_SDP], &offer);
    let answer = rig.pick_up().1;
    for expected in ["RTP/AVP 98 105\r\n", "a=fmtp:98 octet-align=1;mode-set=0,1,2;"] {
        assert!(answer.body().contains(expected), "{}", answer.body());
    }
    let audio = rig.media().audio;
    assert!(audio.send.octet_aligned && audio.amr_modes == [0, 1, 2]);
    assert_eq!(audio.send_events, Some((105, 16000)));
}
