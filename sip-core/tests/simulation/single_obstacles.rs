use std::time::Duration;

use sip_core::net::Transport;
use sip_core::ua::{CallEvent, End, Profile};

use crate::disguise::{ANNOUNCEMENT, Disguise, Manner, STATUSES};
use crate::obstacles::{Caller, Obstacles, Port, Proxy, Registrar, URIS};
use crate::wire::Attempt;
use crate::world::World;

type Change = Box<dyn Fn(&mut Obstacles)>;

fn each_profile(change: &Change) -> impl Iterator<Item = World> {
    let cases =
        [(Profile::Sip, true), (Profile::Ims, true), (Profile::Sip, false), (Profile::Ims, false)];
    cases.into_iter().map(move |(profile, has_user)| {
        let mut obstacles = Obstacles { has_user, ..Obstacles::none(profile) };
        change(&mut obstacles);
        World::call(obstacles, 1)
    })
}

fn first_proxy(first: Proxy) -> Change {
    Box::new(move |obstacles| obstacles.proxies.insert(0, first))
}

fn only_proxy(only: Proxy) -> Change {
    Box::new(move |obstacles| obstacles.proxies = vec![only])
}

fn refusals_of_form() -> Vec<Change> {
    let mut changes = Vec::<Change>::new();
    for status in [400, 404, 416, 484, 500, 503] {
        changes.extend(["urn", "144"].map(|target| {
            Box::new(move |o: &mut Obstacles| o.uris.push((target, status))) as Change
        }));
    }
    changes.extend(
        [400, 405, 413, 415, 424, 488, 500, 513]
            .map(|status| Box::new(move |o: &mut Obstacles| o.multipart = Some(status)) as Change),
    );
    for status in [488, 606] {
        changes.push(Box::new(move |o| o.sdp.push(("m=text", false, status))));
        changes.push(Box::new(move |o| o.sdp.push(("opus", false, status))));
        changes.push(Box::new(move |o| {
            (o.sdp, o.proxies[0].tls) = (vec![("a=crypto", false, status)], Some(Port::Open))
        }));
        changes.push(Box::new(move |o| o.sdp.push(("RTP/SAVP", true, status))));
    }
    changes
}

#[test]
fn the_invite_that_gets_through_leaves_within_five_seconds() {
    let working = Proxy::default();
    let mut changes = refusals_of_form();
    changes.push(first_proxy(Proxy::silent()));
    changes.push(first_proxy(Proxy { tls: Some(Port::Dropped), ..Proxy::silent() }));
    changes.push(first_proxy(Proxy { tcp: Port::Refused, ..Proxy::silent() }));
    changes.push(Box::new(move |o| {
        o.proxies = vec![Proxy::silent(), Proxy { other_account: true, ..working }]
    }));
    changes.extend(
        [302, 408, 480, 486, 500, 503]
            .map(|status| first_proxy(Proxy { refuses: Some(status), ..working })),
    );
    changes.extend(
        [Port::Refused, Port::Swallows, Port::Dropped]
            .map(|tcp| only_proxy(Proxy { tcp, ..working })),
    );
    changes.extend(
        [Port::Refused, Port::Dropped, Port::BadCertificate]
            .map(|tls| only_proxy(Proxy { tls: Some(tls), ..working })),
    );
    changes.push(only_proxy(Proxy { udp: Port::Dropped, ..working }));
    changes.push(Box::new(|o| (o.drops_fragments, o.proxies[0].tcp) = (true, Port::Refused)));
    for registrar in [
        Registrar::Silent,
        Registrar::Forbids,
        Registrar::ForbidsEmergency,
        Registrar::WrongPassword,
    ] {
        changes.push(Box::new(move |o| o.registrar = registrar));
        changes.push(Box::new(move |o| (o.registrar, o.proxies) = (registrar, vec![working; 2])));
    }
    for rejection in [
        Disguise::Status(403),
        Disguise::Alternative(None),
        Disguise::Alternative(Some("emergency-registration")),
    ] {
        changes.push(Box::new(move |o| o.callers.push((Caller::Bound, rejection))));
    }
    for world in changes.iter().flat_map(each_profile) {
        let last_attempt = world
            .call_events()
            .filter(|each| matches!(each.1, CallEvent::Attempt(_)))
            .last()
            .unwrap()
            .0;
        // A 500 may pass, so the location is given up only once that has had 5 s to do so.
        let limit = Duration::from_secs(if world.obstacles.multipart == Some(500) { 6 } else { 5 });
        assert!(
            world.connected_after().is_some() && last_attempt < limit && world.harms().is_empty(),
            "{}",
            world.diagram()
        );
        let can_carry_location =
            world.obstacles.multipart.is_none() && !world.obstacles.drops_fragments;
        assert_eq!(world.calls_up(), [can_carry_location], "{}", world.diagram());
    }
}

