//! LoST, which maps a location and a service to a PSAP (RFC 5222). Both sides.

use jiff::Timestamp;

use super::{Error, Location, XML_DECLARATION, is_header_uri, one_line, pidf};
use crate::dial::Service;
use crate::xml::{self, escape};

/// For Content-Type.
pub const MEDIA_TYPE: &str = "application/lost+xml";
const NAMESPACE: &str = "urn:ietf:params:xml:ns:lost1";
const LOCATION_ID: &str = "here";

/// A `findService` request.
#[derive(Debug, Clone, PartialEq)]
pub struct Request {
    location: Location,
    service: Service,
    location_id: String,
}

impl Request {
    /// Asks which PSAP serves this location. A reference cannot be mapped, and gives `None`.
    pub fn new(location: &Location, service: Service) -> Option<Self> {
        location.value()?;
        Some(Self { location: location.clone(), service, location_id: LOCATION_ID.into() })
    }

    /// The location asked about.
    pub fn location(&self) -> &Location {
        &self.location
    }

    /// The service asked for.
    pub fn service(&self) -> &Service {
        &self.service
    }

    /// The body of the POST. It holds one form of the location: the address, if there is one.
    pub fn to_xml(&self) -> String {
        let (profile, shape) = match (self.location.civic(), self.location.position()) {
            (Some(civic), _) => ("civic", pidf::write_civic(civic)),
            (None, position) => {
                ("geodetic-2d", position.as_ref().map(pidf::write_position).unwrap_or_default())
            }
        };
        format!(
            "{XML_DECLARATION}<findService xmlns=\"{NAMESPACE}\" recursive=\"true\">\
             <location id=\"{}\" profile=\"{profile}\">{shape}</location>\
             <service>{}</service></findService>",
            escape(&self.location_id),
            self.service.urn(),
        )
    }

    /// Reads a request, as a server does.
    pub fn parse(body: &[u8]) -> Result<Self, Error> {
        let root = xml::parse(body)?;
        if root.name != "findService" || root.namespace != NAMESPACE {
            return Err(Error::Document("this is not a LoST findService request".into()));
        }
        let holder = root.child("location").ok_or(Error::Empty)?;
        let service = root.child("service").and_then(|service| service.text().parse().ok());
        Ok(Self {
            location: Location::new(pidf::read_position(holder)?, pidf::read_civic(holder))?,
            service: service.ok_or_else(|| Error::Document("it names no sos service".into()))?,
            location_id: holder.attribute("id").unwrap_or(LOCATION_ID).to_owned(),
        })
    }

    /// The body of the answer that the server named `source` gives at `now`.
    pub fn answer(&self, mapping: &Mapping, source: &str, now: Timestamp) -> String {
        let expires = match mapping.expires {
            Expiry::At(time) => format!("{time:.0}"),
            Expiry::Never => "NO-EXPIRATION".into(),
            Expiry::NoCache => "NO-CACHE".into(),
        };
        let name = mapping.name.as_deref().map(escape);
        let name = name.map(|name| format!("<displayName xml:lang=\"en\">{name}</displayName>"));
        let number = mapping.number.as_deref().map(escape);
        let number = number.map(|number| format!("<serviceNumber>{number}</serviceNumber>"));
        format!(
            "{XML_DECLARATION}<findServiceResponse xmlns=\"{NAMESPACE}\"><mapping \
             expires=\"{expires}\" lastUpdated=\"{now:.0}\" source=\"{source}\" sourceId=\"{urn}\">\
             {name}<service>{urn}</service><uri>{uri}</uri>{number}</mapping>\
             <path><via source=\"{source}\"/></path><locationUsed id=\"{id}\"/>\
             </findServiceResponse>",
            source = escape(source),
            urn = self.service.urn(),
            uri = escape(&mapping.uri),
            name = name.unwrap_or_default(),
            number = number.unwrap_or_default(),
            id = escape(&self.location_id),
        )
    }
}

/// How long a mapping may be kept.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Expiry {
    /// Until this time.
    At(Timestamp),
    /// For as long as the location stays the same.
    Never,
    /// For one call only.
    NoCache,
}

/// The PSAP that serves a location.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mapping {
    /// The PSAP's SIP URI, for Route. One that was parsed is safe in a header.
    pub uri: String,
    /// The local emergency number.
    pub number: Option<String>,
    /// The PSAP's name.
    pub name: Option<String>,
    /// How long this holds.
    pub expires: Expiry,
}

impl Mapping {
    /// A mapping with neither number nor name.
    pub fn new(uri: &str, expires: Expiry) -> Self {
        Self { uri: uri.to_owned(), number: None, name: None, expires }
    }

    /// Reads the first mapping with a SIP URI from a server's answer.
    pub fn parse(body: &[u8]) -> Result<Self, Error> {
        let root = xml::parse(body)?;
        match root.name.as_str() {
            "findServiceResponse" => {}
            "errors" => {
                return Err(Error::Server(root.children.first().unwrap_or(&root).name.clone()));
            }
            "redirect" => {
                return Err(Error::Redirect(root.attribute("target").unwrap_or_default().into()));
            }
            _ => return Err(Error::Document("this is not a LoST response".into())),
        }
        let mapping = root.children_named("mapping").find_map(|mapping| {
            let mut uris = mapping.children_named("uri").map(|uri| uri.text());
            let uri = uris.find(|uri| is_header_uri(uri, &["sip", "sips"]))?;
            let number = mapping.child("serviceNumber").map(|number| number.text());
            Some(Self {
                uri: uri.to_owned(),
                number: number.filter(|n| crate::dial::is_dial_string(n)).map(str::to_owned),
                name: mapping.child("displayName").map(|name| one_line(name.text())),
                expires: match mapping.attribute("expires").unwrap_or_default().trim() {
                    "NO-EXPIRATION" => Expiry::Never,
                    time => time.parse().map_or(Expiry::NoCache, Expiry::At),
                },
            })
        });
        mapping.ok_or_else(|| Error::Document("no mapping has a SIP URI".into()))
    }
}

/// The body of the answer that the server named `source` gives when it has no mapping.
pub fn not_found(source: &str) -> String {
    let source = escape(source);
    format!(
        "{XML_DECLARATION}<errors xmlns=\"{NAMESPACE}\" source=\"{source}\"><notFound/></errors>"
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::location::Position;

    fn request() -> Request {
        Request::new(&Position::new(1.5, 2.5).unwrap().into(), Service::general()).unwrap()
    }

    fn answered(mapping: &Mapping) -> Result<Mapping, Error> {
        Mapping::parse(request().answer(mapping, "lost.test", Timestamp::UNIX_EPOCH).as_bytes())
    }

    #[test]
    fn each_side_reads_the_other() {
        assert_eq!(Request::parse(request().to_xml().as_bytes()), Ok(request()));
        for expires in [Expiry::At(Timestamp::UNIX_EPOCH), Expiry::Never, Expiry::NoCache] {
            let mapping =
                Mapping { number: Some("999".into()), ..Mapping::new("sip:a@b", expires) };
            assert_eq!(answered(&mapping), Ok(mapping));
        }
    }

    #[test]
    fn refusals_and_unsafe_routes_are_errors() {
        assert_eq!(
            Mapping::parse(not_found("x").as_bytes()),
            Err(Error::Server("notFound".into()))
        );
        assert!(answered(&Mapping::new("sip:a@b>\r\nTo: x", Expiry::Never)).is_err());
    }
}
