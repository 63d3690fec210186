//! Coordinates as people type or paste them. What could mean two places is refused.

use super::{Error, Position};
use crate::dial::{ascii_digit, is_invisible};

const UNREADABLE: Error = Error::Coordinates("these are not coordinates");
const NOT_A_PAIR: Error = Error::Coordinates("it is unclear where the latitude ends");

pub(super) fn parse(text: &str) -> Result<Position, Error> {
    if text.len() > 4096 {
        return Err(UNREADABLE);
    }
    let text: String = text.chars().filter(|c| !is_invisible(*c)).map(plain).collect();
    let text = text.trim().to_ascii_lowercase();
    if let Some(uri) = text.strip_prefix("geo:") {
        geo_uri(uri)
    } else if text.starts_with("http://") || text.starts_with("https://") {
        map_link(&text)
    } else {
        typed(text.trim_matches(['(', ')', '[', ']']))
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
    if uri == "0,0" && !query.is_empty() {
        return map_link(&format!("?{query}"));
    }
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

/// Links of Google, Apple, Bing and OpenStreetMap. A pin wins over the centre of the view.
fn map_link(link: &str) -> Result<Position, Error> {
    let link = link.replace("%2c", ",").replace("%7e", "~").replace("%20", "").replace(",+", ",");
    let pair = |text: &str, separator: &str| {
        let (latitude, rest) = text.split_once(separator)?;
        let longitude = rest.split(|c: char| !c.is_ascii_digit() && c != '.' && c != '-').next()?;
        Some((decimal(latitude).ok()?, decimal(longitude).ok()?))
    };
    let after = |mark: &str| link.rsplit_once(mark).map(|(_, rest)| rest);
    let parameter = |name: &str| {
        link.split(['?', '&', '#']).find_map(|p| p.strip_prefix(name)?.strip_prefix('='))
    };
    let found = after("!3d")
        .and_then(|rest| pair(rest, "!4d"))
        .or_else(|| Some((decimal(parameter("mlat")?).ok()?, decimal(parameter("mlon")?).ok()?)))
        .or_else(|| {
            ["q", "query", "coordinate", "ll"].iter().find_map(|n| pair(parameter(n)?, ","))
        })
        .or_else(|| pair(after("/@")?, ","))
        .or_else(|| pair(parameter("map")?.split_once('/')?.1, "/"))
        .or_else(|| pair(parameter("cp")?, "~"));
    let (latitude, longitude) = found.ok_or(Error::Coordinates("the link holds no coordinates"))?;
    Position::new(latitude, longitude)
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
            .split_at_checked(if first == 0 { second } else { first + 1 })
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
        ] {
            assert!(parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn uncertainty_is_kept_and_spoken() {
        let position = parse("geo:-33.9,18.4;u=35").unwrap();
        assert_eq!(position.to_string(), "33.90000° S, 18.40000° E, within 35 m");
    }
}
