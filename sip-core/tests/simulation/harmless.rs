//! Each party that a call can harm, and each limit that spares it.

use std::time::Duration;

use sip_core::ua::{CallEvent, Profile};

use crate::disguise::{Disguise, Manner};
use crate::harm::{self, Harm, Press};
use crate::obstacles::{Obstacles, Port, Proxy, Registrar};
use crate::parties::{Country, Psap};
use crate::wire::{Attempt, Packet};
use crate::world::World;

/// Calls 911 in an office where 112 is a desk, behind an exchange that challenges each INVITE.
fn in_us_office(change: impl Fn(&mut Obstacles)) -> impl Iterator<Item = World> {
    [Profile::Sip, Profile::Ims].into_iter().map(move |profile| {
        let mut obstacles = Obstacles {
            country: Country::UnitedStates,
            dialled: "911",
            warm: true,
            challenges_invite: true,
            ..Obstacles::none(profile)
        };
        change(&mut obstacles);
        let world = World::call(obstacles, 1);
        assert!(world.harms().is_empty(), "{:?}\n{}", world.harms(), world.diagram());
        world
    })
}

fn answered(world: &World) -> &Packet {
    let attempts = Attempt::all(&world.wire);
    let attempt = attempts.iter().find(|each| each.got(|status| status == 200).is_some());
    attempt.unwrap_or_else(|| panic!("{}", world.diagram())).invite
}

fn count(world: &World, status: u16) -> usize {
    Attempt::all(&world.wire).iter().filter(|each| each.got(|it| it == status).is_some()).count()
}

#[test]
fn a_trunk_that_fails_for_a_while_gets_the_call_with_location_identity_and_text() {
    for seconds in [1, 2, 3, 4, 7, 13, 16, 17, 31, 50] {
        for world in in_us_office(|it| it.outage = Some((Disguise::Status(503), seconds))) {
            let (invite, time) = (answered(&world), world.connected_after().unwrap().as_secs());
            let is_whole = invite.has_location() && invite.text.contains("m=text");
            assert!(
                is_whole && !invite.is_anonymous() && time <= seconds + 3,
                "{}",
                world.diagram()
            );
        }
    }
}

#[test]
fn ringing_that_an_exchange_makes_up_before_its_trunk_fails_troubles_no_call_taker() {
    let change =
        |it: &mut Obstacles| (it.psap, it.drops_urn) = (Psap::BehindRingingGateway(20), true);
    for world in in_us_office(change) {
        assert!(
            world.connected_after().unwrap().as_secs() < 30 && world.calls_up() == [true],
            "{}",
            world.diagram()
        );
    }
}

#[test]
fn a_trunk_that_is_slow_to_ring_keeps_the_first_call() {
    for world in in_us_office(|it| it.psap = Psap::BehindSlowTrunk(13)) {
        assert!(std::ptr::eq(answered(&world), Attempt::all(&world.wire)[0].invite));
        assert!(world.is_at_psap() && world.calls_up() == [true]);
    }
}

#[test]
fn a_queue_that_repeats_a_bare_183_keeps_the_callers_place() {
    for world in in_us_office(|it| it.psap = Psap::Queues(200)) {
        let attempts = Attempt::all(&world.wire);
        assert!(attempts.len() == 2 && attempts[0].cancelled.is_none(), "{}", world.diagram());
        assert_eq!(world.connected_after().unwrap().as_secs(), 200);
    }
}

#[test]
fn a_psap_that_declines_is_rung_three_times_however_many_servers_lead_to_it() {
    for servers in [1, 3] {
        let change = |it: &mut Obstacles| {
            (it.psap, it.proxies) = (Psap::Declines(99), vec![Proxy::default(); servers])
        };
        for world in in_us_office(change) {
            assert!(count(&world, 180) == 3 && world.end().is_some(), "{}", world.diagram());
            assert!(Attempt::all(&world.wire).iter().all(|each| each.invite.has_location()));
        }
    }
}

