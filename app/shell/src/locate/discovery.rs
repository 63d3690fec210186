//! A location from the network itself, for a user who has chosen that. It blocks for some seconds.

use std::time::Duration;

use jiff::Timestamp;
use sip_core::driver::discover_location;
use sip_core::location::Location;

use super::servers::{ask_held, block_on, remote_host};
use mayday_platform::lldp;

const PATIENCE: Duration = Duration::from_secs(10);
/// An answer from the switch is not held up for long by the search for a LoST server.
const BESIDE_AN_ANSWER: Duration = Duration::from_millis(500);

/// What the network has said.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Found {
    /// With the name of its source: a protocol, or a server's host.
    pub(super) location: Option<(Location, String)>,
    /// When a reference stops working.
    pub(super) expires: Option<Timestamp>,
    /// It is told nothing until the user sets it up.
    pub(super) lost_url: Option<String>,
}

/// The switch knows the very socket, so it goes before DHCP, and that before a server.
pub(super) fn ask_the_network() -> Result<Found, String> {
    let from_switch = lldp::location().map(|location| (location, "LLDP-MED".to_owned()));
    let patience = if from_switch.is_some() { BESIDE_AN_ANSWER } else { PATIENCE };
    let asked = block_on(async { tokio::time::timeout(patience, discover_location()).await });
    let discovered = asked.ok_or("the network cannot be asked")?.unwrap_or_default();
    let location = from_switch.or(discovered.location.map(|location| (location, "DHCP".into())));
    let mut found = Found {
        location,
        expires: None,
        lost_url: discovered.lost_url.filter(|url| remote_host(url).is_some()),
    };
    if let Some((url, host)) =
        discovered.held_url.as_ref().and_then(|url| Some((url, remote_host(url)?)))
        && found.location.is_none()
    {
        // Its route is left aside: a stranger must not say where emergency calls go.
        let answer = ask_held(url).map_err(|cause| format!("{host}: {cause}"))?;
        let (reference, expires) = answer.reference.filter(|_| answer.value.is_none()).unzip();
        (found.location, found.expires) =
            (answer.value.or(reference).map(|it| (it, host)), expires);
    }
    found.location = found.location.map(|(location, source)| match location.timestamp() {
        None => (location.with_timestamp(Timestamp::now()), source),
        Some(_) => (location, source),
    });
    Ok(found)
}
