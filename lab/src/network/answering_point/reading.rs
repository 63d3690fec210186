//! What a call taker's screen shows of a request.

use std::net::{IpAddr, SocketAddr};

use sip_core::dial::Service;
use sip_core::location::Location;
use sip_core::message::{Part, Request, Uri, Via};
use sip_core::net::Flow;

use super::{PROCEDURE_HEADER, is_answering_point};

const PIDF: &str = "application/pidf+xml";

/// The far end of a call.
#[derive(Clone)]
pub(super) struct Caller {
    /// The identity that the network vouches for, which can be called back.
    pub asserted: Option<Uri>,
    pub shown: String,
    pub procedure: Option<String>,
    /// Where its signalling comes from.
    pub source: IpAddr,
    /// The lab's address as the phone knows it.
    pub lab: SocketAddr,
}

impl Caller {
    pub(super) fn of(invite: &Request) -> Option<Self> {
        let headers = &invite.headers;
        let asserted = headers.address("P-Asserted-Identity").map(|who| who.uri);
        let p_cscf = Flow::direct(&headers.addresses("Record-Route").pop()?.uri)?;
        Some(Self {
            shown: asserted.as_ref().unwrap_or(&headers.address("From")?.uri).to_string(),
            asserted,
            procedure: headers.get(PROCEDURE_HEADER).map(str::to_owned),
            source: source(invite)?,
            lab: p_cscf.remote,
        })
    }

    /// Media goes to the host that made the call, whatever address its SDP names.
    pub(super) fn confine(&self, address: &mut SocketAddr) {
        let harmless = address.ip().is_unspecified()
            || (address.ip().is_loopback() && self.source.is_loopback());
        if !harmless {
            address.set_ip(self.source);
        }
    }
}

/// The Via after those of the two proxies is the one that the P-CSCF has stamped.
pub(super) fn source(request: &Request) -> Option<IpAddr> {
    Some(request.headers.list("Via").nth(2)?.parse::<Via>().ok()?.observed()?.ip())
}

/// `None` for an ordinary call.
pub(super) fn service(request: &Request) -> Option<Service> {
    let direct = || is_answering_point(&request.uri).then(Service::general);
    request.uri.to_string().parse().ok().or_else(direct)
}

/// The location in a request. A reference is shown and never fetched.
pub(super) fn location(request: &Request) -> Option<String> {
    if let Some(part) = request.part(PIDF) {
        return Some(match Location::from_pidf(&part.content) {
            Ok(location) => location.to_string(),
            Err(error) => format!("not usable ({error})"),
        });
    }
    let uri = request.headers.address("Geolocation")?.uri;
    Some(if uri.has_scheme("cid") {
        format!("not usable (no part is {uri})")
    } else {
        uri.to_string()
    })
}

/// The report that tells a test caller what the PSAP received (RFC 6881 ED-78).
pub(super) fn test_report(invite: &Request, service: &Service, caller: &Caller) -> Part {
    let location = location(invite).unwrap_or_else(|| "none".into());
    let report = format!(
        "Answering point: Mayday lab\r\nService: {service}\r\nCaller: {}\r\nLocation: {location}\r\n",
        caller.shown
    );
    Part::new("text/plain;charset=UTF-8", report)
}
