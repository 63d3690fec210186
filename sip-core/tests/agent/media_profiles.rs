//! ICE, DTLS, AVPF and key identifiers in offers and answers, and the profiles tried after a 488.

use sip_core::sdp::{Keying, Ports, SdpError, Srtp};
use sip_core::ua::{CallEvent, CallId, DialOptions, End, Event, Failure, Profile, Target};

use crate::rig::*;

const KEY: &str = "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwd";
const ICE: &str = "a=ice-ufrag:peer\r\na=ice-pwd:0123456789012345678901\r\n\
    a=candidate:Hc0 1 UDP 2130706431 192.0.2.9 4000 typ host\r\n\
    a=candidate:Hc0 2 UDP 2130706430 192.0.2.9 4001 typ host\r\n\
    a=candidate:T 1 TCP 5 192.0.2.9 9 typ host tcptype active\r\n";

pub(crate) fn capable_ports() -> Ports {
    let mut ports = ports();
    ports.fingerprint = Some([0xab; 32]);
    ports
}

pub(crate) fn dial_on(rig: &mut Rig, number: &str, ports: Ports) -> CallId {
    let target = Target::parse(number, &rig.account).unwrap();
    rig.agent.dial(rig.now, &target, ports, DialOptions::default()).unwrap()
}

/// Our answer, on ports that can do everything.
pub(crate) fn answer_on(rig: &mut Rig, offer: &str, ports: Ports) -> (Peer, String) {
    rig.request("INVITE sip:alice@198.51.100.7", &[HAS_SDP], offer);
    let Some(&Event::Call(call, CallEvent::Incoming(_))) = rig.events.last() else {
        panic!("{:?}", rig.events)
    };
    rig.agent.answer(rig.now, call, ports);
    let (mut peer, ok) = rig.pick_up();
    rig.in_dialog(&mut peer, "ACK", &[], "");
    sdp_types::Session::parse(ok.body().as_bytes()).unwrap();
    (peer, ok.body().to_owned())
}

pub(crate) fn line<'a>(sdp: &'a str, start: &str) -> &'a str {
    sdp.lines()
        .find_map(|line| line.strip_prefix(start))
        .unwrap_or_else(|| panic!("no {start} in {sdp}"))
}

fn dtls(setup: &str) -> String {
    let fingerprint = ["0C"; 32].join(":");
    let sdp = SDP.replace("RTP/AVP", "UDP/TLS/RTP/SAVPF");
    format!(
        "{}a=setup:{setup}\r\n",
        sdp.replace("t=0 0", &format!("t=0 0\r\na=fingerprint:SHA-256 {fingerprint}"))
    )
}

fn profile(invite: &Sent) -> String {
    line(invite.body(), "m=audio 5004 ").split(' ').next().unwrap().to_owned()
}

/// The profiles of our INVITEs up to the first on `taken`, which is answered.
fn profiles_until(rig: &mut Rig, number: &str, taken: &str) -> Vec<String> {
    let call = dial_on(rig, number, capable_ports());
    let mut offered = Vec::new();
    while let Some(invite) = rig.take_soon("INVITE") {
        offered.push(profile(&invite));
        if profile(&invite) == taken {
            let answer = if taken.contains("TLS") { dtls("active") } else { SDP.into() };
            rig.reply(&invite, "200 OK", &[CONTACT, HAS_SDP], &answer);
            rig.agent.hang_up(rig.now, call);
            break;
        }
        rig.reply(&invite, "488 Not Acceptable Here", &[], "");
    }
    offered
}

fn rig_with(srtp: Option<Srtp>, keying: Keying) -> Rig {
    let mut rig = Rig::registered(Profile::Sip);
    (rig.account.srtp, rig.account.keying) = (srtp, keying);
    rig.start();
    rig
}

#[test]
fn a_webrtc_offer_is_answered_in_kind_on_default_settings() {
    let mut rig = Rig::registered(Profile::Sip);
    let offer = format!("{}{ICE}a=rtcp-mux\r\na=mid:audio-0\r\n", dtls("actpass"));
    let (mut peer, answer) = answer_on(&mut rig, &offer, capable_ports());
    for expected in
        ["m=audio 5004 UDP/TLS/RTP/SAVPF 8", "a=setup:active", "a=rtcp-mux", "a=mid:audio-0"]
    {
        assert_eq!(line(&answer, expected), "");
    }
    assert_eq!(line(&answer, "a=fingerprint:sha-256 "), ["AB"; 32].join(":"));
    assert_eq!(line(&answer, "a=candidate:"), "1 1 UDP 2130706431 198.51.100.7 5004 typ host");
    assert!(line(&answer, "a=ice-pwd:").len() >= 22 && answer.matches("a=candidate").count() == 1);
    let audio = rig.media().audio;
    let (ice, dtls) = (audio.transport.ice.unwrap(), audio.transport.dtls.unwrap());
    assert!(dtls.active && dtls.fingerprints == [[12; 32]] && audio.remote_rtcp == audio.remote);
    assert!(!ice.controlling && ice.candidates.len() == 2 && ice.remote.ufrag == "peer");

    rig.in_dialog(&mut peer, "INVITE", &[HAS_SDP], &offer);
    assert_eq!(rig.expect("200").body(), answer);
    rig.in_dialog(&mut peer, "ACK", &[], "");
    rig.in_dialog(&mut peer, "INVITE", &[HAS_SDP], &offer.replace("ufrag:peer", "ufrag:anew"));
    assert_ne!(line(rig.expect("200").body(), "a=ice-ufrag:"), line(&answer, "a=ice-ufrag:"));
    assert_eq!(rig.media().audio.transport.dtls, Some(dtls));
}

