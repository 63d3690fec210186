//! Windows: Devices.Geolocation, the WLAN interface and the Credential Manager.
#![allow(unsafe_code)]

use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, LazyLock, Mutex};
use std::time::{Duration, Instant};

use keyring_core::CredentialStore;
use windows::Devices::Geolocation::{
    GeolocationAccessStatus, Geolocator, PositionAccuracy, PositionSource,
};
use windows::System::UserProfile::GlobalizationPreferences;
use windows::Win32::Foundation::HANDLE;
use windows::Win32::NetworkManagement::WiFi::{
    L2_NOTIFICATION_DATA, WLAN_CONNECTION_ATTRIBUTES, WLAN_NOTIFICATION_SOURCE_ACM as ACM,
    WLAN_NOTIFICATION_SOURCE_MSM as MSM, WlanCloseHandle, WlanFreeMemory, WlanOpenHandle,
    WlanQueryInterface, WlanRegisterNotification, wlan_intf_opcode_current_connection,
    wlan_notification_acm_connection_complete, wlan_notification_acm_disconnected,
    wlan_notification_msm_roaming_end,
};
use windows::Win32::System::Console::{
    ATTACH_PARENT_PROCESS, AttachConsole, GetStdHandle, STD_OUTPUT_HANDLE,
};
use windows::core::GUID;

use crate::access_point::{Circumstances, LastAnswer};
use crate::position::{Fix, Session};
use mayday_model::network::Mac;
use mayday_task::lock;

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
        unix_seconds: (coordinate.Timestamp()?.UniversalTime / 10_000_000)
            .saturating_sub(UNIX_EPOCH),
        method: match coordinate.PositionSource()? {
            PositionSource::Satellite => Some("GPS"),
            PositionSource::WiFi => Some("802.11"),
            PositionSource::Cellular => Some("Cell"),
            PositionSource::Default => Some("Manual"),
            _ => None,
        },
    })
}

pub(super) fn access_point(interface: &netdev::Interface) -> Option<Mac> {
    static IS_WATCHED: LazyLock<bool> = LazyLock::new(watch_wifi);
    static LAST: Mutex<LastAnswer> = Mutex::new(LastAnswer::NONE);
    let circumstances = Circumstances {
        interface: interface.name.clone(),
        addresses: interface.ip_addrs(),
        changes: IS_WATCHED.then(|| WIFI_CHANGES.load(Ordering::Relaxed)),
    };
    lock(&LAST).or_ask(circumstances, Instant::now(), || ask_for_access_point(interface))
}

static WIFI_CHANGES: AtomicU32 = AtomicU32::new(0);

/// Counts changes from now on. The handle stays open until the process ends.
fn watch_wifi() -> bool {
    // Roams come from the second source, which Windows 11 refuses unless the user allows location.
    open_wlan().is_some_and(|handle| {
        [ACM | MSM, ACM].into_iter().any(|sources| {
            // SAFETY: the handle is open, and the callback needs no context.
            unsafe {
                WlanRegisterNotification(handle, sources, false, Some(on_wifi), None, None, None)
                    == 0
            }
        })
    })
}

unsafe extern "system" fn on_wifi(news: *mut L2_NOTIFICATION_DATA, _: *mut c_void) {
    // SAFETY: Windows keeps it valid until this returns.
    let Some(news) = (unsafe { news.as_ref() }) else { return };
    let changes = [
        (ACM, wlan_notification_acm_connection_complete.0),
        (ACM, wlan_notification_acm_disconnected.0),
        (MSM, wlan_notification_msm_roaming_end.0),
    ];
    if changes.contains(&(news.NotificationSource, news.NotificationCode.cast_signed())) {
        WIFI_CHANGES.fetch_add(1, Ordering::Relaxed);
    }
}

fn open_wlan() -> Option<HANDLE> {
    let (mut version, mut handle) = (0, HANDLE::default());
    // SAFETY: both pointers are to live locals.
    (unsafe { WlanOpenHandle(2, None, &mut version, &mut handle) } == 0).then_some(handle)
}

/// Windows 11 answers only where the user allows location.
fn ask_for_access_point(interface: &netdev::Interface) -> Option<Mac> {
    let adapter = GUID::try_from(interface.name.trim_matches(['{', '}'])).ok()?;
    let handle = open_wlan()?;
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
pub fn attach_console() {
    // SAFETY: neither call takes a pointer, and nothing has used the standard handles yet.
    unsafe {
        // Attaching would undo a redirection.
        if GetStdHandle(STD_OUTPUT_HANDLE).is_err() {
            AttachConsole(ATTACH_PARENT_PROCESS).ok();
        }
    }
}
