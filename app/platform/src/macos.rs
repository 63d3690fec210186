//! macOS: Core Location, CoreWLAN and the login keychain.
#![allow(unsafe_code)]

use std::sync::{Arc, Once};
use std::time::{Duration, Instant};

use keyring_core::CredentialStore;
use objc2::rc::autoreleasepool;
use objc2_core_location::{CLAuthorizationStatus, CLLocationManager};
use objc2_core_wlan::CWWiFiClient;
use objc2_foundation::{NSDate, NSRunLoop, NSString};

use crate::position::{Fix, Session};
pub(super) use crate::region::of_time_zone as region;
use mayday_model::network::Mac;
use mayday_task::detach;

/// How long the user has to answer a request for permission.
const ANSWER_TIME: Duration = Duration::from_secs(300);

/// macOS asks the user only for a bundle whose Info.plist has `NSLocationUsageDescription`.
pub(super) fn follow_position(session: &Session) -> Result<(), String> {
    // SAFETY: the manager is made, used and dropped on this thread, whose run loop `poll` turns.
    let manager = unsafe {
        let manager = CLLocationManager::new();
        manager.requestWhenInUseAuthorization();
        manager.startUpdatingLocation();
        manager
    };
    let outcome = poll(&manager, session);
    // SAFETY: as above.
    unsafe { manager.stopUpdatingLocation() };
    outcome
}

/// Asks for the permission alone, and reads no position. The question goes when its manager does.
pub(super) fn ask_for_location() {
    static ASKED: Once = Once::new();
    // SAFETY: the manager is made, used and dropped on this thread.
    let ask = || unsafe {
        let (manager, began) = (CLLocationManager::new(), Instant::now());
        manager.requestWhenInUseAuthorization();
        while manager.authorizationStatus() == CLAuthorizationStatus::NotDetermined
            && began.elapsed() < ANSWER_TIME
        {
            autoreleasepool(|_| turn_run_loop());
            std::thread::sleep(Duration::from_millis(200));
        }
    };
    ASKED.call_once(|| detach("permission", ask));
}

fn turn_run_loop() {
    NSRunLoop::currentRunLoop().runUntilDate(&NSDate::dateWithTimeIntervalSinceNow(0.05));
}

fn poll(manager: &CLLocationManager, session: &Session) -> Result<(), String> {
    let mut reported = None;
    loop {
        let fix = autoreleasepool(|_| {
            turn_run_loop();
            read_fix(manager)
        })?;
        if let Some(fix) = fix.filter(|fix| reported != Some(fix.unix_seconds)) {
            reported = Some(fix.unix_seconds);
            session.found("macOS Location Services", &fix);
        }
        if !session.pause(Duration::from_millis(if reported.is_some() { 5000 } else { 200 })) {
            return Ok(());
        }
    }
}

fn read_fix(manager: &CLLocationManager) -> Result<Option<Fix>, String> {
    // SAFETY: these only read properties, on the manager's own thread.
    unsafe {
        let status = manager.authorizationStatus();
        if status == CLAuthorizationStatus::Denied || status == CLAuthorizationStatus::Restricted {
            return Err(
                "location is off for Mayday, under System Settings, Privacy & Security".into()
            );
        }
        // A negative accuracy marks the coordinates as invalid.
        let location = manager.location().filter(|location| location.horizontalAccuracy() >= 0.0);
        Ok(location.map(|location| Fix {
            latitude: location.coordinate().latitude,
            longitude: location.coordinate().longitude,
            accuracy: location.horizontalAccuracy(),
            unix_seconds: location.timestamp().timeIntervalSince1970() as i64,
            method: None,
        }))
    }
}

/// macOS answers only where the user allows location.
pub(super) fn access_point(interface: &netdev::Interface) -> Option<Mac> {
    let bssid = autoreleasepool(|_| {
        let name = NSString::from_str(&interface.name);
        // SAFETY: the shared client may be used from any thread, and these calls only read.
        let bssid =
            unsafe { CWWiFiClient::sharedWiFiClient().interfaceWithName(Some(&name))?.bssid() };
        bssid.map(|bssid| bssid.to_string())
    })?;
    let octets: Option<Vec<_>> =
        bssid.split(':').map(|hex| u8::from_str_radix(hex, 16).ok()).collect();
    Mac::new(octets?.try_into().ok()?)
}

pub(super) fn keyring() -> keyring_core::Result<Arc<CredentialStore>> {
    Ok(apple_native_keyring_store::keychain::Store::new()?)
}
