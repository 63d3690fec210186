//! Commands and mishaps in seeded random orders. What must hold is judged by what the script did,
//! and never by the core's own facts.

use std::collections::BTreeSet;

use mayday_media::{DeviceState, StreamEvent};
use sip_core::Random;
use sip_core::net::Output;

use super::rig::{LAB, Path, Rig, WORKING, World, account, at, nowhere, password};
use crate::{DeviceStates, Effect, Input, Reach};
use mayday_model::keyring::Unavailable;
use mayday_model::memory::Fact;
use mayday_model::phone::*;

const SEEDS: u64 = 30;
const STEPS: usize = 50;
const SCENARIOS: [&str; 5] =
    ["normal", "380-emergency-registration", "no-urn", "no-multipart", "callback"];
const PROVIDER: &str = "198.51.100.1:5060";

struct Script {
    rig: Rig,
    random: Random,
    /// Calls whose audio has been stopped, and calls that the user has chosen to end.
    silent: BTreeSet<CallId>,
    hung_up: BTreeSet<CallId>,
    typed_in: BTreeSet<CallId>,
    steps: Vec<u32>,
}

impl Script {
    fn new(seed: u64, world: World) -> Self {
        let scenario = SCENARIOS[seed as usize % SCENARIOS.len()];
        Self {
            rig: World { scenario, ..world }.start(),
            random: Random::seeded(seed),
            silent: BTreeSet::new(),
            hung_up: BTreeSet::new(),
            typed_in: BTreeSet::new(),
            steps: Vec::new(),
        }
    }

    fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.random.number(0..=options.len() as u32 - 1) as usize].clone()
    }

    fn step(&mut self) {
        let mut ids: Vec<_> = self.rig.state().calls.iter().map(|call| call.id).collect();
        ids.extend(ids.is_empty().then_some(1));
        let (id, on, step) =
            (self.pick(&ids), self.pick(&[true, false]), self.random.number(0..=21));
        self.steps.push(step);
        match step {
            0..=2 => self.dial_for_help(),
            3 => _ = self.rig.command(Command::Dial(Dial::new("echo"))),
            4 => _ = self.rig.command(Command::TestCall(None)),
            5 => {
                self.hung_up.insert(id);
                self.rig.command(Command::HangUp(id));
            }
            6 => {
                // Answering gives up an emergency call that has not connected, or is dead.
                let calls = self.rig.state().calls.iter();
                let lost =
                    calls.filter(|call| call.connected.is_none() || self.silent.contains(&call.id));
                self.hung_up.extend(lost.map(|call| call.id));
                self.rig.command(Command::Answer(id));
            }
            7 => _ = self.rig.command(Command::Hold(id, on)).command(Command::Mute(id, !on)),
            8 => {
                self.typed_in.insert(id);
                self.rig.command(Command::SendText(id, "a".into()));
            }
            9 if on && self.silent.insert(id) => {
                self.rig.tell(Input::Stream(id, StreamEvent::MediaStopped, 100));
            }
            9 | 10 if self.silent.remove(&id) => {
                self.rig.tell(Input::Stream(id, StreamEvent::MediaResumed, 100));
            }
            11 => {
                use mayday_lab::Command::*;
                let command = self.pick(&[HangUp, CallBack, Transfer, AskLocation]);
                self.rig.call_taker(command);
            }
            12 => {
                let paths =
                    [Path::Clear, Path::Clear, Path::Down, Path::Refuses(404), Path::Refuses(503)];
                self.rig.world.path = self.pick(&paths);
            }
            13 => {
                let muted = DeviceStates { microphone: DeviceState::Muted, ..WORKING };
                self.rig.world.devices = self.pick(&[Some(WORKING), Some(muted), None]);
            }
            14 => {
                let locked = Some(Err(Unavailable::NoAnswer));
                self.rig.world.keyring =
                    self.pick(&[password("mayday"), password("wrong"), locked, None]);
                self.rig.known_secret = None;
                self.rig.save_settings();
            }
            15 => {
                let location = if on { at(&self.rig.world.settings.places[1]) } else { nowhere() };
                self.rig.move_to(location);
            }
            16 => {
                self.rig.world.settings.accounts[0].keep_alive = on;
                self.rig.world.settings.do_not_disturb = !on;
                self.rig.save_settings();
            }
            17 => _ = self.rig.tell(Input::NetworkChanged),
            18 => self.rig.world.has_ports = on,
            _ => {
                let seconds = self.pick(&[1, 3, 10, 45]);
                self.rig.run(seconds);
            }
        }
    }

    fn dial_for_help(&mut self) {
        let (had_one, before) =
            (self.rig.state().emergency_call().is_some(), self.rig.reports().count());
        self.rig.command(Command::Dial(Dial::new("112")));
        let mut reports = self.rig.reports().skip(before);
        let refused =
            reports.any(|each| each.call.is_none() && matches!(each.event, Event::Failed { .. }));
        assert!(had_one || !refused, "112 was refused after {:?}", self.steps);
    }

    /// Steps on, and checks that no emergency call in which sound was arriving is ended from our side.
    fn step_and_check(&mut self) {
        let calls = self.rig.state().calls.iter();
        let alive = calls.filter(|call| call.is_emergency() && call.phase == Phase::Connected);
        let alive: Vec<_> =
            alive.map(|call| call.id).filter(|id| !self.silent.contains(id)).collect();
        let before = self.rig.reports().count();
        self.step();
        let is_ours_to_keep = |id: &CallId| alive.contains(id) && !self.hung_up.contains(id);
        for report in self
            .rig
            .reports()
            .skip(before)
            .filter(|each| each.call.as_ref().is_some_and(is_ours_to_keep))
        {
            let ended_by_us = matches!(report.event, Event::Ended { by: "local" | "network", .. });
            assert!(!ended_by_us, "{report:?} after {:?}", self.steps);
        }
        self.check_warnings();
    }

    fn check_warnings(&self) {
        let (state, world) = (self.rig.state(), &self.rig.world);
        for call in &state.calls {
            for warning in state.warnings(call) {
                let has_cause = match warning {
                    Warning::NoSound => self.silent.contains(&call.id),
                    Warning::TextNotSent => !self.typed_in.is_empty(),
                    Warning::LocationUnknown => world.location.choice.is_none(),
                    Warning::Slow | Warning::Unanswered | Warning::DiallerFailed(_) => {
                        call.connected.is_none()
                    }
                    Warning::Failed | Warning::Dropped | Warning::CutShort => false,
                    Warning::LocationRough | Warning::MediaFailed(_) => false,
                    _ => true,
                };
                assert!(has_cause, "{warning:?} after {:?}", self.steps);
            }
        }
    }

    fn mend_everything(&mut self) {
        let rig = &mut self.rig;
        (rig.world.path, rig.world.devices) = (Path::Clear, Some(WORKING));
        (rig.world.keyring, rig.world.has_ports) = (password("mayday"), true);
        rig.command(Command::ConfirmPlace("Office".into())).run(400);
        while let Some(call) = rig.state().foremost() {
            rig.command(Command::HangUp(call.id)).run(200);
        }
    }
}

