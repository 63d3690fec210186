//! What a caller is told during a call and after it.

use mayday_lab::Command::{CallBack, HangUp};
use mayday_media::StreamEvent::{MediaResumed, MediaStopped};
use sip_core::location::{Civic, Location, Position};
use sip_core::ua::Failure;

use super::rig::{Path, Rig, World, nowhere};
use crate::{Effect, Input, Purpose, StreamEffect};
use mayday_model::history::Outcome;
use mayday_model::location::{Choice, Snapshot, Source};
use mayday_model::memory::Volume;
use mayday_model::phone::*;

fn in_call(number: &str) -> Rig {
    let mut rig = World::default().start();
    assert_eq!((rig.dial(number).warnings(), &rig.call().phase), (vec![], &Phase::Connected));
    rig
}

#[track_caller]
fn assert_said(rig: &Rig, kind: &str, words: &[&str]) {
    let [message] = rig.said(kind)[..] else { panic!("{kind}: {:?}", rig.said(kind)) };
    assert!(words.iter().all(|words| message.contains(words)), "{message}");
}

#[test]
fn five_seconds_with_no_packet_are_told_in_any_call_and_the_call_stays() {
    for (number, words) in [("112", &["sound", "another phone"][..]), ("echo", &["sound"])] {
        let mut rig = in_call(number);
        // The engine says so after three.
        assert_eq!(rig.stream(MediaStopped).run(1).warnings(), []);
        assert_eq!(rig.run(1).warnings(), [Warning::NoSound]);
        assert!(!rig.run(120).call().audio_flows && rig.call().phase == Phase::Connected);
        assert_said(&rig, "no_sound", words);
        assert!(rig.stream(MediaResumed).warnings().is_empty() && rig.call().audio_flows);
    }
}

#[test]
fn a_caller_who_is_forgotten_on_hold_is_told() {
    let mut rig =
        World { path: Path::Rewrites("a=sendonly", "a=sendrecv"), ..World::default() }.start();
    assert!(rig.dial("112").call().held_by_remote);
    for _music in 0..10 {
        rig.packets += 250;
        assert_eq!(rig.run(5).warnings(), []);
    }
    assert_eq!(rig.run(20).warnings(), [Warning::NoSound]);
    rig.packets += 1;
    assert_eq!(rig.run(3).warnings(), []);
}

#[test]
fn a_call_that_drops_is_told_before_its_end_is() {
    let mut rig = in_call("112");
    rig.world.path = Path::Down;
    rig.stream(MediaStopped).run(600);
    assert_said(&rig, "call_dropped", &["another phone"]);
    let is_drop =
        |report: &&Report| matches!(report.event, Event::Warning { kind: "call_dropped", .. });
    let mut after = rig.reports().skip_while(|report| !is_drop(report));
    assert!(after.any(|report| matches!(report.event, Event::Ended { by: "network", .. })));
}

#[test]
fn media_that_cannot_start_and_a_dialler_that_fails_are_warnings() {
    let mut rig = in_call("112");
    rig.tell(Input::MediaFailed(rig.call().id, "no codec".into()));
    assert_said(&rig, "media_failed", &["sound", "another phone"]);

    let mut world = World { scenario: "380-emergency-registration", ..World::default() };
    world.settings.emergency.dialler = Some("dial".into());
    assert_said(world.start().dial("112").run(100), "dialler_failed", &["exit status 1"]);
}

#[test]
fn with_no_port_an_emergency_call_still_brings_the_address_and_another_call_is_refused() {
    let mut rig = World { has_ports: false, ..World::default() }.start();
    assert!(rig.dial("echo").state().calls.is_empty() && rig.said("no_ports").len() == 1);
    assert!(rig.dial("112").lab_said("Harbour St"));
}

#[test]
fn text_that_the_far_end_does_not_take_is_said_to_be_unsent() {
    let type_into = |rig: &mut Rig| {
        rig.command(Command::SendText(rig.call().id, "help".into()));
        let sent = Effect::Stream(rig.call().id, StreamEffect::Text("help".into()));
        (rig.effects.contains(&sent), rig.call().transcript.sent.clone(), rig.warnings())
    };
    assert_eq!(type_into(&mut in_call("112")), (true, "help".into(), vec![]));
    let mut rig =
        World { path: Path::Rewrites("m=text 0000", "m=text 6002"), ..World::default() }.start();
    assert_eq!(type_into(rig.dial("112")), (false, String::new(), vec![Warning::TextNotSent]));
}

