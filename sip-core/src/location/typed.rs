//! The one reader of locations that people type or paste, and what to tell them about the result.

use std::fmt;
use std::str::FromStr;

use super::{Civic, Error, Location, Position, map_link};

/// Reads coordinates as [`Position`] does, address elements as `RD=Harbour;country=AT`, or a
/// reference.
///
/// A link to a map is never a reference, since the PSAP would fetch a web page where it expects
/// PIDF-LO (RFC 6442 4.1). It gives its position, or is refused.
impl FromStr for Location {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.trim();
        let lower = text.to_ascii_lowercase();
        let lead = lower.split([':', '=']).next().unwrap_or_default();
        let rest = lower.get(lead.len()..).unwrap_or_default();
        if rest.starts_with('=') && is_element(lead) {
            let pairs = text.split(';').filter(|pair| !pair.trim().is_empty());
            let pairs = pairs.map(|pair| pair.split_once('=').unwrap_or((pair, "")));
            return Self::new(None, Some(Civic::from_distinct_pairs(pairs)?));
        }
        let is_reference = match lead {
            "http" | "https" => !map_link::is_map(&lower),
            _ => ["sip", "sips", "pres"].contains(&lead) || rest.starts_with("://"),
        };
        if is_reference {
            Self::from_reference(text)
        } else {
            text.parse::<Position>().map(Self::from)
        }
    }
}

/// Whether a word may be the key of an address element, and is not the name of an axis. An unknown
/// key passes, so that its error can list the valid ones.
fn is_element(word: &str) -> bool {
    let word = word.trim();
    word.bytes().all(|byte| byte.is_ascii_alphanumeric())
        && !["lat", "lon", "lng"].iter().any(|axis| word.starts_with(axis))
}

/// What a person should know about a location that they have typed. None of it names the place.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remark {
    /// The position is in this country, or not far from it.
    NearCountry(String),
    /// The position is outside this country.
    OutsideCountry(String),
    /// The position is in no country.
    AtSea,
    /// The address names no street or building, or no town.
    IncompleteAddress,
    /// A web address is sent as it is, for the PSAP to fetch.
    WebReference,
}

impl Remark {
    /// Whether it points to a likely mistake.
    pub fn is_warning(&self) -> bool {
        !matches!(self, Self::NearCountry(_))
    }
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const CHECK: &str = "Check its signs, and that the latitude comes first.";
        match self {
            Self::NearCountry(country) => write!(f, "The position lies in or near {country}."),
            Self::OutsideCountry(country) => write!(f, "The position lies outside {country}. {CHECK}"),
            Self::AtSea => write!(f, "The position lies at sea. {CHECK}"),
            Self::IncompleteAddress => f.write_str(
                "Nobody can be found by this address alone, so be ready to say where you are. \
                 It needs a street and a town.",
            ),
            Self::WebReference => f.write_str(
                "The link is sent as a location reference. The PSAP can use it only if it leads to a \
                 location server, and not to a web page.",
            ),
        }
    }
}

impl Location {
    /// Checks a typed location. The position is held against the country of the address, or else
    /// `country`.
    pub fn remarks(&self, country: Option<&str>) -> Vec<Remark> {
        let country = self.civic().and_then(|civic| civic.get("country")).or(country);
        let of_position = self.position().and_then(|position| {
            match country
                .and_then(|country| Some((country.to_owned(), covers(Some(country), position)?)))
            {
                Some((country, true)) => Some(Remark::NearCountry(country)),
                Some((country, false)) => Some(Remark::OutsideCountry(country)),
                None => (covers(None, position) == Some(false)).then_some(Remark::AtSea),
            }
        });
        let is_lacking = |civic: &Civic| !(civic.names_a_door() && civic.names_a_town());
        let is_incomplete = self.position().is_none() && self.civic().is_some_and(is_lacking);
        let is_web = self.reference().is_some_and(|uri| uri.starts_with(['h', 'H']));
        let remarks = [
            of_position,
            is_incomplete.then_some(Remark::IncompleteAddress),
            is_web.then_some(Remark::WebReference),
        ];
        remarks.into_iter().flatten().collect()
    }
}