#[test]
fn no_warning_outlives_its_cause_and_the_phone_never_gives_up_a_live_emergency_call() {
    let mut connected = 0;
    for seed in 0..SEEDS {
        println!("seed {seed}");
        let mut script = Script::new(seed, World::default());
        (0..STEPS).for_each(|_| script.step_and_check());
        script.mend_everything();
        let rig = &mut script.rig;
        connected += rig.history().iter().filter(|call| call.emergency && call.seconds > 0).count();
        assert_eq!(rig.dial("112").run(20).call().phase, Phase::Connected, "{:?}", script.steps);
        rig.command(Command::HangUp(rig.call().id));
        assert_eq!(
            (rig.gaps(), &rig.state().notices[..]),
            (&[][..], &[][..]),
            "{:?}",
            script.steps
        );

        let ends = rig
            .reports()
            .filter(|each| matches!(each.event, Event::Ended { .. } | Event::Failed { .. }));
        let ended: Vec<_> = ends.filter_map(|report| report.call).collect();
        let begun: BTreeSet<_> = rig.reports().filter_map(|report| report.call).collect();
        assert_eq!((ended.len(), rig.history().len()), (begun.len(), begun.len()));
    }
    assert!(connected as u64 > SEEDS / 2, "{connected}");
}

#[test]
fn a_trial_never_reaches_a_stored_account_the_dialler_or_the_stored_evidence() {
    let escapes = |effect: &Effect| match effect {
        Effect::Sip(output) | Effect::Probe(output) => match output {
            Output::Open(flow) | Output::Send { flow, .. } => flow.remote.to_string() == PROVIDER,
            _ => false,
        },
        Effect::ReadKeyring(account) => account.name != "Trial",
        other => matches!(other, Effect::RunDialler { .. } | Effect::Remember(Fact::Check(..))),
    };
    // The last case shows that the check can fail.
    let reaches = (0..SEEDS / 3).map(|seed| if seed % 2 == 0 { Reach::Trial } else { Reach::Lab });
    for (seed, reach) in (0..).zip(reaches.chain([Reach::Everywhere])) {
        let mut world =
            World { reach, trial_account: Some(account("Trial", LAB)), ..World::default() };
        let trunk = mayday_model::settings::Account { user: None, ..account("Trunk", PROVIDER) };
        world.settings.accounts = vec![account("Office", PROVIDER), trunk];
        world.settings.emergency.dialler = Some("dial".into());
        let mut script = Script::new(seed, world);
        (0..STEPS).for_each(|_| script.step());
        assert_eq!(
            script.rig.effects.iter().any(escapes),
            reach == Reach::Everywhere,
            "seed {seed}"
        );
    }
}