#[test]
fn a_callback_is_promised_only_with_a_registration() {
    let rig = in_call("112");
    assert_eq!(rig.state().callback_number(rig.call()), Some("+12025550100"));
    for profile in [mayday_model::settings::Profile::Sip, mayday_model::settings::Profile::Ims] {
        let mut world = World { scenario: "registration-forbidden", ..World::default() };
        world.settings.accounts[0].profile = profile;
        let mut rig = world.start();
        assert_eq!(rig.dial("112").run(10).warnings(), [Warning::NoCallback]);
        assert_said(&rig, "no_callback", &["call you back"]);
    }
}

#[test]
fn a_single_call_says_that_nobody_can_call_back_before_it_reports_the_end() {
    let mut rig = World { purpose: Purpose::OneCall, ..World::default() }.start();
    rig.dial("112").hang_up();
    assert_said(&rig, "no_callback", &["call you back"]);
    assert!(matches!(rig.reports().last().unwrap().event, Event::Ended { .. }));
}

#[test]
fn a_rough_location_is_sent_and_the_caller_is_told_to_say_where_they_are() {
    let circle = Location::from("geo:48,16;u=1000000".parse::<Position>().unwrap());
    let city = Location::new(None, Civic::from_pairs([("country", "AT"), ("A3", "Wien")]).ok());
    for (location, arrives_as) in [(circle, "48.0"), (city.unwrap(), "Wien")] {
        let choice = Some(Choice { location, source: Source::Server });
        let mut rig =
            World { location: Snapshot { choice, ..nowhere() }, ..World::default() }.start();
        assert_eq!(rig.dial("112").warnings(), [Warning::LocationRough]);
        assert!(rig.lab_said(arrives_as));
        assert_said(&rig, "location_rough", &["say where you are"]);
    }
}

#[test]
fn a_place_that_is_chosen_in_the_call_is_shown_and_sent_by_update() {
    let emergency = |rig: &Rig| rig.call().emergency.clone().unwrap();
    assert!(!emergency(&in_call("112")).offers_places);
    let mut rig = World { location: nowhere(), ..World::default() }.start();
    assert_eq!(rig.dial("112").warnings(), [Warning::LocationUnknown]);
    for (place, street) in [("Home", "Mill Lane"), ("Office", "Harbour St")] {
        assert!(emergency(&rig).offers_places);
        assert_eq!(rig.command(Command::ConfirmPlace(place.into())).run(1).warnings(), []);
        assert!(rig.lab_said(&format!("Call 1: location: {street}")), "{:?}", rig.lab_events);
        let Emergency { location, location_sent, .. } = emergency(&rig);
        assert!(location.unwrap().to_string().contains(street) && location_sent == Some(true));
    }
}

#[test]
fn a_new_location_is_not_called_sent_before_it_has_arrived() {
    let mut rig = in_call("112");
    rig.world.path = Path::Down;
    rig.command(Command::ConfirmPlace("Home".into()));
    assert_eq!(rig.call().emergency.as_ref().unwrap().location_sent, None);
}

#[test]
fn a_callback_has_the_address_and_text_and_does_not_bar_a_new_emergency_call() {
    let mut rig = in_call("112");
    rig.run(20).hang_up().call_taker(CallBack);
    rig.command(Command::Answer(rig.call().id)).run(2);
    let call = rig.call();
    assert!(call.policy().is_vital && call.has_text() && rig.warnings().is_empty());
    assert!(
        call.emergency.as_ref().unwrap().location.as_ref().unwrap().to_string().contains("Harbour")
    );
    assert!(rig.dial("112").call().is_emergency());
}

#[test]
fn a_far_end_that_hangs_up_at_once_is_doubted_in_this_run_and_the_next() {
    let first_uri = |rig: &Rig| rig.call().attempts[0].request_uri.clone();
    let mut rig = in_call("112");
    assert_eq!(first_uri(&rig), "urn:service:sos");
    assert_eq!(rig.call_taker(HangUp).run(60).warnings(), [Warning::CutShort]);
    assert_said(&rig, "cut_short", &["another phone"]);
    assert!(rig.state().calls.is_empty() && rig.state().readiness.tested.is_none());
    assert_eq!(first_uri(rig.world.start().dial("112")), "sip:112@lab.test");

    assert_eq!(in_call("112").run(30).call_taker(HangUp).warnings(), []);
}