/// Whether a box of that country, or of any, holds the position. `None` for an unknown country.
/// Boxes cannot tell neighbours apart, but they do catch a lost sign and swapped numbers.
fn covers(country: Option<&str>, position: Position) -> Option<bool> {
    let holds = |edges: &str| {
        let edges: Vec<f64> = edges.split(',').filter_map(|edge| edge.parse().ok()).collect();
        matches!(edges[..], [south, west, north, east]
            if (south..=north).contains(&position.latitude()) && (west..=east).contains(&position.longitude()))
    };
    let rows = include_str!("countries.txt").lines().filter_map(|row| row.split_once(' '));
    let rows = rows.filter(|(code, _)| *code != "#" && country.is_none_or(|it| it == *code));
    rows.map(|(_, boxes)| boxes.split(' ').any(holds)).reduce(|a, b| a || b)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn remarks(text: &str, country: Option<&str>) -> Vec<Remark> {
        text.parse::<Location>().unwrap().remarks(country)
    }

    #[test]
    fn a_link_with_coordinates_gives_them_or_is_refused() {
        let marked =
            "https://www.openstreetmap.org/query?lat=48.2082&lon=16.3738#map=12/48.15/16.25";
        for text in [marked, "lat=48.2082&lon=16.3738", "Latitude: 48.2082, Longitude: 16.3738"] {
            let position = text.parse::<Location>().unwrap().position().unwrap();
            assert_eq!(position.to_geo_uri(), "geo:48.2082,16.3738");
        }
        for link in [
            "https://mapy.example/zakladni?x=16.3738&y=48.2082&z=17",
            "https://maps.example.com/?ll=48.2%2C16.4",
            "HTTP://maps.example.com/#17/48.2/-16.4",
            "https://maps.example.com/?lat=48&lon=16",
            "https://maps.example.com/48%C2%B012'N+16%C2%B022'E",
            "https://maps.app.goo.gl/abc",
            "https://www.google.com/maps/search/bakery",
        ] {
            assert!(link.parse::<Location>().is_err(), "{link}");
        }
    }

    #[test]
    fn any_other_link_is_a_reference_with_a_warning() {
        for link in ["https://lis.example.com/357yc6s", "http://192.0.2.1:8080/v1.2/loc?id=7.5"] {
            assert_eq!(link.parse::<Location>().unwrap().reference(), Some(link));
            assert_eq!(remarks(link, None), [Remark::WebReference]);
        }
        assert_eq!(remarks("pres:desk@lis.example.com", None), []);
    }

    #[test]
    fn a_position_is_held_against_its_country() {
        for (country, city) in [
            ("AT", "47.50, 9.75"),
            ("US", "21.31, -157.86"),
            ("US", "24.55, -81.78"),
            ("FR", "-20.88, 55.45"),
            ("GB", "60.15, -1.15"),
            ("ES", "28.12, -15.43"),
            ("FJ", "-16.43, 179.36"),
            ("AU", "-42.88, 147.33"),
        ] {
            assert_eq!(remarks(city, Some(country)), [Remark::NearCountry(country.into())]);
        }
        for wrong in ["16.37, 48.21", "48.21, -16.37", "-48.21, 16.37", "52.52, 13.40"] {
            assert_eq!(remarks(wrong, Some("AT")), [Remark::OutsideCountry("AT".into())]);
        }
        assert_eq!(remarks("-48.21, -16.37", None), [Remark::AtSea]);
        assert_eq!(remarks("48.21, 16.37", None), []);
    }

    #[test]
    fn an_address_needs_a_door_and_a_town() {
        for lacking in ["number=12", "country=AT;A3=Wien", "RD=Ring;HNO=1;country=AT"] {
            assert_eq!(remarks(lacking, None), [Remark::IncompleteAddress], "{lacking}");
        }
        // Many villages number their houses and have no street names.
        for enough in ["RD=Ring;A3=Wien", "city=Hallstatt; number=12"] {
            assert_eq!(remarks(enough, None), [], "{enough}");
        }
    }
}
