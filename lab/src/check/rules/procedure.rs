//! The numbered items of TS 24.229 5.1.6.8.2, .3 and .4, apart from location.

use sip_core::dial::Service;
use sip_core::message::{Address, Params, Uri};
use sip_core::net::Flow;

use super::Clause::{Emergency, Items};
use super::{Case, Exception, Fail, Judgement, NotApplicable, Registration, Rule};

pub(super) const RULES: &[Rule] = &[
    Rule {
        name: "request-uri",
        clause: Items(["item 2", "item 2", "item 1"]),
        expected: "the Request-URI is urn:service:sos or a sub-service",
        judge: request_uri,
    },
    Rule {
        name: "to",
        clause: Items(["item 3", "item 3", "item 2"]),
        expected: "To holds the same URN or, within a registration, a dial string or tel URI",
        judge: to,
    },
    Rule {
        name: "from-anonymous",
        clause: Items(["item 1", "", ""]),
        expected: "From has the display name Anonymous",
        judge: from_anonymous,
    },
    Rule {
        name: "from-identity",
        clause: Items(["", "item 1", "item 3"]),
        expected: "From holds a registered identity",
        judge: from_identity,
    },
    Rule {
        name: "preferred-identity",
        clause: Items(["", "item 5", "item 5"]),
        expected: "P-Preferred-Identity holds one or two registered identities",
        judge: preferred_identity,
    },
    Rule {
        name: "access-network",
        clause: Items(["item 4", "item 4", "item 4"]),
        expected: "P-Access-Network-Info names an access type, and for Wi-Fi the access point",
        judge: access_network,
    },
    Rule {
        name: "contact-unregistered",
        clause: Items(["item 6", "", ""]),
        expected: "Contact has an IP address, ob and +sip.instance, and is no GRUU",
        judge: contact_unregistered,
    },
    Rule {
        name: "contact-registered",
        clause: Items(["", "", "item 8"]),
        expected: "Contact is the public GRUU if one was given, else it has the registered port",
        judge: contact_registered,
    },
    Rule {
        name: "via-rport",
        clause: Items(["item 7", "", ""]),
        expected: "Via has an IP address, and rport with no value",
        judge: via_rport,
    },
    Rule {
        name: "one-address",
        clause: Items(["note 2", "", ""]),
        expected: "Via and Contact have the same address and port",
        judge: one_address,
    },
    Rule {
        name: "keep-alive",
        clause: Items(["item 10", "item 9", "item 9"]),
        expected: "Via has keep, unless keep-alives are switched off",
        judge: keep_alive,
    },
    Rule {
        name: "route-p-cscf",
        clause: Items(["after item 10", "", ""]),
        expected: "Route holds the P-CSCF alone",
        judge: route_p_cscf,
    },
    Rule {
        name: "service-route",
        clause: Items(["", "", "with 5.1.2A"]),
        expected: "Route holds the P-CSCF, then the Service-Route of the registration",
        judge: service_route,
    },
    Rule {
        name: "after-380",
        clause: Emergency("TS 24.229 5.1.6.8.4 a)"),
        expected: "after a 380 that asks for it, the phone registers with sos in its Contact URI",
        judge: after_380,
    },
];

fn is_urn(uri: &Uri) -> bool {
    uri.to_string().parse::<Service>().is_ok()
}

fn not_transferred(case: &Case) -> Judgement {
    case.invite
        .headers
        .get("Referred-By")
        .map_or(Ok(()), |_| Err(NotApplicable("a REFER named the target")))
}

fn registration(case: &Case) -> Result<&Registration, Exception> {
    case.registration().ok_or(NotApplicable("there is no registration"))
}

fn request_uri(case: &Case) -> Judgement {
    not_transferred(case)?;
    let uri = &case.invite.uri;
    is_urn(uri).then_some(()).ok_or_else(|| Fail(format!("INVITE {uri} SIP/2.0")))
}

fn to(case: &Case) -> Judgement {
    not_transferred(case)?;
    let fits = |to: Address| {
        let digits = to.uri.has_scheme("tel") || to.uri.params.get("user") == Some("dialstring");
        (is_urn(&to.uri) && to.uri.equivalent(&case.invite.uri)) || (digits && !case.is_anonymous())
    };
    case.require("To", case.invite.headers.address("To").is_some_and(fits))
}

