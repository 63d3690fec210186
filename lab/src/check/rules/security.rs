//! The security agreement, and the ports and associations that an INVITE must use after it.

use sip_core::message::{Headers, Params};

use super::Clause::{Any, Emergency, Items};
use super::{Case, Exception, Fail, FailAt, Judgement, NotApplicable, Rule};
use crate::check::registrations::Security;

pub(super) const RULES: &[Rule] = &[
    Rule {
        name: "sec-agree",
        clause: Any("TS 24.229 5.1.1.5.1; RFC 3329 2.3.1"),
        expected: "the protected REGISTER and the INVITE repeat Security-Server in Security-Verify, and require sec-agree",
        judge: sec_agree,
    },
    Rule {
        name: "protected-ports",
        clause: Any("TS 24.229 5.1.2A.1.1; TS 33.203 7.1"),
        expected: "the INVITE goes from the phone's port-c to the P-CSCF's port-s, and Via and Contact name the phone's port-s",
        judge: protected_ports,
    },
    Rule {
        name: "association",
        clause: Any("TS 33.203 7.1"),
        expected: "the INVITE is in ESP, with the P-CSCF's spi-s of its registration",
        judge: association,
    },
    Rule {
        name: "own-associations",
        clause: Emergency("TS 24.229 5.1.6.2"),
        expected: "an emergency registration has other SPIs and another port-c than the ordinary one",
        judge: own_associations,
    },
    Rule {
        name: "unprotected",
        clause: Items(["with no security association", "", ""]),
        expected: "with no registration the INVITE is outside ESP",
        judge: unprotected,
    },
];

fn agreed(case: &Case) -> Result<&Security, Exception> {
    let is_for_signalling = |entry: &String| !Params::split(entry).1.has("mediasec");
    let security = case.registration().map(|registration| &registration.security);
    security
        .filter(|it| it.server.iter().any(is_for_signalling))
        .ok_or(NotApplicable("the input shows no security agreement"))
}

/// A parameter of the first `ipsec-3gpp` entry. The others differ only in their algorithms.
fn parameter(entries: &[String], name: &str) -> Result<u32, Exception> {
    let ipsec = entries
        .iter()
        .map(|entry| Params::split(entry))
        .find(|it| it.0.eq_ignore_ascii_case("ipsec-3gpp"));
    ipsec.and_then(|entry| entry.1.parsed(name)).ok_or(NotApplicable("IPsec was not agreed"))
}

/// The entries with no regard to case, spaces or the order of parameters.
fn canonical<'a>(entries: impl IntoIterator<Item = &'a str>) -> Vec<Vec<String>> {
    let entry = |entry: &str| {
        let mut parts: Vec<_> =
            entry.replace(' ', "").to_ascii_lowercase().split(';').map(str::to_owned).collect();
        parts.sort();
        parts
    };
    entries
        .into_iter()
        .map(entry)
        .filter(|parts| !parts.iter().any(|it| it == "mediasec"))
        .collect()
}

fn sec_agree(case: &Case) -> Judgement {
    let (security, invite) = (agreed(case)?, &case.invite.headers);
    let server = canonical(security.server.iter().map(String::as_str));
    let repeats = |headers: &Headers| canonical(headers.list("Security-Verify")) == server;
    if let Some((number, register)) =
        security.protected_register.as_ref().filter(|it| !repeats(&it.1))
    {
        let found = Vec::from_iter(register.lines("Security-Verify")).join(", ");
        return Err(FailAt(*number, format!("Security-Verify: {found}")));
    }
    case.require("Security-Verify", repeats(invite))?;
    ["Require", "Proxy-Require"]
        .into_iter()
        .try_for_each(|name| case.require(name, invite.lists(name, "sec-agree")))
}

fn protected_ports(case: &Case) -> Judgement {
    let (security, headers) = (agreed(case)?, &case.invite.headers);
    let (client, server) =
        (parameter(&security.client, "port-c")?, parameter(&security.client, "port-s")?);
    let target = parameter(&security.server, "port-s")?;
    if let Some(wire) =
        case.wire.filter(|it| (it.from.port().into(), it.to.port().into()) != (client, target))
    {
        let (from, to) = (wire.from.port(), wire.to.port());
        return Err(Fail(format!(
            "(from port {from} to port {to}, where {client} and {target} were agreed)"
        )));
    }
    let is_server = |port: Option<u16>| port.map(u32::from) == Some(server);
    // Over TCP the response comes back on the connection, whatever Via says.
    case.require(
        "Via",
        headers
            .via()
            .is_some_and(|via| is_server(via.port) || !via.transport.eq_ignore_ascii_case("UDP")),
    )?;
    let contact = headers.address("Contact").map(|contact| contact.uri);
    case.require(
        "Contact",
        contact.is_some_and(|uri| uri.params.has("gr") || is_server(uri.port())),
    )
}

fn association(case: &Case) -> Judgement {
    let security = agreed(case)?;
    let wanted = parameter(&security.server, "spi-s")?;
    match case.wire.and_then(|wire| wire.spi) {
        Some(spi) if spi == wanted => Ok(()),
        Some(spi) => Err(Fail(format!("(SPI {spi}, where {wanted} was agreed)"))),
        None if security.was_in_esp => Err(Fail("(the INVITE is in clear)".into())),
        None => Err(NotApplicable("the input has the messages, and not their ESP")),
    }
}

fn own_associations(case: &Case) -> Judgement {
    let [ordinary, emergency] = &case.registrations[..] else {
        return Err(NotApplicable("the phone has not both kinds of registration"));
    };
    ordinary.granted.as_ref().ok_or(NotApplicable("the ordinary registration is not in force"))?;
    for name in ["spi-c", "spi-s", "port-c"] {
        let value = parameter(&emergency.security.client, name)?;
        if value == parameter(&ordinary.security.client, name)? {
            return Err(Fail(format!("(both have {name}={value})")));
        }
    }
    Ok(())
}

fn unprotected(case: &Case) -> Judgement {
    let wire = case.wire.ok_or(NotApplicable("pasted text does not show ESP"))?;
    // Over untrusted Wi-Fi all is in the tunnel to the ePDG, which is not the P-CSCF's IPsec.
    let own =
        case.registrations.iter().filter_map(|it| parameter(&it.security.server, "spi-s").ok());
    match own.into_iter().find(|spi| Some(*spi) == wire.spi) {
        Some(spi) => Err(Fail(format!("(in ESP, with SPI {spi})"))),
        None => Ok(()),
    }
}