#[test]
fn we_control_a_lite_peer_and_give_rtcp_candidates_to_one_without_rtcp_mux() {
    let mut rig = Rig::registered(Profile::Sip);
    let offer = format!("{}{ICE}", SDP.replace("t=0 0", "t=0 0\r\na=ice-lite"));
    let (_, answer) = answer_on(&mut rig, &offer, capable_ports());
    assert_eq!(line(&answer, "a=candidate:1 2 "), "UDP 2130706430 198.51.100.7 5005 typ host");
    assert!(rig.media().audio.transport.ice.unwrap().controlling && !answer.contains("rtcp-mux"));
}

#[test]
fn every_profile_is_accepted_unless_the_account_forbids_it() {
    let sdes = format!("{SDP}a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:{KEY}|2^20|258:4\r\n");
    for offer in [sdes.replace("AVP", "SAVP"), sdes.replace("AVP", "SAVPF"), dtls("active")] {
        let mut rig = Rig::registered(Profile::Sip);
        let (_, answer) = answer_on(&mut rig, &offer, capable_ports());
        assert_eq!(line(&answer, "m=audio 5004"), line(&offer, "m=audio 4000"));
        let audio = rig.media().audio;
        match audio.keys {
            Some(keys) => assert_eq!(keys.remote_mki, [0, 0, 1, 2]),
            None => assert!(!audio.transport.dtls.unwrap().active),
        }
        let mut rig = rig_with(Some(Srtp::Off), Keying::Sdes);
        rig.request("INVITE sip:alice@198.51.100.7", &[HAS_SDP], &offer);
        rig.expect("488");
    }
}

#[test]
fn after_488_each_allowed_profile_is_offered_and_none_weaker() {
    let (webrtc, dtls) = ("UDP/TLS/RTP/SAVPF", "UDP/TLS/RTP/SAVP");
    let cases: [(_, _, &[&str]); 4] = [
        (None, Keying::Sdes, &["RTP/AVP", "RTP/SAVP", webrtc, dtls, "RTP/AVPF", "RTP/SAVPF"]),
        (Some(Srtp::Off), Keying::Dtls, &["RTP/AVP", "RTP/AVPF"]),
        (Some(Srtp::Required), Keying::Sdes, &["RTP/SAVP", webrtc, dtls, "RTP/SAVPF"]),
        (Some(Srtp::Required), Keying::Dtls, &[dtls, webrtc, "RTP/SAVP", "RTP/SAVPF"]),
    ];
    for (srtp, keying, expected) in cases {
        let mut rig = rig_with(srtp, keying);
        assert_eq!(profiles_until(&mut rig, "200", "none"), expected);
        assert!(matches!(rig.ended(), Some(End::Failed(Failure::Refused { status: 488, .. }))));
    }
}

#[test]
fn the_profile_that_worked_comes_first_next_time_unless_it_is_a_downgrade() {
    let webrtc = "UDP/TLS/RTP/SAVPF";
    let mut rig = rig_with(None, Keying::Sdes);
    assert_eq!(profiles_until(&mut rig, "200", webrtc).len(), 3);
    assert_eq!(profiles_until(&mut rig, "201", webrtc), [webrtc]);
    assert_eq!(profiles_until(&mut rig, "112", webrtc), [webrtc]);
    let mut rig = rig_with(None, Keying::Dtls);
    let first = profiles_until(&mut rig, "200", "RTP/AVP");
    assert_eq!((first.len(), profiles_until(&mut rig, "200", "RTP/AVP")), (5, first));
}

#[test]
fn an_emergency_call_finds_the_one_profile_that_an_exchange_takes() {
    for taken in ["UDP/TLS/RTP/SAVPF", "UDP/TLS/RTP/SAVP", "RTP/AVPF"] {
        let mut rig = rig_with(None, Keying::Sdes);
        let offered = profiles_until(&mut rig, "112", taken);
        assert!(offered.last().unwrap() == taken && offered.len() <= 10, "{offered:?}");
    }
}

