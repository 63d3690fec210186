//! What cpal leaves undone on Windows: a lasting home for COM, and the device for calls.
#![allow(unsafe_code, reason = "COM is a C interface")]

use std::sync::{Arc, Once, mpsc};
use std::thread;
use std::time::Duration;

use cpal::traits::HostTrait;
use windows::Win32::Media::Audio::{
    IMMDeviceEnumerator, MMDeviceEnumerator, eCapture, eCommunications, eRender,
};
use windows::Win32::System::Com::{
    CLSCTX_ALL, COINIT_MULTITHREADED, CoCreateInstance, CoInitializeEx, CoTaskMemFree,
};

use super::callback::Health;

const WATCH_INTERVAL: Duration = Duration::from_secs(1);

/// cpal keeps one device enumerator for good, in the apartment of the thread that first needs it,
/// and closes that apartment when the thread ends. So the first is a thread that never does.
pub(super) fn keep_com_alive() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| {
        let (made, wait) = mpsc::channel::<()>();
        _ = thread::Builder::new().name("com".into()).spawn(move || {
            // SAFETY: it takes no pointer. Any thread may call into this kind of apartment.
            _ = unsafe { CoInitializeEx(None, COINIT_MULTITHREADED) };
            _ = cpal::default_host().devices();
            drop(made);
            loop {
                thread::park();
            }
        });
        _ = wait.recv();
    });
}

/// The user's "default communication device". cpal's default is the one for music and games.
pub(super) fn device_for_calls(captures: bool) -> Option<cpal::DeviceId> {
    let flow = if captures { eCapture } else { eRender };
    // SAFETY: `keep_com_alive` gives every thread an apartment. The ID is copied before it is freed.
    let id = unsafe {
        let devices: IMMDeviceEnumerator =
            CoCreateInstance(&MMDeviceEnumerator, None, CLSCTX_ALL).ok()?;
        let id = devices.GetDefaultAudioEndpoint(flow, eCommunications).ok()?.GetId().ok()?;
        let text = id.to_string();
        CoTaskMemFree(Some(id.as_ptr().cast_const().cast()));
        text.ok()?
    };
    Some(cpal::DeviceId::new(cpal::HostId::Wasapi, id))
}

/// Has the stream opened anew once another device is the one for calls, until the result is dropped.
pub(super) fn follow_device_for_calls(captures: bool, health: Arc<Health>) -> mpsc::Sender<()> {
    let (stop, stopped) = mpsc::channel();
    let opened = device_for_calls(captures);
    _ = thread::Builder::new().name("default-device".into()).spawn(move || {
        while stopped.recv_timeout(WATCH_INTERVAL) == Err(mpsc::RecvTimeoutError::Timeout) {
            if device_for_calls(captures) != opened {
                return health.note_error(cpal::ErrorKind::StreamInvalidated);
            }
        }
    });
    stop
}