#[test]
fn after_a_refusal_of_form_the_next_invite_leaves_within_50_ms() {
    let mut refusals = 0;
    let near = |change: Change| -> Change {
        Box::new(move |o| {
            change(o);
            o.delay_ms = 5;
        })
    };
    let changes: Vec<_> = refusals_of_form().into_iter().map(near).collect();
    for world in changes.iter().flat_map(each_profile) {
        let attempts = Attempt::all(&world.wire);
        // A fault that may pass is waited for, and so is the rate limit after the third attempt.
        for pair in attempts.windows(2).take(2) {
            let refusal = pair[0].got(|status| status >= 300).unwrap();
            if !matches!(refusal.status(), Some(500 | 503)) {
                let wait = pair[1].invite.time - refusal.time;
                assert!(wait < Duration::from_millis(50), "{}", world.diagram());
                refusals += 1;
            }
        }
    }
    assert!(refusals > 100, "only {refusals} refusals were met");
}

/// Each is one objection, and says whether the location can get past it.
fn objections() -> Vec<(Change, bool)> {
    let only = |uri| -> Change {
        Box::new(move |o| {
            o.prefix = if str::starts_with(uri, '0') { "0" } else { "" };
            o.uris = URIS.into_iter().filter(|each| *each != uri).map(|each| (each, 0)).collect();
        })
    };
    let mut changes = Vec::from(["urn", "112", "911", "0144"].map(only));
    for (text, needed) in [("RTP/SAVP", true), ("m=text", false), ("opus", false)] {
        changes.push(Box::new(move |o| o.sdp.push((text, needed, 0))));
    }
    changes.push(Box::new(|o| o.callers.push((Caller::Bound, Disguise::Silence))));
    changes.push(first_proxy(Proxy { refuses: Some(0), ..Proxy::default() }));
    changes.push(only_proxy(Proxy { bars: Some(Transport::Tcp), ..Proxy::default() }));
    let multipart: Change = Box::new(|o| o.multipart = Some(0));
    changes.into_iter().map(|change| (change, true)).chain([(multipart, false)]).collect()
}

#[test]
fn one_obstacle_in_any_disguise_is_passed_without_harm() {
    // "Busy" gets three tries, which cannot change every part.
    let statuses = STATUSES.iter().copied().filter(|status| !matches!(status, 486 | 600));
    let some = [403, 404, 480, 488, 503, 603];
    let disguises = (statuses.map(Disguise::Status))
        .chain(some.map(Disguise::Announced))
        .chain(some.map(|status| Disguise::RetryAfter(status, 30)));
    let mut waits = Vec::new();
    for disguise in disguises {
        for (change, lets_location_pass) in objections() {
            for profile in [Profile::Sip, Profile::Ims] {
                let mut obstacles =
                    Obstacles { manner: Manner::Always(disguise), ..Obstacles::none(profile) };
                change(&mut obstacles);
                // The plain call comes before the other offers, and has neither text nor a location.
                let is_plain_call_taken = obstacles.sdp.iter().any(|each| each.0 == "m=text");
                let world = World::call(obstacles, 1);
                let times = |wanted: fn(&CallEvent) -> bool| -> Vec<_> {
                    world.call_events().filter(|each| wanted(each.1)).map(|each| each.0).collect()
                };
                let refusals = times(|event| matches!(event, CallEvent::AttemptFailed { .. }));
                let right = *times(|event| matches!(event, CallEvent::Attempt(_))).last().unwrap();
                let mut wait = right - *refusals.first().unwrap_or(&right);
                if let Disguise::Announced(_) = disguise {
                    // The time that the network spends playing recordings is not the phone's.
                    wait -= ANNOUNCEMENT * refusals.len().saturating_sub(1) as u32;
                }
                // After a fault that may pass, other digits wait for 15 s and a repeat or two.
                let may_pass = matches!(
                    disguise,
                    Disguise::Status(408 | 480 | 500..600)
                        | Disguise::Announced(480 | 503)
                        | Disguise::RetryAfter(..)
                );
                let limit = Duration::from_secs(if may_pass { 22 } else { 10 });
                assert!(wait < limit && world.harms().is_empty(), "{wait:?}\n{}", world.diagram());
                let blames_body = matches!(disguise, Disguise::Status(413 | 415 | 424 | 513));
                let up = world.calls_up();
                assert!(
                    up == [lets_location_pass]
                        || (blames_body || is_plain_call_taken) && up.len() == 1,
                    "{}",
                    world.diagram()
                );
                waits.extend((!refusals.is_empty()).then_some(wait));
            }
        }
    }
    waits.sort();
    let (median, most) = (waits[waits.len() / 2], waits[waits.len() - 1]);
    println!("{} calls; least {:?}, median {median:?}, longest {most:?}", waits.len(), waits[0]);
}

