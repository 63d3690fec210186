//! Whatever a phone writes, the lab sends nothing to a host that has not spoken to it.

use std::net::IpAddr;

use mayday_lab::{Command, Media, Options, Scenario};

use crate::handset::{Handset, bob_calls};
use crate::rig::{Rig, SOS, named};

const OUTSIDE: &str = "203.0.113.5";

#[track_caller]
fn assert_confined(rig: &mut Rig) {
    rig.run(200);
    let outside: IpAddr = OUTSIDE.parse().unwrap();
    assert!(rig.sent.iter().all(|each| each.0.remote.ip() != outside));
}

#[test]
fn it_listens_on_loopback_unless_told_otherwise() {
    assert!(Options::new(Scenario::default()).listen.ip().is_loopback());
}

#[test]
fn no_request_uri_or_route_leads_outside() {
    let (mut rig, mut alice) = Handset::registered(named("normal"), "");
    let route = format!("Route: <sip:{OUTSIDE};lr>");
    for (uri, status) in [
        (format!("sip:carol@{OUTSIDE}"), 404),
        (format!("sip:carol@lab.test;maddr={OUTSIDE}"), 404),
        ("sip:alice@elsewhere.test".into(), 404),
        ("tel:+12025550199".into(), 404),
        (format!("sip:112@{OUTSIDE}"), 200),
    ] {
        assert_eq!(alice.ask(&mut rig, "INVITE", &uri, &route).status, status, "{uri}");
    }
    let call = alice.ask(&mut rig, "INVITE", SOS, "").headers;
    let dialog = format!("{route}\nCall-ID: {}\nTo: {}", call.call_id(), call.get("To").unwrap());
    assert_eq!(alice.ask(&mut rig, "BYE", &format!("sip:{OUTSIDE}"), &dialog).status, 200);
    assert_confined(&mut rig);
}

#[test]
fn no_contact_or_via_leads_outside() {
    let (mut rig, mut alice) = (Rig::new(named("normal")), Handset::new("alice"));
    alice.sent_by = format!("{OUTSIDE}:5060");
    alice.register(&mut rig, "");
    bob_calls(&mut rig, "sip:alice@lab.test");
    let lines = format!(
        "Via: SIP/2.0/UDP {OUTSIDE}:5080;branch=z9hG4bK1;received={OUTSIDE};maddr={OUTSIDE}\n\
         Record-Route: <sip:{OUTSIDE};lr>"
    );
    assert_eq!(alice.ask(&mut rig, "INVITE", SOS, &lines).status, 200);
    rig.command(Command::HangUp);
    assert!(alice.got(&rig, "INVITE").is_some() && alice.got(&rig, "BYE").is_some());
    assert_confined(&mut rig);
}

#[test]
fn no_sdp_leads_the_sound_outside() {
    let (mut rig, mut stranger) = (Rig::new(named("normal")), Handset::new("anonymous"));
    stranger.media = OUTSIDE;
    for uri in [SOS, "sip:echo@lab.test"] {
        stranger.ask(&mut rig, "INVITE", uri, "");
        let Some(Media::Start(_, agreed)) = rig.media.last() else { panic!("{:?}", rig.media) };
        let hosts = [agreed.audio.remote.ip(), agreed.audio.remote_rtcp.ip()];
        assert_eq!(hosts, [stranger.flow.remote.ip(); 2]);
    }
}
