use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;

use sip_core::location::{Civic, Position, held, lost};

use super::*;
use mayday_model::location::{NoPlace, Source, places};
use mayday_model::network::{Access, Link, Mac, Network};
use mayday_model::settings::{LocationSources, Place};
use sip_core::location::Location;

const ROUTER: Mac = Mac([0, 0, 0x5e, 0, 0x53, 1]);
const OTHER_ROUTER: Mac = Mac([0, 0, 0x5e, 0, 0x53, 2]);

fn at(minute: i64) -> Timestamp {
    Timestamp::from_second(1_800_000_000 + minute * 60).unwrap()
}

fn wired(gateway: Mac) -> Link {
    Link {
        interface: "eth0".into(),
        access: Access::Ethernet,
        access_point: None,
        gateway: Some(gateway),
        gateway_address: Some([192, 168, 1, 1].into()),
    }
}

fn wifi(access_point: u8) -> Link {
    let access_point = Some(Mac([0, 0, 0x5e, 0, 0x53, access_point]));
    Link { access: Access::WiFi, access_point, ..wired(ROUTER) }
}

fn fix(geo: &str, minute: i64) -> Location {
    Location::from(geo.parse::<Position>().unwrap()).with_timestamp(at(minute))
}

fn config() -> Config {
    let place = |name: &str| Place {
        name: name.into(),
        position: Some("48.2, 16.37".into()),
        address: [("country".into(), "AT".into()), ("RD".into(), name.into())].into(),
        ..Place::default()
    };
    let url = |name| Some(format!("https://{name}.test"));
    let sources = LocationSources {
        use_os: true,
        discover: false,
        held_url: url("held"),
        lost_url: url("lost"),
    };
    Config { given: None, places: vec![place("Desk"), place("Hall")], sources }
}

fn on(link: Link) -> Knowledge {
    let mut knowledge = Knowledge::new(config());
    join(&mut knowledge, link, 0);
    knowledge
}

fn join(knowledge: &mut Knowledge, link: Link, minute: i64) {
    knowledge.on_network(Network::over(link), Some("GB".into()), false, at(minute));
}

fn source(knowledge: &Knowledge, minute: i64) -> Result<Source, NoPlace> {
    let snapshot = knowledge.snapshot(at(minute));
    snapshot.choice.map(|choice| choice.source).ok_or_else(|| snapshot.no_place.unwrap())
}

fn place(name: &str) -> Result<Source, NoPlace> {
    Ok(Source::Place(name.into()))
}

fn held_ticket(knowledge: &mut Knowledge, minute: i64) -> Option<u64> {
    knowledge.requests(at(minute)).into_iter().find_map(|request| match request {
        Request::Held { ticket, .. } => Some(ticket),
        _ => None,
    })
}

fn lost_ticket(knowledge: &mut Knowledge, minute: i64) -> Option<u64> {
    knowledge.requests(at(minute)).into_iter().find_map(|request| match request {
        Request::Lost { ticket, .. } => Some(ticket),
        _ => None,
    })
}

fn held_answer(value: Option<Location>) -> held::Response {
    let mut response = held::Response::default();
    response.value = value;
    response.reference = Some((Location::from_reference("https://held.test/1").unwrap(), at(30)));
    response
}

#[test]
fn what_the_network_says_yields_to_a_precise_fix_and_to_the_user_and_routes_no_call() {
    let mut knowledge = Knowledge::new(Config {
        sources: LocationSources { discover: true, held_url: None, ..config().sources },
        ..config()
    });
    join(&mut knowledge, wired(ROUTER), 0);
    let asked = knowledge.requests(at(0)).into_iter().find_map(|request| match request {
        Request::Discover { ticket } => Some(ticket),
        _ => None,
    });
    let address = Civic::from_pairs([("country", "AT"), ("RD", "Ring")]).ok();
    let location = Some((Location::new(None, address).unwrap(), "DHCP".into()));
    knowledge.on_discovered(
        asked.unwrap(),
        Ok(discovery::Found { location, ..Default::default() }),
        at(0),
    );
    let mapping = b"<findServiceResponse><mapping expires='NO-EXPIRATION'><uri>sip:psap.test</uri></mapping></findServiceResponse>";
    let ticket = lost_ticket(&mut knowledge, 0).unwrap();
    knowledge.on_lost(ticket, Ok(lost::Mapping::parse(mapping).unwrap()), at(0));
    assert_eq!(
        (source(&knowledge, 0), knowledge.snapshot(at(0)).route),
        (Ok(Source::Network("DHCP".into())), None)
    );
    knowledge.on_position(Ok(fix("geo:48.2,16.37;u=30", 0)));
    assert_eq!(source(&knowledge, 0), Ok(Source::System));
    knowledge.confirm("desk", at(1));
    assert_eq!(source(&knowledge, 1), place("Desk"));
}

