//! Coordinates as people type or paste them. What could mean two places is refused.

use super::{Error, Position, map_link};
use crate::dial::{ascii_digit, is_invisible};

const UNREADABLE: Error = Error::Coordinates("these are not coordinates");
const NOT_A_PAIR: Error = Error::Coordinates("it is unclear where the latitude ends");
const DASH: Error = Error::Doubtful(
    "a dash that is not directly before its number, or that touches a word, may not be a minus sign",
);

pub(super) fn parse(text: &str) -> Result<Position, Error> {
    if text.len() > 4096 {
        return Err(UNREADABLE);
    }
    let text: String = text.chars().filter(|c| !is_invisible(*c)).map(plain).collect();
    let text = text.trim().to_ascii_lowercase();
    let position = if let Some(uri) = text.strip_prefix("geo:") {
        geo_uri(uri)?
    } else if map_link::is_link(&text) {
        typed(&map_link::coordinates(&text)?)?
    } else {
        worded(text.trim_matches(['(', ')', '[', ']']))?
    };
    let is_bare_array = text.starts_with('[') && !text.contains(char::is_alphabetic);
    if is_bare_array && position.longitude().abs() <= 90.0 {
        // RFC 7946 3.1.1. Other programs write the same brackets with the latitude first.
        Err(Error::Doubtful("in square brackets the longitude often comes first"))
    } else if position.latitude() == 0.0 && position.longitude() == 0.0 {
        Err(Error::Doubtful("0, 0 is what programs give when they have no position"))
    } else {
        Ok(position)
    }
}

fn plain(character: char) -> char {
    match character {
        '−' | '–' | '‑' => '-',
        '′' | '’' | '´' => '\'',
        '″' | '”' | '“' => '"',
        'º' | '˚' => '°',
        '，' => ',',
        '．' | '٫' => '.',
        space if space.is_whitespace() => ' ',
        other => ascii_digit(other).unwrap_or(other),
    }
}

fn decimal(text: &str) -> Result<f64, Error> {
    let text = text.trim();
    let plain = text.bytes().all(|byte| byte.is_ascii_digit() || b"+-.".contains(&byte));
    text.parse().ok().filter(|_| plain).ok_or(UNREADABLE)
}

/// RFC 5870, and Android's `geo:0,0?q=LAT,LON(label)`.
fn geo_uri(uri: &str) -> Result<Position, Error> {
    let (uri, query) = uri.split_once('?').unwrap_or((uri, ""));
    // If there is a search, the coordinates before it are only the centre of the view.
    let parameters = map_link::parameters(query);
    let parameter = |name| parameters.iter().find(|each| each.0 == name).map(|each| &*each.1);
    if let Some(search) = parameter("q") {
        return typed(&map_link::pin(search).ok_or(Error::Coordinates("the link is to a search"))?);
    }
    map_link::check_zoom(parameter("z"))?;
    let mut parts = uri.split(';');
    let numbers: Vec<_> = parts.next().unwrap_or_default().split(',').collect();
    let mut position = match numbers[..] {
        [latitude, longitude] => Position::new(decimal(latitude)?, decimal(longitude)?)?,
        // With no decimal point, the third number may be half of a decimal comma.
        [latitude, longitude, altitude] if latitude.contains('.') && longitude.contains('.') => {
            decimal(altitude)?;
            Position::new(decimal(latitude)?, decimal(longitude)?)?
        }
        _ => return Err(Error::Coordinates("a geo: URI holds two numbers with decimal points")),
    };
    for parameter in parts {
        match parameter.trim().split_once('=') {
            Some(("u", metres)) => position = position.with_radius(decimal(metres)?)?,
            Some(("crs", crs)) if crs != "wgs84" => {
                return Err(Error::Coordinates("only WGS 84 coordinates can be sent"));
            }
            _ => {}
        }
    }
    Ok(position)
}

