//! Location in a SIP request (RFC 6442).

use std::net::SocketAddr;

use crate::location::Location;
use crate::message::{Headers, Part};

pub(crate) const PIDF: &str = "application/pidf+xml";

/// How the Geolocation header is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum GeolocationStyle {
    /// With a separate `Geolocation-Routing: yes`.
    #[default]
    Rfc6442,
    /// With `inserted-by` and `routing-allowed`, as the older releases of TS 24.229 have it.
    Draft,
}

/// Writes the headers for `location`, and returns the body part that a value needs.
///
/// `entity` is the caller's URI, and `token` makes the Content-ID unique.
pub(crate) fn convey(
    headers: &mut Headers,
    location: &Location,
    style: GeolocationStyle,
    local: SocketAddr,
    entity: &str,
    token: &str,
) -> Option<Part> {
    let content_id = content_id(token);
    let by_value = format!("cid:{content_id}");
    let uri = location.reference().unwrap_or(&by_value);
    match style {
        GeolocationStyle::Rfc6442 => {
            headers.push("Geolocation", format!("<{uri}>"));
            headers.push("Geolocation-Routing", "yes");
        }
        GeolocationStyle::Draft => {
            headers.push(
                "Geolocation",
                format!("<{uri}>;inserted-by=\"{local}\";routing-allowed=yes"),
            );
        }
    }
    let mut part = Part::new(PIDF, location.to_pidf(entity)?);
    part.headers.push("Content-ID", format!("<{content_id}>"));
    Some(part)
}

/// The option tag that says how a reference is resolved (RFC 6881 ED-62.7).
pub(crate) fn option_tag(location: &Location) -> Option<&'static str> {
    let by_http = location.reference()?.to_ascii_lowercase().starts_with("http");
    Some(if by_http { "geolocation-http" } else { "geolocation-sip" })
}

/// The domain is fixed, since an address of IPv6 would need escaping in a `cid:` URI.
pub(crate) fn content_id(token: &str) -> String {
    format!("{token}@mayday.invalid")
}
