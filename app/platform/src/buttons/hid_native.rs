//! Headsets on Windows and macOS. Only a device on the telephony page is opened.

use std::io;
use std::sync::{Once, mpsc};

use hidapi::{DeviceInfo, HidApi, HidDevice, MAX_REPORT_DESCRIPTOR_SIZE};

use super::telephony::Telephony;
use mayday_task::detach;

const TELEPHONY_PAGE: u16 = 0x0b;

pub(super) struct Device(HidDevice);

impl Device {
    /// Gives 0 if no report waits.
    pub(super) fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read_timeout(buffer, 0).map_err(io::Error::other)
    }

    pub(super) fn write(&mut self, report: &[u8]) -> io::Result<()> {
        self.0.write(report).map(drop).map_err(io::Error::other)
    }
}

pub(super) fn open_headsets(
    is_new: impl Fn(&String) -> bool,
) -> Vec<(String, io::Result<(Device, Telephony)>)> {
    start_library();
    let Ok(api) = HidApi::new() else { return Vec::new() };
    let open = |info: &DeviceInfo| -> hidapi::HidResult<_> {
        let (device, mut descriptor) = (info.open_device(&api)?, [0; MAX_REPORT_DESCRIPTOR_SIZE]);
        let length = device.get_report_descriptor(&mut descriptor)?;
        Ok(descriptor.get(..length).and_then(Telephony::of).map(|it| (Device(device), it)))
    };
    let found = api.device_list().filter(|info| info.usage_page() == TELEPHONY_PAGE);
    // macOS lists a device once for each of its collections.
    let found: std::collections::BTreeMap<_, _> =
        found.map(|info| (info.path().to_string_lossy().into_owned(), info)).collect();
    let new = found.into_iter().filter(|(name, _)| is_new(name));
    new.filter_map(|(name, info)| Some((name, open(info).map_err(io::Error::other).transpose()?)))
        .collect()
}

/// On macOS the library ties itself to the run loop of its first thread, which must therefore last.
fn start_library() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| {
        let (done, wait) = mpsc::channel::<()>();
        detach("hid", move || {
            let _library = HidApi::new();
            drop(done);
            loop {
                std::thread::park();
            }
        });
        _ = wait.recv();
    });
}
