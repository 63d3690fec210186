//! HELD, by which a device asks its network where it is (RFC 5985, RFC 7840). Both sides.

use jiff::Timestamp;

use super::{Error, Location, XML_DECLARATION, is_header_uri, one_line, pidf};
use crate::xml::{self, escape};

/// For both Content-Type and Accept.
pub const MEDIA_TYPE: &str = "application/held+xml";
const NAMESPACE: &str = "urn:ietf:params:xml:ns:geopriv:held";
const ROUTING: &str = "urn:ietf:params:xml:ns:geopriv:held:ri";

/// A `locationRequest`. The default asks for everything, as RFC 6881 ED-23 has it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// Whether a position or an address is wanted.
    pub value: bool,
    /// Whether a location URI is wanted.
    pub reference: bool,
    /// Whether the PSAP's URI is wanted.
    pub routing: bool,
}

impl Default for Request {
    fn default() -> Self {
        Self { value: true, reference: true, routing: true }
    }
}

impl Request {
    /// The body of the POST.
    pub fn to_xml(&self) -> String {
        let kinds = match (self.value, self.reference) {
            (true, true) => "civic geodetic locationURI",
            (true, false) => "civic geodetic",
            (false, true) => "locationURI",
            (false, false) => "any",
        };
        let routing =
            self.routing.then(|| format!("<requestRoutingInformation xmlns=\"{ROUTING}\"/>"));
        format!(
            "{XML_DECLARATION}<locationRequest xmlns=\"{NAMESPACE}\" \
             responseTime=\"emergencyRouting\"><locationType>{kinds}</locationType>{}\
             </locationRequest>",
            routing.unwrap_or_default()
        )
    }

    /// Reads a request, as a server does.
    pub fn parse(body: &[u8]) -> Result<Self, Error> {
        let root = xml::parse(body)?;
        if root.name != "locationRequest" || root.namespace != NAMESPACE {
            return Err(Error::Document("this is not a HELD request".into()));
        }
        let kinds = root.child("locationType").map_or("any", |kinds| kinds.text());
        let wants = |kind| kinds.split_whitespace().any(|named| named == kind || named == "any");
        Ok(Self {
            value: wants("civic") || wants("geodetic"),
            reference: wants("locationURI"),
            routing: root.child("requestRoutingInformation").is_some(),
        })
    }
}

/// A `locationResponse`.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Response {
    /// The location by value.
    pub value: Option<Location>,
    /// The location by reference, and when that stops working.
    pub reference: Option<(Location, Timestamp)>,
    /// The SIP URI of the PSAP for `urn:service:sos`, safe in a header.
    pub route: Option<String>,
}

impl Response {
    /// The body of a server's answer.
    pub fn to_xml(&self) -> String {
        let reference = self.reference.as_ref().and_then(|(location, expires)| {
            Some(format!(
                "<locationUriSet expires=\"{expires:.0}\"><locationURI>{}</locationURI>\
                 </locationUriSet>",
                escape(location.reference()?)
            ))
        });
        let value = self.value.as_ref().and_then(Location::value);
        let value = value.map(|value| pidf::write(value, "pres:anonymous@anonymous.invalid"));
        let route = self.route.as_deref().map(|uri| {
            format!(
                "<routingInformation xmlns=\"{ROUTING}\"><service serviceUri=\"urn:service:sos\">\
                 <dest>{}</dest></service></routingInformation>",
                escape(uri)
            )
        });
        let parts: String = [reference, value, route].into_iter().flatten().collect();
        format!(
            "{XML_DECLARATION}<locationResponse xmlns=\"{NAMESPACE}\">{parts}</locationResponse>"
        )
    }

    /// Reads a server's answer. One that holds no usable location is an error.
    pub fn parse(body: &[u8]) -> Result<Self, Error> {
        let root = xml::parse(body)?;
        match root.name.as_str() {
            "locationResponse" => {}
            "error" => {
                return Err(Error::Server(one_line(root.attribute("code").unwrap_or("error"))));
            }
            _ => return Err(Error::Document("this is not a HELD response".into())),
        }
        let reference = root.child("locationUriSet").and_then(|set| {
            let uri = set.children.iter().find_map(|uri| Location::from_reference(uri.text()).ok());
            Some((uri?, set.attribute("expires")?.trim().parse().ok()?))
        });
        let value = match root.child("presence").ok_or(Error::Empty).and_then(pidf::read) {
            Err(error) if reference.is_none() => return Err(error),
            value => value.ok(),
        };
        let route = root.child("routingInformation").and_then(|routing| {
            let general = routing.children.iter().find(|service| {
                service
                    .attribute("serviceUri")
                    .is_some_and(|urn| urn.eq_ignore_ascii_case("urn:service:sos"))
            })?;
            let mut uris = general.children_named("dest").map(|dest| dest.text());
            uris.find(|uri| is_header_uri(uri, &["sip", "sips"])).map(str::to_owned)
        });
        Ok(Self { value, reference, route })
    }
}

/// The body of a server's refusal, with a code of RFC 5985 section 6.3 such as `locationUnknown`.
pub fn error(code: &str) -> String {
    format!("{XML_DECLARATION}<error xmlns=\"{NAMESPACE}\" code=\"{}\"/>", escape(code))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_side_reads_the_other() {
        let request = Request { reference: false, ..Request::default() };
        assert_eq!(Request::parse(request.to_xml().as_bytes()), Ok(request));
        let position: super::super::Position = "1.5, 2.5".parse().unwrap();
        let reference = Location::from_reference("https://lis.test/a?b&c").unwrap();
        let response = Response {
            value: Some(Location::from(position).with_provided_by("lis.test")),
            reference: Some((reference, Timestamp::UNIX_EPOCH)),
            route: Some("sip:psap@lab.test".into()),
        };
        assert_eq!(Response::parse(response.to_xml().as_bytes()), Ok(response));
    }

    #[test]
    fn refusals_and_empty_answers_are_errors() {
        let refusal = Response::parse(error("locationUnknown").as_bytes());
        assert_eq!(refusal, Err(Error::Server("locationUnknown".into())));
        assert_eq!(Response::parse(Response::default().to_xml().as_bytes()), Err(Error::Empty));
    }
}