#[test]
fn the_address_follows_the_network() {
    let mut knowledge = on(wired(ROUTER));
    knowledge.confirm("desk", at(0));
    assert_eq!(knowledge.snapshot(at(0)).country.as_deref(), Some("AT"));
    join(&mut knowledge, wired(OTHER_ROUTER), 1);
    assert_eq!(source(&knowledge, 1), Err(NoPlace::UnknownNetwork));
    assert_eq!(knowledge.snapshot(at(1)).country.as_deref(), Some("GB"));
    join(&mut knowledge, wired(ROUTER), 2);
    assert_eq!(source(&knowledge, 2), place("Desk"));
}

#[test]
fn a_place_that_another_process_confirms_here_and_now_replaces_the_one_named_before() {
    let hotspot = Link { gateway: None, ..wired(ROUTER) };
    for (link, confirmed_on, minute, expected) in [
        (wired(ROUTER), wired(ROUTER), 10, "Hall"),
        (hotspot.clone(), hotspot.clone(), 10, "Hall"),
        (wired(ROUTER), wired(OTHER_ROUTER), 10, "Desk"),
        (hotspot.clone(), hotspot, 5, "Desk"),
    ] {
        let (mut knowledge, mut stored) = (on(link), config());
        knowledge.confirm("Desk", at(0)).confirm(&mut stored.places, "Desk", at(0));
        Here::on(Some(&confirmed_on)).confirm(&mut stored.places, "Hall", at(minute));
        knowledge.configure(stored, at(10));
        assert_eq!(source(&knowledge, 10), place(expected));
    }
}

#[test]
fn access_points_tell_apart_places_behind_one_router() {
    let mut knowledge = on(wifi(10));
    knowledge.confirm("Desk", at(0));
    join(&mut knowledge, wifi(11), 1);
    knowledge.confirm("Hall", at(1));
    for (point, expected) in
        [(10, place("Desk")), (11, place("Hall")), (12, Err(NoPlace::SeveralPlaces))]
    {
        join(&mut knowledge, wifi(point), 2);
        assert_eq!(source(&knowledge, 2), expected);
    }
    let access = knowledge.snapshot(at(2)).access.unwrap();
    assert_eq!(access.ordinary, "IEEE-802.11");
    assert_eq!(access.emergency, "IEEE-802.11;i-wlan-node-id=00005e00530c");
}

#[test]
fn where_the_system_hides_the_router_the_access_point_serves_or_else_the_user_is_told() {
    for (link, after_sleep) in
        [(wifi(10), place("Desk")), (wired(ROUTER), Err(NoPlace::WithheldNetwork))]
    {
        let mut network = Network::over(Link { gateway: None, ..link });
        network.may_be_withheld = true;
        let mut knowledge = Knowledge::new(config());
        knowledge.on_network(network.clone(), None, false, at(0));
        knowledge.confirm("Desk", at(0));
        assert_eq!(source(&knowledge, 0), place("Desk"));
        assert_eq!(knowledge.snapshot(at(0)).is_network_withheld, after_sleep.is_err());
        knowledge.on_network(network, None, true, at(60));
        assert_eq!(source(&knowledge, 60), after_sleep);
    }
}

#[test]
fn on_a_hotspot_or_virtual_router_a_place_holds_only_until_sleep() {
    let made_up = Mac([0x02, 1, 2, 3, 4, 5]);
    for link in [
        wired(Mac([0, 0, 0x5e, 0, 1, 7])),
        Link { access_point: Some(made_up), gateway: Some(made_up), ..wifi(0) },
        Link { gateway_address: Some([172, 20, 10, 1].into()), ..wifi(10) },
        Link { gateway: None, ..wired(ROUTER) },
    ] {
        let mut knowledge = on(link.clone());
        assert!(!knowledge.confirm("Desk", at(0)).is_recognisable());
        assert_eq!(source(&knowledge, 0), place("Desk"));
        knowledge.on_network(Network::over(link), None, true, at(60));
        assert_eq!(source(&knowledge, 60), Err(NoPlace::UnrecognisableNetwork));
    }
}

