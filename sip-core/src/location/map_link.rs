//! The place in a link to a map. Sites differ in the order of the two numbers and in what they
//! mean, so a link is read only where its form is known.

use super::Error;
use crate::message::syntax::unescape;

const NO_PLACE: Error = Error::Coordinates("the link holds no coordinates");
const ONLY_A_VIEW: Error = Error::Coordinates(
    "the link is to a route, a search or a name, and holds only the middle of the view",
);

const WIDE_VIEW: Error =
    Error::Doubtful("the link shows a wide area and marks no point, so mark one or zoom in");
const OTHER_SUBJECT: Error =
    Error::Doubtful("the link may mark another point than the middle of its view");
const SEVERAL_POINTS: Error = Error::Doubtful("the link marks several points");

/// At this zoom a window shows about 3 km, so its middle is within the kilometre that routes a call
/// (RFC 6881 ED-17).
const LEAST_ZOOM: f64 = 15.0;
const WIDEST_METRES: f64 = 3000.0;
const METRES_A_DEGREE: f64 = 111_000.0;

/// The names of the sites whose links are read, and of Google's short links.
const SITES: [&str; 7] = ["google", "goo", "apple", "bing", "openstreetmap", "osm", "yandex"];
/// Parameters that describe the view, and so may hold decimals without marking anything.
const OF_THE_VIEW: [&str; 12] =
    ["ll", "center", "cp", "map", "lat", "lon", "z", "zoom", "lvl", "spn", "span", "sll"];

struct Link<'a> {
    host: &'a str,
    path: &'a str,
    parameters: Vec<(String, String)>,
}

/// Whether `text` is a link, with or without its scheme.
pub(super) fn is_link(text: &str) -> bool {
    let host = text.split(['/', '?']).next().unwrap_or_default();
    let ending = host.rsplit_once('.').map(|parts| parts.1).filter(|it| it.len() > 1);
    text.contains("://")
        || ending.is_some_and(|it| it.bytes().all(|byte| byte.is_ascii_lowercase()))
            && host.len() < text.len()
}

/// Whether a link is to a known map, or seems to hold coordinates. `text` is in lower case.
pub(super) fn is_map(text: &str) -> bool {
    let link = Link::of(text);
    let after_host = decode(text.split_once(link.host).map_or(text, |parts| parts.1));
    SITES.iter().any(|site| link.is_at(site))
        || link.has(&["lat", "latitude"])
        || holds_coordinates(&after_host)
}

/// Two long decimals anywhere, or two of any length side by side. A version such as `v1.2` is
/// neither.
fn holds_coordinates(text: &str) -> bool {
    let places = |word: &str| {
        let (whole, fraction) = word.split_once('.')?;
        ((1..=3).contains(&whole.len()) && !fraction.contains('.')).then_some(fraction.len())
    };
    let words: Vec<_> = text.split(|c: char| !c.is_ascii_digit() && c != '.').map(places).collect();
    let count = |words: &[Option<usize>], least| {
        words.iter().flatten().filter(|places| **places >= least).count()
    };
    let has_pair = words.windows(words.len().min(4)).any(|near| count(near, 1) >= 2);
    text.contains('°') || count(&words, 3) >= 2 || has_pair
}

/// Refuses a view whose zoom level, on the scale that all web maps share, is too low.
pub(super) fn check_zoom(zoom: Option<&str>) -> Result<(), Error> {
    let zoom = zoom.and_then(|zoom| zoom.parse::<f64>().ok());
    if zoom.is_some_and(|zoom| zoom < LEAST_ZOOM) { Err(WIDE_VIEW) } else { Ok(()) }
}

fn check_width(metres: Option<f64>) -> Result<(), Error> {
    if metres.is_some_and(|metres| metres > WIDEST_METRES) { Err(WIDE_VIEW) } else { Ok(()) }
}

