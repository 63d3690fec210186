//! A month of registrations, sleeps, moves and calls, after which the phone has not grown.

use std::time::Duration;

use super::rig::{Path, Rig, World, at, nowhere};
use mayday_model::phone::*;

const MINUTE: u64 = 60;
const HOUR: u64 = 60 * MINUTE;
/// The days repeat after so many.
const WEEK: u32 = 7;

/// The hours a day in which the phone only keeps itself registered. It sleeps for the rest.
fn idle_hours() -> u64 {
    std::env::var("MAYDAY_SOAK_HOURS").map_or(1, |hours| hours.parse().unwrap())
}

fn live(rig: &mut Rig, day: u32) {
    let place = rig.world.settings.places[(day % WEEK / 5) as usize].clone();
    // Windows's steady clock runs on in sleep, where Linux's and macOS's stand still.
    let night = Duration::from_secs((23 - idle_hours()) * HOUR);
    rig.sleep(night, day.is_multiple_of(2)).move_to(nowhere()).run(5).move_to(at(&place));
    assert_eq!(rig.gaps(), [], "day {day}");

    for _ in 0..3 {
        let call = rig.dial("echo").call().id;
        assert_eq!(rig.call().phase, Phase::Connected, "day {day}");
        rig.command(Command::Hold(call, true)).run(5).command(Command::Hold(call, false));
        rig.run(20).hang_up();
    }
    rig.world.path = Path::Refuses(486);
    rig.dial("5550100");
    rig.world.path = Path::Down;
    rig.dial("echo").run(5 * MINUTE);
    rig.world.path = Path::Clear;

    assert_eq!(rig.dial("112").run(20).call().phase, Phase::Connected, "day {day}");
    rig.call_taker(mayday_lab::Command::Transfer).run(5).hang_up();
    assert!(rig.lab_said(&place.address["RD"]), "day {day}");
    rig.run(idle_hours() * HOUR).call_taker(mayday_lab::Command::CallBack);
    rig.command(Command::Answer(rig.call().id)).run(5);
    assert_eq!(rig.call().phase, Phase::Connected, "day {day}");
    rig.hang_up().run(2 * MINUTE);
    (rig.effects, rig.lab_events) = Default::default();
}

/// The bytes that the core holds after so many days.
fn weigh(days: u32) -> i64 {
    let mut rig = World::default().start();
    (0..days).for_each(|day| live(&mut rig, day));
    let core = rig.into_core();
    -allocation_counter::measure(|| drop(core)).bytes_current
}

#[test]
fn after_a_month_the_phone_holds_no_more_than_after_three_days() {
    let (early, late) = (weigh(3), weigh(3 + 4 * WEEK));
    println!("{early} bytes, then {late}");
    // One word left behind by each call would be over a thousand bytes.
    assert!(early > 1000 && late - early < 200, "{early} bytes grew to {late}");
}