#[test]
fn only_a_later_precise_and_far_fix_unconfirms_a_place() {
    for (geo, minute, expected) in [
        ("geo:52.5,13.4;u=25000", 6, place("Desk")),
        ("geo:48.201,16.37;u=20", 6, place("Desk")),
        ("geo:52.5,13.4;u=20", 4, place("Desk")),
        ("geo:52.5,13.4;u=20", 6, Ok(Source::System)),
    ] {
        let mut knowledge = on(wired(ROUTER));
        knowledge.confirm("Desk", at(5));
        knowledge.on_position(Ok(fix(geo, minute)));
        assert_eq!(source(&knowledge, 7), expected, "{geo}");
    }
}

#[test]
fn a_fix_keeps_its_true_radius_and_outlives_neither_a_move_nor_a_day() {
    let mut knowledge = on(wired(ROUTER));
    assert!(knowledge.snapshot(at(0)).pending);
    knowledge.on_position(Ok(fix("geo:48,16;u=1000000", 0)));
    let choice = knowledge.snapshot(at(1)).choice.unwrap();
    assert!(choice.is_coarse() && choice.location == fix("geo:48,16;u=1000000", 0));
    assert_eq!(choice.age(at(1)), Some(Duration::from_secs(60)));
    assert!(source(&knowledge, 26 * 60).is_err());
    join(&mut knowledge, wired(OTHER_ROUTER), 30);
    knowledge.on_position(Ok(fix("geo:48,16;u=10", 1)));
    assert!(source(&knowledge, 30).is_err());
}

#[test]
fn the_server_and_the_system_are_weighed_by_accuracy() {
    let address = Location::new(None, Civic::from_pairs([("RD", "Kai")]).ok()).ok();
    let city = Location::new(None, Civic::from_pairs([("A3", "Wien")]).ok()).ok();
    for (server, system, minute, expected) in [
        (city.clone(), "geo:1,1;u=20", 0, Source::System),
        (city, "geo:1,1;u=50000", 31, Source::Server),
        (address, "geo:1,1;u=5", 0, Source::Server),
        (Some(fix("geo:1,1;u=50", 0)), "geo:1,1;u=5", 0, Source::System),
        (Some(fix("geo:1,1;u=50", 0)), "geo:1,1;u=500", 0, Source::Server),
        (None, "geo:1,1;u=500", 0, Source::System),
        (None, "geo:1,1;u=50000", 0, Source::Server),
        (None, "geo:1,1;u=50000", 31, Source::System),
    ] {
        let mut knowledge = on(wired(ROUTER));
        let ticket = held_ticket(&mut knowledge, 0).unwrap();
        knowledge.on_held(ticket, Ok(held_answer(server)), at(0));
        knowledge.on_position(Ok(fix(system, 0)));
        assert_eq!(source(&knowledge, minute), Ok(expected));
    }
}

#[test]
fn an_answer_about_the_last_network_is_ignored_and_none_is_sought_through_a_vpn() {
    let mut knowledge = on(wired(ROUTER));
    let ticket = held_ticket(&mut knowledge, 0).unwrap();
    let mut vpn = Network::over(wired(OTHER_ROUTER));
    vpn.tunnelled = true;
    knowledge.on_network(vpn, None, false, at(1));
    knowledge.on_held(ticket, Ok(held_answer(None)), at(1));
    assert!(source(&knowledge, 1).is_err());
    assert_eq!(held_ticket(&mut knowledge, 1), None);
}

#[test]
fn a_mapping_lasts_until_it_expires_or_the_place_changes() {
    let mut knowledge = on(wired(ROUTER));
    knowledge.confirm("Desk", at(0));
    let ticket = lost_ticket(&mut knowledge, 0).unwrap();
    knowledge.on_lost(
        ticket,
        Ok(lost::Mapping::new("sip:psap@test", lost::Expiry::At(at(10)))),
        at(0),
    );
    assert_eq!(lost_ticket(&mut knowledge, 5), None);
    assert_eq!(knowledge.snapshot(at(9)).route.as_deref(), Some("sip:psap@test"));
    assert_eq!(knowledge.snapshot(at(10)).route, None);
    assert!(lost_ticket(&mut knowledge, 10).is_some());
    knowledge.confirm("Hall", at(9));
    assert_eq!(knowledge.snapshot(at(9)).route, None);
}