/// The coordinates as text, the latitude first. `text` is in lower case.
pub(super) fn coordinates(text: &str) -> Result<String, Error> {
    let link = Link::of(text);
    if ["sp", "pt"].iter().any(|name| link.get(name).is_some_and(|points| points.contains('~'))) {
        return Err(SEVERAL_POINTS);
    }
    if link.is_at("google") {
        link.google()
    } else if link.is_at("apple") {
        link.refuse_if(&["daddr", "saddr", "destination"], &["directions", "search"])?;
        // Beside a label, `ll` is where the pin stands.
        let labelled = link.get("ll").filter(|_| link.has(&["q", "address"]));
        let marked = link.get("coordinate").or(labelled).map(str::to_owned);
        match marked.or_else(|| pin(link.get("q")?)) {
            None if !link.has(&["ll"]) && link.has(&["sll", "center"]) => Err(ONLY_A_VIEW),
            marked => link.pin_or_view(marked, &[], link.get("ll").map(str::to_owned)),
        }
    } else if link.is_at("openstreetmap") || link.is_at("osm") {
        link.open_street_map()
    } else if link.is_at("bing") {
        let point = link.get("sp").and_then(|it| Some(pair(it.strip_prefix("point.")?.split('_'))));
        link.pin_or_view(
            point.or_else(|| pin(link.get("q")?)),
            &["q", "rtp", "where1", "ss"],
            link.get("cp").map(|it| pair(it.split('~'))),
        )
    } else if link.is_at("yandex") {
        let turned = |name| {
            link.get(name)
                .map(|it| pair(it.split(',').take(2).collect::<Vec<_>>().into_iter().rev()))
        };
        link.refuse_if(&["rtext"], &["org", "house", "geo", "search"])?;
        link.pin_or_view(
            turned("whatshere[point]").or(turned("poi[point]")).or(turned("pt")),
            &["text", "oid"],
            turned("ll"),
        )
    } else {
        Err(Error::Coordinates(
            "no coordinates are read from a short link, or from other maps than those of Google, \
             Apple, Bing, Yandex and OpenStreetMap",
        ))
    }
}

pub(super) fn parameters(query: &str) -> Vec<(String, String)> {
    let pairs = query.split(['&', '#', '?']).filter_map(|pair| pair.split_once('='));
    pairs.map(|(name, value)| (decode(name), decode(value))).collect()
}

fn decode(text: &str) -> String {
    unescape(&text.replace('+', " ")).to_ascii_lowercase()
}

fn pair<'a>(numbers: impl Iterator<Item = &'a str>) -> String {
    numbers.take(2).collect::<Vec<_>>().join(";")
}

/// A search text that is nothing but coordinates, and perhaps a label in brackets.
pub(super) fn pin(search: &str) -> Option<String> {
    let text = search.trim().trim_start_matches("loc:").split('(').next()?.trim();
    let is_plain = text.chars().all(|c| c.is_ascii_digit() || " .,+-°'\"nsew".contains(c));
    // `5, 3` may be a house in a numbered street, and `48,2,16,3` has decimal commas.
    let is_two = text.matches('.').count() == 2 || text.matches('°').count() == 2;
    (is_plain && is_two).then(|| text.to_owned())
}

impl<'a> Link<'a> {
    fn of(text: &'a str) -> Self {
        let text = text.split_once("://").map_or(text, |parts| parts.1);
        let (address, query) = text.split_once(['?', '#']).unwrap_or((text, ""));
        let (host, path) = address.split_once('/').unwrap_or((address, ""));
        Self { host, path, parameters: parameters(query) }
    }

    /// Whether the site has that name, under any country's ending.
    fn is_at(&self, name: &str) -> bool {
        let mut labels =
            self.host.rsplit('.').skip(1).skip_while(|label| ["co", "com"].contains(label));
        labels.next() == Some(name)
    }

    fn get(&self, name: &str) -> Option<&str> {
        self.parameters
            .iter()
            .find(|each| each.0 == name && !each.1.is_empty())
            .map(|each| each.1.as_str())
    }

    fn has(&self, names: &[&str]) -> bool {
        names.iter().any(|name| self.get(name).is_some())
    }