#[test]
fn an_answer_that_cannot_be_used_fails_the_call_with_its_reason() {
    let cases = [
        (dtls("active"), SdpError::NoEncryption),
        (
            format!("{SDP}a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:{KEY} UNENCRYPTED_SRTP\r\n"),
            SdpError::NoEncryption,
        ),
        (SDP.replace("RTP/AVP", "TCP/RTP/AVP"), SdpError::NoAudio),
        (SDP.replace("c=IN IP4 192.0.2.9", "c=IN IP4 999.0.2.9"), SdpError::NoAudio),
    ];
    for (answer, error) in cases {
        let mut rig = rig_with(Some(Srtp::Optional), Keying::Sdes);
        dial_on(&mut rig, "200", capable_ports());
        let invite = rig.expect("INVITE");
        rig.reply(&invite, "200 OK", &[CONTACT, HAS_SDP], &answer);
        rig.expect("BYE");
        assert_eq!(rig.ended(), Some(End::Failed(Failure::Media(error))), "{answer}");
    }
}

#[test]
fn failed_dtls_ends_an_ordinary_call_and_an_emergency_call_is_offered_in_the_clear() {
    for number in ["200", "112"] {
        let mut rig = rig_with(Some(Srtp::Required), Keying::Dtls);
        let call = dial_on(&mut rig, number, capable_ports());
        let invite = rig.expect("INVITE");
        assert_eq!(line(invite.body(), "a=setup:"), "actpass");
        rig.reply(&invite, "200 OK", &[CONTACT, HAS_SDP], &dtls("passive"));
        rig.agent.media_failed(rig.now, call, SdpError::WrongFingerprint);
        if number == "200" {
            assert_eq!(rig.ended(), Some(End::Failed(Failure::Media(SdpError::WrongFingerprint))));
            continue;
        }
        let again = rig.expect("INVITE");
        assert!(profile(&again) == "RTP/AVP" && !again.body().contains("fingerprint"));
        rig.reply(&again, "200 OK", &[CONTACT, HAS_SDP], SDP);
        assert!(!rig.media().audio.is_encrypted() && rig.ended().is_none());
    }
}

#[test]
fn a_host_name_another_family_and_the_peers_limits_are_understood() {
    let mut rig = Rig::registered(Profile::Sip);
    let text =
        "a=maxptime:10\r\nm=text 4002 RTP/AVP 98\r\na=rtpmap:98 t140/1000\r\na=fmtp:98 cps=6\r\n";
    let named = SDP.replace("c=IN IP4 192.0.2.9", "c=IN IP4 media.ims.test") + text;
    answer_on(&mut rig, &named, ports());
    let media = rig.media();
    assert_eq!(media.audio.transport.remote_host.as_deref(), Some("media.ims.test"));
    assert_eq!(
        (media.audio.direction.send, media.audio.ptime, media.text.unwrap().cps),
        (true, Some(10), Some(6))
    );

    let mut both = ports();
    both.ipv6 = "2001:db8::7".parse().ok();
    let (_, answer) = answer_on(&mut rig, &SDP.replace("IP4 192.0.2.9", "IP6 2001:db8::9"), both);
    assert_eq!(line(&answer, "c="), "IN IP6 2001:db8::7");
}

#[test]
fn a_plain_answer_with_a_fingerprint_is_met_with_dtls_or_fails_where_that_is_forbidden() {
    let webrtc = "UDP/TLS/RTP/SAVPF";
    for (srtp, number, mended) in
        [(None, "200", true), (Some(Srtp::Off), "112", true), (Some(Srtp::Off), "200", false)]
    {
        let mut rig = rig_with(srtp, Keying::Sdes);
        let call = dial_on(&mut rig, number, capable_ports());
        let invite = rig.expect("INVITE");
        rig.reply(
            &invite,
            "200 OK",
            &[CONTACT, HAS_SDP],
            &dtls("actpass").replace(webrtc, "RTP/AVP"),
        );
        if !mended {
            assert_eq!(rig.ended(), Some(End::Failed(Failure::Media(SdpError::NoEncryption))));
            continue;
        }
        let again = rig.expect("INVITE");
        assert!(profile(&again) == webrtc && again.one("Call-ID") == invite.one("Call-ID"));
        assert_eq!(line(again.body(), "a=setup:"), "active");
        rig.reply(&again, "200 OK", &[CONTACT, HAS_SDP], &dtls("passive"));
        assert!(rig.media().audio.transport.dtls.is_some_and(|dtls| dtls.active));
        rig.agent.hang_up(rig.now, call);
        assert_eq!(profiles_until(&mut rig, "201", webrtc)[0] == webrtc, srtp.is_none());
    }
}
