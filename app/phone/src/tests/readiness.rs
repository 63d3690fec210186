//! "Ready" rests on evidence, and goes when that does.

use std::time::Duration;

use mayday_media::{DeviceState, EngineEvent};
use sip_core::auth::Secret;
use sip_core::net::{FlowError, Output};
use sip_core::ua::Failure;

use super::rig::{Path, WORKING, World, nowhere, password};
use crate::{DeviceStates, Effect, Input, Purpose, Reach};
use mayday_model::keyring::Unavailable;
use mayday_model::phone::*;

const DAY: Duration = Duration::from_secs(86_400);

fn without_registration() -> World {
    let mut world = World::default();
    world.settings.accounts[0].user = None;
    world
}

#[test]
fn a_proxy_with_no_registration_is_ready_only_while_it_answers() {
    let unreachable = [Gap::Unreachable(Failure::Network(FlowError::Silent))];
    let mut rig = World { path: Path::Down, ..without_registration() }.start();
    assert_eq!((rig.gaps(), rig.said("unreachable").len()), (&unreachable[..], 1));
    rig.world.path = Path::Clear;
    assert_eq!(rig.run(20).gaps(), []);
    rig.world.path = Path::Down;
    assert_eq!(rig.run(35).gaps(), unreachable);
}

#[test]
fn a_probe_is_options_to_the_proxy_itself_and_a_single_call_makes_none() {
    let probes = |purpose| {
        let mut world = World { purpose, ..without_registration() };
        world.settings.accounts[0].proxies = vec!["sip:112@192.0.2.1".into()];
        let sent = world.start().effects.into_iter().filter_map(|effect| match effect {
            Effect::Probe(Output::Send { bytes, .. }) => String::from_utf8(bytes).ok(),
            _ => None,
        });
        sent.collect::<Vec<_>>()
    };
    let [probe] = &probes(Purpose::Inspection)[..] else { panic!("not one probe") };
    assert!(
        probe.starts_with("OPTIONS sip:192.0.2.1 SIP/2.0") && !probe.contains("112@"),
        "{probe}"
    );
    assert!(probes(Purpose::OneCall).is_empty());
}

#[test]
fn a_network_that_refused_112_is_not_ready_even_after_a_restart_until_a_test_gets_through() {
    for status in [403, 404, 503] {
        let mut rig = World { path: Path::Refuses(status), ..World::default() }.start();
        assert_eq!((rig.gaps(), rig.state().readiness.tested), (&[][..], None));
        rig.dial("112").run(20);
        if rig.state().emergency_call().is_some() {
            rig.hang_up();
        }
        let mut rig = World { path: Path::Clear, ..rig.world }.start();
        assert!(matches!(rig.gaps(), [Gap::EmergencyCallFailed(_)]), "{status}: {:?}", rig.gaps());

        rig.command(Command::TestCall(None)).run(3).hang_up();
        let rig = rig.world.start();
        assert_eq!(rig.gaps(), []);
        assert!(rig.state().readiness.tested.unwrap().to_string().starts_with("2026-03-04"));
    }
}

#[test]
fn evidence_is_of_one_way_and_not_of_an_outage_a_trial_or_what_a_tester_forced() {
    let mut tested = World::default().start();
    tested.command(Command::TestCall(None)).run(3).hang_up();
    tested.world.settings.accounts[0].proxies.push("sip:192.0.2.9".into());
    assert_eq!(tested.save_settings().run(5).state().readiness.tested, None);

    let refusing = || World { path: Path::Refuses(404), ..World::default() };
    let trial_account = Some(refusing().settings.accounts.remove(0));
    let forced = Tester { no_fallback: true, ..Tester::default() };
    for (world, tester) in [
        (World { path: Path::Down, ..World::default() }, Tester::default()),
        (World { reach: Reach::Trial, trial_account, ..refusing() }, Tester::default()),
        (refusing(), forced),
    ] {
        let mut rig = world.start();
        rig.command(Command::Dial(Dial { tester, ..Dial::new("112") })).run(400);
        assert_eq!(rig.warnings(), [Warning::Failed]);
        assert_eq!(World { memory: rig.world.memory, ..World::default() }.start().gaps(), []);
    }
}

#[test]
fn a_failed_test_call_is_a_gap_for_a_month() {
    let mut rig = World { path: Path::Refuses(404), ..World::default() }.start();
    rig.command(Command::TestCall(None)).run(60);
    assert!(matches!(rig.gaps(), [Gap::TestCallFailed(_)]));
    rig.world.today += 31 * DAY;
    rig.run(10);
    assert_eq!((rig.gaps(), rig.state().readiness.tested), (&[][..], None));
}