#[test]
fn when_a_fault_has_passed_the_best_request_is_sent_again() {
    let faults = [
        Disguise::Status(503),
        Disguise::Status(480),
        Disguise::RetryAfter(503, 2),
        Disguise::Offline,
    ];
    for fault in faults {
        for seconds in [2, 3, 20, 55] {
            let change: Change = Box::new(move |o| {
                (o.outage, o.warm, o.delay_ms) = (Some((fault, seconds)), true, 1);
            });
            for world in each_profile(&change) {
                let time_of = |wanted: &CallEvent| {
                    world.call_events().find(|each| each.1 == wanted).unwrap().0.as_secs_f64()
                };
                let invites = world.wire.iter().filter(|each| each.is_first_invite());
                assert!(
                    time_of(&CallEvent::Slow) < 0.5
                        && time_of(&CallEvent::Ringing) < seconds as f64 + 3.5
                        && invites.count() < 26 + seconds as usize
                        && world.harms().is_empty()
                        && world.calls_up() == [true],
                    "{}",
                    world.diagram()
                );
            }
        }
    }
}

#[test]
fn a_fault_that_does_not_pass_is_given_a_minute() {
    for fault in [Disguise::Status(503), Disguise::Silence, Disguise::Offline] {
        let change: Change = Box::new(move |o| (o.outage, o.dialled) = (Some((fault, 999)), "112"));
        for world in each_profile(&change) {
            let seconds = world.end().unwrap().0.as_secs();
            assert!((60..=70).contains(&seconds), "{seconds} s\n{}", world.diagram());
        }
    }
}

#[test]
fn a_network_that_answers_380_for_ever_ends_in_failure_within_seconds() {
    let always: Change = Box::new(|o| {
        o.callers = Caller::ALL
            .iter()
            .map(|each| (*each, Disguise::Alternative(Some("emergency-registration"))))
            .collect();
    });
    for world in each_profile(&always) {
        let (time, end) = world.end().unwrap();
        assert!(
            matches!(end, End::Failed(failure) if failure.status() == Some(380)),
            "{}",
            world.diagram()
        );
        assert!(time < Duration::from_secs(5), "{}", world.diagram());
        assert!(
            world.call_events().filter(|each| matches!(each.1, CallEvent::Attempt(_))).count() <= 8
        );
    }
}

#[test]
fn giving_up_tls_is_reported() {
    for world in
        each_profile(&only_proxy(Proxy { tls: Some(Port::BadCertificate), ..Proxy::default() }))
    {
        let downgraded = |each: (_, &CallEvent)| matches!(each.1, CallEvent::Connected(how) if how.lost_tls && how.lost_srtp);
        assert!(world.call_events().any(downgraded), "{}", world.diagram());
    }
}

#[test]
fn a_typed_urn_never_becomes_digits() {
    let refused: Change =
        Box::new(|o| (o.dialled, o.uris) = ("urn:service:sos.fire", vec![("urn", 416)]));
    for world in each_profile(&refused) {
        assert!(
            world.end().is_some()
                && !world
                    .wire
                    .iter()
                    .any(|each| each.text.starts_with("INVITE sip:") && each.is_first_invite()),
            "{}",
            world.diagram()
        );
    }
}