/// With words for the hemispheres or the axes, as in `Latitude: 33.9 South`.
fn worded(text: &str) -> Result<Position, Error> {
    let words = [
        ("north", "n"),
        ("south", "s"),
        ("east", "e"),
        ("west", "w"),
        ("degrees", "°"),
        ("deg", "°"),
    ];
    let text = words.iter().fold(text.to_owned(), |text, (word, sign)| text.replace(word, sign));
    let text = ["longitude", "long", "lng"]
        .iter()
        .fold(text.replace("latitude", "lat"), |text, word| text.replace(word, "lon"));
    let (Some(north), Some(east)) = (text.find("lat"), text.find("lon")) else {
        return typed(&text);
    };
    let (first, second) = text.split_at(north.max(east));
    let value = |half: &str| {
        let value = half
            .trim_start_matches([' ', '"', '{'])
            .get("lat".len()..)
            .filter(|_| half.trim_start_matches([' ', '"', '{']).starts_with('l'));
        if value.is_some_and(|value| value.trim_start_matches('.').starts_with('-')) {
            return Err(DASH);
        }
        let value = value.ok_or(UNREADABLE)?.trim_start_matches([' ', '.', '"', ':', '=']);
        angle(
            value
                .trim_end_matches([' ', '}', '&'])
                .trim_end_matches(", \"")
                .trim_end_matches(",\""),
        )
    };
    let (latitude, longitude) = if north < east {
        (value(first)?, value(second)?)
    } else {
        (value(second)?, value(first)?)
    };
    if latitude.axis == Some(Axis::Longitude) || longitude.axis == Some(Axis::Latitude) {
        return Err(Error::Coordinates("a hemisphere does not fit its axis"));
    }
    Position::new(latitude.degrees, longitude.degrees)
}

fn typed(text: &str) -> Result<Position, Error> {
    let (first, second) = halves(text)?;
    let (first, second) = (angle(first)?, angle(second)?);
    match (first.axis, second.axis) {
        (Some(a), Some(b)) if a == b => Err(Error::Coordinates("both halves name the same axis")),
        (Some(Axis::Longitude), _) | (_, Some(Axis::Latitude)) => {
            Position::new(second.degrees, first.degrees)
        }
        _ => Position::new(first.degrees, second.degrees),
    }
}

const HEMISPHERES: [char; 4] = ['n', 's', 'e', 'w'];

