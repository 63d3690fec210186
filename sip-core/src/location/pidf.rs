//! PIDF-LO documents (RFC 4119, by the rules of RFC 5491).

use super::{Civic, Error, Form, Location, Position, Value, one_line};
use crate::xml::{Element, escape};

const GEOPRIV: &str = "urn:ietf:params:xml:ns:pidf:geopriv10";
const GML: &str = "http://www.opengis.net/gml";
const WGS84: &str = "urn:ogc:def:crs:EPSG::4326";
const METRES: &str = "urn:ogc:def:uom:EPSG::9001";

/// The `presence` element. Default namespaces and no spacing keep an INVITE small.
///
/// An address and a position each get a tuple (RFC 5491 section 3, rules 2 and 4): Asterisk garbles
/// two forms in one `location-info`. It passes on only the first tuple, so the better one is first.
pub(super) fn write(value: &Value, entity: &str) -> String {
    let mut forms =
        [value.civic.as_ref().map(write_civic), value.position.as_ref().map(write_position)];
    let finds_a_door = |civic: &Civic| {
        ["RD", "HNO", "LMK", "NAM", "BLD"].iter().any(|key| civic.get(key).is_some())
    };
    if !value.civic.as_ref().is_some_and(finds_a_door) {
        forms.reverse();
    }
    // An unknown method is left out rather than guessed.
    let method = value.method.as_deref().map(|m| format!("<method>{}</method>", escape(m)));
    // The schema has no way to write a year before 1.
    let timestamp = value.timestamp.filter(|time| time.as_second() >= 0);
    let timestamp = timestamp.map(|time| format!("<timestamp>{time:.0}</timestamp>"));
    // `provided-by` takes only elements of another namespace; RFC 7852 has one for a name.
    let tuple = |(form, id): (String, &str)| {
        format!(
            "<tuple id=\"{id}\"><status><geopriv xmlns=\"{GEOPRIV}\"><location-info>{form}\
             </location-info><usage-rules/>{method}<provided-by>\
             <DataProviderString xmlns=\"{namespace}\">{provider}</DataProviderString>\
             </provided-by></geopriv></status>{timestamp}</tuple>",
            method = method.as_deref().unwrap_or_default(),
            namespace = super::additional_data::PROVIDER_NAMESPACE,
            provider = escape(value.provided_by.as_deref().unwrap_or("Calling device")),
            timestamp = timestamp.as_deref().unwrap_or_default(),
        )
    };
    let tuples: String = forms.into_iter().flatten().zip(["l", "m"]).map(tuple).collect();
    let entity = escape(&entity.replace('[', "%5B").replace(']', "%5D")).to_string();
    format!(
        "<presence xmlns=\"urn:ietf:params:xml:ns:pidf\" entity=\"{entity}\">{tuples}</presence>"
    )
}

pub(super) fn write_position(position: &Position) -> String {
    let centre = format!("{} {}", position.latitude(), position.longitude());
    match position.radius() {
        None => format!("<Point xmlns=\"{GML}\" srsName=\"{WGS84}\"><pos>{centre}</pos></Point>"),
        Some(radius) => format!(
            "<Circle xmlns=\"http://www.opengis.net/pidflo/1.0\" srsName=\"{WGS84}\">\
             <pos xmlns=\"{GML}\">{centre}</pos><radius uom=\"{METRES}\">{radius}</radius></Circle>"
        ),
    }
}

pub(super) fn write_civic(civic: &Civic) -> String {
    let elements: String =
        civic.iter().map(|(key, value)| format!("<{key}>{}</{key}>", escape(value))).collect();
    format!("<civicAddress xmlns=\"{GEOPRIV}:civicAddr\">{elements}</civicAddress>")
}

/// Takes the first position and the first address, preferring `device`, then `tuple`, then
/// `person` (RFC 5491 section 3, rule 8).
pub(super) fn read(presence: &Element) -> Result<Location, Error> {
    if presence.name != "presence" {
        return Err(Error::Document("the root element is not `presence`".into()));
    }
    let mut found: Option<Value> = None;
    for holder in ["device", "tuple", "person"].iter().flat_map(|n| presence.children_named(n)) {
        let Some(info) = holder.find("location-info") else { continue };
        let (position, civic) = (read_position(info)?, read_civic(info));
        if position.is_none() && civic.is_none() {
            continue;
        }
        let text = |name| holder.find(name).map(|e| one_line(e.text())).filter(|t| !t.is_empty());
        let value = found.get_or_insert_with(|| Value {
            method: text("method"),
            provided_by: text("DataProviderString").or_else(|| text("provided-by")),
            timestamp: text("timestamp").and_then(|time| time.parse().ok()),
            ..Value::default()
        });
        value.position = value.position.or(position);
        value.civic = value.civic.take().or(civic);
    }
    found.map(|value| Location(Form::Value(value))).ok_or(Error::Empty)
}

