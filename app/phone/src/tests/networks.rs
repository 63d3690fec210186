//! NATs, certificates and early media.

use std::time::Duration;

use mayday_media::{Candidates, Fault, RelayFault, StreamEvent, Tone};
use sip_core::certificate::{Fingerprint, Flaw, Rejection};
use sip_core::net;

use super::rig::{Path, Rig, World};
use crate::{Effect, Input};
use mayday_model::phone::*;

const SDP: &str = "v=0\r\nc=IN IP4 192.0.2.1\r\nm=audio 6000 RTP/AVP 8\r\n";

/// Our latest message that starts so.
fn sent(rig: &Rig, start: &str) -> String {
    let mut texts = rig.effects.iter().rev().filter_map(|effect| match effect {
        Effect::Sip(net::Output::Send { bytes, .. }) => String::from_utf8(bytes.clone()).ok(),
        _ => None,
    });
    texts.find(|text| text.starts_with(start)).unwrap_or_else(|| panic!("no {start}"))
}

fn respond(rig: &mut Rig, status: &str, sdp: &str) {
    let invite = sent(rig, "INVITE");
    let copied = ["Via:", "From:", "Call-ID:", "CSeq:"]
        .map(|name| invite.lines().find(|line| line.starts_with(name)).unwrap())
        .join("\r\n");
    let kind = if sdp.is_empty() { "text/plain" } else { "application/sdp" };
    rig.receive(&format!(
        "SIP/2.0 {status}\r\n{copied}\r\nTo: <sip:a@b>;tag=b\r\nContent-Type: {kind}\r\n\r\n{sdp}"
    ));
}

fn request(rig: &mut Rig, method: &str, to: &str, cseq: u32, headers: &str, sdp: &str) {
    rig.receive(&format!(
        "{method} sip:alice@192.0.2.7 SIP/2.0\r\nVia: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bK{cseq}\r\n\
         From: <sip:200@lab.test>;tag=1\r\n{to}\r\nCall-ID: in\r\nCSeq: {cseq} {method}\r\n\
         Contact: <sip:192.0.2.1>\r\n{headers}\r\n\r\n{sdp}"
    ));
}

fn tone(rig: &Rig) -> Option<Tone> {
    let mut tones = rig.effects.iter().rev();
    tones.find_map(|effect| if let Effect::SetTone(tone) = effect { Some(*tone) } else { None })?
}

#[test]
fn ringback_plays_from_the_180_until_early_media_is_really_heard() {
    let mut rig = World::default().start();
    rig.world.path = Path::Down;
    rig.command(Command::Dial(Dial::new("200")));
    respond(&mut rig, "183 Session Progress", SDP);
    assert_eq!((tone(&rig), &rig.call().phase), (None, &Phase::Ringing));
    respond(&mut rig, "180 Ringing", "");
    assert_eq!(tone(&rig), Some(Tone::Ringback));
    assert_eq!(tone(rig.stream(StreamEvent::MediaStarted)), None);
    assert_eq!(tone(rig.stream(StreamEvent::MediaStopped)), Some(Tone::Ringback));
}

#[test]
fn a_call_that_rings_with_our_offer_is_answered_on_those_ports_and_can_be_renamed() {
    let mut rig = World::default().start();
    rig.world.path = Path::Down;
    request(&mut rig, "INVITE", "To: <sip:alice@lab.test>", 1, "Require: 100rel", "");
    let ringing = sent(&rig, "SIP/2.0 180");
    let to = ringing.lines().find(|line| line.starts_with("To:")).unwrap();
    let streams = |rig: &Rig| -> Vec<_> {
        let used = rig.effects.iter().filter_map(|effect| match effect {
            Effect::UsePorts(request_id, Some(_)) => Some(*request_id),
            _ => None,
        });
        used.collect()
    };
    assert!(ringing.contains("m=audio 4000"));
    request(&mut rig, "PRACK", to, 2, "Content-Type: application/sdp", SDP);
    assert!(streams(&rig).is_empty(), "no microphone is opened while it rings");
    rig.command(Command::Answer(rig.call().id));
    assert_eq!((streams(&rig), &rig.call().phase), (vec![1], &Phase::Connected));
    request(&mut rig, "UPDATE", to, 3, "P-Asserted-Identity: Sales <sip:300@lab.test>", "");
    assert_eq!((rig.call().name.as_deref(), rig.call().remote.as_str()), (Some("Sales"), "300"));
}