    fn refuse_if(&self, parameters: &[&str], folders: &[&str]) -> Result<(), Error> {
        let is_one = self.has(parameters) || self.path.split('/').any(|it| folders.contains(&it));
        if is_one { Err(ONLY_A_VIEW) } else { Ok(()) }
    }

    /// The middle of the view counts only where the view is narrow, and the link shows nothing
    /// else.
    fn pin_or_view(
        &self,
        pin: Option<String>,
        other_subjects: &[&str],
        view: Option<String>,
    ) -> Result<String, Error> {
        if let Some(pin) = pin {
            return Ok(pin);
        }
        self.refuse_if(other_subjects, &[])?;
        let view = view.ok_or(NO_PLACE)?;
        // Sites keep adding ways to mark a point, so any numbers that we cannot explain are assumed
        // to mark one.
        let others = self.parameters.iter().filter(|each| !OF_THE_VIEW.contains(&&*each.0));
        let folders = self.path.split('/').filter(|folder| !folder.starts_with('@'));
        let rest: Vec<_> = others.map(|each| &*each.1).chain(folders).collect();
        if holds_coordinates(&rest.join("/")) || self.has(&["mid"]) {
            return Err(OTHER_SUBJECT);
        }
        check_zoom(self.get("z").or(self.get("zoom")).or(self.get("lvl")))?;
        let span = self.get("spn").or(self.get("span"));
        let degrees = span.and_then(|span| span.split(',').next()?.parse::<f64>().ok());
        check_width(degrees.map(|degrees| degrees * METRES_A_DEGREE))?;
        Ok(view)
    }

    fn google(&self) -> Result<String, Error> {
        self.refuse_if(&["daddr", "saddr", "destination", "origin"], &["dir"])?;
        let mut folders = self.path.split('/').skip_while(|it| !["place", "search"].contains(it));
        let (kind, subject) = (folders.next(), folders.next().map(decode));
        let marked = self.path.rsplit_once("!3d").filter(|_| kind != Some("search")).and_then(
            |(_, rest)| {
                let (latitude, rest) = rest.split_once("!4d")?;
                Some(pair([latitude].into_iter().chain(rest.split('!'))))
            },
        );
        let searched = || pin(self.get("q").or(self.get("query")).or(subject.as_deref())?);
        let at =
            self.path.split('/').find_map(|it| it.strip_prefix('@').filter(|it| !it.is_empty()));
        let view = at.or(self.get("ll")).or(self.get("center")).map(|it| pair(it.split(',')));
        match marked.or_else(searched) {
            None if kind.is_some() && view.is_some() => Err(ONLY_A_VIEW),
            Some(found) => Ok(found),
            None => {
                // After the coordinates comes a zoom level, or a height in metres: `17z`, `350m`,
                // `3a`.
                let scale = at.and_then(|at| at.split(',').nth(2)).unwrap_or_default();
                let view = self.pin_or_view(None, &["q", "query", "cid"], view)?;
                check_zoom(scale.strip_suffix('z'))?;
                check_width(scale.strip_suffix(['m', 'a']).and_then(|it| it.parse().ok()))?;
                Ok(view)
            }
        }
    }

    fn open_street_map(&self) -> Result<String, Error> {
        let named = |north, east| Some(format!("{};{}", self.get(north)?, self.get(east)?));
        // On the front page `lat` and `lon` are an old way to write the view. On any other they are
        // the subject.
        let is_front_page = ["", "index.html"].contains(&self.path);
        let asked = named("lat", "lon").filter(|_| !is_front_page || self.has(&["map"]));
        if let Some(found) = named("mlat", "mlon").or(asked).or_else(|| pin(self.get("query")?)) {
            return Ok(found);
        }
        self.refuse_if(&["route"], &["directions", "search", "node", "way", "relation"])?;
        let view = self.get("map").map(|map| pair(map.split('/').skip(1)));
        let view =
            self.pin_or_view(None, &["node", "way", "relation"], view.or(named("lat", "lon")))?;
        check_zoom(self.get("map").and_then(|map| map.split('/').next()))?;
        if is_front_page { Ok(view) } else { Err(OTHER_SUBJECT) }
    }
}
