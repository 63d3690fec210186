//! Where a HID report descriptor puts the device's one-bit controls (HID 1.11, 6.2.2).

use std::collections::BTreeMap;

/// No headset's report is longer.
const MAX_BITS: u32 = 2048;
const MAX_PUSHES: usize = 16;

/// A usage page in the high half, and a usage in the low.
pub(super) type Usage = u32;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Direction {
    Input,
    Output,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Control {
    pub(super) usage: Usage,
    pub(super) direction: Direction,
    /// 0 on a device that does not number its reports.
    pub(super) report: u8,
    pub(super) bit: u32,
    pub(super) is_relative: bool,
    /// It stays where it was put.
    pub(super) latches: bool,
}

#[derive(Debug, Default)]
pub(super) struct Descriptor {
    pub(super) controls: Vec<Control>,
    /// Of each report.
    pub(super) bits: BTreeMap<(Direction, u8), u32>,
}

#[derive(Clone, Copy, Default)]
struct Globals {
    page: u32,
    size: u32,
    count: u32,
    report: u8,
}

impl Descriptor {
    /// `None` if it is broken.
    pub(super) fn parse(mut bytes: &[u8]) -> Option<Self> {
        let (mut descriptor, mut globals) = (Self::default(), Globals::default());
        let (mut pushed, mut usages, mut minimum) = (Vec::new(), Vec::new(), 0);
        while let Some(&prefix) = bytes.split_off_first() {
            let length = match prefix {
                // A long item has its length, then its tag.
                0xfe => usize::from(*bytes.first()?).checked_add(2)?,
                // The two size bits stand for 0, 1, 2 or 4 bytes.
                _ if prefix & 3 == 3 => 4,
                _ => usize::from(prefix & 3),
            };
            let data = bytes.split_off(..length)?;
            let value = data.iter().rfold(0_u32, |value, byte| value << 8 | u32::from(*byte));
            // A usage of four bytes carries its own page (6.2.2.8).
            let usage = if length == 4 { value } else { globals.page << 16 | value };
            match prefix & 0xfc {
                // Global items: Usage Page, Report Size, Report ID, Report Count, Push and Pop.
                0x04 => globals.page = value,
                0x74 => globals.size = value,
                0x84 => globals.report = value.try_into().ok()?,
                0x94 => globals.count = value,
                0xa4 if pushed.len() < MAX_PUSHES => pushed.push(globals),
                0xb4 => globals = pushed.pop()?,
                // Local items: Usage, Usage Minimum and Usage Maximum.
                0x08 => usages.push(usage),
                0x18 => minimum = usage,
                0x28 if usages.len() < MAX_BITS as usize => {
                    usages.extend((minimum..=usage).take(MAX_BITS as usize))
                }
                0x80 => descriptor.add(Direction::Input, value, globals, &usages),
                0x90 => descriptor.add(Direction::Output, value, globals, &usages),
                _ => {}
            }
            // Local items hold only until the next main item, even one that we skip.
            let is_main_item = prefix & 0x0c == 0;
            if is_main_item {
                usages.clear();
            }
        }
        Some(descriptor)
    }

    fn add(&mut self, direction: Direction, flags: u32, globals: Globals, usages: &[Usage]) {
        const VARIABLE: u32 = 0x02;
        const RELATIVE: u32 = 0x04;
        const NO_PREFERRED_STATE: u32 = 0x20;
        let Globals { size, count, report, .. } = globals;
        let bits = self.bits.entry((direction, report)).or_default();
        let start = *bits;
        *bits = start.saturating_add(size.saturating_mul(count)).min(MAX_BITS);
        if size == 1 && flags & VARIABLE != 0 {
            let is_relative = flags & RELATIVE != 0;
            let latches = !is_relative && flags & NO_PREFERRED_STATE != 0;
            let controls = (start..*bits).zip(usages).map(|(bit, &usage)| Control {
                usage,
                direction,
                report,
                bit,
                is_relative,
                latches,
            });
            self.controls.extend(controls);
        }
    }
}
