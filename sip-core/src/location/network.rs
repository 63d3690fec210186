//! What a network's DHCP says of where it is: an address (RFC 4776), a position (RFC 6225), and
//! the domains of its HELD server (RFC 5986) and its LoST server (RFC 5223).

use super::{Civic, Location, Position};
use crate::dhcp::{Reply, names};

/// Each option's code in DHCP, and in DHCPv6.
const ADDRESS: (u8, u16) = (99, 36);
const POSITION: (u8, u16) = (144, 63);
const ACCESS_DOMAIN: (u8, u16) = (213, 57);
const LOST_DOMAIN: (u8, u16) = (137, 51);
/// These two are DHCP's alone.
const OLDER_POSITION: (u8, u16) = (123, 0);
const DOMAIN: (u8, u16) = (15, 0);
pub(crate) const OPTIONS: &[(u8, u16)] =
    &[ADDRESS, POSITION, ACCESS_DOMAIN, LOST_DOMAIN, OLDER_POSITION, DOMAIN];

/// The elements of CAtypes 16 to 39.
const ELEMENTS: [&str; 24] = [
    "PRD", "POD", "STS", "HNO", "HNS", "LMK", "LOC", "NAM", "PC", "BLD", "UNIT", "FLR", "ROOM",
    "PLC", "PCN", "POBOX", "ADDCODE", "SEAT", "RD", "RDSEC", "RDBR", "RDSUBBR", "PRM", "POM",
];
/// Along the equator, by which a resolution in degrees becomes a radius.
pub const METRES_A_DEGREE: f64 = 111_320.0;

/// The location options of a DHCP reply. Any host on the network could have sent them.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Hints {
    /// The address, the position, or both.
    pub location: Option<Location>,
    /// Where NAPTR records may name a HELD server.
    pub access_domain: Option<String>,
    /// Where they may name a LoST server.
    pub lost_domain: Option<String>,
}

impl Hints {
    /// Those in a DHCP or DHCPv6 reply to the request with this transaction ID, if it has any.
    pub fn in_reply(reply: &[u8], id: [u8; 4]) -> Option<Self> {
        let reply = Reply::to(id, reply)?;
        let domain = |code| names(&reply.option(code)).into_iter().find(|name| !name.is_empty());
        let plain = String::from_utf8(reply.option(DOMAIN))
            .ok()
            .map(|it| it.trim_matches(['\0', '.']).to_owned());
        let place =
            position(&reply.option(POSITION)).or_else(|| position(&reply.option(OLDER_POSITION)));
        let location = Location::new(place, address(&reply.option(ADDRESS))).ok();
        let hints = Self {
            location: location.map(|location| location.with_method("DHCP")),
            access_domain: domain(ACCESS_DOMAIN).or(plain.filter(|name| !name.is_empty())),
            lost_domain: domain(LOST_DOMAIN),
        };
        Some(hints).filter(|hints| *hints != Self::default())
    }
}

/// Sets the element that RFC 4776 gives this CAtype. The first of several languages stays.
fn set_element(civic: &mut Civic, ca_type: u8, value: &str) {
    let index = usize::from(ca_type);
    let key = if matches!(ca_type, 1..=6) {
        Civic::KEYS.get(index)
    } else {
        index.checked_sub(16).and_then(|it| ELEMENTS.get(it))
    };
    if let Some(key) = key.filter(|key| civic.get(key).is_none()) {
        _ = civic.set(key, value);
    }
}

fn address(option: &[u8]) -> Option<Civic> {
    // 0 would be the address of the DHCP server, which may be in another town.
    let [1 | 2, a, b, ref elements @ ..] = *option else { return None };
    let (mut civic, mut rest) =
        (Civic::from_pairs([("country", str::from_utf8(&[a, b]).ok()?)]).ok()?, elements);
    while let [ca_type, length, tail @ ..] = rest {
        let (value, tail) = tail.split_at_checked((*length).into())?;
        set_element(&mut civic, *ca_type, str::from_utf8(value).ok()?);
        rest = tail;
    }
    Some(civic)
}

fn position(option: &[u8]) -> Option<Position> {
    let bits = u128::from_be_bytes(option.try_into().ok()?);
    // The other datums, of North America, are within two metres of WGS 84.
    let (is_uncertainty, 1..=3) = (bits >> 6 & 3 == 1, bits & 7) else { return None };
    let axis = |shift: u32| {
        let (code, fixed) =
            ((bits >> shift >> 34 & 63) as i32, ((bits >> shift) as i64) << 30 >> 30);
        let (degrees, half) =
            (fixed as f64 / f64::from(1 << 25), 2_f64.powi(8_i32.saturating_sub(code)));
        match code {
            0 if is_uncertainty => Some((degrees, None)),
            1..=34 if is_uncertainty => Some((degrees, Some(half))),
            // A resolution says how many bits are right, so the place is anywhere in that cell.
            1..=34 => Some(((degrees / (2.0 * half)).floor() * 2.0 * half + half, Some(half))),
            _ => None,
        }
    };
    let ((latitude, north), (longitude, east)) = (axis(88)?, axis(48)?);
    let position = Position::new(latitude, longitude).ok()?;
    match north.zip(east) {
        Some((north, east)) => position
            .with_radius((METRES_A_DEGREE * north.hypot(east * latitude.to_radians().cos())).ceil())
            .ok(),
        None => Some(position),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_position_in_the_example_of_rfc_6225_is_the_sydney_opera_house() {
        let read = position(&hex::decode("4BBC49360D492E6E2EC313C00021B341").unwrap()).unwrap();
        assert!(read.distance(&Position::new(-33.857_009_5, 151.215_200_5).unwrap()) < 0.1);
        assert!(read.radius().is_some_and(|metres| (109.0..200.0).contains(&metres)));
    }

    #[test]
    fn an_address_counts_only_if_it_is_whole_and_the_clients_own() {
        let option = b"\x02AT\x00\x02de\x03\x04Wien\x22\x04Ring\x13\x011\x00\x02en\x03\x06Vienna";
        assert_eq!(address(option).unwrap().to_string(), "Ring 1, Wien, AT");
        assert!(address(&option[..option.len() - 1]).is_none());
        assert!(address(&[&[0], &option[1..]].concat()).is_none());
    }
}
