//! The location that a switch announces by LLDP-MED, as lldpd has heard it.
//!
//! Listening for it ourselves would take a privilege, and up to 30 s.

use std::process::{Command, Stdio};
use std::time::Duration;

use sip_core::location::network::METRES_A_DEGREE;
use sip_core::location::{Civic, Location, Position};

use mayday_task::within;

const LIMIT: Duration = Duration::from_secs(1);
/// An ordinary user's path seldom has the second.
const PROGRAMS: [&str; 2] = ["lldpcli", "/usr/sbin/lldpcli"];
/// lldpd's names, with the elements of RFC 5139. Switches put the street's name in A6.
const ELEMENTS: &str = "country=country country-subdivision=A1 county=A2 city=A3 city-division=A4 block=A5 \
    street=RD direction=PRD trailing-street-suffix=POD street-suffix=STS number=HNO number-suffix=HNS \
    landmark=LMK additional=LOC name=NAM zip=PC building=BLD unit=UNIT floor=FLR room=ROOM place-type=PLC";

/// `None` also where lldpd is not installed, or this user may not ask it.
pub fn location() -> Option<Location> {
    let ask = |program| {
        let mut command = Command::new(program);
        command
            .args(["-f", "keyvalue", "show", "neighbors", "details"])
            .stdin(Stdio::null())
            .output()
            .ok()
    };
    let output =
        within("lldp", LIMIT, move || PROGRAMS.into_iter().filter(|_| cfg!(unix)).find_map(ask))
            .ok()??;
    of_neighbours(&String::from_utf8_lossy(&output.stdout))
}

/// That of the first interface which has one.
fn of_neighbours(listing: &str) -> Option<Location> {
    let rows = listing.lines().filter_map(|line| {
        let (key, value) = line.split_once('=')?;
        let (interface, key) = key.split_once(".lldp-med.")?;
        Some((
            interface,
            key.split_once('.').filter(|it| ["Civic address", "Coordinates"].contains(&it.0))?.1,
            value,
        ))
    });
    let rows: Vec<_> = rows.collect();
    let first = rows.first()?.0;
    let get = |name: &str| rows.iter().find(|row| (row.0, row.1) == (first, name)).map(|row| row.2);
    let elements = ELEMENTS.split_whitespace().filter_map(|pair| {
        let (name, key) = pair.split_once('=')?;
        Some((key, get(name)?))
    });
    let position = get("lat").zip(get("lon")).and_then(|(north, east)| {
        // lldpd cuts off the digits that the switch did not vouch for.
        let step = |text: &str| {
            0.1_f64.powi(text.split_once('.').map_or(0, |it| (it.1.len() as i32).saturating_sub(1)))
        };
        let radius = (METRES_A_DEGREE * step(north).hypot(step(east))).ceil();
        format!("{north} {east}").parse::<Position>().ok()?.with_radius(radius).ok()
    });
    Some(Location::new(position, Civic::from_pairs(elements).ok()).ok()?.with_method("LLDP-MED"))
}
