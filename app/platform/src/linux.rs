//! Linux: GeoClue, nl80211 and the Secret Service.

use std::sync::Arc;

use keyring_core::CredentialStore;
use zbus::blocking::Connection;
use zbus::proxy::CacheProperties;
use zbus::zvariant::{ObjectPath, OwnedObjectPath};

use crate::DESKTOP_ID;
use crate::position::{Fix, Session};
pub(super) use crate::region::of_time_zone as region;
use mayday_model::network::Mac;
use mayday_task::detach;

/// `GCLUE_ACCURACY_LEVEL_EXACT`.
const EXACT: u32 = 8;

#[zbus::proxy(
    interface = "org.freedesktop.GeoClue2.Manager",
    default_service = "org.freedesktop.GeoClue2",
    default_path = "/org/freedesktop/GeoClue2/Manager"
)]
trait Manager {
    fn get_client(&self) -> zbus::Result<OwnedObjectPath>;
}

#[zbus::proxy(
    interface = "org.freedesktop.GeoClue2.Client",
    default_service = "org.freedesktop.GeoClue2"
)]
trait Client {
    fn start(&self) -> zbus::Result<()>;
    #[zbus(property)]
    fn set_desktop_id(&self, id: &str) -> zbus::Result<()>;
    #[zbus(property)]
    fn set_requested_accuracy_level(&self, level: u32) -> zbus::Result<()>;
    #[zbus(signal)]
    fn location_updated(&self, old: ObjectPath<'_>, new: ObjectPath<'_>) -> zbus::Result<()>;
}

#[zbus::proxy(
    interface = "org.freedesktop.GeoClue2.Location",
    default_service = "org.freedesktop.GeoClue2"
)]
trait Location {
    #[zbus(property)]
    fn latitude(&self) -> zbus::Result<f64>;
    #[zbus(property)]
    fn longitude(&self) -> zbus::Result<f64>;
    #[zbus(property)]
    fn accuracy(&self) -> zbus::Result<f64>;
    #[zbus(property)]
    fn description(&self) -> zbus::Result<String>;
    #[zbus(property)]
    fn timestamp(&self) -> zbus::Result<(u64, u64)>;
}

pub(super) fn follow_position(session: &Session) -> Result<(), String> {
    follow(session).map_err(|error| format!("GeoClue gives no position: {error}"))
}

fn follow(session: &Session) -> zbus::Result<()> {
    let bus = Connection::system()?;
    // Closing the connection also ends `GetClient`, which hangs while no agent runs.
    let closer = bus.clone();
    if !session.on_stop(move || closer.close().unwrap_or_default()) {
        return Ok(());
    }
    let client = ClientProxyBlocking::new(&bus, ManagerProxyBlocking::new(&bus)?.get_client()?)?;
    // GeoClue refuses to start a client that has not named its desktop file.
    client.set_desktop_id(DESKTOP_ID)?;
    client.set_requested_accuracy_level(EXACT)?;
    // Before `Start`, since the first fix may be signalled at once.
    let updates = client.receive_location_updated()?;
    // A GeoClue that starts again knows nothing of this client, and would say nothing for ever.
    let (mut owners, closer) = (client.inner().receive_owner_changed()?, bus.clone());
    detach("geoclue-owner", move || {
        if owners.next().is_some() {
            tracing::info!("GeoClue has stopped");
            _ = closer.close();
        }
    });
    let _closed_at_the_end = CloseOnDrop(bus.clone());
    client.start()?;
    for update in updates {
        // GeoClue withdraws a location soon after the next; one that is gone has a successor.
        if let Ok(fix) = read_fix(&bus, update.args()?.new()) {
            session.found("GeoClue", &fix);
        }
    }
    Ok(())
}

/// Ends the thread that watches the connection too.
struct CloseOnDrop(Connection);

impl Drop for CloseOnDrop {
    fn drop(&mut self) {
        _ = self.0.clone().close();
    }
}

fn read_fix(bus: &Connection, path: &ObjectPath<'_>) -> zbus::Result<Fix> {
    let location = LocationProxyBlocking::builder(bus)
        .path(path)?
        .cache_properties(CacheProperties::No)
        .build()?;
    Ok(Fix {
        latitude: location.latitude()?,
        longitude: location.longitude()?,
        accuracy: location.accuracy()?.max(0.0),
        unix_seconds: location.timestamp()?.0.cast_signed(),
        method: match location.description()?.as_str() {
            "WiFi" => Some("802.11"),
            "3GPP" => Some("Cell"),
            source if source.starts_with("GPS") => Some("GPS"),
            _ => None,
        },
    })
}

/// The one station that a client interface knows is its access point.
pub(super) fn access_point(interface: &netdev::Interface) -> Option<Mac> {
    let mut socket = neli_wifi::Socket::connect().ok()?;
    let stations = socket.get_station_info(interface.index.try_into().ok()?).ok()?;
    let [station] = &stations[..] else { return None };
    Mac::new(station.bssid.as_deref()?.try_into().ok()?)
}

pub(super) fn keyring() -> keyring_core::Result<Arc<CredentialStore>> {
    Ok(zbus_secret_service_keyring_store::Store::new()?)
}