/// Any shape of RFC 5491, as the circle that encloses it (RFC 7459 section 5.2).
pub(super) fn read_position(holder: &Element) -> Result<Option<Position>, Error> {
    if let Some(ring) = holder.find("LinearRing") {
        return enclose(ring);
    }
    let Some(centre) = holder.find("pos") else { return Ok(None) };
    let centre = match numbers(centre)?[..] {
        [latitude, longitude] | [latitude, longitude, _] => Position::new(latitude, longitude)?,
        _ => return Err(Error::Document("`pos` does not hold a latitude and a longitude".into())),
    };
    let extent = ["radius", "semiMajorAxis", "outerRadius"].iter().find_map(|n| holder.find(n));
    let Some(extent) = extent else { return Ok(Some(centre)) };
    match numbers(extent)?[..] {
        [metres] if extent.attribute("uom").is_none_or(|unit| unit.ends_with(":9001")) => {
            centre.with_radius(metres).map(Some)
        }
        _ => Err(Error::Document("the radius is not one figure in metres".into())),
    }
}

fn enclose(ring: &Element) -> Result<Option<Position>, Error> {
    let mut corners = Vec::new();
    for list in &ring.children {
        let figures = numbers(list)?;
        // A ring ends on its first corner, which shows whether a corner has two numbers or three.
        let flat = list.name == "posList" && figures.first_chunk::<2>() == figures.last_chunk();
        for corner in figures.chunks(if flat { 2 } else { 3 }) {
            if let [latitude, longitude, ..] = *corner {
                corners.push(Position::new(latitude, longitude)?);
            }
        }
    }
    if corners.first() == corners.last() {
        corners.pop();
    }
    if corners.is_empty() {
        return Ok(None);
    }
    let sum = |of: fn(&Position) -> f64| corners.iter().map(of).sum::<f64>();
    // Averaged as directions, so that a shape may straddle the 180th meridian.
    let east = sum(|c| c.longitude().to_radians().sin());
    let longitude = east.atan2(sum(|c| c.longitude().to_radians().cos())).to_degrees();
    let centre = Position::new(sum(Position::latitude) / corners.len() as f64, longitude)?;
    centre.with_radius(corners.iter().map(|c| c.distance(&centre)).fold(0.0, f64::max)).map(Some)
}

fn numbers(element: &Element) -> Result<Vec<f64>, Error> {
    let figures: Result<_, _> = element.text().split_whitespace().map(str::parse).collect();
    figures.map_err(|_| Error::Document(format!("`{}` is not numbers and spaces", element.name)))
}

pub(super) fn read_civic(holder: &Element) -> Option<Civic> {
    let mut civic = Civic::default();
    for element in &holder.find("civicAddress")?.children {
        // An extension or one bad element must not cost the rest of the address.
        if Civic::KEYS.contains(&element.name.as_str()) {
            _ = civic.set(&element.name, element.text());
        }
    }
    (!civic.is_empty()).then_some(civic)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn document(shape: &str) -> Result<Location, Error> {
        let text =
            format!("<presence><tuple><location-info>{shape}</location-info></tuple></presence>");
        Location::from_pidf(text.as_bytes())
    }

    #[test]
    fn a_location_arrives_unchanged() {
        let civic = Civic::from_pairs([("NAM", "Müller & Söhne <\"Hof\">")]).unwrap();
        let sent = Location::new("geo:48.2,16.37;u=30".parse().ok(), Some(civic))
            .unwrap()
            .with_method(Location::MANUAL)
            .with_provided_by("A & B")
            .with_timestamp("2026-01-02T03:04:05Z".parse().unwrap());
        let arrived = Location::from_pidf(sent.to_pidf("sip:a@b").unwrap().as_bytes()).unwrap();
        assert_eq!(arrived, sent);
        assert_eq!(arrived.civic().unwrap().get("NAM"), Some("Müller & Söhne <\"Hof\">"));
    }

    #[test]
    fn an_address_comes_first_unless_it_is_too_rough_to_find_anyone() {
        for (key, address_first) in [("RD", true), ("A3", false)] {
            let civic = Civic::from_pairs([(key, "Harbour")]).ok();
            let both = Location::new("geo:48.2,16.37".parse().ok(), civic).unwrap();
            let document = both.to_pidf("sip:a@b").unwrap();
            let (first, second) = document.split_once("</tuple>").unwrap();
            assert_eq!(first.contains("Harbour"), address_first);
            assert_eq!(second.contains("48.2 16.37"), address_first);
        }
    }

    #[test]
    fn impossible_figures_are_refused() {
        for shape in ["<pos>91 0</pos>", "<pos>NaN 0</pos>", "<pos>1,2</pos>", "<pos>1</pos>", ""] {
            assert!(document(shape).is_err(), "{shape}");
        }
    }

    #[test]
    fn a_polygon_becomes_the_circle_around_it() {
        let ring = "<LinearRing><posList>1 179 1 -179 -1 -179 -1 179 1 179</posList></LinearRing>";
        let circle = document(ring).unwrap().position().unwrap();
        assert_eq!((circle.latitude(), circle.longitude().abs()), (0.0, 180.0));
        assert!((157_000.0..158_000.0).contains(&circle.radius().unwrap()));
    }
}
