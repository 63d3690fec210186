//! Headsets through hidraw. Only a device whose descriptor is a headset's is opened.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::OpenOptionsExt;

use super::telephony::Telephony;

pub(super) struct Device(File);

impl Device {
    /// Gives 0 if no report waits.
    pub(super) fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok(0),
            other => other,
        }
    }

    pub(super) fn write(&mut self, report: &[u8]) -> io::Result<()> {
        // hidraw takes each write as one whole report, so `write_all` would be wrong.
        self.0.write(report).map(drop)
    }
}

pub(super) fn open_headsets(
    is_new: impl Fn(&String) -> bool,
) -> Vec<(String, io::Result<(Device, Telephony)>)> {
    let entries = fs::read_dir("/sys/class/hidraw").into_iter().flatten().flatten();
    let headsets = entries.filter_map(|entry| {
        let name = Some(format!("/dev/{}", entry.file_name().display())).filter(&is_new)?;
        let telephony =
            Telephony::of(&fs::read(entry.path().join("device/report_descriptor")).ok()?)?;
        let flags = rustix::fs::OFlags::NONBLOCK.bits().cast_signed();
        let file = File::options().read(true).write(true).custom_flags(flags).open(&name);
        Some((name, file.map(|file| (Device(file), telephony))))
    });
    headsets.collect()
}