#[test]
fn a_server_that_stalls_is_handed_three_calls_at_most_and_routes_one_if_it_challenges() {
    for (seconds, challenges, most_rings) in [(8, true, 1), (8, false, 3), (40, false, 3)] {
        let change = |it: &mut Obstacles| {
            (it.outage, it.challenges_invite) = (Some((Disguise::Stall, seconds)), challenges)
        };
        for world in in_us_office(change) {
            assert!(Attempt::all(&world.wire).len() <= 3, "{}", world.diagram());
            assert!(
                count(&world, 180) <= most_rings && world.calls_up() == [true],
                "{}",
                world.diagram()
            );
        }
    }
}

#[test]
fn a_long_stall_piles_up_few_requests_though_a_registration_is_under_way() {
    for world in in_us_office(|it| (it.outage, it.warm) = (Some((Disguise::Stall, 40)), false)) {
        let piled_up = world.wire.iter().take_while(|each| each.is_sent).count();
        assert!(piled_up <= 24 && world.is_at_psap(), "{}", world.diagram());
    }
}

#[test]
fn a_server_that_returns_after_silence_hears_of_the_call_within_seconds() {
    for (seconds, late) in [(5, 3), (17, 6), (28, 6), (50, 6)] {
        for world in in_us_office(|it| it.outage = Some((Disguise::Silence, seconds))) {
            assert!(
                world.connected_after().unwrap().as_secs() <= seconds + late,
                "{}",
                world.diagram()
            );
        }
    }
}

#[test]
fn presses_of_call_with_a_wrong_password_or_none_stay_below_the_ban() {
    for (registrar, has_user) in [(Registrar::WrongPassword, true), (Registrar::Works, false)] {
        for mut world in in_us_office(|it| (it.registrar, it.has_user) = (registrar, has_user)) {
            for _ in 0..3 {
                let before = Attempt::all(&world.wire).len();
                world.press_call();
                world.run_for(Duration::from_secs(30));
                assert!(Attempt::all(&world.wire).len() > before, "{}", world.diagram());
            }
            assert!(world.harms().is_empty(), "{:?}\n{}", world.harms(), world.diagram());
        }
    }
}

#[test]
fn a_refusal_of_everything_ends_with_advice_after_24_different_attempts_at_most() {
    for status in [400, 403, 404, 488] {
        let change = |it: &mut Obstacles| {
            (it.manner, it.prefix) = (Manner::Always(Disguise::Status(status)), "0");
            it.proxies[0].refuses = Some(status);
        };
        for world in in_us_office(change) {
            let advised = world.call_events().find(|each| *each.1 == CallEvent::Slow).unwrap().0;
            let ended = world.end().unwrap().0;
            assert!(advised.as_secs() <= 10 && ended.as_secs() < 25, "{}", world.diagram());
            assert!(Attempt::all(&world.wire).len() <= 24);
        }
    }
}

#[test]
fn a_fault_behind_tls_sends_nothing_in_the_clear() {
    let change = |it: &mut Obstacles| {
        (it.outage, it.proxies[0].tls) = (Some((Disguise::Status(503), 40)), Some(Port::Open))
    };
    for world in in_us_office(change) {
        assert!(
            world.wire.iter().all(|each| each.flow.remote.port() == 5061),
            "{}",
            world.diagram()
        );
    }
}

#[test]
fn an_exchange_that_drops_urns_soon_gets_the_number_that_it_knows() {
    for profile in [Profile::Sip, Profile::Ims] {
        let obstacles = Obstacles {
            dialled: "112",
            drops_urn: true,
            challenges_invite: true,
            uris: vec![("112", 404)],
            ..Obstacles::none(profile)
        };
        let world = World::call(obstacles, 1);
        let urns = Attempt::all(&world.wire).into_iter().filter(|it| it.invite.target() == "urn");
        assert!(urns.count() <= 2 && answered(&world).target() == "911", "{}", world.diagram());
        assert!(world.connected_after().unwrap().as_secs() < 5 && world.calls_up() == [true]);
    }
}