fn from_anonymous(case: &Case) -> Judgement {
    let name = case.invite.headers.address("From").and_then(|from| from.name);
    case.require("From", name.is_some_and(|name| name.eq_ignore_ascii_case("Anonymous")))
}

fn from_identity(case: &Case) -> Judgement {
    let (registration, from) = (registration(case)?, case.invite.headers.address("From"));
    case.require("From", from.is_some_and(|from| registration.has_identity(&from.uri)))
}

fn preferred_identity(case: &Case) -> Judgement {
    const NAME: &str = "P-Preferred-Identity";
    let (registration, all) = (registration(case)?, case.invite.headers.addresses(NAME));
    case.require(
        NAME,
        matches!(all.len(), 1 | 2) && all.iter().all(|each| registration.has_identity(&each.uri)),
    )
}

fn access_network(case: &Case) -> Judgement {
    const NAME: &str = "P-Access-Network-Info";
    let value =
        case.invite.headers.get(NAME).ok_or(NotApplicable(
            "there is none; it is due only where the phone knows its access",
        ))?;
    let (access, params) = Params::split(value);
    let is_wifi = access.to_ascii_uppercase().starts_with("IEEE-802.11");
    case.require(NAME, !access.is_empty() && (!is_wifi || params.has("i-wlan-node-id")))
}

fn contact_unregistered(case: &Case) -> Judgement {
    let fits = |Address { uri, params, .. }| {
        uri.ip().is_some()
            && uri.params.has("ob")
            && !uri.params.has("gr")
            && params.has("+sip.instance")
    };
    case.require("Contact", case.invite.headers.address("Contact").is_some_and(fits))
}

fn contact_registered(case: &Case) -> Judgement {
    let registration = registration(case)?;
    let gruu = registration.granted_contact().and_then(|own| own.params.parsed::<Uri>("pub-gruu"));
    let fits = |contact: Address| match &gruu {
        Some(gruu) => contact.uri.equivalent(gruu) && contact.uri.params.has("gr"),
        None => contact.uri.port() == registration.contact.uri.port(),
    };
    case.require("Contact", case.invite.headers.address("Contact").is_some_and(fits))
}

fn via_rport(case: &Case) -> Judgement {
    let via = case.invite.headers.via();
    case.require(
        "Via",
        via.is_some_and(|via| via.sent_by().is_some() && via.params.get("rport") == Some("")),
    )
}

fn one_address(case: &Case) -> Judgement {
    let headers = &case.invite.headers;
    let contact = headers.address("Contact").and_then(|contact| Flow::direct(&contact.uri));
    case.require(
        "Contact",
        contact
            .is_some_and(|flow| Some(flow.remote) == headers.via().and_then(|via| via.sent_by())),
    )
}

fn keep_alive(case: &Case) -> Judgement {
    let offered = case.invite.headers.via().is_some_and(|via| via.params.has("keep"));
    let agreed = case
        .registration()
        .and_then(|each| each.granted.as_ref()?.via()?.params.parsed::<u32>("keep"));
    match (offered, agreed) {
        (false, Some(_)) => Err(NotApplicable("keep-alives were agreed at registration")),
        (false, None) if case.registration().is_none() && !case.is_anonymous() => {
            Err(NotApplicable("a registration that is not in the input may have agreed on them"))
        }
        _ => case.require("Via", offered),
    }
}

fn route_p_cscf(case: &Case) -> Judgement {
    let route = case.invite.headers.addresses("Route");
    let elsewhere =
        |hop: &Address| hop.uri.ip().zip(case.wire).is_some_and(|(ip, wire)| ip != wire.to.ip());
    case.require("Route", matches!(&route[..], [only] if !elsewhere(only)))
}

fn service_route(case: &Case) -> Judgement {
    let (given, route) =
        (registration(case)?.listed("Service-Route"), case.invite.headers.addresses("Route"));
    given.first().ok_or(NotApplicable("the registrar gave no Service-Route"))?;
    let used = route.get(1..=given.len());
    case.require(
        "Route",
        used.is_some_and(|used| used.iter().zip(&given).all(|(a, b)| a.uri.equivalent(&b.uri))),
    )
}

fn after_380(case: &Case) -> Judgement {
    if !case.redirected {
        return Err(NotApplicable("no such 380 came before"));
    }
    let tried = case.registrations.iter().any(Registration::is_emergency);
    tried.then_some(()).ok_or_else(|| Fail("(no REGISTER with sos came before this INVITE)".into()))
}
