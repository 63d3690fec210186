use std::time::Duration;

use sip_core::emergency::Procedure;
use sip_core::ua::{CallEvent, End, Profile};

use crate::obstacles::{Obstacles, Port, Proxy, Registrar, Rejection};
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
            Box::new(move |o: &mut Obstacles| o.targets.push((target, status))) as Change
        }));
    }
    changes.extend(
        [400, 405, 413, 415, 424, 488, 500, 513]
            .map(|status| Box::new(move |o: &mut Obstacles| o.multipart = Some(status)) as Change),
    );
    for status in [488, 606] {
        changes.push(Box::new(move |o| o.text = Some(status)));
        changes.push(Box::new(move |o| o.wideband = Some(status)));
        changes
            .push(Box::new(move |o| (o.srtp, o.proxies[0].tls) = (Some(status), Some(Port::Open))));
    }
    changes
}

#[test]
fn the_invite_that_gets_through_leaves_within_five_seconds() {
    let working = Proxy::default();
    let mut changes = refusals_of_form();
    changes.push(first_proxy(Proxy::SILENT));
    changes.push(first_proxy(Proxy { tls: Some(Port::Dropped), ..Proxy::SILENT }));
    changes.push(first_proxy(Proxy { tcp: Port::Refused, ..Proxy::SILENT }));
    changes.push(Box::new(move |o| {
        o.proxies = vec![Proxy::SILENT, Proxy { other_account: true, ..working }]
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
        Rejection::Status(403),
        Rejection::Alternative(None),
        Rejection::Alternative(Some("emergency-registration")),
    ] {
        changes.push(Box::new(move |o| o.identities.push((Procedure::Registered, rejection))));
    }
    for world in changes.iter().flat_map(each_profile) {
        let last_attempt = world
            .call_events()
            .filter(|each| matches!(each.1, CallEvent::Attempt(_)))
            .last()
            .unwrap()
            .0;
        assert!(
            world.connected_after().is_some() && last_attempt < Duration::from_secs(5),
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
    for world in refusals_of_form().iter().flat_map(each_profile) {
        let first_invite =
            world.messages.iter().position(|each| each.3.starts_with("INVITE")).unwrap();
        let during_setup =
            |each: &&(Duration, _, _, String)| Some(each.0) < world.connected_after();
        let messages: Vec<_> = world.messages[first_invite..].iter().filter(during_setup).collect();
        for (index, refusal) in
            messages.iter().enumerate().filter(|each| each.1.3.starts_with(['4', '5', '6']))
        {
            let next = messages[index..].iter().find(|each| each.3.starts_with("INVITE"));
            // The 405 to a subscription is no refusal of the call, and nothing follows from it.
            if let Some(next) = next.or_else(|| refusal.3.starts_with("405").then_some(refusal)) {
                assert!(next.0 - refusal.0 < Duration::from_millis(50), "{}", world.diagram());
                refusals += 1;
            }
        }
    }
    assert!(refusals > 100, "only {refusals} refusals were met");
}

#[test]
fn a_network_that_answers_380_for_ever_ends_in_failure_within_seconds() {
    let always: Change = Box::new(|o| {
        o.identities = Procedure::ALL
            .iter()
            .map(|each| (*each, Rejection::Alternative(Some("emergency-registration"))))
            .collect();
    });
    for world in each_profile(&always) {
        let (time, end) = world.end().unwrap();
        assert!(
            matches!(end, End::Failed(failure) if failure.status() == Some(380)),
            "{}",
            world.diagram()
        );
        assert!(time < Duration::from_secs(1), "{}", world.diagram());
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
        Box::new(|o| (o.dialled, o.targets) = ("urn:service:sos.fire", vec![("urn", 416)]));
    for world in each_profile(&refused) {
        assert!(
            world.end().is_some()
                && !world.messages.iter().any(|each| each.3.starts_with("INVITE sip")),
            "{}",
            world.diagram()
        );
    }
}