#[test]
fn in_japan_119_never_rings_the_police() {
    let obstacles = Obstacles {
        country: Country::Japan,
        dialled: "119",
        uris: vec![("144", 404), ("urn", 416), ("112", 404), ("911", 404)],
        ..Obstacles::none(Profile::Sip)
    };
    let world = World::call(obstacles, 1);
    assert!(world.end().is_some() && world.harms().is_empty(), "{}", world.diagram());
}

/// Lines of `MILLISECONDS CALL TEXT`: an INVITE's user part and marks, CANCEL, or a status.
fn written(lines: &[String]) -> Vec<Packet> {
    let packet = |line: &String| {
        let [time, call, text] = line.splitn(3, ' ').collect::<Vec<_>>()[..] else { panic!() };
        let (first, marks) = text.split_once(' ').unwrap_or((text, ""));
        let from = if marks.contains("anonymous") { "anonymous.invalid" } else { "sim.test" };
        let (start, method) = match first.strip_prefix("to") {
            Some(user) => (format!("INVITE sip:{user}@sim.test SIP/2.0"), "INVITE"),
            None if first == "CANCEL" => ("CANCEL sip:sim.test SIP/2.0".into(), first),
            None => (format!("SIP/2.0 {first} -"), "INVITE"),
        };
        let location = if marks.contains("bare") { "" } else { "Geolocation: <cid:a>\r\n" };
        Packet {
            time: Duration::from_millis(time.parse().unwrap()),
            is_sent: !start.starts_with("SIP"),
            flow: sip_core::net::Flow::new(
                sip_core::net::Transport::Udp,
                "192.0.2.1:5060".parse().unwrap(),
            ),
            text: format!(
                "{start}\r\nFrom: <sip:a@{from}>\r\nTo: <sip:b@sim.test>\r\nCall-ID: {call}\r\n\
                 CSeq: 1 {method}\r\n{location}\r\n"
            ),
        }
    };
    lines.iter().map(packet).collect()
}

#[test]
fn the_oracle_sees_each_harm_in_a_wire_written_by_hand() {
    let lines = |text: &str| text.split(", ").map(str::to_owned).collect::<Vec<_>>();
    let times = |count: u64, gap: u64, text: &str| -> Vec<_> {
        let one = |n| text.split(", ").map(move |it| format!("{} {n} {it}", n * gap));
        (0..count).flat_map(one).collect()
    };
    let cases = [
        (lines("0 a to911, 9 a 503, 1000 b to911, 1009 b 180, 2000 b 200"), None),
        (times(15, 10, "to911, 404"), None),
        (lines("0 a to911, 9 a 404, 10 b to112"), Some(Harm::RangSomeoneElse)),
        (lines("0 a to911, 9 a 100, 16000 b to999"), Some(Harm::RiskedOtherDigitsTooSoon)),
        (times(16, 10, "to911, 404"), Some(Harm::Flooded)),
        (times(10, 1000, "to911 anonymous, 403 anonymous"), Some(Harm::FailedTooManyLogins)),
        (times(4, 3000, "to911, 180, 603"), Some(Harm::TroubledCallTakers)),
        (times(2, 1000, "to911, 486"), Some(Harm::TroubledCallTakers)),
        (times(4, 1000, "to911"), Some(Harm::HeapedUpCalls)),
        (lines("0 a to911, 9 a 183, 32000 a CANCEL"), Some(Harm::LostPlaceInQueue)),
        (lines("0 a to911, 9 a 183, 10000 b to911"), Some(Harm::LostPlaceInQueue)),
        (lines("0 a to911, 9 a 503, 10 b to911 bare"), Some(Harm::GaveUpLocationOrIdentityTooSoon)),
    ];
    let office = Obstacles {
        country: Country::UnitedStates,
        dialled: "911",
        ..Obstacles::none(Profile::Sip)
    };
    for (lines, expected) in cases {
        let wire = written(&lines);
        let press =
            Press { wire: &wire, pressed: Duration::ZERO, settled: Duration::MAX, resets: &[] };
        assert_eq!(harm::judge(&office, &wire, &[press]).first().copied(), expected, "{lines:?}");
    }
}
