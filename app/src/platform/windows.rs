//! Windows: Devices.Geolocation, the WLAN interface and the Credential Manager.
#![allow(unsafe_code)]

use std::ptr::null_mut;
use std::sync::Arc;
use std::time::Duration;

use keyring_core::CredentialStore;
use windows::Devices::Geolocation::{
    GeolocationAccessStatus, Geolocator, PositionAccuracy, PositionSource,
};
use windows::System::UserProfile::GlobalizationPreferences;
use windows::Win32::Foundation::HANDLE;
use windows::Win32::NetworkManagement::WiFi::{
    WLAN_CONNECTION_ATTRIBUTES, WlanCloseHandle, WlanFreeMemory, WlanOpenHandle,
    WlanQueryInterface, wlan_intf_opcode_current_connection,
};
use windows::Win32::System::Console::{
    ATTACH_PARENT_PROCESS, AttachConsole, GetStdHandle, STD_OUTPUT_HANDLE,
};
use windows::core::GUID;

use super::network::Mac;
use super::position::{Fix, Session};

/// Seconds from 1601, where Windows starts counting, to 1970.
const UNIX_EPOCH: i64 = 11_644_473_600;
const POLL: Duration = Duration::from_secs(60);

pub(super) fn follow_position(session: &Session) -> Result<(), String> {
    let failed = |error: windows::core::Error| format!("Windows gives no position: {error}");
    let access = Geolocator::RequestAccessAsync().and_then(|request| request.join());
    if access.map_err(failed)? == GeolocationAccessStatus::Denied {
        return Err("location is off for desktop apps, under Settings, Privacy, Location".into());
    }
    let locator = Geolocator::new().map_err(failed)?;
    locator.SetDesiredAccuracy(PositionAccuracy::High).map_err(failed)?;
    loop {
        session.found("Windows location service", &read_fix(&locator).map_err(failed)?);
        if !session.pause(POLL) {
            return Ok(());
        }
    }
}

fn read_fix(locator: &Geolocator) -> windows::core::Result<Fix> {
    let coordinate = locator.GetGeopositionAsync()?.join()?.Coordinate()?;
    let point = coordinate.Point()?.Position()?;
    Ok(Fix {
        latitude: point.Latitude,
        longitude: point.Longitude,
        accuracy: coordinate.Accuracy()?,
        unix_seconds: coordinate.Timestamp()?.UniversalTime / 10_000_000 - UNIX_EPOCH,
        method: match coordinate.PositionSource()? {
            PositionSource::Satellite => Some("GPS"),
            PositionSource::WiFi => Some("802.11"),
            PositionSource::Cellular => Some("Cell"),
            PositionSource::Default => Some("Manual"),
            _ => None,
        },
    })
}

/// Windows 11 answers only where the user allows location.
pub(super) fn access_point(interface: &netdev::Interface) -> Option<Mac> {
    let adapter = GUID::try_from(interface.name.trim_matches(['{', '}'])).ok()?;
    let (mut version, mut handle) = (0, HANDLE::default());
    // SAFETY: both pointers are to live locals.
    if unsafe { WlanOpenHandle(2, None, &mut version, &mut handle) } != 0 {
        return None;
    }
    let (opcode, mut size, mut data) = (wlan_intf_opcode_current_connection, 0, null_mut());
    // SAFETY: the handle is open. On success this opcode yields a `WLAN_CONNECTION_ATTRIBUTES`,
    // which is copied from before it is freed.
    let bssid = unsafe {
        let status = WlanQueryInterface(handle, &adapter, opcode, None, &mut size, &mut data, None);
        let connection = data.cast::<WLAN_CONNECTION_ATTRIBUTES>().as_ref().filter(|_| status == 0);
        let bssid = connection.map(|connection| connection.wlanAssociationAttributes.dot11Bssid);
        if bssid.is_some() {
            WlanFreeMemory(data);
        }
        WlanCloseHandle(handle, None);
        bssid
    };
    Mac::new(bssid?)
}

pub(super) fn region() -> Option<String> {
    GlobalizationPreferences::HomeGeographicRegion().ok().map(|region| region.to_string_lossy())
}

pub(super) fn keyring() -> keyring_core::Result<Arc<CredentialStore>> {
    Ok(windows_native_keyring_store::Store::new()?)
}

/// A windowed program has no console, so it prints to that of the shell that started it, if any.
pub(crate) fn attach_console() {
    // SAFETY: neither call takes a pointer, and nothing has used the standard handles yet.
    unsafe {
        // Attaching would undo a redirection.
        if GetStdHandle(STD_OUTPUT_HANDLE).is_err() {
            AttachConsole(ATTACH_PARENT_PROCESS).ok();
        }
    }
}
