//! Lays out every scene. With `MAYDAY_SCREENSHOTS` naming a folder, also draws each to a PNG there;
//! with `MAYDAY_SCENES` too, only those whose names it lists.

use std::path::Path;

use iced::{Rectangle, Size, Theme};
use iced_test::selector::id;

use super::scenes::SCENES;
use super::{Rig, scenes};
use crate::desktop::{SIZE, SMALLEST};

/// Wherever one of these is on a screen, all of it must be in sight without scrolling.
const VITAL: [&str; 12] = [
    "call-instead",
    "recording-stop",
    "urgent",
    "decline",
    "connect",
    "continue",
    "hang-up",
    "answer",
    "redial",
    "stay-on-call",
    "ok",
    "number",
];

fn check(variant: &str, language: &str, theme: &Theme, size: Size) {
    let mut seen = 0;
    for (name, stage) in SCENES {
        let mut settings = scenes::settings();
        settings.window.language = Some(language.into());
        let mut rig = Rig { size, ..Rig::new(settings, scenes::ready()) };
        let mut screen = stage(&mut rig).screen();
        let is_wanted = std::env::var("MAYDAY_SCENES")
            .ok()
            .is_none_or(|list| list.split(' ').any(|it| it == *name));
        if let Some(folder) = std::env::var_os("MAYDAY_SCREENSHOTS").filter(|_| is_wanted) {
            let path = Path::new(&folder).join(variant).join(name);
            assert!(
                screen.snapshot(theme).unwrap().matches_image(path).unwrap(),
                "{name} is there already"
            );
        }
        for control in VITAL {
            let Ok(found) = screen.find(id(control)) else { continue };
            let (bounds, window) = (found.bounds(), Rectangle::with_size(size).expand(0.5));
            assert!(
                bounds.is_within(&window) && bounds.height >= 32.0,
                "{name}: {control} is at {bounds:?}"
            );
            seen += 1;
        }
    }
    assert!(seen > SCENES.len() / 2);
}

#[test]
fn vital_controls_are_in_sight_when_light() {
    check("light", "en", &Theme::Light, SIZE);
}

#[test]
fn vital_controls_are_in_sight_when_dark() {
    check("dark", "en", &Theme::Dark, SIZE);
}

#[test]
fn vital_controls_are_in_sight_at_the_smallest_size() {
    check("smallest", "en", &Theme::Light, SMALLEST);
}

#[test]
fn vital_controls_are_in_sight_in_french_and_spanish() {
    check("french", "fr", &Theme::Light, SMALLEST);
    check("spanish", "es", &Theme::Light, SMALLEST);
}

/// Pictures have two pixels a unit, so this is a window of 640 × 1,000 pixels with text at 200%.
#[test]
fn vital_controls_are_in_sight_in_german_at_200_percent() {
    check("german-200", "de", &Theme::Light, SMALLEST);
}