/// A server on loopback that speaks plain HTTP only. Gives its address.
fn serve(answer: fn(&[u8]) -> String) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || {
        for stream in listener.incoming() {
            let mut stream = BufReader::new(stream.unwrap());
            if !stream.fill_buf().unwrap().starts_with(b"P") {
                continue;
            }
            let head: Vec<_> =
                (&mut stream).lines().map(Result::unwrap).take_while(|l| !l.is_empty()).collect();
            let length =
                head.iter().find_map(|line| line.strip_prefix("content-length: ")).unwrap();
            let mut body = vec![0; length.parse().unwrap()];
            stream.read_exact(&mut body).unwrap();
            let body = answer(&body);
            write!(
                stream.get_mut(),
                "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{body}",
                body.len()
            )
            .unwrap();
        }
    });
    address
}

fn serve_lost() -> String {
    serve(|body| {
        let request = lost::Request::parse(body).unwrap();
        let road = request.location().civic().unwrap().get("RD").unwrap();
        let mut mapping = lost::Mapping::new(&format!("sip:{road}@test"), lost::Expiry::Never);
        mapping.number = Some("999".into());
        request.answer(&mapping, "lost.test", at(0))
    })
}

#[test]
fn held_is_retried_without_tls_but_then_trusted_with_no_route() {
    let server = serve(|body| {
        assert!(held::Request::parse(body).unwrap().routing);
        let mut response = held_answer(Some(fix("geo:1,2", 0)));
        response.route = Some("sip:psap@test".into());
        response.to_xml()
    });
    assert!(servers::ask_held(&format!("http://{server}/")).unwrap().route.is_some());
    let downgraded = servers::ask_held(&format!("https://{server}/")).unwrap();
    assert!(downgraded.value.unwrap().same_place(&fix("geo:1,2", 0)) && downgraded.route.is_none());
}

#[test]
fn the_locator_maps_its_choice_and_tells_its_listener() {
    let start = |scheme: &str| {
        let mut config = Config::given(places::location_of(&config().places[0]).unwrap());
        config.sources.lost_url = Some(format!("{scheme}://{}/", serve_lost()));
        let (sender, events) = mpsc::channel();
        let locator = Locator::start(config, move |event| sender.send(event).unwrap_or_default());
        (locator.settled(Duration::from_secs(60)), events)
    };
    let (snapshot, events) = start("http");
    assert_eq!(snapshot.route.as_deref(), Some("sip:Desk@test"));
    assert_eq!(snapshot.local_number.as_deref(), Some("999"));
    assert_eq!(events.iter().last(), Some(Event::Changed(Box::new(snapshot))));
    let (without_tls, _) = start("https");
    assert!(without_tls.route.is_none() && without_tls.lost_problem.is_some());
}

#[test]
fn after_waking_a_location_is_pending_until_the_network_is_recognised() {
    let mut knowledge = Knowledge::new(Config { sources: LocationSources::default(), ..config() });
    join(&mut knowledge, wired(ROUTER), 0);
    knowledge.confirm("Desk", at(0));
    knowledge.on_network(Network::default(), None, true, at(60));
    assert!(knowledge.snapshot(at(60)).pending && !knowledge.snapshot(at(62)).pending);
    join(&mut knowledge, Link { gateway: None, ..wired(ROUTER) }, 62);
    assert!(knowledge.snapshot(at(62)).pending);
    join(&mut knowledge, wired(ROUTER), 62);
    assert_eq!(
        (source(&knowledge, 62), knowledge.snapshot(at(62)).pending),
        (place("Desk"), false)
    );
    join(&mut knowledge, wired(OTHER_ROUTER), 63);
    assert!(!knowledge.snapshot(at(63)).pending);
}

#[test]
fn a_precise_position_and_the_region_are_guesses_beside_the_address() {
    let mut knowledge = on(wired(ROUTER));
    knowledge.on_position(Ok(fix("geo:35.68,139.69;u=20000", 0)));
    assert_eq!(knowledge.snapshot(at(0)).guessed_countries, ["GB"]);
    knowledge.on_position(Ok(fix("geo:35.68,139.69;u=30", 0)));
    knowledge.confirm("Desk", at(1));
    let snapshot = knowledge.snapshot(at(1));
    assert_eq!(snapshot.stated_country(), Some("AT"));
    assert_eq!(snapshot.guessed_countries, ["JP", "AT", "GB"]);
}
