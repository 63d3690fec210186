//! How far inputs get. Edges alone do not say whether a call was ever answered.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;

use sip_core::ua::{CallEvent, End, Event};

use crate::rig::Rig;

pub(crate) const NAMES: [&str; 10] = [
    "registered",
    "ipsec",
    "answered",
    "incoming",
    "held",
    "transferred",
    "ice",
    "dtls",
    "message",
    "lamp",
];
const INPUTS_A_REPORT: u64 = 256;

pub(crate) fn milestones(rig: &Rig) -> BTreeSet<&'static str> {
    let of_event = |event: &Event| match event {
        Event::Registration { result: Ok(registered), .. } => {
            [Some("registered"), registered.ipsec.map(|_| "ipsec")]
        }
        Event::Call(_, CallEvent::Media(media)) => {
            let transport = &media.audio.transport;
            [transport.ice.as_ref().map(|_| "ice"), transport.dtls.as_ref().map(|_| "dtls")]
        }
        Event::Call(_, CallEvent::Connected(_)) => [Some("answered"), None],
        Event::Call(_, CallEvent::Incoming(_)) => [Some("incoming"), None],
        Event::Call(_, CallEvent::Hold { .. }) => [Some("held"), None],
        Event::Call(_, CallEvent::Ended(End::Transferred)) => [Some("transferred"), None],
        Event::Message { .. } => [Some("message"), None],
        Event::Lamp { .. } => [Some("lamp"), None],
        _ => [None, None],
    };
    rig.phone_events.iter().flat_map(of_event).flatten().collect()
}

/// Adds one input, and now and then prints the shares so far, for `report.py`.
pub(crate) fn count(reached: BTreeSet<&'static str>) {
    static TALLY: Mutex<(u64, BTreeMap<&str, u64>)> = Mutex::new((0, BTreeMap::new()));
    let (inputs, counts) = &mut *TALLY.lock().unwrap();
    *inputs += 1;
    reached.into_iter().for_each(|name| *counts.entry(name).or_default() += 1);
    if inputs.is_multiple_of(INPUTS_A_REPORT) {
        let share = |name| 100 * counts.get(name).unwrap_or(&0) / *inputs;
        eprintln!("reached: {}", NAMES.map(|name| format!("{name} {}%", share(name))).join(", "));
    }
}
