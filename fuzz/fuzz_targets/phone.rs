//! The whole user agent, in an emergency call, an ordinary one, or one that is being placed.
//!
//! The first byte chooses which. Steps follow, with 0xFF between them: a byte that chooses the
//! step, a byte that chooses its method, status or time, then headers, an empty line and a body.
#![no_main]

#[path = "../../sip-core/tests/agent/rig.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod rig;

use rig::{Peer, Rig, ports, position, proxy};
use sip_core::message::Message;
use sip_core::ua::{Event, Profile};

const METHODS: [&str; 12] = [
    "INVITE",
    "ACK",
    "BYE",
    "CANCEL",
    "UPDATE",
    "INFO",
    "REFER",
    "NOTIFY",
    "PRACK",
    "OPTIONS",
    "SUBSCRIBE",
    "MESSAGE",
];
const STATUSES: [u16; 20] = [
    100, 180, 183, 200, 202, 302, 380, 401, 403, 404, 407, 408, 415, 422, 423, 424, 481, 488, 491,
    503,
];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&start, steps)) = data.split_first() else { return };
    let mut rig = Rig::registered(if start & 1 == 0 { Profile::Ims } else { Profile::Sip });
    rig.locate(position("48.2,16.37"));
    let number = if start & 2 == 0 { "112" } else { "200" };
    let mut peer = rig.connect(number, &["Allow: UPDATE"]);
    if start & 4 != 0 {
        rig.in_dialog(&mut peer, "BYE", &[], "");
        peer.call = rig.dial(number);
    }
    for step in steps.split(|byte| *byte == 0xff).take(32) {
        if let [kind, choice, rest @ ..] = step {
            take_step(&mut rig, &mut peer, *kind, (*choice).into(), rest);
        }
    }
    rig.pump();
});

fn take_step(rig: &mut Rig, peer: &mut Peer, kind: u8, choice: usize, rest: &[u8]) {
    let text = String::from_utf8_lossy(rest);
    let (head, body) = text.split_once("\n\n").unwrap_or((&text, ""));
    let headers: Vec<_> = head.lines().collect();
    let method = METHODS[choice % METHODS.len()];
    match kind % 8 {
        0 => rig.in_dialog(peer, method, &headers, body),
        1 => drop(rig.request(&format!("{method} sip:alice@198.51.100.7:5062"), &headers, body)),
        2 | 3 => {
            rig.pump();
            let is_request = |sent: &&rig::Sent| {
                matches!(Message::parse(&sent.bytes), Ok(Message::Request(_)))
                    && !sent.text.starts_with("ACK")
            };
            if let Some(request) = rig.sent.iter().rfind(is_request).cloned() {
                let status = format!("{} Reason", STATUSES[choice % STATUSES.len()]);
                rig.reply_as(&format!("fork{}", kind % 8), &request, &status, &headers, body);
            }
        }
        4 => rig.receive(&proxy(), rest),
        5 => rig.wait(choice as f64 / 4.0),
        6 => drop(rig.agent.follow_transfer(rig.now, peer.call, ports())),
        _ => match choice % 4 {
            0 => rig.agent.hang_up(rig.now, peer.call),
            1 => drop(rig.agent.set_hold(rig.now, peer.call, choice & 4 == 0)),
            2 => {
                if let Some(Event::Call(latest, _)) = rig.events.last() {
                    rig.agent.answer(rig.now, *latest, ports());
                }
            }
            _ => rig.agent.network_changed(rig.now),
        },
    }
}
