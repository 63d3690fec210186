use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::time::Duration;

use sip_core::ua::CallEvent;

use crate::delay::Delay;
use crate::disguise::Manner;
use crate::harm::Harm;
use crate::obstacles::Obstacles;
use crate::world::World;

/// A call counts as a success if it is connected to the PSAP within this time.
const IN_TIME: Duration = Duration::from_secs(30);
/// A call with no way through is long. Most are hung up once the caller has been told.
const SEEN_OUT_ONE_IN: u64 = 10;

struct Outcome {
    has_way: bool,
    could_carry_location: bool,
    /// When it was connected to the PSAP.
    connected: Option<Duration>,
    has_location: bool,
    harms: BTreeSet<Harm>,
    fault: Option<&'static str>,
    delay: BTreeMap<Delay, Duration>,
}

fn run(world: &mut World, seed: u64) -> Outcome {
    world.run_for(Duration::from_secs(12));
    let registered_at = world.registered_at();
    let is_told = world.call_events().any(|(_, event)| {
        use CallEvent::*;
        matches!(event, Slow | Ringing | Connected(_) | Ended(_))
    });
    let has_way = world.obstacles.has_way(&registered_at, false);
    let is_seen_out = has_way || seed.is_multiple_of(SEEN_OUT_ONE_IN);
    let has_outcome = !is_seen_out || world.see_out();
    let (connected, up, is_at_psap) =
        (world.connected_after(), world.calls_up(), world.is_at_psap());
    let delay = Delay::all(&world.wire);
    // A caller who has failed presses Call again, and then once more.
    for _ in (0..2).filter(|_| connected.is_none()) {
        world.press_call();
        world.run_for(Duration::from_secs(8));
    }
    let checks = [
        (has_outcome, "the call is neither connected nor given up"),
        (is_told, "after 12 s it has neither rung nor advised another phone"),
        (
            up.len() == usize::from(connected.is_some()) || !is_seen_out,
            "the PSAP is left with another number of calls",
        ),
        (world.comes_to_rest(), "a timer, a transaction or a call never ends"),
    ];
    Outcome {
        has_way,
        delay,
        could_carry_location: world.obstacles.has_way(&registered_at, true),
        connected: connected.filter(|_| is_at_psap),
        has_location: up == [true],
        harms: world.harms(),
        fault: checks.iter().find(|check| !check.0).map(|check| check.1),
    }
}

/// Of the networks that have a way.
#[derive(Default)]
struct Figures {
    networks: usize,
    /// Of the calls that were connected in time.
    seconds: Vec<f64>,
    late: usize,
    could_carry: usize,
    carried: usize,
}

impl Figures {
    fn add(&mut self, outcome: &Outcome) {
        self.networks += 1;
        match outcome.connected {
            Some(time) if time <= IN_TIME => {
                self.seconds.push(time.as_secs_f64());
                self.could_carry += usize::from(outcome.could_carry_location);
                self.carried += usize::from(outcome.could_carry_location && outcome.has_location);
            }
            late => self.late += usize::from(late.is_some()),
        }
    }

    fn percent_in_time(&self) -> f64 {
        percent(self.seconds.len(), self.networks)
    }

    fn summary(&mut self) -> String {
        self.seconds.sort_by(f64::total_cmp);
        let [least, median, most_of] = [0, 50, 90].map(|percent| {
            let index = self.seconds.len().saturating_sub(1) * percent / 100;
            self.seconds.get(index).copied().unwrap_or_default()
        });
        format!(
            "{} networks, {:.1}% connected within 30 s and {:.1}% later; least {least:.1} s, median \
             {median:.1} s, 90% {most_of:.1} s; location in {:.1}% of those that could have it",
            self.networks,
            self.percent_in_time(),
            percent(self.late, self.networks),
            percent(self.carried, self.could_carry),
        )
    }
}

fn percent(part: usize, whole: usize) -> f64 {
    100.0 * part as f64 / whole.max(1) as f64
}

#[test]
fn no_network_makes_the_call_do_harm_and_most_connect_it_in_time() {
    let number = |name| std::env::var(name).ok().map(|value| value.parse::<u64>().unwrap());
    let only = number("MAYDAY_SEED");
    let first = only.or(number("MAYDAY_FIRST_SEED")).unwrap_or(0);
    let seeds = first..first + only.map_or(number("MAYDAY_SEEDS").unwrap_or(400), |_| 1);
    let (mut figures, mut all) = (BTreeMap::<_, Figures>::new(), Figures::default());
    let (mut failures, mut results) = (Vec::new(), String::new());
    for seed in seeds {
        let mut world = World::dial(Obstacles::random(seed), seed);
        let outcome = run(&mut world, seed);
        let manner = if world.obstacles.manner == Manner::Frank { "frank" } else { "random" };
        let link = if world.obstacles.is_smooth() { "smooth" } else { "rough" };
        if outcome.has_way {
            figures.entry((manner, link)).or_default().add(&outcome);
            all.add(&outcome);
        }
        let Outcome { has_way, connected, has_location, harms, fault, delay, .. } = outcome;
        let seconds = connected.map_or(f64::INFINITY, |time| time.as_secs_f64());
        writeln!(
            results,
            "{seed}\t{manner}\t{link}\t{has_way}\t{seconds}\t{has_location}\t{harms:?}\t{delay:?}"
        )
        .unwrap();
        let is_broken = fault.is_some() || !harms.is_empty();
        if is_broken && failures.len() < 3 || only.is_some() {
            println!("seed {seed}: {fault:?} {harms:?}\n{}", world.diagram());
        }
        failures.extend(is_broken.then_some((seed, fault, harms)));
    }
    if let Some(file) = std::env::var_os("MAYDAY_RESULTS") {
        std::fs::write(file, results).unwrap();
    }
    for ((manner, link), figures) in &mut figures {
        println!("{manner} answers, {link} link: {}", figures.summary());
    }
    println!("all: {}", all.summary());
    let first = &failures[..failures.len().min(12)];
    assert!(failures.is_empty(), "{} seeds fail, first {first:?}", failures.len());
    // Far enough below the figures of docs/performance.md for a few hundred seeds to reach them.
    let frank = figures.get(&("frank", "smooth")).map_or(0.0, Figures::percent_in_time);
    assert!(only.is_some() || frank > 88.0 && all.percent_in_time() > 70.0);
}
