use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use sip_core::ua::CallEvent;

use crate::disguise::Manner;
use crate::obstacles::Obstacles;
use crate::world::World;

/// A call with no way through is long. Most are hung up once the caller has been told.
const SEEN_OUT_ONE_IN: u64 = 40;
/// Rare networks that are always drawn: two where a server ignores one identity and answers another, and one where the
/// only way needs a registration that an outage has ended.
const HARD: [u64; 3] = [26_746, 41_794, 70_728];

#[derive(Default)]
struct Figures {
    seconds: Vec<f64>,
    could_carry: usize,
    carried: usize,
}

#[test]
fn the_call_finds_any_way_that_exists() {
    let number = |name| std::env::var(name).ok().map(|value| value.parse::<u64>().unwrap());
    let seeds: BTreeSet<u64> = match number("MAYDAY_SEED") {
        Some(seed) => [seed].into(),
        None => (0..number("MAYDAY_SEEDS").unwrap_or(400)).chain(HARD).collect(),
    };
    let (mut figures, mut failures) = (BTreeMap::<_, Figures>::new(), Vec::new());
    for seed in seeds.iter().copied() {
        let mut world = World::dial(Obstacles::random(seed), seed);
        world.run_for(Duration::from_secs(12));
        let (obstacles, registered_at) = (world.obstacles.clone(), world.registered_at());
        let is_told = world.call_events().any(|(_, event)| {
            use CallEvent::*;
            matches!(event, Slow | Ringing | Connected(_) | Ended(_))
        });
        let has_way = obstacles.has_way(&registered_at, false);
        let is_seen_out = has_way || seed % SEEN_OUT_ONE_IN == 0;
        if is_seen_out {
            world.see_out();
        }
        let (connected, up) = (world.connected_after(), world.calls_up());
        let checks = [
            (connected.is_some() || !has_way, "a way exists, but the call did not connect"),
            (is_told, "after 12 s it has neither rung nor advised another phone"),
            (
                up.len() == usize::from(connected.is_some()) || !is_seen_out,
                "the answering point is left with another number of calls",
            ),
            (world.comes_to_rest(), "a timer, a transaction or a call never ends"),
        ];
        if has_way {
            let manner = if obstacles.manner == Manner::Frank { "frank" } else { "random" };
            let link = if obstacles.is_smooth() { "smooth" } else { "rough" };
            let figures = figures.entry((manner, link)).or_default();
            figures.seconds.extend(connected.map(|time| time.as_secs_f64()));
            figures.could_carry += usize::from(obstacles.has_way(&registered_at, true));
            figures.carried += usize::from(obstacles.has_way(&registered_at, true) && up == [true]);
        }
        let broken = checks.iter().find(|check| !check.0).map(|check| (seed, check.1));
        if broken.is_some() && failures.len() < 3 || number("MAYDAY_SEED").is_some() {
            println!("seed {seed}: {broken:?}\n{}", world.diagram());
        }
        failures.extend(broken);
    }
    for ((manner, link), Figures { seconds, could_carry, carried }) in &mut figures {
        seconds.sort_by(f64::total_cmp);
        let [least, median, most_of, nearly_all, most] = [0, 50, 90, 99, 100].map(|percent| {
            seconds
                .get(seconds.len().saturating_sub(1) * percent / 100)
                .copied()
                .unwrap_or_default()
        });
        println!(
            "{manner} answers, {link} link: {} connected; least {least:.1} s, median {median:.1} s, \
             90% {most_of:.1} s, 99% {nearly_all:.1} s, longest {most:.1} s; \
             location in {carried} of the {could_carry} that could have it",
            seconds.len(),
        );
    }
    assert!(
        failures.is_empty(),
        "{} seeds fail, first {:?}",
        failures.len(),
        &failures[..failures.len().min(12)]
    );
}