fn halves(text: &str) -> Result<(&str, &str), Error> {
    if let [(first, _), (second, _)] = text.match_indices(HEMISPHERES).collect::<Vec<_>>()[..] {
        return text
            .split_at_checked(if first == 0 { second } else { first.saturating_add(1) })
            .ok_or(UNREADABLE);
    }
    let once = |separator: &str| text.split_once(separator).filter(|(_, b)| !b.contains(separator));
    if let Some(halves) = [";", "/", ", "].into_iter().find_map(once) {
        return Ok(halves);
    }
    // `48,2082` alone is one number with a decimal comma, so a bare comma needs a point beside it.
    if let Some(halves) = once(",").filter(|_| text.contains(['.', '°'])) {
        return Ok(halves);
    }
    if let [first, second] = text.split_whitespace().collect::<Vec<_>>()[..] {
        // `48° 12'` is one angle.
        return if first.contains('°') == second.contains('°') {
            Ok((first, second))
        } else {
            Err(NOT_A_PAIR)
        };
    }
    match text.match_indices(',').collect::<Vec<_>>()[..] {
        [_, (middle, _), _] => text.split_at_checked(middle).ok_or(UNREADABLE),
        [_] => Err(Error::Coordinates("this may be one number with a decimal comma, or two")),
        _ => Err(NOT_A_PAIR),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Axis {
    Latitude,
    Longitude,
}

struct Angle {
    degrees: f64,
    axis: Option<Axis>,
}

fn angle(text: &str) -> Result<Angle, Error> {
    let text = text.trim_matches([' ', ',', ';', '/']);
    let hemisphere = text.chars().find(|c| HEMISPHERES.contains(c));
    let text = text.trim_matches(HEMISPHERES).trim().replace(',', ".");
    let negative = text.starts_with('-');
    if text.starts_with("- ") {
        return Err(DASH);
    }
    if negative && hemisphere.is_some() {
        return Err(Error::Coordinates("there is both a minus sign and a hemisphere"));
    }
    let fields = text.strip_prefix(['-', '+']).unwrap_or(&text).split(['°', '\'', '"', ' ', ':']);
    let fields: Vec<f64> =
        fields.filter(|f| !f.is_empty()).map(decimal).collect::<Result<_, _>>()?;
    let sixtieths = |value: f64| (0.0..60.0).contains(&value);
    let degrees = match fields[..] {
        [d] if !text.contains(['\'', '"']) => d,
        [d, m] if d.fract() == 0.0 && sixtieths(m) && !text.contains('"') => d + m / 60.0,
        [d, m, s] if d.fract() == 0.0 && m.fract() == 0.0 && sixtieths(m) && sixtieths(s) => {
            d + m / 60.0 + s / 3600.0
        }
        _ => return Err(UNREADABLE),
    };
    if degrees < 0.0 {
        return Err(UNREADABLE);
    }
    let sign = if negative || matches!(hemisphere, Some('s' | 'w')) { -1.0 } else { 1.0 };
    let axis = hemisphere.map(|h| if "ns".contains(h) { Axis::Latitude } else { Axis::Longitude });
    Ok(Angle { degrees: sign * degrees, axis })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_the_same_place() {
        for text in [
            "48.25, -16.5",
            "48.25,-16.5",
            "48.25 −16.5",
            "(48,25; -16,5)",
            "48,25, -16,5",
            "48,25 -16,5",
            "48,25,-16,5",
            "48°15'00\"N 16°30'00\"W",
            "48° 15′ N, 16° 30′ W",
            "N 48 15.0 W 16 30.0",
            "16.5W 48.25N",
            "\u{200e}４８.２５,\u{a0}-16.5",
            "GEO:48.25,-16.5,200",
            "geo:0,0?q=48.25,-16.5(Home)",
            "https://www.google.com/maps/place/X/@40.1,10.1,17z/data=!3d48.25!4d-16.5!5m1",
            "https://www.google.com/maps/@48.25,-16.5,17z",
            "https://maps.apple.com/?q=Home&ll=48.25%2C-16.5",
            "https://www.openstreetmap.org/?mlat=48.25&mlon=-16.5#map=17/40.1/10.1",
            "https://www.openstreetmap.org/#map=17/48.25/-16.5",
            "https://www.bing.com/maps?cp=48.25~-16.5",
            "https://www.bing.com/maps?cp=40.1~10.1&sp=point.48.25_-16.5_Home",
            "geo:0.0,0.0?q=48.25,-16.5",
            "https://yandex.ru/maps/?ll=-16.5%2C48.25&z=17",
            "https://yandex.com.tr/maps/?ll=10.1,40.1&pt=-16.5,48.25,pm2rdm",
            "https://maps.apple.com/?q=7,+2nd+Avenue&ll=48.25,-16.5",
            "google.co.uk/maps/search/48.25,+-16.5?entry=tts",
            "www.google.com/maps/place/48.25,-16.5/@40.1,10.1,5z",
            "https://www.google.com/maps/place/48%C2%B015'00.0%22N+16%C2%B030'00.0%22W",
            "https://www.google.com/maps/search/?api=1&query=48.25%2C-16.5",
            "maps.google.com?q=loc:48.25,-16.5&ll=40.1,10.1",
            "Latitude: 48.25, Longitude: -16.5",
            "Latitude 48.25 Longitude -16.5",
            "https://www.openstreetmap.org/query?lat=48.25&lon=-16.5#map=12/40.1/10.1",
            "https://www.openstreetmap.org/search?lat=48.25&lon=-16.5&zoom=9#map=9/40.1/10.1",
            "https://www.openstreetmap.org/?lat=48.25&lon=-16.5&zoom=17",
            "https://www.google.com/maps/@48.25,-16.5,350m/data=!3m1!1e3?entry=ttu",
            "https://www.google.com/maps/@48.25,-16.5,3a,75y,90t",
            "https://maps.apple.com/?q=Home&ll=48.25,-16.5&z=5",
            "https://yandex.ru/maps/?ll=10.1,40.1&poi%5Bpoint%5D=-16.5,48.25&z=17",
            "Long. 16.5 West\nLat. 48.25 North",
            "{\"lat\": 48.25, \"lng\": -16.5}",
            "48.25 degrees North, 16.5 West",
        ] {
            assert_eq!(parse(text).map(|p| p.to_geo_uri()), Ok("geo:48.25,-16.5".into()), "{text}");
        }
    }

    #[test]
    fn what_is_ambiguous_or_impossible_is_refused() {
        for text in [
            "",
            "48,2082",
            "48,16",
            "48.2",
            "48°12'30\"N",
            "48° 12'",
            "48 12 N",
            "48.2 N",
            "91, 0",
            "0, 181",
            "nan, inf",
            "48N 16S",
            "-48S 16E",
            "48°61'N 16°E",
            "geo:48,2,16,3",
            "geo:48,2,16",
            "geo:1,2;u=-5",
            "geo:1,2;crs=moon",
            "https://maps.app.goo.gl/abc",
            "https://maps.example.com/?ll=16.5,48.25",
            "https://google.example.com/maps/@48.25,16.5",
            "https://www.google.com/maps/dir/A/B/@48.25,16.5,9z/data=!3d1.5!4d2.5",
            "https://www.google.com/maps/search/bakery/@48.25,16.5,9z",
            "https://www.google.com/maps/place/Town/@48.25,16.5,9z",
            "https://maps.google.com/?q=7,+2nd+Avenue&ll=48.25,16.5",
            "https://www.openstreetmap.org/directions?route=1.5,2.5;3.5,4.5#map=9/48.25/16.5",
            "https://www.openstreetmap.org/search?query=bakery#map=9/48.25/16.5",
            "https://www.bing.com/maps?q=bakery&cp=48.25~16.5",
            "https://yandex.ru/maps/?ll=16.5,48.25&text=bakery",
            "geo:0,0?q=48,25,16,5",
            "geo:0.0,0.0?q=7,+2nd+Avenue",
            "geo:48.25,16.5?q=bakery",
            "Latitude: 16.5 East, Longitude: 48.25 North",
        ] {
            assert!(parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_position_that_was_probably_not_meant_is_refused() {
        for text in [
            "Latitude - 48.2082, Longitude - 16.3738",
            "Latitude – 48.2082, Longitude – 16.3738",
            "Lat-48.2082 Long-16.3738",
            "Latitude:- 48.2082, Longitude:- 16.3738",
            "- 48.2082, 16.3738",
            "[16.3738, 48.2082]",
            "geo:0,0",
            "0.0, 0.0",
            "geo:47.6,13.3?z=7",
            "https://www.openstreetmap.org/#map=7/47.6/13.3",
            "https://www.openstreetmap.org/?lat=47.6&lon=13.3&zoom=7",
            "https://www.openstreetmap.org/note/123#map=17/47.6/13.3",
            "https://www.google.com/maps/@47.6,13.3,7.5z",
            "https://www.google.com/maps/@47.6,13.3,650000m/data=!3m1!1e3",
            "https://www.google.com/maps/@47.6,13.3,17z/data=!4m2!1d16.37!2d48.21",
            "https://www.google.com/maps/d/viewer?mid=abc&ll=47.6,13.3&z=17",
            "https://maps.google.com/?ll=47.6,13.3&z=7",
            "https://maps.apple.com/?ll=47.6,13.3&spn=3.5,7.5",
            "https://www.bing.com/maps?cp=47.6~13.3&lvl=7.0",
            "https://www.bing.com/maps?cp=47.6~13.3&lvl=17&pin=48.2082_16.3738",
            "https://www.bing.com/maps?sp=point.48.2_16.3_A~point.47.1_15.4_B",
            "https://yandex.ru/maps/?ll=13.3,47.6&z=9",
            "https://yandex.ru/maps/?pt=16.3,48.2,pm~15.4,47.1,pm",
        ] {
            assert!(matches!(parse(text), Err(Error::Doubtful(_))), "{text}");
        }
    }

    #[test]
    fn uncertainty_is_kept_and_spoken() {
        let position = parse("geo:-33.9,18.4;u=35").unwrap();
        assert_eq!(position.to_string(), "33.90000° S, 18.40000° E, within 35 m");
    }
}
