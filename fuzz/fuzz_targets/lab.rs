//! The whole lab network, with a registered phone in an emergency call. It sends to no other host.
//!
//! The first byte chooses the scenario. Steps follow, with 0xFF between them: a byte that chooses
//! the step, a byte that chooses its method, status or time, then headers, an empty line and a body.
#![no_main]

#[path = "../../lab/tests/network"]
#[allow(dead_code, reason = "the tests use the rest")]
mod network {
    pub(crate) mod handset;
    pub(crate) mod rig;
}

use std::sync::LazyLock;

use mayday_lab::{Command, Config, Scenario};
use network::handset::{HOME, Handset};
use network::rig::{self, Rig, SOS};
use sip_core::message::{Headers, Message, Response};

const METHODS: [&str; 10] = [
    "INVITE",
    "ACK",
    "BYE",
    "CANCEL",
    "UPDATE",
    "NOTIFY",
    "PUBLISH",
    "SUBSCRIBE",
    "REFER",
    "OPTIONS",
];
const URIS: [&str; 5] = [SOS, "tel:112", "sip:echo@lab.test", "sip:alice@lab.test", HOME];
const STATUSES: [u16; 6] = [100, 180, 200, 302, 480, 488];

static SCENARIOS: LazyLock<Vec<Config>> =
    LazyLock::new(|| Scenario::list().iter().map(|(name, _)| rig::named(name)).collect());

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&scenario, steps)) = data.split_first() else { return };
    let mut rig = Rig::new(SCENARIOS[usize::from(scenario) % SCENARIOS.len()].clone());
    let mut alice = Handset::new("alice");
    register(&mut rig, &mut alice, "");
    let invite = alice.request("INVITE", SOS, "");
    alice.send(&mut rig, invite.to_bytes());
    for step in steps.split(|byte| *byte == 0xff).take(16) {
        if let [kind, choice, rest @ ..] = step {
            take_step(&mut rig, &mut alice, *kind, (*choice).into(), rest);
        }
    }
    assert!(rig.sent.iter().all(|(flow, _)| flow.remote.ip() == alice.flow.remote.ip()));
});

fn take_step(rig: &mut Rig, alice: &mut Handset, kind: u8, choice: usize, rest: &[u8]) {
    let text = String::from_utf8_lossy(rest);
    let (head, body) = text.split_once("\n\n").unwrap_or((&text, ""));
    let (method, uri) = (METHODS[choice % METHODS.len()], URIS[choice / 10 % URIS.len()]);
    match kind % 7 {
        0 => alice.send(rig, rest.to_vec()),
        1 => register(rig, alice, head),
        2 | 3 => {
            let mut request = alice.request(method, uri, head);
            if let Some(dialog) = last_response(rig).filter(|_| kind % 7 == 3) {
                join(&mut request.headers, &dialog.headers);
            }
            if !body.is_empty() {
                request.body = body.into();
            }
            alice.send(rig, request.to_bytes());
        }
        4 => {
            let request = sent(rig).find_map(|message| match message {
                Message::Request(request) => Some(request),
                Message::Response(_) => None,
            });
            let Some(request) = request else { return };
            let mut response = request.response(STATUSES[choice % STATUSES.len()]).tagged("1");
            response.headers.copy_from(&request.headers, "Record-Route");
            for (name, value) in head.lines().filter_map(|line| line.split_once(": ")) {
                response.headers.set(name, value);
            }
            response.body = body.into();
            alice.send(rig, response.to_bytes());
        }
        5 => rig.run(choice as u64 % 40),
        _ => {
            let commands =
                [Command::Transfer, Command::AskLocation, Command::CallBack, Command::HangUp];
            rig.command(commands[choice % commands.len()].clone());
        }
    }
}

fn register(rig: &mut Rig, alice: &mut Handset, lines: &str) {
    let first = alice.request("REGISTER", HOME, lines);
    alice.send(rig, first.to_bytes());
    if let Some(challenge) = last_response(rig).filter(|response| response.status == 401) {
        let second =
            alice.request("REGISTER", HOME, &format!("{}\n{lines}", alice.answer(&challenge)));
        alice.send(rig, second.to_bytes());
    }
}

/// Puts a request into the dialog of a response.
fn join(request: &mut Headers, response: &Headers) {
    for name in ["From", "To", "Call-ID"] {
        request.set(name, response.get(name).unwrap_or_default());
    }
}

/// What the lab has sent, the newest first.
fn sent(rig: &Rig) -> impl Iterator<Item = Message> {
    rig.sent.iter().rev().filter_map(|(_, bytes)| Message::parse(bytes).ok())
}

fn last_response(rig: &Rig) -> Option<Response> {
    sent(rig).find_map(|message| match message {
        Message::Response(response) => Some(response),
        Message::Request(_) => None,
    })
}
