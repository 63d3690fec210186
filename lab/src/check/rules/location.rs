//! Location in the INVITE. Nothing is ever fetched.

use sip_core::location::Location;
use sip_core::message::{Address, Part};

use super::Clause::{Emergency, Items};
use super::{Case, Exception, Fail, Judgement, NotApplicable, Rule};

const PIDF: &str = "application/pidf+xml";
const GEOPRIV: &str = "urn:ietf:params:xml:ns:pidf:geopriv10";
const ITEMS: super::Clause = Items(["item 8", "item 7", "item 6"]);

pub(super) const RULES: &[Rule] = &[
    Rule {
        name: "geolocation",
        clause: ITEMS,
        expected: "Geolocation is a location URI, or the cid: of a PIDF-LO part",
        judge: geolocation,
    },
    Rule {
        name: "geolocation-routing",
        clause: ITEMS,
        expected: "Geolocation-Routing: yes, or routing-allowed=yes in the older style",
        judge: routing,
    },
    Rule {
        name: "geolocation-option",
        clause: Emergency("RFC 6881 ED-62.7"),
        expected: "with a location URI, Supported has geolocation-http or geolocation-sip",
        judge: option_tag,
    },
    Rule {
        name: "pidf-form",
        clause: Emergency("RFC 4119 2.2"),
        expected: "well-formed XML with declared namespaces, in which geopriv has location-info and usage-rules",
        judge: pidf_form,
    },
    Rule {
        name: "pidf-place",
        clause: Emergency("RFC 5491 3, 5"),
        expected: "the PIDF-LO holds a civic address, or a shape with coordinates in range",
        judge: pidf_place,
    },
];

fn values(case: &Case) -> Result<Vec<Address>, Exception> {
    case.invite.headers.get("Geolocation").ok_or(NotApplicable("there is no Geolocation"))?;
    Ok(case.invite.headers.addresses("Geolocation"))
}

fn document(case: &Case) -> Result<Part, Exception> {
    case.invite.part(PIDF).ok_or(NotApplicable("there is no readable PIDF-LO part"))
}

fn geolocation(case: &Case) -> Judgement {
    let parts = case.invite.parts();
    if case.invite.headers.get("Geolocation").is_none() && !parts.iter().any(|part| part.is(PIDF)) {
        return Err(NotApplicable(
            "no location was sent; it is due only where the phone knows one",
        ));
    }
    let leads_somewhere = |value: &Address| {
        let uri = value.uri.to_string();
        let names = |part: &Part| {
            part.id().is_some_and(|id| {
                format!("cid:{id}").eq_ignore_ascii_case(&uri.replace("%40", "@"))
            })
        };
        Location::from_reference(&uri).is_ok()
            || parts.iter().any(|part| part.is(PIDF) && names(part))
    };
    let all = case.invite.headers.addresses("Geolocation");
    case.require("Geolocation", !all.is_empty() && all.iter().all(leads_somewhere))
}

fn routing(case: &Case) -> Judgement {
    const NAME: &str = "Geolocation-Routing";
    let old_style = values(case)?
        .iter()
        .any(|each| each.params.text("routing-allowed").as_deref() == Some("yes"));
    case.require(NAME, old_style || case.invite.headers.lists(NAME, "yes"))
}

fn option_tag(case: &Case) -> Judgement {
    let reference = values(case)?.into_iter().find(|each| !each.uri.has_scheme("cid"));
    let uri = reference.ok_or(NotApplicable("the location is sent by value"))?.uri;
    let by_http = uri.has_scheme("http") || uri.has_scheme("https");
    let tag = if by_http { "geolocation-http" } else { "geolocation-sip" };
    case.require("Supported", case.invite.headers.lists("Supported", tag))
}

fn pidf_form(case: &Case) -> Judgement {
    let part = document(case)?;
    // This reader recurses, and the other one refuses a document that nests too deeply.
    if let Err(error @ sip_core::location::Error::Document(_)) = Location::from_pidf(&part.content)
    {
        return Err(Fail(format!("({error})")));
    }
    let text = String::from_utf8_lossy(&part.content);
    let text = text
        .rfind("presence>")
        .and_then(|end| text.get(..end.saturating_add("presence>".len())))
        .unwrap_or(&text);
    let parsed = roxmltree::Document::parse(text).map_err(|error| {
        let line =
            text.lines().nth((error.pos().row as usize).saturating_sub(1)).unwrap_or_default();
        Fail(format!("{} ({error})", line.trim().chars().take(160).collect::<String>()))
    })?;
    let geopriv = parsed.descendants().find(|node| node.has_tag_name((GEOPRIV, "geopriv")));
    let geopriv = geopriv.ok_or_else(|| Fail(format!("(no geopriv in {GEOPRIV})")))?;
    let lacks = |name: &&str| !geopriv.children().any(|node| node.has_tag_name((GEOPRIV, *name)));
    ["location-info", "usage-rules"]
        .into_iter()
        .find(lacks)
        .map_or(Ok(()), |name| Err(Fail(format!("(no {name})"))))
}

fn pidf_place(case: &Case) -> Judgement {
    Location::from_pidf(&document(case)?.content)
        .map(drop)
        .map_err(|error| Fail(format!("({error})")))
}