#[test]
fn a_refusal_keeps_the_servers_own_words() {
    let mut rig = World { path: Path::Refuses(404), ..World::default() }.start();
    let refused = Failure::Refused { status: 404, reason: "Not in this dial plan".into() };
    assert_eq!(rig.dial("112").call().attempts[0].failure, Some(refused));
    let failed = rig.run(400).reports().find(|report| matches!(report.event, Event::Failed { .. }));
    assert!(failed.unwrap().event.to_string().contains("404 \"Not in this dial plan\""));
}

#[test]
fn the_test_number_is_a_test_however_it_is_written() {
    let mut world = World::default();
    world.settings.accounts[0].test_number = Some("9-3-3".into());
    assert!(world.start().dial("933").call().emergency.as_ref().unwrap().service.is_test());
}

#[test]
fn an_offer_that_we_refuse_is_in_the_history() {
    let offer = "v=0\r\no=- 1 1 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\n\
        m=audio 5000 RTP/AVP 18\r\n";
    let mut rig = World::default().start();
    rig.receive(&format!(
        "INVITE sip:alice@192.0.2.7 SIP/2.0\r\nVia: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bKa\r\n\
        From: <sip:200@lab.test>;tag=1\r\nTo: <sip:alice@lab.test>\r\nCall-ID: a\r\n\
        CSeq: 1 INVITE\r\nContact: <sip:192.0.2.1>\r\nContent-Type: application/sdp\r\n\
        Content-Length: {}\r\n\r\n{offer}",
        offer.len()
    ));
    let [record] = rig.history()[..] else { panic!("{:?}", rig.history()) };
    assert_eq!((record.remote.as_str(), record.outcome), ("200", Outcome::Incompatible));
    assert!(rig.state().calls.is_empty() && rig.state().ended.is_none());
}

#[test]
fn news_of_a_refused_command_goes_by_itself() {
    let mut rig = in_call("112");
    assert_eq!(rig.command(Command::Hold(rig.call().id, true)).state().notices.len(), 1);
    assert_eq!(rig.run(31).state().notices, []);
}

#[test]
fn the_volume_outlasts_a_restart_and_a_callback_rings_at_full_strength() {
    let applied =
        |rig: &Rig| rig.effects.iter().rfind(|each| matches!(each, Effect::SetVolume(_))).cloned();
    let (mut rig, quiet) = (World::default().start(), Volume { call: 150, ring: 25 });
    rig.command(Command::SetVolume(quiet));
    let mut rig = rig.world.start();
    assert_eq!(applied(&rig), Some(Effect::SetVolume(quiet)));
    assert_eq!(
        applied(rig.dial("112").hang_up()),
        Some(Effect::SetVolume(Volume { ring: 100, ..quiet }))
    );
    assert_eq!(applied(rig.run(31 * 60)), Some(Effect::SetVolume(quiet)));
}

#[test]
fn a_transfer_is_shown_until_its_result_is_known() {
    let mut rig = in_call("echo");
    rig.world.path = Path::Down;
    assert!(rig.command(Command::Transfer(rig.call().id, "200".into())).call().transferring);
    rig.world.path = Path::Clear;
    assert!(!rig.run(5).call().transferring);
    assert!(matches!(rig.state().notices[..], [Notice::ChangeRefused(_)]));
}

#[test]
fn keys_after_the_number_follow_the_answer_and_a_wait_needs_the_user() {
    let pressed = |rig: &Rig| {
        let keys = rig.effects.iter().filter_map(|effect| match effect {
            Effect::Stream(_, StreamEffect::Dtmf(key)) => Some(*key),
            _ => None,
        });
        String::from_iter(keys)
    };
    // The lab answers any number, and on a plain SIP account the call stays an ordinary one.
    let mut world = World { scenario: "undetected-accepted", ..World::default() };
    world.settings.accounts[0].profile = mayday_model::settings::Profile::Sip;
    let mut rig = world.start();
    assert_eq!(pressed(rig.dial("555 0100,,12;34#")), "");
    assert_eq!((&*pressed(rig.run(60)), rig.call().waiting_dtmf.as_deref()), ("12", Some("34#")));
    let id = rig.call().id;
    assert_eq!(pressed(rig.command(Command::SendWaitingDtmf(id)).run(2)), "1234#");
    assert_eq!(pressed(in_call("112,5").run(5)), "");
}
