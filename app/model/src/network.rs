//! The network that the computer is attached to.

use std::fmt;
use std::net::IpAddr;
use std::time::Duration;

/// For so long after a change, a network that is not whole yet is expected to become so.
pub const SETTLING: Duration = Duration::from_secs(60);

/// A hardware address. `Debug` hides it, since public databases turn it into a location.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Mac(pub [u8; 6]);

impl Mac {
    /// `None` for what systems give where they do not know, or will not say.
    pub fn new(octets: [u8; 6]) -> Option<Self> {
        (!matches!(octets, [0 | 2, 0, 0, 0, 0, 0])).then_some(Self(octets))
    }
}

impl fmt::Display for Mac {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|octet| write!(f, "{octet:02x}"))
    }
}

impl fmt::Debug for Mac {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Mac(..)")
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Ethernet,
    WiFi,
    /// A mobile modem, or anything else for which we know no access type.
    Other,
}

/// The physical attachment, beneath any VPN.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Link {
    pub interface: String,
    pub access: Access,
    pub access_point: Option<Mac>,
    pub gateway: Option<Mac>,
    pub gateway_address: Option<IpAddr>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Network {
    pub link: Option<Link>,
    /// Whether the default route leads into a VPN.
    pub tunnelled: bool,
    /// The system tells hardware addresses only to programs that have a permission.
    pub may_be_withheld: bool,
    /// Each routed interface's name, addresses and gateways, VPNs included.
    pub routes: Vec<(String, Vec<IpAddr>)>,
}

impl Network {
    /// With no VPN above the link.
    pub fn over(link: Link) -> Self {
        Self { link: Some(link), ..Self::default() }
    }

    /// There is a router, but the system shows nothing by which to know it again.
    pub fn is_withheld(&self) -> bool {
        let is_blank = |link: &Link| link.access != Access::Other && link.access_point.is_none();
        self.may_be_withheld && self.lacks_gateway() && self.link.as_ref().is_some_and(is_blank)
    }

    /// There is no link yet, or its router is not known yet.
    pub fn is_incomplete(&self) -> bool {
        let awaits_router = |link: &Link| link.access != Access::Other && link.gateway.is_none();
        !self.is_withheld() && self.link.as_ref().is_none_or(awaits_router)
    }

    /// The link has a gateway, but its hardware address is not known.
    pub fn lacks_gateway(&self) -> bool {
        self.link
            .as_ref()
            .is_some_and(|link| link.gateway.is_none() && link.gateway_address.is_some())
    }

    /// Another router at the same address has other NAT bindings, just as a new route has.
    pub fn is_rerouted_from(&self, earlier: &Self) -> bool {
        let gateway = |network: &Self| network.link.as_ref()?.gateway;
        self.routes != earlier.routes
            || gateway(self).zip(gateway(earlier)).is_some_and(|(now, before)| now != before)
    }

    /// Keeps a gateway that merely dropped out of the ARP cache, or out of the routes under a VPN.
    pub fn remember_gateway(&mut self, earlier: &Self) {
        if let (Some(link), Some(before)) = (&mut self.link, &earlier.link)
            && link.gateway.is_none()
            && (&link.interface, link.access_point) == (&before.interface, before.access_point)
            && (link.gateway_address == before.gateway_address
                || link.gateway_address.is_none() && self.tunnelled)
        {
            link.clone_from(before);
        }
    }
}
