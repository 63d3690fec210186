//! Asks the network where it is, and for its location servers.

use super::dhcp;
use super::dns::Resolver;
use crate::location::Location;
use crate::location::network::{Hints, OPTIONS};

/// What the network has announced. It is not authenticated: any host there could have sent it.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Discovered {
    /// Straight from DHCP.
    pub location: Option<Location>,
    /// The URL of a HELD server.
    pub held_url: Option<String>,
    /// The URL of a LoST server.
    pub lost_url: Option<String>,
}

/// Asks by DHCP, and then by U-NAPTR. It takes some seconds at most.
pub async fn discover_location() -> Discovered {
    let Hints { location, access_domain, lost_domain } =
        dhcp::inquire(OPTIONS, Hints::in_reply).await.unwrap_or_default();
    let held = async { Resolver::default().service_url(access_domain?, "LIS:HELD").await };
    let (held_url, lost_url) = tokio::join!(held, async { find_lost_server(&lost_domain?).await });
    Discovered { location, held_url, lost_url }
}

/// The URL of the LoST server that has this name (RFC 5222 4).
pub async fn find_lost_server(name: &str) -> Option<String> {
    let resolver = Resolver::default();
    match resolver.service_url(name.into(), "LoST:https").await {
        None => resolver.service_url(name.into(), "LoST:http").await,
        secure => secure,
    }
}
