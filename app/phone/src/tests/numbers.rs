//! Which numbers are recognised, and which are sent, where the evidence is only a guess.

use super::rig::{Path, Rig, World, at, nowhere};
use mayday_model::phone::Event;
use mayday_model::settings::Profile;

fn is_emergency(rig: &Rig, text: &str) -> bool {
    rig.state().classify(text, None).unwrap().service().is_some()
}

fn was_tried(rig: &Rig, digits: &str) -> bool {
    let start = format!("sip:{digits}@");
    rig.call().attempts.iter().any(|attempt| attempt.request_uri.starts_with(&start))
}

#[test]
fn the_numbers_of_the_address_and_of_a_guessed_country_are_both_recognised() {
    let mut world = World::default();
    world.location.guessed_countries = vec!["JP".into(), "AU".into()];
    let rig = world.start();
    assert!(["999", "119", "000"].iter().all(|number| is_emergency(&rig, number)));
    assert_eq!(rig.state().readiness.local_number(), "999");
}

#[test]
fn a_guessed_country_gives_the_advice_but_no_fallback_and_voids_no_exemption() {
    let mut world = World { location: nowhere(), path: Path::Refuses(404), ..World::default() };
    world.location.guessed_countries = vec!["GB".into()];
    world.settings.emergency.home_country = Some("US".into());
    world.settings.accounts[0].exempt_numbers = vec!["112".into()];
    let mut rig = world.start();
    assert!(rig.state().readiness.local_number() == "999" && !is_emergency(&rig, "112"));
    rig.dial("911").run(100);
    assert!(was_tried(&rig, "911") && !was_tried(&rig, "999"));
}

#[test]
fn a_rule_for_every_number_gives_a_prefix_that_is_sent_and_recognises_nothing() {
    for (prefix, is_sent) in [("9", true), ("0221", false)] {
        let mut world = World { path: Path::Refuses(404), ..World::default() };
        world.settings.accounts[0].profile = Profile::Sip;
        world.settings.accounts[0].rewrite = [(String::new(), prefix.into())].into();
        let (mut rig, prefixed) = (world.start(), format!("{prefix}112"));
        assert!(!is_emergency(&rig, &prefixed));
        assert_eq!(was_tried(rig.dial("112").run(100), &prefixed), is_sent);
    }
}

#[test]
fn the_advice_names_a_local_number_that_was_dialled_and_otherwise_the_general_one() {
    for (dialled, advised) in [("119", "119"), ("0-119", "119"), ("911", "110")] {
        let mut world = World { path: Path::Refuses(404), ..World::default() };
        world.settings.places[0].address.insert("country".into(), "JP".into());
        world.location = at(&world.settings.places[0]);
        world.settings.accounts[0].outside_line_prefix = Some("0".into());
        let mut rig = world.start();
        rig.dial(dialled).run(200);
        let advice = format!("{advised} from another phone");
        assert!(rig.said("slow")[0].contains(&advice), "{dialled}");
        assert!(rig.said("call_failed")[0].contains(&advice), "{dialled}");
        assert!(rig.reports().any(|report| {
            matches!(&report.event, Event::Failed { advice: Some(said), .. } if said.contains(&advice))
        }));
    }
}
