//! The place in a link to a map. Sites differ in the order of the two numbers and in what they mean,
//! so a link is read only where its form is known.

use super::Error;
use crate::message::syntax::unescape;

const NO_PLACE: Error = Error::Coordinates("the link holds no coordinates");
const ONLY_A_VIEW: Error = Error::Coordinates(
    "the link is to a route, a search or a name, and holds only the middle of the view",
);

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

/// The coordinates as text, the latitude first. `text` is in lower case.
pub(super) fn coordinates(text: &str) -> Result<String, Error> {
    let text = text.split_once("://").map_or(text, |parts| parts.1);
    let (address, query) = text.split_once(['?', '#']).unwrap_or((text, ""));
    let (host, path) = address.split_once('/').unwrap_or((address, ""));
    let link = Link { host, path, parameters: parameters(query) };
    if link.is_at("google") {
        link.google()
    } else if link.is_at("apple") {
        link.refuse_if(&["daddr", "saddr", "destination"], &["directions", "search"])?;
        let shown = link.get("coordinate").or(link.get("ll")).map(str::to_owned);
        shown.or_else(|| pin(link.get("q")?)).ok_or(if link.has(&["sll", "center"]) {
            ONLY_A_VIEW
        } else {
            NO_PLACE
        })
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
            turned("whatshere[point]").or(turned("pt")),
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

impl Link<'_> {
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

    /// The middle of the view counts only where the map shows nothing else.
    fn pin_or_view(
        &self,
        pin: Option<String>,
        other_subjects: &[&str],
        view: Option<String>,
    ) -> Result<String, Error> {
        pin.map_or_else(|| self.refuse_if(other_subjects, &[]).and(view.ok_or(NO_PLACE)), Ok)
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
            found => self.pin_or_view(found, &["q", "query", "cid"], view),
        }
    }

    fn open_street_map(&self) -> Result<String, Error> {
        let marker =
            self.get("mlat").zip(self.get("mlon")).map(|(north, east)| format!("{north};{east}"));
        let found = marker.or_else(|| pin(self.get("query")?));
        if found.is_none() {
            self.refuse_if(&["route"], &["directions", "search", "node", "way", "relation"])?;
        }
        found.or_else(|| Some(pair(self.get("map")?.split('/').skip(1)))).ok_or(NO_PLACE)
    }
}
