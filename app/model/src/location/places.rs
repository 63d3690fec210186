//! Places, and the networks by which they are recognised.

use std::net::IpAddr;

use jiff::Timestamp;
use sip_core::location::{Civic, Error, Location, Position};

use crate::network::{Access, Link, Mac};
use crate::settings::{Place, same_name};

/// Hardware addresses that repeat from site to site.
const VIRTUAL: [&str; 16] = [
    "00005e0001",   // VRRP and CARP
    "00005e0002",   // VRRP for IPv6
    "00000c07ac",   // HSRP
    "00000c9ff",    // HSRP version 2
    "000573a00",    // HSRP for IPv6
    "0007b4",       // GLBP
    "00090f09",     // FortiGate clusters
    "0010dbff",     // Juniper clusters
    "001b1700",     // Palo Alto clusters
    "0022bdf819ff", // Cisco ACI
    "005056",       // VMware
    "000c29",       // VMware
    "00155d",       // Hyper-V
    "00163e",       // Xen
    "001c42",       // Parallels
    "080027",       // VirtualBox
];

/// The gateways of iOS, Android (Wi-Fi, USB, Bluetooth) and Windows hotspots, and of pocket routers.
const HOTSPOTS: [[u8; 4]; 6] = [
    [172, 20, 10, 1],
    [192, 168, 43, 1],
    [192, 168, 42, 129],
    [192, 168, 44, 1],
    [192, 168, 137, 1],
    [192, 168, 8, 1],
];

/// Whether an address belongs to one piece of hardware. Phones make theirs up, and mark them so.
fn is_unique(mac: &Mac) -> bool {
    const LOCAL_OR_GROUP: u8 = 0b11;
    let text = mac.to_string();
    mac.0[0] & LOCAL_OR_GROUP == 0 && !VIRTUAL.iter().any(|prefix| text.starts_with(prefix))
}

/// What a link is recognised by, the most exact first. Empty where it may repeat or travel.
pub fn marks(link: &Link) -> Vec<String> {
    let hotspot =
        HOTSPOTS.iter().any(|address| link.gateway_address == Some(IpAddr::from(*address)));
    if hotspot || link.access == Access::Other {
        return Vec::new();
    }
    let gateway = link.gateway.filter(is_unique);
    // Fixed access points also make up addresses for their further networks; a real router vouches.
    let access_point = link.access_point.filter(|mac| is_unique(mac) || gateway.is_some());
    let access_point = access_point.map(|mac| format!("wifi:{mac}"));
    access_point.into_iter().chain(gateway.map(|mac| format!("gateway:{mac}"))).collect()
}

/// The places tied to the most exact of `marks` that any place knows.
pub(crate) fn tied_to<'a>(places: &'a [Place], marks: &[String]) -> Vec<&'a Place> {
    let knowing =
        |mark| places.iter().filter(|place| place.networks.contains(mark)).collect::<Vec<_>>();
    marks.iter().map(knowing).find(|places| !places.is_empty()).unwrap_or_default()
}

/// Where the computer is when the user says "I am at this place".
#[derive(Clone, Default, PartialEq)]
pub struct Here {
    pub marks: Vec<String>,
    /// A precise fix, by which a later move is noticed.
    pub near: Option<Position>,
}

impl Here {
    pub fn on(link: Option<&Link>) -> Self {
        Self { marks: link.map(marks).unwrap_or_default(), near: None }
    }

    /// Whether a place confirmed here will be chosen again by itself.
    pub fn is_recognisable(&self) -> bool {
        !self.marks.is_empty()
    }

    /// Those of `places` that this network is taken for.
    pub fn places<'a>(&self, places: &'a [Place]) -> Vec<&'a Place> {
        tied_to(places, &self.marks)
    }

    /// Ties the named place to this network.
    pub fn confirm(&self, places: &mut [Place], name: &str, now: Timestamp) {
        for place in places {
            if same_name(&place.name, name) {
                place.networks.retain(|mark| !self.marks.contains(mark));
                place.networks.extend(self.marks.iter().cloned());
                place.confirmed_at = Some(now);
                place.confirmed_near = self.near.as_ref().map(Position::to_geo_uri);
            } else {
                // A gateway may serve many places, but the most exact mark names one.
                place.networks.retain(|mark| self.marks.first() != Some(mark));
            }
        }
    }
}

/// What is sent for a place.
pub fn location_of(place: &Place) -> Result<Location, Error> {
    let position = match place.position.as_deref().map(str::parse).transpose() {
        // An earlier release may have stored it. The address is still good.
        Err(Error::Doubtful(_)) if !place.address.is_empty() => None,
        position => position?,
    };
    let location = Location::new(position, Some(Civic::from_pairs(&place.address)?))?;
    let location = location.with_method(Location::MANUAL).with_provided_by("The caller");
    Ok(place.confirmed_at.into_iter().fold(location, Location::with_timestamp))
}

/// P-Access-Network-Info values (TS 24.229 clause 7.2A.4).
#[derive(Clone, PartialEq, Eq)]
pub struct AccessInfo {
    /// The access type alone, which tells nothing of the place.
    pub ordinary: String,
    /// With the Wi-Fi access point, for emergency calls only.
    pub emergency: String,
}

impl AccessInfo {
    pub fn of(link: &Link) -> Option<Self> {
        let ordinary = match link.access {
            Access::Ethernet => "IEEE-802.3",
            Access::WiFi => "IEEE-802.11",
            Access::Other => return None,
        };
        let node =
            link.access_point.map(|mac| format!(";i-wlan-node-id={mac}")).unwrap_or_default();
        Some(Self { ordinary: ordinary.to_owned(), emergency: format!("{ordinary}{node}") })
    }
}

impl std::fmt::Debug for AccessInfo {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.ordinary)
    }
}