#[test]
fn devices_that_are_missing_muted_or_hung_are_gaps_until_they_are_mended() {
    use DeviceFault::*;
    let mut rig = World::default().start();
    for (devices, faults) in [
        (Some(DeviceStates { microphone: DeviceState::Missing, ..WORKING }), &[NoMicrophone][..]),
        (Some(DeviceStates { microphone: DeviceState::Muted, ..WORKING }), &[MutedMicrophone]),
        (Some(DeviceStates { speaker: DeviceState::Muted, ..WORKING }), &[MutedSpeaker]),
        (None, &[NoMicrophone, NoSpeaker]),
    ] {
        rig.world.devices = devices;
        assert_eq!(rig.run(10).gaps(), faults.iter().copied().map(Gap::Device).collect::<Vec<_>>());
        rig.world.devices = Some(WORKING);
        assert_eq!(rig.run(10).gaps(), []);
    }
}

#[test]
fn what_the_engine_met_in_one_call_is_not_held_against_the_next() {
    let gone = EngineEvent::NoDevice { role: mayday_media::Role::Speaker, reason: String::new() };
    let mut rig = World::default().start();
    rig.dial("112").tell(Input::Engine(gone)).tell(Input::Engine(EngineEvent::MicrophoneSilent));
    let faults = [DeviceFault::SilentMicrophone, DeviceFault::NoSpeaker];
    assert_eq!(rig.run(20).warnings(), faults.map(Warning::Device));
    assert_eq!(rig.hang_up().run(10).gaps(), [Gap::Device(DeviceFault::SilentMicrophone)]);
    assert_eq!(rig.dial("112").warnings(), []);
}

#[test]
fn a_keyring_that_opens_late_is_used_with_no_restart() {
    for locked in [None, Some(Err(Unavailable::Failed("locked".into()))), Some(Ok(None))] {
        let mut rig = World { keyring: locked.clone(), ..World::default() }.start();
        assert_eq!(rig.run(100).gaps(), [Gap::NotRegistered(Failure::NoPassword)]);
        assert_eq!(rig.said("keyring").len(), usize::from(locked != Some(Ok(None))));
        rig.world.keyring = password("mayday");
        rig.run(10);
        assert_eq!((rig.gaps(), &rig.state().notices[..]), (&[][..], &[][..]));
    }
}

#[test]
fn a_wrong_new_password_is_found_out_at_once_and_save_tries_again() {
    let mut rig = World::default().start();
    rig.world.keyring = password("wrong");
    rig.known_secret = Some(Secret::Password("wrong".into()));
    assert!(
        matches!(rig.save_settings().run(3).gaps(), [Gap::NotRegistered(_)]),
        "{:?}",
        rig.gaps()
    );

    let failures = |rig: &super::rig::Rig| {
        rig.reports().filter(|each| matches!(each.event, Event::RegistrationFailed { .. })).count()
    };
    assert_eq!(failures(&rig), 1);
    assert_eq!(failures(rig.command(Command::Register("Office".into())).run(3)), 2);

    // As after `mayday account add --replace` beside the window.
    rig.world.keyring = password("mayday");
    assert_eq!(rig.run(10).gaps(), []);
}

#[test]
fn the_numbers_of_the_home_address_hold_on_an_unknown_network_under_another_locale() {
    let rig = World { location: nowhere(), ..World::default() }.start();
    assert!(rig.state().classify("999", None).unwrap().service().is_some());
}

#[test]
fn after_a_year_the_address_is_asked_about_and_still_sent() {
    let mut rig = World::default().start();
    rig.world.today += 364 * DAY;
    assert_eq!(rig.run(10).gaps(), []);
    rig.world.today += 2 * DAY;
    assert_eq!(rig.run(10).gaps(), [Gap::OldAddress("Office".into())]);
    assert!(rig.dial("112").lab_said("Harbour St"));
    assert_eq!(rig.command(Command::ConfirmPlace("Office".into())).gaps(), []);
}

#[test]
fn the_window_registers_again_after_a_command_has_removed_the_binding_that_they_shared() {
    let registrations = |rig: &super::rig::Rig| {
        rig.reports().filter(|each| matches!(each.event, Event::Registered { .. })).count()
    };
    let mut window = World::default().start();
    let mut command = World { purpose: Purpose::OneCall, ..World::default() }.start();
    assert_eq!(registrations(window.tell(Input::Memory(command.world.memory.clone())).run(1)), 1);
    assert!(command.tell(Input::ShutDown).run(1).lab_said("deregistered"));
    assert_eq!(registrations(window.tell(Input::Memory(command.world.memory)).run(1)), 2);
    assert_eq!(window.gaps(), []);
}
