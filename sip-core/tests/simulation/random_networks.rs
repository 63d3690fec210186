use std::collections::BTreeSet;

use crate::obstacles::Obstacles;
use crate::world::World;

/// Seeds whose only way for the location is easily passed over.
const RARE_NETWORKS: [u64; 4] = [4938, 18315, 46329, 79073];

#[test]
fn the_call_finds_any_way_that_exists() {
    let number = |name| std::env::var(name).ok().map(|value| value.parse::<u64>().unwrap());
    let seeds: BTreeSet<u64> = match number("MAYDAY_SEED") {
        Some(seed) => [seed].into(),
        None => (0..number("MAYDAY_SEEDS").unwrap_or(2000)).chain(RARE_NETWORKS).collect(),
    };
    let (mut times, mut failures, mut possible) = ([Vec::new(), Vec::new()], Vec::new(), 0);
    for &seed in &seeds {
        let mut world = World::call(Obstacles::random(seed), seed);
        let (obstacles, registered_at) = (world.obstacles.clone(), world.registered_at());
        let (connected, up) = (world.connected_after(), world.calls_up());
        let (has_way, has_way_with_location) =
            (obstacles.has_way(&registered_at, false), obstacles.has_way(&registered_at, true));
        let checks = [
            (connected.is_some() || !has_way, "a way exists, but the call did not connect"),
            (
                up == [true] || !has_way_with_location || !obstacles.is_smooth(),
                "the location could have been carried",
            ),
            (
                up.len() == usize::from(connected.is_some()),
                "the answering point is left with another number of calls",
            ),
            (world.comes_to_rest(), "a timer, a transaction or a call never ends"),
        ];
        possible += usize::from(has_way);
        times[usize::from(!obstacles.is_smooth())].extend(connected);
        let broken = checks.iter().find(|check| !check.0).map(|check| (seed, check.1));
        if broken.is_some() && failures.len() < 3 || seeds.len() == 1 {
            println!("seed {seed}: {broken:?}\n{}", world.diagram());
        }
        failures.extend(broken);
    }
    println!("{} seeds, {possible} with a way through", seeds.len());
    for (times, link) in times.iter_mut().zip(["smooth", "rough"]).filter(|each| !each.0.is_empty())
    {
        times.sort();
        let at = |percent: usize| times[(times.len() - 1) * percent / 100].as_secs_f64();
        println!(
            "{link} link: {} connected; median {:.1} s, 90% {:.1} s, 99% {:.1} s, longest {:.1} s",
            times.len(),
            at(50),
            at(90),
            at(99),
            at(100)
        );
    }
    assert!(
        failures.is_empty(),
        "{} seeds fail, first {:?}",
        failures.len(),
        &failures[..failures.len().min(12)]
    );
}