#[test]
fn an_emergency_call_waits_under_300_ms_for_a_turn_server_and_hears_of_its_fault() {
    let mut world = World::default();
    world.settings.accounts[0].turn_server = Some("turn:me@192.0.2.50".into());
    let mut rig = world.start();
    rig.dial("112");
    let patience = rig.effects.iter().find_map(|effect| match effect {
        Effect::BindPorts { gather: Some((_, patience)), .. } => Some(*patience),
        _ => None,
    });
    assert!(patience.unwrap() < Duration::from_millis(300));
    let mut found = Candidates::default();
    found.relay_fault = Some(RelayFault::Refused);
    rig.stream(StreamEvent::Candidates(Box::new(found)));
    assert!(rig.said("turn")[0].contains("password") && rig.call().phase == Phase::Connected);
}

#[test]
fn media_that_cannot_work_ends_an_ordinary_call_and_warns_in_an_emergency_call() {
    let mut rig = World::default().start();
    rig.dial("echo").stream(StreamEvent::Failed(Fault::WrongFingerprint));
    assert!(matches!(rig.call().phase, Phase::Ended(sip_core::ua::End::Failed(_))));
    rig.dial("112").stream(StreamEvent::Failed(Fault::UnknownHost));
    assert!(matches!(rig.warnings()[..], [Warning::MediaFailed(_)]));
    assert!(rig.stream(StreamEvent::MediaStarted).warnings().is_empty());
}

#[test]
fn a_refused_certificate_is_told_with_its_fingerprint_until_that_is_trusted() {
    let mut rig = World::default().start();
    let fingerprint = Fingerprint::of(b"abc");
    let rejection = Rejection::new("192.0.2.1", Flaw::Expired, fingerprint);
    rig.tell(Input::Sip(net::Input::CertificateRejected(rejection.clone()))).run(60);
    assert_eq!(
        rig.state().notices,
        [Notice::Certificate { account: Some("Office".into()), rejection }]
    );
    assert!(
        ["has expired", "BA:78:16:BF"].iter().all(|it| rig.said("certificate")[0].contains(it))
    );
    rig.world.settings.accounts[0].trust_fingerprint = Some(fingerprint.to_string());
    assert!(rig.save_settings().state().notices.is_empty());
}

#[test]
fn an_ims_account_offers_bandwidth_efficient_amr_wb_unasked() {
    let mut rig = World::default().start();
    let invite = sent(rig.dial("echo"), "INVITE");
    let first = invite.lines().skip_while(|line| !line.ends_with(" AMR-WB/16000")).nth(1).unwrap();
    assert!(first.starts_with("a=fmtp:") && !first.contains("octet-align"), "{first}");
}

#[test]
fn an_emergency_call_goes_out_though_its_requests_for_ports_are_never_answered() {
    for (lost_port_requests, offered) in [(1, "m=audio 4000 "), (2, "m=audio 9 ")] {
        let mut world = World { lost_port_requests, ..World::default() };
        world.settings.accounts[0].stun_server = Some("stun.lab.test".into());
        let mut rig = world.start();
        rig.command(Command::Dial(Dial::new("112"))).run(1);
        let is_invite = |effect: &Effect| match effect {
            Effect::Sip(sip_core::net::Output::Send { bytes, .. }) => {
                bytes.starts_with(b"INVITE") && String::from_utf8_lossy(bytes).contains(offered)
            }
            _ => false,
        };
        assert!(rig.effects.iter().any(is_invite), "{offered}");

        rig.tell(Input::Ports(1, Ok(sip_core::sdp::Ports::new(5000, 5002))));
        assert!(rig.effects.contains(&Effect::UsePorts(1, None)), "late ports are closed");
        assert_eq!(rig.state().calls.len(), 1);
    }
}
